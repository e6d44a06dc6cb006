"""Settings that are declared once. Validation, ``--set``, ``--help`` and the docs follow."""

import contextlib
import dataclasses
import inspect
import math
import re
import typing
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar, Self

from brianreach import html_text
from brianreach.errors import ParameterError, suggest
from brianreach.parameters.docstrings import with_settings
from brianreach.parameters.values import Spec as Spec
from brianreach.parameters.values import convert as convert
from brianreach.parameters.values import refuse_labelled as refuse_labelled
from brianreach.parameters.values import show as show
from brianreach.parameters.values import without_none as without_none

#: The default of a field whose value the ``preset`` field chooses.
FROM_PRESET: Any = type("FromPreset", (), {"__repr__": lambda self: "by preset"})()

_type_hints = cache(typing.get_type_hints)


def parameter(
    default: Any,
    doc: str,
    *,
    symbol: str = "",
    unit: str = "",
    low: float = -math.inf,
    high: float = math.inf,
    choices: tuple[str, ...] = (),
    source: str = "",
) -> Any:
    """Declare a setting of a model, task or protocol, with its help and its bounds.

    Parameters
    ----------
    default
        Its value if none is given.
    doc
        What it does, as a phrase. ``--help`` and the class's docstring show it.
    symbol
        The paper's symbol, which ``--set`` and `Parameters.replace` take in place of the name.
    unit
        Its unit, such as "s".
    low, high
        The least and the greatest value allowed.
    choices
        The words allowed, for a setting that is text.
    source
        Where the default comes from, such as a paper and its equation.

    Returns
    -------
    Field
        A field for a dataclass that derives from `Parameters`.

    Examples
    --------
    >>> @dataclass(frozen=True, kw_only=True)
    ... class Cells(Parameters):
    ...     tau: float = parameter(0.02, "the membrane's time constant", unit="s", low=0)
    >>> Cells(tau="0.01")
    Cells(tau=0.01)
    """
    spec = Spec(doc, symbol, unit, low, high, choices, source)
    return dataclasses.field(default=default, metadata={"spec": spec})


@dataclass(frozen=True, kw_only=True, repr=False)
class Parameters:
    """The base of models, tasks and protocols: a frozen dataclass that checks its fields.

    A field is a float, int, bool, str, another `Parameters`, a tuple of these, or one of them
    ``| None``. Text is converted, so values can come straight from a command line. A field of
    another class is saved with a recording if that class has ``as_setting`` and ``from_setting``.
    """

    #: For each choice of the ``preset`` field, the values of the `FROM_PRESET` fields.
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    #: For fields that were added later: the value that gives what was saved without them.
    if_not_saved: ClassVar[Mapping[str, Any]] = {}

    def __new__(cls, *args: Any, **settings: Any) -> Self:
        # The generated __init__ would answer a misspelt name with a bare TypeError.
        known = [field.name for field in dataclasses.fields(cls)]
        for name in settings.keys() - set(known):
            hint = suggest(name, known)
            with contextlib.suppress(ParameterError, TypeError):  # it may be a symbol, or a part's
                meant = cls().resolve(name)
                hint = f"it stands for {meant!r}, so write {cls.__name__}().replace({name}=...)"
            raise ParameterError(f"{cls.__name__} has no setting {name!r}: {hint}")
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for name, kind, spec in sorted(fields_of(type(self)), key=lambda f: f[0] != "preset"):
            value = getattr(self, name)
            if value is FROM_PRESET:
                value = self.presets[vars(self)["preset"]][name]
            object.__setattr__(self, name, convert(value, kind, spec, name))
        self.check()

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # @dataclass would write a repr of every field, unless the class has one of its own.
        cls.__repr__ = cls.__repr__  # type: ignore[method-assign]
        cls.__doc__ = with_settings(cls)

    def __repr__(self) -> str:
        changed = ", ".join(f"{name}={value!r}" for name, value in self.changed().items())
        return f"{type(self).__name__}({changed})"

    def _repr_html_(self) -> str:
        rows = [(path, show(v), s.unit, s.symbol, s.doc) for path, v, s in self.settings()]
        return html_text.table(repr(self), ("setting", "value", "unit", "symbol", "meaning"), rows)

    def changed(self) -> dict[str, Any]:
        """The fields that differ from their defaults, or from what the preset gives them."""
        defaults = {field.name: field.default for field in dataclasses.fields(self)}
        if any(default is FROM_PRESET for default in defaults.values()):
            defaults |= self.presets[vars(self)["preset"]]
        return {
            name: getattr(self, name)
            for name in (field.name for field in dataclasses.fields(self))
            if not _same(getattr(self, name), defaults[name])
        }

    def check(self) -> None:
        """Override to raise `ParameterError` for values that are wrong only in combination."""

    def replace(self, **settings: Any) -> Self:
        """A copy with settings changed, each given by its name or by the paper's symbol.

        Parameters
        ----------
        **settings
            The new values. A setting of a part is ``part.name``, or just its name where that is
            unique.
        """
        own: dict[str, Any] = {}
        nested: dict[str, dict[str, Any]] = {}
        for name, value in settings.items():
            part, _, rest = self.resolve(name).partition(".")
            if rest:
                nested.setdefault(part, {})[rest] = value
            else:
                own[part] = value
        for part, changes in nested.items():
            own[part] = own.get(part, getattr(self, part)).replace(**changes)
        if "preset" in own:
            governed = [f.name for f in dataclasses.fields(self) if f.default is FROM_PRESET]
            own = dict.fromkeys(governed, FROM_PRESET) | own
        return dataclasses.replace(self, **own)

    def resolve(self, name: str) -> str:
        """The full name of a setting, such as "vite.tracking_gain".

        Parameters
        ----------
        name
            Its own name, or the paper's symbol for it.
        """
        paths: dict[str, list[str]] = {}
        for path, _, spec in self.settings():
            prefix, dot, leaf = path.rpartition(".")
            for alias in dict.fromkeys([path, leaf, spec.symbol, prefix + dot + spec.symbol]):
                if alias and not alias.endswith("."):
                    paths.setdefault(alias, []).append(path)
        name = name.replace("-", "_")
        if name in vars(self):
            return name
        if name not in paths:
            raise ParameterError(
                f"{type(self).__name__} has no setting {name!r}: {suggest(name, paths)}"
            )
        if len(paths[name]) > 1:
            raise ParameterError(f"{name!r} is ambiguous: use {' or '.join(paths[name])}")
        return paths[name][0]

    def settings(self) -> Iterator[tuple[str, Any, Spec]]:
        """Each setting's dotted path, value and declaration, nested ones included."""
        for name, _, spec in fields_of(type(self)):
            value = getattr(self, name)
            if isinstance(value, Parameters):
                for path, inner, inner_spec in value.settings():
                    yield f"{name}.{path}", inner, inner_spec
            else:
                yield name, value, spec

    def to_dict(self) -> dict[str, Any]:
        """The class's name and every value, as plain data for JSON."""
        values = {f.name: _plain(getattr(self, f.name)) for f in dataclasses.fields(self)}
        return {"name": type(self).__name__, "parameters": values}

    def table(self) -> str:
        """The settings as a Markdown table."""
        rows = ["| setting | symbol | value | unit | meaning | source |", "|---" * 6 + "|"]
        for path, value, spec in self.settings():
            cells = [f"`{path}`", spec.symbol, show(value), spec.unit, spec.doc, spec.source]
            rows.append("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |")
        return "\n".join(rows)


def subclasses(base: type) -> Iterator[Any]:
    """Every concrete subclass that has been imported."""
    children: list[type] = base.__subclasses__()
    for subclass in children:
        if not inspect.isabstract(subclass):
            yield subclass
        yield from subclasses(subclass)


def from_dict(saved: Any) -> Any:
    """The inverse of `Parameters.to_dict`, among the classes that have been imported."""
    if isinstance(saved, list):
        return tuple(map(from_dict, saved))
    if not isinstance(saved, dict) or "parameters" not in saved:
        return saved
    known = [kind for kind in subclasses(Parameters) if kind.__name__ == saved.get("name")]
    if not known:
        raise ParameterError(f"the class {saved.get('name')} is unknown: import its module first")
    # A user's class may share its name with one of ours. Among equal fits, the latest is meant.
    given = saved["parameters"]
    kind = min(
        reversed(known),
        key=lambda one: len(given.keys() ^ {f.name for f in dataclasses.fields(one)}),
    )
    return kind(**{**kind.if_not_saved, **{name: from_dict(v) for name, v in given.items()}})


def fields_of(cls: type) -> list[tuple[str, Any, Spec]]:
    """The name, type and declaration of each field of a `Parameters` class."""
    hints = _type_hints(cls)
    return [
        (field.name, hints[field.name], field.metadata.get("spec", Spec("")))
        for field in dataclasses.fields(cls)
    ]


def snake_case(name: str) -> str:
    """A class's name in lower case, with an underscore between its words."""
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", name).lower()


def _same(value: Any, default: Any) -> bool:
    return value is default or (not hasattr(value, "shape") and value == default)


def _plain(value: Any) -> Any:
    if isinstance(value, Parameters):
        return value.to_dict()
    if hasattr(value, "as_setting"):
        return value.as_setting()
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if value is None or isinstance(value, bool | int | float | str):
        return value
    return f"<{getattr(value, '__qualname__', type(value).__qualname__)}>"

"""The Parameters section of a class of settings, written from the settings' own declarations."""

import dataclasses
import inspect
import re
import textwrap
from typing import Any

_HEADING = "Parameters\n----------\n"
#: The sections that NumPy's style puts after the parameters.
_LATER = re.compile(r"^(Attributes|Raises|See Also|Notes|References|Examples)\n-+$", re.M)


def with_settings(kind: type) -> str | None:
    """The docstring of a class that is about to become a dataclass, with each of its fields."""
    fields = {
        name: value
        for base in reversed(kind.__mro__)
        for name, value in (vars(base).get("__dataclass_fields__") or vars(base)).items()
        if isinstance(value, dataclasses.Field) and "spec" in value.metadata
    }
    own = inspect.cleandoc(kind.__doc__ or "")
    if not own or not fields or _HEADING in own:
        return kind.__doc__
    section = _HEADING + "\n".join(_entry(name, field) for name, field in fields.items())
    split = found.start() if (found := _LATER.search(own)) else len(own)
    return f"{own[:split].rstrip()}\n\n{section}\n\n{own[split:]}".rstrip()


def description(kind: type) -> str:
    """What a class's docstring says before its parameters."""
    return inspect.cleandoc(kind.__doc__ or "").partition(_HEADING)[0].rstrip()


def _entry(name: str, field: dataclasses.Field[Any]) -> str:
    spec = field.metadata["spec"]
    text = spec.doc[:1].upper() + spec.doc[1:] + f", in {spec.unit}" * bool(spec.unit) + "."
    text += f" It is {spec.allowed}." * bool(spec.choices)
    text += f" The paper's symbol is {spec.symbol}." * bool(spec.symbol)
    if field.default is not dataclasses.MISSING:
        text += f" Default: {textwrap.shorten(repr(field.default), 80, placeholder=' ...')}."
    return f"{name}\n" + textwrap.fill(text, 92, initial_indent="    ", subsequent_indent="    ")

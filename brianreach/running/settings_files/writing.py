"""The text of the settings file that would repeat a protocol."""

import inspect
import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from brianreach.engine.probing.groups import in_ranges
from brianreach.engine.probing.interventions import Intervention, Stimulate
from brianreach.parameters import Parameters, fields_of
from brianreach.running.settings_files.commands import file_text, unquoted


class _NotText(Exception):
    """Something that only Python can give, which its message names."""


def of_protocol(
    protocol: Parameters, settings: Mapping[str, Any], command: str = "run", **options: Any
) -> str:
    """The file for a protocol. `options` are the command's other flags, as Python gives them.

    If a file cannot say all that was asked, the text is a comment that says so.
    """
    try:
        given: dict[str, Any] = {"command": command} if command != "run" else {}
        given |= {"protocol": _name_of(type(protocol))} | _options(options)
        changed = protocol.changed()
        given["flags"] = {
            name: _plain(name, value)
            for name, *_ in fields_of(type(protocol))
            for value in [getattr(protocol, name)]
            if name in changed or _is_simple(value)
        }
        given["settings"] = {n: unquoted(_plain(n, value)) for n, value in settings.items()}
    except _NotText as error:
        what = " ".join(str(error).split())
        return f"# No file can repeat this result, since {what} can be given only in Python.\n"
    return file_text(given)


def _name_of(kind: Any) -> str:
    """What `catalogue.find` takes for this class."""
    module = sys.modules.get(kind.__module__)
    defined = [
        one
        for _, one in inspect.getmembers(module, inspect.isclass)
        if one.__module__ == kind.__module__ and hasattr(one, "command_name")
    ]
    script = getattr(module, "__file__", None) or ""
    if defined != [kind] or not script.endswith(".py"):
        raise _NotText("a protocol that has no script to itself")
    ours = kind.__module__.startswith("brianreach.")
    return kind.command_name() if ours else os.path.abspath(script)


def _options(options: Mapping[str, Any]) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for name, value in options.items():
        if name == "interventions":
            for one in value:
                given.setdefault(_verb(one), []).append(_intervention(one))
        elif name == "record":
            given[name] = {variable: _cells(cells) for variable, cells in value.items()}
        elif name == "grid":
            given[name] = {key: _axis(key, values) for key, values in value.items()}
        elif name == "seeds":
            if list(value) != list(range(len(value))):
                raise _NotText("a list of seeds")
            given[name] = len(value)
        elif value is not None:
            given[name] = _plain(name, value)
    return given


def _all_of(several: Sequence[Intervention]) -> str:
    return "; ".join(f"{_verb(one)} {_intervention(one)}" for one in several) or "none"


def _verb(one: Intervention) -> str:
    return "stimulate" if isinstance(one, Stimulate) else "silence"


def _intervention(one: Intervention) -> str:
    words = [one.population, repr(one.start), *([] if one.stop is None else [repr(one.stop)])]
    words += [f"rate={one.rate!r}"] if isinstance(one, Stimulate) else []
    words += [f"cells={_cells(one.cells)}"] if one.cells else []
    return " ".join(words + ([f"trials={in_ranges(one.trials)}"] if one.trials else []))


def _cells(choice: Sequence[int] | None) -> str:
    if choice and isinstance(choice[0], bool):  # which may be of the units, and not of the cells
        raise _NotText("a mask of cells")
    return in_ranges(choice) if choice else "all"


def _axis(name: str, values: Sequence[Any]) -> list[Any]:
    axis = [_all_of(value) if name == "interventions" else _plain(name, value) for value in values]
    if any("," in value for value in axis if isinstance(value, str)):
        raise _NotText(f"a value of {name} that has a comma")
    return axis


def _is_simple(value: Any) -> bool:
    items = value if isinstance(value, tuple) else [value]
    return all(isinstance(item, bool | int | float | str) for item in items)


def _plain(name: str, value: Any) -> Any:
    """A value as TOML can hold it, and as a command line can take it."""
    if isinstance(value, np.ndarray | np.generic) and not hasattr(value, "dim"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        items = [_plain(name, item) for item in value]
        if not any(isinstance(item, list) for item in items):
            return items
    elif isinstance(value, bool | int | float | str | os.PathLike | None):
        return "none" if value is None else value
    raise _NotText(f"this value of {name}")

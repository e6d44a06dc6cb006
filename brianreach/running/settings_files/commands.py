"""The settings file of a command line. It is apart so that an analysis need not import Brian2."""

import argparse
import contextlib
from pathlib import Path
from typing import Any

import tomli_w

import brianreach
from brianreach.running.settings_files.paths import anchored
from brianreach.running.settings_files.reading import REPEATABLE, SUBJECTS

_HEADING = "# To repeat this result: brianreach run settings.toml --out FOLDER\n"


def of_command(parser: argparse.ArgumentParser, parsed: argparse.Namespace) -> str:
    """The file for a command that takes no protocol, with the flags that are not at default."""
    command = parser.prog.split()[1]
    values = {
        name: value
        for name, value in vars(parsed).items()
        if name == "seed" or (name not in ("out", "jobs") and value != parser.get_default(name))
    }
    values = {name.removeprefix("--"): value for name, value in values.items()}
    subject = {name: values.pop(name) for name in [SUBJECTS[command]] if name in values}
    given: dict[str, Any] = {"command": command, **subject, "flags": {}, "for": {}}
    scope = given["flags"]
    for flag, value in values.pop("reading", ()):
        name = flag[2:].replace("-", "_")
        if name == "for":
            scope = given["for"].setdefault(value, {})
        elif flag in REPEATABLE:
            scope.setdefault(name, []).append(value)
        else:
            scope[name] = True if value is None else value
    given["flags"] |= {name: unquoted(value) for name, value in values.items()}
    return file_text(given)


def file_text(given: dict[str, Any]) -> str:
    """These keys and tables as TOML, without the empty tables, and with absolute paths."""
    given = {name: value for name, value in given.items() if value != {}}
    version = f"# It was made by brianreach {brianreach.__version__}.\n"
    return _HEADING + version + tomli_w.dumps(anchored("", given, Path.cwd()))


def unquoted(value: Any) -> Any:
    """Text that was typed as a number, as that number, if it reads back as the same text."""
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            if isinstance(value, str) and str(kind(value)) == value:
                return kind(value)
    return value

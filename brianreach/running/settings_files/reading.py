"""A settings file as the command line that it stands for."""

import argparse
import datetime
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from brianreach.errors import ParameterError, suggest
from brianreach.running.settings_files.paths import anchored

#: For each command that a file can stand for, the key of what it works on.
SUBJECTS = {
    "run": "protocol",
    "sweep": "protocol",
    "describe": "protocol",
    "reproduce": "paper",
    "analyze": "paths",
    "compare": "paths",
    "fit": "paths",
    "collect": "project",
}
MOST_BYTES = 10_000_000
#: Flags whose values are a line each, and not the words of one line.
_REPEATED = ("--silence", "--stimulate", "--keep-trials", "--keep-units", "--time-unit")
#: Flags that a table gives as NAME=VALUE.
_TABLES = ("--set", "--grid", "--record", "--map", "--offset")
#: Flags that may be given several times, each of which counts.
REPEATABLE = (*_REPEATED, *_TABLES)


class Flags(str):
    """A file's flags as one argument, which `terminal.Parser` spells out. Its text is the path."""

    values: dict[str, Any]


def is_settings_file(argument: str) -> bool:
    """Whether what stands in the place of a protocol is a settings file."""
    return argument.lower().endswith(".toml") and not argument.startswith("-")


def command_line(path: str) -> list[str]:
    """The command, what it works on, and the `Flags`."""
    given = anchored("", _read(Path(path)), Path(path).parent)
    command = given.pop("command", "run")
    if not isinstance(command, str) or command not in SUBJECTS:
        raise ParameterError(f"{path}: command cannot be {command!r}: {suggest(command, SUBJECTS)}")
    key = SUBJECTS[command]
    subjects = given.pop(key, [])
    subjects = subjects if isinstance(subjects, list) else [subjects]
    named = all(
        isinstance(one, str) and one[:1] != "-" and not is_settings_file(one) for one in subjects
    )
    if not named or not (subjects or command == "reproduce"):
        raise ParameterError(f'{path} must name the {key} above any [table], as in {key} = "..."')
    table = given.pop("flags", {})
    if not isinstance(table, dict):
        raise ParameterError(f"{path}: flags must be a table, with the line [flags] above them")
    flags = Flags(path)
    flags.values = {}
    for name, value in [*given.items(), *table.items()]:
        flag = "set" if name == "settings" and isinstance(value, dict) else name.replace("_", "-")
        if flag in flags.values:
            raise ParameterError(f"{path} gives {name} twice: keep it once")
        flags.values[flag] = value
    return [command, *subjects, flags]


def spelt_out(
    flags: Flags, actions: Mapping[str, argparse.Action], typed: Sequence[str]
) -> list[str]:
    """The file's flags as words, around those `typed` after it, which overrule them."""
    try:
        own = {flag: value for flag, value in flags.values.items() if flag != "for"}
        words = [*_words(own, actions, _assigned(typed)), *typed]
        # These hold for one recording alone, as would whatever came after them.
        for name, table in _table("for", flags.values.get("for", {})).items():
            words += [f"--for={name}", *_words(_table(f"for.{name}", table), actions, set())]
    except ParameterError as error:
        raise ParameterError(f"{flags}: {error}") from None
    return words


def _assigned(typed: Sequence[str]) -> set[tuple[str, str]]:
    """Each flag that was typed, with each name that it gives a value."""
    found, flag = set(), ""
    for word in typed:
        if word.startswith("--"):
            flag, _, word = word.partition("=")
        found.add((flag, word.partition("=")[0].strip()))
    return found


def _read(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise ParameterError(f"there is no settings file {path}")
    if path.stat().st_size > MOST_BYTES:
        raise ParameterError(f"{path} is over {MOST_BYTES:,} bytes, which no settings file is")
    data = path.read_bytes()
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return tomllib.loads("\n".join(text.replace("\r\n", "\n").split("\r")))
    except UnicodeError:
        raise ParameterError(f"{path} cannot be read as text: save it as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise ParameterError(
            f"{path} is not valid TOML: {error}. Put text in straight quotes, as in "
            'model = "lifelike", and a path that has backslashes in single quotes'
        ) from None


def _words(
    values: Mapping[str, Any],
    actions: Mapping[str, argparse.Action],
    overruled: set[tuple[str, str]],
) -> Iterator[str]:
    for name, value in values.items():
        flag = "--" + name.replace("_", "-")
        if flag not in actions or flag == "--help":
            hint = suggest(name, [known[2:].replace("-", "_") for known in actions if known[2:]])
            where = " (a model's settings go under [settings])" * ("--set" in actions)
            raise ParameterError(f"there is no flag {name!r}{where}: {hint}")
        items = value if isinstance(value, list) else [value]
        shared = actions[flag].default is not argparse.SUPPRESS  # and not a protocol's own
        if shared and flag in _TABLES and isinstance(value, dict):
            for key, item in _flattened(value):
                if (flag, key) not in overruled:
                    yield f"{flag}={key}={_text(key, item)}"
        elif actions[flag].nargs == 0:
            if not isinstance(value, bool):
                raise ParameterError(f"{name} must be true or false, not {value!r}")
            opposite = [other for other in actions[flag].option_strings if other != flag]
            yield from [flag] if value else opposite
        elif shared and flag in REPEATABLE:
            yield from (f"{flag}={_text(name, item)}" for item in items)
        elif actions[flag].nargs is None:
            yield f"{flag}={_text(name, value)}"
        else:
            yield from (flag, *(_word(name, item) for item in items))


def _table(name: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ParameterError(f"{name} must be a table, as in [for.monkey]")
    return value


def _flattened(table: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """TOML reads ``arm.mass = 1`` as a table inside the table."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from ((f"{key}.{inner}", item) for inner, item in _flattened(value))
        else:
            yield key, value


def _word(name: str, value: Any) -> str:
    if isinstance(value, str) and value.startswith("--"):
        raise ParameterError(f"{value!r} cannot be a value of {name}: give each flag its own line")
    return _text(name, value, " ")


def _text(name: str, value: Any, separator: str = ",") -> str:
    """A value as it is typed: a list with commas, and a pair inside it with a space."""
    if isinstance(value, dict | datetime.date | datetime.time):
        raise ParameterError(f"{name} takes a number, text in quotes or a list, not {value}")
    if isinstance(value, list):
        return separator.join(_text(name, item, " ") for item in value) or "none"
    return str(value)

"""Rewrite docs/reference/settings.md from the settings' own declarations."""

import dataclasses
import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import brianreach as br
from brianreach.parameters import FROM_PRESET, fields_of, show

PAGE = Path(__file__).parents[1] / "reference" / "settings.md"
OPENING = """# Settings

Change a setting with `--set NAME=VALUE` on the command line, or `model.replace(NAME=VALUE)` in
Python. Both take the setting's name or its symbol in the paper. Some settings are groups of further
settings: write `group.name` for one of those, or just its name if no other has it. A protocol's
settings are its command-line flags.

The column Source says where a default comes from. An equation, table or figure is in the paper that
the class follows. *Ours* means that we chose the value, and *fitted* that we adjusted it until the
model behaved as we wanted. A default *by preset* depends on the setting `preset`, and a second
table gives its values.

<!-- Written by docs/building/write_settings.py. -->"""
SECTIONS = {
    "Models": br.models,
    "Circuits": br.circuits,
    "Limbs": br.limbs,
    "Tasks": br.tasks,
    "Running": br,
    "Protocols": br.protocols,
}


def page() -> str:
    """A table for each public class that has settings, and for each part of one."""
    listed = {
        title: [kind for name in package.__all__ if _has_settings(kind := getattr(package, name))]
        for title, package in SECTIONS.items()
    }
    seen = {kind for kinds in listed.values() for kind in kinds}
    blocks = [OPENING]
    for title, kinds in listed.items():
        blocks.append(f"## {title}")
        for kind in kinds:  # which grows by the parts that have no public name
            summary = (inspect.getdoc(kind) or "").partition("\n")[0].replace("``", "`")
            blocks += [f"### {kind.__name__}", summary, *_tables(kind)]
            parts = [type(f.default) for f in dataclasses.fields(kind)]
            kinds += [p for p in dict.fromkeys(parts) if _has_settings(p) and p not in seen]
            seen.update(kinds)
    return "\n\n".join(blocks) + "\n"


def _has_settings(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, br.Parameters) and bool(fields_of(kind))


def _tables(kind: type[br.Parameters]) -> Iterator[str]:
    defaults = {field.name: field.default for field in dataclasses.fields(kind)}
    rows = [("Setting", "Symbol", "Default", "Unit", "Meaning", "Source")]
    for name, _, spec in fields_of(kind):
        meaning = spec.doc + (f" (choices: {', '.join(spec.choices)})" if spec.choices else "")
        value = _value(defaults[name])
        rows.append((f"`{name}`", spec.symbol, value, spec.unit, meaning, spec.source))
    yield _table(rows)
    if governed := [name for name, default in defaults.items() if default is FROM_PRESET]:
        rows = [(f"`{n}`", *(_value(p[n]) for p in kind.presets.values())) for n in governed]
        yield _table([("By preset", *(f"`{preset}`" for preset in kind.presets)), *rows])


def _value(value: Any) -> str:
    if value is dataclasses.MISSING:
        return "required"
    if _has_settings(type(value)):
        return f"[`{value!r}`](#{type(value).__name__.lower()})"
    if isinstance(value, tuple) and any(isinstance(v, tuple | br.Parameters) for v in value):
        return f"`{value!r}`"
    return show(value)


def _table(rows: list[tuple[str, ...]]) -> str:
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    lines = [
        "| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |"
        for row in zip(*columns, strict=True)
    ]
    return "\n".join([lines[0], "|---" * len(columns) + "|", *lines[1:]])


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")

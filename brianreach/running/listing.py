"""What each protocol is, read from an index: importing them all takes seconds."""

import json
from importlib import resources
from typing import NamedTuple

from brianreach.running import catalogue

#: A file of the protocols' package, which tests/protocols/test_listing.py writes and checks.
INDEX = "_index.json"


class Entry(NamedTuple):
    """A protocol's `paper`, `place`, `command_name` and `summary`."""

    paper: str
    place: float
    name: str
    summary: str


def by_paper() -> dict[str, list[Entry]]:
    """Our protocols in order, under their papers' keys and "general"."""
    rows = json.loads((resources.files(catalogue.PACKAGE) / INDEX).read_text("utf-8"))
    indexed = {entry.name: entry for entry in map(Entry._make, rows)}
    groups: dict[str, list[Entry]] = {}
    for entry in sorted(indexed.get(name) or describe(name) for name in catalogue.names()):
        groups.setdefault(entry.paper or "general", []).append(entry)
    return groups


def describe(name: str) -> Entry:
    """Import one protocol, and ask it."""
    kind = catalogue.find(name)
    return Entry(kind.paper, kind.place, name, kind.summary())

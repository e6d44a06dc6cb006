"""Which of a table's columns plays which role."""

import fnmatch
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from brianreach.analysis.readers import names
from brianreach.analysis.readers.context import Stream, listing
from brianreach.analysis.readers.tabular.table import Table
from brianreach.errors import DataError

_PAIRS = {
    role: tuple(prefix + axis for axis in "xyz")
    for role, prefix in (("position", ""), ("velocity", "v"), ("target", "target_"))
}
_ROLE_OF = {axis: role for role, axes in _PAIRS.items() for axis in axes}
_FLAGS = {axis: f"{role}=X,Y" for axis, role in _ROLE_OF.items()}
_FILE_WORDS = {
    "counts": "counts?|binned|spikecounts",
    "rates": "rates?|firingrates",
    "signals": "signals?|emgs?|muscles?",
    "spikes": "spikes?|spiketimes?",
    "kinematics": "kinematics?|kin|hand|cursor|positions?|behaviou?r",
    "trials": "trials?|events",
    "units": "units|neurons|cells",
}


def kind_by_name(path: Path, exactly: bool = False) -> str | None:
    """The table that a file's name announces, as ``monkey1_spikes.csv`` does spikes."""
    if re.search("DLC|(?i:deeplabcut)", path.name):
        return None if exactly else "kinematics"
    words = names.parse(path.name.partition(".")[0] if exactly else path.name).words
    words = words.replace("_", "") if exactly else words
    for kind, pattern in _FILE_WORDS.items():
        if any(re.fullmatch(pattern, word) for word in words.split("_")):
            return kind
    return None


def _answers_to(heading: str, wanted: str) -> bool:
    """Whether ``--map`` means this heading: in any case, without its unit, or by a wildcard."""
    if heading.casefold() == wanted.casefold() or names.parse(heading).words == wanted.casefold():
        return True
    return bool(set("*?") & set(wanted)) and fnmatch.fnmatchcase(heading.lower(), wanted.lower())


class Columns:
    """A table's columns, handed out by role. Remembers which are left."""

    def __init__(self, table: Table) -> None:
        self.table, self.name, self.reading = table, table.name, table.reading
        self.names = {column: names.parse(heading) for column, heading in table.headings.items()}
        self.left = dict(table.headings)
        self.kind = (table.sheet and kind_by_name(Path(table.sheet))) or kind_by_name(table.path)
        self.mapped: dict[str, list[int]] = {}
        #: The headings that were handed out, by role, and the grounds for roles that were guessed.
        self.roles: dict[str, list[str]] = {}
        self.guessed: dict[str, str] = {}
        for role in self.reading.mapping:
            wanted = self.reading.mapped(role)
            found = [column for name in wanted for column in self.answering(name)]
            if role in _PAIRS and len(wanted) == 1 and not found:
                found = self.coordinates(wanted[0])
            if role in _PAIRS and len(found) in (2, 3):
                self.mapped |= {axis: [c] for axis, c in zip(_PAIRS[role], found, strict=False)}
            elif found:
                self.mapped[role] = list(dict.fromkeys(found))
            elif role in _FILE_WORDS and self._is_called(wanted):
                self.kind = role
                self.reading.applied.add(f"map {role}")

    def answering(self, wanted: str) -> list[int]:
        """The columns that a name means; one that is headed just so comes before all others."""
        headings = self.table.distinct
        exact = [column for column, heading in headings.items() if heading == wanted]
        return exact or [c for c, heading in headings.items() if _answers_to(heading, wanted)]

    def coordinates(self, part: str) -> list[int]:
        """The columns of a body part such as ``wrist``: ``wrist_x``, ``wrist_y`` and any z."""
        words = names.parse(part).words
        return [c for a in "xyz" for c in self.names if self.names[c].words == f"{words}_{a}"]

    def labelling(self, kind: str) -> list[int]:
        """The columns left that tell sessions, probes or channels apart."""
        if kind in self.mapped:
            return [column for column in self.mapped[kind] if column in self.left]
        taken = {column for found in self.mapped.values() for column in found}
        return [c for c in self.left if c not in taken and names.label_kind(self.left[c]) == kind]

    def use(self, column: int, role: str) -> str:
        """Hand out a column for a role, and give its heading."""
        heading, role = self.left.pop(column), _ROLE_OF.get(role, role)
        asked = [_ROLE_OF.get(own, own) for own, found in self.mapped.items() if column in found]
        self.reading.applied |= {f"map {own}" for own in asked}
        self.roles.setdefault(role, []).append(self.table.distinct[column])
        return heading

    def finish(self) -> None:
        """Record the roles that were handed out, and the columns that are left."""
        for role, headings in self.roles.items():
            grounds = "--map" if f"map {role}" in self.reading.applied else "its heading"
            guess = self.guessed.get(role)
            value = f"{listing(headings, 4)} in {self.name}"
            self.reading.settle(role, value, "inferred" if guess else "stated", guess or grounds)
        self.reading.leave(self.name, self.left.values())

    def known_names(self) -> list[str]:
        """What ``--map`` can name."""
        return [self.name, *self.table.distinct.values()]

    def knows(self, wanted: str) -> bool:
        """Whether ``--map`` names this file, or a column of it."""
        return bool(self._is_called([wanted]) or self.answering(wanted) or self.coordinates(wanted))

    def _is_called(self, wanted: list[str]) -> bool:
        """Whether one of these names is the file's."""
        own = (self.name, self.table.sheet or self.table.path.stem)
        return any(Path(name).name in own for name in wanted)

    def candidates(self, *roles: str) -> list[int]:
        """The columns left that were mapped to one of these roles, or else are named like it."""
        for role in roles:
            if found := [column for column in self.mapped.get(role, ()) if column in self.left]:
                return found
        taken = {column for found in self.mapped.values() for column in found}
        for role in (role for role in roles if role not in self.mapped):
            if found := [c for c in self.left if c not in taken and self.names[c].role == role]:
                return found
        return []

    def has(self, *roles: str) -> bool:
        """Whether a column is left for one of these roles."""
        return bool(self.candidates(*roles))

    def take(self, *roles: str) -> int | None:
        """The one column for the first of these roles that has any."""
        found = self.candidates(*roles)
        if len(found) > 1:
            plain = [c for c in found if self.names[c].words.removesuffix("_time") == roles[0]]
            if len(plain) != 1:
                raise DataError(
                    f"{self.name} has more than one column that could be {roles[0]} "
                    f"({listing(self.table.distinct[c] for c in found)}): keep one, or choose with "
                    f"--map {_FLAGS.get(roles[0], f'{roles[0]}=NAME')}"
                )
            found = plain
        if found:
            self.use(found[0], roles[0])
        return found[0] if found else None

    def need(self, *roles: str) -> int:
        """`take`, for a column that must be there."""
        if (column := self.take(*roles)) is None:
            raise DataError(
                f"{self.name} has no column for {roles[0]} among "
                f"{listing(self.table.headings.values())}: put that heading in its first row, "
                f"or name the column with --map {_FLAGS.get(roles[0], f'{roles[0]}=NAME')}"
            )
        return column

    def take_rest(
        self, stream: Stream, chosen: Iterable[int] | None = None, rows: np.ndarray | None = None
    ) -> list[str]:
        """Add these columns, or all that are left, to a stream of trials or units, and name them.

        `rows` are the table's rows that the stream's stand for.
        """
        columns = list(self.left if chosen is None else chosen)
        headings = [self.left.pop(column) for column in columns]
        plain = names.column_names(
            headings, {*stream.values, "unit" if "unit" in stream.values else "trial"}
        )
        values = (pd.Series(self.table.values(column)) for column in columns)
        rest = {
            name: own if rows is None else own.iloc[rows].reset_index(drop=True)
            for name, own in zip(plain, values, strict=True)
        }
        stream.values = stream.values.join(pd.DataFrame(rest, index=stream.values.index))
        stream.headings |= dict(zip(headings, plain, strict=True))
        return plain

    def steady(self, keys: np.ndarray, most: int) -> list[int]:
        """The columns left that have one value for each key from 0 to `most`; -1 is no key."""
        found = []
        for column in self.left:
            if self.table.has_few_values(column, most + 1):
                codes = self.table.categories(column).cat.codes.to_numpy()
                one = np.zeros(most + 1, codes.dtype)
                one[keys] = codes
                if ((codes == one[keys]) | (keys < 0)).all():
                    found.append(column)
        return found

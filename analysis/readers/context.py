"""What is found in a user's files, on what grounds, and what remains in doubt."""

import contextlib
import math
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from brianreach.analysis.checks.problem import Problem, listing
from brianreach.analysis.readers.options import Choice, Options
from brianreach.errors import BrianreachError, DataError, TooLargeError

#: The most numbers that one array or table may hold: 8 GB as doubles.
MAX_VALUES = 1_000_000_000

#: Stated by the file, its format or a flag; inferred from evidence in the data; or assumed.
Basis = Literal["stated", "inferred", "assumed"]


class Fact(NamedTuple):
    """One thing that the reading rests on: ``the hand's lengths``, ``cm``, and why."""

    what: str
    value: str
    basis: Basis
    grounds: str = ""


class Doubt(NamedTuple):
    """A warning, and the flags that most likely settle it, if any can be named."""

    text: str
    fix: str = ""


class AmbiguityError(DataError):
    """A refusal that flags settle. `fix` holds the likeliest."""

    def __init__(self, message: str, fix: str = "") -> None:
        super().__init__(message)
        self.fix = fix


@dataclass
class Stream:
    """One table of a recording as a file has it, before units and clocks are applied.

    Attributes
    ----------
    stated
        The units that the file gives: by column, and under ``time`` and ``width``.
    scales
        What to divide by for seconds and metres, under the same names.
    width
        The width of bins that have no times, if the file gives it.
    row_a_trial
        Whether each row is a whole trial, so that `width` is the time of counting.
    counted_trials
        Whether `trial` holds indices in an array, counted from 0, and not the file's labels.
    customary
        Those of `stated` that are only the custom of the file's format.
    headings
        The column that each of the file's headings became.
    """

    source: str
    values: pd.DataFrame
    time: np.ndarray | None = None
    trial: np.ndarray | None = None
    stated: dict[str, str | None] = field(default_factory=dict)
    scales: dict[str, float] = field(default_factory=dict)
    width: float | None = None
    row_a_trial: bool = False
    counted_trials: bool = False
    customary: set[str] = field(default_factory=set)
    headings: dict[str, str] = field(default_factory=dict)

    def keep(self, rows: np.ndarray) -> None:
        """Keep these rows alone, in this order."""
        self.values = self.values.iloc[rows].reset_index(drop=True)
        self.time = None if self.time is None else self.time[rows]
        self.trial = None if self.trial is None else self.trial[rows]

    def scaled(self, columns: list[str]) -> pd.DataFrame:
        """Some columns in seconds or metres, with NaN for what is not finite."""
        values = self.values[columns].astype(float) / [self.scales[name] for name in columns]
        return values.where(np.isfinite(values))


#: Streams by kind. One that is ``implied trials`` or ``implied units`` adds to that table.
Streams = dict[str, Stream]


@dataclass
class Reading(Options):
    """The options of one call of `load`, and all that it learns on the way."""

    notes: list[str] = field(default_factory=list)
    facts: list[Fact] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    #: The keys of `given` that have been put to use.
    applied: set[str] = field(default_factory=set)
    #: Choices of units that a format makes, unless the user chooses by the same column.
    usual_units: list[Choice] = field(default_factory=list)
    #: The file whose path is in an image's coordinates, in which y points down.
    in_pixels: str | None = None
    #: Whether an array that was not used could hold the activity of units.
    unused_activity: bool = False
    #: The subjects of the recording's checks that the reading has dealt with; see `check`.
    checked: dict[str, str] = field(default_factory=dict)
    #: The flags that would settle a subject, where only the file's layout can tell.
    fixes: dict[str, str] = field(default_factory=dict)
    metadata: dict[str, Any] = field(default_factory=dict)

    def use(self, option: str) -> Any:
        """An option's value, which from now on counts as applied."""
        self.applied.add(option)
        return getattr(self, option)

    def settle(self, what: str, value: object, basis: Basis, grounds: str = "") -> None:
        """Record how something is read."""
        if (fact := Fact(what, str(value), basis, grounds)) not in self.facts:
            self.facts.append(fact)

    def note(self, sentence: str) -> None:
        """Record something that was done or left out."""
        if sentence not in self.notes:
            self.notes.append(sentence)

    def warn(self, sentence: str, fix: str = "") -> None:
        """Record something that may well change the answer, and say it aloud."""
        if sentence not in self.notes:
            self.doubts.append(Doubt(sentence, fix))
            warnings.warn(sentence, stacklevel=2)
        self.note(sentence)

    def doubt(self, problem: Problem) -> None:
        """Warn of what a check has found, or refuse the files for it. That settles its subject."""
        if problem.grave:
            raise DataError(problem.text(files=True).removesuffix("."))
        self.warn(problem.text(files=True), problem.fix)
        self.checked[problem.subject] = ""

    def leave(self, source: str, parts: Iterable[Any], hint: str = "") -> None:
        """Record the columns or variables of a file that are not used."""
        if parts := list(parts):
            self.unused += [f"{part} in {source}" for part in parts]
            self.note(f"Not used from {source}{hint}: {listing(parts)}.")

    def warn_of_idle_flags(self, why: str = "nothing in the files needs it") -> None:
        """Name each option that was given and found nothing to apply to."""
        for key, flag in self.given().items():
            if key not in self.applied:
                self.warn(f"{flag} was not applied: {why}.")


@contextlib.contextmanager
def damage_refused(path: Path, other: str) -> Iterator[None]:
    """Libraries raise nearly anything at a file that is damaged, or is some `other` thing."""
    try:
        yield
    except (BrianreachError, PermissionError, MemoryError):
        raise
    except Exception as error:
        if type(error) is UserWarning:  # one of ours, which the user has made an error
            raise
        cause = str(error.args[-1] if error.args else error).partition("\n")[0][:150]
        raise DataError(
            f"{path} is damaged, cut short or {other} ({cause}): copy or save it again"
        ) from error


def check_size(shape: tuple[int, ...], what: str) -> None:
    """Refuse an array that is beyond `MAX_VALUES`, before it is read or made."""
    if (size := math.prod(map(int, shape))) > MAX_VALUES:
        raise TooLargeError(
            f"{what} has {size:,} values, and the limit is {MAX_VALUES:,}: "
            "split the session, or use wider bins"
        )

"""The work that every analysis starts with, done once."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from brianreach.analysis.movement.reaches import DRAWING, column, drawn, with_reaches
from brianreach.analysis.movement.smoothed_path import Hand, read_hand
from brianreach.analysis.observation import SLACK
from brianreach.analysis.recording import ALL_TABLES, Recording
from brianreach.analysis.spikes.counting import Activity
from brianreach.analysis.stats.circular import group_directions
from brianreach.analysis.trials.conditions import Conditions, named_conditions, usual_conditions
from brianreach.errors import DataError, ParameterError, suggest

#: One name or several, or None for the usual choice.
Names = str | Sequence[str] | None


class Prepared(Recording):
    """A `Recording` with its reaches found and its spikes put in order. `prepare` makes one.

    Parameters
    ----------
    recording
        The recording as it was given.
    whole
        A prepared recording of which this is a part, with the same path. Its work is reused.
    condition
        As for `prepare`. Left out, it is that of `whole`.
    """

    def __init__(
        self, recording: Recording, whole: "Prepared | None" = None, condition: Names = None
    ) -> None:
        if not isinstance(recording, Recording):
            raise ParameterError(
                f"an analysis takes a Recording, not {type(recording).__name__}: "
                "read files with analysis.load(path)"
            )
        self.hand: Hand | None = read_hand(recording) if whole is None else whole.hand
        self._whole = whole.activity if whole is not None and len(whole.units) else None
        if whole is not None and recording.trials.equals(whole.given.trials):
            found = ("trials", "kinematics", "signals", "metadata")
            self.recording = recording.replace(**{name: getattr(whole, name) for name in found})
        else:
            self.recording = with_reaches(recording, self.hand)
        self.found_reaches = recording.trials.empty and not self.recording.trials.empty
        self.given: Recording = recording
        self.condition: tuple[str, ...] = as_names(condition) or (whole.condition if whole else ())
        vars(self).update(vars(self.recording))
        #: Costly results that several analyses share.
        self.cache: dict[str, Any] = {}

    @cached_property
    def activity(self) -> Activity:
        """The units' spikes or rates."""
        if self.recording.units.empty:
            raise DataError("the recording has no units: give spike times or binned activity")
        return Activity(self.given, self._whole)

    @cached_property
    def conditions(self) -> Conditions:
        """Which trials repeat each other."""
        if self.condition:
            names = [self.column_named("trials", name) for name in self.condition]
            return named_conditions(self.required_trials, names)
        return usual_conditions(self.required_trials, self.given.trials, self.hand)

    @cached_property
    def drawing(self) -> bool:
        """Whether the hand draws curves, and does not reach."""
        return self.hand is not None and not self.found_reaches and drawn(self.trials, self.hand)

    @cached_property
    def reset_times(self) -> np.ndarray:
        """`Recording.resets`, found once."""
        return self.given.resets()

    def confined(self, times: np.ndarray, rows: Any = slice(None)) -> np.ndarray:
        """Times (trials, ...) of these rows of the trials, with NaN for those beyond a reset."""
        if not len(self.reset_times):
            return times
        start, onset, stop = (column(self.trials, n)[rows] for n in ("start", "move_onset", "stop"))
        inside = np.where((start < onset) & (onset < stop), onset, (start + stop) / 2)
        limits = np.concatenate([[-np.inf], self.reset_times, [np.inf]])
        stretch = np.searchsorted(self.reset_times, inside).reshape(-1, *[1] * (times.ndim - 1))
        within = (times >= limits[stretch] - SLACK) & (times <= limits[stretch + 1] + SLACK)
        return np.where(within, times, np.nan)

    @property
    def required_trials(self) -> pd.DataFrame:
        """The trials, of which there must be some."""
        if self.recording.trials.empty:
            cause = "no hand path to find reaches in"
            cause = cause if self.hand is None else "no reaches were found in it"
            if self.drawing:
                raise DataError(DRAWING)
            raise DataError(f"the recording has no trials, and {cause}: give a trials table")
        return self.recording.trials

    def replace(self, **tables: Any) -> Recording:
        """A recording with some tables exchanged. It is not prepared: they may change that work."""
        return Recording(
            **{name: getattr(self, name) for name in (*ALL_TABLES, "metadata")} | tables
        )

    def labels(self) -> pd.DataFrame:
        """The columns ``unit, population`` that start a table with a row per unit."""
        return self.recording.units[["unit", "population"]].reset_index(drop=True)

    def numbers(self, name: str) -> np.ndarray:
        """A column of the trials table, which must hold some numbers."""
        name = self.column_named("trials", name)
        values = column(self.required_trials, name)
        if np.isfinite(values).any():
            return values
        if name == "direction_deg" and self.drawing:
            raise DataError(DRAWING)
        if name == "direction_deg":
            raise DataError(
                "the trials have no directions: give direction_deg or target_x and target_y "
                "for each trial, or the hand's path"
            )
        if name in self.required_trials:
            raise DataError(f"no trial has a number in the column {name!r}: choose another")
        known = self.required_trials.select_dtypes("number").columns.drop("trial", errors="ignore")
        raise DataError(f"the trials have no column {name!r}: {suggest(name, map(str, known))}")

    def directions(self, name: str = "direction_deg") -> np.ndarray:
        """The direction of each trial's target, in degrees; NaN where it has none."""
        return group_directions(self.numbers(name))


#: What an analysis accepts.
Source = Recording | Prepared


def prepare(recording: Source, *, population: Names = None, condition: Names = None) -> Prepared:
    """Do once the work that every analysis starts with, so that several of them run faster.

    It smooths the hand's path, finds the reaches and puts each unit's spikes in order. This step is
    optional, since an analysis that is given a plain recording prepares it for itself.

    Parameters
    ----------
    recording
        Any recording. It may have been prepared already.
    population
        The units to analyse: a population's name, several names, or ``"all"``. Left out, all units
        are used.
    condition
        The column, or columns, of the trials that define a condition. Trials that agree in them are
        repeats. Left out, repeats are trials with the same start, target, load and phase.

    Returns
    -------
    Prepared
        A `Recording` to pass to the analyses in place of the original.
    """
    session = recording if isinstance(recording, Prepared) else Prepared(recording)
    if population is None and condition is None:
        return session
    if (key := f"part {as_names(population)} {as_names(condition)}") not in session.cache:
        part = session.given.select(population=population)
        if len(part.units) == len(session.units) and as_names(condition) in ((), session.condition):
            return session
        chosen = Prepared(part, session, condition)
        if chosen.condition:
            _ = chosen.conditions  # a wrong name is refused at once
        session.cache[key] = chosen
    return session.cache[key]


def as_names(names: Names) -> tuple[str, ...]:
    """One name, several or none, as a tuple."""
    return (names,) if isinstance(names, str) else () if names is None else tuple(names)

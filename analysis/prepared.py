"""The work that every analysis starts with, done once."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from brianreach.analysis.movement.reaches import column, with_reaches
from brianreach.analysis.movement.smoothed_path import Hand, read_hand
from brianreach.analysis.recording import ALL_TABLES, Recording
from brianreach.analysis.spikes.counting import Activity
from brianreach.analysis.stats.circular import group_directions
from brianreach.errors import DataError, ParameterError, suggest


class Prepared(Recording):
    """A recording with its reaches found and its spikes sorted.

    It is a `Recording`, and passing it to several analyses saves each of them that work.
    `whole` is one that this recording is a part of, with the same path: its work is used again.
    """

    def __init__(self, recording: Recording, whole: "Prepared | None" = None) -> None:
        if not isinstance(recording, Recording):
            raise ParameterError(
                f"an analysis takes a Recording, not {type(recording).__name__}: "
                "read files with analysis.load(path)"
            )
        self.hand: Hand | None = read_hand(recording) if whole is None else whole.hand
        self._whole = whole.activity if whole is not None and len(whole.units) else None
        self.recording = with_reaches(recording, self.hand)
        self.found_reaches = recording.trials.empty and not self.recording.trials.empty
        self.given = recording
        vars(self).update(vars(self.recording))
        #: Costly results that several analyses share.
        self.kept: dict[str, Any] = {}

    @cached_property
    def activity(self) -> Activity:
        """The units' spikes or rates."""
        if self.recording.units.empty:
            raise DataError("the recording has no units: give spike times or binned activity")
        return Activity(self.given, self._whole)

    @property
    def required_trials(self) -> pd.DataFrame:
        """The trials, of which there must be some."""
        if self.recording.trials.empty:
            cause = "no hand path to find reaches in"
            cause = cause if self.hand is None else "no reaches from a center were found in it"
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


def prepare(recording: Source) -> Prepared:
    """Find a recording's reaches and sort its spikes, unless that has been done."""
    return recording if isinstance(recording, Prepared) else Prepared(recording)

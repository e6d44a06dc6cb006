"""Recordings cut down to the same numbers of units and trials, and the same bin width."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from brianreach.analysis.firing.event_windows import default_event, window_rates
from brianreach.analysis.firing.lagged_bins import LAG_STEP
from brianreach.analysis.firing.movement_bins import WIDEST_BIN
from brianreach.analysis.movement.reaches import column
from brianreach.analysis.prepared import Names, prepare
from brianreach.analysis.recording import Recording
from brianreach.analysis.spikes.counting import Activity
from brianreach.errors import DataError, ParameterError

#: No more units are drawn than the paper had in M1, unless more are asked for.
PAPERS_UNITS = 897
_AROUND_TRIALS = 2.5  # seconds kept when rebinning: the widest lag, and the bins before onset


class Pool:
    """The units that fire, and the trials that were measured, to draw a matched sample from."""

    def __init__(self, recording: Recording) -> None:
        self.session = session = prepare(recording)
        #: One window for all that have onsets, since their other events need not mean the same.
        self.align = "move_onset" if default_event(session) == "move_onset" else None
        directions, rates = session.directions(), window_rates(session, self.align)
        usable = np.isfinite(directions) & rates.notna().any(axis=1).to_numpy()
        self.trials = session.required_trials.assign(direction_deg=directions)[usable]
        self.units = rates.columns[(rates[usable].abs().max() > 0).to_numpy()]
        if self.trials["direction_deg"].nunique() < 3 or self.units.empty:
            raise DataError("it needs units that fire in trials of at least three directions")
        timed = session.hand is not None and session.activity.bin_width <= WIDEST_BIN
        #: None if it has no time course to compare.
        self.bin_width = session.activity.bin_width if timed else None

    def draw(self, size: "Size", rng: np.random.Generator) -> Recording:
        """A sample without replacement, whose trials are spread evenly over the directions."""
        shuffled = self.trials.iloc[rng.permutation(len(self.trials))]
        repeat = shuffled.groupby("direction_deg").cumcount().to_numpy()
        trials = shuffled.iloc[np.argsort(repeat, kind="stable")[: size.trials]].sort_index()
        units = self.units[rng.choice(len(self.units), size.units, replace=False)]
        whole = self.session.recording
        metadata = {"observed": self.session.activity.observed.tolist()}
        metadata["resets"] = self.session.reset_times.tolist()
        metadata["pauses"] = self.session.pauses().tolist()
        sample = whole.select(units=units).replace(trials=trials, metadata=metadata)
        if self.bin_width is not None and size.bin_width > max(1.02 * self.bin_width, LAG_STEP):
            return rebinned(sample, size.bin_width)
        return sample


@dataclass(frozen=True)
class Size:
    """What every sample has. A `bin_width` of 0 stands for spike times."""

    units: int
    trials: int
    bin_width: float


def common_size(pools: Mapping[str, Pool], units: int | None, trials: int | None) -> Size:
    """The largest sample that every pool can give, or the one asked for."""
    counts = {}
    for kind, asked, least in (("units", units, 1), ("trials", trials, 3)):
        available = {name: len(getattr(pool, kind)) for name, pool in pools.items()}
        name, most = min(available.items(), key=lambda item: item[1])
        if asked is not None and not (
            isinstance(asked, numbers.Integral) and least <= asked <= most
        ):
            raise ParameterError(
                f"{kind} must be from {least} to {most}, which is what {name} has, not {asked}"
            )
        counts[kind] = asked or (min(most, PAPERS_UNITS) if kind == "units" else most)
    return Size(counts["units"], counts["trials"], max(p.bin_width or 0.0 for p in pools.values()))


def rebinned(recording: Recording, bin_width: float, *, population: Names = None) -> Recording:
    """The recording with its activity in and around its trials counted in bins.

    Parameters
    ----------
    recording
        It needs trials.
    bin_width
        The width of a bin, in seconds.
    population
        As for `prepare`.

    Returns
    -------
    Recording
        A copy with binned rates in the place of spike times.
    """
    recording = recording.select(population=population)
    if not LAG_STEP / 5 <= bin_width <= 60:
        raise ParameterError(f"bin_width must be from {LAG_STEP / 5} to 60 s, not {bin_width}")
    if recording.trials.empty:
        raise DataError("the recording has no trials: find them first with with_reaches")
    firsts = np.floor((column(recording.trials, "start") - _AROUND_TRIALS) / bin_width)
    lasts = np.ceil((column(recording.trials, "stop") + _AROUND_TRIALS) / bin_width)
    spans = [np.arange(*span) for span in zip(firsts, lasts, strict=True) if span[0] < span[1]]
    indices = np.unique(np.concatenate(spans))
    activity = Activity(recording)
    rates = activity.rates((indices[:, np.newaxis] + [0, 1]) * bin_width)[:, 0]
    table = pd.DataFrame(rates, (indices + 0.5) * bin_width, activity.units).dropna(how="all")
    return recording.replace(spikes=pd.DataFrame(), rates=table)

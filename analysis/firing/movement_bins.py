"""The paper's clock: ten bins for each movement, however long it took, and prebins before it."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from brianreach.analysis.movement.reaches import DRAWING, column
from brianreach.analysis.movement.smoothed_path import Hand, require_hand
from brianreach.analysis.prepared import Names, Prepared, Source, prepare
from brianreach.analysis.stats.circular import few_directions
from brianreach.analysis.stats.means import direction_means, known_mean
from brianreach.analysis.stats.smoothing import can_smooth, signed_sqrt, smooth
from brianreach.errors import DataError

MOVEMENT_BINS, PREBINS = 10, 15
#: Binned data wider than this, in seconds, say nothing of a reach's time course.
WIDEST_BIN = 0.2
_LONGEST_MOVEMENT = 20.0
_BLOCK_TRIALS = 10_000


@dataclass(frozen=True)
class Reaches:
    """Trials with a direction and a whole movement. `rows` are their indices in the table."""

    hand: Hand
    rows: np.ndarray
    directions: np.ndarray
    onsets: np.ndarray
    widths: np.ndarray
    #: `Prepared.confined`, for these trials.
    confined: Callable[[np.ndarray], np.ndarray]

    @cached_property
    def targets(self) -> np.ndarray:
        """The distinct directions."""
        return np.unique(self.directions)

    @property
    def width(self) -> float:
        """The mean width of a bin, in seconds."""
        return float(self.widths.mean())

    def edges(self, prebins: int) -> np.ndarray:
        """The times of the bins' edges: (trials, bins + 1)."""
        steps = np.arange(-prebins, MOVEMENT_BINS + 1)
        return self.onsets[:, np.newaxis] + self.widths[:, np.newaxis] * steps

    def times(self, prebins: int) -> np.ndarray:
        """The mean time of each bin's centre, from onset."""
        return (np.arange(-prebins, MOVEMENT_BINS) + 0.5) * self.width

    def velocities(self, prebins: int) -> np.ndarray:
        """Five samples of velocity in each bin: (trials, bins, 5)."""
        within = self.widths[:, np.newaxis, np.newaxis] * np.linspace(0.1, 0.9, 5)
        times = self.edges(prebins)[:, :-1, np.newaxis] + within
        return self.hand.velocity_at(self.confined(times))

    def mean_motion(self, prebins: int) -> tuple[np.ndarray, np.ndarray]:
        """Mean velocity (x + iy) and mean speed, each (directions, bins)."""
        samples = self.velocities(prebins)
        velocity, speed = (
            direction_means(self.directions, values.mean(axis=2))[1]
            for values in (samples, np.abs(samples))
        )
        return velocity, speed


def whole_reaches(session: Prepared) -> Reaches:
    """The reaches that the time-resolved analyses can use, or the reason that there are none."""
    hand, trials = require_hand(session.hand), session.required_trials
    if session.activity.bin_width > WIDEST_BIN:
        raise DataError(
            f"bins of {session.activity.bin_width:.3g} s are too wide to follow a movement: "
            f"give spike times, or bins of at most {WIDEST_BIN} s"
        )
    if session.drawing:
        raise DataError(DRAWING)
    onsets = column(trials, "move_onset")
    durations = column(trials, "move_end") - onsets
    whole = (durations > 0) & (durations < _LONGEST_MOVEMENT)
    whole &= np.isfinite(hand.velocity_at(np.linspace(onsets, onsets + durations, 101))).all(axis=0)
    if not whole.any():
        raise DataError(
            "no trial holds a whole movement: check that the hand moves, and that trials and "
            "kinematics share one clock"
        )
    directions = session.directions()
    rows = np.flatnonzero(whole & np.isfinite(directions))
    directions = directions[rows]
    if (count := len(np.unique(directions))) < 3:
        raise DataError(f"movements in three directions are needed, and there are {count}")
    widths, confined = durations[rows] / MOVEMENT_BINS, partial(session.confined, rows=rows)
    return Reaches(hand, rows, few_directions(directions), onsets[rows], widths, confined)


def movement_bins(
    recording: Source,
    *,
    sqrt: bool = True,
    smoothed: bool = True,
    fractional: bool = True,
    population: Names = None,
) -> pd.DataFrame:
    """Time-normalised PSTHs: each unit's mean activity through the reach, in each direction.

    Each movement is cut into ten bins, however long it took, and fifteen more of the same width
    come before its onset (Moran & Schwartz 1999, Fig. 3).

    Parameters
    ----------
    recording
        It needs neural activity, and a hand path with reaches in three or more directions.
    sqrt
        Take the square root of the mean rate, as the paper does.
    smoothed
        Low-pass filter the mean rate at 10 Hz first. Bins of 50 ms or more are too wide for that.
    fractional
        Count each interspike interval as one spike, shared among the bins that it spans. If false,
        whole spikes are counted.
    population
        The population, or populations, to analyse. Left out, all units are used.

    Returns
    -------
    DataFrame
        A column for each unit, in the square root of spikes/s, or in spikes/s without `sqrt`. It is
        indexed by ``direction_deg`` and ``time``, the mean seconds from movement onset to the bin's
        centre. A bin that was not recorded is NaN.
    """
    session = prepare(recording, population=population)
    reaches = whole_reaches(session)
    activity = binned(session, reaches, sqrt, smoothed, fractional)
    index = pd.MultiIndex.from_product(
        [reaches.targets, reaches.times(PREBINS)], names=["direction_deg", "time"]
    )
    return pd.DataFrame(activity.reshape(len(activity), -1).T, index, session.activity.units)


def binned(
    session: Prepared,
    reaches: Reaches,
    sqrt: bool = True,
    smoothed: bool = True,
    fractional: bool = True,
) -> np.ndarray:
    """`movement_bins` as an array: (units, directions, bins)."""
    edges = reaches.confined(reaches.edges(PREBINS))
    asked, means = session.cache.get("movement_bins", (None, None))
    if asked != (wanted := (edges.tobytes(), reaches.directions.tobytes(), fractional)):
        means = _direction_means(session.activity.each(edges, fractional), reaches.directions)
        session.cache["movement_bins"] = wanted, means
    if smoothed and can_smooth(max(reaches.width, session.activity.bin_width)):
        filtered = smooth(held_over_gaps(means).T, reaches.width).T
        never_negative = ~(means < 0).any(axis=(1, 2), keepdims=True)
        filtered = np.where(never_negative, np.maximum(filtered, 0), filtered)
        means = np.where(np.isnan(means), np.nan, filtered)
    return signed_sqrt(means) if sqrt else means.copy()


def _direction_means(each: Iterator[np.ndarray], directions: np.ndarray) -> np.ndarray:
    """(units, directions, bins) from each unit's (trials, bins), taking many units at once."""
    parts = []
    while block := list(itertools.islice(each, 1 + _BLOCK_TRIALS // len(directions))):
        means = direction_means(directions, np.hstack(block))[1]
        parts.append(means.reshape(len(means), len(block), -1).swapaxes(0, 1))
    return np.concatenate(parts)


def held_over_gaps(values: np.ndarray) -> np.ndarray:
    """Each NaN replaced by a neighbour along the last axis, so that a filter can pass over it."""
    for _ in range(2):
        if (missing := np.isnan(values)).any():
            latest = np.where(missing, 0, np.arange(values.shape[-1]))
            values = np.take_along_axis(values, np.maximum.accumulate(latest, axis=-1), axis=-1)
        values = values[..., ::-1]
    return values


def tonic(activity: np.ndarray) -> np.ndarray:
    """Each unit's level at rest, b0: the mean of the five earliest prebins that were recorded."""
    profile = known_mean(activity, axis=1)
    earliest = np.cumsum(np.isfinite(profile), axis=1) <= 5
    return known_mean(np.where(earliest, profile, np.nan), axis=1)

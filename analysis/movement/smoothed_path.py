"""The hand's path made fit to use: in order, smoothed, and honest about its gaps."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from brianreach.analysis.recording import Recording
from brianreach.analysis.stats.smoothing import smooth
from brianreach.errors import DataError

#: Missing samples are bridged by a straight line for up to this many seconds.
LONGEST_BRIDGE = 0.06
_FEWEST_SAMPLES = 4
_AT_ONCE = 2**16
_FINEST_STEP, _MOST_SAMPLES = 0.005, 50  # in a bin: smoothing leaves nothing finer


@dataclass(frozen=True)
class Hand:
    """Position and velocity as complex numbers, x + iy. A sample of NaN stands in each gap."""

    time: np.ndarray
    position: np.ndarray
    velocity: np.ndarray
    step: float
    gaps: int = 0
    jumps: int = 0

    def position_at(self, times: np.ndarray) -> np.ndarray:
        """Position at any times; NaN where it was not measured."""
        return self._at(times, self.position)

    def velocity_at(self, times: np.ndarray) -> np.ndarray:
        """Velocity at any times; NaN where it was not measured."""
        return self._at(times, self.velocity)

    def mean_velocity(self, centres: np.ndarray, width: float) -> np.ndarray:
        """The mean velocity in bins of `width` seconds; NaN unless all of a bin was measured."""
        samples = int(np.clip(round(width / max(self.step, _FINEST_STEP)), 1, _MOST_SAMPLES))
        within = width * ((np.arange(samples) + 0.5) / samples - 0.5)
        return self.velocity_at(centres[..., np.newaxis] + within).mean(axis=-1)

    def between(self, start: float, stop: float) -> slice:
        """The samples in [start, stop)."""
        return slice(*np.searchsorted(self.time, [start - 1e-9, stop - 1e-9]))

    def _at(self, times: np.ndarray, values: np.ndarray) -> np.ndarray:
        inside = (times >= self.time[0] - self.step) & (times <= self.time[-1] + self.step)
        return np.where(inside, np.interp(times, self.time, values), complex(np.nan, np.nan))


def read_hand(recording: Recording) -> Hand | None:
    """The hand of a planar recording, or None if it has no usable path."""
    table = recording.kinematics
    position, velocity = _complex(table, "x", "y"), _complex(table, "vx", "vy")
    if position is None and velocity is None:
        return None
    time = table["time"].to_numpy(float)
    rows = _usable_rows(time, position, velocity)
    time, position, velocity = time[rows], _some(position, rows), _some(velocity, rows)
    if len(time) < _FEWEST_SAMPLES:
        return None
    intervals = np.diff(time)
    step = float(np.median(intervals))
    bridge = max(LONGEST_BRIDGE, 2 * step) + 1.5 * step
    gaps, jumps = intervals > bridge, np.zeros(len(intervals), bool)
    if position is not None:
        jumps = _jumps(np.abs(np.diff(position)) / intervals) & ~gaps
    elif velocity is not None:
        moves = np.where(gaps, 0, (velocity[1:] + velocity[:-1]) / 2 * intervals)
        position = np.concatenate([[0], np.cumsum(moves)])
    del intervals

    pieces: list[tuple[np.ndarray, ...]] = []
    cuts = [0, *(np.flatnonzero(gaps | jumps) + 1), len(time)]
    for first, last in zip(cuts, cuts[1:], strict=False):
        if last - first < _FEWEST_SAMPLES:
            continue
        span = slice(first, last)
        given = _some(velocity, span)
        if given is not None:  # it may have been differenced across the cut
            given[0] = given[1] if first else given[0]
            given[-1] = given[-2] if last < len(time) else given[-1]
        if pieces and time[first] - (ended := pieces[-1][0][-1]) > bridge:
            unknown = np.full(2, complex(np.nan, np.nan))
            pieces.append((np.array([ended + step, time[first] - step]), unknown, unknown))
        pieces.append(_even_piece(time[span], _some(position, span), given, step))
    if not pieces:
        return None
    joined = pieces[0] if len(pieces) == 1 else map(np.concatenate, zip(*pieces, strict=True))
    time, position, velocity = joined
    faults = (_within_trials(table["trial"], rows, fault) for fault in (gaps, jumps))
    return Hand(time, position, velocity, step, *faults)


def require_hand(hand: Hand | None) -> Hand:
    """The hand, or the error that says that there is none."""
    if hand is None:
        raise DataError(
            "the recording has no hand path in a plane: give kinematics with time, x and y"
        )
    return hand


def _complex(table: pd.DataFrame, x: str, y: str) -> np.ndarray | None:
    """Two columns as x + iy; None unless some row has both."""
    if x not in table or y not in table:
        return None
    values = np.empty(len(table), complex)
    values.real = table[x].to_numpy(float, na_value=np.nan)
    values.imag = table[y].to_numpy(float, na_value=np.nan)
    return values if np.isfinite(values).any() else None


def _usable_rows(time: np.ndarray, *measured: np.ndarray | None) -> np.ndarray | slice:
    """The complete rows in order of time, with one for each time."""
    known = np.all([np.isfinite(each) for each in (time, *measured) if each is not None], axis=0)
    if known.all() and (time[1:] > time[:-1]).all():
        return slice(None)
    rows = np.flatnonzero(known)
    return rows[np.unique(time[rows], return_index=True)[1]]


def _some(values: np.ndarray | None, rows: np.ndarray | slice) -> Any:
    return None if values is None else values[rows]


def _within_trials(trials: pd.Series, rows: np.ndarray | slice, faults: np.ndarray) -> int:
    """How many faults count. Between trials the path may well break off, or start afresh."""
    if not faults.any():
        return 0
    return int((faults & (np.diff(pd.factorize(trials)[0][rows]) == 0)).sum())


def _jumps(speeds: np.ndarray) -> np.ndarray:
    """Steps far faster than those around them, and than the hand at its fastest."""
    windows = sliding_window_view(np.pad(speeds, 3, mode="reflect"), 7)
    around = np.empty_like(speeds)
    for start in range(0, len(speeds), _AT_ONCE):
        around[start : start + _AT_ONCE] = np.sort(windows[start : start + _AT_ONCE])[:, 3]
    jumps = (speeds > 5 * around) & (speeds > 0.05)
    if jumps.any():
        jumps &= speeds > 2 * np.quantile(around, 0.99)
    # If they are common, they are the steps of a tracker that is slower than its clock.
    return jumps if jumps.sum() <= max(2, 0.02 * len(speeds)) else np.zeros_like(jumps)


def _even_piece(
    time: np.ndarray, position: np.ndarray, velocity: np.ndarray | None, step: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    count = max(_FEWEST_SAMPLES, round((time[-1] - time[0]) / step) + 1)
    even, step = np.linspace(time[0], time[-1], count, retstep=True)  # type: ignore[assignment]
    position = _resampled(even, time, position)
    smoothed = np.empty(count, complex)
    for part in (np.real, np.imag):
        if velocity is None:
            raw = np.gradient(part(position), step)
        else:
            raw = _resampled(even, time, part(velocity))
        part(smoothed)[:] = smooth(raw, step)
    return even, position, smoothed


def _resampled(even: np.ndarray, time: np.ndarray, values: np.ndarray) -> np.ndarray:
    """``np.interp``, a stretch at a time, so that hours of samples need no copy of their slopes."""
    result = np.empty(len(even), values.dtype)
    for start in range(0, len(even), _AT_ONCE):
        some = even[start : start + _AT_ONCE]
        first, last = np.searchsorted(time, some[[0, -1]])
        near = slice(max(first - 1, 0), last + 1)
        result[start : start + _AT_ONCE] = np.interp(some, time[near], values[near])
    return result

"""A table of spikes parted into trains, and the count of a train up to given times."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from brianreach.analysis import unit_labels
from brianreach.forking import on_threads

_AT_ONCE = 2**19
_CELLS_A_TIME, _MOST_CELLS = 4, 2**21


def sorted_trains(spikes: pd.DataFrame, units: pd.Index) -> list[np.ndarray]:
    """The finite spike times of each of `units`, in order.

    The table is dealt out a stretch at a time, so that little memory is needed beside the result.
    """
    stretches = [slice(start, start + _AT_ONCE) for start in range(0, len(spikes), _AT_ONCE)]
    small, labels = np.min_scalar_type(len(units)), spikes["unit"]
    codes = [unit_labels.indices(labels.iloc[rows], units).astype(small) for rows in stretches]
    counts = np.zeros((len(stretches) + 1, len(units)), int)
    for count, some in zip(counts[1:], codes, strict=True):
        count[:] = np.bincount(some, minlength=len(units))
    ends = np.cumsum(counts.sum(axis=0))
    free = np.append(0, ends[:-1]) + np.cumsum(counts, axis=0)
    times = spikes["time"].to_numpy(float)
    dealt = np.empty(len(times))

    def deal(rows: slice, some: np.ndarray, count: np.ndarray, first: np.ndarray) -> None:
        indices = np.repeat(first - np.cumsum(count) + count, count) + np.arange(len(some))
        dealt[indices] = times[rows].take(np.argsort(some, kind="stable"))

    on_threads(lambda part: deal(*part), zip(stretches, codes, counts[1:], free, strict=False))
    trains = np.split(dealt, ends[:-1])
    for train in trains:
        if not (train[1:] >= train[:-1]).all():
            train.sort()
    return [train[: train.searchsorted(np.inf)] for train in trains]


class Ruler:
    """Ascending times, against which many trains are counted."""

    def __init__(self, times: np.ndarray) -> None:
        self._times = times

    def spikes_before(self, trains: Sequence[np.ndarray], fractional: bool) -> np.ndarray:
        """How many of each train's spikes precede each time, up to a constant: (trains, times).

        With `fractional`, the count rises evenly through each interval between two spikes.
        """
        times = self._times
        if fractional:
            return np.array([_risen(train, times) for train in trains], float)
        few = 4 * len(times) * len(trains) <= sum(map(len, trains))
        if few or not (len(times) and 0 < times[-1] - times[0] < np.inf):
            return np.array([train.searchsorted(times) for train in trains])
        # Otherwise it is quicker to look the spikes up, for all trains together.
        limits = np.array([train.searchsorted(times[:: len(times) - 1]) for train in trains])
        parts = [train[start:stop] for train, (start, stop) in zip(trains, limits, strict=True)]
        indices = self._passed(np.concatenate(parts))
        indices += np.repeat(len(times) * np.arange(len(trains)), np.diff(limits)[:, 0])
        counts = np.bincount(indices, minlength=len(trains) * len(times)).reshape(len(trains), -1)
        counts[:, 0] += limits[:, 0]
        return np.cumsum(counts, axis=1, out=counts)

    def _passed(self, spikes: np.ndarray) -> np.ndarray:
        """How many times are at or before each spike, which must lie within their range."""
        passed = self._before_cell.take(self._cell(spikes))
        passed += self._times.take(passed) <= spikes
        if (crowded := (self._times.take(passed) <= spikes).nonzero()[0]).size:
            passed[crowded] = self._times.searchsorted(spikes[crowded], side="right")
        return passed

    def _cell(self, moments: np.ndarray) -> np.ndarray:
        """The range is cut into even cells, few of which hold more than one of the times."""
        first, last = self._times[0], self._times[-1]
        cells = min(_CELLS_A_TIME * len(self._times), _MOST_CELLS)
        return ((moments - first) * (cells / (last - first))).astype(np.intp)

    @cached_property
    def _before_cell(self) -> np.ndarray:
        return np.append(0, np.bincount(self._cell(self._times)).cumsum())


def _risen(train: np.ndarray, times: np.ndarray) -> np.ndarray:
    if len(train) < 2:
        return train.searchsorted(times)
    # The first and last intervals are taken to be like their neighbours.
    padded = np.concatenate([[2 * train[0] - train[1]], train, [2 * train[-1] - train[-2]]])
    return np.interp(times, padded, np.arange(len(padded), dtype=float))

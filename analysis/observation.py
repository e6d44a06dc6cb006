"""Stretches of time in which units were observed, as arrays whose rows are (start, stop)."""

import numpy as np
import pandas as pd

#: Stretches that are closer than this, in seconds, are one.
SLACK = 1e-6
_SURELY_UNOBSERVED = 30  # spikes expected between trials, of which none came
#: A pause lasts this many seconds or more, in which this many spikes were due. One unit alone may
#: well rest for longer than many together, so for it three times as many must be due.
_SHORTEST_PAUSE, _SPIKES_DUE, _SPIKES_BESIDE = 1.0, 100, 20


def merged(spans: np.ndarray) -> np.ndarray:
    """The stretches in order, with those that touch or overlap joined.

    Examples
    --------
    >>> merged(np.array([[2.0, 3.0], [0.0, 1.0], [0.5, 1.5]])).tolist()
    [[0.0, 1.5], [2.0, 3.0]]
    """
    if not len(spans):
        return np.empty((0, 2))
    spans = spans[np.argsort(spans[:, 0])]
    starts, stops = spans[:, 0], np.maximum.accumulate(spans[:, 1])
    apart = starts[1:] > stops[:-1] + SLACK
    return np.column_stack([starts[np.append(True, apart)], stops[np.append(apart, True)]])


def shared(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The time that lies in both of two sets of merged stretches."""
    edges = np.unique(np.concatenate([first, second]))
    pieces = np.column_stack([edges[:-1], edges[1:]])
    middles = pieces.mean(axis=1)
    return merged(pieces[holds(first, middles, middles, 0) & holds(second, middles, middles, 0)])


def outside(spans: np.ndarray) -> np.ndarray:
    """All time that lies in none of the stretches."""
    return np.concatenate([[-np.inf], merged(spans).ravel(), [np.inf]]).reshape(-1, 2)


def holds(
    spans: np.ndarray, starts: np.ndarray, stops: np.ndarray, slack: float = SLACK
) -> np.ndarray:
    """Whether each window lies whole within one of the merged stretches."""
    if not len(spans):
        return np.zeros(np.shape(starts), bool)
    row = np.searchsorted(spans[:, 0], starts + slack, side="right") - 1
    return (row >= 0) & (stops <= spans[row, 1] + slack)


def recorded(spikes: pd.DataFrame, trials: pd.DataFrame, kinematics: pd.DataFrame) -> np.ndarray:
    """When spikes were being recorded, going by the tables alone.

    It is all of their time, unless the gaps between trials are so silent that spikes were surely
    kept in trials only.
    """
    times = spikes["time"].to_numpy(float)
    times = times if (known := np.isfinite(times)).all() else times[known]
    limits = trials[["start", "stop"]].dropna().to_numpy(float)
    clocks = (times, limits, kinematics["time"].dropna().to_numpy(float))
    ends = [end for clock in clocks if clock.size for end in (clock.min(), clock.max())]
    whole = np.array([[min(ends, default=0.0), max(ends, default=0.0)]])
    stretches = merged(limits)
    inside = np.diff(stretches).sum()
    if not len(limits) or len(times) * (np.ptp(whole) - inside) <= _SURELY_UNOBSERVED * inside:
        return whole
    for some in (times[:: 1 + len(times) // 1000], times):  # a sample nearly always settles it
        if not holds(stretches, some, some).all():
            return whole
    return stretches


def binned(centres: np.ndarray) -> np.ndarray:
    """The stretches that bins cover, given the centres of two or more."""
    half = np.median(np.diff(centres := np.sort(centres))) / 2
    return merged(centres[:, np.newaxis] + [-1.5 * half, 1.5 * half]) + [half / 2, -half / 2]


def elapsed(times: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """The times on a clock that stands still between the merged stretches."""
    ends = np.cumsum(lengths := np.diff(spans)[:, 0])
    return np.interp(times, spans.ravel(), np.column_stack([ends - lengths, ends]).ravel())


def pauses(times: np.ndarray, spans: np.ndarray, spikes: float, units: int) -> np.ndarray:
    """The parts of `spans` in which all units are silent for too long to have been recorded.

    `times` are those at which any unit fired, and `spikes` is how many they fired in all.
    """
    if not spikes > 0 or not (whole := np.diff(spans).sum()) > 0:
        return np.empty((0, 2))
    times = times if (times[1:] >= times[:-1]).all() else np.sort(times)
    times = np.concatenate([spans[:1, 0], times, spans[-1:, 1]])
    least = max(_SHORTEST_PAUSE, _SPIKES_DUE * (1 + 2 / units) * whole / spikes)
    near, found = int(np.ceil(_SPIKES_BESIDE * min(1, len(times) / spikes))), []
    for row in np.flatnonzero(np.diff(times) > least):
        sides = times[max(row - near, 0) : row + 1], times[row + 1 : row + near + 2]
        # Where firing is sparse on either side, as when few units are left, a long gap is no pause.
        steps = [np.median(np.diff(own)) for own in sides if len(own) > near / 4 + 1]
        if np.ptp(elapsed(times[row : row + 2], spans)) > max(least, near * max(steps, default=0)):
            found.append(times[row : row + 2])
    return np.reshape(found, (-1, 2))

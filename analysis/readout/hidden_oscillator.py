"""Does a population return to one state between segments? (Rokni & Sompolinsky 2012, Fig. 7)"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from brianreach.analysis.firing.even_bins import binned_rates, principal_axes
from brianreach.analysis.firing.event_windows import Window, checked_window
from brianreach.analysis.movement.smoothed_path import require_hand
from brianreach.analysis.prepared import Names, Prepared, Source, prepare
from brianreach.errors import DataError, ParameterError

__all__ = ["oscillator_test", "oscillatory_components"]

#: The hand holds a posture while it stays under this share of its top speed for this long.
_STILL, _SHORTEST_HOLD = 0.05, 0.2
#: A prime, so that the shifts do not fall in step with segments of equal length.
_SHIFTS = 997


def oscillatory_components(
    recording: Source,
    holds: Sequence[Window] | None = None,
    *,
    window: Window | None = None,
    postural_dimensions: int = 2,
    bin_width: float | None = None,
    population: Names = None,
) -> pd.DataFrame:
    """The first two principal components (PCA) of the activity, once posture is projected out.

    Rokni & Sompolinsky 2012 (Fig. 7) look in these for an oscillator that returns to rest between
    the segments of a movement. `oscillator_test` tests for that.

    Parameters
    ----------
    recording
        It needs spikes or rates.
    holds
        The (start, stop) in seconds of two or more static postures. Left out, they are the times at
        which the hand is still for at least 0.2 s.
    window
        The (start, stop) in seconds to analyse. Left out, it is the whole recording.
    postural_dimensions
        How many principal axes of the postures' rates to remove: one for each joint that moves.
    bin_width
        In seconds. Left out, it is 0.01, or the recording's own if wider. Spikes need 0.05 or more.
    population
        The population, or populations, to analyse. Left out, all units are used.

    Returns
    -------
    DataFrame
        A row for each bin: ``time`` in seconds; ``trial``; ``pc1, pc2``, in spikes/s from the
        resting state; and the ``distance`` from rest, scaled so that its root mean square is 1.
    """
    if not isinstance(postural_dimensions, int | np.integer) or postural_dimensions < 0:
        raise ParameterError(
            f"postural_dimensions must be a whole number, at least 0; got {postural_dimensions}"
        )
    session = prepare(recording, population=population)
    edges = _still(session) if holds is None else [checked_window(h, "a hold") for h in holds]
    postures = session.activity.rates(np.reshape(edges, (-1, 2)))[:, 0] if len(edges) else None
    if postures is None or len(postures := postures[np.isfinite(postures).all(axis=1)]) < 2:
        raise DataError(
            "the test needs every unit's rate in at least two static postures: "
            "give their times as holds=[(from, to), ...]"
        )
    dimensions = min(postural_dimensions, len(postures) - 1)
    if postures.shape[1] < dimensions + 2:
        raise DataError(f"the test needs at least {dimensions + 2} units")
    span = _whole(session) if window is None else checked_window(window)
    times, rates, _ = binned_rates(session, *span, bin_width, 0.01)
    known = np.isfinite(rates).all(axis=1)
    if known.sum() < 3:
        raise DataError(f"the units were not recorded from {span[0]:g} to {span[1]:g} s")
    times, rates = times[known], rates[known] - postures.mean(axis=0)
    if dimensions:
        postural = principal_axes(postures, dimensions)  # G.3
        rates -= rates @ postural @ postural.T  # G.5
    first, second = (rates @ principal_axes(rates, 2)).T
    distance = np.abs(_normalised(first, second))
    trial = session.recording.trial_at(times)
    return pd.DataFrame(
        {"time": times, "trial": trial, "pc1": first, "pc2": second, "distance": distance}
    )


def oscillator_test(
    components: pd.DataFrame | Source, times: ArrayLike | None = None
) -> pd.DataFrame:
    """Test for a hidden oscillator: does the activity return to rest between movement segments?

    An oscillator gives distances from rest near 0, and cells that code kinematics give about 1.
    Noisy activity has minima whether or not it hides an oscillator, so the test uses times that
    were chosen beforehand. Its chance level comes from circular shifts of all those times together.

    Any cell is at rest when the hand is, so use ends of segments at which the hand is moving.

    Parameters
    ----------
    components
        The table from `oscillatory_components`, or a recording to run that on with its defaults.
    times
        The presumed ends of the segments, in seconds. Left out, the rows are the clear minima of
        the distance. Those are only candidates for such ends, and have no chance level.

    Returns
    -------
    DataFrame
        ``time`` in seconds, and the ``distance`` from rest, which is NaN for a time outside the
        components. With `times`, every row also has ``chance``, the median over shifts of the mean
        distance, and ``p``, the share of shifts whose mean distance is as small as the true one.

    Examples
    --------
    >>> t = np.arange(0, 2.5, 0.01)
    >>> loop = {"time": t, "pc1": 1 - np.cos(2 * np.pi * t), "pc2": np.sin(2 * np.pi * t)}
    >>> oscillator_test(pd.DataFrame(loop)).round(3).to_numpy().tolist()
    [[1.0, 0.0], [2.0, 0.0]]
    """
    if not isinstance(components, pd.DataFrame):
        components = oscillatory_components(components)
    clock, first, second = components[["time", "pc1", "pc2"]].to_numpy(float).T
    state = _normalised(first, second)
    if times is None:
        from scipy.signal import find_peaks  # slow to import

        at = clock[find_peaks(-np.abs(state), prominence=0.5)[0]]
    else:
        at = np.ravel(np.asarray(times, dtype=float))
    margin = np.median(np.diff(clock))
    inside = (at >= clock[0] - margin) & (at <= clock[-1] + margin)
    found = np.where(inside, np.abs(np.interp(at, clock, state)), np.nan)
    table = pd.DataFrame({"time": at, "distance": found})
    if times is None:
        return table
    if not np.isfinite(found).any():
        return table.assign(chance=np.nan, p=np.nan)
    # Samples are shifted, and not times, so that no shift lands in a gap of the recording.
    samples = np.arange(len(clock))
    shifts = np.linspace(0, len(clock), _SHIFTS, endpoint=False)[:, np.newaxis]
    shifted = np.interp(at[inside], clock, samples) + shifts
    means = np.abs(np.interp(shifted, samples, state, period=len(clock))).mean(axis=1)
    return table.assign(chance=np.median(means), p=np.mean(means <= means[0] + 1e-12))


def _normalised(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Both components as one complex number, whose root mean square is 1."""
    return (first + 1j * second) * (1 / (np.sqrt(np.mean(first**2 + second**2)) or np.nan))


def _still(session: Prepared) -> np.ndarray:
    hand = require_hand(session.hand)
    speed = np.abs(hand.velocity)
    still = speed <= _STILL * np.nanquantile(speed, 0.99)
    changes = np.flatnonzero(np.diff(still, prepend=False, append=False)).reshape(-1, 2)
    spans = hand.time[changes - np.array([0, 1])]
    return spans[spans[:, 1] - spans[:, 0] >= _SHORTEST_HOLD]


def _whole(session: Prepared) -> Window:
    binned, half = session.recording.rates.index, session.activity.bin_width / 2
    if len(binned):
        return binned.min() - half, binned.max() + half
    return session.activity.observed.min(), session.activity.observed.max()

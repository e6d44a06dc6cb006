"""Lags that mean something. The best score of a search is not always a peak."""

from typing import NamedTuple

import numpy as np

from brianreach.analysis.firing.lagged_bins import LAG_STEP, best_lag, best_place
from brianreach.analysis.stats.resampling import interval

CONSTANT = "the activity does not vary in time"
AT_EDGE = "the best fit lies at the edge of the lags that could be searched; --lags widens them"
TIED = "the fit is the same at every lag"
OPPOSED = "the activity falls with speed more than it rises, so no lag matches them well"
#: Activity is kept in single precision, so differences below this share of it are rounding.
ROUNDING = 1e-5
FEWEST_UNITS_TESTED, _CLEARLY = 10, 3.0  # standard errors


class Peaks(NamedTuple):
    """Lags and their scores, and why a lag is NaN where it is."""

    lag: np.ndarray
    score: np.ndarray
    reason: np.ndarray

    def unless(self, wrong: np.ndarray | np.bool_, reason: str) -> "Peaks":
        """Without the lags that are `wrong`. An earlier reason stands."""
        new = wrong & (self.reason == "")
        return Peaks(
            np.where(new, np.nan, self.lag), self.score, np.where(new, reason, self.reason)
        )


def peaks(scores: np.ndarray, lags: np.ndarray) -> Peaks:
    """The best lag along the last axis, if a lower score lies on each side of it.

    The score is the best in any case. A single lag was chosen and not searched for, so it stays.

    >>> peaks(np.array([[1.0, 3, 2], [1, 2, 3]]), np.array([0, 0.1, 0.2])).lag.tolist()
    [0.1, nan]
    """
    lag, best = best_lag(scores, lags)
    padded = np.pad(scores, [(0, 0)] * (scores.ndim - 1) + [(1, 1)], constant_values=np.nan)
    beside = np.take_along_axis(padded, best_place(scores)[..., np.newaxis] + [0, 2], axis=-1)
    found = Peaks(lag, best, np.where(np.isnan(best), CONSTANT, ""))
    tied = best + best_lag(-scores, lags)[1] <= ROUNDING * np.abs(best)
    found = found.unless(tied & (np.isfinite(scores).sum(axis=-1) > 1), TIED)
    return found.unless(np.isnan(beside).any(axis=-1) & (len(lags) > 1), AT_EDGE)


def speed_peaks(r: np.ndarray, lags: np.ndarray, least: float, weak: str) -> Peaks:
    """`peaks` of correlations with speed. Under `least` a peak has no lag, for the reason `weak`.

    Speed has one hump, so activity that dips with it correlates well half a movement away. Neither
    that side lobe nor the edge of the search is the correlation at the true lag: both give NaN.
    """
    found = peaks(r, lags)
    opposed = (best_lag(-r, lags)[1] > found.score) & (len(lags) > 1)
    reason = np.where(opposed, OPPOSED, found.reason)
    lag, score = (np.where(reason == "", values, np.nan) for values in found[:2])
    return Peaks(lag, score, reason).unless(score < least, weak)


def by_chance(agreement: np.ndarray) -> np.bool_:
    """Whether ten or more units, each with a score that noise scatters about 0, might be noise."""
    known = agreement[np.isfinite(agreement)]
    if len(known) < FEWEST_UNITS_TESTED:
        return np.False_
    return known.mean() * np.sqrt(len(known)) < _CLEARLY * known.std(ddof=1)


def within_noise(halves: np.ndarray, shapes: np.ndarray, level: float) -> np.bool_:
    """Whether two halves of the trials together hold no more of some shapes than they differ by.

    `halves` is (2, units, directions, bins), and `shapes` is (shapes, directions, bins). It is an
    F test, in which each direction gives its own estimate of the noise. At the best of many lags,
    noise passes about ten times as often as `level` says.
    """
    from scipy.special import fdtri

    seen = np.isfinite(halves).all(axis=(0, 2, 3))
    first, second = np.einsum("hudb,sdb->husd", halves[:, seen], shapes)
    signal, noise = ((first + second).sum(axis=-1) ** 2).sum(), ((first - second) ** 2).sum()
    # Satterthwaite's degrees of freedom, since a shape may weigh some directions more.
    weights = (shapes**2).sum(axis=-1)
    freedom = (weights.sum(axis=1) ** 2 / (weights**2).sum(axis=1)).sum()
    return signal < noise * fdtri(seen.sum() * len(shapes), seen.sum() * freedom, 1 - level)


def lag_interval(
    lag: float, resampled: np.ndarray, lags: np.ndarray, units: int
) -> tuple[float, float]:
    """The 95% interval of a lag that was measured, from the scores (resamples, lags) of `units`."""
    if np.isnan(lag):
        return np.nan, np.nan
    return interval(best_lag(resampled, lags)[0], units, LAG_STEP)

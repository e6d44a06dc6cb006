"""The bootstraps and the test that the intervals and p values share."""

import numbers

import numpy as np
from numpy.typing import ArrayLike

from brianreach.errors import ParameterError

MOST_RESAMPLES = 10_000


def checked_resamples(resamples: int) -> int:
    """A usable number of resamples, or the error that names the range."""
    if not (isinstance(resamples, numbers.Integral) and 0 <= resamples <= MOST_RESAMPLES):
        raise ParameterError(
            f"resamples must be a whole number from 0 to {MOST_RESAMPLES}, not {resamples!r}"
        )
    return resamples


def trial_weights(directions: np.ndarray, resamples: int, seed: int) -> np.ndarray:
    """How often each trial is drawn in each resample, within its direction: (resamples, trials).

    Of n trials, n - 1 are drawn. Drawing n would understate the variance of their mean by
    (n - 1) / n, which matters with the paper's five repeats.
    """
    rng = np.random.default_rng(seed)
    weights = np.zeros((resamples, len(directions)))
    for target in np.unique(directions):
        members = np.flatnonzero(directions == target)
        chances = np.full(len(members), 1 / len(members))
        weights[:, members] = rng.multinomial(max(len(members) - 1, 1), chances, size=resamples)
    return weights


def mean_above_zero(values: np.ndarray) -> np.ndarray:
    """The p value of a one-sided t test along the last axis, over what is not NaN."""
    from scipy.special import stdtr

    count = np.isfinite(values).sum(axis=-1)
    count = np.where(count > 2, count, np.nan)
    mean = np.nansum(values, axis=-1) / count
    variance = np.nansum((values - mean[..., np.newaxis]) ** 2, axis=-1) / (count - 1)
    return stdtr(count - 1, -mean / np.sqrt(variance / count + 1e-300))


def unit_counts(units: int, resamples: int, seed: int) -> np.ndarray:
    """How often each unit is drawn: a first row of ones, then a row for each resample."""
    chances = np.full(units, 1 / units)
    drawn = np.random.default_rng(seed).multinomial(units, chances, checked_resamples(resamples))
    return np.vstack([np.ones(units), drawn])


def widening(freedom: ArrayLike) -> np.ndarray:
    """Student's t over the normal's 1.96, since a bootstrap takes the scatter it sees as exact."""
    from scipy.special import ndtri, stdtrit

    return stdtrit(freedom, 0.975) / ndtri(0.975)


def interval(draws: np.ndarray, cases: float = np.inf, step: float = 0.0) -> tuple[float, float]:
    """The 95% interval from resampled values; NaN if there are none, or only one case to draw.

    It is their middle 95%, widened as a t interval is where few `cases` were drawn from. A value
    on a grid stands for all within half a `step` of it.
    """
    if not len(draws := draws[np.isfinite(draws)]) or cases < 2:
        return np.nan, np.nan
    ends = np.quantile(draws, [0.025, 0.975])
    extra = np.ptp(ends) * (widening(cases - 1) / np.sqrt(1 - 1 / cases) - 1) + step
    return float(ends[0] - extra / 2), float(ends[1] + extra / 2)

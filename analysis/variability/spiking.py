"""How regularly units fire, and how much of their noise they share."""

import numpy as np

from brianreach.analysis.firing.event_windows import Window
from brianreach.analysis.observation import holds
from brianreach.analysis.variability.onset_bins import RATE_WINDOW, OnsetBins
from brianreach.errors import DataError

FANO_WINDOW = (-0.1, 0.3)
_FEWEST_INTERVAL_PAIRS = 10


def ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """One over the other; NaN, without a warning, unless the other is above 0."""
    return above / np.where(below > 0, below, np.nan)


def count_moments(bins: OnsetBins, window: Window, joined: int) -> tuple[np.ndarray, np.ndarray]:
    """Mean and variance of counts over each condition's trials: (conditions, bins, units)."""
    bins.require(repeats=2)
    counts = bins.counts(window, joined)
    variances = [counts[group].var(axis=0, ddof=1) for group in bins.groups]
    return bins.means(counts), np.array(variances)


def fano_factors(bins: OnsetBins, window: Window = FANO_WINDOW, joined: int = 2) -> np.ndarray:
    """Each unit's variance of counts over their mean, both summed over conditions and windows."""
    means, variances = count_moments(bins, window, joined)
    return ratio(variances.sum(axis=(0, 1)), means.sum(axis=(0, 1)))


def cv2s(bins: OnsetBins) -> np.ndarray:
    """Each unit's mean of ``2 |a - b| / (a + b)`` over neighbouring intervals (Holt et al. 1996).

    It is taken over whole trials, since slow changes of rate leave it alone. A clock gives 0, and
    a Poisson process 1.
    """
    if bins.trains is None or bins.observed is None:
        raise DataError("it takes spike times, and the activity is binned")
    found = np.full(len(bins.trains), np.nan)
    for unit, (train, observed) in enumerate(zip(bins.trains, bins.observed, strict=True)):
        first, last = train.searchsorted(bins.spans.T)
        pairs = np.maximum(last - first - 2, 0)
        ends = pairs.cumsum()
        at = (first - ends + pairs).repeat(pairs) + np.arange(ends[-1])
        at = at[holds(observed, train[at], train[at + 2])]  # a gap is no interval
        if len(at) >= _FEWEST_INTERVAL_PAIRS:
            one, two, three = train.take(at), train[1:].take(at), train[2:].take(at)
            found[unit] = 2 * abs(one + three - 2 * two) @ (1 / (three - one + 1e-12)) / len(at)
    if np.isnan(found).all():
        raise DataError("no unit has enough intervals between spikes")
    return found


def standard_noise(bins: OnsetBins, window: Window = RATE_WINDOW) -> np.ndarray:
    """Rates less their condition's mean, as columns of length 1; NaN for a unit without noise."""
    bins.require(repeats=2, units=2)
    rates = bins.mean_rates(window)
    noise = bins.residuals(rates)
    length = np.linalg.norm(noise, axis=0)
    return ratio(noise, np.where(length > 1e-5 * np.linalg.norm(rates, axis=0), length, 0))


def mean_correlations(bins: OnsetBins) -> np.ndarray:
    """Each unit's mean noise correlation with the others."""
    noise = standard_noise(bins)
    if (others := np.isfinite(noise[0]).sum() - 1) < 1:
        raise DataError("the activity is the same in every trial of a condition")
    return (np.nansum(noise, axis=1) @ noise - 1) / others

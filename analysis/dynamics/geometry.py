"""The dimensions of a population's trial means, with the noise of those means left out.

Noise in independent shares of the trials does not covary, so their products hold signal alone.
"""

import numpy as np

from brianreach.analysis.firing.event_windows import Window
from brianreach.analysis.variability.onset_bins import BIN, WINDOW, OnsetBins, bins_in, shared
from brianreach.errors import DataError

#: Each unit is divided by its range plus this many spikes/s (Churchland et al. 2012).
SOFTENING = 5.0
_SMOOTHING = 0.03  # a Gaussian's SD, in seconds
_LEAST_RELIABILITY = 0.05
BY_CONDITION, IN_TIME = "between conditions", "in time"
_AXES = {BY_CONDITION: 1, IN_TIME: 2}


def scales(means: np.ndarray) -> np.ndarray:
    """What each unit of (conditions, bins, units) is divided by."""
    return np.ptp(means, axis=(0, 1)) + SOFTENING


def shares(bins: OnsetBins, parts: int, window: Window = WINDOW) -> np.ndarray:
    """Scaled and centred means of independent shares: (parts, conditions, bins, units)."""
    bins.require(repeats=parts, directions=2, units=2)
    rates = bins.within(window)
    means = np.array([bins.means(rates, part, parts) for part in range(parts)])
    return (means - means.mean(axis=(1, 2), keepdims=True)) / scales(bins.means(rates))


@shared
def require_signal(
    bins: OnsetBins, window: Window = WINDOW, varying: tuple[str, ...] = ()
) -> np.ndarray:
    """The two halves' `shares`, unless they agree no better than noise would.

    Only what differs along each of `varying`, which are keys of `_AXES`, counts.
    """
    halves = shares(bins, 2, window)
    for name in varying:
        halves = halves - halves.mean(axis=_AXES[name], keepdims=True)
    first, second = halves
    least = max(_LEAST_RELIABILITY, 4 / np.sqrt(first.size))
    if not np.vdot(first, second) > least * np.linalg.norm(first) * np.linalg.norm(second) + 1e-9:
        what = f"no change {' and '.join(varying)}" if varying else "nothing"
        raise DataError(f"the trial means hold {what} that repeats in both halves of the trials")
    return halves


def condition_independent_share(bins: OnsetBins) -> float:
    """The share of the signal's variance that is the same for every condition."""
    first, second = require_signal(bins)
    common = len(first) * np.vdot(first.mean(axis=0), second.mean(axis=0))
    return float(np.clip(common / np.vdot(first, second), 0, 1))


def participation_ratio(bins: OnsetBins) -> float:
    """``trace(C)² / trace(C²)`` of the signal's covariance C, from four independent quarters."""
    quarters = shares(bins, 4)
    require_signal(bins)
    quarters = quarters.reshape(4, -1, quarters.shape[-1])
    above = below = 0.0
    for a, b, c, d in ((0, 1, 2, 3), (0, 2, 1, 3), (0, 3, 1, 2)):
        one, other = quarters[a] @ quarters[b].T, quarters[c] @ quarters[d].T
        above += np.trace(one) * np.trace(other)
        below += np.vdot(one + one.T, other + other.T) / 4
    if not (above > 0 and below > 0):
        raise DataError("the trial means are too noisy to count dimensions in")
    return float(above / below)


def signal_spectrum(bins: OnsetBins, count: int = 20) -> np.ndarray:
    """The share of the signal's variance in each of the first principal components.

    One half of the trials gives the components, and the product of both halves their variance.
    """
    halves = require_signal(bins).reshape(2, -1, len(bins.units))
    found = []
    for first, second in (halves, halves[::-1]):
        vectors = np.linalg.eigh(first @ first.T)[1][:, ::-1][:, : min(count, len(bins.units))]
        found.append(((vectors.T @ first) * (vectors.T @ second)).sum(axis=1))
    return np.mean(found, axis=0) / np.vdot(*halves)


@shared
def smoothed_means(bins: OnsetBins, window: Window) -> np.ndarray:
    """Scaled trial means (conditions, bins, units) in part of `WINDOW`, smoothed by 30 ms."""
    bins.require(repeats=1, directions=2)
    means = bins.means(bins.within(WINDOW))
    steps = np.arange(means.shape[1])
    kernel = np.exp(-0.5 * ((steps[:, np.newaxis] - steps) * BIN / _SMOOTHING) ** 2)
    means = kernel / kernel.sum(axis=1, keepdims=True) @ means
    first, kept = bins_in(WINDOW).start, bins_in(window)
    return (means / scales(means))[:, kept.start - first : kept.stop - first]


def principal_scores(states: np.ndarray, count: int) -> np.ndarray:
    """States (conditions, bins, units) in their first `count` principal components."""
    flat = states.reshape(-1, states.shape[-1])
    flat = flat - flat.mean(axis=0)
    variances, vectors = np.linalg.eigh(flat @ flat.T)
    variances, vectors = variances[::-1][:count], vectors[:, ::-1][:, :count]
    if not variances[0] > 1e-12:
        raise DataError("the activity does not vary")
    real = variances > 1e-10 * variances[0]
    return (vectors[:, real] * np.sqrt(variances[real])).reshape(*states.shape[:-1], -1)

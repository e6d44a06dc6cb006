"""Whether units are tuned, and how far their preferred directions turn during a reach."""

import numpy as np

from brianreach.analysis.encoding.cosine import fit_cosines
from brianreach.analysis.firing.event_windows import Window
from brianreach.analysis.stats.circular import angle_difference, direction_of
from brianreach.analysis.stats.regression import Fit
from brianreach.analysis.stats.smoothing import signed_sqrt
from brianreach.analysis.variability.onset_bins import RATE_WINDOW, OnsetBins
from brianreach.errors import DataError

EARLY, LATE = (-0.2, 0.0), (0.1, 0.3)
_TUNED_BELOW, _FEWEST_TURNS = 0.01, 5
_SLIGHT_DEG, _BEYOND_NOISE = 10, 0.001


def anova(bins: OnsetBins, window: Window = RATE_WINDOW) -> tuple[np.ndarray, np.ndarray]:
    """F and p of each unit's root rate against direction."""
    from scipy.special import fdtrc

    bins = bins.by_direction
    bins.require(repeats=2, directions=2)
    values = signed_sqrt(bins.mean_rates(window))
    within = (bins.residuals(values) ** 2).sum(axis=0)
    between = np.maximum(((values - values.mean(axis=0)) ** 2).sum(axis=0) - within, 0)
    above, below = len(bins.groups) - 1, len(values) - len(bins.groups)
    f = between / above / (within / below + 1e-12)
    return f, fdtrc(above, below, f)


def tuned(bins: OnsetBins, window: Window = RATE_WINDOW) -> np.ndarray:
    """Whether each unit's ANOVA gives p < 0.01."""
    return anova(bins, window)[1] < _TUNED_BELOW


def cosines(bins: OnsetBins, window: Window = RATE_WINDOW) -> Fit:
    """Eq. 3 of Moran & Schwartz, fitted to the root of each direction's mean rate."""
    bins = bins.by_direction
    bins.require(repeats=1, directions=4)
    return fit_cosines(bins.targets, signed_sqrt(bins.means(bins.mean_rates(window))))


def turns(bins: OnsetBins) -> np.ndarray:
    """Degrees from the early to the late preferred direction; NaN unless tuned in both."""
    both = tuned(bins, EARLY) & tuned(bins, LATE)
    if both.sum() < _FEWEST_TURNS:
        raise DataError(f"fewer than {_FEWEST_TURNS} units are tuned both before and after onset")
    early, late = (direction_of(*cosines(bins, at).coefficients.T[1:]) for at in (EARLY, LATE))
    return np.where(both, angle_difference(late, early), np.nan)


def median_turn(bins: OnsetBins) -> float:
    """The median size of `turns`, unless it is large and yet might be only their noise."""
    from scipy.special import chdtri

    known = np.isfinite(sizes := np.abs(turns(bins)))
    sizes, noise = sizes[known], np.hypot(*(_scatter(bins, at)[known] for at in (EARLY, LATE)))
    turn = float(np.median(sizes))
    if turn > _SLIGHT_DEG and np.sum((sizes / noise) ** 2) < chdtri(len(sizes), _BEYOND_NOISE):
        raise DataError("preferred directions are too uncertain to tell whether they turn")
    return turn


def _scatter(bins: OnsetBins, window: Window) -> np.ndarray:
    """The standard error of each unit's preferred direction, in degrees."""
    bins = bins.by_direction
    noise = bins.residuals(signed_sqrt(bins.mean_rates(window))).std(axis=0, ddof=len(bins.groups))
    slope = noise * np.sqrt(2 * sum(1 / len(group) for group in bins.groups)) / len(bins.groups)
    return np.degrees(np.arctan2(slope + 1e-9, np.hypot(*cosines(bins, window).coefficients.T[1:])))

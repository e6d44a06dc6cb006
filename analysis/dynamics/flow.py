"""How a population's state moves: rotations (jPCA) and tangling."""

from typing import NamedTuple

import numpy as np

from brianreach.analysis.dynamics.geometry import (
    BY_CONDITION,
    IN_TIME,
    WINDOW,
    principal_scores,
    require_signal,
    smoothed_means,
)
from brianreach.analysis.variability.onset_bins import BIN, OnsetBins, bins_in, shared
from brianreach.errors import DataError

FLOW_WINDOW = (-0.15, 0.25)
_ROTATION_COMPONENTS, _TANGLING_COMPONENTS = 6, 8


class RotationFit(NamedTuple):
    """The r2 of the skew-symmetric fit, that over the free fit's, and the main plane.

    `frequency` is in Hz, and `plane` holds the states as x + iy: (conditions, bins).
    """

    r2: float
    ratio: float
    frequency: float
    plane: np.ndarray


def rotating_states(bins: OnsetBins) -> np.ndarray:
    """What jPCA is given: smoothed means, less their mean over conditions."""
    bins.require(repeats=2, directions=3, units=_ROTATION_COMPONENTS)
    require_signal(bins, WINDOW, (BY_CONDITION, IN_TIME))
    states = smoothed_means(bins, FLOW_WINDOW)
    return states - states.mean(axis=0)


@shared
def rotations(bins: OnsetBins) -> RotationFit:
    """`fit_rotations` of the `rotating_states`."""
    return fit_rotations(rotating_states(bins))


def fit_rotations(states: np.ndarray) -> RotationFit:
    """jPCA (Churchland et al. 2012) of (conditions, bins, units), in six components.

    As published, each change is paired with the state before it: paired with the state half way
    through it, any steady noise would look like rotation. The main plane has the greatest variance
    times frequency squared, since the fastest one can be pure noise.
    """
    scores = principal_scores(states, _ROTATION_COMPONENTS)
    size = scores.shape[-1]
    state = scores[:, :-1].reshape(-1, size)
    change = np.diff(scores, axis=1).reshape(-1, size) / BIN
    if size < 2 or not (total := (change**2).sum()) > 1e-12:
        raise DataError("the differences between conditions do not change in time")
    # The best skew M solves S M + M S = B - B', which is diagonal in the eigenvectors of S.
    variances, axes = np.linalg.eigh(state.T @ state)
    moments = axes.T @ state.T @ change @ axes
    sums = variances[:, np.newaxis] + variances + 1e-12 * variances[-1]
    skew = axes @ ((moments - moments.T) / sums) @ axes.T
    free = np.linalg.lstsq(state, change, rcond=None)[0]
    r2, free_r2 = (float(1 - ((change - state @ fit) ** 2).sum() / total) for fit in (skew, free))
    speeds, planes = np.linalg.eigh(-1j * skew)
    weight = (np.abs(state @ planes) ** 2).sum(axis=0) * speeds**2
    main = int(np.where(speeds >= 0, weight, -1).argmax())
    plane = np.sqrt(2) * scores @ planes[:, main]
    ratio = r2 / free_r2 if free_r2 > 1e-12 else np.nan
    return RotationFit(r2, ratio, _frequency(plane), plane)


def _frequency(plane: np.ndarray) -> float:
    """Turns a second. The fit's own eigenvalue is sin(angle) / BIN, and too low for fast turns."""
    middle, change = (plane[:, 1:] + plane[:, :-1]) / 2, np.diff(plane)
    # On a circle, a step's length is 2 tan(angle / 2) times the radius of its midpoint.
    angle = 2 * np.arctan2(abs(np.vdot(middle, change).imag), 2 * np.vdot(middle, middle).real)
    return float(angle / (2 * np.pi * BIN))


def tangling_of(states: np.ndarray) -> np.ndarray:
    """Russo et al. 2018's Q at each step of (conditions, bins, dimensions).

    It is high where like states are followed by unlike changes. Epsilon is a tenth of the variance.
    """
    state = states[:, :-1].reshape(-1, states.shape[-1])
    change = np.diff(states, axis=1).reshape(state.shape) / BIN
    apart, unlike = (((each[:, np.newaxis] - each) ** 2).sum(axis=-1) for each in (state, change))
    return (unlike / (apart + 0.1 * state.var(axis=0).sum())).max(axis=1)


def neural_and_hand_tangling(bins: OnsetBins) -> tuple[np.ndarray, np.ndarray]:
    """Q of the population's first eight components, and of the hand's mean velocity."""
    bins.require(repeats=2, directions=2, units=_TANGLING_COMPONENTS)
    velocity = bins.mean_motion()[0][:, bins_in(FLOW_WINDOW)]
    if np.isnan(velocity).any():
        raise DataError("the hand was not recorded from -0.15 to 0.25 s of onset")
    require_signal(bins, WINDOW, (IN_TIME,))
    neural = principal_scores(smoothed_means(bins, FLOW_WINDOW), _TANGLING_COMPONENTS)
    return tangling_of(neural), tangling_of(np.stack([velocity.real, velocity.imag], axis=-1))


def tangling_ratio(bins: OnsetBins) -> float:
    """The 90th percentile of the population's tangling, over that of the hand's velocity."""
    neural, hand = np.percentile(neural_and_hand_tangling(bins), 90, axis=1)
    return float(neural / hand)

"""Means that pass over what was not observed."""

import numpy as np
from numpy.typing import ArrayLike


def known_mean(values: np.ndarray, axis: int = 0) -> np.ndarray:
    """The mean of what is not NaN; NaN, without a warning, where nothing is."""
    known = ~np.isnan(values)
    count = known.sum(axis=axis)
    return np.where(known, values, 0).sum(axis=axis) / np.where(count, count, np.nan)


def enough_known(values: ArrayLike) -> bool:
    """Whether at least a third are not NaN. The median of fewer would pass for that of all."""
    missing = np.isnan(np.asarray(values, dtype=float))
    return bool(3 * (~missing).sum() >= missing.size)


def direction_means(
    directions: np.ndarray, rates: np.ndarray, weights: np.ndarray | float = 1.0
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct directions, and each unit's mean rate and number of trials in each."""
    targets = np.unique(directions)
    members = (directions == targets[:, np.newaxis]) * np.asarray(weights, dtype=float)
    known = np.isfinite(rates)
    if known.all():
        counts = np.repeat(members.sum(axis=1, keepdims=True), rates.shape[1], axis=1)
    else:
        counts, rates = members @ known, np.where(known, rates, 0)
    return targets, members @ rates * (1 / np.where(counts > 0, counts, np.nan)), counts


def direction_sems(directions: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """The standard error of each of the `direction_means`; NaN with under two trials."""
    targets, means, counts = direction_means(directions, rates)
    squares = (rates - means[np.searchsorted(targets, directions)]) ** 2
    return np.sqrt(
        direction_means(directions, squares)[1] / np.where(counts > 1, counts - 1, np.nan)
    )

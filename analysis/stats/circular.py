"""Directions: differences, groups, and the Rayleigh test."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

#: More directions than this, unless they repeat or are evenly spaced, are not a set of targets.
MOST_TARGETS = 16
_CLUSTER_GAP_DEG, _CLUSTER_WIDTH_DEG = 12.0, 30.0


class Rayleigh(NamedTuple):
    """The result of the Rayleigh test, from `rayleigh`.

    Attributes
    ----------
    z, p
        The statistic, ``n * resultant**2``, and its p value. A small p says that the directions
        cluster on one side of the circle.
    n
        The number of directions that were tested. If it is 0, the other values are NaN.
    resultant, mean_direction_deg
        The mean resultant length, from 0 to 1, and the circular mean in degrees.
    """

    z: float
    p: float
    n: int
    resultant: float
    mean_direction_deg: float


def direction_of(x: ArrayLike, y: ArrayLike) -> np.ndarray:
    """The direction of vectors, in [0, 360) degrees."""
    return np.degrees(np.arctan2(y, x)) % 360 % 360  # the first can round up to 360


def angle_difference(first_deg: ArrayLike, second_deg: ArrayLike) -> np.ndarray:
    """The signed difference between two directions, taken the short way round the circle.

    Parameters
    ----------
    first_deg, second_deg
        Directions in degrees, as numbers or arrays.

    Returns
    -------
    ndarray
        The first minus the second, from -180 to 180 degrees. Positive is anticlockwise.

    Examples
    --------
    >>> float(angle_difference(10, 350))
    20.0
    """
    return (np.asarray(first_deg, float) - np.asarray(second_deg, float) + 180) % 360 - 180


def resultant(angles_deg: ArrayLike) -> complex:
    """The mean of unit vectors at these angles, as x + iy; NaN if there are none."""
    angles = np.radians(np.asarray(angles_deg, dtype=float))
    return complex(np.exp(1j * angles).mean()) if angles.size else np.nan


def circular_sd(angles_deg: ArrayLike) -> float:
    """The circular standard deviation, in degrees."""
    return float(np.degrees(np.sqrt(-2 * np.log(min(abs(resultant(angles_deg)), 1)))))


def rayleigh(directions_deg: ArrayLike) -> Rayleigh:
    """The Rayleigh test of whether directions, such as preferred directions, are uniform.

    Parameters
    ----------
    directions_deg
        Directions in degrees. NaN is left out.

    Returns
    -------
    Rayleigh
        The statistic, its p value by Zar's approximation, and the mean direction.

    Examples
    --------
    >>> round(rayleigh([0, 90, 180, 270]).p, 3)
    1.0
    """
    angles = np.asarray(directions_deg, dtype=float).ravel()
    angles = angles[np.isfinite(angles)]
    if not (n := len(angles)):
        return Rayleigh(np.nan, np.nan, 0, np.nan, np.nan)
    total = n * resultant(angles)
    length = float(abs(total))
    p = float(np.exp(np.sqrt(1 + 4 * n + 4 * (n**2 - length**2)) - (1 + 2 * n)))
    mean = float(direction_of(total.real, total.imag))
    return Rayleigh(length**2 / n, min(p, 1.0), n, length / n, mean)


def group_directions(directions_deg: ArrayLike) -> np.ndarray:
    """The direction of the target that each trial belongs to.

    Directions that repeat, or are evenly spaced, are targets already. Others are measurements,
    which `cluster_directions` gathers.
    """
    directions = np.round(np.asarray(directions_deg, dtype=float), 6) % 360
    known = directions[np.isfinite(directions)]
    distinct = np.unique(known)
    if len(distinct) <= max(MOST_TARGETS, len(known) / 3) or np.ptp(np.diff(distinct)) < 1e-3:
        return directions
    return cluster_directions(directions)


def few_directions(directions: np.ndarray) -> np.ndarray:
    """Directions as they are, or in 16 sectors if there are more than that."""
    if len(np.unique(directions[np.isfinite(directions)])) <= MOST_TARGETS:
        return directions
    sector = 360 / MOST_TARGETS
    return np.floor(directions / sector + 0.5) * sector % 360


def cluster_directions(directions_deg: ArrayLike) -> np.ndarray:
    """Each measured direction replaced by the mean of its cluster, or else of its sector."""
    directions = np.array(directions_deg, dtype=float) % 360
    known = np.isfinite(directions)
    if known.any():
        labels = _separate_clusters(directions[known])
        labels = _sectors(directions[known]) if labels is None else labels
        angles = np.radians(directions[known])
        means = direction_of(*(np.bincount(labels, part(angles)) for part in (np.cos, np.sin)))
        directions[known] = np.round(means[labels], 6) % 360
    return directions


def _separate_clusters(directions: np.ndarray) -> np.ndarray | None:
    """Labels, if clear gaps part the directions into narrow clusters of like size."""
    ordered = np.sort(directions)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    wide = np.flatnonzero(gaps > _CLUSTER_GAP_DEG)
    if not len(wide):
        return None
    widths = (np.roll(ordered[wide], -1) - ordered[wide] - gaps[wide] + 1e-9) % 360
    labels = np.searchsorted(ordered[wide], directions) % len(wide)
    sizes = np.bincount(labels)
    strays = sizes.min() == 1 and np.median(sizes) > 3
    return None if widths.max() > _CLUSTER_WIDTH_DEG or strays else labels


def _sectors(directions: np.ndarray) -> np.ndarray:
    """Labels from the ring of evenly spaced targets that fits best; eight if none fits."""
    rings = np.arange(4, MOST_TARGETS + 1)
    fits = np.exp(1j * np.outer(rings, np.radians(directions))).mean(axis=1)
    best = int(np.argmax(abs(fits)))
    count, turn = rings[best], np.angle(fits[best]) / (2 * np.pi)
    if abs(fits[best]) < max(0.3, 2.5 / np.sqrt(len(directions))):
        count, turn = 8, 0.0
    return np.round(directions * count / 360 - turn).astype(int) % count

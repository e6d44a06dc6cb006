"""Whether a population prepares a reach in the same dimensions in which it makes it."""

from typing import NamedTuple

import numpy as np

from brianreach.analysis.dynamics.geometry import scales
from brianreach.analysis.movement.reaches import column
from brianreach.analysis.populations import chosen_session
from brianreach.analysis.prepared import Names, Prepared
from brianreach.analysis.recording import Recording
from brianreach.analysis.variability.cutting import onset_bins, rates_between
from brianreach.analysis.variability.onset_bins import BIN, OnsetBins
from brianreach.errors import DataError

_MOVEMENT = (-0.05, 0.25)
_LATENCY, _MOST_BINS = 0.1, 6  # seconds after the target that are passed over; bins before go
_DIMENSIONS, _SHUFFLES, _RANDOM_SUBSPACES, _LEAST_VARIANCE = 10, 199, 50, 0.01


class Overlap(NamedTuple):
    """The overlap of the preparatory and movement subspaces, from `subspace_overlap`.

    Attributes
    ----------
    overlap
        The alignment index, from 0 (orthogonal) to 1 (the same subspace).
    preparatory_variance
        The variance between conditions in the delay, divided by that in the movement.
    reason
        Why the overlap is NaN, if it is.
    chance
        The overlap of random axes that follow the covariance of both epochs together, which is the
        baseline of Elsayed et al. 2016. An overlap below it is more orthogonal than chance.
    floor
        The overlap of axes that point in any direction at random. Components that hold only noise
        are such axes, so exactly orthogonal subspaces give up to about this value, and not 0.
    """

    overlap: float
    preparatory_variance: float = np.nan
    reason: str = ""
    chance: float = np.nan
    floor: float = np.nan

    def __float__(self) -> float:
        return self.overlap


def subspace_overlap(
    recording: Recording, *, population: Names = None, seed: int = 0, condition: Names = None
) -> Overlap:
    """The cross-validated alignment index of the preparatory and movement subspaces.

    The index (Elsayed et al. 2016) is the preparatory variance that the movement's first ten
    principal components capture, divided by what preparation's own first ten capture. With under 40
    units, there is one component for every four units.

    Preparation is up to 0.3 s before ``go``, and movement is -0.05 to 0.25 s of onset. The mean
    over conditions is subtracted from both. One third of the trials gives the components, and the
    covariance between the other two thirds gives the variance.

    Parameters
    ----------
    recording
        It needs eight or more units, three trials in each of three or more conditions, and a delay
        of at least 0.15 s from ``target_on`` to ``go``.
    seed
        The random seed of the shuffles, and of the axes that give the chance level.
    population, condition
        As for `prepare`, except that the default population is ``motor`` if there is one.

    Returns
    -------
    Overlap
        The index and its chance level. Noise looks orthogonal to anything, so the index is NaN
        unless the delay's activity tells conditions apart (p < 0.01, by shuffling) and has at least
        1% of the movement's variance.
    """
    session = chosen_session(recording, population, condition)
    try:
        return _overlap(*_epochs(session), np.random.default_rng(seed))
    except DataError as error:
        return Overlap(np.nan, reason=str(error))


def _epochs(session: Prepared) -> tuple[OnsetBins, np.ndarray, np.ndarray]:
    """Trials with a delay, and their scaled rates in preparation and in movement."""
    bins = onset_bins(session)
    if bins.shift:
        raise DataError("the trials have no movement onsets")
    shown, go = (column(session.trials, name)[bins.rows] for name in ("target_on", "go"))
    room = np.floor((go - shown - _LATENCY) / BIN + 1e-6)
    if not (room >= 1).any():
        raise DataError("there is no delay of 0.15 s or more between target_on and go")
    count = int(min(np.median(room[room >= 1]), _MOST_BINS))
    delay = rates_between(session, bins, go[:, np.newaxis] + BIN * np.arange(-count, 1))
    trials = np.flatnonzero((room >= count) & np.isfinite(delay).any(axis=2).all(axis=1))
    units = np.flatnonzero(np.isfinite(delay[trials]).all(axis=(0, 1)))
    if not len(trials):
        raise DataError("firing was not recorded in the delay")
    bins, delay = bins.take(trials, units), delay[trials][..., units].astype(float)
    bins.require(repeats=3, directions=3, units=8)
    moving = bins.within(_MOVEMENT)
    scale = scales(bins.means(np.concatenate([delay, moving], axis=1)))
    return bins, delay / scale, moving / scale


def _overlap(
    bins: OnsetBins, delay: np.ndarray, moving: np.ndarray, rng: np.random.Generator
) -> Overlap:
    def thirds(rates: np.ndarray) -> np.ndarray:
        means = np.array([bins.means(rates, part, 3) for part in range(3)])
        return (means - means.mean(axis=1, keepdims=True)).reshape(3, -1, len(bins.units))

    epochs = preparing, _ = thirds(delay), thirds(moving)
    before, during = (np.vdot(each, np.roll(each, 1, axis=0)) / each.size for each in epochs)
    if not (during > 0 and _tells_directions(bins, moving, rng)):
        raise DataError("activity in the movement does not tell directions apart")
    share = float(max(before, 0) / during)
    if share < _LEAST_VARIANCE or not _tells_directions(bins, delay, rng):
        return Overlap(np.nan, share, "there is no preparatory variance, and noise has no subspace")
    # With few units, ten components would span much of everything.
    dimensions = min(_DIMENSIONS, len(bins.units) // 4)
    captured = np.zeros(4)
    for part in range(3):
        one, other = preparing[part - 1], preparing[part - 2]
        for place, epoch in enumerate(epochs):
            axes = np.linalg.svd(epoch[part], full_matrices=False)[2][:dimensions].T
            captured[place] += np.vdot(one @ axes, other @ axes)
        # Random mixtures of the samples have their covariance.
        both = np.vstack([epoch[part] for epoch in epochs])
        mixtures = rng.normal(size=(_RANDOM_SUBSPACES, len(both), dimensions))
        axes = np.linalg.qr(both.T @ mixtures)[0]
        captured[2] += np.vdot(one @ axes, other @ axes) / _RANDOM_SUBSPACES
        captured[3] += np.vdot(one, other) * dimensions / len(bins.units)
    if not captured[0] > 0:
        return Overlap(np.nan, share, "the preparatory activity is too noisy to find its subspace")
    overlap, chance, floor = np.clip(captured[1:] / captured[0], 0, 1).tolist()
    return Overlap(overlap, share, "", chance, floor)


def _tells_directions(bins: OnsetBins, rates: np.ndarray, rng: np.random.Generator) -> bool:
    """Whether trials of one condition are more alike than in every shuffle of the conditions."""
    flat = rates.reshape(len(rates), -1)
    flat = flat - flat.mean(axis=0)
    sizes = np.array([len(group) for group in bins.groups])
    members = (bins.conditions[:, np.newaxis] == np.unique(bins.conditions)) / np.sqrt(sizes)
    labels = np.hstack([members, *(rng.permutation(members) for _ in range(_SHUFFLES))])
    likeness = (flat @ flat.T @ labels * labels).sum(axis=0).reshape(_SHUFFLES + 1, -1).sum(axis=1)
    return bool(likeness[0] > likeness[1:].max() + 1e-9)

"""The population vector, the optimal linear estimator and the velocity Kalman filter.

All three fit ``counts = baseline + tuning @ velocity`` and then run the same recursion,
``state = memory @ state + weights @ (counts - baseline)``. They differ in the two matrices.
"""

import numbers
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from brianreach.errors import DataError, ParameterError

_FEWEST_BINS = 5
# Twice the F ratio that an untuned unit exceeds one time in twenty.
_TUNED = 6.0


class _Calibration(NamedTuple):
    """Of the units that vary: `tuning` (units, 2), and what it leaves over, (bins, units)."""

    tuning: np.ndarray
    residuals: np.ndarray
    variances: np.ndarray
    velocity: np.ndarray

    def weighted_tuning(self) -> np.ndarray:
        """The tuning, transposed, times the inverse of the noise's covariance: (2, units).

        Correlations are shrunk by units / (units + bins), so that few bins are enough.
        """
        bins, units = self.residuals.shape
        noise = self.residuals.T @ self.residuals / (bins + units)
        noise[np.diag_indices(units)] = self.variances
        sizes = np.sqrt(self.variances)[:, np.newaxis]
        return (linalg.solve(noise / sizes / sizes.T, self.tuning / sizes) / sizes).T


@dataclass(eq=False)
class RecursiveDecoder(ABC):
    """What the three decoders share. `PopulationVectorDecoder` describes the arguments."""

    bin_width: float = 0.02
    _: KW_ONLY
    restore_gain: bool = True

    def __post_init__(self) -> None:
        if not (isinstance(self.bin_width, numbers.Real) and 0 < float(self.bin_width) < np.inf):
            raise ParameterError(f"bin_width must be above 0 s, not {self.bin_width!r}")
        self.gain: float = 1.0
        self.baseline: np.ndarray = np.empty(0)
        self.reset()

    @abstractmethod
    def _matrices(self, calibration: _Calibration) -> tuple[np.ndarray, np.ndarray]:
        """The memory (2, 2) and the weights (2, units)."""

    def fit(self, counts: ArrayLike, velocity: ArrayLike) -> Self:
        """Calibrate the decoder on bins that are in order of time, and return it.

        Parameters
        ----------
        counts
            Spike counts, of shape (bins, units). NaN stands for the unit's mean, and units that
            never vary get no weight.
        velocity
            vx and vy in m/s, of shape (bins, 2). Bins in which it is NaN are left out.
        """
        counts, velocity = checked_data(counts, velocity)
        self._used = used = np.ptp(counts, axis=0) > 1e-9 * np.abs(counts).max(axis=0)
        if not used.any():
            raise DataError("no unit's count varies, so there is nothing to decode from")
        moved, fired = velocity - velocity.mean(axis=0), counts[:, used] - counts[:, used].mean(0)
        tuning = np.linalg.lstsq(moved, fired, rcond=1e-8)[0].T
        residuals = fired - moved @ tuning.T
        variances = residuals.var(axis=0) + 1e-8 * fired.var(axis=0)  # rates may have no noise
        self.memory, weights = self._matrices(_Calibration(tuning, residuals, variances, velocity))
        self.baseline = counts.mean(axis=0)
        self.baseline[used] -= tuning @ velocity.mean(axis=0)
        self.weights = np.zeros((2, len(used)))
        self.weights[:, used] = weights
        self.gain = self._restoring_gain(counts, moved) if self.restore_gain else 1.0
        self.reset()
        return self

    def reset(self) -> None:
        """Start from rest."""
        self._state = np.zeros(2)

    def predict(self, counts: ArrayLike) -> np.ndarray:
        """Return the velocity (vx, vy) in m/s for the next bin.

        Parameters
        ----------
        counts
            Each unit's spike count in that bin. A unit whose count is NaN is ignored.
        """
        counts = np.asarray(counts, dtype=float)
        if not self.baseline.size:
            raise ParameterError("call the decoder's fit before its predict")
        if counts.shape != self.baseline.shape:
            raise DataError(
                f"predict takes one bin's counts of {self.baseline.size} units, "
                f"not shape {counts.shape}"
            )
        change = np.where(np.isfinite(counts), counts - self.baseline, 0.0)
        self._state = self._advance(change)
        return self.gain * self._state

    def to_standard(self) -> None:
        """Switch off `restore_gain`, which only suits closed-loop control, for the next `fit`."""
        self.restore_gain = False

    def _advance(self, change: np.ndarray) -> np.ndarray:
        return self.memory @ self._state + self.weights @ change

    def _restoring_gain(self, counts: np.ndarray, moved: np.ndarray) -> float:
        states = (counts - self.baseline) @ self.weights.T
        for row in range(1, len(states)):
            states[row] += self.memory @ states[row - 1]
        slope = np.sum(states * moved) / np.sum(moved**2)
        return float(1 / slope) if slope > 1e-9 else 1.0


@dataclass(eq=False, kw_only=True)
class _SmoothedDecoder(RecursiveDecoder):
    smoothing: float = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (isinstance(self.smoothing, numbers.Real) and 0 <= float(self.smoothing) < np.inf):
            raise ParameterError(f"smoothing must be at least 0 s, not {self.smoothing!r}")

    @abstractmethod
    def _readout(self, calibration: _Calibration) -> np.ndarray:
        """The weights (2, units) that give the velocity from a single bin."""

    def _matrices(self, calibration: _Calibration) -> tuple[np.ndarray, np.ndarray]:
        kept = np.exp(-self.bin_width / self.smoothing) if self.smoothing else 0.0
        return kept * np.eye(2), (1 - kept) * self._readout(calibration)


class PopulationVectorDecoder(_SmoothedDecoder):
    """The population vector algorithm (PVA) as a BCI decoder of velocity.

    Each unit votes for its preferred direction, so preferred directions that cluster bias the sum.
    A vote is the unit's count minus its baseline, divided by its depth of tuning. So that noise is
    not magnified, untuned units do not vote, and depths below the median are raised to the median.

    Parameters
    ----------
    bin_width
        The width of a bin of spike counts, in seconds.
    restore_gain
        Smoothing and noise shrink the decoded velocity, so that a cursor moves too slowly. If true,
        the output is scaled by one number, `gain`, so that its slope against the true velocity is 1
        in the calibration data. `offline_decoding` switches this off.
    smoothing
        The time constant of an exponential filter on the output, in seconds. 0 is no filter.

    Examples
    --------
    >>> velocity = np.random.default_rng(0).normal(0, 0.1, (50, 2))
    >>> counts = 5 + 10 * velocity @ [[1, 0, -1, 0], [0, 1, 0, -1]]
    >>> decoder = PopulationVectorDecoder(smoothing=0).fit(counts, velocity)
    >>> decoder.predict([6, 7, 4, 3]).round(3).tolist()
    [0.1, 0.2]
    """

    def _readout(self, calibration: _Calibration) -> np.ndarray:
        tuning, _, variances, velocity = calibration
        explained = np.sum(tuning @ np.cov(velocity.T) * tuning, axis=1) * len(velocity)
        tuned = explained > _TUNED * variances
        if not tuned.any():
            return np.zeros_like(tuning.T)
        depths = np.where(tuned, np.hypot(*tuning.T), np.inf)
        scales = depths * np.maximum(depths, np.median(depths[tuned]))
        return 2 / tuned.sum() * tuning.T / scales


class OptimalLinearDecoder(_SmoothedDecoder):
    """The optimal linear estimator (OLE) as a BCI decoder of velocity.

    It is the unbiased linear estimate of least variance, however the preferred directions lie. It
    inverts the tuning by generalised least squares, so noisy and redundant units count for less.

    Parameters
    ----------
    bin_width, restore_gain, smoothing
        As for `PopulationVectorDecoder`. The width and the time constant are in seconds.
    """

    def _readout(self, calibration: _Calibration) -> np.ndarray:
        weighted = calibration.weighted_tuning()
        return np.linalg.pinv(weighted @ calibration.tuning, 1e-10) @ weighted


@dataclass(eq=False, kw_only=True)
class KalmanDecoder(RecursiveDecoder):
    """The velocity Kalman filter as a BCI decoder.

    Its state is the velocity. How velocity carries over from bin to bin is fitted too, and that
    sets how much the filter smooths.

    Parameters
    ----------
    bin_width, restore_gain
        As for `PopulationVectorDecoder`. The width is in seconds.
    steady_state
        Use the steady-state Kalman gain from the first bin on, as is usual in closed-loop control.
        If false, each trial starts certain that the hand is at rest, and the gain grows from there.
    """

    steady_state: bool = field(default=True, repr=False)

    def reset(self) -> None:
        """Start from rest."""
        super().reset()
        self._bin = 0

    def to_standard(self) -> None:
        """Switch off `restore_gain` and `steady_state`, so the next `fit` is the textbook's."""
        self.restore_gain = self.steady_state = False

    def _advance(self, change: np.ndarray) -> np.ndarray:
        self._bin += 1
        if self.steady_state or self._bin > len(self._settling):
            return super()._advance(change)
        memory, posterior = self._settling[self._bin - 1]
        return memory @ self._state + posterior @ (self._weighted @ change[self._used])

    def _matrices(self, calibration: _Calibration) -> tuple[np.ndarray, np.ndarray]:
        before, after = calibration.velocity[:-1], calibration.velocity[1:]
        dynamics = np.linalg.lstsq(before, after, rcond=1e-8)[0].T
        drift = np.cov((after - before @ dynamics.T).T) + 1e-6 * np.mean(after**2) * np.eye(2)
        self._weighted = weighted = calibration.weighted_tuning()
        information = weighted @ calibration.tuning
        # In this form the Riccati recursion is 2 by 2, whatever the number of units.
        posterior, self._settling = np.zeros((2, 2)), []
        for _ in range(10_000):
            last, prior = posterior, dynamics @ posterior @ dynamics.T + drift
            posterior = np.linalg.solve(np.eye(2) + prior @ information, prior)
            self._settling.append(((np.eye(2) - posterior @ information) @ dynamics, posterior))
            if np.abs(posterior - last).max() <= 1e-10 * np.abs(posterior).max():
                break
        return self._settling[-1][0], posterior @ weighted


def checked_data(counts: ArrayLike, velocity: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The bins whose velocity is known, with each unit's mean in place of a count of NaN."""
    counts, velocity = np.asarray(counts, dtype=float), np.asarray(velocity, dtype=float)
    if counts.ndim != 2 or velocity.shape != (len(counts), 2):
        raise DataError(
            "fit takes counts of shape (bins, units) and velocity of shape (bins, 2), "
            f"not {counts.shape} and {velocity.shape}"
        )
    rows = np.isfinite(velocity).all(axis=1)
    counts, velocity = counts[rows], velocity[rows]
    if len(counts) < _FEWEST_BINS:
        raise DataError(f"{len(counts)} bins are too few to fit a decoder: calibrate for longer")
    if not np.ptp(velocity, axis=0).any():
        raise DataError("the velocity never changes, so a decoder cannot be fitted to it")
    known = np.isfinite(counts)
    means = np.where(known, counts, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    return np.where(known, counts, means), velocity

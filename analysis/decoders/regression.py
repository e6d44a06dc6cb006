"""Decoders that regress velocity on recent counts: any scikit-learn regressor, and Wiener's."""

import copy
import numbers
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg
from scipy.signal import lfilter

from brianreach.analysis.decoders.linear import checked_data
from brianreach.errors import DataError, ParameterError

#: Units times bins of history, and that times the bins that are fitted.
_MOST_INPUTS, _MOST_VALUES = 10_000, 4e8
#: The gain is measured on this last share of the bins, if output follows velocity by this slope.
_HELD_OUT, _LEAST_SLOPE = 0.25, 0.05


@dataclass(eq=False)
class RegressorDecoder:
    """Use a scikit-learn regressor or `Pipeline` as a BCI decoder of velocity.

    A regressor that you pass as a decoder is wrapped in this class for you. Wrap it yourself to
    give it a history of counts, or to smooth its output.

    Parameters
    ----------
    regressor
        It has ``fit(X, y)`` and ``predict(X)``, and is fitted in place. One that gives a single
        output, such as ``SVR``, is copied for each axis.
    bin_width
        The width of a bin of spike counts, in seconds.
    history
        The seconds of recent counts that the regressor is given, with the latest bin first. 0 gives
        that bin alone. Each unit's mean stands in for the time before the start of a trial.
    smoothing
        The time constant of an exponential filter on its output, in seconds.
    restore_gain
        A regression on noisy counts gives too small a velocity, so that a cursor crawls. If true,
        the output is scaled by one number, `gain`, which is measured on held-out bins.
        `offline_decoding` switches this off.
    """

    regressor: Any
    bin_width: float = 0.02
    _: KW_ONLY
    history: float = 0.0
    smoothing: float = 0.0
    restore_gain: bool = True

    def __post_init__(self) -> None:
        for name in ("bin_width", "history", "smoothing"):
            value, least = getattr(self, name), 1e-6 * (name == "bin_width")
            if not (isinstance(value, numbers.Real) and least <= float(value) < np.inf):
                raise ParameterError(f"{name} must be at least {least:g} s, not {value!r}")
        self.gain, self._fitted = 1.0, list[Any]()
        self.reset()

    def fit(self, counts: ArrayLike, velocity: ArrayLike, trial_starts: Sequence[int] = ()) -> Self:
        """Calibrate the decoder on bins that are in order of time, and return it.

        Parameters
        ----------
        counts, velocity
            Spike counts (bins, units), and vx and vy in m/s (bins, 2). A count of NaN stands for
            the unit's mean, and bins whose velocity is NaN are left out of the fit.
        trial_starts
            The first bin of each trial. No history reaches across these.
        """
        self._mean = checked_data(counts, velocity)[0].mean(axis=0)
        counts, velocity = np.asarray(counts, float), np.asarray(velocity, float)
        self._lags = max(1, round(self.history / self.bin_width))
        size = self._lags * len(self._mean)
        if self._lags > 1 and (size > _MOST_INPUTS or size * len(counts) > _MOST_VALUES):
            raise ParameterError(
                f"{size:,} inputs in each of {len(counts):,} bins are too many to fit: use less "
                "history, wider bins or fewer units"
            )
        trials = [trial for trial in np.split(counts, trial_starts) if len(trial)]
        known = np.isfinite(velocity).all(axis=1)
        given = np.vstack([self._with_history(trial, None) for trial in trials])[known]
        wanted = velocity[known]
        self.gain = self._restoring_gain(given, wanted) if self.restore_gain else 1.0
        self._fitted = _fit_both_axes(self.regressor, given, wanted)
        self.reset()
        return self

    def _restoring_gain(self, inputs: np.ndarray, velocity: np.ndarray) -> float:
        """From bins that are held out, since a flexible regressor gives its own bins back whole."""
        known = max(1, round((1 - _HELD_OUT) * len(inputs)))
        if len(inputs) - known < 2 or not np.ptp(velocity[known:], axis=0).any():
            return 1.0
        spare = spare_copy(self.regressor)
        self._fitted = _fit_both_axes(
            self.regressor if spare is None else spare, inputs[:known], velocity[:known]
        )
        moved = velocity[known:] - velocity[known:].mean(axis=0)
        slope = np.sum(self._decoded(inputs, np.zeros(2))[known:] * moved) / np.sum(moved**2)
        return float(1 / slope) if slope > _LEAST_SLOPE else 1.0

    def reset(self) -> None:
        """Forget the counts that have been seen, and start from rest."""
        self._recent: np.ndarray | None = None
        self._velocity = np.zeros(2)

    def predict(self, counts: ArrayLike) -> np.ndarray:
        """Return the velocity (vx, vy) in m/s for the next bin, or a row for each of several.

        Parameters
        ----------
        counts
            Spike counts, of shape (units,) or (bins, units).
        """
        if not self._fitted:
            raise ParameterError("call the decoder's fit before its predict")
        bins = np.atleast_2d(np.asarray(counts, dtype=float))
        if bins.shape[1:] != self._mean.shape:
            raise DataError(
                f"predict takes the counts of {self._mean.size} units, not shape {np.shape(counts)}"
            )
        inputs = self._with_history(bins, self._recent)
        decoded = self._decoded(inputs, self._velocity)
        self._recent, self._velocity = inputs[-1].reshape(self._lags, -1)[-2::-1], decoded[-1]
        return self.gain * (decoded if np.ndim(counts) == 2 else decoded[0])

    def to_standard(self) -> None:
        """Switch off `restore_gain`, which only suits closed-loop control, for the next `fit`."""
        self.restore_gain = False

    def _with_history(self, counts: np.ndarray, before: np.ndarray | None) -> np.ndarray:
        if before is None or self._lags == 1:
            before = np.tile(self._mean, (self._lags - 1, 1))
        padded = np.vstack([before, np.where(np.isfinite(counts), counts, self._mean)])
        return np.hstack([padded[at : at + len(counts)] for at in reversed(range(self._lags))])

    def _decoded(self, inputs: np.ndarray, last: np.ndarray) -> np.ndarray:
        raw = np.column_stack([regressor.predict(inputs) for regressor in self._fitted])
        if raw.shape != (len(inputs), 2):
            raise ParameterError(
                f"the regressor's predict gave shape {raw.shape} for {len(inputs)} bins: "
                "it must give vx and vy for each"
            )
        if not self.smoothing:
            return raw
        kept = np.exp(-self.bin_width / self.smoothing)
        return lfilter([1 - kept], [1, -kept], raw, axis=0, zi=[kept * last])[0]


def spare_copy(decoder: Any) -> Any:
    """A copy to try things on; None if it cannot be copied, as when it holds a file or a lock."""
    try:
        return copy.deepcopy(decoder)
    except (TypeError, RuntimeError):
        return None


def _fit_both_axes(regressor: Any, inputs: np.ndarray, velocity: np.ndarray) -> list[Any]:
    """The regressor, fitted; or a fitted copy for each axis, if it gives a single output."""
    tags = getattr(regressor, "__sklearn_tags__", None)
    if tags is None or tags().target_tags.multi_output:
        regressor.fit(inputs, velocity)
        return [regressor]
    copies = [copy.deepcopy(regressor) for _ in velocity.T]
    for each, axis in zip(copies, velocity.T, strict=True):
        each.fit(inputs, axis)
    return copies


class _Ridge:
    """Least squares, with the penalty that generalised cross-validation chooses."""

    def fit(self, inputs: np.ndarray, outputs: np.ndarray) -> None:
        mean, spread = inputs.mean(axis=0), inputs.std(axis=0)
        if not spread.any():
            raise DataError("no unit's count varies, so there is nothing to decode from")
        # A unit that has hardly fired is not blown up to the size of the others.
        spread = np.maximum(spread, np.median(spread[spread > 0]))
        given, wanted = (inputs - mean) / spread, outputs - outputs.mean(axis=0)
        powers, axes = linalg.eigh(given.T @ given)
        along, powers = axes.T @ (given.T @ wanted), np.maximum(powers, 0)
        shrunk = 1 / (powers + len(given) * np.logspace(-6, 2, 33)[:, np.newaxis])
        explained = (2 * shrunk - powers * shrunk**2) @ np.sum(along**2, axis=1)
        free = np.maximum(len(given) - 1 - shrunk @ powers, 1e-9)
        best = shrunk[np.argmin(np.maximum(np.sum(wanted**2) - explained, 0) / free**2)]
        self.weights = axes @ (best[:, np.newaxis] * along) / spread[:, np.newaxis]
        self.offset = outputs.mean(axis=0) - mean @ self.weights

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        return inputs @ self.weights + self.offset


@dataclass(eq=False)
class WienerDecoder(RegressorDecoder):
    """The Wiener filter as a BCI decoder: a linear regression of velocity on recent counts.

    It has a ridge penalty, whose size is chosen by generalised cross-validation.

    Parameters
    ----------
    bin_width, history, smoothing, restore_gain
        As for `RegressorDecoder`. The first three are in seconds.

    Examples
    --------
    >>> counts = np.random.default_rng(0).poisson(3, (400, 2))
    >>> velocity = np.roll(counts, 2, axis=0) / 10  # each count, two bins later
    >>> decoder = WienerDecoder(history=0.06).fit(counts, velocity)
    >>> decoder.predict([[1, 5], [0, 0], [0, 0]])[-1].round(1).tolist()
    [0.1, 0.5]
    """

    regressor: Any = field(default_factory=_Ridge, init=False, repr=False)
    history: float = field(default=0.2, kw_only=True)

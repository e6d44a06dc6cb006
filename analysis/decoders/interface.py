"""What a decoder must offer, and the check of what it returns."""

from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from brianreach.analysis.decoders.regression import RegressorDecoder
from brianreach.errors import ParameterError

METHODS = ("fit", "reset", "predict")


@runtime_checkable
class Decoder(Protocol):
    """The interface of a brain-computer interface (BCI) decoder: spike counts in, velocity out.

    Any object with these three methods is a decoder, and so is a scikit-learn regressor. If its
    `fit` has an argument ``trial_starts``, that is given the first bin of each trial. If it has a
    method ``observe(cursor, target)``, `brain_control` calls that after each `predict`, with both
    positions as (x, y) in metres.
    """

    def fit(self, counts: np.ndarray, velocity: np.ndarray) -> Any:
        """Calibrate the decoder on bins that are in order of time.

        Parameters
        ----------
        counts
            Spike counts, of shape (bins, units).
        velocity
            The velocity to decode, vx and vy in m/s, of shape (bins, 2).
        """

    def reset(self) -> Any:
        """Forget the past, at the start of a trial."""

    def predict(self, counts: np.ndarray) -> ArrayLike:
        """Return the velocity (vx, vy) in m/s for the next bin.

        Parameters
        ----------
        counts
            Each unit's spike count in that bin, of shape (units,).
        """


def missing_methods(candidate: object) -> list[str]:
    """Those of a decoder's methods that an object or a class lacks."""
    return [name for name in METHODS if not callable(getattr(candidate, name, None))]


def checked_decoder(candidate: Any, bin_width: float = 0.02) -> Decoder:
    """The decoder, with a bare regressor made into one; or the error that says why it is none."""
    if isinstance(candidate, type):
        raise ParameterError(f"give a decoder, not its class: {candidate.__name__}()")
    if missing_methods(candidate) == ["reset"] and hasattr(candidate, "get_params"):
        return RegressorDecoder(candidate, bin_width)
    if missing := missing_methods(candidate):
        raise ParameterError(
            f"a {type(candidate).__name__} has no method {missing[0]}: a decoder needs "
            "fit(counts, velocity), reset() and predict(counts), or to be a scikit-learn regressor"
        )
    return candidate


def checked_velocity(value: Any) -> np.ndarray:
    """Check the output of a decoder's `predict`, and raise an error that says what is wrong.

    Parameters
    ----------
    value
        What `predict` returned. It must hold two finite numbers.

    Returns
    -------
    ndarray
        The velocity (vx, vy) in m/s, of shape (2,).

    Examples
    --------
    >>> checked_velocity([[0.1, 0]]).tolist()
    [0.1, 0.0]
    """
    wanted = "it must return two numbers, vx and vy in m/s"
    try:
        velocity = np.asarray(value)
    except (TypeError, ValueError):
        velocity = np.asarray(None)
    if velocity.dtype.kind not in "iuf":
        raise ParameterError(f"the decoder's predict returned {value!r:.60}: {wanted}")
    if velocity.size != 2:
        raise ParameterError(f"the decoder's predict returned shape {velocity.shape}: {wanted}")
    velocity = velocity.astype(float).reshape(2)
    if not np.isfinite(velocity).all():
        fault = "NaN" if np.isnan(velocity).any() else "an infinite velocity"
        raise ParameterError(
            f"the decoder's predict returned {fault}, {velocity.tolist()}: "
            "check it for a division by zero, as by the variance of a silent unit"
        )
    return velocity

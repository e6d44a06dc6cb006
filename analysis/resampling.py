"""The bootstrap over trials that all intervals share."""

import numbers

import numpy as np

from brianreach.errors import ParameterError

MOST_RESAMPLES = 10_000


def checked_resamples(resamples: int) -> int:
    """A usable number of resamples, or the error that names the range."""
    if not (isinstance(resamples, numbers.Integral) and 0 <= resamples <= MOST_RESAMPLES):
        raise ParameterError(
            f"resamples must be a whole number from 0 to {MOST_RESAMPLES}, not {resamples!r}"
        )
    return resamples


def trial_weights(directions: np.ndarray, resamples: int, seed: int) -> np.ndarray:
    """How often each trial is drawn in each resample, within its direction: (resamples, trials).

    Of n trials, n - 1 are drawn. Drawing n would understate the variance of their mean by
    (n - 1) / n, which matters with the paper's five repeats.
    """
    rng = np.random.default_rng(seed)
    weights = np.zeros((resamples, len(directions)))
    for target in np.unique(directions):
        members = np.flatnonzero(directions == target)
        chances = np.full(len(members), 1 / len(members))
        weights[:, members] = rng.multinomial(max(len(members) - 1, 1), chances, size=resamples)
    return weights

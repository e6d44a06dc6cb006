"""The interval of a learning rate, where errors wander from trial to trial as a learner's do.

A learner corrects part of each error, noise included, and its plan drifts. So its errors are an
exponential, plus a slow wandering state, plus independent noise. A Kalman filter gives the
likelihood of that state-space model.
"""

import numpy as np

#: The kinds of noise that are tried: the share of the wandering that is left after a trial; its
#: variance over that of the independent noise; and how much larger that noise's SD is at first.
_NOISES = np.meshgrid([0.5, 0.85, 0.95, 0.99], [0, 0.2, 0.6, 2, 6, 20], [0, 3])


def plausible(count: np.ndarray, errors: np.ndarray, rates: np.ndarray, best: float) -> np.ndarray:
    """Whether each of `rates` is in the 95% profile-likelihood interval, under any kind of noise.

    `count` numbers the trials that have `errors`, and `best` is the rate that fits them best.
    """
    from scipy.special import fdtri

    kept, wander, early = (each.reshape(-1, 1) for each in _NOISES)
    decays = np.exp(-np.outer(count - count[0], [best, *rates]))
    # One filter whitens the errors, a constant and each decay; least squares then fits them.
    series = np.column_stack([errors - errors.mean(), np.ones(len(count)), decays])
    state, spread = np.zeros((len(kept), series.shape[1])), wander
    by_errors, by_constant, squares = np.zeros((3, *state.shape))
    log_variances = np.zeros_like(kept)
    for values, elapsed in zip(series, np.diff(count, prepend=count[0]), strict=True):
        carried = kept**elapsed
        state, spread = carried * state, carried**2 * (spread - wander) + wander
        variance = spread + (1 + early * values[2]) ** 2
        surprise = values - state
        by_errors += surprise[:, :1] * surprise / variance
        by_constant += surprise[:, 1:2] * surprise / variance
        squares += surprise**2 / variance
        log_variances += np.log(variance)
        state, spread = state + spread / variance * surprise, spread * (1 - spread / variance)
    constant = squares[:, 1:2]
    squares = squares - by_constant**2 / constant
    by_errors = by_errors - by_constant[:, :1] * by_constant / constant
    costs = np.maximum(squares[:, :1] - by_errors[:, 2:] ** 2 / squares[:, 2:], 1e-300)
    # The restricted likelihood, since the fitted curve takes up some of the wandering.
    freedom = len(errors) - 3
    deviance = freedom * np.log(costs) + log_variances + np.log(constant * squares[:, 2:3])
    deviance = deviance.min(axis=0)
    return deviance[1:] <= deviance.min() + freedom * np.log1p(fdtri(1, freedom, 0.95) / freedom)

"""How firing leads the hand: as an ensemble, unit by unit, and through a decoder."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from brianreach.analysis.dynamics.geometry import IN_TIME, WINDOW, require_signal
from brianreach.analysis.encoding.speed_terms import FOLLOWS_SPEED
from brianreach.analysis.encoding.velocity_regression import eq5_design, explained
from brianreach.analysis.firing.lagged_bins import best_lag
from brianreach.analysis.stats.folds import split
from brianreach.analysis.stats.means import known_mean
from brianreach.analysis.stats.regression import correlation
from brianreach.analysis.stats.smoothing import signed_sqrt
from brianreach.analysis.variability.onset_bins import (
    BIN,
    HAND_SPAN,
    RATE_WINDOW,
    SPAN,
    OnsetBins,
    bins_in,
    centres,
    shared,
)
from brianreach.errors import DataError

#: The leads that are tried, in seconds. Those of units are the paper's range, in whole bins.
ENSEMBLE_LEADS, UNIT_LAGS = np.linspace(-0.1, 0.3, 17), BIN * np.arange(-2, 6)
_HISTORY, _FOLDS = 4, 5
_PENALTY = 0.1  # for each sample, on standardised rates


@shared
def ensemble_against_speed(bins: OnsetBins) -> tuple[float, float]:
    """The lead at which the mean root rate of all units and trials best follows speed, and r."""
    speed = known_mean(np.abs(bins.hand()[1]))
    ensemble = signed_sqrt(bins.within(WINDOW)).mean(axis=(0, 2))
    later = np.interp(centres(WINDOW) + ENSEMBLE_LEADS[:, np.newaxis], centres(HAND_SPAN), speed)
    lead, r = best_lag(correlation(ensemble, later), ENSEMBLE_LEADS)
    if np.isnan(r):
        raise DataError("the activity does not vary in time")
    return round(float(lead), 9), float(r)


def ensemble_lead(bins: OnsetBins) -> float:
    """That lead, if it means something."""
    lead, r = ensemble_against_speed(bins)
    if r < FOLLOWS_SPEED:
        raise DataError("the ensemble hardly follows speed, so it has no lead")
    if not ENSEMBLE_LEADS[0] + 1e-6 < lead < ENSEMBLE_LEADS[-1] - 1e-6:
        raise DataError("the best lead is at the edge of the search, from -0.1 to 0.3 s")
    return lead


def lags_in_halves(bins: OnsetBins) -> tuple[np.ndarray, np.ndarray]:
    """Eq. 5's best lag and its r2 in each half of the trials, both (2, units)."""
    bins.require(repeats=2, directions=3)
    rates, found = bins.within(RATE_WINDOW), []
    for half in range(2):
        activity = signed_sqrt(bins.means(rates, half, 2))
        mean, speed = bins.mean_motion(half, 2)
        r2 = []
        for lag in UNIT_LAGS:
            later = bins_in((RATE_WINDOW[0] + lag, RATE_WINDOW[1] + lag))
            if np.isnan(speed[:, later]).any():
                raise DataError("the hand was not recorded from -0.3 to 0.55 s of onset")
            r2.append(explained(eq5_design(mean[:, later], speed[:, later]), activity))
        found.append(best_lag(np.transpose(r2), UNIT_LAGS))
    lags, fits = np.swapaxes(found, 0, 1)
    return lags, fits


def lag_spread(bins: OnsetBins) -> float:
    """The SD of the true lags of the better fitted half of the units.

    Errors in independent halves of the trials do not covary, so the covariance leaves them out.
    """
    bins.require(repeats=2, directions=3, units=8)
    lags, r2 = lags_in_halves(bins)
    require_signal(bins, RATE_WINDOW, (IN_TIME,))
    quality = r2.sum(axis=0)
    better = np.argsort(-quality)[: max(2, np.isfinite(quality).sum() // 2)]
    return float(np.sqrt(np.maximum(np.cov(lags[:, better])[0, 1], 0)))


def decoding_r2(bins: OnsetBins) -> float:
    """Velocity from the present bin and the four before it, by ridge, in held-out trials."""
    from scipy.linalg import cho_factor, cho_solve

    velocity = bins.hand()[1]
    # Trials that begin later than 0.5 s before onset are decoded from later on.
    first = min(SPAN[0] + BIN * int(np.isnan(bins.rates[0, :, 0]).argmin()), RATE_WINDOW[0])
    rates = bins.within((first, WINDOW[1])).astype(np.float32)
    velocity = velocity[:, bins_in((first + _HISTORY * BIN, WINDOW[1]))]
    seen = np.isfinite(velocity).all(axis=1)
    if seen.sum() < 2 * _FOLDS:
        raise DataError(f"it takes {2 * _FOLDS} trials in which the hand was not lost")
    rates, velocity = rates[seen], velocity[seen] - velocity[seen].mean()
    rates = (rates - rates.mean(axis=(0, 1))) / (rates.std(axis=(0, 1)) + 1e-6)
    history = sliding_window_view(rates, _HISTORY + 1, axis=1)
    hand = np.stack([velocity.real, velocity.imag], axis=-1).astype(np.float32)
    x = history.reshape(-1, rates.shape[2] * (_HISTORY + 1))
    x, y = np.column_stack([x, np.ones(len(x), x.dtype)]), hand.reshape(-1, 2)
    starts = bins.onsets[seen, np.newaxis] + first + BIN * np.arange(history.shape[1])
    spans = starts.reshape(-1, 1) + [0, (_HISTORY + 1) * BIN]
    trial = np.arange(len(rates)).repeat(history.shape[1])
    gram, moments, error = x.T @ x, x.T @ y, 0.0
    for train, test in split(trial, _FOLDS, spans=spans):
        if not train.any():
            raise DataError("the trials overlap so much that none can be held out")
        others = x[~train]
        system = gram - others.T @ others
        system[np.diag_indices(len(system) - 1)] += _PENALTY * train.sum()
        factor = cho_factor(system.T, overwrite_a=True, check_finite=False)
        weights = cho_solve(factor, moments - others.T @ y[~train])
        error += ((y[test] - x[test] @ weights) ** 2).sum()
    return float(1 - error / (hand**2).sum())

"""Directional tuning: Moran & Schwartz's eq. 3."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from brianreach.analysis.firing.event_windows import Window, epoch
from brianreach.analysis.prepared import Names, Prepared, Source, prepare
from brianreach.analysis.stats.circular import angle_difference, direction_of
from brianreach.analysis.stats.means import direction_means, direction_sems
from brianreach.analysis.stats.regression import Fit, fit
from brianreach.analysis.stats.resampling import checked_resamples, trial_weights, widening
from brianreach.analysis.stats.smoothing import signed_sqrt
from brianreach.errors import DataError

#: The paper calls a cell tuned above this r2.
WELL_TUNED = 0.7


def cosine_tuning(
    recording: Source,
    align: str | None = None,
    window: Window | None = None,
    *,
    direction: str = "direction_deg",
    sqrt: bool = True,
    resamples: int = 0,
    seed: int = 0,
    population: Names = None,
) -> pd.DataFrame:
    """Fit a cosine tuning curve to each unit, which gives its preferred direction.

    The curve is ``baseline + depth * cos(direction - preferred)``, and it is fitted to the mean
    rate in each direction (Moran & Schwartz 1999, eq. 3).

    Parameters
    ----------
    recording
        It needs neural activity, and trials in several directions.
    align, window
        The event, and the seconds around it, in which rates are measured. See `window_rates`.
    direction
        The column of the trials that holds directions in degrees. Trials with NaN are left out.
    sqrt
        Fit the square root of each direction's mean rate, as the paper does, and not the rate.
    resamples, seed
        The number of bootstrap resamples of the trials, and their random seed. Above 0, the table
        gains ``preferred_direction_ci_deg``, the half-width of the 95% confidence interval.
    population
        The population, or populations, to analyse. Left out, all units are used.

    Returns
    -------
    DataFrame
        ``unit, population, baseline, depth, preferred_direction_deg, r2, p, p_trials, reason``. The
        baseline and depth are in the square root of spikes/s, or in spikes/s without `sqrt`. ``p``
        is from an F test on the directions' means, and ``p_trials`` from the more powerful one on
        single trials. A unit that cannot be fitted has NaN, and ``reason`` says why.

    Examples
    --------
    >>> from brianreach.analysis import Recording
    >>> rates = [np.full((50, 1), rate) for rate in (20.0, 30.0, 20.0, 10.0)]
    >>> trials = {"direction_deg": [0, 90, 180, 270]}
    >>> recording = Recording.from_trials(rates=rates, bin_width=0.02, trials=trials)
    >>> cosine_tuning(recording, sqrt=False)[["baseline", "depth", "preferred_direction_deg"]]
       baseline  depth  preferred_direction_deg
    0      20.0   10.0                     90.0
    """
    session = prepare(recording, population=population)
    directions, rates = directed_rates(session, align, window, direction)
    transform = signed_sqrt if sqrt else np.asarray
    targets, means, counts = direction_means(directions, rates)
    cosines = fit_cosines(targets, transform(means))
    baseline, bx, by = cosines.coefficients.T
    reason = np.select(
        [cosines.points == 0, ~np.nan_to_num(means).any(axis=0), np.isnan(baseline)],
        ["no data in the window", "silent in the window", "fewer than three directions"],
        np.where(np.isnan(cosines.r2), "the same rate in every direction", ""),
    )
    numbers = {
        "baseline": baseline,
        "depth": np.hypot(bx, by),
        "preferred_direction_deg": direction_of(bx, by),
        "r2": cosines.r2,
        # Weighted, because the mean of few trials is noisier than the mean of many.
        "p": _f_test(fit_cosines(targets, transform(means), counts)),
        "p_trials": _f_test(fit_cosines(directions, transform(rates))),
    }
    if checked_resamples(resamples):
        weights = trial_weights(directions, resamples, seed)
        draws = _resampled_directions(directions, rates, weights, transform)
        turns = np.abs(angle_difference(draws, numbers["preferred_direction_deg"]))
        reach = np.quantile(np.nan_to_num(turns, nan=180), 0.95, axis=0)
        freedom = np.maximum(counts - 1, 0).sum(axis=0)  # with none, the interval is NaN
        numbers["preferred_direction_ci_deg"] = np.minimum(reach * widening(freedom), 180)
    fitted = {name: np.where(reason == "", values, np.nan) for name, values in numbers.items()}
    return session.labels().assign(**fitted, reason=reason)


def tuning_curves(
    recording: Source,
    align: str | None = None,
    window: Window | None = None,
    *,
    direction: str = "direction_deg",
    population: Names = None,
    sem: bool = False,
) -> pd.DataFrame:
    """Each unit's directional tuning curve: its mean firing rate in each direction.

    Parameters
    ----------
    recording
        It needs neural activity, and trials in several directions.
    align, window
        The event, and the seconds around it, in which rates are measured. See `window_rates`.
    direction
        The column of the trials that holds directions in degrees. Trials with NaN are left out.
    population
        The population, or populations, to analyse. Left out, all units are used.
    sem
        Whether to give each mean's standard error (SEM) in its place, for error bars. That is NaN
        with under two trials.

    Returns
    -------
    DataFrame
        Rates in spikes/s, with a row for each direction and a column for each unit. A rate is NaN
        if the unit was observed in no trial of that direction.

    Examples
    --------
    >>> from brianreach.analysis import Recording
    >>> spikes = [[[0.2]], [[0.1, 0.5, 0.7]]]  # two trials of one unit
    >>> trials = {"direction_deg": [0, 90]}
    >>> recording = Recording.from_trials(spike_times=spikes, duration=1, trials=trials)
    >>> tuning_curves(recording)[0].to_dict()
    {0.0: 1.0, 90.0: 3.0}
    """
    session = prepare(recording, population=population)
    directions, rates = directed_rates(session, align, window, direction)
    targets, means, _ = direction_means(directions, rates)
    values = direction_sems(directions, rates) if sem else means
    return pd.DataFrame(values, pd.Index(targets, name=direction), session.activity.units)


def directed_rates(
    session: Prepared, align: str | None, window: Window | None, direction: str
) -> tuple[np.ndarray, np.ndarray]:
    """The direction, and the rates (trials, units), of the trials that have a direction."""
    directions, measured = session.directions(direction), epoch(session, align, window)
    known = np.isfinite(directions)
    rates = session.activity.rates(measured.edges[known])[:, 0]
    if np.isnan(rates).all():
        raise DataError(
            f"the window {measured.text} lies outside the recorded activity in every trial: "
            "give a window in seconds that fits (--window), and check that the clocks agree"
        )
    return directions[known], rates


def fit_cosines(
    directions_deg: np.ndarray, activity: np.ndarray, weights: np.ndarray | float = 1.0
) -> Fit:
    """Eq. 3 for each column of `activity`; the coefficients are B0, Bx and By."""
    angles = np.radians(directions_deg)
    design = np.column_stack([np.ones(len(angles)), np.cos(angles), np.sin(angles)])
    return fit(design, activity, weights)


def _resampled_directions(
    directions: np.ndarray, rates: np.ndarray, weights: np.ndarray, transform: Callable[..., Any]
) -> np.ndarray:
    """Preferred directions (resamples, units). Units that were seen in every trial share a fit."""
    targets = np.unique(directions)
    members = directions == targets[:, np.newaxis]
    slopes = fit_cosines(targets, np.eye(len(targets))).coefficients.T[1:]
    gaps = np.isnan(rates).any(axis=0)
    draws = np.empty((len(weights), rates.shape[1]))
    for draw, drawn in zip(draws, weights, strict=True):
        shares = members * drawn / (members @ drawn)[:, np.newaxis]
        bx, by = slopes @ transform(shares @ rates)
        if gaps.any():
            means = transform(direction_means(directions, rates[:, gaps], drawn)[1])
            bx[gaps], by[gaps] = fit_cosines(targets, means).coefficients.T[1:]
        draw[:] = np.degrees(np.arctan2(by, bx))
    return draws


def _f_test(cosines: Fit) -> np.ndarray:
    # The F distribution's tail has this closed form when there are two predictors.
    freedom = cosines.points - 3
    return np.where(freedom > 0, (1 - cosines.r2) ** (np.maximum(freedom, 1) / 2), np.nan)

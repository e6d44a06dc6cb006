"""How preferred directions turn from one block of trials to another."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from brianreach.analysis.chosen_rows import chosen_rows
from brianreach.analysis.encoding.cosine import fit_cosines
from brianreach.analysis.firing.event_windows import Window, epoch
from brianreach.analysis.prepared import Names, Prepared, prepare
from brianreach.analysis.recording import Recording
from brianreach.analysis.stats.circular import angle_difference, direction_of, resultant
from brianreach.analysis.stats.smoothing import signed_sqrt
from brianreach.errors import DataError

_LEVEL = 0.05


class _Block(NamedTuple):
    preferred: np.ndarray
    depth: np.ndarray
    #: Half the 95% interval of the preferred direction; NaN for a unit that is not tuned.
    reach: np.ndarray


def tuning_between_blocks(
    recording: Recording,
    first_trials: Any,
    second_trials: Any,
    align: str | None = None,
    window: Window | None = None,
    *,
    population: Names = None,
) -> pd.DataFrame:
    """The shift of each unit's preferred direction between two blocks of trials, as in learning.

    In each block, a cosine tuning curve is fitted to the square roots of single trials' rates,
    against the direction of the target.

    Parameters
    ----------
    recording
        It needs neural activity, and trials in several directions.
    first_trials, second_trials
        The two blocks: any choice of trials that `Recording.select` takes, such as a mask. Each
        needs at least four trials, in at least three directions.
    align, window
        The event, and the seconds around it, in which rates are measured. See `window_rates`.
    population
        The population, or populations, to analyse. Left out, all units are used.

    Returns
    -------
    DataFrame
        ``unit, population``; the preferred directions, ``first_deg, second_deg``; the depths of
        tuning, ``first_depth, second_depth``, in the square root of spikes/s; the anticlockwise
        shift, ``turn_deg``; and ``turn_ci_deg``, the half-width of its 95% confidence interval. The
        shift is NaN, with a ``reason``, unless the unit is tuned in both blocks (p < 0.05).
    """
    session = prepare(recording, population=population)
    edges = epoch(session, align, window).edges
    first, second = (_fitted(session, edges, chosen) for chosen in (first_trials, second_trials))
    untuned = np.isnan([first.reach, second.reach])
    reason = np.select(
        [untuned.all(axis=0), *untuned],
        ["tuned in neither block", "not tuned in the first block", "not tuned in the second block"],
        "",
    )
    turn = angle_difference(second.preferred, first.preferred)
    return session.labels().assign(
        first_deg=first.preferred,
        second_deg=second.preferred,
        first_depth=first.depth,
        second_depth=second.depth,
        turn_deg=np.where(reason == "", turn, np.nan),
        turn_ci_deg=np.minimum(np.hypot(first.reach, second.reach), 180),
        reason=reason,
    )


def mean_turns(turns: pd.DataFrame) -> pd.DataFrame:
    """The mean shift of the preferred directions in each population.

    Parameters
    ----------
    turns
        The table from `tuning_between_blocks`.

    Returns
    -------
    DataFrame
        ``population``; the number of its ``units`` that are tuned in both blocks; and ``turn_deg``,
        the circular mean of their shifts. A population with no such unit has no row.
    """
    tuned = turns.dropna(subset="turn_deg").groupby("population", sort=False, observed=True)
    means = tuned["turn_deg"].agg(lambda angles: np.angle(resultant(angles), deg=True))
    return pd.DataFrame({"units": tuned.size(), "turn_deg": means}).reset_index()


def _fitted(session: Prepared, edges: np.ndarray, chosen: Any) -> _Block:
    from scipy.special import stdtrit

    rows = chosen_rows(session.required_trials, "trial", chosen) & np.isfinite(session.directions())
    directions = session.directions()[rows]
    if len(np.unique(directions)) < 3 or len(directions) < 4:
        raise DataError("tuning needs four trials in three directions, or more, in each block")
    rates = signed_sqrt(session.activity.rates(edges[rows])[:, 0])
    if np.isnan(rates).all():
        raise DataError("the window lies outside the recorded activity in every trial of a block")
    cosines = fit_cosines(directions, rates)
    _, x, y = cosines.coefficients.T
    depth = np.hypot(x, y)
    freedom = np.where(cosines.points > 3, cosines.points - 3, np.nan)
    tuned = (1 - cosines.r2) ** (freedom / 2) < _LEVEL
    # The delta method: the coefficients' scatter across the preferred direction, over the depth.
    design = np.column_stack([np.cos(np.radians(directions)), np.sin(np.radians(directions))])
    across = np.column_stack([-y, x]) / np.where(tuned, depth, np.nan)[:, np.newaxis] ** 2
    spread = np.sum(across @ np.linalg.inv(np.cov(design.T, bias=True)) * across, axis=1)
    noise = pd.DataFrame(rates).var(ddof=0).to_numpy() * (1 - cosines.r2) / freedom
    angle = stdtrit(freedom, 0.975) * np.sqrt(spread * noise)
    # A unit that only just counts as tuned owes part of its depth to noise, which is taken off.
    reach = np.degrees(angle / np.sqrt(np.maximum(1 - angle**2, 1e-6)))
    return _Block(np.where(np.isnan(cosines.r2), np.nan, direction_of(x, y)), depth, reach)

"""Population vectors in time, set against the hand's velocity (Figs. 14 and 15)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from brianreach.analysis.encoding.cosine import WELL_TUNED
from brianreach.analysis.encoding.peaks import AT_EDGE, lag_interval, peaks
from brianreach.analysis.firing.event_windows import Window, epoch
from brianreach.analysis.firing.lagged_bins import (
    LAGS,
    TimeCourse,
    best_place,
    time_course,
)
from brianreach.analysis.prepared import Names, Prepared, Source, prepare
from brianreach.analysis.readout.population_vectors import read_out
from brianreach.analysis.stats.means import direction_means
from brianreach.analysis.stats.regression import correlation
from brianreach.analysis.stats.resampling import unit_counts
from brianreach.analysis.stats.smoothing import signed_sqrt
from brianreach.errors import DataError
from brianreach.forking import on_threads

_RESAMPLES_AT_ONCE = 128
#: Below this correlation the vectors have no lag: held-out noise can reach it.
FOLLOWS_HAND = 0.35


class VectorFit(NamedTuple):
    """How well population vectors follow the hand, from `population_vector_fit`.

    Attributes
    ----------
    r, lag
        The best vector-field correlation with velocity, and the seconds by which the vectors lead
        there. The lag is NaN if r is under 0.35, or if it peaks at the edge of the search.
    lag_low, lag_high
        The lag's 95% confidence interval in seconds, from a bootstrap over units.
    length_r, length_lag
        The best correlation of the vectors' length with speed during the movement, and its lag.
    held_out
        Whether the fit was cross-validated, with tuning and activity from different trials.
    vectors
        A row for each ``direction_deg`` and ``time``, in seconds from movement onset. ``x, y`` is
        the population vector from `lag` earlier, scaled to m/s by one factor, and ``vx, vy`` is the
        hand's velocity. ``neural_x, neural_y`` and ``hand_x, hand_y`` are the paths in metres that
        the two trace from movement onset to the bin's end.
    """

    r: float
    lag: float
    lag_low: float
    lag_high: float
    length_r: float
    length_lag: float
    held_out: bool
    vectors: pd.DataFrame


def population_vector_fit(
    recording: Source,
    lags: Window | float = LAGS,
    *,
    align: str | None = None,
    window: Window | None = None,
    method: str = "population_vector",
    min_r2: float = WELL_TUNED,
    held_out: bool = True,
    resamples: int = 200,
    seed: int = 0,
    population: Names = None,
) -> VectorFit:
    """Follow the population vector through the reach, and find how far it leads hand velocity.

    A `population_vector` is computed in each bin of the mean reach to each target, at each lag
    (Moran & Schwartz 1999, Figs. 14 and 15).

    Parameters
    ----------
    recording
        It needs neural activity, and a hand path with reaches in three or more directions.
    lags, resamples, seed
        As for `common_lag`. The lags are in seconds.
    align, window, method, min_r2
        As for `population_vectors`; the window is the one in which tuning is measured.
    held_out
        Cross-validate: read each half of the trials with the other half's tuning, if every
        direction has two trials. False uses all trials for both, as the paper does, which flatters
        small populations.
    population
        The population, or populations, to analyse. Left out, all units are used.

    Returns
    -------
    VectorFit
        The correlations with velocity and speed, their lags, and the vectors themselves.
    """
    session = prepare(recording, population=population)
    course = time_course(session, lags)
    held_out = held_out and course.halves is not None
    counts = unit_counts(len(course.activity), resamples, seed)
    rates = tuning_rates(session, course, align, window)
    ballots = _ballots(course, rates, method, min_r2, held_out)
    by_lag = np.concatenate(
        on_threads(lambda some: _r(course, _vectors(course, ballots, some)), _lots(counts))
    )
    lag, r = map(float, vector_lags(by_lag[0], course.lags))
    if np.isnan(r):
        raise DataError(f"no unit is tuned well enough to vote (r2 above {min_r2})")
    voters = np.any([ballot.weights != 0 for ballot in ballots], axis=0).sum()
    vectors = _vectors(course, ballots, counts[:1])
    length_lag, length_r = vector_lags(_length_r(course, vectors)[0], course.lags)
    return VectorFit(
        r,
        lag,
        *lag_interval(lag, by_lag[1:], course.lags, voters),
        float(length_r),
        float(length_lag),
        held_out,
        _table(course, vectors[0, best_place(by_lag[0])]),
    )


def vector_lags(r_by_lag: np.ndarray, lags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lag of each peak of `match_by_lag` that is high enough, and the best r in any case."""
    lag, r, _ = peaks(r_by_lag, lags)
    return np.where(r < FOLLOWS_HAND, np.nan, lag), r


def why_no_lag(r: float) -> str:
    """The reason why vectors with this best correlation have NaN as their lag."""
    weak = f"the population vector hardly follows the hand (r under {FOLLOWS_HAND})"
    return weak if r < FOLLOWS_HAND else AT_EDGE


def tuning_rates(
    session: Prepared, course: TimeCourse, align: str | None, window: Window | None
) -> np.ndarray:
    """Rates (reaches, units) in the window that tuning is measured in."""
    return session.activity.rates(epoch(session, align, window).edges[course.reaches.rows])[:, 0]


def match_by_lag(
    course: TimeCourse,
    rates: np.ndarray,
    counts: np.ndarray,
    method: str = "population_vector",
    min_r2: float = WELL_TUNED,
    held_out: bool = True,
) -> np.ndarray:
    """The r of vectors with velocity, and of length with speed: (2, rows of counts, lags)."""
    ballots = _ballots(course, rates, method, min_r2, held_out)
    lots = (_vectors(course, ballots, some) for some in _lots(counts))
    return np.concatenate([(_r(course, each), _length_r(course, each)) for each in lots], axis=1)


def _lots(counts: np.ndarray) -> list[np.ndarray]:
    return np.array_split(counts, -(-len(counts) // _RESAMPLES_AT_ONCE))


class _Ballot(NamedTuple):
    """Units' weights and baselines for some trials, and their flattened activity in those."""

    weights: np.ndarray
    baseline: np.ndarray
    activity: np.ndarray


def _ballots(
    course: TimeCourse, rates: np.ndarray, method: str, min_r2: float, held_out: bool
) -> list[_Ballot]:
    splits = [(course.activity, np.ones(len(rates), bool))]
    if held_out and course.halves is not None:
        splits = [(course.halves[half], course.half != half) for half in (0, 1)]
    ballots = []
    for activity, training in splits:
        directions = course.reaches.directions[training]
        means = signed_sqrt(direction_means(directions, rates[training])[1])
        baseline, weights = read_out(
            directions, signed_sqrt(rates[training]), means, method, min_r2
        )
        voting = weights != 0
        baseline, flat = np.where(voting, baseline, 0), activity.reshape(len(activity), -1)
        if np.isnan(flat.max()):
            # A unit that was not seen abstains. Where all do, there is no vector.
            missing = np.isnan(flat)
            flat = np.where(missing, baseline[:, np.newaxis].astype(np.float32), flat)
            flat[:, missing[voting].all(axis=0) & voting.any()] = np.nan
        ballots.append(_Ballot(weights / len(splits), baseline, flat))
    return ballots


def _vectors(course: TimeCourse, ballots: list[_Ballot], counts: np.ndarray) -> np.ndarray:
    """Vectors, x + iy, for each row of unit `counts`: (rows, lags, directions, bins)."""
    parts = np.zeros((2 * len(counts), course.activity[0].size), np.float32)
    for weights, baseline, activity in ballots:
        votes = np.concatenate([counts * weights.real, counts * weights.imag], dtype=np.float32)
        parts += votes @ activity
        parts -= (votes @ baseline).astype(np.float32)[:, np.newaxis]
    x, y = np.moveaxis(parts.reshape(2, len(counts), *course.activity.shape[1:]), -1, 2)
    vectors = np.empty(x.shape, np.complex64)
    vectors.real, vectors.imag = x, y
    return vectors


def _r(course: TimeCourse, vectors: np.ndarray) -> np.ndarray:
    partial = np.isnan(vectors[..., course.prebins :]).any(axis=(-2, -1))
    flat = vectors.reshape(*vectors.shape[:2], -1)
    return np.where(partial, np.nan, correlation(flat, course.motion[0].ravel()))


def _length_r(course: TimeCourse, vectors: np.ndarray) -> np.ndarray:
    moving = np.abs(vectors[..., course.prebins :]).reshape(*vectors.shape[:2], -1)
    speed = course.motion[1][:, course.prebins :].ravel()
    return np.where(np.isnan(moving).any(axis=-1), np.nan, correlation(moving, speed))


def _table(course: TimeCourse, vectors: np.ndarray) -> pd.DataFrame:
    reaches, velocity = course.reaches, course.motion[0]
    moving = np.arange(velocity.shape[1]) >= course.prebins
    vectors = vectors * np.abs(velocity[:, moving]).sum() / np.abs(vectors[:, moving]).sum()
    widths = direction_means(reaches.directions, reaches.widths[:, np.newaxis])[1]
    neural, hand = (np.cumsum(np.where(moving, v, 0) * widths, axis=1) for v in (vectors, velocity))
    table = {
        "direction_deg": np.repeat(reaches.targets, len(moving)),
        "time": np.tile(reaches.times(course.prebins), len(velocity)),
    }
    for prefix, values in (("", vectors), ("v", velocity), ("neural_", neural), ("hand_", hand)):
        table |= {f"{prefix}x": values.real.ravel(), f"{prefix}y": values.imag.ravel()}
    return pd.DataFrame(table, dtype=float)

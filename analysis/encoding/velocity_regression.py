"""Eq. 5: each unit's activity regressed on speed and velocity, at the lag that fits best."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from brianreach.analysis.encoding.peaks import ROUNDING, Peaks, lag_interval, peaks, within_noise
from brianreach.analysis.firing.event_windows import Window
from brianreach.analysis.firing.lagged_bins import (
    LAG_STEP,
    LAGS,
    LaggedBins,
    TimeCourse,
    best_place,
    pooled,
    time_course,
)
from brianreach.analysis.firing.movement_bins import MOVEMENT_BINS
from brianreach.analysis.prepared import Names, Prepared, Source, prepare
from brianreach.analysis.stats.circular import direction_of
from brianreach.analysis.stats.means import known_mean
from brianreach.analysis.stats.resampling import (
    checked_resamples,
    interval,
    mean_above_zero,
    trial_weights,
    unit_counts,
)
from brianreach.analysis.stats.smoothing import signed_sqrt
from brianreach.errors import DataError

COEFFICIENTS = ["b0", "bn", "bx", "by"]
_RESAMPLES_AT_ONCE = 50  # of one unit, which then fit in the processor's cache

Transform = Callable[[np.ndarray], np.ndarray]


class CommonLag(NamedTuple):
    """The one lag that suits the whole population best, from `common_lag`.

    Attributes
    ----------
    lag, median_r2
        The seconds by which firing leads the hand, and the units' median r2 at that lag.
    low, high
        The lag's 95% confidence interval in seconds, from a bootstrap over units.
    """

    lag: float
    median_r2: float
    low: float
    high: float


def velocity_fit(
    recording: Source,
    lags: Window | float = LAGS,
    *,
    sqrt: bool = True,
    fractional: bool = True,
    resamples: int = 0,
    seed: int = 0,
    population: Names = None,
) -> pd.DataFrame:
    """Fit an encoding model of hand speed and velocity to each unit, and find its best lag.

    The model is ``activity(t - lag) = b0 + bn * speed + bx * vx + by * vy`` (Moran & Schwartz 1999,
    eq. 5). It is fitted to trial averages, in ten bins of the movement in each direction.

    Parameters
    ----------
    recording
        It needs neural activity, and a hand path with reaches in three or more directions.
    lags
        The (first, last) lag in seconds, searched in steps of 5 ms, or one fixed lag. A positive
        lag means that firing leads the hand.
    sqrt, fractional
        As for `movement_bins`. By default, activity is the square root of the firing rate.
    resamples, seed
        The number of bootstrap resamples of the trials, and their random seed. Above 0, the table
        gains ``lag_low`` and ``lag_high``, the lag's 95% confidence interval in seconds.
    population
        The population, or populations, to analyse. Left out, all units are used.

    Returns
    -------
    DataFrame
        ``unit, lag, b0, bn, bx, by, r2, preferred_direction_deg, p, reason``. The lag is in
        seconds, ``b0`` is in the unit of the activity, and the other coefficients are in that unit
        per m/s. Searching and smoothing inflate the r2, so ``p`` is cross-validated: a fit to half
        of the trials is tested on the other half.

        A silent unit has NaN throughout. A lag at the edge of the search is NaN too, as ``reason``
        says, and the fit is then the one at that edge.
    """
    session = prepare(recording, population=population)
    checked_resamples(resamples)
    time_course(session, lags, fractional)  # it has the plainest reasons for refusing
    evidence = weigh_evidence(session, lags, resamples, seed, sqrt=sqrt, fractional=fractional)
    return fit_table(session, lags, evidence, sqrt=sqrt, fractional=fractional)


def fit_table(
    session: Prepared,
    lags: Window | float,
    evidence: pd.DataFrame,
    *,
    sqrt: bool = True,
    fractional: bool = True,
) -> pd.DataFrame:
    """`velocity_fit`, given the result of `weigh_evidence`."""
    course = time_course(session, lags, fractional)
    design, activity = movement_part(course)
    activity = activity if sqrt else activity * np.abs(activity)
    r2 = r2_by_lag(course) if sqrt else explained(design, activity)
    table = pd.DataFrame(_coefficients(design, activity, best_place(r2)), columns=COEFFICIENTS)
    lag, table["r2"], reason = peaks(r2.astype(float), course.lags)
    table.insert(0, "lag", lag)
    table["preferred_direction_deg"] = direction_of(table["bx"], table["by"])
    table = table.join(evidence)
    table.loc[np.isnan(lag), evidence.columns.drop("p")] = np.nan
    table.loc[table["r2"].isna()] = np.nan
    return pd.concat([session.labels()[["unit"]], table.assign(reason=reason)], axis="columns")


def weigh_evidence(
    session: Prepared,
    lags: Window | float,
    resamples: int,
    seed: int,
    *,
    sqrt: bool = True,
    fractional: bool = True,
) -> pd.DataFrame:
    """The ``p`` and any intervals of `velocity_fit`, which take single trials, not means."""
    transform: Transform = signed_sqrt if sqrt else np.asarray
    # Whole spikes, since an interval that spans two trials would tie the halves together.
    counted = LaggedBins(session, lags, fractional=False, prebins=0)
    design = eq5_design(*counted.reaches.mean_motion(0))
    p = counted.map(lambda block, _: _held_out_p(design, block, counted.sizes, transform))
    table = pd.DataFrame({"p": np.concatenate(p)})
    if resamples:
        bins = LaggedBins(session, lags, fractional, prebins=0)
        table["lag_low"], table["lag_high"] = _lag_intervals(
            design, bins, transform, resamples, seed
        )
    return table


def velocity_r2_by_lag(
    recording: Source, lags: Window = LAGS, *, population: Names = None
) -> pd.DataFrame:
    """How well the encoding model of `velocity_fit` explains each unit at each lag.

    Parameters
    ----------
    recording
        It needs neural activity, and a hand path with reaches in three or more directions.
    lags
        The range of lags to search, in seconds, as for `velocity_fit`.
    population
        The population, or populations, to analyse. Left out, all units are used.

    Returns
    -------
    DataFrame
        The r2, indexed by ``lag`` in seconds, with a column for each unit. It is NaN where the
        activity does not vary or was not recorded.
    """
    session = prepare(recording, population=population)
    course = time_course(session, lags)
    index = pd.Index(course.lags, name="lag")
    return pd.DataFrame(r2_by_lag(course).T, index, session.activity.units, dtype=float)


def common_lag(
    recording: Source,
    lags: Window = LAGS,
    *,
    resamples: int = 200,
    seed: int = 0,
    population: Names = None,
) -> CommonLag:
    """The one lag between firing and hand velocity that suits the whole population best.

    It is the lag at which the units' mean r2 in `velocity_r2_by_lag` is highest.

    Parameters
    ----------
    recording
        It needs neural activity, and a hand path with reaches in three or more directions.
    lags
        The range of lags to search, in seconds, as for `velocity_fit`.
    resamples, seed
        The number of bootstrap resamples of the units, and their random seed.
    population
        The population, or populations, to analyse. Left out, all units are used.

    Returns
    -------
    CommonLag
        The lag in seconds, the median r2 and the confidence interval. They are NaN if the r2 has no
        peak inside the search, or if the units follow velocity no better than chance.
        ``why_no_common_lag``, in this function's module, says which it was.
    """
    course = time_course(prepare(recording, population=population), lags)
    r2 = r2_by_lag(course)
    totals = _totals(r2, unit_counts(len(r2), resamples, seed))
    lag = float(common_peak(course, totals[0]).lag)
    there = np.nan if np.isnan(lag) else pd.Series(r2[:, best_place(totals[0])]).median()
    return CommonLag(lag, float(there), *lag_interval(lag, totals[1:], course.lags, course.units))


def why_no_common_lag(recording: Source, lags: Window = LAGS) -> str:
    """The reason why `common_lag` is NaN; empty if it is not."""
    course = time_course(prepare(recording), lags)
    return str(
        common_peak(course, _totals(r2_by_lag(course), np.ones(len(course.activity)))).reason
    )


def common_lags(r2: np.ndarray, lags: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The best lag for each row of `counts`, which says how often each unit counts."""
    return peaks(_totals(r2, counts), lags).lag


def _totals(r2: np.ndarray, counts: np.ndarray) -> np.ndarray:
    total = counts @ np.nan_to_num(r2)
    return np.where(total > 0, total, np.nan)


def common_peak(course: TimeCourse, totals: np.ndarray) -> Peaks:
    """Noise has a best lag too, but there the slopes are no larger than noise makes them."""
    found = peaks(totals, course.lags)
    if course.halves is None:
        return found
    basis = np.linalg.qr(movement_part(course)[0])[0][:, 1:]
    there = course.halves[..., course.prebins :, best_place(totals)]
    noise = within_noise(there, basis.T.reshape(-1, *there.shape[2:]), level=0.0005)
    return found.unless(noise, "the units follow velocity no better than chance")


def r2_by_lag(course: TimeCourse) -> np.ndarray:
    """Eq. 5's r2: (units, lags)."""
    if "r2" not in course.cache:
        course.cache["r2"] = explained(*movement_part(course))
    return course.cache["r2"].copy()


def movement_part(course: TimeCourse) -> tuple[np.ndarray, np.ndarray]:
    """Eq. 5's design, and the activity that it is fitted to, in the movement bins alone."""
    design = eq5_design(*(values[:, course.prebins :] for values in course.motion))
    return design, course.activity[:, :, course.prebins :]


def eq5_design(velocity: np.ndarray, speed: np.ndarray) -> np.ndarray:
    """The columns 1, speed, vx and vy."""
    velocity, speed = velocity.ravel(), speed.ravel()
    design = np.column_stack([np.ones(len(speed)), speed, velocity.real, velocity.imag])
    scale = np.array([1, *[speed.mean() or 1] * 3])
    if len(design) < 5 or np.linalg.cond(design / scale) > 1e4:
        raise DataError("the movements are too alike to tell speed from velocity in x and in y")
    return design


def explained(design: np.ndarray, activity: np.ndarray) -> np.ndarray:
    """The r2 (..., lags) of activity (..., directions, bins, lags); NaN where it does not vary."""
    points = activity.reshape(*activity.shape[:-3], len(design), activity.shape[-1])
    basis = np.linalg.qr(design)[0].T[1:].astype(points.dtype, order="C")  # or BLAS is not used
    mean = np.full((1, len(design)), 1 / len(design), points.dtype) @ points
    points = points - mean
    spread = np.einsum("...pl,...pl->...l", points, points)
    varies = spread > len(design) * (ROUNDING * mean[..., 0, :]) ** 2 + 1e-30
    return ((basis @ points) ** 2).sum(axis=-2) / np.where(varies, spread, np.nan)


def _coefficients(design: np.ndarray, activity: np.ndarray, place: np.ndarray) -> np.ndarray:
    """Each unit's coefficients at the lag in its `place`."""
    points = activity[np.arange(len(activity)), ..., place].reshape(len(activity), -1)
    return points @ np.linalg.pinv(design).T


def _lag_intervals(
    design: np.ndarray, bins: LaggedBins, transform: Transform, resamples: int, seed: int
) -> np.ndarray:
    occupied = bins.sizes > 0
    draws = np.zeros((resamples, *bins.sizes.shape))
    draws[:, occupied] = trial_weights(np.nonzero(occupied)[0], resamples, seed)
    weights = np.array_split(draws * bins.sizes, -(-resamples // _RESAMPLES_AT_ONCE))

    def best_indices(unit: np.ndarray, some: np.ndarray) -> np.ndarray:
        means = pooled(unit[np.newaxis], some)[0].swapaxes(0, 1)
        return best_place(explained(design, transform(means)))

    def intervals(block: np.ndarray, _: slice) -> np.ndarray:
        found = [np.concatenate([best_indices(unit, some) for some in weights]) for unit in block]
        return np.array([interval(bins.lags[indices], cases, LAG_STEP) for indices in found])

    cases = 1 + occupied.sum() - len(occupied)  # each direction's mean takes up one
    return np.concatenate(bins.map(intervals)).T


def _held_out_p(
    design: np.ndarray, block: np.ndarray, sizes: np.ndarray, transform: Transform
) -> np.ndarray:
    """Whether the odd batches covary with what the even batches predict, lag and all."""
    even = np.arange(sizes.shape[1]) % 2 == 0
    if even.all():
        return np.full(len(block), np.nan)
    training = transform(pooled(block, (sizes * even)[np.newaxis])[:, :, 0])
    place = best_place(explained(design, training))
    coefficients = _coefficients(design, training, place)
    predicted = (coefficients @ design.T).reshape(len(block), len(sizes), 1, -1)
    seen = transform(block[np.arange(len(block)), ..., place][:, :, ~even]).astype(float)
    predicted = np.where(np.isnan(seen), np.nan, predicted)

    def centred(values: np.ndarray) -> np.ndarray:
        values = values.reshape(len(block), -1, MOVEMENT_BINS)
        return values - known_mean(values.reshape(len(block), -1), axis=1).reshape(-1, 1, 1)

    return mean_above_zero((centred(predicted) * centred(seen)).sum(axis=2))

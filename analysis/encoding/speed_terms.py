"""Speed in the activity: the nondirectional component (eq. 2), and speed as a gain (Table 2)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from brianreach.analysis.encoding.cosine import cosine_tuning
from brianreach.analysis.encoding.peaks import (
    FEWEST_UNITS_TESTED,
    ROUNDING,
    Peaks,
    by_chance,
    lag_interval,
    speed_peaks,
    within_noise,
)
from brianreach.analysis.firing.event_windows import Window
from brianreach.analysis.firing.lagged_bins import (
    LAGS,
    TimeCourse,
    best_place,
    lag_grid,
    time_course,
)
from brianreach.analysis.firing.movement_bins import PREBINS, Reaches, binned, tonic, whole_reaches
from brianreach.analysis.prepared import Names, Prepared, Source, prepare
from brianreach.analysis.stats.circular import angle_difference
from brianreach.analysis.stats.means import direction_means, known_mean
from brianreach.analysis.stats.regression import correlation
from brianreach.analysis.stats.resampling import unit_counts
from brianreach.analysis.stats.smoothing import signed_sqrt
from brianreach.errors import DataError

#: The paper's classes of movement, in degrees from a unit's preferred direction.
OFFSETS = (0, 45, 90, 135, 180)
#: Below this correlation with speed, activity has no lag.
FOLLOWS_SPEED = 0.7
WEAK_ENSEMBLE = f"the activity hardly follows speed (r under {FOLLOWS_SPEED})"
NO_UNIT_FOLLOWS = "no single unit follows speed"
NO_LAG_FOR_GAIN = "the gain is taken at the ensemble's lead over speed, and it has none"


class Lag(NamedTuple):
    """How far the ensemble's activity leads hand speed, from `ensemble_lag`.

    Attributes
    ----------
    lag, r
        The lead in seconds at which the correlation with speed is highest, and that correlation.
    low, high
        The lead's 95% confidence interval in seconds, from a bootstrap over units.
    """

    lag: float
    r: float
    low: float
    high: float


def nondirectional_lags(
    recording: Source, lags: Window = LAGS, *, population: Names = None
) -> pd.DataFrame:
    """How far each unit's firing, averaged over directions, leads the hand's speed.

    The lag is the one at which the unit's nondirectional component correlates best with speed
    (Moran & Schwartz 1999, Fig. 4). See `nondirectional_components`.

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
        ``unit``; ``lag`` in seconds; the correlation there, ``r`` and ``r2``; and the ``reason``
        for a lag of NaN. A unit has no lag if r is under 0.7, if the best lag is at the edge of the
        search, or if its activity is constant or falls with speed more than it rises.
    """
    session = prepare(recording, population=population)
    course = time_course(session, lags)
    profiles = _profiles(course)
    highest, lowest = (each.reduce(profiles, axis=2) for each in (np.fmax, np.fmin))
    varies = highest - lowest > ROUNDING * np.abs(highest)
    r_by_lag = np.where(varies, correlation(profiles, _speed(course)), np.nan)
    lag, r, reason = _peaks(r_by_lag, course)
    return session.labels()[["unit"]].assign(lag=lag, r=r, r2=r**2, reason=reason)


def ensemble_lag(
    recording: Source,
    lags: Window | float = LAGS,
    *,
    resamples: int = 200,
    seed: int = 0,
    population: Names = None,
) -> Lag:
    """How far the ensemble's firing, averaged over units and directions, leads the hand's speed.

    It is the lag at which the mean of all units' `nondirectional_components` correlates best with
    speed (Moran & Schwartz 1999, Fig. 5).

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
    Lag
        The lead in seconds, its correlation and its confidence interval. The lead is NaN for the
        reasons that `nondirectional_lags` lists, or if the units follow speed no better than
        chance. ``why_no_ensemble_lag``, in this function's module, says which it was.
    """
    course = time_course(prepare(recording, population=population), lags)
    r = ensemble_r_by_lag(course, unit_counts(len(course.activity), resamples, seed))
    lag, best = (float(values[0]) for values in _ensemble_peaks(r[:1], course)[:2])
    return Lag(lag, best, *lag_interval(lag, r[1:], course.lags, course.units))


def why_no_ensemble_lag(recording: Source, lags: Window = LAGS) -> str:
    """The reason why `ensemble_lag` is NaN; empty if it is not."""
    course = time_course(prepare(recording), lags)
    return str(ensemble_peaks(course, np.ones((1, len(course.activity)))).reason[0])


def ensemble_peaks(course: TimeCourse, counts: np.ndarray) -> Peaks:
    """The ensemble's lag and r for each row of `counts`, which says how often each unit counts."""
    return _ensemble_peaks(ensemble_r_by_lag(course, counts), course)


def ensemble_lags(course: TimeCourse, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`ensemble_peaks`, without the reasons."""
    return ensemble_peaks(course, counts)[:2]


def ensemble_r_by_lag(course: TimeCourse, counts: np.ndarray) -> np.ndarray:
    """The ensemble's correlation with speed: (rows of `counts`, lags)."""
    profiles = _profiles(course)
    missing = np.isnan(profiles)
    unseen = missing.all(axis=0)
    complete = (missing == unseen).all(axis=(1, 2))
    ensembles = np.tensordot(counts * complete, np.where(missing, 0, profiles), axes=1)
    return correlation(np.where(unseen, np.nan, ensembles), _speed(course))


def nondirectional_components(recording: Source, *, population: Names = None) -> pd.DataFrame:
    """The time course of each unit's activity that is common to all directions of reach.

    This nondirectional component is the square-root firing rate of `movement_bins`, with direction
    averaged out (Moran & Schwartz 1999, eq. 2 and Figs. 3 and 5). The unit's resting level, which
    is the mean of the five earliest bins, is subtracted.

    Parameters
    ----------
    recording
        It needs neural activity, and a hand path with reaches in three or more directions.
    population
        The population, or populations, to analyse. Left out, all units are used.

    Returns
    -------
    DataFrame
        A column for each unit, in the square root of spikes/s. The 25 rows are indexed by ``time``
        in seconds from movement onset. A bin that was not recorded is NaN.
    """
    session = prepare(recording, population=population)
    reaches = whole_reaches(session)
    activity = binned(session, reaches)
    common = _without_direction(reaches, activity) - tonic(activity)[:, np.newaxis]
    return pd.DataFrame(common.T, _time_index(reaches), session.activity.units)


def directional_components(
    recording: Source, tuning: pd.DataFrame | None = None, *, population: Names = None
) -> pd.DataFrame:
    """The time course of the activity that depends on direction, averaged over units.

    This directional component is what is left of the square-root firing rate when the resting level
    and the `nondirectional_components` are subtracted (Moran & Schwartz 1999, Fig. 10).

    Parameters
    ----------
    recording
        It needs neural activity, and a hand path with reaches in three or more directions.
    tuning
        A table from `cosine_tuning`, which gives the preferred directions. Left out, it is fitted.
    population
        The population, or populations, to analyse. Left out, all units are used.

    Returns
    -------
    DataFrame
        The 25 rows are indexed by ``time`` in seconds from movement onset. The columns ``"0"``,
        ``"45"``, ``"90"``, ``"135"`` and ``"180"`` are for reaches that many degrees from a unit's
        preferred direction, and are NaN if there were none. They and the mean ``nondirectional``
        component are in the square root of spikes/s. ``speed`` is the hand's mean, in m/s.
    """
    session = prepare(recording, population=population)
    reaches = whole_reaches(session)
    activity = binned(session, reaches)
    common = _without_direction(reaches, activity)
    directional = activity - common[:, np.newaxis]
    classes = _classes(session, tuning, reaches.targets).T
    table = {str(offset): known_mean(directional[classes == offset]) for offset in OFFSETS}
    table["nondirectional"] = known_mean(common - tonic(activity)[:, np.newaxis])
    table["speed"] = known_mean(reaches.mean_motion(PREBINS)[1])
    return pd.DataFrame(table, _time_index(reaches))


def cancels(components: pd.DataFrame) -> bool:
    """Whether `directional_components` have next to no nondirectional part, as opposed muscles."""
    sizes = components.reindex(columns=["nondirectional", "0"]).abs().max()
    return bool(sizes["nondirectional"] < 0.02 * sizes["0"])


def speed_gain(
    recording: Source,
    lag: float | None = None,
    tuning: pd.DataFrame | None = None,
    *,
    population: Names = None,
    condition: Names = None,
) -> pd.DataFrame:
    """Test whether speed acts as a gain on directional tuning (Moran & Schwartz 1999, Table 2).

    Single trials' activity is regressed on their peak speed, for each angle from the preferred
    direction. Activity is the square root of the rate during the movement, divided by the unit's
    mean of it. Only differences between repeats of one condition count. Fast reaches hold fewer
    spikes, whose square root is biased low: with 7 spikes a reach, that takes up to 0.02 from
    ``ratio``.

    Parameters
    ----------
    recording
        It needs neural activity, and a hand path with repeated reaches that differ in speed.
    lag
        The seconds by which firing is taken to lead the hand. Left out, it is `ensemble_lag`. If
        that is NaN, so are the results.
    tuning
        A table from `cosine_tuning`, which gives the preferred directions. Left out, it is fitted.
    population, condition
        As for `prepare`.

    Returns
    -------
    DataFrame
        A row for each ``offset_deg`` from the preferred direction, from 0 to 180 in steps of 45:
        ``mean_activity``; the regression's ``slope`` per m/s, ``r`` and ``p``; ``ratio``; and the
        number of ``points``, which are pairs of a unit and a trial. All units share each trial's
        speed, so ``p`` counts trials and not points. ``ratio`` is the relative change in activity
        from 5/6 to 7/6 of the mean peak speed, which in the paper is from 25 to 35 cm/s. Its 95%
        confidence interval is ``ratio_ci`` to each side.
    """
    from scipy.special import stdtr, stdtrit

    session = prepare(recording, population=population, condition=condition)
    lag = ensemble_lag(session, resamples=0).lag if lag is None else lag
    gain = SpeedGain(session, lag, tuning)
    rows = []
    for offset in OFFSETS:
        member = gain.classes == offset
        mean, slope = (float(values[0]) for values in gain.line(member))
        speeds = np.broadcast_to(gain.faster[:, np.newaxis], member.shape)[member]
        by_trial = known_mean(np.where(member, gain.deviations, np.nan), axis=1)
        seen = np.isfinite(by_trial)
        freedom = seen.sum() - len(np.unique(gain.conditions[seen])) - 1
        r = float(correlation(by_trial, gain.faster))
        t = abs(r) * np.sqrt(max(freedom, 0) / max(1 - r**2, 1e-300))
        error = np.nan
        if freedom > 0:  # the sandwich estimate, with each trial's units as one cluster
            x = np.where(member, gain.faster[:, np.newaxis], 0)
            scores = np.where(member, x * (gain.deviations - slope * x), 0).sum(axis=1)
            spread = np.sqrt((scores**2).sum() * seen.sum() / freedom)
            error = stdtrit(freedom, 0.975) * spread / ((x**2).sum() or np.nan)
        rows.append(
            {
                "offset_deg": offset,
                "mean_activity": mean,
                "slope": slope,
                "r": float(correlation(gain.activity[member], speeds)) if member.any() else np.nan,
                "p": 2 * stdtr(freedom, -t) if freedom > 0 else np.nan,
                "ratio": gain.ratio(mean, slope),
                "points": int(member.sum()),
                "ratio_ci": abs(gain.ratio(mean, error)),
            }
        )
    return pd.DataFrame(rows)


class SpeedGain:
    """The points behind Table 2: arrays of (reaches, units), and each reach's peak speed."""

    def __init__(self, session: Prepared, lag: float, tuning: pd.DataFrame | None) -> None:
        reaches = whole_reaches(session)
        self.directions = reaches.directions
        peaks = np.abs(reaches.velocities(0)).max(axis=(1, 2))
        self.mean_peak = float(peaks.mean())
        conditions, unrepeated = session.conditions
        if unrepeated:
            raise DataError(unrepeated)
        self.conditions = conditions[reaches.rows]
        self.faster = self._within_condition(peaks[:, np.newaxis])[:, 0]
        if not self.faster.std() > 0.005 * self.mean_peak:
            raise DataError("peak speed does not vary between reaches to the same target")
        edges = reaches.edges(0)[:, [0, -1]]
        activity = np.full((len(edges), len(session.activity.units)), np.nan)
        if not np.isnan(lag):
            activity = signed_sqrt(
                session.activity.rates(reaches.confined(edges - lag_grid(lag)))[:, 0]
            )
        size = known_mean(np.abs(activity))
        self.activity = activity / np.where(size > 0, size, np.nan)
        self.deviations = self._within_condition(self.activity)
        classes = _classes(session, tuning, self.directions)
        self.classes = np.where(np.isnan(self.activity), np.nan, classes)

    def line(
        self, member: np.ndarray, counts: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the slope of some points, for each row of unit `counts`."""
        counts = np.ones((1, member.shape[1])) if counts is None else counts
        faster = self.faster[:, np.newaxis]
        points, total, covariance, variance = (
            counts @ np.where(member, values, 0).sum(axis=0)
            for values in (1, self.activity, self.deviations * faster, faster**2)
        )
        with np.errstate(invalid="ignore", divide="ignore"):
            return total / points, covariance / variance

    def ratio(self, mean: np.ndarray | float, slope: np.ndarray | float) -> np.ndarray:
        """The last column of Table 2."""
        return slope * self.mean_peak / 3 / np.where(mean != 0, mean, np.nan)[()]

    def _within_condition(self, values: np.ndarray) -> np.ndarray:
        conditions, means, _ = direction_means(self.conditions, values)
        return values - means[np.searchsorted(conditions, self.conditions)]


def _classes(session: Prepared, tuning: pd.DataFrame | None, directions: np.ndarray) -> np.ndarray:
    """The nearest of `OFFSETS` for each direction and unit."""
    tuning = cosine_tuning(session) if tuning is None else tuning
    preferred = tuning.set_index("unit")["preferred_direction_deg"].reindex(session.activity.units)
    return 45 * np.round(np.abs(angle_difference(directions[:, np.newaxis], preferred)) / 45)


def _without_direction(reaches: Reaches, activity: np.ndarray) -> np.ndarray:
    """Eq. 2 over the second axis, as a cosine's baseline: the mean, if directions are even."""
    weights = _baseline_weights(reaches).astype(activity.dtype)
    return np.einsum("d,ud...->u...", weights, activity).astype(float)


def _baseline_weights(reaches: Reaches) -> np.ndarray:
    angles = np.radians(reaches.targets)
    return np.linalg.pinv(np.column_stack([angles**0, np.cos(angles), np.sin(angles)]))[0]


def _profiles(course: TimeCourse) -> np.ndarray:
    """(units, lags, bins), without the lags at which part of the movement was not recorded."""
    profiles = _without_direction(course.reaches, course.activity).transpose(0, 2, 1)
    partial = np.isnan(profiles[..., course.prebins :]).any(axis=2, keepdims=True)
    return np.where(partial, np.nan, profiles)


def _peaks(r: np.ndarray, course: TimeCourse) -> Peaks:
    return speed_peaks(r, course.lags, FOLLOWS_SPEED, WEAK_ENSEMBLE)


def _ensemble_peaks(r: np.ndarray, course: TimeCourse) -> Peaks:
    """Smoothed noise often has an r above 0.7 at some lag, so the units must also agree there.

    If they are too few to tell by, two halves of the trials must.
    """
    place, speed = best_place(r[0]), _speed(course)
    there = _without_direction(course.reaches, course.activity[..., place])
    noise = by_chance(agreement := correlation(there, speed))
    if np.isfinite(agreement).sum() < FEWEST_UNITS_TESTED and course.halves is not None:
        halves = course.halves[..., place][:, np.isfinite(agreement)].sum(axis=1, keepdims=True)
        known = np.isfinite(halves).all(axis=(0, 1, 2)) & np.isfinite(speed)
        if known.sum() > 1:
            shape = np.outer(_baseline_weights(course.reaches), speed[known] - speed[known].mean())
            noise = within_noise(halves[..., known], shape[np.newaxis], level=0.002)
    return _peaks(r, course).unless(noise, "the units follow speed no better than chance")


def _speed(course: TimeCourse) -> np.ndarray:
    return known_mean(course.motion[1])


def _time_index(reaches: Reaches) -> pd.Index:
    return pd.Index(reaches.times(PREBINS), name="time")

"""The average cell: all units' activity by angle from their preferred directions, and its eq. 5."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from brianreach.analysis.encoding.cosine import fit_cosines
from brianreach.analysis.encoding.velocity_regression import common_peak, eq5_design, explained
from brianreach.analysis.firing.event_windows import Window, epoch
from brianreach.analysis.firing.lagged_bins import LAGS, best_place, time_course
from brianreach.analysis.prepared import Names, Source, prepare
from brianreach.analysis.stats.means import direction_means, known_mean
from brianreach.analysis.stats.smoothing import signed_sqrt
from brianreach.errors import DataError

_CLASSES = np.arange(-3, 5)  # in steps of 45 degrees from the preferred direction


class AverageCell(NamedTuple):
    """The activity of the average cell and its fit to hand velocity, from `average_cell`.

    Attributes
    ----------
    r2, lag, reason
        The best r2, the seconds by which firing leads the hand there, and why that lag is NaN if it
        is. Smoothed noise has an r2 of about 0.3, so trust the r2 only where there is a lag.
    activity
        The square root of the rate in spikes/s, at the best lag. It has a row for each bin, indexed
        by the hand's time in seconds from movement onset, and a column for each angle from the
        preferred direction, in degrees.
    """

    r2: float
    lag: float
    reason: str
    activity: pd.DataFrame


def average_cell(
    recording: Source,
    lags: Window | float = LAGS,
    *,
    align: str | None = None,
    window: Window | None = None,
    held_out: bool = True,
    population: Names = None,
) -> AverageCell:
    """Average all units, aligned by preferred direction, and regress the result on hand velocity.

    This is the average cell of Moran & Schwartz 1999. The regression is that of `velocity_fit`.

    Parameters
    ----------
    recording
        It needs neural activity, and a hand path with reaches in three or more directions.
    lags
        The range of lags to search, in seconds, as for `velocity_fit`.
    align, window
        As for `cosine_tuning`, which gives the preferred directions.
    held_out
        Cross-validate: align each half of the trials by the other half's preferred directions.
        False uses all trials for both, as the paper does, which makes even noise look tuned.
    population
        The population, or populations, to analyse. Left out, all units are used.

    Returns
    -------
    AverageCell
        Its ``r2``, ``lag``, ``reason`` and ``activity``.
    """
    session = prepare(recording, population=population)
    course = time_course(session, lags)
    reaches, moving = course.reaches, slice(course.prebins, None)
    rates = session.activity.rates(epoch(session, align, window).edges[reaches.rows])[:, 0]
    splits = [(course.activity, np.ones(len(rates), bool))]
    if held_out:
        if course.halves is None:
            raise DataError("held-out preferred directions need two reaches in every direction")
        splits = [(course.halves[half], course.half != half) for half in (0, 1)]
    # Without its own level, a unit that some class lacks leaves no step between the classes.
    levels = known_mean(course.activity.reshape(len(course.activity), -1), axis=1)
    velocity, speed = course.motion
    totals = counts = turned = speeds = members = np.zeros(())
    for activity, training in splits:
        targets, means, _ = direction_means(reaches.directions[training], rates[training])
        cosines = fit_cosines(targets, signed_sqrt(means))
        slopes = np.where(np.isnan(cosines.r2), np.nan, cosines.coefficients @ [0, 1, 1j])
        turn = np.exp(-1j * np.angle(slopes))[:, np.newaxis]
        steps = np.round(np.angle(turn * np.exp(1j * np.radians(targets)), deg=True) / 45)
        # Whether a movement is in a class: (classes, units, targets).
        member = (steps % 8 == _CLASSES[:, None, None] % 8).astype(np.float32)
        centred = activity - levels[:, None, None, None].astype(np.float32)
        totals = totals + np.tensordot(member, np.nan_to_num(centred))
        counts = counts + np.tensordot(member, np.isfinite(centred))
        turned = turned + (member * np.nan_to_num(turn)).sum(axis=1) @ velocity
        speeds = speeds + member.sum(axis=1) @ speed
        members = members + member.sum(axis=(1, 2))[:, np.newaxis]
    if (filled := members[:, 0] > 0).sum() < 3:
        raise DataError("too few units have a preferred direction to be averaged")
    average = (totals / np.where(counts > 0, counts, np.nan))[filled] + known_mean(levels)
    design = eq5_design(*(each[filled, moving] / members[filled] for each in (turned, speeds)))
    r2 = explained(design, average[:, moving])
    lag, best, reason = common_peak(course, r2)
    times = pd.Index(reaches.times(course.prebins), name="time")
    table = pd.DataFrame(average[..., best_place(r2)].T, times, 45 * _CLASSES[filled])
    return AverageCell(float(best), float(lag), str(reason), table)

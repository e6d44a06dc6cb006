"""Which way, and how far, each reach erred before feedback could correct it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from brianreach.analysis.movement.reaches import aimed, column, has_times, mark_movements, point
from brianreach.analysis.movement.smoothed_path import require_hand
from brianreach.analysis.prepared import Prepared, prepare
from brianreach.analysis.recording import Recording
from brianreach.analysis.stats.circular import angle_difference
from brianreach.analysis.trials.phases import phase_column
from brianreach.errors import DataError

DEVIATION, HAND, CURSOR = "deviation", "direction_error_deg", "cursor_direction_error_deg"
#: Seconds before a movement's onset at which the hand is taken to be at its start.
_AT_REST = 0.1
_AGREE_DEG, _LARGE_ROTATION_DEG, _LEAST_REACHED = 20, 45, 0.4


class Reaches(NamedTuple):
    """Each trial's times of rest and of peak speed, and its start and unit aim as x + iy."""

    rest: np.ndarray
    peak: np.ndarray
    start: np.ndarray
    aim: np.ndarray


def trial_errors(recording: Recording, *, phase: str | None = None) -> pd.DataFrame:
    """The error of each reach at peak speed, as studies of motor adaptation measure it.

    Parameters
    ----------
    recording
        It needs a hand path, and trials with targets or directions.
    phase
        The column of the trials that holds their phases, if it has no usual name.

    Returns
    -------
    DataFrame
        ``trial, phase, direction_deg``; ``deviation``, the perpendicular error in metres from the
        line between start and target; ``direction_error_deg``, the angle at the start from the
        target to the hand; and the same for the cursor, ``cursor_direction_error_deg``, if the
        signals have ``cursor_x, cursor_y`` or the trials have ``rotation_deg``. Errors are positive
        anticlockwise, and are NaN where the hand did not move or was not tracked.
    """
    session = prepare(recording)
    trials, reaches = session.required_trials, measured_reaches(session)
    offset = (
        require_hand(session.hand).position_at(reaches.peak) - reaches.start
    ) * reaches.aim.conj()
    name = phase_column(trials, phase)
    table = pd.DataFrame(
        {
            "trial": trials["trial"].to_numpy(),
            "phase": trials[name].to_numpy() if name else None,
            "direction_deg": session.directions(),
            DEVIATION: offset.imag,
            HAND: np.angle(offset, deg=True),
        }
    )
    cursor = angle_difference(table[HAND] + column(trials, "rotation_deg"), 0)
    if has_times(trials, "rotation_deg"):  # labs leave it blank where there is none
        cursor = np.where(np.isnan(cursor), table[HAND], cursor)
    if {"cursor_x", "cursor_y"} <= set(session.signals):
        moved = _cursor_at(session, reaches.peak) - _cursor_at(session, reaches.rest)
        cursor = np.where(np.abs(moved) > 0, np.angle(moved * reaches.aim.conj(), deg=True), cursor)
    return table.assign(**{CURSOR: cursor}) if np.isfinite(cursor).any() else table


def measured_reaches(session: Prepared) -> Reaches:
    """Where each reach began, where it should have gone, and when it was fastest."""
    if "reaches" in session.cache:
        return session.cache["reaches"]
    hand, trials, given = require_hand(session.hand), session.required_trials, session.given
    if not aimed(given.trials):
        raise DataError(
            "errors are measured from the targets: give each trial direction_deg, "
            "or target_x and target_y"
        )
    if (np.abs(column(trials, "rotation_deg")) > _LARGE_ROTATION_DEG).any():
        # A hand that has adapted makes little progress towards the target.
        unaimed = given.trials.drop(columns="direction_deg", errors="ignore")
        trials = mark_movements(given.replace(trials=unaimed)).trials
    onsets, ends = column(trials, "move_onset"), column(trials, "move_end")
    cues = np.fmin(np.fmax(column(trials, "start"), column(trials, "go")), onsets)
    rest, peak = np.full((2, len(trials)), np.nan)
    for row in np.flatnonzero(ends > onsets):
        moving = hand.between(onsets[row], ends[row])
        speed = np.abs(hand.velocity[moving])
        if len(speed) and np.isfinite(speed).all():
            peak[row] = hand.time[moving][speed.argmax()] + hand.step * _vertex(speed)
            rest[row] = hand.time[hand.between(max(cues[row], onsets[row] - _AT_REST), 0).start]
    start = hand.position_at(rest)
    stated = np.radians(column(given.trials, "direction_deg"))
    targets = point(trials, "target") - start
    reached = pd.Series(np.abs(hand.position_at(ends) - start) / np.abs(targets).clip(1e-9))
    if np.isnan(stated).all() and reached.count() and reached.median() < _LEAST_REACHED:
        raise DataError(
            f"the hand goes only {reached.median():.0%} of the way to its targets: give target_x "
            "and target_y in the hand's units and coordinates, or give direction_deg"
        )
    aims = np.angle(targets)
    apart = pd.Series(np.abs(angle_difference(np.degrees(aims), np.degrees(stated)))).dropna()
    if len(apart) and apart.mean() > _AGREE_DEG:  # the targets are not in the hand's coordinates
        aims = stated
    aims = np.where(np.isnan(aims), stated, aims)
    session.cache["reaches"] = Reaches(rest, peak, start, np.exp(1j * aims))
    return session.cache["reaches"]


def aligned_paths(session: Prepared, samples: int = 60) -> np.ndarray:
    """The hand from its start, (trials, samples), turned so that the target lies along +x.

    Each path runs from rest for three times the session's median time to peak speed.
    """
    reaches = measured_reaches(session)
    lasts = 3 * pd.Series(reaches.peak - reaches.rest).dropna().median()
    times = reaches.rest[:, np.newaxis] + np.linspace(0, lasts, samples)
    times[times > column(session.trials, "stop")[:, np.newaxis] - 0.02] = np.nan
    paths = require_hand(session.hand).position_at(times) - reaches.start[:, np.newaxis]
    return paths * reaches.aim.conj()[:, np.newaxis]


def _vertex(speed: np.ndarray) -> float:
    """Samples from the greatest one to the top of a parabola through it and its neighbours."""
    at = int(speed.argmax())
    if not 0 < at < len(speed) - 1:
        return 0.0
    before, top, after = speed[at - 1 : at + 2]
    return float((after - before) / (2 * (2 * top - before - after)))


def _cursor_at(session: Prepared, times: np.ndarray) -> np.ndarray:
    signals = session.signals.sort_values("time")
    cursor = column(signals, "cursor_x") + 1j * column(signals, "cursor_y")
    if not len(cursor):
        return np.full(len(times), complex(np.nan))
    return np.interp(times, column(signals, "time"), cursor, left=np.nan, right=np.nan)

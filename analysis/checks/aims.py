"""The trials' directions and targets, checked in themselves and against where the hand went."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from brianreach.analysis.checks.problem import Problem, listing
from brianreach.analysis.firing.event_windows import window_rates
from brianreach.analysis.movement.reaches import aimed, column, has_times, point
from brianreach.analysis.movement.smoothed_path import Hand, read_hand
from brianreach.analysis.recording import Recording
from brianreach.analysis.stats.circular import (
    MOST_TARGETS,
    angle_difference,
    direction_of,
    resultant,
)
from brianreach.analysis.trials.phases import phase_column

UNIT, RING_GAP = "unit of directions", "gap in the ring"
#: The hand agrees with a rule that leaves most trials within the first, about a mean within the
#: second, in degrees.
SCATTER, _TURN = 25.0, 10.0
_FEWEST_TRIALS, _SMALLEST_REACH, _SMALLEST_WORKSPACE = 6, 0.004, 0.015
_FEWEST_UNITS = 4
#: Ratios of squared distances between targets' mean activity. With two of eight targets missing,
#: cosine tuning makes the step from the last to the first 5.8 times the others.
_OPEN_RING, _ABOVE_NOISE = 2.0, 4.0
_CODES = {-1, -2, -9, -99, -999, -9999, 99, 255, 999, 9999, 32767, -32768, 65535}
_LIKE_A_DIRECTION = re.compile(r"(?i)(target|reach)?_?(dir|direction|angle)s?(_rad)?")


def unit_of_directions(recording: Recording) -> Iterator[Problem]:
    """Directions that are not degrees, or that lie in a column which no analysis looks at."""
    trials = recording.trials
    seen = np.unique((degrees := column(trials, "direction_deg"))[np.isfinite(degrees)])
    found = f"The directions are {listing((f'{value:.4g}' for value in seen), 8)}"
    if codes := direction_codes(seen, None):
        what = f"The direction {listing(f'{code:g}' for code in codes)} does not fit the others"
        yield Problem(UNIT, what, "if it is a code for none, make it NaN")
    elif len(seen) > 1 and np.abs(seen).max() <= (2 * np.pi if (seen % 1).any() else MOST_TARGETS):
        like = "radians" if (seen % 1).any() else "targets' numbers"
        yield Problem(UNIT, f"{found}, which look like {like}", "convert them to degrees")
    elif not aimed(trials) and (
        names := [c for c in trials if _LIKE_A_DIRECTION.fullmatch(str(c))]
    ):
        what = f"The trials' column {names[0]} is not used as their direction"
        yield Problem(UNIT, what, "call it direction_deg, and give it in degrees")


def against_the_hand(recording: Recording) -> Iterator[Problem]:
    """Directions, or else targets, that the hand did not go to; or without it, the activity."""
    trials = recording.trials
    hand = read_hand(recording) if aimed(trials) else None
    if hand is None or not (went := where_it_went(trials, hand)):
        yield from _against_the_activity(recording)
        return
    if stated := has_times(trials, "direction_deg"):
        aims = column(trials, "direction_deg")
    else:
        starts = np.fmax(column(trials, "start"), column(trials, "go"))
        ways = point(trials, "target") - hand.position_at(starts)
        ways[~(np.abs(ways) > _SMALLEST_REACH)] = np.nan
        aims = direction_of(ways.real, ways.imag)
    # In a session with phases, the hand misses on purpose in some of them.
    phases = trials[name].to_numpy() if (name := phase_column(trials)) else np.empty(0)
    parts = [aims, *(np.where(phases == phase, aims, np.nan) for phase in pd.unique(phases))]
    parts = [part for part in parts if np.isfinite(part).sum() >= _FEWEST_TRIALS]
    if not parts or (stated and np.ptp(aims[np.isfinite(aims)]) == 0):
        return
    if not any(agrees(part, went) for part in parts):
        yield elsewhere(aims if stated else None, went)


def _against_the_activity(recording: Recording) -> Iterator[Problem]:
    """If evenly spaced directions are true, activity is most alike for neighbours."""
    degrees = column(recording.trials, "direction_deg").round(6) % 360
    seen = np.unique(degrees[np.isfinite(degrees)])
    if min(len(seen), len(recording.units)) < _FEWEST_UNITS or len(seen) > len(degrees) / 2:
        return
    if np.ptp(np.diff(seen, append=seen[0] + 360)) > 1e-3:
        return
    grouped = window_rates(recording).clip(lower=0).pow(0.5).groupby(degrees)
    means = grouped.mean().reindex(seen).dropna(axis=1)
    noise = 2 * (grouped.var() / grouped.count())[means.columns].mean().sum()
    apart = ((means.to_numpy()[:, np.newaxis] - means.to_numpy()) ** 2).sum(axis=2)
    if means.shape[1] < _FEWEST_UNITS or not apart.max() > _ABOVE_NOISE * noise:
        return
    steps = np.diagonal(np.roll(apart, -1, axis=1))
    others = (apart.sum() - 2 * steps.sum()) / (len(seen) * (len(seen) - 3))
    if steps.max() > _OPEN_RING * np.sort(steps)[-2]:
        what = f"The activity changes abruptly after the target at {seen[steps.argmax()]:g} degrees"
        what += f", so the {len(seen)} targets may not go all the way round"
        yield Problem(RING_GAP, what, "check their directions")
    elif steps.mean() > others > _ABOVE_NOISE / 2 * noise:
        what = "The activity for neighbouring targets is no more alike than for others"
        what += ", so they may not be numbered in order round the circle"
        yield Problem("order of the ring", what, "give their true directions in degrees")


def elsewhere(stated: np.ndarray | None, went: list[np.ndarray]) -> Problem:
    """That the hand went elsewhere than the `stated` directions, or else than the targets."""
    what = "The hand did not go towards the trials' targets, which may be in another frame"
    if stated is not None:
        off = np.nanmean(np.abs(angle_difference(went[0], stated)))
        what = "The hand went elsewhere than the trials' directions say"
        what += f", by {off:.0f} degrees on average"
    return Problem(
        "directions",
        what,
        "give both in one frame and on one clock, with angles anticlockwise from +x",
        "--map direction=hand takes directions from the path. If that is at fault instead, check "
        "--plane, and --offset for different clocks",
        "--map direction=hand",
    )


def where_it_went(trials: pd.DataFrame, hand: Hand | None) -> list[np.ndarray]:
    """Each trial's direction, measured in several ways, since it may also hold the way back."""
    if hand is None or len(trials) < _FEWEST_TRIALS:
        return []
    starts, stops = column(trials, "start"), column(trials, "stop")
    for event in ("target_on", "go", "move_onset"):
        starts = np.where(np.isnan(later := column(trials, event)), starts, later)
    stops = np.where(np.isnan(ends := column(trials, "move_end")), stops, ends)
    known = hand.position[np.isfinite(hand.position)]
    if max(np.ptp(known.real), np.ptp(known.imag)) < _SMALLEST_WORKSPACE:
        return []
    home = complex(np.median(known.real), np.median(known.imag))
    moves = np.full((3, len(trials)), complex(np.nan, np.nan))
    for row, span in enumerate(zip(starts, stops, strict=True)):
        path = hand.position[hand.between(*span)]
        if len(path := path[np.isfinite(path)]) > 2:
            away = np.abs(path - path[0])
            moves[0, row] = path[away.argmax()] - path[0]
            moves[1, row] = path[np.abs(path - home).argmax()] - home
            moves[2, row] = path[-1] - home
    moves[~(np.abs(moves) > _SMALLEST_REACH)] = np.nan
    found = [direction_of(own.real, own.imag) for own in moves]
    enough = max(_FEWEST_TRIALS, len(trials) / 4)
    return [own for own in found if np.isfinite(own).sum() >= enough]


def misfit(stated: np.ndarray, went: np.ndarray) -> tuple[float, float]:
    """How far the hand is turned from the stated directions, and how far trials scatter about that.

    The scatter is an upper quartile, so that failed trials pass, but not a mirror's two true axes.
    """
    turns = angle_difference(went, stated)
    if not len(turns := turns[np.isfinite(turns)]):
        return 0.0, 0.0
    turn = np.degrees(np.angle(resultant(turns)))
    turn += np.median(angle_difference(turns, turn))
    return float(angle_difference(turn, 0)), float(
        np.quantile(abs(angle_difference(turns, turn)), 0.7)
    )


def agrees(stated: np.ndarray, went: list[np.ndarray]) -> bool:
    """Whether the hand, by any of its measures, went where it should."""
    fits = (misfit(stated, own) for own in went)
    return any(abs(turn) <= _TURN and scatter <= SCATTER for turn, scatter in fits)


def direction_codes(seen: np.ndarray, unit: str | None) -> tuple[float, ...]:
    """Numbers such as 999 or -1 that do not fit the even spacing of the others."""
    suspect = np.isin(seen, list(_CODES)) | (np.abs(seen) > 360)
    suspect |= (seen < 0) & ((seen < 0).sum() == 1)
    rest = seen[~suspect]
    if len(rest) < 2 or not 0 < suspect.sum() <= 3:
        return ()
    step, low, high = np.diff(rest).min(), rest[0], rest[-1]
    whole = (rest == rest.round()).all()

    def fits(value: float) -> bool:
        if unit == "index" or (whole and np.abs(rest).max() <= MOST_TARGETS):
            return bool(low - 1 <= value <= high + 1 and (value >= 0 or low < 0))
        if value < 0 <= low and value not in _CODES and (value % 1 or high <= 180):
            return True  # an angle that is counted either way from 0
        if abs(value) > (4 * np.pi if np.abs(rest).max() < 2 * np.pi + 0.02 else 720):
            return False
        places = (np.append(rest, value) - low) / step
        on_grid = np.abs(places - places.round()) * step < min(0.02 * step, 0.51)
        return bool(on_grid[-1] or not on_grid[:-1].all() and (value > 0 or low < 0))

    return tuple(float(value) for value in seen[suspect] if not fits(value))

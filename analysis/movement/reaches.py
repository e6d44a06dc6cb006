"""Movements found from the hand's path: onsets, ends, and whole reaches."""

import numpy as np
import pandas as pd

from brianreach.analysis import observation
from brianreach.analysis.movement.smoothed_path import Hand, read_hand, require_hand
from brianreach.analysis.movement.straightness import deviation_from_line
from brianreach.analysis.movement.strokes import (
    LONGEST_REACH,
    SMALLEST_MOVEMENT,
    around_peak,
    corrections,
    is_drawing,
    path_lengths,
    strokes,
)
from brianreach.analysis.recording import Recording
from brianreach.analysis.stats.circular import (
    MOST_TARGETS,
    angle_difference,
    cluster_directions,
    direction_of,
)
from brianreach.errors import DataError

DRAWING = "the hand draws curves, and makes no separate reaches"

# A reach leaves the first and passes the second of these shares of the workspace's radius.
_HOME, _AWAY = 0.3, 0.75
#: There is a center if this share of the way travelled is in movements that leave or enter it.
_THROUGH_CENTER = 0.6
#: Nearer targets lie beyond this share of the radius. Reaches to them are taken for false starts
#: if they number under this share of the far ones.
_NEAREST, _FEWEST_NEAR = 0.2, 0.2
_BEFORE_ONSET, _AFTER_END = 0.6, 0.3
#: Degrees by which directions from one place may fit worse than those from each reach's start.
_AS_GOOD_DEG = 10.0


def mark_movements(recording: Recording) -> Recording:
    """Detect movement onset and end in each trial, from the hand's speed.

    They are the times at which speed crosses 15% of its peak, after ``go`` if there is one.

    Parameters
    ----------
    recording
        If it has no trials, or no hand path in a plane, it comes back as it is.

    Returns
    -------
    Recording
        Its trials have ``move_onset`` and ``move_end`` in seconds, which are NaN where the hand did
        not move or was not tracked. A column that already has times is left as it is.
    """
    if recording.trials.empty or not _unmarked(recording.trials):
        return recording
    hand = read_hand(recording)
    return recording if hand is None else recording.replace(trials=_marked(recording.trials, hand))


def find_reaches(recording: Recording) -> pd.DataFrame:
    """Segment a continuous hand path into reaches, and make a trial of each.

    If most movements leave or enter one place, that is the centre, and only outward reaches count.
    Otherwise, as between random targets, every reach counts, but not the small corrections that
    follow one. A hand that draws curves makes no reaches.

    Parameters
    ----------
    recording
        It needs a hand path in a plane. Any trials that it has are ignored.

    Returns
    -------
    DataFrame
        A trials table: ``trial``; ``start, stop, move_onset, move_end`` in seconds;
        ``reach_direction_deg``, the reach's own direction; and ``direction_deg``, the mean
        direction of all reaches from the centre to the same target. Without a centre, the two
        directions are the same.
    """
    return _reaches(require_hand(read_hand(recording)))


def with_reaches(recording: Recording, hand: Hand | None = None) -> Recording:
    """Fill in a recording's trials from its hand path. The analyses do this for themselves.

    A recording without trials gets those of `find_reaches`. Otherwise its trials get the times of
    `mark_movements`, and a ``direction_deg`` from their targets or movements, if they lack them.

    Parameters
    ----------
    recording
        If there is nothing to add, it comes back as it is.
    hand
        The smoothed path, ``prepare(recording).hand``, if you have it already. It only saves time.

    Returns
    -------
    Recording
        The recording with its completed trials.
    """
    hand = hand or read_hand(recording)
    trials = recording.trials
    if trials.empty:
        if hand is None or (trials := _reaches(hand)).empty:
            return recording
        found = recording.replace(trials=trials)
        if len(resets := recording.resets()):  # the samples' trials will no longer show them
            found = found.replace(metadata=found.metadata | {"resets": resets.tolist()})
        tables = {name: getattr(found, name) for name in ("kinematics", "signals")}
        return found.replace(
            **{
                name: table.assign(trial=found.trial_at(table["time"].to_numpy(float)))
                for name, table in tables.items()
            }
        )
    if hand is not None and drawn(trials, hand):
        return recording
    if hand is not None and _unmarked(trials):
        trials = _marked(trials, hand)
    if not has_times(trials, "direction_deg") and (aims := _aims(trials, hand)) is not None:
        trials = trials.assign(direction_deg=aims)
    return recording if trials is recording.trials else recording.replace(trials=trials)


def drawn(trials: pd.DataFrame, hand: Hand) -> bool:
    """Whether the hand draws curves, in trials that have no targets or in all of its path."""
    if aimed(trials):
        return False
    limits = strokes(hand)
    if len(trials):
        spans = np.column_stack([column(trials, "start"), column(trials, "stop")])
        middles = limits.mean(axis=1)
        limits = limits[observation.holds(observation.merged(spans), middles, middles)]
    return is_drawing(hand, limits)


def aimed(trials: pd.DataFrame) -> bool:
    """Whether the trials say where the hand should go."""
    return has_times(trials, "direction_deg") or has_times(trials, "target_x")


def reach_kinematics(recording: Recording) -> pd.DataFrame:
    """The reaction time, movement time, peak speed and straightness of each reach.

    They are measured on the smoothed path, between ``move_onset`` and ``move_end``.

    Parameters
    ----------
    recording
        It needs a hand path in a plane. A drawing is refused: use `power_law` for that.

    Returns
    -------
    DataFrame
        A row for each ``trial``: ``reaction_time`` (from ``go``) and ``movement_time`` in seconds;
        ``peak_speed`` in m/s; the ``distance`` in metres and ``reach_direction_deg`` of the chord,
        which is the straight line from onset to end; and ``path_deviation``, the greatest distance
        from the chord, as a share of its length. They are NaN if no movement was found, and the
        reaction time also without ``go``. ``deviation_from_chord`` and ``smoothed_peak_speed``
        repeat two of these, under names that tell them from those of `reach_accuracy`.

    Examples
    --------
    >>> time = np.arange(0, 1, 0.01)
    >>> x = 0.05 * (1 + np.tanh((time - 0.5) / 0.1))  # a reach of 10 cm
    >>> hand = pd.DataFrame({"time": time, "x": x, "y": 0.0})
    >>> trials = pd.DataFrame({"start": [0.0], "go": 0.1, "stop": 1.0})
    >>> table = reach_kinematics(Recording(trials=trials, kinematics=hand))
    >>> table[["reaction_time", "movement_time", "peak_speed"]].round(2)
       reaction_time  movement_time  peak_speed
    0           0.24           0.32         0.5
    """
    hand = require_hand(read_hand(recording))
    if drawn(recording.trials, hand):
        raise DataError(f"{DRAWING}: use power_law")
    return measure_reaches(with_reaches(recording, hand).trials, hand)


def measure_reaches(trials: pd.DataFrame, hand: Hand) -> pd.DataFrame:
    """`reach_kinematics` of marked trials."""
    onset, end = column(trials, "move_onset"), column(trials, "move_end")
    times = np.linspace(onset, end, 101, axis=1)
    velocity = hand.velocity_at(times)
    # Integrated, so that a jump of the tracker is no part of the path.
    path = np.cumsum((velocity[:, 1:] + velocity[:, :-1]) / 2 * np.diff(times), axis=1)
    chord = path[:, -1]
    deviation, peak = deviation_from_line(path, chord), np.abs(velocity).max(axis=1)
    return pd.DataFrame(
        {
            "trial": trials["trial"].to_numpy(),
            "reaction_time": onset - column(trials, "go"),
            "movement_time": end - onset,
            "peak_speed": peak,
            "distance": np.abs(chord),
            "reach_direction_deg": direction_of(chord.real, chord.imag),
            "path_deviation": deviation,
            "deviation_from_chord": deviation,
            "smoothed_peak_speed": peak,
        }
    )


def column(trials: pd.DataFrame, name: str) -> np.ndarray:
    """A column as numbers; NaN where it is missing or is not a number."""
    if name not in trials:
        return np.full(len(trials), np.nan)
    values = pd.to_numeric(trials[name], errors="coerce").to_numpy(float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def point(trials: pd.DataFrame, name: str) -> np.ndarray:
    """The columns ``NAME_x`` and ``NAME_y`` as x + iy; NaN where either is missing."""
    return column(trials, f"{name}_x") + 1j * column(trials, f"{name}_y")


def has_times(trials: pd.DataFrame, name: str) -> bool:
    """Whether any trial has a number in this column."""
    return bool(np.isfinite(column(trials, name)).any())


def _unmarked(trials: pd.DataFrame) -> bool:
    return not (has_times(trials, "move_onset") and has_times(trials, "move_end"))


def _marked(trials: pd.DataFrame, hand: Hand) -> pd.DataFrame:
    given = column(trials, "move_onset")
    starts = column(trials, "start")
    for later in (column(trials, "target_on"), column(trials, "go"), given):
        starts = np.where(np.isnan(later), starts, later)
    targets = point(trials, "target")
    smallest = np.fmin(SMALLEST_MOVEMENT, np.abs(targets - hand.position_at(starts)) / 2)
    aims = np.exp(1j * np.radians(column(trials, "direction_deg")))
    rows = zip(starts, column(trials, "stop"), aims, np.fmax(smallest, 2e-4), strict=True)
    onset, end = np.array([_movement(hand, *row) for row in rows]).T
    found = {"move_onset": onset, "move_end": end}
    return trials.assign(
        **{key: times for key, times in found.items() if not has_times(trials, key)}
    )


def _movement(
    hand: Hand, start: float, stop: float, aim: complex, smallest: float
) -> tuple[float, float]:
    samples = hand.between(start, stop)
    time, velocity = hand.time[samples], hand.velocity[samples]
    if len(time) < 3:
        return np.nan, np.nan
    known = np.nan_to_num(velocity)
    path = np.cumsum(known) * hand.step
    # The way back to the center may be in the trial too, and may be the faster of the two.
    progress = (path * np.conj(aim)).real
    progress = progress - np.minimum.accumulate(progress)
    if progress.max() >= smallest:
        outward = (known * np.conj(aim)).real[: progress.argmax() + 1]
    elif np.abs(path).max() >= smallest:
        outward = np.abs(known)[: np.abs(path).argmax() + 1]
    else:
        return np.nan, np.nan
    onset, end = around_peak(time, np.abs(velocity), int(outward.argmax()))
    cut_short = (onset == time[0] and onset > start + 2 * hand.step) or (
        end == time[-1] == hand.time[-1] and end < stop - 2 * hand.step
    )
    return (np.nan, np.nan) if cut_short else (onset, end)


def _center_and_radius(position: np.ndarray) -> tuple[complex, float]:
    some = position[np.isfinite(position)]
    some = some[np.linspace(0, len(some) - 1, min(len(some), 1000)).astype(int)]
    apart = np.abs(some[:, np.newaxis] - some)
    near = apart <= 0.15 * np.quantile(apart, 0.95)
    home = some[near[near.sum(axis=1).argmax()]]
    center = complex(np.median(home.real), np.median(home.imag))
    distance = np.abs(position - center)
    away = distance[distance > 0.4 * np.nanquantile(distance, 0.99)]
    return center, float(np.quantile(away, 0.75)) if len(away) else 0.0


def _outward(hand: Hand, center: complex, radius: float) -> np.ndarray:
    """The (onset, end) of each reach from the center."""
    distance, speed = np.abs(hand.position - center), np.abs(hand.velocity)
    zoned = np.flatnonzero((distance < _HOME * radius) | (distance > _AWAY * radius))
    away = distance[zoned] > _AWAY * radius
    movements: list[tuple[float, float]] = []
    for crossing in np.flatnonzero(~away[:-1] & away[1:]) if radius > SMALLEST_MOVEMENT else ():
        left, arrived = zoned[crossing], zoned[crossing + 1]
        travelled = speed[left : arrived + 1].sum() * hand.step
        slow = hand.time[arrived] - hand.time[left] > LONGEST_REACH
        if slow or not travelled > (_AWAY - _HOME) * radius / 2:  # a gap, or a jump
            continue
        peak = left + int(speed[left : arrived + 1].argmax())
        near = hand.between(hand.time[peak] - LONGEST_REACH, hand.time[peak] + LONGEST_REACH)
        onset, end = around_peak(hand.time[near], speed[near], peak - near.start)
        whole = hand.time[near][0] < onset and end < hand.time[near][-1]
        if whole and (not movements or onset >= movements[-1][1]):
            movements.append((onset, end))
    return np.reshape(movements, (-1, 2))


def _with_near_targets(far: np.ndarray, limits: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """The `far` reaches, and those of `limits` that leave the center but stop short of them.

    `distances` are those of `limits` from the center, as shares of the workspace's radius.
    """
    start, end = distances.T
    overlaps = np.searchsorted(far[:, 0], limits[:, 1]) > np.searchsorted(far[:, 1], limits[:, 0])
    near = limits[(start < _HOME * end) & (end > _NEAREST) & (end <= _AWAY) & ~overlaps]
    if len(near) < _FEWEST_NEAR * len(far):
        return far
    return np.sort(np.vstack([far, near]), axis=0)


def _reaches(hand: Hand) -> pd.DataFrame:
    center, radius = _center_and_radius(hand.position)
    limits = strokes(hand)
    lengths = path_lengths(hand, limits)
    distances = np.abs(hand.position_at(limits) - center) / (radius or np.inf)
    through = distances.min(axis=1) < _HOME
    centred = lengths[through].sum() >= _THROUGH_CENTER * lengths.sum()
    if is_drawing(hand, limits):
        limits = limits[:0]
    elif centred:
        limits = _with_near_targets(_outward(hand, center, radius), limits, distances)
    else:  # but for corrections, and those that the path's ends cut short
        limits = limits[~corrections(hand, limits)]
        limits = limits[(limits[:, 0] > hand.time[0]) & (limits[:, 1] < hand.time[-1])]
    onsets, ends = limits.T
    starts = np.maximum(onsets - _BEFORE_ONSET, np.append(hand.time[0], ends[:-1])[: len(ends)])
    stops = np.minimum(ends + _AFTER_END, np.append(starts[1:], hand.time[-1])[: len(ends)])
    trials = pd.DataFrame(
        {"start": starts, "stop": stops, "move_onset": onsets, "move_end": ends}
    ).reset_index(names="trial")
    measured = measure_reaches(trials, hand)["reach_direction_deg"].to_numpy()
    directions = cluster_directions(measured) if centred else measured
    return trials.assign(direction_deg=directions, reach_direction_deg=measured)


def _aims(trials: pd.DataFrame, hand: Hand | None) -> np.ndarray | None:
    """Directions for trials that have none: from their targets, or else from the movements."""
    targets, origins = point(trials, "target"), point(trials, "origin")
    distinct = np.unique(targets[np.isfinite(targets)])
    if np.isfinite(ways := targets - origins).any():
        return _headings(ways)
    center = _center_of_ring(distinct)
    if hand is None or not has_times(trials, "move_onset"):
        return None if center is None else _headings(targets - center)
    went = measure_reaches(trials, hand)["reach_direction_deg"].to_numpy()
    if not len(distinct):
        return cluster_directions(went)
    starts = hand.position_at(column(trials, "move_onset"))
    if len(distinct) > max(MOST_TARGETS, len(trials) / 2):
        return _headings(targets - starts)

    def miss(origin: np.ndarray | complex) -> float:
        return pd.Series(np.abs(angle_difference(_headings(targets - origin), went))).quantile(0.8)

    # The ring's own center gives exact directions, even if the hand is in another frame.
    if center is not None and len(distinct) > 3 and miss(center) <= miss(starts) + _AS_GOOD_DEG:
        return _headings(targets - center)
    home = complex(*(pd.Series(part(starts)).median() for part in (np.real, np.imag)))
    origin = home if miss(home) <= miss(starts) + _AS_GOOD_DEG else starts
    return cluster_directions(_headings(targets - origin))


def _headings(ways: np.ndarray) -> np.ndarray:
    return direction_of(ways.real, ways.imag)


def _center_of_ring(points: np.ndarray) -> complex | None:
    if len(points) < 3:
        return None
    design = np.column_stack([2 * points.real, 2 * points.imag, np.ones(len(points))])
    (x, y, _), _, rank, _ = np.linalg.lstsq(design, np.abs(points) ** 2, rcond=None)
    radii = np.abs(points - complex(x, y))
    return complex(x, y) if rank == 3 and np.ptp(radii) < 0.1 * radii.mean() else None

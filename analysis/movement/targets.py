"""How targets were acquired: where each reach began, its time, and Fitts's law."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from brianreach.analysis.movement.accuracy import radius_of_targets
from brianreach.analysis.movement.reaches import column, has_times, mark_movements, point
from brianreach.analysis.movement.strokes import SMALLEST_MOVEMENT
from brianreach.analysis.recording import Recording
from brianreach.analysis.stats.circular import direction_of
from brianreach.analysis.stats.regression import fit
from brianreach.errors import DataError, ParameterError

#: A slope needs so many hits, whose difficulties span so many bits.
_FEWEST_HITS, _LEAST_BITS = 5, 0.5


@dataclass(frozen=True)
class FittsLaw:
    """How quickly and reliably targets were acquired, from `fitts_law`.

    Attributes
    ----------
    hit_rate, time_to_target
        The share of targets that were hit, and the mean seconds from the go cue to a hit.
    bits_per_second
        The throughput: the summed index of difficulty of all hits, divided by the time spent on all
        targets. A miss costs its trial's time from the go cue on. The hold is not counted.
    slope, intercept, r2
        The regression of the hits' times on their index of difficulty: its slope in s/bit, its
        intercept in seconds, and its r2. They are NaN with under five hits, or if the hits differ
        by under half a bit.
    targets
        A row for each target: ``trial``; ``distance`` and ``target_radius`` in metres; the index of
        difficulty, ``bits``; ``hit``; and ``time_to_target`` in seconds.
    """

    hit_rate: float
    time_to_target: float
    bits_per_second: float
    slope: float
    intercept: float
    r2: float
    targets: pd.DataFrame = field(repr=False)


def fitts_law(recording: Recording, target_radius: float | None = None) -> FittsLaw:
    """Fit Fitts's law, time to target against difficulty, and give the throughput in bits/s.

    A target's index of difficulty is log2(1 + distance/diameter) bits. A target that appears around
    the hand needs no reach, so it counts in the hit rate alone.

    Parameters
    ----------
    recording
        Its trials need ``hit`` and ``time_to_target``, and ``distance`` or else a target and a
        path. Those of `RandomTargets`, `TargetSequence` and `brain_control` have them.
    target_radius
        In metres. Left out, it is the trials' column of that name, or that of a simulation's task.

    Returns
    -------
    FittsLaw
        The hit rate, the time to target, the throughput and the fitted line.

    Examples
    --------
    >>> trials = {"start": [0, 1], "stop": [1, 2], "distance": [0.02, 0.06], "hit": True}
    >>> recording = Recording(trials=pd.DataFrame(trials).assign(time_to_target=[0.25, 0.5]))
    >>> round(fitts_law(recording, target_radius=0.01).bits_per_second, 6)
    4.0
    """
    trials = recording.trials
    if not {"hit", "time_to_target"} <= set(trials):
        raise DataError("Fitts's law needs trials with the columns hit and time_to_target")
    if trials.empty:
        raise DataError("the session ended before its first target was done: make it longer")
    if target_radius is None and "target_radius" not in trials and not recording.simulated:
        raise ParameterError(
            "the recording does not say how large its targets were: give target_radius"
        )
    stated = (
        column(trials, "target_radius")
        if "target_radius" in trials
        else radius_of_targets(recording)
    )
    radius = np.broadcast_to(stated if target_radius is None else target_radius, len(trials))
    if not (radius > 0).all():
        raise DataError("Fitts's law needs targets that can be hit: give a target_radius above 0 m")
    distance, go = column(trials, "distance"), _go(trials)
    if not has_times(trials, "distance"):
        distance = np.abs(point(trials, "target") - np.interp(go, *_watched(recording)))
    hit, time = column(trials, "hit") == 1, column(trials, "time_to_target")
    bits, spent = (
        np.log2(1 + distance / (2 * radius)),
        np.where(hit, time, column(trials, "stop") - go),
    )
    if not (known := np.isfinite(bits + spent + column(trials, "hit"))).all():
        raise DataError(
            f"trial {trials['trial'][~known].iloc[0]} lacks its distance, its outcome or its time "
            "to target: leave such trials out with recording.select(trials=...)"
        )
    away = distance > radius
    line, r2, reached = np.full(2, np.nan), np.nan, hit & away
    if reached.sum() >= _FEWEST_HITS and np.ptp(bits[reached]) >= _LEAST_BITS:
        design = np.vander(bits[reached], 2, increasing=True)
        (line,), (r2,), _ = fit(design, time[reached, np.newaxis])
    table = {"distance": distance, "target_radius": radius, "bits": bits, "hit": hit}
    return FittsLaw(
        hit_rate=float(hit.mean()),
        time_to_target=float(time[reached].mean()) if reached.any() else np.nan,
        bits_per_second=float(bits[reached].sum() / (spent[away].sum() or np.nan)),
        slope=float(line[1]),
        intercept=float(line[0]),
        r2=float(r2),
        targets=trials[["trial"]].assign(**table, time_to_target=time),
    )


def with_acquisition(recording: Recording) -> Recording:
    """A session without resets, with each target's origin, direction, distance and time.

    Its trials say which were a ``hit``, and each of those stops after its ``hold``. A target that
    appears where the hand is asks for no reach, so it has no direction and no movement.
    """
    trials = recording.trials
    if not {"target_x", "target_y"} <= set(trials) or "x" not in recording.kinematics:
        scored = trials["hit"].any()
        return recording if scored else recording.replace(trials=trials.drop(columns="hit"))
    time, place = _watched(recording)
    go, travelled = _go(trials), np.cumsum(np.abs(np.diff(place, prepend=place[0])))
    origin = np.interp(go, time, place)
    way = point(trials, "target") - origin
    entry = column(trials, "stop") - np.nan_to_num(column(trials, "hold"))
    entry = np.where(column(trials, "hit") == 1, np.maximum(entry, go), np.nan)
    length = np.interp(entry, time, travelled) - np.interp(go, time, travelled)
    halfway = np.full(len(trials), complex(np.nan))
    for row, (first, end) in enumerate(np.searchsorted(time, np.transpose([go, trials["stop"]]))):
        moved = place[first:end] - origin[row]
        halfway[row] = next(iter(moved[np.abs(moved) >= abs(way[row]) / 2]), np.nan)
    found = {
        "origin_x": origin.real,
        "origin_y": origin.imag,
        "direction_deg": direction_of(way.real, way.imag),
        "distance": np.abs(way),
        "time_to_target": np.round(entry - go, 10),
        "path_efficiency": np.abs(np.interp(entry, time, place) - origin)
        / np.where(length > 0, length, np.nan),
        "heading_error_deg": np.angle(halfway * way.conj(), deg=True),
    }
    trials = mark_movements(recording.replace(trials=trials.assign(**found))).trials
    radius = column(trials, "target_radius")
    there = np.abs(way) <= np.fmin(np.where(radius > 0, radius, np.nan), SMALLEST_MOVEMENT)
    of_reach = trials.filter(["direction_deg", "heading_error_deg", "move_onset", "move_end"])
    return recording.replace(trials=trials.assign(**of_reach[~there].reindex(trials.index)))


def _go(trials: pd.DataFrame) -> np.ndarray:
    return np.fmax(column(trials, "go"), column(trials, "start"))


def _watched(recording: Recording) -> tuple[np.ndarray, np.ndarray]:
    """Times, and x + iy of what has to reach the target: the cursor, or else the hand."""
    for table, x, y in (
        (recording.signals, "cursor_x", "cursor_y"),
        (recording.kinematics, "x", "y"),
    ):
        if {x, y} <= set(table) and len(known := table.dropna(subset=["time", x, y])):
            known = known.sort_values("time", kind="stable")
            return known["time"].to_numpy(float), (known[x] + 1j * known[y]).to_numpy()
    raise DataError("the recording has no path: give its trials the column distance")

"""How well the hand reached its targets."""

from typing import Any

import numpy as np
import pandas as pd

from brianreach import _moved
from brianreach.analysis.movement.straightness import deviation_from_line
from brianreach.analysis.recording import Recording
from brianreach.errors import DataError

#: Metres, for a recording that does not say how large its targets were.
TARGET_RADIUS = 0.01
_MEASURES = ["endpoint_error", "path_deviation", "peak_speed"]


def reach_paths(recording: Recording) -> dict[Any, pd.DataFrame]:
    """For each trial, the hand's ``time, x, y, speed`` from ``go`` (or ``start``) to ``stop``.

    ``time`` counts from the first of these. Trials with under two samples are left out.
    """
    if not {"x", "y"} <= set(recording.kinematics):
        raise DataError("the recording has no planar hand path: give kinematics with x and y")
    hand = recording.kinematics.dropna(subset=["time", "x", "y"])
    hand = hand.drop_duplicates("time").sort_values("time")
    trials = recording.trials
    begins = trials["go"].fillna(trials["start"]) if "go" in trials else trials["start"]
    edges = np.column_stack([begins, trials["stop"]]).astype(float) - 1e-9
    rows = np.searchsorted(hand["time"].to_numpy(), edges)
    paths = {}
    for trial, begin, (first, last) in zip(trials["trial"], begins, rows, strict=True):
        part = hand.iloc[first:last]
        if len(part) >= 2:
            time, x, y = (part[name].to_numpy(float) for name in ("time", "x", "y"))
            if {"vx", "vy"} <= set(part) and part["vx"].notna().any():
                speed = np.hypot(part["vx"].to_numpy(float), part["vy"].to_numpy(float))
            else:
                speed = np.abs(np.gradient(x + 1j * y, time))
            paths[trial] = pd.DataFrame({"time": time - begin, "x": x, "y": y, "speed": speed})
    return paths


def reach_accuracy(recording: Recording, target_radius: float | None = None) -> pd.DataFrame:
    """The endpoint error and straightness of each reach, measured against its target.

    The path is taken from ``go``, or else ``start``, to the end of the trial. It is not smoothed.

    Parameters
    ----------
    recording
        It needs a hand path, and trials with ``target_x`` and ``target_y``.
    target_radius
        In metres. Left out, it is that of a simulation's task, or else 0.01.

    Returns
    -------
    DataFrame
        A row for each ``trial``: ``endpoint_error``, the metres from the last sample to the target;
        whether that is ``inside_target``; ``path_deviation``, the greatest distance from the line
        between the first sample and the target, as a share of that line's length; and
        ``peak_speed`` in m/s. The numbers are NaN for a trial with under two samples.
        ``deviation_from_target_line`` and ``raw_peak_speed`` repeat the last two, under names that
        tell them from those of `reach_kinematics`.

    Examples
    --------
    >>> trials = pd.DataFrame({"start": [0], "stop": 3, "target_x": 0.1, "target_y": 0})
    >>> hand = pd.DataFrame({"time": [0, 1, 2], "x": [0, 0.05, 0.096], "y": [0, 0.01, 0.003]})
    >>> row = reach_accuracy(Recording(trials=trials, kinematics=hand)).iloc[0]
    >>> print(f"{row.endpoint_error:.3f} {row.path_deviation:.1f} {row.inside_target}")
    0.005 0.1 True
    """
    trials, paths = recording.trials, reach_paths(recording)
    if trials.empty or not {"target_x", "target_y"} <= set(trials):
        raise DataError("reach accuracy needs trials with the columns target_x and target_y")
    targets = trials["target_x"].to_numpy(float) + 1j * trials["target_y"].to_numpy(float)
    rows = [
        _measures(paths[trial], target) if trial in paths else [np.nan] * len(_MEASURES)
        for trial, target in zip(trials["trial"], targets, strict=True)
    ]
    table = pd.DataFrame(rows, columns=_MEASURES)
    table.insert(0, "trial", trials["trial"].to_numpy())
    radius = radius_of_targets(recording) if target_radius is None else target_radius
    table.insert(2, "inside_target", table["endpoint_error"] <= radius)
    return table.assign(
        deviation_from_target_line=table["path_deviation"], raw_peak_speed=table["peak_speed"]
    )


def radius_of_targets(recording: Recording) -> float:
    """The radius that a simulation's task gave, or else `TARGET_RADIUS`."""
    settings = [recording.metadata.get("task")]
    for each in settings:  # a task may hold its targets in another
        if isinstance(each, dict):
            if "target_radius" in each:
                return float(each["target_radius"])
            settings += each.values()
    return TARGET_RADIUS


def _measures(path: pd.DataFrame, target: complex) -> list[float]:
    position = path["x"].to_numpy() + 1j * path["y"].to_numpy()
    deviation = float(deviation_from_line(position - position[0], target - position[0]))
    return [abs(position[-1] - target), deviation, path["speed"].max()]


__getattr__ = _moved.forwarding(__name__)

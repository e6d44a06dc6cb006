"""What the protocols of Ayaso, Massaquoi & Dahleh 2002 share."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.signal import find_peaks

from brianreach.analysis import Recording
from brianreach.analysis.movement.accuracy import reach_accuracy, reach_paths
from brianreach.analysis.movement.straightness import deviation_from_line
from brianreach.analysis.plots import reaches as reach_plots
from brianreach.errors import ParameterError
from brianreach.models.ayaso2002 import CoarseGainCortex
from brianreach.tasks.straight_reaches import StraightReach, StraightReaches

PAPER = "ayaso2002"
PATHS = "Hand paths and speeds, coloured by direction. Each target is marked."
#: Every claim rests on this, so none holds without correction.
CORRECTION = "angles in eqs. 2-4 wrap round the circle, and the network's values are all ours"
#: The model of the protocols that look at the hand alone. The paper's gains were tuned.
WITHOUT_SPIKES = CoarseGainCortex(cells_per_unit=0, preset="tuned")


def rings(setting: str, values: Iterable[float]) -> StraightReaches:
    """Eight reaches for each of some values of one setting of `StraightReach`."""
    distinct = sorted(set(values))
    if len(distinct) < 2:
        raise ParameterError(f"give at least two different values of {setting} to compare")
    return StraightReaches(
        reaches=tuple(
            reach for value in distinct for reach in StraightReach.ring(**{setting: value})
        )
    )


def reaches(recording: Recording) -> pd.DataFrame:
    """Each trial's conditions and accuracy."""
    conditions = recording.trials.drop(columns=["start", "stop", "target_on", "go"])
    accuracy = reach_accuracy(recording).drop(columns="inside_target")
    return conditions.merge(accuracy, on="trial")


def commanded_paths(recording: Recording) -> dict[int, pd.Series]:
    """For each trial, where the joints' commands would put the hand, as x + iy by time."""
    lengths, paths = recording.metadata["arm"]["lengths"], {}
    for trial, signals in recording.signals.groupby("trial"):
        links = signals[["shoulder_command", "elbow_command"]].cumsum(axis=1).to_numpy()
        paths[trial] = pd.Series(np.exp(1j * links) @ lengths, signals["time"])
    return paths


def command_deviations(recording: Recording) -> list[float]:
    """For each trial, the commanded path's deviation, measured as the hand's is."""
    targets = recording.trials["target_x"] + 1j * recording.trials["target_y"]
    paths = (path.to_numpy() for path in commanded_paths(recording).values())
    return [
        float(deviation_from_line(path - path[0], target - path[0]))
        for path, target in zip(paths, targets, strict=True)
    ]


def straightness(table: pd.DataFrame, by: str) -> pd.DataFrame:
    """The mean and the worst path deviation for each value of a condition, in ascending order."""
    deviations = table.groupby(by)["path_deviation"]
    return deviations.agg(mean_deviation="mean", worst_deviation="max").reset_index()


def percents(shares: Iterable[float]) -> str:
    """Shares, as text for a claim."""
    return ", ".join(f"{share:.1%}" for share in shares)


def numbers(values: Iterable[float]) -> str:
    """Values, as text for a claim."""
    return ", ".join(f"{value:g}" for value in values)


def speed_shapes(recording: Recording) -> pd.DataFrame:
    """For each trial, its peaks of speed, and its correlation with a delayed minimum-jerk bell."""
    durations = recording.trials.set_index("trial")["reference_time"]
    rows = []
    for trial, path in reach_paths(recording).items():
        time, speed = path["time"].to_numpy(), path["speed"].to_numpy()
        phase = np.clip((time - time[speed.argmax()]) / durations[trial] + 0.5, 0, 1)
        peaks, _ = find_peaks(speed, prominence=0.02 * speed.max())
        r = np.corrcoef(speed, (phase * (1 - phase)) ** 2)[0, 1] if speed.any() else np.nan
        rows.append((trial, len(peaks), r))
    return pd.DataFrame(rows, columns=["trial", "speed_peaks", "minimum_jerk_r"])


def paths_and_speeds(recording: Recording, by: str, title: str) -> Figure:
    """A column of hand paths over speeds for each value of a condition; `title` formats it."""
    groups = recording.trials.groupby(by)["trial"]
    parts = {title.format(value): recording.select(trials=trials) for value, trials in groups}
    return reach_plots.paths_and_speeds(parts)

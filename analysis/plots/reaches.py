"""The hand's paths and speeds, reach by reach."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from brianreach.analysis.movement.accuracy import reach_paths
from brianreach.analysis.plots.style import BLACK, direction_colour, new_figure, time_from
from brianreach.analysis.recording import Recording


def paths_and_speeds(recordings: Mapping[str, Recording]) -> Figure:
    """Draw the hand's paths from the go cue, above its speeds, for several conditions.

    Parameters
    ----------
    recordings
        A recording for each column of panels, by its title.

    Returns
    -------
    Figure
        A matplotlib figure.
    """
    figure, axes = new_figure(
        2, len(recordings), panel=(3.1, 3.0), sharex="row", sharey="row", squeeze=False
    )
    for (plane, speeds), (title, recording) in zip(axes.T, recordings.items(), strict=True):
        draw_paths(plane, recording)
        draw_speeds(speeds, recording)
        plane.set_title(title)
    return figure


def draw_paths(axis: Any, recording: Recording, **style: Any) -> None:
    """Draw the hand's path in each trial, and the targets, in centimetres.

    Parameters
    ----------
    axis
        Matplotlib's axes, such as those of `new_figure`.
    recording
        It needs a hand path, and trials with targets.
    **style
        Matplotlib's properties of the lines. Without ``color``, each direction has its own.
    """
    for path, colour in _coloured(recording):
        axis.plot(100 * path["x"], 100 * path["y"], **{"color": colour, "lw": 1.2} | style)
    targets = 100 * recording.trials[["target_x", "target_y"]].drop_duplicates()
    axis.plot(targets["target_x"], targets["target_y"], "P", mfc="white", mec=BLACK, mew=0.8, ms=7)
    axis.set(xlabel="x (cm)", ylabel="y (cm)", aspect="equal")


def draw_speeds(axis: Any, recording: Recording, **style: Any) -> None:
    """Draw the hand's speed profile in each trial, in m/s from the go cue.

    Parameters
    ----------
    axis
        Matplotlib's axes, such as those of `new_figure`.
    recording
        It needs a hand path, and trials with targets.
    **style
        Matplotlib's properties of the lines. Without ``color``, each direction has its own.
    """
    for path, colour in _coloured(recording):
        axis.plot(path["time"], path["speed"], **{"color": colour, "lw": 1.2} | style)
    axis.set(xlabel=time_from("go"), ylabel="hand speed (m/s)")


def _coloured(recording: Recording) -> list[tuple[pd.DataFrame, str]]:
    directions = recording.trials.set_index("trial").reindex(columns=["direction_deg"]).fillna(0)
    return [
        (path, direction_colour(directions.at[trial, "direction_deg"]))
        for trial, path in reach_paths(recording).items()
    ]

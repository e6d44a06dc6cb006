"""The scoreboard as a figure: a panel for each measure, a row for each recording."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from brianreach.analysis.paper_values import IN_WORDS, MEASURES
from brianreach.analysis.plots.style import BLACK, COLOURS, new_figure
from brianreach.analysis.plots.tuning import literal

_SHOWN = [
    *("mean_r2", "resultant", "velocity_r2", "speed_gain_preferred"),
    *("ensemble_lag", "median_unit_lag", "common_lag", "population_vector_lag"),
    *("population_vector_r", "population_vector_length_r", "peak_speed", "movement_time"),
]


def scoreboard_figure(comparison: pd.DataFrame) -> Figure:
    """The main measures of `compare`."""
    names = comparison["recording"].unique()
    rows = np.arange(len(names))
    colours = [COLOURS[row % len(COLOURS)] for row in rows]
    figure, axes = new_figure(3, 4, panel=(3.0, 1.1 + 0.28 * len(names)), sharey=True)
    for axis, key in zip(axes.flat, _SHOWN, strict=True):
        part = comparison[comparison["measure"] == key]
        axis.axvline(MEASURES[key].paper, color=BLACK, linestyle="--", linewidth=0.8)
        axis.hlines(rows, part["low"], part["high"], colors=colours)
        axis.scatter(part["value"], rows, c=colours, zorder=3)
        axis.set_xlabel(textwrap.fill(IN_WORDS[key], 30), fontsize=9)
        axis.margins(x=0.1)
        axis.locator_params("x", nbins=4)
    axes[0, 0].set_yticks(rows, [literal(name) for name in names])
    axes[0, 0].set_ylim(len(names) - 0.5, -0.5)
    return figure

"""Figures of a session in which something is learnt."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from brianreach.analysis.learning.curves import LearningCurve
from brianreach.analysis.learning.errors import CURSOR, DEVIATION, HAND, measured_reaches
from brianreach.analysis.learning.session import LearningSession
from brianreach.analysis.movement.reaches import column
from brianreach.analysis.movement.smoothed_path import require_hand
from brianreach.analysis.plots import style

#: For each measure: its name, the unit in which people read it, and the factor to that unit.
SHOWN = {
    DEVIATION: ("sideways deviation", "mm", 1000),
    HAND: ("direction error of the hand", "deg", 1),
    CURSOR: ("direction error of the cursor", "deg", 1),
}
STAGE_NAMES = {
    "baseline": "baseline",
    "early": "early training",
    "late": "late training",
    "catch": "catch trials",
    "early_washout": "early washout",
    "late_washout": "late washout",
}
_MARKS = {
    "baseline": (style.GREY, "o"),
    "training": (style.BLUE, "o"),
    "catch": (style.VERMILION, "^"),
    "washout": (style.GREEN, "s"),
    "probe": (style.PURPLE, "x"),
}
_MOST_PATHS, _MOST_POPULATIONS = 16, 8
#: Seconds after peak speed for which a path is drawn.
_SETTLING = 0.6


def paths_by_stage(session: LearningSession, trials: int | None) -> Figure:
    """A panel of paths for each stage: the cursor's under a known rotation, or else the hand's."""
    stages = session.stages(trials)
    if len(baseline := session.of("baseline")):
        stages = {"baseline": baseline[-len(stages["early"]) :]} | stages
    columns = min(len(stages), 3) if len(stages) != 4 else 2
    figure, axes = style.new_figure(
        -(-len(stages) // columns), columns, panel=(2.9, 2.9), squeeze=False
    )
    hand, reaches = require_hand(session.prepared.hand), measured_reaches(session.prepared)
    table, widest = session.table, 1.0
    ends = np.fmin(column(session.prepared.trials, "stop"), reaches.peak + _SETTLING)
    turned = table[CURSOR] - table[HAND] if session.measure == CURSOR else 0 * table[HAND]
    for axis, (stage, indices) in zip(axes.flat, stages.items(), strict=False):
        for row in table.index[indices[-_MOST_PATHS:]]:
            if np.isfinite(reaches.peak[row] + turned[row] + table.at[row, "direction_deg"]):
                path = hand.position[hand.between(reaches.rest[row], ends[row])]
                path = 100 * (path - reaches.start[row]) * np.exp(1j * np.radians(turned[row]))
                length = np.nanmax(np.abs(path))
                line, widest = np.array([0, length * reaches.aim[row]]), max(widest, length)
                axis.plot(line.real, line.imag, ":", color=style.GREY, lw=0.8)
                colour = style.direction_colour(table.at[row, "direction_deg"])
                axis.plot(path.real, path.imag, color=colour, lw=1.3)
        axis.set(title=STAGE_NAMES[stage], xlabel="x (cm)", ylabel="y (cm)", aspect="equal")
    for axis in axes.flat:
        axis.set(xlim=(-1.1 * widest, 1.1 * widest), ylim=(-1.1 * widest, 1.1 * widest))
    for axis in axes.flat[len(stages) :]:
        axis.remove()
    return figure


def errors_by_trial(session: LearningSession, curves: Iterable[LearningCurve]) -> Figure:
    """Every trial's error in order, with the fitted curves."""
    name, unit, scale = SHOWN[session.measure]
    figure, axis = style.new_figure(panel=(8.5, 3.6))
    axis.axhline(0, color=style.GREY, lw=0.8)
    errors, order = scale * session.errors(), pd.Index(session.table["trial"])
    for role, (colour, marker) in _MARKS.items():
        if len(indices := session.of(role)):
            axis.plot(indices + 1, errors[indices], marker, color=colour, ms=3.5, label=role)
    for number, curve in enumerate(curve for curve in curves if not curve.reason):
        indices, fitted = order.get_indexer(curve.table["trial"]), scale * curve.table["fitted"]
        axis.plot(indices + 1, fitted, color=style.BLACK, label="_" * number + "exponential")
    axis.set(xlabel="trial", ylabel=f"{name} ({unit})")
    figure.legend(loc="outside upper center", ncols=6, frameon=False)
    return figure


def transfer_curve(table: pd.DataFrame) -> Figure:
    """The table of `transfer`: as shares, or as effects where nothing was learnt."""
    name, unit, scale = SHOWN[table["measure"].iloc[0]]
    label = f"{name} ({unit})"
    if table["share"].notna().any():
        scale, label = (table["share"] / table["effect"]).median(), "share of the trained effect"
    figure, axis = style.new_figure(panel=(5.5, 3.4))
    axis.axhline(0, color=style.GREY, lw=0.8)
    reach = abs(scale) * (table["high"] - table["effect"])
    axis.errorbar(table["angle_deg"], scale * table["effect"], reach, marker="o", capsize=2)
    axis.set(xlabel="angle from the trained direction (deg)", ylabel=label)
    axis.set_xticks(np.arange(-180, 181, 45))
    return figure


def turn_histograms(turns: pd.DataFrame) -> Figure:
    """A panel for each population: the turns from baseline to each ``stage``."""
    tuned = turns.dropna(subset="turn_deg")
    groups: list[Any] = list(tuned.groupby("population", sort=False, observed=True))
    groups = groups[:_MOST_POPULATIONS]
    columns = min(len(groups), 4)
    figure, axes = style.new_figure(
        -(-len(groups) // columns), columns, panel=(max(2.7, 5 / columns), 2.8), squeeze=False
    )
    widest = 1.1 * np.clip(tuned["turn_deg"].abs().max(), 20, 164)
    for axis, (population, units) in zip(axes.flat, groups, strict=False):
        for stage, role, line in (("late", "training", "-"), ("late_washout", "washout", "--")):
            if (turns["stage"] == stage).any():
                values = units["turn_deg"][units["stage"] == stage]
                look = {"color": _MARKS[role][0], "ls": line, "label": STAGE_NAMES[stage]}
                axis.hist(values, np.linspace(-widest, widest, 42), histtype="step", **look)
        axis.set(xlabel="turn from baseline (deg)", ylabel="units")
        axis.set_title(str(population), parse_math=False)
    for axis in axes.flat[len(groups) :]:
        axis.remove()
    handles = axes.flat[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside upper center", ncols=2, frameon=False)
    return figure

"""The figures of Redish & Touretzky 1994."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from brianreach import analysis
from brianreach.analysis.plots.style import BLACK, BLUE, GREY, SKY, VERMILION, new_figure
from brianreach.analysis.plots.tuning import plot_polar_histogram, plot_raster, plot_tuning_curve
from brianreach.analysis.recording import Recording
from brianreach.protocols._shared.redish1994 import ACCURACY, NAMES, axis_angles, units_of


def sinusoids(recording: Recording, change: pd.Series, vectors: pd.DataFrame) -> Figure:
    """For each array, the first trial's raster, its rates and its decoded vector."""
    figure, axes = new_figure(3, 4, panel=(2.7, 2.6))
    for (raster, wave, plane), name in zip(axes.T, recording.populations, strict=True):
        units = units_of(recording.units, name).set_index("unit")
        direction = units["nominal_direction_deg"]
        spikes = recording.spikes[recording.spikes["time"] < 0.5]
        spikes = spikes[spikes["unit"].isin(units.index[:300])]
        raster.plot(spikes["time"], direction[spikes["unit"]], ".", ms=1.5, color=BLACK)
        raster.set(title=NAMES[name], xlabel="time (s)", ylabel="preferred direction (deg)")

        vector = units_of(vectors, name).iloc[0]
        angle = np.linspace(0, 2 * np.pi)
        ideal = vector["expected_x"] * np.cos(angle) + vector["expected_y"] * np.sin(angle)
        wave.plot(direction, change[units.index], ".", ms=2, color=SKY, label="cells")
        scale = units["vector_scale"].iloc[0]
        wave.plot(np.degrees(angle), scale * ideal, color=BLACK, label="ideal sinusoid")
        wave.set(xlabel="preferred direction (deg)", ylabel="change from rest (spikes/s)")

        for kind, colour, width in (("expected", GREY, 6), ("decoded", VERMILION, 2)):
            x, y = vector[f"{kind}_x"], vector[f"{kind}_y"]
            plane.plot([0, x], [0, y], color=colour, lw=width, label=f"{kind} vector")
        plane.plot(x, y, "o", color=VERMILION)
        reach = 1.2 * max(0.1, vectors.filter(regex="_[xy]$").abs().max().max())
        plane.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        plane.set(xlabel="x (vector units)", ylabel="y (vector units)")
    entries = [*wave.lines, *plane.lines[:2]]
    figure.legend(
        handles=entries, frameon=False, markerscale=4, loc="outside lower center", ncols=4
    )
    return figure


def example_cells(
    recording: Recording, tuning: pd.DataFrame, window: tuple[float, float]
) -> Figure:
    """Unloaded rasters and tuning curves of the cell with the median depth in three arrays."""
    figure, axes = new_figure(2, 3, panel=(3.6, 2.7))
    curves = analysis.tuning_curves(recording, "target_on", window)
    hold = float((recording.trials["target_on"] - recording.trials["start"]).min())
    for (raster, curve), name in zip(axes.T, ("goal", "motor", "area5"), strict=True):
        ranked = units_of(tuning, name).sort_values("depth", na_position="first")["unit"]
        unit = ranked.iloc[len(ranked) // 2]
        plot_raster(raster, recording, unit, "target_on", (-hold, window[1]))
        plot_tuning_curve(curve, curves, tuning, unit, sqrt=False)
        raster.set(title=f"{NAMES[name]}, unit {unit}", xlabel="time from the goal's onset (s)")
    return figure


def baselines_and_gains(axes_table: pd.DataFrame) -> Figure:
    """Fig. 3, for the goal array beside the motor array."""
    figure, axes = new_figure(3, 2, panel=(4.2, 2.4))
    for (top, middle, bottom), name in zip(axes.T, ("goal", "motor"), strict=True):
        cells = units_of(axes_table, name)
        top.hist(cells["baseline"], bins=30, color=BLUE)
        top.set(title=NAMES[name], xlabel="baseline (spikes/s)", ylabel="cells")
        middle.hist(cells["goal_gain"], bins=30, color=BLUE)
        middle.set(xlabel="gain (spikes/s)", ylabel="cells")
        bottom.plot(cells["baseline"], cells["goal_gain"], ".", ms=2, color=BLUE)
        bottom.set(xlabel="baseline (spikes/s)", ylabel="gain (spikes/s)")
    return figure


def load_axes(measured: pd.DataFrame, derived: pd.DataFrame, population: str) -> Figure:
    """Figs. 4 and 5: load axes, turned so that each cell's goal axis is at 0 degrees."""
    figure, axes = new_figure(1, 2, panel=(4.2, 4.0), subplot_kw={"projection": "polar"})
    sources = {"from spikes": measured, "from connections": derived}
    for axis, (source, table) in zip(axes, sources.items(), strict=True):
        plot_polar_histogram(axis, axis_angles(table, population), bins=24)
        axis.set(title=f"{NAMES[population]}, {source}", xlabel="angle from goal to load axis")
    return figure


def accuracy(vectors: pd.DataFrame, edges: np.ndarray, steps: dict[str, np.ndarray]) -> Figure:
    """Decoded against true motor commands, their errors, and the response to the goal's onset."""
    figure, (plane, errors, latency) = new_figure(1, 3, panel=(4.0, 3.8))
    motor = units_of(vectors, "motor")
    plane.plot(motor["expected_x"], motor["expected_y"], "+", color=BLACK, label="expected")
    plane.plot(motor["decoded_x"], motor["decoded_y"], ".", color=VERMILION, label="decoded")
    plane.set(xlabel="x (vector units)", ylabel="y (vector units)", aspect="equal")
    errors.hist(100 * motor["error"].dropna(), bins=15, color=BLUE)
    errors.axvline(100 * ACCURACY, color=BLACK, ls="--", label="the paper's accuracy")
    errors.set(xlabel="error of motor cortex (%)", ylabel="trials")
    for (name, share), style in zip(steps.items(), ("-", "--", ":"), strict=True):
        latency.plot(500 * (edges[1:] + edges[:-1]), share, style, label=NAMES[name])
    latency.set(xlabel="time from the goal's onset (ms)", ylabel="share of the change made")
    for axis, columns in ((plane, 2), (errors, 1), (latency, 2)):
        axis.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns)
    return figure


def robustness(table: pd.DataFrame) -> Figure:
    """Section 6.3: accuracy and the spread of the axes, over kappa and sigma."""
    figure, (errors, spreads) = new_figure(1, 2, panel=(4.4, 3.2))
    for (kappa, rows), marker in zip(table.groupby("kappa"), "os^", strict=True):
        errors.plot(rows["sigma"], 100 * rows["error"], marker=marker, label=f"κ = {kappa:g}")
        spreads.plot(rows["sigma"], rows["axis_sd_deg"], marker=marker)
    errors.axhline(100 * ACCURACY, color=BLACK, ls="--", label="the paper's accuracy")
    errors.set(
        xlabel="connection width σ (rad)", ylabel="mean error of motor cortex (%)", ylim=(0, None)
    )
    spreads.set(xlabel="connection width σ (rad)", ylabel="SD of goal-to-load angle (deg)")
    figure.legend(frameon=False, loc="outside upper center", ncols=4)
    return figure


def one_joint(table: pd.DataFrame) -> Figure:
    """Section 7.1: the share of each class of cell, a column each, by preset."""
    figure, axis = new_figure(panel=(7, 3.4))
    for offset, name in zip((-0.28, 0, 0.28), table.columns, strict=True):
        bars = axis.bar(np.arange(len(table)) + offset, 100 * table[name], 0.27, label=name)
        axis.bar_label(bars, fmt="%.1f")
    axis.set_xticks(range(len(table)), table.index)
    axis.set(xlabel="preset", ylabel="share of the tuned cells (%)")
    figure.legend(frameon=False, loc="outside upper center", ncols=3)
    return figure


def correlograms(tables: dict[str, pd.DataFrame], peaks: pd.DataFrame) -> Figure:
    """Section 8.1: correlograms of each pair of arrays, and their `peaks` against direction."""
    figure, axes = new_figure(2, len(tables), panel=(2.6, 2.7))
    for (lags, tuning), (pair, table) in zip(axes.T, tables.items(), strict=True):
        for difference, colour, style in ((0, BLUE, "-"), (180, VERMILION, "--")):
            rows = table[table["difference_deg"] == difference]
            label = f"preferred directions {difference}° apart"
            lags.plot(1000 * rows["lag"], rows["excess"], style, color=colour, label=label)
        lags.set(title=pair.replace("area5", "area 5"), xlabel="lag (ms)")
        around = peaks[pair].set_axis((peaks.index + 90) % 360 - 90).sort_index()
        tuning.plot(around, "o-", color=BLACK, ms=4)
        tuning.set(xlabel="preferred direction\ndifference (deg)", xticks=[-90, 0, 90, 180])
    for row in axes:
        row[0].set_ylabel("excess rate (spikes/s)")
        row[-1].set_ylim(row[0].set_ylim(min(-1, row[0].get_ylim()[0]), None))
    figure.legend(
        *lags.get_legend_handles_labels(), frameon=False, loc="outside upper center", ncols=2
    )
    return figure

"""The report's figures of the hand, and of activity that follows it in time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.legend import Legend

from brianreach.analysis.encoding.speed_terms import OFFSETS, Lag
from brianreach.analysis.in_words import rounded
from brianreach.analysis.movement.reaches import column
from brianreach.analysis.movement.smoothed_path import require_hand
from brianreach.analysis.plots.overview import METHOD_NAMES, R2_BINS, histogram
from brianreach.analysis.plots.style import (
    BLACK,
    BLUE,
    GREY,
    VERMILION,
    direction_colour,
    new_figure,
)
from brianreach.analysis.plots.tuning import literal
from brianreach.analysis.prepared import Prepared
from brianreach.analysis.readout.vectors_in_time import VectorFit
from brianreach.analysis.stats.circular import angle_difference

_ONSET = "time from movement onset (s)"
_ACTIVITY = "activity (√(spikes/s))"
_MOST_PATHS, _MOST_SIGNALS = 200, 6
_LEGEND: dict[str, Any] = {"frameon": False, "fontsize": 8}


def reaches_figure(session: Prepared) -> Figure:
    """Paths and speed profiles of single reaches."""
    hand, trials = require_hand(session.hand), session.required_trials
    onsets, ends, directions = (
        column(trials, n) for n in ("move_onset", "move_end", "direction_deg")
    )
    figure, (paths, speeds) = new_figure(1, 2, panel=(4.5, 3.6))
    for row in np.flatnonzero(ends > onsets)[:_MOST_PATHS]:
        colour = direction_colour(directions[row]) if np.isfinite(directions[row]) else BLACK
        style = {"color": colour, "linewidth": 0.7, "alpha": 0.7}
        times = np.linspace(-0.1, ends[row] - onsets[row] + 0.1, 80)
        position = 100 * hand.position_at(onsets[row] + times[(times >= 0)][:-8])
        paths.plot(position.real, position.imag, **style)
        speeds.plot(times, 100 * np.abs(hand.velocity_at(onsets[row] + times)), **style)
    paths.set(xlabel="x (cm)", ylabel="y (cm)")
    paths.set_aspect("equal", adjustable="datalim")
    speeds.set(xlabel=_ONSET, ylabel="speed (cm/s)")
    return figure


def components_figure(
    components: pd.DataFrame, ensemble: Lag, lags: pd.DataFrame, example: pd.Series
) -> Figure:
    """One unit's `movement_bins`, the `directional_components`, and the `nondirectional_lags`."""
    figure, axes = new_figure(2, 3)
    (unit, common, directional), (fits, leads, key) = axes
    _by_direction(unit, example)
    unit.set(xlabel=_ONSET, ylabel=_ACTIVITY, title=f"unit {literal(example.name)}, by target")
    for name, label, colour in (
        ("nondirectional", "ensemble", BLUE),
        ("speed", "hand speed", BLACK),
    ):
        common.plot(components[name] / components[name].abs().max(), color=colour, label=label)
    fit = f", r² = {rounded(ensemble.r**2)}" * bool(np.isfinite(ensemble.r))
    title = f"ensemble: {_lead(ensemble.lag)}{fit}"
    common.set(xlabel=_ONSET, ylabel="share of the peak", title=title)
    for offset in OFFSETS:
        colour = colormaps["cividis"](offset / 200)  # unlike the targets' colours
        directional.plot(components[str(offset)], color=colour, lw=2.5, label=f"{offset}°")
    directional.set(xlabel=_ONSET, ylabel=_ACTIVITY, title="directional parts of all units")
    key.axis("off")
    for axis, heading, place in (
        (unit, "target", "upper left"),
        (directional, "angle from\npreferred", "upper right"),
        (common, "", "lower left"),
    ):
        entries = axis.get_legend_handles_labels()
        columns = 2 if axis is unit else 1
        key.add_artist(Legend(key, *entries, title=heading, loc=place, ncols=columns, **_LEGEND))
    histogram(fits, lags["r2"], R2_BINS, "r² of a unit's nondirectional part with speed")
    _lag_histogram(leads, lags["lag"], "a unit's lead over speed (ms)")
    return figure


def gain_figure(gain: pd.DataFrame) -> Figure:
    """The tuning curve at two speeds, from `speed_gain`."""
    figure, (axis, change) = new_figure(1, 2, panel=(4.5, 3.4), sharex=True)
    for sign, label in ((1, "fast: 7/6 of the mean peak speed"), (-1, "slow: 5/6 of it")):
        activity = gain["mean_activity"] * (1 + sign * gain["ratio"] / 2)
        axis.plot(gain["offset_deg"], activity, "o-" if sign > 0 else "s--", label=label)
    across = "angle from the preferred direction (deg)"
    axis.set(xticks=OFFSETS, xlabel=across, ylabel="activity, relative to the unit's mean")
    change.errorbar(
        gain["offset_deg"],
        *100 * gain[["ratio", "ratio_ci"]].to_numpy().T,
        fmt="o",
        color=BLACK,
        capsize=3,
    )
    change.axhline(0, color=GREY, linewidth=0.8)
    change.set(xlabel=across, ylabel="change from slow to fast (%)")
    figure.legend(loc="outside upper left", ncols=2, frameon=False)
    return figure


def regression_figure(
    fit: pd.DataFrame, r2s: pd.DataFrame, curve: pd.Series, tuning: pd.DataFrame
) -> Figure:
    """The results of `velocity_fit`, and its preferred directions against the cosine's."""
    figure, axes = new_figure(2, 3, panel=(4.0, 2.9))
    labels = ("r² at the best lag", "r² without the square root", "r² at a lag of 145 ms")
    for axis, name, label in zip(axes[0], r2s, labels, strict=True):
        histogram(axis, r2s[name], R2_BINS, label)
    lags, common, turns = axes[1]
    _lag_histogram(lags, fit["lag"], "a unit's lead over velocity (ms)")
    common.plot(1000 * curve.index, curve)
    common.set(xlabel="lag common to all units (ms)", ylabel="mean r²")
    apart = angle_difference(fit["preferred_direction_deg"], tuning["preferred_direction_deg"])
    label = "preferred direction: difference from\nthat of the cosine tuning curve (deg)"
    histogram(turns, pd.Series(np.abs(apart)), np.arange(0, 181, 10), label, unit="°")
    return figure


def trajectories_figure(fits: Mapping[str, VectorFit]) -> Figure:
    """For each method: vectors in time, the paths that they trace, and length against speed."""
    figure, axes = new_figure(
        len(fits), 3, panel=(4.0, 3.8), squeeze=False, width_ratios=[1.5, 1, 1]
    )
    for (series, paths, lengths), (method, fit) in zip(axes, fits.items(), strict=True):
        table = fit.vectors
        speed, length = np.hypot(table["vx"], table["vy"]), np.hypot(table["x"], table["y"])
        targets = table["direction_deg"].unique()
        rows = np.searchsorted(targets, table["direction_deg"])
        arrows = {"scale": speed.max() * 2 * len(targets) / 1.7, "scale_units": "height"}
        arrows |= {"headwidth": 3.5, "headlength": 4, "headaxislength": 3.5, "width": 0.005}
        series.quiver(table["time"], rows, table["vx"], table["vy"], color=GREY, **arrows)
        series.quiver(table["time"], rows, table["x"], table["y"], color=BLUE, **arrows)
        series.set_yticks(range(len(targets)), [f"{round(target) % 360}" for target in targets])
        series.margins(0.08)
        title = f"{METHOD_NAMES[method]}: r = {rounded(fit.r)}"
        series.set(xlabel=_ONSET, ylabel="target (deg)", title=title)
        for number, (_, reach) in enumerate(table.groupby("direction_deg")):
            for name, colour, label in (("hand", GREY, "hand"), ("neural", BLUE, "decoded")):
                x, y = 100 * reach[f"{name}_x"], 100 * reach[f"{name}_y"]
                paths.plot(x, y, color=colour, label=None if number else label)
        paths.set(xlabel="x (cm)", ylabel="y (cm)", title=_lead(fit.lag))
        paths.set_aspect("equal", adjustable="datalim")
        moving = table["time"] > 0
        lengths.plot(100 * speed[moving], 100 * length[moving], ".", color=VERMILION)
        lengths.axline((0, 0), slope=1, color=BLACK, linestyle=":")
        top = 105 * np.nanmax([*speed[moving], *length[moving], 1e-3])
        lengths.set(xlim=(0, top), ylim=(0, top), aspect="equal")
        title = f"length: r = {rounded(fit.length_r)} at its best lag"
        lengths.set(xlabel="hand speed (cm/s)", ylabel="vector's scaled length (cm/s)", title=title)
    entries = axes[0, 1].get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper center", ncols=2, frameon=False)
    return figure


def signals_figure(bins: pd.DataFrame, tuning: pd.DataFrame, muscles: Mapping[str, str]) -> Figure:
    """The `movement_bins` of the best tuned signals, some of which are named `muscles`."""
    best = tuning.dropna(subset="r2").nlargest(_MOST_SIGNALS, "r2").sort_index()
    figure, axes = new_figure(-(-len(best) // 3), 3, panel=(4.0, 2.8), squeeze=False)
    for axis, signal in zip(axes.flat, best.itertuples(), strict=False):
        _by_direction(axis, bins[signal.unit])
        name, measure = literal(str(signal.unit).replace("_", " "), 20), "value, as recorded"
        if signal.unit in muscles:
            name, measure = f"{muscles[signal.unit]} ({name})", "muscle activity (EMG, no unit)"
        axis.set(xlabel=_ONSET, ylabel=measure)
        axis.set_title(f"{name}: prefers {signal.preferred_direction_deg:.0f}°", fontsize=10)
    for axis in axes.flat[len(best) :]:
        axis.axis("off")
    figure.legend(
        *axes[0, 0].get_legend_handles_labels(), title="target", loc="outside right upper"
    )
    return figure


def _by_direction(axis: Any, activity: pd.Series) -> None:
    for target, course in activity.groupby("direction_deg"):
        label = f"{round(target) % 360}°"
        axis.plot(course.droplevel(0), color=direction_colour(target), label=label)


def _lead(lag: float) -> str:
    return "no measurable lead" if np.isnan(lag) else f"lead {lag * 1000:.0f} ms"


def _lag_histogram(axis: Any, lags: pd.Series, label: str) -> None:
    lags = 1000 * lags
    first, last = np.fmin(lags.min(), -125), np.fmax(lags.max(), 250)
    histogram(axis, lags, np.arange(first - 2.5, last + 25, 25), label, unit="ms")

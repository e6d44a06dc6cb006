"""The figures of `side_by_side`, with a row of panels for each population."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from brianreach.analysis.encoding.speed_terms import OFFSETS, cancels
from brianreach.analysis.plots.style import BLACK, BLUE, GREY, literal, new_figure
from brianreach.analysis.stats.circular import angle_difference

if TYPE_CHECKING:
    from brianreach.analysis.sections.side_by_side import SideBySide

_ONSET = "time from movement onset (s)"


def ensembles_figure(found: "SideBySide") -> Figure:
    """The ensemble beside speed, the directional components, speed's gain, and neural paths."""
    profiles = found.profiles.set_index("time").groupby("population", sort=False)
    figure, axes = new_figure(len(profiles), 4, panel=(3.2, 2.7), squeeze=False)
    for (common, directional, gain, paths), (name, own) in zip(axes, profiles, strict=True):
        for column, label, style in (
            ("speed", "hand speed", {"color": GREY, "linestyle": ":"}),
            ("nondirectional", "nondirectional ensemble", {"color": BLACK}),
            ("vector_length", "population vector's length", {"color": BLACK, "linestyle": "--"}),
        ):
            if column in own and not (column == "nondirectional" and cancels(own)):
                common.plot(own[column] / own[column].abs().max(), label=label, **style)
        common.set(xlabel=_ONSET, ylabel="share of the peak", title=literal(name))
        for offset in own.columns.intersection([str(offset) for offset in OFFSETS]):
            directional.plot(own[offset], label=f"{offset}° from preferred")
        if "nondirectional" in own:  # at its true size, which the first panel hides
            directional.plot(own["nondirectional"], color=BLACK, label="nondirectional ensemble")
        directional.set(xlabel=_ONSET, ylabel="component (√activity)")
        table = found.speed_gain[found.speed_gain["population"] == name]
        for muscle, rows in table.groupby("muscle") if len(table) else ():
            look = (GREY, 0.7, "") if muscle != "" else (BLUE, 2, "o")
            gain.plot(rows["offset_deg"], rows["slope"], c=look[0], lw=look[1], marker=look[2])
        gain.axhline(0, color=BLACK, linewidth=0.5)
        gain.set(xticks=OFFSETS, xlabel="angle from preferred (deg)")
        gain.set_ylabel("slope on speed (per m/s)")
        if not len(table) or len(table) > len(OFFSETS):
            gain.set_title("grey: single muscles" if len(table) else "not measured", fontsize=9)
        vectors = found.vectors[found.vectors["population"] == name]
        for _, rows in vectors.groupby("direction_deg") if len(vectors) else ():
            paths.plot(100 * rows["hand_x"], 100 * rows["hand_y"], color=GREY, linewidth=3)
            paths.plot(100 * rows["neural_x"], 100 * rows["neural_y"], color=BLACK, linewidth=1)
        paths.set(xlabel="x (cm)", ylabel="y (cm)", aspect="equal")
        title = "summed vectors; grey: the hand" if len(vectors) else "not measured"
        paths.set_title(title, fontsize=9)
    lines = {line.get_label(): line for axis in axes[:, :2].T.flat for line in axis.lines}
    figure.legend(lines.values(), lines, loc="outside lower center", ncols=4, frameon=False)
    return figure


def units_figure(found: "SideBySide") -> Figure:
    """Histograms of the units' preferred directions, leads and fits."""
    needed = ["speed_r2", "speed_lag", "velocity_lag", "velocity_direction_deg"]
    units = found.units.reindex(columns=found.units.columns.union(needed))
    apart = angle_difference(units["velocity_direction_deg"], units["preferred_direction_deg"])
    lags = np.append(units[["speed_lag", "velocity_lag"]], [-0.125, 0.25]) * 1000
    lag_bins = np.arange(np.nanmin(lags) - 2.5, np.nanmax(lags) + 25, 25)
    panels = (
        ("preferred direction (deg)", units["preferred_direction_deg"], np.arange(0, 361, 30)),
        ("r² with speed", units["speed_r2"], np.linspace(0, 1, 21)),
        ("lead over speed (ms)", 1000 * units["speed_lag"], lag_bins),
        ("lead over velocity (ms)", 1000 * units["velocity_lag"], lag_bins),
        ("two fits differ by (deg)", np.abs(apart), np.arange(0, 181, 10)),
    )
    names = units["population"].dropna().unique()
    figure, axes = new_figure(len(names), len(panels), panel=(2.7, 2.1), squeeze=False)
    for row, name in zip(axes, names, strict=True):
        for axis, (label, values, bins) in zip(row, panels, strict=True):
            axis.stairs(np.histogram(values[units["population"] == name], bins)[0], bins, fill=True)
            axis.set(xlabel=label, ylim=(0, max(1, axis.get_ylim()[1])))
        row[0].set_ylabel(f"units of {literal(name).replace('_', ' ')}")
    return figure

"""The figures of a population's state, and of the timing of its units."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from brianreach.analysis.dynamics.measures import Rotations
from brianreach.analysis.plots.overview import histogram
from brianreach.analysis.plots.style import BLACK, BLUE, direction_colour, new_figure


def dynamics_figure(
    paths: pd.DataFrame,
    spectrum: pd.DataFrame,
    rotations: Rotations | None,
    tangled: pd.DataFrame | None,
) -> Figure:
    """Trajectories and the spectrum, with the jPCA plane and tangling where there are any."""
    panels = 2 + (rotations is not None) + (tangled is not None)
    rows, columns = (2, 2) if panels == 4 else (1, panels)
    figure, grid = new_figure(rows, columns, panel=(4.4, 3.5))
    axes = iter(grid.flat)
    _states(axis := next(axes), paths, "PC")
    axis.set_title("neural trajectories (PCA)")
    if paths["direction_deg"].notna().any():
        figure.legend(title="target", loc="outside right upper", frameon=False, fontsize=8)
    (axis := next(axes)).plot(spectrum["component"], 100 * spectrum["share"], "o-", color=BLUE)
    axis.xaxis.get_major_locator().set_params(integer=True)
    axis.set(xlabel="principal component", ylabel="variance explained (%)", title="dimensions")
    if rotations is not None:
        _states(axis := next(axes), rotations.plane, "jPC")
        axis.set_title(f"jPCA: r² = {rotations.r2:.2f} (chance: {rotations.null_r2:.2f})")
    if tangled is not None:
        (axis := next(axes)).plot(tangled["velocity"], tangled["neural"], ".", color=BLUE)
        axis.axline((0, 0), slope=1, color=BLACK, linestyle=":")
        axis.set(xlabel="tangling of the hand's velocity (1/s²)", ylabel="neural tangling (1/s²)")
        axis.set_title("trajectory tangling")
    return figure


def timing_figure(timing: pd.DataFrame) -> Figure:
    """The turns and the lags of `unit_timing`, of which there must be one or the other."""
    turns, fitted = timing["turn_deg"].abs(), timing.dropna(subset="r2")
    figure, grid = new_figure(1, int(turns.notna().any()) + bool(len(fitted)), squeeze=False)
    if turns.notna().any():
        histogram(
            grid[0, 0], turns, np.arange(0, 181, 10), "turn of preferred direction (deg)", unit="°"
        )
    if len(fitted):
        better = fitted[fitted["r2"] >= fitted["r2"].median()]
        counts = (1000 * better[["lag_first_half", "lag_second_half"]]).round().value_counts()
        axis = grid[0, -1]
        axis.scatter(*np.transpose(counts.index.tolist()), 250 * counts / counts.max(), color=BLUE)
        axis.axline((0, 0), slope=1, color=BLACK, linestyle=":")
        axis.set(xlabel="lag in one half of the trials (ms)", ylabel="lag in the other half (ms)")
        axis.set(xlim=(-130, 280), ylim=(-130, 280))
    return figure


def _states(axis: Any, states: pd.DataFrame, name: str) -> None:
    """A line for each condition through two components, from a dot at its start."""
    columns, labels = [f"{name.lower()}{n}" for n in (1, 2)], {""}
    for _, path in states.groupby("condition"):
        target = path["direction_deg"].iloc[0]
        label = f"{round(target) % 360}°" if name == "PC" and target >= 0 else ""
        x, y = path.reindex(columns=columns, fill_value=0).to_numpy().T
        colour = direction_colour(target) if target >= 0 else BLACK
        axis.plot(x, y, "o-", markevery=[0], color=colour, label=label * (label not in labels))
        labels.add(label)
    axis.set(xlabel=f"{name} 1 (scaled rate)", ylabel=f"{name} 2 (scaled rate)")
    axis.set_aspect("equal", adjustable="datalim")

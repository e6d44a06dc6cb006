"""Rasters, tuning curves and polar histograms. Each draws on the axis that it is given."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from brianreach.analysis.firing.event_windows import Window, checked_window, default_event
from brianreach.analysis.movement.reaches import column, has_times
from brianreach.analysis.plots.style import BLACK, BLUE, direction_colour
from brianreach.analysis.plots.style import literal as literal
from brianreach.analysis.prepared import Prepared, Source, prepare
from brianreach.errors import DataError

_MOST_RASTER_ROWS = 400


def plot_raster(
    axis: Any,
    recording: Source,
    unit: Any,
    align: str | None = None,
    window: Window = (-0.5, 0.5),
    *,
    direction: str = "direction_deg",
) -> None:
    """One unit's trials, sorted by direction: spikes as ticks, or binned rates as shades."""
    session = prepare(recording)
    activity, trials = session.activity, session.required_trials
    if unit not in activity.units:
        raise DataError(f"the recording has no unit {unit!r}")
    align = align or default_event(session)
    first, last = checked_window(window)
    events = session.numbers(align)
    directed = has_times(trials, direction)
    directions = session.directions(direction) if directed else column(trials, direction)
    order = np.argsort(directions, kind="stable")
    order = order[np.isfinite(events[order])]
    order = order[:: -(-len(order) // _MOST_RASTER_ROWS)]
    if unit in session.recording.rates.columns:
        count = int(np.clip(round((last - first) / (activity.bin_width or np.inf)), 1, 200))
        edges = np.linspace(first, last, count + 1)
        times = session.confined(events[order, np.newaxis] + edges, order)
        rates = activity.only(unit).rates(times)[..., 0]
        mesh = axis.pcolormesh(edges, np.arange(len(order) + 1) - 0.5, rates, cmap="Greys")
        axis.figure.colorbar(mesh, ax=axis, label="spikes/s")
    else:
        train = activity.trains[activity.units.get_loc(unit)]
        _ticks(axis, session, train, order, events[order], directions[order], (first, last))
    if directed:
        targets = np.unique(directions[order][directions[order] >= 0])
        targets = targets[:: max(1, len(targets) // 8)]
        rows = [np.flatnonzero(directions[order] == target).mean() for target in targets]
        axis.set_yticks(rows, [f"{round(target) % 360}" for target in targets])
    axis.axvline(0, color=BLACK, linewidth=0.6)
    axis.set(
        xlim=(first, last),
        ylim=(-0.5, len(order) - 0.5),
        xlabel=f"time from {literal(align)} (s)",
        ylabel="trials, by direction (deg)" if directed else "trial",
        title=f"unit {literal(unit)}",
    )


def _ticks(
    axis: Any,
    session: Prepared,
    train: np.ndarray,
    order: np.ndarray,
    events: np.ndarray,
    directions: np.ndarray,
    window: Window,
) -> None:
    spans = np.searchsorted(train, events[:, np.newaxis] + window)
    rows = np.repeat(np.arange(len(events)), np.diff(spans)[:, 0])
    times = np.concatenate([train[slice(*span)] for span in spans])
    times = session.confined(times, order[rows]) - events[rows]
    colours = np.array([direction_colour(d) if d >= 0 else BLACK for d in directions])[rows]
    for colour in np.unique(colours):  # one broken line for each is far quicker to draw
        own = colours == colour
        heights = (rows[own, np.newaxis] + [-0.5, 0.5, np.nan]).ravel()
        axis.plot(np.repeat(times[own], 3), heights, color=colour, linewidth=0.8)


def plot_tuning_curve(
    axis: Any, curves: pd.DataFrame, tuning: pd.DataFrame, unit: Any, *, sqrt: bool = True
) -> None:
    """One unit's means from `tuning_curves` and its fit from `cosine_tuning`, in spikes/s."""
    fitted = tuning[tuning["unit"] == unit].iloc[0]
    angles = np.linspace(0, 360, 181)
    turn = np.radians(angles - fitted["preferred_direction_deg"])
    cosine = fitted["baseline"] + fitted["depth"] * np.cos(turn)
    axis.plot(angles, cosine * np.abs(cosine) if sqrt else cosine, color=BLUE)
    axis.plot(curves.index, curves[unit], "o", color=BLACK, markersize=4, clip_on=False)
    axis.set(
        xlim=(0, 360),
        xticks=range(0, 361, 90),
        xlabel="direction (deg)",
        ylabel="rate (spikes/s)",
        title=f"unit {literal(unit)}: r² = {fitted['r2']:.2f}",
    )


def plot_polar_histogram(
    axis: Any, directions_deg: ArrayLike, bins: int = 12, colour: str = BLUE
) -> None:
    """Counts of directions, on an axis made with ``subplot_kw={"projection": "polar"}``."""
    angles = np.asarray(directions_deg, dtype=float)
    sector = np.round(angles[np.isfinite(angles)] * bins / 360).astype(int) % bins
    width = 2 * np.pi / bins
    counts = np.bincount(sector, minlength=bins)
    axis.bar(np.arange(bins) * width, counts, width, color=colour, edgecolor="white", alpha=0.8)
    axis.yaxis.get_major_locator().base.set_params(nbins=3, integer=True)
    axis.tick_params(labelsize=8)

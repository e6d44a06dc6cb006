"""Rasters, tuning curves and polar histograms. Each draws on the axis that it is given."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from brianreach.analysis.firing.event_windows import Window, checked_window, default_event
from brianreach.analysis.movement.reaches import column, has_times
from brianreach.analysis.plots.style import BLACK, BLUE, direction_colour, time_from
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
    """Draw one unit's raster plot, with a row for each trial, sorted by direction.

    Spikes are ticks, and binned rates are shades of grey. Of over 400 trials, 400 are shown.

    Parameters
    ----------
    axis
        Matplotlib's axes, such as those of `new_figure`.
    recording
        It needs trials.
    unit
        The unit's label.
    align
        The event at time 0, a column of the trials. Left out, it is the first that they have of
        ``move_onset``, ``go``, ``target_on`` and ``start``.
    window
        The first and the last time to show, in seconds from that event.
    direction
        The column of the trials that holds directions in degrees.
    """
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
        xlabel=time_from(align),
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
    width = np.clip(35 * len(events) / max(len(times), 1), 0.45, 0.8)  # so that ticks stay apart
    for colour in np.unique(colours):  # one broken line for each is far quicker to draw
        own = colours == colour
        heights = (rows[own, np.newaxis] + [-0.5, 0.5, np.nan]).ravel()
        axis.plot(
            np.repeat(times[own], 3), heights, color=colour, linewidth=width, solid_capstyle="butt"
        )


def plot_tuning_curve(
    axis: Any,
    curves: pd.DataFrame,
    tuning: pd.DataFrame,
    unit: Any,
    *,
    sqrt: bool = True,
    sem: pd.DataFrame | None = None,
) -> None:
    """Draw one unit's directional tuning curve, with its fitted cosine.

    Parameters
    ----------
    axis
        Matplotlib's axes, such as those of `new_figure`.
    curves
        The mean rates, from `tuning_curves`.
    tuning
        The fits, from `cosine_tuning`.
    unit
        The unit's label.
    sqrt
        Whether `cosine_tuning` fitted the square root of the rate, as it does by default.
    sem
        The error bars, from ``tuning_curves(..., sem=True)``.
    """
    fitted = tuning[tuning["unit"] == unit].iloc[0]
    angles = np.linspace(0, 360, 181)
    turn = np.radians(angles - fitted["preferred_direction_deg"])
    cosine = fitted["baseline"] + fitted["depth"] * np.cos(turn)
    axis.plot(angles, cosine * np.abs(cosine) if sqrt else cosine, color=BLUE)
    axis.plot(curves.index, curves[unit], "o", color=BLACK, markersize=4, clip_on=False)
    if sem is not None:
        axis.errorbar(
            curves.index, curves[unit], sem[unit], fmt="none", color=BLACK, capsize=3, clip_on=False
        )
    axis.set(
        xlim=(-10, 360),
        xticks=range(0, 361, 90),
        xlabel="direction (deg)",
        ylabel="rate (spikes/s)",
        title=f"unit {literal(unit)}: r² = {fitted['r2']:.2f}",
    )


def plot_polar_histogram(
    axis: Any, directions_deg: ArrayLike, bins: int = 12, colour: str = BLUE
) -> None:
    """Draw a rose plot of directions, such as the preferred directions of units.

    Parameters
    ----------
    axis
        Polar axes, as from ``new_figure(subplot_kw={"projection": "polar"})``.
    directions_deg
        Degrees anticlockwise from +x. NaN is left out.
    bins
        The number of sectors, of which the first is centred on 0.
    colour
        That of the bars.
    """
    angles = np.asarray(directions_deg, dtype=float)
    sector = np.round(angles[np.isfinite(angles)] * bins / 360).astype(int) % bins
    width = 2 * np.pi / bins
    counts = np.bincount(sector, minlength=bins)
    axis.bar(np.arange(bins) * width, counts, width, color=colour, edgecolor="white", alpha=0.8)
    axis.yaxis.get_major_locator().base.set_params(nbins=3, integer=True)
    axis.tick_params(labelsize=8)
    axis.set_rlabel_position(360 * counts.argmin() / bins + 5)  # where bars are least in the way

"""A recording as it was read: rasters, the hand and the trials on one clock."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from brianreach.analysis.movement.reaches import column
from brianreach.analysis.plots.style import BLACK, BLUE, GREY, VERMILION, direction_colour
from brianreach.analysis.prepared import Prepared
from brianreach.analysis.stats.circular import group_directions
from brianreach.errors import DataError

_TRIALS_SHOWN, _MOST_UNITS, _MOST_PATHS, _SECONDS = 8, 150, 200, 15.0
_EVENTS = {"target_on": "s", "go": "v", "move_onset": ">", "move_end": "<"}


def reading_figure(session: Prepared) -> Figure:
    """When each stream runs, the first trials in full, and each reach beside its direction."""
    figure = Figure(figsize=(12, 7), layout="constrained")
    axes = figure.subplot_mosaic(
        [["spans", "spans"], ["trials", "paths"], ["units", "paths"], ["hand", "rates"]],
        width_ratios=(2.2, 1),
        height_ratios=(0.7, 0.6, 2.2, 1.6),
    )
    for axis in axes.values():
        axis.spines[["top", "right"]].set_visible(False)
    spans = _spans(session)
    first, last = _shown(session, spans)
    for row, (start, stop) in enumerate(spans.values()):
        axes["spans"].plot(
            [start, stop], [row, row], color=BLUE, linewidth=6, solid_capstyle="butt"
        )
    axes["spans"].axvspan(first, last, color=GREY, alpha=0.3)
    axes["spans"].set(yticks=range(len(spans)), yticklabels=list(spans), xlabel="time (s)")
    axes["spans"].set(
        ylim=(-0.7, len(spans) - 0.3), title="The whole recording; grey is shown below"
    )
    directions = group_directions(column(session.trials, "direction_deg"))
    _draw_trials(axes["trials"], session, directions, first, last)
    _draw_units(axes["units"], session, first, last)
    if hand := session.hand:
        time, path = (own[hand.between(first, last)] for own in (hand.time, 100 * hand.position))
        axes["hand"].plot(time, path.real, color=BLUE, label="x")
        axes["hand"].plot(time, path.imag, "--", color=VERMILION, label="y")
        axes["hand"].legend(frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 0.95))
    axes["hand"].set(xlabel="time (s)", ylabel="hand (cm)")
    for name in ("trials", "units", "hand"):
        axes[name].set_xlim(first, last)
        axes[name].tick_params(labelbottom=name == "hand")
        for start in session.trials["start"][session.trials["start"].between(first, last)]:
            axes[name].axvline(start, color=GREY, linewidth=0.6)
    _draw_paths(axes["paths"], session, directions)
    if len(session.units):
        rates = session.activity.overall_rates()
        axes["rates"].hist(rates[np.isfinite(rates)], bins=20, color=BLUE)
    axes["rates"].set(xlabel="mean rate (spikes/s)", ylabel="units")
    return figure


def _spans(session: Prepared) -> dict[str, tuple[float, float]]:
    clocks = {
        "hand": session.kinematics["time"],
        "signals": session.signals["time"],
        "spikes": session.spikes["time"],
        "bins": session.rates.index,
        "trials": session.trials[["start", "stop"]].to_numpy(float).ravel(),
    }
    return {name: (np.min(times), np.max(times)) for name, times in clocks.items() if len(times)}


def _shown(session: Prepared, spans: dict[str, tuple[float, float]]) -> tuple[float, float]:
    if not spans:
        raise DataError("the recording has nothing that runs in time, so there is no picture")
    if len(trials := session.trials.sort_values("start")[:_TRIALS_SHOWN]):
        first, last = trials["start"].min(), trials["stop"].max()
    else:
        first = min(start for start, _ in spans.values())
        last = min(first + _SECONDS, max(stop for _, stop in spans.values()))
    return first, max(last, first + 1e-3)


def _draw_trials(
    axis: Any, session: Prepared, directions: np.ndarray, first: float, last: float
) -> None:
    trials = session.trials
    rows = np.flatnonzero((column(trials, "start") < last) & (column(trials, "stop") > first))
    for row in rows[:30]:
        start, stop, aim = trials["start"].iloc[row], trials["stop"].iloc[row], directions[row]
        axis.axvspan(
            start, stop, 0, 0.45, color=GREY if np.isnan(aim) else direction_colour(aim), alpha=0.35
        )
        axis.text((start + stop) / 2, 0.55, "" if np.isnan(aim) else f"{aim:.0f}°", ha="center")
    for event, marker in _EVENTS.items():
        if np.isfinite(times := column(trials, event)[rows]).any():
            axis.plot(
                times, np.full(len(times), 0.22), marker, color=BLACK, markersize=4, label=event
            )
            axis.legend(frameon=False, ncols=4, loc="lower right", bbox_to_anchor=(1, 0.85))
    axis.set(ylim=(0, 1), yticks=[], ylabel="trials")


def _draw_units(axis: Any, session: Prepared, first: float, last: float) -> None:
    total = len(session.units)
    indices = np.unique(np.linspace(0, total - 1, min(total, _MOST_UNITS)).astype(int))
    axis.set_ylabel(f"unit ({len(indices)} of {total:,})" if len(indices) < total else "unit")
    if len(session.spikes):
        for row, index in enumerate(indices):
            train = session.activity.trains[index]
            times = train[slice(*np.searchsorted(train, [first, last]))]
            size = min(8, 160 / len(indices))
            axis.plot(times, np.full(len(times), row), "|", color=BLACK, markersize=size, mew=0.4)
    elif total:
        width = max(session.activity.bin_width, (last - first) / 500)
        edges = np.linspace(first, last, max(2, round((last - first) / width) + 1))
        rates = session.activity.rates(edges)[:, indices].T
        top = np.nanquantile(rates, 0.99) if np.isfinite(rates).any() else None
        mesh = axis.pcolormesh(edges, np.arange(len(indices) + 1) - 0.5, rates, vmax=top)
        axis.figure.colorbar(mesh, cax=axis.inset_axes((1.01, 0, 0.015, 1)), label="spikes/s")


def _draw_paths(axis: Any, session: Prepared, directions: np.ndarray) -> None:
    axis.set(
        xlabel="x (cm)", ylabel="y (cm)", title="Each reach should point to\nthe dot of its colour"
    )
    axis.set_aspect("equal", "datalim")
    if (hand := session.hand) is None:
        axis.set_title("No hand path")
        return
    trials, radius = session.trials[:_MOST_PATHS], [0.0]
    if trials.empty:
        axis.plot(100 * hand.position.real, 100 * hand.position.imag, color=BLUE, linewidth=0.4)
        axis.set_title("The whole path")
    # The onsets that were found from the path are of no use here: they trust the directions.
    starts = np.fmax(column(trials, "start"), column(trials, "go"))
    for start, stop, aim in zip(starts, column(trials, "stop"), directions, strict=False):
        path = 100 * hand.position[hand.between(start, stop)]
        if len(path := path[np.isfinite(path)]):
            path = (path - path[0])[: np.abs(path - path[0]).argmax() + 1]
            colour = GREY if np.isnan(aim) else direction_colour(aim)
            axis.plot(path.real, path.imag, color=colour, linewidth=0.8)
            radius.append(np.nan_to_num(np.abs(path)).max())
    for aim in np.unique(directions[np.isfinite(directions)])[:36]:
        index = 1.2 * np.quantile(radius, 0.8) * np.exp(1j * np.radians(aim))
        axis.plot(index.real, index.imag, "o", color=direction_colour(aim), markersize=8)
        axis.text(1.22 * index.real, 1.22 * index.imag, f"{aim:.0f}°", ha="center", va="center")
    axis.margins(0.2)

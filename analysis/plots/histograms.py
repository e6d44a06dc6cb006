"""One unit's peri-stimulus time histogram (PSTH)."""

import itertools
from typing import Any

import pandas as pd

from brianreach.analysis.firing.event_windows import Window, default_event
from brianreach.analysis.firing.histograms import psth
from brianreach.analysis.plots.style import COLOURS, direction_colour, literal, time_from
from brianreach.analysis.prepared import Names, Source, prepare
from brianreach.errors import ParameterError


def plot_psth(
    axes: Any,
    recording: Source,
    unit: Any,
    align: str | None = None,
    window: Window = (-0.5, 0.5),
    bin_width: float = 0.02,
    *,
    by: Names = None,
    smooth: float = 0.02,
) -> pd.DataFrame:
    """Draw one unit's peri-stimulus time histogram (PSTH), in a band of one standard error.

    Parameters
    ----------
    axes
        Matplotlib's, such as those of `new_figure`.
    recording, unit, align, window, bin_width, by, smooth
        As for `psth`. Each group of `by` gets a line of its own.

    Returns
    -------
    DataFrame
        The `psth` that was drawn.
    """
    session = prepare(recording)
    table = psth(session, align, window, bin_width, unit=unit, by=by, smooth=smooth)
    if unit is None or table["unit"].nunique() > 1:
        raise ParameterError("plot_psth draws one unit: call it once for each")
    names = list(table.columns[1:-4])
    groups = list(table.groupby(names, sort=False)) if names else [((), table)]
    # Once the colours have run out, dashes tell the lines apart.
    styles = itertools.cycle(itertools.product(("-", "--", ":", "-."), COLOURS))
    directed = names == ["direction_deg"]
    colours = list(map(direction_colour, table["direction_deg"].unique())) if directed else []
    for place, ((values, part), (dashes, colour)) in enumerate(zip(groups, styles, strict=False)):
        if len(set(colours)) == len(groups):
            colour = colours[place]
        label = ", ".join(f"{v:.3g}" if isinstance(v, float) else literal(v) for v in values)
        axes.plot(part["time"], part["rate"], dashes, color=colour, label=label)
        band = part["rate"] - part["sem"], part["rate"] + part["sem"]
        axes.fill_between(part["time"], *band, color=colour, alpha=0.2, linewidth=0)
    axes.axvline(0, color="black", linewidth=0.6)
    axes.set(
        xlim=window,
        ylim=(min(0, table["rate"].min()), None),
        xlabel=time_from(align or default_event(session)),
        ylabel="rate (spikes/s)",
        title=f"unit {literal(table['unit'].iloc[0])}",
    )
    if names:
        title = "direction (deg)" if directed else literal(", ".join(names))
        place_outside = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
        axes.legend(title=title, fontsize=8, title_fontsize=8, **place_outside)
    return table

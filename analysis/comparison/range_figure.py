"""The picture of recordings against the monkeys' ranges."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from brianreach.analysis.plots.style import COLOURS, VERMILION, new_figure
from brianreach.analysis.plots.tuning import literal

_MARKERS = "osD^vPX"
_FARTHEST = 1.5  # widths of the range beyond its ends


def range_figure(tables: Mapping[str, pd.DataFrame]) -> Figure:
    """A row for each of `monkey_statistics`, scaled so that the ranges line up as one band."""
    first = next(iter(tables.values()))
    rows = np.arange(len(first))
    figure, axis = new_figure(panel=(8.5, 1.1 + len(rows) * (0.24 + 0.02 * min(len(tables), 8))))
    axis.axvspan(0, 1, color="#DDDDDD", linewidth=0)
    styles = zip(tables.items(), itertools.cycle(COLOURS), itertools.cycle(_MARKERS))
    for place, ((name, table), colour, marker) in enumerate(styles):
        x = ((table["value"] - table["low"]) / (table["high"] - table["low"])).to_numpy()
        y = rows + 0.6 * ((place + 0.5) / len(tables) - 0.5)
        near = ~(np.abs(x - 0.5) > _FARTHEST + 0.5)
        inside = table["inside"].sum()
        label = f"{literal(name)}: {inside} inside, {table['value'].count() - inside} outside"
        axis.plot(x[near], y[near], marker, color=colour, label=f" {label}")
        if len(tables) == 1:
            _add_values(axis, table, x)
        for side, arrow, edge in ((x < 0, "<", -_FARTHEST), (x > 1, ">", 1 + _FARTHEST)):
            far = y[side & ~near]
            axis.plot(np.full(len(far), edge), far, arrow, color=colour, fillstyle="none")
    for row in rows:
        if all(np.isnan(table["value"].iloc[row]) for table in tables.values()):
            axis.text(0.5, row, "not measured", ha="center", va="center", fontsize=8)
    ranges = first[["label", "low", "high"]].itertuples(index=False)
    axis.set_yticks(rows, [f"{name}: {low:g} to {high:g}" for name, low, high in ranges], size=9)
    axis.set_xticks([-0.9, 0.5, 1.9], ["below", "monkeys' range", "above"])
    axis.set(xlim=(-_FARTHEST - 0.15, _FARTHEST + 1.15), ylim=(len(rows) - 0.4, -0.6))
    units = first.attrs.get("units")
    sample = f" in subsamples of {units} units" * bool(units)
    axis.set_xlabel(f"value{sample}, scaled to its range")
    axis.tick_params(length=0)
    axis.grid(axis="y", color="#EEEEEE")
    axis.set_axisbelow(True)
    figure.legend(loc="outside upper center", ncols=min(len(tables), 2), frameon=False, fontsize=9)
    return figure


def _add_values(axis: Any, table: pd.DataFrame, x: np.ndarray) -> None:
    """Each value at the right, and a cross on those outside their range."""
    for row, (value, inside) in enumerate(zip(table["value"], table["inside"], strict=True)):
        if np.isfinite(value):
            look = {} if inside else {"color": VERMILION, "weight": "bold"}
            axis.text(
                1.01,
                row,
                f"{value:.3g}",
                va="center",
                size=9,
                transform=axis.get_yaxis_transform(),
                **look,
            )
            if not inside and abs(x[row] - 0.5) <= _FARTHEST + 0.5:
                axis.plot(x[row], row, "X", color=VERMILION, markersize=10)

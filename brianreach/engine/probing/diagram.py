"""A model's wiring as a column of boxes, joined by arcs that never cross a box."""

from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from brianreach.analysis.plots.style import BLUE, VERMILION, literal, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: In inches, which are also the figure's coordinates.
_ROW, _HALF_WIDTH, _HALF_HEIGHT = 0.62, 1.45, 0.2
_FILLS = {"spiking": "#CFE6F5", "rate-coded": "white", "body": "#FBE8C0"}
_SPIKES: dict[str, Any] = {"color": BLUE, "lw": 2.2}
_RATES: dict[str, Any] = {"color": "#555555", "lw": 0.9}


def draw_wiring(
    populations: pd.DataFrame, connections: pd.DataFrame, whole_parts: bool
) -> "Figure":
    """The tables of a `Wiring`. Arcs on the right run down, and those on the left run back up."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import FancyBboxPatch

    shared = (populations["kind"] == "rate-coded") & (populations["part"] != "") & whole_parts
    keys = populations["name"].mask(shared, "part " + populations["part"])
    box_of = dict(zip(populations["name"], keys, strict=True))
    links = connections.assign(
        **{end: connections[end].map(box_of) for end in ("source", "target")}
    )
    inside = links["source"] == links["target"]
    arcs = dict(list(links[~inside].groupby(["source", "target"], sort=False)))
    bodies_first = [*keys[populations["kind"] == "body"], *keys]
    rows = {box: row for row, box in enumerate(_in_order(bodies_first, arcs))}

    widest = _HALF_WIDTH + 0.5 + max((_bulge(rows[a] - rows[b]) for a, b in arcs), default=0)
    figure, axes = new_figure(panel=(max(2 * widest, 6.5), _ROW * len(rows) + 0.7))
    axes.set(xlim=(-widest, widest), ylim=(_ROW * (len(rows) - 0.5), -_ROW / 2))
    axes.set_axis_off()
    for box, members in populations.groupby(keys.to_numpy(), sort=False):
        y, fill = _ROW * rows[box], _FILLS[members["kind"].iloc[0]]
        corner, size = (-_HALF_WIDTH, y - _HALF_HEIGHT), (2 * _HALF_WIDTH, 2 * _HALF_HEIGHT)
        axes.add_patch(FancyBboxPatch(corner, *size, "round,pad=0,rounding_size=0.06", fc=fill))
        title, detail = _captions(members, links[inside & (links["source"] == box)])
        axes.text(0, y - 0.07, title, ha="center", va="center", weight="bold", fontsize=10)
        axes.text(0, y + 0.1, detail, ha="center", va="center", fontsize=7.5)
    for (source, target), some in arcs.items():
        _draw_arc(axes, rows[source], rows[target], some)
    key = [Line2D([], [], label="spikes", **_SPIKES), Line2D([], [], label="rates", **_RATES)]
    key.append(Line2D([], [], label="with a delay", color=VERMILION, lw=1.4))
    figure.legend(handles=key, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _in_order(boxes: Iterable[str], arcs: Collection[Any]) -> list[str]:
    """Each box after those that feed it. A loop is cut where it leaves the earliest of `boxes`."""
    placed: list[str] = []
    met = set()

    def place(box: str) -> None:
        if box not in met:
            met.add(box)
            for source, _ in (arc for arc in arcs if arc[1] == box):
                place(source)
            placed.append(box)

    for box in boxes:
        place(box)
    return placed


def _captions(members: pd.DataFrame, inside: pd.DataFrame) -> tuple[str, str]:
    name, cells, kind, part = members.iloc[0][["name", "cells", "kind", "part"]]
    if len(members) > 1:
        name, detail = part, f"{len(members)} rate-coded populations"
    else:
        detail = "the body" if kind == "body" else f"{cells:,} {kind} cell{'s' * int(cells > 1)}"
        detail += ", recurrent" * (len(inside) > 0)
    return literal(name), f"{detail}; delays of {late}" if (late := _delays(inside)) else detail


def _delays(links: pd.DataFrame) -> str:
    spans = sorted({(1000 * a, 1000 * b) for a, b in links[["delay", "longest_delay"]].to_numpy()})
    texts = [f"{a:.3g}" if a == b else f"{a:.3g}-{b:.3g}" for a, b in spans if b]
    return f"{', '.join(texts)} ms" if texts else ""


def _bulge(rows: int) -> float:
    return 0.24 * abs(rows) ** 0.9


def _draw_arc(axes: Any, start: int, end: int, links: pd.DataFrame) -> None:
    style = _SPIKES if (links["kind"] == "spikes").any() else _RATES
    style = style | {"color": VERMILION} if (late := _delays(links)) else style
    side, (top, bottom) = np.sign(end - start), (_ROW * start, _ROW * end)
    if end == start + 1:
        x, y = np.zeros(2), np.array([top + _HALF_HEIGHT, bottom - _HALF_HEIGHT])
        label = (0.4, y.mean())
    else:
        turn = np.linspace(0, np.pi, 61)
        x = side * (_HALF_WIDTH + 0.14 + _bulge(end - start) * np.sin(turn))
        y = top + side * 0.08 + (bottom - top - side * 0.16) * (1 - np.cos(turn)) / 2
        label = (x[30], y[30])
        x, y = np.pad(x, 1, constant_values=side * _HALF_WIDTH), np.pad(y, 1, "edge")
        axes.plot(x[:-1], y[:-1], **style)
    arrow = {"arrowstyle": "-|>", "shrinkA": 0, "shrinkB": 1, "mutation_scale": 12, **style}
    axes.annotate("", (x[-1], y[-1]), (x[-2], y[-2]), arrowprops=arrow)
    if late:
        ground = {"fc": "white", "ec": "none", "pad": 1}
        axes.text(*label, late, color=VERMILION, ha="center", va="center", fontsize=8, bbox=ground)

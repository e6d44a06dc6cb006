"""What makes a figure unfit for a talk, as far as a program can see it."""

import itertools
import re

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.text import Text

from brianreach.analysis.plots.saving import DPI

#: A text's box is this many pixels larger than its ink, on each side.
SLACK = 1.5


def faults(figure):
    """Each label that is cut off, lies on another or is a column's name, and legends on data."""
    figure.set_dpi(DPI)
    canvas, drawn = FigureCanvasAgg(figure), {}
    canvas.draw()  # so that every tick exists
    for text in figure.findobj(Text):
        text.draw = _noting(text, drawn)
    canvas.draw()
    for text in figure.findobj(Text):
        vars(text).pop("draw", None)
    boxes = [(text.get_text(), box) for text, box in drawn.items()]
    found = [
        f"{words!r} is cut off"
        for words, box in boxes
        if not (figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max))
    ]
    upright = [
        (text.get_text(), box) for text, box in drawn.items() if not text.get_rotation() % 90
    ]
    found += [
        f"{one!r} lies on {other!r}"
        for (one, first), (other, second) in itertools.combinations(upright, 2)
        if first.overlaps(second)
    ]
    for axis in figure.axes:
        for words in (axis.get_xlabel(), axis.get_ylabel()):
            if re.search(r"[a-z]{2}_[a-z]", re.sub(r"\$.*?\$", "", words)):
                found.append(f"the axis {words!r} is named after a column")
        if (legend := axis.get_legend()) and _covers_data(legend, axis):
            found.append(f"the legend with {legend.get_texts()[0].get_text()!r} lies on the data")
    return found


def faults_of(findings):
    """Those of every figure, by its name."""
    figures = {name: picture.content for name, picture in findings.figures.items()}
    found = {name: faults(one) for name, one in figures.items() if isinstance(one, Figure)}
    return {name: own for name, own in found.items() if own}


def _noting(text, drawn):
    def draw(renderer):
        type(text).draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            box = Text.get_window_extent(text, renderer)
            if np.isfinite(box.extents).all() and box.width > 1:
                drawn[text] = box.padded(-SLACK)

    return draw


def _covers_data(legend, axis):
    box = legend.get_window_extent().padded(-4 * SLACK)
    # A line of two points marks a level or a time, and may well pass behind a legend.
    lines = [
        line for line in axis.lines if len(line.get_xdata()) > 2 or line.get_marker() != "None"
    ]
    points = [line.get_transform().transform(line.get_xydata()) for line in lines]
    points += [
        dots.get_offset_transform().transform(dots.get_offsets())
        for dots in axis.collections
        if isinstance(dots, PathCollection)
    ]
    seen = [own[[axis.bbox.contains(*point) for point in own]] for own in points if len(own)]
    bars = [
        bar.get_window_extent() for bars in axis.containers for bar in getattr(bars, "patches", ())
    ]
    return any(box.count_contains(own) for own in seen) or any(
        box.overlaps(bar) for bar in bars if bar.width and bar.height
    )

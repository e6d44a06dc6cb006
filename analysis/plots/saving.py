"""Figures and films as files, and in a notebook."""

import base64
import io
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator
from PIL import Image

DPI = 110
#: Text stays text that can be edited, and the same figure gives the same bytes.
_VECTOR_STYLE = {"svg.fonttype": "none", "pdf.fonttype": 42, "svg.hashsalt": "brianreach"}
_NO_DATE = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


class NotebookFigure(Figure):
    """A figure that a notebook shows even if pyplot has never been used."""

    def _repr_png_(self) -> bytes:
        return png(self)


class Film(bytes):
    """The bytes of a GIF, which a notebook plays."""

    def __repr__(self) -> str:
        return f"<a GIF of {len(self):,} bytes>"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return f'<img src="data:image/gif;base64,{base64.b64encode(self).decode()}" alt="A film">'


class TicksInView(AutoLocator):
    """The usual ticks, without the one beyond each end that is built and never drawn."""

    def __init__(self, most_intervals: int) -> None:
        super().__init__()
        self.set_params(nbins=most_intervals)

    def tick_values(self, vmin: float, vmax: float) -> Any:
        ticks = np.asarray(super().tick_values(vmin, vmax))
        (low, high), slack = sorted((vmin, vmax)), 1e-9 * abs(vmax - vmin)
        shown = ticks[(ticks >= low - slack) & (ticks <= high + slack)]
        return shown if len(shown) > 1 else ticks


def png(figure: Figure) -> bytes:
    """The figure, drawn once where ``savefig`` draws twice. It is left as it was."""
    own_canvas, own_dpi = figure.canvas, figure.dpi
    try:
        canvas = FigureCanvasAgg(figure)
        figure.set_dpi(DPI)
        draw(canvas)
        image = Image.fromarray(np.asarray(canvas.buffer_rgba()))
    finally:
        figure.set_canvas(own_canvas)
        figure.set_dpi(own_dpi)
    file = io.BytesIO()
    opaque = figure.get_facecolor()[3] == 1
    (image.convert("RGB") if opaque else image).save(file, "PNG", dpi=(DPI, DPI), compress_level=3)
    return file.getvalue()


def vector(figure: Figure, kind: str) -> bytes:
    """The figure as an "svg" or a "pdf" file."""
    with matplotlib.rc_context(_VECTOR_STYLE):
        figure.savefig(file := io.BytesIO(), format=kind, dpi=300, metadata=_NO_DATE[kind])
    return file.getvalue()


def draw(canvas: FigureCanvasAgg) -> None:
    """Draw a figure without fitting each letter to the pixels, which is slow."""
    with matplotlib.rc_context({"text.hinting": "no_hinting"}):
        canvas.draw()

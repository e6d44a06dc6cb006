"""Drawing a figure, and saving it as a PNG file, with less work than ``savefig`` does."""

import contextlib
import io
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import AutoLocator
from PIL import Image

DPI = 110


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
        with drawing_quickly(figure):
            canvas.draw()
        image = Image.fromarray(np.asarray(canvas.buffer_rgba()))
    finally:
        figure.set_canvas(own_canvas)
        figure.set_dpi(own_dpi)
    file = io.BytesIO()
    opaque = figure.get_facecolor()[3] == 1
    (image.convert("RGB") if opaque else image).save(file, "PNG", dpi=(DPI, DPI), compress_level=3)
    return file.getvalue()


@contextlib.contextmanager
def drawing_quickly(figure: Figure) -> Iterator[None]:
    """Spare matplotlib fitting each letter to the pixels, and measuring each label many times."""
    with contextlib.ExitStack() as undo:
        undo.enter_context(matplotlib.rc_context({"text.hinting": "no_hinting"}))

        def remember(owner: Any, name: str, state: Callable[[], Any]) -> None:
            if hasattr(owner, name) and name not in vars(owner):  # else it is merely slower
                setattr(owner, name, _remembering(getattr(owner, name), state))
                undo.callback(delattr, owner, name)

        for axes in (axes for axes in figure.axes if axes.name == "rectilinear"):
            texts: list[Text] = [axes.title]
            for axis in (axes.xaxis, axes.yaxis):
                place = partial(_place, axis)
                remember(axis, "get_tick_space", place)
                remember(axis, "_update_ticks", partial(_scale, axis))
                remember(axis, "_get_ticklabel_bboxes", place)
                texts += [axis.label, *(tick.label1 for tick in axis.get_major_ticks())]
            for spine in axes.spines.values():
                remember(spine, "get_window_extent", partial(_places, axes))
            for text in (text for text in texts if not text.get_wrap()):
                remember(text, "_get_layout", text.get_text)
        yield


def _scale(axis: Any) -> tuple[float, ...]:
    """What ticks depend on: the limits, and how many labels there is room for."""
    return *axis.get_view_interval(), axis.get_tick_space()


def _place(axis: Any) -> tuple[bytes, ...]:
    return axis.get_view_interval().tobytes(), axis.axes.bbox.get_points().tobytes()


def _places(axes: Any) -> tuple[bytes, ...]:
    return *_place(axes.xaxis), *_place(axes.yaxis)


def _remembering(method: Callable[..., Any], state: Callable[[], Any]) -> Callable[..., Any]:
    last: dict[str, Any] = {}

    def remembered(*arguments: Any, **named: Any) -> Any:
        if last.get("state") != (now := state()):
            last.update(state=now, result=method(*arguments, **named))
        return last["result"]

    return remembered

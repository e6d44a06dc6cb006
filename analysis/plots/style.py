"""The look that all figures share."""

from typing import TYPE_CHECKING, Any

from brianreach.analysis.in_words import event_in_words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK, GREY = COLOURS


def new_figure(
    rows: int = 1, columns: int = 1, *, panel: tuple[float, float] = (4.0, 3.0), **options: Any
) -> tuple["Figure", Any]:
    """Make a matplotlib figure in the style of the reports, with colour-blind-safe colours.

    Parameters
    ----------
    rows, columns
        The grid of panels.
    panel
        The width and height of each panel, in inches.
    **options
        Arguments of matplotlib's ``Figure.subplots``, such as ``sharex=True``.

    Returns
    -------
    figure : Figure
        A notebook shows it, and its method ``savefig`` writes a PNG, SVG or PDF file.
    axes : Axes or array of Axes
        Its panels.

    Examples
    --------
    >>> figure, (left, right) = new_figure(1, 2)
    """
    from brianreach.analysis.plots.saving import NotebookFigure, TicksInView

    figure = NotebookFigure(figsize=(panel[0] * columns, panel[1] * rows), layout="constrained")
    figure.get_layout_engine().set(w_pad=0.08, hspace=0.06)  # type: ignore[union-attr, call-arg]
    axes = figure.subplots(rows, columns, **options)
    for axis in figure.axes:
        axis.set_prop_cycle(color=COLOURS)
        if axis.name != "polar":
            axis.spines[["top", "right"]].set_visible(False)
            # Fewer than matplotlib would choose, since ticks take most of the time of drawing.
            axis.xaxis.set_major_locator(TicksInView(min(6, max(3, int(1.5 * panel[0])))))
            axis.yaxis.set_major_locator(TicksInView(min(6, max(3, int(2 * panel[1])))))
            axis.set_title("", y=1)  # or every label is measured, to see if it is in the way
            axis.xaxis.isDefault_majloc = axis.yaxis.isDefault_majloc = True
    return figure, axes


def literal(text: object, longest: int = 30) -> str:
    """A user's label, such that matplotlib prints it and does not take it for mathematics."""
    label = "".join(letter if letter.isprintable() else " " for letter in str(text))
    label = label if len(label) <= longest else label[: longest - 1] + "…"
    return label.replace("$", r"\$")


def time_from(event: object) -> str:
    """The label of an axis of time from an event, which is a column of the trials."""
    return f"time from {literal(event_in_words(event))} (s)"


def direction_colour(direction_deg: float) -> str:
    """The colour of the nearest of eight directions, the same in every figure."""
    return COLOURS[round(direction_deg / 45) % len(COLOURS)]

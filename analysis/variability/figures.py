"""The figure of how firing varies from trial to trial."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from brianreach.analysis.plots.overview import histogram
from brianreach.analysis.plots.style import BLACK, BLUE, VERMILION, new_figure, time_from

_LABELS = {
    "fano_factor": "Fano factor in 100 ms",
    "cv2": "interspike interval CV2",
    "noise_correlation": "a unit's noise correlation with the others",
}


def variability_figure(units: pd.DataFrame, course: pd.DataFrame | None, event: str) -> Figure:
    """Histograms of what `unit_variability` could measure, and `fano_in_time`."""
    shown = [name for name in _LABELS if units[name].notna().any()]
    panels = len(shown) + (course is not None)
    rows, columns = (2, 2) if panels == 4 else (1, panels)
    figure, axes = new_figure(rows, columns, panel=(4.2, 3.0), squeeze=False)
    for axis, name in zip(axes.flat, shown, strict=False):
        values, independent = units[name], 0 if name == "noise_correlation" else 1
        first, last = min(values.min(), 0), max(values.quantile(0.99), 1.1 * independent, 0.05)
        histogram(axis, values.clip(upper=last), np.linspace(first, last, 21), _LABELS[name])
        axis.axvline(independent, color=BLACK, linestyle=":")
    if course is not None:
        axis = axes.flat[-1]
        axis.plot(course["time"], course["fano_factor"], "o-", color=BLUE, label="all units")
        axis.plot(course["time"], course["mean_matched"], "s--", c=VERMILION, label="mean-matched")
        axis.axhline(1, color=BLACK, linestyle=":")
        axis.set(xlabel=time_from(event), ylabel="mean Fano factor")
        axis.set_ylim(0, 1.15 * max(1, course[["fano_factor", "mean_matched"]].max(axis=None)))
        axis.legend(frameon=False, fontsize=8)
    return figure

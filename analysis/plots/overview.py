"""The report's figures of rates and tuning, which need no hand path."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from brianreach.analysis.firing.event_windows import Window
from brianreach.analysis.in_words import rounded
from brianreach.analysis.plots.style import BLUE, SKY, VERMILION, new_figure, time_from
from brianreach.analysis.plots.tuning import (
    plot_polar_histogram,
    plot_raster,
    plot_tuning_curve,
)
from brianreach.analysis.prepared import Prepared
from brianreach.analysis.readout.population_vectors import target_vectors
from brianreach.analysis.stats.circular import angle_difference, rayleigh
from brianreach.analysis.stats.means import enough_known

METHOD_NAMES = {
    "population_vector": "population vector",
    "optimal_linear": "optimal linear estimator",
}
R2_BINS = np.linspace(0, 1, 21)


def histogram(
    axis: Any, values: pd.Series, bins: Any, label: str, counted: str = "units", unit: str = ""
) -> None:
    """A histogram of what is not NaN, with its median, in this `unit`, in the title."""
    known = values.dropna()
    axis.stairs(*np.histogram(known, bins), fill=True, color=BLUE)
    axis.yaxis.get_major_locator().set_params(integer=True)
    axis.xaxis.get_major_locator().set_params(nbins=5)
    whose = (
        f"all {len(values):,}"
        if len(known) == len(values)
        else f"{len(known):,} of {len(values):,}"
    )
    title = f"median {rounded(known.median(), unit)} ({whose} {counted})"
    if not enough_known(values):
        title = f"measurable in {whose} {counted}"
    axis.set(xlabel=label, ylabel=counted)
    axis.set_title(title, fontsize=10)


def rates_figure(session: Prepared, means: pd.DataFrame, rates: pd.DataFrame, align: str) -> Figure:
    """The population's mean from `psth`, the spread of `window_rates`, and one unit's raster."""
    figure, (course, spread, raster) = new_figure(1, 3)
    course.plot(means.index, means.mean(axis=1))
    course.set(xlabel=time_from(align), ylabel="mean rate (spikes/s)")
    overall = rates.mean()
    low, high = overall.fillna(0).min(), overall.fillna(0).max()
    histogram(
        spread,
        overall,
        np.linspace(min(low, 0), high + 1e-6, 21),
        "rate (spikes/s)",
        unit="spikes/s",
    )
    unit = means.columns[means.std().fillna(0).argmax()]
    plot_raster(raster, session, unit, align, (means.index[0], means.index[-1]))
    return figure


def units_figure(
    session: Prepared,
    tuning: pd.DataFrame,
    curves: tuple[pd.DataFrame, pd.DataFrame],
    align: str,
    window: Window,
    direction: str,
) -> Figure:
    """Rasters and tuning curves of three units, from the best tuned down to the median.

    `curves` has the means and their standard errors.
    """
    ranked = tuning.dropna(subset="r2").sort_values("r2", ascending=False)["unit"]
    units = ranked.iloc[np.unique(np.arange(3) * len(ranked) // 4)]
    figure, axes = new_figure(2, len(units), squeeze=False)
    for unit, (raster, curve) in zip(units, axes.T, strict=True):
        plot_raster(raster, session, unit, align, window, direction=direction)
        plot_tuning_curve(curve, curves[0], tuning, unit, sem=curves[1])
    return figure


def tuning_figure(tuning: pd.DataFrame, counted: str = "units") -> Figure:
    """The spread of r2, and of preferred directions."""
    figure, (fits, replaced) = new_figure(1, 2, panel=(4.5, 3.4))
    histogram(fits, tuning["r2"], R2_BINS, "r² of the cosine tuning curve", counted)
    replaced.remove()
    polar = figure.add_subplot(1, 2, 2, projection="polar")
    plot_polar_histogram(polar, tuning["preferred_direction_deg"])
    p = rayleigh(tuning["preferred_direction_deg"]).p
    polar.set_title(f"preferred directions (Rayleigh p = {p:.2g})", fontsize=10)
    return figure


def decoding_figure(decoded: Mapping[str, pd.DataFrame], aims: pd.Series) -> Figure:
    """Each method's errors, from `population_vectors`. `aims` has each trial's own direction."""
    figure, axes = new_figure(1, len(decoded), panel=(4.5, 3.2), sharey=True)
    for axis, (method, vectors) in zip(axes, decoded.items(), strict=True):
        # The table may give a trial's sector, but its error is from its own direction.
        singles = vectors.assign(direction_deg=vectors["trial"].map(aims) % 360)
        for table, style in (
            (singles, {"marker": ".", "color": SKY}),
            (target_vectors(vectors), {"marker": "D", "color": VERMILION, "markersize": 5}),
        ):
            error = angle_difference(table["decoded_deg"], table["direction_deg"])
            axis.plot(table["direction_deg"], error, linestyle="", **style)
        axis.axhline(0, color="black", linewidth=0.6)
        axis.set(xticks=range(0, 361, 90), xlabel="direction (deg)", title=METHOD_NAMES[method])
    axes[0].set_ylabel("error of the decoded direction (deg)")
    return figure

"""Figures, as matplotlib Figure objects that need no screen and no pyplot."""

from brianreach.analysis.plots.style import new_figure
from brianreach.analysis.plots.tuning import plot_polar_histogram, plot_raster, plot_tuning_curve

__all__ = ["new_figure", "plot_polar_histogram", "plot_raster", "plot_tuning_curve"]

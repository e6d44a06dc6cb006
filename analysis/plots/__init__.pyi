from .histograms import plot_psth as plot_psth
from .reaches import draw_paths as draw_paths
from .reaches import draw_speeds as draw_speeds
from .reaches import paths_and_speeds as paths_and_speeds
from .style import new_figure as new_figure
from .tuning import plot_polar_histogram as plot_polar_histogram
from .tuning import plot_raster as plot_raster
from .tuning import plot_tuning_curve as plot_tuning_curve

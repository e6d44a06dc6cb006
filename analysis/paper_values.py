"""The measures that a report and the scoreboard share, with Moran & Schwartz's values for M1."""

from typing import NamedTuple


class Measure(NamedTuple):
    """What is measured, the paper's value in SI units (NaN if it gives none), and where."""

    label: str
    paper: float
    source: str


PAPER = "Moran & Schwartz 1999"
MONKEYS = "Moran & Schwartz's monkeys"
_NONE = float("nan")

#: The r2 values and the Rayleigh test pool M1 with 142 premotor cells.
MEASURES = {
    "mean_r2": Measure("cosine r², mean", 0.71, "Fig. 7A"),
    "median_r2": Measure("cosine r², median", _NONE, ""),
    "well_tuned_share": Measure("share of units with r² above 0.7", 0.75, "Fig. 7A"),
    # From the paper's z of 0.45 over 1,039 cells.
    "resultant": Measure("preferred directions: resultant (0 is uniform)", 0.021, "Fig. 7B"),
    "rayleigh_p": Measure("preferred directions: Rayleigh p", 0.64, "Fig. 7B"),
    "ensemble_lag": Measure("nondirectional ensemble: lead over speed (s)", 0.145, "Fig. 5"),
    "ensemble_r2": Measure("nondirectional ensemble: r² with speed", 0.99, "Fig. 5"),
    "median_unit_lag": Measure("nondirectional lead of a unit, median (s)", 0.075, "Fig. 4B"),
    "velocity_r2": Measure("eq. 5: median r² at each unit's lag", 0.68, "Fig. 12A"),
    "velocity_r2_without_root": Measure("eq. 5: the same without the root", 0.65, "Fig. 12B"),
    "velocity_r2_at_145_ms": Measure("eq. 5: median r² at 145 ms", 0.54, "Fig. 12C"),
    "common_lag": Measure("eq. 5: best common lag (s)", 0.145, "Results"),
    "speed_gain_preferred": Measure("speed gain in the preferred direction", 0.12, "Table 2"),
    "speed_gain_opposite": Measure("speed gain opposite to it", 0.13, "Table 2"),
    "population_vector_r": Measure("population vector: r with velocity", 0.97, "Fig. 14A"),
    "population_vector_lag": Measure("population vector: lead (s)", 0.145, "Fig. 14A"),
    "population_vector_length_r": Measure("its length: r with speed", 0.94, "Fig. 15A"),
    "peak_speed": Measure("peak speed (m/s)", 0.30, "Results"),
    "movement_time": Measure(
        "movement time (s); the paper's ends at target entry", 0.24, "Results"
    ),
    "distance": Measure("distance (m)", 0.06, "Methods"),
    "path_deviation": Measure("path's deviation from straight, over its length", _NONE, ""),
}
#: Programs find rows of ``beside_the_paper.csv`` by those labels. People are shown these.
IN_WORDS = {key: measure.label for key, measure in MEASURES.items()} | {
    "mean_r2": "cosine tuning: mean r²",
    "median_r2": "cosine tuning: median r²",
    "well_tuned_share": "share of units that are well tuned (r² above 0.7)",
    "resultant": "clustering of preferred directions (0 is none)",
    "rayleigh_p": "Rayleigh test of that clustering: p",
    "ensemble_lag": "ensemble: lead over speed (s)",
    "ensemble_r2": "ensemble: r² with speed",
    "median_unit_lag": "median unit: lead over speed (s)",
    "velocity_r2": "velocity regression: median r²",
    "velocity_r2_without_root": "velocity regression: median r² without the square root",
    "velocity_r2_at_145_ms": "velocity regression: median r² at a lag of 145 ms",
    "common_lag": "common lag of all units (s)",
    "speed_gain_opposite": "speed gain in the opposite direction",
    "population_vector_length_r": "population vector's length: r with speed",
    "peak_speed": "smoothed peak speed (m/s)",
    "path_deviation": "path's deviation from its chord, over its length",
}
#: What the scoreboard cuts each recording to: the label, and the paper's value.
SIZES = {
    "units": ("units compared", 897),
    "trials": ("trials compared", 40),
    "bin_width": ("bin width (s); 0 is spike times", 0),
}
#: The measures of `side_by_side`: a label, and the paper's values for M1, premotor cortex and EMG.
SIDE_BY_SIDE = {
    "units": ("units", 897, 142, 14),
    "well_tuned_share": ("share with cosine r² above 0.7 (Fig. 7A)", 0.75, 0.75, _NONE),
    "rayleigh_z": ("preferred directions: Rayleigh z (Figs. 7B, 9)", 0.45, 0.45, 8.7),
    "rayleigh_p": ("preferred directions: Rayleigh p", 0.64, 0.64, 0.00017),
    "ensemble_r2": ("nondirectional ensemble: r² with speed (Fig. 5)", 0.99, 0.68, 0.96),
    "ensemble_lag": ("ensemble: lead (s)", 0.145, 0.19, 0.065),
    "median_unit_lag": ("a unit's median lead over speed (s) (Fig. 4)", 0.075, 0.1, _NONE),
    "velocity_r2": ("velocity regression: median r² (Fig. 12A)", 0.68, 0.68, _NONE),
    "median_velocity_lag": (
        "median unit: lead over velocity (s) (Fig. 13A-B)",
        _NONE,
        _NONE,
        _NONE,
    ),
    "directions_agree": ("share whose two fits agree to 30° (Fig. 13C-D)", 0.8, 0.8, _NONE),
    "average_cell_r2": ("velocity regression of the average cell: r²", 0.99, _NONE, _NONE),
    "average_cell_lag": ("average cell: lead (s)", 0.145, _NONE, _NONE),
    "vector_r": ("population vector: r with velocity (Fig. 14)", 0.97, 0.87, _NONE),
    "vector_lag": ("population vector: lead (s)", 0.145, 0.17, _NONE),
    "length_r": ("the vector's length: r with speed (Fig. 15A-B)", 0.94, 0.83, _NONE),
    "length_lag": ("the vector's length: lead (s)", 0.145, 0.166, _NONE),
    "slope_preferred": ("slope on peak speed at 0° (per m/s) (Table 2)", 1.5, 3.0, _NONE),
    "slope_preferred_p": ("slope at 0°: p", _NONE, _NONE, _NONE),
    "slope_opposite": ("slope on peak speed at 180° (per m/s)", 0.8, 0.3, _NONE),
    "slope_opposite_p": ("slope at 180°: p", _NONE, _NONE, _NONE),
    "median_cosine_r2": ("directional parts: median bin's cosine r² (Fig. 10)", 0.98, 0.99, _NONE),
    "length_ensemble_r2": ("length against the ensemble: r² (Fig. 15C-D)", 0.96, 0.07, _NONE),
    "length_ensemble_r": ("length against the ensemble: r", _NONE, _NONE, _NONE),
}
KINEMATICS = ("peak_speed", "movement_time", "distance", "path_deviation")


def compare_with(figures: str) -> str:
    """The end of a caption, which points to the paper's figures of the same analysis."""
    return f"Compare {figures} of {PAPER}."

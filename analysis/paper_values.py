"""The measures that a report and the scoreboard share, with Moran & Schwartz's values for M1."""

from typing import NamedTuple


class Measure(NamedTuple):
    """What is measured, the paper's value in SI units (NaN if it gives none), and where."""

    label: str
    paper: float
    source: str


PAPER = "Moran & Schwartz 1999"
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
#: What the scoreboard cuts each recording to: the label, and the paper's value.
SIZES = {
    "units": ("units compared", 897),
    "trials": ("trials compared", 40),
    "bin_width": ("bin width (s); 0 is spike times", 0),
}
KINEMATICS = ("peak_speed", "movement_time", "distance", "path_deviation")

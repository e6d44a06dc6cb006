"""Functions from a `Recording` to a DataFrame, for model and monkey alike. Never needs Brian2."""

import importlib
from typing import Any

from brianreach.analysis.bins import movement_bins
from brianreach.analysis.circular import angle_difference, rayleigh
from brianreach.analysis.continuous import continuous_velocity_fit
from brianreach.analysis.findings import Claim, Findings
from brianreach.analysis.kinematics import (
    find_reaches,
    mark_movements,
    reach_kinematics,
    with_reaches,
)
from brianreach.analysis.matching import rebinned
from brianreach.analysis.oscillator_test import oscillator_test, oscillatory_components
from brianreach.analysis.population import population_vector, population_vectors, target_vectors
from brianreach.analysis.power_law import hand_curvature, power_law
from brianreach.analysis.prepared import prepare
from brianreach.analysis.rates import psth, signals_as_units, window_rates
from brianreach.analysis.recording import Recording
from brianreach.analysis.sinusoids import decode_vectors, goal_and_load_axes
from brianreach.analysis.smoothing import smooth
from brianreach.analysis.speed import (
    directional_components,
    ensemble_lag,
    nondirectional_components,
    nondirectional_lags,
    speed_gain,
)
from brianreach.analysis.trajectories import population_vector_fit
from brianreach.analysis.tuning import cosine_tuning, tuning_curves
from brianreach.analysis.velocity import common_lag, velocity_fit, velocity_r2_by_lag

# These need libraries that are slow to import, so they wait for their first use.
_LATER = {
    "analyze": "pipeline",
    "animate": "animation",
    "compare": "scoreboard",
    "comparison_report": "scoreboard",
    "decode_hand": "decoding",
    "decoding_r2": "decoding",
    "from_pynapple": "readers",
    "load": "readers",
    "to_pynapple": "readers",
    "write_nwb": "readers",
}

__all__ = [
    "Claim",
    "Findings",
    "Recording",
    "angle_difference",
    "common_lag",
    "continuous_velocity_fit",
    "cosine_tuning",
    "decode_vectors",
    "directional_components",
    "ensemble_lag",
    "find_reaches",
    "goal_and_load_axes",
    "hand_curvature",
    "mark_movements",
    "movement_bins",
    "nondirectional_components",
    "nondirectional_lags",
    "oscillator_test",
    "oscillatory_components",
    "population_vector",
    "population_vector_fit",
    "population_vectors",
    "power_law",
    "prepare",
    "psth",
    "rayleigh",
    "reach_kinematics",
    "rebinned",
    "signals_as_units",
    "smooth",
    "speed_gain",
    "target_vectors",
    "tuning_curves",
    "velocity_fit",
    "velocity_r2_by_lag",
    "window_rates",
    "with_reaches",
    *_LATER,
]


def __getattr__(name: str) -> Any:
    if name == "plots":
        return importlib.import_module(f"{__name__}.plots")
    if name in _LATER:
        return getattr(importlib.import_module(f"{__name__}.{_LATER[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)

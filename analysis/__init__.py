"""Functions from a `Recording` to a DataFrame, for model and monkey alike. Never needs Brian2."""

import importlib
from typing import Any

from brianreach.analysis.circular import angle_difference, rayleigh
from brianreach.analysis.findings import Claim, Findings
from brianreach.analysis.kinematics import (
    find_reaches,
    mark_movements,
    reach_kinematics,
    with_reaches,
)
from brianreach.analysis.population import population_vector, population_vectors, target_vectors
from brianreach.analysis.prepared import prepare
from brianreach.analysis.rates import psth, signals_as_units, window_rates
from brianreach.analysis.recording import Recording
from brianreach.analysis.smoothing import smooth
from brianreach.analysis.tuning import cosine_tuning, tuning_curves

# These need libraries that are slow to import, so they wait for their first use.
_LATER = {"load": "readers"}

__all__ = [
    "Claim",
    "Findings",
    "Recording",
    "angle_difference",
    "cosine_tuning",
    "find_reaches",
    "mark_movements",
    "population_vector",
    "population_vectors",
    "prepare",
    "psth",
    "rayleigh",
    "reach_kinematics",
    "signals_as_units",
    "smooth",
    "target_vectors",
    "tuning_curves",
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

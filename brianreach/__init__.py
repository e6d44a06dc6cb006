"""Spiking-network models of how cortex moves the arm, and one analysis for model and monkey."""

import importlib
import pkgutil
from typing import Any

__version__ = "0.1.0"

# From inside a checkout, this folder hides the installed one, which holds analysis and protocols.
__path__ = pkgutil.extend_path(__path__, __name__)

# Everything is imported on first use, so that the analysis never waits for Brian2.
_SUBPACKAGES = ("analysis", "circuits", "engine", "errors", "limbs", "models", "tasks")
_HOMES = {
    "Recording": "analysis.recording",
    "Model": "engine.model",
    "Experiment": "engine.model",
    "Population": "engine.model",
    "Trace": "engine.model",
    "Trial": "engine.model",
    "simulate": "engine.simulation",
    "build": "engine.simulation",
    "repeat": "engine.simulation",
    "collect": "engine.standalone.project",
    "sweep": "sweeps",
    "Parameters": "parameters",
    "parameter": "parameters",
    "Protocol": "protocol",
    "Run": "protocol",
}
__all__ = [*_SUBPACKAGES, *_HOMES]


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return importlib.import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)

"""Reading vectors out of sinusoidal arrays, after Redish & Touretzky 1994.

A planar vector is a complex number here.
"""

import numpy as np
import pandas as pd

from brianreach.analysis.prepared import Names
from brianreach.analysis.recording import Recording
from brianreach.errors import DataError, ParameterError, suggest

__all__ = ["decode_vectors", "goal_and_load_axes", "trial_vectors"]

_METHODS = ("linear", "printed")


def trial_vectors(recording: Recording, name: str) -> np.ndarray:
    """The vector in the trials table's columns ``NAME_x`` and ``NAME_y``."""
    if not {f"{name}_x", f"{name}_y"} <= set(recording.trials):
        raise DataError(f"the trials table needs the columns {name}_x and {name}_y")
    return (recording.trials[f"{name}_x"] + 1j * recording.trials[f"{name}_y"]).to_numpy()


def decode_vectors(
    rates: pd.DataFrame, units: pd.DataFrame, resting: pd.Series, method: str = "linear"
) -> np.ndarray:
    """Decode the vector that a sinusoidal array of cells represents (Redish & Touretzky 1994).

    Parameters
    ----------
    rates
        Rates in spikes/s, with a row for each trial and a column for each unit. See `window_rates`.
    units
        The array's rows of a units table. They need ``nominal_direction_deg``, the preferred
        direction, and ``vector_scale``, the depth of tuning in spikes/s for a vector of length 1.
    resting
        Each unit's rate in spikes/s when the vector is zero, indexed by unit.
    method
        ``"linear"`` takes the first Fourier component of the change from rest. ``"printed"`` is the
        rectified sum in section 5 of the paper, which knows only the mean baseline and the inputs'
        mean gain. For it, pass that gain as ``vector_scale``.

    Returns
    -------
    ndarray
        A vector for each row of `rates`, as the complex number x + iy.
    """
    if method not in _METHODS:
        raise ParameterError(f"method cannot be {method!r}: {suggest(method, _METHODS)}")
    firing, rest = rates[units["unit"]].to_numpy(), resting[units["unit"]].to_numpy()
    preferred = np.exp(1j * np.radians(units["nominal_direction_deg"].to_numpy()))
    scale = units["vector_scale"].to_numpy()
    if method == "linear":
        return 2 * np.mean((firing - rest) / scale * preferred, axis=1)
    length = 2 * np.mean(np.maximum(firing - rest.mean(), 0) / scale, axis=1)
    return length * np.exp(1j * np.angle(firing @ preferred))


def goal_and_load_axes(
    recording: Recording, rates: pd.DataFrame, *, population: Names = None
) -> pd.DataFrame:
    """Regress each unit's rate on the goal and load vectors, to find its preferred axis for each.

    The model is ``rate = baseline + dot(goal, goal axis) + dot(load, load axis)``.

    Parameters
    ----------
    recording
        Its trials need ``goal_x, goal_y, load_x, load_y``. Goal and load must vary independently.
    rates
        Rates in spikes/s, with a row for each trial and a column for each unit. See `window_rates`.
    population
        The population, or populations, to analyse. Left out, all units are used.

    Returns
    -------
    DataFrame
        ``unit, population, baseline, goal_axis_deg, goal_gain, load_axis_deg, load_gain``. The
        baseline is in spikes/s, and a gain is in spikes/s for a vector of length 1. The direction
        of an axis is NaN if its gain is 0.
    """
    recording = recording.select(population=population)
    goal, load = trial_vectors(recording, "goal"), trial_vectors(recording, "load")
    design = np.column_stack([np.ones(len(goal)), goal.real, goal.imag, load.real, load.imag])
    fitted, _, rank, _ = np.linalg.lstsq(design, rates[recording.units["unit"]], rcond=None)
    if rank < design.shape[1]:
        raise DataError("goal and load must each take several directions, independently")
    table = recording.units[["unit", "population"]].assign(baseline=fitted[0])
    for name, (x, y) in {"goal": fitted[1:3], "load": fitted[3:5]}.items():
        gain = np.hypot(x, y)
        table[f"{name}_axis_deg"] = np.where(
            gain > 1e-9, np.degrees(np.arctan2(y, x)) % 360, np.nan
        )
        table[f"{name}_gain"] = gain
    return table

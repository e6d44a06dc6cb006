"""Redish & Touretzky 1994: M1 subtracts the load from the goal, and area 5 adds it back."""

from dataclasses import dataclass

import numpy as np

from brianreach.circuits.arrays.array_cells import ArrayCells
from brianreach.circuits.arrays.sinusoidal_array import (
    InputArray,
    Projection,
    SinusoidalArray,
    SummationArray,
    VariedSummationArray,
    mean_cosine,
)
from brianreach.engine.experiment import Experiment, Model
from brianreach.parameters import FROM_PRESET, parameter
from brianreach.tasks.vectors import LoadedReach, VectorSum

__all__ = ["VectorArithmetic"]

PRESETS = ("corrected", "printed", "sparse", "varied")
_TABLE = "Table 1"
_BYTES_PER_PAIR_OF_CELLS = 60


def _weight(default: float, doc: str, symbol: str) -> float:
    return parameter(default, doc, symbol=symbol, low=0.001, high=1000, source=_TABLE)


def _spread(default: float, doc: str, symbol: str) -> float:
    return parameter(default, doc, symbol=symbol, unit="rad", low=0.01, high=10, source=_TABLE)


@dataclass(frozen=True, kw_only=True)
class VectorArithmetic(Model):
    """The model of Redish & Touretzky 1994, in which spiking cells add and subtract vectors.

    Four populations of cosine-tuned, integrate-and-fire cells each hold a vector: ``goal``,
    ``load``, ``motor`` = goal - load, and ``area5`` = motor + load. Use it to study population
    coding, and why loads change firing in motor cortex but hardly in area 5. It has no arm, and
    does `VectorSum` and `LoadedReach`.

    Examples
    --------
    >>> VectorArithmetic(preset="sparse").connection_probability
    0.1
    """

    tasks = (VectorSum, LoadedReach)
    presets = {
        "corrected": {"sigma_is_sd": True, "connection_probability": 1.0, "own_tuning": False},
        "printed": {"sigma_is_sd": False, "connection_probability": 1.0, "own_tuning": False},
        "sparse": {"sigma_is_sd": True, "connection_probability": 0.1, "own_tuning": False},
        "varied": {"sigma_is_sd": True, "connection_probability": 1.0, "own_tuning": True},
    }

    preset: str = parameter(
        "corrected",
        "version of the network: with its connection rule corrected, as printed, with a tenth of "
        "the synapses, or with varied baselines and gains",
        choices=PRESETS,
    )
    sigma_is_sd: bool = parameter(
        FROM_PRESET,
        "whether each spread is the SD of the connection probability, or √2 times it as printed "
        "(Redish & Touretzky 1994, eq. 7)",
        source="ours",
    )
    connection_probability: float = parameter(
        FROM_PRESET,
        "peak probability that two cells are connected",
        symbol="kappa",
        low=0.001,
        high=1,
        source=_TABLE,
    )
    own_tuning: bool = parameter(
        FROM_PRESET, "whether motor and area5 cells vary in baseline and gain", source="section 5"
    )
    motor_spread: float = _spread(
        2.5, "angular SD of the connection probability into motor", "sigma"
    )
    area5_spread: float = _spread(
        0.125, "angular SD of the connection probability into area5", "sigma_5"
    )
    goal_to_motor: float = _weight(2.0, "total weight from goal onto a cell of motor", "W_GM")
    load_to_motor: float = _weight(2.0, "total weight from load onto a cell of motor", "W_LM")
    motor_to_area5: float = _weight(3.2, "total weight from motor onto a cell of area5", "W_M5")
    load_to_area5: float = _weight(1.0, "total weight from load onto a cell of area5", "W_L5")
    subtract_load: bool = parameter(
        True, "whether motor subtracts the load (false: adds it)", source="section 5"
    )
    array: ArrayCells = parameter(ArrayCells(), "settings of each population's cells")

    def memory_needed(self, task: VectorSum | LoadedReach) -> float:
        return _BYTES_PER_PAIR_OF_CELLS * self.array.cells**2

    def build(self, task: VectorSum | LoadedReach, rng: np.random.Generator) -> Experiment:
        goal, load = InputArray(self.array, rng, "goal"), InputArray(self.array, rng, "load")
        summation = VariedSummationArray if self.own_tuning else SummationArray
        into_motor = [
            self._projection(goal, self.goal_to_motor, self.motor_spread),
            self._projection(load, self.load_to_motor, self.motor_spread, self.subtract_load),
        ]
        motor = summation(into_motor, self.array, rng, "motor")
        into_area5 = [
            self._projection(motor, self.motor_to_area5, self.area5_spread),
            self._projection(load, self.load_to_area5, self.area5_spread),
        ]
        area5 = summation(into_area5, self.array, rng, "area5")
        area5.scale = into_area5[0].gain * motor.scale  # the goal reaches it by this path alone

        arrays = [goal, load, motor, area5]
        trials = task.trials()
        for trial in trials:
            given = trial.conditions
            goal.encode(trial, complex(given["goal_x"], given["goal_y"]), trial.events["target_on"])
            load.encode(trial, complex(given["load_x"], given["load_y"]))
            for array in arrays:
                array.scatter_phases(trial, rng)
        return Experiment(arrays, trials, [array.population() for array in arrays])

    def with_motor_spread(self, spread: float) -> "VectorArithmetic":
        """A copy with another `motor_spread`, and weights rescaled to keep motor's tuning depth.

        Parameters
        ----------
        spread
            The new spread, in radians.
        """
        factor = mean_cosine(self._sd(self.motor_spread)) / mean_cosine(self._sd(spread))
        return self.replace(
            motor_spread=spread,
            goal_to_motor=factor * self.goal_to_motor,
            load_to_motor=factor * self.load_to_motor,
        )

    def _sd(self, spread: float) -> float:
        return spread if self.sigma_is_sd else spread / 2**0.5

    def _projection(
        self, source: SinusoidalArray, weight: float, spread: float, subtract: bool = False
    ) -> Projection:
        return Projection(source, weight, self._sd(spread), self.connection_probability, subtract)

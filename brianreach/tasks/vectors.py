"""Goal and load as abstract vectors, in the tasks of Redish & Touretzky 1994."""

from dataclasses import dataclass

import numpy as np

from brianreach.engine.experiment import Trial
from brianreach.parameters import parameter
from brianreach.tasks.base import Task

__all__ = ["LoadedReach", "VectorSum"]


def _trial(goal: complex, load: complex, target_on: float, duration: float) -> Trial:
    def direction(vector: complex) -> float:
        return round(float(np.degrees(np.angle(vector))), 9) % 360 if vector else np.nan

    conditions = {
        "direction_deg": direction(goal),
        "load_direction_deg": direction(load),
        "goal_x": goal.real,
        "goal_y": goal.imag,
        "load_x": load.real,
        "load_y": load.imag,
    }
    return Trial(target_on + duration, conditions, {"target_on": target_on})


@dataclass(frozen=True, kw_only=True)
class VectorSum(Task):
    """A single trial with one goal vector and one load vector, for `VectorArithmetic`.

    Use it to see how accurately the spiking arrays subtract and add. The vectors have no unit.

    Examples
    --------
    >>> VectorSum(goal=(0, 1), load=(0.5, 0)).trials()[0].conditions["direction_deg"]
    90.0
    """

    goal: tuple[float, float] = parameter((1.0, 0.0), "the goal vector (x, y)", low=-10, high=10)
    load: tuple[float, float] = parameter((0.0, 0.5), "the load vector (x, y)", low=-10, high=10)
    duration: float = parameter(1.0, "length of the trial", unit="s", low=0.01, high=100_000)

    def trials(self) -> list[Trial]:
        """The one trial, with its conditions."""
        return [_trial(complex(*self.goal), complex(*self.load), 0.0, self.duration)]


@dataclass(frozen=True, kw_only=True)
class LoadedReach(Task):
    """Goals in several directions under loads in several directions, for `VectorArithmetic`.

    It follows Kalaska et al. 1989, and gives each cell a tuning curve for the goal and one for the
    load. Every goal comes once without a load, and once with each load.

    Examples
    --------
    >>> len(LoadedReach(directions=8).trials())
    72
    """

    directions: int = parameter(8, "number of directions, of goals and of loads", low=3, high=64)
    goal_length: float = parameter(1.0, "length of the goal vectors", low=0.01, high=10)
    load_length: float = parameter(0.5, "length of the load vectors", low=0.01, high=10)
    target_on: float = parameter(
        0.2, "time under the load before the goal appears", unit="s", low=0, high=60
    )
    duration: float = parameter(
        1.2, "time for which the goal is shown", unit="s", low=0.01, high=10_000
    )
    rest: bool = parameter(False, "whether to end with a trial that has neither goal nor load")

    def trials(self) -> list[Trial]:
        """Each trial with its conditions; the unloaded ones come first."""
        ring = np.exp(2j * np.pi * np.arange(self.directions) / self.directions)
        goals, loads = self.goal_length * ring, (0j, *self.load_length * ring)
        pairs = [(goal, load) for load in loads for goal in goals]
        pairs += [(0j, 0j)] * self.rest
        return [_trial(goal, load, self.target_on, self.duration) for goal, load in pairs]

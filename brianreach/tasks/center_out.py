"""The center-out task, the same for every planar model."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from brianreach.engine.experiment import Trial
from brianreach.errors import ParameterError
from brianreach.parameters import parameter
from brianreach.tasks.reaching import USUAL_CENTER, ReachTask

__all__ = ["CenterOut"]

_MONKEYS = "Moran & Schwartz 1999"
QUICKLY_SET_UP = 1000  # trials


def check_timing(target_on: float, go: float, duration: float) -> None:
    """Refuse a trial whose events are out of order."""
    if not target_on <= go < duration:
        raise ParameterError(
            f"target_on ({target_on} s), go ({go} s) and duration ({duration} s) must come in "
            "that order"
        )


@dataclass(frozen=True, kw_only=True)
class CenterOut(ReachTask):
    """The center-out task: reach from a central point to each of a ring of targets.

    In each trial the hand holds at the center, a target appears, and after a delay the go cue
    comes. It is the standard task for measuring directional tuning curves. `SpikingCortex`,
    `EncodingModel`, `CoarseGainCortex` and `OscillatorCortex` can all do it.

    Examples
    --------
    >>> task = CenterOut(directions=4, repeats=2)
    >>> [float(trial.conditions["direction_deg"]) for trial in task.trials()]
    [0.0, 90.0, 180.0, 270.0, 0.0, 90.0, 180.0, 270.0]
    """

    starts_drawn_ahead = True

    distance: float = parameter(
        0.06, "distance to the targets", unit="m", low=0.001, high=1, source=_MONKEYS
    )
    directions: int = parameter(
        8, "number of evenly spaced targets", low=1, high=360, source=_MONKEYS
    )
    repeats: int = parameter(5, "reaches to each target", low=1, high=10_000, source=_MONKEYS)
    target_radius: float = parameter(
        0.01, "radius of the targets", unit="m", low=0, high=1, source=_MONKEYS
    )
    center: tuple[float, float] = parameter(
        USUAL_CENTER, "the hand's start (x, y), from the shoulder", unit="m", low=-2, high=2
    )
    load: tuple[float, float] = parameter(
        (0.0, 0.0), "a constant force (x, y) on the hand", unit="N", low=-100, high=100
    )
    target_on: float = parameter(0.3, "time at which the target appears", unit="s", low=0, high=60)
    go: float = parameter(0.6, "time of the go cue", unit="s", low=0, high=60)
    duration: float = parameter(1.6, "length of a trial", unit="s", low=0.01, high=600)

    def check(self) -> None:
        check_timing(self.target_on, self.go, self.duration)

    def trials(self) -> list[Trial]:
        """Each trial with its conditions and events, for a model to add its inputs to.

        Every direction comes once before any is repeated.
        """
        directions = np.tile(np.arange(self.directions) * 360 / self.directions, self.repeats)
        return [self.trial(direction) for direction in directions]

    def in_rounds(self) -> tuple[Self, int]:
        many = self.directions * self.repeats > QUICKLY_SET_UP
        return (self.replace(repeats=1), self.repeats) if many else (self, 1)

    def trial(self, direction_deg: float) -> Trial:
        """One trial of this task, with its target in any direction.

        Parameters
        ----------
        direction_deg
            Degrees anticlockwise from +x.
        """
        conditions = {
            "direction_deg": direction_deg,
            "target_x": self.center[0] + self.distance * np.cos(np.radians(direction_deg)),
            "target_y": self.center[1] + self.distance * np.sin(np.radians(direction_deg)),
            "load_x": self.load[0],
            "load_y": self.load[1],
        }
        return Trial(self.duration, conditions, {"target_on": self.target_on, "go": self.go})

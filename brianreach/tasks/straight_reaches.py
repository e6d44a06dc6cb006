"""Straight reaches from one point, each with its own distance, speed and gains."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from brianreach.engine.experiment import Trial
from brianreach.errors import ParameterError
from brianreach.parameters import parameter
from brianreach.tasks.base import Task

__all__ = ["StraightReach", "StraightReaches"]


@dataclass(frozen=True, kw_only=True)
class StraightReach(Task):
    """One straight reach for `CoarseGainCortex`, with its own distance, speed and gains.

    The reach starts at time 0. Use `StraightReaches` to put several in one recording.
    """

    direction_deg: float = parameter(
        0.0, "direction of the reach, anticlockwise from +x", unit="deg", low=-360, high=360
    )
    distance: float = parameter(0.2, "distance to the target", unit="m", low=1e-9, high=2)
    movement_time: float = parameter(
        0.6, "duration of the intended movement", unit="s", low=1e-3, high=60
    )
    settle: float = parameter(
        0.6, "time recorded after the intended movement", unit="s", low=0, high=600
    )
    loop_gain: float | None = parameter(
        None, "feedback gain (None: the model's)", symbol="A", unit="1/s", low=0, high=1e5
    )
    joint_gains: tuple[float, float] | None = parameter(
        None, "gains onto the shoulder and the elbow (None: the model's)", low=0, high=100
    )

    def trials(self) -> list[Trial]:
        """Its one trial, from the center that `StraightReaches` has by default."""
        return StraightReaches(reaches=(self,)).trials()

    @classmethod
    def ring(cls, **settings: Any) -> tuple["StraightReach", ...]:
        """The same reach in each of eight directions, 45 degrees apart.

        Parameters
        ----------
        **settings
            Any settings of a `StraightReach` but its direction.
        """
        return tuple(cls(direction_deg=45 * number, **settings) for number in range(8))


@dataclass(frozen=True, kw_only=True)
class StraightReaches(Task):
    """Several `StraightReach` trials from one start, for `CoarseGainCortex`.

    Use it to compare distances, speeds or gains in one recording.

    Examples
    --------
    >>> fast, slow = StraightReach.ring(movement_time=0.3), StraightReach.ring(movement_time=1.2)
    >>> len(StraightReaches(reaches=fast + slow).trials())
    16
    """

    reaches: tuple[StraightReach, ...] = parameter(
        StraightReach.ring(), "the reaches to make, in order"
    )
    center: tuple[float, float] = parameter(
        (0.0, 0.35), "the hand's start (x, y), from the shoulder", unit="m", low=-2, high=2
    )

    def check(self) -> None:
        if not self.reaches:
            raise ParameterError("there is no reach to make: give at least one of each condition")

    def trials(self) -> list[Trial]:
        """Each trial with its conditions and events, for a model to add its inputs to."""
        return [self._trial(reach) for reach in self.reaches]

    def _trial(self, reach: StraightReach) -> Trial:
        angle = np.radians(reach.direction_deg)
        conditions = {
            "direction_deg": reach.direction_deg % 360,
            "target_x": self.center[0] + reach.distance * np.cos(angle),
            "target_y": self.center[1] + reach.distance * np.sin(angle),
            "target_distance": reach.distance,
            "reference_time": reach.movement_time,
        }
        if reach.loop_gain is not None:
            conditions["loop_gain"] = reach.loop_gain
        if reach.joint_gains is not None:
            conditions["shoulder_gain"], conditions["elbow_gain"] = reach.joint_gains
        return Trial(reach.movement_time + reach.settle, conditions, {"target_on": 0.0, "go": 0.0})

"""The intended path of the hand, as a population vector (Ayaso, Massaquoi & Dahleh 2002)."""

import numpy as np
from brian2 import NeuronGroup
from numpy.typing import ArrayLike

from brianreach.circuits.coarse_gain.direction_network import DirectionRule
from brianreach.circuits.common.circuit import Circuit
from brianreach.engine.experiment import Trial

__all__ = ["ReferenceCommand"]

_EQUATIONS = """
activity = final*phase**3*(10 - 15*phase + 6*phase**2) : 1  # minimum jerk
phase = clip((t - onset)/movement_time, 0, 1) : 1 (shared)
rate = rate_scale*activity : 1
final : 1 (constant)
onset : second (shared, constant)
movement_time : second (shared, constant)
"""


class ReferenceCommand(Circuit):
    """A ring of units that codes the intended path of the hand: a straight, minimum-jerk reach.

    Each unit's ``activity`` is the intended displacement along its direction, in metres.

    Parameters
    ----------
    rule, rate_scale, name
        As for `DirectionNetwork`.
    """

    def __init__(
        self, rule: DirectionRule, *, rate_scale: float = 1.0, name: str = "reference"
    ) -> None:
        self._rule = rule
        self.group = NeuronGroup(
            rule.channels, _EQUATIONS, namespace={"rate_scale": float(rate_scale)}, name=name
        )
        self.group.movement_time_ = 1.0
        super().__init__(self.group)

    def intend(
        self, trial: Trial, displacement: ArrayLike, onset: float, movement_time: float
    ) -> None:
        """Plan the reach of one trial.

        Parameters
        ----------
        trial, displacement
            The trial, and the (x, y) from the start to the target in metres.
        onset, movement_time
            When the reach starts, and how long it takes, in seconds.
        """
        trial.set(self.group, "final", self._rule.unit_vectors @ np.asarray(displacement))
        trial.set(self.group, "onset", onset)
        trial.set(self.group, "movement_time", movement_time)

"""The arm as the cerebellum leaves it to cortex (Ayaso, Massaquoi & Dahleh 2002, section 2)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from brianreach.errors import ParameterError
from brianreach.limbs.coupling import Limb
from brianreach.limbs.loads import Load
from brianreach.limbs.skeleton import Skeleton
from brianreach.parameters import Parameters, parameter

__all__ = ["CompensatedPlant"]

JOINTS = ("shoulder", "elbow")
_FREE = Load()

# The filter is linear, so the rate of the filtered position is the filtered velocity command.
_JOINT = """
{joint}_command : 1
d{joint}_goal/dt = {joint}_goal_rate/second : 1
d{joint}_goal_rate/dt = corner*(corner*({joint}_command - {joint}_goal)
                                - 2*{joint}_goal_rate)/second : 1
{joint}_lag = {joint}_goal - {joint} : 1
{joint}_slip = {joint}_goal_rate - {joint}_velocity : 1
{joint}_torque = R_{joint}*{joint}_lag + R_both*{other}_lag
                 + D_{joint}*{joint}_slip + D_both*{other}_slip : 1
"""


@dataclass(frozen=True, kw_only=True)
class CompensatedPlant(Parameters):
    """The arm of Ayaso, Massaquoi & Dahleh 2002, which follows commanded joint angles.

    Springs and dampers pull a two-link skeleton along the low-pass filtered command. Its inputs are
    ``shoulder_command`` and ``elbow_command``, in radians.
    """

    stiffness: tuple[float, float, float] = parameter(
        (25.0, 10.0, 2.0),
        "stiffness at the shoulder, at the elbow, and between the two",
        symbol="R",
        unit="N m/rad",
        low=0,
        high=1000,
        source="appendix",
    )
    viscosity: tuple[float, float, float] = parameter(
        (5.0, 2.0, 1.0),
        "viscosity at the shoulder, at the elbow, and between the two",
        symbol="D",
        unit="N m s/rad",
        low=0,
        high=100,
        source="appendix",
    )
    muscle_corner: float = parameter(
        30.0, "corner of the muscles' low-pass filter", unit="1/s", low=1, high=500, source="ours"
    )
    lengths: tuple[float, float] = parameter(
        (0.3, 0.3), "upper arm and forearm lengths", unit="m", low=0.01, high=2, source="appendix"
    )
    masses: tuple[float, float] = parameter(
        (0.65, 0.65), "upper arm and forearm mass", unit="kg", low=0.01, high=100, source="appendix"
    )

    @property
    def skeleton(self) -> Skeleton:
        """The two links, as uniform rods."""
        return Skeleton(
            upper_length=self.lengths[0],
            fore_length=self.lengths[1],
            upper_mass=self.masses[0],
            fore_mass=self.masses[1],
        )

    def check(self) -> None:
        for name in ("stiffness", "viscosity"):
            shoulder, elbow, both = getattr(self, name)
            if both**2 > shoulder * elbow:
                raise ParameterError(
                    f"this {name} would push the arm away from its command: keep its third value "
                    f"under {np.sqrt(shoulder * elbow):.3g}, the geometric mean of the other two"
                )

    def limb(self, hand: ArrayLike, *, load: Load = _FREE, name: str = "arm") -> Limb:
        """The arm as a `Limb` for a Brian2 network, at rest and on the network's own clock.

        Parameters
        ----------
        hand, load
            The hand's start (x, y) in metres from the shoulder, and the load on it.
        name
            The name of its Brian2 group.
        """
        equations = "".join(_JOINT.format(joint=a, other=b) for a, b in (JOINTS, JOINTS[::-1]))
        namespace = {"corner": self.muscle_corner}
        for symbol, values in (("R", self.stiffness), ("D", self.viscosity)):
            names = (f"{symbol}_{part}" for part in (*JOINTS, "both"))
            namespace |= dict(zip(names, values, strict=True))
        limb = self.skeleton.limb(hand, equations, namespace, load=load, step=None, name=name)
        for joint, angle in zip(JOINTS, self.skeleton.joints(hand), strict=True):
            limb.body.set_states({f"{joint}_command": angle, f"{joint}_goal": angle})
        return limb

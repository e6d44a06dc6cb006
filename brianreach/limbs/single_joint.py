"""One joint between two opposing muscles (Bullock, Cisek & Grossberg 1998, eqs. 1-4)."""

from dataclasses import dataclass

from brian2 import second

from brianreach.limbs.coupling import Limb
from brianreach.parameters import Parameters, parameter

__all__ = ["SingleJoint"]

#: The paper's unit of time, in seconds.
TIME_UNIT = 0.01

_MECHANICS = """
dposition/dt = velocity : 1
dvelocity/dt = (1 - servo)*(force + load - V*velocity*time_unit)
               /((I + inertial_load)*time_unit**2) : Hz  # eq. 1
force = clip(c1 - position, 0, inf) - clip(c2 - (1 - position), 0, inf) : 1  # eq. 3
dc1/dt = v*(alpha1 - c1)/time_unit : 1  # eq. 4
dc2/dt = v*(alpha2 - c2)/time_unit : 1
alpha1 : 1
alpha2 : 1
load : 1
inertial_load : 1
lowest : 1  # the stops; a wall moves one of them inwards until it yields
highest : 1
yield_force : 1
servo : 1  # 1 while a servo has hold of the joint
servo_position : 1
servo_arrival : second
"""
_CONSTRAINTS = """
lowest *= (1 - int(position <= lowest)*int(force + load <= -yield_force))
highest += (1 - highest)*int(position >= highest)*int(force + load >= yield_force)
velocity *= (1 - int(position <= lowest)*int(velocity < 0*Hz))
velocity *= (1 - int(position >= highest)*int(velocity > 0*Hz))
position = clip(position, lowest, highest)
velocity += servo*((servo_position - position)/clip(servo_arrival - t - dt, dt, inf*ms) - velocity)
"""


@dataclass(frozen=True, kw_only=True)
class SingleJoint(Parameters):
    """One joint between two opposing muscles (Bullock, Cisek & Grossberg 1998, eqs. 1-4).

    Its position runs between hard stops at 0 and 1, and muscle 1 pulls towards 1. Forces are in the
    paper's own units, in which a muscle's stiffness is 1.
    """

    inertia: float = parameter(
        200.0, "the joint's moment of inertia", symbol="I", low=0.01, high=1e6, source="eq. 1"
    )
    viscosity: float = parameter(
        10.0, "the joint's viscosity", symbol="V", low=0, high=1e4, source="eq. 1"
    )
    contraction_rate: float = parameter(
        0.15,
        "rate at which the muscles contract",
        symbol="v",
        unit="per 10 ms",
        low=0,
        high=10,
        source="eq. 4",
    )

    @property
    def longest_step(self) -> float:
        """The longest safe time step, in seconds. Beyond it the joint may rattle between stops."""
        rates = (self.viscosity / self.inertia, (2 / self.inertia) ** 0.5, self.contraction_rate)
        return TIME_UNIT / max(rates)

    def limb(self, position: float = 0.5, *, name: str = "joint") -> Limb:
        """The joint at rest. Its inputs are ``alpha1``, ``alpha2``, ``load``, ``inertial_load``.

        Parameters
        ----------
        position
            Where it rests, from 0 to 1.
        name
            The name of its Brian2 group.
        """
        constants = {
            "I": self.inertia,
            "V": self.viscosity,
            "v": self.contraction_rate,
            "time_unit": TIME_UNIT * second,
        }
        limb = Limb(_MECHANICS, constants, after_step=_CONSTRAINTS, name=name)
        limb.body.set_states({**self.rest_state(position), "highest": 1.0})
        return limb

    @staticmethod
    def rest_state(position: float) -> dict[str, float]:
        """The values of the limb's variables at rest, for a trial that starts somewhere else.

        Parameters
        ----------
        position
            Where the joint rests, from 0 to 1.
        """
        first = dict.fromkeys(("position", "c1", "alpha1"), position)
        return first | dict.fromkeys(("c2", "alpha2"), 1 - position)

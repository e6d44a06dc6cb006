"""The trajectory generator of Bullock, Cisek & Grossberg 1998, and the GO signal that gates it."""

from dataclasses import dataclass

from brian2 import second

from brianreach.circuits.common.rate_network import OPPOSITE, SAME, RateNetwork
from brianreach.limbs.single_joint import TIME_UNIT
from brianreach.parameters import Parameters, parameter

__all__ = ["GoCascade", "Vite"]

_GO = """
dg1/dt = epsilon*(-g1 + (C - g1)*g0)/time_unit : 1  # eq. 14
dg2/dt = epsilon*(-g2 + (C - g2)*g1)/time_unit : 1
activity = g0*g2/C : 1
g0 : 1
"""
_DV = """
activity = clip(goal - perceived + B_r, 0, inf) : 1  # eq. 6
goal : 1
perceived : 1
"""
_DVV = """
activity = clip(g*r_difference + B_w, 0, inf) : 1  # eq. 13
g : 1
r_difference : 1
"""
_OPV = """
dactivity/dt = ((1 - activity)*excitation - activity*inhibition)/time_unit : 1  # eq. 15
excitation = x_same + clip(u_difference, 0, inf) : 1
inhibition = x_opposite + clip(-u_difference, 0, inf) : 1
x_same : 1
x_opposite : 1
u_difference : 1
"""
_PPV = """
dactivity/dt = ((1 - activity)*excitation - activity*inhibition)/time_unit : 1  # eq. 12
excitation = clip(y_same - s_difference, 0, inf) : 1
inhibition = clip(y_opposite + s_difference, 0, inf) : 1
y_same : 1
y_opposite : 1
s_difference : 1
"""


@dataclass(frozen=True, kw_only=True)
class GoCascade(Parameters):
    """The GO signal, which starts a reach and sets its speed (Bullock, Cisek & Grossberg 1998).

    Two shunting cells in a row turn a step of the input ``g0`` into a sigmoid rise.
    """

    rate: float = parameter(
        0.05,
        "rate at which the GO signal rises",
        symbol="epsilon",
        unit="per 10 ms",
        low=0,
        high=10,
        source="eq. 14",
    )
    ceiling: float = parameter(
        25.0, "saturation level of the GO cells", symbol="C", low=0.01, high=1000, source="eq. 14"
    )

    def add_to(self, network: RateNetwork) -> None:
        """Add the population GO, of one cell, which starts at 0.

        Parameters
        ----------
        network
            The network to add it to.
        """
        constants = {"epsilon": self.rate, "C": self.ceiling, "time_unit": TIME_UNIT * second}
        network.add("GO", _GO, constants, size=1, method="rk2")


@dataclass(frozen=True, kw_only=True)
class Vite(Parameters):
    """The trajectory generator of Bullock, Cisek & Grossberg 1998: vector integration to endpoint.

    In area 5, the target position vector (TPV) less the perceived position vector (PPV) gives the
    difference vector (DV). In area 4, GO multiplies that into the desired velocity vector (DVV),
    which is integrated into the outflow position vector (OPV).

    It runs without a body, on its own efference copy. Spindles correct it through the input
    ``s_difference`` of the PPV.
    """

    difference_baseline: float = parameter(
        0.1, "baseline of the difference vector (DV)", symbol="B_r", low=0, high=10, source="eq. 6"
    )
    velocity_baseline: float = parameter(
        0.01, "baseline of desired velocity (DVV)", symbol="B_w", low=0, high=10, source="eq. 13"
    )
    efference_gain: float = parameter(
        0.5,
        "gain of the efference copy, from commanded (OPV) to perceived position (PPV)",
        symbol="Theta",
        low=0,
        high=100,
        source="eq. 12",
    )
    tracking_gain: float = parameter(
        0.7,
        "gain with which commanded position (OPV) tracks perceived position (PPV)",
        symbol="eta",
        low=0,
        high=100,
        source="eq. 15",
    )

    def add_to(self, network: RateNetwork) -> None:
        """Add the five populations. DV and DVV have the orders -8 and -7.

        Parameters
        ----------
        network
            A network that has the population GO.
        """
        timing = {"time_unit": TIME_UNIT * second}
        network.add("TPV", "activity : 1")
        network.add("DV", _DV, {"B_r": self.difference_baseline}, order=-8)
        network.add("DVV", _DVV, {"B_w": self.velocity_baseline}, order=-7)
        network.add("OPV", _OPV, timing)
        network.add("PPV", _PPV, timing)

        eta, big_theta = self.tracking_gain, self.efference_gain
        network.connect("TPV", "DV", goal=SAME)
        network.connect("PPV", "DV", perceived=SAME)
        network.connect("DV", "DVV", r_difference=SAME - OPPOSITE)
        network.connect("GO", "DVV", g=1.0)
        network.connect("DVV", "OPV", u_difference=SAME - OPPOSITE)
        network.connect("PPV", "OPV", x_same=eta * SAME, x_opposite=eta * OPPOSITE)
        network.connect("OPV", "PPV", y_same=big_theta * SAME, y_opposite=big_theta * OPPOSITE)

"""The force commands of Bullock, Cisek & Grossberg 1998, down to the alpha motoneurons."""

from dataclasses import dataclass

from brian2 import Group, second

from brianreach.circuits.common.rate_network import OPPOSITE, SAME, RateNetwork
from brianreach.limbs.single_joint import TIME_UNIT
from brianreach.parameters import Parameters, parameter

__all__ = ["LoadCompensation"]

_IFV = """
activity = gain*clip(s1 - s2 - Lambda, 0, inf) : 1  # eq. 16
gain : 1 (constant)
s1 : 1
s2 : 1
"""
_SFV = """
dactivity/dt = ((1 - activity)*s_same - activity*(f_opposite + s_opposite))/time_unit : 1  # eq. 19
s_same : 1
s_opposite : 1
f_opposite : 1
"""
_OFPV = """
activity = y + q + f : 1  # eq. 20
y : 1
q : 1
f : 1
"""
# A limb holds its input during a step, so it is given the value foreseen for the step's middle.
_ALPHA = """
activity = a + reflex : 1  # eq. 18
ahead = 1.5*activity - 0.5*before : 1
a : 1
reflex : 1
before : 1
"""


@dataclass(frozen=True, kw_only=True)
class LoadCompensation(Parameters):
    """The force commands of Bullock, Cisek & Grossberg 1998, which spindle feedback drives.

    The inertial force vector (IFV) launches and brakes the limb, and the static force vector (SFV)
    builds up against a steady load. Added to the position command, they make the outflow force and
    position vector (OFPV). The alpha motoneurons add the stretch reflex to that.
    """

    inertial_gain: float = parameter(
        10.0, "gain of inertial force (IFV)", symbol="lambda", low=0, high=1e4, source="eq. 16"
    )
    inertial_threshold: float = parameter(
        0.001, "threshold of inertial force (IFV)", symbol="Lambda", low=0, high=1, source="eq. 16"
    )
    static_gain: float = parameter(
        0.01,
        "how fast the static force command (SFV) takes up a load",
        symbol="h",
        low=0,
        high=100,
        source="eq. 19",
    )
    static_inhibition: float = parameter(
        4.0,
        "inhibition of the static force command (SFV) by the opposing muscle's channel",
        symbol="psi",
        low=0,
        high=100,
        source="eq. 19",
    )
    reflex_gain: float = parameter(
        0.1, "gain of the stretch reflex", symbol="delta", low=0, high=100, source="eq. 18"
    )

    def add_to(
        self, network: RateNetwork, body: Group, delay: float, *, reference: str = "OPV"
    ) -> None:
        """Add the populations IFV, SFV, OFPV and alpha to a network, at orders from -3.

        Parameters
        ----------
        network
            It must have Ia, II and the `reference`.
        body
            The motoneurons drive its inputs ``alpha1`` and ``alpha2``.
        delay
            Seconds from the afferents to the cortex.
        reference
            The population that gives the position command.
        """
        inertial = network.add("IFV", _IFV, {"Lambda": self.inertial_threshold}, order=-3)
        inertial.gain = self.inertial_gain
        network.add("SFV", _SFV, {"time_unit": TIME_UNIT * second})
        network.add("OFPV", _OFPV, order=-2)
        alpha = network.add("alpha", _ALPHA, order=-1)
        alpha.run_regularly("before = activity", when="end", name="alpha_memory")

        h, psi = self.static_gain, self.static_inhibition
        network.connect("Ia", "IFV", delay=delay, s1=SAME)
        network.connect("II", "IFV", delay=delay, s2=SAME)
        network.connect("Ia", "SFV", delay=delay, s_same=h * SAME, s_opposite=psi * OPPOSITE)
        network.connect("SFV", "SFV", f_opposite=psi * OPPOSITE)
        network.connect(reference, "OFPV", y=SAME)
        network.connect("IFV", "OFPV", q=SAME)
        network.connect("SFV", "OFPV", f=SAME)
        network.connect("OFPV", "alpha", a=SAME)
        network.connect("Ia", "alpha", reflex=self.reflex_gain * SAME)
        network.connect("alpha", body, signal="ahead", alpha1=[[1], [0]], alpha2=[[0], [1]])

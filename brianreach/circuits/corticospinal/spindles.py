"""Gamma motoneurons, muscle spindles and their afferents (Bullock, Cisek & Grossberg 1998)."""

from dataclasses import dataclass

from brian2 import Group, Synapses, second

from brianreach.circuits.common.rate_network import OPPOSITE, SAME, RateNetwork
from brianreach.limbs.single_joint import TIME_UNIT
from brianreach.parameters import Parameters, parameter

__all__ = ["Spindles"]

_GAMMA_DYNAMIC = """
activity = clip(u_difference, 0, inf) : 1  # eq. 8
u_difference : 1
"""
_SPINDLE = """
static_error = theta*clip(gamma_s - p, 0, inf) : 1  # eq. 10
activity = static_error + phi*clip(gamma_d - p_change, 0, inf) : 1  # eq. 9
gamma_s : 1
gamma_d : 1
p : 1
p_change : 1
"""
_AFFERENT = """
activity = stretch/(1 + 100*stretch**2) : 1  # eq. 11
stretch : 1
"""
_IN_THE_MUSCLES = """
p_post = j + (1 - 2*j)*position_pre : 1 (summed)
p_change_post = (1 - 2*j)*velocity_pre*time_unit : 1 (summed)
"""


@dataclass(frozen=True, kw_only=True)
class Spindles(Parameters):
    """Muscle spindles and their gamma motoneurons (Bullock, Cisek & Grossberg 1998).

    The secondary afferents (II) report the error in a muscle's position. The primary ones (Ia)
    report the error in its velocity as well.
    """

    static_sensitivity: float = parameter(
        0.5, "spindles' sensitivity to position", symbol="theta", low=0, high=100, source="eq. 9"
    )
    dynamic_sensitivity: float = parameter(
        1.0, "spindles' sensitivity to velocity", symbol="phi", low=0, high=100, source="eq. 9"
    )
    dynamic_gamma_gain: float = parameter(
        0.04,
        "gain from desired velocity (DVV) to dynamic gamma motoneurons",
        symbol="rho",
        low=0,
        high=100,
        source="eq. 8",
    )

    def add_to(self, network: RateNetwork, body: Group, *, reference: str = "OPV") -> None:
        """Add gamma_static, gamma_dynamic, spindle, Ia and II, at the orders -6 to -4.

        Parameters
        ----------
        network
            It must have the DVV and the `reference`.
        body
            It must have a ``position`` and a ``velocity``.
        reference
            The population that gives the position from which errors are measured.
        """
        sensitivities = {"theta": self.static_sensitivity, "phi": self.dynamic_sensitivity}
        network.add("gamma_static", "activity : 1  # eq. 7", order=-6)
        network.add("gamma_dynamic", _GAMMA_DYNAMIC, order=-6)
        spindle = network.add("spindle", _SPINDLE, sensitivities, order=-5)
        network.add("Ia", _AFFERENT, order=-4)
        network.add("II", _AFFERENT, order=-4)

        rho = self.dynamic_gamma_gain
        network.connect(reference, "gamma_static", activity=SAME)
        network.connect("DVV", "gamma_dynamic", u_difference=rho * (SAME - OPPOSITE))
        network.connect("gamma_static", "spindle", gamma_s=SAME)
        network.connect("gamma_dynamic", "spindle", gamma_d=SAME)
        network.connect("spindle", "Ia", stretch=SAME)
        network.connect("spindle", "II", signal="static_error", stretch=SAME)

        # This link is mechanical, so it is no pathway and cannot be lesioned.
        timing = {"time_unit": TIME_UNIT * second}
        mounting = Synapses(body, spindle, _IN_THE_MUSCLES, namespace=timing, name="spindle_length")
        mounting.connect(i=0, j=[0, 1])
        network.objects.append(mounting)

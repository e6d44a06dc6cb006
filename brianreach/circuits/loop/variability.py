"""What differs from one reach to the next: when GO comes, how strong it is, and the aim."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from brian2 import NeuronGroup, second

from brianreach.circuits.common.circuit import at_trial_start
from brianreach.circuits.common.rate_network import OPPOSITE, SAME, RateNetwork
from brianreach.parameters import Parameters, parameter

__all__ = ["ReachVariability"]

_CUE = """
dwaited/dt = int(g0 > 0) : second
activity = g0*vigour*int(waited > latency) : 1
g0 : 1
vigour : 1
latency : second
"""
# While GO is off, `planned` follows the difference vector. Then it fades, and the error with it.
_PLAN = """
dactivity/dt = int(go <= 0)*(drive - activity)/(20*ms) - int(go > 0)*activity/tau : 1
drive : 1
go : 1
"""
# The aim sways left for plans within 60 degrees of one direction, and right for the opposite ones.
_ERROR = """
activity = extent*along + (turn + sway*clip(2*toward, -1, 1))*across : 1
toward = (left_x*plan_x + left_y*plan_y)/(sqrt(plan_x**2 + plan_y**2) + 1e-6) : 1
plan_x : 1
plan_y : 1
along : 1
across : 1
extent : 1 (shared)
turn : 1 (shared)
"""
# A normal number, without the tails that would make a reach miss.
_NORMAL = "clip(randn(), -2, 2)"
_LONGEST_ADDED = 2.5  # times its mean
# The product of three uniform numbers gives a gamma time of shape 3.
_DRAW_CUE = f"""
product = 1 - rand()
product *= 1 - rand()
product *= 1 - rand()
latency = shortest + added*clip(-log(product)/3, 0, {_LONGEST_ADDED})
vigour = exp(vigour_sd*{_NORMAL})
"""
_DRAW_AIM = f"extent = extent_sd*{_NORMAL}\nturn = bias + spread*{_NORMAL}"
#: What each population does for a new reach, where no reset does it.
REDRAWN = {"cue": f"{_DRAW_CUE}waited = 0*second", "aim_error": _DRAW_AIM}


def _fitted(default: float, doc: str, unit: str = "", low: float = 0.0, high: float = 1.0) -> float:
    return parameter(default, doc, unit=unit, low=low, high=high, source="fitted")


@dataclass(frozen=True, kw_only=True)
class ReachVariability(Parameters):
    """How a lifelike model's reaction time, speed and aim vary from trial to trial."""

    if_not_saved: ClassVar = {"aim_sway": 0.0}

    shortest_reaction: float = _fitted(0.08, "shortest delay from the go cue to the GO signal", "s")
    added_reaction: float = _fitted(
        0.06, "mean random (gamma) delay added to shortest_reaction", "s"
    )
    vigour_sd: float = _fitted(0.14, "SD of the log of the GO signal's strength")
    extent_sd: float = _fitted(0.26, "SD of the planned distance, as a fraction of the true one")
    aim_bias: float = _fitted(0.0, "mean error of aim, anticlockwise", "deg", -45, 45)
    aim_sway: float = _fitted(
        7.5, "aim error, anticlockwise near aim_sway_deg and clockwise opposite", "deg", high=45
    )
    aim_sway_deg: float = _fitted(
        160.0, "direction in which aim_sway is anticlockwise", "deg", -360, 360
    )
    aim_sd: float = _fitted(1.0, "SD of the error of aim between trials", "deg", high=45)
    aim_decay: float = _fitted(
        0.25, "time constant of the fading of the distance error", "s", 0.01, 10
    )

    @property
    def longest_reaction(self) -> float:
        """The longest possible delay from the go cue to the GO signal, in seconds."""
        return self.shortest_reaction + _LONGEST_ADDED * self.added_reaction

    def add_to(self, network: RateNetwork) -> NeuronGroup:
        """Add the populations, and return the one that takes the go cue as ``g0``.

        Parameters
        ----------
        network
            A network that has the populations ``GO``, ``difference`` and ``intention``.
        """
        constants = {
            "shortest": self.shortest_reaction * second,
            "added": self.added_reaction * second,
            "vigour_sd": self.vigour_sd,
        }
        cue = network.add("cue", _CUE, constants, size=1, method="euler")
        at_trial_start(cue, _DRAW_CUE)
        network.connect("cue", "GO", g0=1)

        network.add("planned", _PLAN, {"tau": self.aim_decay * second}, method="euler")
        network.connect("difference", "planned", drive=SAME)
        network.connect("cue", "planned", go=1)
        bias, spread = np.radians([self.aim_bias, self.aim_sd])
        constants = {"extent_sd": self.extent_sd, "bias": bias, "spread": spread}
        left = np.round(np.exp(1j * np.radians(self.aim_sway_deg)), 9)  # alike on every CPU
        constants |= {"sway": np.radians(self.aim_sway), "left_x": left.real, "left_y": left.imag}
        error = network.add("aim_error", _ERROR, constants, method="euler")
        at_trial_start(error, _DRAW_AIM)
        network.connect("planned", "aim_error", along=SAME, plan_x=[[1], [0]], plan_y=[[0], [1]])
        network.connect("difference", "aim_error", across=OPPOSITE * [-1, 1])
        network.connect("aim_error", "intention", aim_error=SAME)
        return cue

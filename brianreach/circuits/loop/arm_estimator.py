"""What cortex makes of its own command and of the spindles: position, inertia and load.

These are the roles of Bullock, Cisek & Grossberg's OPV, PPV, IFV and SFV, made linear and planar.
Each population has two cells, for x and y, in metres from the start and in SI units.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from brian2 import NeuronGroup

from brianreach.circuits.common.rate_network import SAME, RateNetwork
from brianreach.circuits.loop.filters import (
    INTEGRAL,
    LEAKY,
    LOW_PASS,
    SLOPE,
    SUM,
    add_filter,
    sense,
)
from brianreach.parameters import Parameters, parameter

__all__ = ["ArmEstimator"]


def _time(default: float, doc: str, low: float, source: str) -> float:
    return parameter(default, doc, unit="s", low=low, high=2, source=source)


@dataclass(frozen=True, kw_only=True)
class ArmEstimator(Parameters):
    """How `SpikingCortex` estimates its hand and load, from an efference copy and the spindles."""

    readout_time: float = _time(
        0.03, "time constant of the filter on decoded spikes", 0.002, "fitted"
    )
    motor_delay: float = _time(0.02, "delay from cortex to the muscles", 0, "ours")
    sensory_delay: float = _time(
        0.05, "delay from the spindles to cortex", 0, "Bullock et al. 1998"
    )
    correction_time: float = _time(
        0.4, "time constant with which the spindles correct perceived position", 0.002, "fitted"
    )
    load_rate: float = parameter(
        2.0, "how fast the load's estimate builds up", unit="1/s", low=0, high=100, source="fitted"
    )

    def add_to(
        self, network: RateNetwork, body: NeuronGroup, start: np.ndarray, muscle_lag: float
    ) -> None:
        """Add these rate-coded populations. Spikes are to be summed into the first two.

        - ``velocity``, ``force``: what the motor and the phasic-tonic array command.
        - ``relayed``: velocity, filtered once more so that it keeps pace with force.
        - ``outflow``: the integral of velocity, which is the efference copy of position.
        - ``acceleration``: the slope of velocity, as the viscous muscles will let it happen.
        - ``expected``: where an unloaded hand should then be, which is the spindles' set point.
        - ``spindles``: how far the hand is from there.
        - ``position``: outflow, corrected by the spindles.
        - ``yielding``: how far the load would push the hand if nothing opposed it.

        Parameters
        ----------
        network, body
            The network to add them to, and the arm's Brian2 group.
        start, muscle_lag
            The hand's start (x, y) in metres, and the muscles' time constant in seconds.
        """
        self.add_efference_copy(network, muscle_lag)
        add = partial(add_filter, network)
        add("force", LEAKY, self.readout_time)
        add("relayed", LOW_PASS, self.readout_time)
        network.connect("velocity", "relayed", drive=SAME)
        add("relayed_outflow", INTEGRAL)
        add("expected", LOW_PASS, muscle_lag)
        network.connect("relayed", "relayed_outflow", drive=SAME)
        network.connect("relayed_outflow", "expected", drive=SAME)
        spindles = add("spindles", SUM)
        network.connect("expected", "spindles", delay=self.motor_delay, other=-SAME)
        sense(network, body, spindles, "first", ("x", "y"), start, "stretch")

        add("correction", LOW_PASS, self.correction_time)
        add("position", SUM)
        add("yielding", INTEGRAL)
        network.connect("spindles", "correction", delay=self.sensory_delay, drive=SAME)
        network.connect("outflow", "position", first=SAME)
        network.connect("correction", "position", other=SAME)
        learning = self.load_rate * SAME
        network.connect("spindles", "yielding", delay=self.sensory_delay, drive=learning)

    def add_efference_copy(self, network: RateNetwork, muscle_lag: float) -> None:
        """Add only the populations that need no arm: velocity, outflow and acceleration.

        Parameters
        ----------
        network, muscle_lag
            As for `add_to`.
        """
        add_filter(network, "velocity", f"{LEAKY}\ngate : 1", self.readout_time)
        add_filter(network, "outflow", INTEGRAL)
        add_filter(network, "acceleration", SLOPE, muscle_lag)
        for name in ("outflow", "acceleration"):
            network.connect("velocity", name, drive=SAME)

"""Learning from delayed errors: spiking cells tuned to a velocity, and their plastic synapses."""

from dataclasses import dataclass

import numpy as np
from brian2 import Clock, Group, Hz, NeuronGroup, Synapses, second

from brianreach.circuits.common.circuit import Circuit
from brianreach.circuits.common.low_rank import summed_weights
from brianreach.parameters import Parameters, parameter

__all__ = ["LearningRules", "PlasticMap"]

_BASIS = """
speed = sqrt(along**2 + across**2) : 1
rate = peak*speed*exp(concentration*(along/(speed + 1e-9) - 1)) : Hz
doutput/dt = -output/output_time : Hz
dfirst/dt = (output - first)/stage_time : Hz
dmiddle/dt = (first - middle)/stage_time : Hz
deligibility/dt = (middle - eligibility)/stage_time : Hz
along : 1
across : 1
"""
_RULE = """
dw/dt = -learning*eta*eligibility_pre*error_post/(power*second) : 1 (clock-driven)
activity_post = w*output_pre*second : 1 (summed)
learning : 1 (shared)
"""
_PEAK_RATE = 100.0


def _ours(default: float, doc: str, unit: str, low: float, high: float) -> float:
    return parameter(default, doc, unit=unit, low=low, high=high, source="ours")


@dataclass(frozen=True, kw_only=True)
class LearningRules(Parameters):
    """The two plasticity rules with which `SpikingCortex` adapts to force fields and rotations.

    In both, basis cells are tuned to a velocity, and a synapse changes by its cell's recent spikes
    (the eligibility trace) times a delayed error: dw/dt = -eta (eligibility) (error) / Z. Z is the
    sum of the cells' squared rates at full speed.
    """

    force_eta: float = _ours(4.0, "learning rate for force fields", "1/s", 0, 1e4)
    force_trace: float = _ours(
        0.15, "length of the eligibility trace for force fields", "s", 0.01, 5
    )
    rotation_eta: float = _ours(2.0, "learning rate for visuomotor rotations", "1/s", 0, 1e4)
    rotation_trace: float = _ours(
        0.27, "length of the eligibility trace for rotations", "s", 0.01, 5
    )
    basis_cells: int = parameter(
        360, "velocity-tuned cells in each learning rule", low=8, high=20_000, source="ours"
    )
    basis_concentration: float = _ours(
        8.2, "von Mises concentration of the learning cells' tuning (higher: narrower)", "", 0, 100
    )


class PlasticMap(Circuit):
    """Poisson cells tuned to a velocity, whose synapses learn a vector that cancels an error.

    Parameters
    ----------
    name
        The prefix of its Brian2 objects' names.
    velocity
        Two cells whose ``activity`` is the velocity, and the speed at which a cell peaks at 100 Hz.
    rules, clock
        The number and tuning of the cells, and the Brian2 clock on which they run.
    eta
        The learning rate, in 1/s.
    output_time, trace
        The seconds for which a spike acts on the output, and for which it stays eligible.

    Attributes
    ----------
    output
        Two cells with the learnt ``activity``. Sum the error into their ``error``, in its unit.
    synapses
        With the weights ``w`` to be carried, and ``learning``, which is 0 in a probe trial.
    reach
        The output at full speed if every weight is 1.
    """

    def __init__(
        self,
        name: str,
        velocity: tuple[Group, float],
        rules: LearningRules,
        *,
        eta: float,
        output_time: float,
        trace: float,
        clock: Clock,
    ) -> None:
        source, full_speed = velocity
        self.directions = np.arange(rules.basis_cells) * 2 * np.pi / rules.basis_cells
        self.basis = NeuronGroup(
            rules.basis_cells,
            _BASIS,
            threshold="rand() < rate*dt",
            reset="output += 1/output_time",
            method="euler",
            namespace={
                "peak": _PEAK_RATE * Hz,
                "concentration": rules.basis_concentration,
                "output_time": output_time * second,
                "stage_time": trace / 3 * second,
            },
            clock=clock,
            name=f"{name}_basis",
        )
        cos, sin = np.cos(self.directions) / full_speed, np.sin(self.directions) / full_speed
        inputs = [
            summed_weights(
                source, "activity_pre", self.basis, axis, np.column_stack(weights), f"{name}_{axis}"
            )
            for axis, weights in (("along", (cos, sin)), ("across", (-sin, cos)))
        ]
        self.output = NeuronGroup(
            2, "activity : 1\nerror : 1", namespace={}, clock=clock, name=f"learnt_{name}"
        )
        # With Z the sum of squared rates at full speed, eta is the rate at which an error fades.
        rates = _PEAK_RATE * np.exp(rules.basis_concentration * (np.cos(self.directions) - 1))
        self.reach = float(rates.sum())
        self.synapses = Synapses(
            self.basis,
            self.output,
            _RULE,
            method="euler",
            namespace={"eta": eta / second, "power": (rates**2).sum() * Hz**2},
            clock=clock,
            name=f"{name}_weights",
        )
        axes, cells = np.indices((2, rules.basis_cells)).reshape(2, -1)
        self.synapses.connect(i=cells, j=axes)
        self.synapses.learning = 1
        super().__init__(self.basis, *inputs, self.output, self.synapses)

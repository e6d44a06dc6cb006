"""A motor cortex whose cells mix many inputs, and whose spikes are read for the command alone."""

from collections.abc import Mapping

import numpy as np
from brian2 import Clock, Group, NeuronGroup, Synapses, linked_var, ms

from brianreach.circuits.arrays.sinusoidal_array import SinusoidalArray
from brianreach.circuits.common.circuit import at_trial_start
from brianreach.circuits.common.fitting import ridge_regression
from brianreach.circuits.common.low_rank import summed_weights
from brianreach.circuits.common.rate_network import RateNetwork
from brianreach.circuits.loop.motor_inputs import likely_states
from brianreach.circuits.loop.motor_tuning import HIGHEST_RATE, Weights
from brianreach.circuits.loop.relay_array import spike_weights
from brianreach.engine.experiment import Population, stands_for
from brianreach.engine.trial import Trial
from brianreach.errors import ParameterError

__all__ = ["MixedArray"]

_CELLS = """
dv/dt = rate : 1
theta : 1
last_spike : second
spread : 1 (constant)
rate : Hz (linked)
"""
# Wilson & Hilferty's cube of a normal number: nearly a gamma of mean 1 and variance `spread`.
_GAMMA = "clip(1 - ({0})/9 + sqrt({0})/3*randn(), 0, inf)**3"
# A trial starts somewhere in an interval, and long intervals are the likelier to be met.
_START = f"theta = (1 + spread)*{_GAMMA.format('spread/(1 + spread)')}\nv = theta*rand()"
DRAW_OFFSETS = "offset = offset_sd*randn()"
_TRAINING_STATES = 900
#: The read-out treats as noise what Poisson spikes add to a rate in so many seconds.
_READOUT_WINDOW = 0.15
#: Below this share of the command, restoring the read-out's gain would only amplify noise.
_WEAKEST_READOUT = 1e-3
#: The read-out is fully open once GO has reached this.
_OPEN_AT = 0.04


def add_release(network: RateNetwork) -> None:
    """Add ``release``, which goes from 0 to 1 as GO begins to rise, and opens the read-out."""
    release = network.add("release", "activity : 1", size=1, method="euler")
    go = network.populations["GO"]
    rule = f"activity_post = clip(activity_pre/{_OPEN_AT}, 0, 1) : 1 (summed)"
    gate = Synapses(go, release, rule, namespace=go.namespace, name="GO_to_release")
    gate.connect(i=0, j=0)
    network.objects.append(gate)
    network.connect("release", "velocity", gate=1)


class MixedArray(SinusoidalArray):
    """The lifelike motor cortex: spiking cells with mixed selectivity and irregular firing.

    Each cell integrates a weighted sum of its inputs, and fires at a threshold that is drawn anew
    after each spike. Its interspike intervals then have nearly a gamma distribution.

    Parameters
    ----------
    weights
        Each cell's baseline, input weights and noise, from `MotorTuning.draw`.
    inputs
        For each of the inputs that `weights` names, the group whose ``activity`` it is.
    rng, name
        The random generator, and the name of its Brian2 group.
    clock
        The Brian2 clock on which the inputs are summed.
    twins
        For each cell that was fitted to a recorded unit, that unit's label.

    Attributes
    ----------
    readout
        Two rows of weights that give the command from the cells' rates.
    dendrites
        The group that sums each cell's inputs into its rate.
    """

    def __init__(
        self,
        weights: Weights,
        inputs: Mapping[str, Group],
        rng: np.random.Generator,
        *,
        clock: Clock,
        name: str = "motor",
        twins: Mapping[int, str] = {},
    ) -> None:
        self._twins = twins
        self.weights, self.readout = weights, _fit_readout(weights, rng)
        cells, sums = len(weights.baseline), [f"from_{source}" for source in inputs]
        self.dendrites = dendrites = NeuronGroup(
            cells,
            "\n".join(
                [
                    "rate : Hz",
                    "offset : 1",
                    "fed : 1",
                    "b : 1 (constant)",
                    "offset_sd : 1 (constant)",
                    *(f"{s} : 1" for s in sums),
                ]
            ),
            namespace={},
            clock=clock,
            name=f"{name}_dendrites",
        )
        dendrites.b, dendrites.offset_sd = weights.baseline, weights.offset_sd
        total = " + ".join(["b", "offset", *sums, "fed"])
        dendrites.run_regularly(
            f"rate = clip({total}, 0, {HIGHEST_RATE})*Hz", when="groups", order=-0.25
        )
        at_trial_start(dendrites, DRAW_OFFSETS)
        group = NeuronGroup(
            cells,
            _CELLS,
            threshold="v > theta and t - last_spike > 1.45*ms",
            reset=f"v -= theta\nlast_spike = t\ntheta = {_GAMMA.format('spread')}",
            method="euler",
            namespace={},
            name=name,
        )
        group.spread, group.last_spike = 1 / weights.gamma_shape, -1000 * ms
        group.rate = linked_var(dendrites, "rate")
        at_trial_start(group, _START)
        stands_for(dendrites, group)
        tuning = weights.inputs["command"] @ [1, 1j]
        super().__init__(
            group,
            np.angle(tuning) % (2 * np.pi),
            weights.baseline,
            {name: tuning},
            float(np.abs(tuning).mean()),
        )
        self.objects.append(dendrites)
        for (source, pre), variable in zip(inputs.items(), sums, strict=True):
            synapses = summed_weights(
                pre,
                "activity_pre",
                dendrites,
                variable,
                weights.inputs[source],
                f"{name}_{variable}",
            )
            synapses.namespace.update(pre.namespace or {})  # for a subexpression's constants
            self.objects.append(synapses)

    def decoding_synapses(self, target: Group, gain: float) -> Synapses:
        """Synapses that decode the velocity command from the spikes.

        Parameters
        ----------
        target
            Two cells, for x and y, with the variables ``activity`` and ``gate``.
        gain
            Their activity rises each second by this times the command, times ``gate``.
        """
        return spike_weights(self.group, target, gain * self.readout, "*gate_post")

    def scatter_phases(self, trial: Trial, rng: np.random.Generator) -> None:
        """Do nothing, since these cells draw their own potentials at the start of each trial."""

    def scatter_phases_in_trials(self) -> None:
        """Do nothing, since these cells always start a trial at random potentials."""

    def further_input(self) -> tuple[NeuronGroup, str]:
        """The group and the variable whose spikes/s are added to each cell's rate."""
        return self.dendrites, "fed"

    def population(self) -> Population:
        """The cells as units, with each one's true weights in spikes/s."""
        given = self.weights.columns()
        noise = {name: given.pop(name) for name in ("offset_sd", "gamma_shape")}
        readout = {"readout_x": self.readout[0], "readout_y": self.readout[1]}
        truth = {**super().population().truth, **given, **readout, **noise}
        if self._twins:
            truth["twin_of"] = [self._twins.get(cell, "") for cell in range(len(self.group))]
        return Population(
            self.group.name, self.group, truth, typical_rate=1.3 * self.baselines.clip(0).mean()
        )


def _fit_readout(weights: Weights, rng: np.random.Generator) -> np.ndarray:
    """Ridge regression from rates to the command, with its gain then restored to 1."""
    states = likely_states(_TRAINING_STATES, rng)
    drive = sum(states[name] @ matrix.T for name, matrix in weights.inputs.items())
    rates = np.clip(weights.baseline + drive, 0, HIGHEST_RATE)
    noise = np.sqrt(rates.mean(axis=0) / _READOUT_WINDOW + weights.offset_sd**2 + 1e-3)
    wanted = states["command"]
    readout = ridge_regression(rates / noise, wanted, len(rates)) / noise[:, np.newaxis]
    gain = np.linalg.lstsq(wanted, rates @ readout, rcond=None)[0]
    if not np.linalg.svd(gain, compute_uv=False)[-1] > _WEAKEST_READOUT:
        raise ParameterError(
            "the command cannot be read from motor's cells: give more of them weights for it, "
            "along both x and y"
        )
    return (readout @ np.linalg.inv(gain)).T

"""Sinusoidal arrays inside a loop: driven by other populations, gated, and decoded from spikes."""

import numpy as np
from brian2 import Group, Hz, Synapses, second

from brianreach.circuits.arrays.array_cells import ArrayCells
from brianreach.circuits.arrays.sinusoidal_array import Projection, SinusoidalArray, wire
from brianreach.circuits.common.low_rank import summed_weights

__all__ = ["RelayArray", "decoding_synapses"]


class RelayArray(SinusoidalArray):
    """A `SinusoidalArray` that codes the sum of a rate-coded input and a gated, spiking one.

    Parameters
    ----------
    cells, rng, name
        As for `InputArray`.
    rates
        A group whose ``activity`` drives the array, and the matrix that turns it into a vector.
    spikes
        An array whose spikes drive it, and the ``sigma`` of that `Projection`. Each cell's resting
        input is taken off, so that a gate scales the vector and leaves the baseline alone.
    subtract
        Whether that array's vector is subtracted.
    gate
        One cell and a gain. The cell's ``activity``, times the gain, multiplies the spiking input.

    Attributes
    ----------
    tuning
        Each cell's preferred vector, in spikes/s for a vector of length 1.
    """

    def __init__(
        self,
        cells: ArrayCells,
        rng: np.random.Generator,
        name: str,
        *,
        rates: tuple[Group, np.ndarray] | None = None,
        spikes: tuple[SinusoidalArray, float] | None = None,
        subtract: bool = False,
        gate: tuple[Group, float] | None = None,
    ) -> None:
        directions = rng.uniform(0, 2 * np.pi, cells.cells)
        baselines, gains = cells.draw_tuning(rng)
        self.tuning = gains * np.exp(1j * directions)
        drive, equations = "b", ["b : Hz (constant)"]
        if rates:
            drive += " + afferent*Hz"
            equations.append("afferent : 1")
        if spikes:
            drive += " - gate*resting" if gate else " - resting"
            equations += ["resting : Hz (constant)", "w : 1 (constant)", *["gate : 1"] * bool(gate)]
        else:
            drive = f"clip({drive}, 0*Hz, inf*Hz)"
        group = cells.create(drive, "\n".join(equations), rng, name)
        group.b = baselines * Hz
        super().__init__(group, directions, baselines, {name: self.tuning}, float(gains.mean()))

        def sum_into(variable: str, source: Group, weights: np.ndarray) -> None:
            label = f"{name}_{variable}"
            synapses = summed_weights(source, "activity_pre", group, variable, weights, label)
            synapses.namespace.update(source.namespace or {})  # for a subexpression's constants
            self.objects.append(synapses)

        if rates:
            source, matrix = rates
            sum_into(
                "afferent", source, np.column_stack([self.tuning.real, self.tuning.imag]) @ matrix
            )
        if spikes:
            projection = Projection.of_depth(spikes[0], 1.0, spikes[1], subtract)
            factor = "*gate_post" * bool(gate)
            wiring = wire(projection, group, directions, "w", rng, strengths=gains, factor=factor)
            group.resting = wiring.resting_input * Hz
            self.objects.append(wiring.synapses)
            if gate:
                sum_into("gate", gate[0], np.full((cells.cells, 1), gate[1]))


def decoding_synapses(array: RelayArray, target: Group, gain: float) -> Synapses:
    """Decode an array's vector from its spikes, with a population vector.

    The weights are corrected by least squares to ignore whatever scales with the baselines or the
    gains. So a resting array reads as zero, and so does a silent one.

    Parameters
    ----------
    array, target
        The array, and two cells with a variable ``activity``, for x and y.
    gain
        Their activity rises each second by this times the vector.

    Returns
    -------
    Synapses
        Add them to your network.
    """
    return spike_weights(array.group, target, gain * vector_weights(array.tuning, array.baselines))


def vector_weights(tuning: np.ndarray, *ignored: np.ndarray) -> np.ndarray:
    """Two rows of weights that read a vector from cells' rates, and not the `ignored` patterns."""
    return np.linalg.pinv(np.column_stack([tuning.real, tuning.imag, *ignored, np.abs(tuning)]))[:2]


def spike_weights(source: Group, target: Group, weights: np.ndarray, factor: str = "") -> Synapses:
    """Synapses by which a spike adds its column of `weights` to the targets' ``activity``."""
    synapses = Synapses(
        source,
        target,
        "weight : 1 (constant)",
        on_pre=f"activity_post += weight{factor}",
        delay=0 * second,
        name=f"{source.name}_to_{target.name}",
    )
    sources, axes = np.indices(weights.T.shape).reshape(2, -1)
    synapses.connect(i=sources, j=axes)
    synapses.weight = weights[axes, sources]
    return synapses

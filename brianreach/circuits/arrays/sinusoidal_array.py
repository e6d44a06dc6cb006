"""Sinusoidal arrays: vectors held, added and subtracted in the firing rates of spiking cells.

After Redish & Touretzky 1994. A planar vector is a complex number here.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from brian2 import Hz, NeuronGroup, Synapses, second

from brianreach.circuits.arrays.array_cells import ArrayCells
from brianreach.circuits.common.circuit import Circuit, add_input, at_trial_start
from brianreach.engine.experiment import Population, Trial

__all__ = ["InputArray", "Projection", "SinusoidalArray", "SummationArray", "VariedSummationArray"]


class SinusoidalArray(Circuit):
    """A population of cosine-tuned spiking cells that codes a vector (Redish & Touretzky 1994).

    Each cell fires at its baseline plus the dot product of that vector with its own preferred
    vector (eq. 3). A planar vector is a complex number here, x + iy.

    Attributes
    ----------
    group
        The Brian2 group of the cells.
    directions
        Each cell's nominal preferred direction, in radians.
    baselines
        Each cell's rate when every vector is zero, in spikes/s (eq. 15).
    axes
        For each input array upstream, by name, each cell's preferred vector (eqs. 8 and 9).
    scale
        The depth of the array's sinusoid, in spikes/s, for a vector of length 1.
    """

    def __init__(
        self,
        group: NeuronGroup,
        directions: np.ndarray,
        baselines: np.ndarray,
        axes: dict[str, np.ndarray],
        scale: float,
    ) -> None:
        super().__init__(group)
        self.group, self.directions, self.baselines = group, directions, baselines
        self.axes, self.scale = axes, scale

    def scatter_phases(self, trial: Trial, rng: np.random.Generator) -> None:
        """Start a trial with each cell at a random potential below its threshold.

        Parameters
        ----------
        trial, rng
            The trial, and the random generator.
        """
        trial.set(self.group, "v", self.group.theta_[:] * rng.random(len(self.group)))

    def scatter_phases_in_trials(self) -> None:
        """Like `scatter_phases` for every trial, but drawn as each starts, to save memory."""
        at_trial_start(self.group, "v = theta*rand()")

    def silence(self) -> None:
        """Lesion the array, so that no cell fires."""
        self.group.thresholder["spike"].active = False

    def further_input(self) -> tuple[NeuronGroup, str]:
        """The group and the variable whose spikes/s are added to each cell's drive."""
        return self._fed, "fed"

    @cached_property
    def _fed(self) -> NeuronGroup:
        """Made on demand, since it costs a pass over the cells at each step."""
        code, name = "v += theta*fed*dt/second", f"{self.group.name}_feeding"
        self.group.run_regularly(code, when="groups", order=-0.25, name=name)
        return add_input(self.group, "fed")

    def population(self) -> Population:
        """The cells as a `Population` to record, with their true tuning."""
        truth = {
            "nominal_direction_deg": np.degrees(self.directions),
            "nominal_baseline": self.baselines,
            "vector_scale": self.scale,
        }
        for name, axis in self.axes.items():
            truth[f"{name}_axis_deg"] = np.degrees(np.angle(axis)) % 360
            truth[f"{name}_gain"] = np.abs(axis)
        # Cells that a vector drives below zero fall silent, which raises the mean a little.
        typical = float(np.maximum(self.baselines, 0).mean()) + self.scale / np.pi
        return Population(self.group.name, self.group, truth, typical_rate=typical)


class InputArray(SinusoidalArray):
    """A `SinusoidalArray` that codes a vector which you give it, with `encode`.

    Parameters
    ----------
    cells
        The settings of its cells.
    rng, name
        The random generator, and the name of its Brian2 group.
    """

    def __init__(self, cells: ArrayCells, rng: np.random.Generator, name: str) -> None:
        directions = rng.uniform(0, 2 * np.pi, cells.cells)
        baselines, gains = cells.draw_tuning(rng)
        group = cells.create(
            "clip(b + k_x*x + k_y*y, 0*Hz, inf*Hz)",  # eq. 3
            """b : Hz (constant)
               k_x : Hz (constant)
               k_y : Hz (constant)
               x : 1 (shared)
               y : 1 (shared)""",
            rng,
            name,
        )
        axis = gains * np.exp(1j * directions)
        group.b, group.k_x, group.k_y = baselines * Hz, axis.real * Hz, axis.imag * Hz
        super().__init__(group, directions, baselines, {name: axis}, float(gains.mean()))

    def encode(self, trial: Trial, vector: complex, at: float = 0.0) -> None:
        """Have the array code a vector, from some time in a trial on.

        Parameters
        ----------
        trial, at
            The trial, and the seconds from its start.
        vector
            The vector, as x + iy.
        """
        trial.set(self.group, "x", vector.real, at)
        trial.set(self.group, "y", vector.imag, at)


def mean_cosine(sigma: float) -> float:
    """The share of a sinusoid's depth that survives eq. 7's spread of `sigma` radians."""
    offsets = np.linspace(-1, 1, 4001) * min(np.pi, 8 * sigma)
    return float(np.average(np.cos(offsets), weights=np.exp(-0.5 * (offsets / sigma) ** 2)))


@dataclass(frozen=True)
class Projection:
    """Random connections into a `SummationArray` (Redish & Touretzky 1994, eq. 7).

    Two cells connect with a probability that is a Gaussian of the angle between their preferred
    directions.

    Parameters
    ----------
    source
        The presynaptic array.
    weight
        The total weight onto each target cell.
    sigma, kappa
        The Gaussian's SD in radians, and its peak.
    subtract
        Whether cells of opposite directions connect, which subtracts the source's vector.
    """

    source: SinusoidalArray
    weight: float
    sigma: float
    kappa: float = 1.0
    subtract: bool = False

    def probability(self, difference: np.ndarray) -> np.ndarray:
        """The probability that two cells are connected.

        Parameters
        ----------
        difference
            The angle between their preferred directions, in radians.
        """
        turns = (difference - np.pi * self.subtract) / (2 * np.pi)
        turns -= np.rint(turns)
        # In single precision, NumPy's exp differs between CPUs by enough to change a synapse.
        return self.kappa * np.exp(turns**2 * (-2 * (np.pi / self.sigma) ** 2), dtype=float)

    @classmethod
    def of_depth(
        cls, source: SinusoidalArray, depth: float, sigma: float, subtract: bool = False
    ) -> "Projection":
        """A projection whose weight gives the target cells a chosen depth of tuning.

        Parameters
        ----------
        source, sigma, subtract
            As for `Projection`.
        depth
            The depth for a unit vector, in spikes/s.
        """
        return cls(source, depth / (source.scale * mean_cosine(sigma)), sigma, subtract=subtract)

    @property
    def gain(self) -> float:
        """The expected depth of the target's sinusoid over that of the source."""
        return self.weight * mean_cosine(self.sigma)

    def draw(self, directions: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw the connections: a Boolean matrix with a row for each source cell.

        Parameters
        ----------
        directions, rng
            The target cells' preferred directions in radians, and the random generator.
        """
        sources, targets = self.source.directions.astype("f4"), directions.astype("f4")
        contacts = np.empty((len(sources), len(targets)), dtype=bool)
        for first in range(0, len(sources), 32):  # a few rows at a time stay in the CPU's cache
            chance = self.probability(sources[first : first + 32, np.newaxis] - targets)
            contacts[first : first + 32] = rng.random(chance.shape, dtype=np.float32) < chance
        return contacts


@dataclass(frozen=True)
class Wiring:
    """The synapses of one projection, and what they bring to each target cell."""

    synapses: Synapses
    resting_input: np.ndarray
    axes: dict[str, np.ndarray]


def wire(
    projection: Projection,
    target: NeuronGroup,
    directions: np.ndarray,
    weight_name: str,
    rng: np.random.Generator,
    *,
    strengths: np.ndarray | float = 1.0,
    factor: str = "",
) -> Wiring:
    """Connect by eq. 7, with each target cell's one weight in its variable `weight_name`.

    `strengths` scales each target cell's weight. `factor` is more of the expression that a spike
    adds, such as ``"*gate_post"``.
    """
    source = projection.source
    contacts = projection.draw(directions, rng)
    synapses = Synapses(
        source.group,
        target,
        on_pre=f"v_post += {weight_name}_post{factor}",
        delay=0 * second,
        name=f"{source.group.name}_to_{target.name}",
    )
    rows = np.repeat(np.arange(len(contacts), dtype=np.int32), np.count_nonzero(contacts, axis=1))
    if len(rows):
        columns = np.broadcast_to(np.arange(len(target), dtype=np.int32), contacts.shape)
        synapses.connect(i=rows, j=columns[contacts])
    else:
        synapses.active = False

    axes = np.array(list(source.axes.values()))
    summands = np.vstack([np.ones(len(contacts)), source.baselines, axes.real, axes.imag])
    counts, *sums = summands @ contacts
    total = projection.weight * strengths
    weights = np.divide(total, counts, out=np.zeros(len(target)), where=counts > 0)
    setattr(target, weight_name, weights * target.theta[:])
    resting, *parts = weights * np.array(sums)  # eqs. 15, 8 and 9
    inherited = np.array(parts[: len(axes)]) + 1j * np.array(parts[len(axes) :])
    return Wiring(synapses, resting, dict(zip(source.axes, inherited, strict=True)))


class SummationArray(SinusoidalArray):
    """A `SinusoidalArray` that codes the sum, or the difference, of other arrays' vectors.

    Parameters
    ----------
    inputs
        A projection from each of those arrays.
    cells, rng, name
        As for `InputArray`.
    """

    def __init__(
        self, inputs: Sequence[Projection], cells: ArrayCells, rng: np.random.Generator, name: str
    ) -> None:
        directions = rng.uniform(0, 2 * np.pi, cells.cells)
        weights = [f"w_{number}" for number in range(len(inputs))]
        group = cells.create("-bias", "\n".join(f"{w} : 1 (constant)" for w in weights), rng, name)
        wirings = [wire(p, group, directions, w, rng) for p, w in zip(inputs, weights, strict=True)]

        # Section 3's (sum of W - 1) B, from the baselines that the inputs really have.
        means = [np.maximum(p.source.baselines, 0).mean() for p in inputs]
        bias = np.dot([p.weight for p in inputs], means) - np.mean(means)
        group.namespace["bias"] = bias * Hz
        baselines = sum(wiring.resting_input for wiring in wirings) - bias
        super().__init__(group, directions, baselines, *_summed(inputs, wirings))
        self.objects += [wiring.synapses for wiring in wirings]


class VariedSummationArray(SinusoidalArray):
    """A `SummationArray` whose cells have baselines and gains of their own.

    A cell's gain, over the mean, scales its weights. Its bias replaces its own resting input by
    its baseline.

    Parameters
    ----------
    inputs, cells, rng, name
        As for `SummationArray`.
    """

    def __init__(
        self, inputs: Sequence[Projection], cells: ArrayCells, rng: np.random.Generator, name: str
    ) -> None:
        directions = rng.uniform(0, 2 * np.pi, cells.cells)
        baselines, gains = cells.draw_tuning(rng)
        weights = [f"w_{number}" for number in range(len(inputs))]
        equations = ["bias : Hz (constant)", *(f"{w} : 1 (constant)" for w in weights)]
        group = cells.create("-bias", "\n".join(equations), rng, name)
        wirings = [
            wire(projection, group, directions, weight, rng, strengths=gains / gains.mean())
            for projection, weight in zip(inputs, weights, strict=True)
        ]
        group.bias = (sum(wiring.resting_input for wiring in wirings) - baselines) * Hz
        super().__init__(group, directions, baselines, *_summed(inputs, wirings))
        self.objects += [wiring.synapses for wiring in wirings]


def _summed(
    inputs: Sequence[Projection], wirings: Sequence[Wiring]
) -> tuple[dict[str, np.ndarray], float]:
    """The axes and the scale of an array with these inputs."""
    axes: dict[str, np.ndarray] = {}
    for wiring in wirings:
        for origin, axis in wiring.axes.items():
            axes[origin] = axes.get(origin, 0) + axis
    return axes, float(np.mean([p.gain * p.source.scale for p in inputs]))

"""Linear units on a ring of directions (Ayaso, Massaquoi & Dahleh 2002, eqs. 1-4)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from brian2 import Group, NeuronGroup, Synapses
from numpy.typing import ArrayLike

from brianreach.circuits.common.circuit import Circuit
from brianreach.errors import ParameterError
from brianreach.parameters import Parameters, parameter

__all__ = ["Afferent", "DirectionNetwork", "DirectionRule"]


def _width(default: float, doc: str, symbol: str) -> float:
    return parameter(default, doc, symbol=symbol, unit="rad", low=0.01, high=10, source="ours")


def _peak(default: float | None, doc: str, symbol: str) -> float:
    least = 1e-6 if default is None else 0  # a ring needs its input, but not its recurrence
    return parameter(default, doc, symbol=symbol, low=least, high=100, source="ours")


@dataclass(frozen=True, kw_only=True)
class DirectionRule(Parameters):
    """The weights of a ring of directionally tuned units (Ayaso et al. 2002, eqs. 1-4).

    Each weight is a Gaussian of the angle between two units' directions. Matrices have a row for
    each presynaptic unit.

    Examples
    --------
    >>> round(float(DirectionRule().aligned().max()), 5)
    0.36743
    """

    channels: int = parameter(
        8, "number of units in each ring", low=3, high=360, source="section 3"
    )
    aligned_peak: float | None = _peak(
        None, "peak weight that copies a vector (None: for a gain of 1)", "c_v"
    )
    aligned_width: float = _width(
        np.pi / 4, "angular SD of the weights that copy a vector", "sigma_v"
    )
    opposed_peak: float | None = _peak(
        None, "peak weight that subtracts a vector (None: for a gain of 1)", "c_u"
    )
    opposed_width: float = _width(
        np.pi / 4, "angular SD of the weights that subtract a vector", "sigma_u"
    )
    excitation: float = _peak(0.4, "peak weight of recurrent excitation", "k_E")
    excitation_width: float = _width(np.pi / 4, "angular SD of recurrent excitation", "sigma_E")
    inhibition: float = _peak(0.25, "peak weight of recurrent inhibition", "k_I")
    inhibition_width: float = _width(np.pi / 2, "angular SD of recurrent inhibition", "sigma_I")
    time_constant: float = parameter(
        0.0,
        "time constant of the units (0: instant, as in the paper)",
        symbol="tau",
        unit="s",
        low=0,
        high=1,
        source="eq. 1",
    )

    def check(self) -> None:
        if (largest := np.abs(np.linalg.eigvalsh(self.recurrent())).max()) >= 1:
            raise ParameterError(
                f"the units would not settle, since eq. 4 has an eigenvalue of size {largest:.3g}: "
                "lower excitation (k_E) or inhibition (k_I) until it is under 1"
            )

    @property
    def directions(self) -> np.ndarray:
        """Each unit's nominal direction, in radians."""
        return 2 * np.pi * np.arange(self.channels) / self.channels

    @property
    def unit_vectors(self) -> np.ndarray:
        """Each unit's nominal direction, as a row of (x, y)."""
        return np.column_stack([np.cos(self.directions), np.sin(self.directions)])

    def aligned(self) -> np.ndarray:
        """The weights that copy another ring's vector (eq. 2)."""
        return self._afferent(self.aligned_peak, self.aligned_width)

    def opposed(self) -> np.ndarray:
        """The weights that subtract another ring's vector (eq. 3)."""
        return self._afferent(self.opposed_peak, self.opposed_width, np.pi)

    def recurrent(self) -> np.ndarray:
        """The weights within a ring, self-connections included (eq. 4)."""
        near, far = self._bump(self.excitation_width), self._bump(self.inhibition_width)
        return self.excitation * near - self.inhibition * far

    def from_vectors(self, vectors: ArrayLike) -> np.ndarray:
        """Weights into a ring from cells that each stand for a vector, so that it codes their sum.

        Parameters
        ----------
        vectors
            A row of (x, y) for each cell, which its activity multiplies.
        """
        return (1 - self.on_cosine(self.recurrent())) * np.asarray(vectors) @ self.unit_vectors.T

    def on_cosine(self, weights: np.ndarray) -> float:
        """The factor by which weights multiply a cosine-shaped pattern of activity.

        Parameters
        ----------
        weights
            A matrix between two rings, such as `aligned` gives.
        """
        return float(weights[0] @ np.cos(self.directions))

    def relaxation(self, step: float) -> float:
        """The fraction of the way to its input that a unit's activity goes in one time step.

        Parameters
        ----------
        step
            The time step, in seconds.
        """
        return float(-np.expm1(-step / self.time_constant)) if self.time_constant else 1.0

    def response(self, z: np.ndarray, step: float) -> np.ndarray:
        """The ring's transfer function, for a cosine-shaped pattern of input.

        Parameters
        ----------
        z, step
            The complex variable of the z-transform, and the time step in seconds.
        """
        share = self.relaxation(step)
        return share / (1 - (1 - share * (1 - self.on_cosine(self.recurrent()))) / z)

    def _bump(self, width: float, shift: float = 0.0) -> np.ndarray:
        apart = np.angle(np.exp(1j * (self.directions - self.directions[:, np.newaxis] + shift)))
        return np.exp(-(apart**2) / (2 * width**2))

    def _afferent(self, peak: float | None, width: float, shift: float = 0.0) -> np.ndarray:
        bump = self._bump(width, shift)
        if peak is None:
            peak = (1 - self.on_cosine(self.recurrent())) / abs(self.on_cosine(bump))
        return peak * bump


@dataclass(frozen=True)
class Afferent:
    """One input of a `DirectionNetwork`.

    Parameters
    ----------
    source, variable
        A Brian2 group, and the name of the dimensionless variable that it sends.
    weights
        A row for each source cell, and a column for each unit of a ring.
    """

    source: Group
    weights: np.ndarray
    variable: str = "activity"


class DirectionNetwork(Circuit):
    """Rings of linear, directionally tuned units that code a vector (Ayaso et al. 2002, eq. 1).

    Their output is ``group.activity``. The recurrent term uses the last step's activity, so without
    a time constant eq. 1 is solved by iterating once a step. With the default weights that lags by
    half a step.

    Parameters
    ----------
    rule
        The size of a ring, and its weights.
    afferents
        The inputs of every ring, by name.
    rings
        The number of unconnected copies, end to end in `group`. ``group.listening`` scales the
        input.
    rate_scale
        Spikes/s for each unit of activity, which gives ``group.rate``: the change from baseline.
    order
        Its place within a time step. It gets this step's value of any group whose order is lower by
        2.
    name
        The name of its Brian2 group.
    """

    def __init__(
        self,
        rule: DirectionRule,
        afferents: Mapping[str, Afferent],
        *,
        rings: int = 1,
        rate_scale: float = 1.0,
        order: int = -2,
        name: str = "directions",
    ) -> None:
        inputs = {f"from_{key}": afferent for key, afferent in afferents.items()}
        stored = ["activity", "recurrent", *inputs]
        self.group = group = NeuronGroup(
            rings * rule.channels,
            "".join(f"{variable} : 1\n" for variable in stored)
            + "listening : 1 (constant)\nrate = rate_scale*activity : 1",
            namespace={"rate_scale": float(rate_scale)},
            order=order,
            name=name,
        )
        group.namespace["relaxation"] = rule.relaxation(group.clock.dt_)
        group.listening = 1
        group.run_regularly(
            f"activity += relaxation*(recurrent + listening*({' + '.join(inputs)}) - activity)",
            when="groups",
            order=order,
            name=f"{name}_eq1",
        )
        self.directions = np.tile(rule.directions, rings)
        within = np.kron(np.eye(rings), rule.recurrent())
        self.synapses = {"recurrent": weighted(group, "activity", group, "recurrent", within)}
        for variable, afferent in inputs.items():
            weights = np.tile(afferent.weights, rings)
            self.synapses[variable] = weighted(
                afferent.source, afferent.variable, group, variable, weights
            )
        super().__init__(group, *self.synapses.values())


def weighted(
    source: Group, variable: str, target: Group, total: str, weights: ArrayLike
) -> Synapses:
    """All-to-all synapses that keep ``target.total`` at ``source.variable @ weights``."""
    matrix = np.asarray(weights, dtype=float)
    if matrix.shape != (len(source), len(target)):
        raise ParameterError(
            f"the weights from {source.name} to {target.name} need a row for each of "
            f"{len(source)} cells and a column for each of {len(target)}, not {matrix.shape}"
        )
    synapses = Synapses(
        source,
        target,
        f"w : 1 (constant)\n{total}_post = w*{variable}_pre : 1 (summed)",
        namespace=dict(source.namespace or {}),
        name=f"{target.name}_{total}",
    )
    post, pre = np.indices(matrix.T.shape).reshape(2, -1)
    synapses.connect(i=pre, j=post)
    synapses.w = matrix[pre, post]
    return synapses

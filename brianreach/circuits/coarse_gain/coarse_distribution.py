"""From a planar vector to any number of actuators (Ayaso, Massaquoi & Dahleh 2002, eqs. 5, 6)."""

from collections.abc import Sequence

import numpy as np
from brian2 import NeuronGroup, Synapses
from numpy.typing import ArrayLike

from brianreach.circuits.coarse_gain.direction_network import (
    Afferent,
    DirectionNetwork,
    DirectionRule,
)
from brianreach.circuits.common.circuit import Circuit
from brianreach.engine.experiment import Trial
from brianreach.errors import ParameterError

__all__ = ["CoarseDistribution"]

#: The subnetwork that serves each of the directions 0, 45, ... 315 degrees: D1, D2 and D3.
PAPER_SECTORS = (0, 0, 1, 1, 2, 2, 1, 1)
_RULE = DirectionRule()


def subnetwork_for(direction_deg: float, sectors: Sequence[int] = PAPER_SECTORS) -> int:
    """The subnetwork of the nearest of the evenly spaced directions that `sectors` lists."""
    return sectors[int(np.floor(direction_deg / 360 * len(sectors) + 0.5)) % len(sectors)]


class CoarseDistribution(Circuit):
    """Turns a planar vector into commands for joints or muscles (Ayaso et al. 2002, eqs. 5, 6).

    It has several subnetworks of directionally tuned units, one of which drives the output at a
    time. If the input stands for the vector v, ``output.command`` settles at
    ``gains[n] * (actuators @ v)``, where n is the subnetwork that `select` chose (at first, 0).

    Parameters
    ----------
    afferent
        The input: another ring with the weights ``rule.aligned()``, or any cells that each stand
        for a vector, with ``rule.from_vectors(vectors)``.
    actuators
        A row for each output unit: its command for a unit vector along x, and along y.
    rule, rate_scale, name
        As for `DirectionNetwork`.
    sectors
        The subnetwork that serves each of some evenly spaced directions, from 0 degrees.
    gains
        A row for each subnetwork and a column for each actuator; or one number for all.
    silence
        Whether the subnetworks that are not in use also lose their input.
    order
        The subnetworks' place within a time step. The output units' is 2 higher.

    Examples
    --------
    >>> velocity = NeuronGroup(2, "v : 1")  # along x and along y
    >>> afferent = Afferent(velocity, DirectionRule().from_vectors(np.eye(2)), "v")
    >>> muscles = [[1, 0], [-1, 0], [0, 1], [0, -1], [1, 1], [-1, -1]]
    >>> distribution = CoarseDistribution(afferent, muscles)
    >>> len(distribution.channels.group), len(distribution.output)
    (24, 6)
    """

    def __init__(
        self,
        afferent: Afferent,
        actuators: ArrayLike,
        *,
        rule: DirectionRule = _RULE,
        sectors: Sequence[int] = PAPER_SECTORS,
        gains: ArrayLike = 1.0,
        silence: bool = False,
        rate_scale: float = 1.0,
        order: int = -4,
        name: str = "distribution",
    ) -> None:
        mapping = np.asarray(actuators, dtype=float)
        if mapping.ndim != 2 or mapping.shape[1] != 2:
            raise ParameterError(f"actuators needs rows of (x, y), not the shape {mapping.shape}")
        if len(sectors) == 0 or set(sectors) != set(range(max(sectors) + 1)):
            raise ParameterError(f"sectors must number the subnetworks from 0; got {sectors}")
        shape = (max(sectors) + 1, len(mapping))
        if np.shape(gains) not in ((), shape):
            raise ParameterError(f"gains needs {shape[0]} rows (subnetworks) of {shape[1]} values")
        self._sectors, self._silence = sectors, silence
        self._gains = np.broadcast_to(np.asarray(gains, dtype=float), shape)

        self.channels = DirectionNetwork(
            rule, {"input": afferent}, rings=shape[0], rate_scale=rate_scale, order=order, name=name
        )
        #: For each channel unit, the subnetwork that it belongs to.
        self.subnetwork = np.repeat(np.arange(shape[0]), rule.channels)
        self.output = NeuronGroup(
            len(mapping),
            "command : 1\ngain : 1 (constant)\nchosen : 1 (constant)",
            namespace={},
            order=order + 2,
            name=f"{name}_output",
        )
        self.synapses = Synapses(
            self.channels.group,
            self.output,
            """w : 1 (constant)  # a_i, b_i
            subnetwork : 1 (constant)
            command_post = gain_post*int(subnetwork == chosen_post)*w*activity_pre : 1 (summed)""",
            namespace={},
            name=f"{name}_eq5",
        )
        post, pre = np.indices((len(mapping), len(self.subnetwork))).reshape(2, -1)
        self.synapses.connect(i=pre, j=post)
        # Over a ring, the squares of a cosine add up to half the number of units.
        generic = mapping @ rule.unit_vectors.T * 2 / rule.channels
        self.synapses.w = generic[post, pre % rule.channels]
        self.synapses.subnetwork = self.subnetwork[pre]
        self.output.gain = self._gains[0]
        if silence:
            self.channels.group.listening = self.subnetwork == 0
        super().__init__(self.channels, self.output, self.synapses)

    def select(
        self, trial: Trial, direction_deg: float, *, gains: ArrayLike | None = None, at: float = 0.0
    ) -> int:
        """Switch to the subnetwork that serves a direction, and return its number.

        Parameters
        ----------
        trial, at
            The trial, and the seconds from its start.
        direction_deg
            The direction of the reach, in degrees.
        gains
            A gain for each actuator, in place of that subnetwork's own.
        """
        chosen = subnetwork_for(direction_deg, self._sectors)
        trial.set(self.output, "chosen", chosen, at)
        trial.set(self.output, "gain", self._gains[chosen] if gains is None else gains, at)
        if self._silence:
            trial.set(self.channels.group, "listening", self.subnetwork == chosen, at)
        return chosen

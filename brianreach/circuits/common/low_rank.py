"""Dense weights of low rank, routed through a few hub cells."""

from typing import Literal

import numpy as np
from brian2 import Group, NeuronGroup, Synapses
from numpy.typing import ArrayLike

from brianreach.circuits.common.circuit import Circuit
from brianreach.errors import ParameterError

__all__ = ["LowRankProjection", "summed_weights"]


def summed_weights(
    source: Group, value: str, target: Group, variable: str, weights: ArrayLike, name: str
) -> Synapses:
    """Connect two rate-coded groups all to all, through a matrix of weights.

    Parameters
    ----------
    source, value
        The presynaptic group, and what it sends: a dimensionless expression such as ``"s_pre"``.
    target, variable
        The postsynaptic group, and its variable that is set to ``weights @ value`` at each step.
    weights
        A row for each target cell, and a column for each source cell.
    name
        The name of the synapses.

    Returns
    -------
    Synapses
        Add them to your network.
    """
    matrix = np.asarray(weights, dtype=float)
    if matrix.shape != (len(target), len(source)):
        raise ParameterError(
            f"{name} needs weights of shape {(len(target), len(source))}, not {matrix.shape}"
        )
    synapses = Synapses(
        source,
        target,
        f"weight : 1 (constant)\n{variable}_post = weight*({value}) : 1 (summed)",
        namespace={},
        clock=target.clock,
        name=name,
    )
    # The larger group goes innermost, where the compiled loop is vectorised.
    order: Literal["C", "F"] = "C" if len(source) >= len(target) else "F"
    post, pre = np.indices(matrix.shape)
    synapses.connect(i=pre.ravel(order), j=post.ravel(order))
    synapses.variables["weight"].set_value(matrix.ravel(order))
    return synapses


class LowRankProjection(Circuit):
    """A fast all-to-all projection between rate-coded groups, for weights of low rank.

    It sets ``target.variable`` to ``encoders @ decoders @ source.value`` within the same step. The
    result is that of dense summed `Synapses`, for ``rank * (sources + targets)`` synapses instead
    of ``sources * targets``.

    Parameters
    ----------
    source, value
        The presynaptic group, and the name of the variable that it sends.
    target, variable
        The postsynaptic group, and the name of the variable that receives the sum.
    encoders, decoders
        Of shapes (targets, rank) and (rank, sources).
    input_weight
        If given, the hub gains an input ``u``, and sends on ``m + input_weight * u``.
    name
        The prefix of its Brian2 objects' names.

    Attributes
    ----------
    hub
        `rank` cells with no dynamics, whose ``m`` is ``decoders @ source.value``.
    """

    def __init__(
        self,
        source: Group,
        value: str,
        target: Group,
        variable: str,
        *,
        encoders: ArrayLike,
        decoders: ArrayLike,
        input_weight: float | None = None,
        name: str = "low_rank",
    ) -> None:
        with_input = input_weight is not None
        # A sum runs at its target's order - 1, so the hub is filled just before it is read.
        self.hub = NeuronGroup(
            len(np.atleast_2d(decoders)),
            "m : 1" + "\nu : 1" * with_input,
            namespace={},
            clock=target.clock,
            order=target.order - 1,
            name=f"{name}_hub",
        )
        sent = "m_pre + input_weight*u_pre" if with_input else "m_pre"
        self.gather = summed_weights(source, f"{value}_pre", self.hub, "m", decoders, f"{name}_in")
        self.spread = summed_weights(self.hub, sent, target, variable, encoders, f"{name}_out")
        if input_weight is not None:
            self.spread.namespace["input_weight"] = float(input_weight)
        super().__init__(self.hub, self.gather, self.spread)

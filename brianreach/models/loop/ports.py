"""The named inputs of the loop, each of which sums any number of sources."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
from brian2 import Equations, Group, NeuronGroup, Synapses, second
from brian2.equations.codestrings import Expression
from brian2.equations.equations import PARAMETER, SUBEXPRESSION, SingleEquation
from scipy import sparse

from brianreach.circuits.common.circuit import add_input
from brianreach.circuits.common.delay_line import DelayLine
from brianreach.circuits.common.rate_network import RateNetwork
from brianreach.circuits.loop.filters import LEAKY
from brianreach.engine.experiment import stands_for, whole
from brianreach.errors import ParameterError


@dataclass(frozen=True)
class Port:
    """An input to the cells of `group`.

    Attributes
    ----------
    place
        Gives the group and the variable that are summed into.
    encoders, decoders
        For cells that hold a planar vector: from it to their rates, and back.
    """

    group: Group
    place: Callable[[], tuple[Group, str]]
    encoders: np.ndarray | None = None
    decoders: np.ndarray | None = None

    def checked(self, weights: Any, source: Group, label: str) -> sparse.coo_array:
        """`weights` as a matrix with a column for each source cell, without most of its zeros."""
        cells, sources = len(self.group), len(source)
        shapes = [(cells, sources), *[(2, sources)] * (self.encoders is not None)]
        try:
            matrix = weights if sparse.issparse(weights) else np.asarray(weights, dtype=float)
        except (TypeError, ValueError):
            raise ParameterError(f"{label} takes numbers as weights, not {weights!r}") from None
        if matrix.shape == () and sources in (1, cells):
            pairs = (np.arange(cells), np.arange(cells) % sources)
            matrix = sparse.coo_array((np.full(cells, matrix), pairs))
        if matrix.shape not in shapes:
            raise ParameterError(
                f"{label} needs weights of shape {' or '.join(map(str, shapes))}, with a column "
                f"for each cell of {source.name}, and not {matrix.shape}"
            )
        matrix = sparse.coo_array(matrix)
        if not np.isfinite(matrix.data).all():
            raise ParameterError(f"{label} has weights that are NaN or infinite: give numbers")
        # Brian2 wants at least one synapse.
        return matrix if matrix.nnz else sparse.coo_array(([0.0], ([0], [0])), shape=matrix.shape)


class Feed:
    """Makes the synapses from one source to one port, and adds them to `network`."""

    def __init__(self, network: RateNetwork, source: Group, port: Port) -> None:
        self._network, self._source, self._port = network, source, port
        self._key = key = f"{whole(source).name}-{port.group.name}"
        while self._key in network.pathways:
            self._key = key = f"{key}_again"
        self._name = key.replace("-", "_to_")

    def from_spikes(
        self, weights: sparse.coo_array, delay: float, tau: float, summing: Iterable[Any]
    ) -> None:
        """Each spike decays in `tau` seconds, and its integral is its weight."""
        cells = weights.shape[0]
        relay = NeuronGroup(
            cells,
            LEAKY,
            method="euler",
            namespace={"tau": tau * second},
            name=f"{self._name}_filter",
        )
        stands_for(relay, self._port.group)
        self._network.objects.append(relay)
        self._network.pathways[self._key] = self._connected(
            weights / tau,
            self._source,
            relay,
            "w_fed : 1 (constant)",
            on_pre="activity_post += w_fed",
            delay=delay * second,
            name=f"{self._name}_spikes",
        )
        self._sum(relay, "activity", sparse.eye_array(cells, format="coo"), summing)

    def from_rates(
        self, signal: str, weights: sparse.coo_array, delay: float, summing: Iterable[Any]
    ) -> None:
        """The source's variable `signal` arrives `delay` seconds late, and is 0 until then."""
        source = self._source
        if delay:
            line = DelayLine(source, signal, delay, name=f"{self._name}_delayed")
            self._network.objects.append(line)
            source, signal = line.output, "value"
        self._network.pathways[self._key] = self._sum(source, signal, weights, summing)

    def _sum(
        self, source: Group, signal: str, weights: sparse.coo_array, summing: Iterable[Any]
    ) -> Synapses:
        group, variable = self._port.place()
        if weights.shape[0] != len(group):
            weights = sparse.coo_array(self._port.encoders @ weights)
        dimensions = group.variables[variable].dim
        first = next((s for s in summing if s.target_var is group.variables[variable]), None)
        if first is not None:
            group, variable = _beside(group, variable, first)
        # The weights are in SI units, whatever those of the source and the port are.
        weight = SingleEquation(
            PARAMETER, "w_fed", dimensions / source.variables[signal].dim, flags=["constant"]
        )
        product = Expression(f"w_fed*{signal}_pre")
        total = SingleEquation(
            SUBEXPRESSION, f"{variable}_post", dimensions, expr=product, flags=["summed"]
        )
        return self._connected(
            weights,
            source,
            group,
            Equations([weight, total]),
            namespace=whole(source).namespace or {},
            name=self._name,
        )

    def _connected(self, weights: sparse.coo_array, *arguments: Any, **options: Any) -> Synapses:
        synapses = Synapses(*arguments, **options)
        order = np.lexsort((weights.row, weights.col))
        synapses.connect(i=weights.col[order], j=weights.row[order])
        synapses.variables["w_fed"].set_value(weights.data[order])
        self._network.objects.append(synapses)
        return synapses


def _beside(group: Group, variable: str, first: Any) -> tuple[Group, str]:
    """A new input that is added to a variable which is summed already: Brian2 allows one sum."""
    name = next(f"{variable}_{n}" for n in count(2) if f"{variable}_{n}" not in group.variables)
    # Names break ties in the schedule, so nothing reads the first sum before this is added.
    group.run_regularly(
        f"{variable} += {name}", when=first.when, order=first.order, name=f"{first.name}_{name}"
    )
    return add_input(group, name, group.variables[variable].dim), name


def sums_in(objects: Iterable[Any]) -> Iterator[Any]:
    """Brian2's updaters of the summed variables among some objects."""
    for member in objects:
        yield from member.summed_updaters.values() if isinstance(member, Synapses) else ()

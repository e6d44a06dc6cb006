"""Spiking cells that follow the rates of any rate-coded population."""

import numpy as np
from brian2 import Group, NeuronGroup, Synapses
from brian2.utils.stringtools import get_identifiers, word_substitute
from numpy.typing import ArrayLike

from brianreach.circuits.common.circuit import Circuit
from brianreach.errors import ParameterError, suggest

__all__ = ["SpikeReadout"]

# Both kinds integrate the rate and fire at each threshold, keeping the overshoot, so that the
# count does not depend on the time step. Exponential thresholds make that a Poisson process.
# For each kind: the charge needed for the first spike, and for each later one.
_CHARGE_NEEDED = {
    "poisson": ("-log(1 - rand())", "-log(1 - rand())"),
    "integrate-and-fire": ("rand()", "1"),
}
KINDS = tuple(_CHARGE_NEEDED)
_EQUATIONS = """
rate : 1    # spikes/s
charge : 1  # the cell fires when this passes 0
"""


class SpikeReadout(Circuit):
    """Spiking cells that follow a rate-coded population, so that it can be recorded as spikes.

    Parameters
    ----------
    source_group
        The rate-coded population.
    rate_expression
        Spikes/s, without units, such as ``"20 + 40*x"``. It may use the source's variables and
        the constants of its namespace. Negative rates are silent. A cell fires at most once a step.
    kind
        ``"poisson"``, or ``"integrate-and-fire"`` for regular firing at a phase new to each trial.
    cells
        Indices of the source cells to follow; all of them if left out.
    copies
        Independent spiking cells for each of those.
    rng, name
        The random generator, and the name of the spiking group.

    Attributes
    ----------
    group
        The spiking cells. Their variable ``rate`` is the value of `rate_expression`.
    source_cells
        For each spiking cell, the index of its source.
    """

    def __init__(
        self,
        source_group: Group,
        rate_expression: str,
        *,
        kind: str = "poisson",
        cells: ArrayLike | None = None,
        copies: int = 1,
        rng: np.random.Generator,
        name: str = "readout",
    ) -> None:
        if kind not in KINDS:
            raise ParameterError(f"kind cannot be {kind!r}: {suggest(kind, KINDS)}")
        if not isinstance(copies, int | np.integer) or copies < 1:
            raise ParameterError(f"copies must be a whole number, at least 1; got {copies}")
        self.source_cells = np.repeat(_chosen(source_group, cells), copies)
        size = len(self.source_cells)
        first, later = _CHARGE_NEEDED[kind]

        self.group = NeuronGroup(
            size,
            _EQUATIONS,
            threshold="charge > 0",
            reset=f"charge -= {later}",
            events={"begin": "t < dt/2"},
            namespace={},
            name=name,
        )
        self.group.run_regularly(
            "charge += clip(rate, 0, inf)*dt/second", when="groups", name=f"{name}_integration"
        )
        # Trials share their initial state, and would otherwise share each cell's first spike.
        self.group.set_event_schedule("begin", when="start")
        self.group.run_on_event("begin", f"charge = -({first})", when="after_start")
        # This serves a read-out that joins a network after time 0.
        self.group.charge = -(rng.exponential(size=size) if kind == "poisson" else rng.random(size))

        own = get_identifiers(rate_expression) & set(source_group.variables) - {"t", "dt"}
        expression = word_substitute(rate_expression, {word: _in_source(word) for word in own})
        self.synapses = Synapses(
            source_group,
            self.group,
            f"rate_post = {expression} : 1 (summed)",
            namespace=dict(source_group.namespace or {}),
            name=f"{name}_input",
        )
        self.synapses.connect(i=self.source_cells, j=np.arange(size))
        super().__init__(self.group, self.synapses)


def _in_source(word: str) -> str:
    """What a Synapses object calls a variable of its source."""
    return word if word == "i" else f"{word}_pre"


def _chosen(group: Group, cells: ArrayLike | None) -> np.ndarray:
    chosen = np.arange(len(group)) if cells is None else np.ravel(cells)
    if (
        chosen.dtype.kind not in "iu"
        or not chosen.size
        or not (0 <= chosen.min() <= chosen.max() < len(group))
    ):
        raise ParameterError(f"cells must be indices into {group.name}, from 0 to {len(group) - 1}")
    return chosen

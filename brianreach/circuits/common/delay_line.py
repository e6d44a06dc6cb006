"""A conduction delay for rates. Brian2's own ``Synapses.delay`` applies to spikes only."""

import math

import numpy as np
from brian2 import Equations, Group, NeuronGroup, second
from brian2.equations.equations import PARAMETER, SingleEquation
from numpy.typing import ArrayLike

from brianreach.circuits.common.circuit import Circuit
from brianreach.engine.experiment import stands_for, whole
from brianreach.engine.memory import require_memory
from brianreach.errors import ParameterError, suggest
from brianreach.parameters import Spec, convert

__all__ = ["DelayLine"]

DELAY = Spec("delay", unit="s", low=0, high=60)
_STEP = Spec("step", unit="s", low=1e-6, high=60)
# Rings come in few sizes, so that trying another delay seldom compiles anything.
_SMALLEST_RING, _LARGEST_RING = 2**14, 2**30

_FROM_THE_RING = """
value = (1 - fraction)*_oldest + fraction*_before
_before = _oldest
_write = _read
_read = (_read + N) % _length
"""
_WITHIN_A_STEP = "value = (1 - fraction)*_incoming + fraction*_before"


class DelayLine(Circuit):
    """A conduction delay for rates, since Brian2's own delays apply only to spikes.

    It is a ring buffer, so a step costs the same whatever the delay. A delay that is no multiple
    of the step is interpolated linearly between the two nearest samples.

    The source is read after its summed inputs and before it is integrated, and ``value`` is ready
    from the start of each step. Only if the delay is under one step *and* the variable depends on
    summed inputs must those who read ``value`` have a higher ``order`` than `source`.

    Parameters
    ----------
    source, variable
        A Brian2 group, and the name of its variable or subexpression to delay.
    delay
        In seconds. ``output.value`` is what the variable was this long ago.
    initial
        The source's value before time 0, in SI units: one for all cells, or one each.
    step
        Seconds between samples; the source's own step if left out. ``value`` is held in between,
        which on average adds half of the difference between the two steps to the delay.
    name
        The name of the group ``output``.

    Examples
    --------
    >>> cells = NeuronGroup(2, "dx/dt = -x/second : 1")
    >>> DelayLine(cells, "x", 0.03, initial=[1, 2]).output.value[:].tolist()
    [1.0, 2.0]
    """

    def __init__(
        self,
        source: Group,
        variable: str,
        delay: float,
        *,
        initial: ArrayLike = 0.0,
        step: float | None = None,
        name: str = "delay_line*",
    ) -> None:
        if variable not in source.variables:
            hint = suggest(variable, [key for key in source.variables if key[0] != "_"])
            raise ParameterError(f"{source.name} has no variable {variable!r} to delay: {hint}")
        delay = convert(delay, float, DELAY, "delay")
        step = convert(step, float | None, _STEP, "step")
        owner = whole(source)
        steps = round(delay / (step or owner.clock.dt_), 6)
        slots, size, dimensions = math.floor(steps), len(source), source.variables[variable].dim
        if np.shape(initial) not in ((), (size,)):
            raise ParameterError(f"initial takes 1 or {size} values, one for each delayed cell")

        self.source = source  # Brian2 itself keeps only a weak reference to a subgroup
        self.output = output = NeuronGroup(
            size,
            Equations([SingleEquation(PARAMETER, "value", dimensions)]),
            # Brian2 looks for a borrowed subexpression's constants in the borrower's namespace.
            namespace=dict(owner.namespace or {}),
            name=name,
            **({"clock": owner.clock} if step is None else {"dt": step * second}),
        )
        stands_for(output, source, delay)
        variables = output.variables
        variables.add_constant("fraction", float(steps - slots))
        variables.add_array("_before", size, dimensions, values=np.broadcast_to(initial, size))
        variables["value"].set_value(np.asarray(initial, dtype=float))
        _borrow(output, source, variable)
        if slots:
            _add_ring(output, slots)
            emit, store = _FROM_THE_RING, "_newest = _incoming"
        else:
            emit, store = _WITHIN_A_STEP, _WITHIN_A_STEP + "\n_before = _incoming"
        output.run_regularly(emit, when="start", name=f"{output.name}_emit")
        output.run_regularly(
            store, when="groups", order=owner.order - 0.75, name=f"{output.name}_store"
        )
        super().__init__(output)


def _borrow(output: NeuronGroup, source: Group, variable: str) -> None:
    """Make the source's variable readable as ``_incoming``."""
    index = source.variables.indices[variable]
    if index not in ("_idx", "0"):  # a subgroup's, or a linked variable's
        output.variables.add_reference("_source_cell", source, index)
        index = "_source_cell"
    output.variables.add_reference("_incoming", source, variable, index=index)


def _add_ring(output: NeuronGroup, slots: int) -> None:
    """One array, a row for each slot, seen as ``_oldest`` and ``_newest`` through two cursors."""
    size, variables = len(output), output.variables
    capacity = max(_SMALLEST_RING, 1 << (slots * size - 1).bit_length())
    advice = "give the delay line a coarser step"
    if capacity > _LARGEST_RING:
        raise ParameterError(f"{output.name} would hold {slots * size:,} values: {advice}")
    require_memory(3 * 8 * capacity, f"the delay line {output.name}", advice)
    for cursor in ("_read", "_write"):
        variables.add_array(cursor, size, dtype=np.int32, values=np.arange(size), unique=True)
    variables.add_array("_length", 1, dtype=np.int32, values=slots * size, scalar=True)
    past = np.resize(variables["value"].get_value(), capacity)
    variables.add_array("_oldest", capacity, variables["value"].dim, values=past, index="_read")
    variables.add_reference("_newest", output, "_oldest", index="_write")

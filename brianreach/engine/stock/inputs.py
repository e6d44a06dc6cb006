"""A trial's changes as Brian2 objects, so that one ``run`` plays them on any device."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from brian2 import Function, NeuronGroup, second
from brian2.core.variables import ArrayVariable
from brian2.groups.group import CodeRunner

from brianreach.engine.trial import Change

# Not "+=", which Brian2's NumPy target would apply to a copy of an index.
_LOOK = """
due = _tick == t_in_timesteps
value = _value
_next = _next + int(due)
"""
#: Before all else in a step, as the engine's own back ends do.
FIRST = -(2**20)


def play_changes(changes: Sequence[Change], step: float) -> list[NeuronGroup]:
    """Make the changes of time 0 now, and give a group for each variable that changes later."""
    later: dict[ArrayVariable, list[tuple[np.ndarray, ...]]] = defaultdict(list)
    for change in changes:
        steps, indices = change.steps(step), change.first + np.arange(change.values.shape[1])
        for row in change.values[steps == 0]:
            change.variable.get_value()[indices] = row
        if (ahead := steps > 0).any():
            events = np.broadcast_arrays(indices, steps[ahead, np.newaxis], change.values[ahead])
            later[change.variable].append(tuple(part.ravel() for part in events))
    return [
        _player(variable, step, *map(np.concatenate, zip(*events, strict=True)))
        for variable, events in later.items()
    ]


def _player(
    variable: ArrayVariable, step: float, indices: np.ndarray, steps: np.ndarray, values: np.ndarray
) -> NeuronGroup:
    """A cell for each element of `variable`, which walks through a list of that one's changes."""
    size, period = int(variable.size), int(np.gcd.reduce(steps))
    # Each list ends with a change that never comes.
    indices = np.concatenate([indices, np.arange(size)])
    ticks = np.concatenate([steps // period, np.full(size, np.iinfo(np.int32).max)])
    values = np.concatenate([values, np.zeros(size)])
    order = np.lexsort((ticks, indices))
    # Of several changes at one time, the last holds.
    order = order[np.append((np.diff(indices[order]) != 0) | (np.diff(ticks[order]) != 0), True)]

    name = f"{variable.owner.name}_{variable.name}_player"
    player = NeuronGroup(
        size, "due : boolean\nvalue : 1", dt=period * step * second, namespace={}, name=name
    )
    variables, first = player.variables, np.searchsorted(indices[order], np.arange(size))
    variables.add_array("_next", size, dtype=np.int32, values=first, unique=True)
    variables.add_array("_tick", len(order), dtype=np.int32, values=ticks[order], index="_next")
    variables.add_array("_value", len(order), values=values[order], index="_next")
    player.run_regularly(_LOOK, when="before_start", order=FIRST, name=f"{name}_look")
    write_when_due(player, variable, FIRST + 1)
    return player


def write_when_due(player: NeuronGroup, variable: ArrayVariable, order: int) -> None:
    """Have each ``due`` cell of `player` write its ``value`` into its element of `variable`."""
    # Brian2 lets a shared variable be written only from values that all cells see alike.
    index, variables = "0" if variable.scalar else "_idx", player.variables
    variables.add_reference("_target", variable.owner, variable.name, index=index)
    variables.add_reference("_due", player, "due", index=index)
    variables.add_reference("_new", player, "value", index=index)
    player.namespace["choose"] = _Choice(np.dtype(variable.dtype))
    write = CodeRunner(
        player,
        "stateupdate",
        "_target = choose(_due, _new, _target)",
        clock=player.clock,
        when="before_start",
        order=order,
        name=f"{player.name}_write",
        check_units=False,
        override_conditional_write=["not_refractory"],  # a refractory cell takes the value too
    )
    player.contained_objects.append(write)


class _Choice(Function):
    """Brian2 has no conditional, and multiplying by 0 or 1 would turn infinity into NaN."""

    def __init__(self, dtype: np.dtype) -> None:
        super().__init__(np.where, arg_units=[1, 1, 1], return_unit=1)
        kind, arguments = "double" if dtype.kind == "f" else "long long", "c, double a, double b"
        for target, code in {
            "numpy": np.where,
            "cpp": f"static inline double choose(bool {arguments}) {{ return c ? a : b; }}",
            "cython": f"cdef {kind} choose(bint {arguments}): return <{kind}>(a if c else b)",
        }.items():
            self.implementations.add_implementation(target, code)

"""What all circuits share."""

import re
from collections.abc import Iterator
from typing import Any

from brian2 import BrianObject, Equations, Group, NeuronGroup, second
from brian2.equations.equations import PARAMETER, SingleEquation
from brian2.units.fundamentalunits import DIMENSIONLESS

from brianreach.engine.experiment import stands_for

__all__ = ["Circuit"]

_SELDOM = 1000 * second


class Circuit:
    """Brian2 objects that belong together. ``Network(circuit)`` adds them all.

    Parameters
    ----------
    *objects
        Brian2 groups and synapses, or other circuits.
    """

    def __init__(self, *objects: "BrianObject | Circuit") -> None:
        self.objects = list(objects)

    def __iter__(self) -> Iterator[BrianObject]:
        for member in self.objects:
            yield from member if isinstance(member, Circuit) else [member]


def at_trial_start(group: Group, statements: str) -> None:
    """Run statements once in each trial, at its start, with that trial's own random numbers."""
    once = only_if("t == 0*second", statements, group)  # any clock ticks again in a long run
    group.run_regularly(once, dt=_SELDOM, when="before_start", name=f"{group.name}_afresh")


def only_if(condition: str, statements: str, group: Group) -> str:
    """Statements that change a group's variables only if a condition holds: Brian2 has no if."""
    lines = []
    for number, line in enumerate(map(str.strip, statements.splitlines())):
        if (name := re.split(r"\W", line)[0]) in group.variables:
            kept = f"int({condition})*{name} + int(not ({condition}))*_was_{number}"
            line = f"_was_{number} = {name}\n{line}\n{name} = {kept}"
        lines.append(line)
    return "\n".join(lines)


def add_input(group: Group, name: str, dimensions: Any = DIMENSIONLESS) -> NeuronGroup:
    """Give a finished group one more input, which its statements can read as `name`.

    Synapses sum only into a declared variable, so this returns a small group that declares it.
    Its sum is ready before those into `group` itself.
    """
    holder = NeuronGroup(
        len(group),
        Equations([SingleEquation(PARAMETER, name, dimensions)]),
        namespace={},
        clock=group.clock,
        order=group.order - 0.25,
        name=f"{group.name}_{name}",
    )
    stands_for(holder, group)
    group.variables.add_reference(name, holder, name)
    group.contained_objects.append(holder)
    return holder

"""Who sends what to whom, and how late, read from a network's Brian2 objects."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from brian2 import Synapses
from brian2.synapses.synapses import SynapticPathway

from brianreach.engine.experiment import whole
from brianreach.engine.probing.groups import is_population


class Connection(NamedTuple):
    """A row of `Wiring.connections`."""

    source: str
    target: str
    kind: str
    synapses: int
    delay: float
    longest_delay: float
    name: str


def connections_of(members: Sequence[Any]) -> Iterator[Connection]:
    """Every connection, with a delay line or a filter counted as a piece of what it serves."""
    for source, target, kind, count, delays, name in _links(members):
        (sender, late), (receiver, _) = _owner(source), _owner(target)
        helped = (sender.name, receiver.name) != (whole(source).name, whole(target).name)
        # A piece that only passes its signal on to its own population is no connection.
        if not (helped and sender.name == receiver.name and kind != "spikes" and not late):
            shortest, longest = (round(late + float(f(delays)), 10) for f in (np.min, np.max))
            yield Connection(sender.name, receiver.name, kind, count, shortest, longest, name)


def _links(members: Sequence[Any]) -> Iterator[tuple[Any, Any, str, int, Any, str]]:
    groups = {member.name: member for member in members if is_population(member)}
    for one in members:
        if isinstance(one, SynapticPathway) and one.prepost == "pre":
            link, delays = one.synapses, one.variables["delay"].get_value()
            if link.active and len(link):
                yield link.source, link.target, "spikes", len(link), delays, link.name
        elif isinstance(one, Synapses) and one.active:
            ends = {"post": (one.source, one.target), "pre": (one.target, one.source)}
            for side in sorted({name.rpartition("_")[2] for name in one.summed_updaters}):
                yield *ends[side], "summed", len(one), 0, one.name
        elif one.name in groups:
            owners = {getattr(variable.owner, "name", "") for variable in one.variables.values()}
            for owner in sorted(owners & groups.keys() - {one.name}):
                yield groups[owner], one, "linked", len(one), 0, one.name


def _owner(group: Any) -> tuple[Any, float]:
    """The population that a group is a piece of, and the delay that it adds."""
    group = whole(group)
    if isinstance(group, Synapses):
        return _owner(group.target)
    if not hasattr(group, "stands_for"):
        return group, 0.0
    owner, earlier = _owner(group.stands_for[0])
    return owner, earlier + group.stands_for[1]

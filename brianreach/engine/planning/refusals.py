"""What a network may not hold, and Brian2's objections in plain words."""

import contextlib
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from brian2 import BrianObject, BrianObjectException, Network, StateMonitor, Subgroup, Synapses
from brian2.synapses.synapses import SynapticPathway

from brianreach.engine.experiment import Experiment, whole
from brianreach.errors import BrianreachError, SimulationError

#: A queue has a slot for each step of its longest delay.
_LONGEST_DELAY = 10**7


def _unpacked(objects: Iterable[Any]) -> tuple[list[BrianObject], set[tuple[str, ...]]]:
    """The Brian2 objects inside circuits, lists and networks, and the schedules of those."""
    members, schedules = [], set()
    pending = list(objects)
    while pending:
        if isinstance(one := pending.pop(), BrianObject):
            members.append(one)
        elif isinstance(one, Network):
            schedules.add(tuple(one.schedule))
            pending += one.objects
        elif isinstance(one, Iterable) and not isinstance(one, str):
            pending += one.values() if isinstance(one, Mapping) else one
        else:
            raise SimulationError(f"{one!r} is no Brian2 object: take it out of the objects")
    return members, schedules


def members_of(objects: Iterable[Any]) -> list[Any]:
    """Every Brian2 object among these, with all that each contains, once each and in order."""
    found: dict[Any, Any] = {}
    for member in reversed(_unpacked(objects)[0]):
        found |= {one.id: one for one in (member, *members_of(member.contained_objects))}
    return list(found.values())


def network_of(objects: Iterable[Any]) -> Network:
    """One network of a model's objects, with the schedule of any `Network` among them."""
    members, schedules = _unpacked(objects)
    for member in (member for member in members if member._network is not None):
        raise SimulationError(
            f"{member.name} has been in a simulation before, and Brian2 runs an object in one "
            "network only: create it inside `build`, and do not run it there"
        )
    names = Counter(member.name for member in members_of(members))
    for name in (name for name, count in names.items() if count > 1):
        raise SimulationError(f"two of the model's objects are called {name}: rename yours")
    if len(schedules) > 1:
        raise SimulationError("the objects hold Networks with different schedules: give them one")
    network = Network(members)
    network.schedule = schedules.pop() if schedules else None
    slots = {"groups": "recording"} | {one.when: one.name for one in network}
    for slot, user in slots.items():
        if slot.removeprefix("before_").removeprefix("after_") not in network.schedule:
            raise SimulationError(f"{user} runs in the slot {slot!r}: add that to the schedule")
    return network


def check_network(network: Network, experiment: Experiment) -> None:
    """Refuse by name what would otherwise be dropped without a word, or fail obscurely."""
    members = network.sorted_objects
    for member in (member for member in members if member.active):
        if "gsl" in str(getattr(member, "method_choice", "")).lower():
            raise SimulationError(
                f"{member.name} is integrated by GSL, which neither back end has: "
                "use a method of Brian2's own, such as 'rk4', with a small step"
            )
        if isinstance(member, Synapses) and not member._connect_called:
            raise SimulationError(f"{member.name} has no synapses: call its connect()")
        if isinstance(member, SynapticPathway):
            _check_delays(member)
    present = {member.id for member in members}
    used = [population.group for population in experiment.populations]
    for named in (experiment.kinematics, experiment.signals, experiment.carried):
        used += [part.group for part in named.values()]
    used += [group for group, _ in experiment.inputs.values()]
    changed = {change.variable for trial in experiment.trials for change in trial.changes}
    for group in (*used, *(variable.owner for variable in changed)):
        if (owner := whole(group)).id not in present:
            raise SimulationError(f"{owner.name} is used but would not run: add it to the objects")


def _check_delays(pathway: SynapticPathway) -> None:
    delays, step = pathway.variables["delay"].get_value(), pathway.source.clock.dt_
    for delay in delays[~((delays > -step / 2) & (delays < _LONGEST_DELAY * step))]:
        raise SimulationError(
            f"{pathway.synapses.name} has a delay of {delay:g} s: "
            f"give it delays from 0 to {_LONGEST_DELAY * step:g} s"
        )


@contextlib.contextmanager
def explaining_brian(network: Network) -> Iterator[None]:
    """Turn Brian2's complaint about an object into one message."""
    try:
        yield
    except BrianObjectException as error:
        cause = error.__cause__
        if isinstance(cause, BrianreachError):
            raise cause from None
        reason = str(cause)
        if unknown := re.search(r"identifier .?['\"](\w+).?['\"] could not be resolved", reason):
            # An input, a threshold or a pathway has no namespace of its own.
            group = getattr(member := network[error._brian_objname], "group", member)
            owner = group.source if isinstance(group, Subgroup | StateMonitor) else group
            reason = (
                f"it does not know {unknown[1]!r}. Names are not looked up in the script around "
                f"it: pass namespace={{{unknown[1]!r}: {unknown[1]}}} to {owner.name}"
            )
        elif reason.startswith("Cannot use function"):
            reason = (
                reason.split(":")[0] + " in C++: implement it there, or use the runtime back end"
            )
        raise SimulationError(f"Brian2 rejects {error._brian_objname}: {reason}") from error

"""Which variables are watched for running away, and how far each may go."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from brian2 import Network, NeuronGroup, Synapses
from brian2.core.variables import ArrayVariable
from brian2.synapses.synapses import SummedVariableUpdater

from brianreach.engine.experiment import Experiment
from brianreach.errors import ParameterError, suggest

#: A variable counts as diverged beyond this size.
DIVERGED_BEYOND = 1e12
#: Steps between looks at a group's variables, and at the far more numerous ones of synapses
#: and their sums.
WATCH_EVERY, WATCH_SYNAPSES_EVERY = 64, 1024


@dataclass(frozen=True)
class Watched:
    """A variable whose values must be no NaN, and no larger in size than `bound`."""

    label: str
    variable: ArrayVariable
    bound: float
    every: int


def watched_variables(network: Network, experiment: Experiment) -> tuple[list[Watched], bool]:
    """Every changing number of every group and of all synapses, and whether any has no bound.

    What the model itself makes infinite or huge is watched only for NaN, and what it makes NaN not
    at all. Differential equations come first, as the likeliest cause of a divergence.
    """
    members = network.sorted_objects
    groups = [member for member in members if isinstance(member, NeuronGroup | Synapses)]
    found = {
        f"{group.name}.{name}": (variable, isinstance(group, Synapses))
        for kind in ("diff_eq_names", "parameter_names")
        for group in groups
        for name in sorted(_names(group, kind) - {"lastspike"})
        if isinstance(variable := group.variables.get(name), ArrayVariable)
        and variable.owner.name == group.name
        and not variable.constant
        and np.dtype(variable.dtype).kind == "f"
    }
    for label in set(experiment.unwatched) - set(found):
        raise ParameterError(f"unwatched names no variable {label!r}: {suggest(label, found)}")
    given = {variable: _largest(variable.get_value()) for variable, _ in found.values()}
    for change in (change for trial in experiment.trials for change in trial.changes):
        if change.variable in given:
            given[change.variable] = np.maximum(given[change.variable], _largest(change.values))
    limits = {c.group.variables[c.variable]: c.limit for c in experiment.carried.values()}
    infinite = _made_infinite(members)
    sums = {member.target_var for member in members if isinstance(member, SummedVariableUpdater)}
    watched = [
        Watched(
            label,
            variable,
            np.inf
            if given[variable] > DIVERGED_BEYOND or variable.name in infinite
            else limits.get(variable, DIVERGED_BEYOND),
            WATCH_SYNAPSES_EVERY if synaptic or variable in sums else WATCH_EVERY,
        )
        for label, (variable, synaptic) in found.items()
        if label not in experiment.unwatched and not np.isnan(given[variable])
    ]
    return watched, len(watched) < len(found) or any(one.bound == np.inf for one in watched)


def _names(group: Any, kind: str) -> set[str]:
    both = (group.equations, getattr(group, "event_driven", None))
    return {name for equations in both if equations for name in getattr(equations, kind)}


def _largest(values: np.ndarray) -> float:
    return np.abs(values).max(initial=0)


def _made_infinite(members: list[Any]) -> set[str]:
    """The names to which some statement assigns ``inf``, as in ``next_spike = inf*ms``."""
    codes = [str(getattr(m, part, "")) for m in members for part in ("code", "abstract_code")]
    codes += [code for member in members for code in getattr(member, "event_codes", {}).values()]
    return set(re.findall(r"(\w+?)(?:_pre|_post)?\s*=\s*[-+(\s]*inf\b", "\n".join(codes)))

"""Recording any variable of a model, beside what the model records itself."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

from brian2 import Group

from brianreach.engine.experiment import Experiment, Trace
from brianreach.engine.planning.monitors import sampling_steps
from brianreach.engine.planning.refusals import members_of
from brianreach.engine.probing.groups import Choice, as_choice, cells_of, variables_of
from brianreach.engine.trial import count_steps
from brianreach.errors import ParameterError, suggest


def as_record(given: Any) -> dict[str, Choice]:
    """Names of variables with their cells, from a mapping, or from names that stand for all."""
    if not isinstance(given, Mapping):
        several = hasattr(given, "__iter__") and not isinstance(given, str)
        names = list(given) if several else [] if given is None else [given]
        given = {name if isinstance(name, str) else repr(name): None for name in names}
    for name in (name for name in given if not isinstance(name, str) or "." not in name):
        raise ParameterError(
            f"record takes a population and its variable, such as {{'motor.v': [0, 1]}}, and not "
            f"{name}: br.describe(model, task).variables lists them"
        )
    return {name: as_choice(cells, f"record for {name}") for name, cells in given.items()}


def with_traces(experiment: Experiment, record: Mapping[str, Choice]) -> Experiment:
    """The experiment with a signal ``NAME_CELL`` for each variable and cell."""
    groups = [member for member in members_of(experiment.objects) if isinstance(member, Group)]
    # A recorded population may have taken the name of the group whose spikes it stands for.
    named = [(p.name, p.group) for p in experiment.populations] + [(g.name, g) for g in groups]
    traces = {}
    for label, cells in record.items():
        owner, _, variable = label.rpartition(".")
        found = [group for name, group in named if name == owner]
        if not found:
            hint = suggest(owner, dict.fromkeys(name for name, g in named if variables_of(g)))
            raise ParameterError(f"the model has no population {owner!r} to record: {hint}")
        having = {name: group for group in reversed(found) for name in variables_of(group)}
        if variable not in having:
            raise ParameterError(
                f"{owner} has no variable {variable!r} to record: {suggest(variable, having)}"
            )
        group = having[variable]
        once = cells is None and group.variables[variable].scalar
        chosen = [0] if once else cells_of(cells, owner, group, experiment).tolist()
        traces[label] = Trace(group, variable, chosen)
    return dataclasses.replace(experiment, signals={**experiment.signals, **traces})


def resampled(experiment: Experiment, step: float, interval: float | None) -> Experiment:
    """The experiment made ready for more samples, with every trial as long as it was."""
    every, rate_every = sampling_steps(experiment, step)
    has_rates = any(population.rate is not None for population in experiment.populations)
    sampled = experiment.kinematics or experiment.signals
    quantum = rate_every if has_rates else every if sampled else 1
    lengths = [int(count_steps(t.duration, quantum * step)) * quantum for t in experiment.trials]
    if interval is None:
        every = math.gcd(every, *lengths)
    else:
        longest, every = math.gcd(rate_every * has_rates, *lengths), round(interval / step)
        if not math.isclose(every * step, interval, rel_tol=1e-6) or longest % every:
            raise ParameterError(
                f"sample_interval must be a whole number of the model's steps of {step:g} s, and "
                f"must divide {longest * step:g} s so that each trial has whole samples"
            )
    return dataclasses.replace(
        experiment,
        trials=[
            dataclasses.replace(trial, duration=steps * step)
            for trial, steps in zip(experiment.trials, lengths, strict=True)
        ],
        sample_interval=every * step,
        rate_interval=rate_every * step,
    )

"""Writing interventions into the trials of an `Experiment`."""

import dataclasses
import warnings
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from brianreach.engine.experiment import Experiment, Population, whole
from brianreach.engine.planning.refusals import members_of
from brianreach.engine.probing.connections import connections_of
from brianreach.engine.probing.gates import Gate
from brianreach.engine.probing.groups import cells_of, indices, is_population
from brianreach.engine.probing.interventions import Intervention, Stimulate
from brianreach.engine.trial import Change, Trial, count_steps
from brianreach.errors import ParameterError, suggest

COLUMN = "intervention"


class _Placed(NamedTuple):
    """An intervention, with its cells' indices in their whole group, and its trials."""

    given: Intervention
    label: str
    gate: Gate
    cells: np.ndarray
    trials: set[int]


def with_interventions(experiment: Experiment, interventions: Sequence[Intervention]) -> Experiment:
    """The experiment with a gate on each population that is named, and its trials working them."""
    members = members_of(experiment.objects)
    populations = {m.name: Population(m.name, m) for m in members if is_population(m)}
    populations |= {population.name: population for population in experiment.populations}
    heard = {link.source for link in connections_of(members)}
    gates: dict[tuple[str, str], Gate] = {}
    placed = []
    for one, label in zip(interventions, _labels(interventions), strict=True):
        population = _spiking(populations, one.population)
        part, group = population.group, whole(population.group)
        if (key := (group.name, population.event)) not in gates:
            gates[key] = Gate(group, population.event)
        if group.name not in heard:
            warnings.warn(
                f"the spikes of {one.population} reach no other cell in this model, so an "
                "intervention changes them in the recording and does nothing else",
                stacklevel=2,
            )
        cells = cells_of(one.cells, one.population, part, experiment)
        trials = indices(one.trials, len(experiment.trials), "trials")
        first = 0 if part is group else part.start
        placed.append(_Placed(one, label, gates[key], first + cells, set(trials.tolist())))
    # In an unbroken session, changes are played on the referee's clock.
    coarsest = float(experiment.unbroken.referee.clock.dt_) if experiment.unbroken else 0.0
    changed = []
    alike: dict[Any, list[Change]] = {}  # one copy serves all trials of a kind, to save memory
    for number, trial in enumerate(experiment.trials):
        acting = [one for one in placed if number in one.trials]
        if (kind := (trial.duration, *map(id, acting))) not in alike:
            alike[kind] = _changes(acting, Trial(trial.duration), number, coarsest)
        labels = [trial.conditions.get(COLUMN), *dict.fromkeys(one.label for one in acting)]
        conditions = trial.conditions | {COLUMN: "; ".join(str(text) for text in labels if text)}
        changes = [*trial.changes, *alike[kind]]
        changed.append(dataclasses.replace(trial, conditions=conditions, changes=changes))
    return dataclasses.replace(experiment, trials=changed)


def _spiking(populations: dict[str, Population], name: str) -> Population:
    spiking = {
        key: one
        for key, one in populations.items()
        if one.rate is None and one.event in getattr(one.group, "events", ())
    }
    if name in spiking:
        return spiking[name]
    if name not in populations:
        raise ParameterError(f"the model has no population {name!r}: {suggest(name, spiking)}")
    raise ParameterError(
        f"{name} is rate-coded, so it has no spikes to silence or stimulate: "
        + (f"choose from {', '.join(spiking)}" if spiking else "this model has no spiking cells")
    )


def _labels(interventions: Sequence[Intervention]) -> list[str]:
    """The analysis takes trials with one label for repeats, so other cells need another label."""
    effects = [dataclasses.replace(one, trials=None) for one in interventions]
    distinct = list(dict.fromkeys(effects))
    shared = Counter(one.label for one in distinct)
    return [
        one.label + (f" (number {distinct.index(one) + 1})" if shared[one.label] > 1 else "")
        for one in effects
    ]


def _changes(placed: Sequence[_Placed], trial: Trial, number: int, coarsest: float) -> list[Change]:
    """What sets the gates at each moment of an empty trial at which an intervention turns."""
    for gate in dict.fromkeys(one.gate for one in placed):
        step, size = float(gate.group.clock.dt_), len(gate.group)
        tick = max(step, coarsest)
        spans = [(one, *_ticks(one, tick, trial, number)) for one in placed if one.gate is gate]
        edges = np.unique([edge for _, *both in spans for edge in both if edge < np.inf])
        silenced, rate, since = np.zeros((3, len(edges), size))
        for one, first, end in spans:
            now = np.ix_((first <= edges) & (edges < end), one.cells)
            if not isinstance(one.given, Stimulate):
                silenced[now] = 1
            elif rate[now].any():
                raise ParameterError(
                    f"{one.label} overlaps another train in the same cells of trial {number}: "
                    "give a cell one train at a time"
                )
            else:
                rate[now] = one.given.rate
                since[now] = (edges[now[0]] - first) * round(tick / step)
        for name, values in ((gate.silenced, silenced), (gate.rate, rate), (gate.since, since)):
            trial.play(gate.group, name, edges * tick, values)
    return trial.changes


def _ticks(one: _Placed, tick: float, trial: Trial, number: int) -> tuple[int, Any]:
    """The first step of the cells' clock in which it acts, and the first in which it does not."""
    start, stop = one.given.start, one.given.stop
    if start >= trial.duration or (stop or 0) > trial.duration + 1e-9:
        raise ParameterError(
            f"{one.label} lies outside trial {number}, which lasts {trial.duration:g} s: "
            "give seconds from the trial's start"
        )
    first, end = (int(count_steps(time, tick)) for time in (start, stop or trial.duration))
    if first == end:
        raise ParameterError(f"{one.label} falls between two steps of {tick:g} s: make it longer")
    step = float(one.gate.group.clock.dt_)
    if isinstance(one.given, Stimulate) and one.given.rate * step > 1 + 1e-9:
        raise ParameterError(
            f"{one.label} is more than a pulse in each step of {step:g} s: lower the rate"
        )
    return first, np.inf if stop is None else end

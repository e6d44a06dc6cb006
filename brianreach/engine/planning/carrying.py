"""The state that passes from trial to trial, and from one run to the next."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from brian2.core.variables import ArrayVariable

from brianreach.analysis.recording import Recording
from brianreach.engine.experiment import Experiment
from brianreach.engine.layout import State
from brianreach.engine.trial import Place
from brianreach.errors import DataError, ParameterError, suggest


class Continuation(NamedTuple):
    """Where a session stood after some of its trials."""

    start: Mapping[str, Any]
    trials_before: int


#: What a run can start from: an earlier recording, or values for some carried variables.
Start = Recording | Continuation | Mapping[str, Any]


def learnt_state(recording: Recording) -> State:
    """The weights, or other carried variables, that a model had learnt after its last trial.

    ``simulate(..., start=learnt_state(recording))`` starts from it with any seed.

    Parameters
    ----------
    recording
        A simulation of a model that learns.

    Returns
    -------
    dict
        For each carried variable's name, an array of its values.
    """
    if (states := recording.states).empty:
        raise DataError("this recording has no learnt state: its model carries nothing over")
    last = states[states["trial"] == states["trial"].max()].sort_values("index", kind="stable")
    return {str(name): rows["value"].to_numpy() for name, rows in last.groupby("variable")}


def describe_start(start: Start | None, seed: int) -> dict[str, Any]:
    """The metadata that say where a run began, and so let it be repeated."""
    if start is None:
        return {}
    if isinstance(start, Continuation):
        return start._asdict()
    if isinstance(start, Mapping):
        return {"start": {name: np.asarray(values) for name, values in start.items()}}
    if not isinstance(start, Recording):
        raise ParameterError(
            f"start must be a Recording, not {start!r}: read a saved one with br.load"
        )
    state, earlier = learnt_state(start), start.metadata
    if earlier.get("seed", seed) != seed:
        raise ParameterError(
            f"that state was learnt by the network of seed {earlier['seed']}, not {seed}: give "
            "that seed, or start=br.learnt_state(recording) to put it into another network"
        )
    done = int(start.states["trial"].max()) + 1
    return Continuation(state, earlier.get("trials_before", 0) + done)._asdict()


def carried_variables(experiment: Experiment, start: Mapping[str, Any]) -> dict[str, ArrayVariable]:
    """The stored array of each carried variable, with the values of `start` put into it."""
    places = {}
    for name, carried in experiment.carried.items():
        places[name] = place = Place.of(carried.group, carried.variable)
        timed = getattr(getattr(carried.group, "event_driven", None), "diff_eq_names", ())
        if carried.variable in (*timed, "lastupdate", "lastspike"):
            raise ParameterError(
                f"{place.label} is tied to the clock, which starts at 0 in each trial, so it "
                "cannot be carried: make it clock-driven"
            )
        if place.width != place.variable.size:
            raise ParameterError(f"{place.label} is part of a group: carry the whole group's")
    for name, values in start.items():
        if name not in places:
            raise ParameterError(f"this model carries no {name!r}: {suggest(name, places)}")
        if np.size(values) not in (1, places[name].width):
            raise ParameterError(
                f"{name} has {places[name].width} values in this model, and {np.size(values)} in "
                "the start: use the model that learnt it"
            )
        places[name].variable.set_value(places[name].change(values).values[0])
    return {name: place.variable for name, place in places.items()}

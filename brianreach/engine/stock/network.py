"""`to_brian2`: one trial of a model as a plain `brian2.Network`."""

from typing import Any

from brian2 import Network, NetworkOperation, get_device, prefs, second

from brianreach.engine.experiment import Model, Operation, calls_python, leave_python
from brianreach.engine.isolation import PrivateBrian, seed_brian
from brianreach.engine.launch import building_rng, checked_seed
from brianreach.engine.planning.carrying import Start, carried_variables, describe_start
from brianreach.engine.planning.plan import noise_seed
from brianreach.engine.planning.refusals import check_network, network_of
from brianreach.engine.probing.probes import Probes
from brianreach.engine.simulation import state_before
from brianreach.engine.stock.inputs import play_changes
from brianreach.forking import usable_cores
from brianreach.parameters import Parameters, Spec, convert

_MAKE = "devices.cpp_standalone.extra_make_args_unix"


def to_brian2(
    model: Model,
    task: Parameters,
    *,
    trial: int = 0,
    seed: int | None = 0,
    start: Start | None = None,
    interventions: Any = None,
) -> Network:
    """One trial of a model as an ordinary Brian2 network, with that trial's inputs inside it.

    It has the cells and the weights that `simulate` builds from the same seed, and no monitors.
    Add your own monitors and groups, and run it. It belongs to the device that is active now, so
    call ``set_device("cpp_standalone")`` first if you want that one.

    Parameters
    ----------
    model, task
        What to build, as for `simulate`.
    trial
        Which trial of the task, counted from 0. If the model learns, the trials before this one
        are simulated first, so that it starts with what they taught.
    seed
        Decides the network. It also seeds the device's noise, as ``brian2.seed`` does.
    start
        For a model that learns: where its session starts, as for `simulate`.
    interventions
        As for `simulate`. Those that name this trial act in it.

    Returns
    -------
    brian2.Network
        Its groups are found by name, as ``network["motor"]``. ``network.duration`` is the length
        of the trial, and ``network.experiment`` is the `Experiment` that the model built.

    Examples
    --------
    >>> import brian2 as b2
    >>> import brianreach as br
    >>> network = br.to_brian2(br.models.EncodingModel(cells=20), br.tasks.CenterOut(), trial=2)
    >>> spikes = b2.SpikeMonitor(network["motor"])
    >>> network.add(spikes)
    >>> network.run(network.duration)
    >>> len(spikes.count), bool(network["hand"].y[0] > 0.45)
    (20, True)
    """
    seed, device = checked_seed(model, task, seed), get_device()
    origin, probes = describe_start(start, seed), Probes.of(interventions=interventions)
    # Built as for `simulate` and then moved, since a standalone device gives no values to a build.
    brian = PrivateBrian(model.step, seed)
    with brian.building():
        experiment = probes.added_to(model.build(task, building_rng(seed)), model.step)
        numbers = Spec("the trial", low=0, high=len(experiment.trials) - 1)
        trial = convert(trial, int, numbers, "trial")
        network = network_of(experiment.objects)
        check_network(network, experiment)
        _ready_operations(network, calls_python(device))
    learnt = origin.get("start", {})
    if experiment.carried and trial:
        learnt = state_before(model, task, trial, seed, start, probes)
    with brian.building():
        carried_variables(experiment, learnt)
        network.add(play_changes(experiment.trials[trial].changes, model.step))
    brian.give_to(device)
    if not calls_python(device) and prefs[_MAKE] == ["-j"]:
        # Brian2 would start a compiler for each of a hundred files at once, and fill the memory.
        prefs[_MAKE] = [f"-j{usable_cores()}"]
    network.duration = experiment.trials[trial].duration * second
    network.experiment = experiment  # which also keeps its subgroups alive
    seed_brian(noise_seed(seed, origin.get("trials_before", 0) + trial))
    return network


def _ready_operations(network: Network, in_python: bool) -> None:
    for member in network.sorted_objects:
        if not (isinstance(member, NetworkOperation) and member.active):
            continue
        if not in_python:
            leave_python(member)
        elif isinstance(member, Operation):
            member.start_trial()

"""`Silence` and `Stimulate`, on networks whose every spike is known beforehand."""

import subprocess
from dataclasses import dataclass

import brian2 as b2
import numpy as np
import pandas as pd
import pytest

import brianreach as br
from brianreach import Silence, Stimulate
from brianreach.engine.probing.groups import as_choice, in_ranges
from brianreach.engine.probing.interventions import as_interventions
from brianreach.errors import ParameterError

STEP = 1e-3
#: Each cell crosses its threshold in the last step of every ten.
OWN = np.arange(9, 100, 10)


@dataclass(frozen=True, kw_only=True)
class Trials(br.Task):
    count: int = 3


@dataclass(frozen=True, kw_only=True)
class Relay(br.Model):
    """Four regular cells, whose spikes are counted through synapses and through a trace."""

    tasks = (Trials,)

    step: float = STEP
    kind: str = "integrating"
    lesioned: bool = False

    def build(self, task, rng):
        if self.kind == "listed":
            cells, times = np.meshgrid(range(4), OWN * STEP)
            source = b2.SpikeGeneratorGroup(4, cells.ravel(), times.ravel() * b2.second, name="s")
        elif self.kind == "poisson":
            source = b2.PoissonGroup(4, 100 * b2.Hz, name="s")
        else:
            source = b2.NeuronGroup(
                4,
                "dv/dt = 125/second : 1\ntrace : 1\nmargin = v - 1.2 : 1",
                threshold="margin > 0",
                reset="v -= 1.25; trace += 1  # read by others",
                refractory=1 * b2.ms,
                method="euler",
                namespace={"single_precision": True},
                name="s",
            )
            source.thresholder["spike"].active = not self.lesioned
        sink = b2.NeuronGroup(4, "arrived : 1\nsummed : 1", name="sink")
        model = "summed_post = trace_pre : 1 (summed)" * (self.kind == "integrating")
        synapses = b2.Synapses(source, sink, model or None, on_pre="arrived_post += 1", name="link")
        synapses.connect(j="i")
        half = source if self.kind == "listed" else source[2:]
        return br.Experiment(
            [source, sink, synapses],
            [br.Trial(0.105)] * task.count,
            [br.Population("cells", source), br.Population("half", half, cells=[1])],
            signals={name: br.Trace(sink, name, None) for name in ("arrived", "summed")},
        )


def steps(recording, trial, unit):
    row, spikes = recording.trials.iloc[trial], recording.spikes
    times = spikes["time"][spikes["unit"] == unit].to_numpy() - row["start"]
    found = np.rint(times / STEP).astype(int)
    return found[(found >= 0) & (found < 105)].tolist()


def ends(recording, name):
    return recording.signals.groupby("trial").last().filter(like=name).to_numpy()


BOTH = [
    Silence("cells", start=0.029, stop=0.059, cells=[0, 1], trials=[1]),
    Stimulate("cells", start=0.02, stop=0.06, rate=125, cells=[1, 2], trials=[1]),
]
PULSES = [20, 28, 36, 44, 52]
SPARED = [step for step in OWN if not 29 <= step < 59]
EXPECTED = [SPARED, sorted([*SPARED, 20, 28]), sorted([*OWN, *PULSES]), list(OWN)]


@pytest.mark.parametrize("kind", ["integrating", "listed"])
def test_exactly_the_chosen_spikes_go_and_come_and_the_targets_get_what_is_recorded(backend, kind):
    recording = br.simulate(Relay(kind=kind), Trials(), backend=backend, interventions=BOTH)
    # Neither a burst after the silence, nor a pause after the train.
    assert [steps(recording, 1, unit) for unit in range(4)] == EXPECTED
    assert all(steps(recording, t, unit) == list(OWN) for t in (0, 2) for unit in range(4))
    counts = [[10] * 4, list(map(len, EXPECTED)), [10] * 4]
    assert ends(recording, "arrived").tolist() == counts
    assert kind == "listed" or ends(recording, "summed").tolist() == counts
    assert recording.trials["intervention"].tolist() == [
        "",
        "silence 2 cells of cells from 0.029 s to 0.059 s; "
        "stimulate 2 cells of cells from 0.02 s to 0.06 s at 125 Hz",
        "",
    ]


@pytest.mark.parametrize(
    "device",
    ["runtime", *(pytest.param(d, marks=pytest.mark.slow) for d in ("cython", "cpp_standalone"))],
)
def test_they_act_in_brian2s_own_devices(device, use_device):
    use_device(device)
    network = br.to_brian2(Relay(), Trials(), trial=1, interventions=BOTH)
    network.add(monitor := b2.SpikeMonitor(network["s"]))
    network.run(network.duration)
    assert [np.rint(t / b2.ms).tolist() for t in monitor.spike_trains().values()] == EXPECTED
    assert list(network["sink"].summed) == list(map(len, EXPECTED))


def test_noise_is_as_without_them(backend):
    def run(*interventions):
        model = Relay(kind="poisson")
        return br.simulate(model, Trials(), backend=backend, interventions=interventions)

    usual, acted = run(), run(*BOTH)
    for trial, unit in [(0, 0), (0, 1), (1, 3), (2, 1), (2, 2)]:
        assert steps(acted, trial, unit) == steps(usual, trial, unit) != []
    assert steps(acted, 1, 0) == [s for s in steps(usual, 1, 0) if not 29 <= s < 59]
    assert steps(acted, 1, 2) == sorted({*steps(usual, 1, 2), *PULSES})


@pytest.mark.parametrize("seed", range(4))
def test_random_interventions_give_the_spikes_that_their_definition_does(seed):
    rng, given = np.random.default_rng(seed), []
    fired = np.zeros((3, 4, 105), bool)
    fired[..., OWN] = True
    silent = np.zeros_like(fired)
    for cell in [0, 1, 2, 3, None, None, None]:
        first, end = np.sort(rng.choice(106, 2, replace=False))
        trials, when = rng.permutation(3)[:2], {"start": first * STEP, "stop": end * STEP}
        if cell is None:
            cells = rng.permutation(4)[:2]
            given.append(Silence("cells", **when, cells=cells, trials=trials))
            silent[np.ix_(trials, cells, range(first, end))] = True
        else:
            rate = int(rng.integers(20, 1000))
            given.append(Stimulate("cells", **when, rate=rate, cells=cell, trials=trials))
            pulses = first - (-np.arange(200) * 1000 // rate)
            fired[np.ix_(trials, [cell], pulses[pulses < end])] = True
    recording = br.simulate(Relay(), Trials(), interventions=given)
    for trial, unit in np.ndindex(3, 4):
        assert (
            steps(recording, trial, unit) == np.flatnonzero((fired & ~silent)[trial, unit]).tolist()
        )
    assert br.repeat(recording).spikes.equals(recording.spikes)


def test_a_lesioned_population_fires_at_the_pulses_alone():
    recording = br.simulate(Relay(lesioned=True), Trials(), interventions=BOTH)
    assert [steps(recording, 1, unit) for unit in range(4)] == [[], [20, 28], PULSES, []]


@pytest.mark.parametrize(
    "cells", [1, [False, True], pd.Series([True]), np.arange(5) == 4, np.where([0, 1]), "1"]
)
def test_cells_are_counted_within_their_population(cells):
    recording = br.simulate(Relay(), Trials(count=1), interventions=Silence("half", cells=cells))
    assert ends(recording, "arrived").tolist() == [[10, 10, 10, 0]]


def test_other_cells_are_another_condition():
    given = [Silence("cells", cells=cell, trials=trial) for trial, cell in enumerate([0, 1, 0])]
    labels = br.simulate(Relay(), Trials(), interventions=given).trials["intervention"]
    assert labels[0] == labels[2] != labels[1]


def test_they_survive_saving_a_project_and_a_stepper(tmp_path):
    options = {"interventions": BOTH, "record": {"s.v": [0]}}
    whole = br.simulate(Relay(), Trials(), **options)
    whole.save(tmp_path / "saved")
    subprocess.run(
        ["make", "-sC", br.build(Relay(), Trials(), tmp_path / "p", **options)], check=True
    )
    with br.Stepper(Relay(), Trials(), **options) as live:
        list(live)
    again = br.repeat(br.load(tmp_path / "saved"))
    for other in (again, br.collect(tmp_path / "p"), live.recording()):
        for table in ("spikes", "signals", "trials"):
            pd.testing.assert_frame_equal(getattr(other, table), getattr(whole, table))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (lambda: Silence("cell"), "no population 'cell': did you mean 'cells'"),
        (lambda: Silence("sink"), "sink is rate-coded"),
        (lambda: Silence("cells", 0.05, 0.2), "outside trial 0, which lasts 0.105 s"),
        (lambda: Silence("cells", start=70), "outside trial 0"),
        (lambda: Silence("cells", -0.1, 0.05), "start must be a number, at least 0"),
        (lambda: Silence("cells", 0.07, 0.01), "stops before it starts"),
        (lambda: Silence("cells", 5 * b2.mV), "start is a time"),
        (lambda: Silence("cells", 0.0101, 0.0102), "between two steps"),
        (lambda: Silence("cells", cells=[4]), "cells of cells are numbered 0 to 3"),
        (lambda: Silence("cells", cells=[-1]), "whole numbers from 0"),
        (lambda: Silence("cells", cells=0.5), "whole numbers from 0"),
        (lambda: Silence("cells", cells=[0, 1, 1, 0]), "for a mask, give True and False"),
        (lambda: Silence("cells", cells=[True] * 3), "needs 4 values, not 3"),
        (lambda: Silence("cells", cells=[True] * 5), "also picks units of other populations"),
        (lambda: Silence("cells", cells=[]), "chooses none"),
        (lambda: Silence("cells", cells=slice(2)), "whole numbers from 0"),
        (lambda: Silence("cells", trials=[3]), "trials are numbered 0 to 2"),
        (lambda: Silence("cells", rate=5), "no setting 'rate'"),
        (lambda: Stimulate("cells", rate=2000), "more than a pulse in each step"),
        (lambda: [Stimulate("cells"), Stimulate("half", 0.05)], "overlaps another train"),
        (lambda: {"cells": (0.1, 0.2)}, "takes a list of values"),
        (lambda: [("cells", 0.1, 0.2)], "br.Silence or br.Stimulate"),
        (lambda: "silence cells 0 0.1 start=0.05", "is no intervention"),
        (lambda: "cool cells", "is no intervention"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(given, message):
    with pytest.raises(ParameterError, match=message):
        br.simulate(Relay(), Trials(), interventions=given())


def test_text_and_brian2s_units_say_the_same():
    text = "silence motor 0.7 0.8 cells=0-2, 9 trials = 1 3; stimulate area5 rate=50"
    assert as_interventions(text) == (
        Silence("motor", 0.7 * b2.second, 0.8, cells=[9, 0, 1, 2], trials={1, 3}),
        Stimulate("area5", rate=50 * b2.Hz),
    )
    for seed in range(50):
        mask = as_choice([True, *(np.random.default_rng(seed).random(30) < 0.6)], "cells")
        assert as_choice(in_ranges(mask), "cells") == tuple(np.flatnonzero(mask))


def test_cells_that_only_report_a_rate_coded_model_are_said_to_change_nothing():
    model, task = br.models.EncodingModel(cells=20), br.tasks.CenterOut(repeats=1)
    with pytest.warns(UserWarning, match="spikes of motor reach no other cell"):
        recording = br.simulate(model, task, interventions=[Silence("motor", trials=range(1, 8))])
    assert 0 < recording.spikes["time"].max() < task.duration
    with pytest.raises(ParameterError, match="OPV is rate-coded"):
        circuit = br.models.CorticoSpinalCircuit()
        br.simulate(circuit, br.tasks.JointReach(), interventions=[Silence("OPV")])

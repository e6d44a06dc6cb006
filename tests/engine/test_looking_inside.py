"""`simulate(record=...)` and `describe`."""

from dataclasses import dataclass

import brian2 as b2
import numpy as np
import pytest

import brianreach as br
from brianreach import models, tasks
from brianreach.errors import ParameterError, TooLargeError


@dataclass(frozen=True, kw_only=True)
class Odd(br.Task):
    """Trials that are no whole number of the usual samples."""


@dataclass(frozen=True, kw_only=True)
class Leaky(br.Model):
    """Noisy spikes, and beside them potentials that decay by a closed form."""

    tasks = (Odd,)

    def build(self, task, rng):
        noisy = b2.PoissonGroup(20, 300 * b2.Hz, name="noisy")
        equations = "dv/dt = -v/tau : volt\ndouble = 2*v : volt\nlevel : 1 (shared)\nhits : 1"
        cells = b2.NeuronGroup(3, equations, namespace={"tau": 20 * b2.ms}, name="cells")
        cells.v, cells.level = [1, 2, 3] * b2.mV, 4
        synapses = b2.Synapses(noisy[:2], cells, "w : 1", on_pre="hits += w", name="link")
        synapses.connect()
        synapses.w, synapses.delay = "i + j", "(1 + j)*ms"
        late = br.circuits.DelayLine(cells, "hits", 0.004)
        echo = br.circuits.summed_weights(
            late.output,
            "value_pre",
            reader := b2.NeuronGroup(1, "x : 1\nlevel : 1 (linked)", name="reader"),
            "x",
            np.ones((1, 3)),
            "echo",
        )
        reader.level = b2.linked_var(cells, "level")
        objects = [noisy, cells, synapses, late, reader, echo]
        return br.Experiment(objects, [br.Trial(0.0305)] * 3, [br.Population("input", noisy)])


RECORD = {"cells.v": [2, 0], "cells.double": 1, "cells.level": None, "link.w": np.arange(6) == 5}


@pytest.mark.parametrize("interval", [None, 1e-4])
def test_any_variable_is_recorded_in_si_units_and_no_spike_moves(backend, interval):
    usual = br.simulate(Leaky(), Odd(), backend=backend)
    recording = br.simulate(
        Leaky(), Odd(), backend=backend, record=RECORD, sample_interval=interval
    )
    assert recording.spikes.equals(usual.spikes) and recording.trials.equals(usual.trials)
    signals = recording.signals
    assert signals["time"][1] == (interval or 5e-4)
    decay = 1e-3 * np.exp(-(signals["time"] - 0.0305 * signals["trial"]) / 0.02)
    expected = {"cells.v_0": decay, "cells.v_2": 3 * decay, "cells.double_1": 4 * decay}
    expected |= {"cells.level_0": 4, "link.w_5": 3}
    assert list(signals.columns[2:]) == list(expected)
    for name, values in expected.items():
        np.testing.assert_allclose(signals[name], values)
    assert recording.metadata["signal_units"]["cells.v_0"] == "volt"
    assert br.repeat(recording).signals.equals(signals)


def test_a_stepper_reads_what_is_recorded():
    with br.Stepper(Leaky(), Odd(), record="cells.v", sample_interval=1e-4) as live:
        seen = next(live).step(0.02)
    assert seen.signals["cells.v_1"] == pytest.approx(2e-3 * np.exp(-0.0199 / 0.02))


ONE_REACH = tasks.CenterOut(directions=1, repeats=1)
MODELS = {
    "loop": (
        models.SpikingCortex(preset="lifelike").replace(cells=200, integrator_cells=300),
        ONE_REACH,
    ),
    "1998": (models.CorticoSpinalCircuit(), tasks.JointReach()),
    "2002": (models.CoarseGainCortex(), ONE_REACH),
    "2012": (models.OscillatorCortex(), ONE_REACH),
    "1994": (models.VectorArithmetic().replace(cells=300), tasks.VectorSum()),
    "1999": (models.EncodingModel(cells=20), ONE_REACH),
}


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=[pytest.mark.slow] * (n not in ("1998", "1999"))) for n in MODELS],
)
def test_every_variable_that_describe_lists_can_be_recorded_and_changes_nothing(name):
    wiring, usual = br.describe(*MODELS[name]), br.simulate(*MODELS[name])
    recording = br.simulate(*MODELS[name], record=dict.fromkeys(wiring.variables["name"], 0))
    assert len(recording.signals.filter(like=".").columns) == len(wiring.variables) > 5
    for table in ("spikes", "rates", "kinematics", "trials", "units"):
        assert getattr(recording, table).equals(getattr(usual, table))
    assert wiring.units.equals(usual.units)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"record": {"cell.v": 0}}, "no population 'cell' to record: did you mean 'cells'"),
        ({"record": {"cells.hit": 0}}, "did you mean 'hits'"),
        ({"record": {"cells.v": [3]}}, "numbered 0 to 2"),
        ({"record": "v"}, "a population and its variable"),
        ({"record": True}, "a population and its variable"),
        ({"sample_interval": 0.00015}, "whole number of the model's steps"),
        ({"sample_interval": 0.00001}, "whole number of the model's steps"),
        ({"sample_interval": 0.002}, "must divide 0.0305 s"),
    ],
)
def test_what_cannot_be_recorded_is_refused(options, message):
    with pytest.raises(ParameterError, match=message):
        br.simulate(Leaky(), Odd(), **options)


def test_too_many_samples_are_refused():
    task = tasks.CenterOut(duration=600, repeats=100)
    with pytest.raises(TooLargeError, match="record less"):
        br.simulate(models.EncodingModel(cells=2000), task, record="motor.b0")


def test_describe_reads_sizes_and_delays_from_the_network():
    wiring = br.describe(Leaky())
    assert wiring.populations[["name", "cells", "kind", "recorded_as"]].to_numpy().tolist() == [
        ["noisy", 20, "spiking", "input"],
        ["cells", 3, "rate-coded", ""],
        ["reader", 1, "rate-coded", ""],
    ]
    assert wiring.connections.drop(columns="name").to_numpy().tolist() == [
        ["noisy", "cells", "spikes", 6, 0.001, 0.003],
        ["cells", "reader", "linked", 1, 0, 0],
        ["cells", "reader", "summed", 3, 0.004, 0.004],
    ]
    texts = [text.get_text() for text in wiring.diagram().axes[0].texts]
    assert {"noisy", "cells", "reader", "1-3 ms", "4 ms"} <= set(texts) and "link" in repr(wiring)


def test_the_loops_description_has_its_arrays_and_its_delays():
    model = models.SpikingCortex(vision=True).replace(cells=64, visual_delay=0.12)
    wiring = br.describe(model)
    spiking = wiring.populations.query("kind == 'spiking'")
    assert spiking["name"].tolist() == list(model.recorded) and (spiking["cells"] == 64).all()
    delays = wiring.connections.set_index(["source", "target"])["delay"]
    pairs = [("spindles", "correction"), ("motoneurons", "arm"), ("mismatch", "seen")]
    assert delays[[*pairs, ("area5", "motor")]].tolist() == [0.05, 0.02, 0.12, 0]
    assert set(wiring.connections[["source", "target"]].stack()) == set(wiring.populations["name"])


@pytest.mark.parametrize(
    "name", [n for n in dir(models) if n[0].isupper() and n not in ("Loop", "Part")]
)
def test_every_model_can_be_described_without_a_task(name):
    wiring = br.describe(getattr(models, name)())
    assert len(wiring.diagram(whole_parts=False).axes[0].patches) == len(wiring.populations) > 1

"""Interventions, recorded variables and `describe`, from the command line and in sweeps."""

import shlex
import subprocess
from dataclasses import dataclass

import pandas as pd
import pytest

import brianreach as br
from brianreach.cli import main
from brianreach.errors import ParameterError
from brianreach.protocols import CortexInterventions

SCRIPT = '''
from dataclasses import dataclass
import brian2 as b2
import brianreach as br

class Waiting(br.Task):
    pass

@dataclass(frozen=True, kw_only=True)
class Quiet(br.Model):
    tasks = (Waiting,)

    def build(self, task, rng):
        cells = b2.NeuronGroup(3, "v : 1", threshold="False", name="cells")
        link = b2.Synapses(cells, cells, on_pre="v += 1")
        link.connect(j="i")
        return br.Experiment([cells, link], [br.Trial(1)] * 2, [br.Population("cells", cells)])

@dataclass(frozen=True, kw_only=True)
class Count(br.Protocol):
    """Counts the spikes of cells that never fire by themselves."""

    def setup(self):
        return Quiet(), Waiting()

    def analyse(self, recording, run):
        control = run.simulate(run.model.replace())
        counts = {"spikes": len(recording.spikes), "control": len(control.spikes)}
        return br.analysis.Findings("Count", summary=counts)
'''
TRAIN = "--stimulate cells 0.1 0.6 rate=20 cells=0,2"


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "count.py").write_text(SCRIPT)
    return lambda line: main(shlex.split(line))


def test_run_and_build_take_the_flags(command):
    flags = f"count.py {TRAIN} --silence 'cells 0.35 trials=1' --record cells.v=0-1"
    assert command(f"run {flags} --sample-interval 0.01 --out ran") == 0
    assert command(f"build {flags} --out built") == 0
    subprocess.run(["make", "-sC", "built"], check=True)
    for recording, samples in ((br.load("ran/recording"), 200), (br.collect("built"), 2000)):
        assert recording.spikes.groupby("unit").size().to_dict() == {0: 15, 2: 15}
        assert recording.signals.groupby("trial")["cells.v_0"].last().tolist() == [10, 5]
        assert len(recording.signals) == samples
    assert pd.read_json("ran/summary.json", typ="series").tolist() == [30, 30]


def test_a_sweep_varies_them_and_never_answers_from_other_ones(command):
    def spikes(flags):
        assert command(f"sweep count.py {flags} --jobs 1 --out swept") == 0
        return pd.read_csv("swept/sweep.csv")["spikes"].tolist()

    assert spikes(f"{TRAIN} --grid stimulate.rate=10,40") == [20, 80]
    assert spikes(f"{TRAIN} trials=0 --grid stimulate.rate=10,40") == [10, 40]
    assert spikes("--grid 'interventions=none,stimulate cells 0 1 rate=5 cells=0 1'") == [0, 20]
    assert pd.read_csv("swept/sweep.csv")["interventions"][1].endswith("at 5 Hz cells=0-1")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run count.py --silence cels 0 1", "did you mean 'cells'"),
        ("run count.py --silence cells 700 800", "lies outside trial 0"),
        ("run count.py --silence cells soon", "start must be a number"),
        ("run count.py --record cells.v=0 cells.v=1", "twice"),
        ("run count.py --record cells.v=", "chooses none"),
        ("sweep count.py --grid stimulate.rate=1,2", "nothing to change"),
        (f"sweep count.py {TRAIN} --grid stimulate.rat=1,2", "did you mean 'rate'"),
        (f"sweep count.py {TRAIN} --grid interventions=none", "given twice"),
    ],
)
def test_a_wrong_flag_is_one_line_and_writes_nothing(command, capsys, tmp_path, line, message):
    assert command(f"{line} --out out") == 2
    (said,) = capsys.readouterr().err.splitlines()
    assert message in said and not (tmp_path / "out").exists()


@dataclass(frozen=True, kw_only=True)
class Own(br.Protocol):
    """A protocol that has a flag of the same name, and makes its recording itself."""

    silence: bool = False

    def setup(self):
        return br.models.EncodingModel(cells=20), br.tasks.CenterOut(repeats=1)

    def record(self, run):
        return br.simulate(run.model, run.task)

    def analyse(self, recording, run):
        return br.analysis.Findings("Own", summary={"silence": self.silence})


def test_a_protocols_own_flag_stays_and_one_that_drops_the_interventions_is_refused(tmp_path):
    Own.command(["--silence", "--out", str(tmp_path / "out")])
    assert pd.read_json(tmp_path / "out" / "summary.json", typ="series")["silence"]
    with pytest.raises(ParameterError, match=r"without the interventions.*\*\*run.probes"):
        Own().run(interventions=br.Silence("motor"))


def test_describe_prints_and_writes_the_wiring_that_its_flags_ask_for(command, capsys, tmp_path):
    assert command("describe vite-reach --set delay=0.07 --out wiring") == 0
    assert "gamma_static" in capsys.readouterr().out
    assert set(pd.read_csv("wiring/connections.csv")["delay"]) == {0, 0.07}
    assert (tmp_path / "wiring" / "diagram.png").exists()


@pytest.mark.slow
def test_a_sweep_runs_again_when_a_table_of_weights_changes(tmp_path):
    class Weighed(br.Protocol):
        def setup(self):
            return br.models.SpikingCortex(), br.tasks.CenterOut()

        def record(self, run):
            return br.Recording()

        def analyse(self, recording, run):
            ((_, values),) = run.model.motor_weights.columns
            return br.analysis.Findings("Weighed", summary={"total": sum(values)})

    for middle in (1, 2):
        table = pd.DataFrame({"offset_sd": [0] * 50 + [middle] + [0] * 50})
        table.to_csv(path := tmp_path / "weights.csv")
        grid = {"motor_weights": [table, path]}
        swept = br.sweep(Weighed(), grid, jobs=1, out=tmp_path / "out", progress=False)
        assert swept["total"].tolist() == [middle] * 2


@pytest.mark.slow
def test_the_protocol_finds_no_shift_where_there_are_no_pulses():
    _, findings = CortexInterventions(rate=0).run()
    assert findings.summary["stimulation_shift"] == 0
    assert [claim.verdict == "holds" for claim in findings.claims] == [False] * 2 + [True] * 6


@pytest.mark.slow
def test_a_decoder_loses_a_silenced_motor_cortex():
    options = {"trials": 2, "calibration_trials": 16, "record": {"motor.v": 0}}
    recording = br.brain_control("kalman", interventions=[br.Silence("motor", trials=1)], **options)
    assert recording.trials["hit"].tolist() == [True, False] and "motor.v_0" in recording.signals
    assert recording.spikes["time"].max() < recording.trials["start"][1]

"""After an error, a divergence or Ctrl-C, what had finished is kept, and marked as partial."""

import json
import os
import signal
import sys
import warnings
from dataclasses import dataclass
from typing import ClassVar

import brian2 as b2
import cloudpickle
import numpy as np
import pandas as pd
import pytest
from small_models import Repeat

import brianreach as br
from brianreach.analysis import Findings
from brianreach.analysis.plots.style import new_figure
from brianreach.cli import main
from brianreach.errors import DataError, DivergenceError, SimulationError
from brianreach.running import catalogue, terminal


@dataclass(frozen=True, kw_only=True)
class Counter(br.Model):
    tasks = (Repeat,)
    bursts_in: int = br.parameter(-1, "the trial that diverges")
    learns: bool = br.parameter(False, "whether the count is carried")

    def build(self, task, rng):
        cell = b2.NeuronGroup(1, "dw/dt = speed/second : 1\nspeed : 1", threshold="rand() < 0.1")
        trials = [br.Trial(task.duration) for _ in range(task.trials)]
        for number, trial in enumerate(trials):
            trial.set(cell, "speed", 1e30 if number == self.bursts_in else 1)
        carried = {"w": br.Carried(cell, "w")} if self.learns else {}
        return br.Experiment([cell], trials, [br.Population("cell", cell)], carried=carried)


@dataclass(frozen=True, kw_only=True)
class Counting(br.Protocol):
    """Five trials, and a control."""

    trouble: str = br.parameter("", "what goes wrong after the main run")

    def setup(self):
        return Counter(), Repeat(trials=5)

    def analyse(self, recording, run):
        findings = Findings("Counts", summary={"spikes": len(recording.spikes)})
        if self.trouble == "control":
            run.simulate(Counter(bursts_in=2))
        if self.trouble in ("SIGINT", "SIGTERM"):
            signal.raise_signal(getattr(signal, self.trouble))
        if self.trouble == "bug":
            raise RuntimeError("<b>my own bug</b>")
        if self.trouble == "figure":
            findings.add_figure("counts", no_figure, "Counts.")
        return findings


def no_figure():
    raise DataError("nothing can be drawn")


def run(out, *flags):
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # batch jobs ignore it
    try:
        return terminal.guarded(lambda: Counting.command([*flags, "--out", str(out)]))
    finally:
        signal.signal(signal.SIGINT, previous)


def contents(folder):
    return {str(f.relative_to(folder)): f.read_bytes() for f in folder.rglob("*") if f.is_file()}


@pytest.mark.parametrize("learns", [False, True])
def test_the_exception_carries_the_trials_before_the_one_that_failed(learns, backend):
    model = Counter(learns=learns)
    with pytest.raises(DivergenceError) as caught:
        br.simulate(model.replace(bursts_in=3), Repeat(trials=6), backend=backend, jobs=2)
    kept, whole = caught.value.recording, br.simulate(model, Repeat(trials=3), backend=backend)
    assert kept.metadata["partial"] == {"finished": 3, "planned": 6}
    assert "partial: 3 of its 6 trials" in br.analysis.analyze(kept).warnings[0]
    assert "partial" not in whole.metadata and len(whole.spikes) > 50
    for table in ("spikes", "trials", "states"):
        pd.testing.assert_frame_equal(getattr(kept, table), getattr(whole, table))
    with pytest.raises(DivergenceError) as caught:
        br.simulate(model.replace(bursts_in=0), Repeat(trials=6), backend=backend)
    assert not hasattr(caught.value, "recording")


def test_a_session_goes_on_from_its_partial_recording():
    model = Counter(learns=True)
    with pytest.raises(DivergenceError) as caught:
        br.simulate(model.replace(bursts_in=3), Repeat(trials=6))
    rest = br.simulate(model, Repeat(trials=3), start=caught.value.recording)
    whole = br.simulate(model, Repeat(trials=6))
    np.testing.assert_allclose(
        rest.spikes["time"] + 0.15, whole.spikes.query("time >= 0.15")["time"]
    )
    assert rest.states["value"].iloc[-1] == pytest.approx(0.3)


def test_an_exception_that_leaves_a_stepper_carries_its_trials():
    with (
        pytest.raises(KeyboardInterrupt) as caught,
        br.Stepper(Counter(), Repeat(trials=4)) as live,
    ):
        for trial in live:
            if trial.number == 2:
                raise KeyboardInterrupt
    assert caught.value.recording.metadata["partial"] == {"finished": 2, "planned": 4}


@pytest.mark.parametrize(
    ("flags", "status", "trials"),
    [
        (["--set", "bursts_in=3"], 1, {"recording": 3}),
        (["--trouble", "control"], 1, {"recording": 5, "other_recording": 2}),
        (["--trouble", "SIGINT"], 130, {"recording": 5}),
        (["--trouble", "SIGTERM"], 130, {"recording": 5}),
        (["--trouble", "figure"], 1, {"recording": 5}),
    ],
)
def test_a_command_saves_what_finished_beside_a_complete_result(
    flags, status, trials, tmp_path, capsys
):
    out, partial = tmp_path / "out", tmp_path / "out" / "partial"
    assert run(out) == 0
    complete = contents(out)
    capsys.readouterr()
    assert run(out, *flags) == status
    (line,) = capsys.readouterr().err.splitlines()
    assert f"saved as partial in {partial}" in line
    assert {name: data for name, data in contents(out).items() if name in complete} == complete
    assert json.loads((partial / "summary.json").read_text())["partial"] is True
    assert "This result is partial" in (partial / "report.html").read_text()
    assert {f.name: len(br.load(f).trials) for f in partial.iterdir() if f.is_dir()} == trials
    assert run(out) == 0
    assert contents(out) == complete and not partial.exists()


def test_a_users_bug_keeps_its_traceback_and_the_run(tmp_path):
    with pytest.raises(RuntimeError, match="saved as partial"):
        run(tmp_path / "out", "--trouble", "bug")
    assert {file.name for file in (tmp_path / "out").iterdir()} == {".brianreach", "partial"}
    assert "<b>my own" not in (tmp_path / "out/partial/report.html").read_text()
    assert len(br.load(tmp_path / "out/partial").trials) == 5


def test_a_folder_of_the_users_that_is_called_partial_is_left_alone(tmp_path, capsys):
    assert run(tmp_path) == run(tmp_path / "partial", "--seed", "1") == 0
    theirs = contents(tmp_path / "partial")
    assert run(tmp_path) == 0 and run(tmp_path, "--trouble", "control") == 1
    assert "could not be saved" in capsys.readouterr().err
    assert contents(tmp_path / "partial") == theirs


FAILS_IN_ITS_THIRD_TRIAL = """
from brianreach.errors import SimulationError

class Decoder:
    trials = 0
    def fit(self, counts, velocity): pass
    def reset(self): self.trials += 1
    def predict(self, counts):
        if self.trials == 3:
            raise SimulationError("the decoder broke")
        return 0.0, 0.0
"""


def test_the_decoders_that_finished_are_kept(tmp_path):
    (mine := tmp_path / "mine.py").write_text(FAILS_IN_ITS_THIRD_TRIAL)
    decoders = ["--decoder", "population-vector", str(mine), "kalman", "--trials", "4"]
    assert main(["run", "brain-control", *decoders, "--out", str(tmp_path / "out")]) == 1
    partial = tmp_path / "out" / "partial"
    scores = pd.read_csv(partial / "decoders.csv")
    assert scores["decoder"].tolist() == ["population-vector"] and scores.notna().all(axis=None)
    assert br.load(partial / "recording").trials["hit"].mean() == scores["hit_rate"][0]
    assert br.load(partial / "other_recording").trials["hit"].tolist() == [False, False]
    assert "mine.py, kalman" in (partial / "report.html").read_text()


@pytest.fixture
def paper(monkeypatch):
    """A paper of three protocols: the names of those that ran, and of those that are to fail."""
    ran, failing = [], set()

    @dataclass(frozen=True, kw_only=True)
    class First(Counting):
        """A protocol with a figure and claims."""

        paper: ClassVar[str] = "ayaso2002"

        def analyse(self, recording, run):
            ran.append(name := self.command_name())
            if name in failing:
                raise SimulationError("it broke")
            if f"{name} is killed" in failing:
                os._exit(1)
            if f"{name} warns" in failing:
                warnings.warn("mind this", stacklevel=1)
            spikes = len(recording.spikes)
            findings = Findings(name, "A paper", headline=[f"{spikes} spikes."], notes=["A note."])
            for value in (spikes, np.nan, "in words"):
                findings.add_claim(
                    "1", "c", reported="r", measured=value, accepted="a", holds=value == spikes
                )
            findings.add_figure("blank", new_figure()[0], f"Nothing, in {name}.")
            return findings

    kinds = {"first": First, **{n.lower(): type(n, (First,), {}) for n in ("Second", "Third")}}
    for name, kind in kinds.items():
        kind.command_name = classmethod(lambda cls, name=name: name)
    monkeypatch.setattr(catalogue, "names", kinds.keys)
    monkeypatch.setattr(catalogue, "find", kinds.get)
    cloudpickle.register_pickle_by_value(sys.modules[__name__])  # workers cannot import a test
    yield ran, failing
    cloudpickle.unregister_pickle_by_value(sys.modules[__name__])


def reproduce(out, *flags, jobs=1):
    return main(["reproduce", "ayaso2002", "--out", str(out), "--jobs", str(jobs), *flags])


def test_reproduce_resumes_and_ends_as_if_it_had_never_stopped(paper, tmp_path):
    (ran, failing), out = paper, tmp_path / "out"
    assert reproduce(tmp_path / "whole") == 0
    failing.add("third")
    assert reproduce(out) == 1
    assert not (out / "report.html").exists()
    assert "2 of the 3 protocols" in (out / "partial/report.html").read_text()
    assert len(pd.read_csv(out / "partial/claims.csv")) == 6
    assert (out / "partial/second/blank.png").exists()
    ran.clear(), failing.clear()
    assert reproduce(out) == 0 and ran == ["third"]
    assert contents(out) == contents(tmp_path / "whole")


@pytest.mark.slow
def test_reproduce_in_several_processes_gives_the_same_files_and_messages(paper, tmp_path, capfd):
    (ran, failing), out = paper, tmp_path / "out"
    assert reproduce(tmp_path / "alone") == 0
    ran.clear(), failing.update({"first warns", "third"})
    assert reproduce(out, jobs=2) == 1 and not ran
    said = capfd.readouterr().err
    assert "error: it broke. What had finished" in said and "Traceback" not in said
    assert "of the 3 protocols finished" in (out / "partial/report.html").read_text()
    failing.remove("third"), failing.add("second is killed")
    assert reproduce(tmp_path / "killed", jobs=2) == 1
    assert "second did not finish, because its worker was lost" in capfd.readouterr().err
    failing.remove("second is killed")
    assert reproduce(tmp_path / "together", jobs=3) == 0
    assert capfd.readouterr().err.count("brianreach: warning: mind this\n") == 1
    assert reproduce(out, jobs=2) == 0
    assert contents(out) == contents(tmp_path / "together") == contents(tmp_path / "alone")


@pytest.mark.parametrize("change", ["seed", "source", "damage", "loss"])
def test_reproduce_takes_up_nothing_stale_or_damaged(change, paper, tmp_path, monkeypatch):
    ran, failing = paper
    failing.add("third")
    assert reproduce(tmp_path) == 1
    ran.clear(), failing.clear()
    if change == "source":
        monkeypatch.setattr("brianreach.cache.source_digest", lambda *folders: "another")
    elif change == "damage":
        (tmp_path / "partial/second/claims.csv").write_text("edited")
    elif change == "loss":
        (tmp_path / "partial/second/recording/spikes.parquet").unlink()
    assert reproduce(tmp_path, "--seed", str(int(change == "seed"))) == 0
    assert ran == ["first", "second", "third"][change in ("damage", "loss") :]
    assert len(pd.read_csv(tmp_path / "second/claims.csv")) == 3

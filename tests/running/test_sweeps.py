import importlib.util
import itertools
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import psutil
import pytest
from processes import ended_by_ctrl_c

import brianreach as br
from brianreach.cli import main
from brianreach.errors import OutputError, ParameterError
from brianreach.running import catalogue, sweeps, workers


@pytest.fixture(scope="module")
def probe(probe_script):
    return catalogue.find(probe_script)


@pytest.fixture(scope="module")
def expected(probe):
    """Spike counts from plain runs in this process, by rate and seed."""
    return {
        (rate, seed): probe().run({"rate": rate}, seed=seed)[1].summary["spikes"]
        for rate in (20, 50, 80)
        for seed in (0, 1)
    }


def counts(table):
    done = table[table["status"] == "ok"]
    return done.set_index(["r", "seed"])["spikes"].to_dict()


def test_racing_workers_share_one_build_and_give_the_serial_results(
    probe, expected, tmp_path, monkeypatch
):
    monkeypatch.setenv("BRIANREACH_CACHE", str(tmp_path))
    table = br.sweep(probe(), {"r": [20, 50, 80]}, seeds=2, jobs=3)
    assert counts(table) == expected
    assert list(table) == ["r", "seed", "status", "reason", "spikes", "pair_0", "pair_1"]
    assert len([entry for entry in tmp_path.iterdir() if entry.is_dir()]) == 1


def test_a_failed_or_crashed_run_is_a_row_and_the_rest_go_on(probe, expected):
    table = br.sweep(probe(crash_at=30), {"r": [-5, 30, 20]}, jobs=1)
    assert table["status"].tolist() == ["failed", "failed", "ok"]
    assert "from 0 to 500" in table["reason"][0]
    assert "worker was lost" in table["reason"][1]
    assert counts(table) == {(20, 0): expected[20, 0]}


def test_ctrl_c_ends_a_sweep_and_its_worker(probe, tmp_path, wait_until):
    (tmp_path / "stall").touch()
    log = tmp_path / "50-0"
    with ended_by_ctrl_c(lambda: wait_until(lambda: log.exists() and log.read_text())):
        br.sweep(probe(log=str(tmp_path), stall_at=50), {"r": [50]}, jobs=1)
    assert not psutil.pid_exists(int(log.read_text()))


def test_a_killed_sweep_resumes_without_redoing_anything(
    probe_script, expected, tmp_path, wait_until
):
    out, stall = tmp_path / "out", tmp_path / "stall"
    stall.touch()
    arguments = ["sweep", probe_script, "--grid", "r=20,50,80", "--jobs", "1", "--out", str(out)]
    arguments += ["--log", str(tmp_path), "--stall-at", "80"]
    command = [sys.executable, "-m", "brianreach", *arguments]
    with subprocess.Popen(command, start_new_session=True) as process:
        try:
            wait_until(lambda: len(list(out.glob("runs/*.json"))) == 2)
        finally:
            os.killpg(process.pid, signal.SIGKILL)
    stall.unlink()
    assert main(arguments) == 0
    assert counts(pd.read_csv(out / "sweep.csv")) == {
        k: n for k, n in expected.items() if k[1] == 0
    }
    assert [len((tmp_path / name).read_text().split()) for name in ("20-0", "50-0")] == [1, 1]


def test_a_cluster_that_loses_a_worker_loses_no_run(probe, expected, tmp_path, wait_until):
    distributed = pytest.importorskip("distributed")
    stall, stalled = tmp_path / "stall", tmp_path / "50-0"
    stall.touch()
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        ThreadPoolExecutor(1) as thread,
    ):
        protocol, grid = probe(log=str(tmp_path), stall_at=50), {"r": [20, 50, 80]}
        running = thread.submit(
            br.sweep, protocol, grid, seeds=2, scheduler=cluster.scheduler_address
        )
        try:
            wait_until(lambda: running.done() or (stalled.exists() and stalled.read_text()))
            victim = int(stalled.read_text())
            os.kill(victim, signal.SIGKILL)
        finally:
            stall.unlink()
        table = running.result(timeout=120)
    assert counts(table) == expected
    assert int(stalled.read_text().split()[-1]) != victim


SCRIPT = """
from __future__ import annotations
from dataclasses import dataclass
import brianreach as br
import beside_model

@dataclass(frozen=True, kw_only=True)
class Mine(br.Protocol):
    "Count spikes."
    task: beside_model.Listen = br.parameter(beside_model.Listen(), "the task")
    fail: bool = br.parameter(False, "whether to raise")

    def setup(self):
        return beside_model.Clicks(), self.task

    def analyse(self, recording, run):
        from beside_late.numbers import ANSWER
        if self.fail:
            raise RuntimeError("my own words")
        summary = {"spikes": len(recording.spikes), "answer": ANSWER}
        return br.analysis.Findings("Mine", summary=summary)
"""


class Unloadable:
    def __reduce__(self):
        return importlib.import_module, ("a_package_that_workers_lack",)


def test_a_script_sweeps_on_a_cluster_that_cannot_import_it(
    probe_script, expected, tmp_path, monkeypatch
):
    distributed = pytest.importorskip("distributed")
    lab, out = tmp_path / "lab", tmp_path / "out"
    (lab / "beside_late").mkdir(parents=True)
    (lab / "mine.py").write_text(SCRIPT)
    shutil.copy(probe_script, lab / "beside_model.py")
    with (
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        assert client.submit(importlib.util.find_spec, "beside_model").result() is None
        monkeypatch.setattr(sys, "path", sys.path.copy())
        for answer in (42, 43):  # the worker must not keep the first sweep's code
            (lab / "beside_late" / "numbers.py").write_text(f"ANSWER = {answer}")
            folder = out / str(answer)
            flags = ["--grid", "r=20", "fail=no,yes", "--scheduler", cluster.scheduler_address]
            assert main(["sweep", str(lab / "mine.py"), *flags, "--out", str(folder)]) == 0
            table = pd.read_csv(folder / "sweep.csv")
            assert counts(table) == {(20, 0): expected[20, 0]} and table["answer"][0] == answer
            assert table["reason"][1] == "RuntimeError: my own words"
        with workers.pool(None, client) as run_all:
            ((_, error),) = run_all({0: Unloadable()})
        assert "No module named 'a_package_that_workers_lack'" in workers.reason(error)


def test_a_wrong_sweep_is_refused_before_it_starts(probe, tmp_path):
    with pytest.raises(ParameterError, match="did you mean 'rate'"):
        br.sweep(probe(), {"rat": [1]})
    with pytest.raises(ParameterError, match="r is given twice"):
        br.sweep(probe(), {"r": [1]}, settings={"rate": 2})
    with pytest.raises(ParameterError, match="1 to 1,000,000 runs"):
        br.sweep(probe(), {"r": range(10**4), "duration": range(10**4)})
    (tmp_path / "thesis.txt").write_text("mine")
    with pytest.raises(OutputError, match="will not be overwritten"):
        br.sweep(probe(), out=tmp_path)


def test_a_million_runs_start_without_each_being_made_first(probe, tmp_path, monkeypatch, capsys):
    made, make = [], sweeps.Point.__init__
    monkeypatch.setattr(sweeps.Point, "__init__", lambda *a, **k: made.append(1) or make(*a, **k))

    def stop(store, point, outcome, save=sweeps._Store.save):
        save(store, point, outcome)
        raise KeyboardInterrupt

    monkeypatch.setattr(sweeps._Store, "save", stop)
    for done in (0, 1):
        with pytest.raises(KeyboardInterrupt):
            br.sweep(probe(), {"r": range(1000)}, seeds=1000, jobs=1, out=tmp_path)
        assert f" {done}/1000000 " in capsys.readouterr().err
    assert len(made) < 20
    with pytest.raises(ParameterError, match="r alone has more"):
        br.sweep(probe(), {"r": itertools.count()})


def test_a_file_named_in_the_grid_is_run_again_once_it_changes(probe, tmp_path):
    class Reads(probe):
        def files(self):
            return [Path(self.log, "input")] if self.log else []

    for content, runs in (("a", 1), ("a", 1), ("b", 2)):
        (tmp_path / "input").write_text(content)
        br.sweep(Reads(), {"log": [str(tmp_path)]}, jobs=1, out=tmp_path / "out")
        assert len((tmp_path / "50-0").read_text().split()) == runs

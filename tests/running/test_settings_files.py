"""A settings file stands for a command line, and each result holds the one that repeats it."""

import json
import shutil
import subprocess
import sys
import tomllib
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from planted_designs import planted_design
from small_models import Repeat

import brianreach as br
from brianreach.cli import main
from brianreach.running import catalogue, probe_flags, terminal
from brianreach.running.settings_files import reading, writing


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def parsed(text, *typed, kind=None):
    """The protocol, the settings and the other options that a file gives."""
    Path("s.toml").write_text(text, "utf-8")
    _, name, flags = reading.command_line("s.toml")
    kind = kind or catalogue.find(name)
    parser = kind.parser()
    parser.add_seed(), parser.add_backend(), probe_flags.add_to(parser)
    found = parser.parse([flags, *typed])
    options = {"seed": terminal.seed_of(found)} | probe_flags.given(found)
    return kind(**terminal.from_flags(kind, found)), terminal.assignments(found.set), options


@pytest.mark.filterwarnings("ignore:the spikes of clicks reach no other cell")
def test_a_run_is_repeated_from_another_folder(probe_script, monkeypatch):
    shutil.copy(probe_script, "my probe.py")
    flags = ["--duration", "0.2", "--set", "r=80", "--seed", "7", "--jobs", "1"]
    flags += ["--silence", "clicks", "0.05", "0.1", "cells=0-9,20"]
    assert main(["run", "my probe.py", *flags, "--out", "first"]) == 0
    monkeypatch.chdir(Path("first"))
    assert main(["run", "settings.toml", "--out", "../again"]) == 0
    first, again = br.load("recording"), br.load("../again/recording")
    pd.testing.assert_frame_equal(first.spikes, again.spikes)
    assert again.metadata["model"]["parameters"]["rate"] == 80 and again.metadata["seed"] == 7
    assert Path("../again/settings.toml").read_text() == Path("settings.toml").read_text()
    assert len(br.repeat("recording").spikes) == len(first.spikes)


def test_a_file_by_hand_and_the_flags_that_overrule_it():
    text = """
        protocol = "center-out"
        seed = 3
        stimulate = ["motor 0.1 0.3 rate=50", "area5 0.2"]
        [flags]
        model = "lifelike"
        load = [-1, 0.5]
        sample-interval = 0.01
        [settings]
        cells = 300
        go_gain = 9
        recorded = ["motor", "area5"]
        tuning.median_rate = 10
        [record]
        "motor.v" = [0, 1]
    """
    typed = ["--set", "go_gain=7", "--model", "cortex", "--silence", "motor", "0", "cells=4"]
    protocol, changes, options = parsed(text, *typed)
    assert protocol == br.protocols.CenterOutProtocol(model="cortex", load=(-1, 0.5))
    wanted = {"cells": "300", "go_gain": "7", "recorded": "motor,area5"}
    assert changes == wanted | {"tuning.median_rate": "10"}
    assert options == {
        "seed": 3,
        "sample_interval": 0.01,
        "record": {"motor.v": (0, 1)},
        "interventions": (
            br.Silence("motor", cells=[4]),
            br.Stimulate("motor", start=0.1, stop=0.3, rate=50),
            br.Stimulate("area5", start=0.2),
        ),
    }


@pytest.mark.parametrize("name", catalogue.names())
def test_the_file_of_each_protocol_gives_it_back(name):
    protocol = catalogue.find(name)()
    assert parsed(writing.of_protocol(protocol, {}, seed=4)) == (protocol, {}, {"seed": 4})


@dataclass(frozen=True, kw_only=True)
class Flagged(br.Protocol):
    """It has a flag of each kind, some with the names of ours."""

    label: str = br.parameter("", "any text")
    offset: tuple[float, float] = br.parameter((0.0, 0.0), "a pair")
    record: tuple[int, ...] = br.parameter((1,), "a list")
    no_load: bool = br.parameter(True, "a switch")
    limit: float | None = br.parameter(1.0, "a number, or none")

    def setup(self):
        return None, Repeat()

    def analyze(self, recording, run):
        return "spelt with a z"


NUMBERS = st.floats(allow_nan=False, allow_infinity=False)


def test_any_flags_survive_the_file(monkeypatch):
    monkeypatch.setattr(writing, "_name_of", lambda kind: "flagged")

    @settings(max_examples=60, derandomize=True, deadline=None)
    @given(
        st.text().filter(lambda text: text != "--"),  # which argparse drops
        st.tuples(NUMBERS, NUMBERS),
        st.lists(st.integers(-99, 99)),
        st.booleans(),
        st.none() | NUMBERS,
    )
    def check(label, offset, record, no_load, limit):
        protocol = Flagged(label=label, offset=offset, record=record, no_load=no_load, limit=limit)
        assert parsed(writing.of_protocol(protocol, {}), kind=Flagged)[0] == protocol

    check()


def test_a_protocol_may_spell_its_method_with_a_z():
    assert Flagged().analyse(None, None) == "spelt with a z"


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({"motor_weights": pd.DataFrame({"baseline": [1.0]})}, {}),
        ({}, {"interventions": [br.Silence("motor", cells=[True, False])]}),
        ({}, {"seeds": [3, 5]}),
    ],
)
def test_what_only_python_can_give_is_not_left_out_in_silence(changes, options):
    text = writing.of_protocol(br.protocols.CenterOutProtocol(), changes, **options)
    assert tomllib.loads(text) == {} and "can be given only in Python" in text


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "must name the protocol"),
        ('[flags]\nprotocol = "priming"', "above any [table]"),
        ('protocol = "s.toml"', "must name the protocol"),
        ("protocol = priming", "straight quotes"),
        ('command = "rum"', "did you mean 'run'"),
        ('protocol = "vite-reach"\n[flags]\ntraget = 1', "did you mean 'target'"),
        ('protocol = "vite-reach"\n[flags]\neta = 1', "go under [settings]"),
        ('protocol = "vite-reach"\n[setings]\neta = 1', "there is no flag 'setings'"),
        ('protocol = "vite-reach"\nseed = 1\n[flags]\nseed = 2', "gives seed twice"),
        ('protocol = "vite-reach"\nseed = 2020-01-01', "takes a number, text"),
        ('protocol = "vite-reach"\ngo = true', "must be a number"),
        ('protocol = "vite-reach"\nfigures = "eps"', "--figures cannot be 'eps'"),
        ('protocol = "center-out"\nload = [1, "--out"]', "cannot be a value of load"),
        ('protocol = "loaded-reach"\ncontrols = "no"', "must be true or false"),
    ],
)
def test_a_bad_file_gets_one_line(text, said, capsys):
    Path("s.toml").write_text(text)
    assert main(["run", "s.toml"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert said in line and not Path("results").exists()


def test_a_sweep_is_repeated_and_resumes(probe_script, capsys):
    flags = ["--grid", "r=20,40", "--grid", "duration=0.1", "--seeds", "2", "--jobs", "1"]
    assert main(["sweep", probe_script, *flags, "--out", "swept", "--figures", "svg"]) == 0
    first = Path("swept/sweep.csv").read_text()
    assert "<text" in Path("swept/sweep.svg").read_text()
    assert main(["run", "swept/settings.toml", "--out", "swept", "--jobs", "1"]) == 0
    said = capsys.readouterr()
    assert "4 of 4 runs are done" in said.err and said.out.count("Its rate was fitted.") == 2
    assert Path("swept/sweep.csv").read_text() == first


def test_a_comparison_is_repeated_with_each_recordings_own_flags(monkeypatch):
    recording = planted_design(units=12, repeats=3).recording
    recording.save("one"), recording.save("two")
    flags = ["--resamples", "0", "--keep-units", "unit!=0", "--for", "two"]
    assert main(["compare", "one", "two", *flags, "--keep-units", "unit!=1", "--out", "a"]) == 0
    monkeypatch.chdir("a")
    assert main(["run", "settings.toml", "--out", "../b"]) == 0
    for name in ("summary.json", "settings.toml"):
        assert Path("../b", name).read_text() == Path(name).read_text()
    assert tomllib.loads(Path("settings.toml").read_text())["for"] == {
        "two": {"keep_units": ["unit!=1"]}
    }
    assert json.loads(Path("summary.json").read_text())


def test_writing_the_file_of_an_analysis_does_not_import_brian2():
    code = "import sys, brianreach.running.settings_files.commands; print('brian2' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"

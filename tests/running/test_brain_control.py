"""A cursor under the control of a decoder."""

import json

import numpy as np
import pandas as pd
import pytest
from processes import networks

import brianreach as br
from brianreach import analysis
from brianreach.cli import main
from brianreach.errors import ParameterError
from brianreach.protocols import DecoderBias, DecoderBins
from brianreach.running.brain.control import Rig
from brianreach.running.brain.cursor import Cursor
from brianreach.running.brain.implant import Implant
from brianreach.running.brain.settings import subject

BRIEF = br.BrainControl(trials=3, calibration_trials=8, limit=1.5)


class Scripted:
    """Gives the same velocity whatever it is shown, and keeps what it was shown."""

    def __init__(self, velocity=(0, 0), fail_in=None):
        self.velocity, self.fail_in, self.trials = velocity, fail_in, []

    def fit(self, *arguments):
        self.fitted = arguments

    def reset(self):
        self.trials.append([])

    def predict(self, *arguments):
        if len(self.trials) == self.fail_in:
            raise OSError("the user's own")
        self.trials[-1].append(arguments)
        return self.velocity


@pytest.fixture(scope="module")
def rig():
    return Rig(BRIEF, subject(), 0)


def test_a_decoder_steers_the_cursor_into_the_targets(rig):
    recording = rig.control(analysis.KalmanDecoder())
    trials = recording.trials
    assert trials["hit"].all() and len(recording.units) == 100
    assert analysis.reach_accuracy(recording)["inside_target"].all()
    held = trials["stop"] - trials["go"] - trials["time_to_target"]
    assert held.between(0.3 - 1e-9, 0.33).all()


def test_one_that_returns_zero_hits_nothing_and_is_given_counts_alone(rig):
    recording = rig.control(decoder := Scripted())
    assert not recording.trials["hit"].any() and recording.trials["time_to_target"].isna().all()
    assert [array.shape for array in decoder.fitted] == [(8 * 70, 100), (8 * 70, 2)]
    given = np.array(decoder.trials[0])
    assert given.shape[1:] == (1, 100) and given.dtype.kind == "i"
    first = recording.spikes[recording.spikes["time"] < 0.02 * len(given) - 1e-9]
    assert (
        given.sum(axis=(0, 1)).tolist()
        == first["unit"].value_counts().reindex(recording.units["unit"], fill_value=0).tolist()
    )


def test_latency_delays_the_cursor():
    recording = br.brain_control(
        Scripted((0.1, 0)), trials=1, calibration_trials=8, latency=0.05, limit=0.5
    )
    path = recording.kinematics
    np.testing.assert_allclose(path["x"], 0.1 * np.maximum(path["time"] - 0.15, 0), atol=1e-9)


def test_the_users_errors_are_theirs_and_finished_trials_survive(rig):
    with pytest.raises(OSError, match="user's own") as caught:
        rig.control(Scripted(fail_in=2))
    assert caught.traceback[-1].name == "predict" and len(caught.value.recording.trials) == 1
    for velocity, message in (((0, np.nan), "(?i)nan"), ((1, 2, 3), r"shape \(3,\)")):
        with pytest.raises(ParameterError, match=message):
            rig.control(Scripted(velocity))
    assert not networks()


def test_a_hit_needs_a_hold_and_is_timed_from_the_entry_that_held():
    cursor = Cursor(0.06, BRIEF)
    for velocity, duration in ((0, 0.1), (0.1, 0.8), (-0.1, 0.2), (0, 0.19)):
        cursor.move(velocity, duration)
        assert not cursor.hit
    cursor.move(0, 0.02)
    found = cursor.outcome()
    assert found["hit"] and found["time_to_target"] == pytest.approx(0.9, abs=0.003)
    assert found["path_efficiency"] == pytest.approx(0.07 / 0.09, abs=0.01)


def test_units_drop_out_and_drift_over_a_session():
    table = pd.DataFrame(
        {"population": "motor", "motor_gain": [1] * 20 + [9] * 80, "motor_axis_deg": 0.0}
    )
    counts = np.arange(100) + 1

    def last(**settings):
        implant = Implant(table, br.BrainControl(units=40, **settings), np.random.default_rng(0))
        assert implant.units.min() >= 20 and (implant.read(counts, -1) == implant.units + 1).all()
        return implant.read(counts, 39), implant.units + 1

    assert (last(dropout=0.25)[0] == 0).sum() == 10
    now, before = last(drift=0.5)
    assert (now != before).sum() == 20 and len(set(now)) == 40
    with pytest.raises(ParameterError, match="needs 90 units, and 80"):
        Implant(table, br.BrainControl(units=90), np.random.default_rng(0))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_each_shipped_decoder_hits_its_targets_and_needs_vision(seed):
    def mean_time(trials):
        return trials["time_to_target"].fillna(3).mean()

    seeing, blind = (Rig(br.BrainControl(vision=sees), subject(), seed) for sees in (True, False))
    for name in ("population-vector", "optimal-linear", "kalman"):
        trials, without = (
            rig.control(analysis.load_decoder(name)).trials for rig in (seeing, blind)
        )
        print(
            name,
            (trials["time_to_target"] < 1.2).mean(),
            [(t["hit"].mean(), round(mean_time(t), 2)) for t in (trials, without)],
        )
        assert trials["hit"].mean() >= 0.9 and mean_time(trials) < 1.2
        assert without["hit"].mean() < trials["hit"].mean() and mean_time(without) > mean_time(
            trials
        )


@pytest.mark.slow
@pytest.mark.parametrize("protocol", [DecoderBias, DecoderBins])
def test_the_two_findings_hold(protocol):
    _, findings = protocol().run()
    print(findings.headline)
    assert [claim.verdict for claim in findings.claims] == ["holds"] * 2


@pytest.mark.slow
def test_a_users_file_runs_and_sweeps_and_is_not_answered_from_an_earlier_sweep(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    flags = ["brain-control", "--decoder", "mine.py", "--trials", "4", "--out"]
    rates = []
    for gain in (1, 0):
        (tmp_path / "mine.py").write_text(
            "from brianreach.analysis import KalmanDecoder\n"
            "class Mine(KalmanDecoder):\n"
            f"    def predict(self, counts): return {gain} * super().predict(counts)\n"
        )
        assert main(["sweep", *flags, "swept", "--grid", "units=150"]) == 0
        rates += pd.read_csv("swept/sweep.csv")["hit_rate"].tolist()
    assert rates == [1, 0]
    assert main(["run", *flags, "ran"]) == 0
    assert json.loads((tmp_path / "ran" / "summary.json").read_text())["path_efficiency"] is None

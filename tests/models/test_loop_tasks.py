"""Tasks of a user's own, written as cues or as columns."""

from dataclasses import dataclass

import numpy as np
import pytest

import brianreach as br
from brianreach import Trial, analysis
from brianreach.errors import ParameterError
from brianreach.tasks import CenterOut, Cue, Field, Force, Go, Reaches, ReachTask, Target

SMALL = br.models.SpikingCortex().replace(cells=200, integrator_cells=300)


@dataclass(frozen=True, kw_only=True)
class Told(ReachTask):
    told: object = ()
    center: tuple[float, float] = (0.0, 0.4)

    def trials(self):
        return [Trial(1.2)] * 2

    def cues(self, trial):
        return self.told


def test_cues_act_at_their_times_in_any_order_and_fill_in_the_trials_table():
    cues = [
        *(Force(0, 0, at=0.5), Force(1, -2, at=0.4), Field(5, at=0.8), Go(at=0.1)),
        *(Target(0.1, 0.3, at=0.3), Target(0.15, 0.35, at=0.05)),
    ]
    record = ["arm.force_y", "arm.load_curl", "target.x"]
    recording = br.simulate(SMALL, Told(told=cues, center=(0.1, 0.35)), record=record)
    time, signals = (recording.signals["time"] % 1.2).round(6), recording.signals
    assert (signals["arm.force_y_0"] == -2 * time.between(0.4, 0.5, "left")).all()
    assert (signals["arm.load_curl_0"] == 5 * (time >= 0.8)).all()
    shown = 0.05 / SMALL.position_range * time.between(0.05, 0.3, "left")
    np.testing.assert_allclose(signals["target.x_0"], shown, atol=1e-6)
    columns = ["target_on", "go", "direction_deg", "target_x", "target_y"]
    assert recording.trials[columns].iloc[1].tolist() == [1.25, 1.3, 270, 0.1, 0.3]
    assert analysis.reach_accuracy(recording)["inside_target"].all()


def test_a_task_of_any_class_that_a_model_lists_is_read_from_its_columns():
    @dataclass(frozen=True, kw_only=True)
    class Plain(br.Task):
        def trials(self):
            goal = {"target_x": -0.03, "target_y": 0.44}
            return [Trial(1, goal, {"go": 0.1}), Trial(1, goal, {"go": np.nan})]

    with pytest.raises(ParameterError, match="make it a subclass of .*ReachTask"):
        br.simulate(SMALL, Plain())

    class Mine(br.models.SpikingCortex):
        tasks = (Plain,)

    recording = br.simulate(Mine(**SMALL.changed()), Plain())
    ends = recording.kinematics.groupby("trial")[["x", "y"]].last()
    np.testing.assert_allclose(ends, [[-0.03, 0.44], [0, 0.4]], atol=0.006)


def test_listed_targets_are_reached_at_each_speed_in_rounds_of_a_seeded_order():
    task = Reaches(targets=np.array([[0.03, 0.4], [-0.05, 0.46]]), go_strengths=[0.5, 1], repeats=3)
    recording = br.simulate(SMALL, task)
    trials = recording.trials.merge(analysis.reach_accuracy(recording))
    rounds = (trials["target"] + 4 * trials["go_strength"]).to_numpy().reshape(3, 4)
    assert (np.sort(rounds) == [2, 3, 4, 5]).all() and len(np.unique(rounds, axis=0)) > 1
    assert task.trials() == task.trials() != task.replace(seed=1).trials()
    assert trials["inside_target"].all()
    speeds = trials.pivot_table("peak_speed", "target", "go_strength")
    assert (speeds[0.5] < 0.8 * speeds[1]).all() and (speeds.loc[0] < 0.6 * speeds.loc[1]).all()
    assert br.repeat(recording).spikes.equals(recording.spikes)


@dataclass(frozen=True)
class Flash(Cue):
    brightness: float


def test_a_new_kind_of_cue_needs_a_part_that_hears_it():
    heard = []

    class Eye(br.models.Part):
        def add_to(self, loop, rng):
            loop.on(Flash, lambda trial, cue: heard.append(cue))

    task = Told(told=[Target(0, 0.45), Go(), Flash(3, at=0.2)])
    with pytest.raises(ParameterError, match="no part of this loop hears a Flash"):
        br.describe(SMALL, task)
    br.describe(SMALL.replace(extra_parts=[Eye()]), task)
    assert heard == [Flash(3, at=0.2)] * 2


def test_likely_slips_are_refused_or_warned_of():
    class Pushed(CenterOut):
        def cues(self, trial):
            return [*super().cues(trial), Force(1, 0)]

    for make, message in {
        lambda: br.describe(br.models.EncodingModel(), Pushed()): "these models can: .*Cortex",
        lambda: br.describe(SMALL, Told(told=None)): "Told.cues must return a list of Cues",
        lambda: Target(0.1, np.nan): "y of a Target cue must be a number",
        lambda: Go(at=-1): "at of a Go cue",
        lambda: Reaches(targets=(0.1, 0.4)): "needs 2 values",
        lambda: Reaches(targets=()): "1 to 1,000,000 trials",
    }.items():
        with pytest.raises(ParameterError, match=message):
            make()
    with pytest.warns(UserWarning, match="Go cue at 300 s never comes"):
        br.describe(SMALL, Told(told=[Target(0, 0.45), Go(at=300)]))
    with pytest.warns(UserWarning, match="no trial has a Go cue"):
        br.describe(SMALL, Told(told=[Target(0, 0.45)]))
    with (
        pytest.warns(UserWarning, match="0.35 m away"),
        pytest.raises(ParameterError, match="reach"),
    ):
        br.describe(SMALL, Told(told=[Target(0, 0.75), Go()]))

"""A network run a little at a time, and Python called from inside a compiled one."""

import signal

import brian2 as b2
import numpy as np
import pandas as pd
import pytest
from processes import ended_by_ctrl_c, networks
from small_models import Repeat, model_of

import brianreach as br
from brianreach.errors import DataError, ParameterError, SimulationError

TASK = Repeat(trials=3, duration=0.02)


@model_of
def driven(model, trials, rng):
    cells = b2.NeuronGroup(
        30,
        "rate : Hz\ndx/dt = u/second : 1\nu : 1",
        threshold="rand() < rate*dt",
        method="euler",
        name="cells",
    )
    cells.rate = 300 * b2.Hz
    for trial in trials:
        trial.events |= {"early": 0.002, "late": 0.015}
    population = br.Population("cells", cells, cells=range(5, 30))
    signals, inputs = {"x": br.Trace(cells, "x")}, {"speed": (cells, "u")}
    return br.Experiment([cells], trials, [population], signals=signals, inputs=inputs)


def with_limb(mechanics):
    @model_of
    def model(model, trials, rng):
        limb = br.limbs.PythonLimb(mechanics, ["push : 1"], ["x : 1"], step=1e-3)
        cell = b2.NeuronGroup(1, "dy/dt = (1 - seen - y)/(4*ms) : 1\nseen : 1", method="euler")
        loop = b2.Synapses(
            cell, limb.body, "push_post = y_pre : 1 (summed)\nseen_pre = x_post : 1 (summed)"
        )
        loop.connect()
        return br.Experiment(
            [limb, cell, loop], trials, kinematics={"position": br.Trace(limb.body, "x")}
        )

    return model


class Slider:
    def __init__(self, fail_at=None):
        self.steps, self.fail_at = 0, fail_at

    def reset(self, state):
        self.x = state["x"]

    def step(self, dt, inputs):
        self.steps += 1
        if self.steps == self.fail_at:
            raise KeyError("the user's own")
        self.x += 100 * dt * inputs["push"] + 1e-3 * np.random.rand()
        return {"x": self.x}


@pytest.mark.parametrize("interval", [1e-4, 0.0007, 0.02, 5])
def test_stepping_gives_what_simulate_gives(backend, interval):
    expected, counted = br.simulate(driven, TASK, seed=2, backend=backend), 0
    with br.Stepper(driven, TASK, seed=2, backend=backend) as live:
        for trial in live:
            while not trial.done:
                counted += trial.step(interval).counts
                np.random.rand()  # the caller's own draws change nothing
    for table in ("spikes", "signals", "trials"):
        pd.testing.assert_frame_equal(getattr(live.recording(), table), getattr(expected, table))
    assert counted.tolist() == np.bincount(expected.spikes["unit"], minlength=25).tolist()


def test_inputs_act_at_once_and_a_trial_may_be_stopped(backend):
    with br.Stepper(driven, TASK, backend=backend) as live:
        for trial in live:
            trial.step(0.002, speed=2.0)
            seen = trial.step(0.0031, {"cells.u": -1})
            assert (seen.time, seen.signals["x"]) == pytest.approx((0.0051, 0.004 - 0.003))
            assert trial.step(0.0002, rate=0).counts.sum() == 0
            if trial.number == 1:
                trial.notes["stopped"] = True
                trial.stop()
    trials = (recording := live.recording()).trials
    assert trials["stop"].tolist() == [0.02, 0.026, 0.046]
    assert trials["early"].tolist() == [0.002, 0.022, 0.028]
    assert (
        trials["late"].isna().tolist() == trials["stopped"].notna().tolist() == [False, True, False]
    )
    assert (recording.signals["trial"] == recording.trial_at(recording.signals["time"])).all()
    with pytest.raises(DataError, match="steered"):
        br.repeat(recording)


def test_wrong_inputs_are_named():
    with br.Stepper(driven, TASK) as live:
        trial = next(live)
        for arguments, message in (
            ({"sped": 1}, "did you mean 'speed'"),
            ({"speed": np.nan}, "speed is NaN"),
            ({"speed": [1, 2]}, "1 or 30 values"),
        ):
            with pytest.raises(ParameterError, match=message):
                trial.step(0.001, **arguments)
        with pytest.raises(ParameterError, match="whole number"):
            trial.step(0.00015)
    assert not networks()


def test_two_steppers_run_at_once(backend):
    with (
        br.Stepper(driven, TASK, backend=backend) as one,
        br.Stepper(driven, TASK, backend=backend) as two,
    ):
        for first, other in zip(one, two, strict=True):
            while not first.done:
                assert (first.step(0.004).counts == other.step(0.004).counts).all()


@pytest.mark.parametrize(
    ("sent", "message"),
    [(signal.SIGKILL, "stopped in trial 1"), (signal.SIGSTOP, "hung in trial 1")],
)
def test_a_dead_or_hung_network_is_an_error(sent, message):
    with pytest.raises(SimulationError, match=message), br.Stepper(driven, TASK, timeout=2) as live:
        for trial in live:
            if trial.number == 1:
                networks()[0].send_signal(sent)
            trial.step(0.02)
    assert not networks() and len(live.recording().trials) == 1


def test_ctrl_c_leaves_no_process(wait_until):
    @model_of
    def endless(model, trials, rng):
        return br.Experiment(
            [b2.NeuronGroup(9000, "dx/dt = sin(x + 1)/second : 1", method="euler")], trials
        )

    def under_way():
        return any(network.cpu_times().user > 0.1 for network in networks())

    with ended_by_ctrl_c(lambda: wait_until(under_way)):
        br.simulate(endless, Repeat(trials=4, duration=1e4))
    assert not networks()


def test_a_python_limb_does_the_same_on_both_back_ends(tmp_path):
    compiled, expected = (
        br.simulate(with_limb(Slider()), TASK, backend=b) for b in ("standalone", "runtime")
    )
    assert (
        compiled.metadata["backend"] == "standalone" and expected.kinematics["position"].max() > 0.5
    )
    pd.testing.assert_frame_equal(compiled.kinematics, expected.kinematics, atol=1e-12, rtol=0)
    with pytest.raises(SimulationError, match="plain Python, which a C.. project cannot hold"):
        br.build(with_limb(Slider()), TASK, tmp_path / "project")


def test_the_users_exception_arrives_with_its_traceback(backend):
    with (
        pytest.raises(KeyError, match="user's own") as caught,
        br.Stepper(with_limb(Slider(fail_at=30)), TASK, backend=backend) as live,
    ):
        list(live)
    assert caught.traceback[-1].name == "step"
    assert not networks() and len(live.recording().trials) == 1

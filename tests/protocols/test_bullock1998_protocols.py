"""The experiments of the 1998 paper.

The expected numbers come from a separate integration of the paper's equations, without Brian2.
"""

import json

import numpy as np
import pandas as pd
import pytest
from figure_faults import faults_of
from pytest import approx

import brianreach as br
from brianreach.analysis.reporting.findings import CORRECTED, FAILS, HOLDS
from brianreach.analysis.reporting.wording import headline_text
from brianreach.errors import ParameterError
from brianreach.protocols._shared.bullock1998 import measures
from brianreach.running import catalogue


def run(name, settings=None, **flags):
    return catalogue.find(name)(**flags).run(settings, progress=False)[1]


def verdicts(findings):
    return [claim.verdict for claim in findings.claims]


def claimants(findings):
    return "".join(claim.claimed_by[0] for claim in findings.claims)


def test_figure_3_profiles_and_onsets():
    findings = run("cell-profiles")
    found = findings.summary
    assert found["peak_velocity"] == approx(1.281, rel=0.02)
    assert found["peak_velocity_time"] == approx(0.319, abs=0.01)
    assert found["overshoot"] == approx(0.008, rel=0.02)
    assert found["error_after_1_s"] < 0.0063
    cells = ["ifv_peak", "ifv_peak_time", "ofpv_burst", "ofpv_dip", "ofpv_hold"]
    assert [found[name] for name in cells] == approx([0.303, 0.041, 0.67, 0.45, 0.70], rel=0.05)
    onsets = findings.tables["onsets"]["feedforward"].tolist()
    assert onsets == approx([0, 0.012, 0.023, 0.048, 0.070, 0.119, 0.042], abs=0.0011)
    assert verdicts(findings) == [HOLDS] * 6 + [FAILS] * 3 + [HOLDS, FAILS, FAILS]
    assert claimants(findings) == "p" * 6 + "u" * 6


@pytest.mark.slow
def test_figure_3_as_spikes():
    findings = run("cell-rasters")
    rates = findings.tables["epoch_rates"].set_index("population")
    for epoch, expected in {
        "before": [10, 30, 1, 30, 0, 30],
        "hold": [10, 70, 1, 70, 0, 70],
    }.items():
        poisson_error = np.sqrt((np.array(expected) + 1) / (30 * 0.5))
        assert (np.abs(rates[epoch] - expected) < 4.5 * poisson_error).all()
    assert verdicts(findings) == [HOLDS]


def test_figure_4_priming():
    findings = run("priming")
    assert findings.summary == approx({"primed_dv": 0.5, "drift_while_waiting": 0})
    assert verdicts(findings) == [HOLDS] * 2


@pytest.mark.slow
def test_figure_5_perturbation_as_the_cue():
    findings = run("perturbation-cue")
    means = findings.tables["responses"]["mean_dvv"].tolist()
    assert means[:4] == approx([0.080, 0.023, 0.0044, 0.0005], rel=0.03, abs=1e-4)
    assert means[6] == approx(means[7])
    assert verdicts(findings) == [HOLDS, FAILS]


@pytest.mark.slow
def test_figure_6_deafferentation():
    findings = run("deafferentation")
    assert list(findings.summary.values()) == approx([0.4, 0.432, 0.778, 0.7, 0.004], abs=0.002)
    assert verdicts(findings) == [HOLDS] * 2


@pytest.mark.slow
def test_figure_8_load_sensitivity():
    findings = run("load-sensitivity")
    table = findings.tables["load_sensitivity"]
    assert table["late hold"].tolist() == approx([0.004, -0.001, 0.097, 0.096], abs=0.001)
    assert table["early hold"].tolist() == approx([0.084, -0.050, 0.038, 0.007], abs=0.001)
    assert table["movement"].iloc[-1] == approx(-0.016, abs=0.001)
    assisted = findings.tables["assisting_load"]["early hold"].tolist()
    assert assisted == approx([0.045, 0.003, 0.039, 0.047], abs=0.001)
    assert verdicts(findings) == [FAILS, HOLDS, FAILS] + [FAILS] * 3 + [FAILS, HOLDS, FAILS]
    assert claimants(findings) == "pup" + "u" * 6


@pytest.mark.slow
def test_figure_9_active_and_passive():
    findings = run("active-passive")
    found = list(findings.summary.values())
    assert found[:4] == approx([0.594, 0.502, 0.445, 0.696], abs=0.005)
    assert found[4:7] == approx([-0.496, 0.338, 0.5], abs=0.01)
    assert found[7:] == approx([0, 0.7], abs=0.001)
    assert verdicts(findings) == [HOLDS] * 4


def test_figure_10_obstacle():
    findings = run("yielding-obstacle")
    expected = {"contact_time": 0.29, "yield_time": 0.907, "ofpv_at_contact": 0.72}
    expected |= {"ofpv_at_yield": 1.02, "ppv_error": 0.042, "final_force_without_sfv": 0.217}
    assert {name: findings.summary[name] for name in expected} == approx(expected, abs=0.005)
    assert verdicts(findings) == [HOLDS, FAILS, CORRECTED, HOLDS]
    assert claimants(findings) == "pupp"


@pytest.mark.slow
def test_a_wall_that_never_yields_is_reported_so():
    findings = run("yielding-obstacle", yield_force=10)
    assert np.isnan(findings.summary["yield_time"])
    assert verdicts(findings)[-1] == FAILS
    assert set(claimants(findings)) == {"u"}


@pytest.mark.slow
def test_figure_11_lesion():
    findings = run("pathway-lesion")
    overshoots = [findings.summary[f"{name}_overshoot"] for name in ("intact", "lesioned")]
    assert overshoots == approx([0.007, 0.1], abs=0.001)
    loaded = findings.tables["inertial_loads"]["overshoot"].tolist()
    assert loaded == approx([0.007, 0.012, 0.070, 0.100, 0.167, 0.231], abs=0.001)
    assert verdicts(findings) == [HOLDS, HOLDS, FAILS] + [HOLDS] * 3
    assert claimants(findings) == "upuppp"


@pytest.mark.slow
def test_a_pid_controller_has_one_speed_and_does_not_halt():
    findings = run("pid-comparison")
    pid = findings.tables["reaches"].query("controller == 'PID'")
    assert np.ptp(pid["peak_velocity"]) == 0
    assert findings.summary["pid_halted_at"] == approx(0.7, abs=0.001)
    assert findings.summary["circuit_halted_at"] == approx(0.437, abs=0.001)
    assert verdicts(findings) == [HOLDS, FAILS, HOLDS, FAILS, FAILS]
    assert claimants(findings) == "ppuuu"


def test_the_measures_of_a_minimum_jerk_reach():
    time = np.linspace(0, 1, 1001)
    phase = np.clip(time / 0.5, 0, 1)
    position = 0.7 - 0.4 * phase**3 * (10 - 15 * phase + 6 * phase**2)
    velocity = -0.4 / 0.5 * 30 * (phase * (1 - phase)) ** 2
    columns = {"position": position, "velocity": velocity, "OPV1": position - 0.02, "force": -time}
    found = measures(pd.DataFrame(columns, time), br.tasks.JointReach(start=0.7, target=0.3))
    expected = {
        "peak_velocity": 1.875 * 0.4 / 0.5,
        "peak_acceleration": 10 / 3**0.5 * 0.4 / 0.5**2,
        "movement_time": 0.5 * (1 - 0.05**0.5) ** 0.5,
        "share_before_peak": 0.5,
    }
    expected |= {"overshoot": 0, "opv_overshoot": 0.02, "peak_force": 1, "mean_force": 0.5}
    assert found == approx(expected, abs=0.002)


@pytest.mark.slow
def test_go_scales_speed():
    findings = run("go-scaling")
    peaks = findings.tables["go_scaling"]["peak_velocity"].tolist()
    assert peaks[:4] == approx([0.23, 0.53, 1.01, 1.34], rel=0.02)
    assert verdicts(findings) == [HOLDS, FAILS, FAILS, HOLDS, FAILS]
    assert claimants(findings) == "puupu"


def test_halting_and_restarting():
    findings = run("halt-restart")
    assert list(findings.summary.values()) == approx([0.434 + 0.003, 0.003, 0.7], abs=0.001)
    assert verdicts(findings) == [HOLDS] * 2


def test_claims_fail_when_the_joint_cannot_move():
    assert set(verdicts(run("cell-profiles", {"lesions": "GO"}))) == {FAILS}


class Follower:
    """A limb in Python that follows its first muscle's drive."""

    def reset(self, state):
        self.position = state["position"]

    def step(self, dt, inputs):
        velocity = 5 * (inputs["alpha1"] - self.position)
        self.position += dt * velocity
        return {"position": self.position, "velocity": velocity}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cell-profiles", "pathway-lesion"])
def test_a_limb_in_python_goes_without_the_inertial_loads(name):
    findings = run(name, {"limb": Follower()})
    assert findings.claims and "200" not in "".join(claim.claim for claim in findings.claims)
    with pytest.raises(ParameterError, match="an inertial load"):
        model = br.models.CorticoSpinalCircuit(limb=Follower())
        br.simulate(model, br.tasks.JointReach(inertial_load=1))


@pytest.mark.slow
def test_vite_reach_speaks_of_no_metres_and_its_figure_has_no_fault():
    findings = run("vite-reach")
    assert "metres" not in headline_text(findings) and not faults_of(findings)


def test_vite_reach_from_the_command_line(tmp_path):
    flags = "--start 0.8 --target 0.4 --go 0.6 --load 0.05 --duration 2 --set h=0.05"
    catalogue.find("vite-reach").command([*flags.split(), "--out", str(tmp_path / "out")])
    motion = br.analysis.load(tmp_path / "out" / "recording").kinematics
    assert list(motion) == ["time", "trial", "position", "velocity"]
    assert motion["position"].iloc[0] == 0.8
    slope = pd.Series(np.gradient(motion["position"], motion["time"]))
    assert (slope - motion["velocity"]).abs().max() < 0.01
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["endpoint"] == approx(motion["position"].iloc[1600:].mean())
    reach = br.tasks.JointReach(start=0.8, target=0.4, go=0.6, load=0.05, duration=2)
    direct = br.simulate(br.models.CorticoSpinalCircuit().replace(h=0.05), reach)
    pd.testing.assert_frame_equal(motion, direct.kinematics)


@pytest.mark.slow
def test_a_servo_and_a_wall_agree_between_the_back_ends():
    for name in ("deafferentation", "yielding-obstacle"):
        prepared = catalogue.find(name)().prepare()
        compiled = prepared.simulate()
        stepped = br.simulate(prepared.model, prepared.task, backend="runtime")
        pd.testing.assert_frame_equal(compiled.kinematics, stepped.kinematics, atol=1e-8)
        pd.testing.assert_frame_equal(compiled.signals, stepped.signals, atol=1e-8)

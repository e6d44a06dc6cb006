"""The encoding model fires as eq. 1 says, and its protocols' claims can fail."""

import numpy as np
import pandas as pd
import pytest

import brianreach as br
from brianreach.errors import ParameterError
from brianreach.protocols.cortex_and_muscles import CortexAndMuscles, muscle_activity
from brianreach.protocols.planted_recovery import PlantedRecovery


def test_spike_counts_are_those_of_eq_1(backend):
    task = br.tasks.CenterOut(directions=4, repeats=1, target_on=0.1, go=0.2, duration=1.1)
    recording = br.simulate(br.models.EncodingModel(cells=400), task, seed=3, backend=backend)
    hand, truth = recording.kinematics, recording.units
    velocity = (hand["vx"] + 1j * hand["vy"]).to_numpy()
    ahead = np.interp(
        np.add.outer(hand["time"].to_numpy(), truth["true_lag"].to_numpy()), hand["time"], velocity
    )
    b0, bn, bx, by = (truth[f"true_{name}"].to_numpy() for name in ("b0", "bn", "bx", "by"))
    rates = np.clip(b0 + bn * np.abs(ahead) + bx * ahead.real + by * ahead.imag, 0, None) ** 2
    expected = rates.reshape(44, -1, 400).mean(axis=1) * 0.1
    edges = (np.arange(45) * 0.1 - 1e-9, np.arange(401))
    counts = np.histogram2d(recording.spikes["time"], recording.spikes["unit"], edges)[0]
    assert counts.sum() / expected.sum() == pytest.approx(1, abs=0.02)
    assert ((counts - expected) ** 2).sum() / expected.sum() == pytest.approx(1, abs=0.06)

    ends = hand.groupby("trial").last()
    targets = recording.trials[["target_x", "target_y"]].to_numpy()
    assert np.linalg.norm(ends[["x", "y"]] - targets, axis=1).max() < task.target_radius
    travelled = hand.groupby("trial")[["vx", "vy"]].sum().to_numpy() * 0.002
    np.testing.assert_allclose(travelled, ends[["x", "y"]].to_numpy() - task.center, atol=1e-5)
    assert np.ptp(np.abs(velocity).reshape(4, -1).max(axis=1)) > 0.02


@pytest.mark.parametrize(
    ("task", "message"), [({"load": (1, 0)}, "no arm"), ({"duration": 1.0}, "slowest")]
)
def test_tasks_that_it_cannot_do_are_refused(task, message):
    with pytest.raises(ParameterError, match=message):
        br.simulate(br.models.EncodingModel(), br.tasks.CenterOut(**task))


@pytest.mark.slow
def test_premotor_cells_follow_acceleration_and_speed_depends_on_direction():
    model = br.models.EncodingModel(cells=1, premotor_cells=4000, depth=0, speed_bias=0.25)
    model = model.replace(variability=0, scatter=0, diversity=0, lag_spread=0, nondirectional=3)
    recording = br.simulate(model, br.tasks.CenterOut(directions=2, repeats=1))
    hand = recording.kinematics
    speed = np.hypot(hand["vx"], hand["vy"])
    np.testing.assert_allclose(speed.groupby(hand["trial"]).max(), [0.375, 0.225], rtol=1e-3)
    hand, speed = hand[hand["trial"] == 0], speed[hand["trial"] == 0]
    launch = np.interp(hand["time"] + 0.17, hand["time"], np.gradient(speed).clip(0))
    expected = ((3.5 + 3 * 1.25 * launch / launch.max()) ** 2).reshape(-1, 10).mean(axis=1)
    counts = np.histogram(recording.spikes["time"], np.arange(81) * 0.02 - 1e-9)[0]
    np.testing.assert_allclose(counts / 4000 / 0.02, expected, rtol=0.12)


def test_the_muscles_activity_gives_the_torques_of_lagranges_equations():
    arm, time = br.limbs.Arm(stiffness_scale=4), np.arange(1000) * 1e-3
    joints = np.transpose([0.8 + 0.3 * np.sin(5 * time), 1.5 + 0.4 * np.cos(6 * time)])
    turning, position = np.gradient(joints, time, axis=0), arm.skeleton.hand(joints)
    path = np.hstack([position, np.gradient(position, time, axis=0)])
    hand = pd.DataFrame(path, columns=["x", "y", "vx", "vy"]).assign(time=time, trial=0)
    activations = arm.muscles.activation_for(muscle_activity(arm, hand).iloc[:, 2:])
    forces = arm.muscles.forces(activations, joints + arm.muscles.damping * turning)

    def momentum(nudge):
        return np.einsum("tij,tj->ti", arm.skeleton.inertia(joints + nudge), turning)

    slopes = [((momentum(d) - momentum(-d)) * turning).sum(axis=1) / 4e-6 for d in 1e-6 * np.eye(2)]
    torques = np.gradient(momentum(0), time, axis=0) - np.transpose(slopes)
    np.testing.assert_allclose((-forces @ arm.muscles.moment_arms)[3:-3], torques[3:-3], atol=1e-3)
    with pytest.raises(ParameterError, match="would have to push"):
        muscle_activity(arm, hand.assign(time=time / 50))


def failures(findings, by):
    return [c.figure for c in findings.claims if c.verdict != "holds" and c.claimed_by == by]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_what_was_planted_comes_back_and_the_papers_bound_on_r2_is_too_low(seed):
    findings = PlantedRecovery().run(seed=seed)[1]
    assert len(findings.claims) == 17
    assert failures(findings, "paper") == ["eq. 5"]
    assert failures(findings, "us") == ["Table 2", "eq. 5"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_verdicts_at_the_papers_size(seed):
    findings = CortexAndMuscles().run(seed=seed)[1]
    assert len(findings.claims) == 31
    assert failures(findings, "paper") == ["Table 2", "Fig. 10A"]
    assert [claim.figure for claim in findings.claims if claim.by_chance] == ["Fig. 10A"]
    assert "cancels" in findings.unmeasured["muscles_length_ensemble_r2"]
    ours = ["Fig. 5", "Fig. 15D", "Table 1", "Fig. 5", "Table 2", "eqs. A7-A8", "Discussion"]
    assert failures(findings, "us") == ours


@pytest.mark.slow
def test_a_small_sample_is_not_held_against_the_paper():
    claims = CortexAndMuscles(cells=8, premotor_cells=8, repeats=2).run()[1].claims
    assert {claim.claimed_by for claim in claims} == {"us"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "failing"),
    [
        ({"concentration": 2.0}, {"eqs. A7-A8", "Fig. 14A"}),
        ({"depth": 0.0, "nondirectional": 0.0}, {"Fig. 5", "Fig. 13C", "eq. 5", "Fig. 15C"}),
    ],
)
def test_those_claims_fail_for_other_cells(settings, failing):
    claims = CortexAndMuscles(cells=200).run(settings)[1].claims
    first = {claim.figure: claim.verdict for claim in reversed(claims)}
    assert failing <= {figure for figure, verdict in first.items() if verdict != "holds"}


@pytest.mark.slow
def test_the_claims_fail_for_cells_that_are_hardly_tuned():
    claims = PlantedRecovery().run({"depth": 0.2, "nondirectional": 0.0})[1].claims
    failed = {claim.figure for claim in claims if claim.verdict != "holds"}
    assert {"eq. 3", "eq. 5", "Fig. 5", "Fig. 14A"} <= failed

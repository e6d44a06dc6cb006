"""The coarse-gain model, against closed forms and an independent solution of its equations."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import brianreach as br
from brianreach.analysis.movement.accuracy import reach_accuracy
from brianreach.analysis.reporting.findings import CORRECTED, FAILS
from brianreach.errors import ParameterError
from brianreach.models.ayaso2002 import CoarseGainCortex
from brianreach.protocols.coarse_gain_activity import CoarseGainActivity
from brianreach.protocols.coarse_gain_delay import CoarseGainDelay
from brianreach.protocols.coarse_gain_distance import CoarseGainDistance
from brianreach.protocols.coarse_gain_endpoint import CoarseGainEndpoint
from brianreach.protocols.coarse_gain_fit import CoarseGainFit
from brianreach.protocols.coarse_gain_loop import CoarseGainLoop
from brianreach.protocols.coarse_gain_speed import CoarseGainSpeed
from brianreach.tasks.straight_reaches import StraightReach, StraightReaches

QUIET = CoarseGainCortex(cells_per_unit=0)
START = np.array([0, 0.35])
LENGTH, MASS = 0.3, 0.65
R, D = np.array([[25, 2], [2, 10]]), np.array([[5, 1], [1, 2]])


def hand(q):
    return LENGTH * np.array([np.cos(q[0]) + np.cos(sum(q)), np.sin(q[0]) + np.sin(sum(q))])


def jacobian(q):
    return np.column_stack([hand(q + 1e-20j * e).imag / 1e-20 for e in np.eye(2)])


def joints(point):
    elbow = 2 * np.arccos(np.hypot(*point) / (2 * LENGTH))
    return np.array([np.arctan2(point[1], point[0]) - elbow / 2, elbow])


def solved_path(move, gains, times, exact=False, of_command=False):
    """Fig. 8's loop and section 2's plant, with no networks in between."""
    first, rod = joints(START), MASS * LENGTH**2

    def slopes(t, state):
        command, goal, goal_rate, q, rate = state.reshape(5, 2)
        s = min(t / 0.6, 1)
        error = START + move * (10 * s**3 - 15 * s**4 + 6 * s**5) - hand(command)
        drive = 40 * np.multiply(
            gains, np.linalg.solve(jacobian(command if exact else first), error)
        )
        c, h = np.cos(q[1]), rod / 2 * np.sin(q[1])
        inertia = rod * np.array([[5 / 3 + c, 1 / 3 + c / 2], [1 / 3 + c / 2, 1 / 3]])
        swing = h * np.array([-rate[1] * (2 * rate[0] + rate[1]), rate[0] ** 2])
        torque = R @ (goal - q) + D @ (goal_rate - rate) - swing
        filtered = 900 * (command - goal) - 60 * goal_rate
        return np.r_[drive, goal_rate, filtered, rate, np.linalg.solve(inertia, torque)]

    initial = np.r_[first, first, 0, 0, first, 0, 0]
    solution = solve_ivp(slopes, (0, times[-1]), initial, "LSODA", times, rtol=1e-8, atol=1e-10)
    return hand(solution.y[:2] if of_command else solution.y[6:8]).T


def gap_to_solution(recording, trial, gains, exact=False):
    row = recording.trials.iloc[trial]
    path = recording.kinematics[recording.kinematics.trial == trial]
    move = np.array([row.target_x, row.target_y]) - START
    solved = solved_path(move, gains, path.time.to_numpy() - row.start, exact)
    return np.abs(path[["x", "y"]].to_numpy() - solved).max()


def reaches(*directions, **settings):
    return StraightReaches(reaches=[StraightReach(direction_deg=d, **settings) for d in directions])


def test_the_networks_solve_the_papers_loop(backend):
    task = reaches(45, 225, settle=0.1)
    recording = br.simulate(QUIET.replace(preset="tuned"), task, backend=backend)
    # The hand moves 0.6 mm in a step at its fastest.
    assert gap_to_solution(recording, 0, (1.1, 0.9)) < 8e-4
    assert gap_to_solution(recording, 1, (1.2, 0.83)) < 8e-4
    assert gap_to_solution(recording, 0, (1.6, 0.6)) > 1.6e-3


@pytest.mark.slow
@pytest.mark.parametrize("exact", [False, True])
def test_a_finer_step_closes_the_gap(exact):
    recording = br.simulate(QUIET.replace(step=1e-4, exact_inverse=exact), reaches(135))
    assert gap_to_solution(recording, 0, (1, 1), exact) < 8e-5


def test_unmatched_weights_scale_the_reach():
    peak = QUIET.rule.aligned().max()
    recording = br.simulate(QUIET.replace(c_u=1.05 * peak), reaches(0, settle=3))
    assert reach_accuracy(recording).endpoint_error[0] == pytest.approx(0.2 - 0.2 / 1.05, rel=1e-3)


def test_the_stability_limit_has_its_closed_forms():
    fine = QUIET.replace(step=1e-6)
    for delay in (0.005, 0.02):
        limit = fine.replace(delay=delay).largest_stable_gain(START)
        assert limit == pytest.approx(np.pi / (2 * delay), rel=2e-3)
    # Two equal lags T and an integrator: A = 2 / T, where recurrence lengthens tau to T.
    lag = 0.01 / (1 - fine.rule.on_cosine(fine.rule.recurrent()))
    assert fine.replace(tau=0.01).largest_stable_gain(START) == pytest.approx(2 / lag, rel=2e-3)
    assert QUIET.largest_stable_gain(START, (0, -0.35)) == 0


@pytest.mark.parametrize("settings", [{"delay": 0.0205}, {"tau": 0.01}])
def test_a_reach_settles_below_the_limit_and_rings_above_it(settings):
    model = QUIET.replace(**settings)
    limit = model.largest_stable_gain(START, START + [0.2, 0])
    gains = [StraightReach(loop_gain=share * limit, settle=9.4) for share in (0.95, 1.05)]
    signals = br.simulate(model, StraightReaches(reaches=gains)).signals
    ringing = signals.groupby(signals.time // 1).elbow_command.std().to_numpy().reshape(2, 10)
    below, above = ringing[:, 9] / ringing[:, 2]
    assert below < 0.1 and above > 1


def test_an_unstable_loop_is_announced():
    with pytest.warns(UserWarning, match=r"unstable at a target unless loop_gain \(A\) is under"):
        br.simulate(QUIET.replace(delay=0.04), reaches(0, settle=0))


def test_center_out_holds_until_go_and_yields_to_a_load():
    model, center = CoarseGainCortex(), (0.05, 0.3)
    free = br.simulate(model, br.tasks.CenterOut(center=center, repeats=1))
    held = free.kinematics[free.kinematics.time % 1.6 < 0.6]
    assert np.abs(held[["x", "y"]].to_numpy() - center).max() < 1e-12
    assert free.populations == ["motor"]

    load = np.array([0.2, -0.3])
    loaded = br.simulate(model, br.tasks.CenterOut(center=center, repeats=1, load=load, duration=4))
    targets = loaded.trials[["target_x", "target_y"]].to_numpy()
    ends = loaded.kinematics.groupby("trial")[["x", "y"]].last().to_numpy()
    for target, end in zip(targets, ends, strict=True):
        torque = R @ (joints(end) - joints(target))
        np.testing.assert_allclose(torque, jacobian(joints(end)).T @ load, atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_analysis_finds_the_cells_directions_and_their_lead(seed):
    recording = br.simulate(CoarseGainCortex(), br.tasks.CenterOut(), seed=seed)
    found = br.analysis.cosine_tuning(recording).preferred_direction_deg
    errors = br.analysis.angle_difference(found, recording.units.nominal_direction_deg)
    assert np.median(np.abs(errors)) < 10
    # The muscles' filter delays the hand by 2 / 30 s.
    assert br.analysis.velocity_fit(recording).lag.median() == pytest.approx(2 / 30, abs=0.02)


def test_what_cannot_be_done_is_named():
    with pytest.raises(ParameterError, match=r"the target \(.*\) m is out of reach"):
        br.simulate(QUIET, br.tasks.CenterOut(distance=0.3))
    with pytest.raises(ParameterError, match="cannot do .* these models can: .*VectorArithmetic"):
        br.simulate(QUIET, br.tasks.VectorSum())
    with pytest.raises(ParameterError, match="two different values"):
        CoarseGainLoop(loop_gains=(40, 40)).setup()
    with pytest.raises(ParameterError, match="geometric mean"):
        QUIET.replace(R=(1, 1, 2))


@pytest.mark.parametrize(
    "protocol",
    [
        pytest.param(CoarseGainActivity(), marks=pytest.mark.slow),
        CoarseGainDistance(),
        CoarseGainSpeed(),
        CoarseGainLoop(),
        pytest.param(CoarseGainEndpoint(), marks=pytest.mark.slow),
    ],
    ids=lambda protocol: protocol.command_name(),
)
def test_the_papers_claims_hold_but_for_the_population_vector(protocol):
    claims = protocol.run()[1].claims
    papers = [claim for claim in claims if claim.claimed_by == "paper"]
    assert {c.verdict for c in papers if "population vector" not in c.claim} == {CORRECTED}


@pytest.mark.slow
def test_the_commands_curvature_is_that_of_the_loop_solved_apart():
    findings = CoarseGainSpeed(movement_times=(0.6, 1.2)).run({"preset": "equal"})[1]
    times, deviations = np.linspace(0, 1.2, 241), []
    for turn in np.exp(1j * np.radians(45 * np.arange(8))):
        move = 0.2 * np.array([turn.real, turn.imag])
        path = solved_path(move, (1, 1), times, of_command=True) - START
        deviations.append(np.abs((path @ [1, 1j] / turn).imag).max() / 0.2)
    row = findings.tables["curvature"].iloc[0]
    assert row["command"] == pytest.approx(np.mean(deviations), rel=0.03)
    assert row["command_with_exact_inverse"] < 2e-4


@pytest.mark.slow
def test_measured_preferred_directions_are_nominal_when_the_inverse_is_exact():
    findings = CoarseGainActivity(distance=0.1).run({"exact_inverse": True})[1]
    units = findings.tables["preferred_directions"]
    assert (units["strongest_deg"] == units["nominal_deg"]).all()
    assert findings.summary["tuned_vector_strongest_over_reach_deg"] < 0.1


@pytest.mark.slow
def test_other_flags_make_the_claims_ours():
    assert {c.claimed_by for c in CoarseGainDistance(distance=0.1).run()[1].claims} == {"us"}


@pytest.mark.slow
def test_the_vector_is_nearer_the_command_than_the_hand_that_lags_it():
    findings = CoarseGainActivity().run()[1]
    summary = findings.summary
    assert summary["vector_error_to_command_deg"] == pytest.approx(21, abs=0.5)
    assert summary["vector_error_at_peak_deg"] == pytest.approx(29.9, abs=0.5)
    assert 0.067 < summary["hand_lag"] < 0.09  # the muscles' filter alone delays by 2/30 s
    assert summary["tuned_vector_strongest_over_reach_deg"] == pytest.approx(29.8, abs=0.5)
    assert summary["tuned_vector_strongest_at_peak_deg"] == pytest.approx(45.1, abs=0.5)
    readings = [(claim.claimed_by, claim.verdict) for claim in findings.claims[:3]]
    assert readings == [("paper", FAILS), ("us", CORRECTED), ("us", CORRECTED)]


@pytest.mark.slow
def test_a_still_hand_gives_the_vector_no_angle_and_says_why():
    findings = CoarseGainActivity().run({"A": 0})[1]
    key = "tuned_vector_strongest_at_peak_deg"
    assert np.isnan(findings.summary[key])
    assert (findings.claims[0].measured, findings.claims[0].verdict) == (
        findings.unmeasured[key],
        FAILS,
    )


@pytest.mark.parametrize("loop_gain", [0, 10])
def test_a_still_or_curved_reach_does_not_pass_for_straight(loop_gain):
    _, findings = CoarseGainDistance().run({"A": loop_gain})
    assert findings.claims[0].verdict == FAILS


@pytest.mark.slow
def test_the_fitted_gains_give_the_fitted_straightness():
    _, findings = CoarseGainFit(steps=3).run()
    gains, summary = findings.tables["gains"], findings.summary
    model = QUIET.replace(g_s=gains.shoulder_gain, g_e=gains.elbow_gain)
    worst = reach_accuracy(br.simulate(model, StraightReaches())).path_deviation.max()
    assert worst == pytest.approx(summary["worst_deviation_three_pairs"])
    assert summary["worst_deviation_eight_pairs"] < worst < summary["worst_deviation_unfitted"]


@pytest.mark.slow
def test_the_measured_limit_is_the_predicted_one():
    _, findings = CoarseGainDelay(delays=(0.01,)).run()
    (row,) = findings.tables["largest_stable_gain"].itertuples()
    assert row.measured == pytest.approx(row.predicted, rel=0.01)
    assert findings.claims[0].verdict == CORRECTED


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_thirty_random_sets_of_gains_end_on_every_target(seed):
    pairs = 3 ** np.random.default_rng(seed).uniform(-1, 1, size=(30, 2))
    rings = [StraightReach.ring(joint_gains=pair, settle=4.4) for pair in pairs]
    recording = br.simulate(QUIET, StraightReaches(reaches=sum(rings, ())))
    assert reach_accuracy(recording).endpoint_error.max() < 1e-4

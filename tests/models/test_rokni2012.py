"""The planner, the abstract generator and the full network of Rokni & Sompolinsky 2012."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad_vec

import brianreach as br
from brianreach.analysis import cosine_tuning
from brianreach.analysis.reporting.findings import FAILS
from brianreach.errors import ParameterError
from brianreach.limbs.arm import ACTIVATIONS, Arm
from brianreach.limbs.loads import Load
from brianreach.models.oscillator.abstract import AbstractOscillator
from brianreach.models.oscillator.network import OscillatorCortex
from brianreach.models.oscillator.planner import plan_segments
from brianreach.protocols._shared import rokni2012 as shared
from brianreach.protocols.hidden_oscillator import HiddenOscillator
from brianreach.protocols.integrator_hold import IntegratorHold
from brianreach.protocols.oscillator_bump import OscillatorBump
from brianreach.protocols.oscillator_corrections import OscillatorCorrections
from brianreach.protocols.oscillator_decoding import OscillatorDecoding
from brianreach.protocols.oscillator_movements import OscillatorMovements
from brianreach.protocols.oscillator_reach import OscillatorReach
from brianreach.protocols.oscillator_tuning import OscillatorTuning
from brianreach.protocols.two_thirds_law import TwoThirdsLaw
from brianreach.tasks import planned_movements as do

EIGHT = do.HandEllipse(semi_axes=(0.04, 0.01), tilt_deg=30, overtones=[(0.01, 0, 0, 0.015)])
PATH = do.HandPath(start=(-0.1, 0.4), points=[(-0.05, 0.45), (0, 0.38), (0.04, 0.42)])
LOADED = do.HandReach(
    target=(-0.05, 0.4),
    movement_time=0.4567,
    load=Load(mass=1, viscosity=5, stiffness=40, force=(1, -2), curl=12),
)
VARIED = do.Movements(movements=(EIGHT, PATH, LOADED))


def hand_of(recording):
    return recording.kinematics[["x", "y"]].to_numpy()


@pytest.fixture(scope="module")
def abstract():
    return br.simulate(AbstractOscillator(), VARIED)


@settings(derandomize=True, max_examples=20, deadline=None)
@given(st.integers(0, 2**32), st.integers(0, 4), st.floats(0.05, 3), st.floats(0, 1))
def test_a_segment_changes_by_the_integral_of_eq_2_1(seed, harmonics, duration, share):
    controls = np.random.default_rng(seed).normal(size=(harmonics + 1, 12)).view(complex)
    turns = 2j * np.pi / duration * np.arange(harmonics + 1)
    integral, _ = quad_vec(lambda t: (np.exp(turns * t) @ controls).real, 0, share * duration)
    found = do.Segment.from_controls(duration, controls).change(share * duration)
    np.testing.assert_allclose(found, integral, atol=1e-8)


def test_the_generator_follows_eq_2_3_through_a_sequence(abstract):
    signals, held = shared.moving(abstract, 1, "signals"), Arm().posture(PATH.start)
    outputs = signals[list(ACTIVATIONS)].to_numpy().reshape(3, 300, 6)
    for segment, found in zip(plan_segments(Arm(), PATH), outputs, strict=True):
        np.testing.assert_allclose(found, held + segment.change(np.arange(300) * 1e-3), atol=1e-8)
        held = held + segment.change(0.3)


def test_a_planned_cycle_has_the_harmonics_asked_for(abstract):
    cycle = shared.moving(abstract, 0)[1000:]
    phase = 2 * np.pi * cycle["time"].to_numpy()
    tilted = np.exp(1j * np.pi / 6) * (0.04 * np.cos(phase) + 0.01j * np.sin(phase))
    wanted = tilted + 0.01 * np.cos(2 * phase) + 0.015j * np.sin(2 * phase)
    error = np.fft.fft(cycle["x"] + 1j * cycle["y"] - wanted) / len(phase)
    assert np.abs(error[[1, 2, -1, -2]]).max() < 2e-4


def test_a_planned_path_meets_its_points_and_stops(abstract):
    hand = abstract.kinematics[abstract.kinematics["trial"] == 1]
    at_edges = hand[["x", "y"]].to_numpy()[[100, 400, 700, 1000, -1]]
    np.testing.assert_allclose(at_edges, [PATH.start, *PATH.points, PATH.points[-1]], atol=2e-4)


def test_a_planned_reach_ends_at_rest_under_every_load_at_once(abstract):
    end = abstract.kinematics.iloc[-250:]
    np.testing.assert_allclose(end[["x", "y"]].to_numpy() - LOADED.target, 0, atol=5e-5)


def test_the_network_follows_the_abstract_generator(abstract):
    network = br.simulate(OscillatorCortex(step=1e-4), VARIED)
    for trial in range(3):
        ours, theirs = (
            r.kinematics.loc[r.kinematics["trial"] == trial, ["x", "y"]].to_numpy()
            for r in (network, abstract)
        )
        count = min(len(ours), len(theirs)) - 2
        assert np.abs(ours[2 : count + 2] - theirs[:count]).max() < 1e-3  # it lags by tau_osc


@pytest.mark.parametrize(
    "movement, reason",
    [
        (do.HandReach(target=(0, 0.9)), r"the target \(0, 0.9\) m is out of reach: the arm spans"),
        (do.HandReach(start=(0.7, 0)), r"the start \(0.7, 0\) m is out of reach"),
        (shared.reach(0.11, load=Load(stiffness=120)), "target .* needs a negative force"),
        (shared.reach(0.1, load=Load(brace=True)), "the shoulder is braced"),
        (
            do.HandPath(points=[(0, 0.659), (0.02, 0.659), (0, 0.4)]),
            "a joint would leave its range",
        ),
        (do.HandEllipse(semi_axes=(0.1, 0.3)), "the cycle's point .* is out of reach"),
        (do.HandPath(points=[(0, 0.5), (1, 1)]), r"the point \(1, 1\) m is out of reach"),
    ],
)
def test_impossible_movements_are_refused_with_the_reason(movement, reason):
    with pytest.raises(ParameterError, match=reason):
        br.simulate(OscillatorCortex(), movement)


def test_the_network_reaches_at_the_frequency_of_eq_4_12():
    _, findings = OscillatorReach(start=(0.05, 0.4), target=(-0.03, 0.46)).run(seed=5)
    assert findings.summary["endpoint_error_mm"] < 1
    assert findings.summary["frequency_hz"] == pytest.approx(1 / 0.6, rel=0.002)


def test_the_printed_network_misses():
    _, findings = OscillatorReach(preset="printed").run()
    assert findings.summary["endpoint_error_mm"] > 100
    assert {claim.verdict for claim in findings.claims} == {FAILS}


def test_the_back_ends_agree():
    task = do.HandReach(movement_time=0.4, rest_before=0.01, rest_after=0.05)
    compiled, stepped = (
        br.simulate(OscillatorCortex(preset="balanced", step=5e-4), task, backend=backend)
        for backend in ("standalone", "runtime")
    )
    assert np.ptp(hand_of(compiled)[:, 0]) > 0.09
    np.testing.assert_allclose(hand_of(compiled), hand_of(stepped), atol=1e-6)


@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.parametrize("preset, limit", [("balanced", 2), ("fitted", 0.1)])
def test_the_integrator_holds(preset, limit, seed):
    _, findings = IntegratorHold(preset=preset).run(seed=seed)
    assert findings.summary["drift_mm_per_s"] < limit


@pytest.mark.parametrize(
    "distance, load",
    [
        (0.04, (0, 0)),
        *(pytest.param(*c, marks=pytest.mark.slow) for c in [(0.1, (0, 0)), (0.07, (4, -3))]),
    ],
)
def test_center_out_holds_then_reaches_with_spiking_cells(distance, load):
    task = br.tasks.CenterOut(distance=distance, repeats=1, center=(0.03, 0.38), load=load)
    recording = br.simulate(OscillatorCortex(), task)
    assert shared.endpoint_errors(recording).max() < 1
    waiting = recording.kinematics["time"] % task.duration < task.go
    np.testing.assert_allclose(hand_of(recording)[waiting] - task.center, 0, atol=2e-4)
    assert recording.populations == ["motor"] and recording.rates.empty
    assert list(recording.signals.columns[2:]) == [f"a{n}" for n in range(1, 7)]
    early = recording.spikes[recording.spikes["time"] % task.duration < task.go]
    expected = recording.units["resting_rate"].sum() * 8 * task.go
    assert len(early) == pytest.approx(expected, abs=4.5 * np.sqrt(expected))
    assert recording.units["resting_rate"].max() < 75
    if distance == 0.1:
        assert cosine_tuning(recording)["r2"].median() > 0.5


@pytest.mark.slow
@pytest.mark.parametrize(
    "protocol, seed",
    [(p, 0) for p in (OscillatorMovements, TwoThirdsLaw, OscillatorBump)]
    + [(p, s) for p in (OscillatorTuning, OscillatorDecoding, HiddenOscillator) for s in (1, 2)],
)
def test_the_figures_claims_hold(protocol, seed):
    _, findings = protocol().run(seed=seed)
    assert findings.claims and findings.figures
    assert [c for c in findings.claims if c.verdict == FAILS and c.claimed_by == "paper"] == []
    assert all(claim.by_chance for claim in findings.claims if claim.verdict == FAILS)


@pytest.mark.slow
def test_both_corrected_presets_reach_on_three_seeds_and_each_correction_is_needed():
    _, findings = OscillatorCorrections().run(seed=3)
    table = findings.tables["endpoint_errors"]
    corrected = table["network"].isin(["balanced", "fitted"])
    assert corrected.sum() == 6 and table.loc[corrected, "worst_mm"].max() < 1
    assert (~corrected).sum() == 7 and table.loc[~corrected, "mean_mm"].min() > 10

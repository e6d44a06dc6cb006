"""What the protocols of the 1994 and 2012 papers measure, and whose claims they judge."""

import numpy as np
import pandas as pd
import pytest

import brianreach as br
from brianreach.analysis.reporting.claims import FAILS, PAPER, US
from brianreach.models.redish1994 import VectorArithmetic
from brianreach.protocols import oscillator_timing
from brianreach.protocols._shared import redish1994 as measure
from brianreach.protocols.array_accuracy import ArrayAccuracy
from brianreach.protocols.array_presets import ArrayPresets, one_joint_classes
from brianreach.protocols.integrator_hold import IntegratorHold
from brianreach.protocols.vector_sum import VectorSumProtocol
from brianreach.tasks.vectors import LoadedReach

seeds = pytest.mark.parametrize("seed", range(3))


def verdicts(findings, by):
    """A letter a claim: whether it holds or fails, or ? if chance decides."""
    own = (claim for claim in findings.claims if claim.claimed_by == by)
    return "".join("?" if c.by_chance else "F" if c.verdict == FAILS else "H" for c in own)


def test_rest_adds_one_last_trial_without_goal_or_load():
    *same, last = LoadedReach(directions=3, rest=True).trials()
    assert len(same) == len(LoadedReach(directions=3).trials())
    assert not any(last.conditions[f"{name}_{k}"] for name in ("goal", "load") for k in "xy")


def test_samples_of_100_pass_as_uniform_only_if_the_angles_are():
    rng = np.random.default_rng(0)
    assert measure.share_uniform(rng.uniform(0, 360, 20_000)) == pytest.approx(0.95, abs=0.03)
    assert measure.share_uniform(np.degrees(rng.vonmises(np.pi, 2, 1500))) == 0


@pytest.mark.parametrize(
    "load_axis, expected",
    [(-1, [0, 1, 0]), (1, [0, 0, 1]), (0, [1, 0, 0]), (None, [np.nan] * 3)],
)
def test_planted_cells_fall_in_their_class_at_one_joint(load_axis, expected):
    trials = pd.DataFrame(trial.conditions for trial in LoadedReach().trials())
    trials = trials.assign(trial=trials.index, start=trials.index * 1.0, stop=trials.index + 1.0)
    goal, load = (trials[f"{name}_x"] + 1j * trials[f"{name}_y"] for name in ("goal", "load"))
    vector = 0 * goal if load_axis is None else goal + load_axis * load
    axes = np.exp(1j * np.radians(np.arange(10, 360, 45)))
    rates = pd.DataFrame(60 + 30 * np.outer(vector, axes.conj()).real)
    units = pd.DataFrame({"unit": rates.columns, "population": "motor"})
    shares = one_joint_classes(br.Recording(trials=trials, units=units), rates)
    np.testing.assert_allclose(shares, expected)


@pytest.mark.slow
def test_the_readmes_vector_sum_fails_nothing_and_speaks_for_no_paper():
    _, findings = VectorSumProtocol(goal=(1, 0), load=(0, 0.5)).run()
    assert [(c.claimed_by, c.verdict == FAILS) for c in findings.claims] == [(US, False)]


@pytest.mark.slow
@seeds
def test_accuracy_against_cells_baseline_and_weights(seed):
    _, findings = ArrayAccuracy().run(seed=seed)
    assert (verdicts(findings, PAPER), verdicts(findings, US)) == ("??H?H", "??H")
    # The goal reaches area 5 with a gain of g W, and the load with 1 - g W.
    weights = findings.tables["weights"].set_index("motor_to_area5")["area5_goal_to_load"]
    angle = np.linspace(-np.pi, np.pi, 1001)
    chance = np.exp(-((angle / VectorArithmetic().motor_spread) ** 2))
    gains = weights.index * 2 * np.average(np.cos(angle), weights=chance)
    far = np.abs(gains - 1) > 0.5  # nearer to 1, sampling decides how much load is left
    np.testing.assert_allclose(weights[far], (gains / np.abs(gains - 1))[far], rtol=0.15)
    assert findings.figures["accuracy"].content


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_the_paper_is_judged_once_for_each_claim_about_its_cells(seed):
    _, findings = ArrayPresets().run(seed=seed)
    assert (verdicts(findings, PAPER), verdicts(findings, US)) == ("HHHFHHHH", "FFFFFF")
    assert findings.figures["one_joint"].content


@pytest.mark.slow
@seeds
def test_which_movements_scale_and_a_reach_within_a_rhythm(seed):
    _, findings = oscillator_timing.OscillatorTiming().run(seed=seed)
    assert (verdicts(findings, PAPER), verdicts(findings, US)) == ("HHH", "FH")
    assert all(picture.content for picture in findings.figures.values())


@pytest.mark.slow
def test_as_the_arm_becomes_linear_only_segments_with_equal_ends_scale_exactly(monkeypatch):
    """Eq. 3.3: the transients shrink with the movement, and the nonlinear terms with its square."""
    tables = []
    for size in (0.02, 0.002):
        monkeypatch.setattr(oscillator_timing, "_SIZE", size)
        tables.append(oscillator_timing.OscillatorTiming().run()[1].tables["scaling"])
    large, small = (table["change_percent"] for table in tables)
    equal = tables[0]["equal_ends"]
    # The arm holds its input for 1 ms. That lag of 0.5 ms is a larger share of a shorter segment,
    # and moves a reach by 2 sizes for each duration, and a cycle and its start by pi each.
    lagging = 100 * 0.0005 * (1 / 0.4 - 1 / 0.9) * np.array([2, 2 * np.pi])
    assert (small[equal] < 0.1 * large[equal] + lagging).all()
    np.testing.assert_allclose(small[~equal], large[~equal], rtol=0.15)


@pytest.mark.slow
def test_a_fitted_network_does_not_speak_for_the_paper():
    _, findings = IntegratorHold(preset="fitted").run()
    assert {claim.claimed_by for claim in findings.claims} == {US}

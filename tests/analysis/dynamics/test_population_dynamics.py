"""Dimensions, rotations, tangling, timing and subspaces, against planted values and nulls."""

import numpy as np
import pytest

from brianreach import analysis
from brianreach.analysis.dynamics import flow
from brianreach.errors import DataError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SEEDS = pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 2))]
)
UNITS = 60


def axes(rng, count):
    """Orthonormal patterns over units, scaled so that their entries are about 1."""
    return np.linalg.qr(rng.normal(size=(UNITS, count)))[0].T * UNITS**0.5


def values(recording):
    return analysis.monkey_statistics(recording, draws=3).set_index("statistic")["value"]


@SEEDS
@pytest.mark.parametrize("harmonics", [1, 3])
def test_dimensions_are_counted_without_those_of_noise(from_rates, harmonics, seed):
    def rate(time, angle, rng):
        phases = rng.uniform(0, 2 * np.pi, (harmonics, UNITS))
        return 60 + sum(10 * np.cos((k + 1) * angle - own) for k, own in enumerate(phases))

    found = analysis.dimensionality(from_rates(rate, seed))
    assert found.participation_ratio == pytest.approx(2 * harmonics, rel=0.12)
    assert found.spectrum["share"][: 2 * harmonics].sum() == pytest.approx(1, abs=0.12)
    assert found.condition_independent_share < 0.03


@SEEDS
def test_the_condition_independent_share_is_that_planted(from_rates, seed):
    def rate(time, angle, rng):
        common = np.cos(2 * np.pi * time / 0.8 - rng.uniform(0, 2 * np.pi, UNITS))
        return 60 + 10 * common + 20 * np.cos(angle - rng.uniform(0, 2 * np.pi, UNITS))

    found = analysis.dimensionality(from_rates(rate, seed))
    assert found.condition_independent_share == pytest.approx(1 / 5, abs=0.03)


@SEEDS
@pytest.mark.parametrize("hertz", [1.5, 4])
def test_a_rotation_is_found_at_its_frequency_and_beats_the_null(from_rates, hertz, seed):
    def rate(time, angle, rng):
        return 150 + 120 * np.cos(2 * np.pi * hertz * time + angle - np.arange(UNITS) * np.pi / 30)

    recording = analysis.prepare(from_rates(rate, seed))
    found = analysis.jpca(recording, surrogates=39, seed=seed)
    assert found.frequency == pytest.approx(hertz, rel=0.02)
    # A step along a circle leaves the tangent by half of the angle that it turns through.
    assert [found.r2, found.ratio] == pytest.approx(
        [np.cos(np.pi * hertz * 0.05) ** 2] * 2, abs=0.02
    )
    assert found.null_r2 < 0.6 and found.p <= 0.05
    paths = analysis.principal_trajectories(recording, 3)
    radius = np.hypot(paths["pc1"], paths["pc2"])
    assert radius.std() < 0.1 * radius.mean() and paths["pc3"].std() < 0.1 * radius.mean()


@SEEDS
def test_cells_that_share_one_time_course_do_not_rotate(from_rates, velocity_cells, seed):
    recording = from_rates(velocity_cells(np.full(UNITS, 0.1), depth=100), seed)
    found = analysis.jpca(recording, surrogates=39, seed=seed)
    assert found.r2 < 0.06 and found.p > 0.05


def test_the_skew_fit_is_the_least_squares_one():
    states = np.random.default_rng(0).normal(size=(8, 8, 4)).cumsum(axis=1)
    states -= states.mean(axis=(0, 1))
    x, dx = states[:, :-1].reshape(-1, 4), np.diff(states, axis=1).ravel()
    generators = [np.outer(*np.eye(4)[[i, j]]) for i in range(4) for j in range(i)]
    design = np.transpose([(x @ (each - each.T)).ravel() for each in generators])
    expected = 1 - np.linalg.lstsq(design, dx, rcond=None)[1][0] / (dx @ dx)
    assert flow.fit_rotations(states).r2 == pytest.approx(expected)


def test_a_circle_has_its_closed_form_tangling_and_a_figure_of_eight_far_more():
    angle = np.linspace(0, 2 * np.pi, 41)
    circle, eight = (np.stack([np.cos(angle), np.sin(k * angle)], -1)[None] for k in (1, 2))
    speed = 2 * np.sin(np.pi / 40) / 0.05
    np.testing.assert_allclose(flow.tangling_of(circle), 4 * speed**2 / (4 + 0.1))
    assert flow.tangling_of(eight).max() > 30 * speed**2


def test_a_population_that_copies_velocity_is_as_tangled_as_velocity(from_rates):
    def rate(time, angle, rng):
        speed = np.sin(np.pi * np.clip(time / 0.4, 0, 1)) ** 2
        return 2000 * (1 + speed * np.cos(angle - np.arange(UNITS) * 2 * np.pi / UNITS))

    table = analysis.tangling(from_rates(rate))
    # Smoothing firing, and not the hand, takes some of it away.
    assert 0.5 < table["neural"].quantile(0.9) / table["velocity"].quantile(0.9) < 1.1


@SEEDS
def test_lags_their_spread_and_decoding_are_those_planted(from_rates, velocity_cells, seed):
    spread = values(from_rates(velocity_cells(np.resize([0.05, 0.15], 100)), seed))
    assert spread["lag_sd"] == pytest.approx(0.05, abs=0.01)
    alike = values(from_rates(velocity_cells(np.full(100, 0.15)), seed))
    assert alike["lag_sd"] < 0.015
    assert alike["ensemble_lead"] == 0.15 and alike["ensemble_r2"] > 0.95
    assert alike["decoding_r2"] > 0.95 and alike["share_tuned"] == 1 and alike["cosine_r2"] > 0.95


def test_trials_that_were_cut_short_are_measured_as_far_as_they_go(from_rates, velocity_cells):
    whole = from_rates(velocity_cells(np.full(40, 0.15)))
    found = values(whole.replace(rates=whole.rates[whole.rates.index % 2 > 0.8]))
    assert found["decoding_r2"] > 0.9 and found["fano_factor"] == values(whole)["fano_factor"]
    assert np.isnan(found["participation_ratio"])


@SEEDS
@pytest.mark.parametrize("turn", [0, -50])
def test_a_planted_turn_is_found_with_its_sign(from_rates, turn, seed):
    def rate(time, angle, rng):
        preferred = rng.uniform(0, 7, UNITS) + np.radians(turn) * (time > 0.1)
        return 40 + 30 * np.cos(angle - preferred)

    table = analysis.unit_timing(from_rates(rate, seed))
    assert table["turn_deg"].median() == pytest.approx(turn, abs=3)


@SEEDS
def test_untuned_poisson_cells_show_nothing(from_rates, seed):
    recording = analysis.prepare(from_rates(lambda t, a, rng: rng.lognormal(2.5, 0.5, 100), seed))
    found = values(recording)
    assert found["median_rate"] == pytest.approx(np.exp(2.5), rel=0.2)
    assert found["log_rate_sd"] == pytest.approx(0.5 / np.log(10), rel=0.25)
    assert found["share_tuned"] <= 0.05 and found["decoding_r2"] < 0.02
    assert found["cosine_r2"] < 0.35 and found["ensemble_r2"] < 0.6
    meaningless = ["turn_deg", "ensemble_lead", "lag_sd", "participation_ratio", "jpca_r2"]
    assert found[[*meaningless, "condition_independent_share", "tangling_ratio"]].isna().all()
    with pytest.raises(DataError, match="that repeats in both halves"):
        analysis.jpca(recording)


def prepared_cells(overlap, size=12.0):
    def rate(time, angle, rng):
        patterns = axes(rng, 4)
        tilted = overlap**0.5 * patterns[:2] + (1 - overlap) ** 0.5 * patterns[2:]
        move, plan = (np.cos(angle) * x + np.sin(angle) * y for x, y in (patterns[:2], tilted))
        return 80 + np.where(time > -0.15, 20 * move, size * plan)

    return rate


@SEEDS
@pytest.mark.parametrize("overlap", [0, 0.5, 1])
def test_the_overlap_of_subspaces_is_that_planted(from_rates, overlap, seed):
    found = analysis.subspace_overlap(from_rates(prepared_cells(overlap), seed, delay=0.5))
    # Scaling each unit by its range bends the planted axes a little.
    assert float(found) == pytest.approx(overlap, abs=0.17)
    assert found.preparatory_variance == pytest.approx(0.36, rel=0.3)


@SEEDS
def test_noise_in_the_delay_has_no_subspace(from_rates, seed):
    found = analysis.subspace_overlap(from_rates(prepared_cells(0, size=0), seed, delay=0.5))
    assert np.isnan(found.overlap) and "no preparatory variance" in found.reason
    assert "no delay" in analysis.subspace_overlap(from_rates(prepared_cells(0), seed)).reason


@SEEDS
def test_orthogonal_subspaces_lie_below_chance_and_one_subspace_does_not(from_rates, seed):
    apart, same = (
        analysis.subspace_overlap(from_rates(prepared_cells(overlap), seed, delay=0.5))
        for overlap in (0, 1)
    )
    # Ten random axes among 60 units catch a sixth of any variance.
    assert apart.floor == pytest.approx(10 / UNITS, rel=0.2)
    assert apart.overlap < apart.floor < apart.chance and same.overlap > same.chance


@SEEDS
def test_a_response_that_all_conditions_share_has_no_jpca_ratio(from_rates, velocity_cells, seed):
    def rate(time, angle, rng):
        return velocity_cells(np.full(UNITS, 0.1))(time, 0 * angle, rng)

    found = values(from_rates(rate, seed))
    assert found["condition_independent_share"] > 0.98 and np.isnan(found["jpca_ratio"])

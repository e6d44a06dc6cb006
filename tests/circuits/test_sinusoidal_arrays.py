import brian2 as b2
import numpy as np
import pandas as pd
import pytest
from scipy import integrate

import brianreach as br
from brianreach import analysis
from brianreach.analysis.readout.array_vectors import decode_vectors, goal_and_load_axes
from brianreach.circuits.arrays.array_cells import ArrayCells
from brianreach.circuits.arrays.sinusoidal_array import InputArray, Projection, SummationArray
from brianreach.engine.isolation import private_brian
from brianreach.errors import TooLargeError
from brianreach.models.redish1994 import VectorArithmetic
from brianreach.protocols._shared.redish1994 import uniformity
from brianreach.protocols.loaded_reach import LoadedReachProtocol
from brianreach.protocols.vector_sum import VectorSumProtocol
from brianreach.tasks.vectors import LoadedReach, VectorSum

SMALL = VectorArithmetic().replace(cells=300)


def vectors_of(units, name):
    return (units[f"{name}_gain"] * np.exp(1j * np.radians(units[f"{name}_axis_deg"]))).fillna(0)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_cells_fire_as_eqs_3_and_14_say(seed):
    task = VectorSum(goal=(0.3, 0.2), load=(-0.1, 0.3), duration=5)
    recording = br.simulate(SMALL.replace(baseline=30, baseline_sd=3), task, seed=seed)
    units, rates = recording.units, analysis.window_rates(recording).iloc[0].to_numpy()
    drive = vectors_of(units, "goal") * (0.3 - 0.2j) + vectors_of(units, "load") * (-0.1 - 0.3j)
    error = rates - (units["nominal_baseline"] + drive.to_numpy().real)
    worst = error.abs().groupby(units["population"]).quantile(0.9)
    assert (worst[["goal", "load"]] < 0.4).all()  # one spike in the trial is 0.2
    assert worst["motor"] < 1.5


def test_the_back_ends_agree():
    task = VectorSum(duration=0.5)
    compiled, interpreted = (
        br.simulate(SMALL, task, seed=4, backend=backend) for backend in ("standalone", "runtime")
    )
    pd.testing.assert_frame_equal(compiled.units, interpreted.units)
    counts = [0.5 * analysis.window_rates(r).iloc[0] for r in (compiled, interpreted)]
    assert not compiled.spikes.equals(interpreted.spikes)
    difference = (counts[0] - counts[1]).groupby(compiled.units["population"].to_numpy())
    assert (difference.mean().abs() < 0.15).all()
    assert (difference.std() < 0.7).all()
    assert counts[0].mean() > 4


def test_tuned_loops_give_the_spikes_of_plain_ones():
    quiet, task = SMALL.replace(noise=0), VectorSum(duration=0.5)
    tuned, plain = (
        analysis.window_rates(br.simulate(quiet, task, tuned=tuned)).iloc[0] * 0.5
        for tuned in (True, False)
    )
    # Rounding in single precision may move a spike by a step, and so over the trial's end.
    assert (tuned - plain).abs().max() <= 1
    assert (tuned == plain).mean() > 0.97


def test_no_cell_passes_the_highest_rate():
    recording = br.simulate(SMALL.replace(gain=400), VectorSum(duration=0.2))
    intervals = recording.spikes.groupby("unit")["time"].diff()
    assert intervals.min() == pytest.approx(0.01)


@pytest.mark.parametrize(("sigma", "kappa", "subtract"), [(2.5, 1, True), (0.3, 0.4, False)])
def test_connections_follow_eq_7(sigma, kappa, subtract):
    rng = np.random.default_rng(0)
    with private_brian(1e-4, 0):
        source = InputArray(ArrayCells(cells=600), rng, "source")
        b2.Network(source).run(0 * b2.second, namespace={})
    projection, directions = Projection(source, 1, sigma, kappa, subtract), rng.uniform(0, 7, 600)
    contacts = projection.draw(directions, rng)

    def moment(weight):
        return integrate.quad(lambda d: weight(d) * np.exp(-(d**2) / 2 / sigma**2), -np.pi, np.pi)[
            0
        ]

    assert contacts.mean() == pytest.approx(kappa * moment(np.ones_like) / 2 / np.pi, rel=0.03)
    gain = moment(np.cos) / moment(np.ones_like)
    assert projection.gain == pytest.approx(gain, rel=0.01)
    cosines = np.cos(source.directions[:, np.newaxis] - directions)[contacts]
    assert cosines.mean() == pytest.approx(-gain if subtract else gain, abs=0.015)


def test_the_circuits_run_in_a_network_of_ones_own():
    rng, cells = np.random.default_rng(1), ArrayCells(cells=200)
    with private_brian(1e-4, 0):
        first, other = InputArray(cells, rng, "first"), InputArray(cells, rng, "other")
        total = SummationArray([Projection(a, 1, 0.4) for a in (first, other)], cells, rng, "total")
        first.group.x, other.group.y = 0.6, 0.6
        monitor = b2.SpikeMonitor(total.group)
        b2.Network(first, other, total, monitor).run(0.3 * b2.second, namespace={})
        change = monitor.count[:] / 0.3 - total.baselines
    assert np.angle(change @ np.exp(1j * total.directions), deg=True) == pytest.approx(45, abs=15)


def test_planted_vectors_and_axes_are_read_back():
    directions = np.arange(0, 360, 3.0)
    units = pd.DataFrame({"unit": range(120), "nominal_direction_deg": directions})
    units = units.assign(vector_scale=8.0, population="all")
    trials = pd.DataFrame([trial.conditions for trial in LoadedReach(directions=4).trials()])
    goal, load = ((trials[f"{n}_x"] + 1j * trials[f"{n}_y"]).to_numpy() for n in ("goal", "load"))
    rates = pd.DataFrame(20 + 8 * np.outer(goal - load, np.exp(-1j * np.radians(directions))).real)
    resting = pd.Series(20.0, index=range(120))
    np.testing.assert_allclose(decode_vectors(rates, units, resting), goal - load, atol=1e-12)
    # Half a cosine averages 1/pi over the circle, so the printed rule reads 2/pi of the length.
    printed = decode_vectors(rates, units, resting, "printed")
    np.testing.assert_allclose(printed, 2 / np.pi * (goal - load), atol=1e-3)

    recording = analysis.Recording(trials.assign(start=0, stop=1), units)
    axes = goal_and_load_axes(recording, rates)
    np.testing.assert_allclose(vectors_of(axes, "goal"), 8 * np.exp(1j * np.radians(directions)))
    np.testing.assert_allclose(vectors_of(axes, "load"), -vectors_of(axes, "goal"))


def test_a_network_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr("brianreach.engine.memory.available_memory", lambda: 8e9)
    with pytest.raises(TooLargeError, match="use fewer cells"):
        br.simulate(VectorArithmetic().replace(cells=30_000), VectorSum())


def test_vector_sum_decodes_the_difference_and_copes_with_zero():
    _, findings = VectorSumProtocol(goal=(0, 0), load=(0.8, 0)).run(seed=1)
    assert findings.summary["motor_vector"] == pytest.approx([-0.8, 0], abs=0.12)
    assert np.isnan(findings.summary["area5_error"])
    assert len(findings.claims) == 1


def test_the_test_of_uniformity_keeps_its_level_and_sees_one_or_two_lobes():
    rng = np.random.default_rng(0)
    p = np.array([uniformity(rng.uniform(0, 360, 300)) for _ in range(1000)])
    assert np.mean(p < 0.05) == pytest.approx(0.05, abs=0.02)
    assert np.mean(p < 0.5) == pytest.approx(0.5, abs=0.05)
    lobe = np.degrees(rng.vonmises(0, 0.52, 1500))  # a resultant length of 0.25
    assert uniformity(lobe) < 1e-20
    assert uniformity(np.degrees(rng.vonmises(0, 2, 1500)) + np.tile([0, 180], 750)) < 1e-6
    assert uniformity(np.arange(360.0)) == pytest.approx(1, abs=1e-6)


def test_varied_summation_cells_rest_at_their_own_baselines():
    model = VectorArithmetic(preset="varied").replace(cells=300)
    recording = br.simulate(model, VectorSum(goal=(0, 0), load=(0, 0), duration=2))
    motor = recording.units.query("population == 'motor'")
    rates = analysis.window_rates(recording, "start", (0.2, 2))[motor["unit"]].iloc[0].to_numpy()
    assert motor["nominal_baseline"].std() > 7
    assert np.median(np.abs(rates - motor["nominal_baseline"])) < 1
    assert motor["nominal_baseline"].corr(motor["goal_gain"]) > 0.7


def measured(findings, words):
    found = [claim for claim in findings.claims if all(word in claim.claim for word in words)]
    assert found
    return found


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_the_default_preset_subtracts_within_the_papers_accuracy(seed):
    _, findings = LoadedReachProtocol(controls=seed == 0).run(seed=seed)
    for words in (
        ["subtraction is accurate"],
        ["at once"],
        ["oppose"],
        ["response in motor"],
    ):
        assert all(claim.verdict != "does not hold" for claim in measured(findings, words))
    assert measured(findings, ["cross-correlograms"])[0].verdict != "does not hold"
    if seed == 0:
        for words in (["addition is accurate"], ["over a wide range"]):
            assert measured(findings, words)[0].verdict != "does not hold"


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_printed_preset_leaves_the_load_in_area_5(seed):
    _, findings = LoadedReachProtocol(preset="printed", controls=False).run(seed=seed)
    assert findings.summary["area5_resultant"] > 0.9


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_sparse_preset_gives_the_papers_ratio(seed):
    _, findings = LoadedReachProtocol(preset="sparse", controls=False).run(seed=seed)
    assert findings.summary["subtraction_error"] < 0.12
    assert 1.8 <= findings.summary["area5_goal_to_load"] <= 3.0
    assert findings.summary["area5_resultant"] < 0.2

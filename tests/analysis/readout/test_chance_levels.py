"""The noise beside the power law, and the chance level of the test for a hidden oscillator."""

import numpy as np
import pandas as pd
import pytest
from scipy import ndimage, signal

from brianreach import analysis
from brianreach.analysis import Recording, hand_curvature, oscillator_test, power_law
from brianreach.analysis.drawing.noise_paths import compare_with_noise

NOISE = ["noise_exponent", "noise_r2", "noise_p"]


def path(position, step=0.01, **tables):
    time = step * np.arange(len(position))
    hand = pd.DataFrame({"time": time, "x": position.real, "y": position.imag})
    return Recording(kinematics=hand, **tables)


def smooth_noise(rng, samples, width=15):
    return ndimage.gaussian_filter1d(rng.normal(size=(samples, 2)), width, axis=0) @ [1, 1j]


def ellipse(seconds=6):
    angle = 3 * np.arange(0, seconds, 0.01)
    return 0.1 * np.cos(angle) + 0.05j * np.sin(angle)


def test_long_noise_has_the_exponent_and_r2_of_the_closed_form():
    """The radius is v**2 / |a|, for a Rayleigh v and an independent Gaussian a across the path.

    Their logarithms have variances of pi**2 / 24 and pi**2 / 8, whatever the spectrum.
    """
    samples = hand_curvature(path(ellipse(300))).assign(acceleration=0.7)
    exponent, r2, _ = compare_with_noise(samples, None, slowest=0, seed=0)
    assert (exponent, r2) == pytest.approx((2 / 7, 4 / 7), rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("largest_radius", [None, 0.1])
@pytest.mark.parametrize("kind", ["gaussian", "butterworth"])
@pytest.mark.parametrize("samples", [150, 800])
def test_noise_is_seldom_said_to_obey_the_law_better_than_noise(kind, samples, largest_radius):
    rng, p = np.random.default_rng(1), []
    for seed in range(200):
        hand = smooth_noise(rng, samples + 400, 15 if kind == "gaussian" else 0.1)
        if kind == "butterworth":
            hand = signal.filtfilt(*signal.butter(4, 2, fs=100), hand)
        p.append(power_law(path(0.3 * hand[200:-200]), largest_radius, seed=seed)["noise_p"][0])
    assert np.mean(np.less_equal(p, 0.05)) < 0.1
    assert 0.3 < np.median(p) < 0.7


def test_an_ellipse_beats_noise_at_any_size_and_the_seed_decides_the_noise():
    small, large = (power_law(path(size * ellipse()))[NOISE] for size in (1, 7))
    assert small["noise_p"].item() == 0.01
    pd.testing.assert_frame_equal(small, large)
    assert not small.equals(power_law(path(ellipse()), seed=1)[NOISE])


def test_a_close_fit_with_another_exponent_does_not_count_as_the_law():
    fine = 0.1 * np.cos(angle := np.linspace(0, 18, 60_000)) + 0.05j * np.sin(angle)
    clock = np.cumsum(np.abs(np.gradient(fine)) ** 2)  # slowest where the path is straightest
    fit = power_law(path(np.interp(np.linspace(0, clock[-1], 900), clock, fine))).iloc[0]
    assert fit["exponent"] == pytest.approx(-1 / 3, abs=0.01) and fit["r2"] > 0.99
    assert fit["noise_p"] == 1


@pytest.mark.parametrize(
    "hand, reason",
    [
        (np.zeros(300, complex), "still"),
        ((1 + 2j) * np.linspace(0, 1, 300) ** 2, "straight line"),
        (0.05 * np.exp(0.03j * np.arange(600)), "hardly varies"),
    ],
)
def test_a_path_without_a_law_has_no_noise_beside_it_and_says_why(hand, reason):
    fit = power_law(path(hand)).iloc[0]
    assert fit[NOISE].isna().all() and reason in fit["reason"]


def test_each_reach_gets_its_own_noise_or_a_reason(small):
    table = power_law(small)
    assert len(table) == len(small.trials)
    assert (table["noise_p"].isna() == (table["reason"] != "")).all()


def test_the_report_of_a_drawing_sets_it_beside_noise():
    findings = analysis.analyze(path(ellipse(12)))
    assert findings.tables["power_law"]["noise_p"].item() == 0.01
    assert any("Filtered noise" in section.text for section in findings.sections)


def components(state, time=None):
    time = 0.01 * np.arange(len(state)) if time is None else time
    return pd.DataFrame({"time": time, "pc1": state.real, "pc2": state.imag})


def test_a_loop_through_rest_has_the_chance_level_of_the_closed_form():
    """At a phase of a, the distance over its RMS is sqrt(2) |sin(a / 2)|, whose median is 1."""
    loop = components(np.exp(2j * np.pi * np.arange(1000) / 100) - 1)
    for phase, p in ((0, 0), (0.1, 0.2), (0.5, 1)):
        row = oscillator_test(loop, np.arange(1, 9) + phase).iloc[0]
        assert row["chance"] == pytest.approx(1, abs=0.01)
        assert row["p"] == pytest.approx(p, abs=0.005) and row["p"] > 0


def test_times_that_mean_nothing_keep_the_level_of_the_test():
    rng, times = np.random.default_rng(0), np.arange(0.5, 5, 0.5)
    p = [oscillator_test(components(smooth_noise(rng, 500)), times)["p"][0] for _ in range(300)]
    assert np.mean(np.less(p, 0.05)) == pytest.approx(0.05, abs=0.035)
    assert np.median(p) == pytest.approx(0.5, abs=0.1)


def test_a_gap_between_trials_does_not_change_the_chance_level():
    state, time = np.exp(2j * np.pi * np.arange(1000) / 100) - 1, 0.01 * np.arange(1000)
    whole = oscillator_test(components(state), [1.1, 7.1])
    broken = oscillator_test(components(state, time + 50 * (time > 5)), [1.1, 57.1, 999])
    assert broken[["chance", "p"]].iloc[0].tolist() == pytest.approx(whole.iloc[0, 2:].tolist())


def test_found_minima_and_times_outside_have_no_chance_level():
    loop = components(np.exp(2j * np.pi * np.arange(1000) / 100) - 1)
    assert list(oscillator_test(loop)) == ["time", "distance"]
    assert oscillator_test(loop, [99])[["distance", "chance", "p"]].isna().all(axis=None)

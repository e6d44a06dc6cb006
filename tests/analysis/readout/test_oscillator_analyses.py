"""The power law, the linear-filter decoder and the oscillator test, on planted and real data."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io, ndimage

from brianreach.analysis.drawing.power_law import hand_curvature, power_law
from brianreach.analysis.readout.hidden_oscillator import oscillator_test, oscillatory_components
from brianreach.analysis.readout.linear_filters import decode_hand, decoding_r2
from brianreach.analysis.recording import Recording
from brianreach.errors import DataError, ParameterError

seeds = pytest.mark.parametrize("seed", [0, 1, 2])


def path(time, position, **tables):
    hand = pd.DataFrame({"time": time, "x": position.real, "y": position.imag})
    return Recording(kinematics=hand, **tables)


@settings(derandomize=True, max_examples=15, deadline=None)
@given(st.floats(0, 0.6), st.floats(0.3, 0.7))
def test_a_planted_exponent_is_found(exponent, aspect):
    angle = np.linspace(0, 12 * np.pi, 60_000)
    stretch = np.hypot(np.sin(angle), aspect * np.cos(angle))
    speed = 0.2 * (0.1 * stretch**3 / aspect) ** exponent
    clock = np.cumsum(0.1 * stretch / speed) * angle[1]
    time = np.linspace(clock[0], clock[-1], 6000)
    position = np.interp(time, clock, 0.1 * (np.cos(angle) + 1j * aspect * np.sin(angle)))
    fit = power_law(path(time, position)).iloc[0]
    assert fit["exponent"] == pytest.approx(exponent, abs=0.005)
    assert fit["gain"] == pytest.approx(0.2, rel=0.02)


def test_lines_circles_and_stillness_have_no_exponent():
    time = np.arange(0, 4, 0.005)
    circle = path(time, 0.05 * np.exp(3j * time))
    assert hand_curvature(circle)["radius"].median() == pytest.approx(0.05, rel=1e-3)
    assert hand_curvature(circle, 0.05)["radius"].median() == pytest.approx(0.025, rel=1e-3)
    for recording in (circle, path(time, (1 + 2j) * time**2), path(time, 0j * time)):
        assert power_law(recording)["exponent"].isna().all()


def wandering(rng, seconds=120):
    time = np.arange(0, seconds, 0.025) + 0.0125
    steps = ndimage.gaussian_filter1d(rng.normal(size=(len(time), 2)), 8, axis=0)
    return time, steps / steps.std() * 0.03


@seeds
def test_the_decoder_uses_the_past_and_neither_the_future_nor_noise(seed):
    rng = np.random.default_rng(seed)
    time, hand = wandering(rng)

    def r2(activity):
        rates = pd.DataFrame(20 + activity + rng.normal(0, 0.3, activity.shape), index=time)
        return decoding_r2(decode_hand(path(time, hand @ [1, 1j], rates=rates)))

    coded = 100 * hand @ rng.normal(size=(2, 30))
    assert r2(np.roll(coded, -20, axis=0)) > 0.98
    assert r2(np.roll(coded, 80, axis=0)) < 0.1
    assert r2(0 * coded) < 0


def test_the_decoder_takes_spikes_and_skips_a_lost_hand():
    rng = np.random.default_rng(0)
    time, hand = wandering(rng)
    counts = rng.poisson(0.025 * np.maximum(30 + 300 * hand @ rng.normal(size=(2, 60)), 0))
    bins, units = (np.repeat(index, counts[counts > 0]) for index in np.nonzero(counts))
    spikes = pd.DataFrame({"unit": units, "time": time[bins] + rng.uniform(-0.01, 0.01, len(bins))})
    hand[1000:1100] = np.nan
    decoded = decode_hand(path(time, hand @ [1, 1j], spikes=spikes), filter_width=0.3)
    assert decoding_r2(decoded) > 0.85
    assert not decoded["time"].between(25.1, 27.4).any()


def segmented(rng, oscillates):
    """Ten segments between two holds, in cells that mix posture with a loop or with velocity."""
    time = np.arange(0, 9, 0.01) + 0.005
    moving = np.clip(time - 2, 0, 5)
    angle = 0.1 * moving + 0.2 * np.sin(2.2 * np.pi * moving) * np.sin(np.pi * moving / 5)
    velocity = np.gradient(angle, time)
    others = [np.cos(4 * np.pi * moving), np.sin(4 * np.pi * moving)]
    others = others if oscillates else [velocity, np.gradient(velocity, time) / 7]
    rates = 30 + np.column_stack([100 * angle, *others]) @ rng.normal(size=(3, 40))
    return path(time, angle + 0j, rates=pd.DataFrame(rates, index=time))


@seeds
def test_a_planted_oscillator_is_told_from_a_kinematic_code(seed):
    rng, ends = np.random.default_rng(seed), np.arange(2.5, 6.9, 0.5)
    hidden, absent = (
        oscillatory_components(segmented(rng, oscillates), [(0.5, 1.5), (7.5, 8.5)], window=(2, 7))
        for oscillates in (True, False)
    )
    assert oscillator_test(hidden, ends)["distance"].max() < 0.02
    assert oscillator_test(absent, ends)["distance"].mean() > 0.5
    np.testing.assert_allclose(oscillator_test(hidden)["time"], ends, atol=0.011)
    assert oscillator_test(hidden, [99])["distance"].isna().all()


def test_holds_are_found_where_the_hand_is_still():
    found = oscillator_test(segmented(np.random.default_rng(0), True), np.arange(2.5, 6.9, 0.5))
    assert found["distance"].max() < 0.1


def test_what_cannot_be_analysed_is_named():
    recording = segmented(np.random.default_rng(0), True)
    with pytest.raises(DataError, match="no hand path"):
        power_law(Recording(rates=recording.rates))
    with pytest.raises(DataError, match="no units"):
        decode_hand(Recording(kinematics=recording.kinematics))
    with pytest.raises(DataError, match="too few to fit 500 weights"):
        decode_hand(recording, components=10)
    with pytest.raises(ParameterError, match="did you mean 'velocity'"):
        decode_hand(recording, "velocty")
    with pytest.raises(DataError, match="at least two static postures"):
        oscillatory_components(recording, [(0, 1), (50, 51)])


def test_a_monkeys_hand_is_decoded_and_roughly_obeys_the_power_law(real_data):
    data = io.loadmat(next((real_data / "stevenson2011").glob("*.mat")))
    time, hand = data["time"].ravel(), data["handPos"][0] + 1j * data["handPos"][1]
    rates = pd.DataFrame(data["spikes"].T / 0.05, index=time)
    options = {"components": 30, "filter_width": 0.5}
    true, shifted = (
        decoding_r2(decode_hand(path(time, moved, rates=rates), "velocity", **options))
        for moved in (hand, np.roll(hand, 5000))
    )
    assert true > 0.6 and shifted < 0.05
    assert 0.2 < power_law(path(time, hand))["exponent"].item() < 0.45

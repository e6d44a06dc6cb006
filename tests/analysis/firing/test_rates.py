"""Counting, smoothing and circular statistics, against direct sums and closed forms."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brianreach import analysis
from brianreach.analysis import Recording
from brianreach.analysis.spikes.counting import Activity
from brianreach.analysis.stats.circular import cluster_directions, group_directions
from brianreach.errors import DataError, ParameterError

quick = settings(derandomize=True, max_examples=60, deadline=None, database=None)


def spiking(times, starts=(0.0,), length=10.0, **columns):
    trials = pd.DataFrame({"start": starts, "stop": np.add(starts, length), **columns})
    return Recording(trials=trials, spikes=pd.DataFrame({"unit": "a", "time": times}))


def test_a_spike_on_an_edge_is_counted_once_in_the_later_bin():
    recording = spiking([0.3], go=[0.1])  # 0.1 + 0.2 is a little more than 0.3
    assert analysis.window_rates(recording, "go", (0, 0.2))["a"].item() == 0
    assert analysis.window_rates(recording, "go", (0.2, 0.4))["a"].item() == pytest.approx(5)


@quick
@given(
    st.lists(st.tuples(st.sampled_from("abc"), st.integers(0, 999)), min_size=1, max_size=60),
    st.lists(st.integers(0, 1000), min_size=2, max_size=8, unique=True),
)
def test_counts_match_a_direct_count_of_unsorted_spikes(spikes, edges):
    table, edges = pd.DataFrame(spikes, columns=["unit", "time"]), np.sort(edges)
    trials = pd.DataFrame({"start": [0.0], "stop": [1.0]})
    activity = Activity(Recording(trials=trials, spikes=table.assign(time=table["time"] / 1000)))
    counts = activity.rates(edges * 0.001) * np.diff(edges * 0.001)[:, np.newaxis]
    for column, unit in enumerate(activity.units):
        own = table.loc[table["unit"] == unit, "time"]
        expected = [own.between(a, b - 1).sum() for a, b in zip(edges, edges[1:], strict=False)]
        np.testing.assert_allclose(counts[:, column], expected, atol=1e-9)


def test_fractional_intervals_share_each_interval_among_its_bins():
    rates = Activity(spiking([1.0, 2.0, 2.5])).rates(np.array([1.25, 1.75, 2.25]), fractional=True)
    np.testing.assert_allclose(rates[:, 0], [1, (0.25 + 0.5) / 0.5])


def test_an_interval_does_not_stretch_over_time_that_was_not_recorded():
    times = np.concatenate([np.arange(0.05, 1, 0.1), np.arange(50.05, 51, 0.1)])
    recording = spiking(times, [0.0, 50.0], 1.0)
    rates = Activity(recording).rates(np.array([[0.9, 1.0], [1.0, 1.1]]), fractional=True)
    np.testing.assert_allclose(rates.ravel(), [10, np.nan])


@quick
@given(st.lists(st.floats(0, 100), min_size=2, max_size=30), st.floats(0, 1), st.floats(0, 1))
def test_binned_rates_are_weighted_by_their_overlap(values, first, second):
    low, high = np.sort([first, second]) * (len(values) - 0.01) + [0, 0.01]
    left = np.arange(len(values))
    overlap = np.clip(np.minimum(high, left + 1) - np.maximum(low, left), 0, None)
    activity = Activity(Recording(rates=pd.DataFrame({"a": values}, 5 + 0.05 * (left + 0.5))))
    measured = activity.rates(5 + 0.05 * np.array([low, high])).item()
    assert measured == pytest.approx(np.average(values, weights=overlap), abs=1e-6)


@pytest.mark.parametrize("binned", [False, True])
def test_a_window_off_the_end_is_nan_and_not_silence(binned):
    recording = spiking(np.arange(0.005, 2, 0.01), [0.0, 1.0], 1.0)
    recording = analysis.rebinned(recording, 0.05) if binned else recording
    rates = analysis.window_rates(recording, "start", (0.5, 1.5))["a"]
    np.testing.assert_allclose(rates, [100, np.nan])
    rates = analysis.window_rates(recording, "start", (-0.5, 0.5))["a"]
    np.testing.assert_allclose(rates, [np.nan, 100])


def test_missing_bins_spoil_only_their_own_unit_and_trial():
    rates = pd.DataFrame({"a": 2.0, "b": 3.0}, np.arange(0.05, 3, 0.1)).iloc[[*range(20), 28, 29]]
    rates.iloc[3, 0] = np.nan
    trials = pd.DataFrame({"start": [0.0, 1, 2], "stop": [1.0, 2, 3]})
    measured = analysis.window_rates(Recording(trials=trials, rates=rates))
    np.testing.assert_allclose(measured, [[np.nan, 3], [2, 3], [np.nan, np.nan]])


def test_the_default_window_is_from_go_to_stop_without_kinematics():
    recording = spiking([0.1, 0.2, 0.7], length=1.0, go=[0.5])
    assert analysis.window_rates(recording)["a"].item() == pytest.approx(2)


def test_psth_is_the_mean_over_trials():
    means = analysis.psth(spiking([0.11, 0.12, 1.31], [0.0, 1.0], 1.0), "start", (0, 0.4), 0.2)
    assert means["a"].to_dict() == pytest.approx({0.1: 5, 0.3: 2.5})


@pytest.mark.parametrize("window", [(0.3, 0.1), (0, 0), (0, np.nan), (0, np.inf), 3, ("a", "b")])
def test_a_bad_window_is_refused(window):
    with pytest.raises(ParameterError, match="FROM before TO"):
        analysis.window_rates(spiking([1.0]), "start", window)


def test_a_misspelt_event_names_the_nearest():
    with pytest.raises(DataError, match="did you mean 'move_onset'"):
        analysis.window_rates(spiking([1.0], move_onset=[1.0]), "move_onst")


@pytest.mark.parametrize("frequency", [2, 10, 30])
def test_the_filter_has_a_quintic_splines_gain_and_no_delay(frequency):
    wave = np.sin(2 * np.pi * frequency * np.arange(0, 3, 0.002) + 1)
    expected = wave / (1 + (frequency / 10) ** 6)
    np.testing.assert_allclose(
        analysis.smooth(wave, 0.002)[300:-300], expected[300:-300], atol=1e-5
    )


def test_the_filter_is_skipped_for_bins_of_50_ms():
    assert analysis.smooth([0, 9, 0, 9], 0.05).tolist() == [0, 9, 0, 9]


def test_rayleigh_gives_the_papers_p_for_its_z():
    turn = np.degrees(np.arccos(np.sqrt(0.45 / 1040)))
    test = analysis.rayleigh([*np.repeat([30 + turn, 30 - turn], 520), np.nan])
    assert (test.z, test.n, test.mean_direction_deg) == pytest.approx((0.45, 1040, 30))
    assert test.p == pytest.approx(0.64, abs=0.005)


def test_rayleigh_rejects_uniform_directions_at_the_nominal_rate():
    p = np.array(
        [analysis.rayleigh(a).p for a in np.random.default_rng(0).uniform(0, 360, (4000, 12))]
    )
    assert (p < 0.05).mean() == pytest.approx(0.05, abs=0.012)


@pytest.mark.parametrize(
    ("targets", "noise"),
    [
        (np.arange(8) * 45, 2),
        (np.arange(8) * 45 + 22.5, 5),
        ([0, 40, 170, 300], 3),
        ([0, 120, 240], 3),
    ],
)
def test_measured_directions_gather_at_their_targets(targets, noise):
    true = np.tile(targets, 20)
    found = group_directions(true + np.random.default_rng(0).normal(0, noise, len(true)))
    assert len(np.unique(found)) == len(targets)
    assert np.abs(analysis.angle_difference(found, true)).max() < noise


@quick
@given(st.lists(st.floats(-720, 720), min_size=1, max_size=80))
def test_no_direction_is_put_in_a_far_cluster(directions):
    found = cluster_directions(directions)
    assert np.abs(analysis.angle_difference(found, directions)).max() <= 90

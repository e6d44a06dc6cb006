"""Fano factors, CV2, noise correlations and behaviour, against planted values and nulls."""

import numpy as np
import pandas as pd
import pytest

from brianreach import analysis
from brianreach.analysis import Recording
from brianreach.analysis.variability.cutting import onset_bins
from brianreach.errors import DataError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def renewal(shape, seed, units=20, trials=64, rate=30.0):
    """Stationary trains with gamma intervals, in trials that have onsets and no hand."""
    rng = np.random.default_rng(seed)
    times = rng.gamma(shape, 1 / (shape * rate), (units, int(2.4 * trials * rate))).cumsum(axis=1)
    starts = 2.0 * np.arange(trials) + 1
    table = {"start": starts, "stop": starts + 2, "move_onset": starts + 1}
    return Recording(
        trials=pd.DataFrame(table).assign(direction_deg=45 * np.arange(trials) % 360),
        spikes=pd.DataFrame(
            {"unit": np.arange(units).repeat(times.shape[1]), "time": times.ravel()}
        ),
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("shape", "cv2", "fano"), [(1, 1, 1), (2, 3 / 4, 0.54), (4, 35 / 64, 0.3)])
def test_gamma_trains_have_their_closed_forms(shape, cv2, fano, seed):
    # For 3 spikes a window, the Fano factor is 1 / shape + (1 - 1 / shape²) / (6 * 3).
    table = analysis.unit_variability(renewal(shape, seed))
    assert table["cv2"].mean() == pytest.approx(cv2, abs=0.01)
    assert table["fano_factor"].mean() == pytest.approx(fano, rel=0.07)
    assert abs(table["noise_correlation"].mean()) < 0.03


@pytest.mark.parametrize("width", [0.001, 0.02, 0.025, 0.03, 0.05, 0.1])
def test_a_poisson_fano_factor_is_one_in_any_bins(width):
    table = analysis.unit_variability(analysis.rebinned(renewal(1, 0, 12, 48), width))
    assert table["fano_factor"].mean() == pytest.approx(1, abs=0.1)
    assert table["cv2"].isna().all() and "spike times" in table["reason"][0]


def test_smoothed_rates_have_no_fano_factor():
    binned = analysis.rebinned(renewal(1, 0), 0.05)
    table = analysis.unit_variability(binned.replace(rates=binned.rates.rolling(3).mean()))
    assert table["fano_factor"].isna().all() and "not counts" in table["reason"][0]


@pytest.mark.parametrize("seed", range(3))
def test_a_shared_input_gives_its_noise_correlation_and_tuning_gives_none(from_rates, seed):
    def mean_correlation(shared):
        def rate(time, angle, rng):
            sign = np.resize(np.repeat([1, -1], 8), angle.shape)
            return 40 + 15 * np.cos(angle + np.zeros(40)) + shared * sign

        matrix = analysis.noise_correlations(from_rates(rate, seed)).to_numpy()
        return matrix[np.triu_indices(40, 1)].mean()

    # In 0.5 s, 4 spikes/s give counts a variance of 4, beside Poisson's 20.
    assert mean_correlation(4) == pytest.approx(4 / 24, abs=0.03)
    assert abs(mean_correlation(0)) < 0.01


def test_mean_matching_tells_a_real_fall_from_one_that_rate_brings(from_rates):
    def course(quenched):
        def rate(time, angle, rng):
            level = np.exp(rng.uniform(2, 4.5, 300)) * np.where(time > 0, 2, 1)
            # Noise of a fixed size gives a Fano factor of 1 + 4.9 / rate: rate alone decides.
            noise = 7 * rng.choice([-1, 1], (len(angle), 1, 300))
            return level + noise * np.where(quenched & (time > 0), 0, 1)

        table = analysis.fano_in_time(from_rates(rate))
        before, after = table[table["time"] < -0.1].mean(), table[table["time"] > 0.1].mean()
        return (before - after)[["fano_factor", "mean_matched"]]

    plain, matched = course(quenched=False)
    assert plain > 0.08 and abs(matched) < 0.03
    assert course(quenched=True)["mean_matched"] > 0.1


@pytest.mark.parametrize("seed", range(3))
def test_the_variability_of_reaches_is_that_planted(from_rates, seed):
    def measured(**planted):
        recording = from_rates(lambda *_: np.ones(1), seed, 32, **planted)
        hand = Recording(trials=recording.trials, kinematics=recording.kinematics)
        return analysis.reach_variability(hand).mean()

    assert measured(speed_sd=0.1)["peak_speed_cv"] == pytest.approx(0.1, abs=0.015)
    assert measured(scatter=0.05)["endpoint_scatter"] == pytest.approx(0.05 * 2**0.5, abs=0.01)
    # The bins' centres lie at 0.2% and 99.8% of the way at the ends, and at 38% nearest the middle.
    seen = 4 * (0.378 * 0.622 - 0.002) / 0.996
    assert measured(bow=0.08)["curvature"] == pytest.approx(0.08 * seen, abs=0.001)
    assert measured()[["peak_speed_cv", "endpoint_scatter", "curvature"]].max() < 1e-6


def test_unobserved_time_is_left_out_and_not_counted_as_silence():
    whole = renewal(1, 0)
    lost = (whole.spikes["unit"] == 0) & (whole.spikes["time"] > 40)
    observed = pd.DataFrame({"unit": [0], "start": 0.0, "stop": 40.0})
    table = analysis.unit_variability(whole.replace(spikes=whole.spikes[~lost], observed=observed))
    expected = analysis.unit_variability(whole.select(units=range(1, 20)))
    pd.testing.assert_frame_equal(table, expected)


def test_without_onsets_the_half_second_after_the_cue_is_measured():
    whole = renewal(1, 0)
    cued = whole.replace(trials=whole.trials.rename(columns={"move_onset": "go"}))
    rates = analysis.window_rates(cued, "go", (0, 0.5)).mean()
    np.testing.assert_allclose(analysis.unit_variability(cued)["rate"], rates, rtol=1e-5)
    assert analysis.fano_in_time(cued)["time"].iloc[[0, -1]].tolist() == [-0.25, 0.75]
    with pytest.raises(DataError, match="2 trials a direction"):
        analysis.fano_in_time(whole.select(trials=range(8)))


def test_an_interval_across_unobserved_time_is_no_interval():
    whole = renewal(4, 0, units=4)
    starts = np.arange(0, 140, 2.0)
    observed = pd.DataFrame({"start": starts - 0.55, "stop": starts + 1.15})
    gapped = whole.replace(
        spikes=whole.spikes[~(whole.spikes["time"] % 2).between(1.15, 1.45)],
        observed=observed.merge(whole.units[["unit"]], how="cross"),
    )
    assert analysis.unit_variability(gapped)["cv2"].mean() == pytest.approx(35 / 64, abs=0.01)


@pytest.mark.parametrize("spike_times", [False, True])
def test_time_zero_starts_the_first_bin_at_15_percent_of_peak_speed(from_rates, spike_times):
    """The sin² speed averages 5% of its peak in a reach's first 50 ms, and 31% in the next."""
    recording = from_rates(lambda time, *_: 20 + 400 * (np.abs(time - 0.075) < 0.01), repeats=3)
    if spike_times:
        times = recording.rates.index.repeat((recording.rates[0] * 0.05).round().astype(int))
        spikes = pd.DataFrame({"unit": 0, "time": times})
        recording = recording.replace(rates=pd.DataFrame(), spikes=spikes)
    bins = onset_bins(analysis.prepare(recording))
    np.testing.assert_allclose(bins.onsets, recording.trials["start"] + 1.05)
    assert bins.within((-0.05, 0.1)).mean(axis=(0, 2)) == pytest.approx([20, 420, 20], abs=60)

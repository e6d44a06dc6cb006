"""The time-resolved analyses, on cells that were made to follow eq. 1."""

import numpy as np
import pandas as pd
import pytest

from brianreach import analysis
from brianreach.analysis.encoding import peaks
from brianreach.analysis.firing.lagged_bins import time_course
from brianreach.errors import DataError, ParameterError

EIGHT = np.arange(8) * 45.0


@pytest.fixture(scope="module")
def exact(plant):
    """Rates without noise, in uneven directions with unequal repeats."""
    return plant(2, 24, np.repeat([0, 30, 60, 90, 180, 250], [2, 3, 6, 2, 4, 3]), exact=True)


@pytest.mark.parametrize("seed", range(3))
def test_planted_directions_and_lags_come_back_without_bias(plant, seed):
    recording = plant(seed)
    truth = recording.units
    preferred = analysis.cosine_tuning(recording)["preferred_direction_deg"]
    assert np.median(np.abs(analysis.angle_difference(preferred, truth["truth_deg"]))) < 6
    error = analysis.velocity_fit(recording)["lag"] - truth["lag"]
    assert error.abs().median() < 0.008 and abs(error.median()) < 0.003
    for width in (0.01, 0.025, 0.05, 0.1):
        error = analysis.velocity_fit(analysis.rebinned(recording, width))["lag"] - truth["lag"]
        assert abs(error.median()) < 0.005, width


def test_without_noise_eq_5_gives_the_planted_coefficients(exact):
    for fit in (
        analysis.velocity_fit(exact),
        analysis.continuous_velocity_fit(exact, bin_width=0.01),
    ):
        np.testing.assert_allclose(fit["lag"], exact.units["lag"], atol=0.003)
        found = np.c_[fit[["b0", "bn", "r2"]], np.hypot(fit["bx"], fit["by"])]
        np.testing.assert_allclose(found, [[4, 5, 1, 10]] * 24, rtol=0.03)


def test_uneven_directions_leave_no_residue_in_the_nondirectional_component(plant):
    directions = np.repeat([0, 30, 60, 90, 200], 4)
    recording = plant(0, 10, directions, speed_term=0, exact=True)
    bins = analysis.movement_bins(recording)
    assert (bins.groupby("time").mean() - 4).abs().max(axis=None) > 1  # what a plain mean leaves
    assert analysis.nondirectional_components(recording).iloc[8:].abs().max(axis=None) < 0.4


def test_lagged_bins_equal_bins_counted_directly(small):
    # Edges that lie on the 5 ms grid need no interpolation, and 50 ms bins get no filter.
    onsets = small.trials["leaves"].round(2)
    trials = small.trials.assign(move_onset=onsets, move_end=onsets + np.tile([0.3, 0.4, 0.45], 8))
    session = analysis.prepare(analysis.rebinned(small, 0.05).replace(trials=trials))
    course = time_course(session, (0.0, 0.1))
    direct = session.activity.rates(course.reaches.edges(course.prebins) - 0.1)
    means = direct.reshape(3, 8, *direct.shape[1:]).mean(axis=0)
    np.testing.assert_allclose(course.activity[..., -1] ** 2, np.moveaxis(means, 2, 0), atol=1e-3)


def test_movement_bins_are_tenths_of_the_movement(small):
    trials = analysis.mark_movements(small).trials
    bins = analysis.movement_bins(small, sqrt=False, smoothed=False, fractional=False)
    times, counted = small.spikes.query("unit == 3")["time"], []
    for trial in trials[trials["direction_deg"] == 90].itertuples():
        width = (trial.move_end - trial.move_onset) / 10
        counted.append(
            np.histogram(times, trial.move_onset + width * np.arange(-15, 11))[0] / width
        )
    np.testing.assert_allclose(bins.loc[90.0, 3], np.mean(counted, axis=0))


def test_the_population_leads_by_the_mean_lag(planted):
    session, lag = analysis.prepare(planted), planted.units["lag"].mean()
    ensemble, common = analysis.ensemble_lag(session), analysis.common_lag(session)
    vector = analysis.population_vector_fit(session)
    assert (ensemble.lag, common.lag, vector.lag) == pytest.approx([lag] * 3, abs=0.011)
    assert ensemble.low <= lag <= ensemble.high and ensemble.high - ensemble.low < 0.04
    assert min(ensemble.r, vector.r) > 0.97 and vector.length_r > 0.9 and vector.held_out
    ends = vector.vectors.groupby("direction_deg").last()
    assert (
        np.hypot(ends["neural_x"] - ends["hand_x"], ends["neural_y"] - ends["hand_y"]).max() < 0.015
    )
    own = analysis.nondirectional_lags(session)["lag"]
    assert (own - planted.units["lag"]).abs().median() < 0.015


def test_directional_components_are_graded_as_a_cosine(plant):
    components = analysis.directional_components(plant(0, 60, EIGHT, exact=True))
    peak = components.loc[components["0"].idxmax(), ["0", "45", "90", "135", "180"]]
    np.testing.assert_allclose(peak / peak["0"], np.cos(np.radians(EIGHT[:5])), atol=0.08)


def test_speed_is_a_pure_gain_when_activity_is_proportional_to_it(plant):
    recording = plant(0, 16, np.tile(EIGHT, 6), depth=1000, speed_term=3000, exact=True)
    gain = analysis.speed_gain(recording)
    np.testing.assert_allclose(gain["ratio"], 1 / 3, atol=0.05)
    assert gain["slope"].is_monotonic_decreasing and (gain["p"] < 1e-6).all()


def test_the_interval_of_speed_gain_is_as_wide_as_its_scatter_between_recordings(planted):
    gains = []
    for seed in range(30):
        rng = np.random.default_rng(seed)
        spikes = {"unit": rng.integers(20, size=60_000), "time": rng.uniform(0, 160, 60_000)}
        null = planted.replace(units=pd.DataFrame(), spikes=pd.DataFrame(spikes))
        gains.append(analysis.speed_gain(null, lag=0.1))
    gains = pd.concat(gains)
    # About their mean, and not 0: the square root of a short reach's few spikes is biased low.
    apart = gains["ratio"] - gains.groupby("offset_deg")["ratio"].transform("mean")
    assert (apart / (gains["ratio_ci"] / 2)).std() == pytest.approx(1, abs=0.2)


def ignoring_the_hand(recording, count):
    rng = np.random.default_rng(0)
    spikes = pd.DataFrame(
        {"unit": rng.integers(1500, size=count), "time": rng.uniform(0, 48, count)}
    )
    return analysis.prepare(recording.replace(units=pd.DataFrame(), spikes=spikes))


def test_intervals_that_span_trials_do_not_make_slow_cells_significant(small):
    assert (analysis.velocity_fit(ignoring_the_hand(small, 70_000))["p"] < 0.05).mean() < 0.06


def test_cells_that_ignore_the_hand_are_significant_at_the_nominal_rate(small):
    session = ignoring_the_hand(small, 700_000)
    fit = analysis.velocity_fit(session)
    assert (fit["r2"] > 0.138).mean() > 0.5  # the textbook bound for 1%
    assert 0.025 < (fit["p"] < 0.05).mean() < 0.07
    assert 0.025 < (analysis.continuous_velocity_fit(session)["p"] < 0.05).mean() < 0.07
    assert analysis.population_vector_fit(session, resamples=0).r < 0.35
    assert analysis.population_vector_fit(session, held_out=False, resamples=0).r > 0.5


def test_bootstrap_intervals_cover_the_planted_lags(planted):
    fit, truth = analysis.velocity_fit(planted, resamples=100), planted.units["lag"]
    covered = truth.between(fit["lag_low"] - 0.0025, fit["lag_high"] + 0.0025)
    assert covered.mean() > 0.88 and (fit["lag_high"] - fit["lag_low"]).median() < 0.035
    assert (fit["p"] < 0.001).all()


def test_single_bins_give_the_lags_with_a_far_lower_r2(planted):
    fit = analysis.continuous_velocity_fit(planted.replace(trials=pd.DataFrame()))
    assert (fit["lag"] - planted.units["lag"]).abs().median() < 0.008
    assert fit["r2"].median() < analysis.velocity_fit(planted)["r2"].median() / 3


def test_an_offset_between_clocks_shows_as_lag_and_disjoint_clocks_are_refused(exact):
    def late_by(seconds):
        return exact.replace(rates=exact.rates.set_axis(exact.rates.index + seconds))

    lags = analysis.velocity_fit(late_by(0.05))["lag"]
    np.testing.assert_allclose(lags, exact.units["lag"] - 0.05, atol=0.003)
    with pytest.raises(DataError, match="clocks"):
        analysis.ensemble_lag(late_by(1000))
    with pytest.raises(DataError, match="clocks"):
        analysis.velocity_fit(late_by(1000))


def test_lags_come_back_from_spikes_that_were_kept_only_in_short_trials(planted):
    marked = analysis.mark_movements(planted).trials
    trials = marked.assign(start=marked["move_onset"] - 0.3, stop=marked["move_end"] + 0.05)
    short = planted.replace(trials=trials)
    short = short.replace(spikes=short.spikes[short.trial_at(short.spikes["time"].to_numpy()) >= 0])
    error = analysis.velocity_fit(short)["lag"] - planted.units["lag"]
    assert error.abs().median() < 0.008
    assert analysis.ensemble_lag(short).lag == pytest.approx(planted.units["lag"].mean(), abs=0.011)


def test_signals_get_the_same_analyses(exact):
    signals = exact.rates[[0, 1]].set_axis(["biceps", "triceps"], axis=1).reset_index()
    muscles = analysis.signals_as_units(exact.replace(signals=signals))
    fit = analysis.velocity_fit(muscles)
    assert fit["unit"].tolist() == ["biceps", "triceps"]
    np.testing.assert_allclose(fit["lag"], exact.units["lag"][:2], atol=0.003)
    with pytest.raises(DataError, match="did you mean 'biceps'"):
        analysis.signals_as_units(muscles, ["bicep"])


def test_a_fixed_lag_and_lags_in_milliseconds(small):
    assert set(analysis.velocity_fit(small, 0.145)["lag"]) == {0.145}
    for lags in ((-125, 250), 145):
        with pytest.raises(ParameterError, match="in seconds"):
            analysis.velocity_fit(small, lags)


@pytest.mark.parametrize("seed", range(3))
def test_a_unit_that_fires_only_far_from_the_reaches_has_no_lag(plant, seed):
    # Its intervals span whole reaches, so its rate differs between trials but never within one.
    recording = plant(seed, 1, np.tile(EIGHT, 3))
    starts = recording.trials["start"].to_numpy()
    chosen = [np.random.default_rng([seed, n]).choice(starts, 4, replace=False) for n in range(12)]
    spikes = pd.DataFrame({"unit": np.repeat(np.arange(12), 4), "time": np.ravel(chosen)})
    session = analysis.prepare(recording.replace(spikes=spikes, units=pd.DataFrame()))
    fit, speed = analysis.velocity_fit(session), analysis.nondirectional_lags(session)
    assert fit["lag"].isna().all() and set(fit["reason"]) == {peaks.TIED}
    assert speed["r"].isna().all() and set(speed["reason"]) == {peaks.CONSTANT}

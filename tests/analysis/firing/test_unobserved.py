"""Time in which a unit was not observed is NaN, and windows fit the trials."""

import json

import numpy as np
import pandas as pd
import pytest

from brianreach import analysis
from brianreach.analysis import Recording, observation
from brianreach.analysis.spikes.counting import Activity


@pytest.fixture(params=["spikes", "bins"])
def steady(request):
    """Units a, b and c fire 20 spikes/s for 8 s; b is lost from 3 to 6 s, and c is never seen."""
    times = np.arange(160) / 20 + 0.025
    seen = (times < 3) | (times > 6)
    tables = {"rates": pd.DataFrame({"a": 20.0, "b": 20.0 * seen, "c": 0.0}, times)}
    if request.param == "spikes":
        units = ["a"] * 160 + ["b"] * seen.sum()
        tables = {"spikes": pd.DataFrame({"unit": units, "time": [*times, *times[seen]]})}
    return Recording(
        trials=pd.DataFrame({"start": np.arange(8.0), "stop": np.arange(8.0) + 1}),
        units=pd.DataFrame({"unit": ["a", "b", "c"]}),
        observed=pd.DataFrame({"unit": list("bbc"), "start": [6, 0, 0], "stop": [8, 3, 0.0]}),
        **tables,
    )


@pytest.mark.parametrize("fractional", [False, True])
def test_a_unit_has_no_rate_while_it_is_lost(steady, fractional):
    expected = np.full((8, 3), 20.0)
    expected[3:6, 1] = expected[:, 2] = np.nan
    activity = Activity(steady)
    np.testing.assert_allclose(activity.rates(np.arange(9.0), fractional), expected)
    np.testing.assert_allclose(activity.overall_rates(), [20, 20, np.nan])


def test_it_survives_selecting_and_saving(steady, tmp_path):
    folder = steady.select(units=["b"], trials=[2, 3]).save(tmp_path / "lost")
    np.testing.assert_allclose(analysis.window_rates(analysis.load(folder))["b"], [20, np.nan])
    whole = steady.select(units=["a"]).save(tmp_path / "whole")
    versions = [json.loads((f / "recording.json").read_text()) for f in (folder, whole)]
    assert [manifest["format_version"] for manifest in versions] == [2, 1]


def test_gaps_between_trials_stay_unobserved_when_trials_are_chosen():
    starts = np.arange(0.0, 16, 2)
    times = (starts[:, None] + np.arange(20) / 20).ravel()
    recording = Recording(
        trials=pd.DataFrame({"start": starts, "stop": starts + 1}),
        spikes=pd.DataFrame({"unit": 0, "time": times}),
    )
    rates = analysis.window_rates(recording.select(trials=[1, 2]), "start", (0.5, 1.5))
    assert rates[0].isna().all()


def test_a_default_window_shrinks_to_what_the_trials_hold():
    onsets = np.arange(6.0)
    centres = (onsets[:, None] + np.arange(-0.095, 0.2, 0.01)).ravel()
    recording = Recording(
        trials=pd.DataFrame({"start": onsets - 0.1, "stop": onsets + 0.2, "move_onset": onsets}),
        rates=pd.DataFrame({"a": 7.0}, centres),
    )
    np.testing.assert_allclose(analysis.window_rates(recording), 7)
    assert analysis.window_rates(recording, window=(-0.2, 0.3))["a"].isna().all()


@pytest.mark.parametrize("seed", range(20))
def test_stretches_combine_like_sets_of_whole_seconds(seed):
    def seconds(spans):
        return {second for start, stop in spans for second in range(int(start), int(stop))}

    first, second = np.sort(np.random.default_rng(seed).integers(0, 30, (2, 4, 2))) * 1.0
    one, other = observation.merged(first), observation.merged(second)
    assert seconds(observation.shared(one, other)) == seconds(first) & seconds(second)
    rest = observation.shared(one, observation.outside(second))
    assert seconds(rest) == seconds(first) - seconds(second)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_every_analysis_gives_the_same_answers_when_units_come_and_go(planted):
    units, spikes = planted.units["unit"].to_numpy(), planted.spikes
    starts = np.where(units < 2, 0.0, units % 4 * 20.0)
    stops = starts + np.select([units == 0, units == 1], [0, 3], 100)
    seen = spikes["time"].between(starts[spikes["unit"]], stops[spikes["unit"]])
    observed = pd.DataFrame({"unit": units, "start": starts, "stop": stops})
    patchy = planted.replace(spikes=spikes[seen], observed=observed)
    whole, found = (analysis.analyze(own, resamples=20) for own in (planted, patchy))
    assert set(found.tables) == set(whole.tables)
    assert found.tables["tuning"]["r2"][:2].isna().all()
    for key, slack in {
        "mean_rate": 0.5,
        "median_r2": 0.1,
        "common_lag": 0.016,
        "ensemble_lag": 0.021,
        "population_vector_r": 0.05,
        "population_vector_error_deg": 6,
    }.items():
        assert found.summary[key] == pytest.approx(whole.summary[key], abs=slack), key

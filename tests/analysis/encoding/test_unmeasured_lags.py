"""A lag that means nothing is NaN, with its reason."""

import numpy as np
import pandas as pd
import pytest
from planted_designs import planted_design

from brianreach import analysis
from brianreach.analysis.encoding import peaks, speed_terms, velocity_regression

DIRECTIONS = np.tile(np.arange(8) * 45.0, 3)


@pytest.fixture(scope="module")
def dipping(plant):
    """Cells whose mean activity falls with speed, as the loop's does."""
    return plant(0, 16, DIRECTIONS, depth=6, speed_term=-5, exact=True)


def test_a_side_lobe_gives_no_lag_r2_or_gain_but_velocity_keeps_its_lead(dipping):
    findings = analysis.analyze(dipping, resamples=5)
    summary, gone = findings.summary, ("ensemble_lag", "ensemble_r2", "ensemble_lag_interval")
    assert all(np.isnan(summary[key]).all() for key in gone)
    assert {findings.unmeasured[key] for key in (*gone, "median_unit_lag")} == {peaks.OPPOSED}
    assert findings.tables["nondirectional"][["lag", "r2"]].isna().all(axis=None)
    assert findings.tables["speed_gain"]["ratio"].isna().all()
    assert findings.unmeasured["speed_gain_preferred"] == speed_terms.NO_LAG_FOR_GAIN
    assert summary["common_lag"] == pytest.approx(dipping.units["lag"].mean(), abs=0.015)
    assert (
        findings.figures["components"].content.axes[1].get_title() == "ensemble: no measurable lead"
    )


def test_the_scoreboard_gives_the_same_reasons(dipping):
    table = analysis.compare([dipping], resamples=5).set_index("measure")
    gone = table.loc[["ensemble_lag", "ensemble_r2", "median_unit_lag", "speed_gain_opposite"]]
    assert gone[["value", "low", "high"]].isna().all(axis=None)
    assert gone["note"].tolist() == [peaks.OPPOSED] * 3 + [speed_terms.NO_LAG_FOR_GAIN]


def test_a_lead_beyond_the_search_is_not_given_as_its_edge(plant):
    session, lags = analysis.prepare(plant(0, 12, DIRECTIONS, exact=True)), (0.0, 0.05)
    findings = analysis.analyze(session, lags=lags, resamples=5)
    for key in ("ensemble_lag", "common_lag", "common_lag_interval", "population_vector_lag"):
        assert np.isnan(findings.summary[key]).all() and findings.unmeasured[key] == peaks.AT_EDGE
    for fit in (findings.tables["velocity_fit"], analysis.continuous_velocity_fit(session, lags)):
        assert fit.filter(like="lag").isna().all(axis=None)
        assert set(fit["reason"]) == {peaks.AT_EDGE} and fit["r2"].notna().all()


@pytest.mark.parametrize("seed", range(4))
def test_noise_has_no_lead(small, seed):
    rng = np.random.default_rng(seed)
    spikes = {"unit": rng.integers(100, size=80_000), "time": rng.uniform(0, 48, 80_000)}
    session = analysis.prepare(small.replace(units=pd.DataFrame(), spikes=pd.DataFrame(spikes)))
    assert np.isnan(analysis.common_lag(session, resamples=0).lag)
    assert velocity_regression.why_no_common_lag(session)
    assert np.isnan(analysis.population_vector_fit(session, min_r2=0, resamples=0).lag)
    assert np.isnan(analysis.ensemble_lag(session, resamples=0).lag)


@pytest.mark.parametrize("units", [1, 5])
def test_a_few_noisy_units_have_no_lead_either(units):
    lags = []
    for seed in range(10):
        session = analysis.prepare(planted_design("center-out", 0, seed, units, 5).recording)
        lags += [f(session, resamples=0).lag for f in (analysis.common_lag, analysis.ensemble_lag)]
    assert np.isfinite(lags).sum() <= 1

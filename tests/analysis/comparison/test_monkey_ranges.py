"""The statistics at matched size, the discriminator, and their sections."""

import numpy as np
import pandas as pd
import pytest

from brianreach import analysis
from brianreach.analysis import Recording
from brianreach.analysis.sections.population import population_findings
from brianreach.errors import DataError, ParameterError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SEEDS = pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 2))]
)
NOTHING = pd.DataFrame()
#: From an independent analysis of the Stevenson recording, with the spread between draws.
#: The jPCA ratio has an independent value only for all units and trials, and is tested on those.
STEVENSON = {
    "median_rate": (17, 1),
    "log_rate_sd": (0.47, 0.02),
    "fano_factor": (0.87, 0.02),
    "noise_correlation": (0.019, 0.003),
    "share_tuned": (0.84, 0.03),
    "cosine_r2": (0.74, 0.02),
    "turn_deg": (37, 4),
    "ensemble_r2": (0.95, 0.02),
    "ensemble_lead": (0.175, 0.001),
    "lag_sd": (0.071, 0.007),
    "decoding_r2": (0.88, 0.02),
    "condition_independent_share": (0.30, 0.02),
    "participation_ratio": (7.0, 0.4),
    "jpca_r2": (0.32, 0.02),
    "tangling_ratio": (0.45, 0.05),
    "peak_speed_cv": (0.12, 0.01),
    "curvature": (0.086, 0.004),
    "endpoint_scatter": (0.082, 0.004),
}


@SEEDS
def test_stevenson_gives_the_independent_values(stevenson, seed):
    table = analysis.monkey_statistics(stevenson, seed=seed).set_index("statistic")
    for key, (expected, spread) in STEVENSON.items():
        assert table.loc[key, "value"] == pytest.approx(expected, abs=spread), key
    assert table["inside"].sum() == 19 and "spike times" in table.loc["cv2", "reason"]
    assert [table.attrs[key] for key in ("units", "trials", "caveat")] == [100, 16, ""]
    assert table.at["cv2", "verdict"] == "not measured"


def test_stevenson_rotates_more_than_its_null(stevenson):
    found = analysis.jpca(stevenson, surrogates=99)
    assert found.null_r2 == pytest.approx(0.15, abs=0.03) and found.p <= 0.02
    # An independent implementation of the published fit gives 0.89 on these states.
    assert found.ratio == pytest.approx(0.89, abs=0.005) and found.null_ratio < 0.77


def test_the_nwb_file_gives_its_cv2(real_data):
    pytest.importorskip("pynwb")
    recording = analysis.load(next((real_data / "mc_maze_small").glob("*.nwb")))
    table = analysis.monkey_statistics(recording, draws=1).set_index("statistic")
    assert table.loc["cv2", "value"] == pytest.approx(0.93, abs=0.01)
    assert "no directions" in table.loc["fano_factor", "reason"]


def test_spikes_and_their_bins_give_the_same_values(planted):
    timed, binned = (
        analysis.monkey_statistics(each, draws=2).set_index("statistic")["value"].drop("cv2")
        for each in (planted, analysis.rebinned(planted, 0.05))
    )
    assert timed.drop("turn_deg").notna().all()  # no turn was planted
    np.testing.assert_allclose(timed, binned, rtol=1e-3, atol=1e-6)


def test_motor_is_the_default_and_a_small_sample_is_said_to_be_one(small):
    recording = small.replace(units=small.units.assign(population=["area5"] * 8 + ["motor"] * 4))
    table = analysis.monkey_statistics(recording, draws=1)
    assert list(table)[:7] == ["statistic", "label", "value", "low", "high", "inside", "reason"]
    assert "4 units and 3 trials a direction they do not strictly apply" in table.attrs["caveat"]
    assert analysis.monkey_statistics(recording, population="all", draws=1).attrs["units"] == 12
    with pytest.raises(ParameterError, match="units must be a whole number"):
        analysis.monkey_statistics(recording, units=0)
    with pytest.raises(DataError, match="no population 'motr'"):
        analysis.monkey_statistics(recording, population="motr")


CUTS = {
    "no hand": lambda r: r.replace(kinematics=NOTHING),
    "no trials": lambda r: r.replace(kinematics=NOTHING, trials=NOTHING),
    "no units": lambda r: Recording(trials=r.trials, kinematics=r.kinematics),
    "silent": lambda r: r.replace(spikes=NOTHING),
    "one unit": lambda r: r.select(units=[0]),
    "one trial": lambda r: r.select(trials=[3]),
    "one direction": lambda r: r.select(trials=[0, 8, 16]),
    "two directions": lambda r: r.select(trials=[0, 4, 8, 12]),
    "one repeat": lambda r: r.select(trials=range(8)),
    "a still hand": lambda r: r.replace(kinematics=r.kinematics.assign(x=0.0, y=0.0)),
    "a lost hand": lambda r: r.replace(kinematics=r.kinematics[r.kinematics["time"] % 2 < 1.35]),
    "wide bins": lambda r: analysis.rebinned(r, 0.1),
    "constant rates": lambda r: (b := analysis.rebinned(r, 0.05)).replace(rates=b.rates * 0 + 20),
}


@pytest.mark.parametrize("cut", CUTS)
def test_every_value_is_a_number_or_has_a_reason(small, cut):
    session = analysis.prepare(CUTS[cut](small))
    table = analysis.monkey_statistics(session)
    assert (np.isfinite(table["value"]) == (table["reason"] == "")).all()
    assert table["value"].isna().any() and not table["inside"][table["value"].isna()].any()
    assert analysis.subspace_overlap(session).reason
    if table["value"].notna().any():
        findings = population_findings(session)
        assert {k for k, v in findings.summary.items() if np.isnan(v)} == set(findings.unmeasured)
        assert not any("nan" in section.text for section in findings.sections)


@SEEDS
def test_the_discriminator_is_quiet_on_twins_and_names_what_differs(from_rates, seed):
    def cells(offset):
        def rate(time, angle, rng):
            tuned = rng.lognormal(3, 0.4, 300) * (1 + 0.4 * np.cos(angle - rng.uniform(0, 7, 300)))
            return tuned + offset * rng.normal(size=(len(angle), 1, 300))

        return rate

    one = analysis.prepare(from_rates(cells(0), seed, repeats=8))
    # More trials alone would give the twin away, by its F and its r2.
    twin = analysis.discriminate(from_rates(cells(0), seed + 10, repeats=20), one, draws=5)
    assert (twin.units, twin.trials) == (100, 8)
    assert twin.auc == pytest.approx(0.5, abs=0.1) and twin.floor == pytest.approx(0.5, abs=0.1)
    noisy = analysis.discriminate(from_rates(cells(8), seed + 10, repeats=8), one, draws=5)
    assert noisy.auc > 0.95 and noisy.features["feature"][0] in ("window_fano", "noise_memory")
    fano = noisy.features.set_index("feature").loc["window_fano"]
    assert fano["first"] > 2 and fano["second"] == pytest.approx(1, abs=0.1)


def test_a_comparison_leads_with_the_ranges_and_says_what_it_skipped(planted, small):
    recordings = {"a": planted.select(units=range(30)), "bare": Recording(spikes=small.spikes)}
    findings = analysis.monkey_comparison(recordings | {"b": planted.select(units=range(30, 60))})
    assert [section.figures for section in findings.sections] == [("monkey_ranges",), ()]
    table = findings.tables["monkey_statistics"]
    assert table.groupby("recording")["value"].count().to_dict() == {"a": 19, "b": 19, "bare": 0}
    assert findings.tables["discriminator"][["recording", "against"]].values.tolist() == [
        ["a", "b"]
    ]
    assert "bare cannot be set beside" in findings.headline[1]
    assert findings.notes[0].startswith("Skipped telling bare from b")
    single = analysis.monkey_findings(small)
    score = "on {statistics_inside} of {statistics_measured} statistics".format(**single.summary)
    assert score in single.headline[0] and "Another 2 could not be" in single.headline[0]
    assert single.figures["monkey_ranges"].encoded()[0] == "png"

"""Every statistic, on cells that ignore the hand and on cells that follow it, in any task.

Each gives what was planted, or NaN with a reason.
"""

import numpy as np
import pytest
from planted_designs import DEPTH, DESIGNS, LEAD, SPEED_TERM, STEP, planted_design

from brianreach import analysis
from brianreach.analysis.comparison.monkey_ranges import STATISTICS
from brianreach.analysis.encoding.speed_terms import why_no_ensemble_lag
from brianreach.analysis.encoding.velocity_regression import why_no_common_lag
from brianreach.analysis.readout.vectors_in_time import why_no_lag
from brianreach.errors import DataError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
#: The range of a statistic that has no value in these cells, and must be NaN.
NOTHING = (np.nan, np.nan)
NEED_REPEATS = {
    *("fano_factor", "noise_correlation", "lag_sd", "condition_independent_share", "jpca_r2"),
    *("participation_ratio", "jpca_ratio", "tangling_ratio", "peak_speed_cv", "endpoint_scatter"),
    *("mean_matched", "auc"),
}
NEED_UNITS = {"lag_sd", "jpca_r2", "jpca_ratio", "tangling_ratio", "mean_matched", "auc"}


def measured(session):
    """Each statistic's value, and the reason if it has none."""
    table = analysis.monkey_statistics(session, draws=1)
    found = {row.statistic: (row.value, row.reason) for row in table.itertuples()}
    found["common_lag"] = analysis.common_lag(session, resamples=0).lag, why_no_common_lag(session)
    lag = analysis.ensemble_lag(session, resamples=0).lag
    found["ensemble_lag"] = lag, why_no_ensemble_lag(session)
    vectors = analysis.population_vector_fit(session, min_r2=0, resamples=0)
    found["vector_lag"] = vectors.lag, why_no_lag(vectors.r)
    found["overlap"] = (overlap := analysis.subspace_overlap(session)).overlap, overlap.reason
    tuning = analysis.cosine_tuning(session)
    off = analysis.angle_difference(tuning["preferred_direction_deg"], session.units["truth_deg"])
    values = {"share_cosine": (tuning["p_trials"] < 0.01).mean(), "direction_off": abs(off).mean()}
    fits = analysis.velocity_fit(session), analysis.continuous_velocity_fit(session)
    for name, fit in zip(("means", "bins"), fits, strict=True):
        values[f"share_of_{name}"] = (fit["p"] < 0.01).mean()
        values[f"lag_of_{name}"] = fit["lag"][fit["p"] < 0.001 / len(fit)].median()
    values |= {"speed_term": fits[0]["bn"].mean(), "depth": np.hypot(fits[0].bx, fits[0].by).mean()}
    values["vector_error"] = analysis.population_vectors(session, min_r2=0)["error_deg"].mean()
    values["kalman_r2"] = analysis.offline_decoding(session, "kalman", 0.05, lag=LEAD).r2
    found |= {name: (value, "no unit is significant") for name, value in values.items()}
    for name, measure in {
        "auc": lambda: analysis.discriminate(session, session, draws=1).auc,
        "mean_matched": lambda: analysis.fano_in_time(session)["mean_matched"].mean(),
        "speed_gain": lambda: analysis.speed_gain(session)["ratio"].mean(),
        "filter_r2": lambda: analysis.decoding_r2(
            analysis.decode_hand(session, "velocity", components=4, filter_width=0.25)
        ),
    }.items():
        try:
            found[name] = measure(), "too few pairs are kept"
        except DataError as error:
            found[name] = np.nan, str(error)
    return found


def true_geometry(planted, onsets):
    """The common share and the participation ratio, from the rates that made the spikes."""
    trials = planted.recording.trials
    samples = np.round(onsets / STEP).astype(int)[:, np.newaxis] + np.arange(-30, 50)
    rates = planted.rates[samples].reshape(len(trials), 16, 5, -1).mean(axis=2)
    groups = trials.round(6).groupby(list(trials.filter(["target_x", "target_y", "phase"])))
    means = np.array([rates[rows].mean(axis=0) for rows in groups.indices.values()])
    means = (means - means.mean(axis=(0, 1))) / (np.ptp(means, axis=(0, 1)) + 5)
    variances = np.linalg.svd(means.reshape(-1, means.shape[-1]), compute_uv=False) ** 2
    common = len(means) * (means.mean(axis=0) ** 2).sum() / variances.sum()
    return common, variances.sum() ** 2 / (variances**2).sum()


def around(value, tolerance):
    return value - tolerance, value + tolerance


def planted_ranges(planted, design, tuned):
    """Where each statistic must lie. Sampling error shrinks as the root of the number of units."""
    error = 1 / np.sqrt(len(planted.recording.units))
    onsets = planted.recording.trials["go"].to_numpy() + 0.15
    samples = np.round(onsets / STEP).astype(int)[:, np.newaxis] + np.arange(-20, 30)
    rates = planted.rates[samples].mean(axis=(0, 1))
    common, dimensions = true_geometry(planted, onsets)
    poisson, lead, rare = around(1, 0.35 * error), around(LEAD, 0.06 * error), (0, 0.5 * error)
    ranges = {
        "median_rate": around(np.median(rates), 0.08 * np.median(rates)),
        "log_rate_sd": around(np.log10(rates).std(ddof=1), 0.1 * error),
        **dict.fromkeys(("fano_factor", "cv2", "mean_matched"), poisson),
        "noise_correlation": around(0, 0.6 * error**2),
        **dict.fromkeys(("peak_speed_cv", "curvature", "endpoint_scatter"), (0, 0.005)),
        **dict.fromkeys(("overlap", "speed_gain"), NOTHING),  # there is no delay, and one speed
        "auc": around(0.5, 0.15),
        "condition_independent_share": around(common, 0.3 * error),
        "participation_ratio": around(dimensions, 1.5 * error * dimensions / 2),
    }
    lags = ("ensemble_lead", "common_lag", "ensemble_lag", "vector_lag")
    lags += ("lag_of_means", "lag_of_bins")
    shares = ("share_tuned", "share_cosine", "share_of_means", "share_of_bins")
    decoders = ("decoding_r2", "kalman_r2", "filter_r2")
    if tuned:
        return ranges | {
            **dict.fromkeys(lags, lead),
            **dict.fromkeys(shares, (0.95, 1)),
            **dict.fromkeys(decoders, (0.05, 1) if design == "five units" else (0.5, 1)),
            **dict.fromkeys(("cosine_r2", "ensemble_r2"), (0.85, 1)),
            "turn_deg": (0, 10),
            "lag_sd": (0, 0.015),
            "jpca_r2": (0, 0.1),
            "jpca_ratio": (0, 0.4),
            "tangling_ratio": (0.9, np.inf),  # that of the velocity, and noise's on top
            # In a field the hand, and so the tuning to targets, turns by 20 degrees.
            "direction_off": around(10, 5) if design == "phases" else (0, 10),
            "vector_error": (0, 125 * error),
            "speed_term": around(SPEED_TERM, 0.8),
            "depth": around(DEPTH, 0.9),
        }
    # The two phases differ in rate, which is a signal of one dimension that stays put in time.
    geometry = () if design == "phases" else ("condition_independent_share", "participation_ratio")
    return ranges | {
        **dict.fromkeys((*lags, *geometry, "turn_deg", "lag_sd", "tangling_ratio"), NOTHING),
        **dict.fromkeys(("jpca_r2", "jpca_ratio"), NOTHING),
        **dict.fromkeys(shares, rare),
        **dict.fromkeys(decoders, (-0.5, 0.02)),
        # Two slopes fitted to eight noisy means give an r2 that is Beta(1, 5/2).
        "cosine_r2": around(1 - 0.5**0.4, 0.9 * error),
        "ensemble_r2": (0, 0.6),
        "direction_off": around(90, 160 * error),
        "vector_error": around(90, 25),
        "speed_term": around(0, 4 * error),
        "depth": (0, 1.5),
    }


def faults(design, tuned, seed):
    planted = planted_design(design, tuned, seed)
    found = measured(analysis.prepare(planted.recording))
    ranges = planted_ranges(planted, design, tuned)
    if design == "random targets":
        ranges |= dict.fromkeys(NEED_REPEATS, NOTHING)
    assert set(found) == set(ranges) >= set(STATISTICS)
    # These cells are hardly tuned late enough in a reach to have a turn.
    may_lack = {"turn_deg"} | (NEED_UNITS if design == "five units" else set())
    for name, (value, reason) in found.items():
        low, high = ranges[name]
        excused = reason and (np.isnan(low) or name in may_lack)
        if not (excused if np.isnan(value) else low - 1e-9 <= value <= high + 1e-9):
            yield name, value, ranges[name]


@pytest.mark.parametrize("seeds", [[0], pytest.param(range(1, 6), marks=pytest.mark.slow)], ids=len)
@pytest.mark.parametrize("tuned", [False, True], ids=["null", "velocity"])
@pytest.mark.parametrize("design", DESIGNS)
def test_every_statistic_is_as_planted_or_has_a_reason(design, tuned, seeds):
    """Noise passes a test of significance now and then, so one value in five sessions may err."""
    found = [fault for seed in seeds for fault in faults(design, tuned, seed)]
    assert len(found) <= len(seeds) // 5, found

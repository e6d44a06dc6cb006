"""Paths without a center: random targets, and drawings."""

import numpy as np
import pandas as pd
import pytest
from planted_designs import LEAD, REACH, planted_design, poisson_spikes

from brianreach import analysis
from brianreach.analysis import Recording
from brianreach.errors import DataError

#: Where a minimum-jerk reach passes 15% of its peak speed.
ONSET_PHASE = (1 - np.sqrt(1 - np.sqrt(0.15))) / 2


def as_one_stretch(recording, trials):
    whole = pd.DataFrame({"start": [0.0], "stop": [recording.kinematics["time"].max()]})
    path = recording.kinematics.drop(columns="trial")
    return recording.replace(trials=whole[:trials], kinematics=path)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("noise", [0, 1e-4])
def test_every_reach_between_random_targets_is_found(noise, seed):
    recording = planted_design("random targets", seed=seed, units=1).recording
    trials, path = recording.trials, recording.kinematics
    x, y = np.random.default_rng(seed).normal([path["x"], path["y"]], noise)
    found = analysis.find_reaches(Recording(kinematics=path[["time"]].assign(x=x, y=y)))
    rows = recording.trial_at(found["move_onset"].to_numpy())
    assert len(set(rows)) == len(rows)
    # A movement under a tenth of the usual 10 cm is taken for a correction.
    long = (np.hypot(trials["target_x"].diff(), trials["target_y"].diff()) > 0.015).to_numpy()
    assert set(np.flatnonzero(long)) <= set(rows)
    found, trials = found[long[rows]], trials[long]
    onsets = trials["go"] + 0.1 + ONSET_PHASE * REACH
    np.testing.assert_allclose(found["move_onset"], onsets, atol=0.025 if noise else 0.003)
    turn = analysis.angle_difference(found["direction_deg"], trials["direction_deg"])
    assert np.abs(turn).max() < 2


@pytest.mark.parametrize("trials", [0, 1])
def test_analyze_fits_single_bins_and_withholds_what_needs_repeats(trials):
    recording = planted_design("random targets", units=12, repeats=10).recording
    findings = analysis.analyze(as_one_stretch(recording, trials), resamples=0)
    assert 78 <= findings.summary["trials"] <= 80 and "start anywhere" in findings.warnings[0]
    fit = findings.tables["velocity_fit"]
    pd.testing.assert_frame_equal(fit, analysis.continuous_velocity_fit(recording))
    assert fit["lag"].median() == pytest.approx(LEAD, abs=0.01)
    for name in ("fano_factor", "noise_correlation", "endpoint_scatter", "peak_speed_cv"):
        assert "not repeats" in findings.unmeasured[f"matched_{name}"]


@pytest.mark.parametrize("trials", [0, 1])
@pytest.mark.parametrize("harmonic", [1, 2], ids=["ellipse", "eight"])
def test_a_drawing_gets_its_power_law_and_no_movement_time(harmonic, trials):
    time = np.arange(0, 20, 0.01)
    path = pd.DataFrame({"time": time, "x": np.cos(3 * time), "y": np.sin(3 * harmonic * time) / 2})
    spikes = poisson_spikes(np.full((len(time), 2), 20), np.random.default_rng(0))
    drawing = as_one_stretch(Recording(kinematics=path * [1, 0.1, 0.1], spikes=spikes), trials)
    findings = analysis.analyze(drawing, resamples=0)
    expected = 1 / 3 if harmonic == 1 else analysis.power_law(drawing)["exponent"][0]
    assert findings.summary["power_law_exponent"] == pytest.approx(expected, abs=0.005)
    assert "reaches" not in findings.tables and analysis.find_reaches(drawing).empty
    for measure in (analysis.reach_kinematics, analysis.velocity_fit):
        with pytest.raises(DataError, match="draws curves"):
            measure(drawing)


def test_reaches_from_a_center_to_near_targets_are_found_beside_the_far_ones():
    recording = planted_design("two distances", units=1, repeats=6).recording
    session = analysis.prepare(as_one_stretch(recording, trials=0))
    onsets = recording.trials["go"] + 0.1 + ONSET_PHASE * REACH
    np.testing.assert_allclose(session.trials["move_onset"], onsets, atol=0.003)
    assert np.bincount(session.conditions.labels).tolist() == [3] * 16

"""`bin_trials` and the PSTH, against direct counts."""

import numpy as np
import pandas as pd
import pytest
from planted_designs import STEP, planted_design

from brianreach import analysis
from brianreach.analysis import Recording, plots
from brianreach.errors import DataError, ParameterError


@pytest.fixture(scope="module")
def truth():
    return planted_design(units=6, repeats=4)


def direct_counts(recording, edges):
    trains = [train["time"] for _, train in recording.spikes.groupby("unit")]
    return np.array([[np.histogram(t, own)[0] for t in trains] for own in edges]).swapaxes(1, 2)


@pytest.mark.parametrize("lag", [0, 0.1])
def test_counts_and_the_hand_are_those_of_each_bin(truth, lag):
    recording = truth.recording
    binned = analysis.bin_trials(recording, width=0.02, window=(-0.2, 0.5), align="go", lag=lag)
    edges = recording.trials["go"].to_numpy()[:, np.newaxis] + np.linspace(-0.2, 0.5, 36)
    np.testing.assert_array_equal(binned.counts, direct_counts(recording, edges))
    np.testing.assert_allclose(binned.times, np.linspace(-0.19, 0.49, 35), atol=1e-9)
    later = edges[:, 1:] - 0.01 + lag
    velocity = np.interp(later, truth.time, truth.velocity)
    np.testing.assert_allclose(binned.velocity @ [1, 1j], velocity, atol=0.005)
    x = np.interp(later, truth.time, recording.kinematics["x"])
    np.testing.assert_allclose(binned.position[..., 0], x, atol=2e-4)
    assert binned.trials["go"].equals(recording.trials["go"]) and len(binned.units) == 6
    assert binned.conditions.tolist() == (binned.trials["direction_deg"] // 45).tolist()


def test_what_was_not_observed_is_nan():
    recording = planted_design("gaps", units=2, repeats=2).recording
    trials = recording.trials.assign(cue=recording.trials["start"].mask(lambda t: t.index == 0))
    counts = analysis.bin_trials(recording.replace(trials=trials), 0.1, (0, 2.5), "cue").counts
    lost = np.zeros(counts.shape, bool)
    lost[0] = lost[:, 16:20] = lost[4::9, 9:20] = True
    np.testing.assert_array_equal(np.isnan(counts), lost)


def test_binned_recordings_keep_whole_counts(truth):
    binned = analysis.bin_trials(analysis.rebinned(truth.recording, 0.05), 0.1)
    np.testing.assert_array_equal(binned.counts, direct_counts(truth.recording, binned.edges))
    onsets = binned.trials["move_onset"].to_numpy()
    np.testing.assert_allclose(binned.edges[:, 2], onsets, atol=0.0251)
    with pytest.warns(UserWarning, match="split the recording's own"):
        analysis.bin_trials(analysis.rebinned(truth.recording, 0.05), 0.02)


@pytest.mark.parametrize("width", [0.05, 0.1])
def test_counts_stay_whole_in_a_window_that_begins_before_its_trial(width):
    counts, onsets = np.random.default_rng(0).poisson(3, (4, 20, 2)), [0.12, 0.18, 0.23, 0.31]
    recording = Recording.from_trials(
        counts=list(counts), bin_width=0.05, trials={"move_onset": onsets}
    )
    binned, joined = analysis.bin_trials(recording, width, (-0.5, 0.4)), round(width / 0.05)
    for own, found, first in zip(counts, binned.counts, [2, 4, 5, 6], strict=True):
        np.testing.assert_allclose(found[10 // joined], own[first : first + joined].sum(axis=0))
        assert np.isnan(found[0]).all()


def test_bad_arguments_are_named(truth):
    with pytest.raises(ParameterError, match="width must cut the window"):
        analysis.bin_trials(truth.recording, width=20)
    with pytest.raises(DataError, match="did you mean 'go'"):
        analysis.bin_trials(truth.recording, align="goo")
    with pytest.raises(DataError, match="a window in seconds"):
        analysis.bin_trials(truth.recording, 20, (200, 500))


def test_the_psth_of_a_unit_is_its_mean_and_standard_error_in_each_group(truth):
    recording = truth.recording
    table = analysis.psth(recording, "go", (0, 0.6), 0.1, unit=3, by="direction_deg")
    edges = recording.trials["go"].to_numpy()[:, np.newaxis] + np.linspace(0, 0.6, 7)
    rates = pd.DataFrame(direct_counts(recording, edges)[..., 3] / 0.1)
    groups = rates.groupby(recording.trials["direction_deg"])
    np.testing.assert_allclose(table["rate"], groups.mean().to_numpy().ravel())
    np.testing.assert_allclose(table["sem"], groups.sem().to_numpy().ravel(), atol=1e-9)
    assert list(table) == ["unit", "direction_deg", "time", "rate", "sem", "trials"]
    assert set(table["trials"]) == {4}
    with pytest.raises(DataError, match="did you mean 'direction_deg'"):
        analysis.psth(recording, unit=3, by="direction")


def test_smoothing_turns_a_spike_into_a_gaussian_even_from_outside_the_window():
    trials = pd.DataFrame({"start": [0.0], "stop": [2.0], "go": [1.0]})
    recording = Recording(trials=trials, spikes=pd.DataFrame({"unit": 0, "time": [0.975]}))
    table = analysis.psth(recording, "go", (0, 0.2), STEP, unit=0, smooth=0.05)
    expected = np.exp(-(((table["time"] + 0.025) / 0.05) ** 2) / 2) / (0.05 * np.sqrt(2 * np.pi))
    np.testing.assert_allclose(table["rate"], expected, atol=0.003)
    assert table["sem"].isna().all()


def test_plot_psth_draws_a_labelled_line_and_a_band_for_each_group(truth):
    _, axes = plots.new_figure()
    table = plots.plot_psth(axes, truth.recording, unit=3, by="direction_deg")
    lines, labels = axes.get_legend_handles_labels()
    assert labels == [str(45 * n) for n in range(8)] and len(axes.collections) == 8
    np.testing.assert_array_equal(np.ravel([line.get_ydata() for line in lines]), table["rate"])
    assert axes.get_xlabel() == "time from movement onset (s)"
    with pytest.raises(ParameterError, match="one unit"):
        plots.plot_psth(axes, truth.recording, unit=[1, 2])

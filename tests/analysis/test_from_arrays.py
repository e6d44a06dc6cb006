"""Recordings from a lab's arrays: their values, their refusals, and their likeness to files."""

import numpy as np
import pandas as pd
import pytest
import scipy.io
from lab_sessions import Noisy, cell, save_mat

from brianreach import analysis
from brianreach.analysis import Recording
from brianreach.errors import DataError

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
ONES = [np.ones((5, 3)), np.ones((6, 3))]
TRAINS = [[[0.1], [0.2, 0.3]], [[], [0.4]]]


def test_ragged_counts_keep_their_values_and_nothing_is_observed_between_trials():
    counts = [np.random.default_rng(n).poisson(2, (20 + n, 3)) for n in range(4)]
    trials = {
        "go": 0.1,
        "cue_time": [0, 0.1, 0.2, 0.3],
        "reaction_time": 0.25,
        "side": list("llrr"),
    }
    recording = Recording.from_trials(
        counts=counts, bin_width=0.05, trials=trials, units=list("abc")
    )
    table = recording.trials
    since = table[["stop", "go", "cue_time"]].sub(table["start"], axis=0)
    np.testing.assert_allclose(since, [[1 + n / 20, 0.1, n / 10] for n in range(4)], atol=1e-12)
    assert table["reaction_time"].eq(0.25).all() and table["side"].tolist() == list("llrr")
    # The window is wide enough to reach the neighbouring trials on the common clock.
    binned = analysis.bin_trials(recording, width=0.05, window=(-4, 4), align="start")
    for own, given in zip(binned.counts, counts, strict=True):
        np.testing.assert_allclose(own[80 : 80 + len(given)], given, atol=1e-9)
        assert np.isfinite(own).sum() == given.size
    assert recording.units["unit"].tolist() == list("abc")


def test_a_trial_without_spikes_is_silent_and_the_time_after_it_is_not():
    recording = Recording.from_trials(spike_times=[*TRAINS, [[], []]], duration=[0.5, 1, 2])
    assert analysis.window_rates(recording).to_numpy().tolist() == [[2, 4], [0, 1], [0, 0]]
    assert analysis.window_rates(recording, "start", (0, 0.8))[1].isna().tolist() == [1, 0, 0]
    assert analysis.prepare(recording).activity.overall_rates() == pytest.approx([1 / 3.5, 3 / 3.5])


def test_one_bin_in_each_trial():
    counts = np.arange(24.0).reshape(8, 1, 3) % 5
    recording = Recording.from_trials(counts=counts, bin_width=0.4)
    np.testing.assert_allclose(analysis.window_rates(recording), counts[:, 0] / 0.4)


def test_matlabs_cells_and_labelled_units(tmp_path):
    cells = cell([np.array(own) for trial in TRAINS for own in trial], (2, 2))
    path = save_mat(tmp_path, spikes=cells, aim=cell([0.0, 90.0]), n=cell([*ONES]))
    ways = (
        scipy.io.loadmat(path),
        scipy.io.loadmat(path, squeeze_me=True),
        analysis.read_arrays(path),
    )
    for data in ways:
        trials = {"direction_deg": data["aim"]}
        made = Recording.from_trials(spike_times=data["spikes"], duration=1, trials=trials)
        assert analysis.window_rates(made).to_numpy().tolist() == [[1, 2], [0, 1]]
        assert made.trials["direction_deg"].tolist() == [0, 90]
        assert Recording.from_trials(counts=data["n"], bin_width=0.1).rates.shape == (11, 3)
    named = Recording.from_trials(spike_times=[{"a": [0.1], "b": []}, {"b": [0.2]}], duration=1)
    assert named.spikes["unit"].tolist() == ["a", "b"]


def test_a_session_that_starts_late_and_a_hand_alone():
    time = 5 + np.arange(30) / 100
    path = np.column_stack([0.2 * time, 0 * time])
    made = Recording.from_arrays(
        rates=np.ones((6, 2)), bin_width=0.05, start=5, position=path, position_times=time
    )
    np.testing.assert_allclose(made.rates.index, 5.025 + 0.05 * np.arange(6))
    np.testing.assert_allclose(
        made.kinematics[["time", "vx"]], np.column_stack([time, 0 * time + 0.2])
    )
    hand = Recording.from_trials(position=[path, path[:20]], bin_width=0.01)
    assert hand.units.empty and hand.kinematics["trial"].tolist() == [0] * 30 + [1] * 20


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"counts": np.ones((2, 5))}, r"counts\[0\] must be an array of bins by units.*\(5,\)"),
        ({"counts": [own.T for own in ONES]}, r"counts\[1\] has 6 units.*bins by units"),
        ({"counts": [own / 2 for own in ONES]}, r"counts\[0\] holds 0.5.*as rates"),
        (
            {"counts": np.ones((2, 3, 50)), "duration": 5},
            "3 bins .* duration is 5 s.*bins by units",
        ),
        ({"counts": []}, "counts must be a list with an item for each trial"),
        ({"counts": ONES, "bin_width": 50}, "bin_width must be in seconds"),
        ({"counts": ONES, "bin_width": None}, "bin_width must be in seconds"),
        ({"counts": ONES, "rates": ONES}, "give one of"),
        ({"counts": ONES, "position": ONES[:1]}, "position must .* each of the 2 trials"),
        ({"counts": ONES, "position": ONES}, r"position\[0\] .* 5 bins by 2.*\(5, 3\)"),
        ({"counts": ONES, "trials": {"go": [1, 2, 3]}}, r"trials\['go'\].*2 trials.*\(3,\)"),
        ({"counts": ONES, "trials": {"go": "soon"}}, r"trials\['go'\] must be times"),
        ({"counts": ONES, "trials": {"start": [0, 9]}}, "use from_arrays"),
        ({"counts": ONES, "units": ["a"]}, r"units\['unit'\].*each of the 3 units"),
        ({"spike_times": TRAINS}, "need a duration"),
        ({"spike_times": TRAINS, "duration": [1, 1, 1]}, r"duration must .* or 2.*\(3,\)"),
        ({"spike_times": TRAINS, "duration": 0.35}, r"spike_times\[1\] has a spike at 0.4"),
        ({"spike_times": [[0.1, 0.2], [0.3, 0.4]], "duration": 1}, r"spike_times\[0\].*each unit"),
        ({"spike_times": [[[0.1]], [[0.1], [0.2]]], "duration": 1}, r"spike_times\[1\] has 2"),
    ],
)
def test_a_wrong_shape_is_named(arguments, message):
    with pytest.raises(DataError, match=message):
        Recording.from_trials(**{"bin_width": 0.1} | arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"counts": np.ones((2, 5, 3)), "bin_width": 0.1}, r"counts must .* bins by units"),
        ({"counts": ONES[0].T, "bin_width": 0.1, "position": np.ones((5, 2))}, "3 bins by 2"),
        ({"spike_times": [0.1, 0.2]}, "spike_times must have a vector of times for each unit"),
        ({"spike_times": [[0.1]], "position": np.ones((5, 2))}, "position_times"),
        ({"position": np.ones((5, 2)), "position_times": [1, 2]}, "position_times .* 5 times"),
        ({"position": np.ones((2, 2)), "position_times": [2, 1]}, "position_times must rise"),
        ({"spike_times": [[0.1]], "trials": {"go": [1, 2]}}, "needs a column 'start'"),
    ],
)
def test_a_wrong_shape_of_a_whole_session_is_named(arguments, message):
    with pytest.raises(DataError, match=message):
        Recording.from_arrays(**arguments)


def by_trial(recording):
    """Each table, with its times counted from the start of their trial."""
    starts, tables = recording.trials["start"].to_numpy(), {"units": recording.units}
    events = recording.trials[["stop", "go"]].sub(starts, axis=0)
    tables["trials"] = events.join(recording.trials[["trial", "direction_deg"]])
    for name in ("spikes", "rates", "kinematics"):
        table = getattr(recording, name).reset_index(drop=name != "rates")
        trial = recording.trial_at(table["time"].to_numpy(float))
        tables[name] = table.assign(trial=trial, time=table["time"] - starts[trial])
    return tables


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(n, marks=pytest.mark.slow) for n in range(4, 60))]
)
def test_one_session_through_files_and_both_constructors(seed, tmp_path):
    rng = np.random.default_rng(seed)
    lab = Noisy(
        seed, units=rng.integers(3, 12), ragged=seed % 4 > 1, width=rng.choice([0.02, 0.05])
    )
    binned, has_hand = seed % 2, rng.random() < 0.75
    whole = {"counts": lab.counts} if binned else {"spike_times": lab.trains}
    cut = {"counts": lab.cut(lab.counts)} if binned else {"spike_times": lab.trains_by_trial}
    tables = (
        {"spikes": None, "counts": pd.DataFrame(lab.counts).assign(time=lab.centres)}
        if binned
        else {}
    )
    variables = {"counts": lab.counts} if binned else {"spike_times": cell(lab.trains)}
    if has_hand:
        whole["position"], cut["position"], variables["pos"] = lab.path, lab.cut(lab.path), lab.path
    else:
        tables["kinematics"] = None
    cut["duration"] = None if binned else lab.lengths
    conditions = {"go": lab.GO, "direction_deg": lab.degrees}
    first, *others = (
        analysis.load(lab.folder(tmp_path / "tables", **tables)),
        analysis.load(save_mat(tmp_path, time=lab.centres, **variables, **lab.trials)),
        Recording.from_arrays(**whole, bin_width=lab.width, trials=lab.trials),
        Recording.from_trials(**cut, bin_width=lab.width, trials=conditions),
    )
    tuning = analysis.cosine_tuning(first, "go", (0.1, 0.6))
    off = analysis.angle_difference(tuning["preferred_direction_deg"], lab.preferred)
    assert np.abs(off).mean() < 15
    for other in others:
        for name, table in by_trial(first).items():
            pd.testing.assert_frame_equal(
                by_trial(other)[name],
                table,
                check_like=True,
                check_column_type=False,
                obj=name,
                rtol=0,
                atol=1e-7,
            )
        pd.testing.assert_frame_equal(analysis.cosine_tuning(other, "go", (0.1, 0.6)), tuning)


def test_a_monkeys_cells_in_five_lines(real_data):
    data = analysis.read_arrays(real_data / "lawlor2018" / "MM_S1_8cms.mat")
    position = [reach[:, :2] / 100 for reach in data["Data_win.kinematics"]]
    trials = {"direction_deg": np.degrees(np.hstack(data["Data_win.target_dir"]))}
    counts = data["Data_win.spikes_PMd"]
    recording = Recording.from_trials(
        counts=counts, bin_width=0.01, position=position, trials=trials
    )

    bins = (100 * (recording.trials["stop"] - recording.trials["start"])).round()
    assert (len(bins), len(recording.units), bins.min(), bins.max()) == (368, 94, 77, 101)
    assert recording.rates.mean(axis=None) == pytest.approx(2.662, abs=5e-4)
    session = analysis.prepare(recording)
    assert "start anywhere" in session.conditions.reason and not session.drawing
    assert analysis.population_vectors(session)["error_deg"].mean() < 45
    assert analysis.unit_variability(session)["fano_factor"].isna().all()
    findings = analysis.analyze(session, resamples=0)
    said = " ".join([*findings.warnings, *findings.headline, *findings.notes])
    assert "not repeats" in findings.warnings[0] and "center" not in said
    assert "eq. 5 use the means" not in said and "variability" not in findings.tables

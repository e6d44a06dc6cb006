"""Layouts that could be misread in silence, the lines in a refusal, and the advice of inspect."""

import shlex
import warnings

import numpy as np
import pandas as pd
import pytest
from lab_sessions import Noisy, cell, save_mat, structs

from brianreach import analysis, cli
from brianreach.analysis.readers import load
from brianreach.errors import DataError

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(scope="module")
def lab():
    return Noisy(ragged=True)


def inspected(capsys, *words):
    """What inspect says, and the words of the command that it proposes, if any."""
    assert cli.main(["inspect", *map(str, words)]) == 0
    said = capsys.readouterr().out
    last = shlex.split(said.splitlines()[-1]) if "brianreach analyze" in said else []
    return said, last[2:]


def test_counts_that_are_called_rates(lab, tmp_path, capsys):
    wide = pd.DataFrame(lab.counts).add_prefix("n").assign(time=lab.centres)
    long = wide.melt("time", var_name="unit", value_name="rate")
    for path in (
        save_mat(tmp_path, firing_rate=lab.counts, time=lab.centres),
        lab.folder(tmp_path / "wide", spikes=None, rates=wide),
        lab.folder(tmp_path / "long", spikes=None, rates=long.query("unit < 'n2'")),
    ):
        with pytest.warns(UserWarning, match="--map counts="):
            assert load(path).rates.mean(axis=None) == pytest.approx(20, rel=0.03)
        assert "--map" in inspected(capsys, path)[1]
    assert np.array_equal(
        load(tmp_path / "s.mat", mapping={"rates": "firing_rate"}).rates, lab.counts
    )


@pytest.mark.parametrize("share", [1, 0.1])
def test_one_units_trials(tmp_path, share):
    rng = np.random.default_rng(0)
    trains = [np.sort(rng.uniform(-0.5, 1.5, rng.poisson(40 * share))) for _ in range(60)]
    path = save_mat(tmp_path, spike=structs(times=trains))
    with pytest.warns(UserWarning, match="--axes trials"):
        load(path)
    rates = analysis.window_rates(load(path, axes="trials"))
    np.testing.assert_allclose(rates[0], [len(own) / 2 for own in trains], rtol=0.03)
    assert len(load(path, axes="units").units) == 60


def test_one_units_raster(tmp_path):
    raster = np.random.default_rng(0).poisson(0.02, (30, 2000))
    with pytest.warns(UserWarning, match="--axes trials,bins"):
        load(path := save_mat(tmp_path, counts=raster), bin_width=0.001)
    assert len(load(path, bin_width=0.001, axes="trials,bins").trials) == 30


@pytest.mark.parametrize("order", ["trials,units,bins", "units,trials,bins"])
def test_cells_of_trials_by_units_that_differ_in_length(lab, tmp_path, order):
    cells = cell([own for trial in lab.cut(lab.counts) for own in trial.T], (32, 12))
    path = save_mat(tmp_path, counts=cells if order[0] == "t" else cells.T, bin_size=lab.width)
    for axes in (order, None):
        recording = load(path, axes=axes)
        assert len(recording.trials) == 32 and np.allclose(recording.rates * lab.width, lab.counts)
    with pytest.raises(DataError, match=f"its axes are {order}"):
        load(path, axes="trials,bins,units")


def test_a_reset_clock_and_single_precision_are_seen_before_sorting_and_scaling(lab, tmp_path):
    with pytest.warns(UserWarning, match="spikes go back to 0 s"):
        load(save_mat(tmp_path, spike_times=cell([own % 40 for own in lab.trains])))
    trains = [(1000 * (own + 70_000)).astype("f4")[::30] for own in lab.trains]
    with pytest.warns(UserWarning, match="Single precision .* 8 ms"):
        load(save_mat(tmp_path, spike_times_ms=cell(trains)))


@pytest.mark.parametrize("targets", [5, 16, 36])
def test_stated_targets_give_the_directions_wherever_the_hand_starts(targets):
    lab = Noisy(targets=targets, units=1, repeats=2)
    shifts = np.random.default_rng(0).normal(0, 0.005, (len(lab.bins), 2))
    x, y = (lab.path + np.repeat(shifts, lab.bins, axis=0)).T
    aims = 0.08 * np.exp(1j * np.radians(lab.degrees))
    trials = lab.trials.drop(columns="direction_deg").assign(target_x=aims.real, target_y=aims.imag)
    for frame in (0, -0.3):
        recording = lab.recording(trials=trials, kinematics=lab.hand.assign(x=x, y=y + frame))
        found = analysis.prepare(recording).directions()
        assert np.abs(analysis.angle_difference(found, lab.degrees)).max() < 1e-5


@pytest.mark.parametrize("early", [(2, 1.1), (3, 3)])
def test_targets_in_another_frame_are_doubted_whatever_the_clocks(lab, tmp_path, early):
    aims = 0.08 * np.exp(1j * np.radians(lab.degrees))
    trials = lab.trials.drop(columns="direction_deg").assign(target_x=aims.real, target_y=aims.imag)
    before = pd.DataFrame({"time": np.arange(-early[0], 0, lab.width), "x": 0.0, "y": 0.0})
    hand = pd.concat([before, lab.hand[lab.centres < lab.centres[-1] - early[1]]]) - [0, 0, 0.3]
    with pytest.warns(UserWarning) as said:
        load(lab.folder(tmp_path, trials=trials, kinematics=hand))
    assert "--map direction=hand" in str(said[-1].message)
    assert (len(said) == 1) == (early[0] != early[1])


@pytest.mark.parametrize(
    ("first", "given"), [(1, "trials=50Hz"), (0, "trials=50Hz"), (1, "trials=ms")]
)
def test_events_that_are_numbers_of_bins(lab, tmp_path, capsys, first, given):
    starts = np.round(lab.start / lab.width) + first
    variables = {
        "counts": lab.counts,
        "time": lab.centres + 0.7,
        "start": starts,
        "go": starts + 10,
    }
    path = save_mat(tmp_path, **variables)
    trials = load(path, time_unit="trials=bins").trials
    np.testing.assert_allclose(trials[["start", "go"]], lab.trials[["start", "go"]] + 0.7)
    assert inspected(capsys, path, "--time-unit", given)[1][1:3] == ["--time-unit", "trials=bins"]
    with pytest.raises(DataError, match="not all numbers of the"):
        load(save_mat(tmp_path, **variables | {"go": starts + 0.5}), time_unit="trials=bins")


def test_long_bins_are_seconds_if_they_hold_many_spikes(lab, tmp_path):
    counts = np.random.default_rng(0).poisson(20, (32, 12))
    recording = load(save_mat(tmp_path, spike_counts=counts, bin_size=1, reach_angs=lab.degrees))
    assert np.array_equal(analysis.window_rates(recording), counts)
    assert "--time-unit" not in str(recording.metadata["reading"])
    assert recording.trials["direction_deg"].tolist() == lab.degrees.tolist()
    assert np.array_equal(
        load(save_mat(tmp_path, counts=counts, bin_size=2), axes="bins,units").rates, counts / 2
    )
    with pytest.raises(DataError, match="--time-unit counts=ms"):
        load(save_mat(tmp_path, counts=lab.counts, bin_size=2), axes="bins,units")


def test_columns_of_a_wide_array(lab, tmp_path):
    other = np.ones((len(lab.path), 3))
    path = save_mat(tmp_path, counts=lab.counts, time=lab.centres, kin=np.c_[other, lab.path])
    with pytest.raises(DataError, match="has 5 columns.*--plane 1,2"):
        load(path)
    hand = load(path, plane="5,-4").kinematics
    assert list(hand) == ["time", "trial", "x", "y", "vx", "vy"]
    np.testing.assert_allclose(hand[["x", "y"]], lab.path[:, ::-1] * [1, -1])
    with pytest.raises(DataError, match="too few coordinates"):
        load(path, plane="4,16")


def test_repeated_headings(write):
    folder = write(kinematics="time,X,Y,X,Y\n0,0.1,0.2,0.3,0.4\n0.1,0.2,0.3,0.4,0.5\n")
    with pytest.raises(DataError, match=r"could be x \(X, X.1\)"):
        load(folder)
    for names, first in {"X,Y": [0.1, 0.2], "X.1,Y.1": [0.3, 0.4], "y.1,x": [0.4, 0.1]}.items():
        hand = load(folder, mapping={"position": names}).kinematics
        assert hand.loc[0, ["x", "y"]].tolist() == first


@pytest.mark.parametrize("title", ["", "A session\n\n"])
@pytest.mark.parametrize(("word", "row"), [("hand", 0), ("go", 2), ("target", 5)])
def test_a_word_among_the_data_does_not_make_a_header(write, title, word, row):
    objects = ["cup"] * row + [word] + ["cup"] * (5 - row)
    lines = "".join(f"{name},{n},2,{n % 2}\n" for n, name in enumerate(objects))
    arrays = analysis.read_arrays(write(table=f"{title}object,a1,a2,a3\n{lines}") / "table.csv")
    assert arrays["object"].tolist() == objects and arrays["a1"].tolist() == list(range(6))
    spoilt = write(table=f"{title}object,a1,a2,a3\ncup,lost,2,0\n{lines}") / "table.csv"
    assert list(analysis.read_arrays(spoilt)) == list(arrays)


def pasted(path, **options):
    with pytest.raises(DataError, match="Adjust these lines") as refusal:
        load(path, **options)
    exec(str(refusal.value).partition("lines:")[2], names := {})
    return names["recording"]


@pytest.mark.parametrize("counted", [False, True])
def test_a_refusal_shows_lines_that_read_trials_grouped_by_direction(
    tmp_path, monkeypatch, counted
):
    monkeypatch.chdir(tmp_path)
    lab, words = Noisy(), ["E", "NE", "N", "NW", "W", "SW", "S", "SE"]
    rows = np.argsort(lab.degrees, kind="stable").reshape(8, 4)
    if counted:
        groups = {
            "counts": np.array(lab.cut(lab.counts))[rows],
            "direction": np.arange(8) * np.pi / 4,
        }
    else:
        trains = cell([1000 * own for trial in lab.trains_by_trial for own in trial], (32, 12))
        groups = {"spike_times": trains[rows], "direction": words}
    (folder := tmp_path / 'it\'s "here"').mkdir()
    recording = pasted(
        save_mat(folder, reaches=structs(**groups)), bin_width=lab.width if counted else None
    )
    found, expected = (
        analysis.cosine_tuning(own, "start", (0, 1)) for own in (recording, lab.recording())
    )
    pd.testing.assert_frame_equal(found, expected)
    assert len(load("my-recording").trials) == 32


def test_the_lines_for_other_refusals_run_and_keep_names_as_text(lab, tmp_path, write, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "a']\nraise SystemExit #"
    np.savez("odd.npz", **{name: lab.counts.T / 3})
    np.testing.assert_allclose(pasted("odd.npz", bin_width=0.02).rates, lab.counts / 3)
    cube = np.array(Noisy().cut(Noisy().counts))
    assert np.allclose(
        pasted(save_mat(tmp_path, counts=cube), bin_width=0.02).rates * 0.02, np.vstack(cube)
    )
    rows = lab.spikes.sort_values("time").set_axis(["who", "when"], axis=1)
    found = pasted(write(spikes=rows) / "spikes.csv").spikes
    np.testing.assert_allclose(found, rows)
    table = pd.DataFrame(lab.counts / 3).add_prefix("n").assign(time=lab.centres)
    np.testing.assert_allclose(pasted(write(odd=table) / "odd.csv").rates, lab.counts / 3)


def test_inspect_calls_its_guesses_assumed_and_the_users_flags_stated(lab, tmp_path, capsys):
    trials = lab.trials.assign(direction_deg=np.radians(lab.degrees)).rename(
        columns={"direction_deg": "angle"}
    )
    folder = lab.folder(
        tmp_path,
        spikes=lab.spikes * [1, 1000],
        kinematics=lab.hand * [1000, 100, 100],
        trials=trials,
    )
    said, command = inspected(capsys, folder, "--time-unit", "kinematics=ms")
    basis = {
        line.split("  ")[1]: line.rpartition("[")[2] for line in said.splitlines() if "  [" in line
    }
    assert basis["times of the kinematics"].startswith("stated")
    for guess in ("times of the spikes", "unit of x and y", "unit of directions"):
        assert basis[guess].startswith("assumed: a guess")
    assert "Doubtful:\n  nothing" in inspected(capsys, *command)[0]


def test_inspect_proposes_nothing_that_it_would_doubt(lab, tmp_path, capsys):
    folder = lab.folder(
        tmp_path / "in", spikes=lab.spikes.query("time < 32"), kinematics=lab.hand * [1, 100, 100]
    )
    said, command = inspected(capsys, folder)
    rate = float(said.partition("a median of ")[2].split()[0])
    assert not command and "even with --length-unit cm" in said and abs(rate - 20) < 1
    saved = lab.recording(kinematics=lab.hand * [1, 100, 100]).save(tmp_path / "cm")
    said, command = inspected(capsys, saved)
    assert not command and "centimetres" in said
    saved = lab.recording(trials=lab.trials.assign(success=[0, 1] * 16)).save(tmp_path / "failed")
    assert inspected(capsys, saved)[1][1:] == ["--keep-trials", "success=1"]
    still = lab.folder(tmp_path / "still", spikes=None, kinematics=lab.hand * [1, 0, 0])
    assert not inspected(capsys, still)[1]


def test_a_hand_alone_is_analysed(lab, tmp_path, capsys):
    _, command = inspected(capsys, lab.folder(tmp_path / "in", spikes=None))
    assert cli.main(["analyze", *command, "--out", str(out := tmp_path / "out")]) == 0
    assert not capsys.readouterr().err and (out / "reaches.png").exists()
    reaches = pd.read_csv(out / "reaches.csv")
    assert len(reaches) == 32 and np.allclose(reaches["peak_speed"], 0.08 * np.pi / 0.8, rtol=0.03)


def test_analyze_checks_a_saved_recording(lab, tmp_path, capsys):
    saved = lab.recording(spikes=pd.DataFrame(), kinematics=lab.hand * [1, 100, 100]).save(
        tmp_path / "cm"
    )
    with warnings.catch_warnings(action="default"):
        assert cli.main(["analyze", str(saved), "--out", str(tmp_path / "out")]) == 0
    assert "centimetres" in capsys.readouterr().err
    assert "centimetres" in (tmp_path / "out" / "report.html").read_text("utf-8")

"""Each fault is doubted however the recording was made, and clean recordings are not."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from lab_sessions import Noisy
from planted_designs import DESIGNS, planted_design

import brianreach as br
from brianreach import analysis
from brianreach.analysis import Recording
from brianreach.analysis.checks.all_checks import doubts

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
NONE = pd.DataFrame()


@pytest.fixture(scope="module")
def lab():
    return Noisy()


def doubled(spikes, delay, share=0.3):
    again = spikes.sample(frac=share, random_state=0)
    return pd.concat([spikes, again.assign(time=again["time"] + delay)]).sort_values("time")


def later(table, seconds, columns=("time",)):
    return table.assign(**{name: table[name] + seconds for name in columns})


def binned(lab, values):
    return {"spikes": NONE, "rates": pd.DataFrame(values, lab.centres)}


def turned(lab, degrees):
    return {"trials": lab.trials.assign(direction_deg=degrees)}


def reset(lab):
    spikes, hand = (own.assign(time=own["time"] % 40) for own in (lab.spikes, lab.hand))
    return {"spikes": spikes, "kinematics": hand, "trials": lab.trials[:25]}


def single_precision(lab):
    spikes = later(lab.spikes, 70_000).astype({"time": "f4"})
    return {"spikes": spikes, "kinematics": NONE, "trials": NONE}


def one_units_trials(lab):
    rows = [(n, time - 0.5) for n, trial in enumerate(lab.trains_by_trial) for time in trial[0]]
    return {
        "spikes": pd.DataFrame(rows, columns=["unit", "time"]),
        "kinematics": NONE,
        "trials": NONE,
    }


FAULTS = {
    "spans 16 m.*centimetres": lambda lab: {"kinematics": lab.hand * [1, 100, 100]},
    "spans 160 m.*millimetres": lambda lab: {"kinematics": lab.hand * [1, 1000, 1000]},
    "velocity is 100 times": lambda lab: {
        "kinematics": lab.hand.assign(
            **dict(zip(("vx", "vy"), 100 * np.gradient(lab.path, lab.width, axis=0).T, strict=True))
        )
    },
    "the median trial is 1600 s": lambda lab: {
        "trials": lab.trials * [1000, 1000, 1000, 1],
        "spikes": lab.spikes * [1, 1000],
        "kinematics": NONE,
    },
    "different clocks": lambda lab: {"spikes": later(lab.spikes, 3)},
    "go lies outside": lambda lab: {"trials": lab.trials.assign(go=200.0)},
    "spikes end at 40 of 51.2 s, so 7 of the 32": lambda lab: {
        "spikes": lab.spikes.query("time < 40")
    },
    "No unit fires from 0 to 8 s, so 5 of": lambda lab: {"spikes": lab.spikes.query("time > 8")},
    "No unit fires from 16 to 24 s": lambda lab: binned(
        lab, lab.counts / lab.width * (abs(lab.centres - 20) > 4)[:, None]
    ),
    r"units \(3\) begin to fire late or stop early": lambda lab: {
        "spikes": lab.spikes.query("unit != 3 or time < 25")
    },
    "^2[34]% of spikes are counted twice.* 0.3 ms": lambda lab: {
        "spikes": doubled(lab.spikes, 2e-4)
    },
    "^50% of spikes are counted twice": lambda lab: {"spikes": doubled(lab.spikes, 0, 1)},
    "In 1 of the 12 units.* 0.5 ms": lambda lab: {
        "spikes": pd.concat(
            [lab.spikes.query("unit > 0"), doubled(lab.spikes.query("unit == 0"), 4e-4)]
        )
    },
    "spikes go back to 0 s": reset,
    "trials lie on top of others": lambda lab: {
        "trials": lab.trials - np.outer(lab.start > 30, [30.1, 30.1, 30.1, 0])
    },
    "Single precision .* 8 ms": single_precision,
    "may be one unit's trials": one_units_trials,
    "small whole numbers": lambda lab: binned(lab, lab.counts),
    "fires 1,0.. spikes/s|fires 9.. spikes/s": lambda lab: binned(lab, lab.counts / lab.width**2),
    "negative": lambda lab: binned(lab, lab.counts - 0.5),
    "Unit 12 only rises": lambda lab: binned(lab, np.c_[lab.counts / lab.width, lab.centres]),
    "look like radians": lambda lab: turned(lab, np.radians(lab.degrees)),
    "look like targets' numbers": lambda lab: turned(lab, lab.degrees / 45),
    "direction 999": lambda lab: turned(lab, np.r_[999, lab.degrees[1:]]),
    "hand went elsewhere": lambda lab: turned(lab, -lab.degrees),
    "not be numbered in order": lambda lab: turned(lab, 3 * lab.degrees) | {"kinematics": NONE},
    "call it direction_deg": lambda lab: {
        "trials": lab.trials.rename(columns={"direction_deg": "angle"})
    },
    "--keep-trials success=1": lambda lab: {"trials": lab.trials.assign(success=[0, 1] * 16)},
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_in_tables_is_doubted(lab, message):
    with pytest.warns(UserWarning) as said:
        texts = lab.recording(**FAULTS[message](lab)).check()
    assert texts == [str(warning.message) for warning in said]
    assert pd.Series(texts).str.contains(message).any(), texts


def test_arrays_files_and_saved_recordings_get_the_same_doubt(lab, tmp_path):
    spikes = doubled(lab.spikes, 2e-4)
    [expected] = doubts(unchecked := lab.recording(spikes=spikes))
    for make in (
        lambda: analysis.load(lab.folder(tmp_path / "in", spikes=spikes)),
        lambda: Recording.from_arrays(spike_times=dict(list(spikes.groupby("unit")["time"]))),
        lambda: analysis.load(unchecked.save(tmp_path / "saved")).check(),
    ):
        with pytest.warns(UserWarning) as said:
            make()
        assert [str(warning.message) for warning in said] == [expected]


def test_a_doubt_lasts_as_long_as_its_cause_and_a_flag_settles_it_for_good(lab, tmp_path):
    folder = lab.folder(tmp_path / "in", trials=lab.trials.assign(success=[0, 1] * 16))
    with pytest.warns(UserWarning, match="success"):
        recording = analysis.load(folder)
    assert doubts(recording) == recording.metadata["warnings"]
    assert doubts(recording.select(trials=range(1, 32, 2))) == []
    assert (
        doubts(analysis.load(recording.save(tmp_path / "saved"), keep_trials="success=0,1")) == []
    )
    kept = analysis.load(folder, keep_trials="success=0,1")
    assert (
        doubts(kept) == []
        and "16 m" in doubts(kept.replace(kinematics=lab.hand * [1, 100, 100]))[0]
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("lost", [(32, 99), (-1, 8), (16, 27.2)], ids=str)
@pytest.mark.parametrize("counted", [False, True])
def test_time_that_was_not_recorded_is_no_silence(seed, lost, counted):
    lab = Noisy(seed)
    whole = lab.recording(**binned(lab, lab.counts / lab.width) if counted else {})
    rates = whole.rates.mul(~whole.rates.index.to_series().between(*lost), axis=0)
    part = whole.replace(spikes=whole.spikes[~whole.spikes["time"].between(*lost)], rates=rates)
    gone = (lab.start + 0.8 > lost[0]) & (lab.start + 0.8 < lost[1])
    for units in (None, [4]):
        found, expected = (
            analysis.window_rates(own.select(units=units), "start", (0, 1.6))
            for own in (part, whole)
        )
        assert found[gone].isna().all(axis=None)
        pd.testing.assert_frame_equal(found[~gone], expected[~gone])
    assert analysis.prepare(part).activity.overall_rates().mean() == pytest.approx(20, rel=0.04)


def test_a_slow_unit_that_outlasts_the_others_is_not_cut_into_pauses(lab):
    spikes = lab.spikes.query("time < 24 or (unit == 0 and index % 30 == 0)")
    observed = pd.DataFrame({"unit": range(12), "start": 0, "stop": [52] + [24] * 11})
    rates = analysis.window_rates(lab.recording(spikes=spikes, observed=observed))
    assert rates[0][17:].notna().all()
    stated = lab.recording(spikes=lab.spikes.query("time < 40"), observed=observed.assign(stop=40))
    assert stated.check() == []


def test_a_rest_between_blocks_is_left_out_without_a_doubt(lab):
    def resumed(table, *names):
        return later(table, 100.0 * (table[names[0]] >= lab.start[16]), names)

    trials = resumed(lab.trials, "start", "go").assign(stop=lambda t: [*t["start"][1:], 151.2])
    recording = lab.recording(
        spikes=resumed(lab.spikes, "time"), kinematics=resumed(lab.hand, "time"), trials=trials
    )
    assert recording.check() == []
    assert analysis.prepare(recording).activity.overall_rates().mean() == pytest.approx(
        20, rel=0.03
    )


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(n, marks=pytest.mark.slow) for n in range(6, 200))]
)
def test_clean_sessions_of_any_size_order_and_clock_raise_no_doubt(seed):
    rng = np.random.default_rng(seed)
    lab = Noisy(
        seed, rng.choice([1, 3, 20]), rng.choice([2, 4, 8, 16]), rng.integers(3, 6), ragged=True
    )
    spikes = lab.spikes.sample(frac=rng.choice([0.05, 0.3, 1]), random_state=seed).sort_index()
    spikes["time"] = spikes["time"].round(rng.choice([2, 3, 4, 9]))
    by_direction = np.argsort(
        lab.degrees[lab.start.searchsorted(spikes["time"], "right") - 1], kind="stable"
    )
    for order in (slice(None), by_direction, rng.permutation(len(spikes))):
        assert lab.recording(spikes=spikes.iloc[order]).check() == []
    recording = lab.recording(kinematics=NONE)
    assert recording.check() == recording.select(trials=slice(4), units=[0]).check() == []
    smooth = pd.DataFrame(lab.counts / lab.width).rolling(50, min_periods=1).mean().round()
    for rates in (lab.counts / lab.width, smooth.to_numpy()):
        assert lab.recording(**binned(lab, rates)).check() == []


@pytest.mark.parametrize("design", DESIGNS)
def test_no_design_raises_a_doubt(design):
    assert planted_design(design, units=8, repeats=5).recording.check() == []


def test_a_model_that_misses_or_falls_silent_raises_no_doubt_but_one_in_centimetres_does():
    with warnings.catch_warnings(action="ignore"):  # Brian2's, about pyparsing
        recording = br.simulate(br.models.EncodingModel(cells=30), br.tasks.CenterOut(repeats=1))
    trials = recording.trials.assign(
        hit=[True, False] * 4, direction_deg=lambda t: t["direction_deg"] + 30
    )
    odd = recording.replace(trials=trials, spikes=recording.spikes.query("time < 8"))
    assert recording.check() == odd.check() == []
    assert analysis.window_rates(odd).iloc[-1].eq(0).all()
    assert (
        "centimetres"
        in doubts(odd.replace(kinematics=odd.kinematics.assign(x=lambda t: 100 * t["x"])))[0]
    )


def test_a_muscle_that_rests_is_no_lost_unit(lab):
    emg = 500.0 * (lab.centres < 20)
    signals = pd.DataFrame({"time": lab.centres, "biceps": emg, "triceps": 2 * emg})
    muscles = analysis.signals_as_units(lab.recording(signals=signals))
    assert muscles.check() == [] and analysis.window_rates(muscles).iloc[-1].eq(0).all()


def test_released_recordings_raise_no_doubt():
    saved = list(Path(__file__).parents[2].glob("released/*/*/recording.json"))
    assert len(saved) >= 5 and not any(analysis.load(path).check() for path in saved)


def test_real_recordings_raise_no_doubt(real_data):
    pytest.importorskip("pynwb")
    for name in ("stevenson2011/m1_stevenson_2011.mat", "mc_maze_small"):
        recording = analysis.load(real_data / name)
        bare = analysis.with_reaches(recording).replace(metadata={})
        assert recording.check() == bare.check() == [] and not len(recording.pauses())

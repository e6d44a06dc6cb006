"""Sessions with planted learning, whose every error is known."""

import numpy as np
import pandas as pd
import pytest
from planted_designs import askew_reaches

from brianreach import analysis
from brianreach.errors import DataError, ParameterError

EIGHT = np.arange(8) * 45.0
PUSH, RATE, WASHOUT_RATE, WIDTH = 0.008, 0.06, 0.1, 40


def session(seed=0, sign=1, rate=RATE, noise=0.0, rotation=0, probes=False, cells=0):
    """Reaches of 10 cm that bow in a field, or that run straight and askew under a rotation."""
    rng = np.random.default_rng(seed)
    taught = "rotation" if rotation else "field"
    phase = np.array(["baseline"] * 24 + [taught] * 88 + ["washout"] * 48, dtype=object)
    directions = np.concatenate([rng.permutation(EIGHT) for _ in range(20)])
    if probes:
        phase[112:], directions[24:112] = "probe", 90
    elif not rotation:
        phase[34:112:10] = "catch"
    training, washout = phase == taught, phase == "washout"
    learnt = 1 - np.exp(-rate * (np.cumsum(training) - training))
    learnt *= np.exp(-WASHOUT_RATE * (np.cumsum(washout) - washout))
    if probes:
        learnt *= np.exp(-0.5 * (((directions + 90) % 360 - 180) / WIDTH) ** 2)
    scatter = noise * rng.normal(size=len(phase))
    bow = 0.002 * np.cos(np.radians(directions)) + sign * PUSH * (training - learnt + scatter)
    askew = rotation * (scatter - learnt)
    time = np.arange(len(phase) * 100) / 100
    trial = np.arange(len(time)) // 100
    done = np.clip((time - trial - 0.3) / 0.5, 0, 1)
    along = done - np.sin(2 * np.pi * done) / (2 * np.pi)
    path = 0.1 * along + (not rotation) * 1j * bow[trial] * 4 * along * (1 - along)
    path = path * np.exp(1j * np.radians(directions + askew))[trial] + 0.3j
    targets, starts = 0.1 * np.exp(1j * np.radians(directions)) + 0.3j, np.arange(len(phase)) * 1.0
    trials = pd.DataFrame({"start": starts, "stop": starts + 1, "go": starts + 0.1}).assign(
        phase=phase, direction_deg=directions, target_x=targets.real, target_y=targets.imag
    )
    trials = trials.assign(rotation_deg=rotation * training, bow=bow, askew=askew)
    preferred = rng.uniform(0, 360, cells) + 30 * training[:, None] * (np.arange(cells) % 2)
    counts = rng.poisson(40 + 30 * np.cos(np.radians(directions[:, None] - preferred)))
    at, unit = (np.repeat(index, counts[counts > 0]) for index in np.nonzero(counts))
    return analysis.Recording(
        trials=trials,
        units=pd.DataFrame(
            {"unit": range(cells), "population": np.resize(["still", "turning"], cells)}
        ),
        spikes=pd.DataFrame({"unit": unit, "time": at + rng.uniform(size=len(at))}),
        kinematics=pd.DataFrame({"time": time, "x": path.real, "y": path.imag}),
    )


def relabelled(recording, **labels):
    return recording.replace(
        trials=recording.trials.assign(phase=recording.trials["phase"].map(labels))
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_a_field_gives_its_planted_errors_rates_and_after_effects(sign):
    recording = analysis.prepare(session(sign=sign))
    errors = analysis.trial_errors(recording)
    np.testing.assert_allclose(errors["deviation"], recording.trials["bow"], atol=2e-5)
    angles = np.degrees(np.arctan2(recording.trials["bow"], 0.05))
    np.testing.assert_allclose(errors["direction_error_deg"], angles, atol=0.05)
    curve = analysis.learning_curve(recording)
    assert (curve.rate, curve.initial) == pytest.approx((RATE, sign * PUSH), rel=0.01)
    assert analysis.learning_curve(recording, "washout").rate == pytest.approx(0.1, rel=0.01)
    stages = analysis.after_effects(recording)
    naive = np.exp(-RATE * np.arange(8)).mean()
    assert stages.at["early", "error"] == pytest.approx(sign * PUSH * naive, rel=0.01)
    assert stages.at["catch", "share_of_early"] == pytest.approx(-0.97 / naive, abs=0.02)
    assert stages.at["catch", "path_r"] < -0.99 and abs(stages.at["late_washout", "error"]) < 2e-4


@pytest.mark.parametrize("rotation", [30, -90])
def test_a_rotation_is_read_from_its_column_or_from_the_cursor(rotation):
    recording = session(rotation=rotation)
    trials, hand = recording.trials, recording.kinematics
    turn = np.exp(1j * np.radians(trials["rotation_deg"].to_numpy()[hand["trial"]]))
    cursor = (hand["x"] + 1j * hand["y"] - 0.3j).to_numpy() * turn
    signals = pd.DataFrame({"time": hand["time"], "cursor_x": cursor.real, "cursor_y": cursor.imag})
    bare = recording.replace(trials=trials.drop(columns="rotation_deg"))
    for given in (recording, bare.replace(signals=signals)):
        seen = analysis.trial_errors(given)["cursor_direction_error_deg"]
        np.testing.assert_allclose(seen, trials["askew"] + trials["rotation_deg"], atol=0.01)
        curve = analysis.learning_curve(given)
        assert (curve.rate, curve.initial) == pytest.approx((RATE, rotation), rel=0.01)
    assert analysis.learning_curve(bare).asymptote == pytest.approx(-rotation, rel=0.01)


def test_the_interval_covers_the_rate_and_no_learning_has_none():
    curves = [analysis.learning_curve(session(seed, noise=0.12)) for seed in range(10)]
    assert sum(curve.interval[0] < RATE < curve.interval[1] for curve in curves) >= 8
    assert all(curve.interval[0] > 0.02 and curve.interval[1] < 0.15 for curve in curves)
    for seed, noise in enumerate([0, 0.1, 0.1, 0.5]):
        curve = analysis.learning_curve(session(seed, rate=0, noise=noise))
        assert np.isnan([curve.rate, *curve.interval]).all() and "does not change" in curve.reason
    assert analysis.learning_curve(session(rate=-0.01)).reason == "the error grows"


@pytest.mark.parametrize("rotation", [0, 30])
def test_transfer_has_its_planted_width(rotation):
    table = analysis.transfer(session(rotation=rotation, probes=True))
    assert table["angle_deg"].tolist() == [-135, -90, -45, 0, 45, 90, 135, 180]
    planted = np.exp(-0.5 * (table["angle_deg"] / WIDTH) ** 2)
    np.testing.assert_allclose(table["share"], planted, atol=0.01)
    idle = analysis.transfer(session(rotation=rotation, probes=True, rate=0, noise=0.05))
    assert idle["share"].isna().all() and "nothing was learnt" in idle["reason"][0]


@pytest.mark.parametrize(
    "labels",
    [
        {"baseline": "BL", "field": "AD", "catch": "BL", "washout": "WO"},
        {"baseline": "null field", "field": "CurlField", "catch": "null field", "washout": "post"},
        {
            "baseline": "field off",
            "field": "field on",
            "catch": "field off",
            "washout": "field off",
        },
        {"baseline": "curl 0", "field": "curl 15", "catch": "curl 0", "washout": "curl 0"},
        {"baseline": 1, "field": 2, "catch": 9, "washout": 3},
        {"baseline": "A", "field": "B", "catch": "A", "washout": "A"},
    ],
)
def test_other_labels_give_the_same_answer(labels):
    recording = session()
    other = relabelled(recording, **labels)
    other = other.replace(trials=other.trials.rename(columns={"phase": "Epoch"})[::-1])
    pd.testing.assert_frame_equal(analysis.after_effects(other), analysis.after_effects(recording))


def test_parts_of_one_exposure_are_joined_and_a_second_is_left_out():
    recording = session()
    phase, trial = recording.trials["phase"], recording.trials["trial"]

    def analysed(labels):
        return analysis.after_effects(
            recording.replace(trials=recording.trials.assign(phase=labels))
        )

    halves = np.where(trial < 60, "early adaptation", "late adaptation")
    pd.testing.assert_frame_equal(analysed(phase.mask(phase == "field", halves)), analysed(phase))
    alone = analysis.after_effects(recording.select(trials=range(140)))
    for again in ("field", "field B"):
        pd.testing.assert_frame_equal(analysed(phase.mask(trial.between(140, 150), again)), alone)


def test_targets_in_other_coordinates_are_refused():
    recording = session()
    trials = recording.trials
    centimetres = trials.drop(columns="direction_deg").assign(target_y=100 * trials["target_y"])
    with pytest.raises(DataError, match="of the way to its targets"):
        analysis.trial_errors(recording.replace(trials=centimetres))
    clockwise = trials.assign(direction_deg=-trials["direction_deg"])
    with pytest.raises(DataError, match="anticlockwise from"):
        analysis.learning_curve(recording.replace(trials=clockwise))


def test_what_cannot_be_analysed_is_named():
    recording = session()
    mixed = recording.replace(trials=recording.trials.assign(phase=["left", "right"] * 80))
    with pytest.raises(DataError, match="block of training"):
        analysis.learning_curve(mixed)
    assert analysis.after_effects(mixed, training="right").at["early", "trials"] == 8
    with pytest.raises(DataError, match="did you mean 'field'"):
        analysis.learning_curve(recording, training="feild")
    with pytest.raises(ParameterError, match="did you mean 'washout'"):
        analysis.learning_curve(recording, wash_out="washout")
    with pytest.raises(DataError, match="untrained direction"):
        analysis.transfer(recording)
    aimless = recording.trials.drop(columns=["direction_deg", "target_x", "target_y"])
    with pytest.raises(DataError, match="from the targets"):
        analysis.trial_errors(recording.replace(trials=aimless))


def test_preferred_directions_turn_as_planted():
    recording = session(cells=80)
    phase = recording.trials["phase"]
    turns = analysis.tuning_between_blocks(recording, range(24), phase == "field", "go", (0, 0.8))
    np.testing.assert_allclose(analysis.mean_turns(turns)["turn_deg"], [0, 30], atol=2)
    missed = (turns["turn_deg"] - 30 * (turns["unit"] % 2)).abs() > turns["turn_ci_deg"]
    assert missed.mean() < 0.12 and turns["turn_ci_deg"].median() < 12


def test_analyze_reports_learning_with_and_without_units():
    person = analysis.analyze(session(probes=True, noise=0.05))
    assert set(person.figures) == {"learning_paths", "learning_curve", "transfer"}
    assert person.summary["learning_rate"] == pytest.approx(RATE, rel=0.2)
    monkey = analysis.analyze(session(cells=6), resamples=0)
    assert {"tuning", "after_effects", "tuning_turns"} <= set(monkey.tables)


def test_a_baseline_of_one_trial_gives_no_interval():
    errors = np.random.default_rng(0).normal(0, 3, 41) + np.append(0, 30 * 0.9 ** np.arange(40))
    table = analysis.after_effects(askew_reaches(errors, ["baseline"] + ["field"] * 40))
    assert table["error"].notna().all() and table[["low", "high"]].isna().all(axis=None)


@pytest.mark.parametrize("seed", range(3))
def test_a_fast_learner_has_an_early_error_to_compare_with(seed):
    errors = np.concatenate([np.zeros(20), 30 * np.exp(-0.6 * np.arange(30)), [-25] * 4])
    phases = ["baseline"] * 20 + ["field"] * 30 + ["washout"] * 4
    errors = np.random.default_rng(seed).normal(errors, 4)
    table = analysis.after_effects(askew_reaches(errors, phases))
    assert table.at["early_washout", "share_of_early"] == pytest.approx(-25 / 15.1, rel=0.4)

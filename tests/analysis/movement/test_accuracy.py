"""Reach accuracy and the animation, on paths whose shape is planted."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from brianreach.analysis import Recording
from brianreach.analysis.movement.accuracy import reach_accuracy
from brianreach.analysis.plots.animation import animate, elbow_positions
from brianreach.analysis.sections.accuracy import accuracy_findings
from brianreach.errors import DataError


def bowed_reaches(bow=0.1, shortfall=0.05, directions=(0, 90, 225), center=0.4j):
    """Reaches of 0.1 m in 1 s from the go cue. Each bows sideways, and stops short."""
    time = np.linspace(0, 2, 200, endpoint=False)
    phase = np.clip(time - 0.5, 0, 1)
    shape = (1 - shortfall) * phase + 1j * bow * np.sin(np.pi * phase)
    moves, starts = 0.1 * np.exp(1j * np.radians(directions)), 2.0 * np.arange(len(directions))
    hand, targets = (center + np.outer(moves, shape)).ravel(), center + moves
    trials = {"start": starts, "stop": starts + 2, "go": starts + 0.5, "direction_deg": directions}
    return Recording(
        trials=pd.DataFrame(trials | {"target_x": targets.real, "target_y": targets.imag}),
        kinematics=pd.DataFrame(
            {"time": np.add.outer(starts, time).ravel(), "x": hand.real, "y": hand.imag}
        ),
        spikes=pd.DataFrame({"unit": ["a", "$b", "a"], "time": [0.6, 0.9, 2.7]}),
    )


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.floats(-0.3, 0.3), st.floats(-0.5, 0.5), st.floats(0, 360))
def test_planted_misses_and_bows_are_measured(bow, shortfall, direction):
    (row,) = reach_accuracy(bowed_reaches(bow, shortfall, [direction])).itertuples()
    assert row.endpoint_error == pytest.approx(0.1 * abs(shortfall), abs=1e-9)
    assert row.path_deviation == pytest.approx(abs(bow), abs=1e-9)
    assert row.peak_speed == pytest.approx(0.1 * np.hypot(1 - shortfall, np.pi * bow), rel=0.01)


def test_the_targets_size_comes_from_the_caller_or_the_task():
    recording = bowed_reaches()
    assert reach_accuracy(recording).inside_target.all()
    assert not reach_accuracy(recording, target_radius=0.004).inside_target.any()
    small = recording.replace(metadata={"task": {"parameters": {"target_radius": 0.004}}})
    assert accuracy_findings(small).summary["share_inside_target"] == 0


def test_a_trial_without_a_path_is_unknown_and_not_a_miss():
    recording = bowed_reaches()
    lost = recording.replace(kinematics=recording.kinematics.query("trial != 1").iloc[::-1])
    assert reach_accuracy(lost).endpoint_error.isna().tolist() == [False, True, False]
    assert accuracy_findings(lost).summary["share_inside_target"] == 1


def test_what_is_missing_is_named():
    recording = bowed_reaches()
    with pytest.raises(DataError, match="target_x and target_y"):
        reach_accuracy(recording.replace(trials=recording.trials.drop(columns="target_x")))
    with pytest.raises(DataError, match="no planar hand path"):
        animate(recording.replace(kinematics=pd.DataFrame()))
    with pytest.raises(DataError, match="needs spikes"):
        animate(recording.replace(spikes=pd.DataFrame()))
    with pytest.raises(DataError, match="needs trials"):
        animate(recording.replace(trials=pd.DataFrame()))


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.floats(-np.pi, np.pi), st.floats(0.1, 3))
def test_the_drawn_elbow_is_the_true_one(shoulder, elbow):
    joint = 0.3 * np.exp(1j * shoulder)
    hand = np.array([joint + 0.4 * np.exp(1j * (shoulder + elbow))])
    assert elbow_positions(hand, (0.3, 0.4))[0] == pytest.approx(joint, abs=1e-9)


def test_the_film_draws_each_reach_in_turn_and_an_arm_only_if_there_is_one():
    recording = bowed_reaches()
    plain, armed = (
        Image.open(io.BytesIO(animate(recording.replace(metadata=metadata))))
        for metadata in ({}, {"arm": {"lengths": [0.3, 0.3]}})
    )
    assert plain.format == "GIF" and armed.width == 1.5 * plain.width

    def shows(frame, colour):
        plain.seek(frame)
        return (np.asarray(plain.convert("RGB")) == colour).all(axis=2).any()

    first_reach, second_reach = (0x00, 0x72, 0xB2), (0x00, 0x9E, 0x73)
    early, last = plain.n_frames // 4, plain.n_frames - 1
    assert shows(early, first_reach) and not shows(early, second_reach)
    assert shows(last, first_reach) and shows(last, second_reach)


def test_the_film_needs_no_targets_cues_or_directions():
    recording = bowed_reaches(directions=[0])
    bare = recording.replace(trials=recording.trials[["trial", "start", "stop"]])
    assert Image.open(io.BytesIO(animate(bare))).n_frames > 10


def test_the_radius_of_a_task_inside_a_session_is_found():
    task = {"parameters": {"reach": {"parameters": {"target_radius": 1e-5}}}}
    recording = bowed_reaches()
    trials = recording.trials.assign(target_x=recording.trials["target_x"] + 0.003)
    for metadata, inside in (({}, True), ({"task": task}, False)):
        table = reach_accuracy(recording.replace(trials=trials, metadata=metadata))
        assert (table["inside_target"] == inside).all()

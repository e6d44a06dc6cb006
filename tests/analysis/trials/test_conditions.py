"""Which trials count as repeats."""

import numpy as np
import pandas as pd
import pytest
from planted_designs import planted_design

from brianreach import analysis
from brianreach.cli import main
from brianreach.errors import DataError

TARGETS = ["target_x", "target_y"]


def conditions(recording, **named):
    return analysis.prepare(recording, **named).conditions


def same_groups(labels, table):
    expected = table.round(6).groupby(list(table)).ngroup()
    return (pd.factorize(labels)[0] == pd.factorize(expected)[0]).all()


@pytest.mark.parametrize("unsaid", [[], TARGETS, [*TARGETS, "direction_deg"]])
@pytest.mark.parametrize("design", ["center-out", "two distances", "overlapping trials"])
def test_repeats_share_a_start_and_a_target_whether_or_not_the_table_says_so(design, unsaid):
    recording = planted_design(design, units=1, repeats=8).recording
    labels, reason = conditions(recording.replace(trials=recording.trials.drop(columns=unsaid)))
    assert not reason and same_groups(labels, recording.trials[TARGETS])


@pytest.mark.parametrize("unsaid", [[], TARGETS, [*TARGETS, "direction_deg"]])
def test_random_targets_are_no_repeats(unsaid):
    recording = planted_design("random targets", units=3).recording
    recording = recording.replace(trials=recording.trials.drop(columns=unsaid))
    assert "not repeats" in conditions(recording).reason
    with pytest.raises(DataError, match="not repeats"):
        analysis.noise_correlations(recording)


@pytest.mark.parametrize("name", ["phase", "Epoch", "load", "load_x", "intervention"])
def test_a_load_or_a_phase_parts_conditions(small, name):
    trials = small.trials.assign(**{name: np.arange(24) // 16})
    labels = conditions(small.replace(trials=trials)).labels
    assert same_groups(labels, trials[["direction_deg", name]])


def test_the_user_names_what_we_cannot_know(tmp_path, capsys):
    recording = planted_design("phases", tuned=0, units=20).recording
    recording = recording.replace(trials=recording.trials.rename(columns={"phase": "drug"}))
    pooled, apart = (
        analysis.unit_variability(recording, condition=named)["noise_correlation"].mean()
        for named in (None, ["direction_deg", "drug"])
    )
    assert pooled > 0.2 and abs(apart) < 0.02
    with pytest.raises(DataError, match="did you mean 'drug'"):
        analysis.prepare(recording, condition="drugs")
    path = str(recording.save(tmp_path / "saved"))
    assert main(["analyze", path, "--condition", "drugs", "--out", str(tmp_path / "out")]) != 0
    assert "did you mean 'drug'" in capsys.readouterr().err


def test_only_conditions_with_under_three_trials_are_left_out_and_that_is_said():
    recording = planted_design(units=10).recording
    trials = recording.trials
    most = trials["direction_deg"].map({0: 2, 45: 3, 90: 4}).fillna(16)
    uneven = recording.select(trials=trials.groupby("direction_deg").cumcount() < most)
    with pytest.warns(UserWarning, match="leave out 2 of 89 trials"):
        paths = analysis.principal_trajectories(uneven)
    assert paths["direction_deg"].unique().tolist() == [45 * n for n in range(1, 8)]

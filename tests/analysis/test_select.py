"""Choosing trials, units and populations."""

import numpy as np
import pandas as pd
import pytest

from brianreach.analysis import Recording
from brianreach.errors import DataError, ParameterError

TRIALS = pd.DataFrame({"trial": [7, 0, 1, 4], "start": range(4), "stop": range(1, 5)})
SOME = Recording(
    trials=TRIALS.assign(load=[5, 0, 0, 5]),
    spikes=pd.DataFrame({"unit": ["a", "bc", "d"], "time": [0.5, 1.5, 2.5]}),
)
LOADED = SOME.trials["load"] > 0


@pytest.mark.parametrize(
    "choice",
    [
        *([7, 4], (4, 7), {7, 4}, np.array([7, 4]), SOME.trials["trial"][LOADED]),
        *(LOADED, LOADED.to_numpy(), LOADED.tolist(), LOADED.astype("boolean").where(LOADED)),
        *(LOADED.iloc[[1, 0, 3, 2]], SOME.trials.set_index("trial").sort_index()["load"] > 0),
        *(SOME.trials[LOADED], SOME.trials[LOADED].set_index("trial"), slice(None, None, 3)),
    ],
)
def test_every_way_to_choose_trials_gives_the_same_ones(choice):
    assert SOME.select(trials=choice).trials["trial"].tolist() == [7, 4]


@pytest.mark.parametrize(
    "choice", ["bc", ["bc"], [False, True, False], SOME.units[1:2], SOME.units.iloc[1], slice(1, 2)]
)
def test_every_way_to_choose_a_unit_gives_its_spikes(choice):
    assert SOME.select(units=choice).spikes["time"].tolist() == [1.5]


def test_a_scalar_is_a_label_and_a_missing_label_is_named():
    assert SOME.select(trials=np.int64(0)).trials["start"].tolist() == [1]
    assert SOME.select(trials=SOME.trials.iloc[0]).trials["trial"].tolist() == [7]
    with pytest.warns(UserWarning, match="no trial 9"):
        assert len(SOME.select(trials=[0, 9]).trials) == 1


@pytest.mark.parametrize("choice", [[], 9, "7", LOADED & False, SOME.trials[:0], slice(4, 9)])
def test_what_matches_nothing_is_refused(choice):
    with pytest.raises(DataError, match="matches none of the recording's trials"):
        SOME.select(trials=choice)


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ([True, False], "each of the 4 trials"),
        (LOADED.astype(int), "labels or a mask"),
        (SOME.units, "needs the column 'trial'"),
        ({7: True, 0: False}, "a dict cannot choose"),
        (slice(0.5, 2), "whole numbers"),
    ],
)
def test_what_is_ambiguous_is_refused(choice, message):
    with pytest.raises(ParameterError, match=message):
        SOME.select(trials=choice)

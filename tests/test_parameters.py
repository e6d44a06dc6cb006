import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brianreach.errors import ParameterError
from brianreach.models.redish1994 import VectorArithmetic
from brianreach.tasks.center_out import CenterOut


def test_a_setting_goes_by_its_name_its_symbol_or_its_path():
    model = VectorArithmetic().replace(kappa="0.5", N="2e2", **{"array.noise": 0})
    assert (model.connection_probability, model.array.cells, model.array.noise) == (0.5, 200, 0)
    assert type(model.array.cells) is int


def test_a_preset_fills_in_only_what_is_not_given():
    assert VectorArithmetic(preset="sparse").connection_probability == 0.1
    assert VectorArithmetic().replace(preset="sparse").connection_probability == 0.1
    assert VectorArithmetic().replace(preset="sparse", kappa=0.3).connection_probability == 0.3


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"kapa": 1}, "did you mean 'kappa'"),
        ({"kappa": math.nan}, "from 0.001 to 1; got nan"),
        ({"kappa": "2"}, "from 0.001 to 1; got 2"),
        ({"cells": 10.5}, "must be a whole number"),
        ({"preset": "spares"}, "did you mean 'sparse'"),
        ({"subtract_load": "perhaps"}, "true or false"),
    ],
)
def test_a_wrong_setting_names_its_fix(settings, message):
    with pytest.raises(ParameterError, match=message):
        VectorArithmetic().replace(**settings)


def test_a_misspelt_keyword_names_the_nearest():
    with pytest.raises(ParameterError, match="did you mean 'repeats'"):
        CenterOut(repeat=3)


@settings(max_examples=300, deadline=None, derandomize=True)
@given(
    name=st.sampled_from(["distance", "repeats", "load", "go"]),
    value=st.text() | st.floats() | st.integers() | st.none() | st.lists(st.floats(), max_size=3),
)
def test_any_value_is_either_in_range_or_refused(name, value):
    try:
        task = CenterOut().replace(**{name: value})
    except ParameterError:
        return
    for _, found, spec in task.settings():
        assert all(spec.low <= x <= spec.high for x in (found if type(found) is tuple else [found]))


@settings(max_examples=50, deadline=None, derandomize=True)
@given(x=st.floats(-100, 100), y=st.floats(-100, 100), form=st.sampled_from(["{},{}", "({}, {})"]))
def test_a_typed_pair_is_read_exactly(x, y, form):
    assert CenterOut(load=form.format(x, y)).load == (x, y)

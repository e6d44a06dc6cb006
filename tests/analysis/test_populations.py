"""Every analysis of units takes `population`, and means the same by it."""

import inspect

import pandas as pd
import pytest

from brianreach import analysis
from brianreach.errors import DataError

#: These read the hand alone, or pass the whole recording on.
WITHOUT_UNITS = {
    *("accuracy_findings", "after_effects", "find_reaches", "hand_curvature", "learning_curve"),
    *("mark_movements", "power_law", "reach_accuracy", "reach_kinematics", "reach_variability"),
    *("signals_as_units", "to_pynapple", "transfer", "trial_errors", "with_reaches", "write_nwb"),
    *("fitts_law", "write_results"),
    "correlograms_by_direction",  # it is given its two sets of units one by one
}


def test_every_analysis_of_units_takes_a_population():
    functions = (getattr(analysis, name) for name in set(analysis.__all__) - WITHOUT_UNITS)
    arguments = {
        f.__name__: inspect.signature(f).parameters for f in functions if inspect.isfunction(f)
    }
    takers = {name for name, own in arguments.items() if {"recording", "recordings"} & set(own)}
    assert len(takers) > 35
    assert [name for name in takers if "population" not in arguments[name]] == []


@pytest.mark.parametrize(
    "name",
    [
        *("cosine_tuning", "tuning_curves", "window_rates", "psth", "movement_bins"),
        *("velocity_fit", "continuous_velocity_fit", "nondirectional_lags", "population_vectors"),
        *("unit_variability", "noise_correlations", "principal_trajectories", "unit_timing"),
    ],
)
def test_a_population_is_the_same_as_selecting_its_units(small, name):
    recording = small.replace(units=small.units.assign(population=["pmd", "m1", "s1"] * 4))
    measure = getattr(analysis, name)
    for population in ("m1", ["pmd", "s1"], "all"):
        expected = measure(recording.select(population=population))
        pd.testing.assert_frame_equal(measure(recording, population=population), expected)
    with pytest.raises(DataError, match="no population 'm2'"):
        measure(recording, population="m2")

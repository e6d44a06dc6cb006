"""Populations and muscles side by side, and the average cell, on planted truth and on noise."""

import numpy as np
import pandas as pd
import pytest

from brianreach import analysis, cli
from brianreach.analysis import Recording
from brianreach.analysis.paper_values import SIDE_BY_SIDE
from brianreach.errors import DataError, ParameterError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
NOTHING = pd.DataFrame()
MUSCLES = {"biceps $": 20.0, "time 2": 110.0, 3: 200.0, "a1": 290.0}
MUSCLE_LEAD = 0.065


def values(found):
    assert (found.measures["value"].isna() == (found.measures["reason"] != "")).all()
    return found.measures.set_index(["population", "measure"])["value"].unstack(0)


@pytest.fixture(scope="module")
def mixed(planted):
    """Early and late cells, and muscles that hold a level and add to it in step with velocity."""
    time, x, y = planted.kinematics[["time", "x", "y"]].to_numpy().T
    ahead = np.interp(time + MUSCLE_LEAD, time, np.gradient(x + 1j * y, time))
    signals = {
        name: 9 + 2 * np.abs(ahead) + 10 * (ahead * np.exp(-1j * np.radians(angle))).real
        for name, angle in MUSCLES.items()
    }
    signals = pd.DataFrame({"time": time, **signals, "dead": np.nan, "note": "text"})
    signals.loc[1000:1500, "a1"] = np.nan
    names = np.where(planted.units["lag"] > 0.12, "early", "late")
    return planted.replace(units=planted.units.assign(population=names), signals=signals)


def test_each_group_gives_back_its_own_lead_and_the_muscles_their_tuning(mixed):
    found = analysis.side_by_side(mixed)
    table = values(found)
    assert set(table.index) == set(SIDE_BY_SIDE)
    leads = {**mixed.units.groupby("population")["lag"].mean(), "signals": MUSCLE_LEAD}
    for name, lead in leads.items():
        lags = table.loc[table.index.str.endswith("_lag"), name]
        np.testing.assert_allclose(lags, lead, atol=0.016)
    fits = ["ensemble_r2", "average_cell_r2", "median_cosine_r2", "length_ensemble_r2"]
    assert table.loc[fits].min(axis=None) > 0.95
    muscles = found.units[found.units["population"] == "signals"].set_index("unit")
    muscles = muscles.loc[list(MUSCLES), "preferred_direction_deg"]
    np.testing.assert_allclose(muscles, list(MUSCLES.values()), atol=2)

    ends = found.vectors[found.vectors["population"] == "signals"].groupby("direction_deg").last()
    np.testing.assert_allclose(
        ends[["neural_x", "neural_y"]], ends[["hand_x", "hand_y"]], atol=0.01
    )

    # Less its hold, a muscle's root goes as the root of speed, and so has half of its slope.
    gain = found.speed_gain.set_index(["muscle", "offset_deg"]).loc["biceps $"].loc[[0, 180]]
    assert gain["mean_activity"].tolist() == pytest.approx([1.35, -1.1], abs=0.1)
    peak = analysis.reach_kinematics(mixed)["peak_speed"].mean()
    np.testing.assert_allclose(gain["slope"] * peak / gain["mean_activity"], 0.5, atol=0.05)


def test_opposed_muscles_have_no_ensemble_and_keep_their_gain(mixed):
    signals = mixed.signals[["time"]].copy()
    for first, second in (("biceps $", 3), (3, "biceps $")):
        signals[first] = 100 + mixed.signals[first] - mixed.signals[second]
    found = analysis.side_by_side(mixed.select(units=[0]).replace(signals=signals))
    own = found.measures[found.measures["population"] == "signals"].set_index("measure")
    assert own.loc[["ensemble_r2", "length_ensemble_r2"], "reason"].str.contains("cancels").all()
    assert own.loc["slope_preferred", "value"] > 0 > own.loc["slope_opposite", "value"]


def test_the_average_cell_of_noiseless_cells_is_eq_1(plant):
    recording = plant(cells=40, directions=np.tile(np.arange(8) * 45, 2), exact=True)
    recording = recording.select(units=recording.units["lag"].between(0.11, 0.13))
    cell = analysis.average_cell(recording)
    assert cell.r2 > 0.995 and cell.lag == pytest.approx(0.12, abs=0.011)
    speed = analysis.directional_components(recording)["speed"].max()
    # A class is 45 degrees wide, which averages the cosine down by 2.6%.
    expected = 4 + speed * (5 + 9.74 * np.cos(np.radians(cell.activity.columns.to_numpy())))
    np.testing.assert_allclose(cell.activity.iloc[cell.activity[0].argmax()], expected, atol=0.35)


def test_noise_has_no_lead_and_no_cosine_unless_it_sorts_itself(plant):
    noise = plant(cells=120, directions=np.tile(np.arange(8) * 45, 4), depth=0, speed_term=0)
    table = values(analysis.side_by_side(noise))["all"]
    assert table[table.index.str.contains("_lag|slope|agree|average|ensemble")].isna().all()
    assert table["median_cosine_r2"] < 0.6
    assert values(analysis.side_by_side(noise, held_out=False))["all"]["median_cosine_r2"] > 0.7


CUTS = {
    "no hand path": lambda r: r.replace(kinematics=NOTHING),
    "no trials": lambda r: r.replace(kinematics=NOTHING, trials=NOTHING),
    "silent": lambda r: r.replace(spikes=NOTHING),
    "two reaches": lambda r: r.select(trials=range(8), units=[0]),
    "three directions": lambda r: r.select(trials=[0, 4, 8, 12]),
}


@pytest.mark.parametrize("reason", CUTS)
def test_what_cannot_be_measured_is_nan_with_its_reason(small, reason):
    found = analysis.side_by_side(CUTS[reason](small))
    assert np.isnan(values(found).loc["average_cell_r2", "all"])
    assert found.measures["reason"].str.contains(reason).any()


def test_bad_choices_are_refused(mixed):
    with pytest.raises(DataError, match="did you mean 'biceps"):
        analysis.side_by_side(mixed, "biceps")
    with pytest.raises(DataError, match="no column 'og'"):
        analysis.side_by_side(mixed, align="og")
    with pytest.raises(ParameterError, match="in seconds"):
        analysis.side_by_side(mixed, lags=(0, 250))
    with pytest.raises(ParameterError, match="FROM before TO"):
        analysis.side_by_side(mixed, window=(1, 0))
    with pytest.raises(DataError, match="neither units nor muscles"):
        analysis.side_by_side(Recording())


def test_populations_and_muscles_can_be_chosen(mixed):
    handless = mixed.replace(kinematics=NOTHING)
    assert set(values(analysis.side_by_side(handless, population="late"))) == {"late", "signals"}
    assert set(values(analysis.side_by_side(handless, []))) == {"early", "late"}


def test_a_population_may_be_called_muscles(mixed):
    named = mixed.replace(units=mixed.units.assign(population="muscles"), kinematics=NOTHING)
    units = values(analysis.side_by_side(named, ["a1", 3])).loc["units"]
    assert units.to_dict() == {"muscles": 60, "muscles (continuous)": 2}


@pytest.mark.slow
def test_analyze_adds_the_section_for_real_recordings_or_on_request(mixed, planted, tmp_path):
    mixed.replace(signals=mixed.signals.rename(columns=str)).save(tmp_path / "in")
    assert cli.main(["analyze", str(tmp_path / "in"), "--out", str(tmp_path / "out")]) == 0
    assert {"early", "late", "signals"} < set(pd.read_csv(tmp_path / "out" / "side_by_side.csv"))
    assert (tmp_path / "out" / "side_by_side_units.png").exists()
    simulated = mixed.replace(metadata={"model": {}, "task": {}, "backend": ""})
    for recording, population, wanted in (
        (planted, None, False),
        (mixed, "early", False),
        (simulated, None, False),
        (simulated, "all", True),
    ):
        tables = analysis.analyze(recording, population=population, resamples=0).tables
        assert ("side_by_side" in tables) == wanted


@pytest.mark.slow
def test_a_monkeys_components_are_a_cosine_throughout_the_movement(stevenson):
    profiles = analysis.side_by_side(stevenson).profiles
    assert (profiles["cosine_r2"][profiles["time"] > -0.1] > 0.98).all()


@pytest.mark.slow
def test_two_halves_of_a_monkeys_array_agree(stevenson):
    units = stevenson.units.assign(population=np.resize(["even", "odd"], len(stevenson.units)))
    table = values(analysis.side_by_side(stevenson.replace(units=units)))
    assert table.loc[["ensemble_r2", "average_cell_r2", "vector_r"]].min(axis=None) > 0.8
    np.testing.assert_allclose(table.loc[["average_cell_lag", "vector_lag"]], 0.15, atol=0.03)

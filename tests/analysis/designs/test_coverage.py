"""Every 95% interval holds the true value in at least 90% of many planted sessions."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from planted_designs import askew_reaches, planted_design

from brianreach import analysis
from brianreach.errors import DataError

pytestmark = pytest.mark.slow
SESSIONS, EIGHT, ERROR = 300, np.arange(8) * 45.0, "direction_error_deg"


def assert_covered(rows, fewest=SESSIONS / 2):
    """Rows are (name, low, high, truth). An interval that is NaN claims nothing."""
    table = pd.DataFrame(rows, columns=["name", "low", "high", "truth"])
    names, table = set(table["name"]), table.dropna()
    covered = table["truth"].between(table["low"], table["high"]).groupby(table["name"])
    print(found := covered.agg(["mean", "size"]))
    assert set(found.index) == names and (found["size"] >= fewest).all()
    assert (found["mean"] >= 0.9).all()


@pytest.mark.parametrize(
    ("design", "units", "repeats", "tuned", "spread"),
    [
        ("center-out", 5, 5, 1, 0.05),
        ("center-out", 30, 5, 1, 0),  # so exact that the steps of the search matter
        ("center-out", 20, 5, 0.4, 0),
        ("center-out", 12, 2, 1, 0.05),
        ("two distances", 12, 6, 1, 0.05),
        ("random targets", 12, 8, 1, 0.05),
    ],
)
def test_preferred_directions_and_lags(design, units, repeats, tuned, spread):
    rows = []
    for seed in range(SESSIONS):
        rng = np.random.default_rng([seed, 1])
        lags = (lead := rng.uniform(0.09, 0.13)) + spread * rng.uniform(-1, 1, units)
        session = analysis.prepare(
            planted_design(design, tuned, seed, units, repeats, lags).recording
        )
        tuning = analysis.cosine_tuning(session, resamples=200)
        off = analysis.angle_difference(
            tuning["preferred_direction_deg"], session.units["truth_deg"]
        )
        half = tuning["preferred_direction_ci_deg"]
        rows += zip(["direction"] * units, -half, half, off, strict=True)
        if seed < SESSIONS / 4:
            fit = analysis.velocity_fit(session, resamples=200)
            rows += zip(["unit's lag"] * units, fit["lag_low"], fit["lag_high"], lags, strict=True)
        rows.append(("common lag", *analysis.common_lag(session)[2:], lead))
        rows.append(("ensemble's lag", *analysis.ensemble_lag(session)[2:], lead))
        with contextlib.suppress(DataError):  # no unit may be tuned well enough to vote
            rows.append(("vector's lag", *analysis.population_vector_fit(session)[2:4], lead))
        first = session.trials["trial"] < 4 * repeats
        turns = analysis.tuning_between_blocks(session, first, ~first)
        half = turns["turn_ci_deg"]
        rows += zip(["turn"] * units, -half, half, turns["turn_deg"], strict=True)
    assert_covered(rows)


@pytest.mark.parametrize("units", [8, 30])
def test_the_scoreboard(plant, units):
    """Its values depend on the size of a recording, so the truth is their mean at that size."""
    recordings = (plant(seed, units, np.tile(EIGHT, 5), depth=6) for seed in range(SESSIONS))
    table = pd.concat(analysis.compare([each]) for each in recordings).dropna(subset="low")
    table["truth"] = table.groupby("measure")["value"].transform("mean")
    assert table["measure"].nunique() == 20
    assert_covered(table[["measure", "low", "high", "truth"]].itertuples(index=False))


@pytest.mark.parametrize(
    ("rate", "planning_sd", "motor_sd", "scaled_sd"),
    [(0.08, 0, 2.9, 0), (0.08, 0.6, 2.9, 0), (0.08, 2, 4, 0), (0.08, 0, 1, 0.2), (0.25, 1, 3, 0)],
)
def test_the_rate_of_a_state_space_learner(rate, planning_sd, motor_sd, scaled_sd):
    rng, rows = np.random.default_rng(0), []
    for _ in range(SESSIONS):
        left, errors = 30.0, list(rng.normal(0, motor_sd, 10))
        for _ in range(80):
            errors.append(left + rng.normal(0, motor_sd + scaled_sd * abs(left)))
            left -= rate * errors[-1] + rng.normal(0, planning_sd)
        recording = askew_reaches(np.array(errors), ["baseline"] * 10 + ["field"] * 80)
        curve = analysis.learning_curve(recording, measure=ERROR)
        rows.append(("rate", *curve.interval, -np.log(1 - rate)))
    assert_covered(rows)


@pytest.mark.parametrize("baselines", [2, 3, 10])
def test_after_effects_and_transfer(baselines):
    rng, rows = np.random.default_rng(0), []
    phases = ["baseline"] * 8 * baselines + ["field"] * 40 + ["probe"] * 32 + ["washout"] * 20
    directions = np.concatenate([np.tile(EIGHT, baselines), [0] * 40, np.tile(EIGHT, 4), [0] * 20])
    effects = -20 * np.cos(np.radians(EIGHT / 2)) ** 2
    field, washout = 30 * 0.9 ** np.arange(40), -20 * 0.8 ** np.arange(20)
    truth = np.concatenate([np.zeros(8 * baselines), field, np.tile(effects, 4), washout])
    stages = [field[:4], field[-4:], washout[:4], washout[-4:]]
    for _ in range(SESSIONS):
        recording = askew_reaches(truth + rng.normal(5, 3, len(truth)), phases, directions)
        table = analysis.after_effects(recording, ERROR)
        rows += zip(table.index, table["low"], table["high"], np.mean(stages, 1), strict=True)
        table = analysis.transfer(recording, ERROR).set_index("angle_deg")
        table = table.loc[180 - (180 - EIGHT) % 360]
        rows += zip(["transfer"] * 8, table["low"], table["high"], effects, strict=True)
    assert_covered(rows)

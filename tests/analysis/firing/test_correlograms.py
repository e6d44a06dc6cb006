"""Cross-correlograms by preferred direction, against direct counts and planted connections."""

import numpy as np
import pandas as pd
import pytest

from brianreach.analysis import Recording, correlograms_by_direction
from brianreach.errors import DataError, ParameterError

SOURCES = pd.Series(30.0 * np.arange(12))
TARGETS = SOURCES.set_axis(np.arange(12, 24))


def recording_of(counts, width=0.001):
    bins, units = np.nonzero(counts)
    return Recording(spikes=pd.DataFrame({"unit": units, "time": width * bins}))


@pytest.mark.parametrize("block", [1, 50, 4096])
def test_counts_and_rates_are_those_of_a_loop_over_pairs(block, monkeypatch):
    monkeypatch.setattr("brianreach.analysis.firing.correlograms._BLOCK", block)
    rng = np.random.default_rng(0)
    counts = rng.random((400, 9)) < 0.1
    directions = pd.Series(rng.uniform(-360, 360, 9))
    table = correlograms_by_direction(recording_of(counts), directions[:4], directions[4:], bins=3)
    expected, watched = np.zeros((12, 7)), np.zeros((12, 1))
    for source in range(4):
        for target in range(4, 9):
            apart = (round(directions[target] / 30) - round(directions[source] / 30)) % 12
            lags = np.subtract.outer(*(np.flatnonzero(counts[:, k]) for k in (target, source)))
            expected[apart] += [np.sum(lags == lag) for lag in range(-3, 4)]
            watched[apart] += 0.001 * counts[:, source].sum()
    assert table["coincidences"].tolist() == expected.ravel().tolist()
    assert (watched == 0).any()
    rates = expected / np.where(watched > 0, watched, np.nan)
    np.testing.assert_allclose(table["rate"], rates.ravel())


@pytest.mark.parametrize("apart", [0, 90, 180])
def test_a_planted_connection_is_found_at_its_angle_delay_and_strength(apart):
    rng = np.random.default_rng(apart)
    counts = rng.random((50_000, 24)) < 0.01
    passed = counts[:, :12] & (rng.random((50_000, 12)) < 0.2)
    counts[:, 12:] |= np.roll(passed, (2, apart // 30), axis=(0, 1))
    table = correlograms_by_direction(recording_of(counts), SOURCES, TARGETS)
    peak = table.loc[table["excess"].idxmax()]
    assert (peak["difference_deg"], peak["lag"]) == (apart, 0.002)
    assert peak["excess"] == pytest.approx(0.2 / 0.001, rel=0.08)
    assert table["excess"].drop(peak.name).abs().max() < 6


def test_like_tuning_without_a_connection_raises_the_rate_and_not_the_excess():
    rng = np.random.default_rng(0)
    reached = np.repeat(rng.uniform(0, 360, 200), 500)[:, np.newaxis]
    rates = 30 + 30 * np.cos(np.radians(reached - np.tile(SOURCES, 2)))
    recording = recording_of(rng.random(rates.shape) < 0.001 * rates)
    table = correlograms_by_direction(recording, SOURCES, TARGETS).set_index("difference_deg")
    assert table["rate"][0].mean() == pytest.approx(45, rel=0.05)
    assert table["rate"][180].mean() == pytest.approx(15, rel=0.08)
    assert table["excess"].abs().max() < 4


def test_only_the_chosen_trials_count():
    counts = np.random.default_rng(0).random((400, 24)) < 0.1
    trials = pd.DataFrame({"start": [-0.0005, 0.1995], "stop": [0.1995, 0.3995]})
    second = recording_of(counts).replace(trials=trials).select(trials=[1])
    pd.testing.assert_frame_equal(
        correlograms_by_direction(second, SOURCES, TARGETS),
        correlograms_by_direction(recording_of(counts[200:]), SOURCES, TARGETS),
    )


def test_independent_cells_in_reaches_have_no_peak(small):
    directions = pd.Series(30.0 * np.arange(12), small.units["unit"])
    table = correlograms_by_direction(small, directions[::2], directions[1::2], bin_width=0.002)
    known = table.dropna()
    assert set(known["difference_deg"] % 60) == {30}
    assert (known["excess"].abs() < 5 * known["rate"] / np.sqrt(known["coincidences"])).all()


@pytest.mark.parametrize(
    "change, error, message",
    [
        ({"bin_width": 0}, ParameterError, "above 0 s"),
        ({"bin_width": 1e-12}, ParameterError, "larger bin_width"),
        ({"bins": 2.5}, ParameterError, "whole number"),
        ({"targets": SOURCES}, ParameterError, "both the sources and the targets"),
        ({"targets": [0, 90]}, ParameterError, "Series of degrees"),
        ({"targets": pd.Series([0, 90], [12, 12])}, ParameterError, "more than once"),
        ({"targets": pd.Series({99: 0})}, DataError, "no unit 99"),
        ({"targets": TARGETS * np.nan}, DataError, "the targets have none"),
        ({"recording": Recording(rates=pd.DataFrame(np.ones((9, 24))))}, DataError, "spike times"),
    ],
)
def test_what_cannot_be_analysed_is_named(change, error, message):
    given = {"recording": recording_of(np.ones((9, 24))), "sources": SOURCES, "targets": TARGETS}
    with pytest.raises(error, match=message):
        correlograms_by_direction(**given | change)

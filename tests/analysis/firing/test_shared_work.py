"""Spikes that are sorted once, bins that slide, and work that is shared, against direct sums."""

import numpy as np
import pandas as pd
import pytest

from brianreach import analysis
from brianreach.analysis import unit_labels
from brianreach.analysis.firing.lagged_bins import LaggedBins
from brianreach.analysis.prepared import Prepared
from brianreach.analysis.spikes import spike_trains


@pytest.mark.parametrize("seed", range(5))
def test_spikes_are_dealt_to_their_units_and_counted(seed, monkeypatch):
    monkeypatch.setattr(spike_trains, "_AT_ONCE", 37)
    rng, units = np.random.default_rng(seed), pd.Index(["b", "silent", "a", 3])
    labels = units[rng.choice([0, 2, 3], 200)]
    times = np.where(rng.random(200) < 0.1, np.nan, rng.integers(50, size=200) / 10)
    trains = spike_trains.sorted_trains(pd.DataFrame({"unit": labels, "time": times}), units)
    for unit, train in zip(units, trains, strict=True):
        np.testing.assert_array_equal(train, np.sort(times[(labels == unit) & ~np.isnan(times)]))
        crowded = np.sort(np.r_[rng.uniform(1, 1.01, 300), 0.5, 0.5, 1, 2, 2.1, 4])
        for edges in (np.arange(-3, 60, 7) / 10, np.arange(-30, 600) / 100, crowded):
            expected = (train < edges[:, None]).sum(axis=1)
            found = spike_trains.Ruler(edges).spikes_before(trains, False)
            np.testing.assert_array_equal(found[units.get_loc(unit)], expected)


@pytest.mark.parametrize("values", [[0, 3, 7], [-2, 0, 3], [0, 3, 10**9], [0.0, 3.0], ["3", 3]])
def test_labels_are_looked_up_as_pandas_would(values):
    labels, units = pd.Series(values * 20), pd.Index(["a", 3, 0, 5])
    assert set(unit_labels.distinct(labels)) == set(values)
    np.testing.assert_array_equal(unit_labels.indices(labels, units), units.get_indexer(labels))
    np.testing.assert_array_equal(unit_labels.among(labels, units.to_series()), labels.isin(units))


def test_lagged_bins_are_the_same_from_running_counts_as_from_rates(small):
    # A unit with stretches of its own takes the general path, even if they are all of the time.
    always = pd.DataFrame({"unit": small.units["unit"][::2], "start": -1e3, "stop": 1e6})
    for fractional in (True, False):
        direct, general = (
            np.concatenate(list(LaggedBins(Prepared(each), (-0.1, 0.2), fractional).blocks()))
            for each in (small, small.replace(observed=always))
        )
        assert np.nanmax(direct) > 10
        np.testing.assert_allclose(direct, general, atol=1e-4)


def test_lagged_bins_are_each_batchs_mean_rate_that_much_earlier(plant):
    # Rates that are constant in 50 ms are not filtered, and are linear between the grid's points.
    time = np.arange(0.025, 50, 0.05)
    rates = pd.DataFrame(np.outer(time, np.arange(1, 41)), time)
    hand = plant(0, 1, np.arange(25) * 45 % 360)
    session = Prepared(analysis.Recording(hand.trials, kinematics=hand.kinematics, rates=rates))
    bins = LaggedBins(session, (-0.1, 0.2))
    found = np.concatenate(list(bins.blocks()))
    reaches = bins.reaches
    target = np.searchsorted(reaches.targets, reaches.directions)
    for place, lag in enumerate(bins.lags[::20]):
        direct = session.activity.rates(reaches.edges(bins.prebins) - lag)
        own = found[:, target, bins.batch, :, 20 * place].transpose(0, 2, 1)
        np.testing.assert_allclose(own, direct, rtol=3e-3)
    assert np.isnan(found[:, 1:, 3]).all()


def test_a_unit_that_is_silent_in_every_reach_has_no_fit(small):
    binned = analysis.rebinned(small, 0.05)
    rates = binned.rates.copy()
    rates[0] = np.where(np.abs(rates.index % 2 - 1.93) < 0.03, 20.0, 0)
    fit = analysis.velocity_fit(binned.replace(rates=rates))
    assert np.isnan(fit["r2"][0]) and fit["r2"][1:].notna().all()


def test_a_part_shares_the_hand_and_the_sorted_spikes_of_its_whole(small):
    whole, some = Prepared(small), small.select(units=[7, 2])
    part = Prepared(some, whole)
    assert part.hand is whole.hand and part.activity.trains[1] is whole.activity.trains[7]
    rates = analysis.window_rates(part)
    pd.testing.assert_frame_equal(rates, analysis.window_rates(some))
    part.activity.rates(np.array([[1.0, 2.0]]))[:] = -1
    assert part.activity.rates(np.array([[1.0, 2.0]])).min() > 0

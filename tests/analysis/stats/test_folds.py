"""No case, group or moment of time is both trained on and tested."""

import numpy as np
import pandas as pd
import pytest
from planted_designs import STEP, bell, planted_design, poisson_spikes

from brianreach import analysis
from brianreach.analysis.stats.folds import split


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("length", [0.5, 1, 1.2, 4])
def test_folds_keep_groups_whole_and_drop_just_what_overlaps(length, seed):
    rng = np.random.default_rng(seed)
    starts = rng.permutation(120).astype(float)
    groups, spans = starts // 4, starts[:, np.newaxis] + [0, length]
    overlap = np.abs(starts[:, np.newaxis] - starts) < length
    folds = split(groups, 5, spans=spans)
    assert (sum(test for _, test in folds) == 1).all()
    for train, test in folds:
        assert not set(groups[train]) & set(groups[test])
        np.testing.assert_array_equal(train, ~overlap[test].any(axis=0))
        assert train.mean() > 0.65


def test_each_fold_has_its_share_of_every_kind():
    kinds = np.arange(50) % 5
    for _, test in split(np.arange(50), 5, strata=kinds):
        assert np.bincount(kinds[test]).tolist() == [2] * 5


class NearestNeighbour:
    def fit(self, counts, velocity):
        self.counts, self.velocity = counts, velocity

    def reset(self):
        pass

    def predict(self, counts):
        return self.velocity[((self.counts - counts) ** 2).sum(axis=1).argmin()]


@pytest.mark.parametrize("binned", [False, True])
def test_overlapping_trials_do_not_let_noise_be_decoded(binned):
    """A guess drawn from the right distribution has an r2 near -1. A leak would raise it."""
    recording = planted_design("overlapping trials", tuned=0, units=30, repeats=6).recording
    recording = analysis.rebinned(recording, 0.05) if binned else recording
    score = analysis.offline_decoding(recording, NearestNeighbour(), 0.05)
    assert score.r2 < -0.6


@pytest.mark.parametrize("seed", range(2))
def test_windows_that_hold_several_quick_reaches_do_not_let_noise_be_decoded(seed):
    rng, starts = np.random.default_rng(seed), 0.3 * np.arange(100)
    steps = np.diff(rng.uniform(-0.1, 0.1, (2, 101)))
    x, y = np.cumsum(np.kron(steps, bell(np.arange(30) * STEP, 0.25)), axis=1) * STEP
    recording = analysis.Recording(
        trials=pd.DataFrame({"start": starts, "stop": starts + 0.3}),
        kinematics=pd.DataFrame({"time": np.arange(len(x)) * STEP, "x": x, "y": y}),
        spikes=poisson_spikes(np.full((len(x), 100), 20), rng),
    )
    table = analysis.monkey_statistics(recording, draws=1).set_index("statistic")
    assert table.at["decoding_r2", "value"] < 0


@pytest.mark.parametrize("seed", range(2))
def test_a_unit_does_not_vouch_for_its_twin(seed):
    session = analysis.prepare(planted_design(seed=seed, units=60, repeats=6).recording)
    assert analysis.discriminate(session, session, draws=3).auc == pytest.approx(0.5, abs=0.03)

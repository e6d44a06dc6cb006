"""A simulation starts each trial afresh, so no window may reach into another trial."""

import numpy as np
import pandas as pd
import pytest

import brianreach as br
from brianreach import analysis


@pytest.fixture(scope="module")
def simulated():
    model, task = br.models.EncodingModel(cells=8), br.tasks.CenterOut(repeats=3)
    return br.simulate(model, task, progress=False)


def test_bins_outside_a_simulated_trial_are_nan_and_those_outside_a_real_one_are_not(simulated):
    for recording, before in ((simulated, False), (simulated.replace(metadata={}), True)):
        later = recording.select(trials=slice(1, None, 2))
        binned = analysis.bin_trials(later, 0.1, (-0.2, 0.2), "start")
        for values in (binned.counts, binned.velocity):
            assert (np.isfinite(values) == np.array([[before], [before], [True], [True]])).all()
        rates = analysis.window_rates(later, "start", (-0.1, 0.1))
        histogram = analysis.psth(later, "start", (-0.2, 0.2), 0.1, smooth=0.05)[:2]
        assert (rates.notna() == before).all(axis=None)
        assert (histogram.notna() == before).all(axis=None)


def test_the_end_of_one_trial_does_not_reach_the_next(simulated):
    """Trials are cut so that the go cue follows the reset at once, and then their ends changed."""
    trials = simulated.trials.assign(start=simulated.trials["go"] - 0.05)
    cut = simulated.replace(trials=trials, metadata={"resets": trials["start"].tolist()})
    burst = np.add.outer(trials["start"].to_numpy(), np.linspace(-0.2, -0.1, 50)).ravel()
    spikes = pd.concat([cut.spikes, pd.DataFrame({"unit": 0, "time": burst})], ignore_index=True)
    for measure in (
        lambda each: analysis.movement_bins(each, fractional=False),
        lambda each: analysis.velocity_fit(each, (0, 0.4), fractional=False),
        lambda each: analysis.psth(each, smooth=0.05),
        analysis.fano_in_time,
    ):
        pd.testing.assert_frame_equal(measure(cut.replace(spikes=spikes)), measure(cut), atol=1e-4)

"""The ways out to Neo: its objects, and an NWB file that its own reader opens."""

import sys

import numpy as np
import pandas as pd
import pytest
from lab_sessions import Noisy

from brianreach import analysis
from brianreach.analysis import Recording

neo = pytest.importorskip("neo")
LAB = Noisy(units=3, repeats=1, ragged=True)
WHOLE = LAB.recording(signals=pd.DataFrame({"time": LAB.centres**1.01, "emg": 1.0})[:-50])
CUT = Recording.from_trials(spike_times=LAB.trains_by_trial, duration=LAB.lengths)
BINNED = Recording.from_trials(counts=LAB.cut(LAB.counts), bin_width=LAB.width)


def test_a_continuous_recording_is_one_segment_with_all_that_it_holds():
    [segment] = analysis.to_neo(WHOLE).segments
    for train, times in zip(segment.spiketrains, LAB.trains, strict=True):
        assert np.array_equal(train.rescale("s").magnitude, times)
    assert [train.annotations["unit"] for train in segment.spiketrains] == [0, 1, 2]
    x, _ = segment.analogsignals
    np.testing.assert_allclose(x.rescale("cm").magnitude[:, 0], 100 * LAB.path[:, 0])
    np.testing.assert_allclose(x.times.magnitude, LAB.centres)
    assert [signal.name for signal in segment.irregularlysampledsignals] == ["emg"]
    [trials], [go] = segment.epochs, segment.events
    assert np.array_equal(trials.array_annotations["direction_deg"], LAB.degrees)
    assert np.allclose(trials.durations.magnitude, LAB.lengths)
    assert np.array_equal(go.magnitude, LAB.trials["go"])


def test_trials_are_segments_on_request_or_if_nothing_was_observed_between_them():
    for block in (analysis.to_neo(WHOLE, by_trial=True), analysis.to_neo(CUT)):
        for segment, trains, length in zip(
            block.segments, LAB.trains_by_trial, LAB.lengths, strict=True
        ):
            for train, times in zip(segment.spiketrains, trains, strict=True):
                np.testing.assert_allclose(train.magnitude - float(train.t_start), times, atol=1e-9)
                assert float(train.duration) == pytest.approx(length)
    for segment, counts in zip(analysis.to_neo(BINNED).segments, LAB.cut(LAB.counts), strict=True):
        np.testing.assert_allclose(
            segment.analogsignals[0].rescale("Hz").magnitude * LAB.width, counts
        )


def test_a_train_ends_where_its_unit_was_lost():
    lost = WHOLE.replace(observed=pd.DataFrame({"unit": [1], "start": 0.0, "stop": 5.0}))
    train = analysis.to_neo(lost).segments[0].spiketrains[1]
    assert float(train.t_stop) == 5 and len(train) == (LAB.trains[1] < 5).sum()


@pytest.mark.parametrize("recording", [WHOLE, CUT, BINNED], ids=["whole", "cut", "binned"])
def test_neos_reader_opens_an_export(recording, tmp_path):
    pytest.importorskip("pynwb")
    path = analysis.write_nwb(recording, tmp_path / "out.nwb")
    [block] = (reader := neo.io.NWBIO(str(path))).read_all_blocks()
    reader.close()
    for unit, train in enumerate(block.segments[0].spiketrains):
        assert np.array_equal(train.magnitude, recording.spikes.query(f"unit == {unit}")["time"])
    assert unit == 2
    with pytest.importorskip("h5py").File(path, "r+") as file:
        file["units"].attrs["description"] = "changed, so that it is read as any lab's file"
    rates = (
        analysis.window_rates(own, "stop", (-0.1, 0.1)) for own in (analysis.load(path), recording)
    )
    np.testing.assert_allclose(*rates)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "neo", None)
    with pytest.raises(ImportError, match="extra neo"):
        analysis.to_neo(WHOLE)

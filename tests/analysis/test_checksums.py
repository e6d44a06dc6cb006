"""A saved recording that has changed by one bit is refused."""

import json

import numpy as np
import pandas as pd
import pytest

import brianreach as br
from brianreach.errors import DataError

TABLES = ("spikes", "units", "trials", "kinematics", "rates")


@pytest.fixture
def saved(tmp_path):
    rng, time = np.random.default_rng(0), np.arange(50) / 50
    br.Recording(
        spikes=pd.DataFrame({"unit": rng.integers(2, size=99), "time": np.sort(rng.random(99))}),
        units=pd.DataFrame({"unit": [0, 1, 2]}),
        trials=pd.DataFrame({"start": [0.0], "stop": [1.0]}),
        kinematics=pd.DataFrame({"time": time, "x": time / 9, "y": time / 7}),
        rates=pd.DataFrame({2: rng.random(50)}, index=time),
        metadata={"seed": 12345, "gain": 0.1, "lab": "Zürich", "unknown": np.nan},
    ).save(tmp_path / "saved")
    return tmp_path / "saved"


def assert_same(found, expected):
    for table in TABLES:
        pd.testing.assert_frame_equal(getattr(found, table), getattr(expected, table))
    assert found.metadata == expected.metadata


@pytest.mark.parametrize("name", TABLES)
def test_any_flipped_bit_in_a_table_is_noticed(saved, name):
    data = (path := saved / f"{name}.parquet").read_bytes()
    for bit in np.random.default_rng(1).integers(8 * len(data), size=30):
        damaged = bytearray(data)
        damaged[bit // 8] ^= 1 << bit % 8
        path.write_bytes(damaged)
        with pytest.raises(DataError, match=f"{name}.parquet does not match its checksum"):
            br.load(saved)


def test_no_flipped_bit_in_the_manifest_changes_what_is_loaded(saved):
    expected, data = br.load(saved), (saved / "recording.json").read_bytes()
    refused = 0
    for byte, bit in enumerate(np.random.default_rng(1).integers(8, size=len(data))):
        damaged = bytearray(data)
        damaged[byte] ^= 1 << bit
        (saved / "recording.json").write_bytes(damaged)
        try:
            assert_same(br.load(saved), expected)
        except DataError:
            refused += 1
    assert refused > 0.95 * len(data)


def test_a_manifest_in_another_layout_still_opens(saved):
    expected, manifest = br.load(saved), json.loads((saved / "recording.json").read_text())
    text = json.dumps(manifest, indent=8, sort_keys=True, ensure_ascii=False)
    (saved / "recording.json").write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    assert_same(br.load(saved), expected)


def test_the_advice_for_a_table_that_was_edited_on_purpose_works(saved):
    pd.read_parquet(saved / "spikes.parquet").head(10).to_parquet(saved / "spikes.parquet")
    with pytest.raises(DataError, match=r'on purpose, write "verify": false in recording\.json'):
        br.load(saved)
    manifest = saved / "recording.json"
    manifest.write_text(manifest.read_text().replace('"verify": true', '"verify": false'))
    br.load(saved).save(again := saved.parent / "again")
    assert len(br.load(again).spikes) == 10
    assert json.loads((again / "recording.json").read_text())["verify"] is True


def test_a_recording_that_has_lost_its_manifest_says_so(small, tmp_path):
    small.save(tmp_path / "saved")
    (tmp_path / "saved" / "recording.json").unlink()
    with pytest.warns(UserWarning, match="its recording.json is missing"):
        assert len(br.load(tmp_path / "saved").trials) == len(small.trials)

"""What each release offered still works. A folder here holds files that its commit wrote."""

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import brianreach as br
from brianreach.analysis.recording import ALL_TABLES

HERE = Path(__file__).parent
SAVED = sorted(path.parent for path in HERE.glob("*/*/recording.json"))

CHECK_NAMES = """
import importlib, inspect, sys
for line in open(sys.argv[1]):
    place, *arguments = line.split()
    module, _, name = place.partition(":")
    found = importlib.import_module(module)
    found = getattr(found, name) if name else found
    if arguments:
        assert set(arguments) <= set(inspect.signature(found).parameters), place
"""


def run(code, *arguments):
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def assert_holds(recording, saved, **tolerance):
    """Every saved column is there with its values. A later release may add others."""
    for name in ALL_TABLES:
        expected = getattr(saved, name)
        if len(expected):
            found = getattr(recording, name)[expected.columns]
            pd.testing.assert_frame_equal(found, expected, obj=name, **tolerance)


def assert_repeats(saved):
    """The same settings and cells. These runs are too short for rounding to move a spike."""
    again = br.repeat(saved)
    for part in ("model", "task"):
        assert_has_settings(again.metadata[part], saved.metadata[part])
    # Since 0.2 the line attractor is fitted to rounded data, which moves the hand by 0.01 mm/s.
    refitted = "integrator_cells" in saved.metadata["model"]["parameters"]
    assert_holds(again.replace(observed=saved.observed), saved, atol=2e-5 if refitted else 1e-6)
    pd.testing.assert_frame_equal(again.spikes, saved.spikes, check_exact=True)


def assert_has_settings(found, saved):
    """A later release may add others."""
    if isinstance(saved, dict):
        for name, value in saved.items():
            assert_has_settings(found[name], value)
    elif isinstance(saved, list):
        for pair in zip(found, saved, strict=True):
            assert_has_settings(*pair)
    else:
        assert found == saved


@pytest.mark.parametrize("names", [*HERE.glob("*/names.txt")], ids=lambda path: path.parent.name)
def test_every_released_module_name_and_argument_is_there(names):
    run(CHECK_NAMES, str(names))


@pytest.mark.parametrize("first", ["import brianreach.analysis.power_law", "analysis.power_law"])
def test_a_name_that_is_a_function_and_was_a_module_serves_as_both(first):
    run(
        f"from brianreach import analysis; {first}\n"
        "import brianreach.analysis.power_law, brianreach.analysis.reach_accuracy, inspect\n"
        "from brianreach.analysis import reach_accuracy\n"
        "from brianreach.analysis.reach_accuracy import draw_paths\n"
        "assert inspect.isfunction(analysis.power_law) and inspect.isfunction(reach_accuracy)\n"
        "assert reach_accuracy.draw_paths is draw_paths\n"
        "assert analysis.tuning.cosine_tuning is analysis.cosine_tuning"
    )


@pytest.mark.parametrize("folder", SAVED, ids=lambda path: f"{path.parent.name}-{path.name}")
def test_a_saved_recording_opens_whole_and_repeats(folder):
    saved, manifest = br.load(folder), json.loads((folder / "recording.json").read_text())
    assert saved.metadata == manifest["metadata"]
    for name in manifest["rows"]:
        table = getattr(saved, name)
        table = table.rename(columns=str).reset_index() if name == "rates" else table
        pd.testing.assert_frame_equal(table, pd.read_parquet(folder / f"{name}.parquet"))
    assert len(saved.spikes) + len(saved.rates) >= 10
    assert_repeats(saved)


@pytest.mark.parametrize("export", [*HERE.glob("*/*.nwb")], ids=lambda path: path.parent.name)
def test_an_nwb_export_opens_whole_and_repeats(export):
    opened, saved = br.load(export), br.load(export.with_suffix(""))
    assert_holds(opened, saved, check_exact=True)
    assert_repeats(opened)


def test_replacing_a_table_keeps_a_users_subclass():
    class Mine(br.Recording):
        pass

    assert type(Mine().replace(metadata={"a": 1})) is Mine

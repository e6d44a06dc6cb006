"""One task and one report for every planar model."""

import json

import pytest

import brianreach as br
from brianreach.analysis.movement.accuracy import reach_accuracy
from brianreach.errors import ParameterError
from brianreach.protocols.center_out import MODELS, CenterOutProtocol


def test_every_model_gets_the_same_task():
    setups = [CenterOutProtocol(model=name, distance=0.08, load=(1, 2)).setup() for name in MODELS]
    assert {task for _, task in setups} == {br.tasks.CenterOut(distance=0.08, load=(1, 2))}
    assert len({model for model, _ in setups}) == len(MODELS)
    assert all(isinstance(task, model.tasks) for model, task in setups)


def test_a_misspelt_model_is_corrected():
    with pytest.raises(ParameterError, match="did you mean 'coarse-gain'"):
        CenterOutProtocol(model="coarsegain")


def test_a_silent_model_still_has_its_reaches_measured():
    _, findings = CenterOutProtocol(model="coarse-gain", repeats=1).run({"cells_per_unit": 0})
    assert findings.summary["share_inside_target"] == 1
    assert "No cell fired" in findings.notes[-1]


def test_a_report_on_a_fitted_model_says_so_first(tmp_path, capsys):
    assert br.models.SpikingCortex().how_fitted() == ""
    flags = ["--model", "lifelike", "--repeats", "1", "--set", "recorded=motor"]
    flags += ["--set", "recorded_cells=50", "--out", str(tmp_path / "out")]
    CenterOutProtocol.command(flags)
    assert "were fitted to monkeys' statistics" in capsys.readouterr().out.splitlines()[1]
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "were fitted to monkeys" in page.split("<li>")[1]
    assert "were fitted" in br.analysis.monkey_findings(br.load(tmp_path / "out")).fitted


@pytest.mark.parametrize(
    "model",
    [
        name if name == "coarse-gain" else pytest.param(name, marks=pytest.mark.slow)
        for name in MODELS
    ],
)
def test_the_command_writes_the_whole_report(model, tmp_path):
    out = tmp_path / "out"
    CenterOutProtocol.command(["--model", model, "--repeats", "2", "--out", str(out)])
    summary = json.loads((out / "summary.json").read_text())
    assert summary["trials"] == 16 and summary["share_inside_target"] == 1
    # Nearer its own target than the next, by the decoder that needs no even spread of directions.
    assert summary["optimal_linear_error_deg"] < 22.5
    assert {"tuning.csv", "velocity_fit.csv", "report.html"} <= {p.name for p in out.iterdir()}
    assert (out / "animation.gif").stat().st_size < 1e6


@pytest.mark.slow
@pytest.mark.parametrize("model", ["coarse-gain", "oscillator", "encoding"])
@pytest.mark.parametrize("centimetres", [4, 5.5, 7, 8.5, 10])
def test_unloaded_reaches_end_within_three_millimetres(model, centimetres):
    setup = CenterOutProtocol(model=model, distance=centimetres / 100, repeats=1).setup()
    recording = br.simulate(*setup, seed=int(centimetres))
    assert reach_accuracy(recording).endpoint_error.max() < 0.003

"""Figures are fit for a talk, can be saved as vectors, and show in a notebook."""

import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from figure_faults import faults, faults_of
from planted_designs import planted_design

from brianreach import analysis
from brianreach.analysis import Findings, plots
from brianreach.errors import ParameterError


@pytest.fixture(scope="module")
def recording():
    return planted_design(units=24, repeats=6).recording


@pytest.fixture(scope="module")
def findings(recording):
    found = analysis.monkey_findings(recording)
    found.include(analysis.analyze(recording, resamples=20))
    return found


def one_figure():
    figure, axis = plots.new_figure()
    axis.set_xlabel("time (s)")
    findings = Findings("One figure")
    findings.add_figure("line", figure, "A line.")
    findings.add_figure("film", b"GIF89a", "A film.")
    return findings


def test_the_check_of_figures_sees_each_fault():
    figure, axis = plots.new_figure()
    axis.plot([0, 0.5, 1], [0, 0.5, 1], label="a line")
    axis.set(xlabel="time (s)", ylabel="rate (spikes/s)")
    axis.legend(loc="upper left")
    assert faults(figure) == []
    axis.legend(loc="center")
    axis.set_xlabel("time from move_onset")
    axis.text(0.8, 0.1, "one"), axis.text(0.81, 0.1, "two"), figure.text(0.98, 0.5, "too far")
    assert faults(figure) == [
        "'too far' is cut off",
        "'one' lies on 'two'",
        "the axis 'time from move_onset' is named after a column",
        "the legend with 'a line' lies on the data",
    ]


def test_no_figure_of_an_analysis_has_a_fault(findings):
    assert len(findings.figures) > 10 and faults_of(findings) == {}


@pytest.mark.slow
def test_no_figure_of_a_monkey_has_a_fault(real_data):
    monkey = analysis.load(real_data / "stevenson2011" / "m1_stevenson_2011.mat")
    assert faults_of(analysis.analyze(monkey)) == {}


def test_one_table_has_every_lead_of_the_report(findings):
    leads, summary = findings.tables["leads"].set_index("kind"), findings.summary
    keys = {
        "population vector": "population_vector_lag",
        "ensemble": "ensemble_lag",
        "ensemble, in subsamples": "matched_ensemble_lead",
        "common lag": "common_lag",
    }
    found = leads["lead_ms"][list(keys)].to_numpy()
    assert found == pytest.approx([1000 * summary[key] for key in keys.values()], nan_ok=True)
    median = 1000 * findings.tables["velocity_fit"]["lag"].median()
    assert leads.at["median unit, over velocity", "lead_ms"] == round(median)
    assert leads["method"].is_unique and leads["lead_ms"].count() >= 5


def test_a_page_shows_each_table_once_and_its_file_keeps_every_column(findings, tmp_path):
    tables = Findings("Tables", tables=findings.tables, sections=findings.sections)
    page = analysis.write_results(tmp_path / "out", tables).read_text("utf-8")
    linked = re.findall(r'href="(\w+)\.csv"', page)
    assert sorted(linked) == sorted(findings.tables)
    assert "<th>smoothed peak speed</th>" in page
    assert ",peak_speed," in (tmp_path / "out" / "reaches.csv").read_text()


def test_a_tuning_curve_has_bars_of_one_standard_error(recording):
    curves, sem = (analysis.tuning_curves(recording, sem=sem) for sem in (False, True))
    rates = analysis.window_rates(recording)
    expected = rates.groupby(recording.trials["direction_deg"].to_numpy()).sem()
    np.testing.assert_allclose(sem, expected)
    _, axis = plots.new_figure()
    plots.plot_tuning_curve(axis, curves, analysis.cosine_tuning(recording), 3, sem=sem)
    (bars,) = axis.collections
    np.testing.assert_allclose(np.ptp(np.array(bars.get_segments())[..., 1], axis=1), 2 * sem[3])
    single = recording.select(trials=recording.trials.drop_duplicates("direction_deg"))
    assert analysis.tuning_curves(single, sem=True).isna().all(axis=None)


def test_vector_files_are_written_beside_the_pngs(tmp_path):
    for kind in ("svg", "pdf"):
        first, again = (
            analysis.write_results(tmp_path / name, one_figure(), figures=kind).parent
            for name in (kind, "again")
        )
        assert {file.name for file in first.glob("*i*.*") if file.stem in ("line", "film")} == {
            *("line.png", f"line.{kind}", "film.gif")
        }
        assert (first / f"line.{kind}").read_bytes() == (again / f"line.{kind}").read_bytes()
    assert (tmp_path / "pdf" / "line.pdf").read_bytes().startswith(b"%PDF")
    assert "time (s)" in ElementTree.parse(tmp_path / "svg" / "line.svg").getroot().itertext()
    with pytest.raises(ParameterError, match="figures cannot be 'eps'"):
        analysis.write_results(tmp_path / "eps", one_figure(), figures="eps")
    assert not (tmp_path / "eps").exists()


def test_one_figure_is_saved_as_its_name_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    line, film = one_figure().figures.values()
    line.savefig("line.svg"), film.savefig("film.gif")
    assert "<svg" in Path("line.svg").read_text() and Path("film.gif").read_bytes() == b"GIF89a"
    with pytest.raises(ParameterError, match="must end in .gif"):
        film.savefig("film.svg")


def test_a_notebook_shows_figures_and_films(recording):
    picture = one_figure().figures["line"]
    assert picture.content._repr_png_().startswith(b"\x89PNG")
    assert "data:image/png;base64," in picture._repr_html_()
    film = analysis.animate(recording.select(trials=[0]))
    assert film.startswith(b"GIF89a") and len(repr(film)) < 40
    assert "data:image/gif;base64," in film._repr_html_()


def test_the_decoding_figure_shows_the_errors_that_the_summary_averages():
    anywhere = planted_design("random targets", units=24).recording
    findings = analysis.analyze(anywhere, resamples=0)
    assert findings.tables["decoded_directions"]["direction_deg"].nunique() <= 8  # sectors
    errors = findings.figures["decoding"].content.axes[0].lines[0].get_ydata()
    mean = findings.summary["population_vector_single_trial_error_deg"]
    assert np.nanmean(np.abs(errors)) == pytest.approx(mean)

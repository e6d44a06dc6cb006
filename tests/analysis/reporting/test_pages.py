"""What a page and a terminal say, and how the files are made."""

import io
import json
import re
import warnings

import matplotlib
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy import stats

from brianreach import analysis
from brianreach.analysis import Findings, Recording, report
from brianreach.analysis.plots import saving
from brianreach.analysis.plots.style import new_figure
from brianreach.analysis.reporting import page, reproduction, unit_browser, wording
from brianreach.analysis.reporting.findings import UnitView
from brianreach.analysis.reporting.sweep_report import sweep_findings
from brianreach.running import terminal


def judged():
    findings = Findings("A paper", "a", {"error_deg": 12.34}, notes=["Try `--set <a>`."])
    rule = {"reported": "1", "measured": 2.0, "accepted": "under 1.5"}
    findings.add_claim("Fig. 1", "it is mended", holds=True, corrected="a sign in eq. 2", **rule)
    findings.add_claim("Fig. 2", "it is more", holds=False, claimed_by="us", **rule)
    findings.add_claim("Fig. 2", "it is small", holds=False, **rule)
    findings.add_claim("Fig. 3", "it is lucky", holds=False, by_chance=True, **rule)
    return findings


def test_findings_without_a_headline_still_open_with_what_was_found(tmp_path):
    findings = judged()
    findings.warnings.append("The clock jumps.")
    findings.tables["long"] = pd.DataFrame({"n": np.arange(1000) + 7000})
    html = report.write_results(tmp_path, findings).read_text("utf-8")
    first = html[html.index("<header>") : html.index("</header>")]
    said = [
        "The clock jumps.",
        "<code>--set &lt;a&gt;</code>",
        "2 do not hold",
        "it is small",
        "12°",
    ]
    assert sorted(said, key=first.index) == said
    assert "a sign in eq. 2" in html and "ours, set after measuring" in html
    assert '<a href="long.csv">' in html and "7000" in html and "7999" not in html


def test_a_papers_claims_are_counted_apart_from_ours():
    findings = judged()
    assert list(findings.claims_table()["claimed_by"]) == ["paper", "us", "paper", "paper"]
    assert wording.tally(findings.claims) == (
        "Of 3 claims by the paper, 1 holds with correction, 2 do not hold (one random sample "
        "decides 1 of these). Of 1 claim of our own, 1 does not hold."
    )
    assert wording.failures(findings.claims)[-1].startswith("Does not hold (our own claim): it is")


@pytest.mark.parametrize("paper", ["", "brianreach"])
def test_a_claim_without_a_paper_is_ours(paper):
    findings = Findings("Mine", paper)
    rule = {"reported": "", "measured": 1.0, "accepted": "", "holds": True}
    findings.add_claim("", "it is so", **rule)
    assert findings.claims[0].claimed_by == "us"
    with pytest.raises(ValueError, match="claimed_by must be 'paper' or 'us', not 'me'"):
        findings.add_claim("", "it is so", claimed_by="me", **rule)


def test_the_terminal_gives_about_eight_lines_with_units(small):
    findings = analysis.analyze(small, resamples=0)
    lines = wording.headline_text(findings).splitlines()
    assert 5 <= len(lines) <= 10 and "_" not in "".join(lines)
    assert f"leads by {1000 * findings.summary['population_vector_lag']:.0f} ms" in "".join(lines)
    cut = analysis.analyze(small.replace(kinematics=pd.DataFrame()), resamples=0)
    assert "no hand path" in wording.headline_text(cut)
    assert "\x1b" not in wording.headline_text(Findings("\x1b[2J"))


def test_a_warning_is_printed_once_and_an_ascii_terminal_gets_the_rest(monkeypatch, capsys):
    def command():
        warnings.warn("the clock jumps", stacklevel=1)
        findings = Findings("2°", warnings=["the clock jumps", "a unit is silent"])
        terminal.announce(findings, "report.html")

    monkeypatch.setattr("sys.stdout", out := io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert terminal.guarded(command) == 0
    out.seek(0)
    assert out.read() == "2?\n  Warning: a unit is silent\nReport: report.html\n"
    assert capsys.readouterr().err == "brianreach: warning: the clock jumps\n"


def test_a_card_has_the_key_figure_and_keeps_chance_apart_from_failure():
    paper = reproduction.Paper("a", "A paper")
    paper.add("one", Findings("First"), {"x": page.Image("png", b"", "first")}, "")
    paper.add("two", judged(), {n: page.Image("png", b"", n) for n in ("y", "key")}, "key")
    assert paper.key_image.caption == "key"
    assert list(paper.remarks.values()) == [
        ["a sign in eq. 2"],
        ["it is small: 2 (accepted: under 1.5)"],
        ["it is lucky: 2 (accepted: under 1.5)"],
        ["it is more: 2 (accepted: under 1.5)"],
    ]
    assert 'href="two/claims.csv"' in reproduction.reproduction_page("All", [paper])


@pytest.mark.parametrize(("units", "trials"), [(3, 3), (40, 300), (400, 64)])
def test_the_unit_browser_keeps_to_its_budget(units, trials, monkeypatch):
    monkeypatch.setattr(unit_browser, "BUDGET", 150_000)
    rng, starts = np.random.default_rng(0), np.arange(float(trials))
    recording = Recording(
        trials=pd.DataFrame(
            {"start": starts, "stop": starts + 1, "direction_deg": starts % 8 * 45}
        ),
        spikes=pd.DataFrame(
            {"unit": rng.integers(units, size=50_000), "time": rng.uniform(0, trials, 50_000)}
        ),
    )
    html = unit_browser.unit_browser(UnitView(analysis.prepare(recording)))
    data = json.loads(re.search('id="unit-data">(.*)</script>', html)[1])
    assert len(data["binned"]) == units and units * data["record_bytes"] <= 150_000
    assert set(data["rows"]) == set(range(min(trials, 8)))


def test_a_figure_is_saved_as_savefig_would_and_left_as_it_was():
    def made():
        figure, (left, right) = new_figure(1, 2, panel=(2, 2), sharey=True)
        left.loglog([1, 1e4], [1, 10])
        right.set(xlim=(1e6, 1e6 + 1), xlabel="x", title="title")
        return figure

    with matplotlib.rc_context({"text.hinting": "no_hinting"}):
        made().savefig(expected := io.BytesIO(), dpi=saving.DPI)
    found = Image.open(io.BytesIO(saving.png(figure := made())))
    assert found.tobytes() == Image.open(expected).convert("RGB").tobytes()
    assert figure.dpi == 100


def test_a_sweep_shows_what_varies_over_its_grid_and_why_runs_failed():
    grid = {"kappa": [2, 1, 2, 1, 3], "preset": ["$a", "$a", "b", "b", "b"], "seed": 0}
    ended = {"status": ["ok"] * 4 + ["failed"], "reason": [""] * 4 + ["it diverged"]}
    results = {"units": [9] * 4 + [np.nan], "error_deg": [4, 2, 3, 1, np.nan]}
    findings = sweep_findings("A sweep", pd.DataFrame(grid | ended | results))
    assert findings.warnings == ["1 run failed: it diverged"]
    assert findings.headline[1] == "The measure `error_deg` ranges from 1 to 4 over the grid."
    (axis,) = findings.figures["sweep"].content.axes
    means = [bars.lines[0].get_xydata().tolist() for bars in axis.containers]
    assert means == [[[1, 2], [2, 4]], [[1, 1], [2, 3]]]
    assert findings.figures["sweep"].encoded()[0] == "png"


@pytest.mark.parametrize("grid", [{}, {"mean": ["a"] * 5 + ["b"] * 5}])
def test_a_sweep_over_seeds_gives_a_mean_and_its_interval(grid):
    errors = np.random.default_rng(0).normal(3, 1, 10)
    errors[-1] = np.nan
    seeds = np.arange(10) % (5 if grid else 10)
    runs = pd.DataFrame(grid | {"seed": seeds, "status": "ok", "reason": "", "error": errors})
    findings = sweep_findings("A sweep", runs)
    last, known = findings.tables["means"].iloc[-1], errors[5 if grid else 0 : -1]
    interval = stats.ttest_1samp(known, 0).confidence_interval()
    assert [*last[["mean", "low", "high", "seeds"]]] == pytest.approx(
        [known.mean(), *interval, len(known)]
    )
    assert grid or f"{interval.low:.4g} to {interval.high:.4g}" in findings.headline[1]
    (axis,) = findings.figures["sweep"].content.axes
    joined = [line for line in axis.lines if line.get_linestyle() != "None"]
    assert "seed" not in axis.figure.get_supxlabel() and not joined


NOTHING = pd.DataFrame()
ODD = {
    "no trials": lambda r: r.replace(trials=NOTHING, kinematics=NOTHING),
    "one spike": lambda r: Recording(spikes=r.spikes[:1]),
    "one bin": lambda r: Recording(rates=pd.DataFrame({"a": [3.0]}, [0.5])),
    "one trial": lambda r: r.select(trials=[0]),
    "no directions": lambda r: r.replace(trials=r.trials[["start", "stop"]], kinematics=NOTHING),
    "any directions": lambda r: r.replace(trials=r.trials.assign(direction_deg=np.arange(24) * 15)),
    "some directions": lambda r: r.replace(
        trials=r.trials.assign(direction_deg=[0, 90, 180, np.nan] * 6), kinematics=NOTHING
    ),
    "mixed": lambda r: r.replace(
        units=NOTHING, rates=pd.DataFrame({"a": np.nan, "b": -1.0}, np.arange(0, 48, 0.1))
    ),
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ODD)
def test_any_recording_has_its_units_listed(small, name):
    recording = ODD[name](small)
    html = unit_browser.unit_browser(UnitView(analysis.prepare(recording)))
    text = re.search('id="unit-data">(.*)</script>', html)[1]
    data = json.loads(text, parse_constant=pytest.fail)
    assert data["columns"][0]["values"] == list(map(str, recording.units["unit"]))


@pytest.mark.slow
@pytest.mark.parametrize("name", ODD)
def test_every_figure_of_an_odd_recording_can_be_drawn(small, name, tmp_path):
    findings = analysis.analyze(ODD[name](small), resamples=5)
    html = report.write_results(tmp_path, findings).read_text("utf-8")
    assert html.count("<figure>") == len(findings.figures)
    assert not re.search(
        r"\bnan\b", " ".join(findings.headline + [s.text for s in findings.sections])
    )

"""Every verdict of `brianreach reproduce`, at its default seed."""

import json
from dataclasses import dataclass

import brian2 as b2
import pandas as pd
import pytest
from figure_faults import faults_of
from small_models import Repeat

import brianreach as br
from brianreach.analysis import Findings, report
from brianreach.analysis.reporting.claims import CORRECTED, FAILS, HOLDS, PAPERS_LIMIT
from brianreach.cli import main
from brianreach.running import catalogue

LETTERS = {HOLDS: "H", CORRECTED: "C", FAILS: "F"}
#: For each protocol, the paper's claims and then ours. Each has a letter, in order, which is in
#: lower case if chance decides it.
VERDICTS = {
    "redish1994": {
        "vector-sum": ("", "c"),
        "loaded-reach": ("HfC", "CfCFCCfCFCfCFFCCF"),
        "array-presets": ("CCHFHHCC", "FFFFFF"),
        "array-accuracy": ("fcCcH", "ffC"),
    },
    "bullock1998": {
        "cell-profiles": ("HHHHHH", "FFFHFF"),
        "cell-rasters": ("", "H"),
        "priming": ("H", "H"),
        "perturbation-cue": ("H", "F"),
        "deafferentation": ("HH", ""),
        "load-sensitivity": ("FF", "HFFFFHF"),
        "active-passive": ("HHHH", ""),
        "yielding-obstacle": ("HCH", "F"),
        "pathway-lesion": ("HHHH", "HF"),
        "pid-comparison": ("HF", "HFF"),
        "go-scaling": ("HH", "FFF"),
        "halt-restart": ("HH", ""),
    },
    "moran1999": {
        "planted-recovery": ("FHH", "HHHHHHHHHHFFHH"),
        "cortex-and-muscles": ("HHHHHHHFfHHHH", "FHHHFHFFHHHHHHFHFF"),
    },
    "ayaso2002": {
        "coarse-gain-activity": ("FCC", "CCF"),
        "coarse-gain-distance": ("CCC", ""),
        "coarse-gain-speed": ("CC", "F"),
        "coarse-gain-loop": ("C", ""),
        "coarse-gain-endpoint": ("C", ""),
        "coarse-gain-fit": ("", ""),
        "coarse-gain-delay": ("C", "C"),
    },
    "rokni2012": {
        "oscillator-reach": ("", "CC"),
        "oscillator-movements": ("HHHHHHH", "H"),
        "two-thirds-law": ("HHH", "H"),
        "oscillator-bump": ("CC", ""),
        "integrator-hold": ("C", ""),
        "oscillator-tuning": ("C", ""),
        "oscillator-decoding": ("CCC", "f"),
        "hidden-oscillator": ("CH", "C"),
        "oscillator-timing": ("HCC", "FC"),
        "oscillator-corrections": ("F", "CCC"),
    },
}


def letters(folder):
    assert (folder / "summary.json").exists()
    if not (folder / "claims.csv").exists():
        return "", ""
    claims = pd.read_csv(folder / "claims.csv")
    found = claims["verdict"].map(LETTERS)
    found = found.where(~claims["by_chance"], found.str.lower())
    return tuple("".join(found[claims["claimed_by"] == whose]) for whose in ("paper", "us"))


def check(out, papers):
    pinned = {name: both for paper in papers for name, both in VERDICTS[paper].items()}
    assert {name: letters(out / name) for name in pinned} == pinned
    claims = pd.read_csv(out / "claims.csv")
    assert len(claims) == sum(len(theirs + ours) for theirs, ours in pinned.values())
    published = claims[claims["claimed_by"] == "paper"]
    assert not published.duplicated(["paper", "claim"]).any()
    summary = json.loads((out / "summary.json").read_text())
    assert summary["by_paper_does_not_hold"] == (published["verdict"] == FAILS).sum()
    assert claims["correction"][claims["verdict"] == CORRECTED].notna().all()
    assert set(claims["paper"][claims["limit"] == PAPERS_LIMIT]) == set(papers)
    for kind in map(catalogue.find, pinned):
        if figure := getattr(kind, "key_figure", ""):
            assert (out / kind.command_name() / f"{figure}.png").exists()


def test_every_protocol_of_a_paper_is_pinned_and_one_has_the_key_figure():
    kinds = [catalogue.find(name) for name in catalogue.names()]
    for paper, pinned in VERDICTS.items():
        own = [kind for kind in kinds if kind.paper == paper]
        assert {kind.command_name() for kind in own} == set(pinned)
        assert sum(bool(getattr(kind, "key_figure", "")) for kind in own) == 1


@pytest.mark.filterwarnings("ignore:the spikes of cell reach no other cell")
def test_a_changed_model_is_not_the_paper_s():
    @dataclass(frozen=True, kw_only=True)
    class Cell(br.Model):
        tasks = (Repeat,)
        chance: float = br.parameter(0.1, "the chance of a spike in each step")

        def build(self, task, rng):
            cell = b2.NeuronGroup(1, "", threshold="rand() < p", namespace={"p": self.chance})
            return br.Experiment([cell], [br.Trial(task.duration)], [br.Population("cell", cell)])

    class Judged(br.Protocol):
        def setup(self):
            return Cell(), Repeat(trials=1)

        def analyse(self, recording, run):
            findings = Findings("A claim", "A paper")
            findings.add_claim("1", "it is so", reported="", measured=1, accepted="", holds=True)
            return findings

    def whose(settings=None, **options):
        (claim,) = Judged().run(settings, **options)[1].claims
        return claim.claimed_by

    assert whose() == whose({"chance": 0.1}) == whose(seed=3) == "paper"
    assert whose({"chance": 0.2}) == "us"
    assert whose(interventions=[br.Silence("cell", start=0.0, stop=0.001)]) == "us"


@pytest.mark.slow
def test_one_paper(tmp_path):
    assert main(["reproduce", "ayaso2002", "--out", str(tmp_path / "out")]) == 0
    check(tmp_path / "out", ["ayaso2002"])


@pytest.mark.slow
def test_all_five_papers_and_that_no_figure_has_a_fault(tmp_path, monkeypatch):
    """One run serves both, since the simulations take most of the time."""
    faults, write_report = {}, report.write_report

    def inspect_and_write(folder, findings, *others, **options):
        faults[folder.name] = faults_of(findings)
        return write_report(folder, findings, *others, **options)

    monkeypatch.setattr(report, "write_report", inspect_and_write)
    assert main(["reproduce", "--jobs", "1", "--out", str(tmp_path / "out")]) == 0
    check(tmp_path / "out", VERDICTS)
    names = [name for pinned in VERDICTS.values() for name in pinned]
    assert {name: faults[name] for name in names if faults[name]} == {}

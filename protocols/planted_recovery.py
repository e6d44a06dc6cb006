"""Run the whole of Moran & Schwartz's analysis on cells whose tuning and lags are known."""

from dataclasses import dataclass

from brianreach import analysis
from brianreach.analysis import Findings, Recording
from brianreach.analysis.reporting.claims import US
from brianreach.models.encoding import EncodingModel
from brianreach.parameters import parameter
from brianreach.protocols._shared import moran1999 as checks
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.center_out import CenterOut


@dataclass(frozen=True, kw_only=True)
class PlantedRecovery(Protocol):
    """The paper's analyses recover the known tuning and lags of simulated cells (Figs. 2-15)."""

    paper, place = "moran1999", 2

    cells: int = parameter(60, "number of simulated cells", low=8, high=5000)
    repeats: int = parameter(10, "reaches to each of eight targets", low=2, high=500)

    def setup(self) -> tuple[EncodingModel, CenterOut]:
        return EncodingModel(cells=self.cells), CenterOut(repeats=self.repeats)

    def analyse(self, recording: Recording, run: Run) -> Findings:
        findings = Findings(
            "Recovery of planted tuning and lags (Moran & Schwartz 1999)", self.paper
        )
        findings.notes.append(
            "These cells were made to follow the hand's speed and direction by the paper's eq. 1. "
            "The report tests the analysis against that ground truth. It is no evidence about "
            "monkeys."
        )
        findings.include(analysis.analyze(recording, seed=run.seed))
        if "population_vector_fit" not in findings.tables:
            findings.notes.append("With no tuned population, there is nothing to recover.")
            return findings
        checks.units(findings, recording)
        checks.population(findings, recording)
        if (gain := findings.tables.get("speed_gain")) is not None:
            checks.speed_gain(findings, gain, US)
            checks.equal_ratios(findings, gain)
        checks.false_positives(findings, recording, run.seed)
        # The same seed gives the same cells and the same reaches.
        shallow = run.simulate(run.model.replace(depth=run.model.depth / 2))
        checks.appendix(findings, recording, shallow)
        return findings


if __name__ == "__main__":
    PlantedRecovery.main()

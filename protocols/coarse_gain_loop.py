"""The coarse-gain model at several loop gains."""

from dataclasses import dataclass

from brianreach.analysis import Findings, Recording
from brianreach.analysis.reporting.claims import PAPERS_LIMIT
from brianreach.models.ayaso2002 import CoarseGainCortex
from brianreach.parameters import parameter
from brianreach.protocols._shared import ayaso2002 as shared
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.straight_reaches import StraightReaches


@dataclass(frozen=True, kw_only=True)
class CoarseGainLoop(Protocol):
    """A higher loop gain straightens the reaches of the coarse-gain model (Fig. 8)."""

    paper, place = shared.PAPER, 8

    loop_gains: tuple[float, ...] = parameter(
        (10.0, 20.0, 40.0, 80.0),
        "gains of the feedback loop to compare, in place of the model's own",
        unit="1/s",
        low=1,
        high=1e4,
    )

    def setup(self) -> tuple[CoarseGainCortex, StraightReaches]:
        return shared.WITHOUT_SPIKES, shared.rings("loop_gain", self.loop_gains)

    def analyse(self, recording: Recording, run: Run) -> Findings:
        table = shared.straightness(shared.reaches(recording), "loop_gain")
        means = table["mean_deviation"]
        limit = run.model.stable_below(run.task.center, run.task.trials())
        findings = Findings(
            "Loop gain (Ayaso et al. 2002)", self.paper, tables={"straightness": table}
        )
        findings.summary = {
            "lowest_gain_deviation": means.iloc[0],
            "highest_gain_deviation": means.iloc[-1],
        }
        if max(self.loop_gains) > limit:
            findings.notes.append(
                f"Above a gain of {limit:.3g}/s the loop is unstable at some target."
            )
        findings.add_claim(
            "section 4",
            "a higher loop gain gives straighter reaches",
            reported="much straighter",
            measured=f"{shared.percents(means)} at gains of {shared.numbers(table['loop_gain'])}/s",
            accepted="the mean deviation over directions falls at each step",
            holds=(means.diff().dropna() < 0).all(),
            corrected=shared.CORRECTION,
            limit=PAPERS_LIMIT,
        )
        findings.add_figure(
            "loop_gains",
            shared.paths_and_speeds(recording, "loop_gain", "loop gain {:g}/s"),
            shared.PATHS,
        )
        lead(
            findings,
            "On average, paths stray by {} of their length at the lowest loop gain, and by {} at "
            "the highest.",
            ("mean deviation at the lowest gain", 100 * means.iloc[0], "%"),
            ("mean deviation at the highest gain", 100 * means.iloc[-1], "%"),
        )
        ask(
            findings,
            "Does a higher loop gain straighten a reach?",
            "The paper offers this as the way in which people straighten a movement at will.",
        )
        return findings


if __name__ == "__main__":
    CoarseGainLoop.main()

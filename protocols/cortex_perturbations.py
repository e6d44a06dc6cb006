"""The closed spiking loop meets a target that jumps, a push, and a go cue that never comes."""

from dataclasses import dataclass

import numpy as np

from brianreach.analysis import Findings, Recording
from brianreach.analysis.movement.accuracy import reach_accuracy
from brianreach.analysis.plots.reaches import paths_and_speeds
from brianreach.analysis.plots.style import BLACK
from brianreach.models.spiking_cortex import SpikingCortex
from brianreach.parameters import parameter
from brianreach.protocols._shared import spiking_cortex as measure
from brianreach.protocols._shared.telling import lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.perturbed import PerturbedReach


@dataclass(frozen=True, kw_only=True)
class CortexPerturbations(Protocol):
    """The spiking loop corrects for a jump and a push in mid-reach, and waits for GO."""

    jump: float = parameter(
        45.0, "angle by which the target jumps round the start", unit="deg", low=-180, high=180
    )
    push: float = parameter(
        4.0, "force of a 0.1 s push to the left of the reach", unit="N", low=-100, high=100
    )

    def setup(self) -> tuple[SpikingCortex, PerturbedReach]:
        return SpikingCortex(recorded=("area5", "motor")), PerturbedReach(jump=self.jump)

    def analyse(self, recording: Recording, run: Run) -> Findings:
        pushed = run.simulate(task=PerturbedReach(push=self.push))
        withheld = run.simulate(
            run.model.replace(recorded=("area5", "motor")), PerturbedReach(go_strength=0)
        )
        findings = Findings("The spiking loop, perturbed", measure.AUTHOR)
        for name, perturbed in (("jump", recording), ("push", pushed)):
            table = findings.tables[name] = reach_accuracy(perturbed)
            worst = findings.summary[f"{name}_endpoint_error"] = table["endpoint_error"].max()
            measure.require(findings, f"after a {name}: the worst error, in m", worst, high=0.01)
        strayed = findings.tables["push"]["path_deviation"].mean()
        measure.require(findings, "the push is felt: mean path deviation", strayed, low=0.1)

        drift = np.abs(measure.hand_offsets(withheld)).max()
        area5, motor = (measure.tuning_depth(withheld, n, (0, 1)) for n in ("area5", "motor"))
        measure.require(findings, "without GO, the hand's farthest drift in m", drift, high=0.003)
        measure.require(findings, "area 5 is primed: tuning depth in spikes/s", area5, low=3)
        share = motor / area5
        if run.model.preparation:
            measure.require(
                findings, "motor prepares too: tuning relative to area 5", share, low=0.2
            )
        else:
            measure.require(
                findings, "motor is not primed: tuning relative to area 5", share, high=0.2
            )
        findings.summary |= {"withheld_drift": drift, "primed_depth": area5}

        shown = {"target jumps": recording, "pushed": pushed, "GO withheld": withheld}
        figure = paths_and_speeds(shown)
        for speeds in figure.axes[len(shown) : -1]:
            speeds.axvline(run.task.after_go, color=BLACK, linestyle=":")
        caption = "The dotted line marks the jump or the push, and a cross a final target."
        findings.add_figure("perturbations", figure, caption)
        lead(
            findings,
            "The worst reach ends {} from its target after a jump, and {} after a push.",
            *(
                (
                    f"worst error after a {name}",
                    1e3 * findings.summary[f"{name}_endpoint_error"],
                    "mm",
                )
                for name in ("jump", "push")
            ),
        )
        return findings


if __name__ == "__main__":
    CortexPerturbations.main()

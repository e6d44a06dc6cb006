"""Take parts out of the closed spiking loop, to show that each is needed."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from brianreach.analysis import Findings, Recording
from brianreach.analysis.movement.accuracy import reach_accuracy
from brianreach.analysis.plots.reaches import paths_and_speeds
from brianreach.models.spiking_cortex import SpikingCortex
from brianreach.parameters import parameter
from brianreach.protocols._shared.spiking_cortex import AUTHOR, hand_offsets, require
from brianreach.protocols._shared.telling import lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.perturbed import PerturbedReach


@dataclass(frozen=True, kw_only=True)
class CortexLesions(Protocol):
    """The spiking loop with M1 silenced, with proprioception cut, and with half of its GO."""

    load: tuple[float, float] = parameter(
        (2.0, 0.0), "constant force on the hand in the loaded reaches", unit="N", low=-100, high=100
    )

    def setup(self) -> tuple[SpikingCortex, PerturbedReach]:
        return SpikingCortex(recorded=("motor",)), PerturbedReach()

    def prepare(self, settings: Mapping[str, Any] | None = None, **options: Any) -> Run:
        run = super().prepare(settings, **options)
        if not run.model.variability:
            return run
        # A model that takes time to react gets as long to move as one that does not, and its
        # reaches are repeated so that their scatter is not taken for a shift.
        slowest = run.task.reach.duration + run.model.reach_variability.longest_reaction
        return replace(run, task=run.task.replace(duration=round(slowest, 3), repeats=3))

    def analyse(self, recording: Recording, run: Run) -> Findings:
        numb, loaded = (
            run.model.replace(lesions=("proprioception",)),
            run.task.replace(load=self.load),
        )
        shown = {
            "intact": recording,
            "M1 silenced": run.simulate(run.model.replace(lesions=("motor", "phasic_tonic"))),
            "half GO": run.simulate(task=run.task.replace(go_strength=0.5)),
            "loaded": run.simulate(task=loaded),
            "loaded, no spindles": run.simulate(numb, loaded),
        }
        ends = {name: hand_offsets(each)[:, -1] for name, each in shown.items()}
        speeds = {name: reach_accuracy(each)["peak_speed"].mean() for name, each in shown.items()}
        # What the load would do to an arm that only its muscles hold.
        stiffness = run.model.arm.hand_stiffness(run.task.reach.center)
        passive = np.linalg.norm(np.linalg.solve(stiffness, self.load))
        numb_shift = (ends["loaded, no spindles"] - hand_offsets(run.simulate(numb))[:, -1]).mean()

        by_target = (ends["half GO"] - ends["intact"]).reshape(-1, run.task.reach.directions)
        found = {
            "silenced_travel": np.abs(hand_offsets(shown["M1 silenced"])).max(),
            "load_left_intact": abs((ends["loaded"] - ends["intact"]).mean()) / (passive or np.nan),
            "load_left_numb": abs(numb_shift) / (passive or np.nan),
            "half_go_speed": speeds["half GO"] / speeds["intact"],
            "half_go_shift": np.abs(by_target.mean(axis=0)).mean(),
        }
        findings = Findings("Lesions of the spiking loop", AUTHOR, found)
        lead(
            findings,
            "A load shifts the intact loop's endpoint by {} of what it does to a passive arm, and "
            "by {} with proprioception cut. Half of the GO signal gives {} of the peak speed.",
            ("load's shift, intact", 100 * found["load_left_intact"], "%"),
            ("load's shift, with proprioception cut", 100 * found["load_left_numb"], "%"),
            ("peak speed with half of GO", 100 * found["half_go_speed"], "%"),
        )
        left = "the load's shift of the endpoint, relative to a passive arm's"
        require(findings, "M1 silenced: farthest travel in m", found["silenced_travel"], high=0.003)
        require(findings, f"intact: {left}", found["load_left_intact"], high=0.35)
        require(findings, f"proprioception cut: {left}", found["load_left_numb"], low=0.8)
        require(
            findings, "half GO: peak speed relative to intact", found["half_go_speed"], high=0.8
        )
        require(findings, "half GO: mean shift of the end in m", found["half_go_shift"], high=0.003)
        findings.add_figure(
            "lesions", paths_and_speeds(shown), "Paths and speeds. A cross marks a target."
        )
        return findings


if __name__ == "__main__":
    CortexLesions.main()

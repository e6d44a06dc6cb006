"""Figure 5 of Bullock, Cisek & Grossberg 1998."""

from dataclasses import dataclass
from itertools import pairwise, product

import pandas as pd

from brianreach.analysis.plots.style import new_figure
from brianreach.analysis.recording import Recording
from brianreach.analysis.reporting.claims import PAPER, US
from brianreach.analysis.reporting.findings import Findings
from brianreach.models.bullock1998 import CorticoSpinalCircuit
from brianreach.parameters import parameter
from brianreach.protocols._shared import bullock1998 as joint
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.joint_reach import JointReach, JointSeries

START, CUE = 0.5, 0.2
DISTANCES = {"near": 0.05, "far": 0.2}
#: The signs of the target and of the perturbation, from the most active cell to the least.
RANKED = {
    "push, knocked back": (1, -1),
    "push, knocked forward": (1, 1),
    "pull, knocked back": (-1, -1),
    "pull, knocked forward": (-1, 1),
}


@dataclass(frozen=True, kw_only=True)
class PerturbationCue(Protocol):
    """A knock to the limb is the cue to push or to pull, as in Evarts & Tanji 1974 (Fig. 5)."""

    paper, place = joint.PAPER, 5

    force: float = parameter(0.1, "force of the knock, which lasts 0.1 s", low=0, high=10)

    def setup(self) -> tuple[CorticoSpinalCircuit, JointSeries]:
        cued = JointReach(start=START, go=0.8, go_on=CUE, load_on=CUE, load_off=CUE + 0.1)
        reaches = [
            cued.replace(
                target=START + RANKED[name][0] * DISTANCES[distance],
                load=RANKED[name][1] * self.force,
                duration=CUE + 0.6,
                condition=f"{distance}: {name}",
            )
            for distance, name in product(DISTANCES, RANKED)
        ]
        return CorticoSpinalCircuit(), JointSeries(reaches=tuple(reaches))

    def analyse(self, recording: Recording, run: Run) -> Findings:
        cells = {name: course["DVV1"] for name, course in joint.by_condition(recording).items()}
        means = pd.Series({name: cell.loc[CUE : CUE + 0.3].mean() for name, cell in cells.items()})
        findings = joint.report("A perturbation as the cue", "5")
        findings.tables["responses"] = means.rename_axis("condition").reset_index(name="mean_dvv")
        findings.notes.append(
            "The paper prints no targets. We chose the near ones so that the cell is not silenced."
        )

        figure, axes = new_figure(1, 2, panel=(5, 3.2))
        for axis, (distance, size) in zip(axes, DISTANCES.items(), strict=True):
            ranked = [means[f"{distance}: {name}"] for name in RANKED]
            findings.add_claim(
                "5",
                f"The DVV ranks the four conditions as area 4 does, with {distance} targets",
                reported="; ".join(RANKED),
                measured=", ".join(f"{mean:.2g}" for mean in ranked),
                accepted="each mean over 0.3 s is at least 0.001 above the next",
                holds=all(higher - lower >= 0.001 for higher, lower in pairwise(ranked)),
                claimed_by=PAPER if distance == "near" else US,
            )
            traces = {name: cells[f"{distance}: {name}"] for name in RANKED}
            title = f"{distance} targets, {size:.0%} of the range away"
            joint.draw(axis, traces, "DVV activity", title=title, events=[CUE], legend=False)
        entries = axes[0].get_legend_handles_labels()
        figure.legend(*entries, loc="outside lower center", ncols=4, frameon=False)
        caption = "The desired velocity (DVV) cell for pushing. The knock is at the vertical line."
        findings.add_figure("perturbation_cue", figure, caption)
        lead(
            findings,
            "With near targets, the cell for pushing has a mean activity of {} when a push is "
            "knocked back, and {} when it is knocked forward.",
            ("push, knocked back", means["near: push, knocked back"], ""),
            ("push, knocked forward", means["near: push, knocked forward"], ""),
        )
        ask(
            findings,
            "Does the response to a knock depend on the plan?",
            "In Evarts & Tanji 1974, area 4 responded to both the instruction and the knock.",
        )
        return findings


if __name__ == "__main__":
    PerturbationCue.main()

"""Figure 8 of Bullock, Cisek & Grossberg 1998."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from brianreach.analysis.plots.style import BLACK, new_figure
from brianreach.analysis.recording import Recording
from brianreach.analysis.reporting.claims import PAPER, US
from brianreach.analysis.reporting.findings import Findings
from brianreach.models.bullock1998 import CorticoSpinalCircuit
from brianreach.parameters import parameter
from brianreach.protocols._shared import bullock1998 as joint
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.joint_reach import JointReach, JointSeries

CELLS = ["DVV", "OPV", "SFV", "OFPV"]
WINDOWS = {"movement": (0, 0.6), "early hold": (1, 3), "late hold": (10, 15)}
#: Each table's title, its condition, and the muscle whose cells are read. The paper's load is
#: positive, so it assists muscle 1. It does not say which muscle's cells it shows.
READINGS = {
    "assisting_load": ("assisting load, cells that resist it", "assisted", 2),
    "assisted_cells": ("assisting load, cells that it helps", "assisted", 1),
    "load_sensitivity": ("opposing load, cells that resist it", "loaded", 1),
}


@dataclass(frozen=True, kw_only=True)
class LoadSensitivity(Protocol):
    """How much each cell type of area 4 changes when one joint reaches against a load (Fig. 8)."""

    paper, place = joint.PAPER, 8

    load: float = parameter(0.1, "force that helps or opposes the reach", low=0.001, high=10)

    def setup(self) -> tuple[CorticoSpinalCircuit, JointSeries]:
        free = JointReach(duration=15, condition="unloaded")
        loaded = free.replace(load=-self.load, condition="loaded")
        assisted = free.replace(load=self.load, condition="assisted")
        return CorticoSpinalCircuit(), JointSeries(reaches=(loaded, free, assisted))

    def analyse(self, recording: Recording, run: Run) -> Findings:
        courses = joint.by_condition(recording)
        findings = joint.report("Load sensitivity", "8")
        figure, axes = new_figure(2, len(READINGS), panel=(4, 3), sharey=True)
        for (bars, course), (table, reading) in zip(axes.T, READINGS.items(), strict=True):
            title, condition, muscle = reading
            change = courses[condition] - courses["unloaded"]
            change = change[[f"{name}{muscle}" for name in CELLS]].set_axis(CELLS, axis="columns")
            means = pd.DataFrame({key: change.loc[a:b].mean() for key, (a, b) in WINDOWS.items()})
            findings.tables[table] = means.rename_axis("population").reset_index()
            _judge(findings, means, title, PAPER if table == "assisting_load" else US)

            for number, (name, (first, last)) in enumerate(WINDOWS.items()):
                ticks = np.arange(len(CELLS)) + 0.27 * (number - 1)
                bars.bar(
                    ticks,
                    means[name],
                    0.25,
                    color=str(0.75 - 0.3 * number),
                    label=f"{name}, {first}-{last} s",
                )
            bars.axhline(0, color=BLACK, linewidth=0.8)
            bars.set(xticks=range(len(CELLS)), xticklabels=CELLS, ylabel="change in activity")
            bars.set_title(title, fontsize="medium")
            joint.draw(course, dict(change.items()), "change in activity", levels=[0])
        axes[0, 1].legend(frameon=False)
        caption = (
            "Activity with the load minus that without. The paper's load is the assisting one."
        )
        findings.add_figure("load_sensitivity", figure, caption)
        ofpv = findings.tables["assisting_load"].set_index("population").loc["OFPV"]
        moving, holding = ofpv[["movement", "late hold"]]
        lead(
            findings,
            "An assisting load changes the activity of the phasic-tonic cells (OFPV) that resist "
            "it by {} in the movement, and by {} after 10 s.",
            ("change in the movement", moving, ""),
            ("change late in the hold", holding, ""),
        )
        ask(
            findings,
            "Which cells feel a load, and when?",
            "In monkeys, phasic-tonic cells feel it most, and about equally in movement and hold.",
        )
        return findings


def _judge(findings: Findings, means: pd.DataFrame, reading: str, claimant: str) -> None:
    """`claimant` makes the claims about the early hold. The late hold is a test of ours."""
    for window, claimed_by in (("early hold", claimant), ("late hold", US)):
        size, (first, last) = means[window].abs(), WINDOWS[window]
        findings.add_claim(
            "8",
            f"DVV and OPV feel the load less than SFV and OFPV ({first}-{last} s; {reading})",
            reported="DVV, OPV < SFV, OFPV in the hold that follows the movement",
            measured=joint.listed(means[window]),
            accepted="the first two changes in activity are smaller in size than the last two",
            holds=size[["DVV", "OPV"]].max() < size[["SFV", "OFPV"]].min(),
            claimed_by=claimed_by,
        )
    moving, holding = means.loc["OFPV", ["movement", "early hold"]]
    findings.add_claim(
        "8",
        f"The OFPV's load sensitivity is nearly constant (movement, early hold; {reading})",
        reported="nearly constant in movement and hold",
        measured=joint.listed([moving, holding]),
        accepted="within 25% of each other",
        holds=abs(moving - holding) <= 0.25 * abs(holding),
        claimed_by=claimant,
    )


if __name__ == "__main__":
    LoadSensitivity.main()

"""Figure 11 of Bullock, Cisek & Grossberg 1998."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from brianreach.analysis.plots.style import new_figure
from brianreach.analysis.recording import Recording
from brianreach.analysis.reporting.claims import PAPER, PAPERS_LIMIT, US
from brianreach.analysis.reporting.findings import Findings
from brianreach.models.bullock1998 import LESIONS, CorticoSpinalCircuit
from brianreach.parameters import parameter
from brianreach.protocols._shared import bullock1998 as joint
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.joint_reach import JointReach, JointSeries

#: Fig. 11 has an inertial load, whose size the paper does not give. Ours doubles the joint's own.
FIGURE_11 = 200
REACHES = tuple(
    JointReach(duration=4, inertial_load=load, condition=f"inertial load {load}")
    for load in (0, FIGURE_11, 600)
)


@dataclass(frozen=True, kw_only=True)
class PathwayLesion(Protocol):
    """Reach with and without one pathway; by default, that from area 5 to area 4 (Fig. 11)."""

    paper, place = joint.PAPER, 11

    pathway: str = parameter(
        "PPV-OPV", "the population to silence, or the pathway to cut, as FROM-TO", choices=LESIONS
    )

    def setup(self) -> tuple[CorticoSpinalCircuit, JointSeries]:
        return CorticoSpinalCircuit(lesions=(self.pathway,)), JointSeries(reaches=REACHES)

    def prepare(self, *args: Any, **options: Any) -> Run:
        run = super().prepare(*args, **options)
        # A limb in Python takes no inertial load.
        return run if run.model.limb is None else replace(run, task=REACHES[0])

    def analyse(self, recording: Recording, run: Run) -> Findings:
        others = [name for name in run.model.lesions if name != self.pathway]
        courses = {
            "intact": joint.by_condition(run.simulate(run.model.replace(lesions=others))),
            "lesioned": joint.by_condition(recording),
        }
        findings = joint.report(f"A lesion of {self.pathway}", "11" * (self.pathway == "PPV-OPV"))
        findings.tables["inertial_loads"] = table = pd.DataFrame(
            {"circuit": name, "inertial_load": reach.inertial_load}
            | joint.measures(own[reach.condition], reach)
            for name, own in courses.items()
            for reach in run.task.reaches
        )
        findings.notes.append(joint.UNTIMED)
        figure, axes = new_figure(
            2, len(run.task.reaches), panel=(3.9, 2.7), sharey=True, squeeze=False
        )
        target = REACHES[0].target
        for row, (name, own) in zip(axes, courses.items(), strict=True):
            free = own[REACHES[0].condition]
            findings.summary[f"{name}_overshoot"] = joint.measures(free, REACHES[0])["overshoot"]
            findings.summary[f"{name}_endpoint"] = joint.endpoint(free)
            for axis, (load, course) in zip(row, own.items(), strict=True):
                traces = {"joint": course["position"], "command (OPV)": course["OPV1"]}
                title, key = f"{name}, {load}", axis is axes[0, 0]
                joint.draw(axis, traces, joint.POSITION, title=title, levels=[target], legend=key)
        findings.add_figure("pathway_lesion", figure, "The joint, and area 4's position command.")

        if self.pathway == "PPV-OPV":
            _judge(findings, table)
        lead(
            findings,
            f"The unloaded joint overshoots by {{}} when intact, and {{}} without {self.pathway}.",
            ("overshoot when intact", 100 * findings.summary["intact_overshoot"], "% of range"),
            (
                "overshoot with the lesion",
                100 * findings.summary["lesioned_overshoot"],
                "% of range",
            ),
        )
        ask(
            findings,
            "What is the pathway for?",
            "The same reach with and without it. The paper cuts PPV-OPV, by which the perceived "
            "position keeps the position command near the limb. Inertial loads add to the joint's "
            "own inertia of 200.",
        )
        return findings


def _judge(findings: Findings, table: pd.DataFrame) -> None:
    pairs = dict(list(table.set_index("circuit").groupby("inertial_load")))
    for load, pair in pairs.items():
        intact, cut = pair["overshoot"]
        findings.add_claim(
            "11",
            f"PPV-OPV prevents overshoot at an inertial load of {load:g}",
            reported="much more favourable dynamics with it, under an inertial load",
            measured=f"{intact:.2%} of range with it; {cut:.2%} without",
            accepted="over 5 times as much without it",
            holds=cut > 5 * intact,
            claimed_by=PAPER if load == FIGURE_11 else US,
        )
    if FIGURE_11 not in pairs:
        return
    intact, cut = (pairs[FIGURE_11].loc[name] for name in ("intact", "lesioned"))
    for claim, lower, higher in (
        ("reduces the OPV's overshoot", ["opv_overshoot"], []),
        ("lowers peak velocity, and prolongs the movement", ["peak_velocity"], ["movement_time"]),
        ("lowers the peak force and the mean force", ["peak_force", "mean_force"], []),
    ):
        findings.add_claim(
            "11",
            f"PPV-OPV {claim}, at an inertial load of {FIGURE_11}",
            reported="it does so under an inertial load, whose size is not given",
            measured=f"{joint.listed(intact[lower + higher])} with it; "
            f"{joint.listed(cut[lower + higher])} without",
            accepted="each differs in that direction",
            holds=(intact[lower] < cut[lower]).all() and (intact[higher] > cut[higher]).all(),
            limit=PAPERS_LIMIT,
        )


if __name__ == "__main__":
    PathwayLesion.main()

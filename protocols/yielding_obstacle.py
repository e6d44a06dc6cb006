"""Figure 10 of Bullock, Cisek & Grossberg 1998."""

from dataclasses import dataclass

import numpy as np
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
from brianreach.tasks.joint_reach import JointReach, Wall

#: Seconds after contact for the cells to settle.
TRANSIENT = 0.2


@dataclass(frozen=True, kw_only=True)
class YieldingObstacle(Protocol):
    """Push through a wall that yields at a set force: area 5 waits, area 4 climbs (Fig. 10)."""

    paper, place = joint.PAPER, 10

    wall: float = parameter(
        0.5, "the wall's position in a reach from 0.3 to 0.7", low=0.31, high=0.69
    )
    yield_force: float = parameter(0.5, "force at which the wall gives way", low=0, high=10)

    def setup(self) -> tuple[CorticoSpinalCircuit, JointReach]:
        wall = Wall(position=self.wall, yield_force=self.yield_force)
        model = CorticoSpinalCircuit(preset="feedforward").replace(h=0.1)
        return model, JointReach(go=0.75, wall=wall, duration=4)

    def analyse(self, recording: Recording, run: Run) -> Findings:
        course = joint.course_of(recording)
        contact = joint.first_time(course["position"] >= self.wall)
        yielded = joint.first_time(course["position"] > self.wall)
        end = np.nan_to_num(yielded, nan=np.inf)
        touching = course[(course.index >= contact) & (course.index < end)]
        blocked = touching[touching.index >= contact + TRANSIENT]
        without_sfv = joint.course_of(run.simulate(run.model.replace(h=0)))

        findings = joint.report("An obstacle that yields", "10")
        findings.summary = {
            "contact_time": contact,
            "yield_time": yielded,
            "ofpv_at_contact": joint.value_at(course["OFPV1"], contact),
            "final_force_without_sfv": without_sfv["force"].iloc[-1],
            "endpoint": joint.endpoint(course),
        }
        if blocked.empty:
            findings.notes.append(f"The wall did not hold the joint for {TRANSIENT} s: no claims.")
        else:
            self._judge(findings, blocked, touching)
        findings.add_claim(
            "10",
            "Once the wall yields, the joint goes on to the target (final position)",
            reported="it moves to the target position",
            measured=joint.endpoint(course),
            accepted=f"within {joint.ON_TARGET} of {run.task.target}",
            holds=abs(joint.endpoint(course) - run.task.target) < joint.ON_TARGET,
        )

        figure, axes = new_figure(2, 3, panel=(3.7, 3))
        labels = {f"{name}1": f"{name} activity" for name in ("PPV", "DV", "OFPV", "OPV")}
        labels |= {"force": joint.FORCE, "position": joint.POSITION}
        events = [time for time in (contact, yielded) if np.isfinite(time)]
        for axis, (name, label) in zip(axes.flat, labels.items(), strict=True):
            title = joint.cell_title(name[:-1]) if name.endswith("1") else ""
            joint.draw(axis, course[name], label, title=title, events=events)
        caption = "The agonist's cells. The wall holds the joint between the dashed lines."
        findings.add_figure("yielding_obstacle", figure, caption)
        lead(
            findings,
            "The wall holds the joint for {}, and the reach ends {} from its target.",
            ("time at the wall", 1000 * (yielded - contact), "ms"),
            ("final error", 100 * abs(joint.endpoint(course) - run.task.target), "% of range"),
        )
        ask(
            findings,
            "What do the cells do at a wall?",
            "The paper predicts that area 5 stays level while area 4 builds up force.",
        )
        return findings

    def _judge(self, findings: Findings, blocked: pd.DataFrame, touching: pd.DataFrame) -> None:
        first, last = blocked["OFPV1"].iloc[[0, -1]]
        findings.summary |= {
            "ppv_error": blocked["PPV1"].mean() - self.wall,
            "ofpv_settled": first,
            "ofpv_at_yield": last,
        }
        for wait, part, claimant in ((TRANSIENT, blocked, PAPER), (0, touching, US)):
            drift = max(np.ptp(part["PPV1"]), np.ptp(part["DV1"]))
            findings.add_claim(
                "10",
                f"PPV and DV stay constant at the wall, from {wait} s after contact (change)",
                reported="qualitatively, unchanged while the joint is blocked",
                measured=drift,
                accepted="under 0.01",
                holds=drift < 0.01,
                claimed_by=claimant,
            )
        findings.add_claim(
            "10",
            "Phasic-tonic cells, read as the OFPV, climb past the wall's position",
            reported="the text names the OPV",
            measured=f"{first:.2f} to {last:.2f}",
            accepted="starts beyond the wall, and rises by over 0.05",
            holds=self.wall < first < last - 0.05,
            corrected="the phasic-tonic cells of Fig. 10 are read as the OFPV, not the OPV",
        )


if __name__ == "__main__":
    YieldingObstacle.main()

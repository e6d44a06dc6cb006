"""Stopping in mid-course, in Bullock, Cisek & Grossberg 1998."""

from dataclasses import dataclass

import numpy as np

from brianreach.analysis.plots.style import new_figure
from brianreach.analysis.recording import Recording
from brianreach.analysis.reporting.findings import Findings
from brianreach.models.bullock1998 import CorticoSpinalCircuit
from brianreach.parameters import parameter
from brianreach.protocols._shared import bullock1998 as joint
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.joint_reach import JointReach

RESTART = 2.5


@dataclass(frozen=True, kw_only=True)
class HaltRestart(Protocol):
    """Withdraw the GO signal in mid-course, and give it again."""

    paper, place = joint.PAPER, 13

    halt: float = parameter(
        0.2, "when the GO signal, which drives the reach, stops", unit="s", low=0, high=1.5
    )

    def setup(self) -> tuple[CorticoSpinalCircuit, JointReach]:
        return CorticoSpinalCircuit(), JointReach(pause=(self.halt, RESTART), duration=RESTART + 3)

    def analyse(self, recording: Recording, run: Run) -> Findings:
        course, target = joint.course_of(recording), run.task.target
        halted, end = course["position"].loc[RESTART - 1 : RESTART], joint.endpoint(course)
        findings = joint.report("Halting and restarting")
        findings.summary = {"halted_at": halted.iloc[-1], "creep": np.ptp(halted), "endpoint": end}
        findings.add_claim(
            "text",
            "Without GO the joint halts short of the target (position)",
            reported="a movement can be halted in mid-course",
            measured=halted.iloc[-1],
            accepted="over 0.1 short, and moving under 0.01 in the pause's last second",
            holds=target - halted.iloc[-1] > 0.1 and np.ptp(halted) < 0.01,
        )
        findings.add_claim(
            "text",
            "With GO again, the reach is completed (endpoint)",
            reported="a movement can be restarted",
            measured=end,
            accepted=f"within {joint.ON_TARGET} of {target}",
            holds=abs(end - target) < joint.ON_TARGET,
        )

        figure, axes = new_figure(1, 2, panel=(5, 3))
        pause = run.task.pause
        joint.draw(axes[0], course["position"], joint.POSITION, events=pause, levels=[target])
        joint.draw(axes[1], {"GO": course["GO"], "DV": course["DV1"]}, "activity", events=pause)
        findings.add_figure("halt_restart", figure, "GO is off between the dashed lines.")
        lead(
            findings,
            "Without GO the joint waits {} short of the target. With GO again it ends {} from it.",
            ("shortfall at the halt", 100 * (target - halted.iloc[-1]), "% of range"),
            ("final error", 100 * abs(end - target), "% of range"),
        )
        ask(
            findings,
            "Can a reach be halted and resumed?",
            "GO lets the difference vector (DV) into area 4, so the plan should outlast a pause.",
        )
        return findings


if __name__ == "__main__":
    HaltRestart.main()

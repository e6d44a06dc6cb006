"""Figure 4 of Bullock, Cisek & Grossberg 1998."""

from dataclasses import dataclass

import numpy as np

from brianreach.analysis.plots.style import new_figure
from brianreach.analysis.recording import Recording
from brianreach.analysis.reporting.claims import US
from brianreach.analysis.reporting.findings import Findings
from brianreach.models.bullock1998 import CorticoSpinalCircuit
from brianreach.parameters import parameter
from brianreach.protocols._shared import bullock1998 as joint
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.joint_reach import JointReach, JointSeries

TARGET_ON = 0.2


@dataclass(frozen=True, kw_only=True)
class Priming(Protocol):
    """Show the target before the GO signal: area 5 holds the plan, the limb waits (Fig. 4)."""

    paper, place = joint.PAPER, 4

    wait: float = parameter(
        1.0, "delay from the target to the GO signal", unit="s", low=0.01, high=60
    )

    def setup(self) -> tuple[CorticoSpinalCircuit, JointSeries]:
        cue = TARGET_ON + self.wait
        control = JointReach(go=0.75, target_on=cue, go_on=cue, duration=cue + 1.2)
        reaches = (
            control.replace(condition="control"),
            control.replace(condition="primed", target_on=TARGET_ON),
        )
        return CorticoSpinalCircuit(preset="feedforward"), JointSeries(reaches=reaches)

    def analyse(self, recording: Recording, run: Run) -> Findings:
        courses, reach = joint.by_condition(recording), run.task.reaches[0]
        control, primed = courses["control"], courses["primed"]
        waiting = primed[(primed.index >= TARGET_ON) & (primed.index < reach.go_on)]
        full = reach.target - reach.start + run.model.vite.difference_baseline
        drift = (waiting["position"] - reach.start).abs().max()
        difference = (primed["position"] - control["position"]).abs().max()

        findings = joint.report("Priming", "4")
        findings.summary = {"primed_dv": waiting["DV1"].min(), "drift_while_waiting": drift}
        findings.add_claim(
            "4",
            "The primed DV holds at full strength until GO, and the limb waits (least activity)",
            reported="holds steady at a high level",
            measured=waiting["DV1"].min(),
            accepted=f"within 1% of {full:.3g}, and the joint within 0.001",
            holds=np.allclose(waiting["DV1"], full, rtol=0.01) and drift < 0.001,
        )
        findings.add_claim(
            "4",
            "The primed reach is the same as the control (largest difference in position)",
            reported="the DV falls to baseline after GO in both",
            measured=difference,
            accepted="under 0.001, and both end on target",
            holds=difference < 0.001
            and abs(joint.endpoint(primed.loc[reach.go_on :]) - reach.target) < joint.ON_TARGET,
            claimed_by=US,
        )

        figure, axes = new_figure(2, 2, panel=(4.2, 2.5), sharey="row")
        for column, task in zip(axes.T, run.task.reaches, strict=True):
            course, cues = courses[task.condition], {task.target_on, task.go_on}
            joint.draw(column[0], course["DV1"], "DV activity", title=task.condition, events=cues)
            joint.draw(column[1], course["position"], joint.POSITION, events=cues)
        findings.add_figure("priming", figure, "Dashed lines mark the target's onset and GO.")
        lead(
            findings,
            "While it waits for GO, area 5 holds {} of the plan, and the joint moves by {}.",
            ("share of the plan held", 100 * waiting["DV1"].min() / full, "%"),
            ("drift while waiting", 100 * drift, "% of range"),
        )
        ask(
            findings,
            "Can a reach be planned and withheld?",
            "In monkeys, area 5 stays tuned to the target through a delay, while the arm is still. "
            "Here its difference vector (DV) holds the distance that is left to go.",
        )
        return findings


if __name__ == "__main__":
    Priming.main()

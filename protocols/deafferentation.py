"""Figure 6 of Bullock, Cisek & Grossberg 1998."""

from dataclasses import dataclass

from brianreach.analysis.plots.style import new_figure
from brianreach.analysis.recording import Recording
from brianreach.analysis.reporting.findings import Findings
from brianreach.circuits.corticospinal.spindles import Spindles
from brianreach.models.bullock1998 import CorticoSpinalCircuit
from brianreach.protocols._shared import bullock1998 as joint
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.joint_reach import JointReach, Servo

SERVO = Servo(position=0.7, grip=0.2, arrive=0.7, release=1.5)
REACH = JointReach(servo=SERVO, target_on=SERVO.release, go_on=SERVO.release, duration=5)


@dataclass(frozen=True, kw_only=True)
class Deafferentation(Protocol):
    """Released at its target, a deafferented limb first springs back, as in Bizzi 1984 (Fig. 6)."""

    paper, place = joint.PAPER, 6

    def setup(self) -> tuple[CorticoSpinalCircuit, JointReach]:
        return CorticoSpinalCircuit().replace(theta=0, phi=0), REACH

    def analyse(self, recording: Recording, run: Run) -> Findings:
        cut = joint.course_of(recording)
        sensing = Spindles(dynamic_gamma_gain=run.model.spindles.dynamic_gamma_gain)
        intact = joint.course_of(run.simulate(run.model.replace(spindles=sensing)))
        released = cut["position"].loc[SERVO.release :]
        tension = -joint.value_at(cut["force"], SERVO.release)
        intact_dip = REACH.target - intact["position"].loc[SERVO.release :].min()

        findings = joint.report("Deafferentation", "6")
        findings.summary = {
            "force_against_servo": tension,
            "lowest_position": released.min(),
            "highest_position": released.max(),
            "endpoint": joint.endpoint(cut),
            "intact_dip": intact_dip,
        }
        findings.add_claim(
            "6c",
            "Tension builds against the servo (force at release)",
            reported="it builds in the stretched muscle",
            measured=tension,
            accepted="over 0.2, half of the displacement",
            holds=tension > 0.2,
        )
        findings.add_claim(
            "6b",
            "The path is U-shaped (lowest position after release)",
            reported="springs back, then turns to the target",
            measured=released.min(),
            accepted="under 0.6 and ends on target; the intact limb stays on target",
            holds=released.min() < 0.6
            and max(abs(joint.endpoint(cut) - REACH.target), intact_dip) < joint.ON_TARGET,
        )

        figure, axes = new_figure(1, 2, panel=(5, 3.2))
        courses, held = {"deafferented": cut, "intact": intact}, [SERVO.grip, SERVO.release]
        positions = {name: course["position"] for name, course in courses.items()}
        joint.draw(axes[0], positions, joint.POSITION, events=held, levels=[REACH.target])
        forces = {name: -course["force"] for name, course in courses.items()}
        joint.draw(axes[1], forces, "force towards the start (model units)", events=held)
        caption = "A servo moves the joint between the vertical lines. Then target and GO come on."
        findings.add_figure("deafferentation", figure, caption)
        lead(
            findings,
            "Released at its target, the deafferented joint springs back by {}, and the intact "
            "one by {}.",
            ("dip without spindles", 100 * (REACH.target - released.min()), "% of range"),
            ("dip when intact", 100 * intact_dip, "% of range"),
        )
        ask(
            findings,
            "What happens without spindles?",
            "Bizzi's deafferented monkeys moved back towards the start before turning to the "
            "target: the command had not yet arrived.",
        )
        return findings


if __name__ == "__main__":
    Deafferentation.main()

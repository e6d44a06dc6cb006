"""Figure 9 of Bullock, Cisek & Grossberg 1998."""

from dataclasses import dataclass

from brianreach.analysis.plots.style import new_figure
from brianreach.analysis.recording import Recording
from brianreach.analysis.reporting.findings import Findings
from brianreach.models.bullock1998 import CorticoSpinalCircuit
from brianreach.protocols._shared import bullock1998 as joint
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.joint_reach import JointReach, JointSeries, Servo

HOLD = JointReach(start=0.5, target=0.5, duration=8)
SERVO = Servo(position=0.7, grip=1, arrive=1.5, release=3)
LOADED = HOLD.replace(load=0.1, load_on=1, load_off=4, condition="load")
MOVED = HOLD.replace(servo=SERVO, condition="servo")
# A passive joint gives way for as long as the load lasts, so its load is brief.
PASSIVE = JointSeries(reaches=(LOADED.replace(go=0, load_off=1.5), MOVED.replace(go=0)))


@dataclass(frozen=True, kw_only=True)
class ActivePassive(Protocol):
    """With GO on, the joint resists loads and servos; with GO off, it gives way (Fig. 9)."""

    paper, place = joint.PAPER, 9

    def setup(self) -> tuple[CorticoSpinalCircuit, JointSeries]:
        return CorticoSpinalCircuit().replace(h=0.05), JointSeries(reaches=(LOADED, MOVED))

    def analyse(self, recording: Recording, run: Run) -> Findings:
        active = joint.by_condition(recording)
        passive = joint.by_condition(run.simulate(run.model.replace(h=0), PASSIVE))
        loaded = active["load"]["position"]
        found = {
            "active_load_peak": loaded.max(),
            "active_load_regained": loaded.loc[3.5:4].mean(),
            "active_load_rebound": loaded.min(),
            "passive_load_endpoint": joint.endpoint(passive["load"]),
            "active_servo_force": joint.value_at(active["servo"]["force"], SERVO.release),
            "active_servo_rebound": active["servo"]["position"].min(),
            "active_servo_endpoint": joint.endpoint(active["servo"]),
            "passive_servo_force": joint.value_at(passive["servo"]["force"], SERVO.release),
            "passive_servo_endpoint": joint.endpoint(passive["servo"]),
        }
        findings = joint.report("Active and passive responses", "9", summary=found)
        _judge(findings, found)

        figure, axes = new_figure(2, 2, panel=(4.6, 2.7), sharey=True)
        panels = [
            ("active (GO on), load", active["load"], (1, 4)),
            ("active (GO on), servo", active["servo"], (SERVO.grip, SERVO.release)),
            ("passive (GO off), load", passive["load"], (1, 1.5)),
            ("passive (GO off), servo", passive["servo"], (SERVO.grip, SERVO.release)),
        ]
        for axis, (title, course, span) in zip(axes.flat, panels, strict=True):
            position = course["position"]
            joint.draw(axis, position, joint.POSITION, title=title, events=span, levels=[0.5])
        caption = "Between the dashed lines, a load pushes the joint or a servo motor moves it."
        findings.add_figure("active_passive", figure, caption)
        lead(
            findings,
            "Under a load, an active joint settles {} from its start. After a load, a "
            "passive one stays {} away.",
            (
                "shift of the active joint",
                100 * abs(found["active_load_regained"] - HOLD.start),
                "% of range",
            ),
            (
                "shift of the passive joint",
                100 * (found["passive_load_endpoint"] - HOLD.start),
                "% of range",
            ),
        )
        ask(
            findings,
            "Does GO decide whether the joint resists?",
            "With GO on, area 4 should restore the position. With GO off, the command should "
            "follow the limb.",
        )
        return findings


def _judge(findings: Findings, found: dict[str, float]) -> None:
    def near(name: str, position: float) -> bool:
        return abs(found[name] - position) < joint.ON_TARGET

    findings.add_claim(
        "9a",
        "An active joint regains its position under a load (position)",
        reported="resists the load",
        measured=found["active_load_regained"],
        accepted="within 0.01 of 0.5 in the load's last 0.5 s",
        holds=near("active_load_regained", HOLD.target),
    )
    findings.add_claim(
        "9b",
        "A passive joint stays where a load leaves it (final position)",
        reported="submits to the load",
        measured=found["passive_load_endpoint"],
        accepted="over 0.6",
        holds=found["passive_load_endpoint"] > 0.6,
    )
    findings.add_claim(
        "9c",
        "An active joint pushes against a servo, and returns (force at release)",
        reported="resists the servo",
        measured=found["active_servo_force"],
        accepted="under -0.2, and ends within 0.01 of 0.5",
        holds=found["active_servo_force"] < -0.2 and near("active_servo_endpoint", HOLD.target),
    )
    findings.add_claim(
        "9d",
        "A passive joint stays where a servo leaves it, with no tension (final position)",
        reported="submits to the servo",
        measured=found["passive_servo_endpoint"],
        accepted="within 0.01 of 0.7, and a force under 0.01",
        holds=near("passive_servo_endpoint", SERVO.position) and near("passive_servo_force", 0),
    )


if __name__ == "__main__":
    ActivePassive.main()

"""The comparison with PID control, in Bullock, Cisek & Grossberg 1998."""

from dataclasses import dataclass

import pandas as pd

from brianreach.analysis.plots.style import new_figure
from brianreach.analysis.recording import Recording
from brianreach.analysis.reporting.claims import PAPER, PAPERS_LIMIT, US
from brianreach.analysis.reporting.findings import Findings
from brianreach.models.bullock1998 import CorticoSpinalCircuit
from brianreach.protocols._shared import bullock1998 as joint
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.joint_reach import JointReach, JointSeries

#: The GO signals of the paper's reaches, and stronger ones that approach the PID's speed.
USUAL, STRONG = [0.5, 0.75], [1.0, 1.25]
REACHES = tuple(JointReach(go=go, condition=f"GO {go}") for go in USUAL + STRONG)
HALT = 0.2
#: A GO cascade this quick is nearly full within 20 ms, before the joint has moved.
SUDDEN = 0.5


@dataclass(frozen=True, kw_only=True)
class PidComparison(Protocol):
    """The circuit beside a PID controller that works from the target itself (Fig. 11a)."""

    paper, place = joint.PAPER, 11.5

    def setup(self) -> tuple[CorticoSpinalCircuit, JointSeries]:
        halted = JointReach(pause=(HALT, 3), condition="halted")
        return CorticoSpinalCircuit(), JointSeries(reaches=(*REACHES, halted))

    def analyse(self, recording: Recording, run: Run) -> Findings:
        courses = {
            "circuit": joint.by_condition(recording),
            "PID": joint.by_condition(run.simulate(run.model.replace(pid_only=True))),
            "constant GO": joint.by_condition(run.simulate(run.model.replace(epsilon=SUDDEN))),
        }
        table = pd.DataFrame(
            {"controller": name, "go_signal": reach.go}
            | joint.measures(own[reach.condition], reach)
            for name, own in courses.items()
            for reach in REACHES
        ).drop(columns="opv_overshoot")  # the PID controller does not use its OPV
        findings = joint.report("Comparison with PID control", tables={"reaches": table})
        findings.notes.append(joint.UNTIMED)
        found = table.set_index(["controller", "go_signal"])
        _judge(findings, found)
        peaks = found.xs(0.75, level="go_signal")["peak_acceleration"]
        findings.summary = {
            "circuit_peak_acceleration": peaks["circuit"],
            "pid_peak_acceleration": peaks["PID"],
            "circuit_halted_at": joint.endpoint(courses["circuit"]["halted"]),
            "pid_halted_at": joint.endpoint(courses["PID"]["halted"]),
        }

        figure, axes = new_figure(1, 3, panel=(3.9, 3.2))
        fast = {name: own["GO 0.75"]["velocity"].loc[:1] for name, own in courses.items()}
        joint.draw(axes[0], fast, joint.VELOCITY, title="GO 0.75")
        for (name, own), marker in zip(table.groupby("controller", sort=False), "os^", strict=True):
            axes[1].plot("peak_velocity", "peak_acceleration", marker=marker, data=own, label=name)
        axes[1].set(xlabel="peak velocity (range/s)", ylabel="peak acceleration (range/s²)")
        axes[1].set_title("GO from 0.5 to 1.25", fontsize="medium")
        axes[1].legend(frameon=False)
        halted = {name: own["halted"]["position"].loc[:2] for name, own in courses.items()}
        title, target = "GO 0.5, withdrawn at the dashed line", [REACHES[0].target]
        joint.draw(axes[2], halted, joint.POSITION, title=title, events=[HALT], levels=target)
        caption = "The PID controller gets no GO signal, so it has one speed and cannot be halted."
        findings.add_figure("pid_comparison", figure, caption)
        lead(
            findings,
            "In a fast reach the circuit's acceleration peaks at {}, and the PID's at {}.",
            ("circuit's peak acceleration", peaks["circuit"], "ranges/s²"),
            ("PID's peak acceleration", peaks["PID"], "ranges/s²"),
        )
        ask(
            findings,
            "What does the trajectory generator add to a PID controller?",
            "The stretch reflex and the cells for static and inertial force act as its "
            "proportional, integral and derivative (PID) terms. Here they work from the target, "
            "with no generator. The paper describes that controller, and does not simulate it. A "
            "second control keeps the generator, and turns GO on at once.",
        )
        return findings


def _judge(findings: Findings, found: pd.DataFrame) -> None:
    found = found.assign(asymmetry=(found["share_before_peak"] - 0.5).abs())
    claims = {
        "peak_acceleration": "Peak acceleration is smaller than with {} (range/s²)",
        "asymmetry": "Velocity is more symmetric than with {} (peak's offset, over the duration)",
    }
    for control, claimant in (("PID", PAPER), ("constant GO", US)):
        for measure, claim in claims.items():
            own, other = (found[measure][name][USUAL] for name in ("circuit", control))
            findings.add_claim(
                "11a",
                claim.format(control),
                reported="a gain that grows gives smaller peaks and more symmetry than PID control",
                measured=f"{joint.listed(own, 2)} against {joint.listed(other, 2)}",
                accepted=f"smaller at GO {USUAL[0]} and at {USUAL[1]}",
                holds=(own < other).all(),
                limit=PAPERS_LIMIT,
                claimed_by=claimant,
            )
    circuit, pid = found.loc["circuit"], found.loc["PID"].iloc[0]
    alike = circuit.loc[(circuit["peak_velocity"] - pid["peak_velocity"]).abs().idxmin()]
    findings.add_claim(
        "11a",
        "Peak acceleration is clearly smaller than with PID at a like speed (range/s²)",
        reported="the paper does not match speeds",
        measured=f"{alike['peak_acceleration']:.1f} against {pid['peak_acceleration']:.1f}, at "
        f"peak velocities of {alike['peak_velocity']:.2f} and {pid['peak_velocity']:.2f}",
        accepted="at least 10% smaller, at the GO whose peak velocity is nearest",
        holds=alike["peak_acceleration"] < 0.9 * pid["peak_acceleration"],
        claimed_by=US,
    )


if __name__ == "__main__":
    PidComparison.main()

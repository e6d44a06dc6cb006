"""The GO signal, and delay in fast reaches, in Bullock, Cisek & Grossberg 1998."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from brianreach.analysis.plots.style import new_figure
from brianreach.analysis.recording import Recording
from brianreach.analysis.reporting.claims import PAPER, US
from brianreach.analysis.reporting.findings import Findings
from brianreach.models.bullock1998 import CorticoSpinalCircuit
from brianreach.protocols._shared import bullock1998 as joint
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.joint_reach import JointReach, JointSeries

REACH = JointReach(duration=10)
#: The paper's own GO signals go up to 0.8.
USUAL, STRONG = (0.1, 0.25, 0.5, 0.75), 1.0
#: Fig. 3's reach, and faster ones.
FAST = JointSeries(
    reaches=tuple(REACH.replace(go=go, condition=f"GO {go}") for go in (0.75, 1.0, 1.5, 2.0))
)
DELAYS = (0.0, 0.03, 0.06, 0.09)


@dataclass(frozen=True, kw_only=True)
class GoScaling(Protocol):
    """GO sets a reach's speed and not its endpoint; fast reaches oscillate as the delay grows."""

    paper, place = joint.PAPER, 12

    def setup(self) -> tuple[CorticoSpinalCircuit, JointSeries]:
        reaches = tuple(REACH.replace(go=go, condition=f"GO {go}") for go in (*USUAL, STRONG))
        return CorticoSpinalCircuit(), JointSeries(reaches=reaches)

    def analyse(self, recording: Recording, run: Run) -> Findings:
        courses = joint.by_condition(recording)
        table = pd.DataFrame(
            {
                "go_signal": go,
                "peak_velocity": course["velocity"].max(),
                "endpoint": joint.endpoint(course),
                "late_error": _late_error(course),
            }
            for go, course in zip((*USUAL, STRONG), courses.values(), strict=True)
        )
        findings = joint.report("Speed scaling by GO", tables={"go_scaling": table})
        usual, strong = table.iloc[:-1], table.iloc[-1]
        findings.add_claim(
            "text",
            "GO scales speed and leaves the endpoint (peak velocities, range/s)",
            reported="GO scales the speed of movement",
            measured=", ".join(f"{peak:.2f}" for peak in usual["peak_velocity"]),
            accepted=f"rising with GO, and each errs by under {joint.ON_TARGET:.0%} after 8 s",
            holds=all(np.diff(usual["peak_velocity"]) > 0)
            and usual["late_error"].max() < joint.ON_TARGET,
        )
        _judge_strong(findings, run.model.preset, {STRONG: strong["late_error"]})

        figure, axes = new_figure(1, 2, panel=(5, 3.2))
        positions = {name: course["position"].loc[:5] for name, course in courses.items()}
        joint.draw(axes[0], positions, joint.POSITION, levels=[REACH.target])
        velocities = {name: course["velocity"].loc[:2] for name, course in courses.items()}
        joint.draw(axes[1], velocities, joint.VELOCITY, legend=False)
        findings.add_figure("go_scaling", figure, "The same reach with five GO signals.")
        lead(
            findings,
            "As GO grows from 0.1 to 0.75, peak velocity goes from {} to {}, and the final error "
            "is at most {}.",
            ("slowest peak", usual["peak_velocity"].iloc[0], "ranges/s"),
            ("fastest peak", usual["peak_velocity"].iloc[-1], "ranges/s"),
            ("worst final error", 100 * usual["late_error"].max(), "% of range"),
        )
        ask(
            findings,
            "Does GO set the speed and leave the endpoint?",
            "The paper's GO signals go up to 0.8. The tests of stronger ones are ours.",
        )
        _add_delays(findings, run)
        return findings


def _late_error(course: pd.DataFrame) -> float:
    return float((course["position"].loc[8:] - REACH.target).abs().max())


def _judge_strong(findings: Findings, preset: str, errors: dict[float, float]) -> None:
    findings.add_claim(
        "text",
        f"A GO of {joint.listed(errors, 1)} also ends on target ({preset} preset; error after 8 s)",
        reported="Fig. 3's reach ends on target as long as GO stays on",
        measured=joint.listed(errors.values(), 2, "%"),
        accepted=f"under {joint.ON_TARGET:.0%} of range",
        holds=max(errors.values()) < joint.ON_TARGET,
        claimed_by=US,
    )


def _add_delays(findings: Findings, run: Run) -> None:
    """Lengthen the delay of Fig. 3's model, with its high IFV gain and with the Appendix's."""
    trained = run.model.replace(preset="feedforward")
    faster = list(joint.by_condition(run.simulate(trained, FAST)).values())[1:]
    strong = [reach.go for reach in FAST.reaches[1:]]
    _judge_strong(findings, "feedforward", dict(zip(strong, map(_late_error, faster), strict=True)))

    readings = {
        "high IFV gain, as in the paper's Fig. 3": (trained, PAPER),
        "low IFV gain, as in its Appendix": (trained.replace(agonist_inertial_gain=None), US),
    }
    reach, ringing = FAST.reaches[0].replace(duration=3), pd.DataFrame({"delay": DELAYS})
    figure, axes = new_figure(1, 2, panel=(5, 3.2), sharey=True)
    for axis, (name, (model, claimant)) in zip(axes, readings.items(), strict=True):
        runs = {f"{1000 * d:g} ms": run.simulate(model.replace(delay=d), reach) for d in DELAYS}
        paths = {label: joint.course_of(own)["position"] for label, own in runs.items()}
        sizes = [np.ptp(path.loc[1:]) / 2 for path in paths.values()]
        ringing["oscillation" if claimant == PAPER else "oscillation_at_low_gain"] = sizes
        findings.add_claim(
            "text",
            f"A fast reach oscillates as the delay grows ({name}; amplitude at 1-3 s)",
            reported="fast movements oscillate if the delay is increased, as in cerebellar cooling",
            measured=f"{joint.listed(sizes, 1, '%')} of range at {joint.listed(DELAYS, 2)} s",
            accepted=f"growing at each step, from under {joint.ON_TARGET:.0%} to over it",
            holds=all(np.diff(sizes) > 0) and sizes[0] < joint.ON_TARGET < sizes[-1],
            claimed_by=claimant,
        )
        joint.draw(axis, paths, joint.POSITION, title=name, levels=[reach.target])
    findings.tables["delays"] = ringing
    findings.add_figure(
        "delays", figure, f"A fast reach (GO {reach.go}) with four feedback delays."
    )
    ask(
        findings,
        "What does delayed feedback do to a fast reach?",
        "The paper lets a delay of zero stand for a trained cerebellum, and predicts a tremor "
        "without it.",
    )


if __name__ == "__main__":
    GoScaling.main()

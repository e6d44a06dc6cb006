"""One reach of the model of Bullock, Cisek & Grossberg 1998."""

from dataclasses import dataclass

from brianreach.analysis.plots.style import new_figure
from brianreach.analysis.prepared import prepare
from brianreach.analysis.recording import Recording
from brianreach.analysis.reporting.findings import Findings, UnitView
from brianreach.models.bullock1998 import CORTICAL, CorticoSpinalCircuit
from brianreach.parameters import parameter
from brianreach.protocols._shared import bullock1998 as joint
from brianreach.protocols._shared.telling import lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.joint_reach import LONGEST, JointReach


@dataclass(frozen=True, kw_only=True)
class ViteReach(Protocol):
    """Move one joint to a target with the cortical circuit of Bullock et al. 1998.

    The target, the GO signal and the load all come on at time 0.
    """

    start: float = parameter(0.3, "where the joint starts, from 0 to 1", low=0, high=1)
    target: float = parameter(0.7, "where it should go, from 0 to 1", low=0, high=1)
    go: float = parameter(0.5, "GO signal, which sets the speed; 0.75 is fast", low=0, high=100)
    load: float = parameter(0.0, "external force, towards position 1; try 0.1", low=-10, high=10)
    duration: float = parameter(3.0, "length of the trial", unit="s", low=0.001, high=LONGEST)

    def setup(self) -> tuple[CorticoSpinalCircuit, JointReach]:
        return CorticoSpinalCircuit(), JointReach(**vars(self))

    def analyse(self, recording: Recording, run: Run) -> Findings:
        course = joint.course_of(recording)
        speed, end = course["velocity"].abs(), joint.endpoint(course)
        findings = joint.report("A reach of one joint")
        findings.summary = {
            "endpoint": end,
            "endpoint_error": end - self.target,
            "overshoot": joint.overshoot(course, self.start, self.target),
            "peak_speed": speed.max(),
            "peak_speed_time": speed.idxmax(),
        }
        findings.notes.append("The endpoint is the mean over the last fifth of the trial.")
        findings.unit_view = UnitView(prepare(recording), "start", (0, self.duration))
        lead(
            findings,
            "The joint ends {} from its target, and its speed peaks at {}.",
            ("final error", 100 * abs(end - self.target), "% of range"),
            ("peak speed", speed.max(), "ranges/s"),
        )

        figure, axes = new_figure(3, 3, panel=(3.4, 2.6))
        joint.draw(axes[0, 0], course["position"], joint.POSITION, levels=[self.target])
        joint.draw(axes[0, 1], course["velocity"], joint.VELOCITY)
        for axis, name in zip(axes.flat[2:], ("SFV", *CORTICAL), strict=True):
            title, traces = joint.cell_title(name), joint.channels(course, name)
            joint.draw(axis, traces, "activity", title=title, legend=name == "DV")
        findings.add_figure("reach", figure, "The movement, and the cells that make it.")
        return findings


if __name__ == "__main__":
    ViteReach.main()

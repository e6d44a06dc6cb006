"""Figures 3 and 7 of Bullock, Cisek & Grossberg 1998."""

from dataclasses import dataclass
from typing import ClassVar

import pandas as pd

from brianreach.analysis.plots.style import new_figure
from brianreach.analysis.recording import Recording
from brianreach.analysis.reporting.claims import PAPER, PAPERS_LIMIT, US
from brianreach.analysis.reporting.findings import Findings
from brianreach.models.bullock1998 import CORTICAL, CorticoSpinalCircuit
from brianreach.protocols._shared import bullock1998 as joint
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.joint_reach import JointReach, JointSeries

CUE = 0.2
REACH = JointReach(go=0.75, target_on=CUE, go_on=CUE, duration=CUE + 2)
INERTIAL_LOADS = (0, 200, 600)


@dataclass(frozen=True, kw_only=True)
class CellProfiles(Protocol):
    """Each cell type's activity in a fast reach, their order, and inertial loads (Figs. 3, 7)."""

    paper, place = joint.PAPER, 3
    key_figure: ClassVar[str] = "cell_profiles"

    def setup(self) -> tuple[CorticoSpinalCircuit, JointReach]:
        return CorticoSpinalCircuit(preset="feedforward"), REACH

    def analyse(self, recording: Recording, run: Run) -> Findings:
        course = joint.course_of(recording)
        course.index = (course.index - CUE).round(9)
        delayed = joint.course_of(run.simulate(run.model.replace(preset="feedback")))
        for own in (course, delayed):
            own["PPV1 rate"] = own["PPV1"].diff().fillna(0)
        names = ["DV1", "DVV1", "OPV1", "velocity", "PPV1", "position", "PPV1 rate"]
        onsets = pd.DataFrame(
            {
                "feedforward": course[names].apply(joint.onset),
                "feedback": delayed[names].apply(joint.onset) - CUE,
            }
        ).round(6)
        findings = joint.report("Cell types in a reach", "3")
        findings.tables["onsets"] = onsets.rename_axis("signal").reset_index()
        findings.notes.append("Times count from the cue. An onset is 5% of the largest change.")
        _judge_movement(findings, course)
        _judge_cells(findings, course)
        _judge_onsets(findings, onsets)

        moves = [onsets.loc["velocity", "feedforward"]]
        shown = course.loc[:1.2]
        figure, axes = new_figure(2, 5, panel=(2.75, 2.8))
        for axis, name in zip(axes.flat, (*CORTICAL, "SFV", "Ia"), strict=False):
            title, traces = joint.cell_title(name), joint.channels(shown, name)
            joint.draw(axis, traces, "activity", title=title, events=moves, legend=name == "DV")
        joint.draw(axes[1, 3], shown["velocity"], joint.VELOCITY, events=moves)
        joint.draw(
            axes[1, 4], shown["position"], joint.POSITION, events=moves, levels=[REACH.target]
        )
        caption = "Muscle 1 is the agonist. The vertical line is the onset of the joint's velocity."
        findings.add_figure("cell_profiles", figure, caption)
        lead(
            findings,
            "Velocity peaks {} after the cue, and the joint overshoots by {}.",
            ("time of peak velocity", 1000 * findings.summary["peak_velocity_time"], "ms"),
            ("overshoot", 100 * findings.summary["overshoot"], "% of range"),
        )
        ask(
            findings,
            "What does each cell type do in a reach?",
            "The paper matches each population to a type of cell in area 4 or 5 of monkeys: "
            "phasic, tonic or both.",
        )
        if run.model.limb is None:  # a limb in Python takes no inertial load
            _add_inertial_loads(findings, run)
        return findings


def _judge_movement(findings: Findings, course: pd.DataFrame) -> None:
    velocity = course["velocity"]
    peak, error = velocity.idxmax(), (course["position"].loc[1:] - REACH.target).abs().max()
    fast = velocity.index[velocity >= velocity.max() / 2]
    rising = (peak - fast.min()) / (fast.max() - fast.min() or 1)
    findings.summary |= {
        "peak_velocity": velocity.max(),
        "peak_velocity_time": peak,
        "overshoot": joint.overshoot(course, REACH.start, REACH.target),
        "error_after_1_s": error,
    }
    findings.add_claim(
        "3j",
        "The reach is accurate (largest error after 1 s)",
        reported="it may overshoot, but reaches the target as long as GO stays on",
        measured=error,
        measured_text=f"{error:.2%} of range",
        accepted=f"under {joint.ON_TARGET:.0%}",
        holds=error < joint.ON_TARGET,
    )
    findings.add_claim(
        "3i",
        "Velocity is bell-shaped (share of its width at half height that precedes the peak)",
        reported="smooth and bell-like",
        measured=rising,
        accepted="from 1/3 to 2/3, in one hump",
        holds=1 / 3 < rising < 2 / 3 and len(velocity.loc[fast.min() : fast.max()]) == len(fast),
    )


def _judge_cells(findings: Findings, course: pd.DataFrame) -> None:
    pulse, command = course["IFV1"], course["OFPV1"]
    burst_time = command.loc[: max(0, 2 * pulse.idxmax())].idxmax()
    burst, dip = command[burst_time], command.loc[burst_time:].min()
    hold = command.loc[1:].mean()
    findings.summary |= {"ifv_peak": pulse.max(), "ifv_peak_time": pulse.idxmax()}
    findings.summary |= {"ofpv_burst": burst, "ofpv_dip": dip, "ofpv_hold": hold}
    findings.add_claim(
        "3",
        "The IFV gives a launching pulse (time of its peak)",
        reported="a burst in the reaction time",
        measured=pulse.idxmax(),
        measured_text=f"{1000 * pulse.idxmax():.0f} ms",
        accepted="no later than the onset of the joint's velocity",
        holds=0 < pulse.idxmax() <= joint.onset(course["velocity"]),
    )
    findings.add_claim(
        "3",
        "The OFPV is phasic-tonic (its activity in the burst, the dip and the hold)",
        reported="a burst, then a tonic level",
        measured=f"{burst:.2f}, {dip:.2f}, {hold:.2f}",
        accepted="the dip is 0.1 below both",
        holds=dip + 0.1 < min(burst, hold),
    )
    change = (course - course.iloc[0]).abs().rename(columns=lambda name: name.removesuffix("1"))
    joint.judge_types(findings, change.loc[1:].mean() / change.max(), "activity", PAPER)


def _judge_onsets(findings: Findings, onsets: pd.DataFrame) -> None:
    times = 1000 * onsets["feedforward"]
    area_4, last = times[["DVV1", "OPV1"]], times[["position", "PPV1"]]
    findings.add_claim(
        "3",
        "The DV starts first, then DVV and OPV, then position and PPV (their onsets, ms)",
        reported="in that order; the model's movement and PPV are not ranked",
        measured=joint.listed([times["DV1"], *area_4, *last], 0),
        accepted="each group later than the one before",
        holds=(times["DV1"] < area_4).all() and (area_4.max() < last).all(),
        limit=PAPERS_LIMIT,
    )
    readings = {
        "onsets of position and PPV": ("feedforward", ["position", "PPV1"]),
        "onsets of their rates of change": ("feedforward", ["velocity", "PPV1 rate"]),
        "onsets of position and PPV, with delayed feedback": ("feedback", ["position", "PPV1"]),
    }
    for reading, (preset, pair) in readings.items():
        movement, ppv = 1000 * onsets.loc[pair, preset]
        findings.add_claim(
            "3",
            f"Movement starts before the PPV ({reading}; ms)",
            reported="so in monkeys, to which the model's onsets are called similar",
            measured=joint.listed([movement, ppv], 0),
            accepted="the PPV is later",
            holds=movement < ppv,
            claimed_by=US,
        )


def _add_inertial_loads(findings: Findings, run: Run) -> None:
    """Fig. 7 shows monkeys alone. With two opposed cells, a population vector is a difference."""
    reaches = [
        JointReach(go=REACH.go, inertial_load=load, condition=f"inertial load {load}")
        for load in INERTIAL_LOADS
    ]
    courses = joint.by_condition(run.simulate(task=JointSeries(reaches=tuple(reaches))))
    figure, axes = new_figure(1, len(courses), panel=(3.9, 3.2), sharey=True)
    rows = []
    for axis, reach, course in zip(axes, reaches, courses.values(), strict=True):
        change = course - course.iloc[0]
        vectors = pd.DataFrame({n: change[f"{n}1"] - change[f"{n}2"] for n in ("IFV", "OFPV")})
        fastest, launch = course["velocity"].idxmax(), joint.onset(course["position"])
        after = vectors.loc[launch : 2 * fastest]
        rows.append(
            {
                "inertial_load": reach.inertial_load,
                "ifv_launch": vectors["IFV"].loc[:launch].max(),
                "ifv_least": after["IFV"].min(),
                "ofpv_least": after["OFPV"].min(),
                "braking_delay": course["IFV2"].idxmax() - fastest,
            }
        )
        traces, label = dict(vectors.loc[:2].items()), "activity, muscle 1 minus muscle 2"
        joint.draw(axis, traces, label, title=reach.condition, events=[fastest], levels=[0])
    findings.tables["inertial_loads"] = table = pd.DataFrame(rows)
    launches = (table["ifv_launch"] > 0.05).all()
    ifv, ofpv, delay = table["ifv_least"], table["ofpv_least"], table["braking_delay"]
    for claim, values, accepted, holds in (
        ("The IFV's vector reverses (least value)", ifv, "it falls below -0.05", ifv < -0.05),
        ("The OFPV's vector reverses (least value)", ofpv, "the OFPV falls below 0", ofpv < 0),
        ("Braking peaks after velocity (lag, s)", delay, "braking lags by 0.02 s", delay >= 0.02),
    ):
        findings.add_claim(
            "7",
            f"{claim}, at inertial loads of {joint.listed(INERTIAL_LOADS, 0)}",
            reported="launching and braking pulses once the IFV has learnt; not simulated",
            measured=joint.listed(values, 2),
            accepted=f"the IFV launches with over 0.05, and then {accepted}",
            holds=launches and holds.all(),
            claimed_by=US,
        )
    caption = "Population vectors, as in the paper's Fig. 7. The vertical line is peak velocity."
    findings.add_figure("inertial_loads", figure, caption)
    ask(
        findings,
        "Do the cells launch and brake a heavy limb?",
        "The paper predicts both pulses once the inertial force cells (IFV) have learnt the load. "
        "Its equations do not learn, so these tests of them are ours.",
    )


if __name__ == "__main__":
    CellProfiles.main()

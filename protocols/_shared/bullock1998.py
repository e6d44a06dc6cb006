"""What the protocols of the 1998 model share: a table for each condition, measures and panels."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from brianreach.analysis.plots.style import GREY
from brianreach.analysis.recording import Recording
from brianreach.analysis.reporting.findings import Findings
from brianreach.tasks.joint_reach import JointReach

PAPER = "bullock1998"
#: A joint is on target within this share of its range.
ON_TARGET = 0.01
POSITION, VELOCITY = "position (share of range)", "velocity (range/s)"
FORCE = "net muscle force (model units)"
PHASIC, TONIC = ["DV", "DVV", "IFV"], ["PPV", "OPV", "OFPV"]
#: Why `measures` gives NaN, for a report's notes.
UNTIMED = (
    "A movement lasts while its speed is over 5% of the peak. One that never starts or never ends "
    "has no timing, and a limb in Python reports no force."
)
_DASHES = ("-", "--", "-.", ":")


def by_condition(recording: Recording) -> dict[str, pd.DataFrame]:
    """Kinematics and signals of each condition's first trial, by seconds from its start."""
    samples = recording.kinematics.join(recording.signals.drop(columns=["time", "trial"]))
    tables = {}
    for trial in recording.trials.drop_duplicates("condition").itertuples():
        own = samples[samples["trial"] == trial.trial]
        elapsed = (own["time"] - trial.start).round(9)
        tables[trial.condition] = own.drop(columns=["time", "trial"]).set_axis(elapsed)
    return tables


def course_of(recording: Recording) -> pd.DataFrame:
    """`by_condition`, for a recording of one condition."""
    return next(iter(by_condition(recording).values()))


def first_time(happened: pd.Series) -> float:
    """When a condition is first true; NaN if it never is."""
    return float(happened.idxmax()) if happened.any() else np.nan


def onset(trace: pd.Series) -> float:
    """When a trace has first made 5% of its largest change."""
    change = (trace - trace.iloc[0]).abs()
    return first_time(change > max(0.05 * change.max(), 1e-9))


def value_at(trace: pd.Series, time: float) -> float:
    """A trace between its samples."""
    return float(np.interp(time, trace.index, trace))


def endpoint(course: pd.DataFrame) -> float:
    """The mean position in the last fifth of a trial. It is a mean because the joint rings."""
    return float(course["position"].iloc[len(course) * 4 // 5 :].mean())


def overshoot(course: pd.DataFrame, start: float, target: float) -> float:
    """How far the joint goes beyond the target."""
    return max(0.0, float((np.sign(target - start) * (course["position"] - target)).max()))


def measures(course: pd.DataFrame, reach: JointReach) -> dict[str, float]:
    """A reach's peaks and timing. The movement lasts while speed is over 5% of its peak."""
    speed, force = course["velocity"].abs(), np.abs(course.get("force", np.nan))
    peak, slow = speed.idxmax(), speed < 0.05 * speed.max()
    begins, ends = first_time(~slow), first_time(slow.loc[peak:])
    beyond = np.sign(reach.target - reach.start) * (course["OPV1"] - reach.target)
    return {
        "peak_velocity": speed.max(),
        "peak_acceleration": np.abs(np.gradient(course["velocity"], course.index)).max(),
        "movement_time": ends - begins,
        "share_before_peak": (peak - begins) / (ends - begins),
        "overshoot": overshoot(course, reach.start, reach.target),
        "opv_overshoot": max(0.0, beyond.max()),
        "peak_force": np.max(force),
        "mean_force": np.mean(force),
    }


def listed(values: Iterable[float], decimals: int = 3) -> str:
    """Values, as text for a claim."""
    return ", ".join(f"{value:.{decimals}f}" for value in values)


def judge_types(findings: Findings, kept: pd.Series, signal: str, claimed_by: str) -> None:
    """Judge each population by the share of its largest change that it keeps in the hold."""
    findings.add_claim(
        "3",
        f"Tonic types keep their change of {signal}, and phasic types lose it",
        reported=f"tonic: {', '.join(TONIC)}; phasic: {', '.join(PHASIC)}",
        measured=", ".join(f"{name} {kept[name]:.2f}" for name in TONIC + PHASIC),
        accepted="the share of the largest change kept in the hold is over, or under, 0.5",
        holds=(kept[TONIC] > 0.5).all() and (kept[PHASIC] < 0.5).all(),
        claimed_by=claimed_by,
    )


def channels(course: pd.DataFrame, population: str) -> dict[str, pd.Series]:
    """A population's two cells, for `draw`."""
    return {f"muscle {n}": course[f"{population}{n}"] for n in (1, 2)}


def draw(
    axis: Any,
    traces: pd.Series | Mapping[str, pd.Series],
    label: str,
    *,
    title: str = "",
    events: Iterable[float] = (),
    levels: Iterable[float] = (),
    legend: bool = True,
) -> None:
    """Traces against time, with grey lines at the times of `events` and the heights of `levels`."""
    named = {"": traces} if isinstance(traces, pd.Series) else traces
    for time in events:
        axis.axvline(time, color=GREY, linestyle="--", linewidth=0.8)
    for level in levels:
        axis.axhline(level, color=GREY, linestyle=":", linewidth=1)
    for number, (name, trace) in enumerate(named.items()):
        axis.plot(trace, _DASHES[number % len(_DASHES)], label=name)
    axis.set(xlabel="time (s)", ylabel=label)
    axis.set_title(title, fontsize="medium")
    if legend and len(named) > 1:
        axis.legend(frameon=False, fontsize="small")

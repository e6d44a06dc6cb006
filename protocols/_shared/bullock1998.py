"""What the protocols of Bullock, Cisek & Grossberg 1998 share: tables, measures and panels."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from brianreach.analysis.plots.style import GREY
from brianreach.analysis.recording import Recording
from brianreach.analysis.reporting.findings import Findings
from brianreach.models.bullock1998 import CELL_TYPES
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
#: What the paper's abbreviations stand for. Each V is for "vector".
NAMES = {"DV": "difference vector", "PPV": "perceived position", "DVV": "desired velocity"}
NAMES |= {"OPV": "outflow position", "OFPV": "outflow force and position"}
NAMES |= {"IFV": "inertial force", "SFV": "static force", "Ia": "muscle spindle"}
_KEY = (
    "Positions are shares of the joint's range, from 0 to 1, and activities have no unit. GO is "
    "the signal that starts a movement and sets its speed. Phasic cells burst in the reaction time "
    "(RT) or the movement time (MT), and tonic cells hold their rate. The populations are: "
    f"{'; '.join(map(', '.join, NAMES.items()))}."
)
_DASHES = ("-", "--", "-.", ":")


def report(title: str, figure: str = "", **contents: Any) -> Findings:
    """Findings that name the paper and its `figure`, and explain its terms."""
    source = "Bullock et al. 1998" + f", Fig. {figure}" * bool(figure)
    return Findings(f"{title} ({source})", PAPER, notes=[_KEY], **contents)


def cell_title(population: str) -> str:
    """What a population codes, above the type of cell that it stands for."""
    return f"{population}: {NAMES.get(population, '')}".rstrip(": ") + f"\n{CELL_TYPES[population]}"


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


def listed(values: Iterable[float], decimals: int = 3, kind: str = "f") -> str:
    """Values, as text for a claim. They are percentages if `kind` is "%"."""
    return ", ".join(f"{value:z.{decimals}{kind}}" for value in values)


def judge_types(findings: Findings, kept: pd.Series, signal: str, claimed_by: str) -> None:
    """Judge each population by the share of its largest change that it keeps in the hold."""
    findings.add_claim(
        "3",
        f"Tonic types keep their change of {signal}, and phasic types lose it",
        reported=f"tonic: {', '.join(TONIC)}; phasic: {', '.join(PHASIC)}",
        measured=", ".join(f"{name} {kept[name]:.2f}" for name in TONIC + PHASIC),
        accepted="in the hold, tonic types keep over half of their largest change, phasic types "
        "less",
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
        axis.legend(frameon=False)

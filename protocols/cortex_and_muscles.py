"""Set planted M1 and premotor cells beside the arm's muscles, at the size of the paper's study."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from brianreach import analysis
from brianreach.analysis import Findings, Recording
from brianreach.analysis.reporting.claims import PAPER, US
from brianreach.analysis.sections.side_by_side_report import add_section
from brianreach.errors import ParameterError
from brianreach.limbs.arm import Arm
from brianreach.models.encoding import EncodingModel
from brianreach.parameters import parameter
from brianreach.protocols._shared import moran1999 as checks
from brianreach.protocols._shared.moran1999 import judge
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.center_out import CenterOut

#: Wider than the paper's lags, since the planted premotor ensemble peaks at the edge of those.
LAGS = (-0.125, 0.35)
#: The paper slides 17 bins through 25, so its ensembles can lead by at most 8 bins of 24 ms.
PAPERS_LONGEST_LAG = 0.19
#: For a measure of `side_by_side`: the figure, the claim, the paper's value, and our lower limit.
AT_LEAST = {
    "motor": {
        "ensemble_r2": ("Fig. 5", "the ensemble follows speed (r²)", "0.99", 0.95),
        "directions_agree": ("Fig. 13C", "two tuning fits agree to 30° (share)", "over 0.8", 0.8),
        "average_cell_r2": ("eq. 5", "velocity explains the average cell (r²)", "0.99", 0.98),
        "vector_r": ("Fig. 14A", "the population vector follows velocity (r)", "0.97", 0.95),
        "length_r": ("Fig. 15A", "the vector's length follows speed (r)", "0.94", 0.9),
        "length_ensemble_r2": ("Fig. 15C", "vector length fits the ensemble (r²)", "0.96", 0.9),
    },
    "premotor": {
        "directions_agree": ("Fig. 13D", "two tuning fits agree to 30° (share)", "over 0.8", 0.8),
        "vector_r": ("Fig. 14B", "the population vector follows velocity (r)", "0.87", 0.8),
        "length_r": ("Fig. 15B", "the vector's length follows speed (r)", "0.83", 0.8),
    },
    "muscles": {
        "well_tuned_share": ("Fig. 9A", "tuning is a cosine (share, r² > 0.7)", "as cells", 0.7),
        "ensemble_r2": ("Fig. 5", "the ensemble follows speed (r²)", "0.96", 0.9),
        "slope_preferred": ("Table 3", "speed raises activity at 0° (slope)", "above 0", 0),
    },
}
#: The same with an upper limit.
AT_MOST = {
    "premotor": {
        "ensemble_r2": ("Fig. 5", "the ensemble is unlike speed at any lag (r²)", "0.68", 0.9),
        "length_ensemble_r2": (
            "Fig. 15D",
            "vector length is unlike the ensemble (r²)",
            "0.07",
            0.2,
        ),
    },
    "muscles": {
        "rayleigh_p": ("Table 1", "preferred directions cluster (Rayleigh p)", "0.00017", 0.05),
        "slope_opposite": ("Table 3", "speed lowers activity at 180° (slope)", "≤ 0", 0),
    },
}
_NAMES = {"motor": "planted M1", "premotor": "planted premotor cells", "muscles": "our muscles"}


@dataclass(frozen=True, kw_only=True)
class CortexAndMuscles(Protocol):
    """Planted M1 and premotor cells beside the arm's muscles (Figs. 4, 5, 9-15; Tables 1-3)."""

    paper, place = "moran1999", 4
    key_figure: ClassVar[str] = "side_by_side"

    cells: int = parameter(897, "cells in primary motor cortex", low=8, high=5000, source="Results")
    premotor_cells: int = parameter(142, "premotor cells", low=8, high=5000, source="Results")
    repeats: int = parameter(5, "reaches to each of eight targets", low=2, high=100)

    def setup(self) -> tuple[EncodingModel, CenterOut]:
        # The target is the go cue, and speed reaches 15% of its peak the paper's 170 ms later.
        cells = {"cells": self.cells, "premotor_cells": self.premotor_cells}
        task = CenterOut(repeats=self.repeats, target_on=0.6, go=0.6, duration=1.65)
        return EncodingModel(reaction_time=0.13).replace(**cells), task

    def record(self, run: Run) -> Recording:
        recording, arm = ended_at_entry(run.simulate(), run.task), Arm(stiffness_scale=4.0)
        trials = recording.kinematics.groupby("trial")
        muscles = pd.concat([muscle_activity(arm, hand) for _, hand in trials], ignore_index=True)
        if len(recording.signals):
            muscles = recording.signals.merge(muscles, "outer", ["time", "trial"])
        return recording.replace(signals=muscles)

    def analyse(self, recording: Recording, run: Run) -> Findings:
        findings = Findings("M1, premotor cortex and muscles (Moran & Schwartz 1999)", self.paper)
        findings.notes.append(
            "Planted cells are simulated, with known tuning. Those of primary motor cortex (M1) "
            "follow the hand's speed and direction by the paper's eq. 1. Premotor cells were given "
            "an earlier lead, and a nondirectional term that follows acceleration. The muscles do "
            "what the six-muscle arm would need to follow the same hand: they are opposed pairs of "
            "springs, with no gravity and no delay, so their activity follows position as well as "
            "velocity. None of this is evidence about monkeys. The paper has an equation for M1 "
            "alone, so the claims about premotor cells and muscles test our stand-ins, and count "
            "as ours."
        )
        session = analysis.prepare(recording)
        found = analysis.side_by_side(session, lags=LAGS, held_out=False)  # as in the paper
        add_section(findings, found)
        _judge_measures(findings, found.measures)
        if "premotor" in session.populations:
            _judge_premotor_timing(findings, session)
        lags = {text: findings.summary.get(f"{n}_vector_lag", np.nan) for n, text in _NAMES.items()}
        lead(
            findings,
            "The population vector leads the hand by {} in planted M1, {} in premotor cells and {} "
            "in the arm's muscles. A negative lead is a lag. All three are simulated.",
            *[(f"vector's lead in {text}", 1000 * lag, "ms") for text, lag in lags.items()],
        )
        if np.isnan(findings.summary["motor_slope_preferred"] + findings.summary["motor_vector_r"]):
            findings.notes.append("M1 is too weakly tuned for the tests of the paper's arguments.")
            return findings
        motor = analysis.prepare(session, population="motor")
        gain = found.speed_gain[found.speed_gain["population"] == "motor"]
        checks.speed_gain(findings, gain, PAPER)
        checks.table_2(findings, gain)
        checks.average_cell(findings, motor, found.profiles, LAGS)
        # The same seed gives the same cells. A third is the spread of the monkeys' peak speeds.
        uneven = ended_at_entry(run.simulate(run.model.replace(speed_bias=1 / 3)), run.task)
        checks.vectors(findings, motor, uneven.select(population="motor"))
        ask(
            findings,
            "Do the paper's arguments about eq. 1 hold?",
            "In eq. 1, a cell's square-root rate is a baseline plus speed times its tuning to "
            "direction. The paper's Table 2 is tested by its own numbers, and the rest on the "
            "planted M1 cells. The two tuning fits are to mean rates (eq. 3) and to velocity (eq. "
            "5).",
        )
        return findings


def _judge_measures(findings: Findings, measures: pd.DataFrame) -> None:
    """Put every measure of `side_by_side` in the summary, and judge those that have a limit."""
    for name, measure, value, reason in measures.itertuples(index=False):
        findings.summary[key := f"{name}_{measure}"] = value
        findings.unmeasured |= {key: reason} if reason else {}
        for claims in (AT_LEAST, AT_MOST):
            if measure in claims.get(name, {}):
                figure, claim, reported, limit = claims[name][measure]
                claim, by = f"in {_NAMES[name]}, {claim}", PAPER if name == "motor" else US
                over, under = (limit, np.inf) if claims is AT_LEAST else (-np.inf, limit)
                judge(findings, figure, claim, reported, reason or value, over, under, by)


def _judge_premotor_timing(findings: Findings, session: Recording) -> None:
    fit = analysis.ensemble_lag(session, PAPERS_LONGEST_LAG, resamples=0, population="premotor")
    claim = "in planted premotor cells, the ensemble is unlike speed at the paper's 190 ms (r²)"
    judge(findings, "Fig. 5", claim, "0.68", fit.r**2, under=0.9)
    for figure, what, key, reported in (
        ("Fig. 4", "the median planted premotor cell leads M1's", "median_unit_lag", "25"),
        ("Fig. 5", "the planted premotor ensemble leads M1's", "ensemble_lag", "45"),
    ):
        earlier = findings.summary[f"premotor_{key}"] - findings.summary[f"motor_{key}"]
        judge(findings, figure, f"{what} (ms)", reported, 1000 * earlier, over=15)


def ended_at_entry(recording: Recording, task: CenterOut) -> Recording:
    """The recording with each movement ending as in the paper, where it enters the target."""
    hand = recording.kinematics.merge(recording.trials, on="trial")
    left = np.hypot(hand["x"] - hand["target_x"], hand["y"] - hand["target_y"])
    inside = hand[left < task.target_radius]
    entry = recording.trials["trial"].map(inside.groupby("trial")["time"].min())
    return recording.replace(trials=recording.trials.assign(move_end=entry))


def muscle_activity(arm: Arm, hand: pd.DataFrame) -> pd.DataFrame:
    """The activities ``a1`` to ``a6`` with which `arm` would follow one trial of a hand's path.

    It is inverse dynamics at a constant stiffness (Rokni & Sompolinsky 2012, appendices A and C).
    """
    bones, muscles = arm.skeleton, arm.muscles
    joints = bones.joints(hand[["x", "y"]].to_numpy())
    inverse = np.linalg.inv(bones.jacobian(joints))
    turning = np.einsum("tij,tj->ti", inverse, hand[["vx", "vy"]])
    acceleration = np.gradient(turning, hand["time"], axis=0)
    torques = np.einsum("tij,tj->ti", bones.inertia(joints), acceleration)  # A.7
    shoulder, elbow = turning.T
    swing = bones.namespace["inertia_linked"] * np.sin(joints[:, 1])
    torques += (swing * [-elbow * (2 * shoulder + elbow), shoulder**2]).T  # A.9, A.10
    forces = arm.posture_forces(joints, -np.einsum("tji,tj->ti", inverse, torques))
    if (forces <= 0).any():
        raise ParameterError("a muscle would have to push to move so fast: lengthen movement_time")
    activity = muscles.activity_for(forces, joints + muscles.damping * turning)  # A.2-A.4
    return hand[["time", "trial"]].assign(**{f"a{n + 1}": a for n, a in enumerate(activity.T)})


if __name__ == "__main__":
    CortexAndMuscles.main()

"""Every reading of Redish & Touretzky 1994 against every claim about its cells."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from brianreach.analysis import Findings, Recording
from brianreach.analysis.plots.style import ORANGE, SKY, new_figure
from brianreach.analysis.readout.array_vectors import goal_and_load_axes, trial_vectors
from brianreach.analysis.reporting.claims import FAILS, PAPER, US, Claim
from brianreach.models.redish1994 import PRESETS, VectorArithmetic
from brianreach.protocols._shared import redish1994 as measure
from brianreach.protocols._shared import redish1994_claims as claims
from brianreach.protocols._shared import redish1994_figures as figures
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.vectors import LoadedReach

#: Short names for the claims, in the order in which `judged` makes them: in the table,
#: and in the figure.
TOPICS = {
    "error under 0.075": "mean error under 7.5%",
    "share of a step in 50 ms": "share of a change made in 50 ms",
    "r of baseline with gain (Fig. 3)": "correlation of baseline and gain",
    "axes near eq. 8's (deg)": "axes from spikes and connections (deg)",
    "motor's axes at 180 deg (Fig. 4)": "goal-to-load angle in motor cortex (deg)",
    "area 5's axes uniform (Fig. 5)": "axes unrelated in area 5",
    "1:1 in motor": "goal over load in motor cortex near 1",
    "2.4:1 in area 5": "goal over load in area 5 near 2.4",
}
_LATENCY, _FIG_3, _EQ_8 = 1, 2, 3
CLASSES = ("directional", "muscle-like", "other")
#: Opposite goals, or loads, must differ by this many spikes/s: four times the error of counting.
_RESPONSE = 2.0


@dataclass(frozen=True, kw_only=True)
class ArrayPresets(Protocol):
    """The model's four presets side by side: does any one give all of the paper's results?"""

    paper, place = measure.PAPER, 4

    def setup(self) -> tuple[VectorArithmetic, LoadedReach]:
        return VectorArithmetic(preset="varied"), LoadedReach()

    def analyse(self, recording: Recording, run: Run) -> Findings:
        findings = Findings("Four presets, side by side (Redish & Touretzky 1994)", self.paper)
        tables, classes = [], {}
        for preset in PRESETS:
            model = run.model if preset == run.model.preset else run.model.replace(preset=preset)
            reaches = recording if model is run.model else run.simulate(model)
            rates = measure.steady_rates(reaches)
            own = judged(reaches, rates, run, model)
            findings.claims += published(own.claims, reaches, model)
            classes[preset] = model, one_joint_classes(reaches, rates)
            table = own.claims_table()
            tables.append(table.assign(preset=preset, topic=list(TOPICS)))
            failed = tables[-1]["topic"][table["verdict"] == FAILS].map(TOPICS).tolist()
            met = findings.summary[f"{preset}_claims_met"] = len(table) - len(failed)
            findings.add_claim(
                "section 6",
                f"the {preset} preset gives all of the results at once",
                reported="all from Table 1's parameters",
                measured=f"{met} of {len(table)}" + f"; fails: {', '.join(failed)}" * bool(failed),
                accepted="every claim of loaded-reach that is measured from spikes",
                holds=not failed,
                corrected=claims.correction(model),
                claimed_by=US,
            )
        shown = ["preset", "topic", "claim", "reported", "measured", "accepted", "limit", "verdict"]
        shown.append("measured_text")
        table = findings.tables["presets"] = pd.concat(tables, ignore_index=True)[shown]
        findings.add_figure(
            "presets", grid(table), "What each preset's spikes give, and the verdict."
        )
        lead(
            findings,
            f"Of {len(TOPICS)} results in the paper, "
            + ", ".join(f"the {name} preset gives {{}}" for name in PRESETS)
            + ".",
            *((f"results given by {p}", findings.summary[f"{p}_claims_met"], "") for p in PRESETS),
        )
        ask(
            findings,
            "Does one set of parameters give every result?",
            "The paper says that Table 1 does. It can be read in several ways, so each reading is "
            "judged by the same rules, on one network each.",
        )
        add_one_joint(findings, classes)
        return findings


def judged(
    recording: Recording, rates: pd.DataFrame, run: Run, model: VectorArithmetic
) -> Findings:
    """The claims that one model's spikes decide."""
    resting = measure.resting_rates(run, measure.REST, model)
    axes, own = goal_and_load_axes(recording, rates), Findings("", measure.PAPER)
    error = measure.mean_error(measure.arithmetic(recording, rates, resting))
    claims.judge_accuracy(own, "subtraction" if model.subtract_load else "addition", error)
    claims.judge_latency(own, measure.step_response(recording, "motor", np.array([0, 0.05]))[0])
    claims.judge_cells(own, axes, recording.units, model)
    claims.judge_axes(own, axes, "from spikes", claims.SPIKES)
    return own


def published(
    from_spikes: list[Claim], recording: Recording, model: VectorArithmetic
) -> list[Claim]:
    """The verdicts on the paper itself, if this model meets the conditions that it states."""
    if model.preset == "varied":  # section 5 draws baselines and gains for every population
        return [replace(from_spikes[_FIG_3], claimed_by=PAPER)]
    if model.preset != "printed":
        return []
    own = Findings("", measure.PAPER, claims=[from_spikes[_LATENCY], from_spikes[_EQ_8]])
    claims.judge_axes(own, recording.units, "from connections", claims.correction(model, False))
    as_printed = [replace(c, claim=f"as printed, {c.claim}", claimed_by=PAPER) for c in own.claims]
    return [*as_printed, from_spikes[_FIG_3]]


def one_joint_classes(
    recording: Recording, rates: pd.DataFrame, population: str = "motor"
) -> pd.Series:
    """Section 7.1's classes, as shares of the cells that tell flexion from extension.

    A joint is a line on which both the goal and the load lie. Four such lines are pooled.
    """
    goal, load = trial_vectors(recording, "goal"), trial_vectors(recording, "load")
    firing = rates[measure.units_of(recording.units, population)["unit"]].to_numpy()
    opposed = []
    for line in np.exp(1j * np.radians([0, 45, 90, 135])):
        along = np.array([goal, load]) / line
        on_line = (np.abs(along.imag) < 1e-6).all(axis=0)
        to_goal, to_load = (
            firing[on_line & (sign > 0)].mean(axis=0) - firing[on_line & (sign < 0)].mean(axis=0)
            for sign in along.real
        )
        opposed.append((-to_load * np.sign(to_goal))[np.abs(to_goal) > _RESPONSE])
    pooled = pd.Series(np.concatenate(opposed))
    members = pooled.abs() <= _RESPONSE, pooled > _RESPONSE, pooled < -_RESPONSE
    return pd.Series([member.mean() for member in members], index=CLASSES)


def add_one_joint(
    findings: Findings, classes: dict[str, tuple[VectorArithmetic, pd.Series]]
) -> None:
    """Judge and draw each preset's `one_joint_classes`."""
    # The paper says only that one rule of connection could give all three. That takes a broad
    # spread of axes, for which section 6.1 names a high sigma and a low kappa.
    for preset, by in (("sparse", PAPER), ("printed", US)):
        model, shares = classes[preset]
        findings.add_claim(
            "section 7.1",
            f"with one joint, motor cortex has all three classes of cell in the {preset} preset",
            reported="the same connections could give them all; no parameters are named",
            measured="; ".join(f"{name} {share:.1%}" for name, share in shares.items()),
            accepted="each is over 1% of the cells that respond to direction",
            holds=(shares > 0.01).all(),
            corrected=claims.correction(model),
            by_chance=bool(0.005 < shares.min() < 0.02),
            claimed_by=by,
        )
    table = pd.DataFrame({preset: shares for preset, (_, shares) in classes.items()}).T
    findings.tables["one_joint"] = table.reset_index(names="preset")
    caption = "The classes of motor cortex's cells, when goal and load lie on one line."
    findings.add_figure("one_joint", partial(figures.one_joint, table), caption)
    ask(
        findings,
        "What would an experiment on one joint find?",
        "A directional cell ignores the load, a muscle-like one fires more when the load opposes "
        "its preferred movement, and the other class fires more when the load assists it.",
    )


def grid(table: pd.DataFrame) -> Figure:
    """A cell for each preset and claim."""
    figure, axis = new_figure(panel=(11.5, 4.8))
    for row in table.itertuples():
        x, y, fails = PRESETS.index(row.preset), list(TOPICS).index(row.topic), row.verdict == FAILS
        axis.barh(y, 0.97, 0.92, x - 0.485, color=ORANGE if fails else SKY, alpha=0.55)
        words = f"{row.measured_text or row.measured}\n{'fails' if fails else 'holds'}"
        axis.text(x, y, words, ha="center", va="center", weight="bold" if fails else None)
    axis.set_xticks(range(len(PRESETS)), PRESETS)
    axis.set_yticks(range(len(TOPICS)), TOPICS.values())
    axis.set(xlim=(-0.5, len(PRESETS) - 0.5), ylim=(len(TOPICS) - 0.5, -0.5))
    axis.tick_params(length=0, labeltop=True, labelbottom=False)
    axis.spines[:].set_visible(False)
    return figure


if __name__ == "__main__":
    ArrayPresets.main()

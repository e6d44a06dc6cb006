"""What the two protocols of adaptation share: their flags, and the measures of their claims."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from brianreach import analysis
from brianreach.analysis import Findings, Recording
from brianreach.analysis.plots.learning import transfer_curve
from brianreach.models.spiking_cortex import SpikingCortex
from brianreach.parameters import parameter
from brianreach.protocols._shared.spiking_cortex import require
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.session import Block, Session

#: Enough cells for a mean turn, and few enough for a long session to be analysed quickly.
RECORDED_CELLS = 150
#: Seconds. Sessions are long, and learning does not need the usual tenth of a millisecond.
STEP = 2.5e-4
TRAINED_DEG = 90.0


@dataclass(frozen=True, kw_only=True)
class Adaptation(Protocol):
    """A session in which the loop learns. The lifelike form is set beside the regular one."""

    model: str = parameter(
        "cortex",
        "whether the loop that learns has regular cells (cortex) or lifelike ones",
        choices=("cortex", "lifelike"),
    )

    def learner(self, **settings: Any) -> SpikingCortex:
        """The loop, with these settings."""
        preset = "lifelike" if self.model == "lifelike" else "regular"
        return SpikingCortex(preset=preset, step=STEP, recorded_cells=RECORDED_CELLS, **settings)

    @abstractmethod
    def judge(self, recording: Recording, run: Run) -> Findings:
        """Analyse the learning, and test the claims.

        Parameters
        ----------
        recording, run
            As for `analyse`.
        """

    def analyse(self, recording: Recording, run: Run) -> Findings:
        findings = self.judge(recording, run)
        if run.model.parts:
            regular = replace(run, model=run.model.replace(preset="regular"))
            compare_with_regular(findings, self.judge(regular.simulate(), regular))
        return findings


def errors_less_baseline(recording: Recording, measure: str) -> pd.DataFrame:
    """``trial, phase, error``: a column of `trial_errors`, less its mean in baseline there."""
    table = analysis.trial_errors(recording)
    usual = table[table["phase"] == "baseline"].groupby("direction_deg")[measure].mean()
    return table.assign(error=table[measure] - table["direction_deg"].map(usual))


def in_phase(errors: pd.DataFrame, phase: str) -> pd.DataFrame:
    """The rows of one phase, in order."""
    return errors[errors["phase"] == phase]


def transfer_session(
    run: Run, training: Block, angles: tuple[float, ...], repeats: int
) -> Recording:
    """Train one target alone, and probe to both sides of it, before and after."""
    targets = tuple(
        dict.fromkeys((TRAINED_DEG + side * a) % 360 for a in (0, *angles) for side in (1, -1))
    )
    probes = Block(trials=repeats * len(targets), targets=targets, learning=False, vision=False)
    blocks = (probes, training.replace(targets=(TRAINED_DEG,)), probes.replace(phase="probe"))
    return run.simulate(
        run.model.replace(recorded=()), Session(blocks=blocks, reach=run.task.reach)
    )


def add_transfer(
    findings: Findings, recording: Recording, limits: dict[float, tuple[Any, Any]], source: str
) -> None:
    """Show the transfer, and claim that its mean over both sides is within each angle's limits."""
    table = findings.tables["transfer"] = analysis.transfer(recording)
    shares = table.groupby(table["angle_deg"].abs())["share"].mean()
    for angle, (low, high) in limits.items():
        share = findings.summary[f"transfer_{angle:g}_deg"] = shares.get(angle, np.nan)
        require(
            findings,
            f"share of the learning that transfers {angle:g}° away (the mean of both sides)",
            share,
            low,
            high,
            source,
        )
    # The main session has no untrained direction, but this one has.
    findings.notes = [note for note in findings.notes if not note.startswith("Skipped transfer")]
    caption = (
        "In a further session one target was trained, and the others were tested without "
        "learning. Bars are 95% confidence intervals."
    )
    findings.add_figure("transfer", transfer_curve(table), caption)
    findings.add_section(
        "Does learning transfer to other directions?",
        "Only to near ones, as in people. That is built in, by narrowly tuned cells.",
        figures=["transfer"],
        tables=["transfer"],
    )


def compare_with_regular(findings: Findings, regular: Findings) -> None:
    """Say what the lifelike cells change, claim by claim."""
    ours, theirs = (each.claims_table().set_index("claim") for each in (findings, regular))
    table = pd.DataFrame(
        {"lifelike": ours["measured"], "regular": theirs["measured"], "accepted": ours["accepted"]}
    )
    findings.tables["beside_regular_cells"] = table.reset_index()
    differing = ours.index[ours["verdict"] != theirs["verdict"]]
    verdicts = (
        f"Verdicts differ on: {'; '.join(differing)}."
        if len(differing)
        else "Every verdict is the same."
    )
    spreads = [each.summary["baseline_sd"] for each in (findings, regular)]
    wider = spreads[0] / spreads[1]
    text = f"With lifelike cells, baseline errors scatter {wider:.1f} times as much. {verdicts}"
    findings.headline.append(text)
    findings.add_section("What do lifelike cells change?", text, tables=["beside_regular_cells"])

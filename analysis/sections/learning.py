"""The sections on learning: paths, the curve, washout, transfer and the turn of tuning."""

from typing import Unpack

import numpy as np
import pandas as pd

from brianreach.analysis.firing.event_windows import Window, epoch
from brianreach.analysis.in_words import epoch_in_words
from brianreach.analysis.learning.curves import LearningCurve, fitted_curve
from brianreach.analysis.learning.effects import stage_errors, transfer_by_angle
from brianreach.analysis.learning.errors import CURSOR, HAND
from brianreach.analysis.learning.session import LearningSession
from brianreach.analysis.learning.tuning import mean_turns, tuning_between_blocks
from brianreach.analysis.plots import learning as plots
from brianreach.analysis.prepared import Names, prepare
from brianreach.analysis.recording import Recording
from brianreach.analysis.reporting.findings import Findings
from brianreach.analysis.reporting.wording import rounded
from brianreach.analysis.trials.phases import Naming
from brianreach.errors import DataError


def learning_findings(
    recording: Recording,
    align: str | None = None,
    window: Window | None = None,
    *,
    measure: str | None = None,
    trials: int | None = None,
    population: Names = None,
    **names: Unpack[Naming],
) -> Findings:
    """Report on motor adaptation: learning curves, after-effects, transfer, and turns of tuning.

    Parameters
    ----------
    recording
        A session whose trials have a column ``phase``, such as baseline, training and washout.
    align, window, population
        As for `tuning_between_blocks`.
    measure, trials, **names
        As for `after_effects`.

    Returns
    -------
    Findings
        Every analysis of learning that the recording allows, with a note on each that it does not.
    """
    session = LearningSession(prepare(recording, population=population), measure, **names)
    findings = Findings("Learning", summary={"learning_measure": session.measure})
    if session.guessed:
        findings.warnings.append(
            f"From their order alone, phases were taken to be: {', '.join(session.guessed)}. "
            "If that is wrong, name them in learning_findings."
        )
    if len(left := session.table["phase"].iloc[session.of("other")]):
        findings.warnings.append(
            "Learning is measured over one exposure and its washout, which leaves out "
            f"{len(left)} trials ({', '.join(left.map(str).unique()[:8])})."
        )
    if not session.reference.any():
        findings.warnings.append("There is no baseline, so errors include any natural curvature.")
    _stages(findings, session, trials)
    _curves(findings, session)
    try:
        _transfer(findings, session)
    except DataError as error:
        findings.notes.append(f"Skipped transfer: {error}.")
    if len(session.prepared.units):
        try:
            _turns(findings, session, align, window)
        except DataError as error:
            findings.notes.append(f"Skipped the turn of preferred directions: {error}.")
    return findings


def _stages(findings: Findings, session: LearningSession, trials: int | None) -> None:
    name, unit, scale = plots.SHOWN[session.measure]
    table = stage_errors(session, trials)
    findings.tables["after_effects"] = table.reset_index()
    parts = []
    for stage, error in table["error"].items():
        findings.summary[f"{stage}_error"] = error
        if np.isnan(error):
            findings.unmeasured[f"{stage}_error"] = "no movement was found in those trials"
            continue
        where = f"{'on' if stage == 'catch' else 'in'} {plots.STAGE_NAMES[stage]}"
        parts.append(f"{rounded(scale * error, unit)} {where}")
        if stage != "late_washout":
            findings.add_number(f"error {where}", scale * error, unit)
    findings.headline.append(f"The {name} is {', '.join(parts)}.")
    whose = "cursor" if session.measure == CURSOR else "hand"
    findings.add_figure(
        "learning_paths",
        plots.paths_by_stage(session, trials),
        f"Paths of the {whose} from their start; dotted lines point to the targets.",
    )
    text = (
        "Errors are taken at peak speed, anticlockwise positive, minus the baseline's. An error of "
        "the opposite sign once the perturbation is gone shows that it was being predicted."
    )
    if session.measure == HAND:
        text = (
            "The cursor was not recorded, so learning shows as the hand leaving the target's line."
        )
    findings.add_section(
        "How do the paths change?", text, figures=["learning_paths"], tables=["after_effects"]
    )


def _curves(findings: Findings, session: LearningSession) -> None:
    curves = {"learning": fitted_curve(session, "training")}
    if len(session.of("washout")):
        curves["washout"] = fitted_curve(session, "washout")
    for name, curve in curves.items():
        keys = [f"{name}_rate{end}" for end in ("", "_low", "_high")]
        values = [curve.rate, *curve.interval]
        for key, value in zip(keys, values, strict=True):
            findings.summary[key] = value if np.isfinite(value) else np.nan
            if not np.isfinite(value):
                findings.unmeasured[key] = curve.reason or "the trials set no upper limit"
    sentences = [_pace(name, curve) for name, curve in curves.items()]
    findings.headline.append(sentences[0])
    if not curves["learning"].reason:
        findings.add_number("time constant of learning", curves["learning"].time_constant, "trials")
    findings.tables["trial_errors"] = session.table.reset_index(drop=True)
    findings.add_figure(
        "learning_curve",
        plots.errors_by_trial(session, curves.values()),
        "Each trial's error at peak speed, minus the baseline's in the same direction.",
    )
    findings.add_section(
        "How fast is it learnt, and unlearnt?",
        " ".join(sentences),
        figures=["learning_curve"],
        tables=["trial_errors"],
    )


def _pace(name: str, curve: LearningCurve) -> str:
    if curve.reason:
        return f"No rate of {name} can be given: {curve.reason}."
    low, high = curve.interval
    longest = f"to {rounded(1 / low)}" if low else "or more"
    return (
        f"{name.capitalize()} has a time constant of {rounded(curve.time_constant)} trials "
        f"(95% interval {rounded(1 / high)} {longest})."
    )


def _transfer(findings: Findings, session: LearningSession) -> None:
    table = findings.tables["transfer"] = transfer_by_angle(session)
    shares = table.groupby(table["angle_deg"].abs())["share"].mean().drop(0, errors="ignore")
    parts = [f"{share:.0%} at {angle:g} deg" for angle, share in shares.dropna().items()]
    text = (
        f"Averaged over both sides, the share of the learning that transfers is {', '.join(parts)}."
    )
    findings.add_figure(
        "transfer", plots.transfer_curve(table), "Bars are 95% intervals, where trials repeat."
    )
    findings.add_section(
        "Does it transfer to other directions?",
        text if parts else "Nothing was learnt in the trained direction, so nothing can transfer.",
        figures=["transfer"],
        tables=["transfer"],
    )


def _turns(
    findings: Findings, session: LearningSession, align: str | None, window: Window | None
) -> None:
    labels = session.table["trial"].to_numpy()
    baseline, tables = labels[session.reference], {}
    for stage, role in (("late", "training"), ("late_washout", "washout")):
        if len(indices := session.of(role)):
            later = labels[indices[len(indices) // 2 :]]
            try:
                tables[stage] = tuning_between_blocks(
                    session.prepared, baseline, later, align, window
                )
            except DataError:
                if not tables:
                    raise
    if tables["late"]["turn_deg"].isna().all():
        raise DataError("no unit is tuned both at baseline and late in training")
    turns = pd.concat(tables, names=["stage"]).reset_index("stage").reset_index(drop=True)
    means = pd.concat(
        {stage: mean_turns(table) for stage, table in tables.items()}, names=["stage"]
    )
    findings.tables["mean_turns"] = means.reset_index("stage").reset_index(drop=True)
    findings.tables["tuning_turns"] = turns
    parts = [
        f"{row.turn_deg:.0f} deg in {row.population} ({row.units} tuned units)"
        for row in means.loc["late"].head(8).itertuples()
    ]
    findings.add_figure(
        "tuning_turns",
        plots.turn_histograms(turns),
        "Units tuned in both blocks. Late means the second half of a phase; rates are "
        f"{epoch_in_words(epoch(session.prepared, align, window).text)}.",
    )
    findings.add_section(
        "Do preferred directions turn?",
        f"From baseline to late training they turn anticlockwise by {', '.join(parts)}.",
        figures=["tuning_turns"],
        tables=["mean_turns", "tuning_turns"],
    )

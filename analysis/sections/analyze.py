"""`analyze`: all of Moran & Schwartz 1999 that a recording allows, as one report."""

import pandas as pd

from brianreach.analysis.firing.event_windows import Window, signals_as_units
from brianreach.analysis.firing.lagged_bins import LAGS, lag_grid
from brianreach.analysis.paper_values import MEASURES, PAPER
from brianreach.analysis.populations import OUTPUT_POPULATION as OUTPUT_POPULATION
from brianreach.analysis.populations import choose_population
from brianreach.analysis.prepared import Prepared, prepare
from brianreach.analysis.recording import Recording
from brianreach.analysis.reporting.findings import Findings
from brianreach.analysis.sections import left_out, stages
from brianreach.analysis.sections.learning import learning_findings
from brianreach.analysis.stats.resampling import checked_resamples
from brianreach.analysis.trials.phases import phase_column
from brianreach.errors import DataError


def analyze(
    recording: Recording,
    align: str | None = None,
    window: Window | None = None,
    *,
    population: str | None = None,
    direction: str = "direction_deg",
    lags: Window = LAGS,
    resamples: int | None = None,
    seed: int = 0,
) -> Findings:
    """Run every analysis that the recording allows, and say why the others were skipped.

    Parameters
    ----------
    align, window, direction
        As for `cosine_tuning`.
    population
        The one to analyse, or ``"all"``. Left out, it is ``motor`` if there is one, and otherwise
        all units. The table ``tuning`` has every unit in any case.
    lags
        The range of lags to search, in seconds.
    resamples
        For the bootstrap intervals. Left out it is 200, except that each unit's lag gets an
        interval only in a population of up to 300 units.

    Returns
    -------
    Findings
        ``analysis.report.write_results(folder, findings)`` writes them out.
    """
    lag_grid(lags)
    checked_resamples(resamples or 0)
    everything = prepare(recording)
    recording = everything.recording
    align = align and recording.column_named("trials", align)
    direction = recording.column_named("trials", direction)
    learning = _learning(everything, align, window)
    signals = set(recording.signals) - {"time", "trial", "cursor_x", "cursor_y"}
    if learning.tables and recording.units.empty and not signals:
        learning.notes += _about(everything, "")
        learning.warnings[:0] = _read(everything, "warnings")
        return learning
    if recording.units.empty and len(recording.signals):
        everything = prepare(signals_as_units(recording))
    chosen, name = choose_population(everything.recording, population)
    session = everything if chosen is everything.recording else Prepared(chosen, everything)
    left_out.check_choices(session, align, window, direction)

    findings = Findings("Speed and direction in the activity" + f" of {name}" * bool(name), PAPER)
    findings.summary = {"units": len(chosen.units), "trials": len(chosen.trials)}
    findings.notes += _about(everything, name)
    findings.warnings += _read(everything, "warnings")
    left_out.count(findings, session, align, window, direction)
    work = stages.Work(
        findings, session, everything, align, window, direction, lags, resamples, seed
    )
    stages.work_ahead(work)
    skipped: dict[str, list[str]] = {}
    for label, stage in stages.STAGES.items():
        try:
            stage(work)
        except DataError as error:
            skipped.setdefault(str(error), []).append(label)
    findings.include(learning)
    if not findings.tables:
        raise DataError(f"there is nothing to analyse: {next(iter(skipped))}")
    findings.notes += [f"Skipped {', '.join(names)}: {why}." for why, names in skipped.items()]
    if rows := [
        (measure.label, work.measured[key], measure.paper, measure.source)
        for key, measure in MEASURES.items()
        if key in work.measured
    ]:
        table = pd.DataFrame(rows, columns=["measure", "this recording", PAPER, "source"])
        findings.tables = {"beside_the_paper": table} | findings.tables
    return findings


def _learning(session: Prepared, align: str | None, window: Window | None) -> Findings:
    if phase_column(session.trials) is None:
        return Findings("Learning")
    try:
        return learning_findings(session, align, window)
    except DataError as error:
        return Findings("Learning", notes=[f"Skipped learning: {error}."])


def _read(session: Prepared, key: str) -> list[str]:
    """The notes or the warnings of the reader."""
    said = session.metadata.get(key)
    return [str(sentence) for sentence in said] if isinstance(said, list) else []


def _about(everything: Prepared, name: str) -> list[str]:
    notes = [
        note for note in _read(everything, "notes") if note not in _read(everything, "warnings")
    ]
    if name:
        notes.append(
            f"The tuning table has every unit. The rest is of the population {name}; "
            "`analyze --population` chooses another."
        )
    if everything.found_reaches:
        notes.append("The recording has no trials, so reaches were found from the hand's path.")
    if (hand := everything.hand) and hand.gaps:
        notes.append(f"Gaps in the hand's path, whose movements are left out: {hand.gaps}.")
    if hand and hand.jumps and not any(note.startswith("Jumps") for note in notes):
        notes.append(f"Jumps in the hand's path, which do not count as movement: {hand.jumps}.")
    return notes

"""`analyze`: all of Moran & Schwartz 1999 that a recording allows, as one report."""

import pandas as pd
from threadpoolctl import threadpool_limits

from brianreach.analysis.checks.all_checks import doubts
from brianreach.analysis.firing.event_windows import Window, signals_as_units
from brianreach.analysis.firing.lagged_bins import LAGS, lag_grid
from brianreach.analysis.movement.reaches import aimed, find_reaches
from brianreach.analysis.paper_values import IN_WORDS, MEASURES, PAPER
from brianreach.analysis.populations import OUTPUT_POPULATION as OUTPUT_POPULATION
from brianreach.analysis.populations import chosen_session
from brianreach.analysis.prepared import Names, Prepared, as_names, prepare
from brianreach.analysis.recording import NO_TRIAL, Recording
from brianreach.analysis.reporting.findings import Findings
from brianreach.analysis.reporting.wording import showing
from brianreach.analysis.sections import left_out, side_by_side_report, stages
from brianreach.analysis.sections.learning import learning_findings
from brianreach.analysis.stats.resampling import checked_resamples
from brianreach.analysis.trials.phases import phase_column
from brianreach.errors import DataError

#: A trial with this many movements is no reach out and back, even with a correction.
_MANY_REACHES = 3.5


def analyze(
    recording: Recording,
    align: str | None = None,
    window: Window | None = None,
    *,
    population: Names = None,
    condition: Names = None,
    direction: str = "direction_deg",
    lags: Window = LAGS,
    resamples: int | None = None,
    seed: int = 0,
) -> Findings:
    """Run every analysis that the recording allows, and say why the others were skipped.

    They are tuning curves, population vectors, leads and lags, variability, population dynamics
    and learning. This is what ``brianreach analyze`` does.

    Parameters
    ----------
    recording
        A simulation or an experiment.
    align, window, direction
        As for `cosine_tuning`.
    population
        The one to analyse, or ``"all"``. Left out, it is ``motor`` if there is one, and otherwise
        all units. The table ``tuning`` has every unit in any case. Several populations, or muscles,
        are also set `side_by_side` if it is ``"all"``, or is left out for a real recording.
    condition
        As for `prepare`.
    lags
        The range of lags to search, in seconds.
    resamples, seed
        For the bootstrap intervals. Left out it is 200, except that each unit's lag gets an
        interval only in a population of up to 300 units.

    Returns
    -------
    Findings
        Its numbers, tables and figures. `write_results` writes them out as a report.
    """
    lag_grid(lags)
    checked_resamples(resamples or 0)
    doubted = doubts(everything := prepare(recording, condition=condition))
    everything, recut = _with_every_reach(everything)
    recording = everything.recording
    align = align and recording.column_named("trials", align)
    direction = recording.column_named("trials", direction)
    learning = _learning(everything, align, window)
    signals = set(recording.signals) - {"time", "trial", "cursor_x", "cursor_y"}
    if learning.tables and recording.units.empty and not signals:
        learning.notes += _about(everything, "")
        learning.warnings[:0] = doubted
        return learning
    if recording.units.empty and len(recording.signals):
        everything = Prepared(signals_as_units(everything.given), everything)
    session = chosen_session(everything, population)
    name = ", ".join(map(str, session.populations)) * (session is not everything)
    left_out.check_choices(session, align, window, direction)

    title = "Speed and direction in the activity" + f" of {name}" * bool(name)
    findings = Findings(title if len(session.units) else "The hand's movements", PAPER)
    findings.fitted = str(recording.metadata.get("fitted", ""))
    findings.summary = {"units": len(session.units), "trials": len(session.trials)}
    findings.notes += _about(everything, name) + recut
    findings.warnings += doubted
    left_out.count(findings, session, align, window, direction)
    work = stages.Work(
        findings, session, everything, align, window, direction, lags, resamples, seed
    )
    if work.scattered and len(session.units):
        findings.warnings.append(
            "Analyses that need repeated trials are left out, and tuning is by sector of "
            f"direction, because {session.conditions.reason}."
        )
    skipped: dict[str, list[str]] = {}
    chosen = dict(stages.STAGES)
    if as_names(population) == ("all",) or (population is None and not recording.simulated):
        chosen["populations side by side"] = side_by_side_report.stage
    with threadpool_limits(1, user_api="blas"):  # whose threads would spin against the stages' own
        for label, stage in chosen.items():
            try:
                stage(work)
            except DataError as error:
                skipped.setdefault(str(error), []).append(label)
    findings.include(learning)
    if not findings.tables:
        raise DataError(f"there is nothing to analyse: {next(iter(skipped))}")
    findings.notes += [f"Skipped {', '.join(names)}: {why}." for why, names in skipped.items()]
    if rows := [
        (measure.label, work.measured[key], measure.paper, measure.source, IN_WORDS[key])
        for key, measure in MEASURES.items()
        if key in work.measured
    ]:
        table = pd.DataFrame(rows, columns=["measure", "this recording", PAPER, "source", "what"])
        table = showing(table, "what", "this recording", PAPER, "source")
        findings.tables = {"beside_the_paper": table} | findings.tables
        text = f"These are the measures that {PAPER} gives too, with their place in that paper."
        findings.add_section(
            "How does it compare with the paper?", text, tables=["beside_the_paper"]
        )
    return findings


def _with_every_reach(session: Prepared) -> tuple[Prepared, list[str]]:
    """A trial for each reach, where trials without targets hold many each; and a note on that."""
    trials = session.given.trials
    if session.hand is None or trials.empty or aimed(trials) or session.condition:
        return session, []
    reaches = find_reaches(session)
    owners = session.trial_at(reaches["move_onset"].to_numpy())
    reaches, owners = reaches[owners != NO_TRIAL], owners[owners != NO_TRIAL]
    if len(reaches) < _MANY_REACHES * len(trials):
        return session, []
    labels = trials.set_index("trial").drop(columns=[*reaches, "go", "target_on"], errors="ignore")
    reaches = reaches.join(labels.loc[owners].set_axis(reaches.index))
    note = f"The trials have no targets and hold {len(reaches)} reaches, so each is made a trial."
    return Prepared(session.given.replace(trials=reaches), session), [note]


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

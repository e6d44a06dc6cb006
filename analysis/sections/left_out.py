"""What `analyze` leaves out, counted; and choices of window that would leave out most trials."""

import contextlib

import numpy as np

from brianreach.analysis.encoding.cosine import cosine_tuning
from brianreach.analysis.firing.event_windows import (
    AFTER_EVENT,
    Epoch,
    Window,
    default_event,
    epoch,
    held_window,
)
from brianreach.analysis.firing.movement_bins import whole_reaches
from brianreach.analysis.movement.reaches import column
from brianreach.analysis.prepared import Prepared
from brianreach.analysis.reporting.findings import Findings
from brianreach.errors import DataError

#: Leaving out more than this share of the trials is a warning, and less a note.
_NOTABLE = 0.1
#: A window longer than this, in seconds, may hold more than one movement.
_LONGEST_REACH = 1.0
_CLEARLY_BETTER, _TUNED = 0.15, 0.5


def check_choices(
    session: Prepared, align: str | None, window: Window | None, direction: str
) -> None:
    """What the caller asked for by name is refused if it is wrong, and not merely skipped."""
    if direction != "direction_deg":
        session.numbers(direction)
    if align is None and window is None:
        return
    measured, trials = epoch(session, align, window), session.required_trials
    event = align or default_event(session)
    times, starts, stops = session.numbers(event), column(trials, "start"), column(trials, "stop")
    slack = np.median(stops - starts)
    if ((times < starts - slack) | (times > stops + slack)).sum() > np.isfinite(times).sum() / 2:
        raise DataError(
            f"{event} is not a time within its trial: put it on the trials' clock and in their "
            f"unit, as by calling it {event}_time or with --map go={event}"
        )
    held = session.activity.covered(measured.edges)[:, 0]
    if not held.any():
        raise DataError(
            f"the window {measured.text} lies outside the recorded activity in every trial: "
            "give a window in seconds that fits"
        )
    # Trials in which nothing at all was observed are not the window's fault.
    recorded = session.activity.covered(np.linspace(starts, stops, 11, axis=1)).any(axis=1)
    if held.sum() < (possible := (recorded & np.isfinite(times)).sum()) / 2:
        first, last = held_window(session, times, window or AFTER_EVENT)
        fitting = f", such as --window {first:g} {last:g}" * ([first, last] != list(window or ()))
        raise DataError(
            f"only {held.sum()} of {possible} trials hold the window {measured.text}: give one "
            f"that they hold{fitting}"
        )


def count(
    findings: Findings, session: Prepared, align: str | None, window: Window | None, direction: str
) -> None:
    """Say which trials and units are left out of which analysis, and doubt a default window."""
    if session.trials.empty or session.units.empty:
        return
    total, measured = len(session.trials), epoch(session, align, window)

    def tell(lost: int, sentence: str) -> None:
        if lost:
            (findings.warnings if lost > _NOTABLE * total else findings.notes).append(sentence)

    if measured.shortened:
        event = align or default_event(session)
        first, last = np.nanmedian(measured.edges - session.numbers(event)[:, np.newaxis], axis=0)
        findings.warnings.append(
            f"Most trials do not hold the usual window, so rates are measured {measured.text}: "
            f"give --align {event} --window {round(first, 6):g} {round(last, 6):g}, or another."
        )
    if len(session.observed):
        known = np.array([np.isfinite(own[:, 0]) for own in session.activity.each(measured.edges)])
        partly = (known.sum(axis=1) < known.any(axis=0).sum()).sum()
        findings.notes += [
            f"{partly} of {len(known)} units were not observed in every trial, and each is "
            "measured in those in which it was."
        ] * bool(partly)
    with contextlib.suppress(DataError):  # the stages say what cannot be done
        aimed = int(np.isfinite(session.directions(direction)).sum())
        tell(
            total - aimed,
            f"Left out of tuning: {total - aimed} of {total} trials, with no direction.",
        )
        if align is None and window is None and (doubt := _too_long(session, measured, direction)):
            findings.warnings.append(doubt)
        lost = aimed - len(whole_reaches(session).rows) if direction == "direction_deg" else 0
        what = "lags and the velocity regression"
        tell(lost, f"Left out of {what}: {lost} of {total} trials, with no whole movement.")


def _too_long(session: Prepared, measured: Epoch, direction: str) -> str:
    """Without the movement's end, a window that runs to the trial's may take in the way back."""
    length = np.nanmedian(np.diff(measured.edges))
    coarse = session.activity.bin_width > AFTER_EVENT[1]
    if not measured.text.endswith("to stop") or not length > _LONGEST_REACH or coarse:
        return ""
    event = default_event(session)

    def median_r2(window: Window | None) -> float:
        r2 = cosine_tuning(session, window and event, window, direction=direction)["r2"]
        return r2.median() if r2.notna().any() else 0.0

    starts = np.arange(0, min(float(length), 3) - AFTER_EVENT[1], 0.25).tolist()
    scores: list[float] = [median_r2((start, start + AFTER_EVENT[1])) for start in starts]
    whole, best = median_r2(None), scores[int(np.argmax(scores))]
    facts = session.metadata.get("reading", [])
    assumed = any(fact["what"] == "trials' stops" for fact in facts)
    if not (assumed or best > max(_TUNED, whole + _CLEARLY_BETTER)):
        return ""
    # The first window that is well tuned: a later one may be the way back, tuned the other way.
    first = starts[np.argmax(np.array(scores) >= best - 0.1)]
    fix = f"--align {event}" + f" --window {first:g} {first + AFTER_EVENT[1]:g}" * bool(first)
    return (
        f"Nothing says when movements end, so rates are measured {measured.text}, {length:.3g} s "
        f"that may take in the way back (median r² {whole:.2f}): give {fix} (median r² "
        f"{scores[starts.index(first)]:.2f}), or the --window that holds the reach."
    )

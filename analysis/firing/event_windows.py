"""Firing rates in windows and bins around the events of each trial."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from brianreach import _moved
from brianreach.analysis.movement.reaches import column
from brianreach.analysis.prepared import Names, Prepared, Source, prepare
from brianreach.analysis.recording import Recording
from brianreach.errors import DataError, ParameterError, suggest

#: Seconds around an event that stand in for reaction and movement time, where those are unknown.
AROUND_ONSET, AFTER_EVENT = (-0.2, 0.3), (0.0, 0.5)
_WINDOW_STEPS = 50

Window = tuple[float, float]


@dataclass(frozen=True)
class Epoch:
    """A (start, stop) for each trial, and the same in words.

    `shortened` says that the trials do not hold the usual window.
    """

    edges: np.ndarray
    text: str
    shortened: bool = False


def default_event(session: Prepared) -> str:
    """The first of ``move_onset, go, target_on, start`` that most trials have."""
    events = ("move_onset", "go", "target_on")
    return next((event for event in events if _usual(session.required_trials, event)), "start")


def epoch(session: Prepared, align: str | None = None, window: Window | None = None) -> Epoch:
    """The part of each trial that `window_rates` measures."""
    trials = session.required_trials
    if align is None and window is None:
        cue = next((event for event in ("go", "target_on") if _usual(trials, event)), None)
        if cue and _usual(trials, "move_end"):
            return _if_held(session, _between(trials, cue, "move_end"))
        if not _usual(trials, "move_onset"):
            return _if_held(session, _between(trials, cue or "start", "stop"))
    align = align or default_event(session)
    times = session.numbers(align)
    usual = AROUND_ONSET if align == "move_onset" else AFTER_EVENT
    first, last = checked_window(held_window(session, times, usual) if window is None else window)
    text = f"from {first:g} to {last:g} s of {align}"
    shortened = window is None and (first, last) != usual
    return Epoch(session.confined(times[:, np.newaxis] + [first, last]), text, shortened)


def _if_held(session: Prepared, usual: Epoch) -> Epoch:
    """An epoch between two events, unless most trials hold only a window around one."""
    if (
        session.recording.units.empty
        or (share := session.activity.covered(usual.edges).mean()) >= 0.5
    ):
        return usual
    other = epoch(session, default_event(session))
    better = session.activity.covered(other.edges).mean() > 2 * share
    return replace(other, shortened=True) if better else usual


def held_window(session: Prepared, events: np.ndarray, window: Window) -> Window:
    """`window`, or where most trials do not hold it, the part of it that they do.

    That is the part which all trials hold, unless a few very short ones would halve it.
    """
    rows = np.isfinite(events)

    def recorded(offsets: np.ndarray | Window) -> np.ndarray:
        return session.activity.covered(session.confined(events[rows, np.newaxis] + offsets, rows))

    if session.recording.units.empty or recorded(window).mean() >= 0.5:
        return window
    steps = np.linspace(*window, _WINDOW_STEPS + 1)
    covered = recorded(steps)
    covered = covered[covered.any(axis=1)]
    if not len(covered):
        return window
    by_all, by_most = (np.flatnonzero(covered.mean(axis=0) >= share) for share in (1, 0.9))
    held = by_all if len(by_all) >= len(by_most) / 2 else by_most
    if len(held) < _WINDOW_STEPS / 10:
        return window
    longest = max(np.split(held, np.flatnonzero(np.diff(held) > 1) + 1), key=len)
    return round(float(steps[longest[0]]), 9), round(float(steps[longest[-1] + 1]), 9)


def checked_window(window: Window, name: str = "window") -> Window:
    """Two finite times in order, or the error that says so."""
    try:
        first, last = map(float, window)
    except (TypeError, ValueError):
        first = last = np.nan
    if not -np.inf < first < last < np.inf:
        raise ParameterError(f"{name} must be two times in seconds, FROM before TO, not {window}")
    return first, last


def window_rates(
    recording: Source,
    align: str | None = None,
    window: Window | None = None,
    *,
    population: Names = None,
) -> pd.DataFrame:
    """Each unit's mean firing rate in each trial, in a window around an event.

    With neither `align` nor `window`, the window is the reaction and movement time: from ``go`` (or
    ``target_on``) to ``move_end``. If most trials lack those, it is -0.2 to 0.3 s of
    ``move_onset``. If they lack that too, it runs from the cue, or ``start``, to ``stop``. A
    default window that was not recorded in most trials is shortened until it was.

    Parameters
    ----------
    recording
        It needs neural activity. If it has no trials, its reaches are found from the hand's path.
    align
        The event: a column of the trials that holds times, such as ``"go"``. With `window` alone,
        it is the first of ``move_onset, go, target_on, start`` that most trials have.
    window
        The (start, stop) in seconds from the event, including start but not stop. With `align`
        alone, it is -0.2 to 0.3 s of ``move_onset``, or 0 to 0.5 s of any other event.
    population
        The population, or populations, to analyse. Left out, all units are used.

    Returns
    -------
    DataFrame
        Rates in spikes/s, with a row for each trial and a column for each unit. A rate is NaN if
        the trial lacks the event, the unit was not observed in all of the window, or the window
        reaches out of a simulated trial.

    Examples
    --------
    >>> recording = Recording(
    ...     trials=pd.DataFrame({"start": [0.0, 1.0], "stop": [1.0, 2.0]}),
    ...     spikes=pd.DataFrame({"unit": "a", "time": [0.1, 0.2, 1.0, 1.5]}),
    ... )
    >>> window_rates(recording, align="start", window=(0, 0.5))["a"].tolist()
    [4.0, 2.0]
    """
    session = prepare(recording, population=population)
    rates = session.activity.rates(epoch(session, align, window).edges)[:, 0]
    index = pd.Index(session.required_trials["trial"], name="trial")
    return pd.DataFrame(rates, index=index, columns=session.activity.units)


def signals_as_units(recording: Recording, names: Iterable[str] | None = None) -> Recording:
    """Treat continuous signals, such as EMG, as units, so that the analyses of firing take them.

    Parameters
    ----------
    recording
        It needs a table of signals.
    names
        The columns of that table to use. Left out, all numeric signals are used.

    Returns
    -------
    Recording
        A recording whose units are the signals, in the population ``signals``, with the neurons
        left out. Wherever an analysis would give spikes/s, it then gives the signal's own unit.
    """
    signals = recording.signals.set_index("time").drop(columns="trial").select_dtypes("number")
    chosen = list(
        signals.columns if names is None else [names] if isinstance(names, str) else names
    )
    for name in chosen:
        if name not in signals:
            raise DataError(f"no signal {name!r}: {suggest(name, map(str, signals.columns))}")
    if not chosen or signals.empty:
        raise DataError("the recording has no continuous signals")
    units = pd.DataFrame({"unit": chosen, "population": "signals"})
    empty = pd.DataFrame()
    metadata: dict[str, object] = recording.metadata | {"pauses": []}  # a muscle may well rest
    return recording.replace(
        units=units, spikes=empty, rates=signals[chosen], observed=empty, metadata=metadata
    )


def _usual(trials: pd.DataFrame, event: str) -> bool:
    return bool(np.isfinite(column(trials, event)).mean() >= 0.5)


def _between(trials: pd.DataFrame, first: str, last: str) -> Epoch:
    edges = np.column_stack([column(trials, first), column(trials, last)])
    return Epoch(edges, f"from {first} to {last}")


__getattr__ = _moved.forwarding(__name__)

"""Streams that are not on one clock, and clocks that were reset or rounded."""

import itertools
from collections.abc import Container, Iterator

import numpy as np
import pandas as pd

from brianreach.analysis.checks.problem import Problem, listing
from brianreach.analysis.from_numbers import EVENTS
from brianreach.analysis.movement.reaches import column
from brianreach.analysis.observation import SLACK
from brianreach.analysis.recording import Recording

OF_HAND = "clocks of the kinematics and the trials"
#: Seconds by which streams may start and end apart, and the coarsest step that times may have.
_LEEWAY, _COARSEST = 1.0, 0.0015
_FEWEST_SPIKES, _BUSIEST, _SHORTEST_RESET = 100, 5, 0.2


def apart(
    recording: Recording, whole: bool = False, told: Container[str] = ()
) -> Iterator[Problem]:
    """Streams of which one starts and ends later than the other, or lasts twice as long.

    Unless the recording is known to be `whole`, its trials or spikes may be a few chosen from all.
    The user has `told` how some streams are timed, which makes a doubt about those less grave.
    """
    trials, spikes = recording.trials, recording.spikes["time"]
    clocks = {
        "spikes": spikes if whole or len(spikes) >= _FEWEST_SPIKES else (),
        "rates": recording.rates.index,
        "kinematics": recording.kinematics["time"],
        "signals": recording.signals["time"],
        "trials": pd.concat([trials["start"], trials["stop"]]),
    }
    spans = {kind: (np.min(own), np.max(own)) for kind, own in clocks.items() if len(own) > 1}
    for (one, (a, b)), (other, (c, d)) in itertools.combinations(spans.items(), 2):
        less, more = sorted((abs(a - c), abs(b - d)))
        shorter, longer = sorted((b - a, d - c))
        if other == "trials" and not whole:
            shorter, longer = b - a, d - c
        # An offset moves both ends alike. Otherwise a stream was just switched on and off sooner.
        offset = less > max(_LEEWAY, min(0.75 * more, 0.05 * longer)) and (a - c) * (b - d) > 0
        unlike = longer > 300 * max(shorter, 1) and one not in told and other not in told
        grave = min(b, d) < max(a, c) or unlike
        if grave or offset or longer > 2 * shorter + _LEEWAY:
            moved = one if one == "kinematics" or other == "rates" else other
            yield Problem(
                f"clocks of the {one} and the {other}",
                f"The {one} run from {a:.6g} to {b:.6g} s, and the {other} from {c:.6g} to "
                f"{d:.6g} s, so they {'are' if grave else 'may be'} on different clocks",
                "give both in seconds from the same moment",
                f"give --offset {moved}=SECONDS or --time-unit {moved}=UNIT",
                grave=grave,
            )


def events(recording: Recording) -> Iterator[Problem]:
    """Events outside their trials, and trials that return to a time which others have filled."""
    trials = recording.trials
    starts, stops = column(trials, "start"), column(trials, "stop")
    for event in EVENTS[2:]:
        times = column(trials, event)
        if (outside := (times < starts - SLACK) | (times > stops + SLACK)).any():
            odd = listing(trials["trial"][outside])
            yield Problem(
                f"times of {event}",
                f"{event} lies outside start and stop in trials {odd}",
                "give it in seconds, on the trials' clock",
                f"put them on one clock, or state its unit, as with the name {event}_ms or with "
                "--time-unit trials=bins",
                grave=outside.sum() > np.isfinite(times).sum() / 2,
            )
    order = np.argsort(starts, kind="stable")
    inside = starts[order][1:] < (starts + stops)[order][:-1] / 2
    numbers = column(trials, "trial")[order]
    if (crossed := inside & (np.abs(np.diff(numbers)) > 1)).sum() > 1:
        what = f"{crossed.sum()} trials lie on top of others, as if the clock had been reset"
        yield Problem("order of the trials", what, "put them on one clock, or keep one part")


def each_stream(recording: Recording) -> Iterator[Problem]:
    """`of_times`, for the spikes and the hand."""
    spikes = recording.spikes
    yield from of_times("spikes", spikes["time"].to_numpy(float), spikes["unit"])
    yield from of_times("kinematics", recording.kinematics["time"].to_numpy(float))


def of_times(
    kind: str,
    times: np.ndarray,
    units: pd.Series | None = None,
    per_second: float = 1,
    ordered: bool = True,
) -> Iterator[Problem]:
    """What times show of their clock, as long as they are in their first order and unit.

    `ordered` says that they should rise, in each of the `units` if they are spikes.
    """
    if len(times) < _FEWEST_SPIKES:
        return
    step = float(np.spacing(np.float32(np.abs(times).max())))
    if step > _COARSEST * per_second and (times.astype(np.float32) == times).all():
        steps = np.unique(np.diff(np.sort(times)))
        if len(steps) > 1 and steps[steps > 0][0] <= 8 * step or not steps[0]:
            yield Problem(
                f"precision of the {kind}",
                f"Single precision keeps the times of the {kind} only to "
                f"{1000 * step / per_second:.0f} ms, which blurs intervals and lags",
                "save them again from their source, in double precision",
            )
    if not ordered or (times[1:] >= times[:-1]).all():
        return
    trains = [times]
    if units is not None:
        trains = [
            times[(units == unit).to_numpy()] for unit in units.value_counts().index[:_BUSIEST]
        ]
    if (
        len(resets := [reset for train in trains if (reset := _reset(train / per_second))])
        > len(trains) / 2
    ):
        last, first = np.median(resets, axis=0)
        yield Problem(
            f"order of the {kind}",
            f"The times of the {kind} go back to {round(first)} s part of the way through, from "
            f"{last:.4g} s, so that two stretches lie on top of each other",
            "if the clock was reset, or each trial has its own, put all times on one clock",
        )


def _reset(times: np.ndarray) -> tuple[float, float] | None:
    """Where rising times fall back, if they then mingle with those before.

    Trials that are merely listed out of order fall back too, but each keeps to its own time.
    """
    back = np.diff(times) < -_SHORTEST_RESET
    if not back.any() or (np.diff(times) < 0).mean() > 0.2:
        return None
    order, at = np.argsort(times, kind="stable"), np.diff(times).argmin()
    changes = np.flatnonzero(np.diff(np.cumsum(np.append(0, back))[order]))
    if len(changes) < 20 or np.median(np.diff(changes)) > 2:
        return None
    # A unit that fires once or twice in a trial would seem to mingle in any case.
    close = np.median(np.diff(times[order])[changes]) < _SHORTEST_RESET
    return (times[at], times[at + 1]) if close else None

"""Activity that was not recorded, is counted twice, or is not of as many units as it seems."""

from collections.abc import Iterator

import numpy as np

from brianreach.analysis import observation
from brianreach.analysis.checks.problem import Problem, flag, listing
from brianreach.analysis.from_numbers import EVENTS
from brianreach.analysis.movement.reaches import column
from brianreach.analysis.recording import Recording
from brianreach.analysis.spikes.counting import Activity

UNITS_OR_TRIALS = "units or trials"
#: Seconds within which no neuron fires twice.
_TOO_SOON = np.array([0.0003, 0.0005, 0.001])
#: A unit is lost if it misses so many spikes, in this share of the recording or more.
_SPIKES_DUE, _LOST_SHARE = 300, 0.1
#: Up to this share of a population comes or goes in any real recording, as the electrodes drift.
_DRIFTING = 0.05
#: Seconds that one trial may last: any, and one that is timed from an event within it.
_ONE_TRIAL, _ONE_ALIGNED_TRIAL = 6, 30


def pauses(recording: Recording) -> Iterator[Problem]:
    """Trials, or without those a part of the hand's path, in which spikes were not recorded."""
    if not len(found := recording.pauses()):
        return
    trials, samples = recording.trials, recording.kinematics["time"].to_numpy(float)
    # A stop may only say when the next trial began, after a rest.
    moments = np.fmax.reduce([column(trials, event) for event in EVENTS if event != "stop"])
    moments = moments + 2 * observation.SLACK if len(trials) else samples
    lost = observation.holds(found, moments, moments, 0)
    if recording.units["unit"].isin(recording.observed["unit"]).all():  # it may be no news
        stated = observation.merged(recording.observed[["start", "stop"]].to_numpy(float))
        lost &= observation.holds(stated, moments, moments, 0)
    if lost.sum() <= (0 if len(trials) else _LOST_SHARE * len(samples)):
        return
    spans, (start, stop) = recording.recorded(), found[np.diff(found).argmax()]
    what = f"No unit fires from {start:.6g} to {stop:.6g} s"
    if start >= spans.max(initial=start):
        what = f"The spikes end at {round(start, 1):g} of {round(stop, 1):g} s"
    what += f", nor in {len(found) - 1} more stretches" * (len(found) > 1)
    part = f"{lost.sum()} of the {len(trials)} trials" if len(trials) else "the movements then"
    yield Problem(
        "pauses",
        f"{what}, so {part} were taken as not recorded, and have no rates there",
        "check that the activity is complete",
    )


def lost_units(recording: Recording, activity: Activity) -> Iterator[Problem]:
    """Units that begin late or end early, while others go on."""
    if len(activity.units) < 2 or not len(spans := activity.observed):
        return
    whole, lost = np.diff(spans).sum(), []
    for unit, times in zip(activity.units, activity.trains, strict=True):
        count = len(times)
        if unit in recording.rates:
            rates = recording.rates[unit]
            times, count = np.sort(rates.index[rates != 0]), rates.sum() * activity.bin_width
        if count > _SPIKES_DUE / 10 and len(times):
            active = np.ptp(observation.elapsed(times[[0, -1]], spans))
            if whole - active > max(_LOST_SHARE * whole, _SPIKES_DUE * active / count):
                lost.append(unit)
    lost = [unit for unit in lost if unit not in set(recording.observed["unit"])]
    shares = recording.units["unit"].isin(lost).groupby(recording.units["population"]).mean()
    if shares.max() > _DRIFTING:
        fix = flag("keep-units", f"unit!={','.join(map(str, lost))}")
        yield Problem(
            "lost units",
            f"Some units ({listing(lost)}) begin to fire late or stop early, and the rest of the "
            "recording counts as their silence",
            "if they were not recorded then, say so in the table observed, or leave them out",
            f"if they were not recorded then, leave them out with {fix}",
            fix,
        )


def counted_twice(recording: Recording, activity: Activity) -> Iterator[Problem]:
    """Spikes that follow another of their unit far more often, and sooner, than chance allows."""
    trains = activity.trains if len(recording.spikes) else []
    doubled, spikes, units = np.zeros(len(_TOO_SOON)), 0, 0
    for train in (train for train in trains if len(train) >= 50):
        intervals = np.diff(train)
        if (intervals <= _TOO_SOON[-1] + observation.SLACK).mean() < 0.03:
            continue
        limits = np.sort(intervals).searchsorted(np.outer([1, 11], _TOO_SOON) + observation.SLACK)
        # Chance gives a tenth as many as in the ten times longer span that follows. Times that are
        # rounded need a span that holds a few of their steps.
        step = intervals[intervals > _TOO_SOON[-1] / 2].min(initial=np.inf)
        next_few = np.maximum(limits[1], (intervals <= 3.5 * step).sum()) - limits[0]
        if (odd := limits[0] > np.maximum(0.5 * next_few + 10, 0.03 * len(train))).any():
            doubled, spikes, units = doubled + limits[0] * odd, spikes + len(train), units + 1
    if units:
        place = np.argmax(doubled >= 0.9 * doubled.max())
        whose = f"In {units} of the {len(trains)} units, " * (units < len(trains))
        yield Problem(
            "doubled spikes",
            f"{whose}{doubled[place] / spikes:.0%} of spikes are counted twice: they follow "
            f"another within {1000 * _TOO_SOON[place]:g} ms, so rates are too high",
            "remove the duplicates from the sorted spikes",
        )


def one_trial(recording: Recording) -> Iterator[Problem]:
    """Many units, without trials or a hand, that last no longer than a trial."""
    if len(recording.units) < 5 or len(recording.trials) or len(recording.kinematics):
        return
    spans = recording.recorded()
    first, last = np.round([spans.min(initial=np.inf), spans.max(initial=-np.inf)], 2) + 0.0
    if 0 < last - first <= (_ONE_ALIGNED_TRIAL if first < 0 else _ONE_TRIAL):
        yield Problem(
            UNITS_OR_TRIALS,
            f"The {len(recording.units)} units have no trials and run only from {first:.3g} to "
            f"{last:.3g} s, so they may be one unit's trials, or its bins",
            "if so, build the recording with Recording.from_trials",
        )

"""Lengths, times and rates that cannot be in metres, seconds and spikes/s."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from brianreach.analysis import differences
from brianreach.analysis.checks.problem import Problem
from brianreach.analysis.recording import Recording

#: For each stream: what is measured, and the seconds between which that is believable.
BELIEVABLE = {
    "spikes": ("the busiest unit's median interval between spikes", 2e-4, 2.0),
    "counts": ("a bin", 1e-4, 0.99),
    "rates": ("a bin", 1e-5, 0.99),
    "kinematics": ("the step between samples", 2e-5, 0.199),
    "signals": ("the step between samples", 1e-5, 0.199),
    "trials": ("the median trial", 0.02, 100.0),
}
#: Metres. A model's arm or cursor may go further than a monkey's reach.
WIDEST_WORKSPACE, NARROWEST_WORKSPACE, _WIDEST_SIMULATED = 1.0, 0.003, 4.0
#: Spikes/s that the median unit does not keep up.
FASTEST_MEAN_RATE = 500
#: In wider bins, in seconds, counts and rates are too alike to be told apart.
_WIDEST_COUNTED = 0.6


def lengths(recording: Recording) -> Iterator[Problem]:
    """A hand or targets that span too much for metres, or a velocity that does not fit the path."""
    least, most = (
        (0, _WIDEST_SIMULATED) if recording.simulated else (NARROWEST_WORKSPACE, WIDEST_WORKSPACE)
    )
    hand = recording.kinematics
    for who, points in {
        "hand spans": hand.filter(["x", "y"]),
        "targets span": recording.trials.filter(["target_x", "target_y"]),
    }.items():
        span = points.select_dtypes("number").quantile([0.005, 0.995]).diff().max().max()
        if span > most or 1e-9 < span < least:
            advice = "give positions in metres"
            if span > most:
                advice += f", since these are probably {'centi' if span < 50 else 'milli'}metres"
            what = f"The {who} {span:.3g} m, which is unlike a reach"
            yield Problem(f"what the {who}", what, advice, "check --length-unit")
    if {"x", "y", "vx", "vy"} <= set(hand):
        hand = hand.drop_duplicates("time").sort_values("time")
        time, *columns = hand[["time", "x", "y", "vx", "vy"]].to_numpy(float, na_value=np.nan).T
        derived = differences.velocity(time, np.transpose(columns[:2]))
        if complaint := disagreement(np.transpose(columns[2:]), derived):
            advice = "give vx and vy in m/s, or leave them out"
            yield Problem("unit of vx", f"The hand's velocity {complaint}", advice)


def times(recording: Recording) -> Iterator[Problem]:
    """Times that are too far apart to be seconds."""
    trials, spikes, rates = recording.trials, recording.spikes, recording.rates
    clocks = {"kinematics": recording.kinematics["time"], "signals": recording.signals["time"]}
    if len(rates) and rates.mean().median() < 0.5:  # wide bins are fine if they hold spikes
        clocks["rates"] = rates.index
    if len(spikes) > 100 and trials.empty:
        clocks["spikes"] = spikes["time"][spikes["unit"] == spikes["unit"].value_counts().idxmax()]
    typical = {
        k: differences.typical_step(np.sort(own.to_numpy(float))) for k, own in clocks.items()
    }
    if len(trials) > 2:
        typical["trials"] = (trials["stop"] - trials["start"]).median()
    for kind, seconds in typical.items():
        if seconds > BELIEVABLE[kind][2]:
            what = f"In the {kind}, {BELIEVABLE[kind][0]} is {seconds:.4g} s"
            yield Problem(f"times of the {kind}", what, "if that is milliseconds, divide by 1000")


def rates(recording: Recording) -> Iterator[Problem]:
    """Binned activity that is not in spikes/s."""
    table = recording.rates
    if table.empty:
        return
    if (table < 0).any(axis=None):
        yield Problem("negative rates", "Some rates are negative", "they may not be in spikes/s")
    elif (mean := table.mean().median()) > FASTEST_MEAN_RATE:
        yield Problem(
            "high rates",
            f"The median unit fires {mean:,.0f} spikes/s",
            "check the width of the bins, and that rates were not given as counts",
            "check --bin, and give --map rates=NAME if these are not counts",
        )
    elif are_counts(table, differences.typical_step(np.sort(table.index.to_numpy(float)))):
        what = "The rates are small whole numbers that vary as counts of spikes do"
        yield Problem("unit of rates", what, "give them as counts, or divide by the bins' width")


def are_counts(table: pd.DataFrame, width: float) -> bool:
    """Whether what are called rates, in bins of `width` seconds, must be counts of spikes.

    Rates from counts go in steps of 1/width, and smoothed rates change little from bin to bin.
    """
    some = table.iloc[:10_000].astype(float)
    seen = np.unique((values := some.to_numpy())[np.isfinite(values)])
    if len(seen) < 2 or seen[0] < 0 or (seen % 1).any() or np.median(np.diff(seen)) != 1:
        return False
    noisy = (some.diff().var() / some.mean()).median() > 0.5
    return noisy and width <= _WIDEST_COUNTED and some.mean().median() <= FASTEST_MEAN_RATE * width


def disagreement(given: np.ndarray, derived: np.ndarray) -> str | None:
    """What is wrong with a `given` velocity, going by that `derived` from the position."""
    both = np.isfinite(given) & np.isfinite(derived)
    given, derived = given[both], derived[both]
    if len(given) < 20 or not derived.any():
        return None
    if not given.any():
        return "is zero while the hand moves"
    # Noise in the position inflates `derived`, but leaves this regression unbiased.
    slope = given @ derived / (given @ given)
    if 0.5 < slope < 2:
        return None
    if slope <= 0:
        return "does not follow the change in position"
    return f"is {1 / slope:.3g} times the change in position"

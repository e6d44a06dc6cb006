"""An account in words of what was read, for ``brianreach inspect``."""

import textwrap

import numpy as np

from brianreach.analysis.differences import typical_step
from brianreach.analysis.movement.reaches import column
from brianreach.analysis.readers.context import Reading, listing
from brianreach.analysis.recording import Recording
from brianreach.analysis.spikes.counting import Activity

_WIDTH = 100


def account(recording: Recording | None, reading: Reading, doubts: list[str]) -> list[str]:
    """What was found, how it was read, what is unused and what is doubtful, as lines of text.

    `recording` is None if the files were refused.
    """
    found = [] if recording is None else _contents(recording)
    width = max((len(fact.what) for fact in reading.facts), default=0)
    facts = [
        f"{what:<{width}}  {value}  [{': '.join(filter(None, grounds))}]"
        for what, value, *grounds in reading.facts
    ]
    parts = {
        "Found": found,
        "How it was read": facts,
        "Notes": [note for note in reading.notes if note not in doubts and "Not used" not in note],
        "Unused": [listing(reading.unused, 40) or "nothing"] * bool(found or reading.unused),
        "Doubtful": doubts or ["nothing"] * bool(found),
    }
    lines = []
    for title, items in parts.items():
        lines += [f"{title}:"] * bool(items)
        for item in items:
            plain = "".join(letter if letter.isprintable() else " " for letter in item)
            # A line that was broken inside a flag could not be pasted.
            lines += (
                [f"  {plain}"]
                if "--" in plain
                else textwrap.wrap(
                    plain,
                    _WIDTH,
                    initial_indent="  ",
                    subsequent_indent="      ",
                    break_long_words=False,
                    break_on_hyphens=False,
                )
            )
    return lines


def _contents(recording: Recording) -> list[str]:
    units, trials, hand = recording.units, recording.trials, recording.kinematics
    lines = [f"{len(units):,} units"]
    if len(units):
        activity, sizes = Activity(recording), units["population"].value_counts(sort=False)
        if list(sizes.index) != ["all"]:
            lines[0] += f" ({listing(f'{count} {name}' for name, count in sizes.items())})"
        if len(recording.spikes):
            lines[0] += f", {len(recording.spikes):,} spikes"
        if len(recording.rates):
            lines[0] += f", {len(recording.rates):,} bins of {activity.bin_width:.4g} s"
        if np.isfinite(rates := activity.overall_rates()).any():
            lines[0] += f", at a median of {np.nanmedian(rates):.3g} spikes/s"
        lines[0] += f"; columns: {listing(units.columns)}"
        if paused := np.diff(recording.pauses()).sum():
            lines.append(f"no activity was recorded for {paused:.4g} s, which rates leave out")
    if len(trials):
        length = (trials["stop"] - trials["start"]).median()
        lines.append(
            f"{len(trials):,} trials of about {length:.3g} s; columns: {listing(trials, 30)}"
        )
        aims = column(trials, "direction_deg")
        if len(aims := np.unique(aims[np.isfinite(aims)].round(1))):
            lines.append(f"{len(aims)} directions: {listing((f'{a:g}' for a in aims), 16)} degrees")
    else:
        lines.append("no trials" + ": reaches will be looked for in the path" * bool(len(hand)))
    if len(hand):
        time = hand["time"].to_numpy(float)
        line = f"the hand from {time.min():.6g} to {time.max():.6g} s"
        line += f", every {typical_step(time):.3g} s"
        if "x" in hand and "y" in hand:
            across, up = (100 * (hand[axis].max() - hand[axis].min()) for axis in "xy")
            line += f", over {across:.3g} by {up:.3g} cm"
        lines.append(line)
    if len(recording.signals):
        lines.append(f"signals: {listing(recording.signals.columns.drop(['time', 'trial']))}")
    return lines

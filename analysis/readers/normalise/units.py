"""Which units times and lengths are in. A unit that nobody states must at least be plausible."""

import numpy as np
import pandas as pd

from brianreach.analysis.checks import scales
from brianreach.analysis.differences import typical_step
from brianreach.analysis.from_numbers import DURATION, WIDEST_BIN
from brianreach.analysis.readers import names
from brianreach.analysis.readers.context import AmbiguityError, Reading, Stream
from brianreach.analysis.readers.options import BINS, PER_METRE, PER_SECOND, per_metre
from brianreach.errors import DataError

#: What a unit is guessed from: seconds for each stream's measure, and metres or m/s for a reach.
_USUAL = {"spikes": 0.03, "trials": 2.5, "window": 0.5, "other": 0.01, "span": 0.15, "speed": 0.3}
_GUESSES = {kind: {"ms": 1e3, "us": 1e6, "min": 1 / 60} for kind in scales.BELIEVABLE}
_GUESSES["spikes"]["30000Hz"] = 3e4


def event_columns(trials: Stream) -> list[str]:
    """The columns of a trials table that hold moments or durations."""
    return [
        column
        for column in trials.values.select_dtypes("number")
        if column in names.EVENTS
        or trials.stated.get(column) in PER_SECOND
        or str(column).endswith("_time")
    ]


def moment_columns(trials: Stream) -> list[str]:
    """The columns of a trials table that move with its clock."""
    return [column for column in event_columns(trials) if not DURATION.search(column)]


def settle_times(kind: str, stream: Stream, reading: Reading) -> None:
    """Set the scales of a stream's times."""
    reading.checked[f"times of the {'rates' if kind == 'counts' else kind}"] = ""
    if kind == "trials":
        columns = event_columns(stream)
        if reading.ticks.get(kind) == BINS:  # they get their times once the bins have theirs
            stream.scales |= {n: PER_SECOND[u] for n, u in stream.stated.items() if u in PER_SECOND}
            return
    else:
        columns = ["time"] if stream.time is not None else ["width"] * (stream.width is not None)
    if not columns or (columns == ["width"] and reading.bin_width and not stream.stated["width"]):
        return
    stated = stream.stated.get(columns[0])
    for column in columns:
        stream.scales[column] = _ticks(kind, stream.stated.get(column) or stated, stream, reading)
    ticks = stream.scales[columns[0]]
    flagged = kind in reading.ticks or ("" in reading.ticks and stated not in PER_SECOND)
    assumed = stated is None and not flagged
    unit = next((name for name, count in PER_SECOND.items() if count == ticks), f"1/{ticks:g} s")
    grounds = "--time-unit" if flagged else "they are plausible so" if assumed else "the file"
    reading.settle(f"times of the {kind}", unit, "assumed" if assumed else "stated", grounds)

    what, least, most = scales.BELIEVABLE[kind]
    if columns == ["width"]:
        typical = float(stream.width or 0) / ticks
        most = WIDEST_BIN if stream.row_a_trial else most
    else:
        typical = _typical_time(kind, stream)
    if (
        kind == "counts"
        and stream.values.mean().median() > scales.FASTEST_MEAN_RATE * typical / 1e3
    ):
        most = WIDEST_BIN  # as milliseconds, the bins would hold too many spikes
    if typical < least or typical > most:
        doubt = f"{stream.source}: {what} would be {typical:.4g} s"
        if assumed:
            usual = _USUAL.get("window" if stream.row_a_trial else kind, _USUAL["other"])
            likely = _nearest(typical / usual, _GUESSES[kind])
            raise AmbiguityError(
                f"{doubt} if its times were seconds, so they may be milliseconds or samples: give "
                f"--time-unit {kind}={likely} (or s, ms, us or a clock such as 40000Hz); without "
                f"{kind}= it holds for all tables",
                f"--time-unit {kind}={likely}",
            )
        reading.warn(f"{doubt}, which is unlikely: check --time-unit {kind}=UNIT.")
        reading.checked["doubled spikes"] = ""  # they would merely seem so
    elif assumed:
        reading.note("Times with no stated unit were taken as seconds (--time-unit changes this).")


def _nearest(ratio: float, units: dict[str, float]) -> str:
    return min(units, key=lambda unit: abs(np.log(ratio / units[unit])))


def _ticks(kind: str, stated: str | None, stream: Stream, reading: Reading) -> float:
    if kind in reading.ticks:
        reading.applied.add(f"time {kind}")
        return reading.ticks[kind]
    if stated not in PER_SECOND or reading.ticks.get("") == PER_SECOND[stated]:
        reading.applied.add("time ")
    elif "" in reading.ticks:
        reading.note(f"{stream.source} states its times in {stated}, and was read so.")
    if stated in PER_SECOND:
        return PER_SECOND[stated]
    if stated is not None and "" not in reading.ticks:
        example = "100Hz" if kind == "kinematics" else "30000Hz"
        raise DataError(
            f"{stream.source} has times in {stated}: say how many of those make a second, as in "
            f"--time-unit {kind}={example}"
        )
    return reading.ticks.get("", 1.0)


def _typical_time(kind: str, stream: Stream) -> float:
    if stream.time is None:
        events = stream.scaled([event for event in names.EVENTS if event in stream.scales])
        if {"start", "stop"} <= set(events):
            events = events[["start", "stop"]]
        if events.shape[1] > 1 and (spans := events.max(axis=1) - events.min(axis=1)).any():
            return spans.median()
        return typical_step(np.sort(events.to_numpy(), axis=None)) if len(events) > 2 else np.nan
    ticks = stream.scales["time"]
    if kind != "spikes":
        return (
            typical_step(stream.time if stream.trial is not None else np.sort(stream.time)) / ticks
        )
    units = stream.values["unit"]
    if units.empty:
        return np.nan
    own = (units == units.value_counts().idxmax()).to_numpy()
    if own.sum() < 5:
        return np.nan
    time = stream.time[own] / ticks
    if stream.trial is None:
        return typical_step(np.sort(time))
    return typical_step(time[np.lexsort((time, pd.factorize(stream.trial[own])[0]))])


def settle_lengths(
    stream: Stream, columns: list[str], reading: Reading, like: str | None
) -> str | None:
    """Set the scales of positions or velocities, and return their unit of length.

    `like` is the unit to expect if neither the file nor the user gives one.
    """
    columns = [column for column in columns if column in stream.values]
    if not columns:
        return like
    stated = [stream.stated.get(column) for column in columns]
    known = length = None
    for column, own in zip(columns, stated, strict=True):
        length, _, time = (own or next(filter(None, stated), "")).partition("/")
        if length and length not in PER_METRE and not reading.length_unit:
            raise DataError(
                f"{stream.source} has {column} in {length}: give the length of one of those, as "
                "in --length-unit 0.25mm"
            )
        if length not in PER_METRE or length == reading.length_unit:
            reading.use("length_unit")
        elif reading.length_unit:
            reading.note(f"{stream.source} states {column} in {length}, and was read so.")
        known = length if length in PER_METRE else reading.length_unit or like
        stream.scales[column] = (per_metre(known or "m") or 1) / PER_SECOND.get(time, 1)
    low, high = stream.scaled(columns).quantile([0.005, 0.995]).to_numpy()
    moving = columns[0] == "vx"
    extent = np.fmax.reduce(np.fmax(-low, high) if moving else high - low)
    size = f"{extent:.3g} m/s" if moving else f"{extent:.3g} m"
    claim = f"{stream.source}: {' and '.join(columns)} {'reach' if moving else 'span'} {size}"
    widest = scales.WIDEST_WORKSPACE * (4 if moving else 1)
    if known is None and (extent > widest or 0 < extent < scales.NARROWEST_WORKSPACE):
        usual = _USUAL["speed" if moving else "span"]
        likely = _nearest(extent / usual, {u: PER_METRE[u] for u in ("m", "cm", "mm")})
        raise AmbiguityError(
            f"{claim} if they are in metres, which is unlike a reach: give --length-unit "
            f"{likely} (or m, cm, mm, in or a pixel's size such as 0.25mm)",
            f"--length-unit {likely}",
        )
    if known is None:
        reading.note(f"{claim}, taken as metres (--length-unit changes this).")
    what = f"unit of {' and '.join(columns)}", (known or "m") + "/s" * moving
    if columns[0] in stream.customary:
        reading.settle(*what, "assumed", "the format's custom")
    elif length in PER_METRE or reading.length_unit:
        reading.settle(*what, "stated", "the file" if length in PER_METRE else "--length-unit")
    else:
        reading.settle(*what, "assumed", f"they then {'reach' if moving else 'span'} {size}")
    return known

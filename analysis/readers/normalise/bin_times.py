"""Times for bins and samples that a file gives none."""

from typing import Any

import numpy as np
import pandas as pd

from brianreach.analysis.differences import typical_step
from brianreach.analysis.from_numbers import DURATION
from brianreach.analysis.readers.context import Reading, Stream
from brianreach.analysis.readers.normalise import units
from brianreach.analysis.readers.options import BINS, PER_SECOND
from brianreach.errors import DataError


def time_bins(streams: dict[str, Stream], kind: str, reading: Reading) -> Any:
    """Give binned data its times, and return the width of its bins."""
    stream, width = streams[kind], reading.use("bin_width")
    # The file's may be in milliseconds without saying so.
    if width and stream.width and not np.isclose(stream.width / width, [1, 1000], 0.02).any():
        reading.warn(
            f"{stream.source} states bins of {stream.width:g} s, but --bin {width:g} was used: "
            "leave out --bin unless the file is wrong."
        )
    if stream.time is None and (width := width or stream.width):
        scaled = {"", kind} & set(reading.ticks) and not stream.stated.get("width")
        grounds = "--bin" if reading.bin_width else f"--time-unit {kind}" if scaled else "the file"
        reading.settle("width of a bin", f"{width:g} s", "stated", grounds)
    trials, kinematics = streams.get("trials"), streams.get("kinematics")
    rows = len(stream.values)
    if stream.time is None and trials is not None and len(trials.values) == rows:
        return _one_bin_a_trial(stream, trials, kind, width, reading)
    if stream.time is None and kinematics is not None and len(kinematics.values) == rows:
        stream.time, stream.trial = kinematics.time, kinematics.trial
        stream.counted_trials = kinematics.counted_trials
    if stream.time is None:
        if width is None:
            raise DataError(
                f"{stream.source} has no times: give its bin width as --bin SECONDS, or name its "
                "times with --map time=NAME, or each row's direction with --map direction=NAME"
            )
        stream.time = (_sample_numbers(stream) + 0.5) * width
        reading.note(f"The first bin of {stream.source} was taken to start at 0 s.")
        return width
    ordered = stream.time if stream.trial is not None else np.sort(stream.time)
    step = float(f"{typical_step(ordered):.9g}")
    if np.isnan(step) and width is None:
        raise DataError(f"{stream.source} has one bin alone: give its width as --bin SECONDS")
    if width is not None and abs(width / step - 1) > 0.02:
        raise DataError(
            f"the bins of {stream.source} are {step:.4g} s apart, but --bin says {width:g} s: "
            "leave out --bin, or correct --time-unit"
        )
    width = width or step
    reading.settle("width of a bin", f"{width:.4g} s", "inferred", "the step between its times")
    reading.note(f"{stream.source} was read as {kind} in {width:.4g} s bins, timed at the centre.")
    return width


def _one_bin_a_trial(
    stream: Stream, trials: Stream, kind: str, given: float | None, reading: Reading
) -> Any:
    table, width = trials.values, given or 1.0
    if stream.trial is not None and trials.trial is not None:
        rows = pd.Index(stream.trial).drop_duplicates().get_indexer(trials.trial)
        if (rows < 0).any():
            raise DataError(f"{stream.source} and {trials.source} must name the same trials")
        stream.keep(rows)
    counted: Any = width
    if given is None and {"start", "stop"} <= set(table):
        counted = (table["stop"] - table["start"]).where(lambda span: span > 0).to_numpy()[:, None]
        reading.settle("time of counting", "each trial's start to its stop", "assumed")
    elif given is None and kind == "counts":
        reading.settle("time of counting", "1 s", "assumed")
        reading.warn(
            f"{stream.source} does not say for how long spikes were counted, so 1 s was taken: "
            "give --bin SECONDS for true rates. Preferred directions do not depend on it."
        )
    edges = np.arange(len(table) + 1) * width
    table = table.drop(columns=units.moment_columns(trials))
    trials.values = table.assign(start=edges[:-1], stop=edges[1:])
    stream.time, stream.trial = edges[:-1] + width / 2, None
    reading.note(f"{stream.source} was read as {kind}, a row for each trial, laid end to end.")
    return counted


def _sample_numbers(stream: Stream) -> np.ndarray:
    if stream.trial is None:
        return np.arange(len(stream.values))
    return pd.Series(stream.trial).groupby(stream.trial).cumcount().to_numpy()


def time_samples(streams: dict[str, Stream], binned: str | None, reading: Reading) -> None:
    """Give samples that have no times those of another stream with as many rows."""
    for stream in (streams[kind] for kind in ("kinematics", "signals") if kind in streams):
        for other in (streams[kind] for kind in (binned, "kinematics") if kind in streams):
            if stream.time is None and len(other.values) == len(stream.values):
                stream.time, stream.trial = other.time, other.trial
                stream.counted_trials = other.counted_trials
        if stream.time is None:
            if binned or reading.bin_width is None:
                raise DataError(
                    f"{stream.source} has {len(stream.values):,} samples but no times: add them, "
                    "or name them with --map time=NAME"
                    + ("" if binned else ", or give their spacing as --bin SECONDS")
                )
            stream.time = _sample_numbers(stream) * reading.use("bin_width")
            reading.note(f"The first sample of {stream.source} was taken to be at 0 s.")


def time_events(
    streams: dict[str, Stream], numbers: pd.DataFrame, binned: str | None, reading: Reading
) -> None:
    """Give times to events that are the numbers of bins or samples, and doubt any that may be.

    `numbers` are the events as the file has them. Each stands for the start of its bin.
    """
    trials, clock = streams["trials"], streams.get(binned or "kinematics")
    numbers = numbers.filter([n for n in trials.values if trials.stated.get(n) not in PER_SECOND])
    given = numbers.to_numpy(float)[numbers.notna()]
    ticks = reading.ticks.get("trials", reading.ticks.get("", 1))
    if clock is None or clock.row_a_trial or not given.size or len(clock.values) < 2:
        if ticks == BINS:
            raise DataError("--time-unit trials=bins needs bins, and events that state no unit")
        return
    time, first = np.asarray(clock.time), int(given.min() > 0)
    step = typical_step(time)
    edges = np.append(time, time[-1] + step) - step / 2 * bool(binned)
    edges = edges if clock.trial is None else edges[0] + step * np.arange(len(edges))
    fitting = not (given % 1).any() and 0 <= given.min() <= given.max() < len(edges) + first
    if ticks == BINS:
        if not fitting:
            raise DataError(
                f"the events of {trials.source} are not all numbers of the {len(time):,} bins in "
                f"{clock.source}: give their unit, as in --time-unit trials=s"
            )
        reading.applied.add("time trials")
        reading.settle("times of the trials", "numbers of bins", "stated", "--time-unit")
        reading.settle("number of the first bin", first, "assumed" if first else "inferred")
        for name in (n for n in units.event_columns(trials) if n not in trials.scales):
            moment = np.interp(trials.values[name] - first, np.arange(len(edges)), edges)
            trials.values[name] = trials.values[name] * step if DURATION.search(name) else moment
        return
    # As bins they fill the recording, and as they were read they do not; or they tick as bins do.
    filled = (given.max() / ticks - edges[0]) / (edges[-1] - edges[0])
    misfit = given.max() > len(edges) / 2 and not 0.5 < filled < 1.5
    shifted = ticks not in PER_SECOND.values() and abs(ticks * step - 1) < 0.02
    shifted = shifted and abs(edges[0] - first * step) > step / 2
    if fitting and (misfit or shifted) and "trials" not in reading.offsets:
        reading.warn(
            f"The events of {trials.source} may be the numbers of bins, of which the first starts "
            f"at {edges[0]:.6g} s: give --time-unit trials=bins if so, or else --offset trials=0.",
            "--time-unit trials=bins",
        )

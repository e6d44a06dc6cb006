"""The second of reading's two steps: a description applied, and the result checked."""

import re
from typing import Any

import numpy as np
import pandas as pd

from brianreach.analysis.checks import all_checks, scales
from brianreach.analysis.checks.clocks import apart, of_times
from brianreach.analysis.checks.problem import Problem, flag
from brianreach.analysis.readers import names, selection
from brianreach.analysis.readers.checks import aims
from brianreach.analysis.readers.context import Reading, Stream, Streams, listing
from brianreach.analysis.readers.description import binned_kind, settle
from brianreach.analysis.readers.normalise import (
    bin_times,
    clocks,
    hand_velocity,
    units,
    unobserved,
)
from brianreach.analysis.readers.normalise.directions import GIVEN, NUMBER, Numbering
from brianreach.analysis.readers.normalise.labels import tidy_labels
from brianreach.analysis.recording import Recording
from brianreach.errors import DataError


def assembled(streams: Streams, reading: Reading) -> Recording:
    """The checked recording that a reader's streams make. It uses them up."""
    rule = settle(streams, reading)
    headings = {k: streams[k].headings for k in ("trials", "units") if k in streams}
    recording = _built(streams, rule, reading)
    if headings := {table: known for table, known in headings.items() if known}:
        recording.metadata["headings"] = headings
    recording = selection.chosen(recording, reading)
    aims.check_directions(recording, rule, reading)
    trials = recording.trials.drop(columns=[GIVEN, NUMBER], errors="ignore")
    recording = recording.replace(trials=trials)
    recording.metadata["checked_subjects"] = reading.checked
    for problem in all_checks.problems(recording):
        if fix := reading.fixes.get(problem.subject):
            problem = problem._replace(for_files=f"if so, give {fix}", fix=fix)
        reading.doubt(problem)
        reading.checked[problem.subject] = problem.text(files=True)
    reading.warn_of_idle_flags()
    recording.metadata.update(
        notes=reading.notes,
        warnings=[doubt.text for doubt in reading.doubts],
        unused=reading.unused,
        reading=[fact._asdict() for fact in reading.facts],
    )
    return recording


def _built(streams: Streams, rule: Numbering | None, reading: Reading) -> Recording:
    binned, observed = binned_kind(streams), streams.pop("observed", None)
    numbers = streams["trials"].values.filter(names.EVENTS) if "trials" in streams else None
    # Converting and sorting times would hide what is wrong with their clock.
    problems: list[Problem] = []
    for kind, own in streams.items():
        if own.time is not None:
            owners, ticks = own.values.get("unit"), own.scales["time"]
            problems += of_times(kind, own.time, owners, ticks, own.trial is None)
        _convert(own)
    if rule:
        table = streams["trials"].values
        table["direction_deg"] = rule.degrees(table[NUMBER].to_numpy())
    width = bin_times.time_bins(streams, binned, reading) if binned else None
    bin_times.time_samples(streams, binned, reading)
    if numbers is not None:
        bin_times.time_events(streams, numbers, binned, reading)
    for kind, offset in reading.offsets.items():
        _shift(streams, kind, offset)
        reading.applied.add(f"offset {kind}")
        reading.note(f"{offset:g} s was added to the times of the {kind}.")
    clocks.settle_trials(streams, reading)

    tables = {}
    if "trials" in streams:
        tables["trials"] = _trials(streams["trials"], reading)
    if "spikes" in streams:
        tables["spikes"] = _spikes(streams["spikes"])
    if binned:
        tables["rates"] = _rates(streams[binned], binned, width, reading)
    for kind in {"kinematics", "signals"} & set(streams):
        stream = _in_order(streams[kind], reading)
        tables[kind] = stream.values.astype(float)
        tables[kind].insert(0, "time", stream.time)
    if "kinematics" in tables:
        table = hand_velocity.with_velocity(
            tables["kinematics"], streams["kinematics"].trial, reading
        )
        first = [column for column in ("time", "x", "y", "vx", "vy") if column in table]
        tables["kinematics"] = table[list(dict.fromkeys([*first, *table]))]
    recording = Recording(**tables, metadata=dict(reading.metadata))
    # Before any trials or units are chosen, which would shorten their streams.
    told = [kind.replace("counts", "rates") for kind in (*reading.offsets, *reading.ticks)]
    for problem in (*problems, *apart(recording, whole=True, told=told)):
        reading.doubt(problem)
    for table in (recording.kinematics, recording.signals):
        table.insert(1, "trial", table.pop("trial"))
    if "signals" in streams:
        stated = streams["signals"].stated
        if known := {name: stated[name] for name in streams["signals"].values if stated.get(name)}:
            recording.metadata["signal_units"] = known
    if "units" in streams:
        recording = recording.replace(units=_units(streams["units"], recording.units, reading))
    if observed:
        shift = reading.offsets.get(binned or "spikes", 0.0)
        recording = unobserved.marked(recording, observed.values, shift, reading)
    return recording


def _convert(stream: Stream) -> None:
    """Into seconds and metres."""
    if stream.time is not None and (ticks := stream.scales.pop("time", 1)) != 1:
        stream.time = stream.time / ticks
    if stream.width is not None:
        stream.width /= stream.scales.pop("width", 1)
    if columns := list(stream.scales):
        stream.values[columns] = stream.scaled(columns)


def _shift(streams: dict[str, Stream], kind: str, offset: float) -> None:
    if (stream := streams.get(kind)) is None:
        raise DataError(f"--offset names {kind}, but the files have only {listing(streams)}")
    if stream.time is not None:
        stream.time = stream.time + offset
    else:
        stream.values[units.moment_columns(stream)] += offset


def _in_order(stream: Stream, reading: Reading) -> Stream:
    time = np.asarray(stream.time)
    if (np.diff(time) > 0).all():
        return stream
    first = np.unique(time, return_index=True)[1]
    if (repeated := len(time) - len(first)) > 0.25 * len(time):
        raise DataError(
            f"{stream.source} repeats {repeated:,} of its {len(time):,} times: if they begin anew "
            "in each trial, add a column 'trial'; if they were rounded, save more digits"
        )
    if repeated:
        reading.warn(f"Rows of {stream.source} left out for repeating a time: {repeated:,}.")
    stream.keep(first)
    return stream


def _spikes(stream: Stream) -> pd.DataFrame:
    """In order of time, and then of unit, whatever order the file had."""
    time, units = np.asarray(stream.time), pd.Categorical(stream.values["unit"])
    order = np.argsort(time)
    time, codes = time[order], units.codes[order]
    stream.time = time
    del order
    same = time[1:] == time[:-1]
    tied = np.flatnonzero(np.r_[same, False] | np.r_[False, same])
    codes[tied] = codes[tied][np.lexsort((codes[tied], time[tied]))]
    return pd.DataFrame({"unit": units.categories.take(codes), "time": time}, copy=False)


def _rates(stream: Stream, kind: str, width: Any, reading: Reading) -> pd.DataFrame:
    if np.ndim(width) == 0:
        _in_order(stream, reading)
    values = stream.values.to_numpy(float, copy=True)
    values[np.isinf(values)] = np.nan
    if kind == "rates" and ("rates" in reading.mapping or np.ndim(width)):
        reading.checked["unit of rates"] = ""
    elif kind == "rates" and scales.are_counts(stream.values, width):
        kind, name = "counts", ",".join(re.findall(r"(?:^| and )(.+?)(?= in |$)", stream.source))
        reading.facts[:] = [fact for fact in reading.facts if fact.what != "rates"]
        reading.settle("counts", stream.source, "inferred", "they are small whole numbers")
        reading.warn(
            f"{stream.source} holds small whole numbers, which were taken as counts of spikes "
            f"despite its name: {(fix := flag('map', f'counts={name}'))} confirms this, and "
            f"{flag('map', f'rates={name}')} takes them as spikes/s.",
            fix,
        )
    if kind == "counts":
        if (odd := (values < 0) | (np.abs(values - values.round()) > 1e-6)).any():
            raise DataError(
                f"{stream.source} holds {values[odd][0]:g}, which is no count of spikes: if these "
                "are spikes/s, give --map rates=NAME; leave a missing value empty"
            )
        values /= width
    if missing := int(np.isnan(values).sum()):
        reading.note(f"Values missing from {stream.source}: {missing:,}.")
    return pd.DataFrame(values, stream.time, stream.values.columns, copy=False)


def _trials(stream: Stream, reading: Reading) -> pd.DataFrame:
    if not (timed := np.isfinite(stream.values[["start", "stop"]]).all(axis=1)).all():
        lost = listing(np.asarray(stream.trial)[~timed])
        reading.warn(f"Trials of {stream.source} left out for having no start or stop: {lost}.")
        stream.keep(np.flatnonzero(timed))
    table, labels = stream.values, tidy_labels(stream.trial)
    if pd.api.types.is_integer_dtype(labels):
        table = table.assign(trial=labels)
    else:
        table = table.assign(trial=np.arange(len(table)), trial_label=labels)
    table = table[list(dict.fromkeys(["trial", "start", "stop", *table]))]
    for event in (event for event in names.EVENTS[2:] if event in table):
        outside = (table[event] < table["start"] - 1e-6) | (table[event] > table["stop"] + 1e-6)
        relative = table[event].between(0, table["stop"] - table["start"])
        if outside.sum() > table[event].count() / 2 and (relative | ~outside).all():
            table[event] += table["start"]
            reading.warn(f"{event} in {stream.source} was taken to count from trials' starts.")
    return table.sort_values("start", kind="stable", ignore_index=True)


def _units(stream: Stream, active: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    table = stream.values
    if len(unlisted := active[~active["unit"].isin(table["unit"])]):
        if len(unlisted) == len(active):
            raise DataError(
                f"{stream.source} lists the units {listing(table['unit'], 3)}, but the activity "
                f"is of {listing(active['unit'], 3)}: label them alike"
            )
        reading.warn(f"{stream.source} does not list the units {listing(unlisted['unit'])}.")
        table = pd.concat([table, unlisted[["unit"]]], ignore_index=True)
    population = table["population"].fillna("all").astype(str) if "population" in table else "all"
    table = table.assign(population=population)
    return table[list(dict.fromkeys(["unit", "population", *table]))]

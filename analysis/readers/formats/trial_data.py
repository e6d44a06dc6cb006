"""TrialData and PyalData: a struct for each trial, with ``AREA_spikes`` and events as ``idx_*``."""

import re

import numpy as np
import pandas as pd

from brianreach.analysis.readers import areas, names
from brianreach.analysis.readers.context import Stream, Streams
from brianreach.analysis.readers.mat import per_trial, streams
from brianreach.analysis.readers.mat.roles import Variables, home, is_numeric, leaf, vector
from brianreach.errors import DataError


def describe(found: Variables) -> Streams | None:
    """The streams of such a file, or None if it is not one."""
    counts = [name for name in found.arrays if re.fullmatch(r"\w+_spikes", leaf(name))]
    fields = {leaf(n): n for n in found.arrays if counts and home(n) == home(counts[0])}
    indexed = any(field.startswith("idx_") for field in fields)
    if "bin_size" not in fields or not (indexed or any(f.endswith("_unit_guide") for f in fields)):
        return None
    reading, kind = found.reading, "rates" if found.asked("rates") else "counts"
    reading.settle("format", "TrialData", "inferred", "AREA_spikes, bin_size and idx_ fields")
    widths = vector(found.arrays[fields["bin_size"]])
    if widths is None or len(set(widths)) != 1 or not widths[0] > 0:
        raise DataError(f"{found.source} must have one bin_size for all trials: bin them alike")
    found.used.add(fields["bin_size"])
    width = float(widths[0]) / (1000 if widths[0] >= 1 else 1)  # early files have milliseconds
    width = reading.use("bin_width") or width
    counts = found.mapped(kind) or [name for name in counts if leaf(name) in fields]
    found.take(kind, counts, "the format")
    parts = {leaf(name).rpartition("_")[0] or leaf(name): name for name in counts}
    own = {
        area: _area(found, name, fields.get(f"{area}_unit_guide"), kind, width)
        for area, name in parts.items()
    }
    result = areas.joined(own, reading)
    activity = result[kind]
    for field, role in (("pos", "position"), ("vel", "velocity")):
        if field in fields and (role == "position" or not found.asked("position")):
            found.assign(role, fields[field])
    count = len(widths) if activity.trial is not None else None
    result |= {"kinematics": hand} if (hand := streams.kinematics(found, count)) else {}
    if muscles := found.mapped("signals") or [n for field, n in fields.items() if field == "emg"]:
        result["signals"] = streams.signals(found, muscles, count)
    for stream in (result[k] for k in ("kinematics", "signals") if k in result):
        if len(stream.values) == len(activity.values):
            stream.time, stream.stated["time"] = activity.time, "s"
    if hand and not reading.length_unit:
        hand.customary = {axis for axis in hand.values if not hand.stated.get(axis)}
        hand.stated |= dict.fromkeys(hand.customary, "cm")
    if trials := _trials(found, fields, width, reading.angle_unit is None):
        result["implied trials"] = trials
        per_trial.add_the_rest(found, trials, None)
    return result


def _area(found: Variables, name: str, guide: str | None, kind: str, width: float) -> Streams:
    array = found.arrays[name]
    blocks = [
        b.reshape(len(b), -1)
        for b in (array.ravel("F") if array.dtype == object else [array])
        if b.size
    ]
    complete = array.dtype != object or len(blocks) == array.size
    if not (complete and is_numeric(array)) or len({block.shape[1] for block in blocks}) != 1:
        raise DataError(
            f"{name} in {found.source} must have the same units in every trial: choose one "
            "session with --session, or save the trials that do"
        )
    sizes = [len(block) for block in blocks]
    time = (np.concatenate([np.arange(size) for size in sizes]) + 0.5) * width
    stream = Stream(f"{name} in {found.source}", pd.DataFrame(np.concatenate(blocks)), time)
    stream.stated["time"] = "s"
    if array.dtype == object:
        stream.trial, stream.counted_trials = np.repeat(np.arange(len(sizes)), sizes), True
    units = pd.DataFrame({"unit": stream.values.columns})
    if guide:
        rows = found.arrays[guide].flat[0] if array.dtype == object else found.arrays[guide]
        if is_numeric(rows) and rows.size == 2 * len(units):
            units[["channel", "sort_code"]] = rows.reshape(-1, 2).astype(int)
            found.used.add(guide)
    return {kind: stream, "implied units": Stream(stream.source, units)}


def _trials(
    found: Variables, fields: dict[str, str], width: float, usual_angles: bool
) -> Stream | None:
    """Events are the starts of the bins that ``idx_*`` count from 1, as MATLAB does."""
    indices = {
        name: values
        for field, name in fields.items()
        if field.startswith("idx_") and (values := vector(found.arrays[name])) is not None
    }
    first = 0 if any((values == 0).any() for values in indices.values()) else 1
    whole = any(found.arrays[name].dtype != object for name in indices)
    taken = {role for role in names.EVENTS if found.asked(role)}
    for name, values in indices.items():
        found.arrays[name] = (values - first) * width
        role = names.parse(leaf(name).removeprefix("idx_")).role
        # A struct that is cut into trials starts and stops with its own bins.
        if role in names.EVENTS[0 if whole else 2 :] and role not in taken:
            found.assign(str(role), name)
            taken.add(str(role))
    if not (trials := per_trial.trials_table(found)):
        lengths = [len(values) for values in indices.values()] or [
            found.arrays[fields["bin_size"]].size
        ]
        trials = Stream(f"the trials in {found.source}", pd.DataFrame(index=range(lengths[0])))
    trials.stated |= {event: "s" for event in names.EVENTS if event in trials.values}
    for name in (n for n in found.left() if n in indices and len(indices[n]) == len(trials.values)):
        column = names.parse(leaf(name).removeprefix("idx_")).words.removesuffix("_time") + "_time"
        trials.values[column], trials.stated[column] = found.arrays[name], "s"
        trials.headings[leaf(name)] = column
        found.used.add(name)
    angles = pd.to_numeric(trials.values.get("direction_deg", pd.Series()), errors="coerce")
    if usual_angles and angles.abs().max() < 2 * np.pi + 0.02 and (angles % 1).any():
        trials.stated["direction_deg"], trials.customary = "rad", {"direction_deg"}
    found.reading.settle("events", f"bins counted from {first}", "inferred", "whether one is 0")
    return trials

"""The tables of an NWB file: its units with their spikes and observed times, and its trials."""

from typing import Any

import numpy as np
import pandas as pd

from brianreach.analysis.readers import names, sessions
from brianreach.analysis.readers.context import Reading, Stream, Streams, check_size, listing
from brianreach.analysis.readers.normalise.labels import tidy_labels
from brianreach.analysis.readers.options import flag


def units_streams(units: Any, source: str, reading: Reading) -> Streams:
    """The units, and their spikes and observed times if they have any."""
    table = _columns(units, source, reading, ("spike_times", "obs_intervals", "electrodes"))
    labels = pd.Series(units.id.data[:])
    for name in set(reading.mapped("unit")) & set(table):
        labels = table.pop(name)
        reading.applied.add("map unit")
    if labels.duplicated().any():
        table["id"], labels = labels, pd.Series(range(len(labels)))
        reading.note(f"Units share ids in {source}, so they are numbered from 0.")
    table = table.rename(columns={"unit": "unit_"}).assign(unit=tidy_labels(labels))
    areas = [name for name in table if names.parse(name).role == "population"]
    if asked := [name for name in reading.mapped("population") if name in table]:
        reading.applied.add("map population")
    if areas := asked or areas:
        table["population"] = table[areas[0]]
    elif "electrodes" in units.colnames:
        table["population"] = _locations(units)
        reading.note("Units' populations are the locations of their electrodes.")
    streams = {"units": Stream(f"the units of {source}", table)}
    if "spike_times" in units.colnames and len(units.spike_times.data):
        owners, time = _ragged(units, "spike_times", table, source)
        streams["spikes"] = Stream(f"the spikes of {source}", owners, time, None, {"time": "s"})
        reading.settle("spike_time", f"the units table of {source}", "stated", "the format")
    if "obs_intervals" in units.colnames:
        owners, spans = _ragged(units, "obs_intervals", table, source)
        starts, stops = spans.reshape(-1, 2).T
        observed = owners.assign(start=starts, stop=stops, invalid=False)
        streams["observed"] = Stream(f"obs_intervals of {source}", observed)
    return streams


def _ragged(units: Any, name: str, table: pd.DataFrame, source: str) -> tuple[pd.DataFrame, Any]:
    """A column that has a list in each row: each item's unit, and the items."""
    data = getattr(units, name).data
    check_size(data.shape, f"{name} of {source}")
    sizes = np.diff(units[name].data[:].astype(np.int64), prepend=0)
    if sizes.sum() != len(data):
        raise ValueError(f"the index of {name} does not match their number")
    owners = table[["unit"]].take(np.repeat(np.arange(len(table)), sizes))
    return owners.reset_index(drop=True), data[:].astype(float)


def with_invalid_times(streams: Streams, intervals: Any, source: str) -> None:
    """Add the times that the file marks as invalid to those of observation."""
    if intervals is not None and len(intervals):
        starts, stops = (intervals[name].data[:] for name in ("start_time", "stop_time"))
        table = pd.DataFrame({"start": starts, "stop": stops, "invalid": True})
        if "observed" in streams:
            table["unit"] = streams["observed"].values["unit"].get(0)
            table = pd.concat([streams["observed"].values, table], ignore_index=True)
        streams["observed"] = Stream(
            source, table.reindex(columns=["unit", "start", "stop", "invalid"])
        )


def trials_table(trials: Any, source: str, reading: Reading) -> Stream:
    """The file's trials, or those of the chosen session."""
    table = _columns(trials, source, reading)
    labels = trials.id.data[:].astype(np.int64)
    for name in set(reading.mapped("trial")) & set(table):
        labels = tidy_labels(table[name]).to_numpy()
        reading.applied.add("map trial")
    stream = trials_stream(f"the trials of {source}", table, reading)
    stream.trial = labels if len(set(labels)) == len(labels) else None
    if keys := [name for name in reading.mapped("session") if name in table]:
        reading.applied.add("map session")
    keys = keys or [name for name in table if names.label_kind(name) == "session"]
    starts = table["start_time"].to_numpy()
    rows = sessions.rows_of_session([table[k] for k in keys], stream.source, reading, starts, None)
    if rows is not None:
        stream.keep(np.flatnonzero(rows))
    return stream


def trials_stream(source: str, table: pd.DataFrame, reading: Reading) -> Stream:
    """Trials from a table whose times are in seconds, with our names for the columns we know."""
    parsed = {column: names.parse(column) for column in table}
    renamed: dict[str, str] = {}
    stated = {}
    for role in (*names.EVENTS, "direction", "target_x", "target_y"):
        owner, asked = role, reading.mapped(role)
        if role in ("target_x", "target_y") and (pair := reading.mapped("target")):
            owner, asked = "target", [pair[role == "target_y"] if pair[1:] else pair[0] + role[-2:]]
        asked = [column for column in table if column in asked]
        found = asked or [c for c in table if parsed[c].role == role and c not in renamed]
        numeric = [column for column in found if table[column].dtype.kind in "iuf"]
        found = numeric or found * (role == "direction")
        found = [column for column in found if column in (role, f"{role}_time")][:1] or found
        if len(found) > 1:
            fix = flag("map", f"{role}={found[0]}")
            reading.warn(f"{source} has {listing(found)}: choose one, as with {fix}.", fix)
        elif found:
            renamed[found[0]] = name = "direction_deg" if role == "direction" else role
            stated[name] = parsed[found[0]].unit or ("s" if role in names.EVENTS else None)
            reading.applied |= {f"map {owner}"} if asked else set()
            reading.settle(
                role, f"{found[0]} in {source}", "stated", "--map" if asked else "its name"
            )
    clashes = {name: f"{name}_" for name in ("trial", *stated) if name not in renamed}
    stated |= {c: "s" for c in table if str(c).endswith("_time") and table[c].dtype.kind in "iuf"}
    return Stream(source, table.rename(columns=clashes | renamed), stated=stated, headings=renamed)


def _columns(
    table: Any, source: str, reading: Reading, handled: tuple[str, ...] = ()
) -> pd.DataFrame:
    """The columns that have one number or word in each row."""
    columns: dict[str, Any] = {}
    others = []
    for name in (name for name in table.colnames if name not in handled):
        data = table[name].data
        plain = type(table[name]).__name__ == "VectorData" and len(data.shape) <= 2
        values = np.asarray(data[:]) if plain and data.shape[1:] < (4,) else None
        if values is None or values.dtype.names:
            others.append(name)
        elif values.ndim == 2:
            columns |= {f"{name}_{a}": v for a, v in zip("xyz", values.T, strict=False)}
        elif values.dtype.kind in "biuf":
            columns[name] = values
        elif all(isinstance(value, str | bytes) for value in values):
            columns[name] = [as_text(value) for value in values]
        else:
            others.append(name)
    reading.leave(f"the {table.name} of {source}", others)
    return pd.DataFrame(columns, index=range(len(table)))


def as_text(value: str | bytes) -> str:
    """HDF5 gives text as either."""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _locations(units: Any) -> list[str | None]:
    """The brain area of each unit's first electrode."""
    areas = units.electrodes.table["location"].data[:]
    rows = units.electrodes.data[:]
    ends = units["electrodes"].data[:] if units["electrodes"] is not units.electrodes else None
    groups = np.split(rows, ends[:-1]) if ends is not None else rows[:, None]
    return [as_text(areas[own[0]]) if len(own) and own[0] < len(areas) else None for own in groups]

"""A `Recording` as the contents of an NWB file.

Data goes where other NWB tools look for it. What NWB has no place for (our columns' names and
types, the spikes' order, the metadata) goes into the file's scratch space.
"""

import json
import re
import uuid
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pandas as pd

from brianreach.analysis import observation
from brianreach.analysis.readers import names
from brianreach.analysis.readers.exchange.nwb_reopen import MANIFEST, VERSIONS
from brianreach.analysis.recording import ALL_TABLES, TABLES, Recording
from brianreach.analysis.spikes.counting import Activity
from brianreach.analysis.storage import plain
from brianreach.errors import DataError

_PAIRS = {
    "hand_position": (["x", "y"], "meters"),
    "hand_velocity": (["vx", "vy"], "m/s"),
}
#: The units of the signals that brianreach's models record.
_SIMULATED = {r"a\d": "dimensionless", "shoulder|elbow": "radians", "cursor_[xy]": "meters"}
#: Ticks a second of the clocks that spike times are usually multiples of.
_CLOCKS = (1e3, 1e4, 2e4, 25e3, 3e4, 32e3, 4e4, 1e5, 1e6)
_RESERVED = {"id", "name", "description", "colnames", "columns", "namespace", "neurodata_type"}
_RESERVED |= {"object_id", "tags", "timeseries", "spike_times", "obs_intervals", "electrodes"}
_RESERVED |= {"electrode_group", "waveforms", "waveform_mean", "waveform_sd", "meanings_tables"}


class Contents:
    """Builds `file`, an NWBFile in memory."""

    def __init__(self, recording: Recording) -> None:
        from pynwb import NWBFile
        from pynwb.file import Subject

        session = recording.metadata.get("nwb")
        session = session if isinstance(session, dict) else {}
        started = session.get("session_start_time")
        self.file = NWBFile(
            session_description=session.get("session_description") or "A brianreach recording",
            identifier=str(uuid.uuid4()),
            session_start_time=datetime.fromisoformat(started) if started else datetime.now(UTC),
            subject=Subject(**session["subject"]) if session.get("subject") else None,
        )
        self.recording = recording
        self.columns: dict[str, list[dict[str, Any]]] = {name: [] for name in TABLES}
        self._trials()
        self._units()
        self._rates()
        for name in ("kinematics", "signals"):
            self._samples(name)
        for name in (name for name in ALL_TABLES[len(TABLES) :] if len(getattr(recording, name))):
            self.columns[name] = []
            for column in getattr(recording, name):
                self._scratch(name, column)
        version = VERSIONS[len(self.columns) > len(TABLES)]
        manifest = {"version": version, "columns": self.columns, "metadata": recording.metadata}
        manifest["rate_units"] = list(recording.rates.columns)
        manifest["rate_times"] = str(recording.rates.index.dtype)
        about = "JSON: the metadata, and where each column of the Recording lies in this file"
        self.file.add_scratch(json.dumps(plain(manifest)), name=MANIFEST, description=about)

    def _place(self, table: str, column: Any, path: str | None, **where: Any) -> Any:
        """List where a column lies, and give its values in a type that HDF5 has."""
        values = getattr(self.recording, table)[column]
        if isinstance(values, pd.DataFrame):
            raise DataError(f"the {table} table has two columns {column!r}: rename one")
        entry = {"name": column, "dtype": str(values.dtype), "path": path, **where}
        self.columns[table].append(entry)
        if isinstance(values.dtype, np.dtype) and values.dtype.kind in "biuf":
            return values.to_numpy()
        if isinstance(values.dtype, pd.CategoricalDtype):
            entry |= {"categories": list(values.cat.categories), "ordered": values.cat.ordered}
        items = [None if item is pd.NA or item is pd.NaT else item for item in values]
        if not all(isinstance(item, str) and "\0" not in item for item in items):
            entry["values"] = items
        return [str(item).replace("\0", "") if item is not None else "" for item in plain(items)]

    def _scratch(self, table: str, column: Any) -> None:
        name = f"{table}_{len(self.columns[table])}"
        values = self._place(table, column, f"scratch/{name}")
        self.file.add_scratch(values, name=name, description=f"{column} of the {table}")

    def _table_columns(self, table: str, home: str, renamed: dict[str, str]) -> list[Any]:
        from pynwb.core import VectorData

        taken, made = {*_RESERVED, *renamed.values()}, []
        for column in getattr(self.recording, table):
            name = renamed.get(column) or _free_name(column, taken)
            values = self._place(table, column, f"{home}/{name}")
            values = np.asarray(values, float) if name in renamed.values() else values
            made.append(VectorData(name=name, description=str(column), data=values))
        return made

    def _trials(self) -> None:
        from pynwb.epoch import TimeIntervals

        trials = self.recording.trials
        if not len(trials):
            return self._empty("trials")
        renamed = {event: f"{event}_time" for event in names.EVENTS if event in trials}
        self.file.trials = TimeIntervals(
            name="trials",
            description="trials; times in seconds, positions in metres",
            id=_ids(trials["trial"]),
            columns=self._table_columns("trials", "intervals/trials", renamed),
        )

    def _empty(self, table: str) -> None:
        for column in getattr(self.recording, table):
            self._place(table, column, None)

    def _units(self) -> None:
        from pynwb.core import VectorData, VectorIndex
        from pynwb.misc import Units

        units, spikes = self.recording.units, self.recording.spikes
        columns = self._table_columns("units", "units", {}) if len(units) else []

        def add_ragged(name: str, values: np.ndarray, sizes: Any) -> None:
            data = VectorData(name=name, description=f"{name} in seconds", data=values)
            ends = np.cumsum(sizes).astype(np.uint64)
            columns.extend([data, VectorIndex(name=f"{name}_index", data=ends, target=data)])

        if len(spikes):
            rows = pd.Index(units["unit"]).get_indexer(spikes["unit"])
            time = spikes["time"].to_numpy(float)
            order = np.lexsort((time, rows))
            add_ragged("spike_times", time[order], np.bincount(rows, minlength=len(units)))
            if not np.array_equal(order[np.argsort(time[order], kind="stable")], range(len(time))):
                about = "the row of the Recording's spikes that each of spike_times came from"
                compact = order.astype(np.min_scalar_type(len(order)))
                self.file.add_scratch(compact, name="spike_rows", description=about)
        else:
            add_ragged("spike_times", np.empty(0), np.zeros(len(units)))
        for column in spikes:
            if len(spikes) and column not in ("unit", "time"):
                self._scratch("spikes", column)
            else:
                self.columns["spikes"].append({"name": column, "dtype": str(spikes[column].dtype)})
        if not len(units):
            return self._empty("units")
        spans = self._observed()
        add_ragged("obs_intervals", np.concatenate(spans), [len(own) for own in spans])
        self.file.units = Units(
            name="units", id=_ids(units["unit"]), columns=columns, resolution=self._resolution()
        )

    def _observed(self) -> list[np.ndarray]:
        """Each unit's stretches of observation.

        Neo reads just one for each unit, which must hold all its spikes. So where the units are
        alike, the gaps go into the file's invalid times.
        """
        recording, activity = self.recording, Activity(self.recording)
        spans = [activity.spans_of(place) for place in range(len(recording.units))]
        if not all(np.array_equal(own, spans[0]) for own in spans):
            return [own if len(own) else np.zeros((1, 2)) for own in spans]
        times = np.append(spans[0], recording.spikes["time"].to_numpy(float))
        whole = np.array([[np.nanmin(times), np.nanmax(times)] if len(times) else [0.0, 0.0]])
        for start, stop in observation.shared(whole, observation.outside(spans[0])):
            self.file.add_invalid_time_interval(start, stop)
        return [whole] * len(spans)

    def _resolution(self) -> float | None:
        """The least step between spike times: as was stated, or a model's, or their last digit."""
        metadata, time = self.recording.metadata, self.recording.spikes["time"].to_numpy(float)
        model = metadata.get("model")
        step = model.get("parameters", {}).get("step") if isinstance(model, dict) else None
        if stated := metadata.get("spike_resolution") or step:
            return float(stated)
        ticks = (time[:100_000] * rate for rate in _CLOCKS)
        fitting = (
            r
            for r, own in zip(_CLOCKS, ticks, strict=True)
            if np.allclose(own, own.round(), 0, 1e-4)
        )
        return next((1 / rate for rate in fitting), None) if len(time) else None

    def _unit_of(self, table: str, column: Any) -> str:
        metadata = self.recording.metadata
        stated = metadata.get("signal_units") if table == "signals" else None
        if isinstance(stated, dict) and stated.get(column):
            return str(stated[column])
        if unit := names.parse(column).unit:
            return {"deg": "degrees", "rad": "radians"}.get(unit, unit)
        if "model" not in metadata:
            return "unknown"
        known = (unit for words, unit in _SIMULATED.items() if re.fullmatch(words, str(column)))
        return next(known, "SI units")

    def _module(self, name: str) -> Any:
        if name not in self.file.processing:
            self.file.create_processing_module(name, f"{name} of the recording")
        return self.file.processing[name]

    def _rates(self) -> None:
        from pynwb import TimeSeries

        if len(rates := self.recording.rates):
            series = TimeSeries(
                name="rates",
                data=rates.to_numpy(),
                unit="spikes/s",
                timestamps=rates.index.to_numpy(float),
                description=f"at bins' centres, of the units {plain(list(rates.columns))}",
            )
            self._module("ecephys").add(series)

    def _samples(self, table: str) -> None:
        from pynwb import TimeSeries
        from pynwb.behavior import Position, SpatialSeries

        frame = getattr(self.recording, table)
        if not len(frame):
            return self._empty(table)
        module = "behavior" if table == "kinematics" else "signals"
        groups = {
            name: pair
            for name, pair in _PAIRS.items()
            if table == "kinematics" and set(pair[0]) <= set(frame)
        }
        taken = {*_RESERVED, *_PAIRS, "Position"}
        homes = {c: (name, i) for name, (pair, _) in groups.items() for i, c in enumerate(pair)}
        for column in frame:
            if column in ("time", "trial") or frame[column].to_numpy().dtype.kind != "f":
                self._scratch(table, column)
                continue
            name, index = homes.get(column) or (_free_name(column, taken), None)
            groups.setdefault(name, (column, self._unit_of(table, column)))  # type: ignore[arg-type]
            home = "Position/" * (name == "hand_position")
            self._place(table, column, f"processing/{module}/{home}{name}/data", index=index)
        times: Any = frame["time"].to_numpy(float)
        for name, (columns, unit) in groups.items():
            fields = {"name": name, "data": frame[columns].to_numpy(), "unit": unit}
            fields |= {"timestamps": times, "description": str(columns)}
            if name == "hand_position":
                series = SpatialSeries(**fields, reference_frame="as recorded")
                self._module(module).add(Position(spatial_series=series))
            else:
                self._module(module).add(series := TimeSeries(**fields))
            times = times if isinstance(times, TimeSeries) else series  # linked, not repeated


def _free_name(column: Any, taken: set[str]) -> str:
    name = re.sub(r"[/:\0]|^\.$|^$", "_", str(column))
    while name in taken or name.endswith("_index"):
        name += "_"
    taken.add(name)
    return name


def _ids(labels: pd.Series) -> np.ndarray:
    return labels.to_numpy(np.int64) if labels.dtype.kind in "iu" else np.arange(len(labels))

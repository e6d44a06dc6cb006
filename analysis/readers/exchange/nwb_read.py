"""Reading NWB files: units, trials, the hand, and binned activity or EMG."""

import contextlib
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from brianreach.analysis.readers import areas, names
from brianreach.analysis.readers.context import (
    AmbiguityError,
    Reading,
    Stream,
    Streams,
    check_size,
    damage_refused,
    listing,
)
from brianreach.analysis.readers.exchange import nwb_tables
from brianreach.analysis.readers.exchange.extras import require
from brianreach.analysis.readers.normalise import plane
from brianreach.analysis.readers.options import flag
from brianreach.errors import DataError

SUBJECT_FIELDS = ("subject_id", "species", "sex", "age", "description")
_NO_UNIT = ("", "n/a", "na", "n.a.", "none", "unknown")
_NOT_THE_HAND = re.compile("eye|gaze|pupil|target|head")


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Any]:
    """The file as pynwb reads it. Arrays are read lazily, so damage may show at any point."""
    pynwb = require("pynwb", f"reading {path.name}")
    with damage_refused(path, "in use or not NWB 2"), contextlib.ExitStack() as stack:
        with warnings.catch_warnings(action="ignore"):  # about the schema of the file's writer
            file = stack.enter_context(pynwb.NWBHDF5IO(str(path), "r")).read()
        yield file


class NwbSource:
    """The parts of an open NWB file, by name."""

    def __init__(self, file: Any, name: str, reading: Reading) -> None:
        from pynwb import TimeSeries

        self.file, self.name, self.reading = file, name, reading
        found = [child for child in file.all_children() if isinstance(child, TimeSeries)]
        self.series = {f"{series.parent.name}/{series.name}": series for series in found}
        self.left = sorted(self.series)

    @property
    def arrays(self) -> dict[str, np.ndarray]:
        """Each series' numbers, but for any as large as a recorder's raw voltage."""
        small = (name for name, own in self.series.items() if np.prod(own.data.shape) < 1e8)
        return {name: np.asarray(self.series[name].data[:]) for name in small}

    def known_names(self) -> list[str]:
        """What ``--map`` can name."""
        tables = [table for table in (self.file.trials, self.file.units) if table is not None]
        columns = [column for table in tables for column in table.colnames]
        return [*self.series, *(series.name for series in self.series.values()), *columns]

    def knows(self, wanted: str) -> bool:
        """Whether ``--map`` names a series or column of this file."""
        return bool({wanted, f"{wanted}_x"} & set(self.known_names()))

    def metadata(self) -> dict[str, Any]:
        """The session's description, and how finely its spikes were timed."""
        file = self.file
        session = {
            "identifier": file.identifier,
            "session_description": file.session_description,
            "session_start_time": file.session_start_time.isoformat(),
            "subject": {k: v for k in SUBJECT_FIELDS if (v := getattr(file.subject, k, None))},
        }
        resolution = getattr(file.units, "resolution", None) or 0
        return {"nwb": session} | (
            {"spike_resolution": float(resolution)} if resolution > 0 else {}
        )

    def streams(self) -> Streams:
        """Everything that can be recognised."""
        file, streams = self.file, {}
        if file.units is not None and len(file.units):
            streams = nwb_tables.units_streams(file.units, self.name, self.reading)
        if file.trials is not None and len(file.trials):
            streams["trials"] = nwb_tables.trials_table(file.trials, self.name, self.reading)
        if hand := self._kinematics():
            streams["kinematics"] = hand
        for kind in ("counts", "rates"):
            if chosen := self.mapped(kind) or ("spikes" not in streams and self.named(kind)):
                streams.pop("spikes", None)
                streams |= self._binned(chosen, kind, streams)
        muscles = [name for name in self.left if re.search("emg|muscle", name.lower())]
        if muscles := self.mapped("signals") or muscles:
            streams["signals"] = self._side_by_side(muscles, "signals")
        if not streams:
            raise DataError(
                f"{self.name} has no sorted units, trials or hand position; its series are: "
                f"{listing(self.series) or 'none'}. Sort its spikes, or name a series with --map"
            )
        nwb_tables.with_invalid_times(streams, file.invalid_times, self.name)
        return streams

    def mapped(self, role: str) -> list[str]:
        """The series that the user named for a role."""
        wanted = [f"/{name.lower()}" for name in self.reading.mapped(role)]
        if role in ("position", "velocity") and len(wanted) == 1:
            wanted += [f"{wanted[0]}_{axis}" for axis in "xyz"]
        return [name for end in wanted for name in self.series if f"/{name.lower()}".endswith(end)]

    def named(self, role: str) -> list[str]:
        """The series left whose names suggest a role, with or without a brain area's."""
        plain = {name: self.series[name].name for name in self.left}
        plain = {name: own.replace(names.area_in(own) or "", "") for name, own in plain.items()}
        return [name for name, own in plain.items() if names.parse(own).role == role]

    def only(self, found: list[str], role: str) -> str:
        """The one series among those that were found for a role."""
        if len(found) > 1:
            raise AmbiguityError(
                f"{self.name} has more than one series that could be the {role} "
                f"({listing(found)}): choose with --map {role}=NAME",
                flag("map", f"{role}={found[0]}"),
            )
        return found[0]

    def stream(self, name: str, role: str) -> Stream:
        """A series in its role, a row for each time."""
        series = self.series[name]
        self.left = [other for other in self.left if other != name]
        if asked := name in self.mapped(role):
            self.reading.applied.add(f"map {role}")
        self.reading.settle(
            role, f"{name} in {self.name}", "stated", "--map" if asked else "its name"
        )
        check_size(series.data.shape, f"{name} in {self.name}")
        values = np.asarray(series.get_data_in_units(), float).reshape(len(series.data), -1)
        time = np.asarray(series.get_timestamps()[:], float)
        if len(time) != len(values):
            if len(time) != values.shape[1]:
                raise DataError(f"{name} in {self.name} has not as many times as samples")
            values = values.T
        return Stream(f"{name} in {self.name}", pd.DataFrame(values), time, None, {"time": "s"})

    def _binned(self, chosen: list[str], kind: str, streams: Streams) -> Streams:
        """Counts or rates, of one brain area or several. A units table must fit, or go."""
        places = [
            names.area_in(name) or self.series[name].name * bool(self.mapped(kind))
            for name in chosen
        ]
        if len(chosen) > 1 and all(places) and len(set(places)) == len(places):
            streams.pop("units", None)
            own = {
                area: {kind: self.stream(n, kind)} for area, n in zip(places, chosen, strict=True)
            }
            return areas.joined(own, self.reading)
        stream = self.stream(self.only(chosen, kind), kind)
        listed = streams["units"].values["unit"] if "units" in streams else ()
        if len(listed) == stream.values.shape[1]:
            stream.values.columns = list(listed)
        else:
            for unfitting in ("units", "observed"):
                streams.pop(unfitting, None)
        return {kind: stream}

    def _side_by_side(self, chosen: list[str], role: str) -> Stream:
        parts = [self.stream(name, role) for name in chosen]
        for name, part in zip(chosen, parts, strict=True):
            stem, width = self.series[name].name, part.values.shape[1]
            part.values.columns = [f"{stem}{n + 1}" for n in range(width)] if width > 1 else [stem]
            unit = self.series[name].unit
            parts[0].stated |= dict.fromkeys(
                part.values, None if unit.lower() in _NO_UNIT else unit
            )
            if not np.array_equal(np.asarray(part.time), np.asarray(parts[0].time)):
                raise DataError(
                    f"{parts[0].source} and {name} have different times: choose those that "
                    "belong together with --map"
                )
        parts[0].values = pd.concat([part.values for part in parts], axis=1)
        return parts[0]

    def _kinematics(self) -> Stream | None:
        whole = None
        for role, prefix in (("position", ""), ("velocity", "v")):
            if not (chosen := self.mapped(role) or self._hand(role, prefix)):
                continue
            stream = self._side_by_side(chosen, role)
            unit = stream.stated[stream.values.columns[0]] or "m"
            unit = names.unit_named(unit) or unit
            axes = plane.name_coordinates(stream, role, self.reading)
            # "meters" is what pynwb writes when nobody says, so it is checked and can be overruled.
            stream.stated |= dict.fromkeys(axes, None if unit in ("m", "m/s") else unit)
            if whole is None:
                whole = stream
            elif np.array_equal(np.asarray(stream.time), np.asarray(whole.time)):
                whole.values[axes], whole.stated = stream.values, stream.stated | whole.stated
            else:
                self.reading.note(f"{stream.source} was left out: it has times of its own.")
        return whole

    def _hand(self, role: str, prefix: str) -> list[str]:
        """The series for the hand's position or velocity, or failing that the cursor's."""
        if role == "velocity" and self.mapped("position"):
            return []  # it may be of something else
        found = self.named(role)
        if role == "position" and not found:
            spatial = [n for n in self.left if type(self.series[n]).__name__ == "SpatialSeries"]
            found = [name for name in spatial if "vel" not in name.lower()]
        found = [name for name in found if self.series[name].data.shape[1:] in ((2,), (3,))]
        if found := _of_the_hand(found):
            return [self.only(found, role)]
        apart = [_of_the_hand(self.named(prefix + axis)) for axis in "xyz"]
        return [self.only(own, role) for own in apart if own] if apart[0] and apart[1] else []


def _of_the_hand(found: list[str]) -> list[str]:
    found = [name for name in found if not _NOT_THE_HAND.search(name.lower())]
    return [name for name in found if re.search("hand|finger", name.lower())] or found

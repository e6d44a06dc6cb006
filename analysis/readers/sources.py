"""The streams in a session's files: each read by its format's module, or else by general rules."""

import contextlib
import os
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from brianreach.analysis.readers import areas, file_kinds, names, sessions
from brianreach.analysis.readers.context import Reading, Stream, Streams
from brianreach.analysis.readers.exchange import nwb_read
from brianreach.analysis.readers.formats import (
    datahigh,
    deeplabcut,
    neurotask,
    phy,
    plexon,
    sabes,
    trial_data,
)
from brianreach.analysis.readers.mat import by_session, numpy_file
from brianreach.analysis.readers.mat import streams as array_streams
from brianreach.analysis.readers.mat.roles import Variables, could_be_activity
from brianreach.analysis.readers.tabular import streams as table_streams
from brianreach.analysis.readers.tabular import workbook
from brianreach.analysis.readers.tabular.roles import Columns
from brianreach.analysis.readers.tabular.table import Table
from brianreach.errors import DataError, suggest

#: Each gives the streams of its own format, and None for any other.
TABLE_FORMATS = (deeplabcut.describe_table, neurotask.describe_table, plexon.describe_table)
ARRAY_FORMATS = (trial_data.describe, sabes.describe, datahigh.describe, plexon.describe)


def find_streams(files: list[Path], reading: Reading) -> Streams:
    """One stream of each kind, from all the files."""
    found: list[tuple[str, Streams]] = []
    with contextlib.ExitStack() as stack:
        sources = _opened(files, reading, stack)
        _check_mapping([source for source in sources if not isinstance(source, Path)], reading)
        # Tables come first, since their number of trials tells an array's axes apart.
        for source in sorted(sources, key=lambda source: not isinstance(source, Columns)):
            trials = next((own["trials"] for _, own in found if "trials" in own), None)
            name = source.source if isinstance(source, Variables) else source.name
            found.append((name, _streams_of(source, reading, len(sources) == 1, trials)))
    _join_areas(found, reading, [source.name for source in sources if isinstance(source, Path)])
    streams: Streams = {}
    pairs = [pair for _, own in found for pair in own.items()]
    for kind, stream in (pair for pair in pairs if "implied" not in pair[0]):
        if streams.setdefault(kind, stream) is not stream:
            raise DataError(
                f"{streams[kind].source} and {stream.source} both hold {kind}: name the "
                "files of one session one by one, with each table once"
            )
    # What is implied by another table gives way to a table of its own.
    for kind, stream in (pair for pair in pairs if "implied" in pair[0]):
        own = streams.setdefault(kind.removeprefix("implied "), stream)
        if own is not stream:
            (_fill_trials if kind == "implied trials" else _fill_units)(own, stream, reading)
    return streams


def read_arrays(*paths: str | os.PathLike[str]) -> dict[str, np.ndarray]:
    """Read the raw arrays in files, to pass to `Recording.from_trials` or `Recording.from_arrays`.

    Use it for a layout that `load` does not recognise. No units are converted.

    Parameters
    ----------
    *paths
        MAT files of any version, .npz or .npy files, tables (for their columns) or NWB files (for
        their series).

    Returns
    -------
    dict
        The arrays by name. A struct's field is named as in ``data.spikes``. MATLAB's cells, and the
        fields of an array of structs, are arrays of arrays. Axes of length 1 are dropped.
    """
    arrays: dict[str, np.ndarray] = {}
    files = [Path(path).expanduser() for path in paths]
    with contextlib.ExitStack() as stack:
        for source in _opened(files, Reading(), stack):
            if isinstance(source, Path):
                raise DataError(f"{source} is a folder: name its files one by one")
            if isinstance(source, Columns):
                for column, name in source.table.distinct.items():
                    values = np.asarray(source.table.values(column))
                    arrays[name] = values.astype(str) if values.dtype == object else values
            else:
                arrays |= source.arrays
    return arrays


def _opened(files: list[Path], reading: Reading, stack: contextlib.ExitStack) -> list[Any]:
    sources: list[Any] = []
    loose: dict[Path, dict[str, Any]] = {}
    for path in files:
        kind = file_kinds.format_of(path)
        if kind == "mat":
            from brianreach.analysis.readers.mat import file  # SciPy and h5py are slow to import

            sources.append(Variables(file.read_variables(path, reading), path.name, reading))
        elif kind == "numpy":
            loose[path] = numpy_file.read_arrays(path, reading)
        elif kind == "nwb":
            opened = stack.enter_context(nwb_read.opened(path))
            sources.append(nwb_read.NwbSource(opened, path.name, reading))
        elif kind == "workbook":
            sources += map(Columns, workbook.read_sheets(path, reading))
        else:
            sources.append(
                path if kind == "phy" else Columns(Table(path, reading, kind == "parquet"))
            )
    if loose:
        arrays = {name: array for own in loose.values() for name, array in own.items()}
        if len(arrays) < sum(map(len, loose.values())):
            raise DataError("two NumPy files hold arrays of one name: give those of one session")
        name = next(iter(loose)).name if len(loose) == 1 else "the NumPy files"
        sources.append(Variables(arrays, name, reading))
    return sources


def _streams_of(source: Any, reading: Reading, alone: bool, trials: Stream | None) -> Streams:
    if isinstance(source, Path):
        return phy.describe(source, reading)
    if isinstance(source, Columns):
        sessions.keep_one_session(source)
        streams = next(filter(None, (describe(source) for describe in TABLE_FORMATS)), None)
        streams = streams or table_streams.find_streams(source, alone)
        source.finish()
    elif isinstance(source, Variables):
        source = by_session.one_session(source)
        streams = next(filter(None, (describe(source) for describe in ARRAY_FORMATS)), None)
        streams = streams or array_streams.find_streams(source, trials)
        reading.leave(source.source, source.left(), " (see --map)")
        reading.unused_activity |= any(could_be_activity(source.arrays[n]) for n in source.left())
    else:
        streams = neurotask.describe_nwb(source) or source.streams()
        reading.metadata |= source.metadata()
        reading.leave(source.name, source.left, " (see --map)")
    return streams


def _join_areas(found: list[tuple[str, Streams]], reading: Reading, sorters: list[str]) -> None:
    """Files such as ``M1_spikes.csv`` and ``PMd_spikes.csv`` are populations, as are probes."""
    active = [(name, own) for name, own in found if set(areas.ACTIVITY) & set(own)]
    titles = [
        names.area_in(name) or (re.sub(r"\W", "_", name) * (name in sorters)) for name, _ in active
    ]
    if len(active) < 2 or not all(titles) or len(set(titles)) < len(titles):
        return
    parts = {
        title: {k: own.pop(k) for k in (*areas.ACTIVITY, "units", "implied units") if k in own}
        for title, (_, own) in zip(titles, active, strict=True)
    }
    found.append(("", areas.joined(parts, reading)))


def _fill_trials(own: Stream, implied: Stream, reading: Reading) -> None:
    extra = implied.values.drop(columns=own.values.columns, errors="ignore")
    if own.trial is not None and implied.trial is not None:
        extra = extra.set_axis(implied.trial)
        extra = extra[~extra.index.duplicated()].reindex(own.trial)
    if len(extra) == len(own.values):
        own.values = own.values.join(extra.reset_index(drop=True))
        own.stated, own.headings = implied.stated | own.stated, implied.headings | own.headings
    else:
        reading.warn(f"{implied.source} were left out: {own.source} has another number of trials.")


def _fill_units(own: Stream, implied: Stream, reading: Reading) -> None:
    extra = implied.values.set_index("unit").drop(columns=own.values.columns, errors="ignore")
    extra = extra.reindex(pd.Index(own.values["unit"])).reset_index(drop=True)
    own.values, own.headings = own.values.join(extra), implied.headings | own.headings


def _check_mapping(sources: list[Any], reading: Reading) -> None:
    known = [name for source in sources for name in source.known_names()]
    for role in reading.mapping:
        for wanted in reading.mapped(role):
            if not any(source.knows(wanted) for source in sources):
                raise DataError(
                    f"--map {role}={wanted} names nothing in the files: "
                    f"{suggest(wanted, dict.fromkeys(known[:200]))}"
                )

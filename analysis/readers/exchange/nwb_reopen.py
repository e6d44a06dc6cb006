"""Knowing a file that `write_nwb` wrote, and reading it back exactly."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from brianreach.analysis.readers.exchange import nwb_read, nwb_tables
from brianreach.analysis.recording import Recording
from brianreach.errors import DataError

MANIFEST = "brianreach"
#: The second has tables that a reader of the first does not know.
VERSIONS = (1, 2)


def is_our_export(path: Path) -> bool:
    """Whether `write_nwb` wrote this file, and nothing in it has been added or changed since."""
    import h5py

    try:
        with h5py.File(path, "r") as file:
            kept = file["scratch"][MANIFEST].attrs
            found = fingerprint(file)
            return bool(kept["objects"] == found["objects"]) and all(
                kept.get(key, value) == value for key, value in found.items()
            )
    except (OSError, KeyError, RuntimeError, ValueError, TypeError):
        return False


def fingerprint(file: Any) -> dict[str, Any]:
    """The number of objects in an open HDF5 file, and a digest of their values and words."""
    names: list[str] = []
    file.visit(names.append)
    digest = hashlib.sha256()
    for name in sorted(names):
        node = file[name]
        if name != f"scratch/{MANIFEST}":
            plain = (v for _, v in sorted(node.attrs.items()) if isinstance(v, str | np.number))
            digest.update("".join(map(str, plain)).encode(errors="replace"))
        if hasattr(node, "dtype") and not name.startswith("specifications"):
            values = np.asarray(node[()])
            words = values.dtype.kind == "O"
            digest.update(repr(values.tolist()).encode() if words else values.tobytes())
    return {"objects": len(names), "sha256": digest.hexdigest()}


def read_export(path: Path) -> Recording:
    """The recording that `write_nwb` wrote."""
    with nwb_read.opened(path) as opened:
        file = opened.read_io._file
        manifest = json.loads(nwb_tables.as_text(file["scratch"][MANIFEST][()]))
        if manifest["version"] not in VERSIONS:
            raise DataError(f"{path} is from a later brianreach: upgrade brianreach")
        tables = {
            name: pd.DataFrame({entry["name"]: _column(file, entry) for entry in entries})
            for name, entries in manifest["columns"].items()
            if name != "spikes"
        }
        spikes = _spikes(file, tables["units"]) if len(file.get("units/spike_times", ())) else {}
        tables["spikes"] = pd.DataFrame(
            {
                entry["name"]: _column(file, entry, spikes.get(entry["name"]))
                for entry in manifest["columns"]["spikes"]
            }
        )
        if "processing/ecephys/rates" in file:
            series = file["processing/ecephys/rates"]
            index = series["timestamps"][()].astype(manifest["rate_times"])
            labels = manifest["rate_units"]
            tables["rates"] = pd.DataFrame(series["data"][()], index, labels)
        else:
            del tables["rates"]
        return Recording(**tables, metadata=manifest["metadata"])


def _spikes(file: Any, units: pd.DataFrame) -> dict[str, Any]:
    time = file["units/spike_times"][()]
    sizes = np.diff(file["units/spike_times_index"][()].astype(np.int64), prepend=0)
    if sizes.sum() != len(time):
        raise ValueError("the spikes' index does not match their number")
    rows = file["scratch/spike_rows"][()] if "scratch/spike_rows" in file else time
    order = np.argsort(rows, kind="stable")
    owners = np.repeat(np.arange(len(units)), sizes)[order]
    return {"unit": units["unit"].array.take(owners), "time": time[order]}


def _column(file: Any, entry: dict[str, Any], values: Any = None) -> pd.Series:
    if values is None:
        values = entry.get("values", [])
    if entry.get("path") and "values" not in entry:
        data = file[entry["path"]]
        values = data.asstr()[()] if data.dtype.kind == "O" else data[()]
        values = values if entry.get("index") is None else values[:, entry["index"]]
    if "categories" in entry:
        return pd.Series(pd.Categorical(values, entry["categories"], entry["ordered"]))
    return pd.Series(values, dtype=entry["dtype"])

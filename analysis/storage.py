"""A recording's tables on disk: a Parquet file for each table, and ``recording.json``."""

import hashlib
import json
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from brianreach import _moved, output_folders
from brianreach.errors import DataError

FORMAT = "brianreach-recording"
FORMAT_VERSION = 1
#: A recording with an `observed` table, which a reader of version 1 would pass over in silence.
_VERSION_WITH_OBSERVED = 2
MANIFEST = "recording.json"
_MISMATCH = "does not match its checksum, so part of it is missing or damaged"
_IF_EDITED = (
    f'copy the whole folder again. If you edited it on purpose, write "verify": false in {MANIFEST}'
)


def write_tables(
    tables: Mapping[str, pd.DataFrame], metadata: dict[str, Any], path: str | os.PathLike[str]
) -> Path:
    """Write a recording's tables and metadata as the folder `path`."""
    with output_folders.replacing(path, "recording") as folder:
        rows, checksums = {}, {}
        for name, table in tables.items():
            if name == "rates":
                # Parquet's column names are text, so the units' own labels go in the manifest.
                table = table.rename(columns=str).reset_index(names=_time_column(table))
            if len(table):
                _write_table(table, name, file := folder / f"{name}.parquet")
                rows[name], checksums[name] = len(table), output_folders.checksum(file)
        manifest = {
            "format": FORMAT,
            "format_version": _version(rows),
            "verify": True,
            "rows": rows,
            "sha256": checksums,
            "rate_units": list(tables["rates"].columns),
            "metadata": metadata,
        }
        write_json(manifest | {"own_sha256": _own_checksum(plain(manifest))}, folder / MANIFEST)
    return Path(path)


def read_tables(
    path: str | os.PathLike[str], names: Iterable[str]
) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """Those of the tables `names` that a folder holds, and its metadata."""
    folder = Path(path)
    manifest = _read_manifest(folder / MANIFEST)
    tables = {
        name: _read_table(folder, name, manifest) for name in names if name in manifest["rows"]
    }
    if "rates" in tables:
        rates = tables["rates"].set_index(tables["rates"].columns[0])
        if len(manifest["rate_units"]) != rates.shape[1]:
            raise DataError(f"{folder / MANIFEST} does not match rates.parquet: copy both again")
        tables["rates"] = rates.set_axis(manifest["rate_units"], axis="columns")
    return tables, manifest["metadata"]


def write_json(data: Any, path: Path) -> None:
    """Write strict JSON, in which NumPy's numbers are plain and NaN is null."""
    path.write_text(json.dumps(plain(data), indent=2, allow_nan=False) + "\n", "utf-8")


def plain(value: Any) -> Any:
    """`value` in the types that JSON has."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)


def _version(rows: Any) -> int:
    return (
        _VERSION_WITH_OBSERVED if isinstance(rows, dict) and "observed" in rows else FORMAT_VERSION
    )


def _time_column(rates: pd.DataFrame) -> str:
    name = "time"
    while name in rates.columns:
        name += "_"
    return name


def _write_table(table: pd.DataFrame, name: str, path: Path) -> None:
    try:
        table.to_parquet(path, index=False, use_dictionary=_repetitive(table, name))
    except (pa.ArrowException, ValueError) as error:
        raise DataError(
            f"the {name} table cannot be saved ({error}): give each column one name and one type"
        ) from error


def _repetitive(table: pd.DataFrame, name: str) -> bool | list[str]:
    """The columns that are worth searching for repeated values, which measured ones seldom have."""
    if name not in ("spikes", "kinematics", "signals"):
        return True
    return [str(column) for column, kind in table.dtypes.items() if kind.kind != "f"]


def _own_checksum(manifest: dict[str, Any]) -> str:
    """Of the content, so that other line ends or another indentation make no difference."""
    content = {key: value for key, value in manifest.items() if key != "own_sha256"}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _read_table(folder: Path, name: str, manifest: dict[str, Any]) -> pd.DataFrame:
    path, verify = folder / f"{name}.parquet", manifest.get("verify") is not False
    try:
        saved = manifest.get("sha256", {}).get(name) if verify else None
        if saved is not None and saved != output_folders.checksum(path):
            raise DataError(f"{path} {_MISMATCH}: {_IF_EDITED}")
        with path.open("rb") as file:
            table = pq.read_table(file).to_pandas()
        pa.default_memory_pool().release_unused()  # Arrow would keep as much again
    except DataError:
        raise
    except (OSError, pa.ArrowException, ValueError) as error:
        raise DataError(f"{path} is missing or damaged: copy the whole folder again") from error
    if verify and len(table) != (rows := manifest["rows"][name]):
        raise DataError(f"{path} has {len(table)} rows, but {rows} were saved: {_IF_EDITED}")
    return table


def _read_manifest(path: Path) -> dict[str, Any]:
    try:
        manifest = json.loads(path.read_bytes())
    except OSError as error:
        raise DataError(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, RecursionError) as error:
        raise DataError(f"{path} is not valid JSON: copy the whole folder again") from error
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise DataError(f"{path} does not describe a brianreach recording")
    if (version := manifest.get("format_version")) != _version(manifest.get("rows")):
        raise DataError(
            f"{path} has format version {version} in a form that this brianreach does not know: "
            "upgrade brianreach"
        )
    for key, kind in (("rows", dict), ("rate_units", list), ("metadata", dict)):
        if not isinstance(manifest.get(key), kind):
            raise DataError(f"{path} lacks its {key!r}: copy the whole folder again")
    # Version 0.1 wrote none of these, and one damaged name must not pass for that.
    checked = (
        manifest.keys() & {"verify", "sha256", "own_sha256"} and manifest.get("verify") is not False
    )
    if checked and manifest.get("own_sha256") != _own_checksum(manifest):
        raise DataError(f"{path} {_MISMATCH}: {_IF_EDITED}")
    return manifest


__getattr__ = _moved.forwarding(__name__)

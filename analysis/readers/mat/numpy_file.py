"""The arrays of NumPy's .npy and .npz files. Arrays of objects are pickles, and are never read."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from brianreach.analysis.readers.context import Reading, check_size, damage_refused, listing
from brianreach.errors import DataError


def read_arrays(path: Path, reading: Reading) -> dict[str, np.ndarray]:
    """Each array under its name, which for an .npy file is the file's; a field under ``a.b``."""
    with damage_refused(path, "not NumPy's"):
        if zipfile.is_zipfile(path) and path.suffix.lower() != ".npy":
            with zipfile.ZipFile(path) as archive:
                members = [name for name in archive.namelist() if name.endswith(".npy")]
                found = {name[:-4]: _array(archive.open(name), path) for name in members}
        else:
            found = {path.stem: _array(path.open("rb"), path)}
    arrays: dict[str, np.ndarray] = {}
    for name, array in found.items():
        if array is not None:
            fields = {f"{name}.{field}": array[field] for field in array.dtype.names or ()}
            arrays |= fields or {name: array}
    if pickled := [name for name, array in found.items() if array is None]:
        problem = (
            f"{path.name}: {listing(pickled)} is pickled, which could run code, and is never read: "
            "save plain arrays, such as spike_times beside spike_clusters"
        )
        if not arrays:
            raise DataError(problem)
        reading.warn(f"{problem}.")
    return {
        name: np.atleast_1d(
            array.squeeze().astype(str) if array.dtype.kind == "S" else array.squeeze()
        )
        for name, array in arrays.items()
        if array.dtype.kind in "biufUS"
    }


def _array(file: Any, path: Path) -> np.ndarray | None:
    with file:
        major, _ = np.lib.format.read_magic(file)
        old, new = np.lib.format.read_array_header_1_0, np.lib.format.read_array_header_2_0
        shape, _, dtype = (old if major == 1 else new)(file)
        if dtype.hasobject:
            return None
        check_size((*shape, max(1, dtype.itemsize // 8)), f"an array in {path}")
        file.seek(0)
        return np.lib.format.read_array(file, allow_pickle=False)

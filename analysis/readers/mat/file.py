"""The variables of a MAT file of any version, as plain arrays under dotted names.

A cell array becomes an array of objects, and so does each field of an array of structs.
"""

import struct
import warnings
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy.io
import scipy.sparse

from brianreach.analysis.readers.context import Reading, check_size, damage_refused, listing

_DEEPEST = 12
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_CLASSES, _SPARSE, _COMPLEX = range(4, 16), 5, 0x800
_ELEMENT_TYPES = {*range(1, 8), 9, *range(12, 19)}


def read_variables(path: Path, reading: Reading) -> dict[str, np.ndarray]:
    """Every array of numbers, text or cells in the file."""
    with damage_refused(path, "not a MAT file"):
        tree = _read_hdf5(path) if h5py.is_hdf5(path) else _read_classic(path)
    flat = _flatten(tree, "")
    if opaque := [name for name, value in flat.items() if value is None]:
        reading.warn(
            f"{path.name}: MATLAB objects such as tables and strings cannot be read "
            f"({listing(opaque)}): use table2struct, cellstr or writetable on those that matter."
        )
    return {name: value for name, value in flat.items() if value is not None}


def _read_classic(path: Path) -> dict[str, Any]:
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("error", scipy.io.matlab.MatReadWarning)
        warnings.filterwarnings("ignore", "Duplicate variable name")  # several objects
        warnings.filterwarnings("ignore", "The default value for `spmatrix`")  # either will do
        warnings.filterwarnings("error", "Unreadable variable")
        if (header := file.read(128))[-2:] in (b"IM", b"MI"):
            order = "<" if header.endswith(b"IM") else ">"
            _check_elements(file, order, path.stat().st_size)
        for name, shape, kind in _contents(file):
            if kind != "sparse":
                check_size(shape, f"{name} in {path}")
        file.seek(0)
        found = scipy.io.loadmat(file)
    return {name: _classic(value) for name, value in found.items() if not name.startswith("__")}


def _check_elements(file: Any, order: str, end: int) -> list[int]:
    """The types of the elements up to `end`.

    Uncompressed files have no checksums, and SciPy crashes where it expects numbers in vain.
    """
    kinds = []
    while (here := file.tell()) + 8 <= end:
        kind, size = struct.unpack(f"{order}II", file.read(8))
        if kind >> 16:  # a small element, which lies wholly in its tag
            kind, size = kind & 0xFFFF, 0
        valid = kind in _ELEMENT_TYPES and here + 8 + size <= end
        if valid and kind == _MATRIX and size:
            flags = struct.unpack(f"{order}8xI", file.read(12))[0]
            file.seek(here + 8)
            parts = _check_elements(file, order, here + 8 + size)
            if flags & 0xFF in _PLAIN_CLASSES:
                needed = 4 + 2 * (flags & 0xFF == _SPARSE) + bool(flags & _COMPLEX)
                valid = len(parts) >= needed and not {_MATRIX, _COMPRESSED} & set(parts)
        if not valid:
            raise ValueError(f"no valid element at byte {here}")
        kinds.append(kind)
        file.seek(here + 8 + size + (0 if kind == _COMPRESSED else -size % 8))
    return kinds


def _contents(file: Any) -> list[tuple[str, tuple[int, ...], str]]:
    try:
        return scipy.io.whosmat(file)
    except TypeError:  # SciPy cannot list a file that holds an object
        return []


def _classic(value: Any) -> Any:
    if scipy.sparse.issparse(value):
        return _dense(value)
    if type(value) is not np.ndarray:
        return None
    if value.dtype.names:
        fields = {name: _cells(value[name], _classic) for name in value.dtype.names}
        return {name: cells.item() if cells.size == 1 else cells for name, cells in fields.items()}
    if value.dtype.kind == "U":
        return np.char.strip(value)
    return _cells(value, _classic) if value.dtype == object else value


def _dense(matrix: Any) -> np.ndarray:
    check_size(matrix.shape, "a sparse matrix")
    matrix = matrix.tocsc()
    matrix.check_format()
    return matrix.toarray()


def _cells(items: np.ndarray, convert: Any) -> np.ndarray:
    cells = np.empty(items.shape, object)
    for index in np.ndindex(items.shape):
        cells[index] = convert(items[index])
    return cells


def _read_hdf5(path: Path) -> dict[str, Any]:
    with h5py.File(path, "r") as file:
        return {name: _hdf5(file[name], 0) for name in file if not name.startswith("#")}


def _hdf5(node: Any, depth: int) -> Any:
    kind = node.attrs.get("MATLAB_class", b"")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    if depth > _DEEPEST or "MATLAB_object_decode" in node.attrs:
        return None
    if isinstance(node, h5py.Group):
        if "MATLAB_sparse" not in node.attrs:
            return {name: _hdf5(node[name], depth + 1) for name in node}
        shape = int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1
        if "data" not in node:
            return _dense(scipy.sparse.csc_matrix(shape))
        parts = node["data"][()], node["ir"][()].astype(int), node["jc"][()].astype(int)
        return _dense(scipy.sparse.csc_matrix(parts, shape))
    if node.attrs.get("MATLAB_empty"):
        return np.empty(0)
    check_size(node.shape, f"{node.name} in {node.file.filename}")
    value = np.asarray(node[()]).T  # MATLAB writes columns first
    if h5py.check_ref_dtype(node.dtype):
        return _cells(value, lambda reference: _hdf5(node.file[reference], depth + 1))
    if kind == "char":
        rows = np.atleast_2d(value).astype("<u2")
        return np.array([row.tobytes().decode("utf-16-le", "replace").strip() for row in rows])
    return value if value.dtype.kind in "biuf" else None


def _flatten(value: Any, name: str) -> dict[str, Any]:
    if isinstance(value, np.ndarray) and value.dtype == object and value.size:
        structs = [item for item in value.flat if isinstance(item, dict)]
        if structs:
            keys = dict.fromkeys(key for fields in structs for key in fields)
            value = {key: _field(value, key) for key in keys}
    if not isinstance(value, dict):
        return {name: _simplified(value)}
    flat: dict[str, Any] = {}
    for key, item in value.items():
        flat |= _flatten(item, f"{name}.{key}" if name else key)
    return flat


def _field(structs: np.ndarray, key: str) -> np.ndarray:
    empty = np.empty(0)
    return _cells(structs, lambda item: item.get(key, empty) if isinstance(item, dict) else empty)


def _simplified(value: Any) -> np.ndarray | None:
    """Without axes of length one, and with cells of single words as an array of text."""
    if value is None or value.dtype.kind not in "biufUO":
        return None
    if value.dtype != object:
        return np.atleast_1d(value.squeeze())
    items = list(value.flat)
    if not all(isinstance(item, np.ndarray) for item in items):
        return None
    if any(item.dtype.kind == "U" for item in items):
        words = [str(item.flat[0]) if item.size else "" for item in items]
        return np.array(words) if all(item.size <= 1 for item in items) else None
    cells = _cells(value, _simplified)
    return None if any(cell is None for cell in cells.flat) else np.atleast_1d(cells.squeeze())

"""`load`: which reader a path needs."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from brianreach.analysis import storage
from brianreach.analysis.readers.assembly import assemble
from brianreach.analysis.readers.reading import Reading, Stream
from brianreach.analysis.recording import Recording
from brianreach.errors import DataError

PathLike = str | os.PathLike[str]


def load(
    path_or_paths: PathLike | Iterable[PathLike],
    *,
    mapping: Mapping[str, str] | None = None,
    bin_width: float | None = None,
    time_unit: str | None = None,
    length_unit: str | None = None,
    angle_unit: str | None = None,
    offsets: Mapping[str, float] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Recording:
    """Read a saved recording, a folder of tables, tables one by one, a MAT file or an NWB file.

    The options are needed only where a file is ambiguous, and then the error names the one that
    settles it. What was assumed or left out is listed in ``metadata["notes"]``.

    Parameters
    ----------
    mapping
        Which column or variable plays a role, as ``{"counts": "S", "position": "px,py"}``.
    bin_width
        Seconds in a bin, for binned data that has no times.
    time_unit
        ``s``, ``ms``, ``us``, ``min`` or a clock such as ``30000Hz``, for times that state no
        unit; or by stream, as ``"spikes=30000Hz,kinematics=ms"``.
    length_unit
        ``m``, ``cm``, ``mm`` or ``in``, for positions that state no unit.
    angle_unit
        ``deg``, ``rad``, or ``index`` for evenly spaced targets numbered anticlockwise from +x.
    offsets
        Seconds to add to a stream's times, as ``{"kinematics": -12.5}``.
    encoding, decimal
        The code page of text files, and their decimal mark.
    """
    reading = Reading(
        mapping or {},
        bin_width,
        time_unit,
        length_unit,
        angle_unit,
        offsets or {},
        encoding,
        decimal,
    )
    one = isinstance(path_or_paths, str | os.PathLike)
    paths = [Path(path).expanduser() for path in ([path_or_paths] if one else path_or_paths)]
    if not paths:
        raise DataError("name a file or folder to read")
    for path in paths:
        if not path.exists():
            raise DataError(f"there is no file or folder {path}")
    if len(paths) == 1 and (folder := _saved(paths[0])):
        return storage.load_recording(folder)
    from brianreach.analysis.readers import arrays, matlab, variables

    streams: dict[str, Stream] = {}
    for path in paths:
        found = variables.Variables(matlab.read_variables(path, reading), path.name, reading)
        streams |= arrays.find_streams(found)
    return assemble(streams, reading, {"source": [path.name for path in paths]})


def _saved(path: Path) -> Path | None:
    """The folder of the saved recording that a path stands for."""
    if path.name == storage.MANIFEST:
        return path.parent
    return next((f for f in (path, path / "recording") if (f / storage.MANIFEST).is_file()), None)

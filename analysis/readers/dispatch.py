"""`load`: a saved recording opened, or a lab's files described and the description applied."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from brianreach.analysis.readers import by_hand, file_kinds, selection, sources
from brianreach.analysis.readers.context import Reading
from brianreach.analysis.readers.exchange import nwb_reopen
from brianreach.analysis.readers.normalise.assembly import assembled
from brianreach.analysis.readers.options import Choices
from brianreach.analysis.recording import Recording, load_recording
from brianreach.errors import DataError

PathLike = str | os.PathLike[str]
#: A refusal that names one of these flags is not about the layout.
_NO_LAYOUT = re.compile(r"--(\w+-unit|keep|session|offset|decimal|encoding|targets)|names nothing")


def load(
    path_or_paths: PathLike | Iterable[PathLike],
    *,
    mapping: Mapping[str, str] | None = None,
    bin_width: float | None = None,
    time_unit: str | None = None,
    length_unit: str | None = None,
    angle_unit: str | None = None,
    offsets: Mapping[str, Any] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    keep_trials: Choices = None,
    keep_units: Choices = None,
    session: str | int | None = None,
    axes: str | Sequence[str] | None = None,
    plane: str | Sequence[str | int] | None = None,
    targets: int | None = None,
    first_target: float | None = None,
    clockwise: bool = False,
) -> Recording:
    """Load a saved recording, or a lab's data: MATLAB, NWB, NumPy, CSV, Excel, Parquet or Phy.

    The options are needed only where a file is ambiguous, and then a warning or an error names the
    one that settles it.

    Parameters
    ----------
    path_or_paths
        A folder, one file, or a list of the files of one session.
    mapping
        Which column or variable plays a role, as ``{"counts": "S", "position": "px,py"}``.
    bin_width
        Seconds in a bin, for binned data that has no times.
    time_unit
        ``s``, ``ms``, ``us``, ``min`` or a clock such as ``30000Hz``, for times that state no
        unit; or by stream, as ``"spikes=30000Hz,kinematics=ms"``. ``"trials=bins"`` says that the
        trials' events are the numbers of bins.
    length_unit
        ``m``, ``cm``, ``mm``, ``in`` or a pixel's size such as ``0.25mm``, for positions that
        state no unit.
    angle_unit
        ``deg``, ``rad``, or ``index`` for evenly spaced targets numbered anticlockwise from +x.
    offsets
        Seconds to add to a stream's times, as ``{"kinematics": -12.5}``.
    encoding, decimal
        The character encoding of text files, such as ``"cp1252"``, and their decimal mark.
    keep_trials, keep_units
        Which trials or units to keep: a condition such as ``"result=R"`` or ``"block!=1,2"``, a
        list of conditions that must all hold, or a dictionary of columns and the values to keep.
    session
        Which session to read, from a file that holds several.
    axes
        The order of the axes of an array, or of each MATLAB cell, as ``"units,bins,trials"``.
    plane
        The two coordinates of the movement and their signs, as ``"x,z"``, ``"2,3"`` or ``"x,-y"``.
        Numbers also pick two columns of a wider array.
    targets, first_target, clockwise
        How many numbered targets there are, the direction in degrees of the first (or of the file's
        angle 0), and whether they are counted clockwise.

    Returns
    -------
    Recording
        In seconds, metres and spikes/s. For a lab's files, ``metadata["reading"]`` lists each role,
        axis and unit that was chosen, and why. See also its ``warnings``, ``unused`` and ``notes``.

    Examples
    --------
    >>> _ = Path("example.csv").write_text("unit,time_ms\\na,100\\nb,250\\na,400\\n")
    >>> load("example.csv").spikes["time"].sort_values().tolist()
    [0.1, 0.25, 0.4]
    """
    options = {name: value for name, value in locals().items() if name != "path_or_paths"}
    return read(path_or_paths, Reading(**options))


def read(path_or_paths: PathLike | Iterable[PathLike], reading: Reading) -> Recording:
    """`load`, for a caller that wants to see what `reading` learns, even from a refusal."""
    given = [path_or_paths] if isinstance(path_or_paths, str | os.PathLike) else path_or_paths
    files = [Path(path).expanduser() for path in given]
    if not files:
        raise DataError("name a file or folder to read")
    try:
        for path in files:
            if not path.exists():
                raise DataError(f"there is no file or folder {path}")
        if len(files) == 1 and (folder := file_kinds.saved_folder(files[0])):
            reading.files += folder.iterdir()
            return _part_of(load_recording(folder), folder, reading)
        if len(files) == 1 and files[0].is_dir():
            if file_kinds.has_lost_its_manifest(files[0]):
                reading.warn(
                    f"{files[0]} was saved by brianreach, but its recording.json is missing. Its "
                    "tables are read as a lab's files, without their checksums, model, task or "
                    "resets: put that file back if you can."
                )
            files = file_kinds.files_in(files[0], reading)
        reading.files += (files := list(dict.fromkeys(files)))
        lone_nwb = len(files) == 1 and file_kinds.format_of(files[0]) == "nwb"
        if lone_nwb and nwb_reopen.is_our_export(files[0]):
            return _part_of(nwb_reopen.read_export(files[0]), files[0], reading)
        reading.metadata["source"] = [path.name for path in files]
        return _from_layout(files, reading)
    except PermissionError as error:
        raise DataError(f"cannot read {error.filename}: permission denied") from error


def _from_layout(files: list[Path], reading: Reading) -> Recording:
    try:
        streams = sources.find_streams(files, reading)
        pa.default_memory_pool().release_unused()  # the tables' text, before sorting needs the room
        return assembled(streams, reading)
    except DataError as error:
        if not _NO_LAYOUT.search(problem := str(error)):
            error.args = (problem + by_hand.route(problem, reading),)
        raise


def _part_of(recording: Recording, path: Path, reading: Reading) -> Recording:
    """A recording that brianreach wrote, in which only trials and units are left to choose."""
    reading.settle("format", "a brianreach recording", "stated", "the file")
    reading.warn_of_idle_flags(f"{path} has settled units and names, so reading flags do nothing")
    if not (reading.keep_trials or reading.keep_units):
        return recording
    recording = selection.chosen(recording, reading)
    metadata = recording.metadata
    checked = metadata.setdefault("checked_subjects", {})
    gone = set(map(checked.get, reading.checked))
    checked |= reading.checked
    metadata["warnings"] = [text for text in metadata.get("warnings", []) if text not in gone]
    metadata["notes"] = [*metadata.get("notes", []), *reading.notes]
    return recording

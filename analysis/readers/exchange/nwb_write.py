"""Writing a `Recording` as an NWB file: whole or not at all, and never over another's file."""

import contextlib
import io
import os
import time
import warnings
from pathlib import Path

from brianreach import _moved, scratch_folders
from brianreach.analysis.readers.exchange import nwb_reopen
from brianreach.analysis.readers.exchange.extras import require
from brianreach.analysis.readers.exchange.nwb_contents import Contents
from brianreach.analysis.readers.exchange.nwb_reopen import is_our_export
from brianreach.analysis.recording import Recording
from brianreach.errors import OutputError

_ABANDONED = 600  # seconds


def write_nwb(recording: Recording, path: str | os.PathLike[str]) -> Path:
    """Export a recording as a Neurodata Without Borders (NWB) file. This needs the extra ``nwb``.

    The file is written whole or not at all, and `load` reads the same recording back from it.

    Parameters
    ----------
    recording
        The recording to export.
    path
        The file to write, which must end in ``.nwb``. An existing file is replaced only if this
        function wrote it and it has not been changed since.

    Returns
    -------
    Path
        The path of the file.
    """
    target = check_target(path)
    image = _in_memory(recording)
    new_folders = [folder for folder in target.parents if not folder.exists()]
    try:
        with scratch_folders.scratch(target.parent) as scratch:
            _clear_released_partials(target.parent)
            with (scratch / "new.nwb").open("wb") as file:
                file.write(image.getbuffer())
                file.flush()
                os.fsync(file.fileno())  # or a full disk may show only after the old file has gone
            (scratch / "new.nwb").replace(check_target(target))
    except OutputError:
        raise
    except OSError as error:
        raise OutputError(f"cannot write {target}: {error.strerror or error}") from error
    finally:
        for folder in new_folders if not target.exists() else ():
            with contextlib.suppress(OSError):
                folder.rmdir()
    return Path(path)


def _in_memory(recording: Recording) -> io.BytesIO:
    """The file's bytes. HDF5 crashes the process if a disk fills under it, so it gets none."""
    import h5py

    pynwb, image = require("pynwb", "writing NWB"), io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "An attribute .* already exists")
        warnings.filterwarnings("ignore", "The file path provided")
        contents = Contents(recording).file
        with h5py.File(image, "w") as file, pynwb.NWBHDF5IO(file=file, mode="w") as writer:
            writer.write(contents)
    with h5py.File(image, "r+") as file:
        file["scratch"][nwb_reopen.MANIFEST].attrs.update(nwb_reopen.fingerprint(file))
    return image


def _clear_released_partials(folder: Path) -> None:
    """Version 0.1.0 wrote into a hidden file, with no lock that would show its writer's death."""
    for partial in folder.glob(scratch_folders.PREFIX + "[0-9a-f]" * 12 + ".nwb"):
        with contextlib.suppress(OSError):
            if time.time() - partial.stat().st_mtime > _ABANDONED:
                partial.unlink()


def check_target(path: str | os.PathLike[str]) -> Path:
    """Refuse a name that is not an NWB file's, and a file that is not ours to replace."""
    if Path(path).suffix.lower() != ".nwb":
        raise OutputError(f"{path} does not end in .nwb: name the NWB file to write last")
    target = Path(os.path.realpath(Path(path).expanduser()))
    if os.path.lexists(target) and not (target.is_file() and is_our_export(target)):
        raise OutputError(
            f"{path} is not an unchanged brianreach export and will not be overwritten: "
            "choose another name"
        )
    return target


__getattr__ = _moved.forwarding(__name__)

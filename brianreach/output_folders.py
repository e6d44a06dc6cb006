"""Writing a folder all at once, and never over an input or a file that somebody else made."""

import contextlib
import hashlib
import itertools
import json
import os
import shutil
import signal
import threading
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

from brianreach import scratch_folders
from brianreach.errors import OutputError

#: Says what kind of folder this is, and which of its files we wrote and may therefore replace.
MARKER = ".brianreach"
_LOGS = (".log", ".out", ".err")

AnyPath = str | os.PathLike[str]


def check_writable(path: AnyPath, kind: str, inputs: Iterable[AnyPath] = ()) -> None:
    """Refuse now, before any long work, a folder that `replacing` would refuse.

    `inputs` are the files and folders that the work reads, none of which may be replaced.
    """
    target = Path(os.path.realpath(path))
    ours = {_identity(target / name) for name in _written_earlier(target, kind)} - {None}
    for given in map(Path, inputs):
        read = [given, *given.glob("*"), *given.glob("recording/*")]
        if not ours.isdisjoint(map(_identity, read)):
            raise OutputError(
                f"writing {path} would replace the input {given}: choose another folder, "
                f"such as {Path(path, 'again')}"
            )
    existing = next(folder for folder in (target, *target.parents) if os.path.lexists(folder))
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise OutputError(f"cannot write into {existing}: choose another folder")


@contextlib.contextmanager
def replacing(path: AnyPath, kind: str) -> Iterator[Path]:
    """Give a scratch folder whose files go to `path` if the block finishes, and vanish if not.

    `path` may be missing, empty but for logs, or an earlier folder of the same `kind`. Only the
    files that we wrote there go. One that has been edited since is kept, as ``NAME.edited.EXT``
    if its name is needed.
    """
    target = Path(os.path.realpath(path))
    check_writable(target, kind)
    try:
        scratch_folders.clear_abandoned(target.parent)
        with scratch_folders.scratch(target if target.exists() else target.parent) as scratch:
            new = scratch / "new"
            new.mkdir()
            yield new
            digests = {name: _digest(new / name) for name in sorted(_files(new))}
            marker = {"kind": kind, "files": list(digests), "sha256": digests}
            (new / MARKER).write_text(json.dumps(marker), "utf-8")
            with scratch_folders.one_at_a_time(target.parent), _uninterrupted():
                if target.exists():
                    _exchange(target, kind, new, scratch)
                else:
                    new.rename(target)
    except OutputError:
        raise
    except OSError as error:
        raise OutputError(f"cannot write {target}: {error.strerror or error}") from error


def claim(path: AnyPath, kind: str) -> None:
    """Mark a folder as one of ours, so that work can be added to it a little at a time."""
    check_writable(path, kind)
    if not Path(path, MARKER).exists():
        with replacing(path, kind):
            pass


def discard(path: AnyPath, kind: str) -> None:
    """Remove the files that we wrote in a folder of this `kind`, and the folder if that is all."""
    folder = Path(path)
    with contextlib.suppress(OSError, OutputError):
        if (folder / MARKER).exists():
            with replacing(folder, kind):
                pass
            if os.listdir(folder) == [MARKER]:
                (folder / MARKER).unlink()
                folder.rmdir()


def copy_unchanged(path: AnyPath, kind: str, destination: Path) -> None:
    """Copy the files that we wrote in a folder, or raise `OSError` if one is not as written."""
    marker = json.loads(Path(path, MARKER).read_text("utf-8"))
    present = _written_earlier(Path(os.path.realpath(path)), kind)
    for name in marker["files"]:
        if name in present:
            (destination / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(Path(path, name), destination / name)
        if name not in present or _digest(destination / name) != present[name]:
            raise OutputError(f"{Path(path, name)} has changed since it was written")


def checksum(path: Path) -> str:
    """The SHA-256 of a file's bytes."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _files(folder: Path) -> Iterator[str]:
    """Everything below a folder but folders. A link counts as a file, and is not followed."""
    for entry in folder.iterdir():
        if entry.name.startswith(scratch_folders.PREFIX):
            continue
        if entry.is_dir() and not entry.is_symlink():
            yield from (f"{entry.name}/{name}" for name in _files(entry))
        else:
            yield entry.name


def _identity(file: Path | int) -> tuple[int, int] | None:
    with contextlib.suppress(OSError):
        found = os.stat(file)
        return found.st_dev, found.st_ino
    return None


def _digest(path: Path) -> str:
    return checksum(path) if path.is_file() and not path.is_symlink() else ""


def _written_earlier(target: Path, kind: str) -> dict[str, str | None]:
    """The files that the marker lists and that are still there, with their digests if known."""
    if not target.exists():
        return {}
    if not target.is_dir():
        raise OutputError(f"{target} is a file: choose a folder that is new or empty")
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        marker = json.loads((target / MARKER).read_text("utf-8"))
        if marker["kind"] == kind:
            digests = marker.get("sha256", {})
            return {n: digests.get(n) for n in marker["files"] if _lies_in(target, target / n)}
    output = {_identity(1), _identity(2)} - {None}
    if all(name.endswith(_LOGS) or _identity(target / name) in output for name in _files(target)):
        return {}
    raise OutputError(
        f"{target} is not a brianreach {kind} folder and will not be overwritten: "
        "choose a folder that is new or empty"
    )


def _lies_in(target: Path, file: Path) -> bool:
    """Whether there is such a file, and no link or ``..`` leads out of the folder on its way."""
    direct = file.is_relative_to(target) and Path(os.path.realpath(file.parent)) == file.parent
    return direct and (file.is_symlink() or file.is_file())


def _is_unchanged(file: Path, digest: str | None, marker: Path) -> bool:
    if digest is None:  # version 0.1.0 kept no digests, and wrote its marker last
        return not file.is_symlink() and file.stat().st_mtime_ns <= marker.stat().st_mtime_ns
    return _digest(file) == digest


def _exchange(target: Path, kind: str, new: Path, bin_: Path) -> None:
    """Move our old files out and the new ones in, and touch nothing else.

    All the old go before any of the new come, so that not even a kill leaves a mixture.
    """
    earlier, arriving = _written_earlier(target, kind), sorted(_files(new), key=MARKER.__ne__)
    leaving = [n for n, was in earlier.items() if _is_unchanged(target / n, was, target / MARKER)]
    edited = sorted((earlier.keys() - leaving) & set(arriving))
    kept = {target / name: _spare_name(target / name, set(arriving)) for name in edited}
    freed = {target / name for name in (*leaving, *edited, MARKER)}
    for name in arriving:
        _check_free(target, Path(name), freed)
    leaving += [MARKER] * (target / MARKER).exists()
    moves = [*kept.items(), *((target / n, bin_ / str(i)) for i, n in enumerate(leaving))]
    with contextlib.ExitStack() as undo:
        for source, destination in moves + [(new / name, target / name) for name in arriving]:
            destination.parent.mkdir(parents=True, exist_ok=True)
            source.rename(destination)
            undo.callback(destination.rename, source)
        undo.pop_all()
    for folder in sorted({p for name in leaving for p in Path(name).parents[:-1]}, reverse=True):
        with contextlib.suppress(OSError):  # it still holds something
            (target / folder).rmdir()
    for was, now in kept.items():
        warnings.warn(f"{was} had been edited, and is kept as {now.name}", stacklevel=2)


def _spare_name(file: Path, taken: set[str]) -> Path:
    marks = (f".edited{number if number > 1 else ''}" for number in itertools.count(1))
    names = (file.with_name(file.stem + mark + file.suffix) for mark in marks)
    return next(name for name in names if not os.path.lexists(name) and name.name not in taken)


def _check_free(target: Path, name: Path, freed: set[Path]) -> None:
    for place in (target / part for part in (*reversed(name.parents[:-1]), name)):
        passable = place != target / name and place.is_dir() and not place.is_symlink()
        if os.path.lexists(place) and not passable and place not in freed:
            raise OutputError(f"{place} would be overwritten: move it, or change folder")


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and termination until the block is over."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    arrived: list[int] = []
    previous = {
        number: signal.signal(number, lambda received, _: arrived.append(received))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        if arrived:
            signal.raise_signal(arrived[0])

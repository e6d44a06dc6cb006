"""The folder in which finished work is kept, and small results that are kept there as text."""

import ast
import contextlib
import hashlib
import importlib
import os
import re
import shutil
import time
from collections.abc import Callable
from pathlib import Path
from types import CodeType
from typing import Any, TypeVar

from brianreach.errors import ParameterError

_Plain = TypeVar("_Plain")
#: The names of what we keep. The folder may hold a user's own files too.
_ENTRY = re.compile(r"[0-9a-f]{32}(\.txt)?")
_USUAL_MEGABYTES = 500
#: Seconds for which an entry stays after each use, since a run may need it for its next trial.
_IN_USE = 24 * 3600


def cache_folder() -> Path:
    """Where builds are kept: ``BRIANREACH_CACHE``, or the user's cache folder."""
    if named := os.environ.get("BRIANREACH_CACHE"):
        return Path(named).resolve()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "brianreach"


def remembered(key: str, compute: Callable[[], _Plain]) -> _Plain:
    """What `compute` gave for this key in any process, or else gives now.

    The key must hold all that decides the result, which must be made of Python's literals.
    A cache that is damaged, or cannot be written, only costs time.
    """
    try:
        path = cache_folder() / f"{_digest(key)[:32]}.txt"
    except RuntimeError:  # there is no home folder
        return compute()
    with contextlib.suppress(OSError, ValueError, SyntaxError):
        check, _, text = path.read_text("ascii").partition("\n")
        # This also catches a file that another process is still writing.
        if check == _digest(key + text):
            mark_used(path)
            return ast.literal_eval(text)
    text = ascii(result := compute())
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{_digest(key + text)}\n{text}", "ascii")
    return result


def mark_used(entry: Path) -> None:
    """Put an entry last in the order in which `prune` deletes."""
    with contextlib.suppress(OSError):  # it may be another user's
        os.utime(entry)


def prune() -> None:
    """Delete what has gone unused for longest, until ``BRIANREACH_CACHE_MB`` are left."""
    limit = os.environ.get("BRIANREACH_CACHE_MB", "").strip() or str(_USUAL_MEGABYTES)
    if not limit.isdecimal():
        raise ParameterError(
            f"BRIANREACH_CACHE_MB is {limit!r}: set it to a whole number of megabytes, or unset it"
        )
    entries = []
    for path in (path for path in cache_folder().iterdir() if _ENTRY.fullmatch(path.name)):
        with contextlib.suppress(OSError):  # another process may be pruning too
            if path.suffix or (path / "main.sha256").is_file():
                files = [path] if path.suffix else path.iterdir()
                entries.append((path.stat().st_mtime, sum(f.stat().st_size for f in files), path))
    excess = sum(size for _, size, _ in entries) - int(limit) * 10**6
    for used, size, path in sorted(entries):
        if excess <= 0 or used > time.time() - _IN_USE:
            break
        with contextlib.suppress(OSError):
            path.unlink() if path.suffix else shutil.rmtree(path)
            excess -= size
            path.with_suffix(".lock").unlink()


def keep_compiled(environment: Any) -> None:
    """Have a Jinja environment turn each text of a template into Python only once."""
    import jinja2

    translate = environment.compile

    def compiled(source: str, name: str, filename: str | None) -> CodeType:
        plain = [item for item in vars(environment).items() if isinstance(item[1], str | bool)]
        key = repr((jinja2.__version__, plain, source, name, filename))
        python = remembered(key, lambda: translate(source, name, filename, raw=True))
        return compile(python, filename or name, "exec")

    environment.compile = compiled


def source_digest(*folders: str) -> str:
    """A text that changes if any Python file in these folders does."""
    digest = hashlib.sha256()
    for path in sorted(path for folder in folders for path in Path(folder).rglob("*.py")):
        if path.is_file():  # an editor's lock is a link to nowhere
            digest.update(os.fsencode(path) + path.read_bytes())
    return digest.hexdigest()


def own_source_digest() -> str:
    """`source_digest` of brianreach itself, whose packages lie apart in a checkout."""
    names = ("brianreach", "brianreach.analysis", "brianreach.protocols")
    return source_digest(
        *(os.path.dirname(str(importlib.import_module(n).__file__)) for n in names)
    )


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()

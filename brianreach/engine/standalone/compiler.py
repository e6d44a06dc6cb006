"""Finding a C++ compiler, and a cache of its work that many processes and machines can share."""

import hashlib
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from filelock import FileLock

from brianreach.errors import OutputError, SimulationError

# NaN and infinity must survive, since that is how a diverged run is noticed.
FLAGS = ("-std=c++11", "-w", "-O3", "-ffast-math", "-fno-finite-math-only")


@dataclass(frozen=True)
class Compiler:
    """A command that compiles for this CPU, and a description of both."""

    command: tuple[str, ...]
    identity: str


def find_compiler() -> Compiler | None:
    """The compiler that ``CXX`` names, or else the first usual one that works."""
    named = os.environ.get("CXX", "")
    commands = [[named] if shutil.which(named) else shlex.split(named)] if named.strip() else []
    for program, *arguments in commands or [["g++"], ["c++"], ["clang++"]]:
        if (path := shutil.which(program)) and (found := _probe((path, *arguments))):
            return found
    return None


@cache
def _probe(command: tuple[str, ...]) -> Compiler | None:
    # The predefined macros name the compiler's version and each instruction set that it will use.
    for native in (("-march=native",), ("-mcpu=native",), ()):
        arguments = (*command, *FLAGS, *native)
        try:
            macros = subprocess.run(
                [*arguments, "-dM", "-E", "-x", "c++", "-"], input=b"", capture_output=True
            )
        except OSError:
            return None
        if macros.returncode == 0 and macros.stdout:
            identity = b"\n".join(sorted(macros.stdout.splitlines())).decode(errors="replace")
            return Compiler(arguments, identity + " ".join(platform.libc_ver()))
    return None


def cache_folder() -> Path:
    """Where builds are kept: ``BRIANREACH_CACHE``, or the user's cache folder."""
    if named := os.environ.get("BRIANREACH_CACHE"):
        return Path(named).resolve()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "brianreach"


def compiled(sources: Mapping[str, str], compiler: Compiler, announce: bool = False) -> Path:
    """The program for these sources, compiled now unless some process has done so before."""
    described = repr((sorted(sources.items()), compiler.command[1:], compiler.identity))
    entry = cache_folder() / hashlib.sha256(described.encode()).hexdigest()[:32]
    try:
        if not _is_whole(entry):
            entry.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(entry.with_suffix(".lock")):
                if not _is_whole(entry):
                    if announce:
                        print("compiling the network; later runs reuse it", file=sys.stderr)
                    _compile(sources, compiler, entry)
    except OSError as error:
        raise OutputError(
            f"cannot keep builds in {entry.parent} ({error.strerror}): "
            "set BRIANREACH_CACHE to a folder that you can write to"
        ) from error
    return entry / "main"


def _digest(binary: Path) -> bytes:
    return hashlib.sha256(binary.read_bytes()).hexdigest().encode()


def _is_whole(entry: Path) -> bool:
    try:
        intact = (entry / "main.sha256").read_bytes() == _digest(entry / "main")
    except OSError:
        return False
    return intact and os.access(entry / "main", os.X_OK)


def _compile(sources: Mapping[str, str], compiler: Compiler, entry: Path) -> None:
    for abandoned in entry.parent.glob(f"{entry.name}.partial-*"):  # safe: we hold the lock
        shutil.rmtree(abandoned, ignore_errors=True)
    with tempfile.TemporaryDirectory(
        prefix=f"{entry.name}.partial-", dir=entry.parent, ignore_cleanup_errors=True
    ) as scratch:
        folder = Path(scratch, "build")
        folder.mkdir()
        for name, text in sources.items():
            (folder / name).write_text(text, "utf-8")
        command = [*compiler.command, "main.cpp", "-o", "main"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        if done.returncode != 0:
            reasons = [line for line in done.stderr.splitlines() if "error" in line]
            raise SimulationError(
                f"the C++ compiler failed ({(reasons or [done.stderr.strip()])[0][:300]}): "
                "name another in CXX, or use the runtime back end"
            )
        (folder / "main.sha256").write_bytes(_digest(folder / "main"))
        shutil.rmtree(entry, ignore_errors=True)
        folder.rename(entry)

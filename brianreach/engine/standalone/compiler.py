"""Finding a C++ compiler, and a cache of its work that many processes and machines can share."""

import hashlib
import importlib.util
import os
import platform
import re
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

from brianreach.cache import cache_folder, mark_used, prune
from brianreach.errors import OutputError, SimulationError

#: Arithmetic is done as written, never fused or reordered, so every CPU rounds it alike. The last
#: three let loops vectorise, and change no value but the sign of a zero.
FLAGS = (
    *("-std=c++14", "-w", "-O3", "-ffp-contract=off"),
    *("-fno-math-errno", "-fno-trapping-math", "-fno-signed-zeros"),
)

#: The name of a compiled program.
PROGRAM = "main.exe" if os.name == "nt" else "main"


@dataclass(frozen=True)
class Options:
    """Additions to the compiler's command line. Paths are absolute."""

    flags: tuple[str, ...] = ()
    sources: tuple[str, ...] = ()
    linking: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.flags or self.sources or self.linking)


_NO_OPTIONS = Options()


@dataclass(frozen=True)
class Compiler:
    """A command that compiles for this CPU, and a description of both."""

    command: tuple[str, ...]
    identity: str


def find_compiler() -> Compiler | None:
    """The compiler that ``CXX`` names, or else the first that works of the usual ones and ours."""
    commands = [["g++"], ["c++"], ["clang++"]]
    if importlib.util.find_spec("ziglang"):
        commands.append([sys.executable, "-m", "ziglang", "c++"])
    if named := os.environ.get("CXX", "").strip():
        commands = [[named] if shutil.which(named) else _words(named)]
    for program, *arguments in commands:
        if (path := shutil.which(program)) and (found := _probe((path, *arguments))):
            return found
    return None


def why_none() -> str:
    """The warning for when `find_compiler` finds none."""
    named = os.environ.get("CXX", "").strip()
    tried, fix = (f" (CXX is {named!r})", "correct or unset CXX, and ") if named else ("", "")
    return (
        f"no working C++ compiler was found{tried}, so this falls back to the much slower runtime "
        f'back end; {fix}install g++ or clang++, or run `pip install ".[compiler]"` in a clone'
    )


def _words(command: str) -> list[str]:
    try:
        return [word.strip('"') for word in shlex.split(command, posix=os.name != "nt")]
    except ValueError:
        return [command]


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


def compiled(
    sources: Mapping[str, str],
    compiler: Compiler,
    announce: bool = False,
    options: Options = _NO_OPTIONS,
) -> Path:
    """The program for these sources, compiled now unless some process has done so before."""
    outside = _outside_files(sources, compiler, options) if options else None
    described = repr(
        (sorted(sources.items()), compiler.command[1:], compiler.identity, options.linking, outside)
    )
    entry = cache_folder() / hashlib.sha256(described.encode()).hexdigest()[:32]
    mark_used(entry)
    try:
        if not _is_whole(entry):
            entry.parent.mkdir(parents=True, exist_ok=True)
            prune()
            with FileLock(entry.with_suffix(".lock")):
                if not _is_whole(entry):
                    if announce:
                        slow = " (ziglang's first build takes minutes)" * (
                            "ziglang" in compiler.command
                        )
                        print(f"compiling the network{slow}; later runs reuse it", file=sys.stderr)
                    _compile(sources, compiler, options, entry)
    except OSError as error:
        raise OutputError(
            f"cannot keep builds in {entry.parent} ({error.strerror}): "
            "set BRIANREACH_CACHE to a folder that you can write to"
        ) from error
    return entry / PROGRAM


def _outside_files(sources: Mapping[str, str], compiler: Compiler, options: Options) -> list[bytes]:
    """Digests of the user's sources with all that they include, and of the user's libraries."""
    with tempfile.TemporaryDirectory(prefix="brianreach-") as scratch:
        expanded = _run(sources, Path(scratch), compiler, options, "-E", "-P")
    folders, names = (
        [word[2:] for word in options.linking if word[:2] == key] for key in ("-L", "-l")
    )
    libraries = [
        path
        for folder in folders
        for name in names
        for path in sorted(Path(folder).glob(f"lib{name}.*"))
    ]
    objects = [Path(name) for name in options.sources]
    return [
        hashlib.sha256(expanded).digest(),
        *map(_digest, filter(Path.is_file, libraries + objects)),
    ]


def _run(
    sources: Mapping[str, str], folder: Path, compiler: Compiler, options: Options, *arguments: str
) -> bytes:
    for name, text in sources.items():
        (folder / name).write_text(text, "utf-8")
    command = [*compiler.command, *options.flags, "main.cpp", *options.sources, *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True)
    if done.returncode != 0:
        said = done.stderr.decode(errors="replace").strip()
        reason = re.search(r"(?m)^.*(error|undefined reference|cannot find).*$", said)
        fix = "mend your C++ function" if options else "name another compiler in CXX"
        raise SimulationError(
            f"the C++ compiler failed ({(reason[0] if reason else said)[:300]}): "
            f"{fix}, or use the runtime back end"
        )
    return done.stdout


def _digest(binary: Path) -> bytes:
    return hashlib.sha256(binary.read_bytes()).hexdigest().encode()


def _is_whole(entry: Path) -> bool:
    try:
        intact = (entry / "main.sha256").read_bytes() == _digest(entry / PROGRAM)
    except OSError:
        return False
    return intact and os.access(entry / PROGRAM, os.X_OK)


def _compile(sources: Mapping[str, str], compiler: Compiler, options: Options, entry: Path) -> None:
    for abandoned in entry.parent.glob(f"{entry.name}.partial-*"):  # safe: we hold the lock
        shutil.rmtree(abandoned, ignore_errors=True)
    with tempfile.TemporaryDirectory(
        prefix=f"{entry.name}.partial-", dir=entry.parent, ignore_cleanup_errors=True
    ) as scratch:
        folder = Path(scratch, "build")
        folder.mkdir()
        # A C compiler's driver, as in CXX=gcc, compiles C++ but leaves out its library.
        is_c = not any("++" in word for word in compiler.command if not word.startswith("-"))
        library = "-lc++" if sys.platform == "darwin" else "-lstdc++"
        linking = [*options.linking, *[library, "-lm"] * is_c]
        _run(sources, folder, compiler, options, "-o", PROGRAM, *linking)
        (folder / "main.sha256").write_bytes(_digest(folder / PROGRAM))
        shutil.rmtree(entry, ignore_errors=True)
        folder.rename(entry)

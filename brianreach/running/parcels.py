"""A job packed with the user's own code, for a worker that cannot import that code."""

import ast
import contextlib
import importlib
import pickle
import site
import sys
import sysconfig
import tempfile
import threading
import typing
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from brianreach.errors import ParameterError
from brianreach.parameters import Parameters

# Brian2 has one device a process, so the threads of a worker take turns.
_ONE_AT_A_TIME = threading.Lock()


class OwnCode:
    """The script that defines a class, and the modules beside it that it imports.

    Those that are loaded travel by value, with whatever they read as they loaded. Their source
    goes too, for imports that are made inside functions. Installed packages stay behind.
    """

    def __init__(self, kind: type) -> None:
        self.modules: list[ModuleType] = []
        self.sources: dict[str, bytes] = {}
        script = sys.modules.get(kind.__module__)
        if script is None or kind.__module__.startswith("brianreach."):
            return
        file = Path(getattr(script, "__file__", None) or "a notebook").resolve()
        folder = file.parents[kind.__module__.count(".") + (file.stem == "__init__")]
        installed = [*site.getsitepackages(), site.getusersitepackages()]
        if folder in {Path(path).resolve() for path in (*installed, sysconfig.get_path("stdlib"))}:
            return
        loaded = {
            name: module
            for name, module in list(sys.modules.items())
            if isinstance(module, ModuleType) and _lies_in(folder, name, module)
        }
        self.modules = [script, *loaded.values()]
        waiting = [file, *(Path(module.__file__ or "") for module in loaded.values())]
        while waiting:
            for name in _imported(waiting.pop()):
                for path in _files_of(folder, name):
                    if (key := path.relative_to(folder).as_posix()) not in self.sources:
                        self.sources[key] = path.read_bytes()
                        waiting.append(path)
        for module in self.modules:
            _settle_annotations(module)

    def packed(self, job: Callable[[], Any]) -> bytes:
        """Bytes whose unpickling runs the job, so that the scheduler has nothing to import."""
        already = cloudpickle.list_registry_pickle_by_value()
        with contextlib.ExitStack() as cleanup:
            for module in {module for module in self.modules if module.__name__ not in already}:
                cloudpickle.register_pickle_by_value(module)
                cleanup.callback(cloudpickle.unregister_pickle_by_value, module)
            try:
                return pickle.dumps(_Parcel(cloudpickle.dumps(job), self.sources))
            except (TypeError, pickle.PicklingError) as error:
                raise ParameterError(
                    f"the protocol cannot be sent to a cluster ({error}): make that object inside "
                    "the function that uses it, not at the top of a module"
                ) from None


@dataclass(frozen=True)
class _Parcel:
    job: bytes
    sources: dict[str, bytes]

    def __reduce__(self) -> tuple[Any, ...]:
        return _run, (self.job, self.sources)


def _run(job: bytes, sources: dict[str, bytes]) -> Any:
    with _ONE_AT_A_TIME, tempfile.TemporaryDirectory(prefix="brianreach-") as folder:
        for name, text in sources.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_bytes(text)
        sys.path.insert(0, folder)
        importlib.invalidate_caches()
        try:
            return pickle.loads(job)()
        finally:
            # The worker lives on, and the next sweep may bring other code under the same names.
            for name, module in list(sys.modules.items()):
                if any(place.startswith(folder) for place in _places(module)):
                    del sys.modules[name]
            sys.path.remove(folder)
            sys.path_importer_cache.pop(folder, None)


def _places(module: object) -> list[str]:
    """A module's file, or the folders of a package that has none."""
    own = vars(module) if isinstance(module, ModuleType) else {}
    with contextlib.suppress(KeyError):  # the path of a namespace package asks for its parent
        return [str(own["__file__"])] if own.get("__file__") else list(own.get("__path__", ()))
    return []


def _lies_in(folder: Path, name: str, module: ModuleType) -> bool:
    top, file = name.partition(".")[0], Path(vars(module).get("__file__") or "")
    if top == "brianreach" or file.suffix != ".py" or module.__name__ != name:
        return False
    file = file.parent.resolve() / file.name
    return file == folder / f"{top}.py" or file.is_relative_to(folder / top)


def _imported(path: Path) -> Iterator[str]:
    """The top-level names that a file imports, anywhere in it."""
    with contextlib.suppress(OSError, SyntaxError, ValueError):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]


def _files_of(folder: Path, name: str) -> list[Path]:
    """The source of the module or package in `folder` that importing `name` gives."""
    if name in sys.modules and not any(
        Path(place).parent.resolve() in (folder, folder / name)
        for place in _places(sys.modules[name])
    ):
        return []
    files = [] if name == "brianreach" else [folder / f"{name}.py", *(folder / name).rglob("*.py")]
    return [path for path in files if path.is_file()]


def _settle_annotations(module: ModuleType) -> None:
    """Turn annotations that are text into types, which a worker could not look up."""
    for kind in list(vars(module).values()):
        own = isinstance(kind, type) and kind.__module__ == module.__name__
        if own and issubclass(kind, Parameters):
            hints = typing.get_type_hints(kind)
            kind.__annotations__ = {name: hints[name] for name in kind.__annotations__}

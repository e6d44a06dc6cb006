"""Finding protocols: ours by name, and a user's by the path of its script."""

import importlib
import importlib.util
import inspect
import sys
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from brianreach import discovery
from brianreach.errors import ParameterError, suggest

if TYPE_CHECKING:
    from brianreach.running.protocol import Protocol

PACKAGE = "brianreach.protocols"


def names() -> list[str]:
    """The names of the protocols that come with brianreach."""
    return [module.replace("_", "-") for module in discovery.module_names(PACKAGE)]


def find(name: str) -> "type[Protocol]":
    """The protocol with this name, or the one in this script."""
    if name.endswith(".py"):
        module = _import_script(Path(name))
    elif name.replace("_", "-") in names():
        module = importlib.import_module(f"{PACKAGE}.{name.replace('-', '_')}")
    else:
        raise ParameterError(f"there is no protocol {name!r}: {suggest(name, names())}")
    from brianreach.running.protocol import Protocol

    found = [
        kind
        for _, kind in inspect.getmembers(module, inspect.isclass)
        if issubclass(kind, Protocol) and kind.__module__ == module.__name__
    ]
    if len(found) != 1:
        raise ParameterError(f"{name} must define one subclass of Protocol, not {len(found)}")
    return found[0]


def named_first(command: str, summary: str, arguments: Sequence[str]) -> "type[Protocol]":
    """The protocol that a command's first argument names."""
    if arguments and not arguments[0].startswith("-"):
        if arguments[0] in names():
            _import_brian2_without_pytest()
        return find(arguments[0])
    if not {"-h", "--help"} & set(arguments):
        raise ParameterError(f"name a protocol first: brianreach {command} PROTOCOL; see `list`")
    print(f"usage: brianreach {command} PROTOCOL [flags]\n\n{summary}\n")
    print("PROTOCOL is a name from `brianreach list`, or the path of your own script.")
    if command == "run":
        print("It may also be a settings file, such as the settings.toml in each result's folder.")
    print(f"`brianreach {command} PROTOCOL --help` gives its flags and its model's settings.")
    raise SystemExit(0)


def _import_brian2_without_pytest() -> None:
    """Brian2 imports pytest, if it can, for tests of its own. That takes a quarter of a second."""
    if "pytest" not in sys.modules:
        modules: Any = sys.modules
        modules["pytest"] = None
        try:
            importlib.import_module("brian2")
        finally:
            del modules["pytest"]


def _import_script(path: Path) -> ModuleType:
    import cloudpickle

    name = f"_script_{path.stem.replace('.', '_')}"
    spec = importlib.util.spec_from_file_location(name, path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise ParameterError(f"there is no script {path}")
    sys.path.append(str(path.resolve().parent))  # for the modules that lie beside it
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    cloudpickle.register_pickle_by_value(module)  # a sweep's workers cannot import it by name
    return module

"""Finding a package's contents by looking, so that adding a model or a task is adding one file."""

import importlib
import pkgutil
from types import ModuleType
from typing import Any


def module_names(package: str) -> list[str]:
    """The public modules of a package, without importing them."""
    found = pkgutil.iter_modules(importlib.import_module(package).__path__)
    return sorted(module.name for module in found if not module.name.startswith("_"))


def modules(package: str) -> list[ModuleType]:
    """Import the public modules of a package."""
    return [importlib.import_module(f"{package}.{name}") for name in module_names(package)]


def exports(package: str) -> dict[str, Any]:
    """Everything that the modules of a package list in ``__all__``."""
    return {
        name: getattr(module, name)
        for module in modules(package)
        for name in getattr(module, "__all__", ())
    }


def exported(package: str, name: str) -> Any:
    """One of `exports`; the body of a package's ``__getattr__``."""
    # Python asks here first for a module that is not imported yet, and for dunder names.
    if not name.startswith("_") and name not in module_names(package):
        found = exports(package)
        if name in found:
            return found[name]
    raise AttributeError(f"module {package!r} has no attribute {name!r}")

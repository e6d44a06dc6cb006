"""Letting Brian2 be imported for the first time from a thread other than the main one.

As it loads, Brian2 takes over Ctrl-C, which Python allows the main thread alone to do.
"""

import signal
import sys
import threading
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


class Brian2Finder:
    """An import hook under which Brian2, if another thread loads it, leaves Ctrl-C as it is."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name != "brian2" or _in_main_thread():
            return None
        others = (finder for finder in sys.meta_path if not isinstance(finder, Brian2Finder))
        spec: Any = next(filter(None, (finder.find_spec(name, path) for finder in others)), None)
        if spec is not None:
            load = spec.loader.exec_module
            spec.loader.exec_module = lambda module: _without_signals(load, module)
        return spec


def _without_signals(load: Any, module: ModuleType) -> None:
    from unittest import mock  # slow to import, and seldom needed

    install = signal.signal
    with mock.patch("signal.signal", lambda *given: install(*given) if _in_main_thread() else None):
        load(module)


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()

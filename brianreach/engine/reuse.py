"""Keeping the last built network, for as long as nothing that decides it has changed."""

import sys
from collections.abc import Callable, Iterator
from types import FunctionType
from typing import Any, Generic, TypeVar

import numpy as np
from brian2 import prefs

from brianreach.parameters import Parameters

_Built = TypeVar("_Built")
_PARTS = tuple(f"brianreach.{part}." for part in ("circuits", "engine", "limbs", "models", "tasks"))
_CACHES = ("brianreach.engine.translation", "brianreach.engine.launch")
_DEPTH = 4


def is_wholly_ours(value: Any) -> bool:
    """Whether settings hold no class or object of the user's, whose code we could not watch."""
    if isinstance(value, Parameters):
        return type(value).__module__.startswith(_PARTS) and all(
            map(is_wholly_ours, vars(value).values())
        )
    if isinstance(value, tuple):
        return all(map(is_wholly_ours, value))
    return value is None or isinstance(value, int | float | str)


class LastBuilt(Generic[_Built]):
    """One thing, kept until its key, Brian2's preferences or any of our loaded code changes."""

    def __init__(self) -> None:
        self._kept: tuple[Any, list[Any], _Built] | None = None

    def get(self, key: Any, build: Callable[[], _Built]) -> _Built:
        """What was built for this key last time, or else what `build` gives now."""
        key, kept = (key, repr(dict(prefs))), self._kept
        if kept and kept[0] == key and _same(kept[1], _loaded_code()):
            return kept[2]
        self._kept = kept = None  # so that two networks are never in memory together
        built = build()
        self._kept = (key, _loaded_code(), built)
        return built


def _loaded_code() -> list[Any]:
    """Every function, class and constant that a build can reach, as a patch or reload sees them."""
    names = sorted(name for name in list(sys.modules) if name.startswith(_PARTS))
    spaces = [vars(sys.modules[name]) for name in names if name not in _CACHES]
    return [part for space in spaces for part in _parts(space, _DEPTH)]


def _parts(value: Any, depth: int) -> Iterator[Any]:
    inner: Any = ()
    if isinstance(value, dict):
        inner = [
            item
            for key, item in value.items()
            if not str(key).startswith(("__builtins", "__warning"))
        ]
    elif isinstance(value, list | tuple | set):
        inner = value
    elif isinstance(value, type) and value.__module__.startswith(_PARTS):
        inner = vars(value).values()
    elif isinstance(value, FunctionType):
        inner = (value.__code__, value.__defaults__)
    yield value.tobytes() if isinstance(value, np.ndarray) else value
    for item in inner if depth else ():
        yield from _parts(item, depth - 1)


def _same(then: list[Any], now: list[Any]) -> bool:
    pairs = zip(then, now, strict=False)
    return len(then) == len(now) and all(
        a is b or (type(a) is type(b) is bytes and a == b) for a, b in pairs
    )

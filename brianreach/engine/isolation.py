"""Borrowing Brian2's global state, and giving it back as it was."""

import contextlib
import importlib
import threading
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from brian2 import Clock, Function, prefs, second
from brian2.core import names, tracking

from brianreach.engine import translation

# As an attribute, brian2.devices.device is the proxy of that name and not the module.
_devices: Any = importlib.import_module("brian2.devices.device")
_one_at_a_time = threading.RLock()


@contextlib.contextmanager
def _swapped(owner: Any, name: str, value: Any) -> Iterator[None]:
    previous = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, previous)


def using_device(device: Any) -> contextlib.AbstractContextManager[None]:
    """Make `device` the active one. Unlike ``set_device``, this touches no other device."""
    return _swapped(_devices, "active_device", device)


class PrivateBrian:
    """Brian2 as a fresh process has it, with a default clock that ticks every `step` seconds.

    It can be entered again and again, and keeps its objects' names and its random state between.
    """

    def __init__(self, step: float, seed: int) -> None:
        self._device = _devices.RuntimeDevice()
        self._instances: Any = defaultdict(tracking.InstanceTrackerSet)
        self._random_state = np.random.get_state()
        # A TimedArray or a clock that was made outside may join the network, with its name.
        outside = (known() for known in list(names.Nameable.__instances__()))
        self._taken = {one.name for one in outside if _may_join(one)}
        self._counts: Counter[str] = Counter()
        with self.entered():
            self._device.activate()
            self._device.defaultclock.dt = step * second
            seed_brian(seed)

    @contextlib.contextmanager
    def entered(self) -> Iterator[None]:
        """Within this block, Brian2 and NumPy's global generator are ours."""
        with _one_at_a_time, contextlib.ExitStack() as stack:
            chosen = prefs["codegen.target"]
            overrides = {
                # Cython spends minutes on a model of many small populations, so it is opt-in.
                "codegen.target": "numpy" if chosen == "auto" else chosen,
                # Brian2 would answer Ctrl-C by returning half a trial as if it were whole.
                "core.stop_on_keyboard_interrupt": False,
                "core.default_float_dtype": np.float64,
            }
            stack.callback(prefs.update, {name: prefs[name] for name in overrides})
            stack.callback(np.random.set_state, np.random.get_state())
            for owner, name, value in (
                (_devices, "active_device", self._device),
                (tracking.InstanceFollower, "instance_sets", self._instances),
                (names, "find_name", self._find_name),
                *translation.replacements(),
            ):
                stack.enter_context(_swapped(owner, name, value))
            prefs.update(overrides)
            np.random.set_state(self._random_state)
            yield
            self._random_state = np.random.get_state()

    def _find_name(self, name: str, names: Any = None) -> str:
        """Names break ties in the schedule, so they must not depend on what else is alive."""
        if name.endswith("*"):
            stem = name = name[:-1]
            while name in self._taken:
                self._counts[stem] += 1
                name = f"{stem}_{self._counts[stem]}"
        self._taken.add(name)
        return name


def _may_join(thing: Any) -> bool:
    return isinstance(thing, Function | Clock) and hasattr(thing, "_name")


def private_brian(step: float, seed: int) -> contextlib.AbstractContextManager[None]:
    """A `PrivateBrian` for one block."""
    return PrivateBrian(step, seed).entered()


def seed_brian(seed: int) -> None:
    """Seed the run-time device with an integer of any size."""
    _devices.active_device.seed(np.random.SeedSequence(seed).generate_state(4))

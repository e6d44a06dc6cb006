"""Borrowing Brian2's global state, and giving it back as it was."""

import contextlib
import importlib
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np
from brian2 import prefs, second

# As an attribute, brian2.devices.device is the proxy of that name and not the module.
_devices: Any = importlib.import_module("brian2.devices.device")
_one_at_a_time = threading.RLock()


@contextlib.contextmanager
def using_device(device: Any) -> Iterator[None]:
    """Make `device` the active one. Unlike ``set_device``, this touches no other device."""
    previous, _devices.active_device = _devices.active_device, device
    try:
        yield
    finally:
        _devices.active_device = previous


@contextlib.contextmanager
def private_brian(step: float, seed: int) -> Iterator[None]:
    """A fresh run-time device whose default clock ticks every `step` seconds."""
    with _one_at_a_time:
        chosen = prefs["codegen.target"]
        overrides = {
            # Cython spends minutes compiling a model of many small populations, so it is opt-in.
            "codegen.target": "numpy" if chosen == "auto" else chosen,
            # Brian2 would answer Ctrl-C by returning half a trial as if it were whole.
            "core.stop_on_keyboard_interrupt": False,
            "core.default_float_dtype": np.float64,
        }
        saved = {name: prefs[name] for name in overrides}
        random_state = np.random.get_state()
        device = _devices.RuntimeDevice()
        try:
            with using_device(device):
                prefs.update(overrides)
                device.activate()
                device.defaultclock.dt = step * second
                seed_brian(seed)
                yield
        finally:
            prefs.update(saved)
            np.random.set_state(random_state)


def seed_brian(seed: int) -> None:
    """Seed the run-time device with an integer of any size."""
    _devices.active_device.seed(np.random.SeedSequence(seed).generate_state(4))

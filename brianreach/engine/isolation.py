"""Borrowing Brian2's global state, and giving it back as it was."""

import contextlib
import importlib
import threading
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from brian2 import BrianObject, Clock, Function, magic_network, prefs, second
from brian2.core import names, tracking
from brian2.core.variables import ArrayVariable, DynamicArrayVariable, Variables
from threadpoolctl import threadpool_limits

from brianreach.engine import translation

# As an attribute, brian2.devices.device is the proxy of that name and not the module.
_devices: Any = importlib.import_module("brian2.devices.device")
_one_at_a_time = threading.RLock()
#: Far from the user's scopes, which Brian2 counts up from 0.
_OUR_SCOPE = -(2**30)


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
            # Under Brian2's usual name it could not share a network with the user's default clock.
            self._device.defaultclock = Clock(step * second, name="model_clock")
            self._device.activate()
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
            # A model's own start_scope() and run() must not reach those of the user's script.
            stack.callback(vars(magic_network).update, dict(vars(magic_network)))
            for owner, name, value in (
                (BrianObject, "_scope_current_key", _OUR_SCOPE),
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

    @contextlib.contextmanager
    def building(self) -> Iterator[None]:
        """`entered`, for making a model's objects."""
        # Sums that BLAS splits between threads round differently for each number of threads.
        with self.entered(), threadpool_limits(1, user_api="blas"):
            try:
                yield
            except BaseException:
                self.abandon()
                raise

    def abandon(self) -> None:
        """Give up the objects made so far, or Brian2 would warn of each that it never ran."""
        for member in self._made(BrianObject):
            member._network = "abandoned"

    def give_to(self, device: Any) -> None:
        """Move all that was made here, with its values, to a device of the user's."""
        for made in self._made(tracking.Trackable):
            tracking.InstanceFollower().add(made)  # so that later objects get other names
            if isinstance(variables := vars(made).get("variables"), Variables):
                variables.device = device
                for variable in variables.values():
                    if getattr(variable, "device", None) is self._device:
                        variable.device = device
                        if isinstance(variable, ArrayVariable):
                            self._move(variable, device)

    def _move(self, variable: ArrayVariable, device: Any) -> None:
        if isinstance(device, _devices.RuntimeDevice):
            # The same memory, of which a limb's Python code holds views.
            device.arrays[variable] = self._device.arrays[variable]
            return
        device.add_array(variable)
        device.init_with_zeros(variable, variable.dtype)
        if isinstance(variable, DynamicArrayVariable):
            device.resize(variable, variable.size)
        if (values := self._device.get_value(variable)).any():
            device.fill_with_array(variable, values)

    def _made(self, kind: type) -> list[Any]:
        alive = (known() for known in list(self._instances[kind]))
        # A project's files should not depend on where in memory its objects happen to lie.
        return sorted((one for one in alive if hasattr(one, "_name")), key=lambda one: one.name)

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
    """Seed the active device with an integer of any size."""
    device, words = _devices.active_device, np.random.SeedSequence(seed).generate_state(4)
    device.seed(words if isinstance(device, _devices.RuntimeDevice) else int(words[0]))

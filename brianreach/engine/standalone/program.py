"""A planned network as one C++ program, and the arrays that it reads at start-up."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from importlib import resources
from typing import Any

import numpy as np
from brian2 import NetworkOperation, second
from brian2.codegen.generators.cpp_generator import CPPCodeGenerator, c_data_type
from brian2.core.variables import ArrayVariable, DynamicArrayVariable

from brianreach.engine.experiment import Operation
from brianreach.engine.isolation import using_device
from brianreach.engine.planning.plan import Plan
from brianreach.engine.planning.watch import WATCH_EVERY, WATCH_SYNAPSES_EVERY
from brianreach.engine.standalone import passes, user_code
from brianreach.engine.standalone.compiler import Options
from brianreach.engine.standalone.device import CodeObject, StandaloneDevice
from brianreach.errors import SimulationError

_CLOCK_VARIABLES = ("t", "timestep", "dt")
_HEADERS = ("support.h", "exchange.h")
_MOST_TICKS_A_STEP = 1000


@dataclass(frozen=True)
class Program:
    """Source files by name, the arrays that they read, and the Python that they call, in order."""

    sources: dict[str, str]
    arrays: list[np.ndarray]
    slots: dict[ArrayVariable, int]
    options: Options
    callbacks: list[Operation]


def generate(plan: Plan, tuned: bool) -> Program:
    """The C++ program for a plan."""
    callbacks = _hand_over_operations(plan)
    device = StandaloneDevice(plan, tuned)
    members = plan.network.sorted_objects
    plan.network._clocks = {member.clock for member in members}  # as run() does
    for clock in plan.network._clocks:  # another network may have left it at any time
        clock.set_interval(0 * second, 0 * second)
    with using_device(device):
        plan.network.before_run({})
    # A clock ticks even if nothing runs on it: event-driven synapses read their own.
    ticks, periods = _ticks([device.defaultclock, *(m.clock for m in members)], plan.layout.step)
    clocks = [
        {"every": every} | {n: device.get_array_name(clock.variables[n]) for n in _CLOCK_VARIABLES}
        for clock, every in periods.items()
    ]
    stages, pieces = [], []
    streams = sorted(set(plan.noise_streams.values()))
    for member in (member for member in members if member.active):
        every, key = periods[member.clock], plan.noise_streams.get(member.name)
        if member in callbacks:
            seen = set(map(device.get_array_name, member.exchanged()))
            stages.append(
                passes.Stage(every, None, seen, seen, f"_python{callbacks.index(member)}")
            )
        for one in (one for one in member.code_objects if one.code.strip()):
            stream = None if key is None else streams.index(key)
            stages += passes.stages_of(one.code, one.rule, every, stream)
            pieces.append(one.code)
    code = "\n".join(pieces)
    exchanged = [operation.exchanged() for operation in callbacks]
    others = [*(one.variable for one in plan.watched), *plan.carried.values()]
    # A user's temporary variable may look like the name of an array.
    used = set(re.findall(r"\b_a_\w+", code)) & device.data.keys()
    used |= {device.get_array_name(variable) for part in (others, *exchanged) for variable in part}
    used |= {clock[name] for clock in clocks for name in _CLOCK_VARIABLES}

    # An array whose size is part of the structure is a static one, which compilers like best.
    fixed = {n for v, n in device.names.items() if not isinstance(v, DynamicArrayVariable)}
    arrays = {name: device.data[name] for name in sorted(used)}
    sizes = {name: values.size for name, values in arrays.items() if name in fixed}
    stages, copies = passes.joined(stages, sizes) if tuned else (stages, [])
    carried = set(map(device.get_array_name, plan.carried.values()))
    code = passes.without_needless_stores(code, stages, carried)
    # Copies, since a clock may be the user's and tick on between trials.
    arrays |= {one[n]: arrays[one[n]].copy() for one in clocks for n in _CLOCK_VARIABLES}
    arrays["_constants"] = np.array(device.constants, dtype=float)
    arrays["_bounds"] = np.array([one.bound for one in plan.watched], dtype=float)
    numbers = {name: slot for slot, name in enumerate(arrays)}
    slots = {variable: numbers[name] for variable, name in device.names.items() if name in numbers}
    headers, options = (
        user_code.gather(device.requests) if device.has_users_code else ([], Options())
    )
    source = CodeObject.templater.env.get_template("main.cpp").render(
        headers=[*user_code.USUAL_HEADERS * device.has_users_code, *headers],
        universal_support_code=CPPCodeGenerator.universal_support_code,
        arrays=[
            {"name": name, "type": _c_type(values), "size": sizes.get(name, 0)}
            for name, values in arrays.items()
        ],
        code="\n".join([*copies, code]),
        tuned=tuned,
        clocks=clocks,
        ticks=ticks,
        stages=stages,
        streams=streams,
        callbacks=[[slots[variable] for variable in part] for part in exchanged],
        watched=[(one, slots[one.variable]) for one in plan.watched],
        carried=[slots[variable] for variable in plan.carried.values()],
        outputs=len(plan.monitors),
        watch_every=WATCH_EVERY,
        watch_sums_every=WATCH_SYNAPSES_EVERY,
    )
    templates = resources.files(str(__package__)) / "templates"
    sources = {"main.cpp": source} | {n: (templates / n).read_text("utf-8") for n in _HEADERS}
    return Program(sources, list(arrays.values()), slots, options, callbacks)


def _hand_over_operations(plan: Plan) -> list[Operation]:
    """Let compiled objects take over where they can. Returns the operations that stay in Python."""
    callbacks = []
    for member in plan.network.sorted_objects:
        if not (isinstance(member, NetworkOperation) and member.active):
            continue
        if isinstance(member, Operation) and member.hand_over():
            member.active = False
        elif isinstance(member, Operation) and member.exchanged():
            callbacks.append(member)
        else:
            raise SimulationError(
                f"{member.name} runs plain Python in a NetworkOperation, and a standalone build "
                "cannot know what that reads and writes: use the runtime back end, a PythonLimb "
                "or a Stepper"
            )
    return callbacks


def _ticks(clocks: list[Any], step: float) -> tuple[int, dict[Any, int]]:
    """Into how many ticks a step must be cut to serve all clocks, and each one's period in them."""
    periods, ticks = {}, 1
    for clock in clocks:
        ratio = getattr(clock, "dt_", 0.0) / step
        periods[clock] = period = Fraction(ratio).limit_denominator(_MOST_TICKS_A_STEP)
        ticks = math.lcm(ticks, period.denominator)
        if not period or abs(period - ratio) > 1e-11 * ratio or ticks > _MOST_TICKS_A_STEP:
            raise SimulationError(
                f"the clock {clock.name} does not tick in simple fractions of the step of "
                f"{step:g} s: give it a regular, rounder period, or use the runtime back end"
            )
    return ticks, {clock: int(period * ticks) for clock, period in periods.items()}


def _c_type(values: np.ndarray) -> str:
    return "uint32_t" if values.dtype == np.uint32 else c_data_type(values.dtype.type)

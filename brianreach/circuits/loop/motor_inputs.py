"""The rate populations that feed a lifelike motor cortex, each scaled to a size of about 1."""

from collections.abc import Collection

import numpy as np
from brian2 import Group, NeuronGroup

from brianreach.circuits.common.circuit import at_trial_start
from brianreach.circuits.common.rate_network import SAME, RateNetwork
from brianreach.circuits.loop.filters import SLOPE, SUM, add_filter, sense
from brianreach.circuits.loop.intention import GATED_AIM
from brianreach.circuits.loop.motor_tuning import AXES, RECTIFIED, SHARED_INPUTS, MotorTuning

_STORED = "activity : 1"
# Smoothed first, or the noise of the spikes upstream would be rectified into a steady drive.
_RECTIFIED = "activity = abs(smoothed) : 1\ndsmoothed/dt = (drive - smoothed)/tau : 1\ndrive : 1"
_RECTIFIED_TIME = 0.015
_ECHO_SLOPE = "dactivity/dt = (drive - echo - damped)/tau : 1\ndrive : 1\necho : 1\ndamped : 1"
_ECHO = "dactivity/dt = drive/tau : 1\ndrive : 1"
_PREPARATION = "activity = (1 - released)*drive : 1\ndrive : 1\nreleased : 1"
_FLUCTUATION = "dactivity/dt = -activity/tau + sqrt(2/tau)*xi : 1"
FLUCTUATION_TIME = 0.3
#: In m/s², and per second: about the peaks of the acceleration and of GO's slope.
_ACCELERATION_RANGE, _URGENCY_RANGE = 2.0, 7.0


def add_motor_inputs(
    network: RateNetwork,
    names: Collection[str],
    tuning: MotorTuning,
    *,
    position: str | None,
    body: Group | None,
    speed_range: float,
    position_range: float,
    sensory_delay: float,
) -> dict[str, NeuronGroup]:
    """Add the inputs with these names, and give their populations.

    `position` names the population with the perceived position, if that is a posture. Without a
    `body` nothing is sensed.
    """

    def add(name: str, equations: str, tau: float = 1.0, size: int = 2) -> str:
        add_filter(network, f"{name}_input", equations, tau, size)
        return f"{name}_input"

    network.connect("intention", add("command", SUM), first=SAME / speed_range)
    if "remap" in network.populations:
        network.connect("remap", "command_input", other=SAME / speed_range)
    if {"sensed", "rectified_sensed"} & set(names):
        add("sensed", _STORED)
        if body is not None:
            moving = add_filter(network, "hand_velocity", _STORED)
            sense(network, body, moving, "activity", ("vx", "vy"), 0, "muscle_velocity")
            network.connect(
                "hand_velocity", "sensed_input", delay=sensory_delay, activity=SAME / speed_range
            )
    if "acceleration" in names:
        network.connect(
            "acceleration", add("acceleration", _STORED), activity=SAME / _ACCELERATION_RANGE
        )
    if {"posture", "rectified_posture"} & set(names):
        add("posture", _STORED)
        if position is not None:
            network.connect(position, "posture_input", activity=SAME / position_range)
    if {"echo", "echo_slope"} & set(names):
        tau = 1 / (2 * np.pi * tuning.echo_frequency)
        echo, slope = add("echo", _ECHO, tau), add("echo_slope", _ECHO_SLOPE, tau)
        network.connect("command_input", slope, drive=SAME)
        network.connect(slope, slope, damped=2 * tuning.echo_damping * SAME)
        network.connect(slope, echo, drive=SAME)
        network.connect(echo, slope, echo=SAME)
    if "preparation" in names:
        network.connect("difference", add("preparation", _PREPARATION), drive=SAME / position_range)
        network.connect("release", "preparation_input", released=1)
    for name in (name for name in RECTIFIED if f"rectified_{name}" in names):
        rectified = add(f"rectified_{name}", _RECTIFIED, _RECTIFIED_TIME, size=len(AXES))
        network.connect(f"{name}_input", rectified, drive=np.array([AXES.real, AXES.imag]))
    if {"urgency", "burst"} & set(names):
        network.connect("GO", add("urgency", SLOPE, 0.005, size=1), drive=1 / _URGENCY_RANGE)
    if "burst" in names:  # it peaks before the command does, which is what lets firing lead
        network.connect("urgency_input", add("burst", GATED_AIM), go_gain=1 / position_range)
        network.connect("difference", "burst_input", difference=SAME)
        if "aim_error" in network.populations:
            network.connect("aim_error", "burst_input", aim_error=SAME)
    if "fluctuation" in names:
        name = add("fluctuation", _FLUCTUATION, FLUCTUATION_TIME, SHARED_INPUTS)
        at_trial_start(network.populations[name], "activity = randn()")
    return {name: network.populations[f"{name}_input"] for name in names}


def likely_states(count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Random values of every input, a row a state. A third hold a posture, with no command."""

    def vectors(size: float | np.ndarray) -> np.ndarray:
        return size * rng.standard_normal((count, 2))

    moving = (np.arange(count) % 3 > 0)[:, np.newaxis]
    states = {
        "command": vectors(np.where(moving, 0.45, 0.1)),
        "acceleration": vectors(np.where(moving, 0.4, 0.1)),
        "sensed": vectors(np.where(moving, 0.4, 0.05)),
        "posture": vectors(0.55),
        "echo": vectors(np.where(moving, 0.4, 0.15)),
        "echo_slope": vectors(np.where(moving, 0.3, 0.15)),
        "preparation": vectors(0.5 * (np.arange(count) % 12 == 1)[:, np.newaxis]),
        "urgency": moving * rng.uniform(0, 1, (count, 1)),
        "fluctuation": rng.standard_normal((count, SHARED_INPUTS)),
    }
    states["burst"] = vectors(0.6 * states["urgency"])
    along = np.array([AXES.real, AXES.imag])
    return states | {f"rectified_{name}": np.abs(states[name] @ along) for name in RECTIFIED}

"""What the loop moves: its own arm, a user's, or a cursor."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from brianreach.engine.trial import Trial
from brianreach.limbs.arm import ACTIVATIONS, Arm, muscle_traces
from brianreach.limbs.coupling import Limb
from brianreach.limbs.python_limb import Mechanics, PythonLimb
from brianreach.limbs.skeleton import hand_traces
from brianreach.models.loop.part import Part
from brianreach.models.loop.wiring import Loop
from brianreach.tasks.cues import Field, Force


@dataclass(frozen=True, kw_only=True)
class ArmBody(Part):
    """The arm, on whose hand the task's forces and fields act."""

    def add_to(self, loop: Loop, rng: np.random.Generator) -> None:
        arm, mechanics = loop.model.arm, loop.model.limb
        limb: Any
        if mechanics is None:
            limb = arm.limb(loop.start, step=loop.slow_step)
            for name, trace in muscle_traces(limb).items():
                loop.record_signal(name, trace)
        else:
            limb = python_arm(mechanics, arm, loop.start, loop.slow_step)
        _move(loop, limb, inputs=("force_x", "force_y"))
        loop.metadata["arm"] = {"lengths": [arm.skeleton.upper_length, arm.skeleton.fore_length]}

        def push(trial: Trial, force: Force) -> None:
            trial.set(limb.body, "force_x", force.x, force.at)
            trial.set(limb.body, "force_y", force.y, force.at)

        loop.on(Force, push)
        loop.on(Field, lambda trial, field: trial.set(limb.body, "load_curl", field.curl, field.at))


@dataclass(frozen=True, kw_only=True)
class CursorBody(Part):
    """A point whose velocity a `Stepper` gives."""

    def add_to(self, loop: Loop, rng: np.random.Generator) -> None:
        _move(loop, cursor_body(loop.start, loop.slow_step), inputs=("vx", "vy"))


def _move(loop: Loop, limb: Any, inputs: tuple[str, ...]) -> None:
    loop.add(limb)
    loop.limb = limb
    loop.kinematics |= hand_traces(limb)
    loop.inputs |= {name: (limb.body, name) for name in inputs}


def cursor_body(start: np.ndarray, step: float) -> Limb:
    """A point that moves at whatever ``vx`` and ``vy`` it is given, in m/s."""
    equations = "dx/dt = vx/second : 1\ndy/dt = vy/second : 1\nvx : 1\nvy : 1"
    limb = Limb(equations, {}, step=step, name="pointer")
    limb.body.x, limb.body.y = start
    return limb


def python_arm(mechanics: Mechanics, arm: Arm, start: np.ndarray, step: float) -> PythonLimb:
    """A user's arm, which starts at rest with the activations that hold `arm` there."""
    inputs = [f"{name} : 1" for name in (*ACTIVATIONS, "force_x", "force_y", "load_curl")]
    outputs = [f"{name} : 1" for name in ("x", "y", "vx", "vy")]
    limb = PythonLimb(mechanics, inputs, outputs, step=step, name="arm")
    limb.body.x, limb.body.y = start
    for name, activation in zip(ACTIVATIONS, arm.posture(start, what="the start"), strict=True):
        setattr(limb.body, name, activation)
    return limb

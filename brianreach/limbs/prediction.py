"""The arm's own equations solved outside a network, for planning."""

import math
import warnings
from collections.abc import Callable
from functools import cache
from types import CodeType
from typing import Any

import numpy as np
from brian2 import Equations
from numpy.typing import ArrayLike
from scipy.integrate import ODEintWarning, odeint

from brianreach.limbs.arm import ACTIVATIONS, Arm
from brianreach.limbs.loads import Load

__all__ = ["ArmPredictor"]

_STATE = ("shoulder", "elbow", "shoulder_velocity", "elbow_velocity")


class ArmPredictor:
    """Where activations take an arm. A state is the two joint angles and their velocities.

    `start` is where the hand began, which anchors an elastic `load`.
    """

    def __init__(self, arm: Arm, load: Load, start: ArrayLike) -> None:
        constants = arm.skeleton.namespace | arm.muscles.namespace | load.values(start)
        scope: dict[str, Any] = {**vars(math), "second": 1.0}
        scope |= {name: float(value) for name, value in constants.items()}
        exec(_compiled(arm.skeleton.equations, load.equations, arm.muscles.equations), scope)
        self._slopes = scope["slopes"]

    def slopes(self, state: ArrayLike, activations: ArrayLike) -> np.ndarray:
        """The rate of change of a state."""
        return np.array(self._slopes(*np.ravel(state).tolist(), *np.ravel(activations).tolist()))

    def run(
        self, state: ArrayLike, activations: Callable[[float], np.ndarray], times: ArrayLike
    ) -> np.ndarray:
        """The state at each time, from `state` at the first. `ArithmeticError` if it runs away."""

        def slopes(now: np.ndarray, time: float) -> tuple[float, ...]:
            return self._slopes(*now.tolist(), *activations(time).tolist())

        with warnings.catch_warnings():
            warnings.simplefilter("error", ODEintWarning)
            try:
                return odeint(slopes, state, times, rtol=1e-9, atol=1e-10, mxstep=5000)
            except (ODEintWarning, ValueError) as failure:
                raise ArithmeticError("the arm's state ran away") from failure


@cache
def _compiled(*parts: str) -> CodeType:
    """The equations as a function of plain numbers, so that the mechanics are written once."""
    equations = Equations("\n".join(parts))
    lines = [
        f"def slopes({', '.join(_STATE + ACTIVATIONS)}):",
        *(
            f"    {equation.varname} = {equation.expr.code}"
            for equation in equations.ordered
            if equation.varname in equations.subexpr_names
        ),
        f"    return {', '.join(equations[name].expr.code for name in _STATE)}",
    ]
    return compile("\n".join(lines), "<arm>", "exec")

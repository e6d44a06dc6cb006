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
    """Forward dynamics of the arm without a network, for planning a movement.

    A state is the angles of the shoulder and elbow in radians, and then their velocities in rad/s.

    Parameters
    ----------
    arm, load
        The arm, and the load on its hand.
    start
        The hand's start (x, y) in metres, which anchors an elastic load.
    """

    def __init__(self, arm: Arm, load: Load, start: ArrayLike) -> None:
        constants = arm.skeleton.namespace | arm.muscles.namespace | load.values(start)
        scope: dict[str, Any] = {**vars(math), "second": 1.0}
        scope |= {name: float(value) for name, value in constants.items()}
        exec(_compiled(arm.skeleton.equations, load.equations, arm.muscles.equations), scope)
        self._slopes = scope["slopes"]

    def slopes(self, state: ArrayLike, activations: ArrayLike) -> np.ndarray:
        """The rate of change of a state, per second.

        Parameters
        ----------
        state, activations
            The arm's state, and the six muscle activations.
        """
        return np.array(self._slopes(*np.ravel(state).tolist(), *np.ravel(activations).tolist()))

    def run(
        self, state: ArrayLike, activations: Callable[[float], np.ndarray], times: ArrayLike
    ) -> np.ndarray:
        """The arm's state at each of some times. Raises `ArithmeticError` if it diverges.

        Parameters
        ----------
        state
            The state at the first time.
        activations
            A function from the time to the six muscle activations.
        times
            In seconds.
        """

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

"""A limb written in plain Python, such as a wrapper round another simulator."""

import math
from collections.abc import Mapping, Sequence
from typing import Protocol, runtime_checkable

from brian2 import NeuronGroup, second

from brianreach.errors import DivergenceError, ParameterError, SimulationError
from brianreach.limbs.coupling import CoupledBody

__all__ = ["Mechanics", "PythonLimb"]


@runtime_checkable
class Mechanics(Protocol):
    """The two methods that your own limb in Python must have. Values are floats in SI units."""

    def reset(self, state: dict[str, float]) -> None:
        """Start a trial.

        Parameters
        ----------
        state
            By name, the value that each input and output starts from.
        """

    def step(self, dt: float, inputs: dict[str, float]) -> Mapping[str, float]:
        """Advance by one time step, and return every output by its name.

        Parameters
        ----------
        dt
            The step, in seconds.
        inputs
            By name, the value of each input, which is held during the step.
        """


def check_mechanics(mechanics: object) -> None:
    """Refuse an object that cannot serve as `Mechanics`."""
    if isinstance(mechanics, type):
        raise ParameterError(f"the limb is a class: pass an instance, {mechanics.__name__}()")
    if not isinstance(mechanics, Mechanics):
        raise ParameterError(
            "a limb must be a Python object with the methods reset(state) and step(dt, inputs), "
            f"not {mechanics!r}; see docs/limbs.md"
        )


class PythonLimb(CoupledBody):
    """A body for a Brian2 network, written in plain Python or wrapping another simulator.

    A compiled network calls back into it at each of its steps. Brian2's own ``cpp_standalone``
    device cannot, so under that device it is refused.

    Parameters
    ----------
    mechanics
        Your object, with the methods ``reset`` and ``step`` of `Mechanics`.
    inputs, outputs
        Variables of `body`, declared as in Brian2: ``"velocity : Hz"``. The network writes the
        inputs and reads the outputs.
    step
        Its time step in seconds. Left out, it is the network's.
    name
        The name of `body`, by which a network finds it.
    """

    def __init__(
        self,
        mechanics: Mechanics,
        inputs: Sequence[str],
        outputs: Sequence[str],
        *,
        step: float | None = None,
        name: str = "limb",
    ) -> None:
        check_mechanics(mechanics)
        self._mechanics = mechanics
        body = NeuronGroup(
            1,
            "\n".join([*inputs, *outputs]),
            namespace={},
            dt=None if step is None else step * second,
            name=name,
        )
        self._inputs, self._outputs = (
            {key: body.variables[key].get_value() for key in map(_name_of, declarations)}
            for declarations in (inputs, outputs)
        )
        super().__init__(body, self._step)

    def _step(self) -> None:
        inputs = {name: float(array[0]) for name, array in self._inputs.items()}
        clock = self.body.clock
        if clock.variables["timestep"].get_value()[0] == 0:
            outputs = {name: float(array[0]) for name, array in self._outputs.items()}
            self._mechanics.reset(inputs | outputs)
        returned = self._mechanics.step(float(clock.dt_), inputs)
        try:
            for name, array in self._outputs.items():
                array[0] = float(returned[name])
        except (LookupError, TypeError, ValueError):
            raise SimulationError(
                f"{type(self._mechanics).__name__}.step must return a dict with a number for each "
                f"of {', '.join(self._outputs)}, but it returned {returned!r}"
            ) from None
        for name, array in self._outputs.items():
            if not math.isfinite(array[0]):
                raise DivergenceError(
                    f"{self.body.name}.{name} diverged by t = {float(clock.t_[:]):.4g} s: "
                    f"{type(self._mechanics).__name__}.step returned {array[0]}"
                )


def _name_of(declaration: str) -> str:
    return declaration.partition(":")[0].strip()

"""Small rate-coded populations and the named pathways between them."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from brian2 import Equations, Group, NeuronGroup, Synapses
from numpy.typing import ArrayLike

from brianreach.circuits.common.circuit import Circuit
from brianreach.circuits.common.delay_line import DelayLine
from brianreach.errors import ParameterError, suggest

__all__ = ["RateNetwork"]

#: Weights between two pairs of opponent cells: from the same channel, or from the other one.
SAME, OPPOSITE = np.eye(2), 1 - np.eye(2)


class RateNetwork(Circuit):
    """A network of small rate-coded populations, with named pathways that can be lesioned.

    Each population's output is its variable ``activity``. A population with differential equations
    has the order 0. Give one that follows its inputs at once a negative `order`, above that of any
    such source: a chain of them then settles within the step, before anything is integrated, and
    the whole network is second-order accurate.

    Attributes
    ----------
    populations
        Each `NeuronGroup` by its name.
    pathways
        Each `Synapses` by its name, ``"SOURCE-TARGET"``.
    """

    def __init__(self) -> None:
        super().__init__()
        self.populations: dict[str, NeuronGroup] = {}
        self.pathways: dict[str, Synapses] = {}
        self._delay_lines: dict[tuple[str, float], DelayLine] = {}

    def add(
        self,
        name: str,
        equations: str,
        constants: Mapping[str, Any] | None = None,
        *,
        order: int = 0,
        size: int = 2,
        method: str | None = None,
    ) -> NeuronGroup:
        """Add a population, and return its Brian2 group.

        Parameters
        ----------
        name, equations, constants
            Its name, its Brian2 equations, and the constants that they use.
        order, size
            Its place within a time step, and its number of cells.
        method
            A Brian2 integration method. Name one only if the inputs change in steps.
        """
        parsed = Equations(equations)
        group = NeuronGroup(
            size,
            parsed,
            method=method or _adams_bashforth,
            namespace=dict(constants or {}),
            order=order,
            name=name,
        )
        if method is None:
            for state in parsed.diff_eq_names:
                group.variables.add_array(f"_last_change_{state}", size, parsed[state].dim)
        group.state_updater.active = bool(parsed.diff_eq_names)
        self.populations[name] = group
        self.objects.append(group)
        return group

    def connect(
        self,
        source: str,
        target: str | Group,
        *,
        signal: str = "activity",
        delay: float = 0.0,
        **weights: ArrayLike,
    ) -> Synapses:
        """Add a pathway from one population to another, and return its `Synapses`.

        Parameters
        ----------
        source, target
            The populations' names. The target may also be any Brian2 group.
        signal, delay
            The source's variable to send, and its delay in seconds. A delayed signal starts from 0.
        **weights
            By the name of an input of the target, its weights, with a row for each source cell.
        """
        pre = self.populations[source]
        post = self.populations[target] if isinstance(target, str) else target
        if delay:
            pre, signal = self._delayed(source, signal, delay), "value"
        rules = [
            f"w_{name} : 1 (constant)\n{name}_post = w_{name}*{signal}_pre : 1 (summed)"
            for name in weights
        ]
        synapses = Synapses(
            pre, post, "\n".join(rules), namespace=pre.namespace, name=f"{source}_to_{post.name}"
        )
        shape = (len(pre), len(post))
        sources, targets = np.indices(shape).reshape(2, -1)
        synapses.connect(i=sources, j=targets)
        for name, matrix in weights.items():
            synapses.variables[f"w_{name}"].set_value(np.broadcast_to(matrix, shape).ravel())
        self.pathways[f"{source}-{post.name}"] = synapses
        self.objects.append(synapses)
        return synapses

    def lesion(self, names: Iterable[str]) -> None:
        """Cut pathways, by setting their weights to zero.

        Parameters
        ----------
        names
            Pathways, as ``"SOURCE-TARGET"``, or populations whose every output is to be cut.
        """
        for name in names:
            cut = [s for key, s in self.pathways.items() if name in (key, key.partition("-")[0])]
            if not cut:
                hint = suggest(name, [*self.pathways, *self.populations])
                raise ParameterError(f"there is no pathway {name!r} to lesion: {hint}")
            for synapses in cut:
                for weight in _weights(synapses):
                    synapses.variables[weight].set_value(0.0)

    def _delayed(self, source: str, signal: str, delay: float) -> NeuronGroup:
        key = (f"{source}_{signal}", delay)
        if key not in self._delay_lines:
            name = f"{source}_delayed{len(self._delay_lines)}"
            line = DelayLine(self.populations[source], signal, delay, name=name)
            self._delay_lines[key] = line
            self.objects.append(line)
        return self._delay_lines[key].output


def _weights(synapses: Synapses) -> Iterator[str]:
    return (name for name in synapses.equations.parameter_names if name.startswith("w_"))


def _adams_bashforth(
    equations: Equations, variables: Any = None, method_options: Any = None
) -> str:
    """A Brian2 integration method: the two-step rule of Adams and Bashforth.

    Summed inputs are frozen during a step, which makes any Runge-Kutta method first order. This
    one needs them only at the steps.
    """
    slopes = sorted(equations.diff_eq_expressions, key=lambda pair: pair[0])
    lines = [f"_change_{state} = dt*({slope.code})" for state, slope in slopes]
    for state, _ in slopes:
        lines.append(f"{state} += 1.5*_change_{state} - 0.5*_last_change_{state}")
        lines.append(f"_last_change_{state} = _change_{state}")
    return "\n".join(lines)

"""Joining a body to a network: mechanics written once, then stepped in Python or compiled."""

import re
from collections.abc import Callable, Iterator, Mapping
from graphlib import TopologicalSorter
from typing import Any

import numpy as np
from brian2 import BrianObject, Equations, NeuronGroup, get_device, second
from brian2.core.functions import DEFAULT_CONSTANTS, DEFAULT_FUNCTIONS
from brian2.core.variables import ArrayVariable
from brian2.equations.equations import DIFFERENTIAL_EQUATION, PARAMETER, SingleEquation
from brian2.utils.stringtools import get_identifiers, word_substitute

from brianreach.engine.experiment import Operation, calls_python, leave_python

__all__ = ["Limb", "LimbOperation"]

# Brian2's own versions of these check units, which costs more than the mechanics do.
_FUNCTIONS: dict[str, Any] = {
    **{name: getattr(np, name) for name in DEFAULT_FUNCTIONS if hasattr(np, name)},
    **{name: constant.value for name, constant in DEFAULT_CONSTANTS.items()},
    "clip": lambda value, low, high: min(max(value, low), high),
    "int": lambda value: np.trunc(float(value)),
}


class LimbOperation(Operation):
    """The `NetworkOperation` that advances a limb by one step of its clock.

    Parameters
    ----------
    body
        The group that holds the limb's state.
    step
        The Python function that advances it.
    compiled
        An inactive object that does the same in generated code, if there is one.
    """

    def __init__(
        self, body: NeuronGroup, step: Callable[[], None], compiled: BrianObject | None = None
    ) -> None:
        super().__init__(
            step, clock=body.clock, when="groups", order=body.order, name=f"{body.name}_operation"
        )
        self._body, self._compiled = body, compiled

    def run(self) -> None:
        """Advance the limb, unless its compiled form does: switching the body on starts both."""
        if self._compiled is None or not self._compiled.active:
            super().run()

    def hand_over(self) -> bool:
        if self._compiled is not None:
            self._compiled.active = True
        return self._compiled is not None

    def exchanged(self) -> list[ArrayVariable]:
        stored = [self._body.variables[name] for name in sorted(self._body.equations.names)]
        own = [variable for variable in stored if isinstance(variable, ArrayVariable)]
        return [*own, self.clock.variables["t"], self.clock.variables["timestep"]]


class CoupledBody(BrianObject):
    """A body and the operation that advances it, which any network runs if it holds the body."""

    add_to_magic_network = True

    def __init__(
        self, body: NeuronGroup, step: Callable[[], None], compiled: BrianObject | None = None
    ) -> None:
        super().__init__(clock=body.clock, name=f"{body.name}_coupling")
        self.body, self.operation = body, LimbOperation(body, step, compiled)
        self.contained_objects.append(body)
        body.contained_objects.append(self.operation)
        if not calls_python(get_device()):
            leave_python(self.operation)

    def __del__(self) -> None:
        """Brian2 would warn that this never ran, although a network may hold just its parts."""

    def __iter__(self) -> Iterator[BrianObject]:
        return iter((self.body, self.operation))


class Limb(CoupledBody):
    """A body for a Brian2 network, written as equations and integrated by Runge-Kutta (RK4).

    The state lives in `body`, a `NeuronGroup` of one cell, so `Synapses` can sum commands into it
    and read its variables and subexpressions. At run time `operation` advances it; a standalone
    build, ours or Brian2's, compiles the very same statements instead. Inputs are held during a
    step. A limb is a Brian2 object, so a `Network` or a plain ``run()`` takes it like any other.

    Parameters
    ----------
    equations
        Differential equations, subexpressions and inputs, in Brian2's syntax.
    namespace
        The constants that they use.
    after_step
        Statements to run after each step, such as hard stops.
    step
        Its time step in seconds. Left out, it is the network's.
    name
        The name of `body`, by which a network finds it.
    """

    def __init__(
        self,
        equations: str | Equations,
        namespace: Mapping[str, Any],
        *,
        after_step: str = "",
        step: float | None = None,
        name: str = "limb",
    ) -> None:
        parsed = Equations(equations) if isinstance(equations, str) else equations
        body = NeuronGroup(
            1,
            Equations([_as_stored(equation) for equation in parsed.values()]),
            namespace=dict(namespace),
            dt=None if step is None else step * second,
            name=name,
        )
        code = "\n".join([*_runge_kutta(parsed), *_constraints(parsed, after_step)])
        compiled = body.run_regularly(code, when="groups", name=f"{name}_mechanics")
        compiled.active = False
        super().__init__(body, _python_step(body, code), compiled)


def _as_stored(equation: SingleEquation) -> SingleEquation:
    """A state variable as a plain one, which Brian2 will then leave to us to advance."""
    if equation.type != DIFFERENTIAL_EQUATION:
        return equation
    return SingleEquation(PARAMETER, equation.varname, equation.dim)


def _evaluation(
    equations: Equations, needed: set[str], renamed: dict[str, str], tag: str
) -> Iterator[str]:
    """Statements for the `needed` subexpressions, each once; `renamed` gains their names."""
    # Brian2's own order differs between processes, each of which would then compile its own build.
    names = equations.subexpr_names
    reads = {name: sorted(equations[name].identifiers & names) for name in sorted(names)}
    subexpressions = [equations[name] for name in TopologicalSorter(reads).static_order()]
    for equation in reversed(subexpressions):
        if equation.varname in needed:
            needed = needed | equation.identifiers
    for equation in subexpressions:
        if equation.varname in needed:
            renamed[equation.varname] = f"_{equation.varname}_{tag}"
            yield f"{renamed[equation.varname]} = {word_substitute(equation.expr.code, renamed)}"


def _runge_kutta(equations: Equations) -> Iterator[str]:
    """One step, as statements that are valid both in Python and in Brian2.

    Brian2's own method pastes every subexpression into every stage through SymPy, which for an
    arm with six muscles takes longer than the simulation.
    """
    slopes = {eq.varname: eq.expr for eq in equations.ordered if eq.type == DIFFERENTIAL_EQUATION}
    needed = set().union(*(slope.identifiers for slope in slopes.values()))
    for stage, advance in enumerate(("", "0.5*dt", "0.5*dt", "dt"), start=1):
        renamed = {}
        if advance:
            renamed["t"] = f"(t + {advance})"
            for state in slopes:
                renamed[state] = f"_{state}_at{stage}"
                yield f"{renamed[state]} = {state} + {advance}*_{state}_k{stage - 1}"
        yield from _evaluation(equations, needed, renamed, f"at{stage}")
        for state, slope in slopes.items():
            yield f"_{state}_k{stage} = {word_substitute(slope.code, renamed)}"
    for state in slopes:
        yield f"{state} += dt*(_{state}_k1 + 2*_{state}_k2 + 2*_{state}_k3 + _{state}_k4)/6"


def _constraints(equations: Equations, statements: str) -> Iterator[str]:
    for number, line in enumerate(statements.splitlines()):
        if statement := line.partition("#")[0].strip():
            renamed: dict[str, str] = {}
            yield from _evaluation(equations, get_identifiers(statement), renamed, f"end{number}")
            yield word_substitute(statement, renamed)


def _python_step(body: NeuronGroup, code: str) -> Callable[[], None]:
    """`code` as a function of scalars, which is many times faster than arrays of one element."""
    used = get_identifiers(code)
    assigned = set(re.findall(r"^\w+", code, re.MULTILINE))
    own = {name for name in used if name in body.variables or name in body.namespace}
    units = used - assigned - _FUNCTIONS.keys()
    variables = body.resolve_all(sorted(own | units), run_namespace={})
    stored = sorted(name for name, v in variables.items() if isinstance(v, ArrayVariable))
    scope = dict(_FUNCTIONS)
    for name, variable in variables.items():
        if name in stored:
            scope[f"_array_{name}"] = variable.get_value()
        else:
            scope[name] = getattr(variable, "pyfunc", None) or np.float64(variable.get_value())
    lines = [
        *(f"{name} = _array_{name}[0]" for name in stored),
        *code.splitlines(),
        *(f"_array_{name}[0] = {name}" for name in stored if name in assigned),
    ]
    exec("def step():\n    " + "\n    ".join(lines), scope)
    return scope["step"]

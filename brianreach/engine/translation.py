"""The slow steps of Brian2's translation, done once for each distinct piece of code.

Each turns text into text, and is keyed on all that it reads: never on a value, a seed or the
model that the code came from. So an edited equation is a new key, whoever wrote it.
With ``BRIANREACH_STOCK_TRANSLATION=1`` in the environment, Brian2 does all of it itself.
"""

import builtins
import hashlib
import os
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import brian2
import numpy as np
import sympy
from brian2 import Equations, ExplicitStateUpdater, Expression, Function, prefs
from brian2.codegen import translation
from brian2.codegen.generators import base as generators
from brian2.codegen.statements import Statement
from brian2.core.functions import DEFAULT_CONSTANTS, DEFAULT_FUNCTIONS
from brian2.core.variables import Subexpression
from brian2.equations import equations, unitcheck
from brian2.equations.codestrings import CodeString
from brian2.groups import neurongroup
from brian2.parsing.statements import parse_statement
from brian2.units.fundamentalunits import get_or_create_dimension
from brian2.utils.stringtools import get_identifiers

from brianreach.cache import remembered

_Plain = TypeVar("_Plain")
_VERSIONS = (
    *(sys.version_info[:2], brian2.__version__, sympy.__version__, np.__version__),
    hashlib.sha256(Path(__file__).read_bytes()).hexdigest(),
)
_parse = equations.parse_string_equations
_substitute = Equations.get_substituted_expressions
_integrate = ExplicitStateUpdater.__call__
# Brian2's own cache is keyed on every variable in sight, which for `Synapses` onto an arm costs
# more than all the rest of building.
_analyse = translation.make_statements.__wrapped__
_known: dict[Any, Any] = {}


def replacements() -> list[tuple[Any, str, Any]]:
    """The owner and name of each of Brian2's functions, and ours to stand in for it."""
    if os.environ.get("BRIANREACH_STOCK_TRANSLATION", "") not in ("", "0"):
        return []
    return [
        (equations, "parse_string_equations", _parsed),
        (Equations, "get_substituted_expressions", _substituted),
        (ExplicitStateUpdater, "__call__", _integrated),
        (translation, "make_statements", _statements),
        (generators, "make_statements", _statements),
        (unitcheck, "parse_statement", _parts),
        (neurongroup, "check_subexpressions", _check_subexpressions),
    ]


def _once(key: tuple[Any, ...], compute: Callable[[], _Plain]) -> _Plain:
    # A user may add to Brian2's functions and constants, or redefine one.
    meanings = [(name, _meaning(one)) for name, one in DEFAULT_FUNCTIONS.items()]
    if not all(meaning.startswith(("sympy.", "brian2.", "None")) for _, meaning in meanings):
        return compute()  # no name would tell us when the user's algebra has been edited
    values = [(name, float(one.value)) for name, one in DEFAULT_CONSTANTS.items()]
    key = (*key, *meanings, *values)
    if key not in _known:
        _known[key] = remembered(repr((_VERSIONS, key)), compute)
    return _known[key]


def _meaning(function: Function) -> str:
    """The full name of what stands for a function in SymPy."""
    symbol = function.sympy_func
    return f"{getattr(symbol, '__module__', None)}.{getattr(symbol, '__name__', None)}"


def _expression(code: str) -> Expression:
    """One that is known to be sound, and so need not go through SymPy again."""
    expression = Expression.__new__(Expression)
    CodeString.__init__(expression, code)
    return expression


def _parsed(text: str) -> dict[str, Any]:
    def parse() -> list[tuple[Any, ...]]:
        return [
            (*_equation(one), [float(power) for power in one.dim._dims], one.flags)
            for one in _parse(text).values()
        ]

    return {
        name: equations.SingleEquation(
            kind, name, get_or_create_dimension(powers), of, code and _expression(code), flags
        )
        for kind, name, of, code, powers, flags in _once(("parse", text), parse)
    }


def _equation(one: Any) -> tuple[str, str, str, str | None]:
    return one.type, one.varname, one.var_type, None if one.expr is None else one.expr.code


def _system(system: Equations, variables: Mapping[str, Any] | None) -> tuple[Any, ...]:
    """Some equations, and which of their functions have a state and so may not be merged."""
    stateful = [
        name
        for name in sorted(system.identifiers)
        if not getattr((variables or {}).get(name), "stateless", True)
    ]
    return *(_equation(system[name]) for name in sorted(system.names)), *stateful


def _substituted(
    system: Equations, variables: Any = None, include_subexpressions: bool = False
) -> Any:
    def substitute() -> list[tuple[str, str]]:
        return [(name, one.code) for name, one in _substitute(system, variables, True)]

    if system._substituted_expressions is None:
        found = _once(("substitute", *_system(system, variables)), substitute)
        system._substituted_expressions = [(name, _expression(code)) for name, code in found]
    return _substitute(system, variables, include_subexpressions)


def _check_subexpressions(group: Any, system: Equations, run_namespace: Any) -> None:
    """Brian2 asks SymPy whether one calls a function that has a state. Most name none."""
    named = set().union(
        *(one.identifiers for one in system.values() if one.type == equations.SUBEXPRESSION)
    )
    variables = group.resolve_all(named, run_namespace, user_identifiers=set())
    if not all(getattr(variable, "stateless", True) for variable in variables.values()):
        equations.check_subexpressions(group, system, run_namespace)


def _parts(statement: str) -> tuple[str, ...]:
    return _once(("parts", statement), lambda: tuple(parse_statement(statement)))


def _integrated(
    method: Any, eqs: Equations, variables: Any = None, method_options: Any = None
) -> str:
    def integrate() -> str:
        return _integrate(method, eqs, variables, method_options)

    # Only in these cases does a method look at values, or run code of the user's.
    if eqs.is_stochastic or method_options or method.custom_check:
        return integrate()
    if type(method) is not ExplicitStateUpdater:
        return integrate()
    rule = (repr(method.statements), repr(method.output))
    return _once(("integrate", *rule, *_system(eqs, variables)), integrate)


def _statements(
    code: str, variables: Mapping[str, Any], dtype: Any, optimise: bool = True, blockname: str = ""
) -> tuple[list[Statement], ...]:
    reached = _reached(code, variables)
    needed = {name: variable for name, variable in variables.items() if name in reached}
    optimise = optimise and prefs["codegen.loop_invariant_optimisations"]

    def analyse() -> list[list[dict[str, Any]]]:
        # Brian2's rewriting may bring in functions that the code did not name.
        functions = {name: one for name, one in variables.items() if isinstance(one, Function)}
        blocks = _analyse(code, functions | needed, dtype, optimise, blockname)
        return [[_fields(statement) for statement in block] for block in blocks]

    described = [(name, _describe(name, needed[name])) for name in sorted(needed)]
    types = (np.dtype(dtype).name, np.dtype(prefs["core.default_float_dtype"]).name)
    blocks = _once(("statements", code, *described, *types, optimise, blockname), analyse)
    return tuple([_statement(fields) for fields in block] for block in blocks)


def _fields(statement: Statement) -> dict[str, Any]:
    kind = statement.dtype
    named = (kind.__module__, kind.__name__) if isinstance(kind, type) else ("dtype", kind.name)
    return vars(statement) | {"dtype": named}


def _statement(fields: dict[str, Any]) -> Statement:
    home, name = fields["dtype"]
    kind = getattr(builtins, name) if home == "builtins" else np.dtype(name)
    statement = Statement.__new__(Statement)
    vars(statement).update(fields, dtype=kind.type if home == "numpy" else kind)
    return statement


def _reached(code: str, variables: Mapping[str, Any]) -> set[str]:
    reached: set[str] = set()
    pending = list(get_identifiers(code))
    while pending:
        if (name := pending.pop()) not in reached:
            reached.add(name)
            if isinstance(variables.get(name), Subexpression):
                pending += get_identifiers(variables[name].expr)
    return reached


def _describe(name: str, variable: Any) -> tuple[Any, ...]:
    """All that the analysis reads of a variable. It never looks at a value."""
    if isinstance(variable, Function):
        kinds = (tuple(variable._arg_types), variable._return_type, _meaning(variable))
        return (
            *kinds,
            variable.stateless,
            variable.auto_vectorise,
            variable is DEFAULT_FUNCTIONS.get(name),
        )
    if not hasattr(variable, "dtype"):
        return (type(variable).__name__,)
    flags = (variable.scalar, variable.constant, getattr(variable, "expr", None))
    return (type(variable).__name__, repr(variable.dtype), *flags)

"""A Brian2 device that turns a network, already built in memory, into one C++ file.

Brian2 translates every equation. What differs from its own ``cpp_standalone`` device is that no
value enters the source: state, connectivity and constants are read when the program starts. So
one binary serves every seed, setting and trial, and the source's hash is a safe key for a cache.
"""

import itertools
import re
from collections.abc import Iterator
from importlib import resources
from typing import Any

import numpy as np
from brian2.codegen.generators.cpp_generator import CPPCodeGenerator, c_data_type
from brian2.codegen.templates import Templater
from brian2.core.functions import DEFAULT_CONSTANTS, DEFAULT_FUNCTIONS, Function
from brian2.core.namespace import DEFAULT_UNITS
from brian2.core.variables import ArrayVariable, Constant
from brian2.devices.cpp_standalone import CPPStandaloneCodeObject
from brian2.devices.device import Device, get_device
from brian2.parsing.rendering import CPPNodeRenderer
from brian2.utils.stringtools import word_substitute

from brianreach import _moved
from brianreach.cache import keep_compiled
from brianreach.engine.planning.plan import Plan
from brianreach.engine.standalone import speedups
from brianreach.engine.standalone.passes import CellRule
from brianreach.errors import SimulationError

_PACKAGE = "brianreach.engine.standalone"
_UNSUPPORTED = {"spatialstateupdate": "a SpatialNeuron", "ratemonitor": "a PopulationRateMonitor"}
# Brian2 hands a template each variable under its own name, so our names start with an underscore.
_HELPERS = {"_speedups": speedups, "_array": np.array, "_range": range}
_INCLUDE = re.compile(r"\s*#\s*include\s*([<\"].+?[>\"])")


class Generator(CPPCodeGenerator):
    """Brian2's C++ generator, for arrays that are globals of a single file."""

    universal_support_code = ""  # written once, at the top

    @staticmethod
    def get_array_name(var: ArrayVariable, access_data: bool = True) -> str:
        return get_device().get_array_name(var)


class _Templates(Templater):
    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # Python's own questions, such as abc's
            raise AttributeError(name)
        if not (resources.files(_PACKAGE) / "templates" / f"{name}.cpp").is_file():
            raise SimulationError(
                f"a standalone build cannot hold {_UNSUPPORTED.get(name, name)}: "
                "use the runtime back end"
            )
        return super().__getattr__(name)


class CodeObject(CPPStandaloneCodeObject):
    """Source text only: the program runs it, never Python."""

    class_name = "brianreach"
    templater = _Templates(_PACKAGE, ".cpp", env_globals=_HELPERS)
    generator_class = Generator

    def run_block(self, block: str) -> None:
        pass


keep_compiled(CodeObject.templater.env)
for _name in ("rand", "randn", "clip", "sin", "cos"):  # defined in support.h and main.cpp
    DEFAULT_FUNCTIONS[_name].implementations.add_implementation(CodeObject, "", name=f"_{_name}")


class StandaloneDevice(Device):
    """Collects the code and the arrays of a network whose values live in a run-time device."""

    def __init__(self, plan: Plan, tuned: bool) -> None:
        super().__init__()
        self.defaultclock = get_device().defaultclock
        self.tuned = tuned
        self._outputs = {monitor.name: number for number, monitor in enumerate(plan.monitors)}
        self.names: dict[ArrayVariable, str] = {}
        self.data: dict[str, np.ndarray] = {}
        self.constants: list[float] = []
        self.requests: list[dict[str, Any]] = []  # for compiler options
        self.has_users_code = False
        self._code_objects: list[CodeObject] = []  # their owners hold only weak references

    def code_object_class(self, codeobj_class: Any = None, fallback_pref: Any = None) -> type:
        return CodeObject

    def get_array_name(self, var: ArrayVariable, access_data: bool = True) -> str:
        if var not in self.names:
            self.names[var] = self.add_data(f"{var.owner.name}_{var.name}", var.get_value())
        return self.names[var]

    def add_data(self, label: str, values: np.ndarray) -> str:
        """Give the program an array. Returns its name in C++."""
        stem = f"_a_{label}"
        names = itertools.chain([stem], (f"{stem}_{n}" for n in itertools.count(2)))
        name = next(name for name in names if name not in self.data)
        self.data[name] = values
        return name

    def output_of(self, monitor: Any) -> int:
        """Which block of the results file a monitor fills."""
        if monitor.name not in self._outputs:
            raise SimulationError(
                f"nothing would read the monitor {monitor.name}: "
                "list what to record in the Experiment instead"
            )
        return self._outputs[monitor.name]

    def code_object(
        self,
        owner: Any,
        name: str,
        abstract_code: dict[Any, str],
        variables: dict[str, Any],
        template_name: str,
        variable_indices: dict[str, str],
        template_kwds: dict[str, Any] | None = None,
        **options: Any,
    ) -> CodeObject:
        if template_name == "threshold":
            abstract_code = speedups.with_screen(abstract_code[None], self.tuned)
        elif template_name == "stateupdate":
            # Brian2 calls the next value of x "_x", which may be one of our own names in C++.
            apart = {f"_{n}": f"_next_value_of_{n}" for n in variables if f"_{n}" not in variables}
            abstract_code = {k: word_substitute(code, apart) for k, code in abstract_code.items()}
        number, label = len(self._code_objects), name.rstrip("*").removesuffix("_codeobject")
        rule = CellRule(f"_{number}_{label}")
        keywords = {
            **(template_kwds or {}),
            "_device": self,
            "_pathway": (template_kwds or {}).get("pathway"),
            "_rule": rule,
            "_declarations": self._declarations(owner, variables),
        }
        self.requests.append(options.get("compiler_kwds") or {})
        code_object = super().code_object(
            owner,
            name,
            abstract_code,
            variables,
            template_name,
            variable_indices,
            template_kwds=keywords,
            **options,
        )
        code_object.rule = rule
        self._code_objects.append(code_object)
        return code_object

    def _declarations(self, owner: Any, variables: dict[str, Any]) -> list[str]:
        lines = []
        for name, variable in sorted(variables.items()):
            if isinstance(variable, Constant):
                if np.dtype(variable.dtype).kind == "f" and not _is_universal(name, variable):
                    value = f"_constants[{len(self.constants)}]"
                    self.constants.append(float(variable.value))
                else:
                    literal = repr(np.asarray(variable.value).item())
                    value = CPPNodeRenderer().render_expr(literal)
                lines.append(f"const {c_data_type(variable.dtype)} {name} = {value};")
        for function in dict.fromkeys(_functions(variables)):
            self.has_users_code |= (
                type(function) is Function and function not in DEFAULT_FUNCTIONS.values()
            )
            tables = function.implementations[CodeObject].get_namespace(owner) or {}
            for key, table in tables.items():
                name = self.add_data(key, np.asarray(table))
                lines.append(f"_namespace{key} = {name};")
        return lines

    def without_includes(self, lines: list[str]) -> list[str]:
        """Take the includes out of a function's code, as they cannot stand in a namespace."""
        found = [_INCLUDE.match(line) for line in lines]
        self.requests.append({"headers": [include[1] for include in found if include]})
        return [line for line, include in zip(lines, found, strict=True) if not include]

    @staticmethod
    def macros_in(lines: list[str]) -> list[str]:
        """The macros that a function's code defines, which must not reach other code."""
        return re.findall(r"(?m)^\s*#\s*define\s+(\w+)", "\n".join(lines))


def _functions(variables: dict[str, Any]) -> Iterator[Function]:
    """The functions among some variables, and those on which they depend."""
    for _, variable in sorted(variables.items()):
        if isinstance(variable, Function):
            yield variable
            yield from _functions(variable.implementations[CodeObject].dependencies or {})


def _is_universal(name: str, constant: Constant) -> bool:
    """Whether a constant is one like pi or ms, which the compiler may as well know."""
    known = DEFAULT_CONSTANTS[name].value if name in DEFAULT_CONSTANTS else DEFAULT_UNITS.get(name)
    return known is not None and float(known) == constant.value


__getattr__ = _moved.forwarding(__name__)

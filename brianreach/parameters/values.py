"""One setting's value: what is allowed, its conversion from text, and its text."""

import math
import numbers
import types
import typing
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from brianreach.errors import ParameterError, suggest

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Spec:
    """What is known of one setting. For a tuple, bounds and choices apply to each element."""

    doc: str
    symbol: str = ""
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()
    source: str = ""

    @property
    def allowed(self) -> str:
        """The permitted values, in words."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        unit = f" {self.unit}" if self.unit else ""
        if math.isfinite(self.low) and math.isfinite(self.high):
            return f"from {self.low:.10g} to {self.high:.10g}{unit}"
        if math.isfinite(self.low):
            return f"at least {self.low:.10g}{unit}"
        if math.isfinite(self.high):
            return f"at most {self.high:.10g}{unit}"
        return "finite"


def show(value: Any) -> str:
    """A value as one would type it."""
    if isinstance(value, tuple):
        return ", ".join(show(item) for item in value) or "none"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def without_none(kind: Any) -> Any:
    """``X`` for the type ``X | None``; any other type unchanged."""
    if typing.get_origin(kind) in (types.UnionType, typing.Union):
        options = [option for option in typing.get_args(kind) if option is not type(None)]
        if len(options) == 1:
            return options[0]
    return kind


def convert(value: Any, kind: Any, spec: Spec, name: str) -> Any:
    """`value` as a `kind` within the bounds of `spec`, or a `ParameterError` that names them."""
    if (inner := without_none(kind)) is not kind:
        if value is None or (isinstance(value, str) and value.lower() == "none"):
            return None
        kind = inner
    if typing.get_origin(kind) is tuple:
        return _convert_tuple(value, typing.get_args(kind), spec, name)
    if kind in (int, float):
        return _convert_number(value, kind, spec, name)
    if kind is bool:
        if str(value).lower() not in _TRUTH:
            raise ParameterError(f"{name} must be true or false, not {value!r}")
        return _TRUTH[str(value).lower()]
    if spec.choices and value not in spec.choices:
        raise ParameterError(f"{name} cannot be {value!r}: {suggest(value, spec.choices)}")
    if hasattr(kind, "from_setting") and not isinstance(value, kind):
        return kind.from_setting(value)
    checkable = isinstance(kind, type) and not getattr(kind, "_is_protocol", False)
    if checkable and kind is not Any and not isinstance(value, kind):
        raise ParameterError(f"{name} must be a {kind.__name__}, not {value!r}")
    return value


def refuse_labelled(values: Any, name: str) -> None:
    """Refuse a dict or a table where a list is wanted: a list of it would be its labels alone."""
    if isinstance(values, Mapping) or hasattr(values, "columns"):
        raise ParameterError(
            f"{name} takes a list of values, not a {type(values).__name__}, of which only the "
            f"keys could be used: if those are all that you mean, give {list(values)[:8]}"
        )


def _convert_tuple(value: Any, kinds: tuple[Any, ...], spec: Spec, name: str) -> tuple[Any, ...]:
    refuse_labelled(value, name)
    if isinstance(value, set | frozenset) and kinds[-1] is not Ellipsis:
        raise ParameterError(f"{name} needs its values in order: give a tuple, not a set")
    if isinstance(value, str):
        value = [] if value.lower() == "none" else value.strip("()[] ").replace(",", " ").split()
    try:
        items = list(value)
    except TypeError:
        items = [value]
    if kinds[-1] is Ellipsis:
        kinds = kinds[:1] * len(items)
    if len(items) != len(kinds):
        raise ParameterError(f"{name} needs {len(kinds)} values, not {len(items)}")
    return tuple(convert(item, kind, spec, name) for item, kind in zip(items, kinds, strict=True))


def _convert_number(value: Any, kind: type, spec: Spec, name: str) -> float:
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    whole = kind is float or number.is_integer()
    if not (math.isfinite(number) and whole and spec.low <= number <= spec.high):
        label = f"{name} ({spec.symbol})" if spec.symbol not in ("", name) else name
        noun = "a whole number" if kind is int else "a number"
        raise ParameterError(f"{label} must be {noun}, {spec.allowed}; got {value}")
    return kind(value if isinstance(value, numbers.Integral) else number)

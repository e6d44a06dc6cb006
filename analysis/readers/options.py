"""What the user has said about their files: the options of `load`, checked."""

import codecs
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from brianreach.analysis.checks.problem import flag
from brianreach.analysis.from_numbers import WIDEST_BIN
from brianreach.analysis.readers import names
from brianreach.errors import ParameterError, suggest

ROLES = (
    *("counts", "rates", "unit", "spike_time", "time", "position", "velocity", "direction"),
    *("signals", "trial", "target", "population", "session", "probe", *names.EVENTS),
)
CLOCKS = ("spikes", "counts", "rates", "kinematics", "signals", "trials")
PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "min": 1 / 60}
PER_METRE = {"m": 1.0, "cm": 100.0, "mm": 1000.0, "in": 1 / 0.0254}
#: In the place of ticks a second, for events that are the numbers of bins.
BINS = 0.0
ANGLE_UNITS = ("deg", "rad", "index")
_AXES = {
    "units": "units?|neurons?|cells?|channels?",
    "bins": "bins?|times?|samples?",
    "trials": "trials?",
}
_MOST_TARGETS = 360

#: ``"result=R"``, several of those, or ``{"result": "R", "block": [1, 2]}``.
Choices = str | Iterable[str] | Mapping[str, Any] | None


class Choice(NamedTuple):
    """The rows whose `column` has one of `values`; or none of them, if `negated`."""

    column: str
    values: tuple[str, ...]
    negated: bool = False

    def __str__(self) -> str:
        return f"{self.column}{'!' * self.negated}={','.join(self.values)}"


@dataclass
class Options:
    """The options of one call of `load`, which describes them."""

    mapping: Mapping[str, str] = field(default_factory=dict)
    bin_width: float | None = None
    time_unit: str | None = None
    length_unit: str | None = None
    angle_unit: str | None = None
    offsets: Mapping[str, float] = field(default_factory=dict)
    encoding: str | None = None
    decimal: str | None = None
    keep_trials: Any = None
    keep_units: Any = None
    session: Any = None
    axes: Any = None
    plane: Any = None
    targets: int | None = None
    first_target: float | None = None
    clockwise: bool = False
    #: Ticks a second by stream; under "" for every stream that states no unit of its own.
    ticks: dict[str, float] = field(init=False)

    def __post_init__(self) -> None:
        self.mapping = {
            _one_of(role, ROLES, "--map has no role"): ",".join(_parts(name, whole=True))
            for role, name in (self.mapping or {}).items()
        }
        self.offsets = {
            _one_of(kind, CLOCKS, "--offset has no stream"): _number(seconds, "--offset", "seconds")
            for kind, seconds in (self.offsets or {}).items()
        }
        self.ticks = dict(map(_ticks, self.time_unit.split(","))) if self.time_unit else {}
        for name, checked in _CHECKS.items():
            if (value := getattr(self, name)) is not None:
                setattr(self, name, checked(value))
        self.keep_trials = _choices(self.keep_trials, "--keep-trials")
        self.keep_units = _choices(self.keep_units, "--keep-units")
        if self.targets is not None and self.angle_unit in ("deg", "rad"):
            raise ParameterError(
                f"--targets counts numbered targets, but --angle-unit {self.angle_unit} says that "
                "they are angles: leave out one of the two"
            )

    def mapped(self, role: str) -> list[str]:
        """The names that the user gave for a role."""
        given = [name.strip() for name in self.mapping.get(role, "").split(",") if name.strip()]
        return [] if role == "direction" and self.directions_from_hand else given

    @property
    def directions_from_hand(self) -> bool:
        """Whether ``--map direction=hand`` sets the file's own directions aside."""
        return self.mapping.get("direction") == "hand"

    def given(self) -> dict[str, str]:
        """Each option that must find something to apply to, and its flag."""
        flags = {f"map {role}": flag("map", f"{role}={to}") for role, to in self.mapping.items()}
        flags |= {f"time {k}": f"--time-unit {k}=UNIT" if k else "--time-unit" for k in self.ticks}
        flags |= {f"offset {kind}": f"--offset {kind}=SECONDS" for kind in self.offsets}
        for name in (*_CHECKS, "clockwise"):
            if (value := getattr(self, name)) is not None and value is not False:
                flags[name] = "--" + name.removesuffix("_width").replace("_", "-")
        return flags


def per_metre(unit: str) -> float | None:
    """How many of a unit such as ``cm`` or ``0.25mm`` make a metre; None if it is no length."""
    size, name = re.fullmatch(r"(\d*\.?\d*(?:e-?\d+)?) ?(.*)", unit, re.S).groups()  # type: ignore[union-attr]
    try:
        count = PER_METRE[names.unit_named(name) or name] / float(size or 1)
    except (KeyError, ValueError, ZeroDivisionError):
        return None
    return count if 0 < count < math.inf else None


def _parts(value: Any, whole: bool = False) -> list[str]:
    if isinstance(value, str):
        return [value] if whole else [part.strip() for part in value.split(",")]
    return [str(part) for part in value] if isinstance(value, Iterable) else [str(value)]


def _choices(given: Choices, name: str) -> list[Choice]:
    if isinstance(given, Mapping):
        return [Choice(str(key), tuple(_parts(values, True))) for key, values in given.items()]
    choices = []
    for text in _parts(given, whole=True) if given is not None else ():
        if not (parts := re.fullmatch(r"([^=<>]+?)\s*(!=|==?)(.*)", text.strip(), re.S)):
            raise ParameterError(f"{name} takes COLUMN=A,B or COLUMN!=A, not {text!r}")
        choices.append(Choice(parts[1], tuple(_parts(parts[3])), parts[2] == "!="))
    return choices


def _one_of(name: str, known: Any, complaint: str) -> str:
    if (plain := str(name).strip().lower()) not in known:
        raise ParameterError(f"{complaint} {name!r}: {suggest(name, known)}")
    return plain


def _unit(text: str, known: Any, name: str) -> str:
    unit = names.unit_named(text) or text.strip().lower()
    if unit not in known:
        raise ParameterError(f"{name} is one of {', '.join(known)}, not {text!r}")
    return unit


def _number(value: Any, name: str, unit: str) -> float:
    try:
        if math.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError):
        pass
    raise ParameterError(f"{name} takes a number of {unit}, not {value!r}")


def _ticks(text: str) -> tuple[str, float]:
    kind, _, unit = text.rpartition("=")
    kind = kind and _one_of(kind, CLOCKS, "--time-unit has no stream")
    if unit.strip().lower() == "bins":
        if kind != "trials":
            raise ParameterError("only events can be numbers of bins: give --time-unit trials=bins")
        return kind, BINS
    rate = re.fullmatch(r"(\d{1,9}(?:\.\d*)?) ?(k?)hz", unit.strip().lower())
    if rate and float(rate[1]) > 0:
        return kind, float(rate[1]) * (1000 if rate[2] else 1)
    return kind, PER_SECOND[_unit(unit, PER_SECOND, "--time-unit, unless like 30000Hz,")]


def _length(text: str) -> str:
    if per_metre(unit := str(text).strip().lower()) is None:
        raise ParameterError(
            f"--length-unit is m, cm, mm, in, or a pixel's size such as 0.25mm, not {text!r}"
        )
    return names.unit_named(unit) or unit


def _bin(value: Any) -> float:
    if not 1e-5 <= (width := _number(value, "--bin", "seconds")) < WIDEST_BIN:
        raise ParameterError(
            f"--bin is in seconds, from 0.00001 to under {WIDEST_BIN:g}, not {width:g}: "
            "50 ms is --bin 0.05"
        )
    return width


def _decimal(mark: str) -> str:
    if mark not in (".", ","):
        raise ParameterError(f"--decimal is . or , and not {mark!r}")
    return mark


def _encoding(name: str) -> str:
    try:
        "".encode(name)
    except (LookupError, ValueError):
        raise ParameterError(
            f"--encoding {name} is not known: try utf-8, cp1252 or shift_jis"
        ) from None
    return codecs.lookup(name).name


def _axes(given: Any) -> tuple[str, ...]:
    parts = [part.lower() for part in _parts(given)]
    axes = [axis for part in parts for axis, words in _AXES.items() if re.fullmatch(words, part)]
    if not parts or len(set(axes)) != len(parts):
        raise ParameterError(
            f"--axes takes units, bins and trials, each at most once, in the array's order, "
            f"not {given!r}"
        )
    return tuple(axes)


def _plane(given: Any) -> tuple[str, ...]:
    parts = [part.lower().removeprefix("+") for part in _parts(given)]
    parts = [re.sub(r"\b[123]$", lambda digit: "xyz"[int(digit[0]) - 1], part) for part in parts]
    if not re.fullmatch(r"-?([xyz]|[1-9]\d*),-?(?!\1$)([xyz]|[1-9]\d*)", ",".join(parts)):
        raise ParameterError(
            f"--plane takes two different coordinates, as in x,z or 2,3 or x,-y, not {given!r}"
        )
    return tuple(parts)


def _targets(value: Any) -> int:
    count = _number(value, "--targets", "targets")
    if count % 1 or not 2 <= count <= _MOST_TARGETS:
        raise ParameterError(f"--targets is a whole number from 2 to {_MOST_TARGETS}, not {value}")
    return int(count)


_CHECKS: dict[str, Any] = {
    "bin_width": _bin,
    "length_unit": _length,
    "angle_unit": lambda text: _unit(text, ANGLE_UNITS, "--angle-unit"),
    "encoding": _encoding,
    "decimal": _decimal,
    "session": lambda name: str(name).strip(),
    "axes": _axes,
    "plane": _plane,
    "targets": _targets,
    "first_target": lambda value: _number(value, "--first-target", "degrees"),
}

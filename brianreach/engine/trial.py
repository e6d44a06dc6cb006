"""One trial: how long it lasts, and what is written into the network as it runs."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from brian2 import Group, Quantity, SpikeGeneratorGroup, have_same_dimensions, second
from brian2.core.variables import ArrayVariable, Subexpression
from numpy.typing import ArrayLike

from brianreach.errors import ParameterError, suggest


@dataclass(frozen=True)
class Change:
    """Values that replace ``variable[first : first + width]``, a row at each of `times`."""

    variable: ArrayVariable
    first: int
    times: np.ndarray
    values: np.ndarray

    def steps(self, step: float) -> np.ndarray:
        """The first time step at or after each time."""
        return count_steps(self.times, step)


@dataclass(frozen=True)
class Place:
    """The part of a stored array that a group, or a subgroup, sees as one of its variables."""

    label: str
    variable: ArrayVariable
    first: int
    width: int

    @classmethod
    def of(cls, group: Group, name: str) -> "Place":
        """The place of a variable that can be given values from outside the network."""
        variable = group.variables.get(name)
        if name == "delay" and (hasattr(group, "_pathways") or hasattr(group, "prepost")):
            raise ParameterError(
                f"the delay of {group.name} is fixed once the network is built: set it in "
                "`build`, and simulate again for each value"
            )
        if not _is_settable(group, name):
            raise ParameterError(
                f"{group.name} has no settable variable {name!r}: {_instead(group, name)}"
            )
        whole = variable.scalar or group.variables.indices[name] == "0"
        first, width = (0, 1) if whole else (getattr(group, "start", 0), len(group))
        return cls(f"{group.name}.{name}", variable, first, width)

    def rows(self, values: Any, count: int) -> np.ndarray:
        """`count` rows of values that fit here, in SI units."""
        if isinstance(values, Quantity) and not have_same_dimensions(values, self.variable):
            raise ParameterError(f"{self.label} cannot take values in {values.dim}: check the unit")
        try:
            rows = np.array(values, dtype=self.variable.dtype)
        except (TypeError, ValueError):
            raise ParameterError(f"{self.label} takes numbers, not {values!r}") from None
        rows = rows[:, np.newaxis] if rows.ndim == 1 else rows
        if rows.shape not in ((count, 1), (count, self.width)):
            raise ParameterError(f"{self.label} takes 1 or {self.width} values at each time")
        return np.broadcast_to(rows, (count, self.width))

    def change(self, value: Any, at: float = 0.0) -> Change:
        """One value for all of it, or one each, at one time."""
        rows = self.rows(np.asanyarray(value)[np.newaxis], 1)
        return Change(self.variable, self.first, np.array([at]), rows)


def _is_settable(group: Group, name: str) -> bool:
    variable = group.variables.get(name)
    own = group.variables.indices[name] in ("_idx", "_sub_idx", "0")
    return isinstance(variable, ArrayVariable) and not variable.read_only and own


def _instead(group: Group, name: str) -> str:
    """What to do about a variable that cannot be set."""
    if isinstance(group, SpikeGeneratorGroup):
        return (
            "its spikes are the same in every trial; for spikes at a trial's own times, use a "
            "NeuronGroup whose threshold reads a variable that the trial sets"
        )
    if isinstance(group.variables.get(name), Subexpression):
        return "it is worked out from other variables, so set those"
    if name in group.variables and not group.variables[name].read_only:
        return f"it belongs to {group.variables[name].owner.name}, so set it there"
    settable = [key for key in group.variables if key[0] != "_" and _is_settable(group, key)]
    return suggest(name, settable)


def count_steps(time: ArrayLike, step: float) -> np.ndarray:
    """How many steps start before `time`, forgiving rounding error."""
    return np.ceil(np.asarray(time) / step - 1e-6).astype(np.int64)


def in_seconds(time: Any, what: str) -> Any:
    """A time as plain seconds, whether or not it came with a Brian2 unit."""
    if isinstance(time, Quantity) and not have_same_dimensions(time, second):
        raise ParameterError(f"{what} is a time: give seconds, or a unit such as ms, not {time!r}")
    try:
        return np.asarray(time, dtype=float)[()]
    except (TypeError, ValueError):
        raise ParameterError(f"{what} is a time: give a number of seconds, not {time!r}") from None


@dataclass
class Trial:
    """One run of the network from its initial state, with its own inputs and its own noise.

    Times are seconds, or Brian2 quantities such as ``10*ms``.

    Attributes
    ----------
    duration
        The trial's length. It is rounded up to a whole number of samples.
    conditions
        Columns of the trials table, such as ``direction_deg``.
    events
        Columns of the trials table that are times, from this trial's start.
    changes
        The inputs that `set` and `play` have added so far.

    Examples
    --------
    >>> trial = Trial(1.5, {"direction_deg": 90}, {"go": 0.5})
    >>> trial.duration, trial.events
    (1.5, {'go': 0.5})
    """

    duration: float
    conditions: dict[str, Any] = field(default_factory=dict)
    events: dict[str, float] = field(default_factory=dict)
    changes: list[Change] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.duration = float(in_seconds(self.duration, "a trial's duration"))

    def set(self, group: Group, name: str, value: ArrayLike, at: float = 0.0) -> None:
        """Give one of the network's variables a new value at some time in this trial.

        Parameters
        ----------
        group, name
            A Brian2 group, and the name of the variable.
        value
            One value for all cells, or one for each, in SI units.
        at
            Seconds from the trial's start.
        """
        self.play(group, name, [in_seconds(at, "at")], np.asanyarray(value)[np.newaxis])

    def play(self, group: Group, name: str, times: ArrayLike, values: ArrayLike) -> None:
        """Give one of the network's variables a series of values, each held until the next.

        Parameters
        ----------
        group, name
            A Brian2 group, and the name of the variable.
        times
            Seconds from the trial's start, in ascending order.
        values
            For each time, one value for all cells or a row with one for each, in SI units.
        """
        place = Place.of(group, name)
        moments = np.atleast_1d(in_seconds(times, f"each time for {place.label}"))
        if not (np.all(np.diff(moments) >= 0) and np.all((moments >= 0) & (moments < np.inf))):
            raise ParameterError(f"the times for {place.label} must ascend from 0 or later")
        rows = place.rows(values, len(moments))
        self.changes.append(Change(place.variable, place.first, moments, rows))

"""Finding a model's groups and their cells by what a user calls them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from brian2 import Group, SpikeSource, Synapses
from brian2.core.variables import ArrayVariable, Subexpression
from numpy.typing import ArrayLike

from brianreach.engine.experiment import Experiment
from brianreach.errors import ParameterError
from brianreach.parameters import refuse_labelled

#: Some cells or trials: their numbers, or a mask. None is all of them.
Choice = tuple[int, ...] | tuple[bool, ...] | None
_MOST_CHOSEN = 10**7


def is_population(member: Any) -> bool:
    """Whether a Brian2 object is a group of cells, and not synapses or a monitor."""
    cells = isinstance(member, Group) and isinstance(member, SpikeSource)
    return cells and not isinstance(member, Synapses)


def threshold_of(group: Group, event: str) -> Any:
    """The object that lists a group's events in each step: a SpikeGeneratorGroup is its own."""
    return getattr(group, "thresholder", {}).get(event, group)


def variables_of(group: Group) -> dict[str, Any]:
    """The variables that can be recorded, without the constants and Brian2's own."""
    return {
        name: variable
        for name, variable in group.variables.items()
        if isinstance(variable, ArrayVariable | Subexpression)
        and not name.startswith(("_", "N_"))
        and not name.endswith(("_pre", "_post"))
        and name not in ("t", "dt", "t_in_timesteps", "i", "j", "N")
    }


def as_choice(given: Any, name: str) -> Choice:
    """One number, several, or a mask, as plain values. Text is as in ``0-99,120``."""
    if given is None or (isinstance(given, str) and given.strip().lower() == "all"):
        return None
    refuse_labelled(given, name)
    wrong = ParameterError(f"{name} takes whole numbers from 0, or a mask; not {given!r:.60}")
    try:
        if isinstance(given, str):
            given = _ranges(given)
        elif isinstance(given, range) and len(given) > _MOST_CHOSEN:
            raise wrong
        values = np.asarray(list(given) if np.iterable(given) else [given])
    except ValueError:
        raise wrong from None
    values = values[0] if values.ndim == 2 and len(values) == 1 else values  # from np.where
    if not values.size or (values.dtype == bool and not values.any()):
        raise ParameterError(f"{name} chooses none: give at least one, or None for all")
    if values.ndim > 1 or values.dtype.kind not in "biuf":
        raise wrong
    if values.dtype == bool:
        return tuple(values.tolist())
    if not np.all((values >= 0) & (values < 2**31) & (values == np.floor(values))):
        raise wrong
    if len(values) > 2 and set(values.tolist()) == {0, 1}:
        raise ParameterError(f"{name} holds only 0 and 1: for a mask, give True and False")
    return tuple(np.unique(values).astype(int).tolist())


def _ranges(text: str) -> list[int]:
    numbers: list[int] = []
    for word in text.replace(",", " ").split():
        first, dash, last = word.partition("-")
        span = range(int(first), int(last if dash else first) + 1)
        if not 0 < len(span) <= _MOST_CHOSEN - len(numbers):
            raise ValueError(word)
        numbers += span
    return numbers


def in_ranges(choice: Sequence[int]) -> str:
    """A choice as the text that `as_choice` reads."""
    numbers = np.flatnonzero(choice) if isinstance(choice[0], bool) else np.array(choice)
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)


def indices(choice: Choice, size: int, what: str, units: ArrayLike = ()) -> np.ndarray:
    """The numbers that a choice stands for, among `size` of `what`.

    A mask may also be one of the units table, or of this population's rows in it. `units` has the
    cell of each row, or -1 where it is of another population.
    """
    if choice is None:
        return np.arange(size)
    if not isinstance(choice[0], bool):
        if choice[-1] >= size:
            raise ParameterError(
                f"the {what} are numbered 0 to {size - 1}, so there is no {choice[-1]}"
            )
        return np.array(choice)
    rows = np.asarray(units)
    for numbers in (np.arange(size), rows[rows >= 0], rows):
        if len(numbers) == len(choice):
            if (chosen := numbers[np.array(choice)]).min() < 0:
                raise ParameterError(
                    f"the mask of the {what} also picks units of other populations"
                )
            return chosen
    raise ParameterError(f"a mask of the {what} needs {size} values, not {len(choice)}")


def cells_of(choice: Choice, name: str, group: Group, experiment: Experiment) -> np.ndarray:
    """The cells that a choice stands for, in the `group` that a user calls `name`."""
    rows = [
        np.where(population.name == name and population.group is group, population.recorded, -1)
        for population in experiment.populations
    ]
    return indices(choice, len(group), f"cells of {name}", np.concatenate(rows) if rows else ())

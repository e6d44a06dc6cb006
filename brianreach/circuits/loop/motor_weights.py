"""A table of weights for the cells of `motor`, in place of those that would be drawn."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from brianreach.circuits.loop.motor_tuning import HIGHEST_RATE, Weights
from brianreach.errors import ParameterError, suggest

__all__ = ["MotorWeights"]

#: Columns of a units table that name a cell, and those that follow from its weights.
_LABELS = {"unit", "population"}
_DERIVED = {
    *("nominal_direction_deg", "vector_scale", "motor_axis_deg", "motor_gain"),
    *("readout_x", "readout_y"),
}
_BOUNDS = {
    "cell": (0, 100_000),
    "nominal_baseline": (-HIGHEST_RATE, HIGHEST_RATE),
    "offset_sd": (0, HIGHEST_RATE),
    "gamma_shape": (0.5, np.inf),
}
_LARGEST_WEIGHT = 1e4  # spikes/s
_MOST_BYTES = 100_000_000


@dataclass(frozen=True, repr=False)
class MotorWeights:
    """A table of input weights for the cells of ``motor``, in place of random ones.

    It has a row for each cell, and columns as in a lifelike recording's ``units`` table:
    ``nominal_baseline`` and ``weight_INPUT_x`` and so on in spikes/s, ``offset_sd`` and
    ``gamma_shape``. ``cell`` says which cells the rows are; without it they are the first ones.
    ``twin_of`` names the recorded unit that a cell was fitted to. Whatever the table leaves out is
    drawn as usual, and the read-out is fitted to the result.

    Parameters
    ----------
    columns
        Pairs of a name and its values. `from_setting` makes them from a table.
    """

    columns: tuple[tuple[str, tuple[Any, ...]], ...]

    @property
    def twins(self) -> dict[int, str]:
        """For each cell that was fitted to a recorded unit, that unit's label."""
        labels = dict(self.columns).get("twin_of", ())
        return {int(cell): label for cell, label in zip(self._cells, labels, strict=False) if label}

    @property
    def _cells(self) -> np.ndarray:
        return np.array(dict(self.columns).get("cell", range(len(self.columns[0][1]))), dtype=int)

    @classmethod
    def from_setting(cls, given: Any) -> Self:
        """Read and check a table of weights.

        Parameters
        ----------
        given
            A DataFrame, a dict of columns, or the path of a CSV file.
        """
        table = _as_table(given)
        if "population" in table:
            table = table[table["population"] == "motor"]
        # A units table of several populations has the others' columns too, all empty.
        ours = [name for name in table if _is_value(name) or table[name].notna().any()]
        names = [name for name in ours if name not in _LABELS]
        if any(name.startswith("weight_") for name in names):
            names = [name for name in names if name not in _DERIVED]
        if table.empty or not set(names) - {"cell", "twin_of"}:
            raise ParameterError("motor_weights has no values for any cell of motor")
        return cls(tuple((name, _checked(table[name], name)) for name in names))

    def as_setting(self) -> dict[str, list[float | str]]:
        """The columns as plain data for JSON, which has no infinity."""
        return {
            name: ["inf" if value == np.inf else value for value in values]
            for name, values in self.columns
        }

    def __repr__(self) -> str:
        return f"<weights of {len(self.columns[0][1])} cells>"

    def laid_over(self, drawn: Weights) -> Weights:
        """A copy of some drawn weights, with this table's values put in their places.

        Parameters
        ----------
        drawn
            The weights of all the cells, from `MotorTuning.draw`.
        """
        weights = Weights(
            drawn.baseline.copy(),
            {name: matrix.copy() for name, matrix in drawn.inputs.items()},
            drawn.offset_sd.copy(),
            drawn.gamma_shape.copy(),
        )
        given = {name: values for name, values in self.columns if name not in ("cell", "twin_of")}
        places, count, cells = weights.columns(), len(drawn.baseline), self._cells
        if cells.max() >= count:
            raise ParameterError(
                f"motor_weights has a row for cell {cells.max()}, and motor has {count} cells: "
                "raise array.cells"
            )
        for name, values in given.items():
            if name not in places:
                raise ParameterError(
                    f"motor_weights has a column {name!r} that these cells do not take: leave it "
                    f"out, or switch on the part that has this input. They take {', '.join(places)}"
                )
            places[name][cells] = values
        return weights


def read_as_text(path: str | os.PathLike[str]) -> pd.DataFrame:
    """A CSV file, also as a spreadsheet saves it. Raises OSError, ValueError or IndexError."""
    if os.path.getsize(path) > _MOST_BYTES or not os.path.isfile(path):
        raise ValueError(f"it is not a file of at most {_MOST_BYTES // 10**6} MB")
    with open(path, encoding="utf-8-sig", newline="") as file:
        separator = max(",;\t", key=file.readline().count)
        file.seek(0)
        # Otherwise pandas would rename a repeated heading and round the numbers.
        cells = pd.read_csv(file, sep=separator, header=None, dtype=str).dropna(how="all")
    cells = cells.map(str.strip, na_action="ignore")
    table = cells[1:].set_axis(cells.iloc[0].str.lower(), axis="columns")
    return table.loc[:, table.columns.notna()]  # the index that to_csv writes


def _as_table(given: Any) -> pd.DataFrame:
    try:
        if isinstance(given, str | os.PathLike):
            given = read_as_text(given)
        elif not isinstance(given, Mapping | pd.DataFrame):
            raise TypeError(f"a {type(given).__name__} is neither")
        table = pd.DataFrame(given).rename(columns=str)
    except (OSError, ValueError, TypeError, IndexError) as error:
        reason = " ".join(str(error).split())
        raise ParameterError(f"motor_weights takes a table, or a CSV file: {reason}") from None
    for name in table.columns[table.columns.duplicated()]:
        raise ParameterError(f"motor_weights has two columns {name!r}: keep one")
    return table


def _is_value(name: str) -> bool:
    return name in _BOUNDS or name.startswith("weight_")


def _checked(column: pd.Series, name: str) -> tuple[Any, ...]:
    if name == "twin_of":
        return tuple(map(str, column.fillna("")))
    if not _is_value(name):
        hint = suggest(name, [*_BOUNDS, "weight_command_x", "weight_command_y"])
        raise ParameterError(f"motor_weights cannot take a column {name!r}: {hint}")
    low, high = _BOUNDS.get(name, (-_LARGEST_WEIGHT, _LARGEST_WEIGHT))
    numbers = pd.to_numeric(column, errors="coerce")
    for wrong in column[~numbers.between(low, high)]:
        raise ParameterError(
            f"{name} in motor_weights must be a number from {low:g} to {high:g} in every row, "
            f"not {wrong!r}"
        )
    values = tuple(map(float, column))
    if name == "cell" and len({value for value in values if value.is_integer()}) < len(values):
        raise ParameterError("cell in motor_weights must be a different whole number in each row")
    return values

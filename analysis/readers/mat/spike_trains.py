"""Spike times in named arrays: cells of trains, padded matrices, or a vector beside its units."""

import numpy as np
import pandas as pd

from brianreach.analysis.checks.firing import UNITS_OR_TRIALS
from brianreach.analysis.readers import names
from brianreach.analysis.readers.context import AmbiguityError, Basis, Stream, Streams
from brianreach.analysis.readers.mat import per_trial
from brianreach.analysis.readers.mat.axes import Evidence
from brianreach.analysis.readers.mat.roles import (
    Variables,
    is_numeric,
    labels_of,
    leaf,
    unit_of,
    vector,
)
from brianreach.analysis.readers.normalise.labels import add_sort_codes, tidy_labels
from brianreach.analysis.readers.normalise.padding import without_padding
from brianreach.errors import DataError


def could_be_trains(array: np.ndarray) -> bool:
    """Whether an array that has no telling name is cells of rising times."""
    trains = _cells(array)
    if trains is None or vector(array) is not None:
        return False
    return all((cell[1:] >= cell[:-1]).all() for cell in trains.flat)


def is_spike_list(array: np.ndarray) -> bool:
    """Whether a variable called ``spikes`` holds times, and not counts."""
    if not is_numeric(array):
        return False
    if array.dtype == object:
        return _cells(array) is not None and not _are_counts(array)
    if array.ndim == 2 and min(array.shape) > 2:
        return not _whole(array[np.isfinite(array)]) and _padded(array) is not None
    return array.ndim == 2 and not (array.max() < 100 and _whole(array))


def spike_stream(found: Variables, name: str, evidence: Evidence) -> Streams:
    """The spikes in a variable, and their units."""
    array, source = found.arrays[name], f"{name} in {found.source}"
    stream = Stream(source, pd.DataFrame(), stated={"time": unit_of(name)})
    trains = _cells(array)
    if trains is None and array.dtype != object and array.ndim == 1:
        stream.time = array.astype(float)
        stream.values["unit"], listed = _owners(found, name)
        if trial := found.one("trial", fits=lambda other: other.shape == array.shape):
            stream.trial = tidy_labels(found.arrays[trial]).to_numpy()
        return {"spikes": stream, "implied units": listed}
    if trains is None and array.dtype != object and array.ndim == 2 and min(array.shape) > 2:
        trains = _padded(array)
    if trains is None:
        units, time = _two_columns(array, source)
        stream.values["unit"], stream.time = tidy_labels(units), time.astype(float)
        return {"spikes": stream}
    trains, by_trial = _units_by_trials(found, name, trains, evidence)
    sizes = np.array([cell.size for cell in trains.flat])
    listed = per_trial.units_table(found, len(trains))
    rows, columns = np.unravel_index(np.repeat(np.arange(sizes.size), sizes), trains.shape)
    stream.values["unit"] = tidy_labels(listed.values["unit"].to_numpy()[rows])
    stream.time = np.concatenate([cell.ravel() for cell in trains.flat]).astype(float)
    if by_trial:
        stream.trial, stream.counted_trials = columns, True
    return {"spikes": stream, "implied units": listed}


def _cells(array: np.ndarray) -> np.ndarray | None:
    """Cells that each hold one spike train; cells of cells become a second axis."""
    if array.dtype != object or not is_numeric(array):
        return None
    inner = [cell for cell in array.ravel(order="F") if cell.dtype == object]
    if len(inner) == array.size and len({cell.shape for cell in inner}) == 1:
        array = np.stack(inner, axis=-1)
    plain = all(cell.dtype != object and (cell.ndim == 1 or not cell.size) for cell in array.flat)
    return array if plain and array.ndim <= 2 else None


def _are_counts(array: np.ndarray) -> bool:
    """Whether cells hold small whole numbers that do not keep rising."""
    cells = [cell for cell in array.flat if cell.dtype != object and cell.size > 2]
    falling = [(np.diff(cell.astype(float)) <= 0).any() for cell in cells]
    return bool(sum(falling) > len(cells) / 2) and all(_whole(c) and c.max() < 500 for c in cells)


def _padded(array: np.ndarray) -> np.ndarray | None:
    """Cells from a matrix with a train in each row or column, padded with NaN or 0."""
    for matrix in sorted((array, array.T), key=len):
        if len(matrix) < 100_000 and (trains := without_padding(matrix.astype(float))):
            cells = np.empty(len(trains), object)
            for row, train in enumerate(trains):
                cells[row] = train
            return cells
    return None


def _whole(array: np.ndarray) -> bool:
    return bool((array == np.floor(array.astype(float))).all())


def _owners(found: Variables, name: str) -> tuple[pd.Series, Stream]:
    """Each spike's unit, with its channel or probe if it is numbered within that; and the units."""
    shape = found.arrays[name].shape
    beside = [n for n in found.left() if found.arrays[n].shape == shape]
    groups = [n for n in beside if names.label_kind(leaf(n)) in ("channel", "probe")]
    groups += found.mapped("probe") + [n for n in beside if found.roles[n] == "population"]
    owner = found.one("unit", fits=lambda other: other.shape == shape)
    if owner is None and (others := found.named("unit")):
        raise DataError(f"{found.describe([name, *others])} must be equally long")
    if owner is None and not groups:
        found.reading.warn(
            f"{name} in {found.source} was taken as one unit's: see --map unit=NAME."
        )
        return pd.Series(np.zeros(shape, int)), Stream(found.source, pd.DataFrame({"unit": [0]}))
    found.used.add(owner := owner or groups.pop(0))
    units = tidy_labels(labels_of(found.arrays[owner]))
    columns = {}
    for group in dict.fromkeys(groups):
        within = tidy_labels(labels_of(found.arrays[group]))
        if len(within) == len(units) and within.groupby(units).nunique().max() > 1:
            if names.label_kind(leaf(group)) == "channel":
                columns["sort_code"] = units
            units = within.astype(str) + "-" + units.astype(str)
            found.reading.note(
                f"Units are numbered within each {group}, and were labelled by both."
            )
        if len(within) == len(units):
            columns[found.roles[group] or names.parse(leaf(group)).words] = within
            found.used.add(group)
    table = pd.DataFrame({"unit": units, **columns}).groupby("unit", as_index=False).first()
    if "sort_code" in table:
        add_sort_codes(table, table["sort_code"], found.reading)
    return units, Stream(found.source, table.assign(unit=tidy_labels(table["unit"])))


def _two_columns(array: np.ndarray, source: str) -> tuple[np.ndarray, np.ndarray]:
    if array.ndim == 2 and array.dtype != object and min(array.shape) == 2:
        units, time = sorted(array if len(array) == 2 else array.T, key=lambda v: len(set(v)))
        if _whole(units):
            return units, time
    raise DataError(
        f"{source} is not spike times: those are a cell for each unit, a vector beside a vector "
        "of units, or two columns of unit and time. For binned data give --map counts=NAME"
    )


def _units_by_trials(
    found: Variables, name: str, cells: np.ndarray, evidence: Evidence
) -> tuple[np.ndarray, bool]:
    """Cells of units by trials, and whether there is more to the second axis than one cell."""
    shape, described = cells.shape, f"{found.describe([name])} in {found.source}"
    orders: list[tuple[str, ...]] = (
        [("units",), ("trials",)] if cells.ndim == 1 else [("units", "trials"), ("trials", "units")]
    )
    asked = found.reading.use("axes")
    if asked and asked not in orders:
        choices = " or ".join(f"--axes {','.join(order)}" for order in orders)
        raise DataError(f"{described} holds spike times, which have no bins: give {choices}")
    grounds = "the lengths of the trials and the units' labels"
    if cells.ndim == 1:
        # Trials that have no times through the session can only be what the cells stand for.
        by_trial = shape[0] == evidence.trials and not evidence.on_one_clock
        fitting = [orders[by_trial and shape[0] not in evidence.units]]
    else:
        fitting = [order for order in orders if shape[order.index("trials")] == evidence.trials]
        if found.arrays[name].ndim == 1 and len(fitting) == 2:  # a struct for each trial
            fitting = orders[:1]
        fitting = fitting or [o for o in orders if shape[o.index("units")] in evidence.units]
    if not asked and len(fitting) != 1:
        fix = f"--axes {','.join(orders[shape[0] > shape[1]])}"
        raise AmbiguityError(
            f"{described} has {shape[0]}x{shape[1]} cells, and nothing says which axis is trials: "
            "give --axes units,trials or --axes trials,units",
            fix,
        )
    order = asked or fitting[0]
    if asked or evidence.units:
        found.reading.checked[UNITS_OR_TRIALS] = ""
    found.reading.fixes[UNITS_OR_TRIALS] = "--axes trials"
    if order != ("units",):
        basis: Basis = "stated" if asked else "inferred"
        found.reading.settle(
            f"axes of {name}", ",".join(order), basis, "--axes" if asked else grounds
        )
    cells = cells.reshape(len(cells), -1)
    return (cells.T if order[0] == "trials" else cells), "trials" in order

"""The variables that have a value for each trial or each unit, as those two tables."""

import numpy as np
import pandas as pd

from brianreach.analysis.differences import typical_step
from brianreach.analysis.readers import names
from brianreach.analysis.readers.context import Stream
from brianreach.analysis.readers.mat.roles import Variables, home, labels_of, leaf, unit_of, vector
from brianreach.analysis.readers.normalise.labels import tidy_labels
from brianreach.errors import DataError

_LONGEST_BIN = 0.2


def trials_table(found: Variables) -> Stream | None:
    """The trials' events, directions and targets."""
    stream = Stream(f"the trials in {found.source}", pd.DataFrame())
    columns = {}
    for role in (*names.EVENTS, "direction", "target_x", "target_y"):
        read = labels_of if role == "direction" else vector
        least = 0 if found.asked(role) else 1
        if name := found.one(role, fits=lambda a, f=read, n=least: a.size > n and f(a) is not None):  # type: ignore[misc]
            column = "direction_deg" if role == "direction" else role
            columns[column], stream.stated[column] = read(found.arrays[name]), unit_of(name)
            stream.headings[leaf(name)] = column
    if len(lengths := {len(np.asarray(values)) for values in columns.values()}) > 1:
        raise DataError(
            f"{found.source}: {found.describe(sorted(found.used))} should each have one value "
            "for every trial: make them equally long, or choose others with --map"
        )
    rows = lengths.pop() if lengths else None
    pair = found.asked("target")
    if len(pair) in (2, 3) and all(vector(found.arrays[name]) is not None for name in pair):
        for axis, name in zip("xyz", found.mapped("target"), strict=False):
            columns[f"target_{axis}"] = vector(found.arrays[name])
            stream.stated[f"target_{axis}"] = unit_of(name)
    elif name := found.one("target", fits=lambda a: _points(a, rows, bool(pair)) is not None):
        for axis, values in zip(
            "xyz", np.asarray(_points(found.arrays[name], rows, True)).T, strict=False
        ):
            columns[f"target_{axis}"], stream.stated[f"target_{axis}"] = values, unit_of(name)
    if len({len(np.asarray(values)) for values in columns.values()}) != 1:
        if columns:
            raise DataError(f"{found.describe(pair)} must have one value for every trial")
        return None
    stream.values = pd.DataFrame(columns)
    return _one_row_a_trial(stream, found)


def _points(array: np.ndarray, rows: int | None, asked: bool) -> np.ndarray | None:
    """A point for each trial. Without a number of trials, a plain matrix may be a path."""
    if array.dtype == object and len({cell.shape for cell in array.flat}) == 1:
        array, rows = np.stack(list(array.ravel(order="F"))), rows or array.size
    if array.ndim != 2 or array.dtype.kind not in "iuf":
        return None
    rows = rows or (max(array.shape) if asked else None)
    fitting = (own for own in (array, array.T) if own.shape in ((rows, 2), (rows, 3)))
    return next((own.astype(float) for own in fitting), None)


def _one_row_a_trial(stream: Stream, found: Variables) -> Stream:
    """Directions may be repeated in every bin or spike, beside the number of its trial."""
    rows = len(stream.values)
    for name in found.asked("trial") or found.named("trial"):
        labels = labels_of(found.arrays[name])
        if labels is not None and len(labels) == rows and len(set(labels)) < rows / 2:
            return _first_rows(stream, tidy_labels(labels).to_numpy(), found)
    for name in found.asked("time") or found.named("time"):
        time = vector(found.arrays[name])
        if time is not None and len(time) == rows and not set(names.EVENTS) & set(stream.values):
            runs = (stream.values != stream.values.shift()).any(axis=1).cumsum().to_numpy()
            if typical_step(time) < _LONGEST_BIN and runs[-1] < rows / 5:
                found.reading.warn(
                    f"{found.source} has a direction in every bin and no trials, so a trial was "
                    "taken to last until that changes: number them in a variable called trial."
                )
                found.arrays["trial"], found.roles["trial"] = runs - 1, "trial"
                return _first_rows(stream, runs - 1, found)
    return stream


def _first_rows(stream: Stream, trial: np.ndarray, found: Variables) -> Stream:
    for name in found.left():
        values = labels_of(found.arrays[name])
        if values is None or len(values) != len(trial) or found.roles[name]:
            continue
        if pd.Series(values).groupby(trial).nunique().max() == 1:
            _add(stream, found, {name: values}, "trial")
    first = stream.values.groupby(trial).first().drop(index=-1, errors="ignore")
    stream.values, stream.trial = first.reset_index(drop=True), first.index.to_numpy()
    return stream


def unit_lengths(found: Variables, trials: int | None) -> dict[int, str]:
    """The lengths of the variables that label units, with their names."""
    lengths: dict[int, str] = {}
    for name in (
        *found.asked("unit"),
        *found.named("unit", "population"),
        *found.asked("population"),
    ):
        if (labels := labels_of(found.arrays[name])) is not None and len(labels) > 1:
            # A variable such as `location` may be of trials.
            of_trials = len(labels) == trials and found.roles[name] == "population"
            lengths |= {} if of_trials else {len(labels): name}
    return lengths


def units_table(found: Variables, count: int) -> Stream:
    """The labels and populations of so many units."""

    def fits(array: np.ndarray) -> bool:
        return array.size == count and labels_of(array) is not None

    table = pd.DataFrame({"unit": np.arange(count)})
    for role in ("unit", "population"):
        if name := found.one(role, fits=fits):
            labels = tidy_labels(labels_of(found.arrays[name]))
            repeated = role == "unit" and (labels.duplicated().any() or labels.isna().any())
            table["label" if repeated else role] = labels
    if table["unit"].tolist() == list(range(count)):
        found.reading.note(f"Units are numbered from 0, in their order in {found.source}.")
    return Stream(found.source, table)


def add_the_rest(found: Variables, trials: Stream | None, units: Stream | None) -> None:
    """Give each table the unused variables that are as long as it.

    If both tables are equally long, a variable's struct or name decides.
    """
    chosen: dict[str, dict[str, np.ndarray]] = {"trial": {}, "unit": {}}
    sizes = {key: len(own.values) for key, own in (("trial", trials), ("unit", units)) if own}
    of_units = {
        home(name) for name in found.used if found.roles.get(name) in ("unit", "spike_time")
    }
    for name in found.left():
        values = labels_of(found.arrays[name])
        keys = [
            key for key, size in sizes.items() if values is not None and len(values) == size > 1
        ]
        if len(keys) == 2:
            kind = names.label_kind(leaf(name))
            by_name = kind in ("quality", "channel", "probe") or any(
                word in name.lower() for word in ("unit", "neuron", "cluster", "depth")
            )
            keys = ["unit" if by_name or (home(name) and home(name) in of_units) else "trial"]
        if keys and values is not None:
            chosen[keys[0]][name] = values
    for key, stream in (("trial", trials), ("unit", units)):
        if stream:
            _add(stream, found, chosen[key], key)


def _add(stream: Stream, found: Variables, arrays: dict[str, np.ndarray], key: str) -> None:
    leaves = [leaf(name) for name in arrays]
    headings = [
        own if leaves.count(own) == 1 else name for own, name in zip(leaves, arrays, strict=True)
    ]
    headings = [f"{key}_id" if heading.lower() == key else heading for heading in headings]
    plain = names.column_names(headings, {*stream.values, key, *names.EVENTS})
    for name, heading, column in zip(arrays, headings, plain, strict=True):
        values = arrays[name]
        whole = (
            values.dtype.kind == "f" and (np.abs(values) < 2**53).all() and not (values % 1).any()
        )
        stream.values[column] = values.astype(np.int64) if whole else values
        stream.headings[heading] = column
        found.used.add(name)

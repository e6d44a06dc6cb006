"""A table's times and trials: a row for each trial, or a trial's values repeated in its rows."""

from typing import Any

import numpy as np
import pandas as pd

from brianreach.analysis.differences import typical_step
from brianreach.analysis.readers import names
from brianreach.analysis.readers.context import Stream, Streams
from brianreach.analysis.readers.tabular.roles import Columns

TRIAL_ROLES = (*names.EVENTS, "direction", "target_x", "target_y")
#: How far a bin's centre lies from each of its edges, in bins.
EDGES = {"bin_start": 0.5, "bin_stop": -0.5}


def trial_labels(columns: Columns) -> np.ndarray | None:
    """Each row's trial, if a column says."""
    column = columns.take("trial")
    return None if column is None else columns.table.labels(column).to_numpy()


def timed_stream(columns: Columns, values: pd.DataFrame, time: int | None, trial: Any) -> Stream:
    """A stream with the times in a column; those of bins' edges become the bins' centres."""
    if time is None:
        return Stream(columns.name, values, None, trial)
    name, times = columns.names[time], columns.table.numbers(time)
    if name.role in EDGES:
        times = times + EDGES[name.role] * np.nan_to_num(typical_step(times))
    return Stream(columns.name, values, times, trial, {"time": name.unit})


def trials_table(columns: Columns) -> Stream:
    """A table with a row for each trial and nothing else."""
    stream = known_columns(columns)
    stream.trial = trial_labels(columns)
    add_conditions(columns, stream)
    return stream


def known_columns(columns: Columns) -> Stream:
    """The events, direction and target in each row."""
    stream = Stream(columns.name, pd.DataFrame(index=range(len(columns.table))))
    for role in (*TRIAL_ROLES, *["target_z"] * ("target_z" in columns.mapped)):
        if (column := columns.take(role)) is not None:
            name = "direction_deg" if role == "direction" else role
            worded = role == "direction" and columns.table.numbers_if_any(column) is None
            stream.values[name] = (columns.table.labels if worded else columns.table.numbers)(
                column
            )
            stream.stated[name] = columns.names[column].unit
            stream.headings[columns.table.headings[column]] = name
    return stream


def add_conditions(
    columns: Columns, stream: Stream, chosen: list[int] | None = None, rows: Any = None
) -> None:
    """Add columns to the trials. Times among them lose the unit in their names."""
    for name in columns.take_rest(stream, chosen, rows):
        words, _, unit = names.parse(name)
        free = words not in stream.values and words != "trial"
        if unit in ("s", "ms") and stream.values[name].dtype.kind in "if" and free:
            stream.values, stream.stated[words] = stream.values.rename(columns={name: words}), unit
            stream.headings = {k: words if v == name else v for k, v in stream.headings.items()}


def trials_within(columns: Columns, trial: np.ndarray | None) -> Streams:
    """Trials from the columns left that repeat a trial's value in each of its rows."""
    if trial is None:
        return {}
    stream = known_columns(columns)
    codes, labels = pd.factorize(pd.Series(trial).where(trial != -1), sort=True)
    grouped = stream.values[codes >= 0].groupby(codes[codes >= 0])
    steady = grouped.nunique().max() <= 1
    if not steady.all():
        varying = [text for text, name in stream.headings.items() if not steady[name]]
        columns.reading.leave(columns.name, varying, ", as it changes in a trial")
    stream.values = grouped.first().loc[:, steady].reindex(range(len(labels)))
    stream.trial = np.asarray(labels).astype(trial.dtype)
    rows = np.zeros(len(labels) + 1, int)
    rows[codes] = np.arange(len(codes))
    add_conditions(columns, stream, columns.steady(codes, len(labels)), rows[:-1])
    return {"implied trials": stream} if stream.values.shape[1] else {}

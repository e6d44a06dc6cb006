"""``--keep-trials`` and ``--keep-units``: plain comparisons with a table's columns."""

import contextlib

import numpy as np
import pandas as pd

from brianreach.analysis.checks.problem import label
from brianreach.analysis.readers import names
from brianreach.analysis.readers.context import Reading, listing
from brianreach.analysis.readers.normalise.directions import GIVEN, NUMBER
from brianreach.analysis.readers.options import Choice, flag
from brianreach.analysis.recording import Recording
from brianreach.errors import DataError, suggest

_TRUTHS = {"true": 1.0, "false": 0.0}
#: Numbers are equal within this, so that a value can be typed as a message prints it.
_CLOSE = 1e-6


def chosen(recording: Recording, reading: Reading) -> Recording:
    """The recording with the trials and units that the user, or else the format, keeps."""
    by_user = {"units": reading.keep_units, "trials": reading.keep_trials}
    for table, choices in by_user.items():
        reading.checked |= {f"{table} {_column(recording, table, c.column)}": "" for c in choices}
    for choice in reading.usual_units:
        if f"units {choice.column}" in reading.checked or choice.column not in recording.units:
            continue
        column = recording.units[choice.column]
        if not (kept := matches(column, choice)).all() and kept.any():
            everything = Choice(choice.column, tuple(map(label, column.dropna().unique())))
            reading.note(
                f"Left out {(~kept).sum()} of {len(kept)} units whose {choice.column} is "
                f"{listing(map(label, column[~kept].unique()))}; "
                f"{flag('keep-units', everything)} keeps them."
            )
            reading.settle("units kept", choice, "stated", "the format")
            recording = recording.select(units=recording.units["unit"][kept])
    for table, choices in by_user.items():
        if not choices:
            continue
        rows = getattr(recording, table)
        kept = np.logical_and.reduce([_kept(recording, table, own, reading) for own in choices])
        flags = " ".join(flag(f"keep-{table}", choice) for choice in choices)
        if not kept.any():
            raise DataError(f"{flags} leaves none of the {len(rows):,} {table}: keep some")
        reading.note(f"Kept {kept.sum():,} of {len(rows):,} {table} ({flags}).")
        recording = recording.select(**{table: rows[table[:-1]][kept]})
    return recording


def matches(column: pd.Series, choice: Choice) -> np.ndarray:
    """Which rows a choice keeps. An empty value, or ``nan``, stands for a missing one."""
    found = np.zeros(len(column), bool)
    for value in choice.values:
        found |= _equal(column, value)
    return found != choice.negated


def _equal(column: pd.Series, value: str) -> np.ndarray:
    missing = column.isna().to_numpy()
    if not pd.api.types.is_numeric_dtype(column):
        texts = column.astype(object).where(~missing, "").map(label).str.strip()
        for same in (texts == value, texts.str.casefold() == value.casefold()):
            if same.any():
                return same.to_numpy(bool)
    if value.lower() in ("", "nan"):
        return missing
    with contextlib.suppress(ValueError):
        number = _TRUTHS[value.lower()] if value.lower() in _TRUTHS else float(value)
        if pd.api.types.is_numeric_dtype(column):
            return np.abs(column.to_numpy(float, na_value=np.nan) - number) <= _CLOSE
    return np.zeros(len(column), bool)


def _column(recording: Recording, table: str, name: str) -> str:
    columns = getattr(recording, table).columns
    parsed = names.parse(name)
    guesses = (
        name,
        *names.column_names([name]),
        parsed.words,
        parsed.role or name,
        f"{parsed.role}_deg",
    )
    found = (recording.column_named(table, guess) for guess in guesses)
    column = next((column for column in found if column in columns), name)
    # Under its own heading, a direction is compared as the file has it.
    return GIVEN if column == "direction_deg" != name and GIVEN in columns else column


def _kept(recording: Recording, table: str, choice: Choice, reading: Reading) -> np.ndarray:
    rows, given = getattr(recording, table), flag(f"keep-{table}", choice)
    if rows.empty:
        raise DataError(f"{given} cannot be applied: the files have no {table}")
    if (name := _column(recording, table, choice.column)) not in rows:
        known = [str(column) for column in rows if column not in (GIVEN, NUMBER)]
        raise DataError(f"{given}: the {table} have no such column: {suggest(name, known)}")
    column = rows[name]
    if name == "trial" and "trial_label" in rows:
        column = rows["trial_label"]
    if absent := [value for value in choice.values if not _equal(column, value).any()]:
        there = listing(map(label, column.drop_duplicates()))
        problem = f"{given}: no {table[:-1]} has {listing(absent)} there, only {there}"
        if len(absent) == len(choice.values) and not choice.negated:
            raise DataError(f"{problem}: choose from those")
        reading.warn(f"{problem}.")
    return matches(column, choice)

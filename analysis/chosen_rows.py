"""The trials or units that a mask, labels, a table, a slice or one label stands for."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from brianreach import html_text
from brianreach.errors import DataError, ParameterError


def chosen_rows(table: pd.DataFrame, key: str, choice: Any) -> np.ndarray:
    """Whether each row is chosen. `key` is the column of labels: ``trial`` or ``unit``."""
    labels = table[key]
    if isinstance(choice, Mapping):
        raise ParameterError(
            f"a dict cannot choose {key}s: give a list of the labels that you want"
        )
    if isinstance(choice, pd.Series) and key in choice.index:  # one row of the table
        choice = choice[key]
    if isinstance(choice, pd.DataFrame):
        if key not in choice and key not in choice.index.names:
            raise ParameterError(f"a table that chooses {key}s needs the column {key!r}")
        chosen = _by_label(labels, choice[key] if key in choice else _level(choice, key))
    elif isinstance(choice, slice):
        chosen = np.zeros(len(table), bool)
        try:
            chosen[choice] = True
        except (TypeError, ValueError):
            raise ParameterError(f"a slice counts {key}s in whole numbers, not {choice}") from None
    else:
        single = isinstance(choice, str) or not isinstance(choice, Iterable)
        values = np.ravel(choice) if isinstance(choice, np.ndarray) else choice
        values = pd.Series([choice] if single and values is choice else list(values), dtype=object)
        if pd.api.types.infer_dtype(values.dropna()) == "boolean":
            chosen = _by_mask(table, key, choice, values.fillna(False).to_numpy(bool))
        elif len(values) == len(table) > 2 and set(values) <= {0, 1}:
            raise ParameterError(
                f"a 0 or a 1 for every {key} could be labels or a mask: for a mask, add `== 1`"
            )
        else:
            chosen = _by_label(labels, values, quiet=isinstance(choice, range))
    if not chosen.any():
        known = f"they are {html_text.abridged(list(labels))}" if len(table) else "it has none"
        raise DataError(f"the choice matches none of the recording's {key}s: {known}")
    return chosen


def _level(table: pd.DataFrame | pd.Series, key: str) -> pd.Series:
    return table.index.get_level_values(key).to_series()


def _by_label(labels: pd.Series, wanted: pd.Series, quiet: bool = False) -> np.ndarray:
    chosen, unknown = labels.isin(wanted).to_numpy(), wanted[~wanted.isin(labels)]
    if chosen.any() and len(unknown) and not quiet:
        names = html_text.abridged(list(unknown.unique()))
        warnings.warn(f"The recording has no {labels.name} {names}.", stacklevel=4)
    return chosen


def _by_mask(table: pd.DataFrame, key: str, choice: Any, mask: np.ndarray) -> np.ndarray:
    """As in pandas, a Series goes by its index: that of the table, or else the labels."""
    indexed = isinstance(choice, pd.Series)
    if indexed and key in choice.index.names:
        return _by_label(table[key], _level(choice, key)[mask])
    if len(mask) != len(table):
        raise ParameterError(
            f"a mask needs a true or false for each of the {len(table):,} {key}s, and this has "
            f"{len(mask):,}: give the labels, or the filtered table, in its place"
        )
    if indexed and choice.index.is_unique:
        for index in (table.index, table[key]):
            if ((indices := choice.index.get_indexer(index)) >= 0).all():
                return mask[indices]
    return mask

"""Questions about millions of unit labels, answered by a table if they are small whole numbers."""

import numpy as np
import pandas as pd

_LONGEST_TABLE = 2**20


def distinct(labels: pd.Series) -> list:
    """Each label once."""
    if not (size := _table_size(labels)):
        return list(labels.unique())
    present = np.zeros(size, bool)
    present[labels.to_numpy()] = True
    return list(np.flatnonzero(present).astype(labels.dtype))


def indices(labels: pd.Series, units: pd.Index) -> np.ndarray:
    """The place of each label in `units`, or -1."""
    if not (size := _table_size(labels)):
        return units.get_indexer(labels)
    return units.get_indexer(np.arange(size))[labels.to_numpy()]


def among(labels: pd.Series, units: pd.Series) -> np.ndarray:
    """Whether each label is one of `units`."""
    if not (size := _table_size(labels)):
        return labels.isin(units).to_numpy()
    return pd.Index(np.arange(size)).isin(units)[labels.to_numpy()]


def _table_size(labels: pd.Series) -> int:
    if not (len(labels) and isinstance(labels.dtype, np.dtype) and labels.dtype.kind == "i"):
        return 0
    values = labels.to_numpy()
    size = int(values.max()) + 1
    return size if size <= min(len(labels), _LONGEST_TABLE) and values.min() >= 0 else 0

"""Labels of units and trials: whole numbers where they all are, and otherwise text."""

import re
from typing import Any

import numpy as np
import pandas as pd

from brianreach.analysis.checks.labels import NOISE, UNSORTED, has_noise
from brianreach.analysis.readers.context import Reading
from brianreach.analysis.readers.options import Choice

_WHOLE = re.compile(r"(-?\d{1,18})(?:[.,]0+)?")


def tidy_labels(labels: Any) -> pd.Series:
    """Labels of one type, without padding; missing ones stay missing.

    Examples
    --------
    >>> tidy_labels([" 1", "2.0"]).tolist(), tidy_labels(["1", "01"]).tolist()
    ([1, 2], ['1', '01'])
    """
    labels = pd.Series(labels).reset_index(drop=True)
    if labels.dtype.kind in "iu" and not labels.hasnans:
        return labels.astype(np.int64)
    codes, distinct = pd.factorize(labels)
    texts = [(v.decode(errors="replace") if isinstance(v, bytes) else str(v)) for v in distinct]
    tidy: list[Any] = [text.strip() for text in texts]
    numbers = [int(match[1]) for text in tidy if (match := _WHOLE.fullmatch(text))]
    if len(numbers) == len(tidy) and len(set(numbers)) == len(set(tidy)):
        tidy = numbers
    index = pd.Index(tidy, dtype=None if tidy else np.int64)
    if (codes < 0).any():
        return pd.Series(np.array([*tidy, None], object)[codes])
    return pd.Series(index.take(codes))


def add_sort_codes(units: pd.DataFrame, codes: pd.Series, reading: Reading) -> None:
    """Add the column ``sort_code``. Where 255 shows whose codes they are, it and 0 are left out."""
    units["sort_code"] = codes
    if has_noise(codes):
        reading.usual_units.append(Choice("sort_code", (f"{UNSORTED}", f"{NOISE}"), negated=True))

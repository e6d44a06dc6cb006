"""Folds for cross-validation, in which nothing that is tested was also trained on."""

from typing import NamedTuple

import numpy as np

#: Groups are dealt in turn, unless that would cost more than this share of the training cases.
_MOST_LOST = 0.1
_SLACK = 1e-7  # seconds by which rounding may make neighbouring spans overlap


class Fold(NamedTuple):
    """Masks of the cases to fit to, and of those to test on."""

    train: np.ndarray
    test: np.ndarray


def split(
    groups: np.ndarray,
    folds: int,
    *,
    strata: np.ndarray | None = None,
    spans: np.ndarray | None = None,
) -> list[Fold]:
    """Folds that test each case once, with all cases of a group in the same fold.

    Parameters
    ----------
    groups
        For each case a number, such as that of its trial or its unit.
    folds
        How many there are, unless there are fewer groups.
    strata
        For each case a kind, such as its direction. Each fold gets its share of every kind.
    spans
        For each case, the (start, stop) of all the time that it draws on. A case that overlaps a
        tested one is not trained on. If that is common, the folds are blocks of time.

    Examples
    --------
    >>> spans = np.arange(6)[:, np.newaxis] + [0, 1.5]
    >>> train, test = split(np.arange(6), 2, spans=spans)[0]
    >>> np.flatnonzero(train).tolist(), np.flatnonzero(test).tolist()
    ([4, 5], [0, 1, 2])
    """
    _, first, group = np.unique(groups, return_index=True, return_inverse=True)
    folds = min(folds, len(first))
    turn = np.arange(len(first)) if strata is None else _ranks(strata[first])
    dealt = [_fold(turn[group] % folds == number, spans) for number in range(folds)]
    if spans is None or np.mean([~(train | test) for train, test in dealt]) <= _MOST_LOST:
        return dealt
    block = _ranks(spans[first, 0]) * folds // len(first)
    return [_fold(block[group] == number, spans) for number in range(folds)]


def _ranks(values: np.ndarray) -> np.ndarray:
    return np.argsort(np.argsort(values, kind="stable"))


def _fold(test: np.ndarray, spans: np.ndarray | None) -> Fold:
    if spans is None:
        return Fold(~test, test)
    tested = spans[test & np.isfinite(spans).all(axis=1)]
    tested = tested[np.argsort(tested[:, 0])]
    # Of the tested spans that start before a case stops, the latest stop.
    latest = np.append(-np.inf, np.maximum.accumulate(tested[:, 1]))
    overlaps = latest[np.searchsorted(tested[:, 0], spans[:, 1] - _SLACK)] > spans[:, 0] + _SLACK
    return Fold(~(test | overlaps), test)

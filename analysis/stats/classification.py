"""Telling two samples apart: ranks, logistic regression and the area under the ROC curve."""

import numpy as np
import pandas as pd

from brianreach.analysis.stats.folds import split

_FOLDS = 10


def auc(scores: np.ndarray, positive: np.ndarray) -> float:
    """The chance that a positive case scores above a negative one; ties count half.

    Examples
    --------
    >>> auc(np.array([1, 2, 3, 4]), np.array([False, True, False, True]))
    0.75
    """
    differences = scores[positive, np.newaxis] - scores[~positive]
    return float((differences > 0).mean() + (differences == 0).mean() / 2)


def standard_ranks(features: np.ndarray) -> np.ndarray:
    """Each column's ranks, with a mean of 0 and an SD of about 1. NaN takes the middle."""
    table = pd.DataFrame(features)
    return (((table.rank() - 0.5) / table.count()).fillna(0.5).to_numpy() - 0.5) * np.sqrt(12)


def logistic_weights(design: np.ndarray, positive: np.ndarray) -> np.ndarray:
    """By Newton's method, with a ridge penalty of 1 on all but the first column, of ones."""
    weights, penalty = np.zeros(design.shape[1]), np.diag([1e-9] + [1.0] * (design.shape[1] - 1))
    for _ in range(50):
        chance = (1 + np.tanh(design @ weights / 2)) / 2
        slope = design.T @ (positive - chance) - penalty @ weights
        step = np.linalg.solve(design.T * (chance * (1 - chance)) @ design + penalty, slope)
        weights += step
        if np.abs(step).max() < 1e-5:
            break
    return weights


def held_out_auc(first: np.ndarray, second: np.ndarray, groups: np.ndarray | None = None) -> float:
    """The AUC of a 10-fold logistic regression on the ranks of features, and their squares.

    The samples are (cases, features), with their cases in random order. `groups` numbers the cases
    of both in turn, and those with one number stay in one fold.
    """
    ranks = standard_ranks(np.vstack([first, second]))
    design = np.column_stack([np.ones(len(ranks)), ranks, ranks**2 - 1])
    positive = np.arange(len(ranks)) < len(first)
    groups = np.arange(len(ranks)) if groups is None else groups
    # Each fold gets its share of the groups in the first sample, in the second, and in both.
    strata = np.bincount(groups, np.where(positive, 1, 2))[groups]
    scores = np.empty(len(ranks))
    for train, test in split(groups, _FOLDS, strata=strata):
        scores[test] = design[test] @ logistic_weights(design[train], positive[train])
    return auc(scores, positive)

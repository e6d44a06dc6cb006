"""Columns of binned activity that behave as no neuron does, such as a time or a total."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from brianreach.analysis.checks.problem import Problem, flag, listing
from brianreach.analysis.recording import Recording

SUBJECT = "columns that are no units"
FEWEST_ROWS, FEWEST_VALUES, _BY_CHANCE = 12, 5, 1e-6
_ROWS_LOOKED_AT = 5000


def among_the_units(recording: Recording) -> Iterator[Problem]:
    """A few such columns among the rates."""
    rates = recording.rates.iloc[:_ROWS_LOOKED_AT].astype(float)
    if len(rates) < FEWEST_ROWS or rates.shape[1] < 3:
        return
    total = rates.sum(axis=1).to_numpy()
    odd = {u: why for u, own in rates.items() if (why := unlike_a_unit(own.to_numpy(), total))}
    if 0 < len(odd) <= rates.shape[1] / 4:
        fix = flag("keep-units", f"unit!={','.join(map(str, odd))}")
        what = f"Unit {listing(f'{unit} {why}' for unit, why in odd.items())}, as no neuron does"
        yield Problem(SUBJECT, what, "leave it out", f"{fix} leaves it out", fix)


def is_sorted(values: np.ndarray) -> bool:
    """Whether the values only rise, or only fall."""
    steps = np.diff(values[np.isfinite(values)])
    return bool((steps >= 0).all() or (steps <= 0).all())


def unlike_a_unit(
    values: np.ndarray,
    total: np.ndarray,
    trial: np.ndarray | None = None,
    counted: bool = False,
    whole: bool = False,
    by_trial: bool = False,
    few: float = 0,
) -> str:
    """Why a column is no unit, or nothing. `total` is the sum of all columns.

    The rest is what a reader knows of its table: each row's `trial`, or its direction if the rows
    are `by_trial`; whether the columns are `counted` spikes and this one is `whole` numbers; and
    how `few` values mark a label.
    """
    seen = np.unique(values[np.isfinite(values)])
    if not seen.any():
        return ""
    if np.allclose(2 * values, total):
        return "is the sum of the others"
    if is_sorted(values) and (counted or len(seen) > 1) and np.mean(values != 0) > 0.2:
        return "never changes" if len(seen) == 1 else "only rises or falls"
    binned = trial is not None and len(trial) >= 3 * len(set(trial))
    if (
        binned
        and len(seen) > 1
        and pd.Series(values).groupby(np.asarray(trial)).nunique().max() == 1
    ):
        return "follows the direction exactly" if by_trial else "stays the same through each trial"
    if counted and len(seen) >= FEWEST_VALUES and len(np.unique(np.diff(values))) <= 3:
        return "counts in steps"
    if counted and by_trial and np.nanmean(values) > np.nanmean(total - values) + 100:
        return "is larger than all the others together"
    if counted and (not whole or seen[0] < 0):
        return "is no count"
    if counted and by_trial and len(seen) <= few:
        mean = np.nanmean(values)
        chance = np.exp(special.xlogy(seen, mean) - mean - special.gammaln(seen + 1)).sum()
        if chance ** len(values) < _BY_CHANCE:
            return f"is only ever {' or '.join(f'{value:g}' for value in seen)}"
    return ""

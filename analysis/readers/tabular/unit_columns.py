"""Whether the columns that have no role are really units, going by their values."""

import re

import numpy as np
import pandas as pd

from brianreach.analysis.checks.no_neurons import (
    FEWEST_ROWS,
    FEWEST_VALUES,
    is_sorted,
    unlike_a_unit,
)
from brianreach.analysis.readers.context import listing
from brianreach.analysis.readers.options import flag
from brianreach.analysis.readers.tabular.roles import Columns

_LEAST_FANO = 0.3


def true_units(
    columns: Columns, found: dict[int, np.ndarray], trial: np.ndarray | None, by_trial: bool
) -> dict[int, np.ndarray]:
    """The columns but for those that behave as no neuron does, which a warning names.

    `trial` is each row's trial, or its direction if each row is a trial.
    """
    if len(found) < 3 or len(columns.table) < FEWEST_ROWS:
        return found
    whole = {c: bool((values[np.isfinite(values)] % 1 == 0).all()) for c, values in found.items()}
    counted = columns.kind != "rates" and sum(whole.values()) > 0.75 * len(whole)
    total = np.asarray(sum(found.values()))
    if by_trial and trial is not None:
        grouped = pd.DataFrame(found).groupby(np.asarray(trial))
        if not (grouped.var().mean() / grouped.mean().mean()).median() > _LEAST_FANO:
            trial = None  # without noise, every unit follows the direction exactly
    # So few values mark a label, where the other columns have many more.
    few = np.clip(np.median([len(np.unique(own)) for own in found.values()]) / 4, 2, 4)
    stems = pd.Series({column: re.sub(r"\d.*", "0", columns.left[column]) for column in found})
    # One of a numbered series is a unit, whatever its values.
    odd = {
        column: why
        for column, values in found.items()
        if (stems == stems[column]).sum() < 3
        and (why := unlike_a_unit(values, total, trial, counted, whole[column], by_trial, few))
    }
    if len(odd) > len(found) / 2:
        return found
    if odd:
        kept = [*map(columns.left.get, found)]
        fix = flag("map", f"{'counts' if counted else 'rates'}={_pattern(kept)}")
        reasons = listing(f"{columns.left[column]} {why}" for column, why in odd.items())
        columns.reading.warn(
            f"Not taken as units in {columns.name}: {reasons}. If they are, name all the units' "
            f"columns, as in {fix}."
        )
    return {column: values for column, values in found.items() if column not in odd}


def check_left_out(columns: Columns, others: list[int], units: list[int]) -> None:
    """Warn of columns that are named unlike the units, but vary as counts of spikes do."""
    like = []
    for column in others:
        if (values := columns.table.numbers_if_any(column)) is not None:
            seen = np.unique(values[np.isfinite(values)])
            steps = np.diff(seen)
            if len(seen) >= FEWEST_VALUES and seen[0] >= 0 and np.median(steps) == 1:
                like += [column] * (not is_sorted(values))
    if like:
        fix = flag("map", f"counts={_pattern([columns.left[c] for c in (*units, *like)])}")
        columns.reading.warn(
            f"{listing(map(columns.left.get, like))} in {columns.name} could be counts of spikes, "
            f"but were left out for being named unlike the units: {fix} takes them in."
        )


def _pattern(headings: list) -> str:
    """The headings for ``--map``, with a wildcard for each numbered series."""
    return ",".join(dict.fromkeys(re.sub(r"(?<=\D)\d.*", "*", text) for text in headings))

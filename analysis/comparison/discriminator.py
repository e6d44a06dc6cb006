"""Whether a classifier can tell one recording's units from another's."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from brianreach.analysis.comparison.monkey_ranges import TRIALS, UNITS, check_sizes
from brianreach.analysis.comparison.unit_features import FEATURES, WINDOW, unit_features
from brianreach.analysis.populations import chosen_sessions
from brianreach.analysis.prepared import Names
from brianreach.analysis.recording import Recording
from brianreach.analysis.stats.classification import auc, held_out_auc, standard_ranks
from brianreach.analysis.variability.cutting import onset_bins
from brianreach.analysis.variability.onset_bins import OnsetBins
from brianreach.errors import DataError

_FEWEST_UNITS = 20


@dataclass(frozen=True)
class Discrimination:
    """How well two recordings' units are told apart: an AUC of 0.5 is a guess, and 1 never errs.

    Attributes
    ----------
    auc
        The median over draws.
    floor, floor_high
        The AUC between random halves of the second recording's units: its median, and its highest.
    features
        ``feature, label, first, second, auc``: each feature's median in both recordings and the AUC
        that its ranks give alone, with the most telling first.
    units, trials
        The size of each sample, in units and in trials a direction.
    """

    auc: float
    floor: float
    floor_high: float
    features: pd.DataFrame
    units: int
    trials: int


def discriminate(
    first: Recording,
    second: Recording,
    *,
    population: Names = None,
    condition: Names = None,
    units: int = UNITS,
    trials: int = TRIALS,
    draws: int = 20,
    seed: int = 0,
) -> Discrimination:
    """Train a classifier to tell single units of two recordings apart, at matched size.

    It is a 10-fold logistic regression on the ranks of twelve features and on their squares. Each
    draw takes the same numbers of units and of trials a condition from both: those asked for, or
    what the smaller has. Units with the same label are held out together.

    Parameters
    ----------
    first, second
        The recordings. The floor is measured between halves of the second one's units.
    population
        It is used in each recording that has it; otherwise it is ``motor``, or all units.
    condition, units, trials, draws, seed
        As for `monkey_statistics`.

    Returns
    -------
    Discrimination
        The cross-validated area under the ROC curve (AUC), where 0.5 is chance, and the features
        that differ most.
    """
    check_sizes(units=units, trials=trials, draws=draws)
    pools = []
    for name, chosen in zip(
        ("first", "second"), chosen_sessions((first, second), population, condition), strict=True
    ):
        try:
            pools.append(onset_bins(chosen, "move_onset"))
            pools[-1].require(repeats=2, directions=4, units=_FEWEST_UNITS)
            pools[-1].counts(WINDOW, 2)
        except DataError as error:
            raise DataError(f"the {name} recording cannot be classified: {error}") from error
    if len({len(pool.groups) for pool in pools}) > 1:
        raise DataError(
            f"the recordings have {len(pools[0].groups)} and {len(pools[1].groups)} "
            f"{min(pool.noun for pool in pools)}s, "
            "which alone would tell them apart: select trials so that they have as many"
        )
    units = min(units, *(len(pool.units) for pool in pools))
    trials = min(trials, *(pool.repeats for pool in pools))
    if units < _FEWEST_UNITS or trials < 2:
        raise DataError(f"a classifier takes {_FEWEST_UNITS} units and 2 trials a direction")
    rng = np.random.default_rng(seed)
    features, scores = [], []
    for _ in range(draws):
        pair = [pool.draw(units, trials, rng) for pool in pools]
        features.append([unit_features(each) for each in pair])
        # Two blocks of one array have the same units, which must not vouch for each other.
        labels = pd.factorize(pair[0].units.append(pair[1].units))[0]
        scores.append(held_out_auc(features[-1][0], features[-1][1], labels))
    floors = [_between_halves(pools[1], units, trials, rng) for _ in range(draws)]
    score, floor = float(np.median(scores)), float(np.median(floors))
    return Discrimination(score, floor, max(floors), _features(np.array(features)), units, trials)


def _between_halves(pool: OnsetBins, units: int, trials: int, rng: np.random.Generator) -> float:
    both = pool.draw(2 * units, trials, rng)
    every, half = np.arange(len(both.onsets)), np.arange(len(both.units) // 2)
    first, second = (unit_features(both.take(every, half + at)) for at in (0, len(half)))
    return held_out_auc(first, second)


def _features(samples: np.ndarray) -> pd.DataFrame:
    """The table of features, from (draws, 2, units, features)."""
    positive = np.arange(2 * samples.shape[2]) < samples.shape[2]
    ranks = [standard_ranks(np.vstack(pair)).T for pair in samples]
    alone = np.median([[auc(feature, positive) for feature in draw] for draw in ranks], axis=0)
    table = pd.DataFrame({"feature": list(FEATURES), "label": list(FEATURES.values())})
    for place, name in enumerate(("first", "second")):
        table[name] = pd.DataFrame(samples[:, place].reshape(-1, len(FEATURES))).median()
    table["auc"] = np.maximum(alone, 1 - alone)
    return table.sort_values("auc", ascending=False, ignore_index=True)

"""Twenty statistics of a recording, each beside the range that monkeys' motor cortex gives."""

import numbers
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from brianreach.analysis.dynamics import flow, geometry, timing, tuning_in_time
from brianreach.analysis.movement.reaches import column
from brianreach.analysis.populations import chosen_session
from brianreach.analysis.prepared import Names, Prepared
from brianreach.analysis.recording import Recording
from brianreach.analysis.variability import behaviour, spiking
from brianreach.analysis.variability.cutting import onset_bins
from brianreach.analysis.variability.onset_bins import BIN, OnsetBins
from brianreach.errors import DataError, ParameterError

#: The size at which the ranges hold: units, and trials of each of eight directions.
UNITS, TRIALS, DIRECTIONS = 100, 16, 8
#: The columns that a report's page shows.
SHOWN = ("label", "value", "low", "high", "verdict", "reason")
_DRAWS_OF_ALL = 3  # draws of a whole recording differ only in how its trials are halved


class Statistic(NamedTuple):
    """What to call it, the range that we accept, and how a sample gives it."""

    label: str
    low: float
    high: float
    measure: Callable[[OnsetBins], float]
    most_draws: int = 1000  # fewer for what is costly, and hardly differs between draws


def _median(values: np.ndarray) -> float:
    values = values[np.isfinite(values)]
    return float(np.median(values)) if len(values) else np.nan


def _rates(bins: OnsetBins) -> np.ndarray:
    return bins.mean_rates().mean(axis=0)


def _log_rate_sd(bins: OnsetBins) -> float:
    rates = _rates(bins)
    return float(np.log10(rates[rates > 0]).std(ddof=1)) if (rates > 0).sum() > 1 else np.nan


#: The ranges are ours. They include Stevenson et al. 2011 with a margin.
STATISTICS = {
    "median_rate": Statistic("median rate (spikes/s)", 3, 20, lambda b: _median(_rates(b))),
    "log_rate_sd": Statistic("spread of rates (SD of log10)", 0.3, 0.55, _log_rate_sd),
    "fano_factor": Statistic("Fano factor", 0.8, 1.15, lambda b: _median(spiking.fano_factors(b))),
    "cv2": Statistic("interspike interval CV2", 0.8, 1.05, lambda b: _median(spiking.cv2s(b))),
    "noise_correlation": Statistic(
        "mean noise correlation", 0.005, 0.04, lambda b: np.nanmean(spiking.mean_correlations(b))
    ),
    "share_tuned": Statistic(
        "share significantly tuned (ANOVA)", 0.6, 0.9, lambda b: tuning_in_time.tuned(b).mean()
    ),
    "cosine_r2": Statistic(
        "median cosine r²", 0.62, 0.8, lambda b: _median(tuning_in_time.cosines(b).r2)
    ),
    "turn_deg": Statistic("turn of preferred direction (deg)", 15, 45, tuning_in_time.median_turn),
    "ensemble_r2": Statistic(
        "ensemble's r² with speed",
        0.85,
        1,
        lambda b: max(timing.ensemble_against_speed(b)[1], 0) ** 2,
    ),
    "ensemble_lead": Statistic("lead of the ensemble (s)", 0.12, 0.2, timing.ensemble_lead),
    "lag_sd": Statistic("SD of units' lags (s)", 0.05, 0.1, timing.lag_spread),
    "decoding_r2": Statistic("velocity decoding r²", 0.8, 0.93, timing.decoding_r2, most_draws=5),
    "condition_independent_share": Statistic(
        "condition-independent variance", 0.2, 0.4, geometry.condition_independent_share
    ),
    "participation_ratio": Statistic(
        "dimensions (participation ratio)", 5, 9, geometry.participation_ratio
    ),
    "jpca_r2": Statistic("jPCA r² of rotations", 0.22, 0.5, lambda b: flow.rotations(b).r2),
    # Stevenson's 0.87, give or take 0.1, which is five SDs of its single draws.
    "jpca_ratio": Statistic(
        "jPCA r² relative to any linear fit", 0.77, 0.97, lambda b: flow.rotations(b).ratio
    ),
    "tangling_ratio": Statistic("tangling relative to the hand's", 0.2, 0.7, flow.tangling_ratio),
    "peak_speed_cv": Statistic("variation of peak speed (CV)", 0.09, 0.2, behaviour.peak_speed_cv),
    "curvature": Statistic("path curvature (share of distance)", 0.04, 0.1, behaviour.curvature),
    "endpoint_scatter": Statistic(
        "endpoint scatter (share of distance)", 0.05, 0.1, behaviour.endpoint_scatter
    ),
}


def monkey_statistics(
    recording: Recording,
    *,
    population: Names = None,
    units: int = UNITS,
    trials: int = TRIALS,
    draws: int = 20,
    seed: int = 0,
    condition: Names = None,
) -> pd.DataFrame:
    """Twenty statistics of firing, tuning, dynamics and behaviour, beside the monkeys' ranges.

    Parameters
    ----------
    recording
        Center-out reaches with spikes or binned counts, and ideally the hand's path.
    condition
        As for `prepare`.
    population
        Left out, it is ``motor`` if there is one, and otherwise all units.
    units, trials, draws, seed
        Each value is the median over `draws` samples of so many units of at least 1 spike/s, and
        so many trials a condition. A smaller recording gives what it has.

    Returns
    -------
    DataFrame
        ``statistic, label, value, low, high, inside, reason, verdict``. What the recording cannot
        give is NaN and not ``inside``, its ``verdict`` is "not measured", and ``reason`` says why.
        The ranges, ``low`` to ``high``, are our own choice. ``attrs`` has the ``units`` and
        ``trials`` used, and a ``caveat`` if that is not the size at which the ranges hold.
    """
    check_sizes(units=units, trials=trials, draws=draws)
    session = chosen_session(recording, population, condition)
    if (key := f"monkey statistics {units, trials, draws, seed}") not in session.cache:
        session.cache[key] = _table(session, units, trials, draws, np.random.default_rng(seed))
    return session.cache[key].copy()


def sampling(table: pd.DataFrame) -> str:
    """A sentence on the samples behind a table of `monkey_statistics`, if it has any values."""
    trials = f" and {table.attrs['trials']} trials a direction" * bool(table.attrs["trials"])
    return (
        f"These values are medians over random subsamples of {table.attrs['units']} units{trials}, "
        "measured in fixed windows around the movement's onset."
    ) * bool(table.attrs["units"])


def check_sizes(**sizes: int) -> None:
    """Refuse numbers of units, trials or draws that are not whole, or are out of bounds."""
    for name, size in sizes.items():
        if not (isinstance(size, numbers.Integral) and 1 <= size <= 1000):
            raise ParameterError(f"{name} must be a whole number from 1 to 1000, not {size!r}")


def _table(
    session: Prepared, units: int, trials: int, draws: int, rng: np.random.Generator
) -> pd.DataFrame:
    try:
        bins = onset_bins(session)
    except DataError as error:
        found, units, trials, caveat = dict.fromkeys(STATISTICS, (np.nan, str(error))), 0, 0, ""
    else:
        found, units = _medians(bins, units, trials, draws, rng), min(units, len(bins.units))
        trials = 0 if bins.unrepeated else min(trials, bins.repeats)
        caveat = _caveat(session, bins, units, trials)
    rows = []
    for key, statistic in STATISTICS.items():
        (value, reason), low, high = found[key], statistic.low, statistic.high
        inside = low - 1e-9 <= value <= high + 1e-9
        verdict = "inside" if inside else "not measured" if np.isnan(value) else "outside"
        rows.append((key, statistic.label, value, low, high, inside, reason, verdict))
    columns = ["statistic", "label", "value", "low", "high", "inside", "reason", "verdict"]
    table = pd.DataFrame(rows, columns=columns)
    table.attrs = {"units": units, "trials": trials, "caveat": caveat, "shown": list(SHOWN)}
    return table


def _medians(
    bins: OnsetBins, units: int, trials: int, draws: int, rng: np.random.Generator
) -> dict[str, tuple[float, str]]:
    """Each statistic's median, or NaN and the reason if most draws do not give it."""
    if bins.draw(units, trials, np.random.default_rng(0)).rates.shape == bins.rates.shape:
        draws = min(draws, _DRAWS_OF_ALL)
    values = {key: np.full(min(draws, each.most_draws), np.nan) for key, each in STATISTICS.items()}
    reasons = dict.fromkeys(STATISTICS, "there are too few units, or their activity does not vary")
    for draw in range(draws):
        sample = bins.draw(units, trials, rng)
        for key, statistic in STATISTICS.items():
            try:
                if draw < statistic.most_draws:
                    values[key][draw] = statistic.measure(sample)
            except DataError as error:
                reasons[key] = str(error)
    return {
        key: (_median(each), "") if np.isfinite(each).mean() >= 0.5 else (np.nan, reasons[key])
        for key, each in values.items()
    }


def _caveat(session: Prepared, bins: OnsetBins, units: int, trials: int) -> str:
    """How the sample departs from those that the ranges came from."""
    directions = len(np.unique(bins.directions)) if bins.directed else 0
    conditions = 0 if bins.unrepeated else len(bins.groups)
    delays = column(session.trials, "go") - column(session.trials, "target_on")
    departures = {
        f"{units} unit{'s' * (units != 1)}": units != UNITS,
        f"{trials} trial{'s' * (trials != 1)} a {bins.noun}": trials not in (0, TRIALS),
        f"{directions or 'no'} direction{'s' * (directions != 1)}": directions != DIRECTIONS,
        f"{conditions} conditions": conditions not in (0, directions),
        "no repeated reaches": bins.directed and not conditions,
        "a delay before the go cue": (delays > BIN).mean() > 0.5,
        "no movement onsets": bins.shift != 0,
    }
    if not (found := [words for words, departs in departures.items() if departs]):
        return bins.left_out
    return (
        f"The monkeys' ranges are for {UNITS} units and {TRIALS} trials in each of {DIRECTIONS} "
        f"directions, with no delay. With {' and '.join(found)} they do not strictly apply. "
        f"{bins.left_out}"
    ).strip()

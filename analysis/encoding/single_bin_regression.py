"""Eq. 5 on single bins, for movement that has no trials."""

import itertools

import numpy as np
import pandas as pd

from brianreach.analysis.encoding.peaks import peaks
from brianreach.analysis.encoding.velocity_regression import COEFFICIENTS, eq5_design
from brianreach.analysis.firing.event_windows import Window
from brianreach.analysis.firing.lagged_bins import LAGS, best_place, lag_grid
from brianreach.analysis.movement.smoothed_path import Hand, require_hand
from brianreach.analysis.observation import SLACK
from brianreach.analysis.prepared import Names, Prepared, Source, prepare
from brianreach.analysis.stats.circular import direction_of
from brianreach.analysis.stats.resampling import mean_above_zero
from brianreach.analysis.stats.smoothing import signed_sqrt
from brianreach.errors import DataError, ParameterError

_STRETCHES = 40  # alternate ones are held out for the p value
_BLOCK_VALUES, _FEWEST_UNITS, _BINS_AT_ONCE = 1_000_000, 16, 1024


def continuous_velocity_fit(
    recording: Source,
    lags: Window | float = LAGS,
    *,
    bin_width: float = 0.05,
    sqrt: bool = True,
    population: Names = None,
) -> pd.DataFrame:
    """Regress each unit's activity on hand speed and velocity, bin by bin and without trials.

    It is the encoding model of `velocity_fit`, fitted to the whole of the hand's path. Its r2 is
    that of single, unsmoothed bins, and so is many times lower than that of trial averages.

    Parameters
    ----------
    recording
        It needs neural activity and a hand path.
    lags, sqrt
        As for `velocity_fit`. The lags are in seconds.
    bin_width
        In seconds. For binned data, it is rounded to a whole number of their own bins.
    population
        The population, or populations, to analyse. Left out, all units are used.

    Returns
    -------
    DataFrame
        The columns of `velocity_fit`, in the same units. ``p`` is cross-validated: time is cut into
        40 stretches, and a fit to every other one is tested on the rest.
    """
    session = prepare(recording, population=population)
    grid = lag_grid(lags)
    edges, designs = _bins(session, grid, bin_width)
    stretch = np.arange(len(edges)) * _STRETCHES // len(edges)
    each = session.activity.each(edges)
    parts = []
    inverses: dict[bytes, np.ndarray] = {}
    while block := list(itertools.islice(each, max(_FEWEST_UNITS, _BLOCK_VALUES // len(edges)))):
        activity = signed_sqrt(np.array(block)[..., 0]) if sqrt else np.array(block)[..., 0]
        coefficients, r2 = _fits(designs, activity, np.ones(len(edges), bool), inverses)
        lag, best, reason = peaks(r2, grid)
        chosen = coefficients[np.arange(len(block)), best_place(r2)]
        part = {"lag": lag, **dict(zip(COEFFICIENTS, chosen.T, strict=True)), "r2": best}
        part["preferred_direction_deg"] = direction_of(part["bx"], part["by"])
        part |= {"p": _held_out_p(designs, activity, stretch, inverses), "reason": reason}
        parts.append(pd.DataFrame(part))
    table = pd.concat(parts, ignore_index=True)
    table.loc[table["r2"].isna(), table.columns[:-1]] = np.nan
    return pd.concat([session.labels()[["unit"]], table], axis="columns")


def _bins(session: Prepared, lags: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray]:
    """Edges (bins, 2) where the hand is known at every lag, and designs (lags, 4, bins)."""
    if not 0.005 <= width <= 10:
        raise ParameterError(f"bin_width must be from 0.005 to 10 s, not {width}")
    hand, own = require_hand(session.hand), session.activity.bin_width
    if own:
        joined = max(1, round(width / own))
        starts = np.sort(session.recording.rates.index.to_numpy(float))[::joined] - own / 2
        width = joined * own
    else:
        measured = np.floor(hand.time / width)
        measured = measured[np.append(True, measured[1:] > measured[:-1])]
        reach = np.arange(int(np.ceil(hand.step / width)) + 1)
        starts = np.unique(measured[:, np.newaxis] + reach) * width
    # A bin and the hand at all of its lags must lie between the same two resets.
    spans = starts[:, np.newaxis] + [min(lags[0], 0) + SLACK, max(lags[-1], 0) + width - SLACK]
    starts = starts[np.diff(np.searchsorted(session.reset_times, spans))[:, 0] == 0]
    designs, known = _designs(hand, starts, lags[:, np.newaxis] + width * np.linspace(0.1, 0.9, 5))
    if known.sum() < 2 * _STRETCHES:
        raise DataError(
            f"only {known.sum()} bins have the hand's velocity at every lag, and "
            f"{2 * _STRETCHES} are needed: give a longer path, or a narrower range of lags"
        )
    eq5_design(designs[0, 2] + 1j * designs[0, 3], designs[0, 1])
    return starts[known, np.newaxis] + [0, width], designs


def _designs(hand: Hand, starts: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Designs from the hand at `offsets` (lags, samples) after each start, and which have one."""
    # Neighbouring lags share most of their samples.
    distinct, indices = np.unique(np.round(offsets, 12), return_inverse=True)
    means = (indices.reshape(*offsets.shape, 1) == np.arange(len(distinct))).mean(axis=1)
    designs = np.ones((len(offsets), 4, len(starts)), np.float32)  # 90 MB for each hour
    known, done = np.zeros(len(starts), bool), 0
    for first in range(0, len(starts), _BINS_AT_ONCE):
        some = slice(first, first + _BINS_AT_ONCE)
        velocity = hand.velocity_at(starts[some, np.newaxis] + distinct)
        known[some] = np.isfinite(velocity).all(axis=1)
        velocity = velocity[known[some]].T
        for term, values in enumerate((np.abs(velocity), velocity.real, velocity.imag), start=1):
            designs[:, term, done : done + velocity.shape[1]] = means @ values.copy()
        done += velocity.shape[1]
    return designs[..., :done], known


def _fits(
    designs: np.ndarray, activity: np.ndarray, used: np.ndarray, inverses: dict[bytes, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients (units, lags, 4) and r2 (units, lags) over the `used` bins.

    `inverses` keeps the designs' inverse products for each set of bins, which most units share.
    """
    known = np.isfinite(activity) & used
    count = np.maximum(known.sum(axis=1, keepdims=True), 1)
    mean = np.where(known, activity, 0).sum(axis=1, keepdims=True) / count
    centred = np.where(known, activity - mean, 0)
    terms, moments = designs.reshape(-1, len(used)), np.zeros((len(activity), len(designs), 4))
    for first in range(0, len(used), _BINS_AT_ONCE):
        some = slice(first, first + _BINS_AT_ONCE)
        moments += (centred[:, some] @ terms[:, some].astype(float).T).reshape(moments.shape)
    coefficients = np.empty_like(moments)
    for unit, mask in enumerate(known):
        if (key := np.packbits(mask).tobytes()) not in inverses:
            inverses[key] = np.linalg.pinv([(d * mask.astype(float)) @ d.T for d in designs])
        coefficients[unit] = np.einsum("lij,lj->li", inverses[key], moments[unit])
    spread = (centred**2).sum(axis=1, keepdims=True)
    varies = (spread > 1e-16 * count * mean**2) & (count > 4)
    r2 = (coefficients * moments).sum(axis=2) / np.where(varies, spread, np.nan)
    coefficients[..., 0] += mean
    return coefficients, r2


def _held_out_p(
    designs: np.ndarray,
    activity: np.ndarray,
    stretch: np.ndarray,
    inverses: dict[bytes, np.ndarray],
) -> np.ndarray:
    """Whether the odd stretches of time covary with what the even ones predict."""
    coefficients, r2 = _fits(designs, activity, stretch % 2 == 0, inverses)
    covariances = np.full((len(activity), _STRETCHES), np.nan)
    for unit, index in enumerate(best_place(r2)):
        held = np.isfinite(activity[unit]) & (stretch % 2 == 1)
        seen, where = activity[unit, held], stretch[held]
        predicted = (coefficients[unit, index] @ designs[index])[held]
        count, both, first, second = (
            np.bincount(where, values, _STRETCHES)
            for values in (None, seen * predicted, seen, predicted)
        )
        covariances[unit] = both - first * second / np.where(count > 1, count, np.nan)
    return mean_above_zero(covariances)

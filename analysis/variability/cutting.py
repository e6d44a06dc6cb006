"""A recording cut into `OnsetBins`, alike for model and monkey.

Time 0 is the start of the first bin in which speed is at least 15% of its peak. Spike times are
binned on a grid that starts with each trial, and binned data keep their own edges.
"""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from brianreach.analysis.firing.binned_trials import BinnedTrials, bin_edges, bins_around
from brianreach.analysis.firing.event_windows import default_event
from brianreach.analysis.movement.reaches import column, has_times
from brianreach.analysis.movement.smoothed_path import Hand
from brianreach.analysis.movement.strokes import ONSET_SHARE
from brianreach.analysis.prepared import Prepared
from brianreach.analysis.stats.circular import few_directions
from brianreach.analysis.variability.onset_bins import (
    BIN,
    HAND_SPAN,
    LOWEST_RATE,
    RATE_WINDOW,
    SPAN,
    WINDOW,
    OnsetBins,
    bins_in,
    centres,
)
from brianreach.errors import DataError

_MOST_UNITS, _MOST_CONDITIONS, _FEWEST_REPEATS = 2000, 64, 3
#: Trials are kept up to this many for all units together, and within these bounds.
_MOST_UNIT_TRIALS, _TRIAL_BOUNDS = 400_000, (256, 2000)


def onset_bins(session: Prepared, align: str | None = None) -> OnsetBins:
    """A session's units of at least 1 spike/s. Of very many units or trials, an even sample."""
    event = align or default_event(session)
    if (key := f"bins around {event}") not in session.cache:
        session.cache[key] = _cut(session, event)
    return replace(session.cache[key])  # without what earlier statistics kept


def rates_between(session: Prepared, bins: OnsetBins, edges: np.ndarray) -> np.ndarray:
    """Rates (trials, bins, units) of the trials and units of `bins`, between other `edges`."""
    binned = BinnedTrials(session, bins.rows, edges, np.arange(edges.shape[1] - 1) * BIN, BIN)
    return binned.rates_of(session.activity.units.get_indexer(bins.units).tolist(), np.float32)


def hand_bins(session: Prepared, event: str = "move_onset") -> OnsetBins:
    """The trials and the hand, as yet without units."""
    hand = session.hand if event == "move_onset" else None
    shift = 0.0 if event == "move_onset" else -RATE_WINDOW[0]
    events, directions = session.numbers(event), np.full(len(session.trials), np.nan)
    rows = np.flatnonzero(np.isfinite(events))
    if has_times(session.trials.iloc[rows], "direction_deg"):
        directions = session.directions()
        rows = rows[np.isfinite(directions[rows])]
    conditions, unrepeated = session.conditions
    if unrepeated:
        conditions = np.unique(few_directions(directions), return_inverse=True)[1]
    rows, left_out = _repeated(rows[conditions[rows] >= 0], conditions)
    rows = _sample(rows, conditions, len(session.units))
    if hand is None:
        onsets = _on_own_edges(session, events[rows] + shift, always=True)
    else:
        onsets = _onsets(session, hand, rows)
    rows, onsets = rows[np.isfinite(onsets)], onsets[np.isfinite(onsets)]
    if not len(onsets):
        raise DataError("no trial holds a whole movement")
    moved, own = bins_around(session, rows, onsets, bin_edges(HAND_SPAN, BIN)), _own_width(session)
    offsets = BIN * np.arange(round(SPAN[0] / BIN), round(SPAN[1] / BIN) + 1)
    if 0 < own < 1.1 * BIN:
        offsets = own * np.floor(offsets / own + 0.51)
    return OnsetBins(
        rates=np.empty((len(rows), len(offsets) - 1, 0), np.float32),
        widths=np.diff(offsets),
        units=pd.Index([]),
        trains=None,
        observed=None,
        rows=rows,
        spans=np.column_stack([column(session.trials, name)[rows] for name in ("start", "stop")]),
        onsets=onsets,
        directions=directions[rows],
        conditions=conditions[rows],
        unrepeated=unrepeated,
        left_out=left_out,
        position=None if hand is None else moved.position @ [1, 1j],
        velocity=None if hand is None else moved.velocity @ [1, 1j],
        own_width=own,
        event=event,
        shift=shift,
    )


def _cut(session: Prepared, event: str) -> OnsetBins:
    activity = session.activity
    if (own := activity.bin_width) > 2.2 * BIN:
        raise DataError(f"bins of {own:.3g} s are too wide: give spike times, or bins of 0.05 s")
    bins = hand_bins(session, event)
    offsets = np.append(0, np.cumsum(bins.widths))
    offsets -= offsets[bins_in((0, 0)).start]
    edges = _on_own_edges(session, bins.onsets[:, np.newaxis] + offsets)
    # Bins that few statistics use are given up, and not the trials in which a reset cuts them off.
    outer = np.abs(offsets - np.mean(WINDOW)) > np.ptp(WINDOW) / 2 + BIN / 2
    edges[:, outer & np.isnan(session.confined(edges, bins.rows)).any(axis=0)] = np.nan
    wanted = np.sort(np.random.default_rng(0).permutation(len(activity.units))[:_MOST_UNITS])
    bins = replace(bins, units=activity.units[wanted])
    if not own:
        trains = [activity.trains[unit] for unit in wanted]
        bins = replace(bins, trains=trains, observed=list(map(activity.spans_of, wanted)))
    bins = _complete(replace(bins, rates=rates_between(session, bins, edges)))
    active = np.flatnonzero(bins.mean_rates().mean(axis=0) >= LOWEST_RATE)
    if not len(active):
        raise DataError(f"no unit fires at {LOWEST_RATE:g} spike/s or more")
    if bins.left_out:
        warnings.warn(bins.left_out, stacklevel=4)
    return bins.take(np.arange(len(bins.onsets)), active)


def _own_width(session: Prepared) -> float:
    return session.activity.bin_width if len(session.units) else 0.0


def _repeated(rows: np.ndarray, conditions: np.ndarray) -> tuple[np.ndarray, str]:
    """Without a stray trial or two of some condition, which would leave no repeats to compare."""
    sizes = np.bincount(conditions[rows])[conditions[rows]]
    fewest = min(_FEWEST_REPEATS, int(np.median(sizes))) if len(rows) else 0
    if not (strays := sizes < fewest).any():
        return rows, ""
    return rows[~strays], (
        f"Variability and dynamics leave out {strays.sum()} of {len(rows)} trials, whose "
        f"conditions have under {fewest} trials each."
    )


def _sample(rows: np.ndarray, conditions: np.ndarray, units: int) -> np.ndarray:
    """Of very many conditions or trials, an even sample."""
    if len(present := np.unique(conditions[rows])) > _MOST_CONDITIONS:
        kept = present[np.arange(_MOST_CONDITIONS) * len(present) // _MOST_CONDITIONS]
        rows = rows[np.isin(conditions[rows], kept)]
    if len(rows) > (most := np.clip(_MOST_UNIT_TRIALS // max(units, 1), *_TRIAL_BOUNDS)):
        rows = np.random.default_rng(0).permutation(rows)
        repeat = pd.Series(rows).groupby(conditions[rows]).cumcount().to_numpy()
        rows = np.sort(rows[np.argsort(repeat, kind="stable")[:most]])
    return rows


def _onsets(session: Prepared, hand: Hand, rows: np.ndarray) -> np.ndarray:
    """Time 0 of each trial; NaN where the hand was lost."""
    names = ("start", "move_onset", "move_end")
    starts, onsets, ends = (column(session.trials, name)[rows] for name in names)
    if not BIN / 5 <= _own_width(session) <= 2.2 * BIN:
        onsets = starts + BIN * np.round((onsets - starts) / BIN)
    times = _on_own_edges(session, onsets, always=True)[:, np.newaxis] + centres(HAND_SPAN)
    speed = np.abs(hand.mean_velocity(times, BIN))
    moving = (times > onsets[:, np.newaxis] - BIN) & ~(times > ends[:, np.newaxis] + BIN / 2)
    peak = np.where(moving, np.nan_to_num(speed), 0).argmax(axis=1)
    trial, place = np.arange(len(rows)), np.arange(times.shape[1])
    top = speed[trial, peak]
    slow = ~(speed >= ONSET_SHARE * top[:, np.newaxis]) & (place < peak[:, np.newaxis])
    last_slow = np.where(slow, place, -1).max(axis=1)
    # A hand that never slows enough before the reach keeps the onset that it was marked with.
    first = np.where(last_slow >= 0, last_slow + 1, bins_in((0, 0)).start)
    found = _on_own_edges(session, times[trial, first] - BIN / 2, always=True)
    return np.where((top > 0) & np.isfinite(speed[trial, first]), found, np.nan)


def _on_own_edges(session: Prepared, times: np.ndarray, always: bool = False) -> np.ndarray:
    """`Activity.on_own_edges`, if the recording has bins that are not much wider than ours."""
    usable = 0 < _own_width(session) <= 2.2 * BIN
    return session.activity.on_own_edges(times, always) if usable else times


def _complete(bins: OnsetBins) -> OnsetBins:
    """Without the bins that most trials lack, and then the trials or units that lack others."""
    missing = np.isnan(bins.rates)
    seen = ~missing[:, bins_in(RATE_WINDOW)].any(axis=1)
    if not seen.any():
        raise DataError(f"firing was not recorded {bins.in_words(RATE_WINDOW)} in any trial")
    lost = missing[seen.nonzero()[0], :, seen.nonzero()[1]].mean(axis=0) > 0.25
    bins.rates[:, lost] = np.nan
    known = ~missing[:, ~lost].any(axis=1)
    # Of the blocks that the best covered units leave whole, the largest.
    order = np.argsort(-known.sum(axis=0), kind="stable")
    shared = np.logical_and.accumulate(known[:, order], axis=1)
    last = int((shared.sum(axis=0) * np.arange(1, len(order) + 1)).argmax())
    if not shared[:, last].any():
        raise DataError(f"no trial was recorded all the way around {bins.event}")
    return bins.take(np.flatnonzero(shared[:, last]), np.sort(order[: last + 1]))

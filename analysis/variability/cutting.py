"""A recording cut into `OnsetBins`, alike for model and monkey.

Time 0 is the start of the first bin in which speed is at least 15% of its peak. Spike times are
binned on a grid that starts with each trial, and binned data keep their own edges.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from brianreach.analysis.firing.event_windows import default_event
from brianreach.analysis.movement.reaches import column, has_times
from brianreach.analysis.movement.smoothed_path import Hand
from brianreach.analysis.movement.strokes import ONSET_SHARE
from brianreach.analysis.prepared import Prepared
from brianreach.analysis.variability.onset_bins import (
    BIN,
    HAND_SPAN,
    LOWEST_RATE,
    RATE_WINDOW,
    SPAN,
    OnsetBins,
    centres,
    places,
)
from brianreach.errors import DataError

_MOST_UNITS, _MOST_DIRECTIONS = 2000, 16
#: Trials are kept up to this many for all units together, and within these bounds.
_MOST_UNIT_TRIALS, _TRIAL_BOUNDS = 400_000, (256, 2000)


def onset_bins(session: Prepared, align: str | None = None) -> OnsetBins:
    """A session's units of at least 1 spike/s. Of very many units or trials, an even sample."""
    event = align or default_event(session)
    if (key := f"bins around {event}") not in session.kept:
        session.kept[key] = _cut(session, event)
    return replace(session.kept[key])  # without what earlier statistics kept


def rates_between(session: Prepared, edges: np.ndarray, units: pd.Index) -> np.ndarray:
    """Rates (trials, bins, units) of some units, between `edges` (trials, bins + 1)."""
    rates = np.empty((len(units), len(edges), edges.shape[1] - 1), np.float32)
    chosen = session.activity.units.get_indexer(units).tolist()
    for row, own in zip(rates, session.activity.each(edges, places=chosen), strict=True):
        row[:] = own
    return np.moveaxis(rates, 0, -1)


def hand_bins(session: Prepared, event: str = "move_onset") -> OnsetBins:
    """The trials and the hand, as yet without units."""
    hand = session.hand if event == "move_onset" else None
    shift = 0.0 if event == "move_onset" else -RATE_WINDOW[0]
    rows, directions = _usable_trials(session, event)
    if hand is None:
        onsets = _on_own_edges(session, session.numbers(event)[rows] + shift, always=True)
    else:
        onsets = _onsets(session, hand, rows)
    rows, directions, onsets = (each[np.isfinite(onsets)] for each in (rows, directions, onsets))
    if not len(onsets):
        raise DataError("no trial holds a whole movement")
    times, own = onsets[:, np.newaxis] + centres(HAND_SPAN), _own_width(session)
    offsets = BIN * np.arange(round(SPAN[0] / BIN), round(SPAN[1] / BIN) + 1)
    if 0 < own < 1.1 * BIN:
        offsets = own * np.floor(offsets / own + 0.51)
    return OnsetBins(
        rates=np.empty((len(rows), len(offsets) - 1, 0), np.float32),
        widths=np.diff(offsets),
        units=pd.Index([]),
        trains=None,
        rows=rows,
        spans=np.column_stack([column(session.trials, name)[rows] for name in ("start", "stop")]),
        onsets=onsets,
        directions=directions,
        position=None if hand is None else hand.position_at(times),
        velocity=None if hand is None else _binned_velocity(hand, times),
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
    offsets -= offsets[places((0, 0)).start]
    edges = _on_own_edges(session, bins.onsets[:, np.newaxis] + offsets)
    wanted = np.sort(np.random.default_rng(0).permutation(len(activity.units))[:_MOST_UNITS])
    units = activity.units[wanted]
    trains = None if own else [activity.trains[unit] for unit in wanted]
    rates = rates_between(session, edges, units)
    bins = _complete(replace(bins, rates=rates, units=units, trains=trains))
    active = np.flatnonzero(bins.mean_rates().mean(axis=0) >= LOWEST_RATE)
    if not len(active):
        raise DataError(f"no unit fires at {LOWEST_RATE:g} spike/s or more")
    return bins.take(np.arange(len(bins.onsets)), active)


def _own_width(session: Prepared) -> float:
    return session.activity.bin_width if len(session.units) else 0.0


def _usable_trials(session: Prepared, event: str) -> tuple[np.ndarray, np.ndarray]:
    """The rows of the trials that are cut, and their directions."""
    trials = session.required_trials
    usable = np.isfinite(session.numbers(event))
    directions = np.full(len(trials), np.nan)
    if has_times(trials[usable], "direction_deg"):
        directions = session.directions()
        if len(np.unique(directions[np.isfinite(directions)])) > _MOST_DIRECTIONS:
            sector = 360 / _MOST_DIRECTIONS
            directions = np.floor(directions / sector + 0.5) * sector % 360
        # A stray trial or two of some direction would leave no repeats to compare.
        sizes = pd.Series(np.where(usable, directions, np.nan))
        sizes = sizes.map(sizes.value_counts())
        usable &= (sizes > sizes.median() / 4).to_numpy()
    rows = np.flatnonzero(usable)
    most = np.clip(_MOST_UNIT_TRIALS // max(len(session.units), 1), *_TRIAL_BOUNDS)
    if len(rows) > most:
        rows = np.random.default_rng(0).permutation(rows)
        repeat = pd.Series(rows).groupby(np.nan_to_num(directions[rows])).cumcount().to_numpy()
        rows = np.sort(rows[np.argsort(repeat, kind="stable")[:most]])
    return rows, directions[rows]


def _onsets(session: Prepared, hand: Hand, rows: np.ndarray) -> np.ndarray:
    """Time 0 of each trial; NaN where the hand was lost."""
    names = ("start", "move_onset", "move_end")
    starts, onsets, ends = (column(session.trials, name)[rows] for name in names)
    if not BIN / 5 <= _own_width(session) <= 2.2 * BIN:
        onsets = starts + BIN * np.round((onsets - starts) / BIN)
    times = _on_own_edges(session, onsets, always=True)[:, np.newaxis] + centres(HAND_SPAN)
    speed = np.abs(_binned_velocity(hand, times))
    moving = (times > onsets[:, np.newaxis] - BIN) & ~(times > ends[:, np.newaxis] + BIN / 2)
    peak = np.where(moving, np.nan_to_num(speed), 0).argmax(axis=1)
    trial, place = np.arange(len(rows)), np.arange(times.shape[1])
    top = speed[trial, peak]
    slow = ~(speed >= ONSET_SHARE * top[:, np.newaxis]) & (place < peak[:, np.newaxis])
    last_slow = np.where(slow, place, -1).max(axis=1)
    # A hand that never slows enough before the reach keeps the onset that it was marked with.
    first = np.where(last_slow >= 0, last_slow + 1, places((0, 0)).start)
    found = _on_own_edges(session, times[trial, first] - BIN / 2, always=True)
    return np.where((top > 0) & np.isfinite(speed[trial, first]), found, np.nan)


def _on_own_edges(session: Prepared, times: np.ndarray, always: bool = False) -> np.ndarray:
    """Times moved to an edge of the recording's own bins: `always`, or only if close to one."""
    own = _own_width(session)
    if not 0 < own <= 2.2 * BIN or len(session.rates) < 2:
        return times
    middles = np.sort(session.rates.index.to_numpy(float))
    joined = np.diff(middles) < 1.5 * own
    rights = np.where(joined, (middles[1:] + middles[:-1]) / 2, middles[:-1] + own / 2)
    lefts = middles[np.append(True, ~joined)] - own / 2
    edges = np.sort(np.concatenate([lefts, rights, middles[-1:] + own / 2]))
    nearest = edges[np.searchsorted((edges[1:] + edges[:-1]) / 2, times)]
    return np.where(np.abs(nearest - times) < own * (0.75 if always else 0.25), nearest, times)


def _binned_velocity(hand: Hand, times: np.ndarray) -> np.ndarray:
    samples = int(np.clip(round(BIN / hand.step), 1, 10))
    within = BIN * ((np.arange(samples) + 0.5) / samples - 0.5)
    return hand.velocity_at(times[..., np.newaxis] + within).mean(axis=-1)


def _complete(bins: OnsetBins) -> OnsetBins:
    """Without the bins that most trials lack, and then the trials or units that lack others."""
    missing = np.isnan(bins.rates)
    seen = ~missing[:, places(RATE_WINDOW)].any(axis=1)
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

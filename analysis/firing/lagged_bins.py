"""Trial-mean activity in the movement's bins, at every lag.

The paper slides its window by whole bins, whose width differs from trial to trial. Here each
trial's bins are moved by the same number of seconds before trials are averaged, so that a lag is
a time, and is resolved to 5 ms.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from typing import TypeVar

import numpy as np

from brianreach.analysis.firing.event_windows import Window, checked_window
from brianreach.analysis.firing.movement_bins import (
    MOVEMENT_BINS,
    Reaches,
    held_over_gaps,
    whole_reaches,
)
from brianreach.analysis.firing.sliding_bins import SlidingBins
from brianreach.analysis.prepared import Prepared
from brianreach.analysis.stats.smoothing import can_smooth, signed_sqrt, smooth
from brianreach.errors import DataError, ParameterError
from brianreach.forking import on_threads, release_memory

#: The paper's range of lags, and our step, in seconds. A positive lag is a lead of firing.
LAGS, LAG_STEP = (-0.125, 0.25), 0.005
_WIDEST_LAGS = 2.0
_REACTION_TIME, _MOST_REACTION_BINS = 0.17, 7  # the paper's seven bins of 24 ms
_FILTER_MARGIN = 16  # steps of lag
_MOST_BATCHES = 10
_BLOCK_VALUES, _BLOCK_UNITS = 5_000_000, (8, 40)
_ROUNDING = 4e-13  # spikes/s for each spike of a running total

Result = TypeVar("Result")


def lag_grid(lags: Window | float) -> np.ndarray:
    """The lags to try: every step of a range, or just one."""
    if isinstance(lags, int | float) and abs(lags) <= _WIDEST_LAGS:
        return np.array([float(lags)])
    first, last = checked_window(lags, "lags")  # type: ignore[arg-type]
    if max(abs(first), abs(last)) > _WIDEST_LAGS:
        raise ParameterError(f"lags are in seconds, and must lie within {_WIDEST_LAGS:g} of 0")
    return np.round(first + LAG_STEP * np.arange(int((last - first) / LAG_STEP + 1e-6) + 1), 9)


def best_place(scores: np.ndarray) -> np.ndarray:
    """Where the highest score lies along the last axis, passing over NaN."""
    return np.where(np.isnan(scores), -np.inf, scores).argmax(axis=-1)


def best_lag(scores: np.ndarray, lags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lag with the highest score along the last axis, and that score; NaN if there is none."""
    index = best_place(scores)
    best = np.take_along_axis(scores, index[..., np.newaxis], axis=-1)[..., 0]
    return np.where(np.isnan(best), np.nan, lags[index]), best


class LaggedBins:
    """Rates in the reaction and movement bins at each lag, a block of units at a time.

    Each direction's trials are dealt into at most ten batches, which stand in for single trials
    where an analysis resamples or holds data out. Memory is then the same for any number of them.
    """

    def __init__(
        self,
        session: Prepared,
        lags: Window | float,
        fractional: bool = True,
        prebins: int | None = None,
    ) -> None:
        self._activity, self._fractional = session.activity, fractional
        self._confined = session.confined
        self.reaches = reaches = whole_reaches(session)
        self.lags = lag_grid(lags)
        reaction = int(np.clip(round(_REACTION_TIME / reaches.width), 1, _MOST_REACTION_BINS))
        self.prebins = reaction if prebins is None else prebins
        target = np.searchsorted(reaches.targets, reaches.directions)
        repeat = np.empty(len(target), int)
        for index in range(len(reaches.targets)):
            repeat[target == index] = np.arange((target == index).sum())
        #: The batch of each reach, and the trials in each batch: (directions, batches).
        self.batch = repeat % _MOST_BATCHES
        self.sizes = np.zeros((len(reaches.targets), self.batch.max() + 1), np.float32)
        np.add.at(self.sizes, (target, self.batch), 1)
        self._group = target * self.sizes.shape[1] + self.batch
        self._margin = _FILTER_MARGIN * can_smooth(max(self._activity.bin_width, LAG_STEP))

    def blocks(self) -> Iterator[np.ndarray]:
        """Mean rates (units, directions, batches, bins, lags); NaN where nothing was recorded."""
        return iter(self.map(lambda block, _: block))

    def map(self, function: Callable[[np.ndarray, slice], Result]) -> list[Result]:
        """`function` of each of the `blocks` and of its units' indices, on several cores."""
        shifts = len(self.lags) + 2 * self._margin
        earliest = -self.lags[-1] - self._margin * LAG_STEP
        edges = self.reaches.edges(self.prebins)
        windows = SlidingBins(edges, earliest, LAG_STEP, shifts, self._group, self.sizes.size)
        grid = self._confined(windows.grid, self.reaches.rows[windows.owner])
        inside = windows.inside & np.isfinite(np.diff(grid))
        counted = self._activity.running_counter(windows.grid, self._fractional, inside)
        rates_of = cache(partial(self._activity.counter, windows.grid, self._fractional))
        cut = not np.array_equal(inside, windows.inside)

        def totals_of(index: int) -> tuple[np.ndarray, np.ndarray]:
            """A unit's running total of activity, and the intervals in which it was observed."""
            if (totals := counted(index)) is not None:
                return np.append(0, np.cumsum(np.diff(totals) * inside)) if cut else totals, inside
            (rates,) = rates_of()([index])
            known = np.isfinite(rates) & inside
            return _running(np.where(known, rates, 0)), known

        usual = totals_of(0)[1]
        usual_cover = list(windows.sums(_running(usual[np.newaxis])))
        gains = smooth(np.eye(shifts), LAG_STEP) if self._margin else np.eye(shifts)
        # Shifts run forward in time, and so from the greatest lag to the least.
        gains = gains[self._margin : shifts - self._margin][::-1].T.astype(np.float32, order="C")

        def one(part: slice) -> tuple[Result, bool]:
            totals, known = np.empty((part.stop - part.start, len(windows.grid))), []
            for row, index in zip(totals, range(part.start, part.stop), strict=True):
                row[:], own = totals_of(index)
                known.append(own)
            alike = all(own is usual or np.array_equal(own, usual) for own in known)
            covers = usual_cover if alike else list(windows.sums(_running(np.array(known))))
            block = self._means(totals, windows, covers, gains)
            pairs = zip(covers, self.sizes.flat, strict=True)
            return function(block, part), any(cover.max() > size / 2 for cover, size in pairs)

        units = len(self._activity.units)
        size = int(np.clip(_BLOCK_VALUES // max(len(windows.grid), windows.size), *_BLOCK_UNITS))
        parts = [slice(start, min(start + size, units)) for start in range(0, units, size)]
        results, recorded = zip(*on_threads(one, parts), strict=True)
        release_memory()
        if not any(recorded):
            raise DataError("no activity was recorded in the movements: check that clocks agree")
        return list(results)

    def _means(
        self, totals: np.ndarray, windows: SlidingBins, covers: list[np.ndarray], gains: np.ndarray
    ) -> np.ndarray:
        """One block, made a batch at a time so that the work stays in the processor's cache."""
        shape = (self.prebins + MOVEMENT_BINS, len(totals), len(self.lags))
        block = np.empty((self.sizes.size, *shape), np.float32)
        # Where a unit is silent, running totals leave rounding errors, which have an r2.
        rising = ((totals[:, 1:] >= totals[:, :-1]) | ~windows.inside).all(axis=1, keepdims=True)
        rounding = np.where(rising, _ROUNDING * totals.max(axis=1, keepdims=True), 0)
        rounding, floor = (
            np.broadcast_to(each, shape[1:]).astype(np.float32, order="C")
            for each in (rounding, np.where(rising, 0, -np.inf))
        )
        batches = zip(block, windows.sums(totals), covers, self.sizes.flat, strict=True)
        for filtered, sums, cover, size in batches:
            enough = np.moveaxis(cover > size / 2, 0, -1)
            if not (size and cover.min() > size * (1 - 1e-6)):
                sums /= np.where(cover > size / 2, cover, np.nan)
            elif size > 1:
                sums /= size
            means = np.moveaxis(sums, 0, -1)
            means = means if enough.all() else held_over_gaps(means)
            np.matmul(means.reshape(-1, len(gains)), gains, out=filtered.reshape(-1, shape[-1]))
            if not enough.all():
                inner = enough[..., self._margin : len(gains) - self._margin][..., ::-1]
                np.copyto(filtered, np.nan, where=~inner)
            filtered -= rounding
            np.maximum(filtered, floor, out=filtered)
        return np.moveaxis(block.reshape(*self.sizes.shape, *shape), 3, 0)


def _running(rates: np.ndarray) -> np.ndarray:
    """Totals at the points of a grid, from the rates between them."""
    totals = np.zeros((*rates.shape[:-1], rates.shape[-1] + 1))
    np.cumsum(rates * LAG_STEP, axis=-1, out=totals[..., 1:])
    return totals


def pooled(block: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Weighted means over a block's batches, for weights (sets, directions, batches).

    The result is (units, directions, sets, bins, lags).
    """
    block = np.moveaxis(block, 0, 3)  # as it lies in memory
    flat = block.reshape(*block.shape[:2], -1)
    weights = np.moveaxis(weights, 0, 1).astype(np.float32)
    # In memory each set's directions lie together, as those who fit them want.
    means = np.empty((weights.shape[1], len(weights), flat.shape[-1]), np.float32).swapaxes(0, 1)
    if np.isnan(flat.max()):
        missing = np.isnan(flat)
        np.matmul(weights, np.where(missing, 0, flat), out=means)
        total = weights @ (~missing).astype(np.float32)
        means /= np.where(total > 0, total, np.nan)
    else:
        total = weights.sum(axis=2, keepdims=True)
        np.matmul(weights / np.where(total > 0, total, np.nan), flat, out=means)
    return np.moveaxis(means.reshape(*means.shape[:2], *block.shape[2:]), 3, 0)


@dataclass(frozen=True)
class TimeCourse:
    """The paper's D at each lag, for all trials and for each half of them.

    Attributes
    ----------
    activity
        (units, directions, bins, lags). The last ten bins are the movement.
    halves
        The same for alternate repeats, with a first axis of 2. None without two repeats of all.
    half
        The half that each of `reaches` is in.
    """

    reaches: Reaches
    lags: np.ndarray
    prebins: int
    activity: np.ndarray
    halves: np.ndarray | None
    half: np.ndarray
    #: Costly results that several analyses share.
    cache: dict[str, np.ndarray] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def motion(self) -> tuple[np.ndarray, np.ndarray]:
        """Mean velocity (x + iy) and speed, each (directions, bins)."""
        return self.reaches.mean_motion(self.prebins)

    @cached_property
    def units(self) -> int:
        """How many units have activity that varies."""
        high, low = (each.reduce(self.activity, axis=(1, 2, 3)) for each in (np.fmax, np.fmin))
        return int((high > low).sum())


def time_course(
    session: Prepared, lags: Window | float = LAGS, fractional: bool = True
) -> TimeCourse:
    """The `TimeCourse` of a session, which keeps the last one for the next analysis."""
    wanted = (lag_grid(lags).tolist(), fractional)
    asked, cached = session.cache.get("time_course", (None, None))
    if asked == wanted:
        return cached
    bins = LaggedBins(session, lags, fractional)
    odd = np.arange(bins.sizes.shape[1]) % 2
    weights = np.array([bins.sizes, bins.sizes * (1 - odd), bins.sizes * odd])
    weights = weights if weights.sum(axis=2).all() else weights[:1]
    shape = (len(bins.sizes), bins.prebins + MOVEMENT_BINS, len(bins.lags))
    means = np.empty((len(weights), len(session.activity.units), *shape), np.float32)

    def keep(block: np.ndarray, units: slice) -> None:
        means[:, units] = np.moveaxis(signed_sqrt(pooled(block, weights)), 2, 0)

    bins.map(keep)
    halves = means[1:] if len(means) > 1 else None
    course = TimeCourse(bins.reaches, bins.lags, bins.prebins, means[0], halves, bins.batch % 2)
    session.cache["time_course"] = wanted, course
    return course

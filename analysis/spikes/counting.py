"""Mean rates between any edges, the same way for spike times and for binned data."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, groupby
from typing import Any

import numpy as np
import pandas as pd

from brianreach.analysis import observation
from brianreach.analysis.recording import Recording
from brianreach.analysis.spikes.spike_trains import Ruler, sorted_trains

# A spike on an edge belongs to the bin that starts there, whatever rounding did to either.
_EDGE = 1e-9
_MOST_KEPT = 4_000_000
_BLOCK_VALUES = 60_000  # edges and spikes, which then fit in the processor's cache

Trains = Sequence[np.ndarray]


class Activity:
    """A recording's units, in the order of its units table, ready to be binned many times.

    Where the recording has some of the units of a `whole`, their spikes are not sorted again.
    """

    def __init__(self, recording: Recording, whole: "Activity | None" = None) -> None:
        self._recording, self._whole = recording, whole
        self._in_windows: dict[tuple[Any, ...], np.ndarray] = {}
        self.units = pd.Index(recording.units["unit"], name="unit")
        rates = recording.rates
        self._rates = rates if rates.index.is_monotonic_increasing else rates.sort_index()
        if len(rates) and recording.spikes.empty and len(pauses := recording.pauses()):
            centres = self._rates.index.to_numpy(float)
            paused = observation.holds(pauses, centres, centres)
            self._rates = self._rates.mul(np.where(paused, np.nan, 1), axis=0)
        self._columns = rates.columns.get_indexer(self.units)
        #: Seconds between the samples of binned units; 0 if all units have spike times.
        self.bin_width = 0.0
        if len(rates) > 1:
            self.bin_width = float(np.median(np.diff(self._rates.index.to_numpy(float))))
        elif len(rates) and len(recording.trials):
            self.bin_width = float((recording.trials["stop"] - recording.trials["start"]).max())

    @cached_property
    def trains(self) -> list[np.ndarray]:
        """Each unit's spike times, in order."""
        spikes, whole = self._recording.spikes, self._whole
        if len(spikes) and whole is not None:
            return [whole.trains[index] for index in whole.units.get_indexer(self.units)]
        return sorted_trains(spikes, self.units)

    @cached_property
    def observed(self) -> np.ndarray:
        """The (start, stop) of each stretch in which spikes were being recorded."""
        return self._recording.recorded()

    @cached_property
    def _own_spans(self) -> dict[int, np.ndarray]:
        """The stretches of each unit that has its own, by its index in `units`."""
        table = self._recording.observed
        spans = table[["start", "stop"]].to_numpy(float)
        rows = table.groupby(self.units.get_indexer(table["unit"])).indices
        return {index: observation.merged(spans[own]) for index, own in rows.items() if index >= 0}

    def spans_of(self, index: int) -> np.ndarray:
        """The stretches in which the unit at this index in `units` was observed."""
        own = self._own_spans.get(index)
        if own is None:
            return self.observed
        return own if self._columns[index] >= 0 else observation.shared(own, self.observed)

    @cached_property
    def own_edges(self) -> np.ndarray:
        """The edges of the recording's own bins, in order; none for spike times."""
        middles, half = self._rates.index.to_numpy(float), self.bin_width / 2
        if len(middles) < 2:
            return np.empty(0)
        joined = np.diff(middles) < 3 * half
        rights = np.where(joined, (middles[1:] + middles[:-1]) / 2, middles[:-1] + half)
        lefts = middles[np.append(True, ~joined)] - half
        return np.sort(np.concatenate([lefts, rights, middles[-1:] + half]))

    def on_own_edges(self, times: np.ndarray, always: bool = False) -> np.ndarray:
        """Times moved to the nearest of `own_edges`: `always`, or only if they are close to it."""
        if not len(edges := self.own_edges):
            return times
        nearest = edges[np.searchsorted((edges[1:] + edges[:-1]) / 2, times)]
        near = np.abs(nearest - times) < self.bin_width * (0.75 if always else 0.25)
        return np.where(near, nearest, times)

    def drawn_on(self, spans: np.ndarray) -> np.ndarray:
        """Each (start, stop) widened to hold all of any own bin that it takes a share of."""
        if not len(edges := self.own_edges):
            return spans
        slack = 0.02 * self.bin_width  # a recording's clock may jitter
        first = np.searchsorted(edges, spans[:, 0] + slack) - 1
        last = np.searchsorted(edges, spans[:, 1] - slack)
        wide = edges.take(np.column_stack([first, last]), mode="clip")
        return np.where(np.abs(wide - spans) < 1.5 * self.bin_width, wide, spans)

    def only(self, unit: object) -> "Activity":
        """The activity of one binned unit."""
        recording, rates = self._recording, self._rates[[unit]]
        tables = {"rates": rates, "observed": recording.observed, "metadata": {"pauses": []}}
        return Activity(Recording(recording.trials, **tables))

    def overall_rates(self) -> np.ndarray:
        """Each unit's mean rate over all the time in which it was observed."""
        rates = np.empty(len(self.units))
        for index, column in enumerate(self._columns):
            if column >= 0:
                rates[index] = pd.Series(self.binned(index)).mean()
            else:
                spans, train = self.spans_of(index), self.trains[index]
                count = observation.holds(spans, train, train).sum()
                rates[index] = count / (np.diff(spans).sum() or np.nan)
        return rates

    def covered(self, edges: np.ndarray) -> np.ndarray:
        """Whether any unit was observed between each two `edges`: (..., bins)."""
        known = np.zeros(np.diff(edges).shape, bool)
        for rates in self.each(edges):
            known |= np.isfinite(rates)
            if known.all() or self._alike:
                break
        return known

    @cached_property
    def _alike(self) -> bool:
        """Whether all units were observed at the same times."""
        mixed = len(set(self._columns >= 0)) > 1
        return not (mixed or self._own_spans or self._rates.isna().any(axis=None))

    def rates(self, edges: np.ndarray, fractional: bool = False) -> np.ndarray:
        """Rates between `edges`, which ascend along their last axis: (..., bins, units)."""
        key = (edges.shape, edges.tobytes(), fractional)
        if key in self._in_windows:
            return np.moveaxis(self._in_windows[key].copy(), 0, -1)
        rates = np.empty((len(self.units), *edges.shape[:-1], edges.shape[-1] - 1))
        for unit, values in enumerate(self.each(edges, fractional)):
            rates[unit] = values
        if edges.shape[-1] == 2 and rates.size <= _MOST_KEPT:  # many analyses share one window
            self._in_windows = {key: rates.copy()}
        return np.moveaxis(rates, 0, -1)

    def each(
        self, edges: np.ndarray, fractional: bool = False, indices: Sequence[int] | None = None
    ) -> Iterator[np.ndarray]:
        """`rates`, a unit at a time. Bins that the recording does not cover are NaN.

        With `fractional`, each interval between two spikes counts as one spike spread evenly
        over it. Binned data are always spread evenly over their bins. `indices` chooses units.
        """
        rates_of = self.counter(edges, fractional)
        indices = range(len(self.units)) if indices is None else indices
        per_unit = edges.size + len(self._recording.spikes) // max(1, len(self.units))
        size = max(1, _BLOCK_VALUES // max(1, per_unit))
        starts = range(0, len(indices), size)
        return chain.from_iterable(rates_of(indices[start : start + size]) for start in starts)

    def counter(
        self, edges: np.ndarray, fractional: bool = False
    ) -> Callable[[Sequence[int]], list[np.ndarray]]:
        """`each` as a function of some units' indices in `units`, which threads may share."""
        from_bins = self._bin_integrator(edges) if (self._columns >= 0).any() else None
        trains = self.trains if (self._columns < 0).any() else []
        latest: list[tuple[np.ndarray, Any]] = [(np.empty(0), None)]

        def together(indices: list[int]) -> Iterable[np.ndarray]:
            if from_bins and self._columns[indices[0]] >= 0:
                return [from_bins(self.binned(index)) for index in indices]
            spans, (counted, count) = self.spans_of(indices[0]), latest[0]
            if count is None or not (spans is counted or np.array_equal(spans, counted)):
                latest[0] = spans, (count := self._spike_counter(edges, fractional, spans))
            return count([trains[index] for index in indices])

        def rates(indices: Sequence[int]) -> list[np.ndarray]:
            runs = groupby(indices, lambda index: -1 if self._usual[index] else index)
            return [own for _, run in runs for own in together(list(run))]

        return rates

    @cached_property
    def _usual(self) -> list[bool]:
        """Whether each unit has spike times, and was observed whenever the recording was."""
        return [column < 0 and n not in self._own_spans for n, column in enumerate(self._columns)]

    def running_counter(
        self, times: np.ndarray, fractional: bool, wanted: np.ndarray
    ) -> Callable[[int], np.ndarray | None]:
        """For a unit's index, its count of spikes up to each time, if that is all there is to know.

        It is None for a binned unit, or one not observed in every `wanted` interval of `times`.
        """
        if (self._columns >= 0).all():
            return lambda _: None
        spans = self.observed
        whole = observation.holds(spans, times[:-1], times[1:])[wanted].all()
        before = _spikes_up_to(times, fractional, spans)

        def count(index: int) -> np.ndarray | None:
            return before([self.trains[index]])[0] if whole and self._usual[index] else None

        return count

    @cached_property
    def _series(self) -> list[pd.Series]:
        return [series for _, series in self._rates.items()]

    def binned(self, index: int) -> np.ndarray:
        """A binned unit's rates, with NaN in the bins in which it was not observed."""
        values = self._series[self._columns[index]].to_numpy(float, na_value=np.nan)
        values = np.ascontiguousarray(values)
        if (spans := self._own_spans.get(index)) is None:
            return values
        centres, half = self._rates.index.to_numpy(float), self.bin_width / 2
        return np.where(observation.holds(spans, centres - half, centres + half), values, np.nan)

    def _spike_counter(
        self, edges: np.ndarray, fractional: bool, spans: np.ndarray
    ) -> Callable[[Trains], np.ndarray]:
        widths = np.diff(edges)
        covered = observation.holds(spans, edges[..., :-1], edges[..., 1:]) & (widths > 0)
        per_second = 1 / np.where(covered, widths, np.nan)
        up_to = _spikes_up_to(edges, fractional, spans)

        def count(trains: Trains) -> np.ndarray:
            before = up_to(trains)
            return (before[..., 1:] - before[..., :-1]) * per_second

        return count

    def _bin_integrator(self, edges: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        centres, half = self._rates.index.to_numpy(float), self.bin_width / 2
        joined = np.diff(centres) < 3 * half
        middles = (centres[1:] + centres[:-1]) / 2
        lefts = np.append(centres[:1] - half, np.where(joined, middles, centres[1:] - half))
        rights = np.append(np.where(joined, middles, centres[:-1] + half), centres[-1:] + half)
        if not len(centres):
            return lambda _: np.full(np.diff(edges).shape, np.nan)
        lengths = rights - lefts
        row = np.clip(np.searchsorted(lefts, edges, side="right") - 1, 0, None)
        into = np.clip(edges - lefts[row], 0, lengths[row])
        widths = np.diff(edges)
        # Samples of a rate may start or end half a step inside the trial that they cover.
        needed = np.where(widths > 0, np.maximum(widths - 1.01 * half, widths / 2), np.nan)

        def integral(values: np.ndarray) -> np.ndarray:
            before = np.zeros(len(values) + 1)
            np.cumsum(values * lengths, out=before[1:])
            totals = before.take(row) + values.take(row) * into
            return totals[..., 1:] - totals[..., :-1]

        def per_second(known: np.ndarray) -> np.ndarray:
            covered = integral(known.astype(float))
            return 1 / np.where(covered >= needed, covered, np.nan)

        usually = per_second(np.ones(len(centres), bool))

        def mean(values: np.ndarray) -> np.ndarray:
            if (known := np.isfinite(values)).all():
                return integral(values) * usually
            return integral(np.where(known, values, 0)) * per_second(known)

        return mean


def _spikes_up_to(
    edges: np.ndarray, fractional: bool, spans: np.ndarray
) -> Callable[[Trains], np.ndarray]:
    """`Ruler.spikes_before` for edges in any order, of trains that were observed in `spans`."""
    # Looking times up in order is several times faster.
    times, indices = np.unique(np.nan_to_num(edges) - _EDGE, return_inverse=True)
    indices = indices.reshape(edges.shape)
    in_order = np.array_equal(indices.ravel(), np.arange(edges.size))
    if fractional and len(spans) > 1:
        times = observation.elapsed(times, spans)
    ruler = Ruler(times)

    def count(trains: Trains) -> np.ndarray:
        if fractional and len(spans) > 1:  # time stands still where nothing was recorded
            trains = [observation.elapsed(t[observation.holds(spans, t, t)], spans) for t in trains]
        before = ruler.spikes_before(trains, fractional)
        return before.reshape(len(trains), *edges.shape) if in_order else before.take(indices, 1)

    return count

"""Trials by bins by units, around any event, with the hand beside it."""

import warnings
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from brianreach.analysis.firing.event_windows import Window, checked_window, default_event
from brianreach.analysis.prepared import Names, Prepared, Source, prepare
from brianreach.errors import DataError, ParameterError

USUAL_WIDTH = 0.02
_MOST_BINS, _MOST_VALUES = 10_000, 2e8


class BinnedTrials:
    """Spike counts as an array of trials by bins by units, with the hand's movement beside them.

    Use `bin_trials` to make one. Each array is worked out when it is first asked for.

    Parameters
    ----------
    session, rows, lag
        A recording from `prepare`, the rows of its trials that were binned, and the seconds by
        which the hand is sampled later than the spikes.

    Attributes
    ----------
    times
        The centre of each bin, in seconds from the event.
    width
        The width of a bin, in seconds.
    edges
        The bins' edges in seconds on the recording's clock: (trials, bins + 1). They are NaN where
        a trial lacks the event, and beyond the ends of a simulated trial.
    """

    def __init__(
        self,
        session: Prepared,
        rows: np.ndarray,
        edges: np.ndarray,
        times: np.ndarray,
        width: float,
        lag: float = 0.0,
    ) -> None:
        self._session, self._rows, self.times, self.width = session, rows, times, width
        self.edges, self._hand_edges = (session.confined(edges + by, rows) for by in (0, lag))

    def __repr__(self) -> str:
        sizes = f"{len(self.edges)} trials, {len(self.times)} bins of {self.width:g} s"
        return f"<BinnedTrials: {sizes}, {len(self.units)} units>"

    @cached_property
    def trials(self) -> pd.DataFrame:
        """The trials table, with a row for each trial of the arrays."""
        return self._session.trials.iloc[self._rows].reset_index(drop=True)

    @property
    def conditions(self) -> np.ndarray:
        """The number of each trial's condition, which its repeats share; -1 if it is unknown."""
        return self._session.conditions.labels[self._rows]

    @cached_property
    def units(self) -> pd.DataFrame:
        """The units table, with a row for each unit of the arrays."""
        return self._session.units.reset_index(drop=True)

    @cached_property
    def counts(self) -> np.ndarray:
        """Spike counts (trials, bins, units); NaN unless a unit was observed in all of a bin."""
        if (size := self.edges.size * len(self.units)) > _MOST_VALUES:
            raise ParameterError(
                f"bins of {self.width:g} s would hold {size:,} counts, which is too many: "
                "use wider ones, or select fewer units or trials"
            )
        counts = self.rates_of() * self.width
        own = self._session.rates.head(1000).to_numpy(float) * self._session.activity.bin_width
        of_spikes = np.allclose(own, own.round(), rtol=0, atol=0.005, equal_nan=True)
        return counts.round() if of_spikes and are_whole(counts) else counts

    @property
    def rates(self) -> np.ndarray:
        """Firing rates in spikes/s (trials, bins, units); NaN where `counts` is."""
        return self.counts / self.width

    @cached_property
    def position(self) -> np.ndarray:
        """The hand's x and y in metres at each bin's centre: (trials, bins, 2); NaN if unknown."""
        hand = self._session.hand
        return self._pairs(None if hand is None else hand.position_at(self._centres))

    @cached_property
    def velocity(self) -> np.ndarray:
        """The hand's mean vx and vy in m/s in each bin: (trials, bins, 2); NaN if unknown."""
        hand = self._session.hand
        return self._pairs(None if hand is None else hand.mean_velocity(self._centres, self.width))

    def each(self, indices: Sequence[int] | None = None) -> Iterator[np.ndarray]:
        """Yield rates in spikes/s (trials, bins) for one unit at a time, which saves memory.

        Parameters
        ----------
        indices
            The units to take, as row numbers of `units`. Left out, all are taken.
        """
        return self._session.activity.each(self.edges, indices=indices)

    def rates_of(self, indices: Sequence[int] | None = None, dtype: type = float) -> np.ndarray:
        """Return some units' rates in spikes/s, as one array (trials, bins, units).

        Parameters
        ----------
        indices
            The units to take, as row numbers of `units`. Left out, all are taken.
        dtype
            The type of the array. ``np.float32`` halves its memory.
        """
        count = len(self.units if indices is None else indices)
        rates: np.ndarray = np.empty((len(self.edges), len(self.times), count), dtype, order="F")
        for unit, own in enumerate(self.each(indices)):
            rates[..., unit] = own
        return rates

    @property
    def _centres(self) -> np.ndarray:
        return (self._hand_edges[:, 1:] + self._hand_edges[:, :-1]) / 2

    def _pairs(self, values: np.ndarray | None) -> np.ndarray:
        if values is None:
            return np.full((*self._centres.shape, 2), np.nan)
        return np.stack([values.real, values.imag], axis=-1)


def bin_trials(
    recording: Source,
    width: float | None = None,
    window: Window = (-0.2, 0.5),
    align: str | None = None,
    *,
    lag: float = 0.0,
    population: Names = None,
    condition: Names = None,
) -> BinnedTrials:
    """Count spikes in bins around an event of each trial, as arrays for PCA, GLMs or decoders.

    If the recording is binned already, each window moves to the nearest edge of those bins, so
    that counts stay whole when `width` is a multiple of theirs.

    Parameters
    ----------
    recording
        It needs neural activity. If it has no trials, its reaches are found from the hand's path.
    width
        The width of a bin in seconds. Left out, it is 0.02, or the recording's own if wider.
    window
        The (start, stop) in seconds from the event. As many whole bins as fit are laid from start.
    align
        The event: a column of the trials that holds times. Left out, it is the first of
        ``move_onset, go, target_on, start`` that most trials have.
    lag
        The hand is sampled this many seconds later than the spikes, since firing leads it.
    population, condition
        As for `prepare`.

    Returns
    -------
    BinnedTrials
        Its ``counts`` and ``rates`` have the shape (trials, bins, units), and the hand's
        ``position`` and ``velocity`` (trials, bins, 2). A trial that lacks the event is all NaN.

    Examples
    --------
    >>> from brianreach.analysis import Recording
    >>> recording = Recording(
    ...     trials=pd.DataFrame({"start": [0.0, 1.0], "stop": [1.0, 2.0]}),
    ...     spikes=pd.DataFrame({"unit": "a", "time": [0.1, 0.2, 1.0, 1.5]}),
    ... )
    >>> bin_trials(recording, 0.5, (0, 1), "start").counts[..., 0].tolist()
    [[2.0, 0.0], [1.0, 1.0]]
    """
    session = prepare(recording, population=population, condition=condition)
    activity = session.activity
    own = round(activity.bin_width, 9)
    width = max(USUAL_WIDTH, own) if width is None else width
    offsets = bin_edges(window, width, "width")
    if not np.isfinite(lag):
        raise ParameterError(f"lag must be a time in seconds, not {lag}")
    starts = session.numbers(align := align or default_event(session)) + offsets[0]
    if 0 < own <= 1.01 * width:
        # By its first bin that was recorded, since a window may begin before its trial does.
        inset = offsets - offsets[0]
        inset = inset[activity.covered(starts[:, np.newaxis] + inset).argmax(axis=1)]
        starts = activity.on_own_edges(starts + inset, always=True) - inset
    edges = starts[:, np.newaxis] + (offsets - offsets[0])
    if own and abs((joined := width / own) / max(round(joined), 1) - 1) < 0.01:
        edges = activity.on_own_edges(edges)
    elif own > width / 5:
        warnings.warn(
            f"Bins of {width:g} s split the recording's own, of {own:g} s, so their counts are "
            "shares and are not independent: use a multiple of that width.",
            stacklevel=2,
        )
    times = np.round(offsets[:-1] + width / 2, 9)
    binned = BinnedTrials(session, np.arange(len(starts)), edges, times, width, lag)
    if not activity.covered(binned.edges).any():
        raise DataError(
            f"nothing was recorded from {window[0]:g} to {window[1]:g} s of {align} in any trial: "
            "give a window in seconds that fits"
        )
    return binned


def bins_around(
    session: Prepared, rows: np.ndarray, events: np.ndarray, offsets: np.ndarray, lag: float = 0.0
) -> BinnedTrials:
    """Bins with these even `offsets` from each event, in the trial that has its row."""
    width = round(float(offsets[1] - offsets[0]), 12)
    times = np.round(offsets[:-1] + width / 2, 9)
    return BinnedTrials(session, rows, events[:, np.newaxis] + offsets, times, width, lag)


def bin_edges(window: Window, width: float, name: str = "bin_width") -> np.ndarray:
    """The edges of as many whole bins as fit in a window. `name` is the argument to blame."""
    first, last = checked_window(window)
    if not (last - first) / _MOST_BINS <= width <= (last - first) * (1 + 1e-9):
        raise ParameterError(
            f"{name} must cut the window into 1 to {_MOST_BINS} bins, and {width} s does not"
        )
    return first + width * np.arange(int((last - first) / width + 1e-6) + 1)


def are_whole(counts: np.ndarray) -> bool:
    """Whether these are numbers of spikes, which a clock's jitter may leave a little off whole."""
    off = np.abs(counts - counts.round())
    close = np.nansum(off) <= 0.03 * min(np.isfinite(off).sum(), np.nansum(counts))
    return bool(close and not (counts < -0.5).any())

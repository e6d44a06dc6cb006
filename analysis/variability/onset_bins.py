"""Single trials in 50 ms bins around movement onset, which the statistics start from."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from brianreach.analysis.firing.binned_trials import are_whole
from brianreach.analysis.firing.event_windows import Window
from brianreach.analysis.stats.circular import few_directions
from brianreach.errors import DataError

BIN = 0.05
#: The seconds from onset that are kept of firing, and of the hand, which starts at the same time.
SPAN, HAND_SPAN = (-0.5, 0.6), (-0.5, 1.5)
#: Where the population's geometry is measured.
WINDOW = (-0.3, 0.5)
#: Where rates, tuning and noise correlations are measured.
RATE_WINDOW = (-0.2, 0.3)
#: Slower units, in spikes/s, are left out.
LOWEST_RATE = 1.0

Function = TypeVar("Function", bound=Callable[..., Any])


def shared(function: Function) -> Function:
    """Keep what a function of `OnsetBins` gives, for the next statistic that needs it."""

    @wraps(function)
    def keeping(bins: "OnsetBins", *arguments: Any) -> Any:
        if (key := (function, *arguments)) not in bins.cache:
            bins.cache[key] = function(bins, *arguments)
        return bins.cache[key]

    return cast(Function, keeping)


@dataclass(frozen=True)
class OnsetBins:
    """Every unit in every trial, with nothing missing except whole bins, which are NaN.

    Attributes
    ----------
    rates
        (trials, bins, units), in spikes/s.
    widths
        Each bin's seconds. They differ from 50 ms where the recording's own bins do not divide it.
    trains, observed
        Each unit's spike times, and the stretches in which it was observed; None for binned data.
    rows, spans, onsets, directions
        Each trial's place in the trials table, its start and stop, its time 0, and its direction
        or NaN.
    conditions, unrepeated
        A number that each trial shares with its repeats. If there are none, `unrepeated` says
        why, and the numbers are those of the directions.
    left_out
        A sentence on any trials that had too few repeats.
    position, velocity
        The hand, x + iy, as (trials, bins); None unless trials are aligned to its movement.
    own_width
        The recording's own bins in seconds, or 0 for spike times.
    event, shift
        What trials are aligned to, and the seconds from it to time 0. Another event than onset
        comes 0.2 s before time 0, so that `RATE_WINDOW` is the half second after it.
    """

    rates: np.ndarray
    widths: np.ndarray
    units: pd.Index
    trains: list[np.ndarray] | None
    observed: list[np.ndarray] | None
    rows: np.ndarray
    spans: np.ndarray
    onsets: np.ndarray
    directions: np.ndarray
    conditions: np.ndarray
    unrepeated: str
    left_out: str
    position: np.ndarray | None
    velocity: np.ndarray | None
    own_width: float
    event: str
    shift: float
    cache: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    @property
    def directed(self) -> bool:
        """Whether the trials have directions."""
        return not np.isnan(self.directions).any()

    @cached_property
    def by_direction(self) -> "OnsetBins":
        """The same trials grouped by direction alone, for tuning, which needs no exact repeats."""
        if not self.directed:
            raise DataError("the trials have no directions")
        directions = few_directions(self.directions)
        conditions = np.unique(directions, return_inverse=True)[1]
        return replace(self, directions=directions, conditions=conditions, unrepeated="")

    @cached_property
    def _members(self) -> list[np.ndarray]:
        return [np.flatnonzero(self.conditions == one) for one in np.unique(self.conditions)]

    @property
    def groups(self) -> list[np.ndarray]:
        """The trials of each condition, or the error that says why there are no repeats."""
        if self.unrepeated:
            raise DataError(self.unrepeated)
        return self._members

    @property
    def targets(self) -> np.ndarray:
        """The direction of each of `groups`; NaN for one that has several, or none."""
        own = [self.directions[group] for group in self.groups]
        return np.array([each[0] if (each == each[0]).all() else np.nan for each in own])

    @property
    def labels(self) -> pd.DataFrame:
        """``direction_deg, condition``: a row for each of `groups`."""
        return pd.DataFrame(
            {"direction_deg": self.targets, "condition": np.unique(self.conditions)}
        )

    @cached_property
    def noun(self) -> str:
        """What the groups are: "direction", or "condition" if that is something else."""
        pairs = set(zip(self.conditions, self.directions, strict=True))
        alike = len(pairs) == len(self._members) == len({direction for _, direction in pairs})
        return "direction" if self.unrepeated or (alike and self.directed) else "condition"

    @property
    def repeats(self) -> int:
        """The fewest trials of any condition."""
        return min(map(len, self.groups))

    def require(self, repeats: int = 2, directions: int = 1, units: int = 1) -> None:
        """Raise the error that names what is too few. `directions` counts conditions."""
        for needed, there, what in (
            (directions, len(self.groups), "{}s"),
            (repeats, self.repeats, "trials a {}"),
            (units, len(self.units), f"units of {LOWEST_RATE:g} spike/s or more"),
        ):
            if there < needed:
                lacking = what.format(self.noun)
                raise DataError(f"it takes {needed} {lacking}, and the recording has {there}")

    @shared
    def within(self, window: Window, joined: int = 1) -> np.ndarray:
        """Rates (trials, bins, units) in a window, with each `joined` bins made one."""
        if self.own_width > 1.1 * BIN * joined:
            raise DataError(f"bins of {self.own_width * 1000:.0f} ms are too wide for it")
        rates, widths = self.rates[:, bins_in(window)], self.widths[bins_in(window)]
        if np.isnan(rates[0, :, 0]).any():
            raise DataError(f"firing was not recorded {self.in_words(window)}")
        if joined == 1:
            return rates.astype(float)
        shares = np.eye(len(widths) // joined).repeat(joined, axis=1) * widths
        return shares / shares.sum(axis=1, keepdims=True) @ rates.astype(float)

    @shared
    def mean_rates(self, window: Window = RATE_WINDOW) -> np.ndarray:
        """Rates (trials, units) over a whole window."""
        return self.within(window, len(self.widths[bins_in(window)]))[:, 0]

    def counts(self, window: Window, joined: int) -> np.ndarray:
        """`within`, as numbers of spikes."""
        widths = self.widths[bins_in(window)].reshape(-1, joined).sum(axis=1)
        counts = self.within(window, joined) * widths[:, np.newaxis]
        if not are_whole(counts):
            raise DataError("the activity is rates, or smoothed, and not counts of spikes")
        return counts.round()

    def in_words(self, window: Window) -> str:
        """Such as "from -0.2 to 0.3 s of move_onset"."""
        first, last = np.round(np.add(window, self.shift), 9) + 0
        return f"from {first:g} to {last:g} s of {self.event}"

    def hand(self) -> tuple[np.ndarray, np.ndarray]:
        """Position and velocity, or the error that says that there are none."""
        if self.position is None or self.velocity is None:
            raise DataError("the recording has no hand path in a plane, or the hand does not move")
        return self.position, self.velocity

    def mean_motion(self, part: int = 0, parts: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """The `means` of velocity and of speed, over the trials in which the hand was seen."""
        velocity = self.hand()[1]
        seen = self.means(np.isfinite(velocity), part, parts)
        weight, velocity = 1 / np.where(seen > 0, seen, np.nan), np.nan_to_num(velocity)
        mean, speed = (self.means(each, part, parts) for each in (velocity, np.abs(velocity)))
        return mean * weight, speed * weight

    def means(self, values: np.ndarray, part: int = 0, parts: int = 1) -> np.ndarray:
        """The mean over each condition's trials, or over one of `parts` equal shares of them."""
        return np.array([values[group[part::parts]].mean(axis=0) for group in self.groups])

    def residuals(self, values: np.ndarray) -> np.ndarray:
        """Each trial's values less its condition's mean."""
        return values - self.means(values)[np.unique(self.conditions, return_inverse=True)[1]]

    def take(self, trials: np.ndarray, units: np.ndarray) -> "OnsetBins":
        """Some trials and units, by their indices."""
        return replace(
            self,
            rates=self.rates.take(units, axis=2).take(trials, axis=0),
            units=self.units[units],
            trains=self.trains and [self.trains[unit] for unit in units],
            observed=self.observed and [self.observed[unit] for unit in units],
            conditions=self.conditions[trials],
            rows=self.rows[trials],
            spans=self.spans[trials],
            onsets=self.onsets[trials],
            directions=self.directions[trials],
            position=None if self.position is None else self.position[trials],
            velocity=None if self.velocity is None else self.velocity[trials],
        )

    def draw(self, units: int, repeats: int, rng: np.random.Generator) -> "OnsetBins":
        """At most so many units, and trials of each condition, in random order."""
        if self.unrepeated and not self.directed:
            trials = rng.permutation(len(self.onsets))[: 8 * repeats]
        else:
            trials = np.concatenate([rng.permutation(group)[:repeats] for group in self._members])
        return self.take(trials, rng.permutation(len(self.units))[:units])


def bins_in(window: Window) -> slice:
    """The bins of a window, in seconds from onset."""
    return slice(*(round((time - SPAN[0]) / BIN) for time in window))


def centres(window: Window) -> np.ndarray:
    """The times of those bins' centres."""
    return np.round(np.arange(window[0] + BIN / 2, window[1], BIN), 9)

"""A lab's arrays as the tables of a recording: `Recording.from_trials` and `from_arrays`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from brianreach.analysis import differences
from brianreach.analysis.observation import SLACK
from brianreach.errors import DataError

EVENTS = ("start", "stop", "target_on", "go", "move_onset", "move_end")
#: The names of times that say how long something took, and so do not move with the clock.
DURATION = re.compile(r"^(rt|mt|(reaction|response|movement|hold)_time)$|delay|dur|latency")
#: Seconds. A wider bin must be in milliseconds.
WIDEST_BIN = 10.0


class _Piece(NamedTuple):
    """One trial, or a whole session, on its own clock."""

    rates: np.ndarray
    trains: list[np.ndarray]
    path: np.ndarray
    path_times: np.ndarray


@dataclass
class Arrays:
    """The arguments that the two constructors share, which `Recording.from_trials` describes."""

    counts: Any
    rates: Any
    spike_times: Any
    bin_width: Any
    position: Any
    position_times: Any
    units: Any

    def __post_init__(self) -> None:
        given = [n for n in ("counts", "rates", "spike_times") if getattr(self, n) is not None]
        if len(given) > 1 or not (given or self.position is not None):
            raise DataError("give one of counts, rates and spike_times, or the position alone")
        self.kind = given[0] if given else "position"
        self.binned = self.kind in ("counts", "rates")
        self.width = np.nan
        if self.bin_width is not None:
            self.width = float(_numbers(self.bin_width, "bin_width", "one number", ()))
        untimed = self.position is not None and self.position_times is None
        if (self.binned or untimed) and not 0 < self.width < WIDEST_BIN:
            raise DataError(
                f"bin_width must be in seconds, such as 0.05 for 50 ms, not {self.bin_width}"
                + ("" if self.binned else "; or give the hand's times as position_times")
            )

    def continuous(self, trials: Any, start: float) -> dict[str, Any]:
        """The tables of a session whose first bin starts at `start`."""
        start = float(_numbers(start, "start", "one number", ()))
        piece = self._piece(getattr(self, self.kind), self.position, self.position_times, "")
        if self.position_times is not None:  # they are on the session's clock already
            piece = piece._replace(path_times=piece.path_times - start)
        tables = self._tables([piece], np.array([start]), spike_shifts=np.zeros(1))
        return tables | {"trials": _table(trials, "trials", "trial", None)}

    def by_trial(self, trials: Any, duration: Any) -> dict[str, Any]:
        """The tables of trials that are laid on one clock."""
        activity = _items(getattr(self, self.kind), self.kind, "trial")
        count, shared = len(activity), self.position_times
        paths = _items(self.position, "position", "trial", count)
        one_clock = np.isscalar(_items(shared, "position_times", "trial")[0])
        clocks = [shared] * count if one_clock else _items(shared, "position_times", "trial", count)
        parts = zip(activity, paths, clocks, strict=True)
        pieces = [self._piece(*part, f"[{row}]") for row, part in enumerate(parts)]
        table = _table(trials, "trials", "trial", count)
        if "start" in table and (table["start"] != 0).any():
            raise DataError(
                "times count from each trial's own start, so trials['start'] can only be 0: "
                "leave it out, or use from_arrays for times on the session's clock"
            )
        lengths = self._lengths(pieces, table.get("stop") if duration is None else duration)
        if self.binned and duration is not None:
            stated = _durations(duration, count)
            for row in np.flatnonzero(~(np.abs(stated - lengths) <= self.width + SLACK)):
                raise DataError(
                    f"{self.kind}[{row}] has {len(pieces[row].rates)} bins of {self.width:g} s, "
                    f"but its duration is {stated[row]:g} s: it must be an array of bins by units"
                )
        ends = [*lengths, *(np.abs(piece.path_times).max(initial=0) for piece in pieces)]
        period = np.ceil(max(ends) + np.fmax(1, 4 * self.width))
        early = np.ceil(-min(piece.path_times.min(initial=0) for piece in pieces))
        if self.binned and all(len(piece.rates) == 1 for piece in pieces):
            period = self.width  # the step between single bins is all that tells their width
        starts = (period + early) * np.arange(count)
        table = table.assign(start=0.0, stop=table.get("stop", lengths))
        for name in map(str, table):
            if name in EVENTS or name.endswith("_time") and not DURATION.search(name):
                table[name] = starts + _numbers(table[name], f"trials[{name!r}]", "times", (count,))
        observed = np.column_stack([starts, starts + lengths]).tolist()
        metadata = {"observed": observed, "resets": (starts[1:] - early).tolist()}
        return self._tables(pieces, starts, starts) | {"trials": table, "metadata": metadata}

    def _piece(self, activity: Any, path: Any, times: Any, at: str) -> _Piece:
        rates, trains, name = np.empty((0, 0)), [], self.kind + at
        if self.binned:
            if _are_cells(activity) and activity.ndim == 1:
                cells = [np.ravel(cell) for cell in activity]  # a vector of bins for each unit
                activity = _numbers(cells, name, "an equally long vector for each unit", (-1, -1)).T
            rates = _numbers(activity, name, "an array of bins by units", (-1, -1))
        if self.kind == "counts":
            if (odd := (rates < 0) | (np.abs(rates - rates.round()) > 1e-6)).any():
                raise DataError(
                    f"{name} holds {rates[odd][0]:g}, which is no count of spikes: give spikes/s "
                    "as rates, and NaN for what is missing"
                )
            rates = rates / self.width
        if self.kind == "spike_times":
            if isinstance(activity, Mapping):
                self.units = list(activity) if self.units is None else self.units
                activity = [activity.get(unit, ()) for unit in _labels(self.units, activity, name)]
            units = _items(activity, name, "unit")
            if all(map(np.isscalar, units)) and not _are_cells(activity):
                raise DataError(f"{name} must have a vector of times for each unit, not one vector")
            for row, train in enumerate(units):
                train = _numbers(train, f"{name}[{row}]", "a vector of one unit's times", (-1,))
                trains.append(train[~np.isnan(train)])
        if path is None:
            return _Piece(rates, trains, np.empty((0, 2)), np.empty(0))
        samples = len(rates) if self.binned and times is None else -1
        expected = f"an array of {'samples' if samples < 0 else f'{samples} bins'} by 2 (x and y)"
        path = _numbers(path, f"position{at}", expected, (samples, 2))
        if times is None:
            return _Piece(rates, trains, path, self._centres(len(path)))
        expected = f"a vector of {len(path)} times, one for each position"
        times = _numbers(times, f"position_times{at}", expected, (len(path),))
        if not (np.diff(times) > 0).all():
            raise DataError(f"position_times{at} must rise from each sample to the next")
        return _Piece(rates, trains, path, times)

    def _centres(self, bins: int) -> np.ndarray:
        return (np.arange(bins) + 0.5) * self.width

    def _lengths(self, pieces: list[_Piece], duration: Any) -> np.ndarray:
        """For how many seconds each trial was observed."""
        if self.binned:
            return np.array([len(piece.rates) * self.width for piece in pieces])
        if duration is None and self.position is not None:
            clocks = [piece.path_times for piece in pieces]
            step = differences.typical_step(max(clocks, key=len))
            share = 0.5 if self.position_times is None else 1
            duration = [times.max(initial=0) + share * step for times in clocks]
        if duration is None:
            raise DataError("spike_times need a duration, which is the seconds in a trial")
        lengths = _durations(duration, len(pieces))
        for row, (piece, length) in enumerate(zip(pieces, lengths, strict=True)):
            if not length > 0:
                raise DataError(f"duration must be over 0 s, but is {length:g} in trial {row}")
            times = np.concatenate([[], *piece.trains])
            if (outside := times[(times < 0) | (times > length + SLACK)]).size:
                raise DataError(
                    f"spike_times[{row}] has a spike at {outside[0]:g}, outside its duration of "
                    f"{length:g} s: give seconds from the trial's start, or a longer duration"
                )
        return lengths

    def _tables(
        self, pieces: list[_Piece], shifts: np.ndarray, spike_shifts: np.ndarray
    ) -> dict[str, pd.DataFrame]:
        """The units, their activity and the hand, with each piece moved on to the one clock."""
        sizes = [piece.rates.shape[1] or len(piece.trains) for piece in pieces]
        if (odd := np.flatnonzero(np.diff(sizes)) + 1).size:
            raise DataError(
                f"{self.kind}[{odd[0]}] has {sizes[odd[0]]} units, but {self.kind}[0] has "
                f"{sizes[0]}: each trial must have "
                + ("an array of bins by units" if self.binned else "a vector for every unit")
            )
        described = self.units is None or isinstance(self.units, Mapping | pd.DataFrame)
        units = _table(self.units if described else {"unit": self.units}, "units", "unit", sizes[0])
        labels, tables = pd.Index(units["unit"].array), {"units": units}
        moved = list(zip(pieces, shifts, strict=True))
        if self.binned:
            time = np.concatenate([self._centres(len(p.rates)) + shift for p, shift in moved])
            tables["rates"] = pd.DataFrame(np.concatenate([p.rates for p in pieces]), time, labels)
        if self.kind == "spike_times":
            pairs = zip(pieces, spike_shifts, strict=True)
            trains = [train + shift for piece, shift in pairs for train in piece.trains]
            owners = np.repeat(np.arange(len(trains)) % len(labels), [*map(len, trains)])
            time = np.concatenate(trains)
            # Times that go back stay in their order, in which `check` can see a reset clock.
            rising = all((np.diff(train) >= 0).all() for train in trains)
            order = np.argsort(time, kind="stable") if rising else slice(None)
            tables["spikes"] = pd.DataFrame({"unit": labels[owners[order]], "time": time[order]})
        if self.position is not None:
            time = np.concatenate([piece.path_times + shift for piece, shift in moved])
            path = np.concatenate([piece.path for piece in pieces])
            columns = np.column_stack([time, path, differences.velocity(time, path)])
            tables["kinematics"] = pd.DataFrame(columns, columns=["time", "x", "y", "vx", "vy"])
        return tables


def _numbers(given: Any, name: str, expected: str, shape: tuple[int, ...]) -> np.ndarray:
    """An array of this shape, in which -1 is any length. MATLAB's rows and columns are vectors."""
    try:
        array = np.asarray(given, float)
    except (TypeError, ValueError):
        raise DataError(f"{name} must be {expected}, but is ragged or not numbers") from None
    if len(shape) < 2 and array.size in (0, max(array.shape, default=1)):
        array = array.reshape(() if not shape and array.size == 1 else -1)
    if array.ndim != len(shape) or any(
        length not in (-1, own) for length, own in zip(shape, array.shape, strict=True)
    ):
        raise DataError(f"{name} must be {expected}, but has the shape {array.shape}")
    return np.where(np.isinf(array), np.nan, array)


def _durations(given: Any, count: int) -> np.ndarray:
    expected = f"the seconds in a trial: one number, or {count}"
    return _numbers(
        [given] * count if np.ndim(given) == 0 else given, "duration", expected, (count,)
    )


def _are_cells(given: Any) -> bool:
    """Whether this is an array of arrays, as MATLAB's cells become."""
    return isinstance(given, np.ndarray) and given.dtype == object


def _items(given: Any, name: str, each: str, count: int | None = None) -> list[Any]:
    """An argument's part for each trial or unit; None for each, if it was left out."""
    if given is None:
        return [None] * (count or 1)
    lone_axis = _are_cells(given) and given.size == max(given.shape, default=1) > 0
    if lone_axis and (each == "unit" or np.squeeze(given.flat[0]).ndim == 2):
        given = given.ravel()
    listed = np.iterable(given) and not isinstance(given, str | Mapping | pd.DataFrame)
    items = list(given) if listed else []
    if not items or count not in (None, len(items)):
        found = f"has {len(items)}" if listed else f"is a {type(given).__name__}"
        wanted = f"each of the {count} {each}s" if count else f"each {each}"
        raise DataError(f"{name} must be a list with an item for {wanted}, but {found}")
    return items


def _labels(units: Any, trains: Mapping[Any, Any], name: str) -> list[Any]:
    """The order in which trains that come by their units' labels are taken."""
    described = isinstance(units, Mapping | pd.DataFrame)
    labels = list(units.get("unit", trains) if described else units)
    if unknown := [label for label in trains if label not in labels]:
        raise DataError(f"{name} has the unit {unknown[0]!r}: list every unit's label in units")
    return labels


def _table(given: Any, name: str, key: str, count: int | None) -> pd.DataFrame:
    """Columns that each have one value, or one for each of `count` trials or units."""
    if not isinstance(given := {} if given is None else given, Mapping | pd.DataFrame):
        raise DataError(f"{name} must be a dictionary of columns or a DataFrame")
    columns = {column: np.squeeze(np.array(given[column], object)) for column in given}
    if count is None:
        count = max((values.size for values in columns.values()), default=0)
    table = pd.DataFrame({key: np.arange(count)})
    for column, values in columns.items():
        if values.shape not in ((), (count,)) or np.ndim(given[column]) and values.size != count:
            raise DataError(
                f"{name}[{column!r}] must have one value for each of the {count} {name}, but has "
                f"the shape {np.shape(given[column])}"
            )
        table[column] = [np.squeeze(value)[()] for value in np.broadcast_to(values, count)]
    return table

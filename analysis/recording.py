"""The one container that a simulated cortex and a real monkey both fill."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from brianreach import analysis, html_text
from brianreach.analysis import from_numbers, observation, storage, unit_labels
from brianreach.analysis.chosen_rows import chosen_rows
from brianreach.errors import DataError, suggest

#: The columns that each table must have unless it is empty.
REQUIRED_COLUMNS = {
    "trials": ("trial", "start", "stop"),
    "units": ("unit", "population"),
    "spikes": ("unit", "time"),
    "rates": (),
    "kinematics": ("time", "trial"),
    "signals": ("time", "trial"),
    "observed": ("unit", "start", "stop"),
    "states": ("trial", "variable", "index", "value"),
}
ALL_TABLES = tuple(REQUIRED_COLUMNS)
#: The tables of what was measured.
TABLES = ALL_TABLES[:6]

#: The ``trial`` of a sample that lies in no trial.
NO_TRIAL = -1
#: A trial is whole if a pause begins less than this many spikes before its end.
_LAST_SPIKES = 10


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """One session of neural activity and movement, simulated or real, as pandas tables.

    Every analysis takes one. Make it with `load`, `Recording.from_trials` or
    `Recording.from_arrays`, by running a model, or from your own tables.

    All times are in seconds on one clock. Lengths are in metres, forces in newtons and rates in
    spikes/s. Angles are in degrees anticlockwise from +x, in columns that end in ``_deg``. A table
    that does not apply is empty.

    Attributes
    ----------
    trials
        A row for each trial: ``trial, start, stop``; where they are known, the events ``target_on,
        go, move_onset, move_end`` and ``direction_deg, target_x, target_y``; and any conditions.
    units
        A row for each unit: ``unit, population``, and for a model the ground truth about each cell.
        If left out, it is made from the units that `spikes` and `rates` name.
    spikes
        A row for each spike, in any order: ``unit, time``.
    rates
        The firing rates of binned data and of rate-coded cells. It is indexed by ``time``, the
        centre of each bin, and has a column for each unit.
    kinematics
        A row for each sample of the hand: ``time, trial, x, y, vx, vy``. A single joint has ``time,
        trial, position, velocity``.
    signals
        ``time, trial``, and a column for each other continuous variable, such as EMG or force.
    metadata
        A dictionary of plain JSON data. A simulation's holds everything needed to repeat it.
    observed
        ``unit, start, stop``: a row for each stretch in which a unit was observed. At other times
        its rate is NaN in every analysis. A unit with no row was observed throughout, or in the
        stretches that ``metadata["observed"]`` lists for all units.
    states
        What a model had learnt after each trial: ``trial, variable, index, value``.

    Examples
    --------
    >>> spikes = pd.DataFrame({"unit": ["a", "b", "a"], "time": [0.1, 0.2, 0.4]})
    >>> Recording(spikes=spikes)
    <Recording: 0 trials, 2 units, 3 spikes>
    """

    trials: pd.DataFrame = field(default_factory=pd.DataFrame)
    units: pd.DataFrame = field(default_factory=pd.DataFrame)
    spikes: pd.DataFrame = field(default_factory=pd.DataFrame)
    rates: pd.DataFrame = field(default_factory=pd.DataFrame)
    kinematics: pd.DataFrame = field(default_factory=pd.DataFrame)
    signals: pd.DataFrame = field(default_factory=pd.DataFrame)
    metadata: dict[str, Any] = field(default_factory=dict)
    observed: pd.DataFrame = field(default_factory=pd.DataFrame)
    states: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __post_init__(self) -> None:
        for name in ALL_TABLES:
            object.__setattr__(self, name, self._completed(name))
        named = pd.Index([*unit_labels.distinct(self.spikes["unit"]), *self.rates.columns]).unique()
        if self.units.empty and len(named):
            labels = sorted(named, key=lambda label: (isinstance(label, str), label))
            object.__setattr__(self, "units", pd.DataFrame({"unit": labels, "population": "all"}))
        for name, key in (("trials", "trial"), ("units", "unit")):
            labels = getattr(self, name)[key]
            if (repeated := labels[labels.duplicated()]).size:
                raise DataError(f"{key} {repeated.iloc[0]} is in the {name} table twice")
        if (unknown := named[~named.isin(self.units["unit"])]).size:
            raise DataError(f"unit {unknown[0]} has activity but is not in the units table")
        backwards = self.trials[self.trials["stop"] < self.trials["start"]]
        if len(backwards):
            raise DataError(f"trial {backwards['trial'].iloc[0]} stops before it starts")
        if not (ordered := self.observed["stop"] >= self.observed["start"]).all():
            unit = self.observed["unit"][~ordered].iloc[0]
            raise DataError(f"unit {unit} is observed in a stretch that stops before it starts")

    def _completed(self, name: str) -> pd.DataFrame:
        table, required = getattr(self, name), REQUIRED_COLUMNS[name]
        if not isinstance(table, pd.DataFrame):
            raise DataError(f"{name} must be a pandas DataFrame, not {type(table).__name__}")
        if name == "rates":
            return table.rename_axis(index="time", columns=None)
        if len(table) == 0:
            return table.reindex(columns=list(dict.fromkeys([*required, *table.columns])))
        if name == "units" and "population" not in table:
            table = table.assign(population="all")
        if name == "trials" and "trial" not in table:
            table = table.assign(trial=np.arange(len(table)))
        if name in ("kinematics", "signals") and "time" in table and "trial" not in table:
            table = table.assign(trial=self.trial_at(table["time"].to_numpy()))
        if missing := [column for column in required if column not in table]:
            raise DataError(f"the {name} table needs a column {missing[0]!r}")
        return table

    @classmethod
    def from_trials(
        cls,
        *,
        counts: Any = None,
        rates: Any = None,
        spike_times: Any = None,
        bin_width: float | None = None,
        duration: Any = None,
        position: Any = None,
        position_times: Any = None,
        trials: Mapping[str, Any] | pd.DataFrame | None = None,
        units: Any = None,
    ) -> "Recording":
        """A recording from arrays that are cut into trials, which may differ in length.

        Every time is in seconds from its trial's own start. The trials are laid on one clock, and
        the time between them is not observed. The result is checked, as by `check`.

        Parameters
        ----------
        counts, rates
            For each trial, an array of bins by units, in spikes or in spikes/s; NaN is missing.
            MATLAB's cells of trials by units, each with a vector of bins, are taken too.
        spike_times
            For each trial, a list with the spike times of each unit.
        bin_width
            The seconds in a bin.
        duration
            The seconds for which spike times were kept: one number, or one for each trial.
        position
            For each trial, an array of samples by 2: the hand's x and y in metres.
        position_times
            The times of those samples: one vector, or one for each trial. Left out, there is a
            sample at the centre of each bin.
        trials
            Columns, each with one value or one for each trial: ``direction_deg``, ``target_x``,
            ``target_y``, conditions and events. The events are ``target_on``, ``go``,
            ``move_onset``, ``move_end`` and any whose name ends in ``_time``.
        units
            The units' labels, or columns such as ``unit`` and ``population``. Left out, the units
            are numbered from 0.

        Examples
        --------
        >>> counts = [np.ones((50, 3)), np.ones((60, 3))]
        >>> Recording.from_trials(counts=counts, bin_width=0.01, trials={"direction_deg": [0, 90]})
        <Recording: 2 trials, 3 units, 0 spikes, rates>
        """
        arrays = from_numbers.Arrays(
            counts, rates, spike_times, bin_width, position, position_times, units
        )
        (recording := cls(**arrays.by_trial(trials, duration))).check()
        return recording

    @classmethod
    def from_arrays(
        cls,
        *,
        counts: Any = None,
        rates: Any = None,
        spike_times: Any = None,
        bin_width: float | None = None,
        start: float = 0.0,
        position: Any = None,
        position_times: Any = None,
        trials: Mapping[str, Any] | pd.DataFrame | None = None,
        units: Any = None,
    ) -> "Recording":
        """A recording from arrays that run through a whole session.

        Every time is in seconds on the session's clock. The result is checked, as by `check`.

        Parameters
        ----------
        counts, rates
            An array of bins by units, in spikes or in spikes/s; NaN is missing.
        spike_times
            A list with the spike times of each unit, or a dictionary of them by the unit's label.
        bin_width, start
            The seconds in a bin, and the time at which the first bin starts.
        position
            An array of samples by 2: the hand's x and y in metres.
        position_times
            The times of those samples. Left out, there is a sample at the centre of each bin.
        trials
            The columns ``start`` and ``stop``, and any others as for `from_trials`. Without
            trials, the analyses find reaches in the hand's path.
        units
            As for `from_trials`.

        Examples
        --------
        >>> Recording.from_arrays(spike_times=[[0.1, 0.4], [0.2]], trials={"start": 0, "stop": 1})
        <Recording: 1 trials, 2 units, 3 spikes>
        """
        arrays = from_numbers.Arrays(
            counts, rates, spike_times, bin_width, position, position_times, units
        )
        (recording := cls(**arrays.continuous(trials, start))).check()
        return recording

    def check(self) -> list[str]:
        """Check the recording for common mistakes, warn of each, and return the warnings' texts.

        See `analysis.check`.
        """
        return analysis.check(self)

    def __repr__(self) -> str:
        counts = [f"{len(getattr(self, name))} {name}" for name in ("trials", "units", "spikes")]
        counts += [name for name in TABLES[3:] if len(getattr(self, name))]
        return f"<Recording: {', '.join(counts)}>"

    def _repr_html_(self) -> str:
        rows = [
            (name, f"{len(table):,}", html_text.abridged(list(table.columns)))
            for name in ALL_TABLES
            if len(table := getattr(self, name))
        ]
        cells = self.units["population"].value_counts(sort=False)
        populations = html_text.abridged([f"{name} ({count:,})" for name, count in cells.items()])
        title = f"Recording of {populations}" if populations else "Recording"
        return html_text.table(title, ("table", "rows", "columns"), rows)

    @property
    def populations(self) -> list[str]:
        """The names of the populations, in the order of the units table."""
        return list(self.units["population"].unique())

    @property
    def simulated(self) -> bool:
        """Whether the metadata says that a model made the recording."""
        return {"model", "task", "backend"} <= set(self.metadata)

    def trial_at(self, times: np.ndarray) -> np.ndarray:
        """Return an array of the trial in which each time lies, with -1 for a time in no trial.

        Parameters
        ----------
        times
            Seconds on the recording's clock. A trial includes its start but not its stop.
        """
        if self.trials.empty:
            return np.full(len(times), NO_TRIAL)
        trials = self.trials.sort_values("start")
        row = np.searchsorted(trials["start"].to_numpy(), times, side="right") - 1
        inside = (row >= 0) & (times < trials["stop"].to_numpy()[row])
        return np.where(inside, trials["trial"].to_numpy()[row], NO_TRIAL)

    def recorded(self) -> np.ndarray:
        """Return the stretches in which spikes were recorded, as rows of (start, stop) in seconds.

        The metadata may list them as ``observed``. Otherwise they are all of the recording's time,
        unless the gaps between trials are so silent that spikes were surely kept in trials only. In
        either case the `pauses` are left out.
        """
        spans = self._spans()
        pauses = self._pauses(spans)
        return observation.shared(spans, observation.outside(pauses)) if len(pauses) else spans

    def pauses(self) -> np.ndarray:
        """Return the times when recording seems to have paused, as rows of (start, stop) in s.

        A pause is a silence of all units that lasts over a second, and in which at least 100 spikes
        were expected. Every rate is NaN there. The metadata may list them as ``pauses``, and a
        simulation has none.
        """
        return self._pauses(self._spans())

    def _spans(self) -> np.ndarray:
        if listed := self.metadata.get("observed"):
            return observation.merged(np.array(listed, dtype=float))
        if self.spikes.empty and len(self.rates) > 1 and not self.simulated:
            return observation.binned(self.rates.index.to_numpy(float))
        return observation.recorded(self.spikes, self.trials, self.kinematics)

    def _pauses(self, spans: np.ndarray) -> np.ndarray:
        if "pauses" in self.metadata or self.simulated:
            return np.array(self.metadata.get("pauses", ()), float).reshape(-1, 2)
        times = self.spikes["time"].to_numpy(float)
        spikes, half = float(len(times)), 0.0
        if not spikes and len(self.rates) > 1:
            totals = self.rates.sum(axis=1, min_count=1).sort_index()
            half = float(np.median(np.diff(totals.index))) / 2
            times, spikes = totals.index[totals != 0].to_numpy(float), 2 * half * totals.sum()
        found = observation.pauses(times, spans, spikes, len(self.units))
        if not len(found):
            return found
        found += np.where(np.isin(found, [spans[0, 0], spans[-1, 1]]), 0, [half, -half])
        # A recording that ends with a trial has its last spike a little earlier.
        slack = _LAST_SPIKES * np.diff(spans).sum() / spikes
        for pause in found:
            stops, starts = self.trials["stop"] - pause[0], self.trials["start"] - pause[1]
            late, early = stops[stops.between(0, slack)], starts[starts.between(-slack, 0)]
            pause += min(late, default=0), max(early, default=0)
        return found

    def resets(self) -> np.ndarray:
        """Return the times in seconds at which the recording starts afresh.

        No analysis window reaches across one. The metadata may list them as ``resets``, as it does
        after `from_trials`. Otherwise they lie between a simulation's trials, and a real recording
        has none.
        """
        if "resets" in self.metadata:
            return np.sort(np.array(self.metadata["resets"], dtype=float))
        if not self.simulated:
            return np.empty(0)
        # The samples still show the trials that were run, whatever became of the trials table.
        for samples in (self.kinematics, self.signals):
            if len(samples):
                firsts = samples.groupby("trial")["time"].min().drop(NO_TRIAL, errors="ignore")
                return np.sort(firsts.to_numpy(float))[1:]
        return np.unique(self.trials[["start", "stop"]].to_numpy(float))

    def column_named(self, table: str, name: str) -> str:
        """Return the name that a file's column has in the recording, or `name` if none matches.

        Parameters
        ----------
        table
            The table to look in, such as ``"trials"`` or ``"units"``.
        name
            The column's heading in the file that was loaded, in upper or lower case.
        """
        columns = getattr(self, table).columns
        headings = self.metadata.get("headings")
        known = dict(headings.get(table, {})) if isinstance(headings, dict) else {}
        known = {heading: column for heading, column in known.items() if column in columns}
        known |= {str(column): column for column in columns}
        alike = {column for text, column in known.items() if text.casefold() == name.casefold()}
        return known.get(name, alike.pop() if len(alike) == 1 else name)

    def replace(self, **tables: Any) -> "Recording":
        """Return a new recording with some of its tables replaced. This one is not changed.

        Parameters
        ----------
        **tables
            The new tables, or the new ``metadata``, by name: ``recording.replace(trials=table)``.
        """
        return dataclasses.replace(self, **tables)

    def select(
        self,
        *,
        population: str | Iterable[str] | None = None,
        units: Any = None,
        trials: Any = None,
    ) -> "Recording":
        """Return a subset of the recording: some of its populations, units or trials.

        Choosing trials only removes rows from the trials table, so the analyses skip the others.
        Their spikes and hand path stay, since an analysis may look before a trial's start.

        Parameters
        ----------
        population
            One name or several. ``"all"`` is every unit.
        units, trials
            A label, or several; a boolean mask, with a value for each row; some rows of a table
            that has the column ``unit`` or ``trial``; or a slice of row numbers. A choice that
            matches nothing is refused.

        Examples
        --------
        >>> trials = pd.DataFrame({"start": [0, 1, 2], "stop": [1, 2, 3], "load": [0, 5, 5]})
        >>> recording = Recording(trials=trials)
        >>> recording.select(trials=recording.trials["load"] > 0).trials["trial"].tolist()
        [1, 2]
        """
        chosen = self.units
        if units is not None:
            chosen = chosen[chosen_rows(chosen, "unit", units)]
        if population is not None:
            names = [population] if isinstance(population, str) else list(population)
            if names == ["all"] and "all" not in self.populations:
                names = self.populations
            for name in set(names) - set(self.populations):
                raise DataError(f"no population {name!r}: {suggest(name, self.populations)}")
            if len(chosen) and (chosen := chosen[chosen["population"].isin(names)]).empty:
                raise DataError(f"none of the chosen units is in the population {population!r}")
        tables: dict[str, Any] = {}
        if len(chosen) < len(self.units):
            tables["units"] = chosen.reset_index(drop=True)
            rows = np.flatnonzero(unit_labels.among(self.spikes["unit"], chosen["unit"]))
            tables["spikes"] = self.spikes.take(rows).reset_index(drop=True)
            columns = self.rates.columns.isin(chosen["unit"])
            tables["rates"] = self.rates.loc[:, columns] if columns.any() else pd.DataFrame()
            kept = self.observed["unit"].isin(chosen["unit"])
            tables["observed"] = self.observed[kept].reset_index(drop=True)
            if not self.simulated:  # a few units' silence says less than that of all
                tables["metadata"] = self.metadata | {"pauses": self.pauses().tolist()}
        if trials is not None:
            kept = chosen_rows(self.trials, "trial", trials)
            tables["trials"] = self.trials[kept].reset_index(drop=True)
            # That spikes were kept in trials only can no longer be seen once some trials are gone.
            if not kept.all() and len(self.spikes) and len(spans := self._spans()) > 1:
                metadata = tables.get("metadata", self.metadata)
                tables["metadata"] = metadata | {"observed": spans.tolist()}
        return self.replace(**tables)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Save the recording as a folder that `load` reads, and return the folder's path.

        It holds a Parquet file for each table and ``recording.json``, and is written whole or not
        at all.

        Parameters
        ----------
        path
            The folder. It must be new or empty, or hold a saved recording, which is replaced.
        """
        return save_recording(self, path)


def save_recording(recording: Recording, path: str | os.PathLike[str]) -> Path:
    """Write `recording` as the folder `path`."""
    tables = {name: getattr(recording, name) for name in ALL_TABLES}
    return storage.write_tables(tables, recording.metadata, path)


def load_recording(path: str | os.PathLike[str]) -> Recording:
    """Read a folder that `Recording.save` wrote."""
    tables, metadata = storage.read_tables(path, ALL_TABLES)
    return Recording(**tables, metadata=metadata)

"""A `Recording` as pynapple's objects, and back."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from brianreach.analysis.readers import names
from brianreach.analysis.readers.context import Reading, Stream, listing
from brianreach.analysis.readers.exchange import nwb_tables
from brianreach.analysis.readers.exchange.extras import require
from brianreach.analysis.readers.normalise.assembly import assembled
from brianreach.analysis.readers.normalise.labels import tidy_labels
from brianreach.analysis.recording import Recording
from brianreach.errors import DataError

#: pynapple keeps intervals this far apart.
_APART = 1e-6
_KINDS = {"spikes": "TsGroup", "trials": "IntervalSet"}


def to_pynapple(recording: Recording) -> dict[str, Any]:
    """Convert a recording to pynapple's objects. This needs the extra ``nwb``.

    Parameters
    ----------
    recording
        The recording to convert. Its trials must not overlap.

    Returns
    -------
    dict
        An entry for each table that the recording has. ``spikes`` is a TsGroup with the units table
        as its metadata, keyed by unit if the labels are whole numbers and otherwise by row.
        ``trials`` is an IntervalSet with the trials table as its metadata. ``rates``,
        ``kinematics`` and ``signals`` are TsdFrames.
    """
    nap = require("pynapple", "to_pynapple")
    made = {}
    trials = recording.trials.sort_values("start", ignore_index=True)
    if len(trials):
        start, stop = trials["start"].to_numpy(float), trials["stop"].to_numpy(float)
        if (start[1:] < stop[:-1] - _APART).any() or (stop - start <= _APART).any():
            raise DataError("pynapple cannot hold trials that overlap or are empty: select others")
        end = np.minimum(stop, np.append(start[1:] - _APART, np.inf))
        made["trials"] = nap.IntervalSet(start, end)
        _annotate(made["trials"], trials.drop(columns="start"))
    for name in ("rates", "kinematics", "signals"):
        if len(table := getattr(recording, name)):
            table = table if name == "rates" else table.set_index("time").drop(columns="trial")
            table = table.select_dtypes("number").sort_index()
            time = table.index.to_numpy(float, copy=True)
            made[name] = nap.TsdFrame(time, table.to_numpy(float, copy=True), columns=table.columns)
    if "rates" in made:
        rows = pd.Index(recording.units["unit"]).get_indexer(made["rates"].columns)
        _annotate(made["rates"], recording.units.iloc[rows])
    if len(recording.spikes):
        made["spikes"] = _group(nap, recording)
    if len(recording.observed):
        warnings.warn(
            "pynapple gives all units one time support, so those that were not observed "
            "throughout will seem silent: restrict them by recording.observed",
            stacklevel=2,
        )
    return made


def _group(nap: Any, recording: Recording) -> Any:
    spikes, units = recording.spikes, recording.units
    units = units[~units["unit"].isin(recording.rates.columns) | units["unit"].isin(spikes["unit"])]
    numbered = units["unit"].dtype.kind in "iu"
    units = units.set_axis(units["unit"].to_numpy() if numbered else range(len(units))).sort_index()
    times = np.concatenate([spikes["time"], recording.trials["start"], recording.trials["stop"]])
    support = nap.IntervalSet(float(times.min()), max(times.max(), times.min() + 2 * _APART))
    trains = {unit: np.sort(time) for unit, time in spikes.groupby("unit")["time"]}
    members = {
        key: nap.Ts(trains.get(unit, np.empty(0)), time_support=support)
        for key, unit in units["unit"].items()
    }
    group = nap.TsGroup(members, time_support=support)
    _annotate(group, units)
    return group


def _annotate(target: Any, table: pd.DataFrame) -> None:
    table = table.rename(columns=lambda c: f"{c}_" if c in ("rate", "end") else str(c))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about names that cannot be attributes
        target.set_info(**{column: table[column].to_numpy() for column in table})


def from_pynapple(
    spikes: Any = None,
    *,
    trials: Any = None,
    kinematics: Any = None,
    counts: Any = None,
    rates: Any = None,
    signals: Any = None,
    **options: Any,
) -> Recording:
    """Make a recording from pynapple's objects, with the checks that `load` makes of files.

    Parameters
    ----------
    spikes
        A TsGroup of spike times. Its metadata become the units table.
    trials
        An IntervalSet. Its metadata become columns of the trials table.
    kinematics
        A TsdFrame of the hand, with the columns ``x, y``, or ``vx, vy``, or all four.
    counts, rates
        A TsdFrame with a column for each unit, in spikes per bin or in spikes/s.
    signals
        A TsdFrame of other continuous signals, such as EMG.
    **options
        Any options of `load`, such as ``length_unit="cm"``.

    Returns
    -------
    Recording
        ``from_pynapple(**to_pynapple(recording))`` gives the same tables back, with times rounded
        to nanoseconds.
    """
    nap = require("pynapple", "from_pynapple")
    reading = Reading(**options)
    given = {"spikes": spikes, "trials": trials, "kinematics": kinematics, "counts": counts}
    given = {
        k: v for k, v in (given | {"rates": rates, "signals": signals}).items() if v is not None
    }
    if not given:
        raise DataError("from_pynapple needs spikes, counts, rates, kinematics or signals")
    streams = {}
    for kind, item in given.items():
        if not isinstance(item, getattr(nap, expected := _KINDS.get(kind, "TsdFrame"))):
            raise DataError(f"{kind} must be a pynapple {expected}, not {type(item).__name__}")
        if kind not in _KINDS:
            values = pd.DataFrame(np.array(item.values), columns=item.columns)
            streams[kind] = Stream(f"the {kind}", values, np.array(item.t), None, {"time": "s"})
    if signals is not None:
        streams["signals"].values.columns = [str(column) for column in signals.columns]
    if kinematics is not None:
        _name_axes(streams["kinematics"])
    if trials is not None:
        table = pd.DataFrame(trials.metadata).reset_index(drop=True)
        labels = tidy_labels(table.pop("trial")).to_numpy() if "trial" in table else None
        table = table.assign(start=trials.start, stop=table.get("stop", trials.end))
        # Our `stop` undoes the microsecond that pynapple takes, unless the interval was changed.
        table["stop"] = table["stop"].where(
            (table["stop"] - trials.end).abs() < 2 * _APART, trials.end
        )
        streams["trials"] = nwb_tables.trials_stream("the trials", table, reading)
        streams["trials"].trial = labels
    described = (
        [pd.DataFrame(rates.metadata).assign(unit=rates.columns)] if "rates" in given else []
    )
    if spikes is not None:
        units = pd.DataFrame(spikes.metadata).drop(columns="rate").reset_index(drop=True)
        units["unit"] = units.get("unit", list(spikes.keys()))
        trains = [train.t for train in spikes.values()]
        owners = units[["unit"]].take(np.repeat(units.index, [len(train) for train in trains]))
        time = np.concatenate([[], *trains])
        streams["spikes"] = Stream("the spikes", owners.reset_index(drop=True), time)
        streams["spikes"].stated["time"] = "s"
        described.insert(0, units)
    if described:
        units = pd.concat(described).drop_duplicates("unit").reset_index(drop=True)
        streams["units"] = Stream("the metadata", units)
    reading.metadata["source"] = ["pynapple"]
    return assembled(streams, reading)


def _name_axes(stream: Stream) -> None:
    parsed = [names.parse(column) for column in stream.values]
    roles = [name.role for name in parsed]
    axes = [role for role in ("x", "y", "vx", "vy") if roles.count(role) == 1]
    if list(stream.values) in ([0, 1], [0, 1, 2]):
        stream.values.columns = list("xyz")[: len(roles)]
    elif axes in (["x", "y"], ["vx", "vy"], ["x", "y", "vx", "vy"]):
        stream.stated |= {name.role: name.unit for name in parsed if name.role in axes}
        pairs = zip(stream.values, roles, strict=True)
        stream.values.columns = [role if role in axes else column for column, role in pairs]
    elif "position" not in stream.values:
        raise DataError(f"the kinematics need columns x and y, not {listing(stream.values)}")

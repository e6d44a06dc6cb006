"""A `Recording` as Neo's objects, which Elephant and other tools take."""

from typing import Any

import numpy as np
import pandas as pd

from brianreach.analysis import observation
from brianreach.analysis.from_numbers import EVENTS
from brianreach.analysis.movement.reaches import column
from brianreach.analysis.prepared import Names
from brianreach.analysis.readers.exchange.extras import require
from brianreach.analysis.recording import Recording
from brianreach.analysis.spikes.counting import Activity
from brianreach.analysis.storage import plain
from brianreach.errors import DataError

_UNITS = {"rates": "Hz", "x": "m", "y": "m", "vx": "m/s", "vy": "m/s"}


def to_neo(recording: Recording, *, by_trial: bool = False, population: Names = None) -> Any:
    """Convert a recording to a ``neo.Block``, as Elephant takes. This needs the extra ``neo``.

    Parameters
    ----------
    recording
        The recording to convert. Its times stay on its own clock, in seconds.
    by_trial
        Whether each trial is a segment, annotated with its row of the trials table. Otherwise each
        stretch that was recorded without a pause is one, so a continuous recording is just one.
    population
        The population, or populations, to convert. Left out, all units are.

    Returns
    -------
    neo.Block
        A segment has a spike train for each unit, annotated with its row of the units table; the
        signal ``rates``, with a channel for each binned unit; a signal for each column of the
        kinematics and the signals; the epoch ``trials``; and an event for each of ``go`` and the
        like. A train begins and ends where its unit was observed, and its annotation ``observed``
        shows any gaps in between.
    """
    neo, trials = require("neo", "to_neo", extra="neo"), recording.trials
    if by_trial and trials.empty:
        raise DataError("the recording has no trials: find them first with with_reaches")
    activity = Activity(recording := recording.select(population=population))
    binned = activity.units.isin(recording.rates.columns)
    rates = {activity.units[place]: activity.binned(place) for place in np.flatnonzero(binned)}
    series = [("rates", pd.DataFrame(rates, recording.rates.index.sort_values()))]
    for table in (recording.kinematics, recording.signals):
        table = table.drop(columns="trial").set_index("time").sort_index().select_dtypes("number")
        series += [(str(name), table[[name]]) for name in table]
    spans = trials[["start", "stop"]].to_numpy(float) if by_trial else recording.recorded()
    if len(spans) == 1 and not by_trial:  # it takes in any samples from before and after
        times = np.concatenate([spans[0], *(table.index.to_numpy(float) for _, table in series)])
        spans = np.array([[times.min(), times.max() + observation.SLACK]])
    block, units = neo.Block(), plain(recording.units.to_dict("records"))
    for row, (start, stop) in enumerate(spans):
        block.segments.append(segment := neo.Segment(index=row))
        own = trials[(trials["stop"] > start) & (trials["start"] < stop)]
        if by_trial:
            segment.annotations.update(plain((own := trials[row : row + 1]).to_dict("records")[0]))
        _add_trials(neo, segment, own)
        for place in np.flatnonzero(~binned):
            seen = observation.shared(activity.spans_of(place), spans[row : row + 1])
            first, last = (seen.min(), seen.max()) if len(seen) else (start, start)
            train = activity.trains[place]
            train = train[train.searchsorted(first) : train.searchsorted(last, "right")]
            train = train[train < stop] if by_trial else train.copy()  # or two trials may share one
            made = neo.SpikeTrain(train, last, "s", t_start=first, name=str(activity.units[place]))
            made.annotations.update(units[place] | {"observed": seen})
            segment.spiketrains.append(made)
        for name, table in series:
            if not (part := table.iloc[slice(*table.index.searchsorted([start, stop]))]).empty:
                _add_signal(neo, segment, name, part)
    return block


def _add_trials(neo: Any, segment: Any, trials: pd.DataFrame) -> None:
    labels, (starts, stops) = (
        trials["trial"].to_numpy(str),
        trials[["start", "stop"]].T.to_numpy(float),
    )
    if len(trials):
        numeric = trials.select_dtypes(["number", "bool"])
        columns = {
            str(c): column(trials, c) if c in numeric else np.array([*map(str, trials[c])])
            for c in trials
        }
        epoch = neo.Epoch(starts, stops - starts, labels, "s", "trials", array_annotations=columns)
        segment.epochs.append(epoch)
    for event in EVENTS[2:]:
        if (known := np.isfinite(times := column(trials, event))).any():
            segment.events.append(neo.Event(times[known], labels[known], "s", event))


def _add_signal(neo: Any, segment: Any, name: str, table: pd.DataFrame) -> None:
    from quantities import s

    time, values = table.index.to_numpy(float), table.to_numpy(float, copy=True)
    about: dict[str, Any] = {"name": name, "units": _UNITS.get(name, "dimensionless")}
    about["array_annotations"] = {"channel": table.columns.to_numpy(str)}
    if len(steps := np.diff(time)) and np.ptp(steps) < observation.SLACK:
        about |= {"t_start": time[0] * s, "sampling_period": steps.mean() * s}
        segment.analogsignals.append(neo.AnalogSignal(values, **about))
    else:
        signal = neo.IrregularlySampledSignal(time * s, values, **about)
        segment.irregularlysampledsignals.append(signal)

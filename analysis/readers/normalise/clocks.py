"""Putting every stream on one clock."""

import numpy as np
import pandas as pd

from brianreach.analysis.differences import typical_step
from brianreach.analysis.readers import names
from brianreach.analysis.readers.context import Reading, Stream, listing
from brianreach.analysis.readers.normalise import units
from brianreach.errors import DataError

_BEFORE_EVENTS, _AFTER_EVENTS = 0.5, 1.0
#: The spikes that would fit before a trial's first and after its last.
_MISSED_BY_CHANCE = 8


def settle_trials(streams: dict[str, Stream], reading: Reading) -> None:
    """Give each trial a start and stop, and join trials whose times each begin anew."""
    timed = {kind: stream for kind, stream in streams.items() if stream.time is not None}
    labels = streams["trials"].trial if "trials" in streams else None
    for stream in timed.values():
        indices = stream.trial if stream.counted_trials else None
        if indices is not None and labels is not None and indices.max(initial=0) + 1 == len(labels):
            stream.trial = labels[indices]
    spans = {kind: _spans(kind, s) for kind, s in timed.items() if s.trial is not None}
    restarting = [kind for kind, span in spans.items() if _overlapping(span)]
    covered = None
    if spans:
        covered = pd.concat(spans[kind] for kind in restarting or spans).groupby(level=0)
        covered = covered.agg({"start": "min", "stop": "max"})
    if restarting == ["spikes"]:
        covered = _equally_long(covered, timed["spikes"])
    if "trials" not in streams:
        if covered is None:
            return
        source = timed[next(iter(spans))].source
        streams["trials"] = Stream(source, pd.DataFrame(index=range(len(covered))))
        streams["trials"].trial = covered.index.to_numpy()
    trials = streams["trials"]
    if trials.trial is None:
        trials.trial = np.arange(len(trials.values))
        if covered is not None and len(covered) == len(trials.values):
            trials.trial = covered.index.to_numpy()
    if (twice := pd.Index(trials.trial).duplicated()).any():
        raise DataError(f"{trials.source} has trial {trials.trial[twice][0]} twice: keep one")
    given = trials.values[[event for event in names.EVENTS if event in trials.values]]
    session = "start" in given and not _overlapping(
        pd.DataFrame({"start": given["start"], "stop": given.max(axis=1) + 1e-9})
    )
    _complete(trials, covered, reading)
    if restarting:
        _join(streams, restarting, covered, session, reading)
    elif _overlapping(trials.values):
        raise DataError(
            f"{trials.source}: the trials overlap, as if each had its own clock: put them on the "
            "session's clock, or give every other table a column 'trial'"
        )


def _spans(kind: str, stream: Stream) -> pd.DataFrame:
    spans = pd.Series(stream.time).groupby(stream.trial).agg(start="min", stop="max")
    spans = spans.drop(index=-1, errors="ignore")
    step = 1e-6 if kind == "spikes" else np.nan_to_num(typical_step(np.asarray(stream.time)))
    before = step / 2 if kind in ("counts", "rates") else 0
    return spans.assign(start=spans["start"] - before, stop=spans["stop"] + step - before)


def _equally_long(spans: pd.DataFrame, spikes: Stream) -> pd.DataFrame:
    """The same span for every trial, unless their first and last spikes show that they differ."""
    start, stop = spans["start"].min(), spans["stop"].max()
    filled = (spans["stop"] - spans["start"]).quantile(0.25) / (stop - start)
    if (1 - filled) * len(spikes.values) / len(spans) > _MISSED_BY_CHANCE:
        return spans
    counted = spikes.counted_trials and spans.index[0] == 0  # then some may have had no spike
    return pd.DataFrame(
        {"start": start, "stop": stop}, range(spans.index[-1] + 1) if counted else spans.index
    )


def _overlapping(spans: pd.DataFrame) -> bool:
    """Whether most trials begin before the middle of the one before."""
    ordered = spans[["start", "stop"]].dropna().sort_values("start").to_numpy()
    return len(ordered) > 1 and (ordered[1:, 0] < ordered[:-1].mean(axis=1)).mean() > 0.5


def _complete(trials: Stream, covered: pd.DataFrame | None, reading: Reading) -> None:
    table = trials.values
    if "start" in table and "stop" in table:
        return
    events = table[[event for event in names.EVENTS if event in table]]
    if covered is not None and "start" not in table:
        known = covered.reindex(trials.trial)
        table["start"] = known["start"].to_numpy()
        table["stop"] = table.get("stop", known["stop"].to_numpy())
        return
    if events.shape[1] == 0:
        raise DataError(
            f"{trials.source} does not say when its trials were: add start and stop, or name "
            "them with --map start=NAME --map stop=NAME"
        )
    if "start" not in table:
        table["start"] = events.min(axis=1) - _BEFORE_EVENTS
        reading.settle("trials' starts", f"{_BEFORE_EVENTS} s before the first event", "assumed")
        reading.note(f"Each trial was taken to start {_BEFORE_EVENTS} s before its first event.")
    if "stop" not in table:
        following = table["start"].sort_values().shift(-1).reindex(table.index)
        last = np.fmax(table["start"] + (following - table["start"]).median(), events.max(axis=1))
        unordered = ~(following > events.max(axis=1))
        table["stop"] = following.mask(unordered, np.fmax(last, events.max(axis=1) + _AFTER_EVENTS))
        reading.note("Each trial was taken to stop when the next starts.")
        reading.settle("trials' stops", "when the next starts", "assumed")


def _join(
    streams: dict[str, Stream],
    restarting: list[str],
    covered: pd.DataFrame,
    session: bool,
    reading: Reading,
) -> None:
    trials, first = streams["trials"], streams[restarting[0]]
    table = trials.values
    if session:
        if covered["start"].median() < -0.1:
            raise DataError(
                f"{first.source} counts time from some event inside each trial, but "
                f"{trials.source} counts through the session: put both on one clock"
            )
        shifts = pd.Series(table["start"].to_numpy(), trials.trial)
        reading.warn(f"Times in {first.source} were taken to count from each trial's start.")
    else:
        for kind, stream in streams.items():
            if stream.time is not None and kind not in restarting:
                raise DataError(
                    f"times in {first.source} begin anew in each trial, but those in "
                    f"{stream.source} do not: give both a column 'trial' and the same clock"
                )
        earliest = np.floor(min(covered["start"].min(), table["start"].min()))
        period = np.ceil(max(covered["stop"].max(), table["stop"].max()) - earliest) + 1
        shifts = pd.Series(np.arange(len(table)) * period - earliest, trials.trial)
        for column in units.moment_columns(trials):
            table[column] += shifts.to_numpy()
        reading.note(f"Times begin anew in each trial, so trials were laid {period:g} s apart.")
    for stream in (streams[kind] for kind in restarting):
        shift = shifts.reindex(stream.trial).to_numpy()
        if np.isnan(shift).any():
            unknown = listing(pd.unique(np.asarray(stream.trial)[np.isnan(shift)]), 5)
            raise DataError(
                f"{stream.source} has trials that {trials.source} lacks ({unknown}): number "
                "them alike in both"
            )
        stream.time = stream.time + shift

"""Tables of spike times and of units, and which of their columns tell one unit from another."""

import re

import numpy as np
import pandas as pd

from brianreach.analysis.readers import names
from brianreach.analysis.readers.context import Stream, Streams, listing
from brianreach.analysis.readers.normalise.labels import add_sort_codes, tidy_labels
from brianreach.analysis.readers.normalise.padding import without_padding
from brianreach.analysis.readers.options import Choice, flag
from brianreach.analysis.readers.tabular.roles import Columns
from brianreach.analysis.readers.tabular.trial_columns import (
    TRIAL_ROLES,
    timed_stream,
    trial_labels,
    trials_within,
)
from brianreach.errors import DataError

_EVENT = re.compile(
    r"(?i)(event|evt|ev|ttl|dio|trig(ger)?|marker|kbd|keyboard|strobed?|allfile)\W?\d*(_.*)?"
)
_SORT = re.compile(r"sort(ed)?_?(code|id|no|number|unit)?")
_MOST_GROUPS = 12


def unit_labels(columns: Columns) -> tuple[pd.Series, Stream]:
    """Each row's unit, and a table of the units with the columns that have one value for each.

    Units that are numbered within a channel, probe or area get both labels, as in ``12-1``.
    """
    table, channel = columns.table, columns.labelling("channel")[:1]
    if channel and not columns.has("unit"):
        sorts = [c for c in columns.left if _SORT.fullmatch(columns.names[c].words)]
        columns.use(own := sorts[0] if sorts else channel.pop(), "unit")
    else:
        own = columns.need("unit")
    units = codes = table.categories(own)
    sorted_by_channel = False
    for column in (*channel, *columns.labelling("probe"), *columns.candidates("population")[:1]):
        pairs = pd.DataFrame({"group": table.categories(column), "unit": units})
        distinct = pairs.drop_duplicates().dropna()
        if column in columns.mapped.get("probe", ()):
            columns.reading.applied.add("map probe")
        if distinct["unit"].duplicated().any():
            joined = distinct["group"].astype(str) + "-" + distinct["unit"].astype(str)
            labelled = distinct.assign(label=joined.astype("category"))
            units = pairs.merge(labelled, how="left")["label"]
            sorted_by_channel |= column in channel
            columns.reading.note(
                f"{columns.name} numbers units within each {columns.left[column]}, so they were "
                f"labelled by both, as in {joined.iloc[0]}."
            )
    keys, count = units.cat.codes.to_numpy(), len(units.cat.categories)
    rows = np.zeros(count + 1, int)
    rows[keys] = np.arange(len(keys))
    rows = rows[:-1]
    listed = Stream(columns.name, pd.DataFrame({"unit": tidy_labels(units.cat.categories)}))
    if (population := columns.take("population")) is not None:
        listed.values["population"] = tidy_labels(table.categories(population).iloc[rows])
    of_trials = {column for role in TRIAL_ROLES for column in columns.candidates(role)}
    columns.take_rest(listed, [c for c in columns.steady(keys, count) if c not in of_trials], rows)
    if sorted_by_channel and "sort_code" not in listed.values:
        add_sort_codes(listed.values, tidy_labels(codes.iloc[rows]), columns.reading)
    return units, listed


def units_table(columns: Columns) -> Streams:
    """A row for each unit."""
    units, listed = unit_labels(columns)
    if (twice := units.dropna().duplicated()).any():
        raise DataError(
            f"{columns.name} lists unit {units.dropna()[twice].iloc[0]} twice: keep one"
        )
    named = units.notna().to_numpy()
    listed.keep(units.cat.codes.to_numpy()[named])
    columns.take_rest(listed, rows=np.flatnonzero(named))
    return {"units": listed}


def spike_rows(columns: Columns) -> Streams:
    """A row for each spike."""
    time, trial = columns.need("spike_time", "time", "spikes"), trial_labels(columns)
    units, listed = unit_labels(columns)
    stream = timed_stream(columns, pd.DataFrame({"unit": units}, copy=False), time, trial)
    streams = {"spikes": stream, "implied units": listed, **trials_within(columns, trial)}
    _check_leftovers(columns, stream)
    if (nameless := units.isna().to_numpy()).any():
        if nameless.all():
            raise DataError(f"{columns.name} names no spike's unit: see --map unit=NAME")
        columns.reading.warn(f"Rows of {columns.name} left out for no unit: {nameless.sum():,}.")
        stream.keep(np.flatnonzero(~nameless))
    return streams


def _check_leftovers(columns: Columns, stream: Stream) -> None:
    """Warn of a column that parts each unit's spikes into a few trains over the same time."""
    for column, heading in columns.left.items():
        if not columns.table.has_few_values(column, _MOST_GROUPS):
            continue
        groups = columns.table.categories(column)
        spans = pd.Series(stream.time).groupby(groups, observed=True).agg(["min", "max"])
        if len(spans) < 2 or spans["min"].max() >= spans["max"].min():
            continue
        changes = groups.cat.codes.to_numpy()[np.argsort(np.asarray(stream.time), kind="stable")]
        if np.mean(changes[1:] != changes[:-1]) > 0.05:  # or it follows the trials
            fix = flag("map", f"probe={heading}")
            columns.reading.warn(
                f"{heading} in {columns.name} is {listing(spans.index)} among the spikes of one "
                f"unit, which were pooled: give {fix} if these are different units, or "
                f"{flag('map', f'session={heading}')} if they are different sessions.",
                fix,
            )


def spike_columns(columns: Columns, chosen: list[int] | None = None) -> Streams:
    """A column of spike times for each unit; nothing, if these are no such columns."""
    if chosen is None:
        chosen = [
            column
            for column, heading in columns.left.items()
            if not _EVENT.fullmatch(heading) and columns.names[column].role not in names.EVENTS
        ]
    trains = [columns.table.numbers(column) for column in chosen]
    rising = without_padding(trains)
    sizes = [len(train) for train in rising or [own[~np.isnan(own)] for own in trains]]
    if len(sizes) == 2 and sizes[0] == sizes[1]:  # these are a unit and a time
        columns.need("spike_time")
    if not rising:
        return {}
    headings = [columns.use(column, "spike_time") for column in chosen]
    columns.guessed["spike_time"] = "each column rises"
    columns.reading.note(f"{columns.name} was read as a column of spike times for each unit.")
    worded = [heading for heading in headings if not re.search(r"\d", heading)]
    if 0 < len(worded) < len(headings) / 4:
        fix = flag("keep-units", Choice("unit", tuple(worded), True))
        if not any(choice.column == "unit" for choice in columns.reading.keep_units):
            columns.reading.warn(
                f"{listing(worded)} in {columns.name} are named unlike its other units, and may "
                f"be events: {fix} leaves them out.",
                fix,
            )
    units = tidy_labels(headings).repeat([len(train) for train in rising])
    values = pd.DataFrame({"unit": units.reset_index(drop=True)})
    return {"spikes": Stream(columns.name, values, np.concatenate(rising))}

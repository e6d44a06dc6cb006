"""Tables with a row for each bin, sample or trial, and which of their columns are units."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from brianreach.analysis.checks import no_neurons
from brianreach.analysis.readers import names
from brianreach.analysis.readers.context import AmbiguityError, Stream, Streams, check_size, listing
from brianreach.analysis.readers.normalise.labels import tidy_labels
from brianreach.analysis.readers.options import flag
from brianreach.analysis.readers.tabular import trial_columns, unit_columns
from brianreach.analysis.readers.tabular.roles import Columns
from brianreach.analysis.readers.tabular.spike_lists import unit_labels
from brianreach.analysis.readers.tabular.trial_columns import EDGES, TRIAL_ROLES
from brianreach.errors import DataError

ACTIVITY = ("counts", "rates", "signals")
LIKE_A_UNIT = re.compile(r"((unit|neuron|cell|cluster|chan|ch|sig|spk|elec|n|u)[a-z]*_?)?\d.*")
_LIKE_A_MUSCLE = re.compile(r"(.*_)?emg.*")
_LIKE_BEHAVIOUR = re.compile(
    r"(.*_)?(v?z|speed|a[xyz]|acc.*|f[xyz]|force.*|rt|mt|time|duration|distance|success|correct"
    r"|outcome|reward.*|cond|condition|block|session|rep|repeat|repetition|load|amplitude|radius"
    r"|delay|latency|epoch|phase|task|run|set|type|stim.*|laser|catch|perturb.*|rotation|gain|hold)"
    r"|(.*_)?(trial|target|block|cue|hand|cursor)(_.*)?"
)
_MEASURED = ("ms", "cm", "mm", "deg", "rad", "cm/s", "mm/s", "m/s")


def long_table(columns: Columns) -> Streams:
    """A row for each unit in each bin or trial."""
    counted = columns.has("counts", "spikes") and "rates" not in columns.mapped
    counted |= "counts" in columns.reading.mapping
    kind = "counts" if counted else "rates"
    values = columns.table.numbers(columns.need(kind, "spikes", "rates"))
    time, trial = columns.take("time", *EDGES), trial_columns.trial_labels(columns)
    if time is None and trial is None:
        columns.need("time")
    stream = trial_columns.timed_stream(columns, pd.DataFrame(), time, trial)
    _take_width(columns, stream)
    stream.row_a_trial = time is None
    keys = pd.DataFrame({"trial": trial, "time": stream.time}).dropna(axis=1, how="all")
    rows = keys.groupby(list(keys)).ngroup().fillna(-1).to_numpy(int)
    labels, listed = unit_labels(columns)
    indices, units = pd.factorize(tidy_labels(labels), sort=True)
    check_size((rows.max() + 1, len(units)), f"the table of bins by units from {columns.name}")
    if (
        min(rows.min(), indices.min()) < 0
        or pd.Series(rows * len(units) + indices).duplicated().any()
    ):
        raise DataError(
            f"{columns.name} must have one row for each unit and {' and '.join(keys)}, but some "
            "are repeated or lack a label"
        )
    wide = np.full((rows.max() + 1, len(units)), np.nan)
    wide[rows, indices] = values
    if kind == "counts" and len(values) < wide.size and not (values == 0).any():
        wide = np.where(np.isnan(wide), 0, wide)
        columns.reading.note(f"{columns.name} lists no zeros, so absent rows were taken as 0.")
    first = np.unique(rows, return_index=True)[1]
    stream.values = pd.DataFrame(wide, columns=units)
    stream.time, stream.trial = (None if v is None else v[first] for v in (stream.time, trial))
    return {kind: stream, "implied units": listed, **trial_columns.trials_within(columns, trial)}


def wide_table(columns: Columns) -> Streams:
    """A row for each sample, bin or trial, and a column for each coordinate, unit or signal."""
    sampled = columns.kind == "kinematics"
    time = columns.need("time") if sampled else columns.take("time", *EDGES)
    trial = trial_columns.trial_labels(columns)
    clock = trial_columns.timed_stream(columns, pd.DataFrame(), time, trial)
    _take_width(columns, clock)
    by_trial = time is None and (trial is None or pd.Index(trial).is_unique)
    streams = {}
    if by_trial and columns.has(*TRIAL_ROLES):
        streams["implied trials"] = trial_columns.known_columns(columns)
        streams["implied trials"].trial = trial

    def add(kind: str, values: pd.DataFrame, stated: dict[str, str | None]) -> None:
        streams[kind] = Stream(columns.name, values, clock.time, trial, clock.stated | stated)
        streams[kind].width, streams[kind].row_a_trial = clock.width, by_trial

    if not streams and (axes := _hand_columns(columns)):
        values = pd.DataFrame({axis: columns.table.numbers(c) for axis, c in axes.items()})
        add("kinematics", values, {axis: columns.names[c].unit for axis, c in axes.items()})
    for kind, chosen in _activity_columns(columns).items():
        found = {c: v for c in chosen if (v := columns.table.numbers_if_any(c)) is not None}
        if kind != "signals" and kind not in columns.mapped:
            aims = (
                streams["implied trials"].values.get("direction_deg")
                if by_trial and "implied trials" in streams
                else None
            )
            found = unit_columns.true_units(columns, found, aims if by_trial else trial, by_trial)
        if found:
            stated = {columns.left[c]: _written_unit(columns.left[c]) for c in found}
            kind = kind or _kind_by_values(columns, found, by_trial)
            add(kind, _activity(columns, found, kind), stated if kind == "signals" else {})
    if not by_trial:
        streams |= trial_columns.trials_within(columns, trial)
    elif "implied trials" in streams:
        trial_columns.add_conditions(columns, streams["implied trials"])
    if not streams:
        raise DataError(
            f"{columns.name} has no column that is clearly activity, the hand or a trial among "
            f"{listing(columns.table.headings.values())}: name them, as in --map counts=A,B or "
            "--map position=X,Y"
        )
    return streams


def _written_unit(heading: str) -> str | None:
    return names.parse(heading).unit if re.search(r"[)\]]$", heading) else None


def _take_width(columns: Columns, stream: Stream) -> None:
    """The width of the bins, from a column that repeats it."""
    for column in columns.candidates("bin_width") if stream.time is None else ():
        widths = columns.table.numbers_if_any(column)
        if widths is not None and widths[0] > 0 and (widths == widths[0]).all():
            columns.use(column, "width of a bin")
            stream.width, stream.stated["width"] = float(widths[0]), columns.names[column].unit
            return


def _hand_columns(columns: Columns) -> dict[str, int]:
    pairs: list[tuple[str, ...]] = [
        (f"{prefix}x", f"{prefix}y", *[f"{prefix}z"] * _has_depth(columns, f"{prefix}z"))
        for prefix in ("", "v")
        if columns.has(f"{prefix}x") and columns.has(f"{prefix}y")
    ]
    if columns.kind == "kinematics" and not pairs:
        joint = tuple(role for role in ("position", "velocity") if columns.has(role))
        pairs = [joint if "position" in joint else ("x", "y")]
    return {axis: columns.need(axis) for pair in pairs for axis in pair}


def _has_depth(columns: Columns, role: str) -> bool:
    """Whether one column is the third coordinate. A pair that was mapped has none."""
    paired = role.replace("z", "x") in columns.mapped and role not in columns.mapped
    return not paired and len(columns.candidates(role)) == 1


def _activity_columns(columns: Columns) -> dict[str, list[int]]:
    """The columns of each kind of activity; under "" if only their values can tell which."""
    if chosen := {kind: columns.mapped[kind] for kind in ACTIVITY if kind in columns.mapped}:
        return {kind: [c for c in found if c in columns.left] for kind, found in chosen.items()}
    words = {column: columns.names[column].words for column in columns.left}
    mapped = {column for found in columns.mapped.values() for column in found}
    if "trial" in columns.roles:
        mapped |= {column for role in TRIAL_ROLES for column in columns.candidates(role)}
    plain = [c for c in words if c not in mapped and not names.label_kind(columns.left[c])]
    if columns.kind == "signals":
        return {"signals": [c for c in words if c not in mapped]}
    muscles = [column for column in words if _LIKE_A_MUSCLE.fullmatch(words[column])]
    units = [c for c in plain if c not in muscles and columns.names[c].role is None]
    units = [column for column in units if not _LIKE_BEHAVIOUR.fullmatch(words[column])]
    units = [
        column
        for column in units
        if columns.names[column].unit not in _MEASURED or LIKE_A_UNIT.fullmatch(words[column])
    ]
    numbered = [column for column in units if re.search(r"\d", words[column])]
    if columns.kind == "kinematics":
        units = [column for column in units if LIKE_A_UNIT.fullmatch(words[column])]
    elif len(numbered) > 0.75 * len(units):
        unit_columns.check_left_out(columns, [c for c in units if c not in numbered], numbered)
        units = numbered
    return {"signals": muscles, columns.kind if columns.kind in ACTIVITY else "": units}


def _activity(columns: Columns, found: dict[int, np.ndarray], kind: str) -> pd.DataFrame:
    headings = [columns.use(column, kind) for column in found]
    columns.reading.checked[no_neurons.SUBJECT] = ""
    if kind not in columns.mapped:
        columns.guessed.setdefault(kind, "they have no other role")
    if twice := [heading for heading, count in Counter(headings).items() if count > 1]:
        raise DataError(f"{columns.name} has two columns called {twice[0]!r}: rename one")
    if headings == [f"column{number + 1}" for number in range(len(headings))]:
        columns.reading.note(f"{columns.name} has no header: its columns are numbered from 0.")
        headings = [str(number) for number in range(len(headings))]
    labels = headings if kind == "signals" else pd.Index(tidy_labels(headings))
    return pd.DataFrame(np.array(list(found.values())).T, columns=labels, copy=False)


def _kind_by_values(columns: Columns, found: dict[int, np.ndarray], by_trial: bool) -> str:
    known = (values[np.isfinite(values)] for values in found.values())
    whole = [bool((values >= 0).all() and (values % 1 == 0).all()) for values in known]
    in_hertz = any(name.unit == "hz" for name in columns.names.values())
    counted, headings = all(whole) and not in_hertz, listing(map(columns.left.get, found), 5)
    as_rates = flag("map", f"rates={columns.name}")
    if not (counted or in_hertz or by_trial):
        raise AmbiguityError(
            f"{columns.name}: {headings} are not counts of spikes, and could be rates or other "
            f"signals: give {as_rates} or {flag('map', f'signals={columns.name}')}, or name the "
            "columns with --map",
            as_rates,
        )
    kind, other = ("counts", "rates") if counted else ("rates", "counts")
    columns.guessed[kind] = "whole numbers" if counted else "not all are whole numbers"
    columns.reading.note(
        f"{headings} in {columns.name} were taken as units' {kind} "
        f"({flag('map', f'{other}={columns.name}')} changes this)."
    )
    return kind

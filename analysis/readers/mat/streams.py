"""What named arrays in no known format hold: in either orientation, whole or by trial."""

import numpy as np
import pandas as pd

from brianreach.analysis.readers import areas, names
from brianreach.analysis.readers.context import Stream, Streams
from brianreach.analysis.readers.mat import per_trial, spike_trains
from brianreach.analysis.readers.mat.axes import Evidence
from brianreach.analysis.readers.mat.by_area import by_area
from brianreach.analysis.readers.mat.roles import Variables, is_matrix, is_numeric, leaf, unit_of
from brianreach.analysis.readers.mat.time_axis import binned_stream, sampled_stream
from brianreach.analysis.readers.normalise import plane
from brianreach.errors import DataError


def find_streams(
    found: Variables, known_trials: Stream | None = None, activity: Streams | None = None
) -> Streams:
    """Everything that can be recognised among the variables.

    Another file may have given the trials, and a format's module the activity.
    """
    streams = {}
    if trials := per_trial.trials_table(found):
        streams["implied trials"] = trials
    evidence = _of_trials(known_trials or trials)
    if hand := kinematics(found, evidence.trials):
        streams["kinematics"] = hand
        if hand.trial is not None:
            evidence.trials = evidence.trials or len(set(hand.trial))
    muscles = found.mapped("signals") or found.named("signals")
    if muscles := [name for name in muscles if is_numeric(found.arrays[name])]:
        streams["signals"] = signals(found, muscles, evidence.trials)
    if activity is None and (parts := by_area(found)):
        own = {area: _activity(part, evidence, hand) for area, part in parts.items()}
        for area, part in parts.items():
            mine = part.only([name for name in part.arrays if area in name])
            per_trial.add_the_rest(mine, None, own[area].get("implied units"))
        activity = areas.joined(own, found.reading)
    streams |= activity or _activity(found, evidence, hand)
    if not streams:
        raise DataError(
            f"{found.source} has no variable that is clearly neural activity; it holds "
            f"{found.describe() or 'nothing that can be read'}: name one with --map counts=NAME, "
            "rates=NAME or spike_time=NAME"
        )
    if not trials and (count := evidence.trials or _counted_trials(streams)):
        trials = Stream(f"the trials in {found.source}", pd.DataFrame(index=range(count)))
    per_trial.add_the_rest(found, trials, streams.get("implied units"))
    return streams | ({"implied trials": trials} if trials and trials.values.shape[1] else {})


def _of_trials(trials: Stream | None) -> Evidence:
    if trials is None:
        return Evidence()
    events = (trials.values[event].dropna() for event in names.EVENTS if event in trials.values)
    on_one_clock = any((np.diff(np.sort(own)) > 0).all() and _far_apart(own) for own in events)
    return Evidence(len(trials.values), on_one_clock=on_one_clock)


def _far_apart(times: pd.Series) -> bool:
    """Whether times run through a session: in order, or else far later than they are apart."""
    return times.is_monotonic_increasing or times.max() > 10 * abs(times.min())


def _counted_trials(streams: Streams) -> int | None:
    counts = (
        own.trial.max(initial=0) + 1
        for own in streams.values()
        if own.counted_trials and own.trial is not None
    )
    return max(counts, default=None)


def kinematics(found: Variables, trials: int | None) -> Stream | None:
    """The hand's position and velocity, in two or three coordinates."""
    whole = None
    for role, prefix in (("position", ""), ("velocity", "v")):
        axes = [prefix + axis for axis in "xyz"]
        chosen = found.mapped(role)
        if not chosen and (name := found.one(role, fits=is_matrix)):
            chosen = [name]
        if not chosen and found.named(axes[0]) and found.named(axes[1]):
            present = axes[: 2 + (len(found.named(axes[2])) == 1)]
            chosen = [name for axis in present if (name := found.one(axis, fits=is_numeric))]
        if not chosen:
            continue
        stream = sampled_stream(found, chosen, trials, like=whole)
        axes = plane.name_coordinates(stream, role, found.reading)
        stream.stated |= dict(zip(axes, map(unit_of, chosen * len(axes)), strict=False))
        if whole is None:
            whole = stream
        elif len(stream.values) == len(whole.values):
            whole.values[axes] = stream.values
            whole.stated = stream.stated | whole.stated
        else:
            found.reading.note(f"{stream.source} was left out: it is not as long as the position.")
    return whole


def signals(found: Variables, chosen: list[str], trials: int | None) -> Stream:
    """Continuous signals, with their names if a variable lists them."""
    found.take("signals", chosen)
    stream = sampled_stream(found, chosen, trials)
    width, stem = stream.values.shape[1], leaf(chosen[0].removesuffix(".data"))
    labels = [f"{stem}{number + 1}" for number in range(width)]
    if width == len(chosen):
        labels = [leaf(name) for name in chosen]
    for name, array in found.arrays.items():
        array = array.flat[0] if array.dtype == object else array  # each trial may repeat them
        about = any(word in name.lower() for word in ("emg", "muscle", "signal"))
        if about and array.dtype.kind == "U" and len(set(array.flat)) == array.size == width:
            labels = array.ravel().tolist()
            found.used.add(name)
    stream.values.columns = labels
    return stream


def _activity(found: Variables, evidence: Evidence, hand: Stream | None) -> Streams:
    evidence.units = per_trial.unit_lengths(found, evidence.trials)
    asked = [role for role in ("spike_time", "counts", "rates") if found.asked(role)]
    if not asked or "spike_time" in asked:
        name = found.one("spike_time", fits=is_numeric)
        if name := name or found.one("spike_time", "spikes", fits=spike_trains.is_spike_list):
            return spike_trains.spike_stream(found, name, evidence)
    for kind, also in (("counts", ["spikes"]), ("rates", [])):
        fits = is_numeric if kind in asked else _is_binned
        if (not asked or kind in asked) and (name := found.one(kind, *also, fits=fits)):
            return _binned(found, kind, name, evidence, hand)
    for role, fits in (("spike_time", spike_trains.could_be_trains), ("counts", _could_be_counts)):
        if name := found.one(role, None, "unit", fits=fits):
            found.reading.note(f"{name} was taken as --map {role}={name}, going by its values.")
            if role == "counts":
                return _binned(found, role, name, evidence, hand)
            return spike_trains.spike_stream(found, name, evidence)
    return {}


def _is_binned(array: np.ndarray) -> bool:
    """A matrix, cells of matrices, or cells of vectors."""
    if array.dtype != object:
        return is_matrix(array)
    plain = all(cell.dtype != object and is_numeric(cell) for cell in array.flat)
    return plain and max(cell.size for cell in array.flat) > 1


def _could_be_counts(array: np.ndarray) -> bool:
    cells = list(array.flat) if array.dtype == object else [array]
    return is_matrix(array) and all(
        cell.size and cell.min() >= 0 and (cell.astype(int) == cell).all() for cell in cells
    )


def _binned(
    found: Variables, kind: str, name: str, evidence: Evidence, hand: Stream | None
) -> Streams:
    stream = binned_stream(found, name, evidence, hand)
    listed = per_trial.units_table(found, stream.values.shape[1])
    stream.values.columns = pd.Index(listed.values["unit"]).rename(None)
    return {kind: stream, "implied units": listed}

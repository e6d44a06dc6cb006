"""Arrays that run over time: which axis is time, and which variable holds the times."""

from dataclasses import replace

import numpy as np
import pandas as pd

from brianreach.analysis.differences import typical_step
from brianreach.analysis.readers.context import AmbiguityError, Stream
from brianreach.analysis.readers.mat import axes
from brianreach.analysis.readers.mat.roles import Variables, home, is_numeric, unit_of
from brianreach.analysis.readers.normalise.labels import tidy_labels
from brianreach.analysis.readers.options import PER_SECOND, flag
from brianreach.errors import DataError


def binned_stream(
    found: Variables, name: str, evidence: axes.Evidence, hand: Stream | None
) -> Stream:
    """Binned activity, a row for each bin or trial, with times if there are any."""
    clocks = _clocks(found, [name], "time", "bin_start")
    lengths = {_joined(found.arrays[clock]).size: clock for clock in clocks}
    if len(lengths) == 1 and not lengths.keys() & set(found.arrays[name].shape):
        lengths[min(lengths) - 1] = clocks[0]  # the bins' edges
    if hand is not None:
        lengths.setdefault(len(hand.values), "the hand's path")
    stated = _stated_step(found, name, "bin_width")
    step = stated and stated[1] / PER_SECOND.get(unit_of(stated[0]) or "s", 1)
    step = found.reading.bin_width or step or found.bin_width
    blocks, order = axes.arranged(found, name, replace(evidence, bins=lengths, step=step))
    stream = _stream(found, [name], [blocks], evidence.trials)
    stream.row_a_trial = len(blocks) == 1 and len(stream.values) == evidence.trials
    if "bins" in order and not stream.row_a_trial:
        _add_times(stream, found, name, clocks, [len(block) for block in blocks], binned=True)
    if stream.time is None and stated:
        found.used.add(stated[0])
        stream.width, stream.stated["width"] = stated[1], unit_of(stated[0])
    elif stream.time is None and found.bin_width and not found.reading.bin_width:
        stream.width, stream.stated["width"] = found.bin_width, "s"
    return stream


def sampled_stream(
    found: Variables, chosen: list[str], trials: int | None, like: Stream | None = None
) -> Stream:
    """The `chosen` variables side by side, a row for each sample, with times if there are any."""
    clocks = _clocks(found, chosen, "time")
    lengths = {_joined(found.arrays[name]).size for name in clocks}
    lengths |= {len(like.values)} if like is not None else set()
    parts = [_by_trial(found, name, lengths, trials, len(chosen) > 1) for name in chosen]
    stream = _stream(found, chosen, parts, trials)
    _add_times(stream, found, chosen[0], clocks, [len(block) for block in parts[0]], binned=False)
    return stream


def _clocks(found: Variables, chosen: list[str], *roles: str) -> list[str]:
    clocks = [name for name in [*found.asked("time"), *found.named(*roles)] if name not in chosen]
    return [name for name in clocks if is_numeric(found.arrays[name])]


def _stream(
    found: Variables, chosen: list[str], parts: list[list[np.ndarray]], trials: int | None
) -> Stream:
    found.used.update(chosen)
    sizes = [len(block) for block in parts[0]]
    if any([len(block) for block in part] != sizes for part in parts):
        raise DataError(f"{found.describe(chosen)} in {found.source} must be equally long")
    values = np.hstack([np.concatenate(part) for part in parts])
    stream = Stream(f"{' and '.join(chosen)} in {found.source}", pd.DataFrame(values, copy=False))
    if len(sizes) > 1:
        stream.trial, stream.counted_trials = np.repeat(np.arange(len(sizes)), sizes), True
    else:
        for name in found.asked("trial") or found.named("trial"):
            if found.arrays[name].shape == (len(values),) and len(values) != trials:
                stream.trial = tidy_labels(found.arrays[name]).to_numpy()
                found.used.update(found.mapped("trial") or [name])
    return stream


def _joined(array: np.ndarray) -> np.ndarray:
    if array.dtype != object:
        return array.ravel().astype(float)
    return np.concatenate([_joined(cell) for cell in array.ravel(order="F")])


def _by_trial(
    found: Variables, name: str, lengths: set[int], trials: int | None, single: bool
) -> list[np.ndarray]:
    """Blocks of samples by channels: one, or one for each trial. `single` says one channel."""
    array, described = found.arrays[name], f"{found.describe([name])} in {found.source}"
    blocks = list(array.ravel(order="F")) if array.dtype == object else [array]
    if array.dtype != object and (
        array.ndim == 3 or (single and array.ndim == 2 and trials in array.shape)
    ):
        blocks = list(np.moveaxis(array, _trials_axis(found, array.shape, trials, described), 0))
    if not all(block.dtype.kind in "biuf" and block.ndim <= 2 for block in blocks):
        raise DataError(f"{described} is not a matrix of numbers: choose another with --map")
    blocks = [block[:, None] if block.ndim == 1 else block for block in blocks]
    shapes = np.array([block.shape for block in blocks])
    possible = [axis for axis in (0, 1) if len(set(shapes[:, 1 - axis])) == 1]
    if not possible:
        raise DataError(f"{described} must have as many channels in every trial")
    if len(possible) == 2:
        matching = [a for a in possible if {shapes[:, a].sum(), shapes[0, a]} & lengths]
        possible = matching if len(matching) == 1 else [int(shapes[0].argmax())]
    return [block.T if possible[0] else block for block in blocks]


def _trials_axis(
    found: Variables, shape: tuple[int, ...], trials: int | None, described: str
) -> int:
    """By the number of trials, or else by the order of trials and bins in ``--axes``."""
    if shape.count(trials or 0) == 1:
        return shape.index(trials or 0)
    order = [axis for axis in found.reading.axes or () if axis != "units"]
    if len(order) < 2:
        raise DataError(
            f"nothing says which axis of {described} is trials: give the activity's order, as in "
            "--axes trials,bins,units, and trials and bins are taken to follow each other alike"
        )
    long = [axis for axis in range(len(shape)) if len(shape) == 2 or axis != np.argmin(shape)]
    return long[order.index("trials")]


def _add_times(
    stream: Stream, found: Variables, owner: str, clocks: list[str], sizes: list[int], binned: bool
) -> None:
    times = {name: _joined(found.arrays[name]) for name in clocks}
    rows, fitting = sum(sizes), {}
    for name, time in times.items():
        if name in found.named("bin_start") and len(time) in (rows, sizes[0]):
            time = time + typical_step(time) / 2
        if len(time) == rows:
            fitting[name] = time
        elif set(sizes) == {len(time)}:
            fitting[name] = np.tile(time, len(sizes))
        elif binned and set(sizes) == {len(time) - 1}:  # the bins' edges
            fitting[name] = np.tile((time[1:] + time[:-1]) / 2, len(sizes))
    near = [name for name in fitting if name in found.asked("time")] or _nearest(fitting, owner)
    if any(not np.array_equal(fitting[name], fitting[near[0]], equal_nan=True) for name in near):
        raise AmbiguityError(
            f"the times of {stream.source} could be {found.describe(near)}: choose with "
            "--map time=NAME",
            flag("map", f"time={near[0]}"),
        )
    if near:
        stream.time, stream.stated["time"] = fitting[near[0]], unit_of(near[0])
        if near[0] not in found.asked("time") or not found.mapped("time"):
            found.take("time", near)
        return
    stated = None if binned else _stated_step(found, owner, "sampling_rate", "bin_width")
    if stated and found.reading.bin_width is None:
        name, step = stated
        frequency = name in found.named("sampling_rate")
        numbers = np.concatenate([np.arange(size) for size in sizes])
        stream.time = numbers / step if frequency else (numbers + 0.5) * step
        stream.stated["time"] = "s" if frequency else unit_of(name)
        found.used.add(name)
        found.reading.note(f"{stream.source} was timed from 0 s by {name} = {step:g}.")


def _stated_step(found: Variables, owner: str, *roles: str) -> tuple[str, float] | None:
    """The one variable near `owner` that gives its bins' width or its rate, and the value."""
    numeric = [name for name in found.named(*roles) if is_numeric(found.arrays[name])]
    scalars = {name: _joined(found.arrays[name]) for name in numeric}
    steps = _nearest([name for name, value in scalars.items() if len(set(value)) == 1], owner)
    usable = len(steps) == 1 and scalars[steps[0]][0] > 0
    return (steps[0], float(scalars[steps[0]][0])) if usable else None


def _nearest(candidates: dict[str, np.ndarray] | list[str], owner: str) -> list[str]:
    """Those in the same struct as `owner`, or else all."""
    return [name for name in candidates if home(name) == home(owner)] or list(candidates)

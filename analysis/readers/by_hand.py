"""The lines of Python that read a file whose layout is not known, for its refusal to show."""

import warnings

import numpy as np
import pandas as pd

from brianreach.analysis.readers import sources
from brianreach.analysis.readers.context import Reading
from brianreach.analysis.readers.mat.roles import ACTIVITY_ROLES, Variables, is_numeric, labels_of
from brianreach.analysis.readers.normalise.directions import from_words
from brianreach.analysis.readers.tabular.roles import kind_by_name
from brianreach.errors import BrianreachError

_MOST_LISTED = 20


def route(problem: str, reading: Reading) -> str:
    """What to add to a refusal. It is nothing if the files cannot even be opened."""
    files = [path for path in reading.files if kind_by_name(path) not in ("trials", "units")]
    named = [path for path in files if path.name in problem and kind_by_name(path) != "kinematics"]
    paths = named[:1] or [path for path in files if path.suffix == ".npy"] or files[-1:]
    try:
        with warnings.catch_warnings(action="ignore"):  # they have been said
            found = Variables(sources.read_arrays(*paths), "", reading)
    except BrianreachError:
        return ""
    numeric = [name for name, array in found.arrays.items() if is_numeric(array)]
    if not numeric:
        return ""
    asked = [name for role in ACTIVITY_ROLES for name in found.asked(role)]
    likely = (asked, found.named(*ACTIVITY_ROLES), found.named(None), numeric)
    pool = next(own for names in likely if (own := [name for name in names if name in numeric]))
    name = max(pool[::-1], key=lambda name: sum(map(np.size, _leaves(found.arrays[name]))))
    listed = list(dict.fromkeys([name, *found.arrays]))[:_MOST_LISTED]
    lines = [
        "import numpy as np",
        "import brianreach as br",
        f"data = br.analysis.read_arrays({', '.join(repr(str(path)) for path in paths)})",
        *(f"# data[{own!r}] is {_shape(found.arrays[own])}" for own in listed),
        *_call(found, name, pool),
        "recording.save('my-recording')  # then: brianreach analyze my-recording",
    ]
    return "\nOr say in Python what the arrays are. Adjust these lines:\n\n" + "\n".join(lines)


def _leaves(array: np.ndarray) -> list[np.ndarray]:
    if array.dtype != object:
        return [array]
    return [own for cell in array.flat for own in _leaves(cell)]


def _shape(array: np.ndarray) -> str:
    size = "x".join(map(str, array.shape))
    if array.dtype == object and array.size:
        return f"{size} cells, such as {_shape(max(array.flat, key=np.size))}"
    return f"{size} {'words' if array.dtype.kind == 'U' else 'numbers'}"


def _call(found: Variables, name: str, pool: list[str]) -> list[str]:
    """The likeliest call of `from_trials` or `from_arrays`, for the activity in `name`."""
    array, items, reading = found.arrays[name], f"data[{name!r}]", found.reading
    values = np.concatenate([own.ravel() for own in _leaves(array)]).astype(float)
    values = np.append(values[np.isfinite(values)], 0)
    rising = [(own[1:] >= own[:-1]).all() for own in _leaves(array) if own.ndim == 1 and own.any()]
    others = [n for n, own in found.arrays.items() if own.shape == array.shape and n != name]
    timed = sum(rising) > len(rising) / 2 or found.roles[name] == "spike_time"
    kind = "spike_times" if timed else "rates" if (values % 1).any() else "counts"
    aim = (found.asked("direction") or found.named("direction") or [""])[0]
    count = aim and found.arrays[aim].size
    nested = array.ndim == 3 or array.dtype == object
    if nested and count in array.shape and (axis := array.shape.index(count)):
        array, items = np.moveaxis(array, axis, 0), f"np.moveaxis({items}, {axis}, 0)"
    part, sizes = max(array[:1000], key=np.size), ""
    if np.ndim(part) == 3 or np.ndim(part) == 2 and part.dtype == object:  # trials in groups
        sizes = f"[len(group) for group in {items}]"
        part, items = part[0], f"[trial for group in {items} for trial in group]"
    by_trial = np.ndim(part) == 2 or np.ndim(part) == 1 and part.dtype == object
    arguments = []
    if timed:
        ticks = reading.ticks.get("spikes") or reading.ticks.get("")
        ticks = ticks or (1000 if by_trial and values.max() > 100 else 1)
        early = np.ceil(-100 * values.min() / ticks) / 100 * by_trial
        step = f" / {ticks:g}" * (ticks != 1) + f" + {early:g}" * bool(early)
        if not np.ndim(part):  # one long vector, perhaps beside each spike's unit
            owners = f"data[{others[0]!r}]" if others else f"0 * {items}"
            items = f"[{items}[{owners} == unit] for unit in np.unique({owners})]"
        items = f"[times{step} for times in {items}]" if step else items
        duration = early + np.ceil(100 * values.max() / ticks) / 100
        arguments += [f"duration={duration:g},  # seconds; a guess from the last spike"] * by_trial
    else:
        if not np.ndim(part):  # a table's columns
            items = f"np.transpose([data[name] for name in {pool!r}])"
        elif by_trial and part.dtype != object and len(part) < part.shape[1]:
            items = f"[trial.T for trial in {items}]"
        elif not by_trial and len(array) < len(part):
            items += ".T"
        guess = "  # a guess: put the seconds in your bins here" * (not reading.bin_width)
        arguments.append(f"bin_width={reading.bin_width or 0.05:g},{guess}")
    each = "for each trial, " * by_trial
    layout = "each unit's times in seconds" if timed else "bins by units"
    if aim and by_trial and count == len(array) and (degrees := _degrees(found.arrays[aim], aim)):
        degrees = f"np.repeat({degrees}, {sizes})" if sizes else degrees
        arguments.append(f"trials={{'direction_deg': {degrees}}},")
    for path in (found.asked("position") or found.named("position"))[:1]:
        arguments.append(f"# position=data[{path!r}],  # {each}samples by 2, in metres")
    return [
        f"recording = br.Recording.from_{'trials' if by_trial else 'arrays'}(",
        *(f"    {line}" for line in (f"{kind}={items},  # {each}{layout}", *arguments)),
        ")",
    ]


def _degrees(array: np.ndarray, name: str) -> str:
    if (labels := labels_of(array)) is None:
        return ""
    if labels.dtype.kind != "U":
        radians = np.nanmax(np.abs(labels)) < 7 and (labels % 1 > 0).any()
        return f"np.degrees(np.hstack(data[{name!r}]))" if radians else f"np.hstack(data[{name!r}])"
    read = from_words(pd.Series(words := np.unique(labels)))
    if not read or read[1] != "deg" or read[0].hasnans:
        return ""
    points = dict(zip(words.tolist(), (read[0] % 360).tolist(), strict=True))
    return f"[{points!r}[word] for word in data[{name!r}]]"

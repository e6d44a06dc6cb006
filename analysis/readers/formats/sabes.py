"""O'Doherty, Cardoso, Makin and Sabes's layout: cells of channels by sorts, beside the cursor."""

import numpy as np
import pandas as pd

from brianreach.analysis.readers import names
from brianreach.analysis.readers.context import Stream, Streams
from brianreach.analysis.readers.mat import streams
from brianreach.analysis.readers.mat.roles import Variables, is_numeric, vector
from brianreach.analysis.readers.options import Choice

_LENGTHS = {"cursor_pos": "mm", "finger_pos": "cm"}
#: The cursor is at a target within this share of the way to the next.
_ARRIVED = 0.4


def describe(found: Variables) -> Streams | None:
    """The streams of such a file, or None if it is not one."""
    arrays, reading = found.arrays, found.reading
    if not {"spikes", "t", "chan_names"} <= set(arrays) or not set(_LENGTHS) & set(arrays):
        return None
    cells, channels = arrays["spikes"], arrays["chan_names"].astype(str)
    if cells.dtype != object or not is_numeric(cells) or len(channels) not in cells.shape:
        return None
    reading.settle("format", "O'Doherty-Sabes", "inferred", "spikes, chan_names and t")
    cells = (cells if len(cells) == len(channels) else cells.T).reshape(len(channels), -1)
    found.take("spike_time", found.mapped("spike_time") or ["spikes"], "the format")
    found.used.add("chan_names")
    result = _spikes(cells, channels, f"spikes in {found.source}")
    if cells.shape[1] > 1:
        reading.usual_units.append(Choice("sort_code", ("0",), negated=True))
    found.assign("position", next(name for name in _LENGTHS if name in arrays))
    path = found.asked("position")[0]
    given = found.named("direction", "start") or found.asked("direction") or found.asked("start")
    if path == "cursor_pos" and not given and (trials := _trials(found)):
        found.take("target", found.mapped("target") or ["target_pos"], "the format")
        hand = streams.kinematics(found, None)
        result |= {"implied trials": trials} | ({"kinematics": hand} if hand else {})
    else:
        result = streams.find_streams(found, activity=result)
    if (hand := result.get("kinematics")) and path in _LENGTHS:
        if not reading.length_unit:
            hand.stated |= dict.fromkeys(hand.values, _LENGTHS[path])
            hand.customary = set(hand.values)
        if path == "finger_pos" and "z" in hand.values and not reading.plane:
            hand.values = -hand.values[["y", "z"]].set_axis(["x", "y"], axis=1)
            reading.settle("plane of movement", "-y,-z", "stated", "finger_pos is z, -x, -y")
    return result


def _spikes(cells: np.ndarray, channels: np.ndarray, source: str) -> Streams:
    """An empty cell is no unit, and each channel's first holds what was not sorted."""
    indices = [index for index in np.ndindex(cells.shape) if cells[index].size]
    units = pd.DataFrame(
        [
            (f"{channels[row]}-{sort}", names.area_in(channels[row]) or "all", channels[row], sort)
            for row, sort in indices
        ],
        columns=["unit", "population", "channel", "sort_code"],
    )
    owners = units[["unit"]].take(np.repeat(units.index, [cells[index].size for index in indices]))
    time = np.concatenate([[], *(cells[index].ravel() for index in indices)])
    spikes = Stream(source, owners.reset_index(drop=True), time, stated={"time": "s"})
    return {"spikes": spikes, "implied units": Stream(source, units)}


def _trials(found: Variables) -> Stream | None:
    """A trial for each target, if the cursor goes from one to the next.

    Otherwise the targets do not tell when reaches were made, and those are found in the path.
    """
    time, cursor = vector(found.arrays["t"]), found.arrays["cursor_pos"]
    target = found.arrays.get("target_pos", np.empty(0))
    if time is None or target.shape != cursor.shape or sorted(cursor.shape) != [2, len(time)]:
        return None
    cursor, target = (own if len(own) == len(time) else own.T for own in (cursor, target))
    changes = np.flatnonzero((np.diff(target, axis=0) != 0).any(axis=1))
    missed, step = (
        np.hypot(*(own - target[changes]).T) for own in (cursor[changes], target[changes + 1])
    )
    if not len(changes) or not np.median(missed / step) < _ARRIVED:
        return None
    firsts = np.append(0, changes + 1)
    starts, (x, y) = time[firsts], target[firsts].T
    table = pd.DataFrame({"start": starts, "stop": np.append(starts[1:], time[-1])})
    table = table.assign(target_on=starts, target_x=x, target_y=y)
    found.reading.settle("trials", "one for each change of target_pos", "inferred")
    return Stream(f"target_pos in {found.source}", table, stated={"start": "s"})

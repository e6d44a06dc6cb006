"""Which two of the hand's coordinates the movement lies in."""

import numpy as np

from brianreach.analysis.readers import names
from brianreach.analysis.readers.context import AmbiguityError, Reading, Stream, Streams
from brianreach.errors import DataError

#: Shares of another coordinate's spread: below the first it is flat, above the second it matters.
_FLAT, _MATTERS = 0.2, 0.5


def name_coordinates(stream: Stream, role: str, reading: Reading) -> list[str]:
    """Call the columns of a position or velocity x, y and z. Any more are known by their number."""
    width, prefix = stream.values.shape[1], "v" * (role == "velocity")
    if width < 2:
        raise DataError(f"{stream.source} has one coordinate: name two, as in --map {role}=X,Y")
    if width > 3 and not reading.plane:
        raise AmbiguityError(
            f"{stream.source} has {width} columns, but a {role} has 2 or 3: give the numbers of x "
            "and y, as in --plane 1,2",
            "--plane 1,2",
        )
    axes = [f"{prefix}{axis}" for axis in (*"xyz", *range(4, width + 1))][:width]
    stream.values = stream.values.set_axis(axes, axis=1).astype(float)
    return axes


def settle_plane(streams: Streams, reading: Reading) -> tuple[int, int]:
    """Name the two chosen coordinates x and y in every stream, and return their signs."""
    hand, trials = streams.get("kinematics"), streams.get("trials")
    groups = [(hand, p) for p in ("", "v") if hand and f"{p}x" in hand.values]
    if trials and "target_x" in trials.values:
        groups.append((trials, "target_"))
        for column in trials.values:
            if names.parse(column).role == "target_z" and "target_z" not in trials.values:
                trials.values["target_z"] = trials.values[column]
    if not groups:
        return 1, 1
    first, prefix = groups[0]
    if plane := reading.use("plane"):
        reading.settle("plane of movement", ",".join(plane), "stated", "--plane")
    else:
        plane = _by_spread(first, prefix, reading)
    axes = [axis.lstrip("-") for axis in plane]
    for stream, prefix in groups:
        chosen, new = [prefix + axis for axis in axes], [prefix + axis for axis in "xy"]
        if set(chosen) <= set(stream.values):
            stream.values[new] = stream.values[chosen].to_numpy()
            stream.stated |= dict(zip(new, [*map(stream.stated.get, chosen)], strict=True))
        elif (stream, prefix) == groups[0]:
            count = "too few" if f"{prefix}z" in stream.values else "two"
            raise DataError(f"{stream.source} has {count} coordinates: give another --plane")
        elif prefix == "v":
            stream.values = stream.values.drop(columns=new)
            reading.note("The file's velocity was left out: it lacks a coordinate of the plane.")
        if prefix != "target_" or "z" in axes:
            stream.values = stream.values.drop(columns=f"{prefix}z", errors="ignore")
    if hand:
        hand.values = hand.values.drop(columns=hand.values.filter(regex=r"^v?\d+$").columns)
    across, up = (-1 if axis.startswith("-") else 1 for axis in plane)
    return across, up


def _by_spread(stream: Stream, prefix: str, reading: Reading) -> tuple[str, ...]:
    if not {f"{prefix}y", f"{prefix}z"} <= set(stream.values.select_dtypes("number")):
        return "x", "y"
    table = stream.values[[prefix + axis for axis in "xyz"]].astype(float)
    low, high = table.where(np.isfinite(table)).quantile([0.02, 0.98]).to_numpy()
    x, y, z = np.nan_to_num(high - low)
    spreads = f"x, y and z spread over {x:.3g}, {y:.3g} and {z:.3g}"
    other = ("x", "z") if x >= y else ("y", "z")
    fix = f"--plane {','.join(other)}"
    if min(x, y) < _FLAT * min(max(x, y), z) and z > _FLAT * max(x, y):
        reading.settle("plane of movement", ",".join(other), "inferred", spreads)
        reading.warn(
            f"In {stream.source} {spreads}, so {other[0]} was taken to point to 0 degrees and z "
            f"to 90: {fix} confirms this, and a minus turns a coordinate round.",
            fix,
        )
        return other
    reading.settle("plane of movement", "x,y", "inferred", spreads)
    if z > _MATTERS * min(x, y) and z > _FLAT * max(x, y):
        reading.warn(
            f"In {stream.source} {spreads}, and z was left out: give --plane x,y if that is "
            f"right, or else the two that count, as in {fix}.",
            fix if z > min(x, y) else "--plane x,y",
        )
    elif z:
        reading.note(f"The third coordinate of {stream.source} was left out.")
    return "x", "y"

"""The first of reading's two steps: what the files hold, with every role, axis and unit settled."""

import numpy as np

from brianreach.analysis.readers.context import Reading, Stream, Streams
from brianreach.analysis.readers.normalise import directions, plane, units
from brianreach.errors import DataError

_TARGETS = ["target_x", "target_y"]


def binned_kind(streams: Streams) -> str | None:
    """``counts`` or ``rates``, whichever there is."""
    return next((kind for kind in ("counts", "rates") if kind in streams), None)


def settle(streams: Streams, reading: Reading) -> directions.Numbering | None:
    """Set the scales of streams whose roles and axes a reader has found.

    The result is the rule for the trials' directions, if they have any.
    """
    if "counts" in streams and "rates" in streams:
        reading.note(f"{streams.pop('rates').source} was left out, since there are counts.")
    kind, spikes = binned_kind(streams), streams.get("spikes")
    if kind and spikes and spikes.values["unit"].isin(streams[kind].values.columns).any():
        reading.note(f"{streams.pop(kind).source} was left out, since there are spike times.")
    for kind, stream in streams.items():
        if kind not in ("units", "observed"):
            _drop_untimed(stream, reading)
            units.settle_times(kind, stream, reading)
    trials = streams.get("trials")
    if reading.directions_from_hand and "kinematics" in streams:
        reading.applied.add("map direction")
        reading.settle("directions", "where the hand went", "stated", "--map")
        if trials:
            _set_aside(trials, ["direction_deg", *_TARGETS])
    _settle_space(streams, reading)
    if trials and "direction_deg" in trials.values:
        return directions.settle_directions(trials, reading)
    return None


def _drop_untimed(stream: Stream, reading: Reading) -> None:
    if stream.time is not None and not (timed := np.isfinite(stream.time)).all():
        if not timed.any():
            raise DataError(f"{stream.source} has no time that is a number: see --map time=NAME")
        reading.warn(f"Rows of {stream.source} left out for having no time: {(~timed).sum():,}.")
        stream.keep(np.flatnonzero(timed))


def _set_aside(trials: Stream, columns: list[str]) -> None:
    renamed = {name: f"{name.removesuffix('_deg')}_as_given" for name in columns}
    trials.values = trials.values.rename(columns=renamed)
    trials.headings = {text: renamed.get(name, name) for text, name in trials.headings.items()}
    trials.scales = {name: scale for name, scale in trials.scales.items() if name not in renamed}


def _settle_space(streams: Streams, reading: Reading) -> None:
    signs, unit = plane.settle_plane(streams, reading), None
    if hand := streams.get("kinematics"):
        unit = units.settle_lengths(hand, ["x", "y"], reading, None)
        # Beside a position, velocity is checked against that and needs no flag of its own.
        expected = unit or ("m" if "x" in hand.values else None)
        units.settle_lengths(hand, ["vx", "vy"], reading, expected)
    if trials := streams.get("trials"):
        try:
            units.settle_lengths(trials, _TARGETS, reading, unit)
        except DataError:
            if not hand:
                raise
            # --length-unit would be no way out, since it would rescale the hand as well.
            _set_aside(trials, _TARGETS)
            reading.warn(
                f"The targets in {trials.source} are not in the hand's unit, and were not used: "
                "state theirs in their names, as in target_x_mm."
            )
    for stream in filter(None, (hand, trials)):
        for axis, sign in zip("xy", signs, strict=True):
            for name in {axis, f"v{axis}", f"target_{axis}"} & set(stream.scales):
                stream.scales[name] *= sign

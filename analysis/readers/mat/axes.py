"""Which axis of binned activity is trials, which bins and which units."""

import itertools
from dataclasses import dataclass, field

import numpy as np

from brianreach.analysis.checks.firing import UNITS_OR_TRIALS
from brianreach.analysis.readers.context import AmbiguityError, Basis, listing
from brianreach.analysis.readers.mat.roles import Variables, is_numeric
from brianreach.errors import DataError

Order = tuple[str, ...]
_AXES = ("trials", "bins", "units")
#: No array has more units than the first, or fewer seconds than the others: in a trial, in all.
_MOST_UNITS, _SHORTEST_TRIAL, _SHORTEST_SESSION = 5000, 0.1, 5.0
_SHORTEST_COUNT, _FEWEST_BINS = 0.05, 5


@dataclass
class Evidence:
    """What other variables say of the lengths of the axes.

    Attributes
    ----------
    bins, units
        The lengths of the vectors of times and of units' labels, with each one's name.
    on_one_clock
        Whether the trials have times through the session, so that activity need not be by trial.
    step
        The seconds in a bin, if known.
    """

    trials: int | None = None
    bins: dict[int, str] = field(default_factory=dict)
    units: dict[int, str] = field(default_factory=dict)
    on_one_clock: bool = False
    step: float | None = None


def arranged(found: Variables, name: str, evidence: Evidence) -> tuple[list[np.ndarray], Order]:
    """Blocks of bins by units, one or one for each trial, and the axes that the array had.

    An array without bins gives one block of trials by units.
    """
    array, described = found.arrays[name], f"{found.describe([name])} in {found.source}"
    cells = list(array.ravel(order="F")) if array.dtype == object else []
    if (
        not is_numeric(array)
        or any(c.dtype == object or c.ndim > 2 for c in cells)
        or array.ndim > 3
    ):
        raise DataError(f"{described} is not a matrix of numbers: choose another with --map")
    asked = found.reading.use("axes") or found.axes
    if len({cell.shape for cell in cells}) > 1:
        vectors = all(cell.ndim == 1 or not cell.size for cell in cells)
        if array.ndim == 2 and vectors and asked != ("trials", "bins"):
            return _ragged_grid(array, asked, described, found)
        return _ragged(cells, asked, described, found)
    if cells:
        outer = array.shape if cells[0].ndim == 1 else (len(cells),)
        array = np.stack(cells).reshape(*outer[::-1], *cells[0].shape)
        array = array.swapaxes(0, 1) if len(outer) == 2 else array
    outer_axes = array.ndim - cells[0].ndim if cells else 0
    orders = [
        order
        for order in itertools.permutations(_AXES, array.ndim)
        if order != ("units",) and _holds_the_trials(order, array.shape, evidence)
    ]
    if asked:
        order = _asked(asked, orders, array.shape, outer_axes, evidence, described)
        found.reading.checked[UNITS_OR_TRIALS] = ""
        grounds = "--axes" if found.reading.axes else "the format"
        found.reading.settle(f"axes of {name}", ",".join(order), "stated", grounds)
    else:
        order = _likeliest(orders, array.shape, outer_axes, evidence, described, found, name)
    _check_units(
        dict(zip(order, array.shape, strict=True)).get("units", 1), evidence, described, found
    )
    array = np.expand_dims(array, tuple(range(array.ndim, 3)))
    whole = (*order, *(axis for axis in _AXES if axis not in order))
    array = array.transpose([whole.index(axis) for axis in _AXES])
    return (list(array) if "bins" in order else [array[:, 0]]), order


def _holds_the_trials(order: Order, shape: tuple[int, ...], evidence: Evidence) -> bool:
    return "trials" not in order or evidence.trials in (None, shape[order.index("trials")])


def _asked(
    asked: Order,
    orders: list[Order],
    shape: tuple[int, ...],
    outer: int,
    evidence: Evidence,
    described: str,
) -> Order:
    if len(asked) not in (len(shape), len(shape) - outer):
        raise DataError(
            f"--axes names {len(asked)} axes, but {described} has {len(shape) - outer}"
            + " in each cell" * bool(outer)
            + ", leaving aside any of length 1: name just those"
        )
    if not (fitting := [order for order in orders if order[-len(asked) :] == asked]):
        raise DataError(
            f"--axes {','.join(asked)} does not give {described} the {evidence.trials} trials that "
            f"the other variables have: try {listing(','.join(order[outer:]) for order in orders)}"
        )
    return fitting[0]


def _support(order: Order, shape: tuple[int, ...], outer: int, evidence: Evidence) -> list[str]:
    """The other variables that agree with an order of the axes."""
    size = dict(zip(order, shape, strict=True))
    support = []
    if "bins" in size:
        lengths = (size["bins"], size["bins"] * size.get("trials", 1))
        support += [evidence.bins[n] for n in lengths if n in evidence.bins][:1] * 2
    if size.get("units") in evidence.units:
        support += [evidence.units[size["units"]]] * 2
    if "trials" in size and (evidence.trials or (outer and order[0] == "trials")):
        lone = len(order) == 2 and not outer
        if lone and "bins" in size:  # one unit's raster, if its times say so
            return support + ["the trials"] if support and not evidence.on_one_clock else []
        if not (lone and size["units"] > _MOST_UNITS):
            support += ["the trials"] * (1 + (outer > 0 and order[0] == "trials"))
    return support


def _likeliest(
    orders: list[Order],
    shape: tuple[int, ...],
    outer: int,
    evidence: Evidence,
    described: str,
    found: Variables,
    name: str,
) -> Order:
    if not orders:
        raise DataError(
            f"{described} has no axis as long as the {evidence.trials} trials: --map the "
            "directions and events that belong to it"
        )
    support = {order: _support(order, shape, outer, evidence) for order in orders}
    most = max(map(len, support.values()))
    best = [order for order in orders if len(support[order]) == most]
    if not most and len(shape) < 3:
        best = [order for order in best if "trials" not in order]
    best = [order for order in best if "units" in order] or best

    def length(order: Order) -> int:
        return shape[order.index("bins")] if "bins" in order else 0

    best.sort(key=length, reverse=True)
    order, fixes = best[0], [f"--axes {','.join(own[outer:])}" for own in best]
    if len({own.index("trials") for own in best if "trials" in own}) > 1 and len(shape) == 3:
        raise AmbiguityError(
            f"{described} has three axes, and nothing says which is trials: give their order, as "
            f"in {fixes[0]}",
            fixes[0],
        )
    size = dict(zip(order, shape, strict=True))
    counts = " and ".join(f"{count} {axis}" for axis, count in size.items())
    grounds = f"the lengths of {listing(dict.fromkeys(support[order]))}"
    if len(best) > 1:
        least = _SHORTEST_TRIAL if "trials" in order else _SHORTEST_SESSION
        brief = evidence.step is not None and length(best[1]) * evidence.step < least
        grounds = "the other axis is too short to be time"
        if not 0 < 2 * length(best[1]) <= length(order) or not (
            brief or length(order) > _MOST_UNITS
        ):
            grounds = ""
            found.reading.warn(
                f"{described} was taken to have {counts}, but nothing says which axis is which: "
                f"give {fixes[0]} if that is right, or else {fixes[1]}.",
                fixes[0],
            )
    elif set(order) == {"trials", "units"} and size["units"] not in evidence.units:
        _doubt_a_row_a_trial(size, fixes[0], evidence, described, found)
    if size.get("units") in evidence.units or support[order] and length(order) < max(shape):
        found.reading.checked[UNITS_OR_TRIALS] = ""
    elif set(order) == {"bins", "units"}:
        found.reading.fixes[UNITS_OR_TRIALS] = fixes[0].replace("units", "trials")
    basis: Basis = "inferred" if grounds else "assumed"
    found.reading.settle(f"axes of {name}", ",".join(order), basis, grounds)
    return order


def _doubt_a_row_a_trial(
    size: dict[str, int], fix: str, evidence: Evidence, described: str, found: Variables
) -> None:
    """What seem to be the units of a matrix of trials may be bins."""
    rival = fix.replace("units", "bins")
    if evidence.on_one_clock and size["units"] >= _FEWEST_BINS * size["trials"]:
        rival, case = rival.replace("trials", "units"), "it runs through the whole session"
    elif (evidence.step or 1) < _SHORTEST_COUNT:
        case = f"each trial has one unit's bins of {evidence.step:g} s"
    else:
        return
    found.reading.warn(
        f"{described} was taken to have {size['trials']} trials and {size['units']} units: give "
        f"{rival} if {case}, or else {fix}.",
        rival,
    )


def _ragged_grid(
    cells: np.ndarray, asked: Order | None, described: str, found: Variables
) -> tuple[list[np.ndarray], Order]:
    """A vector of bins for each trial and unit, which is as long for all units of a trial."""
    sizes = np.reshape([cell.size for cell in cells.flat], cells.shape)
    across = (sizes == sizes[:, :1]).all()
    order = ("trials", "units", "bins") if across else ("units", "trials", "bins")
    if not across and (sizes != sizes[0]).any():
        raise DataError(f"{described} must have as many bins for all the units of a trial")
    if asked and asked != order[: len(asked)]:
        raise DataError(
            f"--axes {','.join(asked)} would give the units of a trial in {described} different "
            f"numbers of bins: its axes are {','.join(order)}"
        )
    found.reading.settle("axes of the cells", ",".join(order), "inferred", "their lengths")
    return [np.transpose([*map(np.ravel, row)]) for row in (cells if across else cells.T)], order


def _ragged(
    cells: list[np.ndarray], asked: Order | None, described: str, found: Variables
) -> tuple[list[np.ndarray], Order]:
    """A cell for each trial, in which the axis that differs between trials is time."""
    blocks = [cell[:, np.newaxis] if cell.ndim == 1 else cell for cell in cells]
    shapes = np.array([block.shape for block in blocks if block.size])
    steady = [axis for axis in (0, 1) if len(set(shapes[:, axis])) == 1]
    if not steady:
        raise DataError(f"{described} must have as many units in every trial")
    order = ("bins", "units") if steady[-1] else ("units", "bins")
    if asked and asked[-2:] != order and (cells[0].ndim == 2 or asked[0] == "units"):
        raise DataError(
            f"--axes {','.join(asked)} would give {described} other units in each trial: its "
            f"cells are {','.join(order)}"
        )
    found.reading.settle(
        "axes of each cell", ",".join(order), "inferred", "trials differ in length"
    )
    empty = np.empty((0, shapes[0, steady[-1]]))
    turned = [empty if not b.size else b if steady[-1] else b.T for b in blocks]
    return turned, ("trials", *order)


def _check_units(count: int, evidence: Evidence, described: str, found: Variables) -> None:
    if evidence.units and count not in evidence.units:
        lengths = listing(f"{name} has {length}" for length, name in evidence.units.items())
        found.reading.warn(
            f"{described} was read as {count} units, but {lengths}: check --axes, and --map unit."
        )

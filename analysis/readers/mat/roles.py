"""Which of a file's named arrays plays which role."""

from collections.abc import Callable

import numpy as np

from brianreach.analysis.readers import names
from brianreach.analysis.readers.context import AmbiguityError, Basis, Reading, listing
from brianreach.analysis.readers.options import flag
from brianreach.errors import DataError

ACTIVITY_ROLES = ("spike_time", "spikes", "counts", "rates")
_LAYOUTS = {
    "counts": "a matrix of bins and units, or one for each trial",
    "rates": "a matrix of bins and units, or one for each trial",
    "spike_time": "a vector of times for each unit, or one beside a vector of units",
    "target": "x and y for each trial",
    "unit": "a label for each unit, or for each spike",
    "population": "a label for each unit",
}


class Variables:
    """Named arrays, handed out by role. Remembers which were used."""

    def __init__(self, arrays: dict[str, np.ndarray], source: str, reading: Reading) -> None:
        self.arrays = {name: array for name, array in arrays.items() if array.size}
        self.source, self.reading = source, reading
        self.used: set[str] = set()
        #: What a format says, unless a flag does: the activity's axes, and its bins in seconds.
        self.axes: tuple[str, ...] | None = None
        self.bin_width: float | None = None
        self.roles = {name: role_of(name) for name in self.arrays}
        self._assigned: dict[str, list[str]] = {}

    def find(self, wanted: str) -> list[str]:
        """The variables that a name means: in full, or by its last parts in any case."""
        if wanted in self.arrays:
            return [wanted]
        return [name for name in self.arrays if f".{name}".lower().endswith(f".{wanted}".lower())]

    def known_names(self) -> list[str]:
        """What ``--map`` can name."""
        return list(self.arrays)

    def knows(self, wanted: str) -> bool:
        """Whether ``--map`` names a variable of this file."""
        return bool(self.find(wanted))

    def only(self, kept: list[str]) -> "Variables":
        """Some of the variables, which count as used here when they are there."""
        part = Variables({name: self.arrays[name] for name in kept}, self.source, self.reading)
        part.used, part.axes, part.bin_width = self.used, self.axes, self.bin_width
        return part

    def assign(self, role: str, name: str) -> None:
        """Give a variable the role that its format says, unless ``--map`` gives that to another."""
        self._assigned[role] = [name]

    def asked(self, role: str) -> list[str]:
        """The variables that the user, or else the format, named for a role."""
        found = [name for wanted in self.reading.mapped(role) for name in self.find(wanted)]
        return found or self._assigned.get(role, [])

    def mapped(self, role: str) -> list[str]:
        """`asked`, for variables that are about to be used."""
        if found := self.asked(role):
            by_user = found != self._assigned.get(role) or role in self.reading.mapping
            self.reading.applied |= {f"map {role}"} if by_user else set()
            self.take(role, found, "--map" if by_user else "the format")
        return found

    def take(self, role: str, chosen: list[str], grounds: str = "its name") -> None:
        """Record that variables play a role."""
        self.used.update(chosen)
        basis: Basis = "inferred" if grounds == "its values" else "stated"
        self.reading.settle(role, f"{self.describe(chosen)} in {self.source}", basis, grounds)

    def named(self, *roles: str | None) -> list[str]:
        """The variables whose names suggest one of these roles, but for any mapped to another."""
        taken = {
            name for role in (*self.reading.mapping, *self._assigned) for name in self.asked(role)
        }
        return [name for name, role in self.roles.items() if role in roles and name not in taken]

    def one(
        self, role: str, *also: str | None, fits: Callable[[np.ndarray], bool] | None = None
    ) -> str | None:
        """The one variable for a role, if there is any."""
        if mapped := self.mapped(role):
            if len(mapped) > 1 or (fits and not fits(self.arrays[mapped[0]])):
                raise DataError(
                    f"{self.describe(mapped)} cannot be the {role}, which is "
                    f"{_LAYOUTS.get(role, 'one value for each trial')}: --map another variable"
                )
            return mapped[0]
        found = [name for name in self.named(role, *also) if name not in self.used]
        found = [name for name in found if fits is None or fits(self.arrays[name])]
        if len(found) > 1:
            pair = {"x": "position", "y": "position", "vx": "velocity", "vy": "velocity"}.get(role)
            advice = f"--map {pair}=X,Y" if pair else f"--map {role}=NAME"
            if role in ("counts", "rates", "spike_time"):
                advice += ", or name several to read them as populations"
            raise AmbiguityError(
                f"{self.source} has more than one variable that could be the {role}, "
                f"{self.describe(found)}: choose with {advice}",
                "" if pair else flag("map", f"{role}={found[0]}"),
            )
        if found:
            self.take(role, found, "its values" if None in also else "its name")
        return found[0] if found else None

    def left(self) -> list[str]:
        """The variables that have not been used."""
        return [name for name in self.arrays if name not in self.used]

    def describe(self, chosen: list[str] | None = None) -> str:
        """Names with their shapes."""
        return listing(
            f"{name} ({'x'.join(map(str, array.shape))}{' cell' * (array.dtype == object)})"
            for name, array in self.arrays.items()
            if chosen is None or name in chosen
        )


def leaf(name: str) -> str:
    """The last part of a dotted name."""
    return name.rpartition(".")[2]


def home(name: str) -> str:
    """The struct that a dotted name lies in."""
    return name.rpartition(".")[0]


def unit_of(name: str) -> str | None:
    """The unit that a dotted name states."""
    return names.parse(leaf(name)).unit


def role_of(name: str) -> str | None:
    """The role that a name suggests, going first by a field together with its struct."""
    *parents, last = name.split(".")
    own = names.parse(last)
    if not parents:
        return own.role
    parent = names.parse(parents[-1]).role
    if parent in ("spikes", "unit") and own.role == "time":
        return "spike_time"
    if parent in ("spikes", "unit") and own.words in ("id", "ids", "name", "names", "label"):
        return "unit"
    if own.words in ("data", "values"):
        return parent
    return names.parse(f"{parents[-1]}_{last}").role or own.role


def is_numeric(array: np.ndarray) -> bool:
    """Whether an array, or every cell of it, holds numbers."""
    if array.dtype == object:
        return all(map(is_numeric, array.flat))
    return array.dtype.kind in "biuf"


def is_matrix(array: np.ndarray) -> bool:
    """Whether this is a matrix of numbers, or one for each trial."""
    if array.dtype == object:
        return all(cell.dtype != object and is_matrix(cell) for cell in array.flat)
    return array.ndim in (2, 3) and is_numeric(array)


def could_be_activity(array: np.ndarray) -> bool:
    """Whether this is cells of several numbers each, or a matrix that is wider than a path."""
    wide = array.dtype == object or min(array.shape) > 3
    return wide and is_numeric(array) and vector(array) is None


def vector(array: np.ndarray) -> np.ndarray | None:
    """A number for each element, where an array or its cells have just that."""
    if array.dtype != object:
        return array.astype(float) if array.ndim == 1 and is_numeric(array) else None
    cells = array.ravel(order="F")
    if is_numeric(array) and all(cell.size <= 1 and cell.dtype != object for cell in cells):
        return np.array([cell.item() if cell.size else np.nan for cell in cells], float)
    return None


def labels_of(array: np.ndarray) -> np.ndarray | None:
    """A number or a word for each element."""
    return array if array.dtype.kind == "U" and array.ndim == 1 else vector(array)

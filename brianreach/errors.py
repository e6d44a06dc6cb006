"""The errors that a user can put right. Commands print them as one line, with no traceback."""

import difflib
from collections.abc import Iterable

_CARRIES = "What had finished is kept in this exception's attributes, such as `recording`."


class BrianreachError(Exception):
    """The base of every error whose message names a cause and a fix."""


class ParameterError(BrianreachError, ValueError):
    """A setting, flag or argument that cannot be used."""


class DataError(BrianreachError, ValueError):
    """A file or recording that cannot be read, or that lacks what an analysis needs."""


class OutputError(BrianreachError, OSError):
    """A place where results cannot, or must not, be written."""


class SimulationError(BrianreachError, RuntimeError):
    """A network that cannot be built or run as asked."""


class DivergenceError(SimulationError):
    """A variable left the range of sensible numbers."""


class TooLargeError(BrianreachError, MemoryError):
    """Work that would not fit in this machine's memory."""


def suggest(name: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest right one, or else all of them."""
    names = list(known)
    by_lower = {option.lower(): option for option in names}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower, n=1, cutoff=0.6)
    if nearest:
        return f"did you mean {by_lower[nearest[0]]!r}?"
    return f"choose from {', '.join(names)}" if names else "there is none to choose from"


def keep_finished(error: BaseException, **work: object) -> None:
    """Let an exception carry what had finished before it, such as its ``recording``."""
    vars(error).update(work)
    if _CARRIES not in getattr(error, "__notes__", ()):
        error.add_note(_CARRIES)


def set_aside(error: BaseException) -> None:
    """Say that an exception's ``recording`` is not of the main run, but of a further one."""
    if "recording" in vars(error):
        vars(error)["other_recording"] = vars(error).pop("recording")

"""Refusing work that cannot fit in memory, before it starts."""

import psutil

from brianreach.control_groups import room_in_control_groups
from brianreach.errors import TooLargeError

#: At the peak of assembling a recording's tables.
BYTES_PER_SPIKE, BYTES_PER_SAMPLE = 48, 32


def available_memory() -> float:
    """The bytes that this process could still take, minding control groups and ``ulimit -v``."""
    process = psutil.Process()
    limits = [psutil.virtual_memory().available, *room_in_control_groups()]
    if hasattr(process, "rlimit") and (address_space := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(address_space - process.memory_info().vms)
    return max(0, min(limits))


def require_memory(needed: float, work: str, remedy: str) -> None:
    """Raise `TooLargeError` unless `needed` bytes are free."""
    if needed > (available := available_memory()):
        raise TooLargeError(
            f"{work} needs about {needed / 1e9:,.1f} GB of memory, and "
            f"{available / 1e9:,.1f} GB is free: {remedy}"
        )

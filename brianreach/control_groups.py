"""The limits that a container or a batch job sets on this process, as Linux reports them."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path

#: For each version of control groups: its names for the limit and the use, and its prefix for
#: the statistics of a whole group.
_MEMORY_FILES = {
    2: ("memory.max", "memory.current", ""),
    1: ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}
_CPU_FILES = {2: ("cpu.max",), 1: ("cpu.cfs_quota_us", "cpu.cfs_period_us")}


def room_in_control_groups(root: Path = Path("/")) -> list[int]:
    """The bytes left in each control group that holds this process and limits its memory."""
    rooms = []
    for version, group in _groups("memory", root):
        with contextlib.suppress(OSError, ValueError):  # absent, or "max"
            rooms.append(_room(group, *_MEMORY_FILES[version]))
    return rooms


def cores_in_control_groups(root: Path = Path("/")) -> list[int]:
    """The cores that each such group's CPU quota can keep busy, as ``docker run --cpus`` sets."""
    cores = []
    for version, group in _groups("cpu", root):
        with contextlib.suppress(OSError, ValueError):  # absent, or "max"
            text = " ".join((group / name).read_text() for name in _CPU_FILES[version])
            quota, period = map(int, text.split())
            if quota > 0:
                cores.append(math.ceil(quota / period))
    return cores


def _groups(controller: str, root: Path) -> Iterator[tuple[int, Path]]:
    """The version and the folder of each group around this process, from its own up to the root."""
    own = {2: Path(), 1: Path()}
    with contextlib.suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own[1 if controllers else 2] = Path(path.lstrip("/"))
    for version, mount in ((2, "sys/fs/cgroup"), (1, f"sys/fs/cgroup/{controller}")):
        for group in (own[version], *own[version].parents):
            yield version, root / mount / group


def _room(group: Path, limit: str, usage: str, prefix: str) -> int:
    room = int((group / limit).read_text())
    with contextlib.suppress(OSError):
        room -= int((group / usage).read_text())
        statistics = dict(map(str.split, (group / "memory.stat").read_text().splitlines()))
        # The use includes the page cache, which the kernel frees when memory is wanted.
        room += sum(int(statistics.get(f"{prefix}{age}_file", 0)) for age in ("active", "inactive"))
    return room

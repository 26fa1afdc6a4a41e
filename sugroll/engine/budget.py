"""The cores and memory that this process may use, and how many gathers they have room for at once."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ..formats.common.record import MOST_BYTES

PEAK = 8.0  # a process's peak memory over BASE, in sizes of the gather that it works on; make bench measures it
BASE = 120e6  # bytes of Python, NumPy and SciPy (70 MB), and of work space that does not grow with the gather
HELD = 5  # further copies of a gather that is with a worker: input, output and removed part, and two pickled
SMALL = 4e6  # bytes of a gather that is always tried, since it needs less than the error in these figures
ROOT = Path("/")
CGROUPS = "sys/fs/cgroup"  # where systemd and container runtimes mount them
# By cgroup version: the files of the limits and of the use, and the prefix of the counts that include subgroups.
MEMORY_FILES = {
    1: (("memory.limit_in_bytes",), "memory.usage_in_bytes", "total_"),
    2: (("memory.max", "memory.high"), "memory.current", ""),
}


@dataclass(frozen=True)
class Budget:
    """``jobs`` cores and ``free`` bytes. A gather's size is that of its samples."""

    jobs: int
    free: float

    @property
    def largest(self) -> int:
        """The size of the largest gather that fits, with no other under way."""
        return int(min(MOST_BYTES, max(SMALL, (self.free - BASE) / PEAK)))

    @staticmethod
    def weight(size: int) -> int:
        """The bytes that a gather takes while it is with a worker."""
        return int((PEAK + HELD) * size)

    def room(self, workers: int) -> float:
        """The bytes available to the gathers under way. Room is kept for reading a next gather of any size."""
        return self.free - workers * BASE - self.largest

    def workers(self, size: int) -> int:
        """How many gathers of this size can be worked on at once."""
        return int(max(1, min(self.jobs, self.room(0) / (BASE + self.weight(size)))))


def usable_cores(root: Path = ROOT) -> int:
    """loky's cpu_count reads only the topmost control group, and so misses the quota of a job or a service."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for version, folder in _groups("cpu", root):
        names = ("cpu.max",) if version == 2 else ("cpu.cfs_quota_us", "cpu.cfs_period_us")
        with contextlib.suppress(ValueError):  # no file, or "max"
            quota, period = (int(word) for name in names for word in _text(folder / name).split())
            cores = min(cores, -(-quota // period)) if quota > 0 else cores
    return cores


def free_memory(root: Path = ROOT) -> float:
    """Bytes that can still be taken without swapping or being killed; infinite where the system does not tell."""
    free = 1024 * _counts(root / "proc/meminfo").get("MemAvailable", math.inf)
    if math.isinf(free):
        with contextlib.suppress(ValueError, OSError):
            free = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    for version, folder in _groups("memory", root):
        limits, usage, prefix = MEMORY_FILES[version]
        for limit in filter(str.isdigit, (_text(folder / name) for name in limits)):
            # Cached files count as used, but the kernel drops them before it kills anything.
            counts = _counts(folder / "memory.stat")
            cached = sum(counts.get(prefix + name, 0) for name in ("active_file", "inactive_file"))
            free = min(free, int(limit) - max(0, int(_text(folder / usage) or 0) - cached))
    return max(0, free)


def _groups(controller: str, root: Path) -> Iterator[tuple[int, Path]]:
    """The version and folder of this process's control group, and of those above it, whose limits bind it too.

    A container may be told its path on the host. That folder does not exist, and the topmost one is its own.
    """
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            version, mount = (1, root / CGROUPS / controller) if controllers else (2, root / CGROUPS)
            below = Path(path.lstrip("/"))
            yield from ((version, mount / one) for one in (below, *below.parents))


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="surrogateescape").strip()
    except OSError:
        return ""


def _counts(path: Path) -> dict[str, float]:
    rows = (line.split() for line in _text(path).splitlines())
    return {row[0].rstrip(":"): int(row[1]) for row in rows if len(row) > 1 and row[1].isdigit()}

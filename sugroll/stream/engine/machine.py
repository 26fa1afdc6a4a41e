"""The cores and the memory that this process may use, within the limits of its container or batch job."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

ROOT = Path("/")
# By cgroup version: the files of the limits and of the use, and the prefix of the counts that include subgroups.
MEMORY_FILES = {
    1: (("memory.limit_in_bytes",), "memory.usage_in_bytes", "total_"),
    2: (("memory.max", "memory.high"), "memory.current", ""),
}


def usable_cores(root: Path = ROOT) -> int:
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
    """The version and folder of this process's control group, and of those above it, whose limits bind it too."""
    mine = {}
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            mine[1 if controllers else 2] = Path(path)
    for line in _text(root / "proc/self/mountinfo").splitlines():
        mount, _, system = (part.split() for part in line.partition(" - "))
        version = 2 if system[0] == "cgroup2" else int(system[0] == "cgroup" and controller in system[-1].split(","))
        if version in mine:
            # A container has only its own branch mounted, and may still be told its path on the host.
            inside = mine[version].is_relative_to(mount[3]) and ".." not in mine[version].parts
            below = mine[version].relative_to(mount[3]) if inside else Path()
            yield from ((version, root / mount[4].lstrip("/") / one) for one in (below, *below.parents))


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="surrogateescape").strip()
    except OSError:
        return ""


def _counts(path: Path) -> dict[str, float]:
    rows = (line.split() for line in _text(path).splitlines())
    return {row[0].rstrip(":"): int(row[1]) for row in rows if len(row) > 1 and row[1].isdigit()}

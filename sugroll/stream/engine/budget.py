"""How many gathers the free memory has room for at once, and how large one may be."""

from __future__ import annotations

from dataclasses import dataclass

from ...formats.record import MOST_BYTES

PEAK = 4.0  # a process's peak memory over BASE, in sizes of the gather that it works on; make bench measures it
BASE = 60e6  # bytes of Python, its libraries, and work space that does not grow with the gather
HELD = 3  # sizes that the program holds of a gather which is with a worker: the input, the output, the removed part
SMALL = 4e6  # bytes of a gather that is always tried, since it needs less than the error in these figures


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
        """For the weights of all gathers under way. The next gather is read meanwhile, and may be of any size."""
        return self.free - workers * BASE - self.largest

    def workers(self, size: int) -> int:
        """How many gathers of this size can be worked on at once."""
        return int(max(1, min(self.jobs, self.room(0) / (BASE + self.weight(size)))))

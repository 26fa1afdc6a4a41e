"""What ties a side file to its data: a gather's sizes, and the signs of a few samples.

The sizes judge a picks row that does not list its traces. The signs tell a gather from another survey's,
whose headers may be the same: a gain keeps every sign, a band-pass most, and other data shares about half.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...gather import Array, Gather
from ...region import Region

SIZES = ("traces", "ns", "dt", "reach")
DISORDER = 0.25  # share of the steps between channels that go down, above which traces look sorted
MARKS = 192  # samples that are looked at; stored files depend on this and on their places, so neither can change
GOLDEN = 0.6180339887498949  # whose multiples spread the samples evenly over the record
FEWEST_SIGNS = 48  # signs that both gathers must have; dead, muted and lost samples have none
RELATED = 0.35  # the least correlation of the signs; it is 1 for the same data, and 0 +- 0.07 for other data


def differs(stated: float, actual: float) -> bool:
    return not math.isclose(stated, actual, rel_tol=1e-5)


@dataclass(frozen=True)
class Fingerprint:
    """The sizes of the gather that was picked. None is not compared."""

    traces: float | None = None
    ns: float | None = None
    dt: float | None = None
    reach: float | None = None

    @classmethod
    def of(cls, gather: Gather) -> Fingerprint:
        count, ns = gather.data.shape
        return cls(count, ns, gather.dt, _reach(gather))

    def words(self) -> list[str]:
        return [f"{name}={getattr(self, name):.7g}" for name in SIZES]

    def conflict(self, gather: Gather, counts_traces: bool) -> tuple[str, float, float] | None:
        """A size that shows the gather to be other data: its name, the value stated, and the gather's."""
        count, reach = len(gather.data), _reach(gather)
        fewer = self.traces is not None and count < self.traces
        if self.traces is not None and (count > self.traces or (fewer and (counts_traces or not reach))):
            return "traces", self.traces, count
        # The farthest trace may have been windowed out, but none can have moved. Counted traces have no use for it.
        moved = self.reach is not None and differs(self.reach, reach) and (reach > self.reach or not fewer)
        if self.reach is not None and moved and not counts_traces:
            return "reach", self.reach, reach
        return None

    def time_warning(self, gather: Gather) -> str:
        ns = gather.data.shape[1]
        if self.dt is not None and self.ns in (None, ns) and differs(self.dt, gather.dt):
            return f"the picks were made with dt={self.dt:g}, not {gather.dt:g}; taking the traces for resampled"
        return ""

    def warning(self, gather: Gather, region: Region) -> str:
        """How an accepted gather differs in a way that other data might too; empty if it does not."""
        count = len(gather.data)
        if self.traces is not None and count < self.traces:
            one_side = region.left != region.right and gather.offset is not None and gather.offset.min() >= 0
            side = ", on the right side; if it is the left side, sign the offsets" * bool(one_side)
            return (
                f"the picks were made on {self.traces:g} traces, not {count}; taking these for a window of them{side}"
            )
        if self.traces and region.counts_traces() and (np.diff(gather.channel[gather.seismic]) < 0).mean() > DISORDER:
            return (
                "source= counts traces in their order, and the row lists no channels; if these were sorted, pick again"
            )
        return ""


def _reach(gather: Gather) -> float:
    return 0.0 if gather.offset is None else float(np.abs(gather.offset).max())


def signs_of(data: Array, dt: float, delay: Array, record: tuple[int, float], rows: Array | None = None) -> Array:
    """-1, 0 or 1 for each mark in a ``record`` of so many traces and seconds, in which ``data`` has these ``rows``."""
    (count, seconds), mark = record, np.arange(MARKS)
    here = np.full(count, -1)
    here[np.arange(len(data)) if rows is None else rows] = np.arange(len(data))
    trace = here[mark * count // MARKS]
    sample = np.rint(np.clip((mark * GOLDEN % 1 * seconds - delay[trace]) / dt, -1, data.shape[1])).astype(int)
    there, value = (trace >= 0) & (sample >= 0) & (sample < data.shape[1]), data[trace, sample % data.shape[1]]
    return np.asarray(there * ((value > 0).astype(np.int8) - (value < 0)))


def unrelated(then: Array, now: Array) -> bool:
    """Whether enough signs are there to show that these are other data. A reversed polarity is the same data."""
    both = (then * now)[(then != 0) & (now != 0)]
    return len(both) >= FEWEST_SIGNS and bool(abs(both.mean()) < RELATED)


def as_word(signs: Array) -> str:
    """Hexadecimal, with a bit for each positive sign and then one for each negative."""
    return np.packbits(np.r_[signs > 0, signs < 0]).tobytes().hex()


def from_word(word: str) -> Array:
    positive, negative = np.unpackbits(np.frombuffer(bytes.fromhex(word), np.uint8)).astype(np.int8).reshape(2, MARKS)
    return np.asarray(positive - negative)

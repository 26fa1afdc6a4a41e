"""What ties a side file to its data: a gather's sizes, a digest of its receivers, and the signs of a few samples.

The sizes and the digest judge a picks row that does not list its traces. The signs tell a gather from another survey's,
whose headers may be the same: a gain keeps every sign, a band-pass most, and other data shares about half.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...gather import Array, Gather
from ...region import Region

SIZES = ("traces", "ns", "dt", "reach")
STEPS = 2000  # that the reach is divided into; offsets within a step are one receiver's
SLACK = 0.1  # of a step, for offsets that went through six-digit RSF axes
BITS_A_TRACE = 2  # a trace of other data then finds its bit unset six times in ten
MOST_BITS = 256  # that are kept, so that a row stays readable; a large gather is judged by some of its traces
DISORDER = 0.25  # share of the steps between channels that go down, above which traces look sorted
SINC_SAMPLES = 8  # by which resampling can lengthen a record
TRANSFORM_PADDING = 1.1  # the most that a Fourier transform to the next handy length adds, as a factor
MARKS = 192  # samples that are looked at; stored files depend on this and on their places, so neither can change
GOLDEN = 0.6180339887498949  # whose multiples spread the samples evenly over the record
FEWEST_SIGNS = 48  # signs that both gathers must have; dead, muted and lost samples have none
RELATED = 0.35  # the least correlation of the signs; it is 1 for the same data, and 0 +- 0.07 for other data


def differs(stated: float, actual: float) -> bool:
    return not math.isclose(stated, actual, rel_tol=1e-5)


@dataclass(frozen=True)
class Fingerprint:
    """``spread`` has a bit set for each trace's channel and distance (a Bloom filter). None is not compared."""

    traces: float | None = None
    ns: float | None = None
    dt: float | None = None
    reach: float | None = None
    spread: int | None = None

    @classmethod
    def of(cls, gather: Gather) -> Fingerprint:
        count, ns = gather.data.shape
        reach = float(f"{_reach(gather):.7g}")
        bits = np.unique(_bits(gather, count, reach)).tolist() if reach else None
        return cls(count, ns, gather.dt, reach, None if bits is None else sum(1 << n for n in bits if n < MOST_BITS))

    def words(self) -> list[str]:
        words = [f"{name}={getattr(self, name):.7g}" for name in SIZES]
        return words if self.spread is None else [*words, f"spread={self.spread:x}"]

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
        if fewer and self.traces and not self._has_receivers_of(gather):
            return "traces", self.traces, count
        return None

    def is_shorter(self, gather: Gather) -> bool:
        """Whether the gather has more recorded time than was picked, beyond what programs add on the way."""
        if self.ns is None or self.dt is None:
            return False
        most = TRANSFORM_PADDING * self.ns * self.dt + SINC_SAMPLES * max(self.dt, gather.dt)
        return gather.data.shape[1] * gather.dt > most and _recorded_samples(gather) * gather.dt > most

    def time_warning(self, gather: Gather) -> str:
        ns = gather.data.shape[1]
        if self.dt is not None and self.ns in (None, ns) and differs(self.dt, gather.dt):
            return f"the picks were made with dt={self.dt:g}, not {gather.dt:g}; taking the traces for resampled"
        if self.ns and self.dt and self.is_shorter(gather):
            then, now = self.ns * self.dt, ns * gather.dt
            return f"the picks were made on {then:g} s of record, not {now:g} s; their lines stay"
        return ""

    def warning(self, gather: Gather, region: Region) -> str:
        """How an accepted gather differs in a way that other data might too; empty if it does not."""
        count = len(gather.data)
        if self.traces is not None and count < self.traces and (self.spread is None or not self.reach):
            return f"the picks were made on {self.traces:g} traces, not {count}; taking these for a window of them"
        if count < (self.traces or 0) and region.left not in (None, region.right) and _leads_to_source(gather):
            return "a window without negative offsets gets the right side's lines; if it is the left side, sign them"
        if self.traces and region.counts_traces() and (np.diff(gather.channel[gather.seismic]) < 0).mean() > DISORDER:
            return (
                "source= counts traces in their order, and the row lists no channels; if these were sorted, pick again"
            )
        return ""

    def _has_receivers_of(self, gather: Gather) -> bool:
        if self.spread is None or not self.reach or not self.traces:
            return True
        either = zip(*(_bits(gather, self.traces, self.reach, way).tolist() for way in (-SLACK, SLACK)), strict=True)
        return all(any(bit >= MOST_BITS or self.spread >> bit & 1 for bit in bits) for bits in either)


def _reach(gather: Gather) -> float:
    return 0.0 if gather.offset is None else float(np.abs(gather.offset).max())


def _leads_to_source(gather: Gather) -> bool:
    """Whether the offsets are as those of a split spread's left side would be without their signs."""
    offset = np.zeros(1) if gather.offset is None else gather.offset[np.argsort(gather.channel, kind="stable")]
    return bool(offset[0] > offset[-1] == offset.min() >= 0)


def _recorded_samples(gather: Gather) -> int:
    """The longest trace without the zeros that it may have been padded with."""
    nonzero = gather.data != 0
    spans = nonzero.shape[1] - nonzero.argmax(axis=1) - nonzero[:, ::-1].argmax(axis=1)
    return int(spans[nonzero.any(axis=1)].max(initial=0))


def _bits(gather: Gather, count: float, reach: float, shift: float = 0.0) -> Array:
    """Each trace's bit. Picks files that users keep depend on these numbers, so they can never change."""
    assert gather.offset is not None
    step = np.rint(np.abs(gather.offset) / reach * STEPS + shift).astype(np.uint64)
    mixed = gather.channel.astype(np.int64).astype(np.uint64) * np.uint64(STEPS + 1) + step
    for _ in range(2):  # Fibonacci hashing, twice, so that regular spreads leave no pattern
        mixed = (mixed ^ mixed >> np.uint64(29)) * np.uint64(0x9E3779B97F4A7C15)
    return np.asarray((mixed >> np.uint64(32)) % np.uint64(BITS_A_TRACE * int(min(count, 2**31))))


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

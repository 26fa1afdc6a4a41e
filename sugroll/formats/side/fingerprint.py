"""What ties a side file to its data: a gather's sizes, its channels and offsets, and the signs of a few samples.

The signs tell a gather from another survey's, whose headers may be the same: a gain keeps every sign, a band-pass
most, and other data shares about half.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...errors import SugrollError
from ...gather import Array, Gather
from ..common import text
from ..common.record import MOST_TRACES

SIZES = ("traces", "ns", "dt", "reach")
NUMBERINGS = ("tracf", "axis2", "tracl")
KEYS = (*SIZES, *NUMBERINGS, "offsets", "signs", "spread")  # the last is a digest in versions 2 and 3, and not used
SHORTEST_RUN = 4  # evenly spaced values that are written as first:last:count
MARKS = 192  # samples that are looked at; stored files depend on this and on their places, so neither can change
GOLDEN = 0.6180339887498949  # whose multiples spread the samples evenly over the record
FEWEST_SIGNS = 48  # signs that both gathers must have; dead, muted and lost samples have none
RELATED = 0.35  # the least correlation of the signs; it is 1 for the same data, and 0 +- 0.07 for other data
BEYOND_CHANCE = 4.0  # standard deviations; other data agree so well once in 15,000 gathers


def differs(stated: float, actual: float) -> bool:
    return not math.isclose(stated, actual, rel_tol=1e-5)


@dataclass(frozen=True, eq=False)
class Fingerprint:
    """The gather that a row was picked on; None where the row does not say. ``number`` is in the ``numbering``."""

    traces: float | None = None
    ns: float | None = None
    dt: float | None = None
    reach: float | None = None
    signs: Array | None = None
    numbering: str = ""
    number: Array | None = None
    offset: Array | None = None

    @classmethod
    def parse(cls, words: Mapping[str, str]) -> Fingerprint:
        """Without traces= the lists are not used, and without reach= the offsets are not."""
        traces, ns, dt, reach = (text.number(words[name]) if name in words else None for name in SIZES)
        lists = {
            name: _read(name, words[name], traces) for name in (*NUMBERINGS, "offsets") if name in words and traces
        }
        numbering = next((name for name in NUMBERINGS if name in lists), "")
        signs, offset = _read_signs(words["signs"]) if "signs" in words else None, lists.get("offsets")
        return cls(traces, ns, dt, reach, signs, numbering, lists.get(numbering), None if reach is None else offset)

    def signs_in(self, gather: Gather, rows: Array) -> tuple[Array, Array] | None:
        """The signs then and now, if the gather's traces have these ``rows`` among the picked ones."""
        if self.signs is None or not (self.traces and self.ns and self.dt):
            return None
        return self.signs, signs_of(gather.data, gather.dt, gather.delay, (int(self.traces), self.ns * self.dt), rows)


def reach_of(gather: Gather) -> float:
    return 0.0 if gather.offset is None else float(np.abs(gather.offset).max())


def size_words(gather: Gather) -> list[str]:
    sizes = (*gather.data.shape, gather.dt, reach_of(gather))
    return [f"{name}={size:.7g}" for name, size in zip(SIZES, sizes, strict=True)]


def trace_words(gather: Gather, numbers: Mapping[str, Array], offset: Array | None) -> list[str]:
    """The signs and the lists. Of the numberings ``numbers``, the first that tells the traces apart is kept."""
    count, ns = gather.data.shape
    signs = signs_of(gather.data, gather.dt, gather.delay, (count, ns * gather.dt))
    words = [f"signs={np.packbits(np.r_[signs > 0, signs < 0]).tobytes().hex()}"]
    if name := next((name for name, number in numbers.items() if len(np.unique(number)) == count), ""):
        words.append(f"{name}={_written(numbers[name], 10)}")
    return words if offset is None else [*words, f"offsets={_written(offset, 7)}"]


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
    both = (then * now)[then * now != 0]
    return len(both) >= FEWEST_SIGNS and bool(abs(both.mean()) < RELATED)


def related(then: Array, now: Array) -> bool:
    """Whether the signs show that these are the same data. Too few show neither this nor the opposite."""
    return bool(abs((then * now).sum()) >= BEYOND_CHANCE * math.sqrt(np.count_nonzero(then * now) or 1))


def _read_signs(word: str) -> Array:
    if not re.fullmatch(f"[0-9a-fA-F]{{{MARKS // 2}}}", word):
        raise SugrollError("signs= is not as sukloptimize wrote it; delete it")
    positive, negative = np.unpackbits(np.frombuffer(bytes.fromhex(word), np.uint8)).astype(np.int8).reshape(2, MARKS)
    return np.asarray(positive - negative)


def _written(values: Array, digits: int) -> str:
    """A list in which evenly spaced values are ranges."""
    plain, parts, at = values.tolist(), [], 0
    bends = np.flatnonzero(np.abs(np.diff(values, 2)) > 1e-12 * np.abs(values).max()) + 1
    for last in [*bends.tolist(), len(plain) - 1]:
        if last - at + 1 >= SHORTEST_RUN:
            parts.append(f"{plain[at]:.{digits}g}:{plain[last]:.{digits}g}:{last - at + 1}")
        else:
            parts += [f"{value:.{digits}g}" for value in plain[at : last + 1]]
        at = last + 1
    return ",".join(parts)


def _read(name: str, word: str, count: float | None) -> Array:
    values: list[float] = []
    for item in word.split(","):
        parts = item.split(":")
        if len(parts) == 1:
            values.append(text.number(item))
        elif len(parts) == 3 and 0 < (size := text.integer(parts[2])) <= MOST_TRACES - len(values):
            values += np.linspace(text.number(parts[0]), text.number(parts[1]), size).tolist()
        else:
            values = []
            break
    if len(values) != count:
        raise SugrollError(f"{name}= does not list traces={count:g} values, as sukloptimize wrote it; delete it")
    return np.array(values)

"""The signs of a few samples. They tell a gather from another survey's, whose headers may be the very same.

A gain keeps every sign, a band-pass or resampling most, and other data shares about half.
"""

from __future__ import annotations

import numpy as np

from ...gather import Array

MARKS = 192  # samples that are looked at; stored files depend on this and on their places, so neither can change
GOLDEN = 0.6180339887498949  # whose multiples spread the samples evenly over the record
FEWEST = 48  # signs that both gathers must have; dead, muted and lost samples have none
RELATED = 0.35  # agreeing less differing signs, as a share of all: 1 for the same data, 0 +- 0.07 for other data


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
    return len(both) >= FEWEST and bool(abs(both.mean()) < RELATED)


def as_word(signs: Array) -> str:
    """Hexadecimal, with a bit for each positive sign and then one for each negative."""
    return np.packbits(np.r_[signs > 0, signs < 0]).tobytes().hex()


def from_word(word: str) -> Array:
    positive, negative = np.unpackbits(np.frombuffer(bytes.fromhex(word), np.uint8)).astype(np.int8).reshape(2, MARKS)
    return np.asarray(positive - negative)

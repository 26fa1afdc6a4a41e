"""Finds the byte order of an SU stream, which has no mark of its own."""

from __future__ import annotations

import os

import numpy as np

from ...errors import SugrollError
from ...gather import Array
from ..common.fields import ENDIAN_VARIABLE, FIELDS, HEADER_BYTES, KEYS
from ..common.headers import Block, Headers
from ..common.lookahead import Input

ORDERS = {"big": ">", "little": "<"}
NOT_SU = "give SU traces or RSF; suklread converts SEG-Y, SEG-2 and the formats of ObsPy"
FURTHER_HEADERS = 2  # that must repeat ns; samples do not do so twice by chance
MOST_NONZERO = 0.75  # share of non-zero bytes in a header above which it is more likely text or noise
FEWEST_WORDS = 32  # non-zero samples that can show their byte order
TESTED_WORDS = 1024  # of a block; more would only cost time
SMOOTH_STEP, ROUGH_STEP = 6, 16  # mean powers of two from sample to sample: 2 or 3 in traces, 40 or more when swapped
USUAL_EXPONENTS = (127 - 80, 127 + 60)  # biased; no unit puts recorded amplitudes beyond 1e-24 or 1e18
_NS = FIELDS["ns"][0]


def detect(source: Input) -> str:
    """``>`` or ``<``. Looks ahead no further than it must, so that a live pipe is not held up."""
    first = source.peek(HEADER_BYTES)
    lengths = {order: HEADER_BYTES + 4 * int.from_bytes(first[_NS : _NS + 2], name) for name, order in ORDERS.items()}  # type: ignore[arg-type]
    short, long = sorted(lengths, key=lengths.__getitem__)
    if lengths[short] < lengths[long]:
        # The shorter reading goes first: 31 traces of 8 samples are as long as one of 2048.
        for order in (short, long):
            if _repeats(source, lengths[order], first[_NS : _NS + 2]):
                return order
    if np.count_nonzero(np.frombuffer(first, np.uint8)) > MOST_NONZERO * HEADER_BYTES and not (
        lengths[short] == lengths[long] and _repeats(source, lengths[short], first[_NS : _NS + 2])
    ):
        raise SugrollError(f"the input is not SU or RSF; {NOT_SU}")
    cost = {order: _description_length(source.peek(lengths[short]), order) for order in lengths}
    if cost[">"] == cost["<"]:
        if usual := ORDERS.get(os.environ.get(ENDIAN_VARIABLE, "")):
            return usual
        raise SugrollError("trace 1 reads as well in either byte order; give endian=big or endian=little")
    return min(cost, key=cost.__getitem__)


def has_traces(source: Input) -> bool:
    """Whether the stream is laid out as SU traces, in either byte order."""
    ns = source.peek(HEADER_BYTES)[_NS : _NS + 2]
    lengths = sorted(HEADER_BYTES + 4 * int.from_bytes(word, "big") for word in (ns, ns[::-1]))
    return any(ns) and any(_repeats(source, length, ns) for length in lengths)


def check_samples(block: Block, first: int) -> None:
    """Refuse traces whose samples are in the other byte order than their headers."""
    if block.samples.dtype.str[1:] != "f4":
        return
    words = block.samples.view(block.samples.dtype.byteorder + "u4")
    middle = words[len(words) // 2]
    if is_swapped(words if np.count_nonzero(middle) < TESTED_WORDS // 4 else middle):
        heads, samples = ("big", "little") if block.headers.order == ">" else ("little", "big")
        raise SugrollError(
            f"the byte order is mixed from trace {first} on, with {heads}-endian headers and {samples}-endian samples; "
            "convert the original file again, with suklread or with another endian= in segyread"
        )


def is_swapped(words: Array) -> bool:
    """Whether these 32-bit words are consecutive floats, IEEE or IBM, with their bytes reversed."""
    words = words[words & 0x7FFFFF7F != 0][:TESTED_WORDS]  # zeros may have a sign, in either order
    if len(words) < FEWEST_WORDS:
        return False
    own, other = ((some >> 23 & 255).astype(int) for some in (words, words.byteswap()))
    # Whole numbers end in zero bytes, so swapped they are all next to nothing, and do not jump about.
    return bool(
        np.abs(np.diff(other)).mean() < SMOOTH_STEP
        and (np.abs(np.diff(own)).mean() > ROUGH_STEP or np.median(own) <= 1)
        and USUAL_EXPONENTS[0] < np.median(other) < USUAL_EXPONENTS[1]
        and len(np.unique(other)) > 2
    )


def _repeats(source: Input, length: int, ns: bytes) -> bool:
    """Whether further headers stand ``length`` apart, or the stream ends just where one would."""
    for count in range(1, FURTHER_HEADERS + 1):
        ahead = source.peek(count * length + _NS + 2)
        if len(ahead) < count * length + _NS + 2:
            return count > 1 or len(ahead) == length
        if ahead[-2:] != ns:
            return False
    return True


def _description_length(trace: bytes, order: str) -> float:
    """Roughly the bits needed to write a trace down: swapped words are large, and swapped samples jump about."""
    header = Headers(np.frombuffer(trace, np.uint8, HEADER_BYTES)[None], order)
    bits = sum(abs(int(header[name][0])).bit_length() for name in KEYS if name not in ("ns", "dt"))
    bits += 8 * bool(header["dt"][0] % 25)  # recorders use round intervals
    words = np.frombuffer(trace, order + "u4", (len(trace) - HEADER_BYTES) // 4, HEADER_BYTES)
    exponent = (words[words != 0] >> 23 & 255).astype(int)
    if len(exponent) < 2:
        return bits
    return float(bits + 4 * np.log2(1 + np.abs(np.diff(exponent))).mean() + 40 * np.mean(exponent % 255 == 0))

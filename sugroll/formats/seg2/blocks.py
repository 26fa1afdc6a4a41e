"""The blocks of a SEG-2 file: each trace's samples, and its keywords as text that nobody has interpreted yet."""

from __future__ import annotations

import io
import re
import struct

import numpy as np

from ...errors import SugrollError
from ...gather import Array
from ..common.lookahead import Input
from ..common.record import MOST_BYTES

ORDERS = {b"\x55\x3a": "<", b"\x3a\x55": ">"}  # by the file's first two bytes
TRACE_MARK = 0x4422
FIXED_BYTES = 32  # at the start of the file's block, and of each trace's
PACKED = 3  # format code: four 16-bit mantissas after one word with their four exponents
TYPES = {1: "i2", 2: "i4", PACKED: "i2", 4: "f4", 5: "f8"}
FARTHEST_TRACE = 2**20  # bytes; the pointers and keywords ahead of the first trace take a few thousand


def is_seg2(source: Input) -> bool:
    """An SU trace number can begin with the same two bytes, but then no pointer leads to a trace's block."""
    start = source.peek(FIXED_BYTES + 4)
    order = ORDERS.get(start[:2])
    if order is None or len(start) < FIXED_BYTES + 4:
        return False
    size, count, terminator = struct.unpack_from(order + "HHB", start, 4)
    (first,) = struct.unpack_from(order + "I", start, FIXED_BYTES)
    if not FIXED_BYTES + 4 * count <= first <= FARTHEST_TRACE:
        return False
    mark = source.peek(first + 2)[first:]
    return mark == struct.pack(order + "H", TRACE_MARK) or (0 < 4 * count <= size and terminator in (1, 2))


def read_traces(source: Input, title: str) -> list[tuple[dict[str, str], Array]]:
    """Each trace's keywords, with those of the file, and its samples. The file is read whole, as it holds one shot."""
    if len(raw := source.peek(MOST_BYTES + 1)) > MOST_BYTES:
        raise SugrollError(f"{title} is over the limit of 1 GiB a shot; export it in parts")
    order = ORDERS[raw[:2]]
    size, count, ends = struct.unpack_from(order + "HHB", raw, 4)
    if not count:
        raise SugrollError(f"{title} holds no traces; check the recorder's export")
    if len(raw) < FIXED_BYTES + 4 * count:
        raise SugrollError(f"{title} is cut inside its list of traces; copy it again")
    pointers = struct.unpack_from(f"{order}{count}I", raw, FIXED_BYTES)
    terminator = raw[9 : 9 + ends] if ends in (1, 2) else b"\0"
    shared = _keywords(raw[FIXED_BYTES + max(size, 4 * count) : min(pointers)], order, terminator)
    traces, total, end = [], 0, 0
    for number, at in enumerate(pointers, 1):
        where = f"trace {number} of {count}"
        if at + FIXED_BYTES > len(raw):
            raise SugrollError(f"{title} is cut before {where}; copy it again")
        mark, head, _, ns, code = struct.unpack_from(order + "HHIIB", raw, at)
        if mark != TRACE_MARK or head < FIXED_BYTES:
            raise SugrollError(f"{title} has no trace where it points to {where} (byte {at + 1}); export it again")
        if code not in TYPES:
            raise SugrollError(f"{title} has the unknown sample format {code} in {where}; export it as floats")
        words = 5 * -(-ns // 4) if code == PACKED else ns
        length = words * int(TYPES[code][1])
        if at + head + length > len(raw):
            raise SugrollError(f"{title} is cut inside {where}; copy it again")
        if (total := total + length) > len(raw):
            raise SugrollError(f"{title} has traces that overlap, from {where} on; export it again")
        samples = np.frombuffer(raw, order + TYPES[code], words, at + head)
        notes = shared | _keywords(raw[at + FIXED_BYTES : at + head], order, terminator)
        traces.append((notes, _unpacked(samples)[:ns] if code == PACKED else samples))
        end = max(end, at + head + length)
    following = raw.find(raw[:2], end, end + FARTHEST_TRACE)  # a file may be padded
    if following >= 0 and is_seg2(Input(io.BytesIO(raw[following : following + 2 * FARTHEST_TRACE]))):
        raise SugrollError(f"a second SEG-2 file begins at byte {following + 1} of {title}; name the files one by one")
    return traces


def _keywords(block: bytes, order: str, terminator: bytes) -> dict[str, str]:
    """Each string starts with its length, so terminators are not needed. A bad length ends the list."""
    notes, at = {}, 0
    while at + 2 < len(block) and (length := struct.unpack_from(order + "H", block, at)[0]) >= 2:
        text = block[at + 2 : at + length].partition(terminator)[0].partition(b"\0")[0].decode("latin-1")
        if found := re.match(r"\s*(\w+)[\s=:]*(.*)", text, re.DOTALL):
            notes[found[1].upper()] = found[2].strip()
        at += length
    return notes


def _unpacked(words: Array) -> Array:
    groups = words.reshape(-1, 5).astype(np.int64)
    mantissas = groups[:, 1:] + (groups[:, 1:] < 0)  # they are in ones' complement
    return np.asarray(mantissas << (groups[:, :1] >> np.arange(0, 16, 4) & 15)).ravel()

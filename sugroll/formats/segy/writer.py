"""Writes SU traces as a SEG-Y rev 1 file of their own."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from ...errors import SugrollError
from ..headers import FRACTION, Block, Headers, Warn
from . import samples
from .codes import IEEE
from .layout import FRONT_BYTES, REVISION, binary_field
from .reader import time_factors


def write_revision_1(out: BinaryIO, blocks: Iterator[Block], warn: Warn) -> None:
    first = next(blocks)
    out.write(_front(first[0], first[1].shape[1], warn))
    for headers, values in itertools.chain([first], blocks):
        if (time_factors(headers) != 1).any():
            warn("bytes 215-216 of the trace headers hold a power of ten, by which SEG-Y scales delrt and the statics")
        out.write(np.hstack([headers.in_order(">").raw, samples.encode(values, IEEE, ">")]).data)


def _front(first: Headers, ns: int, warn: Warn) -> bytes:
    """The file headers for traces that begin with these headers. The text holds nothing that a user typed."""
    dt = int(first["dt"][0])
    if not dt:
        raise SugrollError("trace 1 has dt=0; set it with sushw key=dt, in microseconds")
    if max(ns, dt) > 32767:
        warn(f"ns={ns} or dt={dt} is over 32767, which some readers of SEG-Y rev 1 take for negative")
    if FRACTION < abs(float(first["d1"][0]) * 1e6 - dt) < 1:
        warn(f"SEG-Y rev 1 holds dt as {dt} us, not {first['d1'][0] * 1e6:.7g}; suklread recovers the exact value")
    cards = {1: "WRITTEN BY SUKLWRITE FROM AN SU STREAM", 2: f"{ns} IEEE SAMPLES A TRACE, {dt} MICROSECONDS APART"}
    cards |= {39: "SEG Y REV1", 40: "END TEXTUAL HEADER"}
    text = "".join(f"C{line:2} {cards.get(line, ''):76}" for line in range(1, 41))
    front = bytearray(text.encode("cp037").ljust(FRONT_BYTES, b"\0"))
    for name, value in (("dt", dt), ("ns", ns), ("format", IEEE), ("fixed", 1)):
        binary_field(front, ">", name)[:] = value
    front[REVISION] = 1
    return bytes(front)

"""Writes a SEG-Y file or a part of one: like the file that the traces came from, or else as rev 1."""

from __future__ import annotations

import itertools
import pickle
import tempfile
from collections.abc import Iterator
from typing import IO, BinaryIO

import numpy as np

from ...errors import SugrollError
from ...gather import Array
from ..common.headers import FRACTION, Block, Warn, in_blocks
from ..common.record import Record, Writer
from ..su.writer import write_traces
from . import samples
from .encoder import Encoder, fits_integers, with_floats
from .layout import FRONT_BYTES, REVISION, SECOND, Layout
from .overrides import IEEE
from .reader import time_factors
from .traces import Stored, Survey

AS_FLOATS = "the samples do not fit the integers of {}; writing IEEE floats"


class SegyWriter(Writer):
    """``folder`` is where the output lies, if it is a file. ``count`` is the number of the next trace, from 0.

    The file headers come first and name the sample format. So traces wait in a scratch file until the format is
    known: while the other file's survey is not settled, or its integers have held every sample.
    With ``layout``, the file headers are written already, and writing begins at the trace ``first``.
    """

    def __init__(
        self, out: BinaryIO, like: Survey, folder: str | None, warn: Warn, layout: Layout | None = None, first: int = 0
    ) -> None:
        self._out, self._like, self._folder, self._warn, self.count = out, like, folder, warn, first
        self._encoder = Encoder(like, layout, warn) if layout else None
        self._waiting: IO[bytes] | None = None
        self._axis = (0, 0)  # ns and dt of the first trace

    def write(self, record: Record, data: Array) -> None:
        assert record.headers
        start = 0
        for stored in record.stored:
            assert isinstance(stored, Stored)
            rows = slice(start, start := start + len(stored.block))
            self.put(Block(record.headers.take(rows), data[rows], stored))
        self._out.flush()

    def put(self, block: Block) -> None:
        self._axis = self._axis if self._axis[0] else (block.samples.shape[1], int(block.headers["dt"][0]))
        for part in map(block.take, in_blocks(*block.samples.shape)):
            settled, layout = self._like.settled, self._like.layout  # in this order, as another thread may be reading
            integers = samples.is_integer(layout.code)
            self.fits = self.fits and (not integers or fits_integers(part, layout))
            if not self._encoder and (not settled or (integers and self.fits)):
                self._waiting = self._waiting or tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
                pickle.dump(part, self._waiting)
            else:
                self._encode(part)

    def _begun(self) -> Encoder:
        if not self._encoder:
            layout = self._like.adapted(*self._axis, self._warn)
            self._encoder = Encoder(self._like, layout if self.fits else with_floats(layout), self._warn)
            self._out.write(self._encoder.layout.front)
            if self._waiting:
                with self._waiting as file:
                    size, _ = file.tell(), file.seek(0)
                    while file.tell() < size:
                        self._encode(pickle.load(file))
        return self._encoder

    def _encode(self, block: Block) -> None:
        self._out.write(self._begun().traces(block, self.count).data)
        self.count += len(block.samples)

    def close(self) -> None:
        layout, like, out = self._begun().layout, self._like, self._out
        if not self.fits:
            self._warn(AS_FLOATS.format(layout.title))
        if like.trailer.strip(b"\0") or layout.stated("trailers") or (self.count, layout) == (like.count, like.layout):
            out.write(like.trailer)
        if layout.stated("count") and self.count != like.count:
            if self._folder is None:
                raise SugrollError(f"the count of traces in the header of {layout.title} must change; write to a file")
            out.seek(SECOND["count"][0])
            out.write(np.array(self.count, layout.order + SECOND["count"][1]).tobytes())
        out.flush()


def write_revision_1(out: BinaryIO, blocks: Iterator[Block], warn: Warn) -> None:
    """For traces that came from no SEG-Y file. The text holds nothing that a user typed."""
    first = next(blocks)
    ns, dt, d1 = first.samples.shape[1], int(first.headers["dt"][0]), first.headers["d1"][0]
    if not dt:
        raise SugrollError("trace 1 has dt=0; set it with sushw key=dt, in microseconds")
    if max(ns, dt) > 32767:
        warn(f"ns={ns} or dt={dt} is over 32767, which some readers of SEG-Y rev 1 take for negative")
    if FRACTION < abs(float(d1) * 1e6 - dt) < 1:
        warn(f"SEG-Y rev 1 holds dt as {dt} us, not {d1 * 1e6:.7g}; suklread recovers the exact value")
    cards = {1: "WRITTEN BY SUKLWRITE FROM AN SU STREAM", 2: f"{ns} IEEE SAMPLES A TRACE, {dt} MICROSECONDS APART"}
    cards |= {39: "SEG Y REV1", 40: "END TEXTUAL HEADER"}
    text = "".join(f"C{line:2} {cards.get(line, ''):76}" for line in range(1, 41))
    front = bytearray(text.encode("cp037").ljust(FRONT_BYTES, b"\0"))
    front[REVISION] = 1
    out.write(Layout("", bytes(front), ">", IEEE, ns, dt).front_with(dt=dt, ns=ns, format=IEEE, fixed=1))
    for headers, values, _ in itertools.chain([first], blocks):
        if (time_factors(headers) != 1).any():
            warn("bytes 215-216 of the trace headers hold a power of ten, by which SEG-Y scales delrt and the statics")
        write_traces(out, headers.in_order(">"), values)

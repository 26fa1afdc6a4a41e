"""A file of equally long traces, of which any process can read a segment, and write that segment of a file like it."""

from __future__ import annotations

import io
import os
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from ..errors import SugrollError
from .common.fields import HEADER_BYTES, LONGEST_DELAY, NS_AND_DT
from .common.headers import FRACTION, Block, Headers, Warn, in_blocks, silent
from .common.lookahead import Input, open_input
from .common.record import MOST_BYTES, Unshared, Writer
from .common.text import opened
from .segy import samples
from .segy.encoder import with_floats
from .segy.like import Like
from .segy.overrides import IEEE
from .segy.reader import SegyReader, decoded, read_segy, su_headers, time_factors
from .segy.traces import Stored, Survey, Traces
from .segy.writer import AS_FLOATS, SegyWriter
from .su import carrier_v1
from .su.reader import GatherReader, su_blocks
from .su.writer import SuWriter


class Segments:
    """The SU file that ``reader`` has begun. It holds nothing open, so it can go to another process.

    Its ``count`` traces, of which the last may be cut, have ``length`` bytes each and are numbered from 0.
    """

    def __init__(self, reader: GatherReader, path: str) -> None:
        self.path, self._options = path, replace(reader.options, key=reader.key, largest=MOST_BYTES)
        self._order, self._ns, self.length = reader.order, reader.ns, HEADER_BYTES + 4 * reader.ns
        self.count, self._start = -(-os.path.getsize(path) // self.length), 0
        self._front, self._written_length, self._trailer = b"", self.length, b""  # of an output

    def _decoded(self, raw: bytes, traces: range, warn: Warn) -> Iterator[Block]:
        return su_blocks(Input(io.BytesIO(raw)), self._order, self._ns, self._options.endian, traces.start)

    def reader(self, descriptor: int, traces: range, gathers_before: int, warn: Warn) -> GatherReader:
        """A reader of these traces, which numbers them and their gathers as a reader of the whole file would."""

        def blocks() -> Iterator[Block]:
            for some in (traces[rows] for rows in in_blocks(len(traces), self._ns)):
                raw = os.pread(descriptor, len(some) * self.length, self._start + some.start * self.length)
                yield from self._decoded(raw, some, warn)

        return GatherReader(blocks(), self._options, "the input", before=(traces.start, gathers_before))

    def index(self, descriptor: int, traces: range, warn: Warn) -> list[tuple[int, str]]:
        """The first trace and the label of each gather that begins among these traces."""
        at, found = max(0, traces.start - 1), []  # the trace before shows whether the first begins one
        for piece, label in self.reader(descriptor, range(at, traces.stop), 0, warn).pieces():
            carrier_v1.check_absent(piece.headers)
            found += [(at, label)] if label and at >= traces.start else []
            at += len(piece.samples)
        return found

    def _seek(self, out: BinaryIO, trace: int) -> BinaryIO:
        out.seek(len(self._front) + trace * self._written_length)
        return out

    def prepare(self, out: BinaryIO) -> None:
        """Give an output its full size, and all that is not traces."""
        out.write(self._front)
        self._seek(out, self.count).write(self._trailer)
        out.truncate()

    def writer(self, out: BinaryIO, first: int, warn: Warn) -> Writer:
        """Writes gathers into a prepared output, from the trace ``first`` on."""
        return SuWriter(self._seek(out, first), str(self._options.key))

    def complete(self, out: BinaryIO, name: str, fits: bool, warn: Warn) -> None:
        """The last step for the output ``name``, once it has all its traces. ``fits`` is that of all its writers."""


class SegySegments(Segments):
    """A SEG-Y file whose traces can be read without those before them. Any other file raises `Unshared`."""

    def __init__(self, reader: SegyReader, path: str, warn: Warn) -> None:
        super().__init__(reader, path)
        title, size = reader.like.title, os.path.getsize(path)
        traces = Traces(open_input(opened(path)), title, reader.like.layout.told, warn)
        first = next(walk := iter(traces))
        while not traces.settled and next(walk, None):
            pass
        layout, self._sizes, self._extras = traces.layout, first.sizes[0], first.extras
        self._start, self.length = len(layout.front), layout.length(first.ns, first.extras)
        self.count, extra = divmod(size - self._start - layout.trailer_bytes, self.length)
        if extra or first.ns != layout.ns or layout.stated("count") not in (0, self.count):
            raise Unshared(f"{title} holds something else than a known number of equally long traces")
        if not traces.first[NS_AND_DT].any():
            raise Unshared(f"the trace headers of {title} state neither ns nor dt")
        self._layout, self._like = layout, Survey(layout, count=self.count)  # such a file needs no walk
        self._written = self._like.adapted(layout.ns, int(su_headers(layout, first, ">", warn)["dt"][0]), warn)
        if samples.is_integer(layout.code):  # filtered samples hardly ever fit; `complete` sees to it if they do
            self._written = with_floats(self._written)
        self._front, self._written_length = self._written.front, self._written.length(extras=first.extras)
        self._trailer = np.fromfile(path, np.uint8, offset=size - layout.trailer_bytes).tobytes()

    def _decoded(self, raw: bytes, traces: range, warn: Warn) -> Iterator[Block]:
        layout = self._layout
        if len(raw) < len(traces) * self.length:
            raise SugrollError(f"{layout.title} has become shorter during the run; leave it alone, and rerun")
        stored = Stored(np.frombuffer(raw, np.uint8).reshape(-1, self.length), layout.ns, self._extras)
        sizes = stored.sizes
        if sizes.shape[1] != len(self._sizes) or (sizes != self._sizes).any():
            raise Unshared(f"the trace headers of {layout.title} differ in ns or dt")
        headers = Headers(stored.headers, layout.order)
        delay = headers["delrt"] * time_factors(headers)
        # How the reader keeps such a delay depends on the traces that it reads along with this one.
        odd = (np.abs(delay - np.rint(delay)) > FRACTION) | (np.abs(delay) > 1000 * LONGEST_DELAY)
        if layout.revision and (odd & (delay != headers["delrt"])).any():
            raise Unshared(f"{layout.title} scales its delays (bytes 215-216) to what SU's delrt cannot hold")
        return decoded(layout, stored, ">", warn, keep=True)

    def writer(self, out: BinaryIO, first: int, warn: Warn) -> Writer:
        return SegyWriter(self._seek(out, first), self._like, None, warn, self._written, first)

    def complete(self, out: BinaryIO, name: str, fits: bool, warn: Warn) -> None:
        folder, title, told = os.path.dirname(name), self._layout.title, self._layout.told
        if not fits:
            warn(AS_FLOATS.format(title))
        elif samples.is_integer(self._layout.code):
            # The output has the file's own headers by now, and only the weights still depend on remap=.
            told = replace(told, remap=tuple(move for move in told.remap if move[0] == "trwf"))
            floats = Traces(open_input(opened(name)), title, replace(told, code=IEEE, trcwt=False), silent)
            like = Like(lambda: open_input(opened(self.path)), title, told, warn)
            with tempfile.TemporaryFile(dir=folder) as whole:
                like.write(whole, read_segy(floats, ">", silent), folder)
                whole.seek(0)
                out.seek(0)
                shutil.copyfileobj(whole, out)
            out.truncate()

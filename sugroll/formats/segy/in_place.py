"""A SEG-Y file of which any process can read a part, and write that part of a file like it.

That takes a file whose traces read the same alone as they do in a walk from its start. Any other is `Unshared`.
"""

from __future__ import annotations

import io
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from ...errors import SugrollError
from ...gather import Array
from ..fields import LONGEST_DELAY, NS_AND_DT
from ..headers import FRACTION, Headers, Warn, silent
from ..record import Input, Record, Writer
from ..su.in_place import Span, TraceFile, Unshared
from ..su.reader import SuReader, in_blocks
from . import samples
from .codes import IEEE
from .encoder import Encoder, fits_integers, with_floats
from .layout import TEXT_BYTES, Layout
from .like import Like
from .overrides import Told
from .reader import read_segy, su_headers, su_samples, time_factors
from .stream import TracesOnly, as_su, blocks_of
from .survey import Survey
from .traces import Run, Traces


class SegyFile(TraceFile):
    """``reader`` has the file as an SU stream, and ``reopen`` gives its own bytes."""

    def __init__(self, reader: SuReader, reopen: Callable[[], Input], title: str, told: Told, warn: Warn) -> None:
        super().__init__(reader)
        source = reopen()
        traces = Traces(source, title, told, warn)
        runs = iter(traces)
        run = next(runs)
        while not traces.settled and next(runs, None):
            pass
        layout, self._sizes = traces.layout, run.sizes[0]
        self._layout, self._first, self._extras = layout, traces.first, run.extras
        self.length = layout.length(run.ns, run.extras)
        self._trailer = max(0, layout.stated("trailers")) * TEXT_BYTES
        self.count, rest = divmod((source.size or 0) - len(layout.front) - self._trailer, self.length)
        if rest or run.ns != layout.ns or layout.stated("count") not in (0, self.count):
            raise Unshared(f"{title} holds something else than a known number of equally long traces")
        if not self._first[NS_AND_DT].any():
            raise Unshared(f"the trace headers of {title} state neither ns nor dt")
        self._like = Survey(layout, self._first, self.count, frozenset([layout.ns]))  # such a file needs no walk
        self._written = self._like.adapted(su_headers(layout, self._first, run, ">", warn), layout.ns, warn)
        if samples.is_integer(layout.code):  # filtered samples hardly ever fit; `complete` sees to it if they do
            self._written = with_floats(self._written, silent)

    def _run(self, descriptor: int, first: int, count: int) -> Run:
        block, start = np.empty((count, self.length), np.uint8), len(self._layout.front) + first * self.length
        if Input(Span(descriptor, start, start + block.size)).read_all(block.reshape(-1).data) < block.size:
            raise SugrollError(f"{self._layout.title} has become shorter during the run; leave it alone, and rerun")
        return Run(block, self._layout.ns, self._extras)

    def source(self, descriptor: int, traces: range, warn: Warn) -> Input:
        layout = self._layout

        def blocks() -> Iterator[tuple[Headers, Array]]:
            for rows in in_blocks(len(traces), layout.ns):
                run = self._run(descriptor, traces[rows].start, len(traces[rows]))
                self._check(run)
                yield su_headers(layout, self._first, run, ">", warn), su_samples(layout, run, warn)

        return as_su(blocks(), layout.title)

    def _check(self, run: Run) -> None:
        layout, sizes = self._layout, run.sizes
        if sizes.shape[1] != len(self._sizes) or (sizes != self._sizes).any():
            raise Unshared(f"the trace headers of {layout.title} differ in ns or dt")
        headers = Headers(run.headers, layout.order)
        delay = headers["delrt"] * time_factors(headers)
        # How the reader keeps such a delay depends on the traces that it reads along with this one.
        odd = (np.abs(delay - np.rint(delay)) > FRACTION) | (np.abs(delay) > 1000 * LONGEST_DELAY)
        if layout.revision and (odd & (delay != headers["delrt"])).any():
            raise Unshared(f"{layout.title} scales its delays (bytes 215-216) to what SU's delrt cannot hold")

    def _place(self, trace: int) -> int:
        return len(self._written.front) + trace * self._written.length(extras=self._extras)

    def prepare(self, descriptor: int, out: BinaryIO) -> None:
        out.truncate(self._place(self.count))
        out.write(self._written.front)
        out.seek(self._place(self.count))
        out.write(os.pread(descriptor, self._trailer, len(self._layout.front) + self.count * self.length))
        out.flush()

    def writer(self, descriptor: int, out: BinaryIO, first: int, warn: Warn) -> Writer:
        out.seek(self._place(first))
        encoder = Encoder(self._like, self._written, warn)

        def encoded(headers: Headers, values: Array, at: int) -> Array:
            return encoder.traces(headers, values, self._run(descriptor, at, len(values)), at)

        return _PartWriter(out, encoded, first, self._layout)

    def fits(self, writer: Writer) -> bool:
        return isinstance(writer, _PartWriter) and writer.fits

    def complete(self, path: str, out: BinaryIO, name: str, fits: bool, warn: Warn) -> None:
        if not samples.is_integer(self._layout.code):
            return
        if not fits:
            with_floats(self._layout, warn)
            return

        def opened(file: str) -> Input:
            return Input(io.FileIO(file), os.path.getsize(file))

        folder, title, told = os.path.dirname(name), self._layout.title, self._layout.told
        # The output has the file's own headers by now, and only the weights still depend on remap=.
        told = replace(told, remap=tuple(move for move in told.remap if move[0] == "trwf"))
        with tempfile.TemporaryFile(dir=folder) as whole, tempfile.TemporaryFile(dir=folder) as spool:
            floats = read_segy(opened(name), title, ">", replace(told, code=IEEE, trcwt=False), silent)
            Like(lambda: opened(path), title, told, warn).write(whole, floats, spool, can_rewind=True)
            whole.seek(0)
            out.seek(0)
            shutil.copyfileobj(whole, out)
        out.truncate()


class _PartWriter(TracesOnly):
    def __init__(
        self, out: BinaryIO, encoded: Callable[[Headers, Array, int], Array], first: int, like: Layout
    ) -> None:
        self._out, self._encoded, self._at, self._like, self.fits = out, encoded, first, like, True

    def write(self, record: Record, data: Array) -> None:
        for headers, values in blocks_of(record, data):
            if self.fits and samples.is_integer(self._like.code):
                self.fits = fits_integers(headers, values, self._like)
            self._out.write(self._encoded(headers, values, self._at).data)
            self._at += len(values)

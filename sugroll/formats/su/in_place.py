"""A file of equally long traces, of which any process can read a part, and write that part of a file like it."""

from __future__ import annotations

import copy
import io
import os
from dataclasses import replace
from typing import TYPE_CHECKING, BinaryIO

from ...errors import SugrollError
from ..headers import Headers, Warn
from ..keys import changes
from ..record import MOST_BYTES, Input, Writer
from . import carrier_v1
from .reader import SuReader
from .writer import SuWriter

if TYPE_CHECKING:
    from typing_extensions import Buffer


class Unshared(SugrollError):
    """Why the files must be read and written by one process, from start to end."""


class Span(io.RawIOBase):
    """The bytes of an open file from ``start`` to ``stop``."""

    def __init__(self, descriptor: int, start: int, stop: int) -> None:
        self._descriptor, self._at, self._stop = descriptor, start, stop

    def readinto(self, buffer: Buffer, /) -> int:
        got = os.preadv(self._descriptor, [memoryview(buffer)[: self._stop - self._at]], self._at)
        self._at += got
        return got


class TraceFile:
    """An SU file as ``reader`` found it. It holds nothing open, so it can be sent to another process.

    ``count`` is its number of traces, of which the last may be cut, and ``length`` their size in bytes.
    Traces are numbered from 0.
    """

    def __init__(self, reader: SuReader) -> None:
        self.reader, self.length = copy.copy(reader), reader.length
        self.reader.source, self.reader.options = Input(io.BytesIO()), replace(reader.options, largest=MOST_BYTES)
        self.count = -(-(reader.source.size or 0) // reader.length)

    def source(self, descriptor: int, traces: range, warn: Warn) -> Input:
        """These traces as an SU stream."""
        return Input(Span(descriptor, traces.start * self.length, traces.stop * self.length))

    def part(self, descriptor: int, traces: range, gathers_before: int, warn: Warn) -> SuReader:
        """A reader that names these traces and their gathers as one of the whole file does."""
        reader = copy.copy(self.reader)
        reader.source = self.source(descriptor, traces, warn)
        reader.gathers_before, reader.traces_before = gathers_before, traces.start
        return reader

    def index(self, descriptor: int, traces: range, warn: Warn) -> tuple[list[int], list[str]]:
        """The first trace and the label of each gather that begins among these traces."""
        at = max(0, traces.start - 1)  # the trace before shows whether the first begins one
        reader, last = self.part(descriptor, range(at, traces.stop), 0, warn), None
        starts, labels = [], []
        for block in reader.blocks():
            if carrier_v1.marks(Headers(block, reader.order)).any():
                raise Unshared("the input has dummy traces from sukloptimize, which the output will not have")
            keys = reader.keys(block)
            begins = at == 0 if last is None else (keys[0] != last).any()
            for row in [0] * bool(begins) + changes(keys).tolist():
                starts.append(at + row)
                labels.append(reader.label(keys[row], 1))
            at, last = at + len(block), keys[-1]
        return starts, labels

    def prepare(self, descriptor: int, out: BinaryIO) -> None:
        """Give an output its full size, and all that is not traces."""
        out.truncate(self.count * self.length)

    def writer(self, descriptor: int, out: BinaryIO, first: int, warn: Warn) -> Writer:
        """Writes gathers into a prepared output, from the trace ``first`` on."""
        out.seek(first * self.length)
        return SuWriter(out, self.reader.key)

    def fits(self, writer: Writer) -> bool:
        """Whether the input's sample format holds all that one of this file's writers was given."""
        return True

    def complete(self, path: str, out: BinaryIO, name: str, fits: bool, warn: Warn) -> None:
        """The last step for the output ``name``, once it has all its traces. ``path`` is the input."""

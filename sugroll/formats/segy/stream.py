"""A SEG-Y file as a program's own input and output, with the bytes of suklread before it and suklwrite like= after."""

from __future__ import annotations

import io
import queue
import tempfile
import threading
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, BinaryIO

from ...errors import SugrollError
from ...gather import Array
from ..detect import format_of
from ..fields import MOST_SAMPLES
from ..headers import Block, Headers, Warn
from ..record import Axis, Input, Record
from ..su.byteorder import has_traces
from ..su.reader import in_blocks
from ..su.writer import write_traces
from .like import Like
from .overrides import Overrides, Told

if TYPE_CHECKING:
    from typing_extensions import Buffer


def is_segy(source: Input, title: str, told: Told) -> bool:
    """A sample format from the user vouches for a file whose headers are not recognised."""
    kind, told = format_of(source, title), Overrides.of(told)
    found = kind == "segy" or bool(told.code and kind == "su" and not has_traces(source))
    if told.remap and not found:
        raise SugrollError(f"remap= is for SEG-Y, which {title} is not; leave it out, or use SU's suchw")
    return found


def wrong_length(trace: int, title: str, ns: int, usual: int) -> str:
    """Why a trace of ``ns`` samples cannot go into an SU stream that began with the ``usual`` number."""
    fault = "more than SU's 65535" if usual > MOST_SAMPLES else f"not {usual} as the traces before"
    return f"trace {trace} of {title} has {ns} samples, {fault}"


class _AsSu(io.RawIOBase):
    def __init__(self, blocks: Iterator[Block], title: str) -> None:
        self._blocks, self._title, self._held = blocks, title, io.BytesIO()
        self._ns = self._count = 0

    def readinto(self, buffer: Buffer, /) -> int:
        while not (got := self._held.readinto(buffer)) and (block := next(self._blocks, None)):
            count, ns = block[1].shape
            self._ns = self._ns or ns
            if ns != self._ns or ns > MOST_SAMPLES:
                fault = wrong_length(self._count + 1, self._title, ns, self._ns)
                raise SugrollError(f"{fault}; cut or pad them with suklread ns=, and pipe that in")
            self._held, self._count = io.BytesIO(), self._count + count
            write_traces(self._held, *block)
            self._held.seek(0)
        return got


class _Converted(Input):
    def __init__(self, stream: _AsSu, original: Input | None) -> None:
        super().__init__(stream)
        self._original = original

    def done(self) -> float | None:
        return self._original.done() if self._original else None


def as_su(blocks: Iterator[Block], title: str, original: Input | None = None) -> Input:
    """Blocks of traces as an SU stream. ``original`` is what they are read from, which knows how much is done."""
    return _Converted(_AsSu(blocks, title), original)


def blocks_of(record: Record, data: Array) -> Iterator[Block]:
    """A gather's headers with new samples, in parts whose conversion takes little memory."""
    assert record.headers
    return ((Headers(record.headers.raw[rows], record.headers.order), data[rows]) for rows in in_blocks(*data.shape))


class TracesOnly:
    """A writer of the input's own traces."""

    def write_images(self, record: Record, images: Array, samples: Axis, traces: Axis) -> None:
        raise SugrollError("SEG-Y cannot hold this result; convert the input with suklread, and pipe that in")

    def finish(self) -> None:
        pass


class SegyWriter(TracesOnly):
    """Writes like the file that ``reopen`` gives. ``folder`` is where the output lies, if it is a file.

    `Like` asks for its blocks, and a writer is handed them. So it runs in a thread, which takes turns with the caller.
    """

    def __init__(
        self, out: BinaryIO, reopen: Callable[[], Input], title: str, told: Told, warn: Warn, folder: str | None
    ) -> None:
        self._out, self._like, self._folder = out, Like(reopen, title, told, warn), folder
        self._blocks: queue.SimpleQueue[Block | None] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[Exception | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._write_all, daemon=True)

    def write(self, record: Record, data: Array) -> None:
        for headers, values in blocks_of(record, data):
            self._hand((headers, values.copy()))  # a view would keep its whole gather until the next

    def close(self) -> None:
        """Complete the file."""
        self._hand(None)

    def _hand(self, block: Block | None) -> None:
        if not self._thread.ident:  # not sooner, since workers are forked
            self._thread.start()
        self._blocks.put(block)
        if error := self._answers.get():
            raise error

    def _handed(self) -> Iterator[Block]:
        while block := self._blocks.get():
            yield block
            self._answers.put(None)

    def _write_all(self) -> None:
        try:
            with tempfile.TemporaryFile(dir=self._folder) as spool:
                self._like.write(self._out, self._handed(), spool, can_rewind=self._folder is not None)
            self._out.flush()
            self._answers.put(None)
        except Exception as error:
            self._answers.put(error)

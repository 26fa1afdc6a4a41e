"""The bytes of an input, with look-ahead. gzip, bzip2 and xz are read as if they had been unpacked."""

from __future__ import annotations

import contextlib
import importlib
import io
import os
import re
import stat
import zlib
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from ...errors import SugrollError
from ...gather import Array
from .fields import BLOCK_BYTES
from .text import shown

if TYPE_CHECKING:
    from typing_extensions import Buffer

# By the standard library's module. gzip's mark can be an SU trace number, which misleads xopen, so it is tried too.
MARKS = {"gzip": rb"\x1f\x8b\x08", "bz2": rb"BZh[1-9]1AY&SY", "lzma": rb"\xfd7zXZ\x00"}
TRIED_BYTES = 1024


class Input(io.RawIOBase):
    """A byte stream that cannot seek, with look-ahead. It never waits for more than was asked for.

    ``taken`` counts the bytes that were read or skipped, and ``size`` all, if the stream is a regular file.
    """

    def __init__(self, stream: io.RawIOBase | io.BufferedIOBase | BinaryIO, size: int | None = None) -> None:
        self._read = getattr(stream, "readinto1", None) or getattr(stream, "readinto")  # noqa: B009
        self._buffer, self._start, self._stop = np.empty(0, np.uint8), 0, 0
        self.size, self.taken, self.ended = size, 0, False

    def ahead(self, least: int) -> Array:
        """The unread bytes so far: at least ``least``, unless the stream ends. Later reads do not change them."""
        while (held := self._stop - self._start) < least and not self.ended:
            if self._stop == len(self._buffer):
                # A damaged header may ask for any length, so room is made only as the bytes arrive.
                buffer = np.empty(held + max(held, BLOCK_BYTES, min(least - held, 4 * BLOCK_BYTES)), np.uint8)
                buffer[:held] = self._buffer[self._start :]
                self._buffer, self._start, self._stop = buffer, 0, held
            got = self._read(self._buffer.data[self._stop :]) or 0
            self._stop, self.ended = self._stop + got, not got
        return self._buffer[self._start : self._stop]

    def view(self, start: int, count: int) -> Array:
        """``count`` bytes from ``start`` bytes ahead, or as many as there are."""
        return self.ahead(start + count)[start : start + count]

    def peek(self, count: int) -> bytes:
        return self.view(0, count).tobytes()

    def left(self, most: int) -> int:
        """How many bytes are left, counted up to ``most``."""
        return len(self.view(0, most))

    def skip(self, count: int) -> None:
        """Drop bytes that were looked at."""
        self._start, self.taken = self._start + count, self.taken + count

    def readinto(self, buffer: Buffer, /) -> int:
        into = memoryview(buffer)
        if got := min(len(into), self._stop - self._start):
            into[:got] = self._buffer.data[self._start : self._start + got]
            self.skip(got)
        elif not self.ended:
            got = self._read(into) or 0
            self.taken += got
        return got

    def readable(self) -> bool:
        return True

    def done(self) -> float | None:
        return min(1.0, self.taken / self.size) if self.size else None


class _Unpacked(io.RawIOBase):
    def __init__(self, source: Input, module: str, title: str) -> None:
        self._file, self._title = importlib.import_module(module).open(source, "rb"), title

    def readinto(self, buffer: Buffer, /) -> int:
        try:
            return int(self._file.readinto1(buffer))
        except EOFError:
            raise SugrollError(f"{self._title} is compressed, and cut; copy it again") from None
        except Exception as error:  # each module has its own
            fault = shown(str(error))
            raise SugrollError(f"{self._title} is compressed, and damaged ({fault}); copy it again") from None


def open_input(stream: io.RawIOBase | BinaryIO, title: str = "the input") -> Input:
    """The stream, unpacked if it is compressed; else with its size, if it is a regular file."""
    source = Input(stream)
    with contextlib.suppress(OSError):
        status = os.fstat(stream.fileno())
        source.size = status.st_size if stat.S_ISREG(status.st_mode) else None
    start = source.peek(10)
    module = next((name for name, mark in MARKS.items() if re.match(mark, start)), None)
    if module == "gzip":
        try:
            zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(source.peek(TRIED_BYTES), TRIED_BYTES)
        except zlib.error:
            return source
    return Input(_Unpacked(source, module, title)) if module else source

"""Reads gzip, bzip2 and xz as if they had been unpacked."""

from __future__ import annotations

import importlib
import io
import re
import zlib
from typing import TYPE_CHECKING

from ..errors import SugrollError
from .record import Input
from .text import shown

if TYPE_CHECKING:
    from typing_extensions import Buffer

# By the standard library's module. gzip's mark is short enough to be an SU trace number, so it is tried too.
MARKS = {"gzip": rb"\x1f\x8b\x08", "bz2": rb"BZh[1-9]1AY&SY", "lzma": rb"\xfd7zXZ\x00"}
TRIED_BYTES = 1024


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


def unpacked(source: Input, title: str) -> Input:
    """The source itself, unless it is compressed."""
    start = source.peek(10)
    module = next((name for name, mark in MARKS.items() if re.match(mark, start)), None)
    if module == "gzip":
        try:
            zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(source.peek(TRIED_BYTES), TRIED_BYTES)
        except zlib.error:
            return source
    return Input(_Unpacked(source, module, title)) if module else source

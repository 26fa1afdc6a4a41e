"""Tells the formats apart by their first bytes."""

from __future__ import annotations

import io
import os
import stat
from typing import BinaryIO

from ..errors import SugrollError
from .record import Input, ReadOptions
from .rsf.header import END
from .rsf.reader import RsfReader
from .su.reader import SuReader

SEG2_MARKS = (b"\x55\x3a", b"\x3a\x55")
FIRST_CARDS = tuple(card.encode(code) for card in ("C 1 ", "C01 ") for code in ("ascii", "cp037"))
_ASCII = frozenset(range(32, 127)) | {9, 10, 13}
_EBCDIC = frozenset(bytes(range(32, 127)).decode().encode("cp037"))


def format_of(source: Input, title: str = "the input") -> str:
    """``su``, ``rsf``, ``segy`` or ``seg2``. SU has no mark, so it is whatever is none of the others."""
    start = source.peek(240)
    if not start:
        raise SugrollError(f"{title} is empty; check the file, or the program that wrote it")
    if _is_seg2(start):
        return "seg2"
    head = start.partition(END)[0]
    text = b"\0" not in head and sum(byte in _ASCII for byte in head) > 0.8 * len(head)
    # Every SU header has zeros and an ns. A SEG-Y text header is text, or was left blank.
    blank = start[114:116] == b"\0\0"
    if start.startswith(FIRST_CARDS):
        return "segy"
    if text or blank or max(sum(byte in code for byte in start) for code in (_ASCII, _EBCDIC)) > 0.6 * len(start):
        ahead = source.peek(3600)
        if len(ahead) == 3600 and segy_order(ahead) and not (text and END in ahead):
            return "segy"
    return "rsf" if text else "su"


def _is_seg2(start: bytes) -> bool:
    if start[:2] not in SEG2_MARKS or len(start) < 12:
        return False
    # The same two bytes can begin an SU trace number, but then the pointer block makes no sense.
    size, count = (int.from_bytes(start[at : at + 2], "little" if start[0] == 0x55 else "big") for at in (4, 6))
    return 0 < 4 * count <= size and start[8] in (1, 2)


def segy_order(headers: bytes) -> str | None:
    """The byte order in which a SEG-Y file's binary header has a sample format code, if any."""
    return next(
        (order for order, code in ((">", headers[3224:3226]), ("<", headers[3225:3223:-1])) if _is_code(code)), None
    )


def _is_code(word: bytes) -> bool:
    return 1 <= int.from_bytes(word, "big") <= 16


def open_input(stream: io.RawIOBase | BinaryIO) -> Input:
    """The stream with its size, if it is a regular file."""
    try:
        status = os.fstat(stream.fileno())
    except OSError:
        return Input(stream)
    return Input(stream, status.st_size if stat.S_ISREG(status.st_mode) else None)


def open_reader(source: Input, options: ReadOptions, path: str, then: str) -> SuReader | RsfReader:
    """A reader for SU or RSF. ``path`` names the stream to the system, and ``then`` ends the remedy's command."""
    kind = format_of(source)
    if kind in ("segy", "seg2"):
        name = "SEG-Y" if kind == "segy" else "SEG-2"
        raise SugrollError(f"the input is {name}; convert it to SU with: suklread FILE {then}")
    return RsfReader(source, options, path) if kind == "rsf" else SuReader(source, options)

"""Tells the formats apart by their first bytes."""

from __future__ import annotations

import contextlib
import io
import os
import stat
from typing import BinaryIO

from ..errors import SugrollError
from . import foreign
from .compressed import unpacked
from .record import Input, ReadOptions
from .rsf.header import END
from .rsf.reader import RsfReader
from .seg2.blocks import is_seg2
from .segy.layout import FRONT_BYTES, TEXT_BYTES, order_of
from .su.byteorder import has_traces
from .su.reader import SuReader
from .text import ASCII, is_text

FIRST_CARDS = tuple(card.encode(code) for card in ("C 1 ", "C01 ") for code in ("ascii", "cp037"))


def format_of(source: Input, title: str = "the input") -> str:
    """``su``, ``rsf``, ``segy`` or ``seg2``. SU has no mark, so it is whatever is none of the others."""
    start = source.peek(240)
    if not start:
        raise SugrollError(f"{title} is empty; check the file, or the program that wrote it")
    if is_seg2(source):
        return "seg2"
    if start.startswith(FIRST_CARDS):
        return "segy"
    head = start.partition(END)[0]
    text = b"\0" not in head and len(head.translate(None, ASCII)) < 0.2 * len(head)
    other = foreign.named(source.peek(foreign.LOOKED_AT))
    # Every SU header has zeros and an ns. A SEG-Y text header is text, or was left blank.
    if text or start[114:116] == b"\0\0" or is_text(start):
        ahead = source.peek(FRONT_BYTES)
        if len(ahead) == FRONT_BYTES and not (text and END in ahead):
            # Without a format code, it takes a whole text header and then the binary header's ns.
            cards = is_text(ahead[:TEXT_BYTES]) or not any(ahead[:TEXT_BYTES])
            binary = any(ahead[3220:3222]) and ahead[TEXT_BYTES:].count(0) > (FRONT_BYTES - TEXT_BYTES) / 2
            if (cards and binary) or (order_of(ahead) and not other):
                return "segy"
    if other and not has_traces(source):
        raise foreign.Foreign(f"{title} is {other}")
    return "rsf" if text else "su"


def open_input(stream: io.RawIOBase | BinaryIO, title: str = "the input") -> Input:
    """The stream, unpacked if it is compressed; else with its size, if it is a regular file."""
    size = None
    with contextlib.suppress(OSError):
        status = os.fstat(stream.fileno())
        size = status.st_size if stat.S_ISREG(status.st_mode) else None
    return unpacked(Input(stream, size), title)


def open_reader(source: Input, options: ReadOptions, path: str, then: str) -> SuReader | RsfReader:
    """A reader for SU or RSF. ``path`` names the stream to the system, and ``then`` ends the remedy's command."""
    kind = format_of(source)
    if kind in ("segy", "seg2"):
        name = "SEG-Y" if kind == "segy" else "SEG-2"
        other = ", or give it as infile=FILE" if kind == "segy" and then.endswith(("suklfilter", "suklplot")) else ""
        raise SugrollError(f"the input is {name}; convert it to SU with: suklread FILE {then}{other}")
    return RsfReader(source, options, path) if kind == "rsf" else SuReader(source, options)

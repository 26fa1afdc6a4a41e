"""Tells the formats apart by their first bytes, and opens their readers."""

from __future__ import annotations

import contextlib
import io
import os
import stat
from typing import BinaryIO

from ..errors import SugrollError
from . import foreign
from .compressed import unpacked
from .gathers import GatherReader
from .headers import Warn
from .record import Input, ReadOptions
from .rsf.header import END
from .rsf.reader import RsfReader
from .seg2.blocks import is_seg2
from .segy.layout import FRONT_BYTES, TEXT_BYTES, order_of
from .segy.overrides import Overrides
from .segy.reader import read_segy
from .segy.traces import Traces
from .su.byteorder import has_traces
from .su.reader import read_su
from .text import ASCII, is_text

Reader = GatherReader | RsfReader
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


def open_reader(source: Input, options: ReadOptions, path: str, then: str, or_segy: str = "") -> Reader:
    """A reader for SU or RSF. ``path`` names the stream to the system.

    ``then`` ends the command that converts another format, and ``or_segy`` is a further remedy for SEG-Y.
    """
    kind = format_of(source)
    if kind in ("segy", "seg2"):
        name, other = ("SEG-Y", or_segy) if kind == "segy" else ("SEG-2", "")
        raise SugrollError(f"the input is {name}; convert it to SU with: suklread FILE {then}{other}")
    if kind == "rsf":
        return RsfReader(source, options, path)
    return GatherReader(read_su(source, options.endian), options, "the input", source)


def segy_reader(source: Input, options: ReadOptions, title: str, told: Overrides, warn: Warn) -> GatherReader | None:
    """None if it is no SEG-Y. A sample format from the user vouches for a file whose headers are not recognised."""
    kind = format_of(source, title)
    if kind == "segy" or (told.code and kind == "su" and not has_traces(source)):
        traces = Traces(source, title, told, warn)
        return GatherReader(read_segy(traces, ">", warn, keep=True), options, title, source, like=traces)
    if told.remap:
        raise SugrollError(f"remap= is for SEG-Y, which {title} is not; leave it out, or use SU's suchw")
    return None

"""Tells the formats apart by their first bytes, and opens their readers."""

from __future__ import annotations

import re

from ..errors import SugrollError
from .common.headers import Warn, silent
from .common.lookahead import Input
from .common.record import ReadOptions
from .common.text import ASCII, is_text, shown
from .rsf.header import END
from .rsf.reader import RsfReader
from .seg2.blocks import is_seg2
from .segy.layout import FRONT_BYTES, TEXT_BYTES, order_of
from .segy.overrides import Overrides
from .segy.reader import SegyReader
from .segy.traces import Traces
from .su.byteorder import has_traces
from .su.reader import GatherReader, read_su

Reader = GatherReader | RsfReader
FIRST_CARDS = tuple(card.encode(code) for card in ("C 1 ", "C01 ") for code in ("ascii", "cp037"))
# The marks of formats that the filter does not read, and a way to convert each.
SEGD_CODES = r"(80|90|00)(15|22|24|36|38|42|44|48|58|80)"  # of the sample formats
SEGD_DATE = r"[0-9]{2}.[0-3][0-9]{2}[0-2][0-9]([0-5][0-9]){2}"  # year, a count of blocks, day and time
SEGD = "SEG-D; convert it with SU's segdread, or export SEG-Y from the recorder's software"
CONVERTIBLE = "; convert it to SU with suklread"
RG16 = rb"..\x80\x58.{12}\x20.{25}\x01\x06"  # SEG-D with IEEE samples, by Fairfield, in version 1.6
MARKS = {
    rb"[0-9 ]{6}[DRQMV][ \x00]": f"miniSEED{CONVERTIBLE}",
    rb"MS\x03.{37}FDSN:": "miniSEED 3; export miniSEED 2 or SEG-Y from the program that wrote it",
    rb".{304}(\x00{3}\x06|\x06\x00{3}).*-12345  ": f"SAC{CONVERTIBLE}",
    rb"(\x80[\x02-\x05].{0,20}|c)(obspy\.|copy_reg)": "a Python pickle, which can run any code, and is never loaded; "
    "write miniSEED or SEG-Y from the program that made it",
    rb".{4}SD[0-3]\.[0-9]": SEGD,  # a tape's label
    rb"PK\x03\x04": "a zip archive; unpack it with unzip",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it with zstdcat FILE",
    rb".{257}ustar": "a tar archive; unpack it with tar xf",
    rb"\x89HDF\r\n": "HDF5; export SEG-Y from the program that wrote it",
}
LOOKED_AT = 632  # bytes: a SAC header


class Foreign(SugrollError):
    """The input bears the mark of a format that the filter names, but does not read."""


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
    other = _foreign(source.peek(LOOKED_AT))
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
        raise Foreign(f"{title} is {other}")
    return "rsf" if text else "su"


def open_reader(
    source: Input, options: ReadOptions, path: str, then: str, or_segy: str = "", told: Overrides | None = None,
    warn: Warn = silent,
) -> Reader:  # fmt: skip
    """A reader for SU or RSF, and for SEG-Y if ``told`` is given. ``path`` names the stream to the system.

    ``then`` ends the command that converts another format, and ``or_segy`` is a further remedy for SEG-Y.
    """
    kind = format_of(source, title := shown(path) if told else "the input")
    # A sample format from the user marks a file as SEG-Y although its headers are not recognised.
    if told and (kind == "segy" or (told.code and kind == "su" and not has_traces(source))):
        return SegyReader(Traces(source, title, told, warn), options, source, warn)
    if told and told.remap:
        raise SugrollError(f"remap= is for SEG-Y, which {title} is not; leave it out, or use SU's suchw")
    if kind in ("segy", "seg2"):
        name, other = ("SEG-Y", or_segy) if kind == "segy" else ("SEG-2", "")
        raise SugrollError(f"the input is {name}; convert it to SU with: suklread FILE {then}{other}")
    if kind == "rsf":
        return RsfReader(source, options, path)
    return GatherReader(read_su(source, options.endian), options, "the input", source)


def _foreign(start: bytes) -> str | None:
    """The format that begins with these bytes, and the remedy. SU traces can look like some of them by chance."""
    if re.match(RG16, start, re.DOTALL):
        return f"Fairfield's RG16{CONVERTIBLE}"
    # SEG-D's general header is in binary-coded decimal: a file number, the format's code, and later the date.
    if re.fullmatch(SEGD_CODES, start[2:4].hex()) and re.fullmatch(SEGD_DATE, start[10:16].hex()):
        return SEGD
    return next((name for mark, name in MARKS.items() if re.match(mark, start, re.DOTALL)), None)

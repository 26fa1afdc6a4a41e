"""Formats that the filter does not read, but names, with a way to convert them."""

from __future__ import annotations

import re

from ..errors import SugrollError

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
    """The input bears the mark of one of these formats."""


def named(start: bytes) -> str | None:
    """The format that begins with these bytes, and the remedy. SU traces can look like some of them by chance."""
    if re.match(RG16, start, re.DOTALL):
        return f"Fairfield's RG16{CONVERTIBLE}"
    # SEG-D's general header is in binary-coded decimal: a file number, the format's code, and later the date.
    if re.fullmatch(SEGD_CODES, start[2:4].hex()) and re.fullmatch(SEGD_DATE, start[10:16].hex()):
        return SEGD
    return next((name for mark, name in MARKS.items() if re.match(mark, start, re.DOTALL)), None)

"""Formats that are not read, but named, with a way to convert them."""

from __future__ import annotations

import re

SEGD_CODES = r"(80|90|00)(15|22|24|36|38|42|44|48|58|80)"  # of the sample formats
SEGD_DATE = r"[0-9]{2}.[0-3][0-9]{2}[0-2][0-9]([0-5][0-9]){2}"  # year, a count of blocks, day and time
SEGD = "SEG-D; convert it with SU's segdread, or export SEG-Y from the recorder's software"
SEED = "miniSEED, which has no shots or offsets; cut the shots out with ObsPy, and write SEG-Y or use filter_stream"
MARKS = {
    rb"[0-9 ]{6}[DRQMV][ \x00]": SEED,
    rb"MS\x03.{37}FDSN:": SEED,
    rb".{4}SD[0-3]\.[0-9]": SEGD,  # a tape's label
    rb"PK\x03\x04": "a zip archive; unpack it with unzip",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it with zstdcat FILE",
    rb".{257}ustar": "a tar archive; unpack it with tar xf",
    rb"\x89HDF\r\n": "HDF5; export SEG-Y from the program that wrote it",
}
LOOKED_AT = 264  # bytes


def named(start: bytes) -> str | None:
    """The format that begins with these bytes, and the remedy. SU traces can look like some of them by chance."""
    # SEG-D's general header is in binary-coded decimal: a file number, the format's code, and later the date.
    if re.fullmatch(SEGD_CODES, start[2:4].hex()) and re.fullmatch(SEGD_DATE, start[10:16].hex()):
        return SEGD
    return next((name for mark, name in MARKS.items() if re.match(mark, start, re.DOTALL)), None)

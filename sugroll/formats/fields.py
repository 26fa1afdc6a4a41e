"""The fields of the 240-byte trace header that SU and SEG-Y share, as data."""

from __future__ import annotations

from itertools import accumulate

HEADER_BYTES = 240
BLOCK_BYTES = 2**20  # of traces that are read or copied at once
MOST_SAMPLES = 65535  # ns is an unsigned 16-bit word
LONGEST_DT = 0.1  # seconds; a longer dt= was meant in milliseconds or microseconds
LONGEST_DELAY = 32.767  # seconds; delrt is a signed 16-bit word of milliseconds
ENDIAN_VARIABLE = "SUGROLL_ENDIAN"  # names the byte order of the user's SU
DUMMY = 3  # trid
NS_AND_DT = slice(114, 118)  # their bytes in a trace header

_RUNS = (
    ("i4", "tracl tracr fldr tracf ep cdp cdpt"),
    ("i2", "trid nvs nhs duse"),
    ("i4", "offset gelev selev sdepth gdel sdel swdep gwdep"),
    ("i2", "scalel scalco"),
    ("i4", "sx sy gx gy"),
    ("i2", "counit wevel swevel sut gut sstat gstat tstat laga lagb delrt muts mute"),
    ("u2", "ns dt"),
    ("i2", "gain igc igi corr sfs sfe slen styp stas stae tatyp afilf afils nofilf nofils lcf hcf lcs hcs"),
    ("i2", "year day hour minute sec timbas trwf grnors grnofr grnlof gaps otrav"),
    ("f4", "d1 f1 d2 f2 ungpow unscale"),  # from here on, SU's meaning and not SEG-Y's
    ("i4", "ntr"),
    ("i2", "mark"),
)
_TYPED = [(name, kind) for kind, names in _RUNS for name in names.split()]
_STARTS = accumulate((int(kind[1]) for _, kind in _TYPED), initial=0)

FIELDS: dict[str, tuple[int, str]] = {name: (at, kind) for (name, kind), at in zip(_TYPED, _STARTS, strict=False)}
"""Byte position (from 0) and NumPy type of each field."""

KEYS = tuple(name for name, (at, _) in FIELDS.items() if at < 180)
"""The fields that can group traces, in the order of the rows of a Madagascar header file."""

SEGY_WIDTHS = (*(int(FIELDS[name][1][1]) for name in KEYS), 4, 4, 4, 4, 4, 2, 2, 4, 2, 2, 2, 2, 2, 4, 2, 4, 2, 2, 4, 4)
"""Widths of all the words of a SEG-Y rev 1 trace header."""

SU_WIDTHS = (*(int(kind[1]) for _, kind in _TYPED), *[2] * 15)
"""The same for SU, which ends in a padding word and 14 unassigned ones."""

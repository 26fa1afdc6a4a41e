"""The fields of the 240-byte trace header that every reader gives, and the names that users have for them."""

from __future__ import annotations

import functools
from collections.abc import Collection
from itertools import accumulate

from ...errors import SugrollError
from .text import nearest, shown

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
WIDTHS = dict(zip(accumulate(SEGY_WIDTHS, initial=1), SEGY_WIDTHS, strict=False))
"""Of the words of a SEG-Y trace header, by their first byte, counted from 1."""

_KEY_AT = {FIELDS[name][0] + 1: name for name in KEYS}


def segyio_bytes() -> dict[str, int]:
    """The first byte of each trace header word that segyio has a name for."""
    import segyio

    short = {name: at for name, at in vars(segyio.su.words).items() if isinstance(at, int) and at in WIDTHS}
    return short | dict(segyio.tracefield.keys)


def field_named(name: str, known: Collection[str] = KEYS) -> str:
    """SU's name for one of the ``known`` fields. A number is a word's first byte, as segyio's constants are."""
    if name in known:
        return name
    theirs = segyio_bytes()
    at = theirs.get(name) or next((at for at in WIDTHS if str(at) == name), None)
    if at is None:
        guess = nearest(name, known) or nearest(name, theirs)
        remedy = f"did you mean {guess}?" if guess else "use SU's or segyio's name, such as fldr or FieldRecord"
        raise SugrollError(f"{shown(name) or 'nothing'} is no trace header field; {remedy}")
    if at not in _KEY_AT:
        raise SugrollError(
            f"{name} stands at byte {at}, where SU has other words; "
            f"move it into one of SU's while the SEG-Y is read, as with remap=ep byte={name}, and name that one"
        )
    return _KEY_AT[at]


@functools.cache
def fields_of(key: str) -> tuple[str, ...]:
    """The fields of a key such as ``gx,gy``, by SU's names; none for ``none``."""
    names = [name.strip() for name in key.split(",")]
    fields = [field_named(name, (*KEYS, "none")) for name in names]
    if len(set(fields)) < len(fields) or (len(fields) > 1 and "none" in fields):
        raise SugrollError(f"{shown(key)} repeats a field, or joins one with none; write fields as in gx,gy")
    return () if fields == ["none"] else tuple(fields)


def key_named(key: str) -> str:
    """A key as labels and stored regions spell it."""
    return ",".join(fields_of(key)) or "none"

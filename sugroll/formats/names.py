"""Header fields by the names that users give them: SU's, or segyio's from its own tables."""

from __future__ import annotations

import functools
from collections.abc import Collection
from itertools import accumulate

from ..errors import SugrollError
from .fields import FIELDS, KEYS, SEGY_WIDTHS
from .text import nearest, shown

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

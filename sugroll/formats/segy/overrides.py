"""SEG-Y's sample format codes, and what a user says of a file in segyread's words: format=, trcwt=, remap=, byte=."""

from __future__ import annotations

import re
from dataclasses import dataclass

from ...errors import SugrollError
from ..common.fields import FIELDS, HEADER_BYTES, WIDTHS, field_named, segyio_bytes
from ..common.text import shown

IBM, INTEGER, IEEE = 1, 2, 5
TYPES = {IBM: "u4", INTEGER: "i4", 3: "i2", IEEE: "f4", 6: "f8", 7: "i3", 8: "i1", 9: "i8"}
TYPES |= {10: "u4", 11: "u2", 12: "u8", 15: "u3", 16: "u1"}
"""The kind and width of each code's words, as NumPy would name them."""

USUAL_CODES = (8, 3, 7, IEEE, 6)  # one for each width, the narrowest first
LETTERS = {"l": INTEGER, "s": 3, "b": 8, "e": IEEE, "m": IBM, "f": IBM}
"""The format code of each type of byte=. segyread has only f for a float, which may be of either kind."""


@dataclass(frozen=True)
class Word:
    """A number in a trace header; its ``first`` byte counts from 1."""

    first: int
    letter: str

    @property
    def span(self) -> slice:
        return slice(self.first - 1, self.first - 1 + int(TYPES[LETTERS[self.letter]][1]))

    def __str__(self) -> str:
        return f"{self.first}{self.letter}"


Remap = tuple[tuple[str, Word], ...]


@dataclass(frozen=True)
class Overrides:
    """The user's settings; where one is None, the file decides. ``remap`` pairs SU's fields with their source words."""

    code: int | None = None
    trcwt: bool | None = None
    remap: Remap = ()


def remap_fields(text: str) -> tuple[str, ...]:
    return () if text == "none" else tuple(field_named(name.strip(), FIELDS) for name in text.split(","))


def byte_words(text: str) -> tuple[Word, ...]:
    return tuple(_word(item.strip()) for item in text.split(","))


def _word(text: str) -> Word:
    if found := re.fullmatch(f"([0-9]{{1,9}})([{''.join(LETTERS)}])", text):
        word = Word(int(found[1]), found[2])
        if word.first < 1 or word.span.stop > HEADER_BYTES:
            raise SugrollError(f"{text} does not lie within a trace header; count its bytes from 1 to {HEADER_BYTES}")
        return word
    if first := segyio_bytes().get(text):
        return Word(first, "l" if WIDTHS[first] == 4 else "s")
    raise SugrollError(
        f"{shown(text) or 'nothing'} is no header word; write its first byte and its type, as in 233l "
        "(l, s, b: integers of 4, 2, 1 bytes; f: a float, or e if IEEE and m if IBM), or segyio's name for it"
    )


def paired(fields: tuple[str, ...] | None, words: tuple[Word, ...] | None) -> Remap:
    if len(fields or ()) != len(words or ()):
        raise SugrollError("remap= and byte= differ in length; give a word for each field: remap=sx,sy byte=181l,185l")
    # As in segyread, the last of a field wins, and ns is always the file's.
    moves = dict(zip(fields or (), words or (), strict=True))
    return tuple((name, word) for name, word in moves.items() if name != "ns")


def spelled(remap: Remap) -> str:
    return f"remap={','.join(name for name, _ in remap)} byte={','.join(str(word) for _, word in remap)}"

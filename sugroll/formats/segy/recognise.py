"""Tells from the start of a stream with which remap= and trcwt= a SEG-Y file was read. The stream has no note of it."""

from __future__ import annotations

import functools
from dataclasses import replace

import numpy as np

from ...gather import Array
from ..fields import FIELDS, HEADER_BYTES, KEYS
from ..headers import EXACT, Block, Headers, Warn, refines, silent
from .layout import Layout
from .overrides import Overrides, Remap, Word, spelled
from .reader import TAIL, su_headers, su_samples
from .remap import held, values_of

COMMON = 100  # a constant up to this, such as a code or a scalar, stands in many words by chance
# The likeliest first: aligned words, and those of the tail.
_WORDS = sorted(
    (
        word
        for letter in "lsbem"
        for at in range(HEADER_BYTES)
        if (word := Word(at + 1, letter)).span.stop <= HEADER_BYTES
    ),
    key=lambda word: (word.span.start % 2 or word.letter == "b", word.first <= TAIL.start),
)


def recognised(layout: Layout, start: list[Block], remap: bool, warn: Warn) -> Overrides:
    """``start`` is the stream's first traces, with the file's at the same places."""
    told, order = layout.told, start[0].headers.order
    rows: list[tuple[Array, Array, Array]] = []
    choices = [replace(layout, told=replace(told, trcwt=one)) for one in (None, False, True)]
    equal = np.zeros(len(choices), int)
    for headers, values, stored in start:
        assert stored
        rows.append((headers.raw, su_headers(layout, stored, order, silent).raw, stored.headers))
        if told.trcwt is None and Headers(stored.headers, layout.order)["trwf"].any():
            ns = min(stored.ns, values.shape[1])
            equal += [(su_samples(one, stored, silent)[0][:, :ns] == values[:, :ns]).sum() for one in choices]
    told = choices[equal.argmax()].told if told.trcwt is None else told
    if not remap:
        return told
    given, as_read, own = map(np.vstack, zip(*rows, strict=True))
    found = _copies(Headers(given, order), Headers(as_read, order), Headers(own, layout.order))
    if any(_tells(word, Headers(own, layout.order)) for _, word in found):
        warn(f"the stream was read with {spelled(found)}, which is undone as in {layout.title}; remap=none keeps it")
        return replace(told, remap=found)
    # Nearly every header has a 1 somewhere.
    if found := tuple(
        (name, word) for name, word in found if name in KEYS and (Headers(given, order)[name] != 1).any()
    ):
        warn(f"edited header words are kept; if they came from {spelled(found)}, give that here to undo it")
    return told


def _copies(given: Headers, as_read: Headers, own: Headers) -> Remap:
    """The edited fields that hold, on every trace, what another word of the file's header does."""
    found, values = [], functools.cache(lambda word: values_of(word, own))
    for name, (at, _) in FIELDS.items():
        field = given[name]
        if name == "ns" or not field.any() or field.tobytes() == as_read[name].tobytes():
            continue
        if name in EXACT and refines(field, given[EXACT[name][0]] * EXACT[name][1], EXACT[name][1]).all():
            continue  # from dt= or delay=
        if at >= TAIL.start and field.tobytes() in (own[name].tobytes(), own[name].byteswap().tobytes()):
            continue  # as segyread leaves it
        copied = next((word for word in _WORDS if (held(values(word), field) == field).all()), None)
        found += [(name, copied)] if copied else []
    return tuple(found)


def _tells(word: Word, own: Headers) -> bool:
    """Whether only remap= would have copied this word. suchw copies SU's fields, and sushw may hit a constant."""
    values = values_of(word, own)
    return (word.first > TAIL.start or word.letter in "em") and bool(np.ptp(values) or abs(values[0]) > COMMON)

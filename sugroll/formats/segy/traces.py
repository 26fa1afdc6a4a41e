"""Walks over a SEG-Y file's traces without seeking, and checks that each header is one before it is handed on."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...errors import SugrollError
from ...gather import Array
from ..common.fields import HEADER_BYTES, NS_AND_DT
from ..common.headers import Headers, Warn
from ..common.lookahead import Input
from ..common.record import MOST_BYTES
from ..common.text import is_text
from . import floats
from .layout import (
    EXTENSION_COUNT,
    EXTENSION_DT,
    EXTENSION_NS,
    FRONT_BYTES,
    MOST_TEXTS,
    TEXT_BYTES,
    WALKED_BYTES,
    Layout,
    binary_field,
    extension_sizes,
    is_extension,
    may_be_header,
    ns_and_dt,
    order_of,
    read_layout,
    shares_values,
)
from .overrides import Overrides
from .remap import are_weights, with_float_kinds

LONGEST_TRAILER = MOST_TEXTS * TEXT_BYTES
FILE_ENDS = (b"\x1a", b"\n", b"\r\n")  # that a copy as text adds
JUDGED_HEADERS = 500  # at the start of a file, which show what its weights and remapped floats are
LIKELY, CERTAIN = 1, 2  # how well the bytes after a trace confirm its length


@dataclass(frozen=True, eq=False)
class Stored:
    """Consecutive traces of one length as the file has them, as (traces, bytes); without their samples, if plain."""

    block: Array
    ns: int
    extras: int

    def take(self, rows: slice) -> Stored:
        return Stored(self.block[rows], self.ns, self.extras)

    @property
    def headers(self) -> Array:
        return self.block[:, :HEADER_BYTES]

    @property
    def further(self) -> Array:
        return self.block[:, HEADER_BYTES : (1 + self.extras) * HEADER_BYTES]

    @property
    def samples(self) -> Array:
        return self.block[:, (1 + self.extras) * HEADER_BYTES :]

    @property
    def extended(self) -> bool:
        """Whether the further headers begin with rev 2's extension 1."""
        return bool(self.extras) and is_extension(self.further[0])

    @property
    def sizes(self) -> Array:
        """The bytes by which each trace states its length and its sample interval."""
        words = (EXTENSION_NS, EXTENSION_DT, EXTENSION_COUNT) if self.extended else ()
        return np.hstack([self.headers[:, NS_AND_DT], *(self.further[:, word] for word in words)])

    def leading(self) -> Stored:
        """The traces up to the first one that states another size."""
        sizes = self.sizes
        other = (sizes != sizes[0]).any(axis=1)
        if not sizes[0].any():  # zeros state no size, and muted samples have them too
            other |= self.headers.any(axis=1) != self.headers[0].any()
        return self.take(slice(int(other.argmax()) or None))


def _is_filler(tail: Array) -> bool:
    """Whether these last bytes of a file are text or one byte over and over, as the start of a trace header is not."""
    if len(tail) <= 4:
        return tail.tobytes() in FILE_ENDS
    return is_text(tail.tobytes(), 0.9) or bool(tail[0] and (tail == tail[0]).all())


@dataclass(eq=False)
class Survey:
    """What is known of a file by the time that another is written like it.

    ``count`` is the number of traces so far, and ``trailer`` what ends the file. Nothing is written until ``layout``
    and ``restored`` are ``settled``: the sample format is known only from the first sample that is not zero.
    ``lengths`` has every ns that occurs, where other programs may have padded the traces.
    """

    layout: Layout
    settled: bool = True
    count: int = 0
    trailer: bytes = b""
    lengths: frozenset[int] = frozenset()

    def __post_init__(self) -> None:
        self.restored = tuple(name for name, _ in self.layout.told.remap)  # the fields that get the file's words back

    def adapted(self, ns: int, dt: int, warn: Warn) -> Layout:
        """The file's layout, with ns and dt changed if the first traces have been cut or resampled."""
        like = self.layout
        changes: dict[str, int] = {}
        # Traces of several lengths had to be padded for SU, and get their own lengths back.
        if ns != like.ns if len(self.lengths) < 2 else ns < max(self.lengths):
            changes |= {"ns": ns} | ({"long_ns": ns} if like.stated("long_ns") else {})
        if dt and like.dt and abs(dt - like.dt) >= 1 and "dt" not in dict(like.told.remap):
            long_dt = binary_field(like.front, like.order, "long_dt")[0] == like.dt
            changes |= {"dt": dt} | ({"long_dt": dt} if long_dt else {})
        if changes:
            warn(f"the traces differ from {like.title} in ns or dt; the binary header now says ns={ns} dt={dt}")
        return replace(like, front=like.front_with(**changes), ns=ns if "ns" in changes else like.ns)


class Traces(Survey):
    """Iterate once for the file's traces. The survey grows on the way, and is whole at the end."""

    def __init__(self, source: Input, title: str, told: Overrides, warn: Warn) -> None:
        layout = read_layout(source, title, told)
        super().__init__(layout, settled=layout.code not in floats.NAMES)
        self._ahead, self._warn, self.title = source, warn, title
        self.first = np.resize(self._ahead.view(0, HEADER_BYTES), HEADER_BYTES)
        own_ns, first_dt = ns_and_dt(self.first, self.layout.order)
        # Some files have one wrong ns in every trace header. Theirs say nothing about the traces' lengths.
        self._states_ns = own_ns == self.layout.ns
        # An extension that does not count the further headers leaves that to the binary header.
        counts = extension_sizes(self._ahead.view(HEADER_BYTES, HEADER_BYTES), self.layout.order)[1]
        most = self.layout.stated("extras_2.1") or self.layout.stated("extras")
        self._usual_extras = max(self.layout.extras, most if counts else 0)
        self._reserve = layout.trailer_bytes
        first = self._first_headers()
        told = with_float_kinds(self.layout, first, warn)
        self.layout = replace(self.layout, has_weights=are_weights(first), told=told, first_dt=first_dt)

    def _first_headers(self) -> Headers:
        """The headers in the first block that stand where equally long traces would put them."""
        length = self.layout.length()
        start = self._ahead.view(0, WALKED_BYTES)
        rows = start[: len(start) // length * length].reshape(-1, length)[1:, :HEADER_BYTES]
        like_first = itertools.takewhile(lambda row: may_be_header(row, self.first), rows[:JUDGED_HEADERS])
        return Headers(np.array([self.first, *like_first]), self.layout.order)

    def __iter__(self) -> Iterator[Stored]:
        blocks = self._walk()
        for stored in blocks:
            if self.settled or not len(floats.evidence(stored.samples, self.layout.order)):
                yield stored
            else:
                yield from self._judged(itertools.chain([stored], blocks))
        self.settled = True

    def _judged(self, blocks: Iterator[Stored]) -> Iterator[Stored]:
        """The next blocks, held back until there are enough samples to tell their format. One trace may be too few."""
        held, words, size, count, fault = [], [], 0, 0, None
        try:
            for stored in blocks:
                held.append(stored)
                words.append(floats.evidence(stored.samples, self.layout.order))
                size, count = size + stored.block.size, count + len(words[-1])
                if size >= WALKED_BYTES or count >= floats.TESTED_WORDS:
                    break
        except SugrollError as error:
            fault = error
        self.layout, self.settled = floats.judged(self.layout, np.concatenate(words), self._warn), True
        yield from held
        if fault:
            raise fault

    def _walk(self) -> Iterator[Stored]:
        ahead, stated = self._ahead, self.layout.stated("count")
        ns, last = self.layout.ns, self.first
        while not self._at_end(last, ns):
            header = ahead.view(0, HEADER_BYTES)
            if len(header) < HEADER_BYTES:
                raise self._cut(HEADER_BYTES)
            ns, extras = self._size(header, last, ns)
            length = self.layout.length(ns, extras)
            if length > MOST_BYTES:
                raise self._no_header()
            there = ahead.left(max(length, WALKED_BYTES) + self._reserve)
            if there < length:
                raise self._cut(length)
            whole = max(1, (there - self._reserve) // length)
            whole = min(whole, stated - self.count) if stated > self.count else whole
            block = ahead.view(0, whole * length).reshape(whole, length)
            stored = Stored(block, ns, extras).leading()
            ahead.skip(stored.block.size)
            self.count, last = self.count + len(stored.block), header if header.any() else last
            yield stored
        if self.count < stated:
            raise SugrollError(
                f"{self.title} ends after trace {self.count}, and its binary header counts {stated}; "
                "copy it again, or clear bytes 3513-3520 if traces were taken out on purpose"
            )
        if 0 < stated < self.count:
            self._warn(f"{self.title} has more traces than the {stated} that its binary header counts; all are read")

    def _size(self, header: Array, last: Array, ns: int) -> tuple[int, int]:
        """The samples and further headers of the trace ahead. ``last`` is a header before it, and ``ns`` its length."""
        layout, long_ns, extras = self.layout, 0, 0
        if layout.extras:
            long_ns, extras = extension_sizes(self._ahead.view(HEADER_BYTES, HEADER_BYTES), layout.order)
            extras = extras or self._usual_extras
        if (header[NS_AND_DT] == last[NS_AND_DT]).all() and long_ns in (0, ns):
            return ns, extras
        if not (may_be_header(header, last) or may_be_header(header, self.first)):
            raise self._no_header()
        own = long_ns or (ns_and_dt(header, layout.order)[0] if self._states_ns else 0)
        # Either the length changes here or one word is wrong. What follows decides, and else the file's own claim.
        choices = [ns, own] if layout.stated("fixed") == 1 else [own, ns]
        fits = {one: self._fit(layout.length(one, extras), header, last) for one in choices if one}
        # Two short traces may be as long as one of the others, but samples do not pass for a header.
        best = max(fits, key=lambda one: (fits[one], -one if fits[one] == CERTAIN else 0))
        # Muted samples and small integers have a header's zeros too, so zeros alone do not identify a header.
        blank = not self._ahead.view(0, layout.length(ns, extras)).any()
        if not (fits[best] == CERTAIN or blank or shares_values(header, last) or shares_values(header, self.first)):
            raise self._no_header()
        return best if fits[best] >= LIKELY else own or ns, extras

    def _fit(self, length: int, header: Array, last: Array) -> int:
        if length > MOST_BYTES:
            return 0
        following = self._ahead.view(length, HEADER_BYTES)
        if self._ahead.left(length + self._reserve + 1) == length + self._reserve:
            return CERTAIN
        if not may_be_header(following, header if header.any() else last):
            return 0
        words, own = following[NS_AND_DT], header[NS_AND_DT]
        if words.any() and (words == last[NS_AND_DT]).all():
            return CERTAIN
        if (words == own).all() and own[:2].any() and (own[2:].any() or shares_values(following, last)):
            return CERTAIN
        return LIKELY if shares_values(following, header) else 0

    def _at_end(self, last: Array, ns: int) -> bool:
        """Whether the traces are over. What is left then is the trailer."""
        ahead, layout = self._ahead, self.layout
        header = ahead.view(0, HEADER_BYTES)
        words = header[NS_AND_DT]
        if not self.count or (len(header) == HEADER_BYTES and words.any() and (words == last[NS_AND_DT]).all()):
            return False
        counted, length = self.count == layout.stated("count"), layout.length(ns)
        if header.any() and may_be_header(header, last) and ahead.left(self._reserve + 1) != self._reserve:
            return False
        tail = ahead.view(0, LONGEST_TRAILER + 1)
        # A tape block's padding. Whole blank traces are dead ones, unless the file has counted its traces.
        padding = not tail.any() and (counted or len(tail) % length > 0 or not len(tail))
        stanzas = len(tail) % TEXT_BYTES == 0 and is_text(header.tobytes())
        declared = len(tail) == self._reserve or (layout.stated("trailers") != 0 and (counted or stanzas))
        if len(tail) > LONGEST_TRAILER or self._file_begins():
            return False
        if not (padding or declared or stanzas or counted or _is_filler(tail)):
            return False
        if not (padding or declared):
            self._warn(f"{self.title} has {len(tail)} bytes after its last trace, which are no traces and are left out")
        self.trailer = tail.tobytes()
        return True

    def _file_begins(self) -> bool:
        front = self._ahead.peek(FRONT_BYTES)
        return len(front) == FRONT_BYTES and is_text(front[:HEADER_BYTES]) and order_of(front) is not None

    def _cut(self, length: int) -> SugrollError:
        there, remedy = self._ahead.left(length), "copy it again"
        if not self.count and there >= HEADER_BYTES:
            remedy += f", or check that it has {self.layout.ns} samples in format {self.layout.code}"
        return SugrollError(f"{self.title} is cut inside trace {self.count + 1} ({there} of {length} bytes); {remedy}")

    def _no_header(self) -> SugrollError:
        if self._file_begins():
            return SugrollError(
                f"a second SEG-Y file begins after trace {self.count} of {self.title}; name the files one by one"
            )
        place = f"{self.title} has no trace header where trace {self.count + 1} should begin"
        cause = f"bytes are lost or added in trace {self.count}, so copy or export the file again"
        if self.count == 1:
            stated = f"{self.layout.ns} samples in format {self.layout.code}"
            cause = f"its traces may not have {stated}, so give format=, or export the file again"
        return SugrollError(f"{place} (byte {self._ahead.taken + 1}); {cause}")

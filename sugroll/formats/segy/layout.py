"""Where a SEG-Y file's traces begin and how long they are. Where its headers disagree, the bytes decide."""

from __future__ import annotations

import itertools
import re
from dataclasses import dataclass, field, replace

import numpy as np

from ...errors import SugrollError
from ...gather import Array
from ..common.fields import HEADER_BYTES, NS_AND_DT
from ..common.lookahead import Input
from ..common.record import MOST_BYTES
from ..common.text import is_text
from . import samples
from .overrides import IEEE, TYPES, USUAL_CODES, Overrides

TEXT_BYTES, FRONT_BYTES = 3200, 3600
# Positions from 0 and types in the binary header; SECOND has those that came with rev 2.
BINARY = {"dt": (3216, "u2"), "ns": (3220, "u2"), "format": (3224, "i2"), "fixed": (3502, "i2"), "texts": (3504, "i2")}
SECOND = {"long_ns": (3268, "u4"), "long_dt": (3272, "f8"), "count": (3512, "u8"), "start": (3520, "u8")}
SECOND |= {"extras": (3506, "i4"), "extras_2.1": (3506, "i2"), "trailers": (3528, "i4")}  # rev 2.1 shortened the word
REVISION = 3500
PAIRS_SWAPPED = (3296, b"\x02\x01\x04\x03")  # rev 2's mark of a third byte order
# In a trace's first further header, if that is rev 2's extension 1.
EXTENSION_NAME = (232, b"SEG00001")
EXTENSION_NS, EXTENSION_DT, EXTENSION_COUNT = slice(136, 140), slice(144, 152), slice(156, 158)
TAPE_LABEL = re.compile(r".{4}SY[0-9]\.[0-9]", re.DOTALL)  # 128 bytes that a copy of a tape may begin with
INTERVALS = (1e-3, 1e9)  # microseconds; a double beyond these is junk
MOST_TEXTS = 10_000
# Beyond these, a word of rev 2 is junk that an earlier revision was free to leave there.
LARGEST = {"long_ns": MOST_BYTES, "count": 2**36, "trailers": MOST_TEXTS}
OPENING_BYTES = 12  # of a trace header: tracl, tracr and fldr
LARGEST_CODE = 16
WALKED_BYTES = 2**22  # looked at together, however a pipe parts them, so that it reads as a file does
DT = slice(NS_AND_DT.start + 2, NS_AND_DT.stop)
SAME_VALUES = 0.25  # share of one trace header's other bytes that the next has too: shot, scalars, units
SAME_ZEROS = 0.6  # share of one trace header's zero bytes that are zero in any other; floats have next to none


def binary_field(front: bytes | bytearray, order: str, name: str) -> Array:
    """A one-element view of a binary header word."""
    at, kind = BINARY.get(name) or SECOND[name]
    return np.frombuffer(front, order + kind, 1, at)


def _claimed(front: bytes, order: str, name: str) -> float:
    """A binary header word; 0 if the file's revision does not have it, or if the writer has only filled it up."""
    if _revision(front) < (2 if name in SECOND else 1 if name == "fixed" else 0):
        return 0
    word = binary_field(front, order, name)
    value: float = word.item()
    if name not in SECOND or (name == "long_dt" and abs(value - _claimed(front, order, "dt")) < 1):
        return value
    return 0 if _is_filled(word.tobytes()) or abs(value) > LARGEST.get(name, np.inf) else value


def _is_filled(word: bytes) -> bool:
    """Whether a word is all blanks or other text. The numbers that belong there have zero bytes."""
    return is_text(word, 0.99)


def order_of(front: bytes) -> str | None:
    """The byte order in which a binary header has a sample format code, if any."""
    return next((order for order in "><" if 1 <= binary_field(front, order, "format")[0] <= LARGEST_CODE), None)


def ns_and_dt(header: Array, order: str) -> tuple[int, int]:
    ns, dt = header[NS_AND_DT].view(order + "u2").tolist()
    return ns, dt


def _same_dt(header: Array, known: Array) -> bool:
    return bool(known[DT].any() and (header[DT] == known[DT]).all())


def may_be_header(header: Array, known: Array) -> bool:
    """Whether these bytes can be a trace header of the file that ``known`` is from: by its dt, or by its zeros."""
    if len(header) < HEADER_BYTES:
        return False
    return _same_dt(header, known) or bool((known == 0).any() and np.mean(header[known == 0] == 0) >= SAME_ZEROS)


def shares_values(header: Array, known: Array) -> bool:
    """Whether a header that passes `may_be_header` also has values of ``known``, as muted samples do not."""
    stated = known != 0
    stated[NS_AND_DT] = False
    return _same_dt(header, known) or bool(stated.any() and np.mean(header[stated] == known[stated]) >= SAME_VALUES)


@dataclass(frozen=True)
class Layout:
    """``front`` is every byte before the first trace. ``dt`` is in microseconds, 0 if the file's header has none.

    ``code`` is the format that the samples are in, whatever ``front`` says. The first trace has ``ns`` samples and
    ``extras`` further headers. Samples that are ``swapped`` have the other byte order than the headers.
    ``has_weights`` is false if the traces keep something else in their weighting factor's place.
    ``first_dt`` is the dt of the first trace header.
    """

    title: str
    front: bytes
    order: str
    code: int
    ns: int
    dt: float
    extras: int = 0
    swapped: bool = False
    told: Overrides = field(default_factory=Overrides)
    has_weights: bool = True
    first_dt: int = 0

    @property
    def sample_order(self) -> str:
        return {">": "<", "<": ">"}[self.order] if self.swapped else self.order

    def length(self, ns: int | None = None, extras: int | None = None) -> int:
        """Of a trace in bytes, with its headers."""
        heads = 1 + (self.extras if extras is None else extras)
        return heads * HEADER_BYTES + (ns or self.ns) * samples.width(self.code)

    @property
    def revision(self) -> int:
        return _revision(self.front)

    @property
    def trailer_bytes(self) -> int:
        return max(0, self.stated("trailers")) * TEXT_BYTES

    def stated(self, name: str) -> int:
        """A whole number of the binary header; 0 if the file's revision does not have it."""
        return int(_claimed(self.front, self.order, name))

    def front_with(self, **words: float) -> bytes:
        front = bytearray(self.front)
        for name, value in words.items():
            binary_field(front, self.order, name)[:] = value
        return bytes(front)


def _revision(front: bytes) -> int:
    word = front[REVISION : REVISION + 2]  # writers disagree on the order of the two bytes
    return 2 if 2 in word else int(any(word) and not _is_filled(word))


def read_layout(ahead: Input, title: str, told: Overrides) -> Layout:
    """Leave ``ahead`` at the first trace."""
    front = ahead.peek(FRONT_BYTES)
    if len(front) < FRONT_BYTES:
        raise SugrollError(f"{title} ends after {len(front)} bytes, inside SEG-Y's file headers; copy it again")
    if any(TAPE_LABEL.match(front.decode(letters)) for letters in ("latin-1", "cp037")) and not order_of(front):
        raise SugrollError(f"{title} begins with a tape label; take that off with tail -c +129")
    if _revision(front) == 2 and front[PAIRS_SWAPPED[0] :].startswith(PAIRS_SWAPPED[1]):
        raise SugrollError(f"{title} has its bytes swapped in pairs; export it big-endian or little-endian")
    order, code = order_of(front), told.code
    if code is None:
        code = int(binary_field(front, order or ">", "format")[0])
        if code not in TYPES:
            fault = "fixed point with gain, which is not supported" if code == 4 else "which names no format"
            raise SugrollError(
                f"{title} has sample format code {code}, {fault}; "
                "give the true one, such as format=1 (IBM), format=5 (IEEE), or 2 or 3 (4- or 2-byte integers)"
            )
    ranked = [pair for one in order or "><" for pair in _candidates(ahead, title, front, one, code)]
    if not ranked:
        if ahead.left(FRONT_BYTES + 1) == FRONT_BYTES:
            raise SugrollError(f"{title} has file headers but no traces; check the program that wrote it")
        raise SugrollError(f"no header of {title} states the number of samples; set bytes 3221-3222 to it")
    (unconfirmed, *_), layout = min(ranked, key=lambda pair: pair[0])
    if unconfirmed:
        _check_width(ahead, layout)
    _check_order(ahead, layout)
    ahead.skip(len(layout.front))
    return replace(layout, told=told)


def _check_width(ahead: Input, layout: Layout) -> None:
    """Refuse a file whose second trace header stands where samples of another width would put it."""
    first = ahead.view(len(layout.front), HEADER_BYTES)
    if len(first) < HEADER_BYTES or not first.any():
        return

    def follows(code: int) -> bool:
        second = ahead.view(len(layout.front) + replace(layout, code=code).length(), HEADER_BYTES)
        same_size = np.array_equal(second[NS_AND_DT], first[NS_AND_DT])
        return same_size and may_be_header(second, first) and shares_values(second, first)

    found = next((code for code in USUAL_CODES if follows(code)), None)
    if found and not follows(layout.code):
        raise SugrollError(
            f"{layout.title} has {samples.width(found)}-byte samples, which format {layout.code} has not; "
            f"give the true one, such as format={found}{' (IEEE), 1 (IBM) or 2 (integers)' * (found == IEEE)}"
        )


def _check_order(ahead: Input, layout: Layout) -> None:
    words = ahead.view(len(layout.front), HEADER_BYTES)[NS_AND_DT].tobytes()
    stated = [binary_field(layout.front, layout.order, name).tobytes() for name in ("ns", "dt")]
    if words != b"".join(stated) and words == b"".join(word[::-1] for word in stated):
        raise SugrollError(
            f"{layout.title} has its trace headers in another byte order than its binary header; export it again"
        )


def _candidates(ahead: Input, title: str, front: bytes, order: str, code: int) -> list[tuple[tuple[int, ...], Layout]]:
    """The rank and the layout for each reading of the headers. The lowest rank wins, and the first among equals."""
    value = {name: int(_claimed(front, order, name)) for name in (*BINARY, *SECOND) if name != "long_dt"}
    dt = long_dt if is_interval(long_dt := _claimed(front, order, "long_dt")) else value["dt"]
    # Rev 0 leaves the count of extended text headers unassigned, so it may be junk, or missing.
    counted, seen = FRONT_BYTES + _text_bytes(ahead, value["texts"]), _end_of_text(ahead)
    opening = ahead.view(seen, OPENING_BYTES)
    is_trace = opening.any() and not is_text(opening.tobytes())  # and no text header that is filled up with zeros
    starts = [value["start"], *((seen, counted) if is_trace else (counted, seen)), FRONT_BYTES]
    found = []
    for start in dict.fromkeys(start for start in starts if FRONT_BYTES <= start <= MOST_BYTES):
        first = ahead.view(start, HEADER_BYTES)
        if not len(first):
            continue
        first = np.pad(first, (0, HEADER_BYTES - len(first)))
        own, before = ns_and_dt(first, order)[0], ahead.peek(start)
        further = ahead.view(start + HEADER_BYTES, HEADER_BYTES)
        own_ns, own_extras = extension_sizes(further, order)
        # The binary header's count is only the most, and an extension that bears its name needs no count at all.
        counts = [own_extras, value["extras"], value["extras_2.1"], int(is_extension(further))]
        lengths = filter(None, [own_ns, value["long_ns"], value["ns"], own])
        for extras, ns in itertools.product([*filter(None, counts), 0], lengths):
            layout = Layout(title, before, order, code, ns, dt, extras)
            if extras >= 0 and layout.length() <= MOST_BYTES:
                found.append((_rank(ahead, layout, first), layout))
    return found


def _rank(ahead: Input, layout: Layout, first: Array) -> tuple[int, ...]:
    length, start = layout.length(), len(layout.front)
    second, there = ahead.view(start + length, HEADER_BYTES), ahead.left(most := start + length + WALKED_BYTES)
    size = there if there < most else ahead.size
    is_header, (ns, dt) = bool((first == 0).any()), ns_and_dt(first, layout.order)  # text has no zeros
    repeats = False
    if is_header and ns and len(second) == HEADER_BYTES:
        next_ns, next_dt = ns_and_dt(second, layout.order)
        repeats = next_dt == dt and (next_ns == ns or (ns == layout.ns and next_ns > 0 and dt > 0))
    divides = size is None or (size - start - layout.trailer_bytes) % length == 0
    follows = is_header and (len(second) == 0 or may_be_header(second, first))
    # Headers also repeat at multiples of the true length.
    return not repeats, length * repeats, not divides, not follows


def is_interval(microseconds: float) -> bool:
    return INTERVALS[0] < microseconds < INTERVALS[1]


def is_extension(header: Array) -> bool:
    """Whether a further trace header is rev 2's own extension 1, and not a vendor's."""
    name = header[EXTENSION_NAME[0] : HEADER_BYTES].tobytes()
    return name in (EXTENSION_NAME[1], EXTENSION_NAME[1].decode().encode("cp037"))


def extension_sizes(header: Array, order: str) -> tuple[int, int]:
    """The trace's samples and further headers, as its extension 1 states them; 0 where it does not."""
    if not is_extension(header):
        return 0, 0
    return int(header[EXTENSION_NS].view(order + "u4")[0]), int(header[EXTENSION_COUNT].view(order + "u2")[0])


def _end_of_text(ahead: Input) -> int:
    """Where the extended text headers end, by their look. Trace headers have zeros."""
    starts = range(FRONT_BYTES, FRONT_BYTES + MOST_TEXTS * TEXT_BYTES, TEXT_BYTES)
    return next((at for at in starts if not is_text(ahead.view(at, HEADER_BYTES).tobytes(), 0.9)), FRONT_BYTES)


def _text_bytes(ahead: Input, count: int) -> int:
    """Of the stated number of extended text headers; for a negative one, of those up to the closing stanza."""
    if count >= 0:
        return min(count, MOST_TEXTS) * TEXT_BYTES
    for number in range(MOST_TEXTS):
        block = ahead.view(FRONT_BYTES + number * TEXT_BYTES, TEXT_BYTES).tobytes()
        if any("((seg:endtext))" in block.decode(code).replace(" ", "").lower() for code in ("latin-1", "cp037")):
            return (number + 1) * TEXT_BYTES
        if not block:
            break
    return 0

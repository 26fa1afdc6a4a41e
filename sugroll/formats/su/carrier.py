"""Carries a gather's region through an SU pipe in its own trace headers: versions 2 and 3 (docs/formats.md).

Every trace holds its place in the gather and a share of the region's picks row. So programs in between may drop,
kill and reorder traces, or change their offsets, and the lines still fall on the traces that they were found for.
"""

from __future__ import annotations

import contextlib
import re
import zlib

import numpy as np

from ...errors import SugrollError
from ...gather import Array, Gather
from ...region import Region
from ..common.fields import KEYS, fields_of
from ..common.headers import Block, Headers
from ..common.text import tokens
from ..side import picks
from ..side.fingerprint import differs
from ..side.placing import USE_PICKS, Carried
from . import carrier_v1, shares, spare

VERSION = 3  # 3 added confidence=, neighbours= and strength= to the row, and is otherwise as 2
METHODS = ("adaptive", "classic")  # by their number in the tag
OWN_WORDS = 5  # of a row, ahead of the share: the key, the trace's number and the traces needed, the offset
MORE_FIELDS = 0x8000  # in a word of the key: another such word follows the own words
NUMBER_BITS = 18  # hold the most traces that a gather may have
ENOUGH = 4  # traces that give the region back where there is room; fewer cannot be filtered anyway
MOST_NEEDED = 1000  # traces; the time to join their shares grows with the square
TOO_FEW = "too few traces are left to hold the region from sukloptimize (use picks=)"

# A picks row as hexadecimal digits: one for a character of a number, two for a phrase, three for any other byte.
# Streams that users keep depend on this table, so phrases can only be added at its end.
_PHRASES = (
    *("fldr=", " traces=", " dt=", " method=adaptive", " method=classic", " source=", " dx=", " frequency=", " fmax="),
    *(" side=both xline=", " side=left xline=", " side=right xline=", " top=", " mid=", " bottom="),
    ' skip="no ground roll found',
    *(" confidence=", " neighbours=verdict", " neighbours=top"),
)
_CODES = {sign: f"{n:x}" for n, sign in enumerate("0123456789.,-")}
_CODES |= {text: f"{'df'[n // 16]}{n % 16:x}" for n, text in enumerate(_PHRASES)}
_TEXTS = {code: text for text, code in _CODES.items()}
_PIECE = re.compile("|".join(map(re.escape, _CODES)) + "|.")


def _packed(row: str) -> bytes:
    digits = "".join(_CODES.get(piece) or f"e{ord(piece):02x}" for piece in _PIECE.findall(row))
    body = bytes.fromhex("f" * (2 - len(digits) % 2) + digits)
    return body + zlib.crc32(body).to_bytes(4, "big")


def _unpacked(message: bytes) -> str | None:
    body = message[:-4]
    if not body or zlib.crc32(body).to_bytes(4, "big") != message[-4:]:
        return None
    codes = re.findall("e..|[df].|[0-9a-c]", body.hex().lstrip("f"))
    return "".join(_TEXTS.get(code) or chr(int(code[1:], 16)) for code in codes)


def write(headers: Headers, gather: Gather, region: Region, key: str, dt: float | None) -> Headers:
    """A copy of the gather's headers with the region in them. ``dt`` is given if it overrode the headers'."""
    count, keys = len(headers.raw), fields_of(key)
    facts = [f"traces={count}", *([f"dt={dt:.7g}"] if dt else [])]
    message = shares.words_of(_packed(picks.row(gather.label, facts, region).encode("ascii", "replace").decode()))
    (first, *further), plan = _key_words(keys), None
    for one in spare.plans_for(headers, keys):
        if one.room > OWN_WORDS + len(further):
            plan, width = one, min(one.room - OWN_WORDS - len(further), -(-len(message) // min(count, ENOUGH)))
            needed = -(-len(message) // width)
            # A skipped gather is still skipped if its reason does not fit into the headers.
            if needed <= min(count, MOST_NEEDED) or not region.sides():
                break
    else:
        if plan:
            raise SugrollError(f"the lines for {gather.label} do not fit into its unused header words; {USE_PICKS}")
        raise SugrollError(f"the headers of {gather.label} have too few unused words to carry a region; {USE_PICKS}")
    number = np.arange(count)
    offset = np.full(count, np.nan) if gather.offset is None else gather.offset
    wide = np.c_[needed << NUMBER_BITS | number, offset.astype(np.float32).view(np.uint32)]
    share = shares.split(np.pad(message, (0, needed * width - len(message))).reshape(needed, width), number)
    rows = np.c_[np.full(count, first), wide >> 16, wide & 0xFFFF, np.tile(np.array(further, int), (count, 1)), share]
    return spare.hide(headers, plan, rows, METHODS.index(region.method) << 4 | VERSION)


def _key_words(keys: tuple[str, ...]) -> list[int]:
    """The fields' places in the header, counted from 1, two to a word."""
    places = [KEYS.index(name) + 1 for name in keys] + [0, 0]
    starts = range(0, max(1, len(keys)), 2)
    return [places[at] | places[at + 1] << 8 | MORE_FIELDS * (at != starts[-1]) for at in starts]


def _key_in(row: Array) -> tuple[str, int]:
    """The key that a trace's row names, and where the row's share begins."""
    words = [int(row[0])]
    while words[-1] & MORE_FIELDS and OWN_WORDS + len(words) < len(row):
        words.append(int(row[OWN_WORDS + len(words) - 1]))
    places = [place for word in words for place in (word & 0xFF, word >> 8 & 0x7F) if place]
    if max(places, default=0) > len(KEYS):
        raise SugrollError("a region in the stream names an unknown header field; upgrade sugroll to read it")
    return ",".join(KEYS[place - 1] for place in places) or "none", OWN_WORDS + len(words) - 1


def _numbers(rows: Array) -> tuple[Array, Array, Array]:
    """For each trace: the traces needed, its number, and its offset."""
    wide = rows[:, 1:3] << 16 | rows[:, 3:5]
    return *np.divmod(wide[:, 0], 1 << NUMBER_BITS), wide[:, 1].astype(np.uint32).view(np.float32)


def _hidden(headers: Headers, where: str) -> spare.Hidden:
    try:
        hidden = spare.recover(headers)
    except spare.Overwritten as fault:
        words = " or ".join(spare.names(fault.words))
        raise SugrollError(
            f"{where} is damaged: a program has overwritten {words}, which sukloptimize found unused and borrowed; "
            f"run that program first, or {USE_PICKS}"
        ) from None
    if hidden.tag & 15 not in (2, VERSION) or hidden.tag >> 4 >= len(METHODS) or hidden.rows.shape[1] <= OWN_WORDS:
        raise SugrollError(f"{where} has version {hidden.tag & 15}; upgrade sugroll to read it")
    return hidden


def key_of(first: Headers) -> str | None:
    """The key that sukloptimize split the stream by, if this trace carries a region."""
    if spare.marks(first)[0]:
        # It takes the whole gather to tell which word was overwritten, so that is left to `read`.
        with contextlib.suppress(spare.Overwritten):
            spare.recover(first)
            return _key_in(_hidden(first, "the region carried by trace 1").rows[0])[0]
    return carrier_v1.key_of(first)


def marks(headers: Headers) -> Array:
    """Which traces carry a region of any version."""
    return np.asarray(spare.marks(headers) | carrier_v1.marks(headers))


def without_regions(block: Block) -> Block:
    """Traces of any number of gathers as they were before sukloptimize; the block itself if it carries nothing."""
    real = carrier_v1.without(block)
    headers = cleared(real.headers)
    return real if headers is real.headers else Block(headers, real.samples)


def cleared(headers: Headers) -> Headers:
    """Headers of any number of gathers without the regions that they carry."""
    marked = spare.marks(headers)
    if not marked.any():
        return headers
    labels, raw = spare.labels(headers), headers.raw.copy()
    for label in np.unique(labels[marked]):
        rows = marked & (labels == label)
        raw[rows] = _hidden(Headers(raw[rows], headers.order), "a region in the stream").cleared.raw
    return Headers(raw, headers.order)


def read(headers: Headers, number: int) -> tuple[Headers, Carried | None]:
    """A gather's headers as they were before sukloptimize, and what they carry."""
    if not spare.marks(headers).any():
        return headers, None
    where = f"the region carried by gather {number}"
    mixed = SugrollError(
        f"the traces of gather {number} were not one gather in sukloptimize; "
        f"sort only within gathers and give both programs the same key=, or {USE_PICKS}"
    )
    if np.ptp(spare.labels(headers)):
        cleared(headers)  # an overwritten word is the likelier cause, and has its own message
        raise mixed
    hidden = _hidden(headers, where)
    rows, method = hidden.rows, METHODS[hidden.tag >> 4]
    (needed, place, offset), share = _numbers(rows), rows[:, _key_in(rows[0])[1] :]
    if np.ptp(needed) or not 0 < needed[0] <= MOST_NEEDED:
        raise mixed
    words = shares.join(share, place, int(needed[0]))
    if words is None:
        return hidden.cleared, Carried(Region(method, reason=TOO_FEW), place, offset, lost=True)
    text = _unpacked(shares.message_of(words))
    if text is None or (shares.split(words, place) != share).any():
        raise mixed
    row = picks.parse(tokens(text, where), where)
    facts = row.fingerprint
    return hidden.cleared, Carried(row.region, place, offset, int(facts.traces or 0), facts.dt)


def check_interval(carried: Carried, dt: float, overridden: bool, number: int) -> None:
    """Lines in seconds outlast resampling, but not a dt= that only one of the two programs got."""
    if not carried.lost and (differs(carried.dt, dt) if carried.dt else overridden):
        stated = f"dt={carried.dt:g}" if carried.dt else "the headers' interval"
        raise SugrollError(
            f"the region carried by gather {number} was found with {stated}, not dt={dt:g}; "
            "give both programs the same dt="
        )

"""Carries a gather's region through an SU pipe in its own trace headers: version 2 (docs/formats.md).

Every trace holds its place in the gather and a share of the region's picks row. So programs in between may drop,
kill and reorder traces, or change their offsets, and the lines still fall on the traces that they were found for.
"""

from __future__ import annotations

import re
import zlib
from dataclasses import dataclass, replace

import numpy as np

from ...errors import SugrollError
from ...gather import Array, Gather
from ...region import Region
from ..fields import KEYS
from ..headers import Headers
from ..keys import fields_of
from ..side import picks
from ..side.fingerprint import differs
from ..text import tokens
from . import shares, spare

VERSION = 2
METHODS = ("adaptive", "classic")  # by their number in the tag
OWN_WORDS = 5  # of a row, ahead of the share: the key, the trace's number and the traces needed, the offset
MORE_FIELDS = 0x8000  # in a word of the key: another such word follows the own words
NUMBER_BITS = 18  # hold the most traces that a gather may have
ENOUGH = 4  # traces that give the region back where there is room; fewer cannot be filtered anyway
MOST_NEEDED = 1000  # traces; the time to join their shares grows with the square
TOO_FEW = "too few traces are left to hold the region from sukloptimize (use picks=)"
USE_PICKS = "pass the regions with picks=FILE in both programs"

# A picks row as hexadecimal digits: one for a character of a number, two for a phrase, three for any other byte.
# Streams that users keep depend on this table, so it can never change.
_PHRASES = (
    *("fldr=", " traces=", " dt=", " method=adaptive", " method=classic", " source=", " dx=", " frequency=", " fmax="),
    *(" side=both xline=", " side=left xline=", " side=right xline=", " top=", " mid=", " bottom="),
    ' skip="no ground roll found',
)
_CODES = {sign: f"{n:x}" for n, sign in enumerate("0123456789.,-")}
_CODES |= {text: f"d{n:x}" for n, text in enumerate(_PHRASES)}
_TEXTS = {code: text for text, code in _CODES.items()}
_PIECE = re.compile("|".join(map(re.escape, _CODES)) + "|.")


@dataclass(frozen=True, eq=False)
class Carried:
    """A region as it arrives, with each trace's ``number`` from 0 and ``offset`` when it was found.

    ``count`` is the number of traces then, and ``dt`` the interval if dt= overrode the headers. ``lost`` is set
    where too few traces are left to give these.
    """

    region: Region
    number: Array
    offset: Array
    count: int = 0
    dt: float | None = None
    lost: bool = False


def _packed(row: str) -> bytes:
    digits = "".join(_CODES.get(piece) or f"e{ord(piece):02x}" for piece in _PIECE.findall(row))
    body = bytes.fromhex("f" * (2 - len(digits) % 2) + digits)
    return body + zlib.crc32(body).to_bytes(4, "big")


def _unpacked(message: bytes) -> str | None:
    body = message[:-4]
    if not body or zlib.crc32(body).to_bytes(4, "big") != message[-4:]:
        return None
    codes = re.findall("e..|d.|[0-9a-c]", body.hex().lstrip("f"))
    return "".join(_TEXTS.get(code) or chr(int(code[1:], 16)) for code in codes)


def write(headers: Headers, gather: Gather, region: Region, key: str, dt: float | None) -> Headers:
    """A copy of the gather's headers with the region in them. ``dt`` is given if it overrode the headers'."""
    count, keys = len(headers.raw), fields_of(key)
    facts = [f"traces={count}", *([f"dt={dt:.7g}"] if dt else [])]
    message = shares.words_of(_packed(picks.row(gather.label, facts, region).encode("ascii", "replace").decode()))
    plan, (first, *further) = spare.plan_for(headers, keys), _key_words(keys)
    if plan is None or plan.room <= OWN_WORDS + len(further):
        raise SugrollError(f"the headers of {gather.label} have too few unused words to carry a region; {USE_PICKS}")
    width = min(plan.room - OWN_WORDS - len(further), -(-len(message) // min(count, ENOUGH)))
    needed = -(-len(message) // width)
    # A gather that is to be left alone is left alone without its reason, too.
    if needed > min(count, MOST_NEEDED) and region.sides():
        raise SugrollError(f"the lines for {gather.label} do not fit into its unused header words; {USE_PICKS}")
    number = np.arange(count)
    offset = np.full(count, np.nan) if gather.offset is None else gather.offset
    wide = np.c_[needed << NUMBER_BITS | number, offset.astype(np.float32).view(np.uint32)]
    share = shares.split(np.pad(message, (0, needed * width - len(message))).reshape(needed, width), number)
    rows = np.c_[np.full(count, first), wide >> 16, wide & 0xFFFF, np.tile(np.array(further, int), (count, 1)), share]
    return spare.hide(headers, plan, rows, METHODS.index(region.method) << 4 | VERSION)


def _key_words(keys: list[str]) -> list[int]:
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


def _hidden(headers: Headers, where: str) -> spare.Hidden:
    try:
        hidden = spare.recover(headers)
    except spare.Overwritten:
        raise SugrollError(
            f"{where} is damaged: a program has overwritten header words that sukloptimize found unused; {USE_PICKS}"
        ) from None
    if hidden.tag & 15 != VERSION or hidden.tag >> 4 >= len(METHODS) or hidden.rows.shape[1] <= OWN_WORDS:
        raise SugrollError(f"{where} has version {hidden.tag & 15}; upgrade sugroll to read it")
    return hidden


def key_of(first: Headers) -> str | None:
    """The key that sukloptimize split the stream by, if this trace carries a region."""
    if not spare.marks(first)[0]:
        return None
    return _key_in(_hidden(first, "the region carried by trace 1").rows[0])[0]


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
    wide, share = rows[:, 1:3] << 16 | rows[:, 3:5], rows[:, _key_in(rows[0])[1] :]
    needed, place = np.divmod(wide[:, 0], 1 << NUMBER_BITS)
    offset = wide[:, 1].astype(np.uint32).view(np.float32)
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


def placed(carried: Carried, gather: Gather) -> tuple[Gather, Region, str]:
    """The gather with its traces where the search saw them, the region for that, and a warning or an empty string."""
    region, number = carried.region, carried.number
    if not region.sides():
        return gather, region, ""
    whole = np.array_equal(number, np.arange(carried.count))
    if region.counts_traces():
        if whole:
            return gather, region, ""
        if region.components or region.source is None:
            raise SugrollError(
                f"the sources of the components of {gather.label} were counted in traces, which have moved since; "
                "window and sort ahead of sukloptimize, or set the offsets"
            )
        # The search counted traces, and they no longer stand where it counted them.
        offset = (number + 1 - region.source) * (region.dx or 1.0)
        return (
            replace(gather, offset=offset, channel=number + 1.0, position=None),
            replace(region, source=None, dx=None),
            "",
        )
    if not np.isfinite(carried.offset).all():
        raise SugrollError(f"the region carried by {gather.label} has no offsets to go with it; {USE_PICKS}")
    then, now = carried.offset.astype(float), gather.offset
    if now is None and not np.ptp(np.abs(then)):  # what a window has left shows no spread
        now = then
    # The search may have worked out signs that the headers lack.
    same = now is not None and np.allclose(now, then if (now < 0).any() else np.abs(then), rtol=1e-6, atol=0)
    if same and whole and now is not None and np.array_equal(now < 0, then < 0):
        return gather, region, ""
    channel = gather.channel if len(np.unique(gather.channel)) == len(number) else number + 1.0
    if same and now is not None:
        return replace(gather, offset=np.copysign(now, then), channel=channel), region, ""
    warning = "the offsets have changed since sukloptimize; its lines stay on their traces, in the old offsets' unit"
    return replace(gather, offset=then, channel=channel), region, warning

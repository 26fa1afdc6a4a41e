"""Hides a row of 16-bit words in each trace header, in words that the gather leaves zero (docs/formats.md).

Which words those are differs from survey to survey, so a label among them lists the ones that were taken.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ...errors import SugrollError
from ...gather import Array
from ..common.fields import FIELDS
from ..common.headers import Headers

# Words are named by their byte position from 0. Left out are those that SU's programs read or set in ordinary work
# (geometry, statics, mutes, plot axes), the date, which ObsPy checks, and SEG-Y's scalars of samples and times.
UNASSIGNED = (212, *range(216, 240, 2))
NAMED = (*range(170, 180, 2), *range(60, 68, 2), *range(154, 116, -2))  # roll switch, water depths, instrument
PLACES = UNASSIGNED + NAMED  # in the order in which they are taken
# Some programs put their results into these unless told otherwise: suazimuth and sualford from grnors to otrav,
# and the binning programs into igc and igi. They are taken only where a region does not fit without them.
SET_BY_SU = (*range(170, 180, 2), 120, 122)
LABEL = (0x534B, 0x4C32)  # "SKL2"; three words follow that hold a bit for each of PLACES, then the tag
MARKER = (0x736B, 0x6C32)  # "skl2", among the named words: it is still there if the unassigned ones were wiped
LABEL_WORDS = 5
CHECK_MODULUS = 65521  # a prime, so that a change of one word changes the weighted sum
_LABEL_STARTS = [at for at in range(len(PLACES) - LABEL_WORDS + 1) if not at < len(UNASSIGNED) < at + LABEL_WORDS]


class Overwritten(SugrollError):
    """The headers show that they carried something, which cannot be read.

    ``words`` are indices into `PLACES`, of which at least one has changed.
    """

    def __init__(self, words: Iterable[int]) -> None:
        super().__init__()
        self.words = list(words)


@dataclass(frozen=True)
class Plan:
    """Indices into `PLACES`: of the label, of the marker (or none), and of the check word and the row after it."""

    label: list[int]
    marker: list[int]
    row: list[int]

    @classmethod
    def of(cls, free: list[int], with_marker: bool) -> Plan | None:
        label = _run(free, LABEL_WORDS, _LABEL_STARTS)
        named = range(len(UNASSIGNED), len(PLACES)) if with_marker else ()
        marker = _run([at for at in free if at not in label], len(MARKER), named)
        return cls(label, marker, [at for at in free if at not in label + marker]) if label else None

    @property
    def room(self) -> int:
        return len(self.row) - 1


@dataclass(frozen=True, eq=False)
class Hidden:
    """The (traces, words) rows, the label's tag, and the headers as they were before."""

    rows: Array
    tag: int
    cleared: Headers


def _run(free: list[int], length: int, starts: Iterable[int]) -> list[int]:
    runs = (list(range(start, start + length)) for start in starts)
    return next((run for run in runs if set(run) <= set(free)), [])


def _columns(order: str) -> Array:
    """Where `PLACES` stand among a header's 16-bit words. Swapping a 32-bit word exchanges its halves."""
    return np.array([(at ^ 2 if order == "<" and at < 68 else at) // 2 for at in PLACES])


def _words(headers: Headers) -> Array:
    return np.asarray(headers.raw[:, :240].view(headers.order + "u2")[:, _columns(headers.order)], np.uint16)


def _check(rows: Array) -> Array:
    return np.asarray((rows.astype(np.int64) @ np.arange(2, rows.shape[1] + 2) + 1) % CHECK_MODULUS)


def names(words: Iterable[int]) -> list[str]:
    """What a user calls the words at these indices into `PLACES`."""
    fields = {at + step: name for name, (at, kind) in FIELDS.items() for step in range(0, int(kind[1]), 2)}
    return list(dict.fromkeys(fields.get(PLACES[at], "unass (bytes 213-240)") for at in words))


def plans_for(headers: Headers, keys: Iterable[str]) -> Iterator[Plan]:
    """Ways to use the words that are zero on every trace, but for those of the fields ``keys``; the best first."""
    kept = {FIELDS[key][0] + step for key in keys for step in range(0, int(FIELDS[key][1][1]), 2)}
    used = _words(headers).max(axis=0)
    for spared in (kept.union(SET_BY_SU), kept):
        if plan := Plan.of([at for at, place in enumerate(PLACES) if not (used[at] or place in spared)], True):
            yield plan


def hide(headers: Headers, plan: Plan, rows: Array, tag: int) -> Headers:
    """A copy of the headers with the rows in them. ``tag`` is 6 bits that all traces share."""
    taken = plan.row[: 1 + rows.shape[1]]
    bits = sum(1 << at for at in plan.label + plan.marker + taken) | (tag << 1 | bool(plan.marker)) << len(PLACES)
    filled = Headers(headers.raw.copy(), headers.order)
    words, columns = filled.raw.view(filled.order + "u2"), _columns(filled.order)
    listing = [bits & 0xFFFF, bits >> 16 & 0xFFFF, bits >> 32]
    words[:, columns[plan.label]] = [*LABEL, *listing]
    words[:, columns[plan.marker]] = MARKER[: len(plan.marker)]
    words[:, columns[taken]] = np.c_[_check(np.c_[np.tile(listing, (len(rows), 1)), rows]), rows]
    return filled


def _has(words: Array, mark: tuple[int, int]) -> Array:
    """(traces, places): where the two words of a mark begin."""
    return np.asarray((words[:, :-1] == mark[0]) & (words[:, 1:] == mark[1]))


def _readings(headers: Headers) -> tuple[Array, Array]:
    """suswapbytes, segyread and segywrite leave the unassigned words unswapped, so they may be in either order."""
    words = _words(headers)
    return words, np.c_[words[:, : len(UNASSIGNED)].byteswap(), words[:, len(UNASSIGNED) :]]


def marks(headers: Headers) -> Array:
    """Which traces carry a row, or show that they did."""
    words, swapped = _readings(headers)
    return np.asarray((_has(words, LABEL) | _has(swapped, LABEL) | _has(words, MARKER)).any(axis=1))


def labels(headers: Headers) -> Array:
    """A number for each trace, equal for those whose rows stand in the same words; 0 where there is no label."""
    found = np.zeros(len(headers.raw), np.int64)
    for words in _readings(headers):
        trace, start = np.nonzero(_has(words, LABEL)[:, : len(PLACES) - LABEL_WORDS + 1])
        found[trace] = sum(words[trace, start + 2 + n].astype(np.int64) << 16 * n for n in range(3))
    return found


def recover(headers: Headers) -> Hidden:
    """What `hide` put into these traces, all of which have one value of `labels`."""
    bits = int(labels(headers)[0])
    flags, taken = bits >> len(PLACES), [at for at in range(len(PLACES)) if bits >> at & 1]
    plan = Plan.of(taken, with_marker=bool(flags & 1))
    if not (plan and plan.row):
        raise Overwritten(taken or range(len(UNASSIGNED)))
    readings = _readings(headers)
    changed = (readings[0][:, plan.marker] != MARKER[: len(plan.marker)]).any(axis=0)
    for words in readings:
        checked = np.c_[words[:, plan.label[2:]], words[:, plan.row[1:]]]
        if (_check(checked) == words[:, plan.row[0]]).all() and not changed.any():
            cleared = Headers(headers.raw.copy(), headers.order)
            cleared.raw.view("u2")[:, _columns(headers.order)[taken]] = 0
            return Hidden(words[:, plan.row[1:]].astype(np.int64), flags >> 1, cleared)
    if changed.any():
        raise Overwritten(np.array(plan.marker)[changed].tolist())
    raise Overwritten(plan.row)

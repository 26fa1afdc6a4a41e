"""Puts a gather's traces at their distances from the source, with or without offsets."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..errors import SugrollError
from ..gather import Gather, scanned
from ..region import Region
from ..signal.levels import median
from .source import locate_source, source_shift
from .spread import Spread

UNSET = 0.75  # share of traces with one offset above which the others' are taken for stray values


@dataclass(frozen=True, eq=False)
class Placement:
    """A spread, with `Region.source` and `Region.dx` if it goes by trace order, or `Region.shift` if it was moved."""

    spread: Spread
    source: float | None = None
    dx: float | None = None
    shift: tuple[float, ...] = ()


def place(gather: Gather, dx: float | None, region: Region | None = None, from_first: bool = False) -> Placement:
    """Arrange a gather of one component.

    Without offsets, the traces stand ``dx`` apart in their order. The source is where ``region`` has it, else
    where the arrivals point. With ``from_first``, a source off the end is moved onto the nearest trace, which
    is where someone who picks lines on such a gather counts from.
    """
    gather = scanned(gather)
    if (not region or region.source is None) and gather.offset is not None and has_offsets(gather):
        return _shifted(gather, Spread.of(gather, gather.offset), region.shift if region else ())
    return _in_order(gather, (region.dx if region else None) or dx, region.source if region else None, from_first)


def alternatives(gather: Gather, stated: Placement, dx: float | None, time_zero: float) -> Iterator[Placement]:
    """What may be right if a placement is not: another source, or the order of the traces.

    The arrivals fan out from ``time_zero``, which may have been found since.
    """
    spread, on_time = stated.spread, replace(gather, delay=gather.delay - time_zero)
    if stated.source is None and (shift := source_shift(gather, spread)):
        yield _shifted(gather, spread, shift)
    in_turn = np.count_nonzero(np.abs(np.diff(spread.rows)) == 1)
    if time_zero if stated.source is not None else len(spread.lines) == 1 and 2 * in_turn < len(spread.rows):
        yield _in_order(gather, dx, _in_order(on_time, dx, None, from_first=False).source, from_first=False)


def _in_order(gather: Gather, dx: float | None, source: float | None, from_first: bool) -> Placement:
    number = np.arange(1.0, len(gather.data) + 1)
    in_order = replace(gather, channel=number, position=None)
    if source is None:
        spread = Spread.of(in_order, number)
        source = locate_source(spread, number[spread.rows])
        if from_first:
            source = float(np.clip(source, 1, len(number)))
    dx = dx or 1.0
    return Placement(Spread.of(in_order, (number - source) * dx), source, dx)


def has_offsets(gather: Gather) -> bool:
    """Offsets are unset where most traces have the same one."""
    offset = np.zeros(0) if gather.offset is None else gather.offset[gather.good()]
    return bool(len(offset) and np.count_nonzero(offset == median(offset, 0)) <= UNSET * len(offset))


def _shifted(gather: Gather, spread: Spread, shift: tuple[float, ...]) -> Placement:
    if not shift:
        return Placement(spread)
    if len(shift) == 1:
        offset = np.zeros(len(gather.data))
        offset[spread.rows] = spread.offset * spread.reach - shift[0]
        return Placement(Spread.of(replace(gather, position=None), offset), shift=shift)
    if gather.position is None:
        raise SugrollError("shift= gives east and north, but the gather has no coordinates; give one distance")
    position = gather.position - shift
    return Placement(Spread.of(replace(gather, position=position), np.hypot(*position.T)), shift=shift)

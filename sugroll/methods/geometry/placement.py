"""Puts a gather's traces at their distances from the source, with or without offsets."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...gather import Array, Gather
from ...region import Region
from ..signal.levels import median, unpadded
from .source import locate_source
from .spread import FEWEST_SAMPLES, FEWEST_TRACES, Spread

UNSET = 0.75  # share of traces with one offset above which the others' are taken for stray values


@dataclass(frozen=True, eq=False)
class Placement:
    """A spread, and for a gather without offsets the source's place (in traces, from 1) and the spacing used."""

    spread: Spread
    source: float | None = None
    dx: float | None = None


def too_small(gather: Gather) -> str:
    """Why a gather cannot be filtered, or an empty string."""
    live, ns = int(gather.sound().sum()), gather.data.shape[1]
    if live < FEWEST_TRACES:
        return f"too small: {live} live traces, {FEWEST_TRACES} needed"
    return f"too small: {ns} samples, {FEWEST_SAMPLES} needed" if ns < FEWEST_SAMPLES else ""


def place(gather: Gather, dx: float | None, region: Region | None = None, from_first: bool = False) -> Placement:
    """Arrange a gather that is not `too_small`.

    Without offsets, the traces stand ``dx`` apart in their order. The source is where ``region`` has it, else
    where the arrivals point. With ``from_first``, a source off the end is moved onto the nearest trace, which
    is where someone who picks lines on such a gather counts from.
    """
    rows = np.flatnonzero(gather.sound())
    source = region.source if region else None
    if source is None and gather.offset is not None and _are_set(gather.offset[rows]):
        return Placement(Spread.of(gather, gather.offset))
    number = np.arange(1.0, len(gather.data) + 1)
    in_order = replace(gather, channel=number, position=None)
    if source is None:
        data, start = Spread.of(in_order, number).after_shot(slice(None))
        data = unpadded(data)
        source = locate_source(data, number[rows], gather.dt, start) if data.shape[1] >= 2 * FEWEST_SAMPLES else 1.0
        if from_first:
            source = float(np.clip(source, 1, len(number)))
    dx = (region.dx if region else None) or dx or 1.0
    return Placement(Spread.of(in_order, (number - source) * dx), source, dx)


def _are_set(offset: Array) -> bool:
    """Offsets are unset where most traces have the same one."""
    return bool(np.mean(offset == median(offset, 0)) <= UNSET)

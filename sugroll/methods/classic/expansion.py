"""The panels that the KL transform is taken of: a gather's live traces, or its aligned sectors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...gather import Array, Gather
from ...region import Lines, Region
from ..geometry.placement import place, too_small
from ..signal.sector import align
from .search import Grid
from .sectors import Side


@dataclass(frozen=True, eq=False)
class Sector:
    """One aligned panel.

    Attributes
    ----------
    side : int
        -1 or 1, or 0 for a whole gather.
    number : int
        From 0 at the top.
    rows : (m,) array
        Its traces in the gather.
    lines : (2, m) array
        Its top and bottom in samples; (0, m) for a whole gather.
    aligned : (m, width) array
    """

    side: int
    number: int
    rows: Array
    lines: Array
    aligned: Array


def whole_gather(gather: Gather) -> list[Sector]:
    rows = np.flatnonzero(gather.live())
    return [Sector(0, 0, rows, np.zeros((0, len(rows))), gather.data[rows].astype(float))] if len(rows) else []


def sectors(gather: Gather, region: Region, dx: float | None = None, widest: int | None = None) -> list[Sector]:
    """The sectors of a region, left side first. One thicker than ``widest`` samples is squeezed to that."""
    if too_small(gather) or not region.sides():
        return []
    spread, found = place(gather, dx, region, from_first=True).spread, []
    for sign, lines in region.sides():
        if side := Side.of(spread, sign, lines):
            for number, (top, bottom) in enumerate(side.sectors(lines)):
                width = widest if widest and (bottom - top).max() > widest - 1 else None
                aligned = align(side.data, top, bottom, width)
                found.append(Sector(sign, number, spread.rows[side.traces], np.array([top, bottom]), aligned))
    return found


def surfaces(gather: Gather, lines: Lines, dx: float | None = None, source: Region | None = None) -> dict[int, Array]:
    """The coherence index over the ranges in ``lines``, one axis a range, for each side that has enough traces."""
    if too_small(gather):
        return {}
    spread = place(gather, dx, source, from_first=True).spread
    return {sign: Grid(side, lines).surface() for sign in (-1, 1) if (side := Side.of(spread, sign, lines))}

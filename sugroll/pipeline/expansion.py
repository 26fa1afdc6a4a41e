"""The panels that the KL transform is taken of: a gather's live traces, or its aligned sectors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..classic.ranges import outermost
from ..classic.search import Grid
from ..classic.sectors import Side
from ..gather import Array, Gather
from ..geometry.shots import PlacedShot, placed_shots, whole_region
from ..region import Lines, Region
from ..signal.sector import align
from .find import NO_TRACES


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
    component : int
        Its component's number; 0 where the gather has only one.
    """

    side: int
    number: int
    rows: Array
    lines: Array
    aligned: Array
    component: int = 0


def whole_gather(gather: Gather) -> list[Sector]:
    rows = np.flatnonzero(gather.live())
    return [Sector(0, 0, rows, np.zeros((0, len(rows))), gather.data[rows].astype(float))] if len(rows) else []


def sectors(gather: Gather, region: Region, dx: float | None = None, widest: int | None = None) -> list[Sector]:
    """A region's sectors by component, left side first. One thicker than ``widest`` samples is squeezed to that."""
    parts = placed_shots(gather, region, dx)
    return [sector for part in parts for sector in _sectors(part, part.number * (len(parts) > 1), widest)]


def _sectors(part: PlacedShot, component: int, widest: int | None) -> list[Sector]:
    if part.too_small or not (part.region and part.region.sides()):
        return []
    spread, found = part.placed.spread, []
    for sign, lines in part.region.sides():
        if side := Side.of(spread, sign, lines):
            for number, (top, bottom) in enumerate(side.sectors(lines)):
                width = widest if widest and (bottom - top).max() > widest - 1 else None
                aligned = align(side.data, top, bottom, width)
                rows = part.rows[spread.rows[side.traces]]
                found.append(Sector(sign, number, rows, np.array([top, bottom]), aligned, component))
    return found


def surfaces(gather: Gather, lines: Lines, dx: float | None = None) -> tuple[Region, list[tuple[int, Array]]]:
    """The coherence index over the ranges in ``lines``, one axis a range.

    Returns
    -------
    The region that the ranges cover, and (side, surface) for each component and side that has enough traces.
    """
    regions, found = {}, []
    for part in placed_shots(gather, dx=dx, by_lines=True):
        if part.too_small:
            regions[part.number] = Region("classic", reason=part.too_small)
            continue
        placed, covered = part.placed, {}
        for sign in (-1, 1):
            if side := Side.of(placed.spread, sign, lines):
                found.append((sign, Grid(side, lines).surface()))
                covered[sign] = outermost(lines)
        regions[part.number] = Region(
            "classic",
            covered.get(-1),
            covered.get(1),
            source=placed.source,
            dx=placed.dx,
            reason="" if covered else NO_TRACES,
        )
    return whole_region(regions), found

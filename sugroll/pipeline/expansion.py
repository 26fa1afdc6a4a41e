"""The panels that the KL transform is taken of: a gather's live traces, or its aligned sectors."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..classic.ranges import outermost
from ..classic.search import Grid
from ..classic.sectors import Side
from ..gather import Array, Gather
from ..geometry.shots import PlacedShot, placed_shots, whole_region
from ..region import Lines, Region
from ..signal import kl
from ..signal.sector import align
from .passes import located, shots_in
from .settings import Settings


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

    def energies(self) -> Energies:
        shares, total = kl.relative_energies(self.aligned), float(np.vdot(self.aligned, self.aligned))
        return Energies(self.side, self.number, self.component, len(self.rows), shares, total)


class Energies(NamedTuple):
    """A sector's eigenvalues as ``shares`` of their ``total``. They cost far less than its modes."""

    side: int
    number: int
    component: int
    traces: int
    shares: Array
    total: float


def sectors(gather: Gather, region: Region | None, dx: float | None = None, widest: int | None = None) -> list[Sector]:
    """A region's sectors by component, left side first; without a region, the live traces as one panel.

    A sector that is thicker than ``widest`` samples is squeezed to that.
    """
    if not region:
        rows = np.flatnonzero(gather.live())
        return [Sector(0, 0, rows, np.zeros((0, len(rows))), gather.data[rows].astype(float))] if len(rows) else []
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
    settings, regions, found = Settings("classic", outermost(lines), dx=dx), {}, []
    for part in shots_in(gather, None, settings):
        regions[part.number] = region = located(part, settings)[0]
        sides = [(sign, Side.of(part.placed.spread, sign, lines)) for sign, _ in region.sides()]
        found += [(sign, Grid(side, lines).surface()) for sign, side in sides if side]
    return whole_region(regions), found

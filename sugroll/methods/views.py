"""The numbers behind the pictures of one filtered gather."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..gather import Array, Gather
from ..region import Lines
from .classic.ranges import balanced_grid, ranges_around
from .classic.search import LARGEST_GRID, Grid, grid_size
from .classic.sectors import Side
from .finding.cone import find_cone
from .finding.evidence import Evidence
from .geometry.placement import place, too_small
from .geometry.spread import Spread
from .remove import Filtered
from .settings import Settings
from .signal import kl


@dataclass(frozen=True, eq=False)
class ClassicView:
    """The published method on the side with more traces: its search, if it has one or two ranges, and top sector."""

    side: int
    ranges: Lines | None
    surface: Array | None
    balanced: bool  # whether the search, but not the transform, had traces of equal energy
    aligned: Array
    transform: kl.Transform


@dataclass(frozen=True, eq=False)
class View:
    """``spread`` is None for a gather that is too small. ``lines`` is (lines, spread traces) seconds, NaN outside."""

    gather: Gather
    result: Filtered
    spread: Spread | None
    lines: Array
    classic: ClassicView | None


def view_of(gather: Gather, result: Filtered, settings: Settings, classic: bool) -> View:
    if too_small(gather):
        return View(gather, result, None, np.zeros((0, 0)), None)
    spread, sides = place(gather, settings.dx, result.region).spread, result.region.sides()
    times = np.full((max((len(lines.rows()) for _, lines in sides), default=0), len(spread.rows)), np.nan)
    for sign, lines in sides:
        traces = spread.side(sign, lines)
        for row, line in zip(times, np.array(lines.rows(), float), strict=False):
            row[traces] = np.interp(spread.distance[traces], spread.knots(lines), line)
    return View(gather, result, spread, times, _classic(spread, result, settings) if classic and sides else None)


def _classic(spread: Spread, result: Filtered, settings: Settings) -> ClassicView | None:
    sign, lines = max(result.region.sides()[::-1], key=lambda pair: len(spread.side(*pair)))
    side, grid = Side.of(spread, sign, lines), None
    if side and settings.lines and 0 < len(settings.lines.ranges()) <= 2 and grid_size(settings.lines) <= LARGEST_GRID:
        grid = Grid(side, settings.lines)
    elif not settings.lines and (cone := find_cone(Evidence.of(spread), *settings.slownesses(spread.reach))):
        ranges = ranges_around(cone, spread, sign)
        if ranges and (searched := Side.of(spread, sign, ranges)):
            grid = balanced_grid(searched, ranges)
            if result.region.method != "classic":  # show what the classic method would have chosen
                side, lines = searched, grid.best()
    if side is None:
        return None
    aligned = side.aligned(lines)[0]
    return ClassicView(
        sign,
        grid.lines if grid else None,
        grid.surface() if grid else None,
        not settings.lines,
        aligned,
        kl.transform(aligned),
    )

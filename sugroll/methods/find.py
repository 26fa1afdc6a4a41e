"""Finds a gather's region, for either method."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..gather import Gather
from ..region import Lines, Region
from .adaptive.region import bounds, lines_around, pitch
from .classic.ranges import balanced_grid, ranges_around
from .classic.search import Grid
from .classic.sectors import Side
from .finding.cone import find_cone
from .geometry.placement import place, too_small
from .geometry.spread import Spread
from .settings import Settings

NO_ROLL = "no ground roll found"
OUT_OF_LIMITS = "no ground roll found within vmin and vmax (offset units a second)"
NO_TRACES = "too few traces have samples between the lines"
DIGITS = 4  # kept in what a search derives: far finer than it can tell, and short enough to read and edit


def find_region(gather: Gather, settings: Settings) -> Region:
    """The region from the lines given, searched over their ranges; without lines, from the data."""
    method = settings.method or "adaptive"
    settings.check_for(method)
    if reason := too_small(gather):
        return Region(method, reason=reason)
    placed = place(gather, settings.dx, from_first=settings.lines is not None)
    spread, region = placed.spread, Region(method, source=placed.source, dx=placed.dx)
    if settings.lines:
        left, right = (_searched(spread, sign, settings.lines, settings.seed) for sign in (-1, 1))
        if method == "adaptive":  # it works along the whole line, so a side of one or two traces is no obstacle
            left, right = left or right, right or left
        region = replace(region, left=left, right=right, reason="" if left or right else NO_TRACES)
        return with_pitch(spread, region, settings.fmax) if method == "adaptive" and region.sides() else region

    cone = find_cone(spread, *settings.slownesses(spread.reach))
    if cone is None:
        return replace(region, reason=OUT_OF_LIMITS if settings.vmin or settings.vmax else NO_ROLL)
    if method == "adaptive":
        lines = _rounded(lines_around(cone, spread, strict=bool(settings.vmin or settings.vmax)))
        fmax = settings.fmax or _short(cone.fmax)
        return replace(region, left=lines, right=lines, frequency=_short(cone.frequency), fmax=fmax)
    left, right = (_searched_freely(spread, sign, ranges_around(cone, spread, sign)) for sign in (-1, 1))
    return replace(region, left=left, right=right, reason="" if left or right else NO_TRACES)


def with_pitch(spread: Spread, region: Region, fmax: float | None) -> Region:
    """The region with both frequencies filled in from the roll between its lines."""
    if region.frequency and (fmax or region.fmax):
        return replace(region, fmax=fmax or region.fmax)
    top, bottom = bounds(spread, region)
    far = np.flatnonzero((bottom > top) & (spread.distance > spread.distance.max() / 20))
    cone = find_cone(spread, max(0.0, float(np.min(top[far] / spread.distance[far])))) if len(far) else None
    frequency, top_frequency = (cone.frequency, cone.fmax) if cone else pitch(spread, region)
    return replace(
        region, frequency=region.frequency or _short(frequency), fmax=fmax or region.fmax or _short(top_frequency)
    )


def _searched(spread: Spread, sign: int, lines: Lines, seed: int) -> Lines | None:
    side = Side.of(spread, sign, lines)
    if side is None:
        return None
    grid = Grid(side, lines)
    return grid.best(seed) if grid.ranges else lines


def _searched_freely(spread: Spread, sign: int, ranges: Lines | None) -> Lines | None:
    side = ranges and Side.of(spread, sign, ranges)
    return _rounded(balanced_grid(side, ranges).best()) if side and ranges else None


def _short(value: float) -> float:
    return float(f"{value:.{DIGITS}g}")


def _rounded(lines: Lines) -> Lines:
    top, bottom = (tuple(_short(time) for time in np.array(row, float)) for row in (lines.top, lines.bottom))
    return Lines(lines.xline, top, bottom)

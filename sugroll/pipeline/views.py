"""The numbers behind the pictures of one filtered gather."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..classic.ranges import balanced_grid, ranges_around
from ..classic.search import LARGEST_GRID, Grid, grid_size
from ..classic.sectors import Side
from ..errors import SugrollError
from ..finder.cone import find_cone
from ..gather import Array, Gather
from ..geometry.shots import PlacedShot
from ..geometry.spread import Spread
from ..region import Lines, Region
from ..signal import kl
from ..signal.sector import align
from .find import Shot
from .passes import filter_part, shots_in
from .remove import Filtered
from .settings import Settings

MOST_LINES = 6  # receiver lines that are drawn unless some are chosen; more would leave a trace under a pixel
MOST_COMPONENTS = 4  # drawn of one gather: three geophones and a hydrophone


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
    """One component of a gather.

    Attributes
    ----------
    spread : Spread or None
        None for a gather that is too small.
    lines : (lines, spread traces) array
        The region's lines in seconds, NaN outside.
    shown : tuple of int
        The receiver lines to draw, counting from 1.
    component : int or None
        Its number, if the gather has several.
    trials : dict of View
        Test panels under labels such as ``strength=2``, which are drawn in place of ``result``.
    """

    gather: Gather
    result: Filtered
    spread: Spread | None
    lines: Array
    classic: ClassicView | None
    shown: tuple[int, ...] = (1,)
    component: int | None = None
    trials: dict[str, View] = field(default_factory=dict)

    def position(self) -> Array | None:
        """Each trace's place east and north of the source that the filter went by."""
        position, shift = self.gather.position, self.result.region.shift
        return position if position is None or len(shift) < 2 else np.asarray(position - shift)


class Choice(NamedTuple):
    """What to draw: one component or all, some receiver lines or the nearest, and whether the ``classic`` view too."""

    component: int | None = None
    lines: tuple[int, ...] = ()
    classic: bool = False


def views_of(
    gather: Gather, region: Region | None, tried: dict[str, Settings], choice: Choice
) -> tuple[Region, list[View]]:
    """Filter a gather: its region, and a view of each component. Several settings give trials under their labels."""
    parts, views = shots_in(gather, region, next(iter(tried.values()))), {}
    for part in chosen_from(parts, choice.component)[:MOST_COMPONENTS]:
        trials = {}
        for label, settings in tried.items():
            result, shot = filter_part(part, settings)
            if len(tried) > 1:  # a large shot would need the memory for its noise once more for each panel
                result = replace(result, noise=np.zeros(0))
            trials[label] = view = view_of(part, shot, result, settings, choice)
        number = part.number if len(parts) > 1 else None
        views[part.number] = replace(view, component=number, trials=trials if len(tried) > 1 else {})
    joined = Region.joined({number: view.result.region for number, view in views.items()})
    return joined if len(parts) > 1 else view.result.region, list(views.values())


def chosen_from(parts: list[PlacedShot], component: int | None) -> list[PlacedShot]:
    if not (chosen := [part for part in parts if component in (None, part.number)]):
        known = "has only one" if len(parts) == 1 else f"has {', '.join(str(part.number) for part in parts[:9])}"
        raise SugrollError(f"component={component} is not there, as the gather {known}; change it or leave it out")
    return chosen


def view_of(part: PlacedShot, shot: Shot | None, result: Filtered, settings: Settings, choice: Choice) -> View:
    """``shot`` is None where there was nothing to filter; the traces are still drawn in their places."""
    if part.too_small:
        return View(part.gather, result, None, np.zeros((0, 0)), None)
    shot, chosen = shot or Shot(part.gather, part.placed), choice.lines
    spread, sides = shot.placed.spread, result.region.sides()
    times = np.full((max((len(lines.rows()) for _, lines in sides), default=0), len(spread.rows)), np.nan)
    for sign, lines in sides:
        traces = spread.side(sign, lines)
        for row, line in zip(times, np.array(lines.rows(), float), strict=False):
            row[traces] = np.interp(spread.distance[traces], spread.knots(lines), line)
    if max(chosen, default=0) > len(spread.lines):
        raise SugrollError(f"lines= asks for line {max(chosen)}, but there are {len(spread.lines)}; count from 1")
    nearest = np.argsort([spread.distance[line].min() for line in spread.lines], kind="stable")[:MOST_LINES]
    shown = chosen or tuple(sorted((nearest + 1).tolist()))
    classic = _classic(shot, result, settings) if choice.classic and sides else None
    return View(part.gather, result, spread, times, classic, shown)


def _classic(shot: Shot, result: Filtered, settings: Settings) -> ClassicView | None:
    spread = shot.placed.spread
    sign, lines = max(result.region.sides()[::-1], key=lambda pair: len(spread.side(*pair)))
    side, grid = Side.of(spread, sign, lines), None
    if side and settings.lines and 0 < len(settings.lines.ranges()) <= 2 and grid_size(settings.lines) <= LARGEST_GRID:
        grid = Grid(side, settings.lines)
    elif not settings.lines and (cone := find_cone(shot.detection, *settings.slownesses(spread.reach))):
        ranges = ranges_around(cone, spread, sign)
        if ranges and (searched := Side.of(spread, sign, ranges)):
            grid = balanced_grid(searched, ranges)
            if result.region.method != "classic":  # show what the classic method would have chosen
                side, lines = searched, grid.best()
    if side is None:
        return None
    aligned = align(side.data, *side.sectors(lines)[0])
    ranges, surface = (grid.lines, grid.surface()) if grid else (None, None)
    return ClassicView(sign, ranges, surface, not settings.lines, aligned, kl.transform(aligned))

"""Finds a gather's region, for either method."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..classic.ranges import balanced_grid, ranges_around
from ..classic.search import Grid
from ..classic.sectors import Side
from ..finder.cone import Cone, cone_between, find_cone
from ..finder.detection import Detection, detect
from ..gather import Gather
from ..geometry.arrivals import time_of_the_shot
from ..geometry.placement import Placement, alternatives, place
from ..geometry.spread import AT_THE_SOURCE, FEWEST_TRACES, Spread
from ..region import Lines, Region, significant
from ..separation.grid import HARMONICS
from ..separation.lines import Bounds, bounds, frequency_between, lines_around
from .settings import Settings

NO_ROLL = "no ground roll found"
OUT_OF_LIMITS = "no ground roll found within vmin and vmax (offset units a second)"
OUT_OF_ORDER = "traces out of order: roll is left, as it does not fan out from one source; give offsets or coordinates"
NO_TRACES = "too few traces have samples between the lines"
IN_ORDER = (0.25, 0.6)  # probabilities under which a placement is rejected, and over which another replaces it
DIGITS = 4  # kept in what a search derives: far finer than it can tell, and short enough to read and edit


@dataclass(frozen=True, eq=False)
class Shot:
    """A gather with its traces in place. The network looks at it once, for the search and the filter."""

    gather: Gather
    placed: Placement

    @cached_property
    def spread(self) -> Spread:
        return self.placed.spread.oriented()

    @cached_property
    def detection(self) -> Detection | None:
        return detect(self.spread)

    @property
    def in_order(self) -> float:
        return self.detection.in_order if self.detection else 0.5


def shot_of(gather: Gather, dx: float | None, placed: Placement | None = None) -> Shot:
    """A gather as ``placed`` by its headers, unless the network rejects those and accepts what the arrivals propose."""
    stated = Shot(gather, placed or place(gather, dx))
    time_zero = stated.detection.time_zero if stated.detection else 0.0
    # A source that was located from the wrong time zero is wrong too. Headers are seldom wrong about both.
    if stated.placed.source is None if time_zero else stated.in_order > IN_ORDER[0]:
        return stated
    # Seen from a wrong source, an early trigger can pass for none.
    starts = [time_zero] if time_zero or stated.placed.source is None else [0.0, time_of_the_shot(stated.spread)]
    others = [Shot(gather, placed) for start in starts for placed in alternatives(gather, stated.placed, dx, start)]
    return max((one for one in others if one.in_order > IN_ORDER[1]), key=lambda one: one.in_order, default=stated)


def find(shot: Shot, region: Region, settings: Settings) -> Region:
    """Fill in a region that has no lines yet: from the lines given, searched over their ranges; else from the data."""
    if settings.lines:
        return _from_lines(shot, region, settings.lines, settings)
    return _from_data(shot, region, settings)


def _from_lines(shot: Shot, region: Region, lines: Lines, settings: Settings) -> Region:
    left, right = (_searched(shot.spread, sign, lines, settings.seed) for sign in (-1, 1))
    if not (left or right):
        return replace(region, reason=NO_TRACES)
    if region.method == "classic":
        return replace(region, left=left, right=right)
    # The adaptive method works along the whole line, so a side of one or two traces is no obstacle.
    return with_frequencies(shot, replace(region, left=left or right, right=right or left), settings.fmax)


def _from_data(shot: Shot, region: Region, settings: Settings) -> Region:
    spread, detection, limited = shot.spread, shot.detection, bool(settings.vmin or settings.vmax)
    if detection and (limited or detection.weight):
        region = replace(region, time_zero=detection.time_zero)
    if detection and not limited:
        likely = detection.probability
        if likely > 0.5 > detection.in_order:
            return replace(region, reason=OUT_OF_ORDER, confidence=1 - detection.in_order)
        region = replace(region, confidence=likely * detection.in_order if detection.weight else 1 - likely)
    limits = settings.slownesses(spread.reach)
    cone = _cone_as_told(shot, *limits) if limited and region.method == "adaptive" else find_cone(detection, *limits)
    if cone is None:
        return replace(region, reason=OUT_OF_LIMITS if limited else NO_ROLL)
    if region.method == "adaptive":
        lines = lines_around(cone, spread, strict=bool(settings.vmax)).rounded(DIGITS)
        fmax = settings.fmax or _short(min(cone.fmax, 0.5 / spread.dt))
        return replace(region, left=lines, right=lines, frequency=_short(cone.frequency), fmax=fmax)
    left, right = (_searched_freely(spread, sign, ranges_around(cone, spread, sign)) for sign in (-1, 1))
    return replace(region, left=left, right=right, reason="" if left or right else NO_TRACES)


def _cone_as_told(shot: Shot, fastest: float, slowest: float) -> Cone | None:
    """The cone between velocity limits, however unlikely roll is; None if they leave no room for one."""
    spread, cone = shot.spread, shot.detection and cone_between(shot.detection, fastest, slowest)
    if not cone:
        fast = fastest or slowest / 2
        cone = Cone(fast, slowest, (fast, slowest), 0.0, 0.0, 0.0)
    top = cone.apex + cone.fast * spread.distance
    if np.sum(top < spread.end) < FEWEST_TRACES:
        return None
    frequency, fmax = _frequencies(shot, (top, cone.apex + slowest * np.maximum(spread.distance, AT_THE_SOURCE)))
    return replace(cone, frequency=frequency, fmax=fmax)


def with_frequencies(shot: Shot, region: Region, fmax: float | None) -> Region:
    """The region with both frequencies filled in from the roll between its lines."""
    if region.frequency and (fmax or region.fmax):
        return replace(region, fmax=fmax) if fmax else region
    frequency, highest = _frequencies(shot, bounds(shot.spread, region))
    highest = min(highest, 0.5 / shot.spread.dt)
    return replace(region, frequency=region.frequency or _short(frequency), fmax=fmax or region.fmax or _short(highest))


def _frequencies(shot: Shot, lines: Bounds) -> tuple[float, float]:
    """The roll's dominant and top frequency: the network's if it sees roll, and else from the spectrum in the lines."""
    if shot.detection and shot.detection.weight:
        return shot.detection.frequency, shot.detection.fmax
    frequency = frequency_between(shot.spread, lines)
    return frequency, HARMONICS * frequency


def _searched(spread: Spread, sign: int, lines: Lines, seed: int) -> Lines | None:
    side = Side.of(spread, sign, lines)
    if side is None:
        return None
    grid = Grid(side, lines)
    return grid.best(seed) if grid.ranges else lines


def _searched_freely(spread: Spread, sign: int, ranges: Lines | None) -> Lines | None:
    side = ranges and Side.of(spread, sign, ranges)
    return balanced_grid(side, ranges).best().rounded(DIGITS) if side and ranges else None


def _short(value: float) -> float:
    return significant(value, DIGITS)

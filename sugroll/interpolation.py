"""Regions for the shots between a few control shots, as velocities are interpolated between analyses."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .errors import SugrollError
from .gather import Array, Gather
from .geometry.shots import PlacedShot, placed_shots, whole_region
from .pipeline.find import shot_of
from .region import Lines, Region


def interpolate_region(
    regions: Mapping[Any, Region], key: ArrayLike, gather: Gather | None = None, *, extend: bool = False
) -> Region:
    """The region of the shot with this key: its own, or one interpolated from those of other shots.

    At each distance, a line's time is (1 - w) t1 + w t2, where t1 is that of the nearest region, t2 that of the
    nearest on the shot's other side, and w = d1 / (d1 + d2) comes from their distances in key. The frequencies and
    the ends of ``xline`` are weighted likewise. Beyond the last region, that one is taken.

    Parameters
    ----------
    regions : mapping from keys to Region
        In any order. A key is a number such as ``fldr``, or a tuple of coordinates such as ``(sx, sy)``.
        A region without lines applies to its own shot alone.
    key : number or tuple
    gather : Gather
        The shot. ``source`` and ``shift`` are never taken from other shots; where those needed them, this shot's are
        found from its own arrivals. Without the gather they stay unset.
    extend : bool
        Continue the lines to the gather's farthest trace.
    """
    try:
        points = np.array([np.ravel(one) for one in (key, *regions)], float)
    except (TypeError, ValueError):
        points = np.full((1, 1), np.nan)
    if not np.isfinite(points).all():
        raise SugrollError("the keys cannot be compared; give finite numbers, or tuples of them that have one length")
    if extend and gather is None:
        raise SugrollError("extend needs the shot's offsets; give the gather too")
    given = list(regions.values())
    if len(own := np.flatnonzero((points[1:] == points[0]).all(axis=1))):
        return given[int(own[0])]
    if not (usable := [at for at, region in enumerate(given) if region.sides()]):
        raise SugrollError("no region has lines to interpolate; give at least one that has")
    near, far, weight = neighbours(points[1:][usable], points[0])
    # What a search said of the control shots is not known of this one.
    region = _blended(given[usable[near]], given[usable[far]], weight).with_each(confidence=1.0, neighbours="")
    if gather is not None:
        parts = placed_shots(gather, region)
        return whole_region({part.number: _fitted(part.region or region, part, extend) for part in parts})
    return region.with_each(source=None, shift=())


def neighbours(keys: Array, key: ArrayLike) -> tuple[int, int, float]:
    """Of (shots, fields) keys other than ``key``: the nearest, the nearest opposite to it, and that one's weight.

    If none lies opposite, both are the nearest. The lower key wins a tie, so the order of the keys does not matter.
    """
    away = keys - np.asarray(key, float)
    distance = np.linalg.norm(away, axis=1)
    order = np.lexsort((*keys.T[::-1], distance))
    near, opposite = int(order[0]), order[away[order] @ away[order[0]] < 0]
    if not len(opposite):
        return near, near, 0.0
    return near, int(opposite[0]), float(distance[near] / (distance[near] + distance[opposite[0]]))


def _blended(near: Region, far: Region, weight: float) -> Region:
    """What only one of the two has comes from that one. ``source`` and ``shift`` only mark that they were needed."""
    if near.method != far.method:
        return near
    if near.components or far.components:
        numbers = dict(near.components + far.components)
        if bool(near.components) != bool(far.components) and (near.counts_traces() or far.counts_traces()):
            return near  # one counts the traces of the whole gather, and the other those of a component
        nears, fars = (dict(one.components) or dict.fromkeys(numbers, one) for one in (near, far))
        return Region.joined({n: _blended(nears.get(n) or fars[n], fars.get(n) or nears[n], weight) for n in numbers})
    if not (near.sides() and far.sides()):
        return far if far.sides() else near
    if (near.source is None, near.dx) != (far.source is None, far.dx):  # their distances may differ in unit
        return near

    def mean(a: float | None, b: float | None) -> float | None:
        return a + weight * (b - a) if a and b else a or b

    left, right = (_between(a, b, weight) for a, b in ((near.left, far.left), (near.right, far.right)))
    frequency, fmax = mean(near.frequency, far.frequency), mean(near.fmax, far.fmax)
    if near.strength is not None and far.strength is not None:
        near = replace(near, strength=near.strength + weight * (far.strength - near.strength))
    return replace(near, left=left, right=right, frequency=frequency, fmax=fmax, shift=near.shift or far.shift)


def _between(near: Lines | None, far: Lines | None, weight: float) -> Lines | None:
    """Lines with the knots of both. Those with different numbers of sectors cannot be paired."""
    if not (near and far) or len(near.mid) != len(far.mid):
        return near or far
    first, last = (near.xline[end] + weight * (far.xline[end] - near.xline[end]) for end in (0, -1))
    knots = np.unique(np.clip(near.xline + far.xline, first, last))
    times = _times(near, knots)
    return _lines(knots, times + weight * (_times(far, knots) - times))


def _times(lines: Lines, knots: Array) -> Array:
    """(lines, knots) times. Outside ``xline``, the end segments run on straight."""
    xline, rows = np.array(lines.xline), np.array(lines.rows(), float)
    start = np.searchsorted(xline, knots, "right") - 1
    slope = (np.diff(rows) / np.diff(xline))[:, start.clip(0, len(xline) - 2)]
    return np.asarray(rows[:, start.clip(0)] + slope * (knots - xline[start.clip(0)]))


def _lines(knots: Array, times: Array) -> Lines:
    return Lines.through(knots, np.maximum.accumulate(times))  # continued lines may meet, but must not cross


def _fitted(region: Region, part: PlacedShot, extend: bool) -> Region:
    """One component's region with the source where this gather has it."""
    counts_traces, misplaced = region.source is not None, bool(region.shift)
    region = replace(region, source=None, shift=())
    if part.too_small or not region.sides() or not (counts_traces or misplaced or extend):
        return region
    gather = replace(part.gather, offset=None, position=None) if counts_traces else part.gather
    placed = (shot_of(gather, region.dx) if counts_traces or misplaced else part).placed
    if extend:
        left, right = (extended(lines, placed.spread.reach) for lines in (region.left, region.right))
        region = replace(region, left=left, right=right)
    return replace(region, source=placed.source, shift=placed.shift)


def extended(lines: Lines | None, reach: float) -> Lines | None:
    """Lines that run on straight to the distance ``reach``."""
    if not lines or reach <= lines.xline[-1]:
        return lines
    knots = np.array([*lines.xline, reach])
    return _lines(knots, _times(lines, knots))

"""What a region says of its gather: the velocities of its lines, how far they reach, and the offsets' signs."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..gather import Array, Gather
from ..region import Region
from .shots import placed_shots

SAME_DISTANCE = 1e-5  # relative difference; a picks file keeps seven digits, and an RSF axis six


def velocities(region: Region) -> tuple[float, float]:
    """The velocity of the top lines' fastest segment, and of the bottom lines' slowest as they leave the source.

    It is 0 for a line that does not dip.
    """

    def speeds(xline: tuple[float, ...], times: tuple[object, ...]) -> Array:
        rise = np.diff(np.array(times, float))
        return np.diff(xline) / np.where(rise > 0, rise, np.inf)

    sides = [lines for _, lines in region.sides()]
    top = max(speeds(one.xline, one.top).max() for one in sides)
    return float(top), float(min(speeds(one.xline, one.bottom)[0] for one in sides))


def spans_spread(region: Region, reach: float | None, traces: float | None) -> bool:
    """Whether the lines run out to the farthest trace of a gather with this greatest distance and trace count."""
    own, count = max(region.each(), key=lambda one: bool(one.sides())), (traces or 0) / len(region.each())
    if own.source is not None:
        reach = count and max(own.source - 1, count - own.source) * (own.dx or 1)
    end = max(lines.xline[-1] for _, lines in own.sides())
    return bool(reach and (end > reach or math.isclose(reach, end, rel_tol=SAME_DISTANCE)))


def signed_offsets(gather: Gather, region: Region) -> Array | None:
    """The offsets with the sides that the search gave them, which a window of the gather may no longer show."""
    if gather.offset is None or gather.offset.min() < 0 or region.counts_traces():
        return gather.offset
    offset = gather.offset.copy()
    for part in placed_shots(gather, region):
        if part.region and (part.region.left != part.region.right or len(part.region.shift) == 1):
            spread = replace(part, region=replace(part.region, shift=())).placed.spread
            offset[part.rows[spread.rows]] = np.copysign(offset[part.rows[spread.rows]], spread.offset)
    return offset

"""Puts a gather's traces back where a search saw them, whether its region came in the stream or in a picks file."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...errors import SugrollError
from ...gather import Array, Gather
from ...region import Region

USE_PICKS = "pass the regions with picks=FILE in both programs"
CHANGED = "the offsets have changed since sukloptimize; its lines stay on their traces, in the old offsets' unit"


@dataclass(frozen=True, eq=False)
class Carried:
    """A region as it arrives, with each trace's ``number`` from 0 and ``offset`` when it was found.

    ``count`` is the number of traces then, and ``dt`` the interval if dt= overrode the headers. ``lost`` is set
    where too few traces are left to give these.
    """

    region: Region
    number: Array
    offset: Array
    count: int = 0
    dt: float | None = None
    lost: bool = False


def placed(carried: Carried, gather: Gather) -> tuple[Gather, Region, str]:
    """The gather with its traces where the search saw them, the region for that, and a warning or an empty string."""
    region, number = carried.region, carried.number
    if not region.sides():
        return gather, region, ""
    whole = np.array_equal(number, np.arange(carried.count))
    if region.counts_traces():
        if whole:
            return gather, region, ""
        if region.components or region.source is None:
            raise SugrollError(
                f"the sources of the components of {gather.label} were counted in traces, which have moved since; "
                "window and sort ahead of sukloptimize, or set the offsets"
            )
        # The search counted traces, and they no longer stand where it counted them.
        offset = (number + 1 - region.source) * (region.dx or 1.0)
        return (
            replace(gather, offset=offset, channel=number + 1.0, position=None),
            replace(region, source=None, dx=None),
            "",
        )
    if not np.isfinite(carried.offset).all():
        raise SugrollError(f"the region carried by {gather.label} has no offsets to go with it; {USE_PICKS}")
    then, now = carried.offset.astype(float), gather.offset
    if now is None and not np.ptp(np.abs(then)):  # what a window has left shows no spread
        now = then
    # The search may have worked out signs that the headers lack.
    same = now is not None and np.allclose(now, then if (now < 0).any() else np.abs(then), rtol=1e-6, atol=0)
    if same and whole and now is not None and np.array_equal(now < 0, then < 0):
        return gather, region, ""
    channel = gather.channel if len(np.unique(gather.channel)) == len(number) else number + 1.0
    if same and now is not None:
        return replace(gather, offset=np.copysign(now, then), channel=channel), region, ""
    position = gather.position
    if position is not None and any(len(own.shift) == 2 for own in region.each()):  # which is in the old unit too
        position = position * np.median(np.abs(then)) / (np.median(np.hypot(*position.T)) or 1.0)
    return replace(gather, offset=then, channel=channel, position=position), region, CHANGED

"""A gather's components as gathers of their own, each with its share of a region."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..errors import SugrollError
from ..gather import Array, Gather, scanned
from ..region import Region
from .components import split


@dataclass(frozen=True, eq=False)
class Subgather:
    """One component: its number, where its traces stand in the whole gather, those traces, and its region if given."""

    number: int
    rows: Array
    gather: Gather
    region: Region | None


def parts_of(gather: Gather, region: Region | None = None) -> list[Subgather]:
    """At least one part; a single one is the whole gather. The parts share one scan of the samples."""
    gather = scanned(gather)
    found = split(gather)
    if len(found) < 2:
        number = next(iter(found), 0)
        own = _own(region, number) if region and region.components and found else region
        return [Subgather(number, np.arange(len(gather.data)), gather, own)]
    parts = []
    for number, rows in found.items():
        rows = _with_holes(gather, rows)
        own = region and (_own(region, number) if region.components else _recounted(region, rows))
        parts.append(Subgather(number, rows, gather.take(rows), own))
    return parts


def whole_region(regions: dict[int, Region]) -> Region:
    """A gather's region from those of all its parts, by their numbers."""
    return Region.joined(regions) if len(regions) > 1 else next(iter(regions.values()))


def _with_holes(gather: Gather, rows: Array) -> Array:
    """A component's traces with the dead ones that fill its pattern, which keep the count of traces right."""
    every = np.arange(rows[0], rows[-1] + 1, np.diff(rows).min(initial=len(gather.data)))
    holes = np.setdiff1d(every, rows)
    return every if len(every) == len(rows) + len(holes) and not gather.seismic[holes].any() else rows


def _own(region: Region, number: int) -> Region:
    known = dict(region.components)
    if number not in known:
        has = f"component {number}" if number else "one component, which is not marked"
        raise SugrollError(
            f"the region is for components {', '.join(map(str, list(known)[:9]))}, but the gather has {has}; "
            "find the region on this data, or mark the components in trid"
        )
    return replace(known[number], method=region.method)


def _recounted(region: Region, rows: Array) -> Region:
    """A region for the whole gather counts all its traces, and a component only its own."""
    if region.source is None or len(rows) < 2:
        return region
    step = float(np.median(np.diff(rows)))
    return replace(region, source=float(region.source - 1 - rows[0]) / step + 1, dx=(region.dx or 1.0) * step)

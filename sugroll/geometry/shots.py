"""The one pass from a gather to placed shots.

The samples are scanned for dead and bad traces, the components are told apart (`components`), and each one's traces
are put at their distances from the source (`placement`), in receiver lines and sides (`spread`).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..errors import SugrollError
from ..gather import Array, Gather, scanned
from ..region import Region
from .components import split
from .placement import Placement, place
from .spread import FEWEST_SAMPLES, FEWEST_TRACES


@dataclass(frozen=True, eq=False)
class PlacedShot:
    """One component of a gather.

    Attributes
    ----------
    number : int
        The component's, as `split` gives it.
    rows : (traces,) array
        Where its traces stand in the whole gather.
    gather : Gather
        Those traces.
    region : Region or None
        Its share of the region that was given.
    dx, from_first
        See `place`.
    """

    number: int
    rows: Array
    gather: Gather
    region: Region | None
    dx: float | None
    from_first: bool

    @cached_property
    def too_small(self) -> str:
        """Why it cannot be filtered, or an empty string."""
        live, ns = int(self.gather.good().sum()), self.gather.data.shape[1]
        if live < FEWEST_TRACES:
            return f"too small: {live} live traces, {FEWEST_TRACES} needed"
        return f"too small: {ns} samples, {FEWEST_SAMPLES} needed" if ns < FEWEST_SAMPLES else ""

    @cached_property
    def placed(self) -> Placement:
        """The traces of a shot that is not `too_small`, in place. One that is passed through is spared the work."""
        return place(self.gather, self.dx, self.region, self.from_first)


def placed_shots(
    gather: Gather, region: Region | None = None, dx: float | None = None, by_lines: bool = False
) -> list[PlacedShot]:
    """A shot for each component, and at least one. ``by_lines`` says that the user's lines stand in for a region."""
    gather = scanned(gather)
    found, shots = split(gather), []
    single = len(found) < 2
    for number, rows in (found or {0: np.arange(0)}).items():
        rows = np.arange(len(gather.data)) if single else _with_holes(gather, rows)
        if region and region.components and found:
            own: Region | None = _own(region, number)
        else:
            own = _recounted(region, rows) if region and not single else region
        from_first = by_lines or bool(own and own.sides())
        shots.append(PlacedShot(number, rows, gather if single else gather.take(rows), own, dx, from_first))
    return shots


def whole_region(regions: dict[int, Region]) -> Region:
    """A gather's region from those of all its components, by their numbers."""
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

"""One trace of a gather before and after the filter, for a common-offset section."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..gather import Array, Gather
from ..region import Region
from .passes import filter_part, shots_in
from .settings import Settings
from .views import chosen_from

STATIONS_AWAY = 1.1  # up to which a trace stands in for the offset asked for, so that a dead one leaves no hole


@dataclass(frozen=True, eq=False)
class NearestTrace:
    """A gather's trace nearest to an offset, as (2, samples) before and after; None if that is a station away."""

    region: Region
    offset: float = np.inf
    traces: Array | None = None
    delay: float = 0.0


def nearest_trace(
    gather: Gather, region: Region | None, settings: Settings, offset: float, component: int | None
) -> NearestTrace:
    part = chosen_from(shots_in(gather, region, settings), component)[0]
    result, shot = filter_part(part, settings)
    region = result.region
    if part.too_small:
        return NearestTrace(region)
    spread = (shot or part).placed.spread
    offsets, gaps = spread.offset * spread.reach, spread.gaps(slice(None))
    at, gaps = int(np.abs(offsets - offset).argmin()), gaps[np.isfinite(gaps) & (gaps > 0)]
    if abs(offsets[at] - offset) > STATIONS_AWAY * spread.reach * (np.median(gaps) if len(gaps) else 0):
        return NearestTrace(region, offsets[at])
    row = spread.rows[at]
    traces = np.array([part.gather.data[row], result.data[row]], np.float32)
    return NearestTrace(region, offsets[at], traces, float(part.gather.delay[row]))

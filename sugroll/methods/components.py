"""Finds and removes the roll of each component of a gather by itself, and puts the results together."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..gather import Gather
from ..region import Region
from .find import find_region
from .geometry.parts import parts_of, whole_region
from .remove import Filtered, remove
from .settings import Settings


def region_of(gather: Gather, settings: Settings) -> Region:
    """The region that the lines or a search give."""
    return whole_region({part.number: find_region(part.gather, settings)[0] for part in parts_of(gather)})


def filtered(gather: Gather, region: Region | None, settings: Settings) -> Filtered:
    """The gather without its roll. Lines in the settings go before ``region``; with neither, there is a search."""
    parts = parts_of(gather, None if settings.lines else region)
    if len(parts) == 1:
        return filter_part(gather, parts[0].region, settings)
    data, noise, results = gather.data.copy(), np.zeros_like(gather.data), {}
    for part in parts:
        result = filter_part(part.gather, part.region, settings)
        data[part.rows], noise[part.rows] = result.data, result.noise
        results[part.number] = replace(result, data=data, noise=noise)
    region = whole_region({number: result.region for number, result in results.items()})
    if not (done := [result for result in results.values() if result.region.sides()]):
        return Filtered(data, noise, region)
    index, modes, removed = np.mean([(one.index, one.modes, one.removed_db) for one in done], axis=0).tolist()
    # The worst leak, so that one damaged component is not hidden by the others.
    return Filtered(data, noise, region, index, modes, removed, max(one.leak for one in done))


def filter_part(gather: Gather, region: Region | None, settings: Settings) -> Filtered:
    """One component without its roll; without a region, the settings find one."""
    if region is not None:
        return remove(gather, region, settings)
    region, shot = find_region(gather, settings)
    return remove(gather, region, settings, shot)

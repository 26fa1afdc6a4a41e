"""One pass over a gather: split it into components, place each one's source, find its roll, and remove that."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..gather import Gather
from ..geometry.placement import place, too_small
from ..geometry.subgathers import parts_of, whole_region
from ..region import Region
from .find import Shot, find, shot_of
from .remove import Filtered, remove
from .settings import Settings


def region_of(gather: Gather, settings: Settings) -> Region:
    """The region that the lines or a search give."""
    return whole_region({number: region for number, (region, _) in searched(gather, settings).items()})


def searched(gather: Gather, settings: Settings) -> dict[int, tuple[Region, Shot | None]]:
    """What `locate` finds in each component, under its number."""
    return {part.number: locate(part.gather, None, settings) for part in parts_of(gather)}


def filtered(gather: Gather, region: Region | None, settings: Settings) -> Filtered:
    """The gather without its roll. Lines in the settings go before ``region``; with neither, there is a search."""
    parts = parts_of(gather, None if settings.lines else region)
    if len(parts) == 1:
        return filter_part(parts[0].gather, parts[0].region, settings)
    whole, results = Filtered.unchanged(gather, Region("adaptive")), {}
    for part in parts:
        result = filter_part(part.gather, part.region, settings)
        whole.data[part.rows], whole.noise[part.rows] = result.data, result.noise
        whole.trace_db[part.rows] = result.trace_db
        results[part.number] = replace(result, data=whole.data, noise=whole.noise)
    whole = replace(whole, region=whole_region({number: result.region for number, result in results.items()}))
    if not (done := [result for result in results.values() if result.region.sides()]):
        return whole
    figures = [(one.index, one.modes, one.removed_db, one.changed) for one in done]
    index, modes, removed, changed = np.mean(figures, axis=0).tolist()
    # The worst of these, so that the others do not hide one bad component.
    leak, remnant = max(one.leak for one in done), max(one.remnant for one in done)
    return replace(whole, index=index, modes=modes, removed_db=removed, leak=leak, remnant=remnant, changed=changed)


def filter_part(gather: Gather, region: Region | None, settings: Settings) -> Filtered:
    """One component without its roll; without a region, the settings find one."""
    region, shot = locate(gather, region, settings)
    if shot and region.sides():
        own = settings if region.strength is None else replace(settings, strength=region.strength)
        return remove(shot, region, own)
    return Filtered.unchanged(gather, region)


def locate(gather: Gather, given: Region | None, settings: Settings) -> tuple[Region, Shot | None]:
    """One component's region, as given or found, and its traces in place unless there is nothing to filter."""
    region = given or Region("adaptive")
    region = replace(region, method=settings.method or region.method)
    settings.check_for(region.method)
    if reason := too_small(gather) or ("" if not given or given.sides() else given.reason or "no lines"):
        return replace(region, left=None, right=None, reason=reason), None
    # A region or lines were made for the offsets as they are, or say how to correct them.
    as_stated = bool(given or settings.lines)
    shot = (
        Shot(gather, place(gather, settings.dx, given, from_first=True)) if as_stated else shot_of(gather, settings.dx)
    )
    region = replace(region, source=shot.placed.source, dx=shot.placed.dx, shift=shot.placed.shift)
    return region if given else find(shot, region, settings), shot

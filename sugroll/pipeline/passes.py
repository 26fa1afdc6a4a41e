"""Takes a gather through the stages: its placed shots, the region of each, and the removal of the roll."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..gather import Gather
from ..geometry.shots import PlacedShot, placed_shots, whole_region
from ..region import Region
from .find import Shot, find, shot_of
from .remove import Filtered, remove
from .settings import Settings


def shots_in(gather: Gather, region: Region | None, settings: Settings) -> list[PlacedShot]:
    """Lines in the settings go before ``region``; with neither, there will be a search."""
    return placed_shots(gather, None if settings.lines else region, settings.dx, by_lines=bool(settings.lines))


def region_of(gather: Gather, settings: Settings) -> Region:
    """The region that the lines or a search give."""
    return whole_region({number: region for number, (region, _) in searched(gather, settings).items()})


def searched(gather: Gather, settings: Settings) -> dict[int, tuple[Region, Shot | None]]:
    """What `located` finds in each component, under its number."""
    return {part.number: located(part, settings) for part in shots_in(gather, None, settings)}


def filtered(gather: Gather, region: Region | None, settings: Settings) -> Filtered:
    """The gather without its roll."""
    parts = shots_in(gather, region, settings)
    if len(parts) == 1:
        return filter_part(parts[0], settings)[0]
    whole, results = Filtered.unchanged(gather, Region("adaptive")), {}
    for part in parts:
        result = filter_part(part, settings)[0]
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


def filter_part(part: PlacedShot, settings: Settings) -> tuple[Filtered, Shot | None]:
    """One component without its roll, and the shot as in `located`."""
    region, shot = located(part, settings)
    if shot and region.sides():
        own = settings if region.strength is None else replace(settings, strength=region.strength)
        return remove(shot, region, own), shot
    return Filtered.unchanged(part.gather, region), shot


def located(part: PlacedShot, settings: Settings) -> tuple[Region, Shot | None]:
    """One component's region, as given or found, and its traces in place unless there is nothing to filter."""
    given = part.region
    region = given or Region("adaptive")
    region = replace(region, method=settings.method or region.method)
    settings.check_for(region.method)
    if reason := part.too_small or ("" if not given or given.sides() else given.reason or "no lines"):
        return replace(region, left=None, right=None, reason=reason), None
    # A region or lines were made for the offsets as they are, or say how to correct them.
    shot = Shot(part.gather, part.placed) if given or settings.lines else shot_of(part.gather, part.dx, part.placed)
    region = replace(region, source=shot.placed.source, dx=shot.placed.dx, shift=shot.placed.shift)
    return region if given else find(shot, region, settings), shot

"""Removes the ground roll inside a region, by either method."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..gather import Array, Gather
from ..region import Region
from .adaptive.region import between, bounds, panels
from .adaptive.separate import separate
from .classic.sectors import Side
from .find import NO_TRACES, with_pitch
from .geometry.placement import place, too_small
from .geometry.spread import Spread
from .settings import Settings


@dataclass(frozen=True, eq=False)
class Filtered:
    """A filtered gather.

    Attributes
    ----------
    data, noise : (traces, samples) arrays
        What is left and what was removed, in the input's precision.
    region : Region
        Where it was removed; ``region.reason`` says why if nothing was.
    index : float
        The mean coherence index of the sectors (adaptive: weighted by their energy).
    modes : float
        The modes removed from a sector, averaged likewise.
    removed_db : float
        The energy inside the region before against after, in dB: the median over the traces.
    """

    data: Array
    noise: Array
    region: Region
    index: float = 0.0
    modes: float = 0.0
    removed_db: float = 0.0


def remove(gather: Gather, region: Region, settings: Settings) -> Filtered:
    """Filter a gather. Samples outside the region, and traces that are not live, keep their bits."""
    region = replace(region, method=settings.method or region.method)
    settings.check_for(region.method)
    data, noise = gather.data.copy(), np.zeros_like(gather.data)
    if reason := too_small(gather) or ("" if region.sides() else region.reason or "no lines"):
        return Filtered(data, noise, replace(region, left=None, right=None, reason=reason))
    placed = place(gather, settings.dx, region, from_first=True)
    spread, region = placed.spread, replace(region, source=placed.source, dx=placed.dx)
    if region.method == "classic":
        roll, sectors = _classic(spread, region, 1 if settings.modes is None else settings.modes)
    elif settings.modes == 0 or settings.strength == 0:
        return Filtered(data, noise, region)
    else:
        region = with_pitch(spread, region, settings.fmax)
        roll, sectors = _adaptive(spread, region, settings.strength)
    if roll is None:
        return Filtered(data, noise, replace(region, left=None, right=None, reason=NO_TRACES))

    left = spread.data - roll
    noise[spread.rows] = roll
    data[spread.rows] = np.where(roll != 0, left, gather.data[spread.rows])
    inside = between(spread, *bounds(spread, region))
    before, after = (np.einsum("ij,ij,ij->i", traces, traces, inside) for traces in (spread.data, left))
    ratio = before[before > 0] / np.maximum(after, 1e-12 * before)[before > 0]
    index, modes = sectors[:, 0] @ sectors[:, 1:] / (sectors[:, 0].sum() or 1)
    removed = float(10 * np.log10(np.median(ratio))) if len(ratio) else 0.0
    return Filtered(data, noise, region, float(index), float(modes), removed)


def _classic(spread: Spread, region: Region, modes: int) -> tuple[Array | None, Array]:
    """The roll, and for each sector a weight, its index and its number of modes."""
    roll, sectors = np.zeros(spread.data.shape), []
    for sign, lines in region.sides():
        if side := Side.of(spread, sign, lines):
            roll[side.traces], energies = side.eigenimages(lines, 0, modes)
            sectors += [(1.0, shares[0], min(modes, len(shares))) for shares in energies]
    return roll if sectors else None, np.array(sectors)


def _adaptive(spread: Spread, region: Region, strength: float) -> tuple[Array | None, Array]:
    assert region.frequency and region.fmax
    (_, _, shift), ns, peak = spread.on_one_clock(), spread.data.shape[1], np.abs(spread.data).max()
    roll, sectors = np.zeros(spread.data.shape), []
    for line, panel in panels(spread, region, region.frequency, region.fmax):
        found = separate(panel, strength)
        roll[line] = peak * np.take_along_axis(found.roll, shift[line, None] + np.arange(ns), axis=1).astype(float)
        sectors.append(found.sectors)
    return (roll, np.concatenate(sectors)) if sectors else (None, roll)

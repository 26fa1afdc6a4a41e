"""Straight lines t = slowness x from the source, and statistics along them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...gather import Array
from ..native import quantiles
from ..signal.envelopes import RAYS_PER_OCTAVE, Envelopes

SEARCHED_TRACES = 256  # of a large gather; with fewer, a 3-D shot's velocities are poorly measured
RAY_OCTAVES = (-5.5, 3.5)  # around the ray to the record's far corner
NEAR_SHARE = 0.15  # of a ray's reach; nearer than this, all arrivals overlap
GROUP = 8  # traces, over which a median or a stack is steady; a stack of more would need flat layers


@dataclass(frozen=True, eq=False)
class Rays:
    """The rays that cross enough traces, fastest first.

    Attributes
    ----------
    slowness : (rays,) array
    crossed, cell : (rays, traces) arrays
        Which traces each ray crosses, and where, as an index into the flattened (traces, cells).
    """

    slowness: Array
    crossed: Array
    cell: Array

    @classmethod
    def of(cls, envelopes: Envelopes, distance: Array) -> Rays:
        cells = len(envelopes.time)
        slowness = 2 ** np.arange(*RAY_OCTAVES, 1 / RAYS_PER_OCTAVE) * envelopes.time[-1] / distance.max()
        cell = np.rint((slowness[:, None] * distance - envelopes.start) / envelopes.cell).astype(int)
        crossed = (cell >= 0) & (cell < cells)
        crossed &= distance > NEAR_SHARE * (distance * crossed).max(axis=1, keepdims=True)
        enough = crossed.sum(axis=1) >= min(GROUP, len(distance) // 2)
        at = np.arange(len(distance)) * cells + np.where(crossed, cell, 0)[enough]
        return cls(slowness[enough], crossed[enough], at)

    def behind(self, slowness: float) -> Rays:
        first = np.searchsorted(self.slowness, slowness)
        return Rays(self.slowness[first:], self.crossed[first:], self.cell[first:])

    @property
    def support(self) -> Array:
        """Each ray's weight by the number of traces that it crosses, the best at 1."""
        traces = self.crossed.sum(axis=1)
        return np.asarray(traces / traces.max(initial=1))

    def median(self, values: Array) -> Array:
        """(..., traces, cells) values to their median along each ray, (..., rays)."""
        return quantiles(values, self.cell, self.crossed, 0.5)

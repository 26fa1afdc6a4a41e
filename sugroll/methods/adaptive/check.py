"""The filter's check of its own work, from the variances of its model.

Where the rest is turned down, the background under the roll goes with it, and so does the part of the reflections
that the split could not be sure of. That is *lost*. The same doubt says how much of the output was only carried in
from elsewhere or may be roll, whether it looks like reflections or not.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...gather import Array
from ..native import span_energy, weighted_sums
from .grid import CellGrid
from .panel import Panel

GAIN_WINDOWS = 8  # along a trace, which count alike so that the loud apex decides nothing


class Check(NamedTuple):
    """Sums of shares over windows, with the numbers of windows: all, and those in the region."""

    lost: float = 0.0
    windows: float = 0.0
    doubted: float = 0.0
    inside: float = 0.0

    @classmethod
    def total(cls, checks: list[Check]) -> Check:
        return cls(*(float(sum(own)) for own in zip(*checks, strict=True)))

    def shares(self) -> tuple[float, float]:
        """`Filtered.leak` and `Filtered.remnant`."""
        return self.lost / (self.windows or 1), self.doubted / (self.inside or 1)


def window_energy(data: Array) -> Array:
    """The energy of (traces, ns) samples as (traces, `GAIN_WINDOWS`)."""
    edges = np.arange(GAIN_WINDOWS + 1) * data.shape[1] // GAIN_WINDOWS
    return span_energy(data, edges[None].repeat(len(data), axis=0))


def check(panel: Panel, grid: CellGrid, roll: Array, lost: Array, doubt: Array) -> Check:
    """For the (traces, ns) ``roll`` that is removed, and the powers in each cell that are ``lost`` and in ``doubt``."""
    output = panel.data - roll
    output *= grid.gain
    kept = window_energy(output)
    window = (grid.time - panel.start) * (GAIN_WINDOWS / (panel.dt * output.shape[1]))
    window = window.clip(0, GAIN_WINDOWS - 1).astype(int) + GAIN_WINDOWS * np.arange(len(kept))[:, None]
    counted = grid.removable * grid.recorded
    lost, doubt = (
        np.bincount(window.ravel(), weighted_sums(part, counted, 1)[0].ravel(), kept.size) for part in (lost, doubt)
    )
    live = kept.ravel() > 0
    lost, doubt, kept = lost[live], doubt[live], kept.ravel()[live]
    return Check((lost / (lost + kept)).sum(), len(kept), np.minimum(doubt / kept, 1).sum(), int((doubt > 0).sum()))

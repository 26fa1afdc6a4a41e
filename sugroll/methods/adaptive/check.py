"""The filter's check of its own work, from the variances of its model.

It estimates two powers in each cell: of the reflections that went with the roll, and of the roll that stayed. Each is
taken as a share of the output in a few windows along each trace, which count alike, so that the apex decides nothing.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...gather import Array
from ..native import span_energy, weighted_sums
from .grid import GAIN_WINDOWS, CellGrid
from .panel import Panel

CHECKED_TRACES = 48  # of a panel at most; more change the shares by little


class Check(NamedTuple):
    """Sums of shares over windows, with the numbers of windows: all, and those in the region."""

    lost: float = 0.0
    windows: float = 0.0
    left: float = 0.0
    inside: float = 0.0

    @classmethod
    def total(cls, checks: list[Check]) -> Check:
        return cls(*(float(sum(own)) for own in zip(*checks, strict=True)))

    def shares(self) -> tuple[float, float]:
        """`Filtered.leak` and `Filtered.remnant`."""
        return self.lost / (self.windows or 1), self.left / (self.inside or 1)


def window_energy(data: Array) -> Array:
    """The energy of (traces, ns) samples as (traces, `GAIN_WINDOWS`)."""
    return span_energy(data, np.arange(GAIN_WINDOWS + 1) * data.shape[1] // GAIN_WINDOWS)


def check(panel: Panel, grid: CellGrid, some: slice, roll: Array, lost: Array, left: Array) -> Check:
    """For the (traces, ns) ``roll`` that is removed, and the powers that ``some`` traces have ``lost`` and ``left``."""
    output = panel.data[some] - roll[some]
    output *= grid.gain
    kept = window_energy(output)
    window = (grid.time[some] - panel.start) * (GAIN_WINDOWS / (panel.dt * output.shape[1]))
    window = window.clip(0, GAIN_WINDOWS - 1).astype(int) + GAIN_WINDOWS * np.arange(len(kept))[:, None]
    counted = grid.removable[some] * grid.recorded[some]
    lost, left = (
        np.bincount(window.ravel(), weighted_sums(part, counted, 1)[0].ravel(), kept.size) for part in (lost, left)
    )
    live = kept.ravel() > 0
    lost, left, kept = lost[live], left[live], kept.ravel()[live]
    return Check((lost / (lost + kept)).sum(), len(kept), np.minimum(left / kept, 1).sum(), int((left > 0).sum()))

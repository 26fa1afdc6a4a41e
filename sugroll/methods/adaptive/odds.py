"""The chance that a cell holds roll. Each piece of evidence adds to the logarithm of its odds:

    log odds = PRIOR + RAY r - FREQUENCY log+(f / f0) - FAST fast - UNPROVEN unproven + EXCESS (e + e_near + e_core)

Here r is how clearly the cell's ray and band show roll, from 0 to 1, and f0 is the roll's frequency. ``fast`` is 1
among the first breaks, and ``unproven`` is 1 off those rays in a gather with little evidence. The three e are the
natural logarithm of power over background: of the cell, of its neighbours, and of the roll's own bands there.
"""

from __future__ import annotations

import numpy as np

from ...gather import Array
from ..finding.evidence import Evidence
from ..native import blur
from .cells import CellGrid
from .panel import Panel

PRIOR = -0.9  # a cell at the background's level is more likely clean than not
RAY = 3.0  # on a ray that shows roll, it is the other way round
FREQUENCY = 3.7  # the roll's spectrum falls steeply above its peak
FAST = 3.0  # about 8 dB more excess is asked for among the first breaks
UNPROVEN = 4.0  # and 11 dB more where the gather may have no roll at all
EXCESS = 0.53  # the three together make the chance rise from 1/4 to 3/4 over 6 dB
CORE = 1.6  # multiple of the roll's frequency up to which bands are its own
NEGLIGIBLE = 0.05  # a smaller chance counts as none, so that clean cells are not touched at all


class Odds:
    """``on_rays`` is r, and ``may_scatter`` marks the roll's own bands behind its front: (traces, bands, times)."""

    def __init__(self, panel: Panel, grid: CellGrid, evidence: Evidence | None) -> None:
        period, own = 1 / panel.frequency, grid.frequency < CORE * panel.frequency
        self.may_scatter: Array = (grid.time > panel.top[:, None] + period)[:, None] & own[:, None]
        self._core = slice(1, max(2, int(own.sum())))
        self._prior = PRIOR - FREQUENCY * np.log(np.maximum(grid.frequency / panel.frequency, 1))[:, None]
        if evidence is None:
            self.on_rays: Array = np.zeros(grid.cells.shape, np.float32)
            self._prior -= UNPROVEN
            return
        x = np.maximum(panel.distance, 1e-3).astype(np.float32)[:, None]
        # Near the source all rays run together, and a wavelet spans many of them.
        shown = evidence.roll_at(grid.frequency, [(grid.time + shift) / x for shift in (-period, 0, period)])
        inside = (grid.time > panel.top[:, None] - period)[:, None] & (grid.frequency < panel.fmax)[:, None]
        self.on_rays = shown * inside
        fast, unproven = (
            1 - evidence.behind_first_breaks(grid.time / x)[:, None],
            (1 - evidence.certainty) * (1 - self.on_rays),
        )
        self._prior = self._prior + RAY * self.on_rays - FAST * fast - UNPROVEN * unproven

    def chance(self, excess: Array) -> Array:
        """From the natural logarithm of each cell's power over the background."""
        core = blur(excess[:, self._core].mean(axis=1, keepdims=True), 2.0, 0, 1.0)
        log_odds = self._prior + EXCESS * (excess + blur(excess, 1.0, 1.0, 1.0) + core)
        return np.asarray(np.maximum(0.5 + 0.5 * np.tanh(log_odds / 2) - NEGLIGIBLE, 0) / (1 - NEGLIGIBLE))

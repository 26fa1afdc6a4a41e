"""The chance that a cell holds roll. Each piece of evidence adds to the logarithm of its odds:

    log odds = PRIOR + SIGN (r - fast - unproven) - FREQUENCY log+(f / f0) + EXCESS (e + e_near + e_core)

Here r is how clearly the cell's ray and band show roll, from 0 to 1, and f0 is the roll's frequency. ``fast`` is 1
among the first breaks. ``unproven`` is 1 off those rays, unless the evidence or the lines say that there is roll.
The three e are the natural logarithm of power over background: of the cell, of its neighbours, and of the roll's own
bands there.
"""

from __future__ import annotations

import numpy as np

from ...gather import Array
from ..finding.evidence import BEHIND, MARGIN, Evidence
from ..native import blur, ramp
from ..signal.envelopes import RAYS_PER_OCTAVE
from .cells import CellGrid
from .panel import EDGE, Panel

PRIOR = -0.9  # a cell at the background's level is more likely clean than not
SIGN = 3.3  # what each of the three signs is worth: as much as 9 dB of excess
FREQUENCY = 3.7  # the roll's spectrum falls steeply above its peak
EXCESS = 0.53  # the three together make the chance rise from 1/4 to 3/4 over 6 dB
SCATTER = 0.35  # weight of the cells behind the roll's front, where scattered roll can pass for background
NEGLIGIBLE = 0.1  # a smaller chance counts as none, so that clean cells are not touched at all


class Odds:
    """What is known of the cells before their power is looked at.

    Attributes
    ----------
    on_rays : (traces, bands, times) array
        r.
    trusted : (traces, bands, times) array
        A cell's weight in the background if it is clean: less in the roll's own bands behind its front.
    open : (traces, bands, times) array
        From 0 outside the region and among the first breaks to 1 where waves may be subtracted.
    """

    def __init__(self, panel: Panel, grid: CellGrid) -> None:
        evidence = panel.guard.evidence
        period, own = 1 / panel.frequency, int(np.count_nonzero(grid.frequency < MARGIN * panel.frequency))
        front = (panel.guard.front * np.maximum(panel.distance, 1e-3)).astype(np.float32)[:, None]
        self.trusted: Array = grid.recorded.copy()
        self.trusted[:, :own] *= np.where(grid.time > panel.top[:, None] + period, np.float32(SCATTER), 1)[:, None]
        self._core = np.zeros(len(grid.frequency), np.float32)  # weights for the mean of the roll's own bands
        self._core[1 : max(2, own)] = 1 / max(1, own - 1)
        self.on_rays: Array = _on_rays(panel, grid, evidence) if evidence else np.zeros(grid.cells.shape, np.float32)
        # Nearer to the first breaks, a cell holds those too.
        clear = grid.every_band(ramp(grid.time - front, 0, 2 * EDGE * period))
        self.open: Array = grid.removable * np.maximum(clear, self.on_rays)
        unproven = SIGN * (1 - panel.guard.trust)
        self._prior = np.float32(SIGN + unproven) * self.on_rays
        self._prior += PRIOR - unproven - FREQUENCY * np.log(np.maximum(grid.frequency / panel.frequency, 1))[:, None]
        # Without trust, first breaks weigh four times as much. They last a period, which next to the source looks slow.
        since = grid.time - period * (1 - panel.guard.trust)
        self._prior -= (SIGN + 3 * unproven) * (1 - ramp(since / front, *BEHIND))[:, None]
        self._prior /= 2

    def chance(self, excess: Array) -> Array:
        """From the natural logarithm of each cell's power over the background."""
        core = blur(self._core @ excess, 2.0, 1.0)[:, None]
        half = blur(excess, 1.0, 1.0, 1.0)  # becomes half of the log odds, in place
        half += excess
        half += core
        half *= EXCESS / 2
        half += self._prior
        chance = np.tanh(half, out=half)
        chance += 1 - 2 * NEGLIGIBLE
        chance *= 0.5 / (1 - NEGLIGIBLE)
        return np.asarray(chance.clip(0, np.inf, out=chance))


def _on_rays(panel: Panel, grid: CellGrid, evidence: Evidence) -> Array:
    """The evidence's map of roll, looked up for each cell."""
    known, period = evidence.frequency, 1 / panel.frequency
    apart = 2 * np.log2(np.clip(grid.frequency, known[0], known[-1]) / known[:, None])
    table = evidence.roll_behind(panel.guard.front, panel.guard.trust).T @ np.maximum(
        1 - np.abs(apart), 0
    )  # linear between the half-octaves
    table = np.vstack([table * (grid.frequency < panel.fmax), np.zeros(len(grid.frequency))]).astype(np.float32)
    fastest = (evidence.slowness[0] * np.maximum(panel.distance, 1e-3)).astype(np.float32)[:, None]
    # Near the source all rays run together, and a wavelet spans many of them.
    times = grid.time + np.float32(period * evidence.certainty) * np.arange(-1, 2, dtype=np.float32)[:, None, None]
    rays = np.minimum(np.log2(np.maximum(times / fastest, 1)) * RAYS_PER_OCTAVE + 0.5, len(table) - 2).astype(int)
    rays[:, grid.time < panel.top[:, None] - period] = -1
    return np.ascontiguousarray(table.take(rays, axis=0).max(axis=0).swapaxes(1, 2))

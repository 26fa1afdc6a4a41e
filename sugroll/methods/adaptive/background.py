"""The level that a record has without roll, and by how much each cell exceeds it."""

from __future__ import annotations

import numpy as np

from ...gather import Array
from ..finding.fan import RAYS_PER_OCTAVE
from ..native import blur
from ..signal.bands import ramp
from ..signal.levels import BACKGROUND, median, no_louder_than_later, quantile
from .cells import CellGrid
from .panel import Panel

LEVEL_BLUR = (1.5, 0.0, 1.0)  # in traces, bands and times
COVERED = 0.25  # share of the traces that a time needs for its level to be trusted
UPPER = (2.0, 3.0)  # in roll frequencies: the bands from here on hold mostly reflections
RAY_EXCESS = (1.6, 3.0)  # mean power along a ray over the background: from chance to certain roll
CAUTION = 3.0  # by which the upper bands' background is raised on rays that are no louder than chance
BURST = (0.5, 30.0)  # limits on one cell's excess, so that it cannot speak for a whole ray
RAYS = 10 * RAYS_PER_OCTAVE
FRONT = 1.5  # multiple of the top line's time up to which the upper bands are spared


class Background:
    """``level`` is the (traces, bands, times) power of all but the reflections; ``quiet`` its (bands, times) floor."""

    def __init__(self, panel: Panel, grid: CellGrid, rest_power: Array) -> None:
        self.panel, self.grid = panel, grid
        self.level = blur(rest_power, *LEVEL_BLUR)
        self.quiet = quantile(self.level, grid.recorded[:, None], BACKGROUND, 0)
        whole = np.s_[: max(0, np.flatnonzero(grid.recorded.mean(axis=0) > COVERED).max(initial=0) - 1)]
        self.quiet[:, whole] = no_louder_than_later(self.quiet[:, whole], median(grid.time, 0)[whole])

    def variance(self, rows: Array, time: Array, hz: Array, gain: Array) -> Array:
        """The floor on the traces ``rows`` at ``time`` (s), after a filter with the power ``gain`` at ``hz``."""
        bands, panel = self.grid.bands, self.panel
        profile = 2 * bands.width * panel.dt * np.interp(bands.frequency, hz, gain) @ self.quiet
        flat = self.grid.flat.flat_sample(rows, (time - panel.start) / panel.dt)
        return np.asarray(np.interp(flat, bands.sample, profile))

    def excess(self, strength: float) -> Array:
        """The share of each cell to remove. The floor stays, so the cone keeps the texture of the record."""
        panel = self.panel
        upper = ramp(self.grid.bands.frequency / panel.frequency, *UPPER)[:, None]
        floor = self.quiet * (1 + CAUTION * self._chance(upper.astype(np.float32))) / np.float32(strength)
        # The top line follows the lowest, fastest waves. High frequencies just under it are not roll yet.
        front = 1 - ramp(self.grid.time / np.maximum(panel.top[:, None], panel.dt), 1, FRONT)
        return np.asarray(np.maximum(1 - floor / self.level, 0) * (1 - (front[:, None] * upper).astype(np.float32)))

    def _chance(self, weight: Array) -> Array:
        """Each band's ``weight`` for cells on rays that are no louder than chance, falling to 0 where roll is sure."""
        panel, grid = self.panel, self.grid
        reach = panel.distance / (panel.distance.max() or 1) + 1e-3
        slowness = (grid.time + 0.5 / panel.frequency) / reach[:, None] / (abs(panel.time[-1]) + panel.dt)
        ray = np.clip(np.log2(np.maximum(slowness, 1e-3)) * RAYS_PER_OCTAVE + RAYS // 2, 0, RAYS - 1).astype(int)
        ray *= grid.recorded
        logs = np.log(np.clip(self.level / self.quiet, *BURST))
        total = np.array([np.bincount(ray.ravel(), band.ravel(), RAYS) for band in logs.swapaxes(0, 1)])
        # A ray of few cells leans towards chance.
        mean = np.exp(blur(total, 0, 1.0) / (blur(np.bincount(ray.ravel(), minlength=RAYS), 1.0) + 3))
        return np.asarray(((1 - ramp(mean, *RAY_EXCESS)) * weight)[:, ray].swapaxes(0, 1))

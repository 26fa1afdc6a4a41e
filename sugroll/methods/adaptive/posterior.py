"""The probability that a cell holds roll, from the network's map and from the cell's own power:

    log odds = m + log c - FALL log(f / f0) - FIRST_BREAKS b + s + max(s - CLEAR, 0)
    s = EXCESS (e + e_near + e_core / 2)

Here m is the log odds of the map, c the `Detection.cheapness`, f0 the roll's frequency, and b is 1 among the first
breaks. The three e are the natural logarithm of power over background: of the cell, of its neighbours, and of the
roll's own bands there.
"""

from __future__ import annotations

import numpy as np

from ...gather import Array
from ..finding.cone import FLANK
from ..finding.rays import RAY_OCTAVES
from ..geometry.spread import AT_THE_SOURCE
from ..native import blur, ramp
from ..signal.bands import SMOOTHING
from .grid import CellGrid
from .panel import EDGE, Panel

EXCESS = 0.58  # the three together make the probability rise from 1/4 to 3/4 over 6 dB
UNEXPECTED = 15.0  # log odds against roll where neither the network nor the lines expect any; only waves then go
SCATTER = 0.25  # weight of the roll's own bands in the background, where scattered roll can pass for it
CLEAR = 3.2  # log odds beyond which the excess counts twice, as 10 dB over the background is seldom anything but roll
DECIDED = (-2.5, CLEAR)  # log odds at which the probability counts as 0 and as 1, so that clean cells are not touched
FALL = 3.0  # of the log odds with the logarithm of frequency, as the map's wide bands smear the roll upwards
FIRST_BREAKS = 5.5  # taken from the log odds among the first breaks, whose excess is no sign of roll


class Expectation:
    """What is known of the cells before their power is looked at, as (traces, bands, times) arrays.

    Attributes
    ----------
    share : array
        The roll's share of the power, by the map.
    reliable : array
        A cell's weight in the background if it is clean.
    open : array
        From 0 outside the region and among the first breaks to 1 where waves may be subtracted; half of that if
        no roll is expected.
    """

    def __init__(self, panel: Panel, grid: CellGrid) -> None:
        period, own = 1 / panel.frequency, int(np.count_nonzero(grid.frequency < FLANK * panel.frequency))
        self.reliable: Array = grid.recorded.copy()
        self.reliable[:, :own] *= np.where(grid.time > panel.top[:, None] + period, np.float32(SCATTER), 1)[:, None]
        self._core = np.zeros(len(grid.frequency), np.float32)  # weights for half the mean of the roll's own bands
        self._core[1 : max(2, own)] = 0.5 / max(1, own - 1)
        self._log_odds = _mapped(panel, grid)
        self.share: Array = ramp(self._log_odds, *DECIDED)
        behind = grid.time - (panel.prior.body * panel.distance).astype(np.float32)[:, None]
        clear = np.maximum(grid.every_band(ramp(behind, 0, EDGE * period)), self.share**2)
        self.open: Array = grid.removable * clear * np.float32((1 + panel.prior.weight) / 2)
        self._log_odds += FIRST_BREAKS * clear
        self._log_odds -= (FIRST_BREAKS + FALL * np.log(grid.frequency / panel.frequency))[:, None]

    def probability(self, excess: Array) -> Array:
        """From the natural logarithm of each cell's power over the background."""
        log_odds = blur(excess, SMOOTHING, SMOOTHING, SMOOTHING)
        log_odds += excess
        log_odds += blur(self._core @ excess, 2 * SMOOTHING, SMOOTHING)[:, None]
        log_odds *= EXCESS
        log_odds += np.maximum(log_odds - CLEAR, 0)
        log_odds += self._log_odds
        return ramp(log_odds, *DECIDED)


def _mapped(panel: Panel, grid: CellGrid) -> Array:
    """The map's log odds for each cell."""
    detection, weight = panel.prior.detection, panel.prior.weight
    if detection is None or not (known := np.flatnonzero(detection.rays.zones[1].any(axis=0))).size:
        return np.full(grid.cells.shape, UNEXPECTED * (weight - 1), np.float32)
    rays = detection.rays
    apart = 2 * np.log2(np.clip(grid.frequency, *rays.frequency[[0, -1]]) / rays.frequency[:, None])
    table = detection.log_odds.T @ np.maximum(1 - np.abs(apart), 0)  # linear between the half-octaves
    table = weight * (table + np.log(detection.cheapness)) - (1 - weight) * UNEXPECTED
    # Each trace's own (rays, bands) table, between those of the two zones.
    near, far = rays.distance @ rays.zones
    outwards = np.clip((panel.distance[:, None] - near) / (far - near + 1e-9), 0, 1).astype(np.float32)
    table = table.astype(np.float32)
    own = (table[0] + outwards[..., None] * (table[1] - table[0])).reshape(-1, table.shape[2])
    # Near the source all rays run together, and a wavelet spans many of them.
    times = grid.time + np.arange(-1, 2, dtype=np.float32)[:, None, None] / np.float32(panel.frequency)
    fastest = (rays.slowness[0] * np.maximum(panel.distance, AT_THE_SOURCE)).astype(np.float32)[:, None]
    ray = (np.log2(np.maximum(times / fastest, 1)) / RAY_OCTAVES + 0.5).astype(int).clip(known[0], known[-1])
    ray += len(near) * np.arange(len(panel.distance))[:, None]
    return np.ascontiguousarray(own.take(ray, axis=0).max(axis=0).swapaxes(1, 2))

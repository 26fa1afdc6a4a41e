"""The probability that a cell holds roll, from the network's map and from the cell's own power:

    log odds = m + FALL log(f0 / f) - UNEXPECTED b + e (EXCESS + GROWTH e)

Here m is the log odds of the map, and b is 1 among the first breaks. The term in the frequency f counts under f0, the
record's dominant frequency or the roll's if that is higher. e is the local mean of the natural logarithm of power over
background, divided by its scatter in the clean cells, which is twice as great on some records as on others. Its square
counts only above the background: a strong reflection can stand 10 dB over that, but hardly 20.
"""

from __future__ import annotations

import numpy as np

from ..finder.rays import RAY_OCTAVES
from ..gather import Array
from ..geometry.spread import AT_THE_SOURCE
from ..signal.smoothing import FINE_SMOOTHING, SMOOTHING, blur, ramp
from .grid import CellGrid
from .panel import EDGE, Panel

EXCESS = 1.7  # log odds for one scatter of excess, about 4 dB; by itself that decides nothing
GROWTH = 0.35  # of that with the excess, so that 20 dB outweigh any map
UNEXPECTED = 17.0  # log odds against roll among the first breaks, and where neither network nor lines expect any
DECIDED = (-0.9, 4.6)  # log odds at which the probability counts as 0 and as 1, so that clean cells are not touched
TRACE_OF_ROLL = -1.2  # log odds of the map, a quarter of the power, from which a cell counts less and less as clean
FALL = 5.0  # the lowest bands have few reflections to lose, and hide roll in their background


class Expectation:
    """What is known of the cells before their power is looked at, as (traces, bands, times) arrays.

    Attributes
    ----------
    share : array
        The probability of roll by the map alone.
    mapped : array
        How far the map marks a cell as roll: from 0 at `TRACE_OF_ROLL` to 1 where roll is the stronger part.
    recorded : array
        As in `CellGrid`.
    allowed : array
        From 0 outside the region and among the first breaks to 1 where waves may be subtracted; half of that if
        no roll is expected.
    """

    def __init__(self, panel: Panel, grid: CellGrid) -> None:
        self.recorded, self._log_odds = grid.recorded, _mapped(panel, grid)
        self.share: Array = ramp(self._log_odds, *DECIDED)
        self.mapped: Array = ramp(self._log_odds, TRACE_OF_ROLL, 0)
        dominant = max(panel.frequency, panel.prior.detection.rays.dominant if panel.prior.detection else 0.0)
        # The cells spread first breaks over a period of the roll. At the source, that would spare the roll's own onset.
        hertz = np.where(panel.distance > AT_THE_SOURCE, panel.frequency, dominant).astype(np.float32)[:, None]
        clear = np.maximum(grid.every_band(ramp(grid.behind_breaks * hertz, 0, EDGE)), self.share)
        self.allowed: Array = grid.removable * clear * np.float32((1 + panel.prior.weight) / 2)
        under = np.maximum(np.log(dominant / grid.frequency), 0)
        self._log_odds += UNEXPECTED * clear
        self._log_odds += (FALL * under - UNEXPECTED).astype(np.float32)[:, None]

    def probability(self, excess: Array, scatter: float) -> Array:
        """From the natural logarithm of each cell's power over the background."""
        log_odds = blur(excess, SMOOTHING, FINE_SMOOTHING, SMOOTHING)
        log_odds *= EXCESS / scatter + GROWTH / scatter**2 * np.maximum(log_odds, 0)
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
    table = weight * table - (1 - weight) * UNEXPECTED
    # Each trace's own (rays, bands) table, between those of the two zones.
    near, far = rays.distance @ rays.zones
    outwards = ((panel.distance[:, None] - near) / (far - near + 1e-9)).astype(np.float32).clip(0, 1)
    table = table.astype(np.float32)
    own = (table[0] + outwards[..., None] * (table[1] - table[0])).reshape(-1, table.shape[2])
    # Near the source a wavelet spans many rays. The first, the last and the one nearest the roll's core stand for all.
    times = grid.time + np.array([-1, 1], np.float32)[:, None, None] * np.float32(EDGE / 2 / panel.frequency)
    fastest = (rays.slowness[0] * np.maximum(panel.distance, AT_THE_SOURCE)).astype(np.float32)[:, None]
    first, last = (np.log2(np.maximum(times / fastest, 1)) / RAY_OCTAVES + 0.5).astype(int).clip(known[0], known[-1])
    ray = np.array([first, np.clip(detection.core.argmax(), first, last), last])
    ray += len(near) * np.arange(len(panel.distance))[:, None]
    return np.ascontiguousarray(own.take(ray, axis=0).max(axis=0).swapaxes(1, 2))

"""Finds the source from the fan of arrivals.

First breaks and roll spread from the source, so seen from there, a record changes little along each ray
t = slowness x. A picture of the record is fitted by least squares as f(ray) + g(time), and a place's *clarity* is the
share of the variance that f explains beyond g (the partial correlation ratio).
"""

from __future__ import annotations

import numpy as np

from ...gather import Array
from ..native import ray_sums
from ..signal.envelopes import CELLS, sample_of
from ..signal.levels import median, unpadded
from .spread import FEWEST_SAMPLES, Spread

TRIALS = 25  # positions tried at once; the best one's neighbourhood is searched again
OFF_END = 0.5  # spread lengths by which the source may lie beyond either end
TRAVEL_SHARE = 0.6  # of an apparent gap to the first trace; the rest is the wavelet's length and refraction delay
GAP = 0.05  # spread lengths to either side of the source that a split spread may leave without receivers
OCTAVES = (-6, 3)  # of rays around the record's diagonal; a steeper one would explain a trace by itself alone
RAY_WIDTH = 1.75  # octaves, over the root of the number of cells: a finer picture bears narrower rays
NEAREST = 0.01  # spread lengths added to each distance, so that a trace at the source has rays too


class Fan:
    """Loudness and mean frequency of some traces in cells of time. A gain hides the first, but not the second."""

    def __init__(self, spread: Spread, traces: Array, cells: int = CELLS) -> None:
        data, start = spread.after_shot(traces)
        data = unpadded(data)
        width = max(2, data.shape[1] // cells)
        cells, first = data.shape[1] // width, start / spread.dt / width
        self._octave = np.log2((first + np.arange(cells) + 0.5) / (first + cells))
        self._pictures: Array = np.zeros((2, 0))
        if cells >= FEWEST_SAMPLES:
            data = (data - data.mean(axis=1, keepdims=True))[:, : cells * width].reshape(len(data), cells, width)
            power = np.array([np.einsum("ijk,ijk->ij", part, part) for part in (data, np.diff(data))])
            level = 10 * np.log10(power + 1e-6 * power.mean(axis=2, keepdims=True) + 1e-30)
            level[1] -= level[0]
            # Neither a trace's own gain nor what all traces share says anything about the source.
            level -= median(level[..., cells // 2 :], 2)[..., None]
            level = (level - level.mean(axis=1, keepdims=True)).reshape(2, -1).astype(float)
            self._pictures = level / (np.linalg.norm(level, axis=1, keepdims=True) + 1e-300)

    def clarity(self, distance: Array) -> Array:
        """For (places, traces) distances in lengths of the spread, each place's clarity from 0 to 1."""
        if not self._pictures.size:
            return np.zeros(len(distance))
        cells = len(self._octave)
        per_octave = cells**0.5 / RAY_WIDTH
        low, high = (edge * per_octave for edge in OCTAVES)
        time, far = ((part * per_octave).astype(np.float32) for part in (self._octave, np.log2(distance + NEAREST)))
        rays = int(high - low) + 1
        sums, counts = ray_sums(self._pictures, time - low, far, rays)
        # The mean at each time has taken part of the fan with it, and most from a source off the end.
        # These normal equations allow for that; plain means along the rays would pull the source into the spread.
        normal = counts.transpose(0, 2, 1) @ counts / -distance.shape[1]
        normal[:, range(rays), range(rays)] += counts.sum(axis=1) + 1
        return np.asarray(np.sum(sums * np.linalg.solve(normal, sums), axis=(1, 2)) / 2)


def locate_source(spread: Spread, place: Array) -> float:
    """The source's position, to half a unit of ``place``: the rising positions of the spread's traces."""
    traces = sample_of(len(place))
    fan, length = Fan(spread, traces), place[-1] - place[0]
    low, high = np.floor(place[0] - OFF_END * length), np.ceil(place[-1] + OFF_END * length)
    while True:
        step = 0.5 * np.ceil(2 * (high - low) / TRIALS)
        trials = np.arange(low, high + step / 2, step)
        distance = np.abs(place[traces] - trials[:, None]) / length
        clarity, inside = fan.clarity(distance), (place[0] < trials) & (trials < place[-1])
        clarity[inside] = np.maximum(clarity[inside], fan.clarity(distance[inside] + GAP))
        if not clarity.any():
            return float(place[0])
        best = float(trials[clarity.argmax()])
        if step == 0.5:
            nearest = float(np.clip(best, place[0], place[-1]))
            return nearest + round(2 * TRAVEL_SHARE * (best - nearest)) / 2
        low, high = best - step, best + step

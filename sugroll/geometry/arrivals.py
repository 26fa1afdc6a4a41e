"""What the arrivals propose for the time and the place of the shot. The network in `finder` judges the proposals.

The onsets on the nearest traces lead back to the shot's time.

The `Fan` shows its place, also under a gain. First breaks and roll spread from the source, so seen from there, a record
changes little along each ray t = slowness x. A picture of the record is fitted by least squares as f(ray) + g(time),
and a place is rated by the share of the variance that f explains beyond g (the partial correlation ratio).
"""

from __future__ import annotations

import numpy as np

from ..gather import Array
from ..native import fit_fans
from ..signal.levels import median, unpadded
from ..signal.sampling import CELLS, baseline
from .spread import FEWEST_SAMPLES, Spread

ONSET = 0.25  # share of a trace's peak that marks its arrival
NEAREST_TRACES = 12  # whose onsets are followed back; farther out, first breaks bend
OCTAVES = (-6, 3)  # of rays around the record's diagonal; a steeper one would explain a trace by itself alone
RAY_WIDTH = 1.75  # octaves, over the root of the number of cells: a finer picture bears narrower rays
NEAREST = 0.01  # spread lengths added to each distance, so that a trace at the source has rays too


def time_of_the_shot(spread: Spread) -> float:
    """The time by the headers' clock at which the line through the nearest traces' onsets reaches the source."""
    nearest = np.argsort(spread.distance, kind="stable")[:NEAREST_TRACES]
    size, distance = spread.recorded[spread.rows[nearest]], spread.distance[nearest]
    size = np.abs(size - baseline(size))
    time = spread.delay[nearest] + spread.dt * (size >= ONSET * size.max(axis=1, keepdims=True)).argmax(axis=1)
    # The median of local slopes, as the mark may jump from one wave to a later one.
    apart = np.diff(distance) > 1e-9
    slope = max(0, float(median(np.diff(time)[apart] / np.diff(distance)[apart], 0))) if apart.any() else 0.0
    return float(median(time - slope * distance, 0))


class Fan:
    """Amplitude and mean frequency of some traces in cells of time. A gain hides the first, but not the second."""

    def __init__(self, spread: Spread, traces: Array) -> None:
        data, start = spread.after_shot(traces)
        data = unpadded(data)
        width = max(2, data.shape[1] // CELLS)
        cells, first = data.shape[1] // width, start / spread.dt / width
        self._octave = np.log2((first + np.arange(cells) + 0.5) / (first + cells))
        self._pictures: Array = np.zeros((2, 0))
        if cells >= FEWEST_SAMPLES:
            parts = (data - data.mean(axis=1, keepdims=True))[:, : cells * width].reshape(len(data), cells, width)
            power = np.array([np.einsum("xcs,xcs->xc", part, part) for part in (parts, np.diff(parts))])
            level = 10 * np.log10(power + 1e-6 * power.mean(axis=2, keepdims=True) + 1e-30)
            level[1] -= level[0]
            # Neither a trace's own gain nor what all traces share says anything about the source.
            level -= median(level[..., cells // 2 :], 2)[..., None]
            level = (level - level.mean(axis=1, keepdims=True)).reshape(2, -1).astype(float)
            self._pictures = level / (np.linalg.norm(level, axis=1, keepdims=True) + 1e-300)

    def explained(self, distance: Array) -> Array:
        """For (places, traces) distances in lengths of the spread, each place's explained variance from 0 to 1."""
        if not (self._pictures.size and len(distance)):
            return np.zeros(len(distance))
        cells = len(self._octave)
        per_octave = cells**0.5 / RAY_WIDTH
        low, high = (edge * per_octave for edge in OCTAVES)
        time, far = ((part * per_octave).astype(np.float32) for part in (self._octave, np.log2(distance + NEAREST)))
        # The mean at each time has taken part of the fan with it, and most from a source off the end.
        # The fit allows for that; plain means along the rays would pull the source into the spread.
        return fit_fans(self._pictures, time - low, far, int(high - low) + 1) / 2

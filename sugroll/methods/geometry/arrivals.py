"""What the arrivals say of a supposed place of the source. Two witnesses, which measure and decide nothing.

`Onsets` grow later with distance from the source. They cost little, but a gain control can hide them.

The `Fan` outlasts a gain. First breaks and roll spread from the source, so seen from there, a record changes little
along each ray t = slowness x. A picture of the record is fitted by least squares as f(ray) + g(time), and a place's
*clarity* is the share of the variance that f explains beyond g (the partial correlation ratio).
"""

from __future__ import annotations

import numpy as np

from ...gather import Array
from ..native import cell_energies, fit_fans
from ..signal.sampling import CELLS, baseline
from ..signal.levels import median, unpadded
from .spread import FEWEST_SAMPLES, Spread

ONSET = 0.25  # share of a trace's peak that marks its arrival
OCTAVES = (-6, 3)  # of rays around the record's diagonal; a steeper one would explain a trace by itself alone
RAY_WIDTH = 1.75  # octaves, over the root of the number of cells: a finer picture bears narrower rays
NEAREST = 0.01  # spread lengths added to each distance, so that a trace at the source has rays too


def onsets(data: Array) -> Array:
    """The sample at which each of (traces, ns) first becomes loud."""
    size = data - baseline(data)
    np.abs(size, out=size)
    return np.asarray((size >= ONSET * size.max(axis=1, keepdims=True)).argmax(axis=1))


class Onsets:
    """When the energy arrives on some traces."""

    def __init__(self, spread: Spread, traces: Array) -> None:
        self._time = spread.delay[traces] + spread.dt * onsets(spread.recorded[spread.rows[traces]])

    def disorder(self, distance: Array) -> Array:
        """For (places, traces) distances, 1 less the rank correlation with the onsets."""
        return np.asarray(1 - _rank_correlation(distance, self._time))

    def precede_the_shot(self, distance: Array) -> bool:
        """Whether the onsets, followed back to the source, come clearly before time zero; no wave's do."""
        slope, intercept = self._line(distance)
        return bool(intercept < -slope * np.ptp(distance) / 2 < 0)

    def at_the_source(self, distance: Array) -> float:
        """The time to which the onsets lead back. They must be those of the nearest traces, as first breaks bend."""
        return min(self._line(distance)[1], float(median(self._time, 0)))

    def _line(self, distance: Array) -> tuple[float, float]:
        order = np.argsort(distance, kind="stable")
        distance, time = distance[order], self._time[order]
        # The median of local slopes, as the mark may jump from one wave to a later one.
        apart = np.diff(distance) > 1e-9
        slope = float(median(np.diff(time)[apart] / np.diff(distance)[apart], 0)) if apart.any() else 0.0
        return slope, float(median(time - slope * distance, 0))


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
            power = cell_energies(data, width)
            level = 10 * np.log10(power + 1e-6 * power.mean(axis=2, keepdims=True) + 1e-30)
            level[1] -= level[0]
            # Neither a trace's own gain nor what all traces share says anything about the source.
            level -= median(level[..., cells // 2 :], 2)[..., None]
            level = (level - level.mean(axis=1, keepdims=True)).reshape(2, -1).astype(float)
            self._pictures = level / (np.linalg.norm(level, axis=1, keepdims=True) + 1e-300)

    def clarity(self, distance: Array) -> Array:
        """For (places, traces) distances in lengths of the spread, each place's clarity from 0 to 1."""
        if not (self._pictures.size and len(distance)):
            return np.zeros(len(distance))
        cells = len(self._octave)
        per_octave = cells**0.5 / RAY_WIDTH
        low, high = (edge * per_octave for edge in OCTAVES)
        time, far = ((part * per_octave).astype(np.float32) for part in (self._octave, np.log2(distance + NEAREST)))
        # The mean at each time has taken part of the fan with it, and most from a source off the end.
        # The fit allows for that; plain means along the rays would pull the source into the spread.
        return fit_fans(self._pictures, time - low, far, int(high - low) + 1) / 2


def _rank_correlation(rows: Array, values: Array) -> Array:
    """Spearman's coefficient of each row with the values; equal values share a rank."""
    ranks = np.empty((len(rows) + 1, len(values)))
    ranks[0] = np.sort(values).searchsorted(values)
    ranks[np.arange(1, len(ranks))[:, None], rows.argsort(axis=1)] = np.arange(len(values))
    ranks -= ranks.mean(axis=1, keepdims=True)
    unit = ranks / (np.linalg.norm(ranks, axis=1, keepdims=True) + 1e-30)
    return np.asarray(unit[1:] @ unit[0])

"""The grid on which a gather is measured: half-octave bands, by rays t = slowness x from the source.

Both axes count in the gather's dominant frequency, so the grid does not depend on the record's length, its sampling or
the unit of distance. Slownesses are in seconds for the length of the spread.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..gather import Array
from ..geometry.spread import Spread
from ..native import RAYS, sample_rays
from ..signal.fourier import analytic, fast_length, spectra, turn
from ..signal.smoothing import power, ramp

BAND_OCTAVES = np.arange(-3, 4, 0.5)  # from the dominant frequency, which may be the roll's or the reflections'
RAY_OCTAVES = 0.3  # from one ray to the next, which is less than the width of any cone
FASTEST = 0.25  # periods in which the first ray crosses the spread; the last takes over 800
LONGEST = 320  # periods of a record that are looked at, which is more than the deepest records have
FEWEST_CYCLES = 2  # in the record, for a band to have arrival times
MEASURED_TRACES = 128  # at most; more add time, not certainty
RUN = 16  # neighbours that are measured together on a 3-D shot
NEAR_SHARE = 0.1  # of a ray's reach; nearer than this, all arrivals overlap
SHORTEST_SPAN = 1.5  # periods of a band over which a ray is sampled, as it cannot resolve less
END_TAPER = 0.03  # share of the record; cutting off a strong wave would ring in every band
FLOOR = 0.05  # added to a weight or a spread that is divided by, so that no measure grows without bound
STEP = 0.25  # octaves to which the dominant frequency is rounded, so that the shots of a line share their filters
PADDING = 0.17  # of the record, in which its start can ring before it meets its end


def measured_traces(spread: Spread) -> Array:
    """All traces of a small gather. Of a large one, every so-many-th along the lines, in runs at all distances."""
    count, longest = len(spread.rows), max(line.stop - line.start for line in spread.lines)
    if count <= MEASURED_TRACES:
        return np.arange(count)
    step = -(-longest // (MEASURED_TRACES // min(len(spread.lines), 2)))
    lines = [np.arange(line.start, line.stop, step) for line in spread.lines]
    runs = [run for line in lines for run in np.array_split(line, max(1, len(line) // RUN))]
    wanted = max(1, len(runs) * MEASURED_TRACES // sum(map(len, runs)))
    if wanted < len(runs):
        # The number of receivers within a distance grows with its square.
        rank = np.arange(wanted) + (np.linspace(0, 1, wanted) ** 2 * (len(runs) - wanted)).astype(int)
        runs = [runs[at] for at in np.sort(np.argsort([spread.distance[run[len(run) // 2]] for run in runs])[rank])]
    return np.concatenate(runs)


def dominant_frequency(data: Array, dt: float) -> float:
    """The mean of log frequency, weighted by the power density of balanced traces."""
    some, ns = data[:: 1 + len(data) // RUN], data.shape[1]
    length = fast_length(ns)
    density = power(spectra(some - some.mean(axis=1, keepdims=True), length))[:, FEWEST_CYCLES:]
    cycles = np.arange(FEWEST_CYCLES, length // 2 + 1)
    weight = (density / (density.sum(axis=1, keepdims=True) + np.float32(1e-30))).sum(axis=0) / cycles + 1e-30
    return float(2 ** (round(np.log2(cycles / length / dt) @ weight / weight.sum() / STEP) * STEP))


@dataclass(frozen=True, eq=False)
class Rays:
    """The grid over some traces, whose first sample lies ``start`` seconds after the shot.

    Attributes
    ----------
    frequency, slowness : (bands,) and (rays,) arrays
        The bands' centres in Hz, and the rays' slownesses.
    ns : int
        The samples that are looked at.
    time, crossed : (traces, rays) arrays
        When each ray reaches each trace, and whether that is recorded and not muted.
    zones : (2, traces, rays) array
        Weights for the mean over the nearer and over the farther half of the traces that a ray crosses.
    """

    dominant: float
    frequency: Array
    slowness: Array
    distance: Array
    dt: float
    ns: int
    start: float
    time: Array
    crossed: Array
    zones: Array

    @classmethod
    def over(cls, silent: Array, dt: float, start: float, distance: Array, dominant: float) -> Rays:
        """``silent`` marks the (traces, ns) samples that are muted."""
        ns = min(silent.shape[1], int((LONGEST / dominant - min(start, 0)) / dt))
        slowness = FASTEST / dominant * 2 ** (RAY_OCTAVES * np.arange(RAYS))
        time = np.outer(distance, slowness).astype(np.float32)
        sample = ((time - start) / dt).astype(int)
        crossed = (time >= start) & (sample < (1 - END_TAPER) * ns)
        if silent.any():
            crossed &= ~np.take_along_axis(silent, sample.clip(0, ns - 1), axis=1)
        counted = crossed & (distance[:, None] > NEAR_SHARE * (distance[:, None] * crossed).max(axis=0))
        order, rank = np.argsort(distance, kind="stable"), np.empty(time.shape, np.float32)
        rank[order] = counted[order].cumsum(axis=0)
        nearer = np.clip(counted.sum(axis=0, dtype=np.float32) / 2 + 1 - rank, 0, 1)
        zones = np.stack([nearer, 1 - nearer]) * counted
        zones /= np.maximum(zones.sum(axis=1, keepdims=True), np.float32(FLOOR))
        return cls(dominant, dominant * 2**BAND_OCTAVES, slowness, distance, dt, ns, start, time, crossed, zones)

    @property
    def end(self) -> float:
        return self.start + self.ns * self.dt

    @cached_property
    def length(self) -> int:
        """Samples of the Fourier transform."""
        return fast_length(int((1 + PADDING) * self.ns))

    def spectrum(self, data: Array) -> Array:
        """The Fourier transform of (traces, samples) data, tapered at the end."""
        taper = ramp(np.arange(self.ns, 0, -1, dtype=np.float32), 0, END_TAPER * self.ns)
        return spectra(data[:, : self.ns] * taper, self.length)

    def bands(self, spectrum: Array, octaves: float = 1.0) -> Iterator[tuple[int, Array, Array]]:
        """For each band that the record holds: its number, and the samples and power that `sample_rays` gives.

        A band reaches so many ``octaves`` to either side.
        """
        wedge = RAY_OCTAVES * math.log(2)
        for number, hz in enumerate(self.frequency.tolist()):
            if FEWEST_CYCLES <= hz * self.ns * self.dt <= self.ns / 2:
                first, window, carrier = _band(hz * self.length * self.dt, self.length, octaves)
                traces, rate = analytic(spectrum, first, window, len(carrier)), len(carrier) / self.length
                clock, span = (self.start, rate / self.dt), (wedge, SHORTEST_SPAN / hz)
                yield number, *sample_rays(traces, carrier, self.time, *clock, *span)


@lru_cache(maxsize=10 * len(BAND_OCTAVES))
def _band(centre: float, length: int, octaves: float) -> tuple[int, Array, Array]:
    """A Hann window over some ``octaves`` to either side of a frequency, given in cycles over ``length`` samples.

    Returns its first frequency, its values, and the carrier that moves the band's centre to zero.
    """
    first, stop = int(centre / 2**octaves) + 1, min(int(2**octaves * centre), length // 2) + 1
    window = np.cos(np.pi / 2 / octaves * np.log2(np.arange(first, stop) / centre)) ** 2
    count = fast_length(len(window) + 2 * RUN)  # the lowest bands are sampled more finely, for the fast rays
    phase = 2 * np.pi * ((first - centre) * np.arange(count) / count % 1)
    return first, (window * (count / length) ** 0.5).astype(np.float32), turn(phase.astype(np.float32))

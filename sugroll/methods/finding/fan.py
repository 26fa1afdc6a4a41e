"""A gather seen from its source: band power in cells of time, and its statistics along rays t = slowness x."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...gather import Array
from ..native import blur
from ..signal.bands import fast_length, power, ramp
from ..signal.levels import quantile

MOST_TRACES = 128  # that are looked at; more add time, not certainty
CELLS = 192  # along time; fine enough to place a ray within a few per cent
OCTAVE = 0.5  # between bands; each spans three times this
LOWEST_BAND = 5  # periods in the record; a longer wave has no arrival time to speak of
HIGHEST_BAND = 0.35  # cycles a sample, below the anti-alias filter
END_TAPER = 0.03  # share of the record; cutting off a loud wave would ring in every band
RAYS_PER_OCTAVE = 8
RAY_OCTAVES = (-5.5, 3.5)  # around the ray to the record's far corner
NEAR_SHARE = 0.15  # of a ray's reach; nearer than this, all arrivals overlap
RAY_TRACES = 8  # that a ray should cross for its median to be steady


def sample_of(count: int) -> Array:
    """The traces to look at, evenly spread."""
    return np.unique(np.linspace(0, count - 1, MOST_TRACES).round().astype(int))


@dataclass(frozen=True, eq=False)
class Envelopes:
    """Power of the traces after a gain that grows with time and a balance between traces.

    Attributes
    ----------
    traces : (traces, ns) array
        The gained samples, ``dt`` seconds apart.
    frequency : (bands,) array, Hz
    bands : (bands, traces, cells) array
    sharp : (traces, cells) array
        Power of the time derivative, without the gain. It is not smoothed, so it shows where energy begins.
    start, cell : float
        Time of the first cell, and the length of a cell, in seconds.
    """

    traces: Array
    dt: float
    frequency: Array
    bands: Array
    sharp: Array
    start: float
    cell: float

    @classmethod
    def of(cls, data: Array, dt: float, start: float) -> Envelopes:
        """``data`` is (traces, ns) and begins ``start`` >= 0 seconds after the shot."""
        count, ns = data.shape
        gain = (start / dt + np.arange(ns)) * ramp(np.arange(ns)[::-1], 0, END_TAPER * ns)
        gained = (data - data.mean(axis=1, keepdims=True)) * gain
        scale = np.sqrt(np.mean(gained**2, axis=1, keepdims=True))
        traces = (gained / np.where(scale > 0, scale, 1)).astype(np.float32)
        length = fast_length(int(1.15 * ns))
        spectrum, frequency = np.fft.rfft(traces, length, norm="forward"), np.fft.rfftfreq(length, dt)
        cells = min(CELLS, length)
        cell, kept = length * dt / cells, int((1 - END_TAPER) * ns / length * cells)
        centres = 2 ** np.arange(np.log2(LOWEST_BAND / (ns * dt)), np.log2(HIGHEST_BAND / dt), OCTAVE)
        bands = np.empty((len(centres), count, kept), np.float32)
        for band, centre in zip(bands, centres, strict=True):
            low, high = np.searchsorted(frequency, centre * 2 ** (OCTAVE * np.array([-1.5, 1.5])))
            window = np.cos(np.pi / 3 * np.log2(frequency[low:high] / centre) / OCTAVE).astype(np.float32)
            fine = -(-(high - low) // cells)
            envelope = power(np.fft.ifft(spectrum[:, low:high] * window, cells * fine, norm="forward"))
            pooled = sum(envelope[:, k : kept * fine : fine] for k in range(fine)) / fine
            band[:] = blur(np.asarray(pooled), 0, float(np.clip(0.5 / (centre * cell), 0.5, 3)))
        edges = (np.arange(kept + 1) * length) // cells
        change = np.diff(traces, axis=1, append=np.float32(0)) ** 2
        sharp = np.add.reduceat(change, edges, axis=1)[:, :-1] / np.diff(edges).astype(np.float32)
        sharp /= (start + cell * (np.arange(kept) + 0.5)).astype(np.float32) ** 2
        return cls(traces, dt, centres, bands, sharp, start, cell)

    @property
    def time(self) -> Array:
        return self.start + self.cell * np.arange(self.sharp.shape[1])

    @property
    def sample_time(self) -> Array:
        return (self.start + self.dt * np.arange(self.traces.shape[1])).astype(np.float32)


class Rays:
    """The straight lines from the source that cross enough traces, fastest first.

    ``support`` weighs each ray by the root of the number of traces it crosses, the best at 1.
    """

    def __init__(self, envelopes: Envelopes, distance: Array) -> None:
        cells = envelopes.sharp.shape[1]
        octaves = np.arange(*RAY_OCTAVES, 1 / RAYS_PER_OCTAVE)
        slowness = 2**octaves * envelopes.time[-1] / distance.max()
        cell = np.rint((slowness[:, None] * distance - envelopes.start) / envelopes.cell).astype(int)
        crossed = (cell >= 0) & (cell < cells)
        crossed &= distance > NEAR_SHARE * np.max(distance * crossed, axis=1, keepdims=True)
        enough = crossed.sum(axis=1) >= min(RAY_TRACES, len(distance) // 2)
        self.slowness: Array = slowness[enough]
        self.crossed: Array = crossed[enough]
        self.support: Array = np.sqrt(self.crossed.sum(axis=1) / self.crossed.sum(axis=1).max(initial=1))
        self._at = np.arange(len(distance)) * cells + np.clip(cell[enough], 0, cells - 1)

    def quantile(self, values: Array, share: float = 0.5) -> Array:
        """(..., traces, cells) values to their quantile along each ray, (..., rays)."""
        along = np.take(values.reshape(*values.shape[:-2], -1), self._at, axis=-1)
        return quantile(along, self.crossed, share, -1)

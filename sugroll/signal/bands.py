"""Overlapping frequency bands, complex and decimated: a short-time Fourier transform."""

from __future__ import annotations

import numpy as np
from scipy import fft

from ..gather import Array
from .fourier import fast_length, samples
from .smoothing import ramp

PADDING = 2.0  # periods after the record, so that its end does not wrap round to its start
FEWEST_CELLS = 8  # along a trace, which the Kalman smoother takes at once
ROUNDING = 0.4  # of the corners at a band's edges, through which strong roll would leak into cells far from it in time


def padded_length(ns: int, dt: float, frequency: float) -> int:
    return fast_length(ns + int(PADDING / (frequency * dt)))


def padded(values: Array, length: int) -> Array:
    """Rows cut or filled with zeros to ``length``."""
    if values.shape[1] >= length:
        return values[:, :length]
    out = np.zeros((len(values), length), values.dtype)
    out[:, : values.shape[1]] = values
    return out


class Bands:
    """A tight frame of equal bands, centred on 0, ``width``, 2 ``width``, ... Hz up to ``fmax``.

    `join` gives back the traces below ``fmax``. A cell (one band at one time) lasts 1 / (2 ``width``).
    Bands with the same ``length`` of padded trace can pass a `spectrum` to each other. Its frequencies lie ``step``
    Hz apart, and ``hop`` of them from one band to the next.
    """

    def __init__(self, ns: int, dt: float, width: float, fmax: float, length: int = 0) -> None:
        self.ns = ns
        self.length = length or padded_length(ns, dt, width)
        self.step = 1 / (self.length * dt)
        self.hop = int(fft.next_fast_len(max(FEWEST_CELLS // 2, round(width / self.step))))
        self.width = self.hop * self.step
        count = max(2, int(min(fmax, 0.5 / dt) / self.width) + 1)
        self.frequency = np.arange(count) * self.width
        self.omega = (2 * np.pi * self.frequency).astype(np.float32)
        self.sample = np.arange(2 * self.hop) * self.length / (2 * self.hop)  # of each cell's centre
        rise = 1 - np.abs(np.arange(-self.hop, self.hop, dtype=np.float32)) / self.hop
        self._window = np.sin(np.pi / 2 * (rise + ROUNDING * (ramp(rise, 0, 1) - rise))).astype(np.complex64)

    def cells(self, spectrum: Array, lowest: int = 0) -> Array:
        """A spectrum's (traces, bands, times) cells, or so many ``lowest`` bands. White noise keeps its variance."""
        count, hop = lowest or len(self.frequency), self.hop
        halves = padded(spectrum, count * hop).reshape(len(spectrum), count, hop)
        bands = np.empty((len(spectrum), count, 2 * hop), np.complex64)
        bands[:, 0, :hop], bands[:, 1:, :hop], bands[..., hop:] = 0, halves[:, :-1], halves
        bands *= self._window * 2**0.5
        return np.asarray(fft.ifft(bands, norm="ortho", overwrite_x=True))

    def spectrum(self, cells: Array) -> Array:
        """The one-sided spectrum of the traces that the cells stand for."""
        bands = fft.fft(cells, norm="ortho")
        bands *= self._window * 0.5**0.5
        halves = bands[..., self.hop :].copy()
        halves[:, :-1] += bands[:, 1:, : self.hop]
        return np.asarray(halves.reshape(len(cells), -1)[:, : self.length // 2 + 1])

    def join(self, cells: Array) -> Array:
        """(traces, bands, times) cells to (traces, ns) samples."""
        return samples(self.spectrum(cells), self.length, self.ns)

"""Overlapping frequency bands, complex and decimated."""

from __future__ import annotations

from bisect import bisect_left
from functools import cache

import numpy as np

from ...gather import Array
from ..native import join_bands, ramp, samples, split_bands, squared_size

PADDING = 2.0  # periods after the record, so that its end does not wrap round to its start
LONG_HOP = 256  # frequencies in half a band, beyond which a large prime factor would slow its transform
ROUNDING = 0.4  # of the corners at a band's edges, through which strong roll would leak into cells far from it in time
SMOOTHING = 1.0  # cells, bands or traces over which a power is averaged, as one cell's scatters by 6 dB
FINE_SMOOTHING = 0.7  # the same where more would smear a single reflection, or the roll's top band into an empty one


@cache
def fast_length(least: int) -> int:
    """The first even length from ``least`` on whose only prime factors are 2, 3 and 5.

    Not SciPy's ``next_fast_len``: importing ``scipy.fft`` takes 0.2 s and 28 MB in each process.
    """
    lengths = _fast_lengths(int(least).bit_length())
    return lengths[bisect_left(lengths, least)]


@cache
def _fast_lengths(bits: int) -> list[int]:
    odd: list[int] = [3**b * 5**c for b in range(bits + 1) for c in range(bits // 2 + 1)]
    return sorted(part << a for part in odd if part < 2 << bits for a in range(1, bits + 2))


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
    Bands with the same ``length`` of padded trace can pass a `spectrum` to each other.
    """

    def __init__(self, ns: int, dt: float, width: float, fmax: float, length: int = 0) -> None:
        self.ns = ns
        self.length = length or padded_length(ns, dt, width)
        self.hop = max(4, 2 * round(width * self.length * dt / 2))  # the kernels take cells in fours, from eight on
        if self.hop > LONG_HOP:
            self.hop = fast_length(self.hop)
        self.width = self.hop / (self.length * dt)
        count = max(2, int(min(fmax, 0.5 / dt) / self.width) + 1)
        self.frequency = np.arange(count) * self.width
        self.omega = (2 * np.pi * self.frequency).astype(np.float32)
        self.sample = np.arange(2 * self.hop) * self.length / (2 * self.hop)  # of each cell's centre
        rise = 1 - np.abs(np.arange(-self.hop, self.hop, dtype=np.float32)) / self.hop
        self._window = np.sin(np.pi / 2 * (rise + ROUNDING * (ramp(rise, 0, 1) - rise)))

    def cells(self, spectrum: Array, lowest: int = 0) -> Array:
        """A spectrum's (traces, bands, times) cells, or so many ``lowest`` bands. White noise keeps its variance."""
        count = lowest or len(self.frequency)
        return split_bands(spectrum, self._window * 2**0.5, 2 * self.hop, -self.hop, self.hop, count)

    def spectrum(self, cells: Array) -> Array:
        """The one-sided spectrum of the traces that the cells stand for."""
        return join_bands(cells, self._window * 0.5**0.5)[:, : self.length // 2 + 1]

    def join(self, cells: Array) -> Array:
        """(traces, bands, times) cells to (traces, ns) samples."""
        return samples(self.spectrum(cells), self.length, self.ns)


def power(cells: Array) -> Array:
    """The squared magnitude of complex values."""
    return squared_size(cells) if cells.dtype == np.complex64 else np.asarray(cells.real**2 + cells.imag**2)


def turn(phase: Array) -> Array:
    """exp(i phase) in single precision; NumPy's real sine and cosine are several times faster than its complex exp."""
    out = np.empty(phase.shape, np.complex64)
    out.real, out.imag = np.cos(phase), np.sin(phase)
    return out

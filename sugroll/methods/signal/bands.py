"""Overlapping frequency bands, complex and decimated."""

from __future__ import annotations

import numpy as np

from ...gather import Array
from ..native import squared_size

PADDING = 2.0  # periods after the record, so that its end does not wrap round to its start


def fast_length(least: int) -> int:
    """The first even length from ``least`` on whose only prime factors are 2, 3 and 5."""
    odd: list[int] = [3**b * 5**c for b in range(5) for c in range(3)]
    return min(part << max(1, (-(-int(least) // part) - 1).bit_length()) for part in odd)


def padded_length(ns: int, dt: float, frequency: float) -> int:
    return fast_length(ns + int(PADDING / (frequency * dt)))


class Bands:
    """A tight frame of equal bands, centred on 0, ``width``, 2 ``width``, ... Hz up to ``fmax``.

    ``join(split(data))`` is the data below ``fmax``. A cell (one band at one time) lasts 1 / (2 ``width``).
    """

    def __init__(self, ns: int, dt: float, width: float, fmax: float) -> None:
        self.ns = ns
        self.length = padded_length(ns, dt, width)
        self.hop = max(2, 2 * round(width * self.length * dt / 2))  # even: the smoother takes cells in fours
        self.width = self.hop / (self.length * dt)
        count = max(2, int(min(fmax, 0.5 / dt) / self.width) + 1)
        self.frequency = np.arange(count) * self.width
        self.sample = np.arange(2 * self.hop) * self.length / (2 * self.hop)  # of each cell's centre
        self.window = np.sin(np.pi * np.arange(2 * self.hop) / (2 * self.hop)).astype(np.float32)

    def split(self, data: Array) -> Array:
        """(traces, ns) samples to (traces, bands, times) cells. White noise keeps its variance."""
        return self.cells(np.fft.rfft(data.astype(np.float32), self.length, norm="ortho"))

    def cells(self, spectrum: Array) -> Array:
        """The inverse of `spectrum`."""
        spectrum = spectrum[:, : len(self.frequency) * self.hop]
        padded = np.zeros((len(spectrum), (len(self.frequency) + 1) * self.hop), np.complex64)
        padded[:, self.hop : self.hop + spectrum.shape[1]] = spectrum
        halves = padded.reshape(len(spectrum), -1, self.hop)
        slices = np.concatenate([halves[:, :-1], halves[:, 1:]], axis=2) * (self.window * np.float32(2**0.5))
        return np.fft.ifft(slices, norm="ortho")

    def spectrum(self, cells: Array) -> Array:
        """The one-sided spectrum of the traces that the cells stand for."""
        slices = np.fft.fft(cells, norm="ortho") * (self.window * np.float32(0.5**0.5))
        halves = slices[..., self.hop :].copy()
        halves[:, :-1] += slices[:, 1:, : self.hop]
        return halves.reshape(len(cells), -1)[:, : self.length // 2 + 1]

    def join(self, cells: Array) -> Array:
        """(traces, bands, times) cells to (traces, ns) samples."""
        return np.fft.irfft(self.spectrum(cells), self.length, norm="ortho")[:, : self.ns]


def resample(data: Array, length: int, new_length: int) -> Array:
    """Traces padded to ``length`` samples, band-limited or interpolated to ``new_length`` over the same time."""
    spectrum = np.fft.rfft(data, length, norm="forward")[:, : min(length, new_length) // 2]
    return np.fft.irfft(spectrum, new_length, norm="forward")


def ramp(values: Array, low: float | Array, high: float | Array) -> Array:
    """0 up to ``low``, 1 from ``high`` on, and a smooth step between."""
    step = np.minimum(np.maximum((values - low) / (high - low), 0), 1)
    return np.asarray(step * step * (3 - 2 * step))


def power(cells: Array) -> Array:
    """The squared magnitude of complex values."""
    return squared_size(cells) if cells.dtype == np.complex64 else np.asarray(cells.real**2 + cells.imag**2)

"""Orthonormal Fourier transforms of traces, in single precision."""

from __future__ import annotations

import numpy as np
from scipy import fft

from ..gather import Array


def fast_length(least: int) -> int:
    """The first even length from ``least`` on that is quick to transform."""
    return 2 * int(fft.next_fast_len(max(1, -(-int(least) // 2)), real=True))


def spectra(data: Array, length: int) -> Array:
    """The one-sided transform of (traces, samples) data, padded to ``length``."""
    return np.asarray(fft.rfft(np.asarray(data, np.float32), length, norm="ortho"))


def samples(spectrum: Array, length: int, kept: int) -> Array:
    """The first samples of the inverse of `spectra`. Another ``length`` resamples them, and keeps their energy."""
    return np.asarray(fft.irfft(np.asarray(spectrum, np.complex64), length, norm="ortho")[:, :kept])


def analytic(spectrum: Array, first: int, window: Array, length: int) -> Array:
    """Complex traces of ``length`` samples from a window of the spectrum, whose ``first`` frequency is moved to 0."""
    part = spectrum[:, first : first + len(window)]
    band = np.zeros((len(spectrum), length), np.complex64)
    np.multiply(part, window[: part.shape[1]], out=band[:, : part.shape[1]])
    return np.asarray(fft.ifft(band, norm="ortho", overwrite_x=True))


def turn(phase: Array) -> Array:
    """exp(i phase) in single precision; NumPy's real sine and cosine are several times faster than its complex exp."""
    out = np.empty(phase.shape, np.complex64)
    out.real, out.imag = np.cos(phase), np.sin(phase)
    return out

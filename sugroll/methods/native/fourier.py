"""Fourier transforms of eight rows at once, by ``kernels/fourier.h``."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ...gather import Array
from .binding import LANES, Kernel, lanes

_real_spectra = Kernel(
    "real_spectra",
    "in: float32, count: int, size: int, half: int, root: complex64, finer: complex64, kept: int, work: out float32, "
    "out: out complex64",
)
_real_samples = Kernel(
    "real_samples",
    "in: complex64, count: int, size: int, half: int, root: complex64, finer: complex64, kept: int, "
    "work: out float32, out: out float32",
)
_split_bands = Kernel(
    "split_bands",
    "spectrum: complex64, count: int, size: int, first: int, hop: int, bands: int, window: float32, width: int, "
    "length: int, root: complex64, work: out float32, out: out complex64",
)
_join_bands = Kernel(
    "join_bands",
    "cells: complex64, count: int, bands: int, hop: int, window: float32, root: complex64, work: out float32, "
    "out: out complex64",
)
_to_modes = Kernel(
    "to_modes",
    "line: complex64, windows: int, half: int, cells: int, taper: float32, root: complex64, work: out float32, "
    "modes: out complex64",
)
_from_modes = Kernel(
    "from_modes",
    "modes: complex64, windows: int, half: int, cells: int, taper: float32, root: complex64, work: out float32, "
    "line: out complex64",
)


@lru_cache(maxsize=128)
def _roots(length: int, sign: int) -> Array:
    return np.asarray(np.exp(sign * 2j * np.pi / length * np.arange(length)), np.complex64)


def _real_transform(kernel: Kernel, values: Array, length: int, sign: int, out: Array) -> Array:
    if length % 2 or length < 2 or out.shape[1] > (length if sign > 0 else length // 2 + 1):
        raise ValueError(f"{length} samples are not even, or too few for {out.shape[1]} values")
    roots = _roots(length // 2, sign), _roots(length, sign)
    kernel(values, *values.shape, length // 2, *roots, out.shape[1], lanes(length + 2), out)
    return out


def spectra(data: Array, length: int, kept: int | None = None) -> Array:
    """The orthonormal one-sided Fourier transform of traces padded to an even ``length``, or its first values."""
    out = np.empty((len(data), length // 2 + 1 if kept is None else kept), np.complex64)
    return _real_transform(_real_spectra, data, length, -1, out)


def samples(spectrum: Array, length: int, kept: int) -> Array:
    """The first samples of the inverse of `spectra`. Another ``length`` resamples them, and keeps their energy."""
    return _real_transform(_real_samples, spectrum, length, 1, np.empty((len(spectrum), kept), np.float32))


def _band(window: Array, length: int) -> tuple[Array, int, int, Array]:
    if len(window) > length:
        raise ValueError(f"{len(window)} frequencies do not fit into {length} times")
    return window, len(window), length, _roots(length, 1)


def split_bands(spectrum: Array, window: Array, length: int, first: int, hop: int = 0, bands: int = 1) -> Array:
    """The (traces, bands, length) inverse transforms of a spectrum under a window that moves on from ``first``."""
    out = np.empty((len(spectrum), bands, length), np.complex64)
    places = *spectrum.shape, int(first), hop, bands
    _split_bands(spectrum, *places, *_band(window, length), lanes(2 * length), out)
    return out


def join_bands(cells: Array, window: Array) -> Array:
    """The transpose of `split_bands` for windows that overlap by half, of which the first is centred on 0."""
    count, bands, length = cells.shape
    if length % 2 or window.shape != (length,):
        raise ValueError(f"{cells.shape} cells cannot be halved, or do not fit a window of {window.shape}")
    out, work = np.empty((count, bands * length // 2), np.complex64), lanes(3 * length)
    _join_bands(cells, count, bands, length // 2, window, _roots(length, -1), work, out)
    return out


def _line_arguments(line: Array, modes: Array, taper: Array, sign: int) -> tuple[int, int, int, Array, Array, Array]:
    """What both directions take between their input and their result."""
    half, cells = len(taper) // 2, line[0].size
    if cells < LANES or modes.shape[1] != 2 * half or len(line) != (len(modes) + 1) * half:
        raise ValueError(f"{line.shape} cells are under {LANES}, or do not fit {modes.shape} modes and their taper")
    return len(modes), half, cells, taper, _roots(2 * half, sign), lanes(5 * half)


def to_modes(line: Array, taper: Array) -> Array:
    """(stations, ...) values to (windows, modes, ...): the transforms of tapered windows that overlap by half."""
    modes = np.empty((2 * len(line) // len(taper) - 1, len(taper), *line.shape[1:]), np.complex64)
    _to_modes(line, *_line_arguments(line, modes, taper, -1), modes)
    return modes


def from_modes(modes: Array, taper: Array) -> Array:
    """The transpose of `to_modes`."""
    line = np.empty(((len(modes) + 1) * len(taper) // 2, *modes.shape[2:]), np.complex64)
    _from_modes(modes, *_line_arguments(line, modes, taper, 1), line)
    return line

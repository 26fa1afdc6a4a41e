"""Smooth steps and Gaussian means, in single precision."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from ..gather import Array

SMOOTHING = 1.0  # cells, bands or traces over which a power is averaged, as one cell's scatters by 6 dB
FINE_SMOOTHING = 0.7  # the same where more would smear a single reflection, or the roll's top band into an empty one
TRUNCATION = 2.5  # standard deviations at which a Gaussian is cut off
BLOCK = 24  # values of a long axis that one matrix product smooths, which is quicker than SciPy's convolution
LONGEST = 400  # values of an axis that is smoothed by one matrix, however wide the Gaussian is
DYNAMIC_RANGE = 1e11  # from the greatest power to the least that single precision can tell from rounding


def ramp(values: Array, low: float, high: float) -> Array:
    """0 up to ``low``, 1 from ``high`` on, and a smooth step between. Single precision stays so."""
    step = np.asarray((values - float(low)) * (1 / float(high - low)))
    step.clip(0, 1, out=step)
    out = step * -2
    out += 3
    out *= step
    out *= step
    return np.asarray(out)


def blur(values: Array, *widths: float) -> Array:
    """Gaussian smoothing with the ends held, by one standard deviation (in samples) for each axis."""
    out, shape = np.asarray(values, np.float32), values.shape
    for axis, width in enumerate(widths):
        if width <= 0 or not out.size:
            continue
        length, inner = shape[axis], math.prod(shape[axis + 1 :])
        if length > 4 * (BLOCK + TRUNCATION * width) or length > LONGEST:
            out = _in_blocks(out.reshape(-1, length, inner), width).reshape(shape)
        elif inner == 1:
            out = (out.reshape(-1, length) @ _gaussian(length, width).T).reshape(shape)
        else:
            out = (_gaussian(length, width) @ out.reshape(-1, length, inner)).reshape(shape)
    return out


def _in_blocks(values: Array, width: float) -> Array:
    """The smoothing along a long middle axis of three, for which one matrix would be mostly zeros."""
    band, (outer, length, inner) = _band(BLOCK, width), values.shape
    radius, padded = (band.shape[1] - BLOCK) // 2, -(-length // BLOCK) * BLOCK
    held = np.empty((outer, padded + 2 * radius, inner), np.float32)
    held[:, :radius], held[:, radius + length :] = values[:, :1], values[:, -1:]
    held[:, radius : radius + length] = values
    parts = np.lib.stride_tricks.sliding_window_view(held, band.shape[1], axis=1)[:, ::BLOCK]
    smooth = (parts[:, :, 0].swapaxes(0, 1) @ band.T).swapaxes(0, 1) if inner == 1 else band @ parts.swapaxes(2, 3)
    return np.ascontiguousarray(smooth.reshape(outer, padded, inner)[:, :length])


@lru_cache(maxsize=32)
def _band(length: int, width: float) -> Array:
    """The matrix that smooths ``length`` values, from those and the ones beside them that the Gaussian reaches."""
    radius = max(1, round(TRUNCATION * width))
    taps = np.exp(-0.5 * (np.arange(-radius, radius + 1) / width) ** 2)
    band = np.zeros((length, length + 2 * radius + 1), np.float32)
    band[:, : len(taps)] = taps / taps.sum()
    return band.ravel()[:-length].reshape(length, -1)  # shorter rows, so that each has the taps one place further on


@lru_cache(maxsize=32)
def _gaussian(length: int, width: float) -> Array:
    """The (length, length) matrix of the smoothing. Taps that fall off an end go to the value there."""
    band = _band(length, width)
    radius = (band.shape[1] - length) // 2
    matrix = band[:, radius:-radius].copy()
    matrix[:, 0] += band[:, :radius].sum(axis=1)
    matrix[:, -1] += band[:, -radius:].sum(axis=1)
    return matrix


def power(values: Array) -> Array:
    """The squared magnitude of complex values."""
    size = np.abs(values)
    return np.asarray(np.square(size, out=size))


def local_power(cells: Array, more: Array | None = None, width: float = FINE_SMOOTHING) -> Array:
    """The cells' power plus ``more``, averaged along the last axis, and never quite zero."""
    own = power(cells)
    if more is not None:
        own += more
    mean = blur(own, *(0,) * (own.ndim - 1), width)
    mean += max(float(mean.max()) / DYNAMIC_RANGE, 1e-20)
    return mean

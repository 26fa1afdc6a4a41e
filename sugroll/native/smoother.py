"""Smoothing across traces, by ``kernels/smoother.h``."""

from __future__ import annotations

import numpy as np

from ..gather import Array
from .binding import LANES, Kernel, aligned

_smooth_across = Kernel(
    "smooth_across",
    "data: complex64, noise: float32, power: float32, steps: float32, count: int, bands: int, times: int, "
    "saved: out float32, residual: out complex64, variance: out float32, observed: out float32, expected: out float32",
)


def smooth_across(cells: Array, noise: Array, power: Array, steps: Array, residual: Array, variance: Array) -> Array:
    """Split (traces, bands, times) cells into two smooth components and a residual; see smoother.h.

    ``noise`` is the residual's prior variance. Fills ``residual`` and its posterior ``variance``,
    and returns ``observed`` and ``expected`` as one array.
    """
    count, bands, times = cells.shape
    alike = cells.shape == noise.shape == residual.shape == variance.shape
    if times < LANES or not alike or power.shape != (2, bands, times) or steps.shape != (bands, count, 2, 5):
        raise ValueError(f"{cells.shape} cells have under {LANES} times, or do not fit the other arrays")
    sums = np.empty((2, *power.shape), np.float32)
    work = aligned(count * 8 * LANES)
    _smooth_across(cells, noise, power, steps, count, bands, times, work, residual, variance, sums[0], sums[1])
    return sums

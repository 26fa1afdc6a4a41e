"""Measures along rays from the source, by ``kernels/rays.h``."""

from __future__ import annotations

import numpy as np

from ..gather import Array
from .binding import Kernel

RAYS, POINTS, LAGS, PRODUCTS, LEVELS = 40, 5, 2, 8, 7  # as in rays.h

_sample_rays = Kernel(
    "sample_rays",
    "traces: complex64, count: int, ns: int, carrier: complex64, time: float32, start: float, rate: float, "
    "wedge: float, least: float, z: out float32, power: out float32",
)
_ray_products = Kernel(
    "ray_products",
    "z: float32, power: float32, count: int, lag: int64, step: float32, wavenumber: float32, weight: float32, "
    "sums: out float32",
)
_ray_levels = Kernel(
    "ray_levels",
    "level: float32, power: float32, total: float32, bands: int, count: int, usual: float32, first: int64, "
    "lasting: float32, weight: float32, limit: float, sums: out float32",
)


def sample_rays(
    traces: Array, carrier: Array, time: Array, start: float, rate: float, wedge: float, least: float
) -> tuple[Array, Array]:
    """A band's samples around (traces, `RAYS`) times, and their power; see ``sample_rays`` in rays.h."""
    if time.shape != (len(traces), RAYS) or carrier.shape != traces.shape[1:] or not len(carrier):
        raise ValueError(f"{time.shape} times or a {carrier.shape} carrier do not fit {traces.shape}")
    z, power = np.empty((len(traces), POINTS, 2, RAYS), np.float32), np.empty(time.shape, np.float32)
    _sample_rays(traces, *traces.shape, carrier, time, start, rate, wedge, least, z, power)
    return z, power


def ray_products(z: Array, power: Array, lags: tuple[int, ...], step: Array, wavenumber: Array, zones: Array) -> Array:
    """(zones, lags, products, rays) sums over neighbours' cross-products; see ``ray_products`` in rays.h."""
    count = len(z)
    shapes = (count, POINTS, 2, RAYS), (count, RAYS), (LAGS, count), (RAYS,), (2, count, RAYS)
    if (
        (z.shape, power.shape, step.shape, wavenumber.shape, zones.shape) != shapes
        or len(lags) != LAGS
        or min(lags) < 1
    ):
        raise ValueError(f"the steps, weights or lags do not fit {z.shape} samples")
    sums = np.zeros((2, LAGS, PRODUCTS, RAYS), np.float32)
    _ray_products(z, power, count, np.array(lags), step, wavenumber, zones, sums)
    return sums


def ray_levels(
    level: Array, power: Array, usual: Array, nearer: Array, lasting: Array, zones: Array, limit: float
) -> Array:
    """(bands, zones, `LEVELS`, rays) sums; see ``ray_levels`` in rays.h.

    ``usual`` is (2, bands, rays) for a trace at the end of the spread, and the others lie ``nearer`` by so many rays.
    """
    bands, count = power.shape[:2]
    shapes = *2 * [(bands, count, RAYS)], (2, bands, RAYS), (count,), (count, RAYS), (2, count, RAYS)
    if tuple(part.shape for part in (level, power, usual, nearer, lasting, zones)) != shapes:
        raise ValueError(f"the usual levels or the weights do not fit {power.shape} powers")
    held, sums = usual.take(np.arange(-RAYS, RAYS), axis=2, mode="clip"), np.zeros((bands, 2, LEVELS, RAYS), np.float32)
    first = RAYS - np.minimum(np.maximum(nearer, 0), RAYS)
    _ray_levels(level, power, power.sum(axis=0), bands, count, held, first, lasting, zones, limit, sums)
    return sums

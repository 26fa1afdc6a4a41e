"""Fans of rays, by ``kernels/fans.h``."""

from __future__ import annotations

import numpy as np

from ..gather import Array
from .binding import LANES, Kernel

_fit_fans = Kernel(
    "fit_fans",
    "pictures: float64, count: int, cells: int, time: float32, distance: float32, places: int, rays: int, "
    "ray: out int32, tally: out float32, normal: out float64, counts: out float32, out: out float64",
)


def fit_fans(pictures: Array, time: Array, distance: Array, rays: int) -> Array:
    """The energy of two pictures that rays from each of some places explain; see ``fit_fans`` in fans.h."""
    (places, count), cells, row = distance.shape, len(time), rays + LANES
    if rays < 1:
        raise ValueError(f"{rays} rays are too few")
    inputs = pictures.reshape(2, count, cells), count, cells, time, distance, places, rays
    work = np.empty(cells, np.int32), np.empty((rays + 1, row), np.float32), np.empty((rays + 2, rays))
    out = np.empty(places)
    _fit_fans(*inputs, *work, np.zeros((cells, row), np.float32), out)
    return out

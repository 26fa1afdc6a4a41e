"""Nearest neighbours, by ``kernels/neighbours.h``."""

from __future__ import annotations

import numpy as np

from ...gather import Array
from .binding import Kernel

_nearest_points = Kernel(
    "nearest_points", "point: complex128, count: int, most: int, far: out float64, nearest: out int64"
)


def nearest_points(position: Array, most: int) -> Array:
    """For each of some complex points, the ``most`` nearest others. SciPy's KDTree takes longer than this to load."""
    if most < 1 < len(position):
        raise ValueError(f"{most} neighbours are too few")
    order, nearest = np.argsort(position), np.empty((len(position), most), np.int64)
    _nearest_points(position[order], len(order), most, np.empty(most), nearest)
    return order[nearest[np.argsort(order)]]

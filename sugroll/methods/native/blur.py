"""Gaussian smoothing, by ``kernels/blur.h``."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from ...gather import Array
from .binding import Kernel

_blur = Kernel("blur", "in: float32, size: int, axis: float64, axes: int, work: out float32, out: out float32")


def blur(values: Array, *widths: float) -> Array:
    """Gaussian smoothing in single precision, with one standard deviation (in samples) for each axis."""
    axes, count, space = _blur_axes(values.shape, widths)
    if not count or not values.size:
        return values.astype(np.float32, "C", "same_kind", copy=False)
    out = np.empty(values.shape, np.float32)
    _blur(values, values.size, axes, count, np.empty(space, np.float32), out)
    return out


@lru_cache(maxsize=256)
def _blur_axes(shape: tuple[int, ...], widths: tuple[float, ...]) -> tuple[Array, int, int]:
    """The axes as ``blur`` in blur.h takes them, their number, and the size of its work space."""
    axes = [
        (shape[axis], math.prod(shape[axis + 1 :]), width, gaussian_radius(width))
        for axis, width in enumerate(widths)
        if width > 0
    ]
    space = max((2 * (length + 2 * half) * inner + half + 1 for length, inner, _, half in axes), default=0)
    return np.array(axes, float), len(axes), space


def gaussian_radius(width: float) -> int:
    """The samples after which a Gaussian is cut off."""
    return max(1, round(2.5 * width))

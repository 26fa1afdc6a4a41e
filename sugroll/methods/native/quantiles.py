"""Quantiles, by ``kernels/quantiles.h``."""

from __future__ import annotations

import numpy as np

from ...gather import Array
from .binding import LANES, Kernel, lanes

_quantiles = Kernel(
    "quantiles",
    "values: float32, outer: int, size: int, at: int64, valid: bool, sets: int, most: int, share: float, "
    "place: out int32, row: out float32, out: out float32",
)


def quantiles(values: Array, at: Array, valid: Array, share: float) -> Array:
    """(..., rows, columns) values to (..., sets): a quantile of the valid ones in each set, for a share under 1.

    ``at`` is (sets, members), and indexes the flattened (rows, columns).
    """
    size = values.shape[-2] * values.shape[-1]
    if at.shape != valid.shape or not 0 <= share < 1 or not 0 <= at.min() <= at.max() < size:
        raise ValueError(f"{at.shape} places do not fit {valid.shape} or {values.shape}, or {share} is no share")
    out = np.empty((*values.shape[:-2], len(at)), np.float32)
    sets = at, valid, *at.shape
    work = np.empty((2 * LANES, at.shape[1]), np.int32), lanes(at.shape[1])
    _quantiles(values, values.size // size, size, *sets, float(share), *work, out)
    return out

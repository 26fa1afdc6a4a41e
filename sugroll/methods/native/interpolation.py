"""Cubic convolution, by ``kernels/interpolation.h``."""

from __future__ import annotations

import numpy as np

from ...gather import Array
from .binding import Kernel

_interpolate = Kernel(
    "interpolate", "data: float64, ns: int, row: int64, position: float64, count: int, width: int, out: out float64"
)
_interpolate_single = Kernel(
    "interpolate_single",
    "data: float32, ns: int, position: float32, count: int, width: int, trace: out float32, at: out int32, "
    "near: out float32, out: out float32",
)


def interpolate(data: Array, position: Array, rows: Array | None = None) -> Array:
    """Cubic convolution (a = -1/2) of (traces, ns) ``data`` at (count, width) sample positions.

    Output row i reads trace ``rows[i]``, by default trace i. Samples beyond the ends are zero.
    """
    traces = np.arange(len(data), dtype=np.int64)
    rows = traces if rows is None else traces[rows]
    count, width = position.shape
    if rows.shape != (count,):
        raise ValueError(f"{count} rows of positions for {len(rows)} traces")
    out = np.empty((count, width))
    _interpolate(data, data.shape[1], rows, position, count, width, out)
    return out


def warp(data: Array, position: Array) -> Array:
    """`interpolate` in single precision, each trace at its own row of positions. NaN positions give zero."""
    if len(data) != len(position):
        raise ValueError(f"{len(position)} rows of positions for {len(data)} traces")
    out = np.empty(position.shape, np.float32)
    ns, width = data.shape[1], position.shape[1]
    work = np.zeros(ns + 8, np.float32), np.empty(width, np.int32), np.empty((width, 4), np.float32)
    _interpolate_single(data, ns, position, *position.shape, *work, out)
    return out

"""Interpolation along traces, by ``kernels/interpolation.h``."""

from __future__ import annotations

import numpy as np

from ..gather import Array
from .binding import Kernel

_interpolate = Kernel(
    "interpolate", "data: float64, ns: int, row: int64, position: float64, count: int, width: int, out: out float64"
)
_warp = Kernel(
    "warp",
    "data: float32, ns: int, position: float32, count: int, width: int, lagrange: float32, trace: out float32, "
    "at: out int32, terms: out float32, out: out float32",
)
_LAGRANGE = np.linalg.inv(np.vander(np.arange(-3, 5))).astype(np.float32)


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
    """Each trace at its own row of positions, by the polynomial through eight samples. NaN positions give zero.

    At six samples a period, its error is 61 dB down, and that of cubic convolution only 33.
    """
    if len(data) != len(position):
        raise ValueError(f"{len(position)} rows of positions for {len(data)} traces")
    out = np.empty(position.shape, np.float32)
    ns, width = data.shape[1], position.shape[1]
    work = np.zeros(ns + 16, np.float32), np.empty(width, np.int32), np.empty((width, 4), np.float32)
    _warp(data, ns, position, *position.shape, _LAGRANGE, *work, out)
    return out

"""Moveout correction, by ``kernels/moveout.h``."""

from __future__ import annotations

import numpy as np

from ..gather import Array
from .binding import Kernel

_moveout_map = Kernel(
    "moveout_map",
    "lag: float32, count: int, scale: float32, ns: int, first: float, least: float, position: out float32",
)
_invert_map = Kernel("invert_map", "position: float32, count: int, width: int, ns: int, back: out float32")


def moveout_map(lag: Array, ns: int, first: float, least_slope: float, scale: Array | float = 1.0) -> Array:
    """(traces, ns) places of zero-offset times on the record; see ``moveout_map`` in moveout.h.

    ``scale`` multiplies each trace's ``lag``, and may change with the zero-offset time.
    """
    out = np.empty((len(lag), ns), np.float32)
    _moveout_map(lag, len(out), np.broadcast_to(scale, ns), ns, float(first), least_slope, out)
    return out


def invert_map(position: Array, ns: int) -> Array:
    """For rising (traces, two or more) positions, the column at which each of ``ns`` samples lies."""
    if position.shape[1] < 2:
        raise ValueError(f"{position.shape} positions have no slope")
    out = np.empty((len(position), ns), np.float32)
    _invert_map(position, *position.shape, ns, out)
    return out

"""Beams along rays, by ``kernels/beams.h``."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ...gather import Array
from .binding import Kernel

BEAMS = 32  # as in beams.h

_beam_shares = Kernel(
    "beam_shares",
    "traces: complex64, ns: int, carrier: complex64, row: int64, time: float64, groups: int, size: int, lag: float, "
    "steering: float32, share: out float32",
)


def beam_shares(traces: Array, carrier: Array, rows: Array, time: Array, lag: float) -> Array:
    """(groups, `BEAMS`) shares of energy, for (groups, members) rows and times; see ``beam_shares`` in beams.h.

    Beam b turns each member by b / `BEAMS` of a cycle more than the one before it.
    """
    if rows.shape != time.shape or carrier.shape != traces.shape[1:] or not 0 <= rows.min() <= rows.max() < len(traces):
        raise ValueError(
            f"{rows.shape} rows, {time.shape} times or a {carrier.shape} carrier do not fit {traces.shape}"
        )
    share = np.empty((len(rows), BEAMS), np.float32)
    _beam_shares(traces, len(carrier), carrier, rows, time, *rows.shape, float(lag), _steering(rows.shape[1]), share)
    return share


@lru_cache
def _steering(members: int) -> Array:
    phase = 2 * np.pi / BEAMS * np.outer(np.arange(members), np.arange(BEAMS))
    return np.stack([np.cos(phase), np.sin(phase)], axis=1).astype(np.float32)

"""Robust levels: what is usual, so that what is too strong can be told from it."""

from __future__ import annotations

import numpy as np

from ..gather import Array

MUTE_RUN = 6  # zeros in a row that are a mute, not quiet integer samples


def median(values: Array, axis: int) -> Array:
    """The upper median; several times faster than NumPy's."""
    middle, ordered = values.shape[axis] // 2, values.copy()
    ordered.partition(middle, axis)
    return np.asarray(ordered.take(middle, axis))


def window_sums(values: Array, count: int) -> Array:
    """The sums of (traces, ns) values in so many equal windows, or in one a sample, in double precision."""
    count = min(count, values.shape[1])
    return np.asarray(np.add.reduceat(values, np.arange(count) * values.shape[1] // count, axis=1), float)


def muted(data: Array) -> Array:
    """Which (traces, ns) samples lie in a run of zeros. A single zero is a value like any other."""
    zero = data == 0
    if not zero.any():
        return np.asarray(zero)
    padded = np.pad(zero, ((0, 0), (MUTE_RUN, MUTE_RUN)), "edge")
    width = padded.shape[1] - MUTE_RUN + 1
    starts = np.logical_and.reduce([padded[:, k : k + width] for k in range(MUTE_RUN)])
    return np.asarray(np.logical_or.reduce([starts[:, k + 1 : k + 1 + data.shape[1]] for k in range(MUTE_RUN)]))


def unpadded(data: Array) -> Array:
    """(traces, ns) samples up to the last time at which any trace is not zero."""
    if data[:, -1:].any():
        return data
    return data[:, : np.flatnonzero(data.any(axis=0)).max(initial=-1) + 1]

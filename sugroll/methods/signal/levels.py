"""Robust levels: what is usual, so that what is too loud can be told from it."""

from __future__ import annotations

import numpy as np

from ...gather import Array

MUTE_RUN = 6  # zeros in a row that are a mute, not quiet integer samples


def quantile(values: Array, valid: Array, share: float, axis: int) -> Array:
    """A quantile of the valid values along an axis; of all values where none is valid."""
    valid = valid.reshape((1,) * (values.ndim - valid.ndim) + valid.shape)
    valid = valid | ~valid.any(axis, keepdims=True)
    rank = (valid.sum(axis, keepdims=True) * share).astype(int)
    ordered = np.sort(np.where(valid, values, np.float32(np.inf)), axis)
    return np.take_along_axis(ordered, rank, axis).squeeze(axis)


def median(values: Array, axis: int) -> Array:
    """The upper median; several times faster than NumPy's on short axes."""
    return np.asarray(np.sort(values, axis).take(values.shape[axis] // 2, axis))


def decibels(values: Array) -> Array:
    """Power in dB. Silence is put 90 dB under the mean, to keep it finite."""
    return np.asarray(10 * np.log10(values + (np.float32(1e-9) * values.mean() + np.float32(1e-30))))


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
    return data[:, : np.flatnonzero(data.any(axis=0)).max(initial=-1) + 1]

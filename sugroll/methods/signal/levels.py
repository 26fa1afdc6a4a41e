"""Robust levels of band power: what is usual, so that what is too loud can be told from it."""

from __future__ import annotations

import numpy as np

from ...gather import Array
from ..native import blur

SILENCE = 1e-9  # share of the mean power that muted cells are given, to keep their logarithm finite
BACKGROUND = 0.3  # quantile across traces that stands for the level without roll
STAGES = 5  # parts of the record whose medians are compared; each outlasts a burst or a gap between reflections
DECAY = 2.5  # power of time by which a background may fall before early times count as loud
SLACK = 1.5  # by which a level may exceed what the later ones suggest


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
    return np.asarray(10 * np.log10(values + np.float32(SILENCE) * values.mean() + np.float32(1e-30)))


def no_louder_than_later(level: Array, time: Array) -> Array:
    """Cap (bands, times) powers by the later ones, allowing for a fall as time to the power of -`DECAY`.

    On a short spread the roll covers every trace at once, and only later times show the level without it.
    """
    if len(time) < STAGES or time[-1] <= 0:
        return level
    gain = np.maximum(time / time[-1], 0.02) ** DECAY
    stages = np.array_split(level * gain, STAGES, axis=1)
    later = np.minimum.accumulate(np.stack([median(stage, 1) for stage in stages[::-1]], axis=1), axis=1)[:, ::-1]
    later = np.repeat(later, [stage.shape[1] for stage in stages], axis=1)
    cap = SLACK * np.exp(blur(np.log(later + 1e-30), 0, 2.0)) / gain
    cap[:, -stages[-1].shape[1] :] = np.inf
    return np.asarray(np.minimum(level, cap), np.float32)

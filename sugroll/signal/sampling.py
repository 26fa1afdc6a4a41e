"""Samples of a gather that are enough for a statistic."""

from __future__ import annotations

import numpy as np

from ..gather import Array
from .levels import median

SAMPLED_TRACES = 128  # that are looked at in a search; more add time, not certainty
CELLS = 192  # along time; fine enough to place a ray within a few per cent


def sample_of(count: int) -> Array:
    """The traces to look at, evenly spread."""
    if count <= SAMPLED_TRACES:
        return np.arange(count)
    return np.unique(np.linspace(0, count - 1, SAMPLED_TRACES).round().astype(int))


def thinned(data: Array) -> Array:
    """A few hundred samples of each trace, which are enough for a median."""
    return data[:, :: 1 + data.shape[1] // CELLS]


def baseline(data: Array) -> Array:
    """Each trace's median as a column."""
    return median(thinned(data), 1)[:, None]

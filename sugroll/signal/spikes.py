"""Spikes: samples that a recorder got wrong. A filter would spread them along the trace."""

from __future__ import annotations

import numpy as np

from ..gather import Array

SPIKE = 5.0  # times the greatest sample around it; a wavelet's peak is about three times its side lobes at most
AROUND = np.r_[-8:-1, 2:9]  # the samples that it is compared with; the next ones may be part of it


def without_spikes(data: Array) -> Array:
    """(traces, ns) samples in which each spike is replaced by a straight line. The input is not changed."""
    size, ns = np.abs(data), data.shape[1]
    # A look at two of the samples around rules out all but a few.
    least = np.zeros_like(size)
    least[:, 2:] = size[:, :-2]
    np.maximum(least[:, :-2], size[:, 2:], out=least[:, :-2])
    least *= SPIKE
    trace, sample = np.divmod(np.flatnonzero(size > least), ns)
    around = sample[:, None] + AROUND
    beside = size[trace[:, None], around % ns].max(axis=1, where=(around >= 0) & (around < ns), initial=0)
    if not (spike := size[trace, sample] > SPIKE * beside).any():
        return data
    mended = data.copy()
    for row in np.unique(trace[spike]):
        bad = sample[spike & (trace == row)]
        if len(good := np.setdiff1d(np.arange(ns), bad)):
            mended[row, bad] = np.interp(bad, good, data[row, good])
    return mended

"""The map between a sector of a gather and a rectangle."""

from __future__ import annotations

import numpy as np

from ..gather import Array
from ..native import interpolate

THINNEST = 1e-9  # samples; where the lines meet, the sector keeps this thickness so that the map has an inverse


def align(data: Array, top: Array, bottom: Array, width: int | None = None, rows: Array | None = None) -> Array:
    """Shift and stretch each trace so that the lines become the first and the last column.

    Parameters
    ----------
    data : (traces, ns) array
    top, bottom : (traces,) arrays
        The lines, in samples.
    width : int
        Columns of the result. By default the thickest part of the sector keeps its sampling.
    rows : array
        The trace that each pair of ``top`` and ``bottom`` belongs to, where that is not the one in its place.

    Returns
    -------
    (traces, width) array, by cubic convolution.
    """
    if width is None:
        width = int(np.ceil((bottom - top).max())) + 1
    return interpolate(data, top[:, None] + (bottom - top)[:, None] * np.linspace(0, 1, width), rows)


def depth(ns: int, top: Array, bottom: Array) -> Array:
    """Where each sample lies in the sector, as (traces, ns): 0 on the top line, 1 on the bottom line."""
    return np.asarray((np.arange(ns) - top[:, None]) / np.maximum(bottom - top, THINNEST)[:, None])


def unalign(aligned: Array, top: Array, bottom: Array, ns: int) -> Array:
    """The inverse of `align`: (traces, ns), zero outside the sector."""
    at = depth(ns, top, bottom)
    at[(at < 0) | (at > 1)] = np.nan  # which reads as zero
    at *= aligned.shape[1] - 1
    return interpolate(aligned, at)

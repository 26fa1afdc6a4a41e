"""Sums over traces, by ``kernels/sums.h``."""

from __future__ import annotations

import math

import numpy as np

from ...gather import Array
from .binding import LANES, Kernel, aligned

_weighted_sums = Kernel(
    "weighted_sums", "values: float32, weight: float32, outer: int, length: int, inner: int, sums: out float32"
)
_span_energy_single = Kernel(
    "span_energy_single", "data: float32, count: int, ns: int, edge: int64, step: int, spans: int, out: out float64"
)
_span_energy_double = Kernel(
    "span_energy_double", "data: float64, count: int, ns: int, edge: int64, step: int, spans: int, out: out float64"
)
_cell_energies = Kernel(
    "cell_energies", "data: float32, count: int, ns: int, width: int, trace: out float32, energy: out float32"
)


def weighted_sums(values: Array, weight: Array, axis: int) -> Array:
    """The sums of weight times values and of weight along an axis, as one array."""
    if values.shape != weight.shape:
        raise ValueError(f"{weight.shape} weights for {values.shape} values")
    outer, inner = values.shape[:axis], values.shape[axis + 1 :]
    sums, sizes = np.zeros((2, *outer, *inner), np.float32), (math.prod(outer), values.shape[axis], math.prod(inner))
    _weighted_sums(values, weight, *sizes, sums)
    return sums


def span_energy(data: Array, edges: Array) -> Array:
    """Each trace's sums of squares from each edge up to the next, in double precision.

    ``edges`` are sample numbers: one row for all traces, or (traces, edges).
    """
    kernel = _span_energy_single if data.dtype == np.float32 else _span_energy_double
    if edges.shape[:-1] not in ((), (len(data),)):
        raise ValueError(f"{edges.shape} edges for {len(data)} traces")
    energy = np.empty((len(data), edges.shape[-1] - 1))
    kernel(data, *data.shape, edges, edges.shape[-1] * (edges.ndim - 1), energy.shape[1], energy)
    return energy


def cell_energies(data: Array, width: int) -> Array:
    """(2, traces, cells) energies in cells of ``width`` samples: about each trace's mean, and of the differences."""
    count, ns = data.shape
    energy = np.empty((2, count, ns // width), np.float32)
    _cell_energies(data, count, ns, width, aligned((ns + 2 * (ns // width)) * LANES), energy)
    return energy

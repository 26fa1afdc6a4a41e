"""Chains of arithmetic in one pass, by ``kernels/cells.h``."""

from __future__ import annotations

import numpy as np

from ...gather import Array
from .binding import LANES, Kernel

_ramp_single = Kernel("ramp_single", "in: float32, count: int, low: float, high: float, out: out float32")
_ramp_double = Kernel("ramp_double", "in: float64, count: int, low: float, high: float, out: out float64")
_scaled = Kernel("scaled", "in: complex64, factor: float32, count: int, out: out complex64")
_add_scaled = Kernel("add_scaled", "in: complex64, factor: float32, count: int, total: out complex64")
_phasors = Kernel("phasors", "phase: float32, place: float32, panels: int, rows: int, columns: int, out: out complex64")
_squared_size = Kernel("squared_size", "in: complex64, count: int, out: out float32")
_neighbour_products = Kernel(
    "neighbour_products", "in: complex64, weight: float32, count: int, size: int, out: out float32"
)
_peak_places = Kernel("peak_places", "in: complex64, rows: int, length: int, power: out float32, place: out float32")
_regression_sums = Kernel(
    "regression_sums",
    "data: complex64, residual: complex64, weight: float32, rows: int, length: int, sums: out float32",
)
_rescale = Kernel("rescale", "data: out complex64, residual: out complex64, factor: complex64, rows: int, length: int")
_local_power = Kernel(
    "local_power",
    "in: complex64, more: float32, has_more: int, rows: int, length: int, work: out float32, out: out float32",
)
_weigh_modes = Kernel(
    "weigh_modes",
    "modes: out complex64, windows: int, count: int, bands: int, times: int, slow: float32, flank: float32, "
    "floor: float, low: float, high: float, work: out float32, sums: out float64",
)


def ramp(values: Array, low: float, high: float) -> Array:
    """0 up to ``low``, 1 from ``high`` on, and a smooth step between. Single precision stays so."""
    kernel, dtype = (_ramp_single, np.float32) if values.dtype == np.float32 else (_ramp_double, np.float64)
    out = np.empty(values.shape, dtype)
    kernel(np.asarray(values), out.size, float(low), float(high), out)
    return out


def scaled(cells: Array, factor: Array) -> Array:
    """Complex cells times real factors of the same shape, which NumPy would first make complex."""
    if cells.shape != factor.shape:
        raise ValueError(f"{factor.shape} factors for {cells.shape} cells")
    out = np.empty(cells.shape, np.complex64)
    _scaled(cells, factor, out.size, out)
    return out


def scaled_sum(*terms: tuple[Array, Array]) -> Array:
    """The sum of `scaled` over pairs of cells and factors."""
    total = scaled(*terms[0])
    for cells, factor in terms[1:]:
        if not cells.shape == factor.shape == total.shape:
            raise ValueError(f"{factor.shape} factors for {cells.shape} cells do not fit a sum of {total.shape}")
        _add_scaled(cells, factor, total.size, total)
    return total


def phasors(phase: Array, place: Array) -> Array:
    """(panels, rows, columns) values of exp(i phase place), for (panels, rows) phases and (panels, columns) places."""
    if phase.ndim != 2 or place.ndim != 2 or len(phase) != len(place):
        raise ValueError(f"{phase.shape} phases and {place.shape} places are not for the same panels")
    out = np.empty((*phase.shape, place.shape[1]), np.complex64)
    _phasors(phase, place, *out.shape, out)
    return out


def squared_size(values: Array) -> Array:
    """|z|^2 of complex values, in single precision and in one pass."""
    out = np.empty(values.shape, np.float32)
    _squared_size(values, values.size, out)
    return out


def neighbour_products(cells: Array, weight: Array) -> Array:
    """The real and the imaginary parts of each trace's cells times the conjugates of those before, as one array.

    Each cell counts with the root of its weight.
    """
    if cells.shape != weight.shape:
        raise ValueError(f"{weight.shape} weights for {cells.shape} cells")
    out = np.empty((2, len(cells) - 1, *cells.shape[1:]), np.float32)
    _neighbour_products(cells, weight, len(cells), cells[0].size, out)
    return out


def peak_places(values: Array) -> Array:
    """Where the power peaks along the last axis, between its values too; see ``peak_places`` in cells.h."""
    length, out = values.shape[-1], np.empty(values.shape[:-1], np.float32)
    if length < 3:
        raise ValueError(f"{length} values have no inner ones")
    _peak_places(values, out.size, length, np.empty(length, np.float32), out)
    return out


def regression_sums(cells: Array, residual: Array, weight: Array) -> tuple[Array, Array]:
    """The sums over the last axis of weight residual conj(s) and of weight |s|^2, with s = cells - residual."""
    shape, length = cells.shape[:-1], cells.shape[-1]
    if length % 4 or not cells.shape == residual.shape == weight.shape:
        raise ValueError(f"{cells.shape}, {residual.shape} and {weight.shape} are not alike and in fours")
    rows = cells.size // length
    sums = np.empty(3 * rows, np.float32)
    _regression_sums(cells, residual, weight, rows, length, sums)
    return sums[: 2 * rows].view(np.complex64).reshape(shape), sums[2 * rows :].reshape(shape)


def rescale(cells: Array, residual: Array, factor: Array) -> None:
    """Multiply (traces, bands, times) cells by (traces, bands) factors in place; ``residual`` takes up the change."""
    if not cells.shape == residual.shape == (*factor.shape, cells.shape[2]):
        raise ValueError(f"{cells.shape}, {residual.shape} and {factor.shape} do not fit")
    _rescale(cells, residual, factor, factor.size, cells.shape[2])


def local_power(cells: Array, more: Array | None = None, out: Array | None = None) -> Array:
    """The cells' power plus ``more``, averaged over a cell or two along the last axis, and never quite zero."""
    length, out = cells.shape[-1], np.empty(cells.shape, np.float32) if out is None else out
    if length < LANES or out.shape != cells.shape or (more is not None and more.shape != cells.shape):
        raise ValueError(f"{cells.shape} cells have under {LANES} times, or do not fit the other arrays")
    added, work = out if more is None else more, np.empty(2 * length + 8, np.float32)
    _local_power(cells, added, int(more is not None), cells.size // length, length, work, out)
    return out


def weigh_modes(
    modes: Array, slow: Array, flank: Array, floor: float, clear: tuple[float, float]
) -> tuple[float, float, float]:
    """Leave the waves in (windows, modes, bands, times) values, in place; see ``weigh_modes`` in cells.h.

    Returns their energy, and by that the means of their share of each cell's energy and of the number of modes taken.
    """
    if not slow.shape == flank.shape == modes.shape[1:3]:
        raise ValueError(f"{slow.shape} and {flank.shape} do not fit {modes.shape} modes")
    _, count, bands, times = modes.shape
    work, sums = np.empty((count + 10) * bands * times + 8, np.float32), np.zeros(3)
    weights = (np.asarray(part, np.float32).repeat(times, axis=1) for part in (slow, flank))
    _weigh_modes(modes, *modes.shape, *weights, *map(float, (floor, *clear)), work, sums)
    energy, index, number = sums.tolist()
    return energy, min(index / (energy or 1), 1.0), number / (energy or 1)

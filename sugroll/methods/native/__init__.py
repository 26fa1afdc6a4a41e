"""NumPy faces of the loops in ``kernels/``; they own its memory and fix its types."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy import ndarray

from ...gather import Array
from .library import load

BLOCK, MARGIN, STEPS, BEAMS = 32, 48, 64, 32  # as in coherence.h and beams.h
LANES = 8  # cells or traces that a kernel takes at once
_Start = ctypes.c_char * 0  # of an array's memory
_start: Callable[..., Any] = _Start.from_buffer


def _call(name: str, *arguments: Array | int | float) -> None:
    function = getattr(load(), name)
    if function.argtypes is None:
        function.argtypes, function.restype = list(map(_c_type, arguments)), None
    try:
        plain = [_start(value) if isinstance(value, ndarray) else value for value in arguments]
    except TypeError:  # that way to an address is several times quicker, but needs an array that can be written
        plain = [_Start.from_address(value.ctypes.data) if isinstance(value, ndarray) else value for value in arguments]
    function(*plain)


def _c_type(value: Array | int | float) -> type:
    if isinstance(value, ndarray):
        return _Start
    return ctypes.c_double if isinstance(value, float) else ctypes.c_int64


def _double(values: Array) -> Array:
    return np.ascontiguousarray(values, np.float64)


def _single(values: Array) -> Array:
    return np.ascontiguousarray(values, np.float32)


def _complex(values: Array) -> Array:
    return np.ascontiguousarray(values, np.complex64)


def _aligned(size: int) -> Array:
    """Work space that starts on a cache line, so that no load straddles two."""
    space = np.empty(size + 16, np.float32)
    return space[-ctypes.addressof(_start(space)) % 64 // 4 :]


def _in_place(values: Array, kind: type = np.complex64) -> Array:
    if values.dtype != kind or not values.flags.c_contiguous:
        raise ValueError("only contiguous values in single precision can be changed in place")
    return values


def interpolate(data: Array, position: Array, rows: Array | None = None) -> Array:
    """Cubic convolution (a = -1/2) of (traces, ns) ``data`` at (count, width) sample positions.

    Output row i reads trace ``rows[i]``, by default trace i. Samples beyond the ends are zero.
    """
    traces = np.arange(len(data), dtype=np.int64)
    rows = traces if rows is None else traces[rows]
    count, width = position.shape
    if rows.shape != (count,):
        raise ValueError(f"{count} rows of positions for {len(rows)} traces")
    out = np.empty((count, width))
    _call("interpolate", _double(data), data.shape[1], rows, _double(position), count, width, out)
    return out


def warp(data: Array, position: Array) -> Array:
    """`interpolate` in single precision, each trace at its own row of positions. NaN positions give zero."""
    if len(data) != len(position):
        raise ValueError(f"{len(position)} rows of positions for {len(data)} traces")
    out = np.empty(position.shape, np.float32)
    ns, width = data.shape[1], position.shape[1]
    work = np.zeros(ns + 8, np.float32), np.empty(width, np.int32), np.empty((width, 4), np.float32)
    _call("interpolate_single", _single(data), ns, _single(position), *position.shape, *work, out)
    return out


def moveout_map(lag: Array, ns: int, first: float, least_slope: float) -> Array:
    """(traces, ns) places of zero-offset times on the record; see ``moveout_map`` in moveout.h."""
    out = np.empty((len(lag), ns), np.float32)
    _call("moveout_map", _single(lag), len(out), ns, float(first), least_slope, out)
    return out


def invert_map(position: Array, ns: int) -> Array:
    """For rising (traces, two or more) positions, the column at which each of ``ns`` samples lies."""
    out = np.empty((len(position), ns), np.float32)
    _call("invert_map", _single(position), *position.shape, ns, out)
    return out


class IndexScanner:
    """The coherence index of many sectors of the same traces, in single precision."""

    # Far under the promised error of 1e-4: a looser residual can settle on the second of two close modes.
    TOLERANCE = 5e-7
    # Length of the random part of each start vector, beside the previous sector's mode of length 1.
    FRESH = 0.5

    def __init__(self, data: Array) -> None:
        self.count, self.ns = data.shape
        self.padded = _single(np.pad(data / (float(np.abs(data).max()) or 1.0), ((0, 0), (MARGIN, MARGIN))))
        seed = np.sin(np.arange(1.0, self.count + 1) ** 2)  # as good as random, without importing numpy.random
        self.seed = seed * self.FRESH / np.linalg.norm(seed)

    def __call__(self, top: Array, bottom: Array) -> Array:
        """Indices for (sectors, traces) lines in samples, top <= bottom; NaN where the iteration did not settle."""
        blocks = (int(np.ceil((bottom - top).max())) + BLOCK) // BLOCK
        sector = _aligned(blocks * self.count * BLOCK)
        basis, scratch = np.empty((STEPS + 2, self.count)), np.empty(9 * self.count, np.float32)
        index = np.empty(len(top))
        lines = _double(top), _double(bottom), len(top)
        work = sector, basis, scratch
        _call("scan_index", self.padded, self.count, self.ns, *lines, self.seed, self.TOLERANCE, *work, index)
        return index


def stack_power(
    analytic: Array,
    first: float,
    offset: Array,
    group_end: Array,
    stretch: float,
    t0: Array,
    slowness: Array,
) -> tuple[Array, Array]:
    """Power of the stacks along hyperbolas, and their numbers of traces; see ``stack_power`` in stacking.h.

    Both results are (trials, times), for each ``slowness`` and ``t0``. Times are in samples.
    """
    (count, ns), times = analytic.shape, len(t0)
    t0 = t0.take(np.arange(times + -times % LANES), mode="clip")  # whole vectors are quicker
    power, used = np.zeros((2, len(slowness), len(t0)), np.float32)
    traces = _complex(analytic), count, ns, float(first), _single(offset)
    trials = _single(t0), len(t0), _single(slowness), len(slowness), float(stretch)
    work = np.empty(2 * len(t0), np.float32), np.empty(len(t0), np.int32)
    _call("stack_power", *traces, group_end.astype(np.int64), *trials, *work, power, used)
    return power[:, :times], used[:, :times]


def beam_shares(traces: Array, carrier: Array, rows: Array, time: Array, lag: float) -> Array:
    """(groups, `BEAMS`) shares of energy, for (groups, members) rows and times; see ``beam_shares`` in beams.h.

    Beam b turns each member by b / `BEAMS` of a cycle more than the one before it.
    """
    if rows.shape != time.shape or carrier.shape != traces.shape[1:] or not 0 <= rows.min() <= rows.max() < len(traces):
        raise ValueError(
            f"{rows.shape} rows, {time.shape} times or a {carrier.shape} carrier do not fit {traces.shape}"
        )
    share, groups = np.empty((len(rows), BEAMS), np.float32), (np.ascontiguousarray(rows, np.int64), _double(time))
    samples = _complex(traces), len(carrier), _complex(carrier)
    _call("beam_shares", *samples, *groups, *rows.shape, float(lag), _steering(rows.shape[1]), share)
    return share


@lru_cache
def _steering(members: int) -> Array:
    phase = 2 * np.pi / BEAMS * np.outer(np.arange(members), np.arange(BEAMS))
    return _single(np.stack([np.cos(phase), np.sin(phase)], axis=1))


def smooth_across(cells: Array, noise: Array, power: Array, steps: Array, rest: Array, doubt: Array) -> Array:
    """Split (traces, bands, times) cells into two smooth components and a rest; see ``smooth_across`` in smoother.h.

    Fills ``rest`` and its ``doubt``, and returns ``observed`` and ``expected`` as one array.
    """
    count, bands, times = cells.shape
    alike = cells.shape == noise.shape == rest.shape == doubt.shape
    if times < LANES or not alike or steps.shape != (bands, count, 2, 5):
        raise ValueError(f"{cells.shape} cells have under {LANES} times, or do not fit the other arrays")
    sums = np.empty((2, *power.shape), np.float32)
    inputs = _complex(cells), *map(_single, (noise, power, steps))
    outputs = _in_place(rest), _in_place(doubt, np.float32), sums[0], sums[1]
    _call("smooth_across", *inputs, count, bands, times, _aligned(count * 8 * LANES), *outputs)
    return sums


def blur(values: Array, *widths: float) -> Array:
    """Gaussian smoothing in single precision, with one standard deviation (in samples) for each axis."""
    values = _single(values)
    if not values.size:
        return values
    axes, count, space = _blur_axes(values.shape, widths)
    out = np.empty(values.shape, np.float32)
    _call("blur", values, values.size, axes, count, np.empty(space, np.float32), out)
    return out if count else values


@lru_cache(maxsize=256)
def _blur_axes(shape: tuple[int, ...], widths: tuple[float, ...]) -> tuple[Array, int, int]:
    """The axes as ``blur`` in blur.h takes them, their number, and the size of its work space."""
    axes = [
        (shape[axis], math.prod(shape[axis + 1 :]), width, _half(width))
        for axis, width in enumerate(widths)
        if width > 0
    ]
    space = max((2 * (length + 2 * half) * inner + half + 1 for length, inner, _, half in axes), default=0)
    return np.array(axes, float), len(axes), space


def _half(width: float) -> int:
    """The samples after which a Gaussian is cut off."""
    return max(1, round(2.5 * width))


def quantiles(values: Array, at: Array, valid: Array, share: float) -> Array:
    """(..., rows, columns) values to (..., sets): a quantile of the valid ones in each set, for a share under 1.

    ``at`` is (sets, members), and indexes the flattened (rows, columns).
    """
    size = values.shape[-2] * values.shape[-1]
    if at.shape != valid.shape or not 0 <= share < 1 or not 0 <= at.min() <= at.max() < size:
        raise ValueError(f"{at.shape} places do not fit {valid.shape} or {values.shape}, or {share} is no share")
    out = np.empty((*values.shape[:-2], len(at)), np.float32)
    sets = np.ascontiguousarray(at, np.int64), np.ascontiguousarray(valid, bool), *at.shape
    work = np.empty((2 * LANES, at.shape[1]), np.int32), _lanes(at.shape[1])
    _call("quantiles", _single(values), values.size // size, size, *sets, float(share), *work, out)
    return out


@lru_cache(maxsize=64)
def _roots(length: int, sign: int) -> Array:
    return _complex(np.exp(sign * 2j * np.pi / length * np.arange(length)))


def _lanes(count: int) -> Array:
    """Work space for so many pairs of vectors."""
    return _aligned(count * 2 * LANES)


def _real_transform(name: str, values: Array, length: int, sign: int, out: Array) -> Array:
    if length % 2 or length < 2 or out.shape[1] > (length if sign > 0 else length // 2 + 1):
        raise ValueError(f"{length} samples are not even, or too few for {out.shape[1]} values")
    roots = _roots(length // 2, sign), _roots(length, sign)
    _call(name, values, *values.shape, length // 2, *roots, out.shape[1], _lanes(length + 2), out)
    return out


def spectra(data: Array, length: int, kept: int | None = None) -> Array:
    """The orthonormal one-sided Fourier transform of traces padded to an even ``length``, or its first values."""
    out = np.empty((len(data), length // 2 + 1 if kept is None else kept), np.complex64)
    return _real_transform("real_spectra", _single(data), length, -1, out)


def samples(spectrum: Array, length: int, kept: int) -> Array:
    """The first samples of the inverse of `spectra`. Another ``length`` resamples them, and keeps their energy."""
    return _real_transform("real_samples", _complex(spectrum), length, 1, np.empty((len(spectrum), kept), np.float32))


def _band(window: Array, length: int) -> tuple[Array, int, int, Array]:
    if len(window) > length:
        raise ValueError(f"{len(window)} frequencies do not fit into {length} times")
    return _single(window), len(window), length, _roots(length, 1)


def split_bands(spectrum: Array, window: Array, length: int, first: int, hop: int = 0, bands: int = 1) -> Array:
    """The (traces, bands, length) inverse transforms of a spectrum under a window that moves on from ``first``."""
    out = np.empty((len(spectrum), bands, length), np.complex64)
    places = *spectrum.shape, int(first), hop, bands
    _call("split_bands", _complex(spectrum), *places, *_band(window, length), _lanes(2 * length), out)
    return out


def join_bands(cells: Array, window: Array) -> Array:
    """The transpose of `split_bands` for windows that overlap by half, of which the first is centred on 0."""
    count, bands, length = cells.shape
    if length % 2 or window.shape != (length,):
        raise ValueError(f"{cells.shape} cells cannot be halved, or do not fit a window of {window.shape}")
    out, work = np.empty((count, bands * length // 2), np.complex64), _lanes(3 * length)
    _call("join_bands", _complex(cells), count, bands, length // 2, _single(window), _roots(length, -1), work, out)
    return out


def envelope(
    spectrum: Array, window: Array, length: int, first: int, fine: int, step: int, smoothing: float, out: Array
) -> None:
    """Fill ``out`` with the smoothed power of one of `split_bands`; see ``envelope`` in fourier.h."""
    (count, kept), half = out.shape, _half(smoothing)
    if count != len(spectrum) or kept > length // fine * step:
        raise ValueError(f"{len(spectrum)} traces of {length} times do not fill {out.shape}")
    band, cells = (first, *_band(window, length)), (fine, float(smoothing), half, step, kept)
    work = _lanes(3 * length + 3 * half + kept + step)
    _call("envelope", _complex(spectrum), *spectrum.shape, *band, *cells, work, _in_place(out, np.float32))


def _line_modes(line: Array, modes: Array, taper: Array, back: bool) -> None:
    half, cells = len(taper) // 2, line[0].size
    if cells < LANES or modes.shape[1] != 2 * half or len(line) != (len(modes) + 1) * half:
        raise ValueError(f"{line.shape} cells are under {LANES}, or do not fit {modes.shape} modes and their taper")
    roots = _roots(2 * half, 1 if back else -1)
    _call("line_modes", line, modes, len(modes), half, cells, _single(taper), int(back), roots, _lanes(5 * half))


def to_modes(line: Array, taper: Array) -> Array:
    """(stations, ...) values to (windows, modes, ...): the transforms of tapered windows that overlap by half."""
    modes = np.empty((2 * len(line) // len(taper) - 1, len(taper), *line.shape[1:]), np.complex64)
    _line_modes(_complex(line), modes, taper, back=False)
    return modes


def from_modes(modes: Array, taper: Array) -> Array:
    """The transpose of `to_modes`."""
    line = np.empty(((len(modes) + 1) * len(taper) // 2, *modes.shape[2:]), np.complex64)
    _line_modes(line, _complex(modes), taper, back=True)
    return line


def weighted_sums(values: Array, weight: Array, axis: int) -> Array:
    """The sums of weight times values and of weight along an axis, as one array."""
    if values.shape != weight.shape:
        raise ValueError(f"{weight.shape} weights for {values.shape} values")
    outer, inner = values.shape[:axis], values.shape[axis + 1 :]
    sums, sizes = np.zeros((2, *outer, *inner), np.float32), (math.prod(outer), values.shape[axis], math.prod(inner))
    _call("weighted_sums", _single(values), _single(weight), *sizes, sums)
    return sums


def ramp(values: Array, low: float, high: float) -> Array:
    """0 up to ``low``, 1 from ``high`` on, and a smooth step between. Single precision stays so."""
    out = np.empty(values.shape, np.float32 if values.dtype == np.float32 else np.float64)
    _call("ramp", np.ascontiguousarray(values, out.dtype), out.itemsize, out.size, float(low), float(high), out)
    return out


def scaled(cells: Array, factor: Array) -> Array:
    """Complex cells times real factors of the same shape, which NumPy would first make complex."""
    if cells.shape != factor.shape:
        raise ValueError(f"{factor.shape} factors for {cells.shape} cells")
    out = np.empty(cells.shape, np.complex64)
    _call("scaled", _complex(cells), _single(factor), out.size, out)
    return out


def squared_size(values: Array) -> Array:
    """|z|^2 of contiguous single-precision complex values, in one pass."""
    out = np.empty(values.shape, np.float32)
    _call("squared_size", _complex(values), values.size, out)
    return out


def neighbour_products(cells: Array, weight: Array) -> Array:
    """The real and the imaginary parts of each trace's cells times the conjugates of those before, as one array.

    Each cell counts with the root of its weight.
    """
    if cells.shape != weight.shape:
        raise ValueError(f"{weight.shape} weights for {cells.shape} cells")
    out = np.empty((2, len(cells) - 1, *cells.shape[1:]), np.float32)
    _call("neighbour_products", _complex(cells), _single(weight), len(cells), cells[0].size, out)
    return out


def peak_places(values: Array) -> Array:
    """Where the power peaks along the last axis, between its values too; see ``peak_places`` in cells.h."""
    length, out = values.shape[-1], np.empty(values.shape[:-1], np.float32)
    if length < 3:
        raise ValueError(f"{length} values have no inner ones")
    _call("peak_places", _complex(values), out.size, length, np.empty(length, np.float32), out)
    return out


def regression_sums(cells: Array, rest: Array, weight: Array) -> tuple[Array, Array]:
    """With signal = cells - rest, the sums over the last axis of weight rest conj(signal) and weight |signal|^2."""
    shape, length = cells.shape[:-1], cells.shape[-1]
    if length % 4 or not cells.shape == rest.shape == weight.shape:
        raise ValueError(f"{cells.shape}, {rest.shape} and {weight.shape} are not alike and in fours")
    rows = cells.size // length
    sums = np.empty(3 * rows, np.float32)
    _call("regression_sums", _complex(cells), _complex(rest), _single(weight), rows, length, sums)
    return sums[: 2 * rows].view(np.complex64).reshape(shape), sums[2 * rows :].reshape(shape)


def rescale(cells: Array, rest: Array, factor: Array) -> None:
    """Multiply (traces, bands, times) cells by (traces, bands) factors in place; ``rest`` takes up the change."""
    if not cells.shape == rest.shape == (*factor.shape, cells.shape[2]):
        raise ValueError(f"{cells.shape}, {rest.shape} and {factor.shape} do not fit")
    _call("rescale", _in_place(cells), _in_place(rest), _complex(factor), factor.size, cells.shape[2])


def local_power(cells: Array, more: Array | None = None, out: Array | None = None) -> Array:
    """The cells' power plus ``more``, averaged over a cell or two along the last axis, and never quite zero."""
    length, out = cells.shape[-1], np.empty(cells.shape, np.float32) if out is None else _in_place(out, np.float32)
    if length < LANES or out.shape != cells.shape or (more is not None and more.shape != cells.shape):
        raise ValueError(f"{cells.shape} cells have under {LANES} times, or do not fit the other arrays")
    added, work = out if more is None else _single(more), np.empty(2 * length + 8, np.float32)
    _call("local_power", _complex(cells), added, int(more is not None), cells.size // length, length, work, out)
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
    weights = (_single(part).repeat(times, axis=1) for part in (slow, flank))
    _call("weigh_modes", _in_place(modes), *modes.shape, *weights, *map(float, (floor, *clear)), work, sums)
    energy, index, number = sums.tolist()
    return energy, min(index / (energy or 1), 1.0), number / (energy or 1)


def onset_ratios(data: Array, spans: Array) -> Array:
    """(2, traces, spans) rises of energy, for (spans, 3) sample numbers; see ``onset_ratios`` in sums.h."""
    (count, ns), steps = data.shape, np.arange(3)
    spans = spans.clip(2 + steps, ns - 3 + steps).astype(np.int64)
    spans = np.maximum.accumulate(spans - steps, axis=1) + steps  # no span is empty
    ratio = np.empty((2, count, len(spans)), np.float32)
    work = _aligned((ns + len(spans)) * LANES), np.empty((ns, 2, LANES))
    _call("onset_ratios", _single(data), count, ns, spans, len(spans), *work, ratio)
    return ratio


def cell_energies(data: Array, width: int) -> Array:
    """(2, traces, cells) energies in cells of ``width`` samples: about each trace's mean, and of the differences."""
    count, ns = data.shape
    energy = np.empty((2, count, ns // width), np.float32)
    _call("cell_energies", _single(data), count, ns, width, _aligned((ns + 2 * (ns // width)) * LANES), energy)
    return energy


def span_energy(data: Array, edges: Array) -> Array:
    """Each trace's sums of squares from each of its (traces, edges) samples up to the next, in double precision."""
    data = _single(data) if data.dtype == np.float32 else _double(data)
    if len(edges) != len(data):
        raise ValueError(f"{len(edges)} rows of edges for {len(data)} traces")
    edges = np.ascontiguousarray(edges.clip(0, data.shape[1]), np.int64)
    energy = np.empty((len(data), edges.shape[1] - 1))
    _call("span_energy", data, data.itemsize, *data.shape, edges, energy.shape[1], energy)
    return energy


def fit_fans(pictures: Array, time: Array, distance: Array, rays: int) -> Array:
    """The energy of two pictures that rays from each of some places explain; see ``fit_fans`` in fans.h."""
    (places, count), cells, row = distance.shape, len(time), rays + LANES
    inputs = _double(pictures).reshape(2, count, cells), count, cells, _single(time), _single(distance), places, rays
    work = np.empty(cells, np.int32), np.empty((rays + 1, row), np.float32), np.empty((rays + 2, rays))
    out = np.empty(places)
    _call("fit_fans", *inputs, *work, np.zeros((cells, row), np.float32), out)
    return out


def nearest_points(position: Array, most: int) -> Array:
    """For each of some complex points, the ``most`` nearest others. SciPy's KDTree takes longer than this to load."""
    order, nearest = np.argsort(position), np.empty((len(position), most), np.int64)
    _call("nearest_points", position[order].astype(np.complex128), len(order), most, np.empty(most), nearest)
    return order[nearest[np.argsort(order)]]

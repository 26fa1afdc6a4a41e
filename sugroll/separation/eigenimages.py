"""The published KL filter, in sectors that are aligned along the roll's dispersion curve.

It takes what plane waves in short bands cannot: a mode that is aliased onto the reflections, or that receivers feel
unevenly, but that keeps its wavelet. It takes slow waves only.

A sector is a run of traces at like distance and direction from the source; on a 3-D shot it crosses the receiver
lines. One wave in it has the spectrum

    A(x, f) = u(x) psi(f) exp(-2 pi i k(f) x)

with the wavenumber k, the wavelet psi, and each receiver's gain and phase u. At each frequency, k is where the beam
|sum over x of A exp(2 pi i k x)| peaks, as in the phase-shift method of surface-wave analysis; aliasing does no harm.
With that phase taken out, the wave is of rank one: u is the first eigenvector of A A^H, and u psi its eigenimage.
"""

from __future__ import annotations

import numpy as np

from ..gather import Array
from ..geometry.spread import FEWEST_TRACES
from ..signal.fourier import turn
from ..signal.smoothing import SMOOTHING, blur, power, ramp
from .grid import HARMONICS, CellGrid
from .panel import Panel

SECTOR_TRACES = 20  # an eigenimage takes one part in this many of the reflections; longer sectors feel uneven ground
WORTHWHILE = (1.0, 2.0)  # the residual's power over what an eigenimage leaves of it, from no help to enough
SLOW = (1.0, 1.4)  # times the body waves' slowness, from a wave that stays to one that may go
GROUP_SHARE = 0.25  # of a band's width, across which the group slowness is measured


def first_eigenimages(panel: Panel, grid: CellGrid, residual: Array, probability: Array) -> Array:
    """The strongest wave of each sector in the cells ``residual``, as cells."""
    highest, step = min(panel.fmax, HARMONICS * panel.frequency), grid.bands.step
    result, lowest = np.zeros_like(residual), min(int(highest / grid.bands.width) + 1, residual.shape[1])
    residual = residual[:, :lowest].copy()
    spectrum = grid.bands.spectrum(residual * probability[:, :lowest])[:, : int(highest / step) + 1]
    total, cover = np.zeros_like(spectrum), np.full(len(spectrum), 1e-9, np.float32)
    for rows in _sectors(panel):
        taper = np.sin(np.pi / rows.shape[1] * np.arange(0.5, rows.shape[1], dtype=np.float32)) ** 2
        images, cycles = _first_eigenimage(spectrum[rows], panel.distance[rows], taper)
        body = panel.prior.body * step * np.ptp(panel.distance[rows], axis=1) / (rows.shape[1] - 1)
        images *= _is_slow(cycles, body.astype(np.float32)[:, None], grid.bands.hop)[:, None]
        for traces, image in zip(rows, images, strict=True):
            total[traces] += image
        cover += np.bincount(rows.ravel(), taper[None].repeat(len(rows), axis=0).ravel(), len(cover))
    waves = grid.bands.cells(total * (1 / cover[:, None]), lowest)
    # Where the ground is too uneven for the model, the waves would add noise. They go as far as they help.
    before, after = (blur(power(cells), 0, SMOOTHING, SMOOTHING) for cells in (residual, residual - waves))
    result[:, :lowest] = waves * ramp(before / (after + np.float32(1e-20)), *WORTHWHILE)
    return result


def _sectors(panel: Panel) -> list[Array]:
    """The sectors' traces, nearest first and overlapping by half: a (sectors, traces) array for each size."""
    by_size: dict[int, list[Array]] = {}
    for wedge in sorted(set(panel.wedge.tolist())):
        traces = np.flatnonzero((panel.wedge == wedge) & (panel.bottom > panel.top))
        traces = traces[np.argsort(panel.distance[traces], kind="stable")]
        if (size := min(SECTOR_TRACES, len(traces))) >= FEWEST_TRACES:
            steps = -(-2 * (len(traces) - size) // size)
            first = (np.arange(steps + 1) * ((len(traces) - size) / max(steps, 1))).round().astype(int)
            by_size.setdefault(size, []).append(traces[first[:, None] + np.arange(size)])
    return [np.concatenate(sectors) for sectors in by_size.values()]


def _first_eigenimage(sectors: Array, distance: Array, taper: Array) -> tuple[Array, Array]:
    """The strongest wave in (sectors, traces, frequencies) spectra, times a taper, and its cycles a trace.

    The traces are nearest first.
    """
    size = distance.shape[1]
    x = (distance - distance.sum(axis=1, keepdims=True) / size) / (distance[:, -1:] - distance[:, :1] + 1e-12)
    phase = (2 * np.pi * (size - 1) / size * x).astype(np.float32)[..., None]
    steering = turn(phase * np.arange(-1, size + 1, dtype=np.float32))  # from 0 to one cycle a trace
    vector = _unit(np.sqrt(np.vecdot(sectors, sectors))[..., None])
    beam = sectors.swapaxes(1, 2) @ (vector * steering)
    places = _peak_places(power(beam))
    aligning = turn(phase * places[:, None])
    aligned = sectors * aligning
    # One step of power iteration is enough from so good a start.
    vector = _unit(aligned @ (vector.swapaxes(1, 2) @ aligned).conj().swapaxes(1, 2))
    image = np.conjugate(aligning, out=aligning)
    image *= vector.conj().swapaxes(1, 2) @ aligned
    image *= vector * taper[:, None]
    return image, places / size


def _peak_places(beam: Array) -> Array:
    """Where a power peaks along the last axis, counted from its second value: at the top of a parabola."""
    best = beam[..., 1:-1].argmax(axis=-1)
    low, top, high = np.moveaxis(np.take_along_axis(beam, best[..., None] + np.arange(3), axis=-1), -1, 0)
    return np.asarray(best + (0.5 * (high - low) / (2 * top - low - high + np.float32(1e-30))).clip(-1, 1), np.float32)


def _is_slow(cycles: Array, body: Array, hop: int) -> Array:
    """From 0 to 1, for (sectors, frequencies) cycles a trace. A body wave gains ``body`` of them a frequency at most.

    An aliased wave can have the wavenumber of a fast one, but not also its group slowness dk/df.
    """
    lag, own = max(1, int(GROUP_SHARE * hop)), turn(np.float32(2 * np.pi) * cycles)
    change = np.zeros_like(own)
    change[:, lag // 2 : lag // 2 + max(own.shape[1] - lag, 0)] = own[:, lag:] * own[:, :-lag].conj()
    group = np.arctan2(blur(change.imag, 0, lag), blur(change.real, 0, lag)) / lag
    phase = np.angle(own) / np.arange(0.5, own.shape[1], dtype=np.float32)
    return ramp(np.maximum(np.abs(phase), np.abs(group)) / (np.float32(2 * np.pi) * body + np.float32(1e-12)), *SLOW)


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.sqrt((vectors.conj().swapaxes(1, 2) @ vectors).real + np.float32(1e-30)))

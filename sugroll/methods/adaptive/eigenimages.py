"""The published KL filter, in sectors that are aligned along the roll's dispersion curve.

It takes what plane waves in short bands cannot: a mode that is aliased onto the reflections, or that receivers feel
unevenly, but that keeps its wavelet.

A sector is a run of traces at like distance and direction from the source; on a 3-D shot it crosses the receiver
lines. One wave in it has the spectrum

    A(x, f) = u(x) psi(f) exp(-2 pi i k(f) x)

with the wavenumber k, the wavelet psi, and each receiver's gain and phase u. At each frequency, k is where the beam
|sum over x of A exp(2 pi i k x)| peaks, as in the phase-shift method of surface-wave analysis; aliasing does no harm.
With that phase taken out, the wave is of rank one: u is the first eigenvector of A A^H, and u psi its eigenimage.
"""

from __future__ import annotations

import numpy as np

from ...gather import Array
from ..geometry.spread import FEWEST_TRACES
from ..native import blur, peak_places, phasors, ramp, scaled
from ..signal.bands import SMOOTHING, power, turn
from .grid import HARMONICS, CellGrid
from .panel import Panel

SECTOR_TRACES = 20  # an eigenimage takes one part in this many of the reflections; longer sectors feel uneven ground


def first_eigenimages(panel: Panel, grid: CellGrid, residual: Array, probability: Array) -> Array:
    """The strongest wave of each sector in the cells ``residual``, as cells."""
    highest, step = min(panel.fmax, HARMONICS * panel.frequency), grid.bands.width / grid.bands.hop
    result, lowest = np.zeros_like(residual), min(int(highest / grid.bands.width) + 1, residual.shape[1])
    residual = residual[:, :lowest].copy()
    spectrum = grid.bands.spectrum(scaled(residual, probability[:, :lowest]))[:, : int(highest / step) + 1]
    total, cover = np.zeros_like(spectrum), np.full(len(spectrum), 1e-9, np.float32)
    for rows in _sectors(panel):
        taper = np.sin(np.pi / rows.shape[1] * np.arange(0.5, rows.shape[1], dtype=np.float32)) ** 2
        for traces, image in zip(rows, _first_eigenimage(spectrum[rows], panel.distance[rows], taper), strict=True):
            total[traces] += image
        cover += np.bincount(rows.ravel(), taper[None].repeat(len(rows), axis=0).ravel(), len(cover))
    waves = grid.bands.cells(total * (1 / cover[:, None]), lowest)
    # Where the ground is too uneven for the model, the waves would add noise. They go whole if they halve the power.
    before, after = (blur(power(cells), 0, SMOOTHING, SMOOTHING) for cells in (residual, residual - waves))
    result[:, :lowest] = scaled(waves, ramp(before / (after + np.float32(1e-20)), 1, 2))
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


def _first_eigenimage(sectors: Array, distance: Array, taper: Array) -> Array:
    """The strongest wave in (sectors, traces, frequencies) spectra, times a taper. The traces are nearest first."""
    size = distance.shape[1]
    x = (distance - distance.sum(axis=1, keepdims=True) / size) / (distance[:, -1:] - distance[:, :1] + 1e-12)
    phase = (2 * np.pi * (size - 1) / size * x).astype(np.float32)[..., None]
    steering = turn(phase * np.arange(-1, size + 1, dtype=np.float32))  # from 0 to one cycle a trace
    vector = _unit(np.sqrt(np.vecdot(sectors, sectors))[..., None])
    beam = sectors.swapaxes(1, 2) @ (vector * steering)
    aligning = phasors(phase[..., 0], peak_places(beam))
    aligned = sectors * aligning
    # One step of power iteration is enough from so good a start.
    vector = _unit(aligned @ (vector.swapaxes(1, 2) @ aligned).conj().swapaxes(1, 2))
    image = np.conjugate(aligning, out=aligning)
    image *= vector.conj().swapaxes(1, 2) @ aligned
    image *= vector * taper[:, None]
    return np.asarray(image)


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.sqrt((vectors.conj().swapaxes(1, 2) @ vectors).real + np.float32(1e-30)))

"""Amplitude spectra, and f-k panels before and after."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import SubFigure

from ..gather import Array
from ..geometry.spread import Spread
from ..pipeline.views import View
from .gathers import BLOCK, MOST_PIXELS, averaged
from .ticks import round_ticks

RANGE_DB = 50
SHOWN = 0.98  # share of the output's energy below the highest frequency drawn


def draw_spectra(figure: SubFigure, view: View, spread: Spread) -> None:
    # The shown line that passes nearest the source, of those with enough traces.
    lengths = {number: len(spread.rows[spread.lines[number - 1]]) for number in view.shown}
    long = [number for number, length in lengths.items() if 2 * length >= max(lengths.values())]
    number = min(long, key=lambda number: spread.distance[spread.lines[number - 1]].min())
    which = f", line {number}" if len(spread.lines) > 1 else ""
    line = spread.lines[number - 1]
    rows, ns = spread.rows[line], spread.ns
    count = max(1, BLOCK // ns)

    def spectra(data: Array) -> Iterator[Array]:
        """Those of the line's traces, block by block."""
        for start in range(line.start, line.stop, count):
            some = slice(start, min(start + count, line.stop))
            # Gained with time and balanced, or the few samples next to the source would be all there is to see.
            gain = np.maximum(spread.delay[some, None] + spread.dt * np.arange(ns), 0)
            gain = gain / (np.linalg.norm(spread.samples(some) * gain, axis=1, keepdims=True) + 1e-300)
            yield np.fft.rfft(data[spread.rows[some]] * gain)

    hz, parts = np.fft.rfftfreq(ns, spread.dt), (view.gather.data, view.result.data, view.result.noise)
    power = [np.sum([np.sum(np.abs(one) ** 2, axis=0) for one in spectra(data)], axis=0) + 1e-300 for data in parts]
    top = hz[min(len(hz) - 1, int(1.2 * np.searchsorted(np.cumsum(power[1]), SHOWN * power[1].sum())) + 2)]

    first, *others = figure.subplots(1, 3)
    for values, name in zip(power, ("Input", "Output", "Removed"), strict=True):
        first.plot(hz, 10 * np.log10(values / power[0].max()), label=name, linewidth=1)
    first.set(
        xlim=(0, top), ylim=(-RANGE_DB, 3), xlabel="Frequency (Hz)", ylabel="Power (dB)", title=f"Mean spectrum{which}"
    )
    first.legend(loc="best")

    position = spread.along(line)
    spacing = float(np.median(np.diff(position)) if len(rows) > 1 else 0) or 1.0
    # Each trace goes to its nearest place on an even grid, so that gaps do not bend the events.
    slot = np.minimum(np.rint((position - position[0]) / spacing), 8 * len(rows)).astype(int)
    bins = int(np.searchsorted(hz, top)) + 1
    panels = [
        _wavenumbers(np.concatenate([one[:, :bins].astype(np.complex64) for one in spectra(data)]), slot)
        for data in parts[:2]
    ]
    unit = "trace" if view.result.region.source is not None and view.result.region.dx == 1 else view.gather.unit
    for ax, panel, name in zip(others, panels, ("Input", "Output"), strict=True):
        level = 10 * np.log10(panel.T / panels[0].max())
        extent = (-0.5 / spacing, 0.5 / spacing, top, 0)
        image = ax.imshow(level, "magma", aspect="auto", vmin=-RANGE_DB, vmax=0, extent=extent)
        round_ticks(ax.xaxis, 5)
        ax.set(xlabel=f"Wavenumber (cycles/{unit})", ylabel="Frequency (Hz)", title=f"{name}, f-k{which}")
    figure.colorbar(image, ax=others[-1], label="Amplitude (dB)")


def _wavenumbers(spectra: Array, slot: Array) -> Array:
    """The (wavenumbers, frequencies) power of (traces, frequencies) spectra at the places ``slot`` of an even grid."""
    size, taper = 2 * slot.max() + 2, np.hanning(slot.max() + 3)[slot + 1, None]
    steps, blocks = (-(-size // MOST_PIXELS), -(-spectra.shape[1] // MOST_PIXELS)), []
    count = steps[1] * max(1, BLOCK // (size * steps[1]))
    for some in np.split(spectra, range(count, spectra.shape[1], count), axis=1):
        grid = np.zeros((size, some.shape[1]), complex)
        grid[slot] = some * taper
        blocks.append(averaged(np.abs(np.fft.fftshift(np.fft.ifft(grid, axis=0), axes=0)) ** 2, *steps))
    return np.asarray(np.concatenate(blocks, axis=1) + 1e-300)

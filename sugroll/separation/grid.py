"""A panel as cells of flattened time and frequency, and the way back to traces."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..gather import Array
from ..signal.bands import Bands, padded_length
from ..signal.fourier import fast_length, samples, spectra, turn
from ..signal.levels import median
from ..signal.smoothing import local_power, ramp
from .flattening import Flattening
from .panel import EDGE, HEADROOM, Panel

BAND_WIDTH = 0.8  # of the roll's frequency: a cell then holds about as much time as the roll's wavelet
HARMONICS = 4.0  # times the roll's frequency that the cells reach at least, and the eigenimages at most
SAMPLING = 3.0  # samples per period of the highest band that the flattening needs
NARROW = 0.55  # of that width, for the waves: a band must be narrow for them to have one wavenumber
BALANCE_CELLS = 1.5  # over which a level is averaged for a gain control: longer than a reflection, shorter than roll
GAIN_WINDOWS = 8  # along a trace, in which its level is taken
STEEPEST_DECAY = 3.0  # power of time; a record that falls faster has ended, and only noise is left


def highest_frequency(frequency: float, fmax: float) -> float:
    """Up to which there are cells, for the roll's dominant and top frequency."""
    return max(fmax, HARMONICS * frequency)


class CellGrid:
    """Short-time spectra of traces on which reflections are flat.

    Attributes
    ----------
    cells : (traces, bands, times) complex array
    gain : (ns,) array
        What the traces were multiplied by, against their decay.
    frequency : (bands,) array
        The middle of each band in Hz.
    time : (traces, times) array
        Where each cell lies on the record, in seconds.
    behind_breaks : (traces, times) array
        The same, counted from the line on which the body waves end.
    usable : (traces, times) bool array
        Cells that are modelled: not muted, not beyond the record, and not ahead of the region.
    recorded : (traces, bands, times) array
        1 for those of them whose middle lies on the record, and else 0.
    removable : (traces, bands, times) array
        1 for cells between the lines and below fmax, and else 0.
    """

    def __init__(self, panel: Panel) -> None:
        self._panel, ns, highest = panel, panel.data.shape[1], highest_frequency(panel.frequency, panel.fmax)
        self.gain = _time_gain(panel)
        self._length = padded_length(ns, panel.dt, panel.frequency)
        self._coarse = min(self._length, fast_length(int(self._length * panel.dt * SAMPLING * highest)))
        data = _mirrored(panel.data * self.gain, int(EDGE / panel.frequency / panel.dt))
        if self._coarse < self._length:
            kept = min(data.shape[1] * self._coarse // self._length + 4, self._coarse)
            data = samples(spectra(data, self._length), self._coarse, kept)
        coarse = replace(panel, data=data, dt=panel.dt * self._length / self._coarse)
        self._flat = Flattening(coarse, panel.prior.nmo)
        width = self._flat.position.shape[1]
        self.bands = Bands(width, coarse.dt, BAND_WIDTH * panel.frequency, highest)
        self._narrow = Bands(width, coarse.dt, NARROW * self.bands.width, panel.fmax, self.bands.length)
        self._spectrum = spectra(self._flat.apply(data), self.bands.length)[:, : self.bands.hop * len(self.bands.omega)]
        self._alignment: Array = np.ones((1, 1), np.complex64)
        self.cells = self.bands.cells(self._spectrum)
        self.frequency: Array = np.maximum(self.bands.frequency, self.bands.width / 2).astype(np.float32)

        sample = self._flat.position.take(self.bands.sample.round().astype(int), axis=1, mode="clip")
        self.time: Array = (panel.start + sample * coarse.dt).astype(np.float32)
        self.behind_breaks: Array = self.time - (panel.prior.body * panel.distance).astype(np.float32)[:, None]
        cell = 0.5 / self.bands.width
        usable = self.time + cell > panel.top[:, None]
        usable &= (self.bands.sample < width + cell / coarse.dt) & (sample < data.shape[1])
        if panel.muted.any():
            ends = (np.clip((self.time + half - panel.start) / panel.dt, 0, ns - 1) for half in (-cell / 2, cell / 2))
            usable &= ~np.logical_and(*(np.take_along_axis(panel.muted, end.astype(int), axis=1) for end in ends))
        self.usable: Array = usable | (usable.sum(axis=0) < 2)
        self.recorded: Array = self.every_band(usable & (self.bands.sample < width) & (sample >= 0))
        inside = (self.time > panel.top[:, None]) & (self.time < panel.bottom[:, None])
        self.removable: Array = self.every_band(inside)
        self.removable[:, self.frequency >= panel.fmax] = 0

    def every_band(self, values: Array) -> Array:
        """(traces, times) values in the shape of the cells. NumPy is slow to broadcast or convert such short rows."""
        return values.astype(np.float32)[:, None].repeat(len(self.frequency), axis=1)

    def balance(self, lowest: int | None = None) -> Array:
        """The gains that bring the recorded cells, or those of the ``lowest`` bands, to unit power."""
        level = np.sqrt(local_power(self.cells[:, :lowest], width=BALANCE_CELLS))
        return np.asarray(self.recorded[:, :lowest] / level)

    def align(self, statics: Array, polarities: Array) -> None:
        """Take each trace's static in seconds and its sign out of the cells. `traces` puts them back."""
        omega = np.float32(2 * np.pi * self.bands.step) * np.arange(self._spectrum.shape[1], dtype=np.float32)
        self._alignment = turn(statics[:, None] * omega + np.arccos(polarities)[:, None])
        self._spectrum *= self._alignment
        self.cells = self.bands.cells(self._spectrum)

    def set_aside(self, spectrum: Array) -> Array:
        """Take waves out of the cells, so that no later step sees them. They come as spectra, and go back as cells."""
        self._spectrum[:, : spectrum.shape[1]] -= spectrum
        self.cells = self.cells - (cells := self.bands.cells(spectrum))
        return cells

    def narrow_cells(self) -> tuple[Bands, Array]:
        """Narrower bands up to fmax, and the same traces in those."""
        return self._narrow, self._narrow.cells(self._spectrum)

    def traces(self, cells: Array) -> Array:
        """Cells as (traces, ns) samples of the panel, faded to zero at fmax."""
        panel = self._panel
        flat = self.bands.spectrum(cells)
        flat *= self._alignment[:, : flat.shape[1]].conj()
        spectrum = spectra(self._flat.undo(samples(flat, self.bands.length, self.bands.ns)), self._coarse)
        if panel.fmax < 0.5 / panel.dt:
            hz = np.arange(spectrum.shape[1], dtype=np.float32) / (self._length * panel.dt)
            spectrum *= 1 - ramp(hz, panel.fmax / HEADROOM, panel.fmax)
        traces = samples(spectrum, self._length, len(self.gain))
        return np.asarray(traces * (1 / self.gain))


def _mirrored(data: Array, count: int) -> Array:
    """Traces that fade out in their mirror image. Roll that ended at once would ring in all bands, and stay strong."""
    count = min(count, data.shape[1] - 2)
    fade = ramp(np.arange(count, 0, -1, dtype=np.float32), 0, count + 1)
    return np.concatenate([data, data[:, -2 : -count - 2 : -1] * fade], axis=1)


def _time_gain(panel: Panel) -> Array:
    """A power of time that undoes half of the record's decay in dB.

    On a raw record the strong start would otherwise leak into all later cells. Undoing all of the decay would
    let the late noise leak into the early ones.
    """
    time, size = np.maximum(panel.time, 0) + 2 / panel.frequency, max(1, len(panel.time) // GAIN_WINDOWS)
    starts = np.arange(2 * size, len(time) - size + 1, size)  # the first quarter holds the roll and the silence
    if len(starts) < 2 or time[starts[0]] == time[starts[-1]]:
        return np.ones(len(time), np.float32)
    energy = np.add.reduceat(np.square(panel.data), starts, axis=1).astype(float)
    level, when = np.log(median(energy, 0) + 1e-30), np.log(time[starts + size // 2])
    when -= when.mean()
    decay = -(when @ level) / (when @ when) / 2  # by least squares
    return np.asarray((time / time[-1]) ** (min(max(decay, 0), STEEPEST_DECAY) / 2), np.float32)

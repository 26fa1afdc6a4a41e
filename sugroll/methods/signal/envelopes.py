"""A gather's power in half-octave bands and short cells of time: the picture in which roll and source are sought."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...gather import Array
from ..native import envelope, ramp, spectra
from .bands import fast_length
from .levels import median, muted

SAMPLED_TRACES = 128  # that are looked at for the source's place; more add time, not certainty
CELLS = 192  # along time; fine enough to place a ray within a few per cent
RAYS_PER_OCTAVE = 8  # of slowness, through this picture: a step of 9 %, less than the width of any cone
BAND_RANGE = (5, 0.35)  # from periods in the record, which still have an arrival time, to cycles a sample
END_TAPER = 0.03  # share of the record; cutting off a loud wave would ring in every band


def sample_of(count: int) -> Array:
    """The traces to look at, evenly spread."""
    if count <= SAMPLED_TRACES:
        return np.arange(count)
    return np.unique(np.linspace(0, count - 1, SAMPLED_TRACES).round().astype(int))


@dataclass(frozen=True, eq=False)
class Envelopes:
    """Power of the traces after a gain that grows with time and a balance between traces.

    Attributes
    ----------
    ns : int
        The number of samples, ``dt`` seconds apart, without the padding at the record's end.
    spectrum, hz : (traces, frequencies) and (frequencies,) arrays
        The Fourier transform of the gained traces.
    frequency : (bands,) array
        The bands' centres in Hz. Each band reaches 3/4 of an octave to either side.
    bands : (bands, traces, cells) array
    live : (traces, cells) bool array
        Cells that are not muted.
    start, cell : float
        Time of the first cell, and the length of a cell, in seconds.
    """

    ns: int
    dt: float
    spectrum: Array
    hz: Array
    frequency: Array
    bands: Array
    live: Array
    start: float
    cell: float

    @classmethod
    def of(cls, data: Array, dt: float, start: float) -> Envelopes:
        """``data`` is (traces, ns) in single precision, and begins ``start`` >= 0 seconds after the shot."""
        count, ns = data.shape
        silent = muted(data)
        traces = _gained(data, silent, start / dt)
        length = fast_length(ns + ns // 7)
        spectrum, hz = spectra(traces, length), np.fft.rfftfreq(length, dt)
        cells = min(CELLS, length)
        cell, kept = length * dt / cells, int((1 - END_TAPER) * ns / length * cells)
        centres, filters = _half_octaves(ns, dt, length, cells)
        bands = np.empty((len(centres), count, kept), np.float32)
        for band, own in zip(bands, filters, strict=True):
            envelope(spectrum, *own, band)
        live = ~silent.take(np.arange(kept) * length // cells, axis=1)
        return cls(ns, dt, spectrum, hz, centres, bands, live, start, cell)

    @property
    def time(self) -> Array:
        return self.start + self.cell * np.arange(self.bands.shape[2])

    def spectrum_of(self, data: Array) -> Array:
        """The `spectrum` of other traces of the same gather."""
        data = data[:, : self.ns]
        return spectra(_gained(data, muted(data), self.start / self.dt), 2 * (len(self.hz) - 1))

    def usual_frequency(self) -> float:
        """The middle of the record's spectrum in Hz, from the later two thirds, where every trace has signal."""
        late = np.s_[..., self.bands.shape[2] // 3 :: 8]
        bands, live = self.bands[late].reshape(len(self.bands), -1), self.live[late].ravel()
        if live.any() and not live.all():
            bands = bands.compress(live, axis=1)
        share = median(bands / bands.sum(axis=0), 1)
        return float(2 ** (share @ np.log2(self.frequency) / share.sum()))


def thinned(data: Array) -> Array:
    """A few hundred samples of each trace, which are enough for a median."""
    return data[:, :: 1 + data.shape[1] // CELLS]


def baseline(data: Array) -> Array:
    """Each trace's median as a column."""
    return median(thinned(data), 1)[:, None]


def _gained(data: Array, silent: Array, first: float) -> Array:
    """Traces times their time, tapered at the end and scaled to equal energy. They start at sample ``first``."""
    ns = data.shape[1]
    gain = (first + np.arange(ns)) * ramp(np.arange(ns)[::-1], 0, END_TAPER * ns)
    gained = data - baseline(data)
    gained *= (gain / gain.max()).astype(np.float32)
    gained[silent] = 0
    scale = np.sqrt(np.vecdot(gained, gained) / ns)[:, None]
    gained /= np.where(scale > 0, scale, 1)
    return np.asarray(gained)


class _Filter(NamedTuple):
    """A band and the way from its samples to cells, as `envelope` takes them."""

    window: Array
    length: int
    first: int
    fine: int
    step: int
    smoothing: float


@lru_cache(maxsize=8)
def _half_octaves(ns: int, dt: float, length: int, cells: int) -> tuple[Array, list[_Filter]]:
    """The bands' centres and filters, for traces padded to ``length``. The gathers of a stream share them."""
    hz, filters = np.fft.rfftfreq(length, dt), []
    # Whole half-octaves, so that a record has the same bands however it is cut.
    centres = 2 ** (np.arange(np.ceil(2 * np.log2(BAND_RANGE[0] / ns / dt)), 2 * np.log2(BAND_RANGE[1] / dt)) / 2)
    for centre in centres:
        low, high = np.searchsorted(hz, centre * 2 ** np.array([-0.75, 0.75])).tolist()
        window, fine = np.cos(np.pi / 1.5 * np.log2(hz[low:high] / centre)), -(-(high - low) // cells)
        # A narrow band changes slowly, so it is worked out on every second or fourth cell.
        step = next((step for step in (4, 2) if cells % step == 0 and 2 * (high - low) * step <= cells), 1)
        smoothing = min(max(0.5 / (centre * length * dt / cells), 0.5), 3.0)  # cells: about a period
        filters.append(_Filter(window.astype(np.float32), cells * fine // step, low, fine, step, smoothing / step))
    return centres, filters

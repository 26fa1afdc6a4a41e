"""Subtracts the roll's waves, by a local f-k transform: that of each cell over a window of neighbouring traces.

Waves that cross a window unchanged have a covariance that depends only on the lag between traces. Its KL modes are
plane waves exp(2 pi i k x), and its eigenvalues are their powers P(k), so the KL expansion is this Fourier transform.
Any number of modes, dispersed, scattered or aliased, needs no more than that. Of each mode, the share

    w(k) = clear slow(k) max(0, 1 - (P0 + Ps / (1 + q^4)) / P(k))

is roll. P0 is the power that all modes have in common, and is not a wave. Ps is the mean power of the modes that are
as flat as reflections. q is the mode's slowness after flattening over the reflections' usual range, and slow(k) rises
from 0 to 1 around q = 1. That range widens with the root of the frequency, as the higher a steep wave is, the likelier
it is a reflection. Such a one stays unless it is stronger than the flat ones. ``clear`` is 0 where the slow modes all
have the same power: taking those would only smooth noise into false events.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import fft

from ..gather import Array
from ..signal.smoothing import blur, local_power, power, ramp
from .grid import CellGrid
from .panel import Panel
from .windows import TraceWindows

WAVELENGTHS = 3.0  # of a body wave at the roll's frequency, in a window: enough to tell a guided wave from a reflection
WINDOW = (12, 128)  # traces, at least and at most: fewer resolve no waves, and denser lines are filtered in subsets
DIPS = 0.63  # the usual range of the reflections' slownesses after flattening, against the body waves' slowness
COHERENT = (1.7, 3.1)  # the slow modes' mean power over P0, from that of noise to that of clear waves
ROUGH = 0.0018  # share of the waves' power that they miss, through uneven ground and coupling
LEVEL_SHARE = 0.1  # of half a window, over which the waves' amplitude is averaged
GAIN_TRACES = 3.0  # over which the level is averaged that a trace's gain is measured against
EVEN = 0.2  # logarithm of a trace's gain that counts as none, as the waves' own beats change its level as much
SPREADING = 0.56  # cycles in half a window, by which the taper spreads a flat event
SOFTNESS = 0.5  # of the edge between flat and slow modes; a sharp one would ring along the line
WIDEST_FLAT = 32.0  # traces over which nearly flat waves are averaged at most


class Waves(NamedTuple):
    """Their cells, with their `local_power`. ``figures`` are their energy, coherence index and number of modes."""

    cells: Array
    power: Array
    figures: tuple[float, float, float]


def find_waves(panel: Panel, grid: CellGrid, where: Array, strength: float) -> Waves:
    """All that is slower than reflections and coherent along the lines, times the weights ``where``."""
    (bands, cells), windows = grid.narrow_cells(), TraceWindows(panel, WAVELENGTHS, WINDOW)
    # A wave must be about as strong all through a window, or it would spread to the modes of the reflections.
    # Half of the amplitude in dB is taken out; all of it would imprint the roll on the reflections.
    gain = _gains(own := power(cells))
    level = np.sqrt(np.sqrt(blur(own / gain**2, windows.half * LEVEL_SHARE) + np.float32(1e-20))) * gain
    taper = windows.taper.astype(np.complex64)[:, None, None]
    modes = fft.fft(windows.cut(cells * (1 / level)) * taper, axis=1, norm="ortho", overwrite_x=True)

    hz = np.maximum(bands.frequency, bands.width / 2)
    usual = np.maximum(DIPS * np.sqrt(hz / panel.frequency) / panel.wavelength(hz), SPREADING / windows.half)
    q = (np.abs(fft.fftfreq(len(taper)))[:, None] / usual).astype(np.float32)
    share, figures = _roll_shares(local_power(modes), q, strength)
    modes *= share
    found = windows.added(fft.ifft(modes, axis=1, norm="ortho", overwrite_x=True) * taper)
    waves = grid.bands.cells(bands.spectrum(found * level)) * where
    return Waves(waves, local_power(waves), figures)


def _roll_shares(own: Array, q: Array, strength: float) -> tuple[Array, tuple[float, float, float]]:
    """w and `Waves.figures`, for the (windows, modes, bands, times) powers P and the (modes, bands) slownesses q."""
    slow, inverse = ramp(q, 1 - SOFTNESS, 1 + SOFTNESS), 1 / own
    common, total = len(q) / np.einsum("wkbt->wbt", inverse), np.einsum("wkbt->wbt", own)
    flat = np.einsum("wkbt,kb->wbt", own, 1 - slow)
    rise = (total - flat) / (common * (slow.sum(axis=0)[:, None] + 1e-3))
    clear = ((rise - COHERENT[0]) / (COHERENT[1] - COHERENT[0])).clip(0, 1)
    flank = 1 / (1 + q**4) / (1 - slow).sum(axis=0) / np.float32(strength)
    share = flank[..., None] * flat[:, None]
    share += (common / np.float32(strength))[:, None]
    share *= inverse
    share = np.subtract(1, share, out=share).clip(0, 1, out=share)
    share *= slow[..., None].repeat(own.shape[3], axis=2)
    share *= clear[:, None]
    taken = np.einsum("wkbt,wkbt,wkbt->wbt", own, share, share).astype(float)
    energy = float(taken.sum())
    index, number = (float(np.vdot(taken, part)) / (energy or 1) for part in (taken / total, share.sum(axis=1)))
    return share, (energy, index, number)


def missed(panel: Panel, grid: CellGrid, wave_power: Array) -> Array:
    """The power that the waves leave behind. Long ones leave most, as they are nearly flat within a window."""
    return np.asarray(wave_power * (ROUGH * (1 + (2 * panel.frequency / grid.frequency[:, None]) ** 2)))


def nearly_flat(panel: Panel, waves: Array) -> Array:
    """The power of the waves next to the flat modes. Scattered roll has as much among those, where it stays."""
    traces = min(panel.wavelength(panel.frequency) / 2, WIDEST_FLAT)  # over half a body wave, only those waves add up
    return local_power(blur(waves.view(np.float32), traces).view(np.complex64)) * np.float32(max(traces, 1) / 2)


def _gains(cell_power: Array) -> Array:
    """Each trace's (traces, 1, 1) gain against its neighbours. Unequal gains would spread a reflection to all modes."""
    least = np.float32(1e-12) * cell_power.max()
    logs = np.log(np.einsum("xbt->xt", cell_power) + least + np.float32(1e-30)).mean(axis=1) / 2
    logs -= blur(logs, GAIN_TRACES)
    return np.asarray(np.exp(logs - logs.clip(-EVEN, EVEN))[:, None, None])

"""Subtracts the roll's waves: a KL expansion of each cell over a window of neighbouring traces.

Waves that cross a window unchanged have a covariance that depends only on the lag between traces. Its KL modes are
plane waves exp(2 pi i k x), and its eigenvalues are their powers P(k), so the expansion is a Fourier transform.
Any number of modes, dispersed, scattered or aliased, needs no more than that. Of each mode, the share

    w(k) = clear slow(k) max(0, 1 - (P0 + Ps / (1 + q^4)) / P(k))

is roll. P0 is the power that all modes have in common, and is not a wave. Ps is the mean power of the modes that are
as flat as reflections. q is the mode's slowness after flattening over the reflections' usual range, and slow(k) rises
from 0 to 1 around q = 1. That range widens with the root of the frequency, as the higher a steep wave is, the likelier
it is a reflection. Such a one stays unless it is stronger than the flat ones. ``clear`` is 0 where the slow modes are
all alike: taking those would only smooth noise, and paint events in.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...gather import Array
from ..native import blur, from_modes, local_power, ramp, scaled, to_modes, weigh_modes
from ..signal.bands import power
from .grid import CellGrid
from .panel import Panel

WAVELENGTHS = 3.0  # of a body wave at the roll's frequency, in a window: enough to tell a guided wave from a reflection
WINDOW = (12, 128)  # traces, at least and at most: fewer resolve no waves, and denser lines are dealt out
DIPS = 0.63  # the usual range of the reflections' slownesses after flattening, against the body waves' slowness
COHERENT = (1.7, 3.1)  # the slow modes' mean power over P0, from that of noise to that of clear waves
ROUGH = 0.0018  # share of the waves' power that they miss, through uneven ground and coupling
LEVEL_SHARE = 0.1  # of half a window, over which the waves' amplitude is averaged
EVEN = 0.2  # logarithm of a trace's gain that counts as none, as the waves' own beats change its level as much
SPREADING = 0.56  # cycles in half a window, by which the taper spreads a flat event
SOFTNESS = 0.5  # of the edge between flat and slow modes; a sharp one would ring along the line


class Waves(NamedTuple):
    """Their cells, with their `local_power`. ``figures`` are their energy, coherence index and number of modes."""

    cells: Array
    power: Array
    figures: tuple[float, float, float]


def find_waves(panel: Panel, grid: CellGrid, where: Array, strength: float) -> Waves:
    """All that is slower than reflections and coherent along the lines, times the weights ``where``."""
    bands, cells = grid.narrow_cells()
    best = WAVELENGTHS * panel.wavelength(panel.frequency)
    half = int(max(min(best, panel.longest, WINDOW[1]), WINDOW[0])) // 2
    # A wave must be about as strong all through a window, or it would spread to the modes of the reflections.
    # Half of the amplitude in dB is taken out; all of it would imprint the roll on the reflections.
    gain = _gains(own := power(cells))
    level = np.sqrt(np.sqrt(blur(own / gain**2, half * LEVEL_SHARE) + np.float32(1e-20))) * gain
    station, blocks = _stations(panel, half)
    line = np.zeros((blocks * half, *cells.shape[1:]), np.complex64)
    line[station] = scaled(cells, 1 / level)

    # Windows overlap by half, and the squares of their tapers add up to 1.
    taper = np.sin(np.pi / (2 * half) * np.arange(0.5, 2 * half)).astype(np.float32)
    modes, cycles = to_modes(line, taper), np.fft.fftfreq(2 * half)[:, None]
    hz = np.maximum(bands.frequency, bands.width / 2)
    usual = np.maximum(DIPS * np.sqrt(hz / panel.frequency) / panel.wavelength(hz), SPREADING / half)
    q = np.abs(cycles) / usual
    figures = weigh_modes(
        modes, ramp(q, 1 - SOFTNESS, 1 + SOFTNESS), 1 / (1 + (q * q) ** 2) / strength, 1 / strength, COHERENT
    )
    found = scaled(from_modes(modes, taper)[station], level)
    waves = scaled(grid.bands.cells(bands.spectrum(found)), where)
    return Waves(waves, local_power(waves), figures)


def missed(panel: Panel, grid: CellGrid, wave_power: Array) -> Array:
    """The power that the waves leave behind. Long ones leave most, as they are nearly flat within a window."""
    return np.asarray(wave_power * (ROUGH * (1 + (2 * panel.frequency / grid.frequency[:, None]) ** 2)))


def nearly_flat(panel: Panel, waves: Array) -> Array:
    """The power of the waves next to the flat modes. Scattered roll has as much among those, where it stays."""
    traces = min(panel.wavelength(panel.frequency) / 2, WINDOW[1] / 4)  # over half a body wave, only those waves add up
    run = max(1, int(traces / 2))  # of traces that are summed first, as so wide a mean changes little within it
    sums = waves[::run].copy()
    for first in range(1, run):
        sums[: len(waves[first::run])] += waves[first::run]
    flat = local_power(blur(sums.view(np.float32), traces / run).view(np.complex64))
    flat *= np.float32(max(traces, 1) / 2 / run**2)
    return np.asarray(flat.repeat(run, axis=0)[: len(waves)])


def _stations(panel: Panel, half: int) -> tuple[Array, int]:
    """Each trace's place on an even row of blocks of ``half`` stations, with an empty block around each line."""
    first = np.flatnonzero(np.isinf(panel.gap))
    steps = np.rint(panel.gap / panel.spacing).clip(1, 2 * half).astype(int)
    steps[first] = 0
    lengths = np.add.reduceat(steps, first) + 1
    blocks = -(-lengths // half) + 1
    starts = half * (np.cumsum(blocks) - blocks + 1) + -lengths % half // 2
    steps[first] = starts
    steps[first[1:]] -= (starts + lengths - 1)[:-1]
    return np.cumsum(steps), int(blocks.sum()) + 1


def _gains(cell_power: Array) -> Array:
    """Each trace's (traces, 1, 1) gain against its neighbours. Unequal gains would spread a reflection to all modes."""
    least = np.float32(1e-12) * cell_power.max()
    logs = np.log(np.einsum("xbt->xt", cell_power) + least + np.float32(1e-30)).mean(axis=1) / 2
    logs -= blur(logs, WINDOW[0] / 4)
    return np.asarray(np.exp(logs - logs.clip(-EVEN, EVEN))[:, None, None])

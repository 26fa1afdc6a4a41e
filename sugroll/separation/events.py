"""Sets dipping reflections and diffractions aside, by local slant stacks (a local tau-p transform).

A body wave keeps one slope in all bands. Roll does not where it is aliased, and is too slow where it is not. In a
window of traces, the cells are balanced to unit power and stacked along trial slopes p. The stack's power z is about 1
for unrelated traces, and the log odds that an event has the slope p are

    sum over the bands of max(0, SATURATION log(1 + z / SATURATION) - 1) - SIGNIFICANT

Slopes that are nearly the same share their probability. Those that are too slow, or flat, compete but are not kept:
the first are roll, and the Kalman smoother follows the others more closely. An event's wavelet is the mean along its
slope with the balancing weights, so it is carried under strong roll at the amplitude that it has beside it. This is
the first KL eigenimage of the window once that is aligned along the event.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from ..gather import Array
from ..signal.fourier import turn
from ..signal.smoothing import blur, power, ramp
from .grid import CellGrid
from .panel import Panel
from .windows import TraceWindows

WAVELENGTHS = 2.5  # of a body wave at the roll's frequency, in a window; in a longer one, a diffraction would bend
WINDOW = (18, 96)  # traces, at least and at most: fewer do not stack an event clear of noise
BANDS = 5  # that are stacked, up to three times the roll's frequency; higher ones would need many more slopes
STEP = 0.27  # from one slope to the next, in cycles of the first band across the window
SCANNED = 1.4  # times the body waves' slowness that the slopes reach, so that slower waves can claim their own
BODY = (0.9, 1.1)  # the same, from a body wave to one that is too slow
FLAT = (1.0, 3.0)  # steps of slope, from flat to dipping
SAME_EVENT = 2.0  # steps of slope within which stacks show the same event
STACK_CELLS = 0.5  # over which a stack's power is averaged in time, as a wavelet is that short
SATURATION = 8.0  # stack power beyond which a band counts for ever less, as aliased roll can line up in one
SIGNIFICANT = 7.0  # sum that unrelated traces seldom reach on any slope
PRESENT = (0.0, 2.0)  # stack power, from a band that holds nothing of the event to one that holds it
NEGLIGIBLE = 0.03  # probability under which an event is left out, to save time
FEWEST_LIVE = (1.0, 3.0)  # traces along an event, from too few to enough for its wavelet
BEHIND_BREAKS = (1.0, 2.0)  # periods of the roll; first breaks bend at the source, so no slant stack follows them
RADIAL = (0.6, 0.9)  # cosine of a line's angle to the rays, from where direct roll can seem fast to where it cannot


def dipping_events(panel: Panel, grid: CellGrid, mapped: Array) -> Array:
    """The one-sided spectra of the events, on the flattened traces. ``mapped`` marks the cells that may hold roll."""
    bands, windows = grid.bands, TraceWindows(panel, WAVELENGTHS, WINDOW)
    count, taper = min(BANDS, len(bands.frequency)), windows.taper
    trust = _trust(panel, grid, mapped[:, :count])
    weight = trust * grid.balance(count)
    spectrum = bands.spectrum(grid.cells[:, :count] * weight)

    step = STEP / (len(taper) * bands.width)  # seconds a trace
    most = min(math.ceil(SCANNED * panel.prior.body * panel.spacing / step), int(len(taper) / STEP))
    steering = _steering(spectrum.shape[1], bands.hop, len(taper), most)
    stacks = (windows.cut(spectrum) * taper[:, None]).transpose(2, 0, 1) @ steering.swapaxes(1, 2)
    stacks = bands.cells(stacks.reshape(len(stacks), -1).T, count).reshape(windows.count, 2 * most + 1, count, -1)
    strength = blur(power(stacks), 0, 0, 0, STACK_CELLS)
    strength /= (taper**2 @ windows.cut(grid.recorded[:, 0]) + 1)[:, None, None]

    steps = np.arange(-most, most + 1, dtype=np.float32)
    probability = _probability(strength, steps) * _is_body_wave(panel, grid, windows, steps * np.float32(step))
    window, slope, time = np.nonzero(probability > NEGLIGIBLE)
    # Each event's cells, for the sums of the weights along it.
    station = np.arange(len(taper))
    lag = 2 * bands.width * step * steps[slope, None] * (station - station.mean())
    at = window[:, None], station, np.rint(time[:, None] + lag).astype(int).clip(0, stacks.shape[3] - 1)
    weights, live = (taper @ windows.cut(part.swapaxes(1, 2))[at] for part in (weight, trust))
    share = probability[window, slope, time, None] * ramp(strength[window, slope, :, time], *PRESENT)
    wavelets = stacks[window, slope, :, time] * (share * ramp(live, *FEWEST_LIVE) / (weights + 1e-9))

    # Only the few stacks that hold events are taken back.
    used, row = np.unique(window * len(steps) + slope, return_inverse=True)
    kept = np.zeros((len(used), *stacks.shape[2:]), np.complex64)
    kept[row, :, time] = wavelets
    found = np.zeros((len(steering), windows.count * len(steps)), np.complex64)
    if len(used):
        found[:, used] = bands.spectrum(kept).T
    # The slopes in reverse order give the conjugate of the steering.
    spread = found.reshape(len(found), windows.count, -1)[..., ::-1].copy() @ steering
    return windows.added(spread.transpose(1, 2, 0) * taper[:, None] ** 2)


def _trust(panel: Panel, grid: CellGrid, mapped: Array) -> Array:
    """How far each cell may count as evidence. Abeam of the source, direct roll crosses a line as a body wave does."""
    cosine = np.abs(np.diff(panel.distance, prepend=0)) / np.maximum(panel.gap, 1e-9)
    abeam = 1 - ramp(np.maximum(cosine, np.roll(cosine, -1)).astype(np.float32), *RADIAL)
    behind = ramp(grid.behind_breaks * np.float32(panel.frequency), *BEHIND_BREAKS) * grid.recorded[:, 0]
    return np.asarray(behind[:, None] * (1 - mapped * abeam[:, None, None]))


@lru_cache(maxsize=2)
def _steering(frequencies: int, hop: int, traces: int, most: int) -> Array:
    """The (frequencies, slopes, traces) factors that line up an event of each slope on the middle of a window."""
    cycles = np.outer(np.arange(-most, most + 1), np.arange(traces) - (traces - 1) / 2) * (STEP / traces / hop)
    return turn(np.arange(frequencies, dtype=np.float32)[:, None, None] * (2 * np.pi * cycles).astype(np.float32))


def _probability(strength: Array, steps: Array) -> Array:
    """(windows, slopes, bands, times) stack powers to the (windows, slopes, times) probabilities of an event."""
    each = np.log(strength * np.float32(1 / SATURATION) + 1).clip(1 / SATURATION, np.inf)
    odds = np.exp(SATURATION * np.einsum("wpbt->wpt", each) - (strength.shape[2] + SIGNIFICANT), dtype=float)
    rivals = np.exp(-0.5 * ((steps[:, None] - steps).astype(float) / SAME_EVENT) ** 2).round(12) @ odds
    return np.asarray(odds / (1 + rivals) * ramp(np.abs(steps), *FLAT)[:, None], np.float32)


def _is_body_wave(panel: Panel, grid: CellGrid, windows: TraceWindows, slopes: Array) -> Array:
    """(windows, slopes, times), from 0 to 1: whether a slope is fast enough once the moveout is put back."""
    stations = np.maximum(panel.gap / panel.spacing, 0.5).astype(np.float32)[:, None]  # infinite between two lines
    moveout = windows.taper @ windows.cut(np.diff(grid.time, axis=0, prepend=grid.time[:1]) / stations)
    moveout /= windows.taper @ windows.cut(np.isfinite(stations).astype(np.float32)) + np.float32(1e-3)
    return 1 - ramp(np.abs(slopes[:, None] + moveout[:, None]) / (panel.prior.body * panel.spacing), *BODY)

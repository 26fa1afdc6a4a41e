"""The adaptive method on one receiver line: protect the reflections, remove the modes, then what is still too loud."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...gather import Array
from ..native import blur
from ..signal.bands import Bands, fast_length, padded_length, power, ramp, resample
from ..signal.levels import decibels, median
from .background import Background
from .cells import CellGrid
from .moveout import find_moveout
from .panel import EDGE, Panel
from .reflections import Protection, transitions
from .sectors import Modes, coherent_roll

ROUNDS = (3, 2, 2)  # of fitting: at first, with a trim each, and after the modes are gone; more gain nothing
SURVEY_BANDS = (0.7, 5.0)  # width and top, in roll frequencies, of the bands that measure gains and moveout
SAMPLING = 4.0  # samples per period of the top frequency that cubic convolution needs
SLOWEST_REFLECTION = 0.65  # times the roll's slowness; slower hyperbolas would follow the roll
ROLL_OFF = 0.85  # share of fmax from which the removal fades out


def separate(panel: Panel, strength: float) -> Modes:
    """The ground roll of a panel, zero outside its region. ``strength`` divides the level that is left in."""
    ns, inside = panel.data.shape[1], panel.inside()
    roll_slowness = _roll_slowness(panel, inside)
    length = padded_length(ns, panel.dt, panel.frequency)
    needed = max(panel.fmax, SURVEY_BANDS[1] * panel.frequency)
    coarse = min(length, fast_length(int(length * panel.dt * SAMPLING * needed)))
    data = panel.data.astype(np.float32)
    if coarse < length:
        data = resample(data, length, coarse)[:, : ns * coarse // length + 4]
    muted = panel.muted[:, np.minimum(np.arange(data.shape[1]) * length // coarse, ns - 1)]
    panel = replace(panel, data=data, dt=panel.dt * length / coarse, muted=muted)

    bands = Bands(data.shape[1], panel.dt, *(panel.frequency * multiple for multiple in SURVEY_BANDS))
    cells = bands.split(data)
    gain = _trace_gains(cells[..., bands.sample < data.shape[1]])
    panel = replace(panel, data=data / gain)
    moveout = find_moveout(panel, bands, cells / gain[..., None], SLOWEST_REFLECTION * roll_slowness)
    found = _remove(panel, CellGrid(panel, moveout), roll_slowness, strength)

    spectrum = np.fft.rfft((found.roll * gain).astype(np.float32), coarse, norm="forward")
    if panel.fmax < 0.5 / panel.dt:
        spectrum *= 1 - ramp(np.fft.rfftfreq(coarse, panel.dt), ROLL_OFF * panel.fmax, panel.fmax)
    return Modes(np.fft.irfft(spectrum, length, norm="forward")[:, :ns] * inside, found.sectors)


def _remove(panel: Panel, grid: CellGrid, roll_slowness: float, strength: float) -> Modes:
    steps = transitions(panel.offset, panel.frequency * roll_slowness)
    model = Protection(grid.cells(panel.data), grid.usable, grid.recorded, steps, grid.bands.frequency, panel.frequency)
    model.fit(ROUNDS[0])
    for _ in range(ROUNDS[1]):
        model.trim()
        model.fit(1)

    top = panel.top[:, None]
    residual = grid.traces(model.rest()) * ramp(panel.time, top - EDGE / panel.frequency, top)
    modes = coherent_roll(panel, residual, Background(panel, grid, model.rest_power), strength)

    model.replace(grid.cells(panel.data - modes.roll))
    model.fit(ROUNDS[2])
    scatter = grid.traces(model.rest() * Background(panel, grid, model.rest_power).excess(strength))
    return Modes(modes.roll + scatter, modes.sectors)


def _roll_slowness(panel: Panel, inside: Array) -> float:
    """The slowness of the middle of the energy in the region, on all but the nearest traces."""
    traces = np.flatnonzero(inside.any(axis=1) & (panel.distance > 0))
    traces = traces[np.argsort(panel.distance[traces], kind="stable")[len(traces) // 4 :: 2]]
    if not len(traces):
        return 0.0
    energy = np.cumsum((panel.data[traces] * inside[traces] * panel.time) ** 2, axis=1)
    middle = panel.time[(energy >= 0.5 * energy[:, -1:]).argmax(axis=1)]
    return max(0.0, float(np.median(middle / panel.distance[traces])))


def _trace_gains(cells: Array) -> Array:
    """Each trace's amplitude against the others, as (traces, 1), from the bands above the roll's peak."""
    level = decibels(blur(power(cells[:, min(2, cells.shape[1] - 1) :]), 0, 0, 1.0))
    return np.asarray(10 ** (median((level - median(level, 0)).reshape(len(level), -1), 1) / 20))[:, None]

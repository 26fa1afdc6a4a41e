"""From a cone to lines, and from lines to the panels that the adaptive method works on."""

from __future__ import annotations

import numpy as np

from ...gather import Array
from ...region import Lines, Region
from ..finding.cone import HARMONICS, Cone
from ..finding.fan import LOWEST_BAND
from ..geometry.spread import FEWEST_TRACES, Spread, round_up
from ..signal.bands import power
from ..signal.levels import median
from .panel import EDGE, Panel

LEAD_PERIODS = 1.0  # the top line starts this early where no first breaks forbid it
BIAS_SAMPLES = 200  # of a trace, enough for its median
MUTE_RUN = 6  # zeros in a row that are a mute, not quiet integer samples
TAIL_PERIODS = 3.0  # the wave train's length at the source


def lines_around(cone: Cone, spread: Spread, strict: bool) -> Lines:
    """Lines around a cone. ``strict`` lines add nothing ahead of its front, and no ringing behind."""
    period = 1 / cone.frequency
    lead = 0.0 if cone.guarded or strict else -LEAD_PERIODS * period
    end = float(spread.delay.max()) + spread.data.shape[1] * spread.dt + 2 * EDGE * period
    tail = TAIL_PERIODS * period + (0.0 if strict else cone.ringing)
    reach = round_up(min(1.0, (end - lead) / cone.fast))
    # The bottom line bends where it leaves the record.
    bend = round_up(max(0.0, end - tail) / cone.slow)
    knots = np.unique([0.0, min(bend, reach), reach])
    top = lead + cone.fast * knots
    bottom = tail + cone.slow * np.minimum(knots, bend) if bend else np.full(len(knots), max(end, top[-1]))
    return Lines(spread.xline(*knots), tuple(top), tuple(np.maximum(bottom, top)))


def bounds(spread: Spread, region: Region) -> tuple[Array, Array]:
    """The top and the bottom line on each trace in seconds; both at the record's end where there are none."""
    top = spread.delay + spread.data.shape[1] * spread.dt
    bottom = top.copy()
    for sign, lines in region.sides():
        traces = spread.side(sign, lines)
        top[traces] = np.interp(spread.distance[traces], spread.knots(lines), np.array(lines.top, float))
        bottom[traces] = np.interp(spread.distance[traces], spread.knots(lines), np.array(lines.bottom, float))
    return top, bottom


def between(spread: Spread, top: Array, bottom: Array) -> Array:
    """Which samples lie between two lines, as (traces, ns)."""
    time = spread.delay[:, None] + spread.dt * np.arange(spread.data.shape[1])
    return np.asarray((time >= top[:, None]) & (time <= bottom[:, None]))


def pitch(spread: Spread, region: Region) -> tuple[float, float]:
    """The dominant and top frequency for lines that came without them: from the spectrum between the lines."""
    spectra = power(np.fft.rfft(spread.data * between(spread, *bounds(spread, region))))[:, 1:]
    spectrum = (spectra / (spectra.sum(axis=1, keepdims=True) + 1e-300)).sum(axis=0)
    total = np.cumsum(spectrum)
    # Roll is the low part of what is there.
    frequency = float(np.fft.rfftfreq(spread.data.shape[1], spread.dt)[1 + np.searchsorted(total, total[-1] / 3)])
    return frequency, HARMONICS * frequency


def _bias(data: Array) -> Array:
    """Each trace's constant offset, where it has a clear one. It is neither roll nor reflection, and stays."""
    some = data[:, :: max(1, data.shape[1] // BIAS_SAMPLES)]
    centre = median(some, 1)[:, None]
    return np.asarray(centre * (np.abs(centre) > median(np.abs(some - centre), 1)[:, None]))


def _muted(data: Array) -> Array:
    """Runs of zeros. A single zero is a value like any other."""
    zero = data == 0
    if not zero.any():
        return np.asarray(zero)
    padded = np.pad(zero, ((0, 0), (MUTE_RUN, MUTE_RUN)), "edge")
    width = padded.shape[1] - MUTE_RUN + 1
    starts = np.logical_and.reduce([padded[:, k : k + width] for k in range(MUTE_RUN)])
    return np.asarray(np.logical_or.reduce([starts[:, k + 1 : k + 1 + data.shape[1]] for k in range(MUTE_RUN)]))


def panels(spread: Spread, region: Region, frequency: float, fmax: float) -> list[tuple[slice, Panel]]:
    """Each receiver line that the region reaches, scaled to a peak of 1; see `Spread.on_one_clock` for its times."""
    data, start, _ = spread.on_one_clock()
    duration, nyquist = data.shape[1] * spread.dt, 0.5 / spread.dt
    frequency = min(max(min(frequency, fmax), LOWEST_BAND / 2 / duration), nyquist / 2)
    # Lines far outside the record mean the same as lines just outside it.
    top, bottom = (np.clip(line, start - duration, start + 3 * duration) for line in bounds(spread, region))
    reached = (bottom > top) & (top < start + duration) & (bottom > start)
    muted = _muted(data)
    data = (data - _bias(data)) * ~muted / np.abs(data).max()
    return [
        (
            line,
            Panel(
                data[line], spread.dt, start, spread.offset[line], top[line], bottom[line], frequency, fmax, muted[line]
            ),
        )
        for line in spread.lines
        if reached[line].sum() >= FEWEST_TRACES
    ]

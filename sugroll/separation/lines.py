"""From a cone to lines, and from lines to the samples between them."""

from __future__ import annotations

import numpy as np

from ..finder.cone import APEX_PERIODS, Cone
from ..gather import Array
from ..geometry.spread import Spread, round_up
from ..region import Lines, Region
from ..signal.sampling import sample_of
from ..signal.smoothing import power
from .panel import EDGE

LEAD_PERIODS = 2.23  # by which the top line is ahead of the roll's core at least, as its low frequencies run ahead
LOW_SHARE = 0.33  # of the spectrum between given lines that lies under the roll's frequency, as reflections are higher

Bounds = tuple[Array, Array]


def lines_around(cone: Cone, spread: Spread, strict: bool) -> Lines:
    """Lines around a cone. ``strict`` lines add nothing ahead of its front."""
    period = 1 / cone.frequency
    # Next to the source the top line starts ahead of the first breaks, or behind them if the roll is weak.
    start = 0.0 if strict else period * (APEX_PERIODS - (APEX_PERIODS + LEAD_PERIODS) * cone.overlap)
    tail = APEX_PERIODS * period
    end = spread.end - cone.apex + 2 * EDGE * period  # so late that the removal does not fade before the record ends
    last = round_up(min(1.0, (spread.end - cone.apex) / cone.fast))
    # From there it runs along the roll's core or along the first breaks, until it meets the front.
    core = max(cone.middle, cone.fast + 1e-9)
    slope, outer = (core, np.minimum) if start <= 0 else (min(cone.body, cone.fast - 1e-9), np.maximum)
    parting = round_up(start / (cone.fast - slope))
    # The bottom line bends where it leaves the record.
    bend = round_up(max(0.0, end - tail) / cone.slow)
    knots = np.array(sorted({min(knot, last) for knot in (0.0, parting, bend, last)}))
    top = outer(cone.fast * knots, start + slope * knots)
    bottom = tail + cone.slow * np.minimum(knots, bend) if bend else np.full(len(knots), max(end, top[-1]))
    return Lines(spread.xline(*knots), tuple(cone.apex + top), tuple(cone.apex + np.maximum(bottom, top)))


def bounds(spread: Spread, region: Region) -> Bounds:
    """The top and the bottom line on each trace in seconds; both at the record's end where there are none."""
    top = spread.delay + spread.ns * spread.dt
    bottom = top.copy()
    for sign, lines in region.sides():
        distance, knots = spread.distance[traces := spread.side(sign, lines)], spread.knots(lines)
        top[traces] = np.interp(distance, knots, np.array(lines.top, float))
        bottom[traces] = np.interp(distance, knots, np.array(lines.bottom, float))
    return top, bottom


def span_between(spread: Spread, lines: Bounds, traces: Array | slice) -> Array:
    """For some traces, the first sample between the lines and the one after the last, as (traces, 2)."""
    top, bottom = ((line[traces] - spread.delay[traces]) / spread.dt for line in lines)
    first = np.ceil(top - 1e-9)
    return np.asarray(np.array([first, np.maximum(first, np.floor(bottom + 1e-9) + 1)]).T.clip(0, spread.ns), int)


def frequency_between(spread: Spread, lines: Bounds) -> float:
    """The dominant frequency for lines between which the network sees no roll."""
    traces = sample_of(len(spread.rows))
    (first, stop), sample = span_between(spread, lines, traces).T, np.arange(spread.ns)
    inside = (sample >= first[:, None]) & (sample < stop[:, None])
    spectra = power(np.fft.rfft(spread.samples(traces) * inside))[:, 1:]
    total = np.cumsum((spectra / (spectra.sum(axis=1, keepdims=True) + 1e-300)).sum(axis=0))
    return float(np.fft.rfftfreq(spread.ns, spread.dt)[1 + np.searchsorted(total, LOW_SHARE * total[-1])])


def top_slowness(spread: Spread, lines: Bounds) -> float:
    """The top line's mean slope, which says how fast the roll is at most; 0 for a line that does not dip."""
    inside = np.flatnonzero(lines[1] > lines[0])
    if not len(inside) or not (length := np.ptp(spread.distance[inside])):
        return 0.0
    near, far = inside[spread.distance[inside].argmin()], inside[spread.distance[inside].argmax()]
    return max(0.0, float((lines[0][far] - lines[0][near]) / length))

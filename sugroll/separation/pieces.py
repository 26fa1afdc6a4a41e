"""Cuts a large gather into the panels that the adaptive method works on, so that its memory stays bounded."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..finder.rays import FEWEST_CYCLES
from ..gather import Array
from ..geometry.spread import FEWEST_SAMPLES, FEWEST_TRACES, Spread
from ..region import Region
from ..signal.smoothing import ramp
from .grid import highest_frequency
from .lines import Bounds
from .panel import Panel
from .prior import Prior
from .waves import WINDOW

PANEL_TRACES = 240  # worked on together as a rule; up to four times as many, to keep a line whole
MOST_CELLS = 80_000  # of a panel, each of which takes some 250 bytes
CELLS_SHARE = 0.014  # of the gather's samples, by which a panel may have more
OVERLAP_PERIODS = 8  # of the roll, which two windows of time share; each fades out within the middle half of that
SHORTEST_WINDOW = 4  # overlaps; shorter windows would save little memory, and cost much time


def groups(spread: Spread, window: float = 0.0) -> list[slice]:
    """The traces of each panel: a few whole receiver lines, or a stretch of a very long one.

    On a line so dense that the waves' ``window`` would hold too many traces, a panel takes every so-many-th.
    """
    count, ends = len(spread.rows), np.array([line.stop for line in spread.lines])
    if count < 2 * PANEL_TRACES:
        return [slice(0, count, 1)]
    even = np.linspace(0, count, count // PANEL_TRACES + 1)[1:]
    panels = []
    for a, b in pairwise([0, *sorted(set(ends[np.abs(ends - even[:, None]).argmin(axis=1)].tolist()))]):
        step = max(1, min(math.ceil(window / WINDOW[1]), (b - a) // PANEL_TRACES))
        cuts = np.linspace(a, b, math.ceil((b - a) / step / (4 * PANEL_TRACES)) + 1).astype(int).tolist()
        panels += [slice(first + turn, stop, step) for first, stop in pairwise(cuts) for turn in range(step)]
    return panels


def time_windows(spread: Spread, region: Region, traces: int) -> Iterator[tuple[slice, Array]]:
    """The samples of each panel of so many traces, and their weights, which add up to 1."""
    assert region.frequency and region.fmax
    ns, overlap = spread.ns, max(FEWEST_SAMPLES, math.ceil(OVERLAP_PERIODS / region.frequency / spread.dt))
    cells = traces * ns * min(2 * highest_frequency(region.frequency, region.fmax) * spread.dt, 1)
    wanted = math.ceil(cells / (MOST_CELLS + CELLS_SHARE * len(spread.rows) * ns))
    count = max(1, min(wanted, ns // (SHORTEST_WINDOW * overlap)))
    if count == 1:
        yield slice(0, ns), np.ones(ns)
        return
    for first, last in pairwise(np.linspace(0, ns - overlap, count + 1).astype(int).tolist()):
        sample, fade = np.arange(first, last + overlap), (overlap / 4, overlap * 3 / 4)
        weight = ramp(sample - float(first), *fade) if first else np.ones(len(sample))
        yield slice(first, last + overlap), weight - ramp(sample - float(last), *fade) * (sample[-1] < ns - 1)


def panel_of(
    spread: Spread, region: Region, lines: Bounds, traces: slice, prior: Prior
) -> tuple[Panel, float, Array] | None:
    """A panel scaled to a peak of 1, that peak, and its traces' shifts; None if the region misses it."""
    assert region.frequency and region.fmax
    data, silent, start, shift, peak = spread.cleaned(traces)
    if data.shape[1] < FEWEST_SAMPLES // 2:  # a window in the padding
        return None
    start, duration, nyquist = start - prior.time_zero, data.shape[1] * spread.dt, 0.5 / spread.dt
    # Lines far outside the record mean the same as lines just outside it.
    top, bottom = ((line[traces] - prior.time_zero).clip(start - duration, start + 3 * duration) for line in lines)
    if np.count_nonzero((bottom > top) & (top < start + duration) & (bottom > start)) < FEWEST_TRACES:
        return None
    frequency = min(max(min(region.frequency, region.fmax), FEWEST_CYCLES / duration), nyquist / 2)
    layout = spread.distance[traces], spread.gaps(traces), spread.wedges[traces]
    panel = Panel(data, spread.dt, start, *layout, top, bottom, frequency, region.fmax, prior, silent)
    return panel, peak, shift

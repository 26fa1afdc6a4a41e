"""The search for the lines with the greatest coherence index."""

from __future__ import annotations

import math

import numpy as np

from ..errors import SugrollError
from ..gather import Array
from ..native import IndexScanner
from ..region import Lines, Range
from ..signal import kl
from ..signal.sector import align
from .sectors import Side

LARGEST_GRID = 300_000  # points searched one by one: 65^3 fits, and takes seconds
MOST_RANGES = 64  # far more than lines need; bounds the global search's population
CHUNK = 200_000  # points times traces whose lines are held at once
SCAN_ERROR = 1e-4  # the scanner's promise; points this near the best are settled exactly
MOST_EXACT = 256  # of those; more can only be a plateau, on which any point is as good
GENERATIONS, POPULATION = 150, 20  # of the global search; the population is per range


def grid_size(lines: Lines) -> int:
    return math.prod(free.count for free in lines.ranges())


class Grid:
    """All lines that a set of ranges allows on one side, numbered as an array with one axis a range."""

    def __init__(self, side: Side, lines: Lines) -> None:
        self.side, self.lines, self.ranges = side, lines, lines.ranges()
        if len(self.ranges) > MOST_RANGES:
            raise SugrollError(f"the lines hold {len(self.ranges)} ranges; fix some times, to {MOST_RANGES} at most")
        self.shape = tuple(free.count for free in self.ranges)
        self._free = np.array([[isinstance(time, Range) for time in row] for row in lines.rows()])
        self._low = np.array([[t.low if isinstance(t, Range) else t for t in row] for row in lines.rows()])
        high = np.array([[t.high if isinstance(t, Range) else t for t in row] for row in lines.rows()])
        side.check_thickness((high[1:] - self._low[:-1]).max())
        self._step = np.array([(free.high - free.low) / (free.count - 1) for free in self.ranges])
        self._scanner = IndexScanner(side.data)

    def times(self, points: Array) -> Array:
        """(points, ranges) steps to (points, lines, distances) seconds."""
        times = np.tile(self._low, (len(points), 1, 1))
        times[:, self._free] += points * self._step
        return np.round(times, 12)

    def index(self, points: Array, exact: bool = False) -> Array:
        """The mean coherence index of the sectors at each point; 0 where lines cross or coincide."""
        out = np.zeros(len(points))
        size = max(1, CHUNK // len(self.side.traces))
        for first in range(0, len(points), size):
            times = self.times(points[first : first + size])
            gaps = np.diff(times, axis=1)
            valid = np.flatnonzero((gaps >= 0).all(axis=(1, 2)) & (gaps.max(axis=2).min(axis=1) > 0))
            for sector in range(gaps.shape[1] if len(valid) else 0):
                out[first + valid] += self._sector_index(times[valid, sector : sector + 2], exact) / gaps.shape[1]
        return out

    def _sector_index(self, pairs: Array, exact: bool) -> Array:
        # With several sectors, many points share one sector's lines.
        pairs, which = np.unique(pairs, axis=0, return_inverse=True)
        top, bottom = (self.side.samples(pairs[:, line]) for line in (0, 1))
        bottom = np.maximum(top, bottom)
        index = np.full(len(pairs), np.nan) if exact else self._scanner(top, bottom)
        for i in np.flatnonzero(np.isnan(index)):
            index[i] = kl.relative_energies(align(self.side.data, top[i], bottom[i]))[0]
        return np.asarray(index[which.ravel()])

    def surface(self) -> Array:
        """The index at every point of the grid."""
        if grid_size(self.lines) > LARGEST_GRID:
            raise SugrollError(f"the ranges make {grid_size(self.lines)} points; lower the counts to {LARGEST_GRID}")
        points = np.indices(self.shape).reshape(len(self.shape), grid_size(self.lines)).T
        return self.index(points).reshape(self.shape)

    def best(self, seed: int = 0) -> Lines:
        """The lines at the grid's maximum; past `LARGEST_GRID` points, the best that a seeded search finds."""
        if grid_size(self.lines) > LARGEST_GRID:
            points = self._evolve(seed)[None]
        else:
            surface = self.surface()
            order = np.argsort(-surface, axis=None, kind="stable")[:MOST_EXACT]
            near = order[surface.flat[order] >= surface.max() - 2 * SCAN_ERROR]
            points = np.stack(np.unravel_index(np.sort(near), self.shape), axis=1)
        point = points[[int(self.index(points, exact=True).argmax()) if len(points) > 1 else 0]]
        times = self.times(point)[0]
        if (np.diff(times, axis=0) < 0).any() or not np.diff(times, axis=0).any(axis=1).all():
            raise SugrollError("the ranges hold no sector with data between lines that do not cross; move them")
        return Lines.through(self.lines.xline, times)

    def _evolve(self, seed: int) -> Array:
        from scipy.optimize import differential_evolution

        found = differential_evolution(
            lambda points: -self.index(np.reshape(points, (len(self.shape), -1)).T),
            [(0, count - 1) for count in self.shape],
            integrality=[True] * len(self.shape),
            strategy="rand1bin",  # slower to settle than the default, and far less often on a side peak
            maxiter=GENERATIONS,
            popsize=POPULATION,
            tol=1e-4,
            seed=seed,
            polish=False,
            vectorized=True,
            updating="deferred",
        )
        return np.asarray(found.x)

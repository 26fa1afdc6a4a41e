"""The sectors that lines cut from one side of a spread, and the published filter on them."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..errors import SugrollError
from ..gather import Array
from ..geometry.spread import FEWEST_TRACES, Spread
from ..region import Lines
from ..signal import kl
from ..signal.sector import align, unalign

THICKEST = 20  # record lengths; a thicker sector is nearly all padding, and usually means milliseconds
SNAP = 8  # decimals of a sample that lines are rounded to, so that 0.864 s at 1 ms is sample 864 exactly


@dataclass(frozen=True, eq=False)
class Side:
    """The traces of a spread that lie under one side's lines, nearest first."""

    traces: Array
    data: Array
    weights: Array  # (distances in xline, traces): interpolates a line onto the traces
    delay: Array
    dt: float

    @classmethod
    def of(cls, spread: Spread, sign: int, lines: Lines) -> Side | None:
        """None where too few traces are left to tell coherence from chance."""
        traces = spread.side(sign, lines)
        if len(traces) < FEWEST_TRACES:
            return None
        knots = spread.knots(lines)
        weights = np.array([np.interp(spread.distance[traces], knots, knot) for knot in np.eye(len(knots))])
        return cls(traces, spread.samples(traces), weights, spread.delay[traces], spread.dt)

    def samples(self, times: Array) -> Array:
        """Lines given as (..., distances) seconds, as (..., traces) samples."""
        return np.asarray(np.round((times @ self.weights - self.delay) / self.dt, SNAP))

    def check_thickness(self, seconds: float) -> None:
        record = self.data.shape[1] * self.dt
        if seconds > THICKEST * record:
            raise SugrollError(f"the lines are {seconds:g} s apart on a {record:g} s record; give times in seconds")

    def sectors(self, lines: Lines) -> list[tuple[Array, Array]]:
        """The top and bottom of each sector, in samples."""
        times = np.array(lines.rows(), float)
        self.check_thickness(np.diff(times, axis=0).max())
        return list(pairwise(self.samples(times)))

    def eigenimages(self, lines: Lines, count: int) -> tuple[Array, list[Array]]:
        """The first ``count`` eigenimages of every sector mapped back, and each sector's relative energies."""
        ns = self.data.shape[1]
        out, energies = np.zeros(self.data.shape), []
        for top, bottom in self.sectors(lines):
            images, shares = kl.first_eigenimages(align(self.data, top, bottom), count)
            energies.append(shares)
            sector = unalign(images, top, bottom, ns)
            # A sample on a line between two sectors goes to the lower one alone.
            np.copyto(out, sector, where=np.arange(ns) >= top[:, None])
        return out, energies

"""A moveout correction that can be undone, so that reflections can be followed through the cone."""

from __future__ import annotations

import numpy as np

from ...gather import Array
from ..native import interpolate
from .panel import Panel

LEAST_SLOPE = 0.6  # of record time against flattened time; earlier, the map fades into a plain shift


class Flattening:
    """Takes t = sqrt(t0^2 + (slowness x)^2) to t0. Where that would stretch a trace too far, it becomes a shift.

    ``position`` is the (traces, flattened samples) place on the record, in samples.
    """

    def __init__(self, panel: Panel, slowness: Array) -> None:
        """``slowness`` is given at the t0 of each sample."""
        ns, first = len(slowness), panel.start / panel.dt
        arrival = (
            np.sqrt(np.maximum(first + np.arange(ns), 0) ** 2 + np.outer(panel.distance / panel.dt, slowness) ** 2)
            - first
        )
        slope = np.diff(arrival, axis=1)
        slope = np.where(slope < LEAST_SLOPE, np.minimum(1, 2 * LEAST_SLOPE - slope), slope)
        position = np.repeat(arrival[:, -1:], ns, axis=1)
        position[:, :-1] -= np.cumsum(slope[:, ::-1], axis=1)[:, ::-1]
        # The flattened traces must hold all of the region, above the earliest hyperbola too.
        lead = int(np.clip((position[:, 0] - np.maximum(panel.top / panel.dt - first, 0)).max(), 0, ns))
        self.position: Array = np.hstack([position[:, :1] + np.arange(-lead, 0), position])
        samples, flat = np.arange(ns, dtype=float), np.arange(lead + ns, dtype=float)
        self._back = np.array([np.interp(samples, row, flat, left=np.nan) for row in self.position])

    def apply(self, data: Array) -> Array:
        return interpolate(data, self.position)

    def undo(self, flat: Array) -> Array:
        return interpolate(flat, self._back)

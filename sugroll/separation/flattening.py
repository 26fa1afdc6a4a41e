"""A moveout correction that can be undone, so that reflections can be followed through the cone."""

from __future__ import annotations

import numpy as np

from ..gather import Array
from ..native import invert_map, moveout_map, warp
from .panel import Panel
from .prior import Nmo

LEAST_SLOPE = 0.5  # of record time against flattened time; earlier, the map fades into a plain shift


class Flattening:
    """Takes t = sqrt(t0^2 + (x / v(t0))^2) to t0. Where that would stretch a trace too far, it becomes a shift.

    ``position`` is the (traces, flattened samples) place on the record, in samples. The error of the way there and
    back stays in the output, so it must lie far below the strongest roll.
    """

    def __init__(self, panel: Panel, nmo: Nmo) -> None:
        ns, first = panel.data.shape[1], panel.start / panel.dt
        position = moveout_map(panel.distance / panel.dt, ns, first, LEAST_SLOPE, 1 / np.interp(panel.time, *nmo))
        # The flattened traces must hold all of the region, above the earliest hyperbola too.
        lead = min(int((position[:, 0] - np.maximum(panel.top / panel.dt - first, 0)).max(initial=1)), ns)
        self.position: Array = np.concatenate([position[:, :1] + np.arange(-lead, 0, dtype="f4"), position], axis=1)
        self._ns = ns

    def apply(self, data: Array) -> Array:
        return warp(data, self.position)

    def undo(self, flat: Array) -> Array:
        return warp(flat, invert_map(self.position, self._ns))

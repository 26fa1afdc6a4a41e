"""Windows of neighbouring traces, which overlap by half, for the transforms along a receiver line."""

from __future__ import annotations

import numpy as np

from ..gather import Array
from .panel import Panel


class TraceWindows:
    """Windows of 2 ``half`` evenly spaced stations. Missing traces leave zeros, and no window spans two lines.

    The squares of the overlapping ``taper``s add up to 1.
    """

    def __init__(self, panel: Panel, wavelengths: float, limits: tuple[int, int]) -> None:
        """For so many ``wavelengths`` of a body wave at the roll's frequency, within ``limits`` in traces."""
        half = int(max(min(wavelengths * panel.wavelength(panel.frequency), panel.longest, limits[1]), limits[0])) // 2
        first = np.flatnonzero(np.isinf(panel.gap))
        steps = np.rint(panel.gap / panel.spacing).clip(1, 2 * half).astype(int)
        steps[first] = 0
        lengths = np.add.reduceat(steps, first) + 1
        # Each line lies in the middle of whole blocks of half a window, with an empty block on either side.
        blocks = -(-lengths // half) + 1
        starts = half * (np.cumsum(blocks) - blocks + 1) + -lengths % half // 2
        steps[first] = starts
        steps[first[1:]] -= (starts + lengths - 1)[:-1]
        self.half, self.count, self._station = half, int(blocks.sum()), np.cumsum(steps)
        self.taper: Array = np.sin(np.pi / (2 * half) * np.arange(0.5, 2 * half, dtype=np.float32))

    def cut(self, values: Array) -> Array:
        """(traces, ...) values as a (windows, stations, ...) view that must not be written to."""
        line = np.zeros(((self.count + 1) * self.half, *values.shape[1:]), values.dtype)
        line[self._station] = values
        shape, strides = (self.count, 2 * self.half, *values.shape[1:]), (self.half * line.strides[0], *line.strides)
        return np.ndarray(shape, line.dtype, line, 0, strides)

    def added(self, windows: Array) -> Array:
        """The transpose of `cut`: each trace's sum over its two windows."""
        window, station = np.divmod(self._station, self.half)
        return np.asarray(windows[window, station] + windows[window - 1, station + self.half])

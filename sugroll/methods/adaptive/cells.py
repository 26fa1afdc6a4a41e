"""A panel as cells of flattened time and frequency, and which of them can be learnt from."""

from __future__ import annotations

import numpy as np

from ...gather import Array
from ..signal.bands import Bands
from .moveout import Flattening, Moveout
from .panel import Panel

WIDE_ANGLE = 1.5  # times a reflection's asymptote; ahead of that, moveout is too rough to learn from


class CellGrid:
    """Bands as wide as the roll's frequency, of traces on which reflections are flat.

    Attributes
    ----------
    time : (traces, times) array
        Where each cell lies on the record, in seconds.
    usable : (traces, times) bool array
        Cells that are modelled: not muted, not beyond the record, and not at too wide an angle.
    recorded : (traces, times) bool array
        Those of them that lie wholly on the record.
    """

    def __init__(self, panel: Panel, moveout: Moveout) -> None:
        ns, period = panel.data.shape[1], 1 / panel.frequency
        self.flat = Flattening(moveout, panel)
        width = self.flat.position.shape[1]
        self.bands = Bands(width, panel.dt, panel.frequency, panel.fmax + panel.frequency)
        sample = self.flat.position[:, np.minimum(self.bands.sample.round().astype(int), width - 1)]
        self.time: Array = panel.start + sample * panel.dt
        slowness = np.interp(sample[panel.distance.argmin()], np.arange(ns), moveout.slowness)
        asymptote = slowness * panel.distance[:, None]
        usable = self.time + period / 2 > np.minimum(panel.top[:, None], WIDE_ANGLE * asymptote)
        usable &= (self.bands.sample < width + period / 2 / panel.dt) & (sample < ns)
        if panel.muted.any():  # a cell is muted if all its samples are
            live = np.cumsum(np.pad(~panel.muted, ((0, 0), (1, 0))), axis=1)
            first, last = (np.clip(sample + side * period / 4 / panel.dt, 0, ns - 1).astype(int) for side in (-1, 1))
            usable &= np.take_along_axis(live, first, axis=1) < np.take_along_axis(live, last + 1, axis=1)
        self.usable: Array = usable | (usable.sum(axis=0) < 2)
        self.recorded: Array = self.usable & (self.bands.sample < width) & (sample >= 0) & (sample < ns)

    def cells(self, traces: Array) -> Array:
        return self.bands.split(self.flat.apply(traces))

    def traces(self, cells: Array) -> Array:
        return self.flat.undo(self.bands.join(cells))

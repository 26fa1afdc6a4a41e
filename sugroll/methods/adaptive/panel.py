"""One receiver line with the roll's place and pitch: what the steps of the adaptive method work on."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...gather import Array
from ..signal.bands import ramp

EDGE = 0.5  # periods over which the removal fades out towards the lines, so that they leave no seam
FADE = 0.06  # and this share of the travel time, as wave trains lengthen with it


@dataclass(frozen=True, eq=False)
class Panel:
    """Traces in order of signed offset, all starting ``start`` seconds after the shot.

    ``top`` and ``bottom`` are the region's lines on each trace in seconds (equal where it has none), and
    ``frequency`` and ``fmax`` the roll's dominant and top frequency in Hz. ``muted`` marks the samples
    that a mute or padding has zeroed; they hold no evidence, and stay zero.
    """

    data: Array
    dt: float
    start: float
    offset: Array
    top: Array
    bottom: Array
    frequency: float
    fmax: float
    muted: Array

    @property
    def distance(self) -> Array:
        return np.asarray(np.abs(self.offset))

    @property
    def time(self) -> Array:
        return self.start + self.dt * np.arange(self.data.shape[1])

    def inside(self) -> Array:
        """The weight of the removal, (traces, ns): 0 on and beyond the lines, 1 well between them."""
        time, top, bottom = (a.astype(np.float32) for a in (self.time, self.top[:, None], self.bottom[:, None]))
        edge = np.float32(EDGE / self.frequency)
        fade = FADE * np.abs(bottom) * (bottom < time[-1])
        return np.asarray(
            ramp(time, top, top + edge + FADE * np.abs(top))
            * (1 - ramp(time, bottom - edge - fade, bottom))
            * ~self.muted
        )

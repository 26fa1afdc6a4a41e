"""The traces that the adaptive method works on at one time, with the roll's place and frequencies."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..gather import Array
from ..signal.fourier import fast_length, samples, spectra
from ..signal.levels import median
from ..signal.smoothing import blur, ramp
from .prior import Hertz, Prior

EDGE = 0.75  # periods over which the removal fades out towards the lines, so that they leave no seam
ENVELOPE = 0.3  # periods over which a trace's power is averaged
OVERSHOOT = (2.0, 6.0)  # the power that goes over that recorded, from interference to a wave that is not there
IN_THE_TRACE = (0.25, 0.5)  # share of its roll that a trace holds; under a half, the subtraction would add energy
HEADROOM = 1.25  # factor over which the removal fades at fmin and at fmax
HOLE = 1.7  # times the median gap from which a trace is taken to be missing


@dataclass(frozen=True, eq=False)
class Panel:
    """One or more receiver lines, each in order along the line.

    Attributes
    ----------
    data : (traces, ns) array
        Every trace starts ``start`` seconds after the shot.
    distance, gap, wedge : (traces,) arrays
        See `Spread.distance`, `Spread.gaps` and `Spread.wedges`.
    top, bottom : (traces,) arrays
        The region's lines in seconds; equal where it has none.
    frequency, fmax : float
        The roll's dominant and top frequency in Hz.
    prior : Prior
    muted : (traces, ns) bool array
        The samples that a mute has zeroed. They hold no evidence, and stay zero.
    """

    data: Array
    dt: float
    start: float
    distance: Array
    gap: Array
    wedge: Array
    top: Array
    bottom: Array
    frequency: float
    fmax: float
    prior: Prior
    muted: Array

    @cached_property
    def time(self) -> Array:
        return self.start + self.dt * np.arange(self.data.shape[1])

    @cached_property
    def spacing(self) -> float:
        return usual_gap(self.gap)

    @cached_property
    def longest(self) -> int:
        """The traces of the longest line."""
        return int(np.bincount(np.isinf(self.gap).cumsum()).max())

    def wavelength(self, frequency: Hertz) -> Hertz:
        return self.prior.wavelength(frequency, self.spacing)

    def within_record(self, roll: Array) -> Array:
        """(traces, ns) samples, turned down where the record does not hold them; in place.

        Such waves come from other traces or times. They would be written into a loose channel, ahead of a first
        arrival, or into the quiet inside a cone.
        """
        step = max(1, int(ENVELOPE / self.frequency / self.dt))
        starts = np.arange(0, roll.shape[1], step)
        there, taken = (blur(np.add.reduceat(np.square(part), starts, axis=1), 0, 1) for part in (self.data, roll))
        excess = ramp(taken / (there + np.float32(1e-30)), *OVERSHOOT)
        if len(rows := np.flatnonzero(excess.any(axis=1))):
            roll[rows] *= 1 - blur(excess[rows].repeat(step, axis=1)[:, : roll.shape[1]], 0, step / 2)
        found = np.vecdot(roll, self.data) / (np.vecdot(roll, roll) + np.float32(1e-30))
        roll *= ramp(found, *IN_THE_TRACE)[:, None]
        return roll

    def confine(self, roll: Array, fmin: float = 0.0) -> Array:
        """(traces, ns) samples faded to zero under ``fmin``, and on and beyond the lines, and zero in the mutes."""
        time, edge = self.time.astype(np.float32), EDGE / self.frequency
        if fmin:
            length = fast_length(2 * len(time))
            passed = ramp(np.fft.rfftfreq(length, self.dt).astype(np.float32), fmin, HEADROOM * fmin)
            roll = samples(spectra(roll, length) * passed, length, len(time))
        early, late = self.time.searchsorted((self.top.max() + edge, self.bottom.min() - edge))
        roll[:, :early] *= ramp(time[:early] - self.top.astype(np.float32)[:, None], 0, edge)
        if late < len(time):
            roll[:, late:] *= ramp(self.bottom.astype(np.float32)[:, None] - time[late:], 0, edge)
        roll[self.muted] = 0
        return roll

    def limited(self, roll: Array, maxdb: float) -> Array:
        """So much of the (traces, ns) roll that the output stays within ``maxdb`` of the input, at every frequency.

        Where the roll is estimated to be stronger than the input itself, less again goes.
        """
        width = min(0.5 / self.frequency / self.dt, roll.shape[1])  # half a period
        cross, power = (blur(self.data * part, 0, width) for part in (roll, self.data))
        over = np.maximum(cross / (power + np.float32(1e-30)), 1)
        return np.asarray(roll * (np.float32(1 - 10 ** (-maxdb / 20)) / over))


def usual_gap(gap: Array) -> float:
    """The spacing where no trace is missing. A mean, as rounded offsets make the gaps long and short in turn."""
    gaps = gap[np.isfinite(gap) & (gap > 0)]
    return float(gaps[gaps < HOLE * median(gaps, 0)].mean()) if len(gaps) else 1.0

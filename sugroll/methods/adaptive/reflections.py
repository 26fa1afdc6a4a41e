"""Protects the reflections: splits flattened band cells into what is smooth across traces and the rest.

In each cell the traces are a Gaussian vector with covariance Cs + Cn. Cs, the reflections, is smooth along the
line; Cn, everything else, is diagonal. The rest is Cn (Cs + Cn)^-1 times the data: the KL expansion of one
covariance against the other, with soft weights. Both powers are learnt from the data by iteration, so loud traces
count for little, and reflections are carried into the cone from the quiet traces beside it.
"""

from __future__ import annotations

import numpy as np

from ...gather import Array
from ..native import blur, smooth_across
from ..signal.bands import power
from ..signal.levels import quantile

LENGTHS = (60.0, 6.0)  # traces over which the two components of Cs stay alike: flat layers, and structure
FIRST_SHARES = (1.0, 0.01)  # their starting powers; structure must be earned, or it would take in the roll
WAVELENGTHS = 3.0  # of the roll, that the shorter component spans at least
QUIET = 0.2  # quantile across traces that starts the reflections' power
REST_BLUR = (0.6, 0.0, 1.0)  # in traces, bands and times: little, because roll changes fast
SIGNAL_BLUR = (0.0, 0.7, 0.7)  # in components, bands and times
HIGH = 2.0  # multiple of the roll's frequency from which bands show the reflections' strength
PITCH_SLACK = 3.0  # by which an early reflection's share of low frequencies may exceed the later ones'
TRIM_FROM = 1.5  # multiple of the roll's frequency from which bands measure statics
TRIM_PRIOR = 5.0  # cells' worth of belief that a trace has no static and no gain of its own
TRIM_CLIP = 0.1  # share of a reflection's power that counts as error, so that no single one sets the trim
TINY = np.float32(1e-9)  # of the mean power; keeps empty cells solvable


class Protection:
    """The model of one receiver line.

    Attributes
    ----------
    rest_power : (traces, bands, times) array
        The diagonal of Cn, for trimmed traces.
    """

    def __init__(
        self,
        cells: Array,
        usable: Array,
        recorded: Array,
        steps: tuple[Array, Array],
        frequency: Array,
        roll_frequency: float,
    ) -> None:
        """Of the (traces, times) cells, the ``usable`` ones are modelled, and the ``recorded`` ones set levels."""
        self._cells, self._usable, self._recorded = cells, usable[:, None], recorded[:, None]
        self._frequency, self._pitch = frequency, frequency / roll_frequency
        self._step, self._drive = steps
        self._trim = np.ones((*cells.shape[:2], 1), np.complex64)
        local = blur(power(cells), *REST_BLUR)
        self._tiny = TINY * local.mean() + np.float32(1e-20)
        self._hidden = np.where(self._usable, np.float32(0), 1e3 * local.max())
        self.rest_power: Array = local + self._tiny
        quiet = quantile(self.rest_power, self._recorded, QUIET, 0)
        self._power: Array = np.stack([np.float32(share) * quiet for share in FIRST_SHARES])
        self._rest, self._doubt = cells, np.zeros_like(local)

    def rest(self) -> Array:
        """All but the reflections, as cells."""
        return np.asarray(self._rest * (1 / self._trim))

    def fit(self, rounds: int) -> None:
        """Split the cells and learn both powers from the split, ``rounds`` times."""
        real, imag = np.ascontiguousarray(self._cells.real), np.ascontiguousarray(self._cells.imag)
        for _ in range(rounds):
            model = self.rest_power + self._hidden, self._power, self._step, self._drive
            re, im, expected, observed, due = smooth_across(real, imag, *model)
            seen = re * re + im * im
            self._doubt = np.maximum(expected - seen, 0) * self._usable
            self.rest_power = blur(seen + self._doubt, *REST_BLUR) + self._tiny
            self._power = self._power * (blur(observed, *SIGNAL_BLUR) + TINY) / (blur(due, *SIGNAL_BLUR) + TINY)
            self._limit_low_pitch()
            self._power += self._tiny
        self._rest = re + 1j * im

    def replace(self, cells: Array) -> None:
        """Go on with cleaner cells, keeping the reflections found so far."""
        self._restart(cells * self._trim)

    def trim(self) -> None:
        """Take out each trace's static shift and gain, measured against the reflections found so far."""
        signal = self._cells - self._rest
        strength = power(signal)
        weight = (self._recorded & (self._pitch >= TRIM_FROM)[:, None]) / (self.rest_power + TRIM_CLIP * strength)
        cross, norm = (weight * self._rest * signal.conj()).sum(axis=2), (weight * strength).sum(axis=2)
        omega = 2 * np.pi * self._frequency
        shift = cross.imag @ omega / (norm @ omega**2 + TRIM_PRIOR * np.mean(omega**2))
        gain = cross.real.sum(axis=1) / (norm.sum(axis=1) + TRIM_PRIOR)
        gain -= np.median(gain)  # every trace resembles a fit that it took part in
        turn = np.exp(-1j * omega * shift[:, None] - gain[:, None])[..., None].astype(np.complex64)
        self._trim = self._trim * turn
        self._restart(self._cells * turn)

    def _restart(self, cells: Array) -> None:
        self._rest = self._rest + (cells - self._cells)
        self._cells = cells
        self.rest_power = blur(power(self._rest) + self._doubt, *REST_BLUR) + self._tiny

    def _limit_low_pitch(self) -> None:
        """Absorption only lowers the pitch with time, so early energy that is smooth but too low is long-wave roll."""
        high, times = self._pitch >= HIGH, self._recorded[:, 0].sum(axis=0) > 0
        if high.sum() < 2 or not times.any():
            return
        total = self._power.sum(axis=0) * times
        upper, lower = blur(total[high].sum(axis=0), 1.0) + self._tiny, total[~high]
        weight = 1 / blur(upper, 6.0)  # every time counts alike, however the record decays
        later = np.cumsum((lower * weight)[:, ::-1], axis=1)[:, ::-1] / np.cumsum((upper * weight)[::-1])[::-1]
        last = np.flatnonzero(times)[-1] * 2 // 3  # the final third is too short to be split further
        later[:, last:] = later[:, last : last + 1]
        later = np.minimum.accumulate(later[:, ::-1], axis=1)[:, ::-1]
        self._power[:, ~high] *= np.minimum(1, (PITCH_SLACK * later * upper + self._tiny) / (lower + self._tiny))


def transitions(offset: Array, wavenumber: float) -> tuple[Array, Array]:
    """Each component as a Matérn 3/2 process in value and slope, stepped over the real gaps between traces.

    ``wavenumber`` is the roll's, in cycles per unit of offset.
    """
    gap = np.diff(offset, prepend=offset[0])
    usual = np.median(gap[gap > 0]) if gap.any() else 1.0
    # On a dense spread the roll itself is smooth over many traces, and Cs must be smoother still.
    dense = max(1.0, WAVELENGTHS / (LENGTHS[1] * usual * wavenumber)) if wavenumber else 1.0
    h = np.maximum(gap / usual, 0.1)[:, None] / (dense * np.array(LENGTHS))
    step = np.exp(-h)[..., None, None] * np.stack([1 + h, h, -h, 1 - h], axis=-1).reshape(*h.shape, 2, 2)
    step[0] = 0
    return step, np.eye(2) - step @ step.swapaxes(-1, -2)

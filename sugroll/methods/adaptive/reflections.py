"""Sets the reflections aside: splits flattened cells into what is smooth along the line, and the rest.

In each cell the traces are a Gaussian vector d with covariance Cs + Cn. Cs, the reflections, is smooth along the
line; Cn, everything else, is diagonal. The rest is Cn (Cs + Cn)^-1 d: the KL expansion of one covariance against the
other, with soft weights. Both powers are learnt by expectation-maximisation, so loud traces come to count for
little, and reflections are carried into the cone from the quiet traces beside it. Between the rounds of learning,
the cells are corrected for the reflections' dips and for each trace's static and gain.
"""

from __future__ import annotations

import numpy as np

from ...gather import Array
from ..native import blur, regression_sums, smooth_across
from ..signal.bands import power, turn
from .background import Background
from .cells import CellGrid, local_power
from .dips import dip_delays
from .panel import Panel

LENGTHS = (20.0, 2.3)  # traces over which the two components of Cs stay alike: flat layers, and structure
ALIASED = 2.0  # traces to a wavelength of the roll; where it has more, the lengths grow with it, or it would be smooth
ROUNDS = (3, 2)  # of learning before the coherent roll is gone, and after; more gain little


class Reflections:
    """After `learn`, ``rest`` is all but the reflections and ``rest_power`` the diagonal of Cn, both as cells."""

    def __init__(self, panel: Panel, grid: CellGrid, whole: Background, roll_slowness: float) -> None:
        """``whole`` is the record's background, and ``roll_slowness`` that of the roll once the traces are flat."""
        gaps = panel.gap[np.isfinite(panel.gap) & (panel.gap > 0)]
        spacing = np.median(gaps) if len(gaps) else 1.0
        wavelength = 1 / (roll_slowness * grid.frequency * spacing)
        self._grid, self._whole, self._gap = grid, whole, panel.gap
        self._steps = transitions(panel.gap / spacing, np.maximum(wavelength / ALIASED, 1))

        # The reflections start at half the background power; from more, they would take in smooth roll.
        logs = np.log(whole.level)
        self._power = np.stack([np.exp(logs.mean(axis=0)) / 4] * len(LENGTHS))
        gain = _balance(logs.mean(axis=1, keepdims=True), grid.recorded)
        # The cells carry two corrections until they are published: each trace's static and gain, and the dips.
        self._trim, self._shift = gain.astype(np.complex64), np.ones(1, np.complex64)
        self._cells = self._rest = grid.cells * gain
        self._rest_power = grid.power * gain**2
        self._variance: Array | None = None
        self._hidden = np.where(grid.usable, np.float32(0), 1e3 * self._rest_power.max())

    def learn(self) -> None:
        """Find the reflections, their dips, and each trace's static and gain against them."""
        self._split()
        for number in range(ROUNDS[0]):
            self._correct_traces()
            if number == 0:  # dips show once most of the statics are gone
                self._follow_dips()
            self._split()
        self._publish()

    def uncover(self, roll: Array) -> None:
        """Go on with these cells taken out."""
        self._change(roll * -self._trim * self._shift)
        for _ in range(ROUNDS[1]):
            self._split()
        self._publish()

    def _publish(self) -> None:
        self.rest = self._rest * (1 / self._trim) * self._shift.conj()
        self.rest_power = self._rest_power / power(self._trim)

    def _split(self) -> None:
        """One round: split the cells by the present powers, then take both powers from the split."""
        noise = self._rest_power + self._hidden
        self._rest, variance, observed, expected = smooth_across(self._cells, noise, self._power, *self._steps)
        self._variance = variance * self._grid.usable
        self._rest_power = local_power(self._rest, self._variance)
        observed, expected = (blur(part, 0, 0.7, 0.7) + np.float32(1e-9) for part in (observed, expected))
        self._power = self._power * observed / expected + np.float32(1e-20)

    def _follow_dips(self) -> None:
        """A phase shift for each cell, which leaves every power as it is."""
        delays = dip_delays(self._grid, self._cells, self._gap, self._whole)
        self._shift = turn(self._grid.bands.omega[:, None] * delays[:, None])
        self._cells, self._rest = self._cells * self._shift, self._rest * self._shift

    def _correct_traces(self) -> None:
        """Residual statics and gains: one Gauss-Newton step for rest = signal x (gain + i omega static)."""
        cross, norm = regression_sums(self._cells, self._rest, self._grid.recorded / self._rest_power)
        omega = self._grid.bands.omega
        # One cell's worth of belief in no correction settles a trace without reflections.
        static = cross.imag @ omega / (norm @ omega**2 + np.mean(omega**2))
        gain = cross.real.sum(axis=1) / (norm.sum(axis=1) + 1)
        gain = np.clip(gain - np.median(gain), -1, 1)  # every trace resembles a fit that it took part in
        factor = np.exp(-1j * omega * static[:, None] - gain[:, None])[..., None].astype(np.complex64)
        self._trim = self._trim * factor
        self._change(self._cells * (factor - 1))

    def _change(self, change: Array) -> None:
        """Add to the cells, and keep the reflections found so far."""
        self._rest, self._cells = self._rest + change, self._cells + change
        self._rest_power = local_power(self._rest, self._variance)


def _balance(logs: Array, recorded: Array) -> Array:
    """The (traces, 1, 1) gains that even out a (traces, 1, times) logarithm of power."""
    louder = ((logs - logs.mean(axis=0)) * recorded).sum(axis=2, keepdims=True)
    return np.asarray(np.exp(-louder / 2 / (recorded.sum(axis=2, keepdims=True) + 1)), np.float32)


def transitions(steps: Array, stretch: Array) -> tuple[Array, Array]:
    """Each component as a Matérn 3/2 process in value and slope, stepped over the gap ahead of each trace.

    ``steps`` are the gaps in trace spacings, and ``stretch`` multiplies the `LENGTHS` in each band. With h the gap
    over a length, the step is A = exp(-h) [[1 + h, h], [-h, 1 - h]], and its noise is I - A A^T. Both are
    (bands, traces, components, 2, 2).
    """
    h = np.clip(steps, 0.1, 1e4)[:, None] / (stretch[:, None, None] * np.array(LENGTHS))
    fall = np.exp(-h)[..., None]
    step = fall * np.stack([1 + h, h, -h, 1 - h], axis=-1)
    square = fall**2 * np.stack([1 + 2 * h * (h + 1), -2 * h**2, -2 * h**2, 1 + 2 * h * (h - 1)], axis=-1)
    noise = np.eye(2).ravel() - square
    return step.reshape(*h.shape, 2, 2).astype(np.float32), noise.reshape(*h.shape, 2, 2).astype(np.float32)

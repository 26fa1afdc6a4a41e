"""Sets the reflections aside: splits flattened cells into what is smooth along the line, and the rest.

In each cell the traces are a Gaussian vector d with covariance Cs + Cn. Cs, the reflections, is smooth along the
line; Cn, everything else, is diagonal. The rest is Cn (Cs + Cn)^-1 d: the KL expansion of one covariance against the
other, with soft weights. Both powers are learnt by expectation-maximisation, so loud traces come to count for
little, and reflections are carried into the cone from the quiet traces beside it.
"""

from __future__ import annotations

import numpy as np

from ...gather import Array
from ..native import blur, regression_sums, smooth_across
from ..signal.bands import power
from .cells import CellGrid, local_power
from .panel import Panel

LENGTHS = (20.0, 2.3)  # traces over which the two components of Cs stay alike: flat layers, and structure
ROUNDS = (3, 2)  # of learning before the coherent roll is gone, and after; more gain little
TRIM_PRIOR = 5.0  # cells' worth of belief that a trace has no static and no gain of its own


class Reflections:
    """``rest`` is all but the reflections and ``rest_power`` the diagonal of Cn, both (traces, bands, times)."""

    def __init__(self, panel: Panel, grid: CellGrid, background: Array) -> None:
        """The reflections start at half the ``background`` power; from more, they would take in smooth roll."""
        self._grid, self._steps = grid, transitions(panel.gap)
        self._trim = np.ones((*grid.cells.shape[:2], 1), np.complex64)
        self._cells = self._rest = grid.cells
        self._variance: Array | None = None
        self._rest_power = local_power(grid.cells)
        self._hidden = np.where(grid.usable, np.float32(0), 1e3 * self._rest_power.max())
        self._power = np.stack([np.exp(np.log(background).mean(axis=0)) / 4] * len(LENGTHS))
        self.rest, self.rest_power = self._rest, self._rest_power

    def learn(self) -> None:
        """Find the reflections, and each trace's static and gain against them."""
        self._split()
        for _ in range(ROUNDS[0]):
            self._correct_traces()
            self._split()
        self._publish()

    def uncover(self, roll: Array) -> None:
        """Go on with these cells taken out."""
        self._change(roll * -self._trim)
        for _ in range(ROUNDS[1]):
            self._split()
        self._publish()

    def _publish(self) -> None:
        self.rest, self.rest_power = self._rest * (1 / self._trim), self._rest_power / power(self._trim)

    def _split(self) -> None:
        """One round: split the cells by the present powers, then take both powers from the split."""
        noise = self._rest_power + self._hidden
        self._rest, variance, observed, expected = smooth_across(self._cells, noise, self._power, *self._steps)
        self._variance = variance * self._grid.usable
        self._rest_power = local_power(self._rest, self._variance)
        observed, expected = (blur(part, 0, 0.7, 0.7) + np.float32(1e-9) for part in (observed, expected))
        self._power = self._power * observed / expected + np.float32(1e-20)

    def _correct_traces(self) -> None:
        """Residual statics and gains: one Gauss-Newton step for rest = signal x (gain + i omega static)."""
        cross, norm = regression_sums(self._cells, self._rest, self._grid.recorded / self._rest_power)
        omega = 2 * np.pi * self._grid.bands.frequency
        static = cross.imag @ omega / (norm @ omega**2 + TRIM_PRIOR * np.mean(omega**2))
        gain = cross.real.sum(axis=1) / (norm.sum(axis=1) + TRIM_PRIOR)
        gain = np.clip(gain - np.median(gain), -1, 1)  # every trace resembles a fit that it took part in
        turn = np.exp(-1j * omega * static[:, None] - gain[:, None])[..., None].astype(np.complex64)
        self._trim = self._trim * turn
        self._change(self._cells * (turn - 1))

    def _change(self, change: Array) -> None:
        """Add to the cells, and keep the reflections found so far."""
        self._rest, self._cells = self._rest + change, self._cells + change
        self._rest_power = local_power(self._rest, self._variance)


def transitions(gap: Array) -> tuple[Array, Array]:
    """Each component as a Matérn 3/2 process in value and slope, stepped over the gap ahead of each trace.

    With h the gap over the component's length, the step is A = exp(-h) [[1 + h, h], [-h, 1 - h]], and its noise
    is I - A A^T. Both are (traces, components, 2, 2).
    """
    steps = gap[np.isfinite(gap) & (gap > 0)]
    spacing = np.median(steps) if len(steps) else 1.0
    h = np.clip(gap / spacing, 0.1, 1e4)[:, None] / np.array(LENGTHS)
    step = np.exp(-h)[..., None, None] * np.stack([1 + h, h, -h, 1 - h], axis=-1).reshape(*h.shape, 2, 2)
    return step.astype(np.float32), (np.eye(2) - step @ step.swapaxes(-1, -2)).astype(np.float32)

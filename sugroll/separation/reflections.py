"""Sets the reflections aside: a Kalman smoother splits flattened cells into a smooth part and a residual.

In each cell the traces are a Gaussian vector d with covariance Cs + Cn. Cs, the reflections, is smooth along the
line. Cn is diagonal, as the waves are gone. The residual is Cn (Cs + Cn)^-1 d: the KL expansion of one covariance
against the other, with soft weights, which the smoother gives without forming either matrix. Both powers are learnt by
expectation-maximisation, so strong traces come to count for little, and reflections are carried into the cone from the
weak traces beside it. After the first round of learning, the cells are corrected for the reflections' gentle dips and
for each trace's gain and residual static.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..gather import Array
from ..native import smooth_across
from ..signal.fourier import turn
from ..signal.levels import median
from ..signal.smoothing import FINE_SMOOTHING, blur, local_power, power
from .background import Background
from .dips import dip_delays
from .grid import CellGrid
from .panel import Panel

LENGTHS = (20.0, 2.7)  # traces over which the two components of Cs stay alike: flat layers, and structure
SHORTEST = 0.19  # wavelengths of a body wave; on a denser line the lengths count in these, or roll would be smooth
FIRST_POWERS = (2.0, 0.3)  # theirs over the background's, before learning; more structure would take in smooth roll
ROUNDS = 2  # of learning once the dips are out; more gain little
CLOSEST = 0.1  # spacings; traces at one place still differ a little
FAR = 1e3  # spacings, or times the greatest power, that stand for infinity in single precision


class Split(NamedTuple):
    """All but the reflections, as (traces, bands, times) arrays.

    Attributes
    ----------
    residual, residual_power : arrays
        The cells, and their `local_power`.
    power : array
        The diagonal of Cn.
    variance : array
        Of the error in the smooth part.
    """

    residual: Array
    residual_power: Array
    power: Array
    variance: Array


class Reflections:
    """Splits ``cells``, whose background is ``whole``. Cn is ``least`` more than the residual alone would show."""

    def __init__(
        self, panel: Panel, grid: CellGrid, cells: Array, cell_power: Array, whole: Background, least: Array
    ) -> None:
        self._grid, self._whole, self._gap = grid, whole, panel.gap
        stretch = np.maximum(SHORTEST * panel.wavelength(grid.frequency), 1)
        # On a dense line, what the waves have left is correlated over so many traces, and does not average out.
        self._correlated = stretch.astype(np.float32)[:, None].repeat(cells.shape[2], axis=1)
        self._steps = transitions(panel.gap / panel.spacing, stretch)
        self._power = whole.spectrum * np.array(FIRST_POWERS, np.float32)[:, None, None]
        gain = _balance(np.einsum("xbt->xt", whole.logs) / cells.shape[1], grid.recorded[:, 0])
        # The cells carry two corrections until they are returned: each trace's static and gain, and the dips.
        self._trim = gain.astype(np.complex64)
        self._cells, self._noise = cells * self._trim, cell_power * gain**2
        self._residual, self._variance = np.empty_like(self._cells), np.empty_like(self._noise)
        self._usable = grid.every_band(grid.usable)
        self._least = least * gain**2 + (1 - self._usable) * (np.float32(FAR) * self._noise.max())

    def learn(self) -> tuple[Array, Array]:
        """Find the reflections, their dips, and each trace's static and gain. Returns the residual and Cn."""
        self._split()
        smooth = self._cells - self._residual
        factor = _statics_and_gains(self._grid, smooth, self._residual, self._noise)[..., None]
        self._cells *= factor
        self._residual, self._trim = self._cells - smooth, self._trim * factor
        self._learn_noise()
        delays = dip_delays(self._grid, self._cells, self._gap, self._whole, LENGTHS[1])
        self._correction = turn(self._grid.bands.omega[:, None] * delays[:, None])
        self._cells *= self._correction
        for _ in range(ROUNDS):
            self._split()
            self._learn_noise()
        self._correction *= self._trim
        self._scale = (1 / power(self._trim)).repeat(self._cells.shape[2], axis=2)
        self._undo = self._correction.conj() * self._scale
        return self._residual * self._undo, self._noise * self._scale

    def uncover(self, roll: Array, flat_roll: Array) -> Split:
        """Go on with the cells ``roll`` taken out. ``flat_roll`` is the power of roll that may be smooth itself."""
        roll = roll * self._correction
        self._cells -= roll
        self._residual -= roll
        self._learn_noise()
        self._split()
        self._learn_noise()
        residual = self._residual * self._undo
        power = local_power(residual)
        posterior = self._variance * self._scale * self._correlated + np.float32(1e-25)
        # The smooth part's error comes out of the residual and the flat roll, so it cannot be stronger than those.
        variance = 1 / (1 / posterior + 1 / (power / 2 + flat_roll))
        return Split(residual, power, self._noise * self._scale, variance)

    def _learn_noise(self) -> None:
        self._noise = local_power(self._residual, self._variance)

    def _split(self) -> None:
        """Split the cells by the present powers, and take that of Cs from the split."""
        self._noise += self._least
        sums = smooth_across(self._cells, self._noise, self._power, self._steps, self._residual, self._variance)
        self._variance *= self._usable
        observed, expected = blur(sums, 0, 0, FINE_SMOOTHING, FINE_SMOOTHING) + np.float32(1e-9)
        self._power = self._power * observed / expected + np.float32(1e-20)


def _statics_and_gains(grid: CellGrid, smooth: Array, residual: Array, noise: Array) -> Array:
    """(traces, bands) factors from one Gauss-Newton step for residual = reflections x (gain + i omega static)."""
    weighted = smooth * (grid.recorded / noise)
    cross, norm = np.vecdot(weighted, residual), np.vecdot(weighted, smooth).real
    omega = grid.bands.omega
    # One cell's worth of belief in no correction settles a trace without reflections.
    static = cross.imag @ omega / ((norm + 1 / len(omega)) @ omega**2)
    gain = cross.real @ (ones := np.ones_like(omega)) / (norm @ ones + 1)
    gain = (gain - median(gain, 0)).clip(-1, 1)  # every trace resembles a fit that it took part in
    return np.asarray(turn(-omega * static[:, None]) * np.exp(-gain)[:, None])


def _balance(logs: Array, recorded: Array) -> Array:
    """The (traces, 1, 1) gains that even out a (traces, times) logarithm of power."""
    excess = np.vecdot(logs - logs.mean(axis=0), recorded)
    return np.asarray(np.exp(-excess / 2 / (recorded.sum(axis=1) + 1))[:, None, None])


def transitions(steps: Array, stretch: Array) -> Array:
    """Each component as a Matérn 3/2 process, stepped over the gap ahead of each trace.

    ``steps`` are the gaps in trace spacings, and ``stretch`` multiplies the `LENGTHS` in each band. The state is the
    value and the value plus slope, whose covariance is P = [[1, 1], [1, 2]]. With h the gap over a length, the step
    is A = exp(-h) [[1, h], [0, 1]], and its noise is Q = P - A P A^T. The result is (bands, traces, components, 5):
    exp(-h), h, and the upper triangle of Q.
    """
    h = steps.clip(CLOSEST, FAR)[:, None] / (stretch[:, None, None] * LENGTHS)
    fall, out = np.exp(-h), np.empty((5, *h.shape), np.float32)
    kept = fall * fall
    out[:] = fall, h, 1 - kept * (1 + 2 * h * (h + 1)), 1 - kept * (1 + 2 * h), 2 - 2 * kept
    return out.transpose(1, 2, 3, 0).copy()

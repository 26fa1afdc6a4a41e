"""The reflections' dips, which no one hyperbola takes out. They are measured in the clean bands, and hold for all.

An event that comes s seconds later on the next trace turns each cell's phase by -omega s. With P the local mean of
cell(trace) conj(cell(trace - 1)), each scaled to unit power, the least-squares slope over the bands is

    s = -sum of w omega Im P / sum of w omega^2 Re P

which is the local slope of plane-wave destruction (Claerbout), taken band by band. The weight w grows with Re P, so
a band counts for nothing where its traces are unrelated, or where the dip is so steep that it is aliased.
"""

from __future__ import annotations

import numpy as np

from ..gather import Array
from ..signal.smoothing import blur, local_power
from .background import Background
from .grid import CellGrid

DAMPING = 0.3  # of the least squares, against a fully coherent first band; it leaves no dip where none is coherent


def dip_delays(grid: CellGrid, cells: Array, gap: Array, whole: Background, traces: float) -> Array:
    """By how many seconds the events in some cells lag those on the first trace, as (traces, times).

    ``gap`` is as in `Panel`, and ``whole`` the record's background. A dip is averaged over about
    ``traces`` traces.
    """
    unit = cells * np.sqrt((1 - whole.probability) * grid.recorded / local_power(cells), dtype=np.float32)
    product = unit[1:] * unit[:-1].conj()
    product[np.isinf(gap[1:])] = 0  # from one line to the next
    real, imaginary = blur(product.real, traces), blur(product.imag, traces)
    spectrum, omega = whole.spectrum, grid.bands.omega
    weight = real.clip(0, np.inf) * np.sqrt(spectrum / spectrum.max(axis=0))  # the weak bands hold only ambient noise
    slope = -(omega @ (weight * imaginary)) / (omega**2 @ (weight * real) + np.float32(DAMPING) * omega[1] ** 2)
    return np.concatenate([0 * slope[:1], slope.cumsum(axis=0)])

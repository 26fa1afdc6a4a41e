"""The filter's check of its own work: the body waves that went with the roll, and the roll that stayed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..gather import Array
from ..signal.levels import window_sums
from ..signal.smoothing import SMOOTHING, blur, power
from .grid import CellGrid
from .panel import Panel

WINDOWS = 8  # along a trace, which count alike for the remnant, so that the apex decides nothing
CHECKED_TRACES = 48  # of a panel at most, for the remnant; more change it by little
LEAK_TRACES = 1.5  # over which the powers are averaged that tell a wave that was thinned from roll that stayed
UNSHARED = 2.5  # lost energy for each part that the output shares, as most of a thinned wave is not shared
USUAL = 3.0  # times the usual trace's power, up to which a wave that went whole can be a reflection
UNMAPPED = 0.7  # share of such waves that is lost signal, where the map shows no roll


class Check(NamedTuple):
    """Sums over panels: the energy that leaked, and the output's; the remnant's shares, and their number."""

    lost: float = 0.0
    kept: float = 0.0
    left: float = 0.0
    windows: float = 0.0

    @classmethod
    def total(cls, checks: list[Check]) -> Check:
        return cls(*(float(sum(own)) for own in zip(*checks, strict=True)))

    def shares(self) -> tuple[float, float]:
        """`Filtered.leak` and `Filtered.remnant`."""
        return max(self.lost, 0) / (max(self.lost, 0) + self.kept or 1), self.left / (self.windows or 1)


def leaked(panel: Panel, grid: CellGrid, recorded: Array, removed: Array, mapped: Array) -> float:
    """The energy of the body waves in the cells that are ``removed`` from the ``recorded`` ones.

    It owes nothing to the filter's model of reflections. Roll is unrelated to the output, and a wave of which a part
    was taken is not; so what the two share is lost, unless the output is only a faint rest of strong roll. A wave that
    went whole shares nothing. It counts where no roll is ``mapped``, and it is no stronger than on the other traces.
    """
    output, own = recorded - removed, power(removed)
    taken, kept = (blur(part, LEAK_TRACES, 0, SMOOTHING) + np.float32(1e-25) for part in (own, power(output)))
    usual = np.float32(USUAL) * np.exp(np.log(taken + kept).mean(axis=0))
    lost = (removed * output.conj()).real * (np.float32(UNSHARED) * kept / (kept + taken))
    lost += np.float32(UNMAPPED) * own * (1 - mapped) / (1 + np.square(np.minimum(taken / usual, 1e6)))
    # In the cone and under the roll's own frequency, a thinned wave is more often traffic or wind than a body wave.
    lost *= 1 - mapped * np.maximum(1 - grid.frequency / panel.frequency, 0).astype(np.float32)[:, None]
    lost = np.einsum("xbt,xbt->xt", lost, grid.recorded * grid.removable)
    return float(np.sum(lost / np.interp(grid.time, panel.time, grid.gain) ** 2))


def remnant(panel: Panel, grid: CellGrid, some: slice, roll: Array, left: Array) -> tuple[float, int]:
    """The sum of the roll's shares in the output's windows, and their number, for the power ``left`` on some traces."""
    kept = window_sums(np.square((panel.data[some] - roll[some]) * grid.gain), WINDOWS)
    window = (grid.time[some] - panel.start) * (kept.shape[1] / (panel.dt * roll.shape[1]))
    window = window.clip(0, kept.shape[1] - 1).astype(int) + kept.shape[1] * np.arange(len(kept))[:, None]
    left = np.einsum("xbt->xt", left * grid.removable[some] * grid.recorded[some])
    left, live = np.bincount(window.ravel(), left.ravel(), kept.size), kept.ravel() > 0
    return float(np.minimum(left[live] / kept.ravel()[live], 1).sum()), int((left[live] > 0).sum())

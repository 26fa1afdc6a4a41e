"""The filter's check of its own work: the body waves that went with the roll, and the roll that stayed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..gather import Array
from ..signal.levels import window_sums
from .grid import CellGrid
from .panel import Panel

WINDOWS = 8  # along a trace, which count alike for the remnant, so that the apex decides nothing
CHECKED_TRACES = 48  # of a panel at most, for the remnant; more change it by little
LEAK_PERIODS = 4.0  # of the roll, in a window of the leak; in a shorter one, chance would decide
MOST_SHARED = 0.2  # of the output's energy in such a window; roll that stayed shares far more with the removed part
UNSHARED = 2.5  # lost energy for each part that is shared, as what went whole leaves nothing in the output to share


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


def leaked(panel: Panel, roll: Array) -> tuple[float, float]:
    """The energy of the body waves that went with the (traces, ns) ``roll``, and that of the output.

    Roll is unrelated to the output, and a wave of which a part was taken is not. So what the removed part shares with
    the output measures the loss, whatever the filter took that wave for.
    """
    output, count = panel.data - roll, round(roll.shape[1] * panel.dt * panel.frequency / LEAK_PERIODS)
    shared, kept = (window_sums(output * part, max(count, 1)) for part in (roll, output))
    return UNSHARED * float(shared.clip(-MOST_SHARED * kept, MOST_SHARED * kept).sum()), float(kept.sum())


def remnant(panel: Panel, grid: CellGrid, some: slice, roll: Array, left: Array) -> tuple[float, int]:
    """The sum of the roll's shares in the output's windows, and their number, for the power ``left`` on some traces."""
    kept = window_sums(np.square((panel.data[some] - roll[some]) * grid.gain), WINDOWS)
    window = (grid.time[some] - panel.start) * (kept.shape[1] / (panel.dt * roll.shape[1]))
    window = window.clip(0, kept.shape[1] - 1).astype(int) + kept.shape[1] * np.arange(len(kept))[:, None]
    left = np.einsum("xbt->xt", left * grid.removable[some] * grid.recorded[some])
    left, live = np.bincount(window.ravel(), left.ravel(), kept.size), kept.ravel() > 0
    return float(np.minimum(left[live] / kept.ravel()[live], 1).sum()), int((left[live] > 0).sum())

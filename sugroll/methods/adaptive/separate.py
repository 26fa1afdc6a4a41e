"""The adaptive method, step by step as in docs/method.md. A sample stays unless roll is shown to be in it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...gather import Array
from ..native import local_power, scaled
from .background import weigh
from .cells import CellGrid
from .check import Check, check
from .panel import Panel
from .posterior import Expectation
from .reflections import Reflections
from .sectors import first_eigenimages
from .waves import Waves, find_waves, missed

UNLIKELY = 0.7  # share of a wave that goes from a cell that is not loud; a weak one may be a steep reflection
KAP=0.25;SHR=1;K2=1;C=0;D=1;GAM=1;KA=0;RHO=0;NP=1

class Amount(NamedTuple):
    """How much goes: ``strength`` divides the level that is left in, and the others are as in `Settings`."""

    strength: float = 1.0
    fmin: float = 0.0
    maxdb: float | None = None


@dataclass(frozen=True, eq=False)
class Separation:
    """The (traces, ns) ``roll`` of one panel, and as cells the results on the way, which the manual's figure shows."""

    roll: Array
    check: Check
    grid: CellGrid
    waves: Waves
    probability: Array
    eigenimages: Array
    rest: Array


def separate(panel: Panel, amount: Amount) -> Separation:
    """The ground roll of a panel, zero outside its region.

    Step 1, finding the roll, has given the panel's lines and its prior.
    """
    # 2. Flatten the reflections, and cut the traces into cells of time and frequency.
    grid, strength = CellGrid(panel), amount.strength
    expected = Expectation(panel, grid)

    # 3. Subtract the waves that are too slow for reflections.
    waves = find_waves(panel, grid, expected.open, strength)
    cells = grid.cells - waves.cells

    # 4. Set the reflections aside, along their dips. The background tells how loud they can be.
    whole = weigh(expected, power := local_power(cells), expected.share)
    reflections = Reflections(panel, grid, cells, power, whole, missed(panel, grid, waves.power) * np.maximum(KA / (panel.prior.body * grid.frequency * panel.spacing), 1).astype("f4")[:, None])
    rest = reflections.learn()

    # 5. Weigh each cell against the background: is there roll in it?
    background = weigh(expected, rest.power + waves.power, whole.probability, strength, passes=2)

    # 6. Subtract the first eigenimages of the rest along its dispersion curve, which uncovers more reflections.
    eigenimages = first_eigenimages(panel, grid, rest.cells, background.probability)
    rest = reflections.uncover(eigenimages)

    # 7. Turn down the rest where it stands above the background, or is what louder waves have left.
    share = np.maximum(background.roll_share(rest.power), expected.open * waves.power / (waves.power + rest.power / 2))
    removed = scaled(waves.cells, UNLIKELY + (1 - UNLIKELY) * background.probability)
    removed += scaled(eigenimages, background.probability)
    removed += scaled(rest.cells, share)
    smooth = cells - eigenimages - rest.cells
    V = rest.doubt * np.maximum(KAP / (panel.prior.body * grid.frequency * panel.spacing), 1).astype("f4")[:, None] + 1e-25
    P = local_power(smooth)
    PR = local_power(rest.cells)
    V = 1 / (1 / V + 1 / (K2 * PR))
    a = background.probability * V / (V + P / SHR)
    removed += scaled(smooth, a)
    if C:
        want = C * P * (1 - a) ** 2 * a ** GAM
        removed -= scaled(rest.cells, np.maximum(share - 1 + np.sqrt(np.minimum(want / PR, 1)), 0))
    if amount.maxdb:
        removed = _limited(grid.cells, removed, amount.maxdb)
    roll = panel.confine(grid.traces(removed, amount.fmin))

    # 8. Estimate what went with the roll, and how far the output can be trusted.
    lost = share * (rest.doubt + np.minimum(background.level, rest.power))
    checked = check(panel, grid, roll, lost, rest.doubt)
    return Separation(roll, checked, grid, waves, background.probability, eigenimages, rest.cells)


def _limited(cells: Array, removed: Array, maxdb: float) -> Array:
    """Less of the ``removed`` cells, where the output would else lie over ``maxdb`` under the input."""
    lacking = np.float32(10 ** (-maxdb / 10)) - local_power(cells - removed) / local_power(cells)
    return scaled(removed, 1 - np.sqrt(np.maximum(lacking, 0)))

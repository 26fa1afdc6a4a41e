"""The adaptive method, step by step as in docs/method.md. A sample stays unless roll is shown to be in it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...gather import Array
from ..native import local_power, scaled
from .background import weigh
from .cells import CellGrid
from .check import Check, check
from .posterior import Expectation
from .panel import Panel
from .reflections import Reflections
from .sectors import first_eigenimages
from .waves import Waves, find_waves, missed

UNLIKELY = 0.7  # share of a wave that goes from a cell that is not loud; a weak one may be a steep reflection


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


def separate(panel: Panel, strength: float) -> Separation:
    """The ground roll of a panel, zero outside its region. ``strength`` divides the level that is left in.

    Step 1, finding the roll, has given the panel's lines and its guard.
    """
    # 2. Flatten the reflections, and cut the traces into cells of time and frequency.
    grid = CellGrid(panel)
    expected = Expectation(panel, grid)

    # 3. Subtract the waves that are too slow for reflections.
    waves = find_waves(panel, grid, expected.open, strength)
    cells = grid.cells - waves.cells

    # 4. Set the reflections aside, along their dips. The background tells how loud they can be.
    whole = weigh(expected, power := local_power(cells), expected.share)
    reflections = Reflections(panel, grid, cells, power, whole, missed(panel, grid, waves.power))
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
    roll = panel.confine(grid.traces(removed))

    # 8. Estimate what went with the roll, and how far the output can be trusted.
    lost = share * (rest.doubt + np.minimum(background.level, rest.power))
    checked = check(panel, grid, roll, lost, rest.doubt)
    return Separation(roll, checked, grid, waves, background.probability, eigenimages, rest.cells)

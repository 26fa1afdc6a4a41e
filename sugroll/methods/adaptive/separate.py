"""The adaptive method, step by step as in docs/method.md. A sample stays unless roll is shown to be in it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...gather import Array
from ..native import local_power, scaled_sum
from .background import weigh, weigh_again
from .check import CHECKED_TRACES, Check, check
from .eigenimages import first_eigenimages
from .grid import CellGrid
from .panel import Panel
from .posterior import Expectation
from .reflections import Reflections
from .significance import insignificant
from .waves import Waves, find_waves, missed, nearly_flat

LEFT_BY_WAVES = 9.0  # times the waves' power that the residual must have to count as more than what they missed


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
    reflections: Array


def separate(panel: Panel, amount: Amount) -> Separation:
    """The ground roll of a panel, zero outside its region.

    Step 1, finding the roll, has given the panel's lines and its prior.
    """
    # 2. Flatten the reflections, and cut the traces into cells of time and frequency.
    grid, strength = CellGrid(panel), amount.strength
    expected = Expectation(panel, grid)

    # 3. Subtract the waves that are too slow for reflections.
    waves = find_waves(panel, grid, expected.open, strength)

    # 4. Set the reflections aside, along their dips. The background tells how strong they can be.
    cells = grid.cells - waves.cells
    first = weigh(expected, power := local_power(cells))
    reflections = Reflections(panel, grid, cells, power, first, missed(panel, grid, waves.power))
    residual, power = reflections.learn()

    # 5. Weigh each cell against the background: is there roll in it?
    by_waves = expected.open * waves.power / (waves.power + power / LEFT_BY_WAVES)
    background = weigh_again(expected, power + waves.power, first, by_waves, strength)

    # 6. Subtract the residual's first eigenimages along its dispersion curve, which uncovers more reflections.
    eigenimages = first_eigenimages(panel, grid, residual, background.probability)
    split = reflections.uncover(eigenimages, nearly_flat(panel, waves.cells))
    del reflections, residual, power, first, by_waves

    # 7. Turn down the residual where it stands above the background.
    share = background.roll_share(split.power)

    # 8. Turn down the smooth part as far as it lies within its own error, and leave enough roll to hide that.
    smooth = cells - eigenimages
    smooth -= split.residual
    false, most, kept = insignificant(panel, grid, smooth, split, waves.power, background, share)

    of_waves, share = np.minimum(background.probability, most), np.minimum(share, most)
    removed = scaled_sum(
        (smooth, false), (waves.cells, of_waves), (eigenimages, background.probability), (split.residual, share)
    )
    roll = panel.confine(panel.causal(grid.traces(removed)), amount.fmin)
    if amount.maxdb:
        roll = panel.limited(roll, amount.maxdb)

    # 9. Estimate the reflections that went with the roll, and the roll that stayed.
    some = np.s_[:: 1 + len(roll) // CHECKED_TRACES]
    share, kept, power = share[some], kept[some], split.power[some]
    lost = share * np.minimum(kept, split.variance[some] + np.minimum(background.level[some], power))
    left = expected.share[some] * (1 - share) ** 2 * power + false[some] * kept
    checked = check(panel, grid, some, roll, lost, left)
    return Separation(roll, checked, grid, waves, background.probability, eigenimages, smooth)

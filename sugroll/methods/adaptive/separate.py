"""The adaptive method, step by step as in docs/method.md. A sample stays unless roll is shown to be in it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...gather import Array
from ..native import local_power, scaled
from .background import Background, weigh
from .check import Check, check
from .eigenimages import first_eigenimages
from .grid import CellGrid
from .panel import Panel
from .posterior import Expectation
from .reflections import Reflections, Split
from .significance import insignificant
from .waves import Waves, find_waves, missed, nearly_flat

LEFT_BY_WAVES = 5.5  # times the waves' power that the residual must have to count as more than what they missed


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
    reflections, probability = _reflections(panel, grid, expected, waves)
    residual, power = reflections.learn()

    # 5. Weigh each cell against the background: is there roll in it?
    background = weigh(expected, power + waves.power, probability, strength, passes=2)

    # 6. Subtract the residual's first eigenimages along its dispersion curve, which uncovers more reflections.
    eigenimages = first_eigenimages(panel, grid, residual, background.probability)
    split = reflections.uncover(eigenimages, nearly_flat(panel, waves.cells))
    del reflections, residual, power

    # 7. Turn down the residual where it stands above the background, or is what stronger waves have left.
    share = _wiener_share(expected, background, waves, split)

    # 8. Turn down the smooth part as far as it lies within its own error, and leave enough roll to hide that.
    smooth = grid.cells - waves.cells - eigenimages - split.residual
    false, most, kept = insignificant(panel, grid, smooth, split, waves.power, background, share)

    # The residual holds the waves' errors with the opposite sign, so no less of the waves may go than of it.
    of_waves = np.minimum(np.maximum(background.probability, share), most)
    removed, share = scaled(smooth, false), np.minimum(share, most)
    for cells, factor in ((waves.cells, of_waves), (eigenimages, background.probability), (split.residual, share)):
        removed += scaled(cells, factor)
    roll = panel.confine(panel.causal(grid.traces(removed)), amount.fmin)
    if amount.maxdb:
        roll = panel.limited(roll, amount.maxdb)

    # 9. Estimate the reflections that went with the roll, and the roll that stayed.
    lost = share * np.minimum(kept, split.variance + np.minimum(background.level, split.power))
    left = expected.share * (1 - share) ** 2 * split.power + false * kept
    return Separation(
        roll, check(panel, grid, roll, lost, left), grid, waves, background.probability, eigenimages, smooth
    )


def _reflections(panel: Panel, grid: CellGrid, expected: Expectation, waves: Waves) -> tuple[Reflections, Array]:
    """The split of what the waves leave, and a first probability of roll in each cell."""
    cells = grid.cells - waves.cells
    whole = weigh(expected, power := local_power(cells), expected.share)
    return Reflections(panel, grid, cells, power, whole, missed(panel, grid, waves.power)), whole.probability


def _wiener_share(expected: Expectation, background: Background, waves: Waves, split: Split) -> Array:
    left_by_waves = expected.open * waves.power / (waves.power + split.power / LEFT_BY_WAVES)
    return np.asarray(np.maximum(background.roll_share(split.power), left_by_waves))

"""The adaptive method, step by step as in docs/method.md. A sample stays unless roll is shown to be in it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..gather import Array
from ..signal.smoothing import local_power
from .background import weigh, weigh_again
from .breaks import behind_first_breaks
from .check import CHECKED_TRACES, Check, leaked, remnant
from .eigenimages import first_eigenimages
from .events import dipping_events
from .grid import CellGrid
from .panel import Panel
from .posterior import Expectation
from .reflections import Reflections
from .significance import insignificant
from .statics import statics_and_polarities
from .waves import Waves, find_waves, missed, nearly_flat

LEFT_BY_WAVES = 9.0  # times the waves' power that the residual must have to count as more than what they missed
EVENT_ERROR = 0.5  # share of a dipping event's power that a slant stack may have missed, as where it bends or ends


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
    events: Array
    reflections: Array


def separate(panel: Panel, amount: Amount) -> Separation:
    """The ground roll of a panel, zero outside its region.

    Step 1, finding the roll, has given the panel's lines and its prior.
    """
    # 2. Flatten the reflections, cut the traces into cells of time and frequency, and take out the statics.
    grid, strength = CellGrid(panel), amount.strength
    expected = Expectation(panel, grid)
    grid.align(*statics_and_polarities(panel, grid, 1 - expected.mapped))
    recorded = grid.cells

    # 3. Sort the waves by their speed: set dipping body waves aside, and subtract those that are too slow.
    events = grid.set_aside(dipping_events(panel, grid, expected.mapped))
    waves = find_waves(panel, grid, expected.allowed, strength)

    # 4. Set the other reflections aside, by a Kalman smoother. The background tells how strong they can be.
    cells = grid.cells - waves.cells
    first = weigh(expected, power := local_power(cells))
    reflections = Reflections(panel, grid, cells, power, first, missed(panel, grid, waves.power))
    residual, power = reflections.learn()

    # 5. Weigh each cell against the background: is there roll in it?
    by_waves = expected.allowed * waves.power / (waves.power + power / LEFT_BY_WAVES)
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
    share = np.minimum(share, most)
    removed = smooth * false + waves.cells * np.minimum(background.probability, most)
    removed += eigenimages * background.probability + split.residual * share

    # 9. Take nothing that may be a body wave, or that the trace does not have, and check the result.
    power = local_power(removed)
    removed *= power / (power + EVENT_ERROR * local_power(events))
    roll = panel.confine(behind_first_breaks(panel, panel.within_record(grid.traces(removed))), amount.fmin)
    if amount.maxdb:
        roll = panel.limited(roll, amount.maxdb)
    some = np.s_[:: 1 + len(roll) // CHECKED_TRACES]
    left = expected.share[some] * (1 - share[some]) ** 2 * split.power[some] + false[some] * kept[some]
    lost, output = leaked(panel, grid, recorded, removed, expected.mapped), np.square(panel.data - roll)
    checked = Check(lost, float(output.sum(dtype=float)), *remnant(panel, grid, some, roll, left))
    return Separation(roll, checked, grid, waves, background.probability, events, smooth)

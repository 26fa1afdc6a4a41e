"""The adaptive method, step by step as in docs/method.md. A sample stays unless roll is shown to be in it."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...gather import Array
from ..finding.evidence import Evidence
from .background import weigh
from .cells import CellGrid
from .check import Leak, give_back
from .odds import Odds
from .panel import Panel
from .reflections import Reflections
from .sectors import coherent_roll


@dataclass(frozen=True, eq=False)
class Separation:
    """What the steps found in one panel.

    Attributes
    ----------
    roll : (traces, ns) array
    sectors : (sectors, 3) array
        Each one's energy, coherence index and number of modes.
    leak : Leak
    grid, reflections, chance, waves
        The results on the way, as cells; the manual's figure shows them.
    """

    roll: Array
    sectors: Array
    leak: Leak
    grid: CellGrid
    reflections: Reflections
    chance: Array
    waves: Array


def separate(panel: Panel, evidence: Evidence | None, strength: float) -> Separation:
    """The ground roll of a panel, zero outside its region. ``strength`` divides the level that is left in.

    Step 1, finding the roll, has given the ``evidence`` and the panel's lines.
    """
    # 2. Flatten the reflections, and cut the traces into cells of time and frequency.
    grid = CellGrid(panel, evidence.moveout if evidence else 0.0)
    odds = Odds(panel, grid, evidence)

    # 3. Set the reflections aside, along their dips. The background of the whole record tells how loud they can be.
    whole = weigh(grid, odds, grid.power, odds.on_rays)
    reflections = Reflections(panel, grid, whole, evidence.roll - evidence.moveout if evidence else math.inf)
    reflections.learn()

    # 4. Weigh each cell of the rest against the background: is there roll in it?
    background = weigh(grid, odds, reflections.rest_power, whole.chance, strength, passes=2)

    # 5. Subtract the coherent roll, which uncovers more of the reflections.
    waves, sectors = coherent_roll(panel, grid, reflections.rest, background.chance)
    reflections.uncover(waves)

    # 6. Scattered roll is not coherent. Take what still stands above the background.
    share = background.chance * background.excess(reflections.rest_power)
    removed = background.chance * waves + share * reflections.rest

    # 7. Give back what looks like the reflections on the next traces.
    removed, leak = give_back(grid, removed, whole.level, share * background.part_of(reflections.rest_power))
    roll = panel.confine(grid.traces(removed))
    return Separation(roll, sectors, leak, grid, reflections, background.chance, waves)

"""The adaptive method, step by step as in docs/method.md. A sample stays unless roll is shown to be in it."""

from __future__ import annotations

from dataclasses import dataclass

from ...gather import Array
from ..finding.evidence import Evidence
from .background import weigh
from .cells import CellGrid, local_power
from .check import Leak, give_back
from .odds import Odds
from .panel import Panel
from .reflections import Reflections
from .sectors import coherent_roll


@dataclass(frozen=True, eq=False)
class Separation:
    """The roll as traces; each sector's energy, coherence index and number of modes; and the reflections lost."""

    roll: Array
    sectors: Array
    leak: Leak


def separate(panel: Panel, evidence: Evidence | None, strength: float) -> Separation:
    """The ground roll of a panel, zero outside its region. ``strength`` divides the level that is left in."""
    # Flatten the reflections, and cut the traces into cells of time and frequency.
    grid = CellGrid(panel, evidence.moveout if evidence else None)
    odds = Odds(panel, grid, evidence)
    ordinary = weigh(grid, odds, local_power(grid.cells), odds.on_rays)

    # Set the reflections aside, and ask of each cell of the rest whether there is roll in it.
    reflections = Reflections(panel, grid, ordinary.level)
    reflections.learn()
    background = weigh(grid, odds, reflections.rest_power, ordinary.chance, strength, passes=2)

    # Subtract the coherent roll, which uncovers more of the reflections.
    waves, sectors = coherent_roll(panel, grid, reflections.rest, background.chance)
    reflections.uncover(waves)

    # Scattered roll is not coherent. Take what still stands above the background.
    share = background.chance * background.excess(reflections.rest_power)
    removed = background.chance * waves + share * reflections.rest

    # Give back what looks like the reflections on the next traces.
    removed, leak = give_back(grid, removed, ordinary.level, share * background.part_of(reflections.rest_power))
    return Separation(grid.traces(removed) * panel.inside(), sectors, leak)

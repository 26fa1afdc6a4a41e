"""The filter's check of its own work: how much of the removed part is reflections.

Flattened reflections resemble the output on the two next traces, and roll does not. The weight

    w = <removed, neighbours> / <neighbours, neighbours>

over a few cells measures that likeness, as in the local orthogonalization of Chen and Fomel (2015).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...gather import Array
from ..native import blur
from ..signal.bands import power
from .cells import CellGrid, local_power

ROOM = 1.5  # times the ordinary level at which the output is full; more would be roll that it still shares
NEARBY = (1.5, 0.5, 1.5)  # traces, bands and times over which the likeness is measured


class Leak(NamedTuple):
    """Under a gain control: the product of the reflections with their own part in what was removed, and the output's
    energy. lost / (lost + kept) is then the share of their amplitude that is gone."""

    lost: float
    kept: float


def give_back(grid: CellGrid, removed: Array, ordinary: Array, background_lost: Array) -> tuple[Array, Leak]:
    """The ``removed`` cells less what looks like reflections, and what is lost all the same.

    ``ordinary`` is each cell's power without roll. ``background_lost`` is the power of the signal that is too rough
    to resemble its neighbours, and went with the roll.
    """
    output = grid.cells - removed
    neighbours = np.zeros_like(output)
    neighbours[1:] = output[:-1] / 2
    neighbours[:-1] += output[1:] / 2
    level, like = blur(local_power(output), 1.0), power(neighbours)
    trust = 1 / (level + local_power(removed))  # loud roll resembles anything by chance
    cross, norm = (blur(trust * part, *NEARBY) for part in ((removed * neighbours.conj()).real, like))
    weight = np.clip(cross / (norm + 0.02), 0, 1)  # no weight where the neighbours are far weaker than the roll
    returned = weight * np.clip(1 - level / (ROOM * ordinary), 0, 1)
    lost = (grid.removable * ((weight - returned) * like + background_lost)).sum(axis=1)
    # The frequencies above the bands are kept too. Under loud roll they cannot be measured, and count for little.
    both = blur(grid.energy, 0, 3.0), blur(power(grid.cells).sum(axis=1), 0, 3.0)
    kept = level.sum(axis=1)
    kept = kept + np.maximum(both[0] - both[1], 0) * np.minimum(kept / (both[1] + np.float32(1e-20)), 1)
    gain = grid.recorded[:, 0] / blur(kept, 2.0, 3.0)
    return removed - returned * neighbours, Leak(float(np.sum(gain * lost)), float(np.sum(gain * kept)))

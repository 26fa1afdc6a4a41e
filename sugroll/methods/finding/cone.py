"""The ground-roll cone: the evidence summed up as a front, a core and a band."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .evidence import CERTAIN, Evidence

STRONG = 0.3  # share of the best ray's proof from which a ray is in the core
FRONT = 0.1  # share of the roll's energy down to which it is followed ahead of the core
MARGIN = 1.6  # the top line is this much faster than that, and fmax this much above the loud bands: medians miss flanks
HARMONICS = 5.3  # the top frequency is at least this multiple of the dominant one, as roll is broader near the source


@dataclass(frozen=True)
class Cone:
    """Where and at what frequencies a gather has ground roll. Slownesses are seconds per length of the spread.

    Attributes
    ----------
    fast, slow : float
        Slownesses of its front and its back. Scattered roll can come at any later time, so the back is infinite
        unless it was given.
    core : (float, float)
        The span of its strong part.
    frequency, fmax : float
        Its dominant and its top frequency in Hz.
    """

    fast: float
    slow: float
    core: tuple[float, float]
    frequency: float
    fmax: float


def find_cone(evidence: Evidence | None, fastest: float = 0.0, slowest: float = np.inf) -> Cone | None:
    """The cone between two slownesses, the same on all sides, or None if there is no ground roll."""
    if evidence is None:
        return None
    slowness, bands, level = evidence.slowness, evidence.frequency, evidence.spectrum.sum(axis=0)
    along = evidence.along * ((slowness >= fastest) & (slowness <= slowest))
    if not along.max() >= CERTAIN[0]:
        return None
    roll, weight = evidence.loud * evidence.spectrum / level, along * np.sqrt(level)
    frequency = float(2 ** np.average(np.log2(bands), weights=roll @ weight + 1e-30))
    strong = np.flatnonzero(along >= STRONG * along.max())

    low = roll[bands < MARGIN * frequency].sum(axis=0)  # the lowest frequencies travel fastest
    front = np.flatnonzero(low[: strong[0]] < FRONT * low.max()).max(initial=-1) + 1
    quiet = (evidence.loud[:, max(0, strong[0] - 2) : strong[-1] + 3].max(axis=1) < 0.5) & (bands > frequency)
    highest = float(bands[np.flatnonzero(quiet).min(initial=len(bands)) - 1])
    total = np.cumsum(weight)
    first, last = slowness[np.searchsorted(total, np.array([0.05, 0.9]) * total[-1])].tolist()
    fmax = max(HARMONICS * frequency, MARGIN * highest)
    return Cone(max(float(slowness[front]) / MARGIN, fastest), slowest, (first, last), frequency, fmax)

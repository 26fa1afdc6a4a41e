"""The ground-roll cone: the evidence summed up as a front, a core and a band."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .evidence import BEHIND, CERTAIN, MARGIN, SLOW, Evidence

FRONT = 0.1  # share of the roll's energy down to which it is followed ahead of the core
NEAREST = 1.1  # times the body waves' slowness up to which the front follows fast roll towards the first breaks
HARMONICS = 5.3  # the top frequency is at least this multiple of the dominant one, as roll is broader near the source


@dataclass(frozen=True)
class Cone:
    """Where and at what frequencies a gather has ground roll. Slownesses are seconds per length of the spread.

    Attributes
    ----------
    fast, slow : float
        Slownesses of its front and its back. Scattered roll can come at any later time, so the back is infinite
        unless it was given or the roll is barely proven.
    core : (float, float)
        The span of its strong part.
    frequency, fmax : float
        Its dominant and its top frequency in Hz.
    certainty : float
        That of the `Evidence`.
    """

    fast: float
    slow: float
    core: tuple[float, float]
    frequency: float
    fmax: float
    certainty: float = 1.0


def find_cone(evidence: Evidence | None, fastest: float = 0.0, slowest: float = np.inf) -> Cone | None:
    """The cone between two slownesses, the same on all sides, or None if no ground roll is proven there."""
    if evidence is None:
        return None
    slowness, bands, level = evidence.slowness, evidence.frequency, evidence.spectrum.sum(axis=0)
    along = evidence.along * ((slowness >= fastest) & (slowness <= slowest))
    if not along.max() >= CERTAIN[0]:
        return None
    loud = evidence.roll_behind(evidence.body)
    weight = loud * evidence.spectrum @ (along / np.sqrt(level)) + 1e-30
    frequency = float(2 ** (np.log2(bands) @ weight / weight.sum()))
    core = evidence.core(along)
    strong = np.searchsorted(slowness, core)
    # Each half-octave above that counts as far as it and all under it are loud, so that fmax does not jump.
    above = loud[bands > frequency, max(0, strong[0] - 2) : strong[-1] + 3].max(axis=1, initial=0)
    highest = frequency * 2 ** float(np.cumprod(above).sum() / 2)
    fmax = max(HARMONICS * frequency, MARGIN * min(highest, HARMONICS * frequency))
    front = BEHIND[0] * evidence.body
    if evidence.scan.best:
        # Where reflections show, the roll stands out from them and can be followed; its lowest frequencies lead.
        low = (loud * evidence.spectrum / level)[bands < MARGIN * frequency].sum(axis=0)
        ahead = float(slowness[np.flatnonzero(low[: strong[0]] < FRONT * low.max()).max(initial=-1) + 1])
        front = min(max(ahead / MARGIN, NEAREST * evidence.body), SLOW[1] * evidence.body)
    # The less certain the roll is, the closer the cone keeps to its core, so that the removal grows with the proof.
    doubt = 1 - evidence.certainty
    back = MARGIN * core[1] / doubt if doubt and slowest == np.inf else slowest
    fmax *= 1 - doubt / 2
    return Cone(fastest or front, back, core, frequency, fmax, evidence.certainty)

"""The ground-roll cone: a detection summed up as a front, a core and a band."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..signal.smoothing import ramp
from .detection import Detection
from .rays import RAY_OCTAVES

CORE = (0.05, 0.9)  # quantiles of the roll's energy between which its core lies; the coda is left out
APEX_PERIODS = 3.0  # that the roll's wave train lasts at the source, where it overlaps the first breaks
APEX_SHARE = (0.6, 0.75)  # the roll's share of its core, from leaving that overlap alone to filtering it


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
    apex : float
        The time in seconds at which it leaves the source.
    overlap : float
        How far the first breaks next to the source belong to it, from 0 to 1.
    body : float
        The slowness at which those end.
    """

    fast: float
    slow: float
    core: tuple[float, float]
    frequency: float
    fmax: float
    apex: float
    overlap: float = 1.0
    body: float = 0.0

    @property
    def middle(self) -> float:
        """The slowness in the middle of the core."""
        return float((self.core[0] * self.core[1]) ** 0.5)


def find_cone(detection: Detection | None, fastest: float = 0.0, slowest: float = np.inf) -> Cone | None:
    """The cone, the same on all sides, or None if the gather is unlikely to have roll between two slownesses."""
    if detection is None or not detection.weight:
        return None
    slowness = detection.rays.slowness
    if detection.core @ ((slowness >= fastest) & (slowness <= slowest)) < CORE[0]:
        return None
    cone = cone_between(detection, fastest, slowest)
    # The less likely the roll is, the fewer octaves are filtered, so that the removal grows with its probability.
    lowest = cone.frequency / 2
    return replace(cone, fmax=lowest * (cone.fmax / lowest) ** detection.weight)


def cone_between(detection: Detection, fastest: float, slowest: float) -> Cone:
    """The cone if there is roll between two slownesses."""
    edges = np.log2(detection.rays.slowness) + RAY_OCTAVES / 2
    total = np.cumsum(detection.core + 1e-9)
    ahead, within = np.interp(np.log2([fastest or 1e-300, slowest]), edges, total)
    core = 2 ** np.interp(ahead + np.array(CORE) * (within - ahead), total, edges)
    first, last = core.clip(fastest, slowest).tolist()
    overlap = float(ramp(np.array(detection.core_share), *APEX_SHARE))
    band = detection.frequency, detection.fmax
    cone = Cone(fastest, slowest, (first, last), *band, detection.time_zero, overlap, detection.body)
    return cone if fastest else replace(cone, fast=min(detection.front, cone.middle))

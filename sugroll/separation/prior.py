"""What is expected inside a region before its cells are looked at: the network's answer, as far as the lines agree."""

from __future__ import annotations

from typing import NamedTuple, TypeVar

import numpy as np

from ..finder.detection import Detection
from ..finder.rays import FASTEST
from ..gather import Array
from ..signal.smoothing import ramp

FLAT = (0.25, 0.6)  # a top line's slowness over the body waves', from taking in the whole record to bounding a cone
DEEP = 3.8  # crossings of the spread, by which time the reflections go from the body waves' to the stacking velocity

Nmo = tuple[Array, Array]
Hertz = TypeVar("Hertz", float, Array)


class Prior(NamedTuple):
    """Slownesses are in seconds for the length of the spread.

    Attributes
    ----------
    body, time_zero : float
        As in `Detection`.
    nmo : two arrays
        Rising zero-offset times, and the reflections' velocities at them, in lengths of the spread a second.
    weight : float
        How far the region is taken to hold roll, from 0 to 1.
    """

    detection: Detection | None
    body: float
    nmo: Nmo
    time_zero: float
    weight: float

    def wavelength(self, frequency: Hertz, spacing: float) -> Hertz:
        """In traces, of a body wave."""
        return 1 / (self.body * spacing * frequency)


def prior_for(detection: Detection | None, top: float, frequency: float, nmo: Nmo | None = None) -> Prior:
    """For a top line of the slowness ``top``. One around a cone has the last word, whoever drew it, as has ``nmo``."""
    if detection is None:  # without a slope, all that is not flat counts as slow
        return Prior(None, max(top, FASTEST / frequency), nmo or (np.zeros(1), np.full(1, np.inf)), 0.0, float(top > 0))
    bounding = float(ramp(np.array(top / detection.body), *FLAT))
    faster = min(1, top / detection.body) ** bounding
    # Where the network sees no roll and the lines do, it may have taken the roll for reflections.
    slowness = np.array([detection.body, min(detection.stacking, detection.body)]) * faster ** (1 - detection.weight)
    nmo = nmo or (slowness[1] * np.array([0, DEEP]), 1 / slowness)
    return Prior(detection, detection.body * faster, nmo, detection.time_zero, max(bounding, detection.weight))

"""What is expected inside a region before its cells are looked at: the network's answer, as far as the lines agree."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..finding.detection import Detection
from ..native import ramp

FLAT = (1 / 3, 1.0)  # a top line's slowness over the body waves', from taking in the whole record to bounding a cone


class Prior(NamedTuple):
    """Slownesses are in seconds for the length of the spread.

    Attributes
    ----------
    body, stacking, time_zero : float
        As in `Detection`.
    weight : float
        How far the region is taken to hold roll, from 0 to 1.
    """

    detection: Detection | None
    body: float
    stacking: float
    time_zero: float
    weight: float


def prior_for(detection: Detection | None, top: float, frequency: float) -> Prior:
    """For a top line of the slowness ``top``. One around a cone has the last word, whoever drew it."""
    if detection is None:  # without a slope, all that takes over a tenth of a period across the spread is slow
        return Prior(None, max(top, 0.1 / frequency), 0.0, 0.0, float(top > 0))
    bounding = float(ramp(np.array(top / detection.body), *FLAT))
    body = detection.body * min(1, top / detection.body) ** bounding
    return Prior(detection, body, min(detection.stacking, body), detection.time_zero, max(bounding, detection.weight))

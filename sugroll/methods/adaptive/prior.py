"""What is expected inside a region before its cells are looked at: the network's answer, as far as the lines agree."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...gather import Array
from ..finding.detection import Detection
from ..finding.rays import FASTEST
from ..native import ramp

FLAT = (1 / 3, 1.0)  # a top line's slowness over the body waves', from taking in the whole record to bounding a cone
NMO_TIMES = (
    0.5,
    3.0,
)  # in crossings of the spread, at which reflections have the body waves' and the stacking velocity

Nmo = tuple[Array, Array]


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


def prior_for(detection: Detection | None, top: float, frequency: float, nmo: Nmo | None = None) -> Prior:
    """For a top line of the slowness ``top``. One around a cone has the last word, whoever drew it, as has ``nmo``."""
    if detection is None:  # without a slope, all that is not flat counts as slow
        body, stacking, time_zero, weight = max(top, FASTEST / frequency), 1e-9, 0.0, float(top > 0)
    else:
        bounding = float(ramp(np.array(top / detection.body), *FLAT))
        body = detection.body * min(1, top / detection.body) ** bounding
        stacking, time_zero, weight = (
            min(detection.stacking, body),
            detection.time_zero,
            max(bounding, detection.weight),
        )
    return Prior(
        detection, body, nmo or (stacking * np.array(NMO_TIMES), 1 / np.array([body, stacking])), time_zero, weight
    )

"""What is guarded as first breaks and reflections inside a region. Lines around a cone have the last word."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..finding.cone import NEAREST
from ..finding.evidence import BEHIND, Evidence
from ..finding.velocity import REFRACTOR, slowest_reflection
from ..geometry.spread import Spread
from ..native import ramp


class Guard(NamedTuple):
    """The evidence that agrees with the lines, and what follows from both.

    Attributes
    ----------
    body, front : float
        The slownesses at which the reflections end, and at which what is guarded as first breaks ends.
    trust : float
        How far all that is loud behind that front is roll, proven or not: from 0 to 1.
    """

    evidence: Evidence | None
    body: float
    front: float
    trust: float


def guard(spread: Spread, evidence: Evidence | None, top: float, frequency: float) -> Guard:
    """For a top line of the slowness ``top``. A line that the search drew counts like one that was given."""
    if top and evidence and evidence.onsets:
        onsets = evidence.onsets._replace(first=min(evidence.onsets.first, top))
        if slowest_reflection(onsets) < min(evidence.scan.best, slowest_reflection(evidence.onsets)):
            evidence = Evidence.of(spread, first=top)  # the scan has taken the roll for reflections
    if evidence is None:
        body = max(top / BEHIND[0], 1 / frequency / 8)  # without a slope, all that is not flat counts as slow
        return Guard(None, body, body, float(top > 0))
    first = min(evidence.body, evidence.onsets.first) if evidence.onsets else evidence.body
    # A top line that is far flatter than the first breaks only takes in the whole record.
    trust = float(ramp(np.array(top / first), 1 / REFRACTOR, 1))
    front = evidence.body * min(1, 1.01 * top / NEAREST / evidence.body) ** trust  # 1.01 allows for rounded lines
    return Guard(evidence, evidence.body if evidence.scan.best else front, front, max(trust, evidence.certainty))

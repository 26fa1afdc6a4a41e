"""The first breaks: the fastest ray on which anything arrives.

A cell's onset is the mean energy from its time t to 1.4 t over that from t / 2 to t, in dB. It needs no balance
between traces, and a gain control does not feign one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...gather import Array
from ..native import blur, onset_ratios
from ..signal.envelopes import RAYS_PER_OCTAVE, Envelopes
from .rays import Rays

ONSET_DB = 3.0  # a ray's median onset that counts as an arrival; steady noise stays under half of it


class Onsets(NamedTuple):
    """The slownesses of the ``first`` arrival and of the ``sharpest``, in seconds for the length of the spread."""

    first: float
    sharpest: float


def find_onsets(data: Array, envelopes: Envelopes, rays: Rays) -> Onsets | None:
    """None if nothing spreads from the source.

    It looks at (traces, ns) samples and at their second differences, which bring out weak arrivals of high
    frequency. The envelopes' bands would not do, as they ring ahead of a loud arrival.
    """
    samples = (np.outer(envelopes.time + envelopes.cell / 2, (0.5, 1, 1.4)) - envelopes.start) / envelopes.dt
    onset = onset_ratios(data, samples)
    # What comes to nearly all traces at once, such as the end of a mute, does not spread from the source.
    onset /= np.maximum(np.sort(onset, axis=1)[:, len(data) // 5, None], 1)
    along = blur(10 * np.log10(rays.median(onset)), 0, 1.0).max(axis=0)
    along -= max(0, np.sort(along)[len(along) // 3])  # a gain that grows with time raises every ray
    if not along.max() > ONSET_DB:
        return None
    first = int(np.argmax(along > ONSET_DB))
    # A mean over the octave behind, as a weak refraction ahead of the direct wave shows on one shot and not the next.
    octave = np.s_[first : first + RAYS_PER_OCTAVE + 1]
    middle = np.average(np.log(rays.slowness[octave]), weights=np.maximum(along[octave] - ONSET_DB, 0))
    return Onsets(float(np.exp(middle)), float(rays.slowness[along.argmax()]))

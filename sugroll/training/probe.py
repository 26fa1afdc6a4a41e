"""A digest of the measures, which is stored with the weights, so that a test can tell that the two belong together."""

from __future__ import annotations

import numpy as np

from ..finder.measures import Excerpt, picture
from ..gather import Array, Gather
from ..geometry.spread import Spread


def probe_picture() -> Array:
    """The picture of one fixed shot, as its means over the bands and over the rays: (rays + bands, channels)."""
    offset, time = 11.0 * np.arange(-20.3, 40), 0.002 * np.arange(700)
    data = 0.02 * np.sin(np.arange(float(len(offset) * len(time))).reshape(len(offset), -1) ** 2)
    for size, hz, t0, velocity in ((2, 35, 0, 2100), (1, 30, 0.5, 2400), (1, 25, 1, 2900), (6, 11, 0, 390)):
        phase = (np.pi * hz * (time - 0.05 - np.hypot(t0, offset / velocity)[:, None])) ** 2
        data += size * (1 - 2 * phase) * np.exp(-phase)
    excerpt = Excerpt.of(Spread.of(Gather.of(data, 0.002, offset), offset))
    assert excerpt
    seen = picture(excerpt, excerpt.rays())
    return np.vstack([seen.mean(axis=0), seen.mean(axis=1)])

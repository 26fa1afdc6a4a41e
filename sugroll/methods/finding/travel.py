"""Whether the waves on a ray came along the ground, which proves roll where no quieter trace shows it to be loud.

A surface wave's phase slowness p is about that of its ray, t / x. A reflection's is (x / vt)^2 of that, and never
more than that of the body waves. In each band, a few neighbouring traces are followed along the ray with every sample
scaled to 1, and aligned for trial values of p. The share of their energy in the first eigenimage is then

    |mean over the traces of sample x exp(2 pi i f p x)|^2

and the measure is the best share for a surface wave less the best for a reflection.
"""

from __future__ import annotations

import numpy as np

from ...gather import Array
from ..native import BEAMS, beam_shares, split_bands
from ..signal.bands import fast_length, turn
from ..signal.envelopes import Envelopes
from .rays import GROUP, Rays

PHASE = (0.45, 1.2)  # a surface wave's phase slowness over that of its ray; dispersion makes it the smaller


def along_the_ground(envelopes: Envelopes, rays: Rays, distance: Array, body: float) -> Array:
    """(bands, rays) values up to 1. ``body`` is the body waves' slowness, and ``distance`` is in order along lines."""
    size = min(GROUP, len(distance))
    groups = np.arange(0, len(distance) - size + 1, size // 2)[:, None] + np.arange(size)
    groups = groups[np.abs(np.sign(np.diff(distance[groups])).sum(axis=1)) >= size - 3]  # to one side of the source
    ray, group = np.nonzero((rays.crossed[:, groups].mean(axis=2) > 0.7) & (rays.slowness[:, None] > 1.5 * body))
    measure = np.zeros((len(envelopes.frequency), len(rays.slowness)), np.float32)
    if not len(ray):
        return measure
    rows, slowness = groups[group], rays.slowness[ray, None]
    spacing = (distance[rows[:, -1:]] - distance[rows[:, :1]]) / (size - 1)
    surface, reflected = np.maximum(slowness * np.linspace(*PHASE, 9), 1.5 * body), body * np.linspace(-0.5, 1, 5)
    # Each trial's beam for one hertz, and where each group's beams begin.
    trials = np.hstack([surface * spacing, reflected * spacing]).T.copy() * BEAMS
    first, time = BEAMS * np.arange(len(rows)), slowness * distance[rows] - envelopes.start
    members = np.bincount(ray, minlength=len(rays.slowness)) + 0.5
    for band, hz in zip(measure, envelopes.frequency, strict=True):
        share = _shares(envelopes, hz, rows, time).take(first + (np.rint(hz * trials).astype(int) & (BEAMS - 1)))
        wave, flat = share[: -len(reflected)].max(axis=0), share[-len(reflected) :].max(axis=0)
        band[:] = np.bincount(ray, wave - flat, len(band)) / members
    return measure


def _shares(envelopes: Envelopes, hz: float, rows: Array, time: Array) -> Array:
    """The `beam_shares` of an octave around ``hz`` without its carrier, at some times and a wavelet to either side."""
    low, high = envelopes.hz.searchsorted((hz * 2**-0.5, hz * 2**0.5))
    window = np.cos(np.pi * np.log2(envelopes.hz[low:high] / hz))
    traces = split_bands(envelopes.spectrum, window, fast_length(4 * len(window) + 1), low)[:, 0]
    step = 1 / envelopes.hz[1] / traces.shape[1]
    carrier = turn((2 * np.pi * (envelopes.hz[low] - hz) * step * np.arange(traces.shape[1])).astype(np.float32))
    return beam_shares(traces, carrier, rows, time / step, 1.5 / hz / step)

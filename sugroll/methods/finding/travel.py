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
from ..native import split_bands
from ..signal.bands import fast_length, power, turn
from ..signal.envelopes import Envelopes
from .rays import GROUP, Rays

PHASE = (0.45, 1.2)  # a surface wave's phase slowness over that of its ray; dispersion makes it the smaller


def along_the_ground(envelopes: Envelopes, rays: Rays, distance: Array, body: float) -> Array:
    """(bands, rays) values up to 1. ``body`` is the body waves' slowness, and ``distance`` is in order along lines."""
    size, beams = min(GROUP, len(distance)), 4 * GROUP
    groups = np.arange(0, len(distance) - size + 1, size // 2)[:, None] + np.arange(size)
    groups = groups[np.abs(np.sign(np.diff(distance[groups])).sum(axis=1)) >= size - 3]  # to one side of the source
    ray, group = np.nonzero((rays.crossed[:, groups].mean(axis=2) > 0.7) & (rays.slowness[:, None] > 1.5 * body))
    measure = np.zeros((len(envelopes.frequency), len(rays.slowness)), np.float32)
    if not len(ray):
        return measure
    rows, slowness = groups[group], rays.slowness[ray, None]
    spacing = (distance[rows[:, -1:]] - distance[rows[:, :1]]) / (size - 1)
    surface, reflected = np.maximum(slowness * np.linspace(*PHASE, 9), 1.5 * body), body * np.linspace(-0.5, 1, 5)
    steering = turn(np.outer(np.arange(size), np.arange(beams) * 2 * np.pi / beams))
    for band, hz in zip(measure, envelopes.frequency, strict=True):
        samples = _unit_samples(envelopes, hz, rows, slowness * distance[rows] - envelopes.start)
        share = power(samples @ steering).mean(axis=0) / size**2
        wave, flat = (
            np.take_along_axis(share, np.rint(hz * trials * spacing * beams).astype(int) % beams, axis=1).max(axis=1)
            for trials in (surface, reflected)
        )
        band[:] = np.bincount(ray, wave - flat, len(band)) / (np.bincount(ray, minlength=len(band)) + 0.5)
    return measure


def _unit_samples(envelopes: Envelopes, hz: float, rows: Array, time: Array) -> Array:
    """An octave around ``hz`` of some traces, at their times and a wavelet earlier and later, without its carrier."""
    low, high = np.searchsorted(envelopes.hz, hz * 2 ** np.array([-0.5, 0.5]))
    window = np.cos(np.pi * np.log2(envelopes.hz[low:high] / hz)).astype(np.float32)
    traces = split_bands(envelopes.spectrum, window, fast_length(4 * len(window) + 1), low)[:, 0]
    step = 1 / envelopes.hz[1] / traces.shape[1]
    at = np.rint((time + np.array([-1.5, 0, 1.5])[:, None, None] / hz) / step).astype(int)
    samples = traces[rows, np.clip(at, 0, traces.shape[1] - 1)]
    carrier = turn((2 * np.pi * (envelopes.hz[low] - hz) * step * at).astype(np.float32))
    return np.asarray(samples * carrier / (np.abs(samples) + np.float32(1e-20)))

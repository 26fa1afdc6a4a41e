"""Velocity analysis, which shows the network how slow the reflections are.

The measure is stack power along hyperbolas t^2 = t0^2 + (slowness x)^2, summed over groups of neighbouring traces.
Every sample is first scaled to the local level, so it is the semblance of Neidell and Taner but for a factor.
"""

from __future__ import annotations

import numpy as np

from ..gather import Array
from ..native import stack_power
from ..signal.fourier import analytic, fast_length
from ..signal.smoothing import blur, power, ramp
from .rays import FLOOR, RAY_OCTAVES, Rays

SCANNED = (0.8, 2.2)  # lower edges of two bands in dominant frequencies, as that may be the reflections' or the roll's
GROUP = 8  # traces in a stack at least; a stack of many more would need flat layers
GROUPS = 12  # at most along a line; on a dense one, a few traces cannot tell one velocity from another
STRETCH = 1.4  # moveout stretch past which a trace is left out; there, any straight event passes for a hyperbola
MOST_PERIODS = 100  # that are scanned; later reflections have little moveout
WIDTH = 2.5  # ratio of a band's edges


def velocity_scans(rays: Rays, spectrum: Array, lines: int) -> Array:
    """(rays, 8) measures: for two bands and two trials a ray, the logarithm of the stack power and its rank.

    The power is 1 for unrelated traces. The rank runs from 0 at the worst trial to 1 at the best.
    """
    trials = np.outer(rays.slowness, 2 ** (RAY_OCTAVES * np.array([-1, 1]) / 4)).ravel()
    # Reflections that take longer than the record to cross the spread would not be on it.
    count = int(trials.searchsorted(rays.end))
    groups = max(1, len(spectrum) // GROUP if lines > 1 else min(len(spectrum) // GROUP, GROUPS))
    out = np.zeros((len(trials), len(SCANNED), 2), np.float32)
    for band, multiple in enumerate(SCANNED):
        if count and (frequency := multiple * rays.dominant) * rays.dt < 0.5:
            score = np.log(_stack_power(rays, spectrum, frequency, trials[:count], groups) + np.float32(2 * FLOOR))
            above = score - score.min()
            out[:count, band, 0], out[:count, band, 1] = score, (above / (above.max() + FLOOR)) ** 2
    return out.reshape(len(rays.slowness), -1)


def _stack_power(rays: Rays, spectrum: Array, frequency: float, trials: Array, groups: int) -> Array:
    """For each trial slowness, in the band from ``frequency`` (Hz) to `WIDTH` times that."""
    seconds = rays.length * rays.dt
    ratio = np.arange(min(int((WIDTH + 0.5) * frequency * seconds) + 1, spectrum.shape[1]), dtype=np.float32) / (
        frequency * seconds
    )
    band = ramp(ratio - 1, -0.5, 0.5) - ramp(ratio - WIDTH, -0.5, 0.5)
    traces = analytic(spectrum, 0, band, fast_length(2 * len(band) + 2))
    step, first = seconds / traces.shape[1], max(rays.start, 0)
    traces *= 1 / np.sqrt(blur(power(traces), 0, 2 / frequency / step) + np.float32(1e-30))
    traces -= traces.mean(axis=0)  # hum and crosstalk are the same on every trace, and would win at zero moveout
    t0 = (first + np.arange(1 + min(int((rays.end - first) * frequency), MOST_PERIODS)) / frequency) / step
    ends = np.arange(1, groups + 1) * len(traces) // groups
    stack, used = stack_power(traces, rays.start / step, rays.distance, ends, STRETCH, t0, trials / step)
    return np.asarray((stack.sum(axis=1) + len(t0)) / (used.sum(axis=1) + len(t0)))

"""Velocity analysis: the reflections' slowness, which tells what is slow enough to be roll and flattens them.

The measure is stack power along hyperbolas t^2 = t0^2 + (slowness x)^2, summed over groups of neighbouring traces.
Every sample is first scaled to the local level, so it is the semblance of Neidell and Taner but for a factor.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...gather import Array
from ..geometry.spread import Spread
from ..native import blur, ramp, scaled, split_bands, stack_power
from ..signal.bands import fast_length, power
from ..signal.envelopes import RAYS_PER_OCTAVE, Envelopes
from .breaks import Onsets
from .rays import GROUP, RAY_OCTAVES, SEARCHED_TRACES

GROUPS = 12  # at most along a line
BANDS = (1.1, 0.75)  # lower edges, in the record's usual frequency: above the roll, or else where more is coherent
STRETCH = 1.4  # moveout stretch past which a trace is left out; there, any straight event passes for a hyperbola
SIGNIFICANT = 2.5  # standard deviations by which the best stack must beat that of unrelated traces
REFRACTOR = 3.0  # times the velocity of the shallowest reflections that first breaks have at most
FLANK = 0.3  # share of the peak's height down to which it is followed to slower trials, for the shallow reflections


class Scan(NamedTuple):
    """Slownesses in seconds for the length of the spread: that which stacks ``best``, and that of the ``slower``
    reflections. Both are 0 where no trial stacks better than chance."""

    best: float = 0.0
    slower: float = 0.0


def scan_velocities(spread: Spread, envelopes: Envelopes, distance: Array, usual: float, onsets: Onsets | None) -> Scan:
    """The scan of the first band in which reflections stand out.

    ``envelopes`` are those of the spread, or of a sample of it, and ``distance`` belongs to their traces. ``usual``
    is the record's usual frequency.
    """
    spectrum, group = envelopes.spectrum, GROUP
    if len(spread.lines) == 1:
        # On a dense line, a few traces are too short a stack to tell one velocity from another.
        group = max(GROUP, len(distance) // GROUPS)
    elif len(spread.rows) > SEARCHED_TRACES:
        runs = _runs_along_lines(len(spread.rows), len(spread.lines))
        spectrum, distance = envelopes.spectrum_of(spread.after_shot(runs)[0]), spread.distance[runs]
    for multiple in BANDS:
        if scan := _scan(envelopes, spectrum, distance, multiple * usual, group, onsets):
            # On a short spread the peak is so wide that its flank reaches the roll.
            return Scan(scan.best, min(scan.slower, 1.5 * max(scan.best, onsets.first))) if onsets else scan
    return Scan()


def slowest_reflection(onsets: Onsets | None) -> float:
    """The roll's flanks stack along hyperbolas too, but along ones that are slower than any direct wave.

    Noise can feign a first arrival, so the sharpest one is always allowed to be the direct wave.
    """
    return max(REFRACTOR * onsets.first, 1.2 * onsets.sharpest) if onsets else np.inf


def _runs_along_lines(traces: int, lines: int) -> Array:
    """The traces to scan on a large patch. Only neighbours stack, so a sample that is even in distance would not do."""
    stride = min(1 + traces // lines // (GROUP * GROUPS), traces // SEARCHED_TRACES)
    run = stride * np.arange(4 * GROUP)
    first = np.linspace(0, traces - 1 - run[-1], SEARCHED_TRACES // len(run)).astype(int)
    return np.asarray((first[:, None] + run).ravel())


def _scan(
    envelopes: Envelopes, spectrum: Array, distance: Array, frequency: float, group: int, onsets: Onsets | None
) -> Scan | None:
    """The band from ``frequency`` (Hz) to three times that, stacked along hyperbolas."""
    ratio = envelopes.hz[envelopes.hz < 3 * frequency] / frequency
    band = (ramp(ratio, 0.6, 1.4) * (1 - ramp(ratio, 2, 3))).astype(np.float32)
    traces = split_bands(spectrum, band, fast_length(2 * len(band)), 0)[:, 0]
    step, start, end = 1 / envelopes.hz[1] / traces.shape[1], envelopes.start, float(envelopes.time[-1])
    traces = scaled(traces, 1 / np.sqrt(blur(power(traces), 0, 2 / frequency / step) + np.float32(1e-30)))
    traces -= traces.mean(axis=0)  # hum and crosstalk are the same on every trace, and would win at zero moveout

    steps, groups = 1 + round((end - start) * frequency), max(1, len(traces) // group)
    t0 = (start + (end - start) / steps * np.arange(steps + 1)) / step
    # Reflections that take longer than the record to cross the spread would not be on it.
    trials = 2 ** np.arange(RAY_OCTAVES[0], 0.6, 1 / RAYS_PER_OCTAVE) * end
    ends = np.arange(1, groups + 1) * len(traces) // groups
    stack, used = stack_power(traces, t0[0], distance, ends, STRETCH, t0, trials / step)
    score = stack.sum(axis=1) / (used.sum(axis=1) + len(t0))  # 1 for unrelated traces
    best = int(score[: max(1, int(np.searchsorted(trials, slowest_reflection(onsets))))].argmax())
    best += int(np.argmax(np.append(score[best + 1 :], -1) < score[best:]))  # up to the peak whose flank that is
    suspect = bool(onsets and trials[best] > REFRACTOR * onsets.first)  # and so must be twice as clear
    if not (score[best] - 1) * np.sqrt(len(ends) * len(t0)) > SIGNIFICANT * (1 + suspect):
        return None
    past_flank = np.append(score[best:], -1) < score[best] - FLANK * (score.max() - score.min())
    return Scan(float(trials[best]), float(trials[best + past_flank.argmax() - 1]))

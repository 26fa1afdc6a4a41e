"""Velocity analysis: the reflections' slowness, which tells what is slow enough to be roll and flattens them.

The measure is stack power along hyperbolas t^2 = t0^2 + (slowness x)^2, summed over groups of neighbouring traces.
Every sample is first scaled to the local level, so it is the semblance of Neidell and Taner but for a factor.
"""

from __future__ import annotations

import numpy as np

from ...gather import Array
from ..native import blur, stack_power
from ..signal.bands import fast_length, power, ramp
from ..signal.envelopes import Envelopes
from .rays import RAY_OCTAVES, RAYS_PER_OCTAVE

GROUP = 16  # traces stacked together; longer stacks would need finer trials and flat layers
STRETCH = 1.4  # moveout stretch past which a trace is left out; there, any straight event passes for a hyperbola
SIGNIFICANT = 2.5  # standard deviations by which the best stack must beat that of unrelated traces
SEGMENTS = 16  # of the record, each with a slowness of its own
STIFFNESS = (8.0, 2.0)  # cost of a fall and of a rise of velocity between segments, against a stack power of 1


class VelocityScan:
    """Slownesses are in seconds for each unit of ``offset``."""

    def __init__(self, envelopes: Envelopes, offset: Array, frequency: float) -> None:
        """The band from ``frequency`` (Hz) to three times that is stacked; roll mostly lies below it."""
        self.frequency = frequency
        ratio = envelopes.hz[envelopes.hz < 3 * frequency] / frequency
        band = (ramp(ratio, 0.6, 1.4) * (1 - ramp(ratio, 2, 3))).astype(np.float32)
        analytic = np.fft.ifft(envelopes.spectrum[:, : len(band)] * band, fast_length(2 * len(band)))
        self._step = 1 / envelopes.hz[1] / analytic.shape[1]
        self._traces = analytic / np.sqrt(blur(power(analytic), 0, 2 / frequency / self._step) + np.float32(1e-30))
        self._offset, self._start, self._end = offset, envelopes.start, float(envelopes.time[-1])
        times = SEGMENTS * max(1, round((self._end - self._start) * frequency / SEGMENTS))
        self._t0 = np.linspace(self._start, self._end, times)

    def _stacks(self, traces: Array, slowness: Array) -> tuple[Array, Array, int]:
        """(trials, times) stack power, the number of traces in it, and the number of groups."""
        ends = np.linspace(0, len(traces), max(1, len(traces) // GROUP) + 1).astype(int)[1:]
        first, t0, trials = (part / self._step for part in (self._start, self._t0, slowness))
        return *stack_power(traces, first, self._offset, ends, STRETCH, t0, trials), len(ends)

    def slowness(self) -> float:
        """The one slowness that stacks best; 0 where the record shows no moveout."""
        trials = 2 ** np.arange(RAY_OCTAVES[0], 0.6, 1 / RAYS_PER_OCTAVE) * self._end
        # Hum and crosstalk are the same on every trace, and would win at zero moveout.
        stack, used, groups = self._stacks(self._traces - self._traces.mean(axis=0), trials)
        score = stack.sum(axis=1) / (used.sum(axis=1) + len(self._t0))  # 1 for unrelated traces
        return float(trials[score.argmax()]) if (score.max() - 1) * np.sqrt(groups * len(self._t0)) > SIGNIFICANT else 0

    def moveout(self, most: float) -> tuple[Array, Array]:
        """Zero-offset times in seconds, and the slowness at each, which is ``most`` at most."""
        trial = np.linspace(0, 1, 40) ** 0.75  # between even steps in slowness and even steps in moveout
        stack, used, _ = self._stacks(self._traces, most * trial)
        score = (stack / (used + 2)).reshape(len(trial), SEGMENTS, -1).sum(axis=2) + 1e-30
        score /= score.max(axis=0) + score.max(axis=0).mean()  # a weak segment mostly follows its neighbours
        change = 2 * (trial[:, None] - trial) / (trial[:, None] + trial + 0.1)
        path = _best_path(score, change**2 * np.where(change > 0, *STIFFNESS))
        return self._t0.reshape(SEGMENTS, -1).mean(axis=1), most * blur(trial[path], 1.0)


def _best_path(score: Array, cost: Array) -> list[int]:
    """The trial for each segment that gives the most stack power less the cost of changes (Viterbi's algorithm)."""
    total, came_from = score[:, 0], []
    for segment in score.T[1:]:
        options = total - cost
        came_from.append(options.argmax(axis=1))
        total = options.max(axis=1) + segment
    path = [int(total.argmax())]
    for choices in reversed(came_from):
        path.append(int(choices[path[-1]]))
    return path[::-1]

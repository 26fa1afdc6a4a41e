"""Velocity analysis: the reflections' slowness, which tells what is slow enough to be roll and flattens them.

The measure is stack power along hyperbolas t^2 = t0^2 + (slowness x)^2, summed over groups of neighbouring traces.
Every sample is first scaled to the local level, so it is the semblance of Neidell and Taner but for a factor.
"""

from __future__ import annotations

import numpy as np

from ...gather import Array
from ..native import blur, stack_power
from ..signal.bands import fast_length, padded, power, ramp
from ..signal.envelopes import RAYS_PER_OCTAVE, Envelopes
from .rays import RAY_OCTAVES

GROUP = 8  # traces stacked together, and twice as many once the velocity is roughly known; more would need flat layers
GROUPS = 12  # at most along a line
BANDS = (1.1, 0.75)  # lower edges, in the record's usual frequency: above the roll, or else where more is coherent
STRETCH = 1.4  # moveout stretch past which a trace is left out; there, any straight event passes for a hyperbola
SIGNIFICANT = 2.5  # standard deviations by which the best stack must beat that of unrelated traces
FLANK = 0.2  # share of the peak's height down to which it is followed to slower trials, for the shallow reflections
SEGMENTS = 16  # of the record, each with a slowness of its own
STIFFNESS = (8.0, 2.0)  # cost of a fall and of a rise of velocity between segments, against a stack power of 1


def scan_velocities(envelopes: Envelopes, distance: Array, usual_frequency: float, group: int) -> VelocityScan:
    """The scan of the first band in which reflections stand out, else of the last."""
    for multiple in BANDS:
        if (scan := VelocityScan(envelopes, distance, multiple * usual_frequency, group)).clear:
            break
    return scan


class VelocityScan:
    """The band from ``frequency`` (Hz) to three times that, stacked along trial hyperbolas.

    Attributes
    ----------
    slowness : float
        That of the slower reflections, in seconds for the length of the spread.
    clear : bool
        Whether they stack better than chance. If not, the slowness is only a guess.
    """

    def __init__(self, envelopes: Envelopes, distance: Array, frequency: float, group: int) -> None:
        ratio = envelopes.hz[envelopes.hz < 3 * frequency] / frequency
        band = (ramp(ratio, 0.6, 1.4) * (1 - ramp(ratio, 2, 3))).astype(np.float32)
        analytic = np.fft.ifft(padded(envelopes.spectrum[:, : len(band)] * band, fast_length(2 * len(band))))
        self._step = 1 / envelopes.hz[1] / analytic.shape[1]
        self._traces = analytic / np.sqrt(blur(power(analytic), 0, 2 / frequency / self._step) + np.float32(1e-30))
        self._distance, self._group, start, end = distance, group, envelopes.start, float(envelopes.time[-1])
        self._t0 = np.linspace(start, end, SEGMENTS * max(1, round((end - start) * frequency / SEGMENTS)))

        # Reflections that take longer than the record to cross the spread would not be on it.
        trials = 2 ** np.arange(RAY_OCTAVES[0], 0.6, 1 / RAYS_PER_OCTAVE) * end
        # Hum and crosstalk are the same on every trace, and would win at zero moveout.
        stack, used = self._stacks(self._traces - self._traces.mean(axis=0), trials, group)
        score = stack.sum(axis=1) / (used.sum(axis=1) + len(self._t0))  # 1 for unrelated traces
        slower = np.append(score[score.argmax() :], -1) < score.max() - FLANK * np.ptp(score)
        self.slowness = float(trials[score.argmax() + slower.argmax() - 1])
        self.clear = bool((score.max() - 1) * np.sqrt(max(1, len(distance) // group) * len(self._t0)) > SIGNIFICANT)

    @property
    def known_slowness(self) -> float:
        """The slowness if it is clear, else 0."""
        return self.slowness if self.clear else 0.0

    def _stacks(self, traces: Array, slowness: Array, group: int) -> tuple[Array, Array]:
        """Stack power and the number of traces in it, both (trials, times)."""
        ends = np.linspace(0, len(traces), max(1, len(traces) // group) + 1).astype(int)[1:]
        t0 = self._t0 / self._step
        return stack_power(traces, t0[0], self._distance, ends, STRETCH, t0, slowness / self._step)

    def moveout(self, most: float) -> tuple[Array, Array]:
        """Zero-offset times in seconds, and the slowness at each, which is ``most`` at most."""
        trial = np.linspace(0, 1, 40) ** 0.75  # between even steps in slowness and even steps in moveout
        stack, used = self._stacks(self._traces, most * trial, 2 * self._group)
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

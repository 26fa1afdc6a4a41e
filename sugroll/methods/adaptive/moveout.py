"""Finds the reflections' moveout and flattens them, so that they can be followed through the cone."""

from __future__ import annotations

import numpy as np

from ...gather import Array
from ..bands import Bands, fast_length, power
from ..native import blur, interpolate, stack_power
from .panel import Panel

WEAK = 1.0  # a segment with less than this share of the mean stack power mostly follows its neighbours
TRIALS = 40  # slownesses tried
SEGMENTS = 16  # of the record, each with a slowness of its own
GROUP = 32  # traces stacked together; longer stacks would need finer trials and flat layers
STRETCH = 1.7  # moveout stretch past which a trace is left out of the stack
STIFFNESS = 2.0  # cost of a relative change of slowness between segments, against their stack power of at most 1
REVERSAL = 4.0  # that cost is this much higher where velocity falls with time
LEAST_SLOPE = 0.6  # of record time against flattened time; earlier, the map fades into a plain shift


def reflection_slowness(panel: Panel, bands: Bands, cells: Array, most: float) -> Array:
    """The stacking slowness, at most ``most``, at the time of each sample. ``cells`` is the panel in ``bands``."""
    (count, ns), time, start, distance = panel.data.shape, panel.time, panel.start, panel.distance
    analytic = _whitened(bands, cells, panel.frequency)
    step = bands.length * panel.dt / analytic.shape[1]
    t0 = np.linspace(
        max(start, 0), max(time[-1], panel.dt), SEGMENTS * max(1, int(4 * panel.frequency * ns * panel.dt / SEGMENTS))
    )
    trial = np.linspace(0, 1, TRIALS) ** 0.75  # between even steps in slowness and even steps in moveout
    ends = np.linspace(0, count, max(1, count // GROUP) + 1).astype(int)[1:]
    stack = stack_power(analytic, start / step, distance, ends, t0 / step, trial * most / step, STRETCH)
    used = np.searchsorted(np.sort(distance), t0 * np.sqrt(STRETCH**2 - 1) / np.maximum(trial * most, 1e-30)[:, None])
    stack /= used + 2.0  # or the fast trials would win by keeping more traces
    score = stack.reshape(TRIALS, SEGMENTS, -1).sum(axis=2)
    score /= score.max(axis=0) + WEAK * score.max(axis=0).mean() + 1e-30
    picks = blur(trial[_best_path(score, trial)], 1.0) * most
    return np.asarray(np.interp(time, t0.reshape(SEGMENTS, -1).mean(axis=1), picks))


def _whitened(bands: Bands, cells: Array, frequency: float) -> Array:
    """The analytic signal with loud cells and the roll's band turned down."""
    local = blur(power(cells), 0.5, 0, 1.0)
    usual = np.median(local[:: max(1, len(cells) // 16)], axis=(0, 2)).max()
    low_cut = np.minimum(1, bands.frequency / (1.5 * frequency)).astype(np.float32)[:, None] ** 2
    spectrum = bands.spectrum(cells * (low_cut / np.sqrt(local + 0.5 * usual + np.float32(1e-20))))
    length = fast_length(4 * spectrum.shape[1])  # fine enough for the stack to take the nearest sample
    return np.fft.ifft(spectrum, length, norm="ortho")


def _best_path(score: Array, trial: Array) -> list[int]:
    """The trial for each segment that gives the most stack power less the cost of changes (Viterbi)."""
    change = 2 * (trial[:, None] - trial) / (trial[:, None] + trial + 0.1)
    cost = STIFFNESS * change**2 * np.where(change > 0, REVERSAL, 1)
    total, came_from = score[:, 0], []
    for segment in score.T[1:]:
        options = total - cost
        came_from.append(options.argmax(axis=1))
        total = options.max(axis=1) + segment
    path = [int(total.argmax())]
    for choices in reversed(came_from):
        path.append(int(choices[path[-1]]))
    return path[::-1]


class Flattening:
    """An invertible moveout correction. Where moveout would fold time over, it becomes a shift."""

    def __init__(self, slowness: Array, dt: float, start: float, distance: Array, earliest: Array) -> None:
        """``earliest`` is the first sample of each trace that the flattened traces must hold."""
        ns = len(slowness)
        zero_offset = np.maximum(start / dt + np.arange(ns), 0)
        arrival = np.hypot(zero_offset, slowness / dt * distance[:, None]) - start / dt
        slope = np.diff(arrival, axis=1)
        slope = np.where(slope < LEAST_SLOPE, np.minimum(1, 2 * LEAST_SLOPE - slope), slope)
        position = np.repeat(arrival[:, -1:], ns, axis=1)
        position[:, :-1] -= np.cumsum(slope[:, ::-1], axis=1)[:, ::-1]
        lead = int(np.clip((position[:, 0] - np.maximum(earliest, 0)).max(), 0, ns))
        self.position: Array = np.hstack([position[:, :1] + np.arange(-lead, 0), position])
        samples, flat = np.arange(ns, dtype=float), np.arange(ns + lead, dtype=float)
        self._back = np.array([np.interp(samples, row, flat, left=np.nan, right=np.nan) for row in self.position])

    def flat_sample(self, rows: Array, sample: Array) -> Array:
        """Where samples of the record lie in the flattened traces; 0 for those above them."""
        return np.asarray(np.nan_to_num(self._back[rows, np.clip(sample, 0, self._back.shape[1] - 1).astype(int)]))

    def apply(self, data: Array) -> Array:
        return interpolate(data, self.position)

    def undo(self, flat: Array) -> Array:
        return interpolate(flat, self._back)

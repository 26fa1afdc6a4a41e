"""Finds the reflections' moveout and flattens them, so that they can be followed through the cone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...gather import Array
from ..native import blur, interpolate, stack_power
from ..signal.bands import Bands, fast_length, power
from .panel import Panel

WEAK = 1.0  # a segment with less than this share of the mean stack power mostly follows its neighbours
TRIALS = 40  # slownesses tried
SEGMENTS = 16  # of the record, each with a slowness of its own
LOW_CUT = 1.5  # multiple of the roll's frequency below which the stack is turned down
WHITENING = 0.5  # share of the usual power above which a cell counts no more for being loud
GROUP = 32  # traces stacked together; longer stacks would need finer trials and flat layers
STRETCH = 1.7  # moveout stretch past which a trace is left out of the stack
STIFFNESS = 2.0  # cost of a relative change of slowness between segments, against their stack power of at most 1
REVERSAL = 4.0  # that cost is this much higher where velocity falls with time
COARSE = (12, 9, 16)  # slownesses, dips and traces in a stack, for the first look at dips
ROUGH_GAIN = 1.02  # in stack power, from which that look is followed up
HOPELESS = 0.8  # share of the flat layers' stack power under which the rough dip is dropped
DIP_ROUNDS = 2  # of refining dip and slowness in turn
TIMES = 4  # stacked in each period of the roll
STEEPEST = 0.6  # sine of the steepest dip
DIP_STIFFNESS = 3.0  # cost of a change in that sine between segments
LOSS = 3.0  # weight of a segment that dip makes worse
DIP_GAIN = 1.15  # by which dips must raise the stack power; on flat layers they would only follow noise
LEAST_SLOPE = 0.6  # of record time against flattened time; earlier, the map fades into a plain shift


@dataclass(frozen=True, eq=False)
class Moveout:
    """Reflections follow t^2 = t0^2 + 2 t0 dip x + (slowness x)^2; both are given at the t0 of each sample."""

    slowness: Array
    dip: Array


def find_moveout(panel: Panel, bands: Bands, cells: Array, most: float) -> Moveout:
    """The moveout with the most stack power, of slowness ``most`` at most. ``cells`` is the panel in ``bands``."""
    scan = _Scan(panel, bands, cells, most)
    sine = np.zeros(SEGMENTS)
    slowness = scan.best_slowness(sine)
    if rough := scan.rough_sine():
        tilt = np.full(SEGMENTS, rough)
        tilted = scan.best_slowness(tilt)
        flat_score, tilted_score = scan.compare((slowness, sine), (tilted, tilt))
        if tilted_score.sum() > HOPELESS * flat_score.sum():
            for _ in range(DIP_ROUNDS):
                tilt = scan.best_sine(tilted, rough)
                tilted = scan.best_slowness(tilt)
            flat_score, tilted_score = scan.compare((slowness, sine), (tilted, tilt))
        # What is left of the roll passes for dip in a segment or two. Real dip helps many, and spoils none.
        change = tilted_score - flat_score
        if (
            np.sum(np.where(change < 0, LOSS * change, np.minimum(change, flat_score)))
            > (DIP_GAIN - 1) * flat_score.sum()
        ):
            sine, slowness = tilt, tilted
    return Moveout(np.interp(panel.time, scan.centres, slowness), np.interp(panel.time, scan.centres, sine * slowness))


class _Scan:
    """Stacks along trial hyperbolas. Slownesses, and the sines of dips, are given for each segment."""

    def __init__(self, panel: Panel, bands: Bands, cells: Array, most: float) -> None:
        self.panel, self.most = panel, most
        self.analytic = _whitened(bands, cells, panel.frequency)
        self.step = bands.length * panel.dt / self.analytic.shape[1]
        periods = panel.frequency * panel.data.shape[1] * panel.dt / SEGMENTS
        first, last = max(panel.start, 0), max(panel.time[-1], panel.dt)
        self.t0 = np.linspace(first, last, SEGMENTS * 2 * max(1, round(TIMES * periods / 2)))
        self.centres = self.t0.reshape(SEGMENTS, -1).mean(axis=1)

    def _scores(self, slowness: Array, sine: Array, group: int = GROUP, every: int = 1) -> Array:
        """(trials, segments) stack power, scaled so that strong segments reach nearly 1."""
        count = len(self.analytic)
        ends = np.linspace(0, count, max(1, count // group) + 1).astype(int)[1:]
        lines = (part / self.step for part in (self.t0[::every], slowness, sine * slowness))
        stack, used = stack_power(self.analytic, self.panel.start / self.step, self.panel.offset, ends, STRETCH, *lines)
        # Without the division, fast trials would win by keeping more traces.
        score = (stack / (used + 2)).reshape(len(stack), SEGMENTS, -1).sum(axis=2) + 1e-30
        return np.asarray(score / (score.max(axis=0) + WEAK * score.max(axis=0).mean()))

    def _along(self, values: Array) -> Array:
        return np.asarray(np.interp(self.t0, self.centres, values))

    def best_slowness(self, sine: Array) -> Array:
        trial = _trials(TRIALS)
        change = 2 * (trial[:, None] - trial) / (trial[:, None] + trial + 0.1)
        cost = STIFFNESS * change**2 * np.where(change > 0, REVERSAL, 1)
        path = _best_path(self._scores(self.most * trial[:, None], self._along(sine)), cost)
        return np.asarray(self.most * blur(trial[path], 1.0))

    def rough_sine(self) -> float:
        """One dip for the gather. Short stacks forgive coarse trials, so dip and slowness can be tried together."""
        slownesses, sines, group = COARSE
        sine = STEEPEST * np.arange(-(sines // 2), sines // 2 + 1) / (sines // 2)
        pairs = np.tile(self.most * _trials(slownesses + 1)[1:], sines)[:, None], np.repeat(sine, slownesses)[:, None]
        score = self._scores(*pairs, group, every=2).reshape(sines, slownesses, -1).max(axis=1)
        gain = np.mean((score / score[sines // 2])[:, SEGMENTS // 8 :], axis=1)  # the first are too stretched to judge
        return float(sine[gain.argmax()]) if gain.max() > ROUGH_GAIN else 0.0

    def best_sine(self, slowness: Array, near: float) -> Array:
        sine = np.clip(near + np.linspace(-STEEPEST, STEEPEST, TRIALS) / 2, -0.9, 0.9)
        score = self._scores(self._along(slowness), sine[:, None])
        return blur(sine[_best_path(score, DIP_STIFFNESS * (sine[:, None] - sine) ** 2)], 1.0)

    def compare(self, *moveouts: tuple[Array, Array]) -> Array:
        slowness, sine = (np.array([self._along(one[part]) for one in moveouts]) for part in (0, 1))
        return self._scores(slowness, sine)


def _trials(count: int) -> Array:
    """From 0 to 1, between even steps in slowness and even steps in moveout."""
    return np.linspace(0, 1, count) ** 0.75


def _whitened(bands: Bands, cells: Array, frequency: float) -> Array:
    """The analytic signal with loud cells and the roll's band turned down."""
    local = blur(power(cells), 0.5, 0, 1.0)
    usual = np.median(local[:: max(1, len(cells) // 16)], axis=(0, 2)).max()
    low_cut = np.minimum(1, bands.frequency / (LOW_CUT * frequency)).astype(np.float32)[:, None] ** 2
    spectrum = bands.spectrum(cells * (low_cut / np.sqrt(local + WHITENING * usual + np.float32(1e-20))))
    length = fast_length(4 * spectrum.shape[1])  # fine enough for the stack to take the nearest sample
    return np.fft.ifft(spectrum, length, norm="ortho")


def _best_path(score: Array, cost: Array) -> list[int]:
    """The trial for each segment that gives the most stack power less the cost of changes (Viterbi)."""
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

    def __init__(self, moveout: Moveout, panel: Panel) -> None:
        ns, first, x = len(moveout.slowness), panel.start / panel.dt, panel.offset[:, None] / panel.dt
        t0 = np.maximum(first + np.arange(ns), 0)
        arrival = np.sqrt(np.maximum(t0 * (t0 + 2 * moveout.dip * x) + (moveout.slowness * x) ** 2, 0)) - first
        slope = np.diff(arrival, axis=1)
        slope = np.where(slope < LEAST_SLOPE, np.minimum(1, 2 * LEAST_SLOPE - slope), slope)
        position = np.repeat(arrival[:, -1:], ns, axis=1)
        position[:, :-1] -= np.cumsum(slope[:, ::-1], axis=1)[:, ::-1]
        # The flattened traces must hold all of the region: above the earliest hyperbola, and below the last.
        lead = int(np.clip((position[:, 0] - np.maximum(panel.top / panel.dt - first, 0)).max(), 0, ns))
        tail = int(np.clip(np.ceil(ns - 1 - position[:, -1].min() - 1e-6), 0, ns))
        before, after = position[:, :1] + np.arange(-lead, 0), position[:, -1:] + np.arange(1, tail + 1)
        self.position: Array = np.hstack([before, position, after])
        samples, flat = np.arange(ns, dtype=float), np.arange(lead + ns + tail, dtype=float)
        self._back = np.array([np.interp(samples, row, flat, left=np.nan, right=np.nan) for row in self.position])

    def flat_sample(self, rows: Array, sample: Array) -> Array:
        """Where samples of the record lie in the flattened traces; 0 for those above them."""
        return np.asarray(np.nan_to_num(self._back[rows, np.clip(sample, 0, self._back.shape[1] - 1).astype(int)]))

    def apply(self, data: Array) -> Array:
        return interpolate(data, self.position)

    def undo(self, flat: Array) -> Array:
        return interpolate(flat, self._back)

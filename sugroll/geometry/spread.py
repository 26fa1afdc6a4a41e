"""The layout of a gather: which traces lie on which receiver line, and on which side of the source."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..gather import Array, Gather, as_slice
from ..region import Lines, significant
from ..signal.levels import muted, unpadded
from ..signal.spikes import without_spikes
from ..signal.steady import without_steady
from .patch import along_the_axis, receiver_lines

FEWEST_TRACES = 4  # with fewer, any panel looks coherent
FEWEST_SAMPLES = 16  # a few periods of the highest frequency
SHORTEST_LINE = 6  # traces; a shorter run of offsets is more likely disorder than a receiver line
ORDERLY = 0.85  # share of the steps along a line in which distances, or arrivals, must fall to the source and then rise
DECIMALS = 12  # kept of a scaled offset: metres and kilometres then give the same bits
WEDGES = 4  # around the source; in wider ones the roll's speed differs, and narrower ones hold too few traces
SWING = 0.2  # share of the range of distances that must be gained and lost again between two lines
AT_THE_SOURCE = 1e-3  # spread lengths; a nearer trace counts as this far, so that rays can reach it


class Cleaned(NamedTuple):
    """What `Spread.with_one_start` gives, and the samples that are ``silent`` in a mute.

    ``data`` lacks the padding at its end, and its spikes, bias and hum, which are neither roll nor reflection.
    """

    data: Array
    silent: Array
    start: float
    shift: Array
    peak: float


@dataclass(frozen=True, eq=False)
class Spread:
    """The good traces of a gather, line after line, each line in order of signed offset.

    Attributes
    ----------
    rows : (traces,) array
        Where each trace stands in the gather.
    recorded : (all traces, ns) array
        The gather's own samples, which `samples` reads; a large shot is never copied whole.
    offset : (traces,) array
        Negative on the left side, and in units of ``reach``, so that no result depends on the unit of distance.
    reach : float
        The greatest distance, in the gather's unit.
    delay : (traces,) array
        Seconds from the shot to the first sample.
    lines : tuple of slices
        The traces of each receiver line.
    position : (traces,) complex array or None
        For a 3-D shot with coordinates: along + i across the lines from the source, in units of ``reach``.
    mirrored : bool
        Whether the lines run towards the negative offsets instead; see `oriented`.
    """

    rows: Array
    recorded: Array
    dt: float
    offset: Array
    reach: float
    delay: Array
    lines: tuple[slice, ...]
    position: Array | None = None
    mirrored: bool = False

    @classmethod
    def of(cls, gather: Gather, offset: Array) -> Spread:
        """Arrange the good traces of a gather that has at least one."""
        rows = by_channel(gather, np.flatnonzero(gather.good()))
        reach, position = float(np.abs(offset[rows]).max()) or 1.0, None
        scaled = np.round(offset / reach, DECIMALS)
        if gather.position is not None:
            place = gather.position @ [1, 1j]
            place = np.round(place / (np.abs(place[rows]).max() or 1.0), DECIMALS)
            by_place = rows[np.argsort(place[rows], kind="stable")]  # so that the order in the file settles no tie
            if patch := receiver_lines(place[by_place]):
                rows, (position, line) = by_place, patch
                signed = scaled[rows] if scaled.min() < 0 else np.copysign(scaled[rows], position.real)
            elif scaled[rows].min() >= 0 and np.allclose(np.abs(place[rows]), scaled[rows]):
                rows = rows[along_the_axis(place[rows])]  # one line, whose sides show only in this order
        if position is None:
            signed, line = _layout(scaled[rows])
        order = np.lexsort((signed if position is None else position.real, line))
        rows, ends = rows[order], np.cumsum(np.bincount(line)).tolist()
        lines = tuple(slice(a, b) for a, b in pairwise([0, *ends]))
        position = None if position is None else position[order]
        return cls(rows, gather.data, gather.dt, signed[order], reach, gather.delay[rows], lines, position)

    def oriented(self) -> Spread:
        """The same traces in an order that the offsets' signs do not decide: towards the longer side, or the louder."""
        nearest = np.flatnonzero(self.distance <= np.sort(self.distance)[:FEWEST_TRACES][-1])
        louder = np.sign(self.offset[nearest]) @ np.abs(self.recorded[self.rows[nearest]]).sum(axis=1, dtype=float)
        if self.position is not None or (round(float(self.offset.sum()), DECIMALS // 2) or louder) >= 0:
            return self
        order = np.concatenate([np.arange(line.start, line.stop)[::-1] for line in self.lines])
        return replace(self, rows=self.rows[order], offset=self.offset[order], delay=self.delay[order], mirrored=True)

    @property
    def end(self) -> float:
        """Seconds from the shot to the end of the record."""
        return float(self.delay.max()) + self.ns * self.dt

    @cached_property
    def line_numbers(self) -> Array:
        return np.repeat(np.arange(len(self.lines)), [line.stop - line.start for line in self.lines])

    def gaps(self, traces: slice) -> Array:
        """How far each of some traces stands from the one before it; infinite for the first of a line."""
        place, line = (self.offset if self.position is None else self.position)[traces], self.line_numbers[traces]
        return np.concatenate([[np.inf], np.where(line[1:] == line[:-1], np.abs(place[1:] - place[:-1]), np.inf)])

    def along(self, traces: Array | slice) -> Array:
        """Where some traces stand along their lines, counted from abeam the source, in the gather's unit."""
        return np.asarray((self.offset if self.position is None else self.position.real)[traces] * self.reach)

    @cached_property
    def wedges(self) -> Array:
        """Traces with the same number lie in like direction from the source: one side of a line, or a 3-D wedge."""
        if self.position is not None:
            return np.asarray(np.rint(np.angle(self.position) * WEDGES / (2 * np.pi)).astype(int) % WEDGES)
        return np.asarray(2 * self.line_numbers + (self.offset <= 0 if self.mirrored else self.offset >= 0))

    @property
    def ns(self) -> int:
        return int(self.recorded.shape[1])

    def during(self, window: slice) -> Spread:
        """The same traces, with only some of their samples."""
        if window.stop - window.start == self.ns:
            return self
        return replace(self, recorded=self.recorded[:, window], delay=self.delay + window.start * self.dt)

    def samples(self, traces: Array | slice = slice(None)) -> Array:
        """Some or all traces, in double precision."""
        return self.recorded[self.rows[traces]].astype(float)

    @cached_property
    def distance(self) -> Array:
        return np.asarray(np.abs(self.offset))

    def knots(self, lines: Lines) -> Array:
        """``lines.xline`` on the scale of `distance`."""
        return np.asarray((np.array(lines.xline) / self.reach).round(DECIMALS))

    def xline(self, *knots: float) -> tuple[float, ...]:
        """The inverse of `knots`, without the noise of binary fractions."""
        return tuple(significant(knot * self.reach, 14) for knot in knots)

    def side(self, sign: int, lines: Lines | None = None) -> Array:
        """The traces of one side (-1 or 1), nearest first; with ``lines``, those within their span.

        A trace at the source belongs to the side with more traces.
        """
        larger = -1 if np.sign(self.offset).sum() < 0 else 1
        chosen = np.where(self.offset == 0, larger, np.sign(self.offset)) == sign
        if lines:
            knots = self.knots(lines)
            slack = 1e-6  # offsets in single precision miss round values
            chosen &= (self.distance >= knots[0] - slack) & (self.distance <= knots[-1] + slack)
        traces = np.flatnonzero(chosen)
        return np.asarray(traces[np.argsort(self.distance[traces], kind="stable")])

    def with_one_start(self, traces: Array | slice) -> tuple[Array, float, Array, float]:
        """Some traces in single precision, scaled to a peak of 1 and shifted by whole samples to one start time.

        Returns their samples, that time, the shifts and the peak.
        """
        start, ns, data = float(self.delay.min()), self.ns, self.recorded[as_slice(self.rows[traces])]
        data = np.divide(data, peak := max(data.max(), -data.min()) or 1.0, order="C")
        shift = np.minimum(np.rint((self.delay[traces] - start) / self.dt), 4 * ns).astype(int)  # bounds a wild delrt
        if not shift.any():
            return data.astype(np.float32, copy=False), start, shift, float(peak)
        shifted = np.zeros((len(shift), ns + shift.max()), np.float32)
        np.put_along_axis(shifted, shift[:, None] + np.arange(ns), data, axis=1)
        return shifted, start, shift, float(peak)

    def after_shot(self, traces: Array | slice) -> tuple[Array, float]:
        """Some traces as in `with_one_start`, from the shot on, and the time of their first sample."""
        return self._from_shot(*self.with_one_start(traces)[:2])

    def _from_shot(self, data: Array, start: float) -> tuple[Array, float]:
        skipped = max(0, int(np.ceil(-start / self.dt - 1e-6)))
        return data[:, skipped:], max(0.0, start + skipped * self.dt)

    def cleaned(self, traces: Array | slice, from_shot: bool = False) -> Cleaned:
        """Some traces, in the spread's order. The search and the filter of a small gather share these arrays."""
        if len(self.rows[traces]) == len(self.rows) and not (from_shot and self.delay.min() < 0):
            return self._all_cleaned
        return self._cleaned(traces, from_shot)

    @cached_property
    def _all_cleaned(self) -> Cleaned:
        return self._cleaned(slice(None), from_shot=False)

    def _cleaned(self, traces: Array | slice, from_shot: bool) -> Cleaned:
        data, start, shift, peak = self.with_one_start(traces)
        if from_shot:
            data, start = self._from_shot(data, start)
        silent = muted(data := unpadded(data))
        if not data.size:
            return Cleaned(data, silent, start, shift, peak)
        mended = without_spikes(data)
        if mended is not data and (left := float(np.abs(mended).max())):  # or it could sink into the floors on powers
            mended, peak = mended / np.float32(left), peak * left
        return Cleaned(without_steady(mended, silent), silent, start, shift, peak)


def by_channel(gather: Gather, rows: Array) -> Array:
    """Some traces in the order of their channels, if each has its own; else as they are."""
    ordered = rows[gather.channel[rows].argsort()]
    channel = gather.channel[ordered]
    return rows if (channel[1:] == channel[:-1]).any() else ordered


def round_up(distance: float) -> float:
    """A scaled distance with few enough digits to read, and to come back the same from a picks file."""
    return float(np.ceil(distance * 1000) / 1000)


def _layout(offset: Array) -> tuple[Array, Array]:
    """Signed offsets and line numbers, from offsets in channel order."""
    distance = np.abs(offset)
    starts = _line_starts(distance)
    if not starts:
        return _with_sign(distance) if offset.min() >= 0 else offset, np.zeros(len(offset), int)
    pieces = np.split(np.arange(len(offset)), starts)
    if not all(len(piece) >= SHORTEST_LINE for piece in pieces):
        return offset, np.zeros(len(offset), int)
    signed = offset.copy()
    if offset.min() >= 0:
        for piece in pieces:
            signed[piece] = _with_sign(distance[piece])
    spans = sorted((signed[piece].min(), signed[piece].max()) for piece in pieces)
    if all(a[1] < b[0] for a, b in pairwise(spans)):  # cables of one line, recorded out of order
        return signed, np.zeros(len(offset), int)
    return signed, np.repeat(np.arange(len(pieces)), [len(piece) for piece in pieces])


def _line_starts(distance: Array) -> list[int]:
    """Where one line ends and the next begins: at each clear maximum of the distance."""
    swing = SWING * (distance.max() - distance.min())
    ahead, behind = np.minimum.accumulate(distance[::-1])[::-1], np.minimum.accumulate(distance)
    if not (distance - np.maximum(ahead, behind) > swing).any():  # one line, as in most gathers
        return []
    step = np.diff(distance, prepend=distance[0], append=distance[-1])  # step[i] leads to trace i
    starts, low, peak = [], distance[0], 0
    for i, here in enumerate(distance):
        if distance[peak] - low > swing and distance[peak] - here > swing:
            # The farthest trace goes with the neighbours whose run it continues.
            before, after = abs(step[peak] - step[peak - 1]), abs(step[peak + 1] - step[peak + 2])
            starts.append(peak if before > after else peak + 1)
            low, peak = here, i
        elif here < low:
            low, peak = here, i
        elif here > distance[peak]:
            peak = i
    return starts


def _is_line(distance: Array) -> bool:
    step = np.diff(distance)
    step[: distance.argmin()] *= -1
    return not len(step) or bool(np.mean(step >= 0) >= ORDERLY)


def _with_sign(distance: Array) -> Array:
    """Make the distances before the nearest trace negative, if the line passes the source."""
    nearest = int(distance.argmin())
    if not (0 < nearest < len(distance) - 1 and _is_line(distance)):
        return distance
    # The nearest trace lies on the side of the neighbour that is farther from the source.
    left = nearest + int(distance[nearest - 1] > distance[nearest + 1])
    return np.where(np.arange(len(distance)) < left, -distance, distance)

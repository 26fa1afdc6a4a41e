"""Checks the headers' source against the arrivals, by two witnesses that cost little on an ordinary gather.

Onsets grow later with distance from the source. A gain control can hide them, but not the fan: first breaks and roll
spread from the source, so seen from there, a record changes little along each ray t = slowness x. A place's *clarity*
is the share of a picture's variance that the means along its rays explain (the correlation ratio).
"""

from __future__ import annotations

import numpy as np

from ...gather import Array, Gather
from ..signal.envelopes import CELLS, sample_of
from ..signal.levels import median, unpadded
from .source import CLIP_DB, OCTAVES, OFF_END, locate_source, onsets
from .spread import FEWEST_SAMPLES, ORDERLY, Spread

COARSE = 4  # times fewer cells than in the search for the roll, for the first look
CLEARER = 2.0  # times the headers' clarity that overrules them; right headers on whole field records stay under 1.5
FEWEST_CHECKED = 16  # traces; on fewer, any place can look clear by chance


class Onsets:
    """When the energy arrives on some traces."""

    def __init__(self, spread: Spread, traces: Array) -> None:
        self._time = spread.delay[traces] + spread.dt * onsets(spread.samples(traces))

    def disorder(self, distance: Array) -> Array:
        """For (places, traces) distances, 1 less the rank correlation with the onsets, and a rank's worth at least."""
        return np.asarray(1 - _rank_correlation(distance, self._time) + 1 / len(self._time))

    def precede_the_shot(self, distance: Array) -> bool:
        """Whether the onsets, followed back to the source, come clearly before time zero; no wave's do."""
        order = np.argsort(distance, kind="stable")
        distance, time = distance[order], self._time[order]
        # The median of local slopes, as the mark may jump from one wave to a later one.
        lag = len(order) // FEWEST_CHECKED + 1
        slope = float(median((time[lag:] - time[:-lag]) / (distance[lag:] - distance[:-lag] + 1e-9), 0))
        return bool(median(time - slope * distance, 0) < -slope * np.ptp(distance) / CLEARER < 0)


class Fan:
    """Loudness and mean frequency of some traces in cells of time. A gain hides the first, but not the second."""

    def __init__(self, spread: Spread, traces: Array, cells: int) -> None:
        data, start = spread.after_shot(traces)
        data = unpadded(data)
        width = max(2, data.shape[1] // cells)
        cells = data.shape[1] // width
        self._octave = np.log2(
            (start / spread.dt / width + np.arange(cells) + 0.5) / (start / spread.dt / width + cells)
        )
        self._pictures: Array = np.zeros((2, 0))
        if cells >= FEWEST_SAMPLES:
            data = (data - data.mean(axis=1, keepdims=True))[:, : cells * width].reshape(len(data), cells, width)
            power = np.array([np.einsum("ijk,ijk->ij", part, part) for part in (data, np.diff(data))])
            level = 10 * np.log10(power + 1e-6 * power.mean(axis=2, keepdims=True) + 1e-30)
            level[1] -= level[0]
            # Neither a trace's own gain nor what all traces share says anything about the source.
            level -= median(level[..., cells // 2 :], 2)[..., None]
            level = np.clip(level - level.mean(axis=1, keepdims=True), -CLIP_DB, CLIP_DB).reshape(2, -1).astype(float)
            self._pictures = level / (np.linalg.norm(level, axis=1, keepdims=True) + 1e-300)

    def clarity(self, distance: Array) -> Array:
        """For (places, traces) distances in lengths of the spread, each place's clarity from 0 to 1."""
        if not self._pictures.size:
            return np.zeros(len(distance))
        per_octave = len(self._octave) ** 0.5 / 1.75  # so that rays are a few cells wide
        time, far = ((part * per_octave).astype(np.float32) for part in (self._octave, np.log2(distance + 0.01)))
        low, high = (edge * per_octave for edge in OCTAVES)
        found = []
        for ray in (np.clip(time - far[..., None], low, high) - low).astype(np.intp).reshape(len(far), -1):
            count = np.bincount(ray) + 1
            found.append(sum((np.bincount(ray, picture) ** 2) @ (0.5 / count) for picture in self._pictures))
        return np.array(found)


def source_shift(gather: Gather, spread: Spread) -> tuple[float, ...]:
    """`Region.shift`: empty unless the arrivals clearly put the source elsewhere than the headers do."""
    if len(spread.rows) < FEWEST_CHECKED or (spread.position is None and len(spread.lines) > 1):
        return ()
    offset, traces = spread.offset * spread.reach, sample_of(len(spread.rows))
    if spread.position is None or gather.position is None:
        place, traces = offset, traces[:: 1 + len(traces) // 64]
        trials = _along(place)
    else:
        place = gather.position[spread.rows] @ [1, 1j]
        trials = place[traces]
    length = 2 * float(np.abs(place - place.mean()).max()) or 1.0
    distances = np.abs(np.vstack([offset[traces], place[traces] - trials[:, None]])) / length
    arrivals = Onsets(spread, traces)
    disorder, early = arrivals.disorder(distances), arrivals.precede_the_shot(distances[0])
    if disorder[0] <= min(1 - ORDERLY, CLEARER * disorder.min()) and not early:
        return ()
    fan = Fan(spread, traces, CELLS // COARSE)
    seen = fan.clarity(distances)
    # The trials may all have missed the peak of clarity, but not by more than this.
    if seen.max() <= CLEARER**0.5 * seen[0] and not _convinces(disorder[0], disorder.min()):
        return ()
    source = _refined(spread, place, length, trials[seen[1:].argmax()])
    found = np.abs(place[traces] - source)[None] / length
    clarity, now = fan.clarity(found)[0], arrivals.disorder(found)[0]
    if _convinces(disorder[0], now):
        overruled = clarity > seen[0]
    elif _only_the_gap_differs(distances[0], found[0]):
        overruled = early and clarity > CLEARER * seen[0]
    else:
        overruled = not _convinces(now, disorder[0]) and clarity > CLEARER * seen[0]
    if not overruled or (found.min() < 1 / FEWEST_CHECKED and _silent_at(spread, traces, found[0])):
        return ()
    return tuple(float(f"{part:.10g}") for part in (source.real, source.imag)[: 1 + (spread.position is not None)])


def scrambled(spread: Spread) -> bool:
    """Whether the arrivals fan out clearly in the order of the traces, and not in that of their offsets."""
    steps = np.diff(spread.rows)
    if len(spread.rows) < FEWEST_CHECKED or len(spread.lines) > 1 or np.mean(np.abs(steps) == 1) > 0.5:
        return False
    traces = sample_of(len(spread.rows))
    fan = Fan(spread, traces, CELLS // COARSE)
    by_order, by_offset = (
        fan.clarity(np.abs(place[traces] - np.r_[0, _along(place)][:, None]) / (np.ptp(place) or 1.0)).max()
        for place in (spread.rows.astype(float), spread.offset)
    )
    return bool(by_order > CLEARER * by_offset)


def _convinces(before: float, after: float) -> bool:
    """Whether the onsets' disorder has gone from clear to slight."""
    return bool(after <= 1 - ORDERLY and before > CLEARER**2 * after)


def _silent_at(spread: Spread, traces: Array, distance: Array) -> bool:
    """Whether the traces next to a supposed source begin as quietly as the rest, so that late waves have feigned it."""
    data = unpadded(spread.after_shot(traces[np.argsort(distance, kind="stable")])[0])
    start, near = data.shape[1] // COARSE + 1, len(data) // FEWEST_CHECKED + 1
    level = np.array([part.std(axis=1) for part in np.array_split(data[:, :start], COARSE, axis=1)])
    louder = level[:, :near].max(axis=1) > CLEARER * median(level, 1)
    return bool(onsets(data[:near]).min() >= start and not louder.any())


def _only_the_gap_differs(stated: Array, found: Array) -> bool:
    """Whether two sources put the traces in like order. Far traces alone show poorly how far away the source is."""
    disorder, outside = 1 - _rank_correlation(found, stated)[0], stated.min() > 1 / FEWEST_CHECKED
    return bool(disorder < (1 - ORDERLY) / (1 if outside else CLEARER**2))


def _rank_correlation(rows: Array, values: Array) -> Array:
    """Spearman's coefficient of each row with the values; equal values share a rank."""
    rows = np.vstack([values, rows])
    ranks = np.array([np.sort(row).searchsorted(row) for row in rows], float)
    ranks -= ranks.mean(axis=1, keepdims=True)
    unit = ranks / (np.linalg.norm(ranks, axis=1, keepdims=True) + 1e-30)
    return np.asarray(unit[1:] @ unit[0])


def source_in_order(spread: Spread, source: float) -> float:
    """A second look at ``source`` for a spread whose offsets are its trace numbers."""
    number = spread.rows + 1.0
    return round(2 * _refined(spread, number, float(np.ptp(number)), source).real) / 2


def _along(place: Array) -> Array:
    """Places to try: closely along the line, where the peak of clarity is narrow, and off both ends."""
    beyond = OFF_END * np.array([0.25, 1])
    return np.asarray(place.min() + np.ptp(place) * np.r_[-beyond, np.linspace(0, 1, 17), 1 + beyond])


def _refined(spread: Spread, place: Array, length: float, source: complex) -> complex:
    """The clearest place near ``source``, by a pattern search with ever shorter steps."""
    traces = sample_of(len(place))
    fan = Fan(spread, traces, CELLS)

    def clearest(trials: Array) -> complex:
        return complex(trials[fan.clarity(np.abs(place[traces] - trials[:, None]) / length).argmax()])

    ways = 2 if spread.position is None else 8
    for step in np.repeat(length * 2.0 ** -np.arange(4, 10), 3):
        source = clearest(source + step * np.r_[0, np.exp(2j * np.pi * np.arange(ways) / ways)])
    if spread.position is not None:
        return source
    steps = np.diff(place)
    spacing = float(np.median(steps[steps > 0])) if steps.any() else 1.0
    data, start = spread.after_shot(slice(None))
    tip = place[0] + spacing * locate_source(data, (place - place[0]) / spacing, spread.dt, start)
    # That search is the more exact one, above all at and off the ends, but a strong gain can mislead it.
    at_an_end = not place[0] + 2 * spacing < source.real < place[-1] - 2 * spacing
    return complex(tip if at_an_end or abs(tip - source) <= 2 * spacing else source.real)

"""Checks the headers' source against the arrivals, by two witnesses that cost little on an ordinary gather.

Onsets grow later with distance from the source, which clears most gathers. A gain control can hide them, but not the
fan (see `source`), and only a clearer fan overrules the headers.
"""

from __future__ import annotations

import numpy as np

from ...gather import Array, Gather
from ..signal.envelopes import CELLS, baseline, sample_of
from ..signal.levels import median, unpadded
from .source import OFF_END, Fan, locate_source
from .spread import ORDERLY, Spread

COARSE = 4  # times fewer cells than in the search for the roll, for the first look
CLEARER = 1.5  # times the headers' clarity, and chance, that overrules them
CHANCE = 1.5  # over the number of traces: the clarity that some place reaches on a record without a fan
START = 4  # the first of this many parts is a record's start, which is looked at in as many windows
LOUDER = 2.0  # times the usual level in such a window that the traces next to a source reach, whatever the gain
SAME_ORDER = 0.96  # rank correlation of two sets of distances above which no more than a few traces change places
ABEAM = 0.125  # spread lengths; where distances differ less, as beside a line, the only fans are those of scatterers
TIDIER = 2.0  # times less disorder of the onsets at another place that calls for a look at the fan
FEWEST_CHECKED = 16  # traces; on fewer, any place can look clear by chance
LINE_TRACES = 64  # of a 2-D line, at most, that are enough for a first look
ONSET = 0.25  # share of a trace's peak that marks its arrival


def onsets(data: Array) -> Array:
    """The sample at which each of (traces, ns) first becomes loud."""
    size = data - baseline(data)
    np.abs(size, out=size)
    return np.asarray((size >= ONSET * size.max(axis=1, keepdims=True)).argmax(axis=1))


class Onsets:
    """When the energy arrives on some traces."""

    def __init__(self, spread: Spread, traces: Array) -> None:
        self._time = spread.delay[traces] + spread.dt * onsets(spread.recorded[spread.rows[traces]])

    def disorder(self, distance: Array) -> Array:
        """For (places, traces) distances, 1 less the rank correlation with the onsets."""
        return np.asarray(1 - _rank_correlation(distance, self._time))

    def precede_the_shot(self, distance: Array) -> bool:
        """Whether the onsets, followed back to the source, come clearly before time zero; no wave's do."""
        order = np.argsort(distance, kind="stable")
        distance, time = distance[order], self._time[order]
        # The median of local slopes, as the mark may jump from one wave to a later one.
        slope = float(median(np.diff(time) / (np.diff(distance) + 1e-9), 0))
        return bool(median(time - slope * distance, 0) < -slope * np.ptp(distance) / 2 < 0)


def source_shift(gather: Gather, spread: Spread) -> tuple[float, ...]:
    """`Region.shift`: empty unless the arrivals clearly put the source elsewhere than the headers do."""
    if len(spread.rows) < FEWEST_CHECKED or (spread.position is None and len(spread.lines) > 1):
        return ()
    offset, traces = spread.offset * spread.reach, sample_of(len(spread.rows))
    if spread.position is None or gather.position is None:
        place, traces = offset, traces[:: 1 + len(traces) // LINE_TRACES]
        trials = _along(place)
    else:
        place = gather.position[spread.rows] @ [1, 1j]
        trials = place[traces[::2]]
    length = 2 * float(np.abs(place - place.mean()).max()) or 1.0
    distances = np.abs(np.vstack([offset[traces], place[traces] - trials[:, None]])) / length
    if np.ptp(distances[0]) < ABEAM:
        return ()
    arrivals = Onsets(spread, traces)
    disorder, early = arrivals.disorder(distances), arrivals.precede_the_shot(distances[0])
    if disorder[0] <= min(1 - ORDERLY, TIDIER * disorder.min()) and not early:
        return ()
    fan = Fan(spread, traces, CELLS // COARSE)
    # A place that would leave the traces in their order needs early onsets to count, so it is not tried without them.
    tried = np.flatnonzero(early | ~_same_order(distances[1:], distances[0]))
    trials, seen = trials[tried], fan.clarity(distances[np.r_[0, tried + 1]])
    # The trials may all have missed the peak of clarity, but not by more than this.
    if seen.max() <= CLEARER**0.5 * (seen[0] + _chance(traces)):
        return ()
    if spread.position is None:
        source = complex(_on_the_line(spread, place))
    else:
        source = _in_the_plane(Fan(spread, traces), place[traces], length, trials[seen[1:].argmax()])
    found = np.abs(place[traces] - source)[None] / length
    if not _clearer(fan.clarity(found)[0], seen[0], traces) or (_same_order(found, distances[0])[0] and not early):
        return ()
    if _silent_at(spread, traces, found[0]):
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
    return _clearer(by_order, by_offset, traces)


def _chance(traces: Array) -> float:
    """Denser traces repeat their neighbours, and so make chance no smaller."""
    return CHANCE / min(len(traces), LINE_TRACES)


def _clearer(found: float, stated: float, traces: Array) -> bool:
    return bool(found > CLEARER * (stated + _chance(traces)))


def _silent_at(spread: Spread, traces: Array, distance: Array) -> bool:
    """Whether the traces next to a supposed source begin as quietly as the rest, so that late waves have feigned it."""
    data = unpadded(spread.after_shot(traces[np.argsort(distance, kind="stable")])[0])
    start, near = data.shape[1] // START + 1, len(data) // FEWEST_CHECKED + 1
    level = np.array([part.std(axis=1) for part in np.array_split(data[:, :start], START, axis=1)])
    louder = level[:, :near].max(axis=1) > LOUDER * median(level, 1)
    return bool(onsets(data[:near]).min() >= start and not louder.any())


def _same_order(found: Array, stated: Array) -> Array:
    """Which places order the traces as the headers do. Far traces alone show poorly how far away the source is."""
    return _rank_correlation(found, stated) > SAME_ORDER


def _rank_correlation(rows: Array, values: Array) -> Array:
    """Spearman's coefficient of each row with the values; equal values share a rank."""
    ranks = np.empty((len(rows) + 1, len(values)))
    ranks[0] = np.sort(values).searchsorted(values)
    np.put_along_axis(ranks[1:], rows.argsort(axis=1), np.arange(len(values)), axis=1)
    ranks -= ranks.mean(axis=1, keepdims=True)
    unit = ranks / (np.linalg.norm(ranks, axis=1, keepdims=True) + 1e-30)
    return np.asarray(unit[1:] @ unit[0])


def _along(place: Array) -> Array:
    """Places to try: closely along the line, where the peak of clarity is narrow, and off both ends."""
    beyond = OFF_END * np.array([0.25, 1])
    return np.asarray(place.min() + np.ptp(place) * np.r_[-beyond, np.linspace(0, 1, 17), 1 + beyond])


def _on_the_line(spread: Spread, place: Array) -> float:
    steps = np.diff(place)
    spacing = float(np.median(steps[steps > 0])) if steps.any() else 1.0
    return float(place[0] + spacing * locate_source(spread, (place - place[0]) / spacing))


def _in_the_plane(fan: Fan, place: Array, length: float, source: complex) -> complex:
    """The clearest place near ``source``, by a pattern search with ever shorter steps."""
    compass = np.r_[0, np.exp(2j * np.pi * np.arange(8) / 8)]
    for step in np.repeat(length * 2.0 ** -np.arange(4, 9), 2):
        trials = source + step * compass
        source = complex(trials[fan.clarity(np.abs(place - trials[:, None]) / length).argmax()])
    return source

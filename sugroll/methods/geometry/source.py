"""Where the source is: whether the headers' place stands, and else the place that the arrivals show most clearly."""

from __future__ import annotations

import numpy as np

from ...gather import Array, Gather
from ..signal.sampling import CELLS, sample_of
from ..signal.levels import median, unpadded
from .arrivals import Fan, Onsets, onsets
from .spread import ORDERLY, Spread

COARSE = 4  # times fewer cells than in the search for the roll, for the first look
CLEARER = 1.5  # times the headers' clarity, and chance, that overrules them
CHANCE = 1.5  # over the number of traces: the clarity that some place reaches on a record without a fan
START = 4  # the first of this many parts of a record is its start, and of a spread the traces next to the source
LOUDER = 2.0  # times the usual level that those traces reach at some time in the start, whatever the gain
ABEAM = 0.125  # spread lengths; where distances differ less, as beside a line, the only fans are those of scatterers
TIDIER = 2.0  # times less disorder of the onsets at another place that calls for a look at the fan
LINE_TRACES = 64  # of a 2-D line, at most, that are enough for a first look
TRIALS = 25  # positions tried at once; the best one's neighbourhood is searched again
OFF_END = 0.5  # spread lengths by which the source may lie beyond either end
TRAVEL_SHARE = 0.6  # of an apparent gap to the first trace; the rest is the wavelet's length and refraction delay
GAP = 0.05  # spread lengths to either side of the source that a split spread may leave without receivers
# Places for a first look, in lengths of a line: close within it, where the peak of clarity is narrow, and off its ends.
ALONG = np.r_[-OFF_END / 4, -OFF_END, np.linspace(0, 1, 17), 1 + OFF_END / 4, 1 + OFF_END]


def scrambled(spread: Spread) -> bool:
    """Whether the arrivals fan out clearly in the order of the traces, and not in that of their offsets."""
    in_turn = np.count_nonzero(np.abs(spread.rows[1:] - spread.rows[:-1]) == 1)
    if len(spread.lines) > 1 or 2 * in_turn >= len(spread.rows):
        return False
    traces = sample_of(len(spread.rows))
    fan = Fan(spread, traces, CELLS // COARSE)
    by_order, by_offset = (
        fan.clarity(np.abs(place[traces] - np.r_[0, _along(place)][:, None]) / (np.ptp(place) or 1.0)).max()
        for place in (spread.rows.astype(float), spread.offset)
    )
    return _clearer(by_order, by_offset, traces)


def source_shift(gather: Gather, spread: Spread) -> tuple[float, ...]:
    """`Region.shift`: empty unless the arrivals clearly put the source elsewhere than the headers do.

    Each step costs more than the one before it, and may let the headers stand. Most gathers leave at the onsets.
    """
    if spread.position is None and len(spread.lines) > 1:
        return ()

    # Some traces' distances from the headers' source, in the first row, and from places to try.
    offset, traces = spread.offset * spread.reach, sample_of(len(spread.rows))
    if spread.position is None or gather.position is None:
        place, traces = offset, traces[:: 1 + len(traces) // LINE_TRACES]
        trials = _along(place)
    else:
        place = gather.position[spread.rows] @ [1, 1j]
        trials = place[traces[::2]]
    length = 2 * float(np.abs(place - place.mean()).max()) or 1.0
    distances = np.abs(np.vstack([offset[traces], place[traces] - trials[:, None]])) / length
    stated = distances[0]
    if np.ptp(stated) < ABEAM:
        return ()

    # Do the onsets grow later with the stated distances?
    arrivals = Onsets(spread, traces)
    disorder = arrivals.disorder(distances)
    if disorder[0] <= min(1 - ORDERLY, TIDIER * disorder.min()) and not arrivals.precede_the_shot(stated):
        return ()

    # Is a coarse fan clearer from another place?
    fan = Fan(spread, traces, CELLS // COARSE)
    seen = fan.clarity(distances)
    # The trials may all have missed the peak of clarity, but not by more than this.
    if seen.max() <= CLEARER**0.5 * (seen[0] + _chance(traces)):
        return ()

    # Search the fine fan for the best place, which must be clearer and not silent.
    if spread.position is None:
        source = complex(_on_the_line(spread, place))
    else:
        source = _in_the_plane(Fan(spread, traces), place[traces], length, trials[seen[1:].argmax()])
    found = np.abs(place[traces] - source)[None] / length
    if not _clearer(fan.clarity(found)[0], seen[0], traces) or _silent_at(spread, traces, found[0]):
        return ()
    return tuple(float(f"{part:.10g}") for part in (source.real, source.imag)[: 1 + (spread.position is not None)])


def locate_source(spread: Spread, place: Array) -> float:
    """The source's position, to half a unit of ``place``: the rising positions of the spread's traces."""
    traces = sample_of(len(place))
    fan, length = Fan(spread, traces), place[-1] - place[0]
    low, high = np.floor(place[0] - OFF_END * length), np.ceil(place[-1] + OFF_END * length)
    clarity: dict[float, float] = {}
    while True:
        step = 0.5 * np.ceil(2 * (high - low) / TRIALS)
        trials = np.arange(low, high + step / 2, step)
        new = np.array([trial for trial in trials if trial not in clarity])
        distance = np.abs(place[traces] - new[:, None]) / length
        seen, inside = fan.clarity(distance), (place[0] < new) & (new < place[-1])
        seen[inside] = np.maximum(seen[inside], fan.clarity(distance[inside] + GAP))
        clarity.update(zip(new, seen, strict=True))
        best = float(max(trials, key=clarity.__getitem__))
        if not clarity[best]:
            return float(place[0])
        if step == 0.5:
            nearest = float(np.clip(best, place[0], place[-1]))
            return nearest + round(2 * TRAVEL_SHARE * (best - nearest)) / 2
        low, high = best - step, best + step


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


def _along(place: Array) -> Array:
    return np.asarray(place.min() + np.ptp(place) * ALONG)


def _chance(traces: Array) -> float:
    """Denser traces repeat their neighbours, and so make chance no smaller."""
    return CHANCE / min(len(traces), LINE_TRACES)


def _clearer(found: float, stated: float, traces: Array) -> bool:
    return bool(found > CLEARER * (stated + _chance(traces)))


def _silent_at(spread: Spread, traces: Array, distance: Array) -> bool:
    """Whether the traces next to a supposed source begin as quietly as the rest, so that late waves have feigned it."""
    data = unpadded(spread.after_shot(traces[np.argsort(distance, kind="stable")])[0])
    start, near = data.shape[1] // START + 1, len(data) // START + 1
    level = np.array([part.std(axis=1) for part in np.array_split(data[:, :start], START, axis=1)])
    louder = level[:, :near].max(axis=1) > LOUDER * median(level, 1)
    return bool(onsets(data[:near]).min() >= start and not louder.any())

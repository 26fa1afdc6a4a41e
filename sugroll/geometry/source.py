"""Where the arrivals put the source: the place from which they fan out most clearly."""

from __future__ import annotations

import numpy as np

from ..gather import Array, Gather
from ..region import significant
from ..signal.sampling import sample_of
from .arrivals import Fan
from .spread import Spread

ABEAM = 0.125  # spread lengths; where distances differ less, as beside a line, the only fans are those of scatterers
TRIALS = 25  # positions tried at once; the best one's neighbourhood is searched again
OFF_END = 0.5  # spread lengths by which the source may lie beyond either end
TRAVEL_SHARE = 0.6  # of an apparent gap to the first trace; the wavelet's length and refraction make up the remainder
GAP = 0.05  # spread lengths to either side of the source that a split spread may leave without receivers
COMPASS = 8  # directions that a search in a patch tries at each step
HALVINGS = (4, 9)  # of the spread's length, for the first and the last step of the search in a patch


def source_shift(gather: Gather, spread: Spread) -> tuple[float, ...]:
    """`Region.shift` for the place whose fan fits best; empty if that is the headers', or if there is no telling."""
    traces, mapped = sample_of(len(spread.rows)), spread.position is not None and gather.position is not None
    place = (
        gather.position[spread.rows] @ [1, 1j] if mapped and gather.position is not None else spread.along(slice(None))
    )
    length = 2 * float(np.abs(place - place.mean()).max()) or 1.0
    stated = spread.distance[traces] * spread.reach / length
    if np.ptp(stated) < ABEAM or (len(spread.lines) > 1 and not mapped):
        return ()
    fan = Fan(spread, traces)
    source = _in_the_plane(fan, place[traces], length) if mapped else complex(_on_the_line(spread, place))
    if fan.explained(np.vstack([stated, np.abs(place[traces] - source) / length])).argmax() == 0:
        return ()
    return tuple(significant(part, 10) for part in (source.real, source.imag)[: 1 + mapped])


def locate_source(spread: Spread, place: Array) -> float:
    """The source's position, to half a unit of ``place``: the rising positions of the spread's traces."""
    traces = sample_of(len(place))
    fan, length = Fan(spread, traces), place[-1] - place[0]
    low, high = np.floor(place[0] - OFF_END * length), np.ceil(place[-1] + OFF_END * length)
    explained: dict[float, float] = {}
    while True:
        step = 0.5 * np.ceil(2 * (high - low) / TRIALS)
        trials = np.arange(low, high + step / 2, step)
        new = np.array([trial for trial in trials if trial not in explained])
        distance = np.abs(place[traces] - new[:, None]) / length
        share, inside = fan.explained(distance), (place[0] < new) & (new < place[-1])
        share[inside] = np.maximum(share[inside], fan.explained(distance[inside] + GAP))
        explained.update(zip(new, share, strict=True))
        best = float(max(trials, key=explained.__getitem__))
        if not explained[best]:
            return float(place[0])
        if step == 0.5:
            nearest = float(np.clip(best, place[0], place[-1]))
            return nearest + round(2 * TRAVEL_SHARE * (best - nearest)) / 2
        low, high = best - step, best + step


def _on_the_line(spread: Spread, place: Array) -> float:
    steps = np.diff(place)
    spacing = float(np.median(steps[steps > 0])) if steps.any() else 1.0
    return float(place[0] + spacing * locate_source(spread, (place - place[0]) / spacing))


def _in_the_plane(fan: Fan, place: Array, length: float) -> complex:
    """The best of the receivers' places, refined by a pattern search with ever shorter steps."""
    compass, trials = np.r_[0, np.exp(2j * np.pi * np.arange(COMPASS) / COMPASS)], place[::2]
    for step in np.repeat(length * 2.0 ** -np.arange(HALVINGS[0], HALVINGS[1] + 1), 2):
        trials = (source := trials[fan.explained(np.abs(place - trials[:, None]) / length).argmax()]) + step * compass
    return complex(source)

"""Finds where the source stands along a line whose traces have no offsets."""

from __future__ import annotations

import numpy as np

from ...gather import Array
from ..native import blur
from ..signal.envelopes import RAYS_PER_OCTAVE, Envelopes, sample_of
from ..signal.levels import decibels, unpadded
from .spread import FEWEST_SAMPLES, ORDERLY

TRIALS = 49  # positions tried at once; the best one's neighbourhood is searched again
OFF_END = 0.5  # spread lengths by which the source may lie beyond either end
TRAVEL_SHARE = 0.6  # of an apparent gap to the first trace; the rest is the wavelet's length and refraction delay
NEARBY = 0.06  # share of the line, and at least five traces, around the fan's apex in which the tip is looked for
ONSET = 0.25  # share of a trace's peak that marks its arrival
CLIP_DB = 20.0  # a mute or a burst counts no more than this
OCTAVES = (-6, 3)  # of rays around the record's diagonal; a steeper one would explain a trace by itself alone


def locate_source(data: Array, place: Array, dt: float, start: float) -> float:
    """The source's position, to half a unit of ``place``: the rising positions of (traces, ns) ``data``.

    First breaks and roll fan out from the source, so seen from there, loudness depends most clearly on direction.
    """
    data, chosen = unpadded(data), sample_of(len(data))
    if data.shape[1] < 2 * FEWEST_SAMPLES:
        return float(place[0])
    envelopes, every_place, place = Envelopes.of(data[chosen], dt, start), place, place[chosen]
    pictures = []
    for level in (decibels(blur(_sharp(envelopes), 0, 1.0)), decibels(envelopes.bands.sum(axis=0))):
        # What all traces share says nothing about the source.
        pictures.append(np.clip(level - level.mean(axis=0), -CLIP_DB, CLIP_DB).ravel().astype(float))
    octave, length = np.log2((envelopes.time + envelopes.cell / 2) / envelopes.time[-1]), place[-1] - place[0]

    def clarity(source: float) -> float:
        ray = (octave - np.log2((np.abs(place - source) + 0.25) / length)[:, None]) * RAYS_PER_OCTAVE
        ray = (np.clip(ray, *RAYS_PER_OCTAVE * np.array(OCTAVES)) - RAYS_PER_OCTAVE * OCTAVES[0]).astype(int).ravel()
        return sum(float(np.sum(np.bincount(ray, picture) ** 2 / (np.bincount(ray) + 1))) for picture in pictures)

    reach = OFF_END * length
    low, high = np.floor(place[0] - reach), np.ceil(place[-1] + reach)
    while True:
        step = 0.5 * np.ceil(2 * (high - low) / TRIALS)
        best = float(max(np.arange(low, high + step / 2, step), key=clarity))
        if step == 0.5:
            best = _earliest_near(data, every_place, best)
            nearest = float(np.clip(best, place[0], place[-1]))
            return nearest + round(2 * TRAVEL_SHARE * (best - nearest)) / 2
        low, high = best - step, best + step


def onsets(data: Array, share: float = ONSET) -> Array:
    """The sample at which each of (traces, ns) first becomes loud."""
    size = np.abs(data - data.mean(axis=1, keepdims=True))
    return np.asarray((size >= share * size.max(axis=1, keepdims=True)).argmax(axis=1))


def _earliest_near(data: Array, place: Array, apex: float) -> float:
    """The tip of the arrivals near the fan's apex, which sides of unlike ground pull off the source.

    The apex stands where the arrivals form no clean V, as after a gain control.
    """
    near = np.flatnonzero(np.abs(place - apex) <= max(5, NEARBY * len(place)))
    if len(near) < 5 or not place[0] < apex < place[-1]:
        return apex
    for share in (ONSET, ONSET / 2):
        onset = onsets(data[near], share)
        tip = int(onset.argmin())
        outwards = np.diff(onset) * np.where(np.arange(len(near) - 1) < tip, -1, 1)
        if np.mean(outwards >= 0) >= ORDERLY and np.ptp(onset) >= len(near) / 2:
            break
    else:
        return apex
    if near[tip] in (0, len(place) - 1):
        return float(place[near[tip]] + (1 if tip else -1))
    # The lower mark catches weak first breaks, but also noise: it can show that there is no V, but not place one.
    if tip in (0, len(near) - 1) or share < ONSET:
        return apex
    before, after = onset[tip - 1] - onset[tip], onset[tip + 1] - onset[tip]
    return float(place[near[tip]] + round((before - after) / max(before, after, 1)) / 2)


def _sharp(envelopes: Envelopes) -> Array:
    """Power of the time derivative in each cell, without the gain; it shows where energy begins."""
    edges = (np.arange(len(envelopes.time) + 1) * envelopes.cell / envelopes.dt + 1e-6).astype(int)
    change = np.diff(envelopes.traces, axis=1, append=np.float32(0)) ** 2
    mean = np.add.reduceat(change, edges, axis=1)[:, :-1] / np.diff(edges)
    return np.asarray(mean / (envelopes.time + envelopes.cell / 2) ** 2)

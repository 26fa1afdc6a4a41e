"""Finds the ground-roll cone: the rays from the source that are too loud for their time, and are not first breaks.

Nothing here knows a velocity. Rays are compared with each other, so the unit of distance drops out.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...gather import Array
from ..geometry.spread import FEWEST_SAMPLES, FEWEST_TRACES, Spread
from ..native import blur
from ..signal.bands import ramp
from ..signal.levels import BACKGROUND, decibels, median, no_louder_than_later, quantile
from .arrivals import RINGING, first_arrival
from .fan import RAYS_PER_OCTAVE, Envelopes, Rays, sample_of

EXCESS_DB = (5.0, 11.0)  # chance alone lifts a ray's median up to the first; from the second on it is all roll
GAIN_BANDS = 4  # two octaves up, where roll no longer reaches
CHANCE_DB = 2.0  # by which a median exceeds the background quantile with no roll
DETECTED = 0.1  # share of a ray's energy that must be excess for a gather to have roll
LOW_PITCH = 0.55  # octaves; excess that is not this much lower than the rest of the gather needs more evidence:
SUSTAINED = 0.3  # this share over several rays,
LOUD = 0.5  # which reach this share of the gather's mean power
SKIRT = 0.75  # a band's power falls by more than this from ray to ray on the skirt of an earlier arrival
STRONG = (0.3, 0.12)  # a ray with the first times the strongest one's share, or the second, is surely in the cone
AUDIBLE = 0.01  # share of the usual energy down to which the roll's front is followed
CORE = (0.05, 0.9)  # quantiles of the evidence that bound the strong part
SCATTER = (0.85, 14.0)  # backscatter touches only part of a ray: this quantile of it, this many dB above the rest
NEAR = 0.2  # share of the spread in which traces ring on after the roll has passed
MARGIN = 1.15  # factor in slowness added on each side, for the flanks that medians miss
LOUD_DB = 6.0  # excess on some ray up to which bands count as the roll's
BAND = 2.0  # multiple of the dominant frequency up to which bands place the cone
LOWEST = 1.2  # and up to which they place its front
OWN_OCTAVES = 0.75  # around the dominant frequency, in which backscatter is looked for
RINGING_SHARE = 0.2  # of a cell's power that a band must hold to ring
RINGING_END = 0.95  # quantile of the ringing cells' times; the last few are stray bursts
MASKED_BANDS = 1  # in a row, in which strong reflections may hide the roll's excess
FLANK = 1.5  # multiple of a band's centre at which it ends
HARMONICS = 4.0  # the top frequency is at least this multiple of the dominant one


@dataclass(frozen=True)
class Cone:
    """Where and at what frequencies a gather has ground roll. Slownesses are seconds per length of the spread.

    Attributes
    ----------
    fast, slow : float
        Slownesses of its front and its back; the back is infinite where roll lasts to the record's end.
    core : (float, float)
        The span of its strong part.
    ringing : float
        Seconds by which it outlasts its back near the source.
    guarded : bool
        Whether first breaks lie ahead of it.
    frequency, fmax : float
        Its dominant and its top frequency in Hz.
    """

    fast: float
    slow: float
    core: tuple[float, float]
    ringing: float
    guarded: bool
    frequency: float
    fmax: float


def find_cone(spread: Spread, fastest: float = 0.0, slowest: float = np.inf) -> Cone | None:
    """The cone between two slownesses, the same on both sides, or None if there is no ground roll."""
    data, start = spread.after_shot()
    chosen = sample_of(len(data))
    distance = spread.distance[chosen]
    if data.shape[1] < FEWEST_SAMPLES or not distance.any():
        return None
    envelopes = Envelopes.of(data[chosen], spread.dt, start)
    rays = Rays(envelopes, distance)
    if len(rays.slowness) < RAYS_PER_OCTAVE:
        return None
    return _Evidence(envelopes, rays, distance).cone(fastest, slowest)


class _Evidence:
    """How far each band on each ray stands above the quieter traces at the same time."""

    def __init__(self, envelopes: Envelopes, rays: Rays, distance: Array) -> None:
        self.envelopes, self.rays, self.distance = envelopes, rays, distance
        levels = decibels(envelopes.bands)
        self.spectrum = 10 ** (rays.quantile(levels) / 10)
        self.level = self.spectrum.sum(axis=0)
        self.first = first_arrival(envelopes, rays, self.spectrum, distance)
        # The silence ahead of first breaks is no background. Ahead of roll that arrives first, it is.
        arrived = envelopes.time >= (0 if self.first.is_roll else self.first.onset) * distance[:, None]
        arrived |= arrived.sum(axis=0) < FEWEST_TRACES
        # Late times and high bands hold the least roll, so they show each trace's own gain.
        late = np.s_[len(levels) // 2 :, :, levels.shape[2] // 3 :: 4]
        gain = levels[late] - quantile(levels[late], arrived[late[1:]], BACKGROUND, 1)[:, None]
        self.levels = levels - median(gain.transpose(1, 0, 2).reshape(len(distance), -1), 1)[:, None]
        self.background = quantile(self.levels, arrived, BACKGROUND, 1)
        self.above = self.levels - self.background[:, None]
        excess = blur(rays.quantile(self.above), 0, 0.7)
        # A gain control turns all bands down where roll is loud; the octaves above show by how much.
        upper = blur(excess, 1.0, 1.0)[np.minimum(np.arange(len(excess)) + GAIN_BANDS, len(excess) - 1)]
        self.excess = self.spectrum * ramp(excess - np.minimum(upper - CHANCE_DB, 0), *EXCESS_DB)

    def cone(self, fastest: float, slowest: float) -> Cone | None:
        slowness, support, bands = self.rays.slowness, self.rays.support, self.envelopes.frequency
        earliest = max(self.first.earliest_roll, self.first.onset / RINGING, fastest)
        roll = self.excess / self.level * ((slowness >= earliest) & (slowness <= slowest))
        if self.first.guard:  # the first breaks' own skirt reaches past the guard in the low bands
            falling = np.diff(np.log(self.spectrum), append=np.inf) < np.log(SKIRT)
            roll *= ~np.logical_and.accumulate(falling | (slowness < self.first.guard), axis=1)
        along = roll.sum(axis=0) * support
        if not np.max(along) >= DETECTED:
            return None
        weight = roll @ (np.sqrt(self.level) * support**2)
        frequency = float(2 ** (weight @ np.log2(bands) / weight.sum()))
        if not self._is_convincing(along, frequency):
            return None
        evidence = roll[bands <= BAND * frequency].sum(axis=0) * support
        strong = np.flatnonzero(evidence >= min(STRONG[0] * evidence.max(), STRONG[1]))
        total = np.cumsum(evidence * self.level**0.5 * support)
        low, high = slowness[np.searchsorted(total, np.array(CORE) * total[-1])]
        fast = max(self._front(strong[0], frequency), self.first.guard, fastest)
        slow = min(self._back(strong[-1], frequency), slowest)
        fmax = self._top_frequency(slice(strong[0], strong[-1] + 3), frequency)
        return Cone(fast, slow, (float(low), float(high)), self._ringing(slow), self.first.guard > 0, frequency, fmax)

    def _is_convincing(self, evidence: Array, frequency: float) -> bool:
        """A shallow reflection's far flank also lies along a ray. But it is no lower than the rest, nor loud."""
        usual = self.spectrum @ ((self.rays.slowness >= self.first.onset) * self.rays.support**2 / self.level)
        if np.log2(frequency) < usual @ np.log2(self.envelopes.frequency) / usual.sum() - LOW_PITCH:
            return True
        loud = self.level > LOUD * self.envelopes.bands.sum(axis=0).mean()
        return bool(blur(evidence * loud, 1.5).max() >= SUSTAINED)

    def _front(self, ray: int, frequency: float) -> float:
        """Follow the lowest frequencies, which travel fastest, for as long as they matter."""
        usual = np.median(self.level[self.rays.slowness >= self.first.onset])
        excess = self.excess[self.envelopes.frequency <= LOWEST * frequency].sum(axis=0)
        while ray > 0 and excess[ray - 1] > AUDIBLE * max(usual, self.level[ray - 1]):
            ray -= 1
        return float(self.rays.slowness[ray]) / MARGIN

    def _back(self, ray: int, frequency: float) -> float:
        own = np.abs(np.log2(self.envelopes.frequency / frequency)) < OWN_OCTAVES
        scattered = blur(self.rays.quantile(self.above[own].mean(axis=0), SCATTER[0]), 1.0) > SCATTER[1]
        ray = max([ray, *np.flatnonzero(scattered).tolist()])
        return float(self.rays.slowness[ray]) * MARGIN if ray < len(self.rays.slowness) - 2 else np.inf

    def _ringing(self, slow: float) -> float:
        if slow == np.inf:
            return 0.0
        near = self.distance <= NEAR * self.distance.max()
        bands = self.envelopes.bands[:, near]
        loud = (self.above[:, near] > EXCESS_DB[1]) & (bands > RINGING_SHARE * bands.sum(axis=0))
        late = (self.envelopes.time - slow * self.distance[near, None])[loud.any(axis=0)]
        return max(0.0, float(np.quantile(late, RINGING_END))) if len(late) else 0.0

    def _top_frequency(self, rays: slice, frequency: float) -> float:
        envelopes = self.envelopes
        quiet = decibels(no_louder_than_later(10 ** (self.background / 10), envelopes.time))
        loud = blur(self.rays.quantile(self.levels - quiet[:, None]), 0, 1.0)[:, rays].max(axis=1) > LOUD_DB
        bands = np.flatnonzero(loud | (envelopes.frequency <= BAND * frequency))
        joined = np.logical_and.accumulate(np.diff(bands, prepend=0) <= MASKED_BANDS + 1)
        highest = FLANK * float(envelopes.frequency[bands[joined][-1]])
        return min(max(HARMONICS * frequency, highest), 0.5 / envelopes.dt)

"""Tells first breaks from ground roll. Both are loud, coherent and linear, and both start at the source."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...gather import Array
from ..native import blur
from ..signal.bands import power, ramp
from ..signal.levels import decibels
from .fan import Envelopes, Rays

RISE_RAYS = 3  # first breaks are a step: over this many rays
RISE_DB = 8.0  # the level rises this much,
FAINT_DB = 25.0  # to within this of the loudest ray
CLEAR_DB = 4.0  # a smaller step is no event, and a larger rise after it means that it was only a flank
PEAK_RAYS = 4  # first breaks peak within this many rays of their onset
RINGING = 1.5  # and ring on to this multiple of the peak's slowness
P_OVER_RAYLEIGH = 1.7  # P waves outrun Rayleigh waves in the same ground by at least this
MINOR = 0.02  # share of the loudest ray's power under which a clear first arrival is taken for first breaks
WEAK = 0.1  # share under which first breaks are guarded only to their peak's flank
FADED = 0.2  # share of its peak power at which an arrival is over
TAIL = 1.15  # multiple of that slowness from which it no longer colours the reflections
LOWER = 0.45  # octaves; first breaks are never this far below the reflections in pitch
COHERENT = 0.1  # correlation of neighbouring traces from which a zone holds reflections
LONG_TRAIN = 6.0  # periods; with no reflections to compare with, only its length tells roll from a first break
ALONE_DB = (70.0, 35.0)  # falls in samples and bands that show nothing at all behind a wave train, as in muted data
AHEAD = (0.4, 0.03)  # correlation, and level against the later ones, from which earlier energy is reflections


@dataclass(frozen=True)
class FirstArrival:
    """Slownesses at which energy begins, at which first breaks end (0 if none stand out), and roll may peak."""

    onset: float
    guard: float
    earliest_roll: float

    @property
    def is_roll(self) -> bool:
        return self.earliest_roll == 0


def first_arrival(envelopes: Envelopes, rays: Rays, spectrum: Array, distance: Array) -> FirstArrival:
    """Find and name the first arrival. ``spectrum`` is the (bands, rays) median power."""
    sharp = rays.quantile(decibels(envelopes.sharp))
    # Random noise hides weak arrivals from the derivative. The bands, which see less of it, then take over.
    steep = np.max((sharp[RISE_RAYS:] - sharp[:-RISE_RAYS]) * rays.support[RISE_RAYS:]) > CLEAR_DB
    onset, peak = _first_step(sharp if steep else decibels(spectrum).max(axis=0), rays)
    guard = RINGING * peak
    until = max(guard, P_OVER_RAYLEIGH * onset)
    early = spectrum[:, (rays.slowness >= onset) & (rays.slowness <= until)]
    level, pitch = spectrum.sum(axis=0), float(early.sum(axis=1) @ np.log2(envelopes.frequency) / early.sum())
    # Very loud roll smears its low frequencies over the rays ahead of it, which says nothing about those.
    loudest = np.max(level * rays.support**2)
    share = early.sum(axis=0).max() / loudest
    if not (guard > 0 and share < MINOR) and _is_roll(envelopes, rays.slowness, level, sharp, distance, onset, pitch):
        return FirstArrival(onset, 0.0, 0.0)
    # Where far louder roll follows, its front matters more than the last of the first breaks' ringing.
    own = level[(rays.slowness >= onset) & (rays.slowness <= peak * 1.01)].max(initial=0)
    return FirstArrival(onset, guard * (TAIL / RINGING if own < WEAK * loudest else 1), until)


def _first_step(level: Array, rays: Rays) -> tuple[float, float]:
    """Slownesses of the first arrival's onset and of its peak; 0 for a peak that does not stand out."""
    loudest = int(np.argmax(blur(level, 1.0) + 20 * np.log10(rays.support)))
    rise = level[RISE_RAYS:] - level[:-RISE_RAYS]
    counts = (level[RISE_RAYS:] > level[loudest] - FAINT_DB) & (np.arange(len(rise)) < loudest)
    steps = np.flatnonzero(counts & (rise >= min(RISE_DB, 0.8 * np.max(rise * counts))))
    if not len(steps):
        return float(rays.slowness[0]), 0.0
    step = steps[0]
    begin = step + int(np.argmax(level[step:] >= level[step] + rise[step] / 2))
    event, after = level[begin : begin + PEAK_RAYS + 1], level[begin + PEAK_RAYS : begin + 2 * PEAK_RAYS]
    peak = begin + int(np.argmax(event >= event.max() - CLEAR_DB / 2))
    distinct = rise[step] > CLEAR_DB and after.max(initial=-np.inf) < event.max() + CLEAR_DB
    return float(rays.slowness[begin]), float(rays.slowness[peak]) if distinct else 0.0


def _is_roll(
    envelopes: Envelopes, slowness: Array, level: Array, sharp: Array, distance: Array, onset: float, pitch: float
) -> bool:
    """Roll is lower in pitch than the reflections behind it, or has reflections ahead of it; first breaks neither."""
    peak = int(np.argmax(level * (slowness >= onset) * (slowness < 3 * onset)))
    faded = slowness[(slowness > slowness[peak]) & (level < FADED * level[peak])]
    if not len(faded):
        return False
    time, period = envelopes.sample_time, 2**-pitch
    long = bool((faded[0] - onset) * distance.max() > LONG_TRAIN * period)
    falls = [part[peak] - np.median(part[slowness >= faded[0]]) for part in (sharp, decibels(level))]
    if long and all(fall > least for fall, least in zip(falls, ALONE_DB, strict=True)):
        return True
    x = distance[:, None].astype(np.float32)
    tail = TAIL * float(faded[0]) * x + 2 * period
    behind = _Zone.of(envelopes, ramp(time, tail, tail + 2 * period))
    lower = behind.pitch > pitch + LOWER
    if behind.coherence < COHERENT:
        return lower and long
    if lower:
        return True
    front = onset / RINGING * x
    ahead = _Zone.of(envelopes, 1 - ramp(time, front - 2 * period, front))
    alike = abs(ahead.pitch - behind.pitch) < LOWER
    return alike and ahead.coherence > AHEAD[0] and ahead.level > AHEAD[1] * behind.level


@dataclass(frozen=True)
class _Zone:
    """Mean power, correlation of neighbouring traces, and mean log2 frequency of a part of the gather."""

    level: float
    coherence: float
    pitch: float

    @classmethod
    def of(cls, envelopes: Envelopes, weight: Array) -> _Zone:
        spectra = np.fft.rfft(envelopes.traces * weight.astype(np.float32), norm="ortho")[:, 1:]
        total = power(spectra).sum(axis=0) + 1e-20
        shared = blur((spectra[1:] * spectra[:-1].conj()).real.sum(axis=0), 2.0)
        coherence = float(shared.sum() / total.sum())
        # What neighbours share is free of random noise, which would pass for a high pitch.
        spectrum = np.maximum(shared, 0) ** 2 / blur(total, 2.0) if coherence >= COHERENT else total
        octave = np.log2(np.fft.rfftfreq(envelopes.traces.shape[1], envelopes.dt)[1:])
        return cls(float(total.sum() / (weight.sum() + 1)), coherence, float(spectrum @ octave / spectrum.sum()))

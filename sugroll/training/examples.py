"""Pictures of random shots, with the right answers, which come from each shot's known roll."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..finder.cone import CORE
from ..finder.measures import Excerpt, picture
from ..finder.rays import BAND_OCTAVES, RAY_OCTAVES, Rays
from ..gather import Array, Gather
from ..geometry.spread import FEWEST_TRACES, Spread
from ..native import RAYS
from ..signal.smoothing import ramp
from ..synthesis.recording import Recording, recorded
from ..synthesis.scenes import Scene, scene

STEPS = 32  # to a unit of the measures, which are kept in bytes while the network learns
VISIBLE = (0.01, 0.035)  # roll's share of the record, by amplitude and under AGC, from negligible to worth removing
DOMINANT_BAND = 0.5  # octaves under the dominant frequency, down to which roll competes with the reflections
APART = 8.0  # times that the share counts for each octave further down, where the roll can go at little risk
DOMINANT = (0.35, 0.7)  # its share of a cell's power, from hidden to plain
OCTAVES = 0.6  # to either side of a band of the answers; the measures' wider ones would smear the roll upwards
FRINGE = 0.1  # roll's share of a band on a ray, down to which the front follows it
ABOVE_FMAX = 0.001  # the roll's mean power over that of all else, which may stay above the top frequency
DROWNED = 100.0  # the most that one place adds to that mean
RINGING = 5e-4  # of a trace's strongest roll; less than this is the bands' own ringing
SLOWER = 1.7  # times the body waves' slowness that the roll's core has at least
BEHIND = 3.0  # periods of the first breaks by which the front stays behind them, unless the core is as early
MISS = (0.04, 0.35, 1.0)  # its cost in false alarms: at least, for plain roll in the dominant band, and at most
PLAIN = 250.0  # dB by which the roll peaks over all else, summed over the traces, from which a miss costs that much
SIDE_LOBES = 0.1  # of the strongest band's power, under which roll in another band does not show
ON_TIME = (1.5, 3.0)  # periods of the dominant frequency by which time zero is off, from harmless to wrong


class Example(NamedTuple):
    """A picture in `STEPS`, and the answers to `POINTS` and `WHOLE` of the network.

    ``shares`` is the roll's (bands, rays, 2) share of the power in the two zones, in 255ths. ``rays`` is the (3,)
    places of body, stacking and front on the axis of the rays, ``core`` the roll's (rays,) distribution, and ``bands``
    the places of frequency, fmax and breaks on the axis of the bands. The last of ``whole`` is the cost of a miss, by
    which the first is weighted to give that answer.
    """

    picture: Array
    shares: Array
    rays: Array
    core: Array
    bands: Array
    whole: Array


def examples(seed: int, number: int) -> list[Example]:
    """One random scene, recorded with its roll and without, so that only the roll tells them apart."""
    made = scene(np.random.default_rng([seed, number]))
    with_roll: tuple[bool, ...]
    if made.roll is None:
        with_roll = False, False
    elif made.site.dice.kind != "shear" and (made.reflections.any() or made.site.dice.has("first breaks alone")):
        with_roll = False, True, True
    else:  # near the surface, a shot that shows one fan of waves alone seldom lacks roll, and a shear-wave shot never
        with_roll = True, True
    found = (example(made, recorded(made, one)) for one in with_roll)
    return [one for one in found if one]


def moved(stack: Example, rays: int) -> Example:
    """Stacked examples on a grid that starts so many rays earlier, as another dominant frequency would make it."""

    def shifted(values: Array, axis: int) -> Array:
        out = np.roll(values, rays, axis)
        out.swapaxes(0, axis)[slice(rays) if rays >= 0 else slice(rays, None)] = 0  # what comes in is empty
        return out

    pictures, shares, core = shifted(stack.picture, 2), shifted(stack.shares, 2), shifted(stack.core, 1)
    return stack._replace(picture=pictures, shares=shares, rays=stack.rays + rays, core=core)


def gather_of(recording: Recording, lines: int) -> Gather:
    place = recording.place
    offset = np.copysign(np.abs(place), place.real)
    position = np.c_[place.real, place.imag] if lines > 1 else None
    return Gather.of(recording.clean + recording.roll, recording.dt, offset, delay=recording.delay, position=position)


def example(made: Scene, recording: Recording) -> Example | None:
    gather = gather_of(recording, made.site.lines)
    assert gather.offset is not None
    spread = Spread.of(gather, gather.offset) if gather.good().sum() >= FEWEST_TRACES else None
    if spread is None or not (excerpt := Excerpt.of(spread)):
        return None
    rays, rows = excerpt.rays(), spread.rows[excerpt.traces]
    seen = np.rint(picture(excerpt, rays) * STEPS).clip(-127, 127).astype(np.int8)
    on_time = 1 - ramp(np.array(abs(recording.early) * rays.dominant), *ON_TIME)
    cost = MISS[0]
    if not recording.roll.any():
        shares, core, visible, bands = np.zeros((len(BAND_OCTAVES), RAYS, 2)), np.zeros(RAYS), 0.0, np.zeros(2)
    else:
        roll, clean = (_power(rays, part[rows]) for part in (recording.roll, recording.clean))
        shares, core, visible, bands = _of_the_roll(rays, roll, clean)
        cost = _cost_of_a_miss(roll, clean, bands[0])

    def place(slowness: float) -> float:
        return float(np.log2(slowness * spread.reach / rays.slowness[0]) / RAY_OCTAVES)

    # The first breaks are taken at the middle of the spread, as they can be far slower next to the source.
    distance, wavelet = np.maximum(made.site.distance, made.site.spacing), BEHIND / made.site.frequency
    first, front = (place(float(np.median((made.first + lag) / distance))) for lag in (0, wavelet))
    body, front = max(place(made.shallow), first), front + 0.5
    if core.any():
        start = float(np.interp(CORE[0], core.cumsum(), np.arange(RAYS) + 0.5))
        body = min(body, start - np.log2(SLOWER) / RAY_OCTAVES)
        lowest = max(int(bands[0]) - 1, 0)  # the bands under it ring far ahead
        ahead = np.flatnonzero(shares[lowest:, : int(start) + 1, 1].max(axis=0) < FRINGE).max(initial=0)
        front = min(max(front, ahead - 0.5), start - 0.5)
    places, whole = (
        np.array([body, place(made.stacking), front]),
        np.array([visible, on_time, recording.in_order, cost]),
    )
    bands = np.r_[bands, np.interp(np.log2(made.pitch / rays.dominant), BAND_OCTAVES, range(len(BAND_OCTAVES)))]
    return Example(
        seen, np.rint(255 * shares).astype(np.uint8), *(a.astype("f4") for a in (places, core, bands, whole))
    )


def _cost_of_a_miss(roll: Array, clean: Array, band: float) -> float:
    """Against that of a false alarm, for the powers of all else and of roll whose frequency lies at ``band``.

    Roll that is weak, or on few traces, costs less to leave in. Roll under the record's dominant frequency can go at
    less risk, as the power of reflections and first breaks falls with the fourth power of the frequency there.
    """
    others = clean + SIDE_LOBES * clean.max(axis=0) + RINGING * roll.max(axis=(0, 2), keepdims=True) + np.float32(1e-30)
    excess = float(10 * np.log10(1 + (roll / others).max(axis=(0, 2))).sum())
    return float(np.clip(MISS[1] * min(excess / PLAIN, 1) ** 2 * 16 ** _octaves_below(band), MISS[0], MISS[2]))


def _octaves_below(band: float) -> float:
    """How far a place on the axis of the bands lies under the dominant frequency."""
    return max(-float(np.interp(band, np.arange(len(BAND_OCTAVES)), BAND_OCTAVES)), 0)


def _power(rays: Rays, data: Array) -> Array:
    """(bands, traces, rays), and 0 off the record."""
    power = np.zeros((len(BAND_OCTAVES), *rays.time.shape), np.float32)
    for band, _, own in rays.bands(rays.spectrum(data), OCTAVES):
        power[band] = own * rays.crossed
    return power


def _of_the_roll(rays: Rays, roll: Array, clean: Array) -> tuple[Array, Array, float, Array]:
    """Its shares, its distribution over the rays, how visible it is from 0 to 1, and its two frequencies."""
    total = roll + clean + RINGING * roll.max(axis=(0, 2), keepdims=True) + np.float32(1e-30)
    shares = np.einsum("bxr,zxr->brz", roll / total, rays.zones)
    # What a gain control shows: each band's amplitude against all bands there, for as long as the ray's wedge lasts.
    shown = np.sqrt(total / total.sum(axis=0)) * rays.crossed * rays.time
    shown /= shown.sum() + 1e-30
    clear = shown * ramp(roll / total, *DOMINANT)
    # A quiet tail must not dilute it, so each ray also counts for itself.
    per_ray = clear.sum(axis=(0, 1)) / (shown.sum(axis=(0, 1)) + 1e-30) * rays.crossed.mean(axis=0)
    shows = max(clear.sum(), per_ray.sum() / 12)
    # Each trace's roll counts alike, if it shows, but for the nearest, where the wavelet's length feigns slowness.
    energy = roll * rays.time
    energy *= roll / total / (energy.sum(axis=(0, 2), keepdims=True) + np.float32(1e-30))
    core = np.einsum("bxr,x->r", energy, rays.distance) + 1e-30
    spectrum, band = energy.sum(axis=(1, 2)) + 1e-30, np.arange(len(BAND_OCTAVES))
    frequency = float(np.average(band, weights=spectrum))
    visible = float(ramp(np.array(shows * APART ** max(_octaves_below(frequency) - DOMINANT_BAND, 0)), *VISIBLE))
    above = np.maximum(roll - RINGING * roll.max(axis=(0, 2), keepdims=True) / 100, 0)[::-1].cumsum(axis=0)[::-1]
    lasting, rest = rays.crossed * rays.time, clean.sum(axis=0) + np.float32(1e-30)
    left = np.sum(np.minimum(above, DROWNED * rest) / rest * lasting, axis=(1, 2)) / (lasting.sum() + 1e-30)
    top = np.interp(-np.log(ABOVE_FMAX), -np.log(np.r_[left, 0] + ABOVE_FMAX / 100), np.arange(len(left) + 1)) + 0.5
    return shares, core / core.sum(), visible, np.array([frequency, np.clip(top, frequency + 3.5, frequency + 8)])

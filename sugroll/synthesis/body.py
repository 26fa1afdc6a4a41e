"""The body waves of a random site: reflections, first breaks, and their coda. They are to be kept."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..gather import Array
from ..signal.smoothing import ramp
from .shots import diffraction_times
from .site import Site, scaled_to, unit
from .surface import crossing_waves, guided_waves, weathering_waves

Velocity = Callable[[Array], Array]


class Body(NamedTuple):
    """(traces, ns) samples, with what is known of them.

    ``first`` is the time of each trace's first break, even where that is left out. ``stacking`` is the one slowness
    (s/m) that flattens the reflections best, and ``shallow`` that of the shallow ones. ``decay`` is the reflections'
    (ns,) amplitude, and ``pitch`` the first breaks' peak frequency, which is infinite if there are none.
    """

    reflections: Array
    arrivals: Array
    first: Array
    stacking: float
    shallow: float
    decay: Array
    pitch: float


def body_waves(site: Site, statics: Array, converted: bool) -> Body:
    """``converted`` reflections come up as S waves, and so are slower."""
    dice, marine = site.dice, site.dice.column == "marine"
    refractor, growth = site.velocity * dice("refractor, times velocity"), dice("velocity at the end, times")
    top = site.seconds * dice("water time, records" if marine else "first reflector, records")
    decay = (site.time / site.seconds + np.float32(0.06)) ** -np.float32(max(dice("decay, power of time"), 0))
    late = dice.has("late first breaks") * dice("late by, periods") / site.frequency  # as from a deep charge
    branches, statics = _branches(site, refractor, marine), statics + late
    first, bend = branches.min(axis=0), dice("velocity curve, power")

    def velocity(t0: Array) -> Array:
        depth = np.maximum(t0 - top * marine, 0) / site.seconds
        return np.asarray(site.velocity * (1 + (growth - 1) * depth**bend) * (0.75 if converted else 1))

    reflections = unit(_reflections(site, dice.count("reflectors"), top, velocity, statics)) * decay
    slower = (
        max(dice("slow reflections, times"), 1.1 * site.vroll / site.velocity) if dice.has("slow reflections") else 1
    )
    if slower < 1:  # multiples, or converted waves
        others = unit(_reflections(site, dice.count("slow reflectors"), top, lambda t0: slower * velocity(t0), statics))
        reflections += others * decay * np.float32(dice.amplitude("slow reflections"))
    if dice.has("steep dips"):
        reflections += _steep_events(site, top, velocity, statics) * decay * np.float32(dice.amplitude("steep dips"))
    # Early reflections have the most moveout, so they count most.
    t0 = top + (site.seconds - top) * np.linspace(0.08, 0.9, 12)
    stacking = float(np.exp(-np.average(np.log(velocity(t0)), weights=1 / (t0 + 0.2 * site.seconds))))
    level, arrivals = np.broadcast_to(decay, reflections.shape), np.zeros_like(reflections)
    pitch = np.inf if dice.has("no first breaks") else site.frequency * dice("first breaks' frequency")
    if breaks := pitch < np.inf:
        arrivals += scaled_to(_first_breaks(site, branches, statics, pitch), level, dice.amplitude("first breaks") / 2)
    if breaks and dice.has("weathering waves"):
        waves = weathering_waves(site, first, pitch, refractor, statics)
        arrivals += scaled_to(waves, level, dice.amplitude("guided waves"))
    elif dice.has("guided waves" if breaks else "guided waves alone"):
        arrivals += scaled_to(guided_waves(site, refractor, statics), level, dice.amplitude("guided waves"))
    if dice.has("body coda"):
        scattered = site.noise(site.band(site.frequency * dice.between(0.55, 1.3)), dice.between(0.2, 2))
        behind = ramp(site.since(np.maximum(first, top * marine)), 0, 2 / site.frequency)
        arrivals += scattered * behind * decay * np.float32(dice.amplitude("body coda"))
    if dice.has("side scatter"):  # P waves from all round, at the velocity of the water or the top layers
        band, slowness = site.band(site.frequency * dice.between(0.4, 1.3)), 1 / site.velocity / dice.between(0.8, 1.2)
        scattered = crossing_waves(site, band, slowness, site.rng.uniform(0, 2 * np.pi, 6))
        rising = ramp(site.since(first), 0, site.seconds * dice.between(0.1, 1))
        arrivals += scattered * rising * decay * np.float32(dice.amplitude("side scatter"))
    if dice.has("no reflections"):
        reflections *= 0
    shallow = float(1 / min(slower, 1) / velocity(t0[:1])[0])
    return Body(reflections, arrivals, first, stacking, shallow, decay, pitch)


def _reflections(site: Site, count: int, top: float, velocity: Velocity, statics: Array) -> Array:
    dice, rng = site.dice, site.rng
    t0 = np.r_[top, rng.uniform(top, site.seconds, count)][:, None]
    size, speed = (
        rng.standard_normal(t0.shape) * np.exp(rng.uniform(0, 0.8) * rng.standard_normal(t0.shape)),
        velocity(t0),
    )
    if dice.column == "marine":  # the sea floor, and multiples that spend longer in the water
        t0[:6, 0], speed[:6], size[:6, 0] = top * np.arange(1, 7)[: len(t0)], site.velocity, 4 * (-0.7) ** np.arange(6)
        speed[::3] = site.velocity + rng.uniform(0.2, 1) * (speed[::3] - site.velocity)
    dips = rng.standard_normal((count + 1, 2)) @ [1, 1j] * rng.uniform(0.1, 1) + rng.standard_normal(2) @ [0.5, 0.5j]
    dips = np.radians(dice("dip, degrees")) * dips[:, None]
    dips /= np.maximum(1, 1.4 * np.abs(dips))
    arrival = np.sqrt(t0**2 + (site.distance / speed) ** 2 + 2 * t0 * (site.place * dips).real / speed)
    for row in rng.integers(1, count + 1, dice.count("diffractions")):
        point = rng.uniform(-1.3, 1.3) * site.reach
        arrival[row] = diffraction_times(site.place, t0[row], speed[row], point)
    for _ in range(dice.count("faults")):
        point, rows = rng.uniform(-0.5, 0.5) * site.reach, rng.integers(count + 1, size=1 + count // 20)
        arrival += (site.place.real / 2 > point) * rng.choice([-1, 1]) * dice("throw, periods") / site.frequency
        arrival[rows] = diffraction_times(site.place, t0[rows], speed[rows], point)  # from the ends of some beds
    relief = site.smooth(2 * len(t0), site.reach * dice.between(0.03, 0.5))
    arrival += dice("relief, periods") / site.frequency * relief[::2] + statics
    size = size * np.exp(rng.uniform(0, 0.6) * relief[1::2])
    # Absorption lowers the frequency with time.
    early, late = (site.wavelet(site.frequency * factor) for factor in (1, dice("late frequency, times")))
    depth = np.minimum(t0 / site.seconds, 1)
    return np.asarray(site.events(arrival, size * (1 - depth), early) + site.events(arrival, size * depth, late))


def _steep_events(site: Site, top: float, velocity: Velocity, statics: Array) -> Array:
    """Flanks, fault planes and diffractions that cross the layers, with peaks of about 2 and a wavelet of their own."""
    dice, rng = site.dice, site.rng
    t0 = rng.uniform(top, site.seconds, (dice.count("steep reflectors"), 1))
    speed, dips = velocity(t0 * rng.random()), np.radians(dice("steep dips, degrees") * rng.uniform(-1, 1, t0.shape))
    arrival = np.sqrt(t0**2 + (site.distance / speed) ** 2 + 2 * t0 * site.place.real * np.sin(dips) / speed)
    for row in np.flatnonzero(rng.random(len(t0)) < 0.3):
        point = rng.uniform(-0.5, 0.5) * t0[row, 0] * speed[row, 0]
        arrival[row] = diffraction_times(site.place, t0[row], speed[row], point)
    wavelet = site.wavelet(site.frequency * dice("steep frequency, times"))
    events = site.events(arrival + statics, rng.uniform(0.5, 1, t0.shape), wavelet)
    return np.asarray(2 * events / (np.abs(events).max() + np.float32(1e-30)))


def _branches(site: Site, refractor: float, marine: bool) -> Array:
    """(branches, traces) times of the direct wave and the head waves, or of a wave that dives through a gradient."""
    dice, distance = site.dice, site.distance
    direct = site.velocity if marine else min(site.vroll * dice("top layer, times roll"), 0.9 * refractor)
    crossover = site.reach * dice("crossover, spread lengths")
    if dice.has("gradient") and not marine:
        bend = crossover * direct / refractor
        return np.asarray(distance / refractor + (1 / direct - 1 / refractor) * bend * np.arcsinh(distance / bend))[
            None
        ]
    middle = (direct * refractor) ** 0.5
    intercepts = np.cumsum([0, 0.4 * crossover * (1 / direct - 1 / middle), crossover * (1 / middle - 1 / refractor)])
    return np.asarray(intercepts[:, None] + distance / np.array([[direct], [middle], [refractor]]))


def _first_breaks(site: Site, branches: Array, statics: Array, peak: float) -> Array:
    """Each branch, fading where it is not the first, with reverberations of the last."""
    dice, first = site.dice, branches.min(axis=0)
    lasting = site.seconds if dice.has("lasting direct wave") else dice("direct wave lasts, periods") / peak
    size = np.exp((first - branches) / lasting) * site.rng.uniform(0.3, 1, (len(branches), 1))
    echo = np.arange(1, 1 + dice.count("reverberations"))[:, None]
    ringing = (-site.rng.uniform(0.5, 0.95)) ** echo * np.minimum(site.distance / (0.06 * site.reach * echo), 1)
    arrival = np.vstack([branches, first + echo * dice.between(0.6, 3) / peak]) + statics
    fading = (site.distance / site.reach + 0.03) ** -dice("fading with offset, power")
    return site.events(arrival, np.vstack([size, ringing]) * fading, site.wavelet(peak))

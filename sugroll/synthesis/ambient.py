"""The noise of a random site that is not ground roll, and that the filter is to leave alone."""

from __future__ import annotations

import numpy as np

from ..gather import Array
from ..signal.smoothing import ramp
from .body import Body
from .site import Site, scaled_to
from .surface import crossing_waves

AIR = 340.0  # m/s


def ambient(site: Site, fibre: bool) -> Array:
    """(traces, ns) noise that knows nothing of the shot, of about unit variance on a usual station."""
    dice, rng, count = site.dice, site.rng, len(site.place)
    band = site.band(site.frequency * dice("ambient frequency, times")) + np.float32(dice.amplitude("hiss") / 3)
    noise = site.noise(np.ones_like(band) if dice.has("white ambient") else band, rng.choice([0, 0, 0.7]))
    noise *= _stations(site)
    if dice.has("low noise"):  # wind, swell, or a drifting amplifier
        low = site.noise(site.band(site.frequency * dice("low frequency, times")), rng.choice([0, 0.7, 2]))
        noise += low * _stations(site) * np.float32(dice.amplitude("low noise"))
    if dice.has("traffic"):  # at sea, another ship or the tug of the cable
        marine = dice.column == "marine"
        velocity = site.velocity * dice.between(0.7, 1.2) if marine else site.vroll * dice("traffic, times roll")
        directions = rng.choice([0, np.pi]) + rng.normal(0, 0.5, rng.integers(1, 4))
        waves = crossing_waves(site, site.band(site.froll * dice.between(0.4, 1.5)), 1 / velocity, directions)
        near = np.exp(-np.abs(site.place - rng.choice(site.place)) / (site.reach * dice.between(0.1, 3)))
        noise += waves * (near * dice.amplitude("traffic")).astype(np.float32)[:, None]
    if dice.has("hum"):
        phase = 2 * np.pi * site.frequency * dice.between(0.4, 2) * site.time + rng.uniform(0, 6.3, (count, 1))
        noise += np.sin(phase.astype(np.float32)) * _stations(site)
    if dice.has("bursts"):
        for trace in rng.integers(count, size=rng.integers(1, 8)):
            lag = (site.time - rng.uniform(0, site.seconds)) * site.frequency / dice.between(0.2, 8)
            noise[trace] *= 1 + dice.amplitude("noisy stations") / (1 + lag**4)
    if fibre:  # the interrogator's own noise is the same on all channels
        noise += site.noise(band)[:1] * np.float32(dice.between(0.1, 2))
    return noise


def machine(site: Site) -> Array:
    """(traces, ns) noise in a narrow band on a few stations side by side, at a peak variance of 1.

    Under a gain it emerges as the shot fades, as a cone of scattered roll does, but not around the source.
    """
    dice = site.dice
    beside = np.abs(site.place - site.rng.choice(site.place)) / (site.reach * dice("machine reach, spread lengths"))
    band = site.band(site.frequency * dice("machine frequency, times"), dice.between(3, 14))
    return np.asarray(site.noise(band, site.rng.choice([0, 0.7])) * np.exp(-(beside**2), dtype=np.float32)[:, None])


def from_the_source(site: Site, body: Body) -> Array:
    """The air wave, and the rattle of the hole or the plate, which is as high as the reflections or higher."""
    dice, noise = site.dice, np.zeros_like(body.arrivals)
    level = np.abs(body.arrivals) + body.decay
    if dice.has("air wave"):
        peak = min(site.frequency * dice("air frequency, times"), 0.3 / site.dt)
        echo = np.arange(site.rng.integers(1, 5))[:, None]
        size = 0.5**echo / (site.distance / site.reach + 0.05) ** dice("spreading, power")
        size = size * np.exp(dice.between(0.03, 0.6) * site.rng.standard_normal(len(noise)))
        wave = site.events(site.distance / AIR + 1.3 * echo / peak, size, site.wavelet(peak))
        noise += scaled_to(wave, level, dice.amplitude("air wave") / 2)
    if dice.has("source noise"):
        near = np.exp(-(site.distance - site.distance.min()) / (site.reach * dice.between(0.02, 0.4)))
        rattle = site.noise(site.band(site.frequency * dice("rattle frequency, times")))
        rattle *= ramp(site.since(body.first), 0, 0.05)
        noise += rattle * body.decay * (near * dice.amplitude("source noise")).astype(np.float32)[:, None]
    return noise


def _stations(site: Site) -> Array:
    """(traces, 1) levels, with some noisy stations, alone or side by side."""
    dice, rng, count = site.dice, site.rng, len(site.place)
    level = 10 ** (dice("station levels, dB") / 20 * rng.standard_normal(count))
    for _ in range(dice.has("noisy stations") * rng.integers(1, 4)):
        middle = site.distance.argmin() if dice.has("noisy at the source") else rng.integers(count)
        beside = np.abs(np.arange(count) - middle) / dice.between(0.3, count / 4)
        level *= 1 + dice.amplitude("noisy stations") * np.exp(-(beside ** rng.choice([2, 8])))
    return np.asarray(level, np.float32)[:, None]

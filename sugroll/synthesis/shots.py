"""Modelled shots whose answer is known: first breaks, reflections and noise, and dispersive ground roll."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..gather import Array
from ..signal.fourier import fast_length

REFLECTORS = 24
DISPERSION = 0.35  # the fundamental mode's phase velocity is this much above and below vroll at the band's ends
# Each mode's velocity, frequency and amplitude, against the fundamental's. The last are as fast as guided P waves.
MODES = ((1.0, 1.0, 1.0), (1.7, 1.5, 0.5), (2.4, 1.7, 0.3), (3.1, 1.8, 0.2), (3.8, 1.9, 0.15))
WEATHERED = 2.5  # velocity of P waves in loose ground, against the roll's
RIPPLES = 24  # sinusoids that add up to uneven ground; enough to look random
RIPPLE_LENGTHS = (2.0, 20.0)  # in wavelengths of the roll, which averages shorter ones away
SHOT_VARIATION = 0.08  # of the roll's velocity and frequency from shot to shot
FIRST_BREAK_LEVEL = 3.0  # against a typical reflection
STEEP = (25.0, 60.0)  # degrees
THROW = (0.5, 2.0)  # of a fault, in periods of the reflections
FAULT_EDGES = 4  # reflectors whose ends at a fault diffract, with half their amplitude
SPIKE = 10.0
HORIZONTAL = (0.7, 0.3)  # of roll and of reflections on a horizontal component, against the vertical one


@dataclass(frozen=True)
class Model:
    """The ground under a survey.

    Attributes
    ----------
    vroll, froll : float
        The roll's velocity (distance units a second) and peak frequency (Hz).
    vrefl, frefl : float
        The velocity of the first breaks and the shallowest reflections, and their peak frequency.
    snr : float
        Energy of all else against that of the roll, in dB.
    ambient : float
        Amplitude of random noise against that of the reflections.
    modes : int
        Surface-wave modes, from 0 to 5; each is faster, higher and weaker than the last.
    scatter : float
        Amplitude of backscattered roll against the direct one.
    statics : float
        Scatter of the traces' time shifts in seconds.
    breaks : bool
        Whether there are first breaks.
    dip : float
        Scatter of the reflectors' dips in degrees. Each dips its own way, so their reflections cross.
    diffractions : int
        Point diffractors among the reflectors.
    decay : float
        Power of time by which all amplitudes fall, as on a raw record.
    coupling : float
        Scatter of the natural logarithm of the traces' gains.
    anisotropy : float
        Share by which the roll's slowness changes with azimuth.
    q : float
        Quality factor of the ground for the roll; the higher, the longer its high frequencies last.
    roughness : float
        Scatter of the roll's slowness from place to place, as a share of it.
    scatterers : int
        Obstacles that share ``scatter``. The first stands among the receivers; the others lie all round, for a coda.
    weathering : float
        Thickness of a slow top layer. The first breaks are its direct wave, and further out a head wave from its base.
    reflectivity : float
        Factor on the reflections and diffractions, against the first breaks.
    steep : int
        Further reflectors, which dip by `STEEP` to either side and cross the others.
    faults : int
        Vertical faults. Each shifts all reflectors, and diffracts where some of them end.
    reversed : int
        Traces whose polarity is reversed.
    spikes : int
        Single samples that are `SPIKE` times as high as the shot's peak.
    """

    vroll: float = 450.0
    froll: float = 12.0
    vrefl: float = 2000.0
    frefl: float = 32.0
    snr: float = -12.0
    ambient: float = 0.1
    modes: int = 1
    scatter: float = 0.0
    statics: float = 0.0
    breaks: bool = True
    dip: float = 0.0
    diffractions: int = 0
    decay: float = 0.0
    coupling: float = 0.0
    anisotropy: float = 0.0
    q: float = 25.0
    roughness: float = 0.0
    scatterers: int = 1
    weathering: float = 0.0
    reflectivity: float = 1.0
    steep: int = 0
    faults: int = 0
    reversed: int = 0
    spikes: int = 0


def shot(
    model: Model, offset: Array, ns: int, dt: float, seed: int, number: int = 0, axis: complex = 0
) -> tuple[Array, Array]:
    """The clean gather and its ground roll, both (traces, ns). Shots of one seed share their reflectors.

    ``offset`` is each receiver's place from the source: signed along a line, or east + i north for a 3-D shot.
    ``axis`` is 0 for vertical sensors, and for horizontal ones their direction, such as 1 or 1j.
    """
    earth, here = np.random.default_rng([seed, 0]), np.random.default_rng([seed, 1, number])
    shifts = model.statics * here.standard_normal(len(offset))
    clean = _body_waves(model, offset, ns, dt, shifts, earth)
    noise = model.ambient * here.standard_normal(clean.shape)
    roll = _surface_waves(model, offset, ns, dt, shifts, here, np.random.default_rng([seed, 2, number]))
    if size := np.linalg.norm(roll):  # which is 0 too where a late arrival leaves only numbers too small to square
        roll *= np.linalg.norm(clean + noise) / size * 10 ** (-model.snr / 20)
    if axis:
        # Rayleigh waves move the ground in ellipses: outwards, a quarter of a period from up and down.
        outwards = (offset / (np.abs(offset) + 1e-300) / axis).real[:, None]
        roll = HORIZONTAL[0] * outwards * np.fft.irfft(1j * np.fft.rfft(roll), ns)
        clean, noise = HORIZONTAL[1] * clean, np.roll(noise, 1 + round(abs(np.angle(axis))), axis=0)
    gain = np.exp(model.coupling * here.standard_normal((len(offset), 1)))
    gain = gain * (0.05 + np.arange(ns) / ns) ** -model.decay
    gain[here.permutation(len(offset))[: model.reversed]] *= -1
    clean, roll = gain * (clean + noise), gain * roll
    clean.flat[here.integers(clean.size, size=model.spikes)] += SPIKE * np.abs(clean + roll).max()
    return clean, roll


def diffraction_times(offset: Array, t0: Array, speed: Array, point: complex) -> Array:
    """The times of waves from an edge at the two-way time ``t0``, under a ``point`` that counts as the offsets do."""
    down, up = (np.hypot(t0 / 2, np.abs(leg) / speed) for leg in (point, offset - point))
    return np.asarray(down + up)


def first_breaks(model: Model, distance: Array) -> Array:
    """When the first wave sets in, without statics; its peak comes a period of ``frefl`` later."""
    direct, refractor, intercept = _top_layer(model)
    return np.asarray(np.minimum(distance / direct, intercept + distance / refractor))


def _top_layer(model: Model) -> tuple[float, float, float]:
    """The velocities in the weathering and below it, and the seconds that a wave loses on its way down and up."""
    refractor = 1.1 * model.vrefl
    direct = min(WEATHERED * model.vroll, refractor)
    return direct, refractor, 2 * model.weathering * (1 - (direct / refractor) ** 2) ** 0.5 / direct


def _body_waves(model: Model, offset: Array, ns: int, dt: float, shifts: Array, rng: np.random.Generator) -> Array:
    duration, distance, count = ns * dt, np.abs(offset), model.diffractions
    t0 = np.sort(rng.uniform(0.1, 0.95, REFLECTORS)) * duration
    amplitude = rng.choice([-1, 1], REFLECTORS) * rng.uniform(0.4, 1, REFLECTORS) / (0.5 + t0 / duration)
    velocity = model.vrefl * np.sqrt(1 + 2 * t0 / duration)
    dips = np.sin(np.radians(model.dip) * rng.standard_normal((REFLECTORS, 2))) @ [1, 1j]

    def reflection(number: int, dip: complex) -> tuple[float, Array]:
        time, speed = t0[number], velocity[number]
        return amplitude[number], np.sqrt(time**2 + (distance / speed) ** 2 + 2 * time * (offset * dip).real / speed)

    def diffraction(number: int, point: complex, share: float = 1.0) -> tuple[float, Array]:
        return share * amplitude[number], diffraction_times(offset, t0[number], velocity[number], point)

    layers = [reflection(*one) for one in enumerate(dips / np.maximum(1, 1.1 * np.abs(dips)))]
    events = list(map(diffraction, rng.integers(REFLECTORS, size=count), rng.choice(offset, count)))
    for _ in range(model.faults):
        point, throw = rng.choice(offset).real / 2, rng.choice([-1, 1]) * rng.uniform(*THROW) / model.frefl
        layers = [(size, arrival + throw * (offset.real / 2 > point)) for size, arrival in layers]
        events += [diffraction(number, point, 0.5) for number in rng.integers(REFLECTORS, size=FAULT_EDGES)]
    for side in (-1) ** np.arange(model.steep):
        events.append(reflection(int(rng.integers(REFLECTORS)), side * np.sin(np.radians(rng.uniform(*STEEP)))))
    events = layers + events
    events = [(model.reflectivity * size, arrival + _top_layer(model)[2]) for size, arrival in events]
    if model.breaks:
        events.append((FIRST_BREAK_LEVEL, 1 / model.frefl + first_breaks(model, distance)))
    data = np.zeros((len(offset), ns))
    reach = np.arange(-int(1.6 / (model.frefl * dt)) - 1, int(1.6 / (model.frefl * dt)) + 3)
    for size, arrival in events:
        sample = np.floor((arrival + shifts) / dt).astype(int)[:, None] + reach
        phase = (np.pi * model.frefl * (sample * dt - (arrival + shifts)[:, None])) ** 2
        inside = (sample >= 0) & (sample < ns)
        data[np.nonzero(inside)[0], sample[inside]] += (size * (1 - 2 * phase) * np.exp(-phase))[inside]
    return np.asarray(data / (data.std() or 1))


def _surface_waves(
    model: Model, offset: Array, ns: int, dt: float, shifts: Array, rng: np.random.Generator, land: np.random.Generator
) -> Array:
    """``land`` draws the uneven ground and the further obstacles, so that they leave all else in a shot as it is."""
    speed, frequency = 1 + SHOT_VARIATION * rng.uniform(-1, 1, 2)
    reach = float(np.abs(offset).max()) or 1.0
    way = _uneven_ground(model, land)
    paths = [(1.0, way(0, offset) * (1 + model.anisotropy * np.cos(2 * np.angle(offset))))]
    if model.scatter:
        # As far out as an echo can come from within the record.
        radius, turn = land.uniform(size=(model.scatterers - 1, 2)).T
        around = model.vroll * ns * dt / 2 * radius * np.exp(2j * np.pi * turn)
        for obstacle in (rng.choice(offset) / 2, *around):
            paths.append((model.scatter / model.scatterers**0.5, way(0, obstacle) + way(obstacle, offset)))
    length = fast_length(3 * ns)
    hz = np.fft.rfftfreq(length, dt)
    hz = hz[hz < 8 * model.froll]
    spectrum = np.zeros((len(offset), len(hz)), complex)
    for faster, higher, size in MODES[: model.modes]:
        ratio = hz / (model.froll * frequency * higher)
        velocity = model.vroll * speed * faster * (1 + DISPERSION * (2 * np.exp(-0.7 * ratio) - 1))
        for gain, path in paths:
            travel = path[:, None] / velocity
            delay = travel + shifts[:, None] + 1.2 / model.froll
            # What would arrive long after the record ends must not wrap round to its start.
            wave = np.exp(-np.pi * hz * (travel / model.q + 2j * delay) - (travel / (1.6 * ns * dt)) ** 8)
            spectrum += size * gain * ratio**2 * np.exp(-(ratio**2)) * wave / np.sqrt(path + 0.04 * reach)[:, None]
    return np.fft.irfft(spectrum, length)[:, :ns]


def _uneven_ground(model: Model, rng: np.random.Generator) -> Callable[[Any, Any], Array]:
    """A function that gives the straight way between places, as the length that takes as long on even ground."""
    length = model.vroll / model.froll * np.geomspace(*RIPPLE_LENGTHS, RIPPLES)
    heading, phase = rng.uniform(0, 2 * np.pi, (2, RIPPLES))
    wavenumber = np.exp(1j * heading) / length

    def way(start: Any, end: Any) -> Array:
        # The mean of a sinusoid along a straight way is its value at the middle times a sinc.
        middle, span = (np.multiply.outer(part, wavenumber).real for part in ((start + end) / 2, end - start))
        ripples = np.sum(np.cos(2 * np.pi * middle + phase) * np.sinc(span), axis=-1) * (2 / RIPPLES) ** 0.5
        return np.asarray(abs(end - start) * np.exp(model.roughness * ripples))

    return way

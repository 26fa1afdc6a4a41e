"""Modelled shots whose answer is known: first breaks, reflections and noise, and dispersive ground roll."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...gather import Array
from ..signal.bands import fast_length

REFLECTORS = 24
DISPERSION = 0.35  # the fundamental mode's phase velocity is this much above and below vroll at the band's ends
HIGHER_MODE = (1.7, 1.5, 0.5)  # the second mode's velocity, frequency and amplitude, against the fundamental's
ROLL_QUALITY = 25.0  # Q of weathered ground
SHOT_VARIATION = 0.08  # of the roll's velocity and frequency from shot to shot
FIRST_BREAK_LEVEL = 3.0  # against a typical reflection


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
        Surface-wave modes: 0, 1 or 2.
    scatter : float
        Amplitude of backscattered roll against the direct one.
    statics : float
        Scatter of the traces' time shifts in seconds.
    breaks : bool
        Whether there are first breaks.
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


def shot(model: Model, offset: Array, ns: int, dt: float, seed: int, number: int = 0) -> tuple[Array, Array]:
    """The clean gather and its ground roll, both (traces, ns). Shots of one seed share their reflectors."""
    earth, here = np.random.default_rng([seed, 0]), np.random.default_rng([seed, 1, number])
    shifts = model.statics * here.standard_normal(len(offset))
    clean = _body_waves(model, offset, ns, dt, shifts, earth)
    clean += model.ambient * here.standard_normal(clean.shape)
    roll = _surface_waves(model, offset, ns, dt, shifts, here)
    if roll.any():
        roll *= np.linalg.norm(clean) / np.linalg.norm(roll) * 10 ** (-model.snr / 20)
    return clean, roll


def _body_waves(model: Model, offset: Array, ns: int, dt: float, shifts: Array, rng: np.random.Generator) -> Array:
    duration = ns * dt
    t0 = np.sort(rng.uniform(0.1, 0.95, REFLECTORS)) * duration
    amplitude = rng.choice([-1, 1], REFLECTORS) * rng.uniform(0.4, 1, REFLECTORS) / (0.5 + t0 / duration)
    velocity = model.vrefl * np.sqrt(1 + 2 * t0 / duration)
    events = [(a, np.hypot(t, offset / v)) for a, t, v in zip(amplitude, t0, velocity, strict=True)]
    if model.breaks:
        events.append((FIRST_BREAK_LEVEL, 1 / model.frefl + np.abs(offset) / (1.1 * model.vrefl)))
    data = np.zeros((len(offset), ns))
    reach = np.arange(-int(1.6 / (model.frefl * dt)) - 1, int(1.6 / (model.frefl * dt)) + 3)
    for size, arrival in events:
        sample = np.floor((arrival + shifts) / dt).astype(int)[:, None] + reach
        phase = (np.pi * model.frefl * (sample * dt - (arrival + shifts)[:, None])) ** 2
        inside = (sample >= 0) & (sample < ns)
        data[np.nonzero(inside)[0], sample[inside]] += (size * (1 - 2 * phase) * np.exp(-phase))[inside]
    return np.asarray(data / (data.std() or 1))


def _surface_waves(model: Model, offset: Array, ns: int, dt: float, shifts: Array, rng: np.random.Generator) -> Array:
    speed, pitch = 1 + SHOT_VARIATION * rng.uniform(-1, 1, 2)
    reach = float(np.abs(offset).max()) or 1.0
    paths = [(1.0, np.abs(offset))]
    if model.scatter:
        obstacle = rng.choice(offset) / 2
        paths.append((model.scatter, abs(obstacle) + np.abs(offset - obstacle)))
    length = fast_length(3 * ns)
    hz = np.fft.rfftfreq(length, dt)
    hz = hz[hz < 8 * model.froll]
    spectrum = np.zeros((len(offset), len(hz)), complex)
    for faster, higher, size in [(1.0, 1.0, 1.0), HIGHER_MODE][: model.modes]:
        ratio = hz / (model.froll * pitch * higher)
        velocity = model.vroll * speed * faster * (1 + DISPERSION * (2 * np.exp(-0.7 * ratio) - 1))
        for gain, path in paths:
            travel = path[:, None] / velocity
            delay = travel + shifts[:, None] + 1.2 / model.froll
            # What would arrive long after the record ends must not wrap round to its start.
            wave = np.exp(-np.pi * hz * (travel / ROLL_QUALITY + 2j * delay) - (travel / (1.6 * ns * dt)) ** 8)
            spectrum += size * gain * ratio**2 * np.exp(-(ratio**2)) * wave / np.sqrt(path + 0.04 * reach)[:, None]
    return np.fft.irfft(spectrum, length)[:, :ns]

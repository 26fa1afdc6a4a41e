"""A random survey's spread, sampling and ground, and the tools with which its waves are made."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..gather import Array
from ..signal.fourier import fast_length, samples, spectra, turn
from ..signal.smoothing import blur, ramp
from .table import Dice

MOST_SAMPLES = 1800  # and the most traces of a patch: larger shots cost time and teach nothing more
MOST_TRACES = 280
FEWEST_A_PERIOD = 5  # samples, at the reflections' frequency


@dataclass(frozen=True, eq=False)
class Site:
    """One shot's setting.

    Attributes
    ----------
    place : (traces,) complex array
        Each receiver's place from the source, east + i north. The lines run east.
    velocity, frequency : float
        Of the shallow reflections.
    vroll, froll : float
        The fundamental surface wave's phase velocity at its peak frequency, and that frequency.
    sweep : (float, float) or None
        The band of a vibrator. Its correlation leaves roll, reflections and noise in that band alike.
    """

    dice: Dice
    place: Array
    lines: int
    spacing: float
    ns: int
    dt: float
    velocity: float
    frequency: float
    vroll: float
    froll: float
    sweep: tuple[float, float] | None

    @classmethod
    def drawn(cls, dice: Dice, patch: bool = False) -> Site:
        spacing, velocity, frequency = dice("spacing"), dice("velocity"), dice("frequency")
        lines, swept = dice.count("lines") if patch else 1, dice.has("vibrator")
        roll = velocity * dice("roll, times velocity"), frequency * dice("roll frequency, times")
        if dice.has("fast roll"):  # on hard ground; only its low frequency tells it from a guided wave
            roll = velocity * dice("fast roll, times velocity"), frequency * dice("fast roll frequency, times")
        elif swept:
            roll = roll[0], frequency * dice("swept roll frequency, times")
        place = _receivers(dice, lines)
        reach = dice("least reach, wavelengths") * roll[0] / roll[1]
        if dice.has("long offsets"):  # where the first arrivals take as long to cross the spread as roll does elsewhere
            reach = dice("long offsets, P wavelengths") * velocity / frequency
        spacing = max(spacing, reach / np.abs(place).max()) / (1 + patch)
        place *= spacing
        seconds = max(dice("seconds"), 1.2 * np.abs(place).max() / velocity)
        dt = max(1 / frequency / dice("samples a period"), seconds / MOST_SAMPLES)
        dt = round(min(dt, 1 / frequency / FEWEST_A_PERIOD), 6)  # headers hold microseconds
        ns = min(int(max(seconds, 5 / roll[1]) / dt), MOST_SAMPLES)
        sweep = roll[1] * dice("sweep starts, times roll"), frequency * dice("sweep ends, times")
        return cls(dice, place, lines, spacing, ns, dt, velocity, frequency, *roll, sweep if swept else None)

    @property
    def rng(self) -> np.random.Generator:
        return self.dice.rng

    @cached_property
    def distance(self) -> Array:
        return np.asarray(np.abs(self.place))

    @property
    def reach(self) -> float:
        return float(self.distance.max())

    @property
    def seconds(self) -> float:
        return self.ns * self.dt

    @cached_property
    def time(self) -> Array:
        return self.dt * np.arange(self.ns, dtype=np.float32)

    @cached_property
    def length(self) -> int:
        """Samples of the Fourier transforms, so that late waves do not wrap round to the start."""
        return fast_length(int(1.6 * self.ns))

    @cached_property
    def hz(self) -> Array:
        return np.fft.rfftfreq(self.length, self.dt).astype(np.float32)

    def band(self, peak: float, order: float | None = None) -> Array:
        """An amplitude spectrum with a peak of 1. It rises as f^order; order 2 is Ricker's, or has a longer tail."""
        order, fall = (order, 2.0) if order else (self.dice("wavelet order"), self.rng.uniform(1, 2.4))
        ratio = self.hz / np.float32(peak) + np.float32(1e-6)
        return self.swept(np.exp(np.maximum(order * (np.log(ratio) + (1 - ratio**fall) / fall), -40)))

    def swept(self, band: Array) -> Array:
        """An amplitude spectrum as far as the sweep holds it, if there is one, with a peak of 1."""
        if self.sweep:
            low, high = self.sweep
            band = band * (ramp(self.hz, 0.75 * low, 1.1 * low) - ramp(self.hz, high, 1.2 * high))
        return np.asarray(band / (band.max() + 1e-30) + 1e-17, np.float32)

    def wavelet(self, peak: float, band: Array | None = None) -> Array:
        """The spectrum of a wavelet of any phase that sets in at about time zero."""
        phase = self.rng.uniform(0, 2 * np.pi) - 2 * np.pi * self.dice("source delay, periods") / peak * self.hz
        return np.asarray((self.band(peak) if band is None else band) * turn(phase))

    def traces(self, spectrum: Array) -> Array:
        return samples(spectrum, self.length, self.ns)

    def events(self, arrival: Array, size: Array, wavelet: Array) -> Array:
        """(traces, ns) samples of a wavelet at (events, traces) times in seconds, with those amplitudes."""
        at, size = np.broadcast_arrays(arrival / self.dt, size)
        inside = (at >= 0) & (at < self.ns + 20) & (at < self.length - 1)
        at, size, count = at[inside], size[inside], len(self.place)
        first, late = np.nonzero(inside)[1] * self.length + at.astype(int), at % 1
        spikes = np.bincount(np.r_[first, first + 1], np.r_[size * (1 - late), size * late], count * self.length)
        return self.traces(spectra(spikes.reshape(count, -1), self.length) * wavelet)

    def noise(self, band: Array, traces: float = 0.0) -> Array:
        """Random traces of unit variance in a band, alike over so many ``traces``."""
        heard = np.flatnonzero(band > 1e-3 * band.max())[-1] + 1
        values = blur(self.rng.standard_normal((len(self.place), 2 * heard), np.float32), traces)
        return unit(self.traces(values.view(np.complex64) * band[:heard]))

    def smooth(self, count: int, length: float) -> Array:
        """(count, traces) random values of unit variance, which change over about ``length`` metres."""
        wavenumber = (self.rng.standard_normal((count, 4, 2)) @ [1, 1j])[..., None] / length
        phase = (wavenumber * self.place).real + self.rng.uniform(0, 2 * np.pi, (count, 4, 1))
        return np.asarray(np.cos(phase.astype(np.float32)).sum(axis=1) / 2**0.5)

    def since(self, arrival: Array) -> Array:
        """(traces, ns) seconds since each trace's arrival."""
        return np.asarray(self.time - arrival.astype(np.float32)[:, None])


def unit(data: Array) -> Array:
    """Scaled to a mean square of 1."""
    data = data / (np.abs(data).max() + np.float32(1e-30))
    return np.asarray(data / np.float32(np.sqrt(np.mean(data * data)) + 1e-30))


def coarse_power(data: Array, cells: int = 32) -> Array:
    """The mean square of (traces, ns) samples in about so many cells of time."""
    width = max(1, data.shape[1] // cells)
    parts = data[:, : data.shape[1] // width * width].reshape(len(data), -1, width)
    return np.asarray(np.vecdot(parts, parts) / width, float)


def scaled_to(wave: Array, other: Array, ratio: float, traces: Array | slice = slice(None)) -> Array:
    """A wave that is ``ratio`` times as strong as the other where it peaks, on the usual one of some ``traces``."""
    wave = unit(wave)
    own, beneath = coarse_power(wave[traces]), coarse_power(other[traces])
    at = own.argmax(axis=1)
    peak, level = own.max(axis=1), beneath[np.arange(len(own)), at] + 0.1 * np.median(beneath, axis=1)
    reached = (peak > 1e-5 * peak.max()) & (at < own.shape[1] - 1) | (peak == peak.max())
    return np.asarray(wave * np.float32(ratio * np.sqrt(np.median(level[reached] / (peak[reached] + 1e-30)))))


def _receivers(dice: Dice, lines: int) -> Array:
    """In station spacings."""
    rng = dice.rng
    count = dice.count("traces") if lines == 1 else min(dice.count("stations on a line"), MOST_TRACES // lines)
    middle = count // 2 if rng.random() < 0.5 else int(rng.integers(count))
    source = middle - rng.choice([0.5, 0.5, 0]) if dice.has("split") else -0.5
    east = np.arange(count) - source
    if dice.has("source gap") and lines == 1:
        east += np.sign(east) * min(dice("gap, spacings") / (1 + (source > 0)), count / 3)
    if dice.has("far window") and lines == 1:
        east += np.sign(east) * dice("far window, spread lengths") * count / (1 + (source > 0))
    north = dice("line spacing, spacings") * (np.arange(lines) - rng.uniform(-0.5, lines - 0.5)) * (lines > 1)
    if dice.has("source aside"):
        north += dice("aside, spread lengths") * count
    place = (east + 1j * north[:, None]).ravel()
    if dice.has("uneven stations"):
        place += rng.uniform(-0.25, 0.25, len(place))
    return np.asarray(place)

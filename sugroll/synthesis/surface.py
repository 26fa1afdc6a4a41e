"""Dispersive waves along the ground of a random site: ground roll, and the guided P waves that are not roll."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..gather import Array
from ..signal.fourier import turn
from ..signal.smoothing import ramp
from .site import Site, scaled_to, unit

FASTEST = 0.65  # times the reflections' velocity that its higher modes reach at their peak frequencies


def ground_roll(site: Site, statics: Array, first: Array) -> Array:
    """(traces, ns) samples of some modes over uneven ground, their echoes and their coda, after the times ``first``."""
    dice, rng = site.dice, site.rng
    path = site.distance * np.exp(dice("roughness") * site.smooth(1, site.reach * dice.between(0.1, 1))[0])
    path += dice("roughness") * site.vroll / site.froll * site.smooth(1, 2 * site.vroll / site.froll)[0]
    path = np.abs(path) * (1 + max(dice("anisotropy"), 0) * np.cos(2 * np.angle(site.place) + rng.uniform(0, 6.3)))
    quality, spreading = dice("quality factor"), dice("spreading, power")
    spectrum = np.zeros((len(path), len(site.hz)), np.complex64)
    modes = list(_layer_modes(site) if dice.has("one layer") else _separate_modes(site))
    fundamental = modes[0][1]
    if dice.has("broadband"):  # a sharp blow, mostly on ground that absorbs little
        modes[0], quality = (_broadband(site), fundamental), quality * dice("broadband quality, times")
    for number, (wavelet, slowness) in enumerate(modes):
        for gain, way in [(1.0, path), *(() if number else _echoes(site))]:
            _add_wave(site, spectrum, gain * wavelet, slowness, way, quality * 1.3**number, spreading, statics)
    uneven = rng.standard_normal((2, len(path), 1), np.float32) * np.float32(dice("phase scatter, radians"))
    roll = site.traces(spectrum * turn(uneven[0] * np.minimum(site.hz / site.froll, 3)) * np.exp(0.4 * uneven[1]))
    if dice.has("roll coda"):
        roll = unit(roll)
        roll += scaled_to(_coda(site, fundamental, path, spreading), roll, dice.amplitude("roll coda"))
    patches = np.float32(max(dice.amplitude("patchy roll"), 1)) ** site.smooth(1, site.reach / 4).T
    roll *= patches * ramp(site.since(first), 0, 0.7 / site.froll)
    if dice.has("roll balanced"):
        level = roll.std(axis=1, keepdims=True)
        roll /= level + 0.02 * level.max() + np.float32(1e-30)
    return unit(roll)


def scattered_roll(site: Site) -> Array:
    """Roll of which only an incoherent cone is left, as under geophone arrays on rough ground.

    It is about as strong at all times, and fades towards its front and with distance.
    """
    dice = site.dice
    band = site.band(site.frequency * dice("scattered frequency, times"), dice.between(3, 14))
    # A cone that filled the record could not be told from noise.
    width = site.reach * dice("cone's width, spread lengths")
    velocity = min(site.velocity * dice("scattered front, times"), width / site.seconds * 2)
    front = site.distance / velocity + dice.between(0.3, 3) / site.frequency
    rise = (2 / site.frequency + dice.between(0.1, 1.5) * front).astype(np.float32)[:, None]
    near = np.exp(-site.distance / width).astype(np.float32)[:, None]
    return unit(site.noise(band, site.rng.choice([0, 0, 0.5])) * ramp(site.since(front) / rise, 0, 1) * near)


def _separate_modes(site: Site) -> Iterator[tuple[Array, Array]]:
    """Each mode's wavelet and phase slowness. It is faster and higher than the last."""
    dice, velocity, peak, size = site.dice, site.vroll, site.froll, 1.0
    for _ in range(dice.count("modes")):
        slowness = np.maximum(_dispersion(site, velocity, peak), 1 / site.velocity / dice("fastest phase, times"))
        yield size * site.wavelet(peak), slowness
        velocity, peak = velocity * dice("mode velocity, times"), peak * dice("mode frequency, times")
        size *= dice.amplitude("mode")
        if velocity > FASTEST * site.velocity or peak > 1.3 * site.frequency:
            return


def _layer_modes(site: Site) -> Iterator[tuple[Array, Array]]:
    """The same for soil over rock: all modes share the source's band, and slow down from the rock's S waves to the
    soil's, each at its own frequency, where it leaves a long and narrow-banded train."""
    dice, slow = site.dice, 1.15 / site.vroll
    fast = max(slow / dice("rock, times soil"), 1 / FASTEST / site.velocity)
    wavelet, corner = site.wavelet(1.15 * site.froll), site.froll * dice("layer's corner, times")
    for mode in range(dice.count("modes") + 1):
        ratio = site.hz / np.float32(corner * (1 + dice.between(0.7, 1.4) * mode))
        slowness = _in_a_layer(ratio, fast, slow * 0.93**mode, dice("layer's steepness"))
        yield wavelet * ramp(ratio, 0.3, 1) * np.float32(dice.amplitude("mode") if mode else 1), slowness


def _in_a_layer(ratio: Array, fast: float, slow: float, steepness: float) -> Array:
    """A mode's phase slowness, from the bed's to the layer's, at frequencies in ``ratio`` to its corner.

    The steeper the curve, the farther its group slowness rises above the layer's, in the Airy phase.
    """
    return np.asarray(slow - (slow - fast) / (1 + ratio**steepness))


def _broadband(site: Site) -> Array:
    """A wavelet whose spectrum falls only as a power of frequency, up to beyond that of the reflections."""
    ratio = site.hz / np.float32(0.7 * site.froll)
    band = ratio**2 / (1 + ratio ** (2 + site.dice("broadband fall, power")))
    band *= 1 - ramp(site.hz, 1.5 * site.frequency, 2.5 * site.frequency)
    return site.wavelet(site.froll, site.swept(band))


def guided_waves(site: Site, refractor: float, statics: Array) -> Array:
    """Modes in the top layer or the water, whose phase velocity falls from the refractor's to the layer's."""
    speed, pitch = site.dice("guided, times velocity"), site.dice("guided frequency, times")
    # The slower a P wave, the nearer its spectrum is to the other P waves', as nothing else tells it from roll.
    peak = site.frequency * max(pitch, min(1, 1 - 2.5 * (speed - FASTEST)))
    return _guided(site, speed, peak, refractor, statics)


def weathering_waves(site: Site, first: Array, pitch: float, refractor: float, statics: Array) -> Array:
    """Guided waves that fan out right behind the first breaks and share their band, however slow those are.

    They can be the loudest thing on a shot without roll, and the first that shows. Near their cutoff, their crests
    run at almost the refractor's velocity through a far slower train, and overlap like shingles.
    """
    dice = site.dice
    velocity = float(np.median(np.maximum(site.distance, site.spacing) / np.maximum(first, site.dt)))
    slowest = max(site.velocity * dice("slowest weathering, times"), site.vroll / FASTEST)
    velocity = max(min(velocity, refractor) / dice("weathering waves lag, times"), slowest)
    peak, bed = pitch * dice("weathering frequency, times"), refractor * dice.between(1, 1.4)
    waves = _guided(site, velocity / site.velocity, peak, bed, statics, "weathering cutoff, times")
    return np.asarray(waves * ramp(site.since(first), 0, 0.5 / peak))


def soft_layer_waves(site: Site, roll: Array, statics: Array) -> Array:
    """The guided waves of clay or peat, on the scale of its roll. Only that far slower roll tells them from roll."""
    dice, speed = site.dice, min(site.vroll * site.dice("soft layer, times roll") / site.velocity, 0.9)
    if speed * site.velocity < 3 * site.vroll:
        return np.zeros_like(roll)
    peak = min(site.froll * dice("soft layer frequency, times"), site.frequency)
    waves = _guided(site, speed, peak, site.velocity * min(speed * dice.between(1.1, 2), 1), statics)
    ratio = np.median(np.abs(roll).max(axis=1) / (np.abs(waves).max(axis=1) + 1e-6 * np.abs(waves).max() + 1e-30))
    return np.asarray(waves * np.float32(ratio * dice.amplitude("soft layer")))


def _guided(
    site: Site, speed: float, peak: float, refractor: float, statics: Array, row: str = "guided cutoff, times"
) -> Array:
    """For a layer that has ``speed`` times the reflections' velocity. The table's ``row`` sets the lowest cutoff."""
    dice, spectrum = site.dice, np.zeros((len(site.place), len(site.hz)), np.complex64)
    slow = 1 / site.velocity / speed
    fast, wavelet, cutoff = min(1 / refractor, 0.95 * slow), site.wavelet(peak), peak * dice(row)
    steepness = dice("guided steepness") if speed > FASTEST else 2
    fading, hard = 0.4 + dice("fading with offset, power") / 2, speed > FASTEST and dice.has("hard floor")
    for mode in range(dice.count("guided modes")):
        ratio = site.hz / np.float32(cutoff * (1 + 1.6 * mode))
        slowness, excited = _in_a_layer(ratio, fast, slow, steepness), ramp(ratio, 0.2, 0.9)
        if hard:  # a perfect wave guide, in which each mode's lowest frequencies trail far behind
            slowness = np.sqrt(slow**2 - (slow**2 - fast**2) / np.maximum(ratio, 1) ** 2)
            excited = ramp(ratio, 0.95, 1.15)
        excited = excited * wavelet * np.float32(dice.between(0.3, 1))
        _add_wave(site, spectrum, excited, slowness, site.distance, dice("guided quality factor"), fading, statics)
    return site.traces(spectrum)


def crossing_waves(site: Site, band: Array, slowness: Array | float, directions: Array) -> Array:
    """Random plane waves that go on all through the record, from some directions in radians."""
    heard = np.flatnonzero(band > 0.01 * band.max())[-1] + 1
    wavenumber = (2 * np.pi * site.hz * slowness)[:heard].astype(np.float32)
    spectrum = np.zeros((len(site.place), heard), np.complex64)
    for direction in directions:
        along = (site.place * np.exp(-1j * direction)).real.astype(np.float32)
        source = site.rng.standard_normal(2 * heard, np.float32).view(np.complex64)
        spectrum += turn(-along[:, None] * wavenumber) * (source * band[:heard])
    return unit(site.traces(spectrum))


def _dispersion(site: Site, velocity: float, peak: float) -> Array:
    """The phase slowness at each frequency: a smooth step in its logarithm, through 1 / ``velocity`` at ``peak``."""
    dice = site.dice
    corner, steepness = peak * dice("dispersion corner, times"), dice("dispersion steepness")
    step = 1 / (1 + (np.r_[peak, site.hz] / corner) ** steepness)
    # Over a stiff crust, the high frequencies are the faster ones.
    return np.asarray(
        dice("stiff crust, times" if dice.has("stiff crust") else "dispersion, times") ** (step[0] - step[1:])
        / velocity,
        np.float32,
    )


def _echoes(site: Site) -> list[tuple[float, Array]]:
    """The amplitudes and path lengths of waves that come by way of obstacles, on the line and beside it."""
    count, radius = site.dice.count("scatterers"), min(site.reach, site.vroll * site.seconds / 2)
    aside = site.rng.choice([0.03, 0.3, 1], count) * site.rng.uniform(-1, 1, count)
    gain = site.dice.amplitude("scattered") * site.rng.uniform(0.4, 1, count)
    obstacles = radius * (site.rng.uniform(-1, 1, count) + 1j * aside)
    return [(size, abs(at) + np.abs(site.place - at)) for size, at in zip(gain.tolist(), obstacles, strict=True)]


def _add_wave(
    site: Site, spectrum: Array, wavelet: Array, slowness: Array, path: Array, quality: float, spreading: float,
    statics: Array,
) -> None:  # fmt: skip
    """wavelet exp(-2 pi i f s x - pi f s x / Q) / x^spreading, less what would arrive long after the record."""
    heard = np.flatnonzero(np.abs(wavelet) >= 1e-4 * np.abs(wavelet).max())[-1] + 2
    hz, path = site.hz[:heard], path.astype(np.float32)[:, None]
    wavenumber = (hz * slowness[:heard]).astype(np.float32)
    cycles, group = path * wavenumber, path * (np.gradient(wavenumber) / hz[1])
    near = np.float32(0.3 * site.vroll / site.froll + 0.3 * site.spacing)
    size = np.exp(np.maximum(np.float32(-np.pi / quality) * cycles - spreading * np.log(1 + path / near), -30))
    size *= 1 - ramp(group, 1.05 * site.seconds, 1.35 * site.seconds)
    phase = np.float32(-2 * np.pi) * (cycles + statics.astype(np.float32)[:, None] * hz)
    spectrum[:, :heard] += turn(phase) * size * wavelet[:heard]


def _coda(site: Site, slowness: Array, path: Array, spreading: float) -> Array:
    """Roll that was scattered many times: it comes from all sides, behind a front, and dies away."""
    dice, band = site.dice, site.band(site.froll * site.dice("coda frequency, times"))
    field = crossing_waves(site, band, slowness, site.rng.uniform(0, 2 * np.pi, 6))
    field += np.float32(dice.amplitude("incoherent coda")) * site.noise(band)  # scattered next to each receiver
    front = path / min(site.vroll * dice("coda front, times roll"), FASTEST * site.velocity) + 0.5 / site.froll
    rise = (1 / site.froll + dice.between(0.05, 0.8) * front).astype(np.float32)[:, None]
    fall = (
        np.exp(-site.time / (dice("coda length, records") * site.seconds)) / (site.time * site.froll + 3) ** spreading
    )
    near = np.exp(-path / (site.vroll * site.seconds * dice.between(0.1, 2))).astype(np.float32)[:, None]
    return np.asarray(field * ramp(site.since(front) / rise, 0, 1) * fall * near)

"""What recorders and processors do to a random shot: coupling, filters, gains, mutes, and errors in the headers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..gather import Array
from ..signal.fourier import fast_length, samples, spectra, turn
from ..signal.smoothing import blur, ramp
from .scenes import Scene
from .site import Site, coarse_power, scaled_to

LONGEST = 5000  # samples, with the quiet tail
SHORTEST = 12  # periods of the reflections, to which a record is cut at most


@dataclass(frozen=True, eq=False)
class Recording:
    """A shot as the filter gets it, in two (traces, ns) parts that add up to it.

    Attributes
    ----------
    place : (traces,) complex array
        Where the headers put each receiver, east + i north of the source.
    delay : float
        The time that the headers give the first sample.
    early : float
        By how many seconds the shot came after the headers' time zero.
    in_order : bool
        False if the traces do not belong to these places at all.
    """

    clean: Array
    roll: Array
    dt: float
    place: Array
    delay: float
    early: float
    in_order: bool


def recorded(scene: Scene, with_roll: bool, faults: bool = True) -> Recording:
    """One of the many ways to record a scene. Without ``faults``, the headers are right and no trace is left out."""
    site, dice = scene.site, scene.site.dice
    shot = scene.reflections + scene.arrivals
    roll = np.zeros_like(shot)
    if with_roll and scene.roll is not None:
        roll = _roll_over(site, scene.roll, shot + scene.noise, scene.scattered)
        shot += scene.guided * (np.abs(roll).max() / (np.abs(scene.roll).max() + np.float32(1e-30)))
        if dice.has("overload"):
            roll += _overload(site, roll)
    early, delay = _timing(site) if faults else (0, 0)
    parts = _in_window(site, np.stack([shot, roll]), scene.noise, early - delay)
    time = site.dt * (np.arange(parts.shape[2], dtype=np.float32) + delay - early)
    parts *= _coupling(site)
    if dice.has("dead channels"):
        _disconnect(site, parts)
    responses = {"band-pass": _band_pass, "resonance": _resonance, "uneven spectrum": _colour}
    responses |= {"harmonic ghost": _ghost} if site.sweep else {}
    if chosen := [response for name, response in responses.items() if dice.has(name)]:
        parts = _filtered(site, parts, chosen)
    parts /= np.abs(parts).max() + np.float32(1e-30)
    parts *= _gain(site, parts.sum(axis=0), time)
    if dice.has("spikes"):
        at = tuple(site.rng.integers(parts.shape[1:], size=(site.rng.integers(1, 6), 2)).T)
        parts[0][at] += np.abs(parts.sum(axis=0)).max() * dice.amplitude("spikes")
    if dice.has("mute"):
        edge = site.rng.uniform(0.7, 1.25) * scene.first + site.rng.uniform(-2, 2) / site.frequency
        parts *= ramp(time - edge.astype(np.float32)[:, None], 0, dice.between(0.1, 3) / site.frequency)
    elif dice.has("blank start"):  # a mute that says nothing of the first breaks' velocity
        parts[..., : int(dice("blank for, records") * site.ns)] = 0
    place, in_order = _misplaced(site) if faults else site.place, not (faults and dice.has("out of order"))
    if not in_order and site.rng.random() < 0.7:
        place = _lost(site)
    elif not in_order:
        parts = parts[:, _disorder(site)]
    kept = _part_of(site) if faults and not scene.scattered and dice.has("part of the spread") else slice(None)
    return Recording(parts[0, kept], parts[1, kept], site.dt, place[kept], delay * site.dt, early * site.dt, in_order)


def _part_of(site: Site) -> slice:
    """Either half of the traces, or every other one, as a processor may window them."""
    half = len(site.place) // 2
    return (slice(half), slice(half, None), slice(None, None, 2))[site.rng.integers(2 if site.lines > 1 else 3)]


def _roll_over(site: Site, roll: Array, others: Array, scattered: bool) -> Array:
    """Roll at a random strength against all else. Fading or scattered roll has it only where it is strongest."""
    dice, nearest = site.dice, site.distance.min()
    if scattered:
        own, beneath = (blur(coarse_power(part), 2, 2) for part in (roll, others))
        peak = np.max(own / (beneath + 1e-9 * beneath.max() + 1e-30))
        return np.asarray(roll * np.float32(dice.amplitude("scattered alone") / (np.sqrt(peak) + 1e-9)))
    ratio = dice.amplitude("weak roll" if dice.has("weak roll") else "roll")
    if not dice.has("fading roll"):
        return scaled_to(roll, others, ratio)
    beyond = (site.distance - nearest) / (dice("fades beyond, spread lengths") * (site.reach - nearest))
    return scaled_to(roll * np.exp(-beyond / 2, dtype=np.float32)[:, None], others, ratio, beyond <= 1)


def _timing(site: Site) -> tuple[int, int]:
    """In samples: how early the trigger came, and the recording delay that the headers know of."""
    dice = site.dice
    if dice.has("early trigger"):
        return round(dice("early by, records") * site.ns), 0
    error = dice.has("timing error") * dice("timing error, periods") / site.froll / site.dt
    return round(error), dice.has("late start") * int(site.rng.uniform(0, 0.15) * site.ns)


def _in_window(site: Site, parts: Array, noise: Array, lead: int) -> Array:
    """The (2, traces, ns) parts after ``lead`` samples, cut short or with a tail, and with noise all through."""
    dice, ns = site.dice, site.ns
    if dice.has("quiet tail"):
        parts = parts * ramp(np.arange(ns, 0, -1, dtype=np.float32), 0, dice.between(0.01, 0.5) * ns)
        ns = min(int(ns * (1 + dice("tail, records"))), LONGEST)
    elif dice.has("cut short"):
        ns = min(ns, max(int(ns * dice("cut to, records")), int(SHORTEST / site.frequency / site.dt)) + max(0, -lead))
    kept = parts[..., max(0, -lead) : ns]
    parts = np.pad(kept, ((0, 0), (0, 0), (max(0, lead), max(0, ns - site.ns))))
    parts[0] += np.pad(noise, ((0, 0), (0, max(0, parts.shape[2] - site.ns))), "reflect")[:, : parts.shape[2]]
    return parts


def _coupling(site: Site) -> Array:
    """(traces, 1) gains, some of them reversed or nearly dead."""
    rng, count = site.rng, len(site.place)
    gain = 10 ** (site.dice("coupling, dB") / 20 * rng.standard_normal(count))
    if site.dice.has("unequal gains"):  # as older recorders set them, channel by channel
        scatter = rng.random() * rng.standard_normal(count) + site.smooth(1, site.reach / 6)[0]
        gain *= 10 ** (site.dice("unequal gains, dB") / 20 * scatter)
        gain *= (site.distance / site.reach + 0.05) ** site.dice("gain with offset, power")
    if site.dice.has("bad traces"):
        bad = rng.integers(count, size=1 + rng.integers(1 + count // 12))
        gain[bad] *= rng.choice([-1, 0.01, 0.1, 5], len(bad))
    return np.asarray(gain, np.float32)[:, None]


def _disconnect(site: Site, parts: Array) -> None:
    """Leave only an amplifier's noise on some channels: a stretch of cable, mostly at an end, and a few others."""
    rng, (_, count, ns) = site.rng, parts.shape
    width = int(site.dice.between(1, count / 4 + 1))
    first = rng.choice([0, count - width, rng.integers(count - width)])
    dead = np.r_[first : first + width, rng.integers(count, size=rng.integers(4))]
    level = np.median(parts[0, :, ns // 2 :].std(axis=1)) * site.dice.amplitude("dead channels")
    hiss = site.noise(site.band(site.frequency * site.dice("ambient frequency, times")))[dead]
    parts[0, dead], parts[1, dead] = level * hiss.take(np.arange(ns), axis=1, mode="wrap"), 0


def _overload(site: Site, roll: Array) -> Array:
    """The slow, one-sided swing of the sensors that the roll shakes hardest."""
    step = max(1, int(site.dice("overload lasts, periods") / site.froll / site.dt / 3))
    energy = blur(np.add.reduceat(roll**2, np.arange(0, site.ns, step), axis=1), 0, 1.5)
    swing = np.pad(energy, ((0, 0), (2, 0)))[:, :-2] / (energy.max() + np.float32(1e-30))
    size = site.rng.standard_normal((len(roll), 1), np.float32) * np.abs(roll).max() * site.dice.amplitude("overload")
    return np.asarray(blur(swing.repeat(step, axis=1)[:, : site.ns], 0, step / 2) * size)


def _filtered(site: Site, parts: Array, responses: Sequence[Callable[[Site, Array], Array]]) -> Array:
    ns = parts.shape[2]
    length = fast_length(ns + ns // 2)
    spectrum = spectra(parts.reshape(-1, ns), length).reshape(*parts.shape[:2], -1)
    hz = np.fft.rfftfreq(length, site.dt) + 1e-6
    for response in responses:
        spectrum *= response(site, hz).astype(np.complex64)
    return samples(spectrum.reshape(-1, spectrum.shape[2]), length, ns).reshape(parts.shape)


def _colour(site: Site, hz: Array) -> Array:
    """Peaks and notches from ghosts and thin layers: some common to all traces, and some at each station."""
    rng, octaves = site.rng, np.log2(hz / site.frequency + 0.05).astype(np.float32)
    ripples = np.cos(rng.uniform(1, 7, (4, 1)) * octaves + rng.uniform(0, 6.3, (4, 1))).astype(np.float32)
    own = blur(rng.standard_normal((len(site.place), 8), np.float32), rng.choice([0, 0, 1, 3]))
    own *= site.dice("stations' colour, dB") / 20 / (own.std() + 1e-9)
    common = site.dice("common colour, dB") / 20 * rng.standard_normal(4).astype(np.float32)
    return np.asarray(np.exp(1.6 * (common + own[:, :4]) @ ripples) * turn(own[:, 4:] @ ripples * ramp(octaves, -3, 0)))


def _band_pass(site: Site, hz: Array) -> Array:
    """A geophone's or a processor's low cut, and a high cut."""
    low, high = site.froll * site.dice.between(0.3, 1.1), site.frequency * site.dice.between(1.2, 4)
    return np.asarray((1 + (low / hz) ** site.rng.choice([4, 8])) ** -0.5 * (1 + (hz / high) ** 12) ** -0.5)


def _resonance(site: Site, hz: Array) -> Array:
    """Echoes that die away, from a layer that rings, a bouncing hammer or a gun's bubble."""
    period = site.dice.between(0.8 / site.frequency, 2 / site.froll)
    lasting = min(site.dice("resonance, cycles"), site.seconds / period / 6)
    return np.asarray(1 / (1 - site.rng.choice([-1, 1]) * np.exp(-1 / lasting - 2j * np.pi * hz * period)))


def _ghost(site: Site, hz: Array) -> Array:
    """The faint copy of the shot that a vibrator's harmonics leave after correlation, later at higher frequencies."""
    delay = site.dice("ghost after, records") * site.seconds * (1 + hz / site.frequency / 5)
    return np.asarray(1 + site.dice.amplitude("harmonic ghost") * np.exp(-2j * np.pi * hz * delay))


def _gain(site: Site, data: Array, time: Array) -> Array:
    dice, gain = site.dice, np.ones_like(data)
    if dice.has("clipped"):
        gain /= np.maximum(np.abs(data) / np.float32(dice.between(0.02, 0.5)), 1)
    if dice.has("power gain"):
        gain *= (np.abs(time - time[0]) / site.seconds + np.float32(0.002)) ** np.float32(site.rng.uniform(0.5, 2.3))
    if dice.has("gain control"):
        step = max(1, int(dice("gain window, records") * site.ns / 12))
        energy = np.add.reduceat((data * gain) ** 2, np.arange(0, data.shape[1], step), axis=1)
        level = blur(blur(energy, 0, 3.0).repeat(step, axis=1), 0, min(step / 2, 4.0))[:, : data.shape[1]]
        gain /= np.sqrt(level + np.float32(1e-12) * level.max() + np.float32(1e-30))
    elif dice.has("traces balanced"):
        level = (data * gain).std(axis=1, keepdims=True)
        gain /= level + np.float32(1e-6) * level.max() + np.float32(1e-30)
    if dice.has("bright zone"):  # as an earlier process can leave, in all bands alike
        middle = site.distance / site.vroll * site.rng.uniform(0, 1.2) + site.rng.uniform(0, 0.4) * site.seconds
        lag = (time - middle.astype(np.float32)[:, None]) / np.float32(site.seconds * dice.between(0.03, 0.2))
        gain *= 1 + np.float32(dice.between(1, 8)) / (1 + lag**2) ** 2
    return gain


def _misplaced(site: Site) -> Array:
    """As where the source was located from the data: a little along the line, or with a wrong gap."""
    if not site.dice.has("source misplaced"):
        return site.place
    east = site.place.real
    if site.lines == 1 and site.rng.random() < 0.5:
        return np.asarray(east - np.sign(east) * np.abs(east).min() * site.rng.uniform(-0.5, 1) + 0j)
    error = min(site.dice("misplaced by, spacings") * site.spacing, 0.08 * site.reach)
    return np.asarray(site.place + site.rng.choice([-1, 1]) * error)


def _lost(site: Site) -> Array:
    """Places from a source that is far from the true one, or from the origin of the coordinates."""
    rng, east = site.rng, site.place.real
    error = np.ptp(east) * site.dice("lost source, spread lengths") * rng.choice([1, 1, 1, 1, 1, 20])
    if site.lines > 1:
        return np.asarray(site.place - error * np.exp(2j * np.pi * rng.random()))
    if east.min() > 0:  # nearer to the spread, it would be no worse than an early trigger
        return np.asarray(east - rng.choice([east.min() + error, east.max(), -error - east.min()]) + 0j)
    return np.asarray(east - rng.choice([-1, 1]) * error + 0j)


def _disorder(site: Site) -> Array:
    """Traces in no order, or those of a cable that runs out and back."""
    rows = np.arange(len(site.place))
    if site.rng.random() < 0.5 or site.lines > 1:
        return site.rng.permutation(rows)
    return np.concatenate([rows[::2], rows[1::2][::-1]])

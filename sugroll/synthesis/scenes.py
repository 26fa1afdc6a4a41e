"""Random shots of every kind, before they are recorded: what the model that finds the roll learns from."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..gather import Array
from .ambient import ambient, from_the_source, machine
from .body import body_waves
from .shots import Model, first_breaks, shot
from .site import Site, unit
from .surface import FASTEST, ground_roll, scattered_roll, soft_layer_waves
from .table import COLUMNS, KINDS, VARIANTS, Dice

CONE_TRACES = 16  # on each side of the source; only its symmetry tells an incoherent cone from noisy stations


@dataclass(frozen=True, eq=False)
class Scene:
    """The parts of a shot as (traces, ns) samples. ``roll`` has any scale, and is None where there can be none.

    ``noise`` is the ambient noise, which also goes on before and after. ``first``, ``stacking``, ``shallow`` and
    ``pitch`` are as in `Body`. ``guided`` waves are no roll, but come only with it, and share its scale. Roll that is
    ``scattered`` has lost its direct wave.
    """

    site: Site
    reflections: Array
    arrivals: Array
    noise: Array
    roll: Array | None
    first: Array
    stacking: float
    shallow: float
    pitch: float
    guided: Array | float = 0.0
    scattered: bool = False


def scene(rng: np.random.Generator) -> Scene:
    """A shot of any of the `KINDS`."""
    kind = any_kind(rng)
    return scene_at(site_of(kind, rng), kind)


def any_kind(rng: np.random.Generator) -> str:
    return str(rng.choice(list(KINDS), p=list(KINDS.values())))


def site_of(kind: str, rng: np.random.Generator) -> Site:
    borrowed = "deep" if kind == "patch" else rng.choice(COLUMNS[:3], p=[0.45, 0.35, 0.2])
    column = kind if kind in (*COLUMNS, *VARIANTS) else borrowed
    site = Site.drawn(Dice(rng, str(column)), patch=kind == "patch")
    if kind == "plain":  # which takes longest to make
        return replace(site, ns=min(site.ns, 1000), place=site.place[:110], vroll=min(site.vroll, 0.42 * site.velocity))
    return site


def scene_at(site: Site, kind: str) -> Scene:
    return {"textbook": _textbook, "plain": _plain}.get(kind, _field)(site)


def _field(site: Site) -> Scene:
    dice, count = site.dice, len(site.place)
    statics = site.rng.standard_normal(count) + 2 * site.smooth(1, site.reach / 5)[0]
    statics *= dice("statics, periods") / site.frequency
    if dice.has("rough statics"):
        statics += dice("rough statics, seconds") * site.rng.standard_normal(count)
    horizontal, fibre = dice.has("horizontal"), dice.has("fibre")
    body = body_waves(site, statics, converted=horizontal)
    roll = ground_roll(site, statics, body.first) if dice.has("has roll") else None
    fewer = min(np.sum(site.place.real < 0), np.sum(site.place.real > 0))
    if scattered := roll is not None and bool(fewer >= CONE_TRACES) and dice.has("scattered alone"):
        roll = scattered_roll(site) * body.decay
    parts = [body.reflections, body.arrivals + from_the_source(site, body)]
    outwards = np.cos(np.angle(site.place)).astype(np.float32)[:, None]
    if horizontal:  # the polarity turns at the source
        parts, roll = [part * outwards for part in parts], None if roll is None else roll * outwards
    elif fibre:  # it hardly feels waves that come from below
        parts[0] = parts[0] * (0.2 + site.distance / site.reach).astype(np.float32)[:, None]
    level = dice.amplitude("ambient")
    if body.pitch < np.inf and dice.has("weak reflections"):  # a poor record still shows its first breaks
        parts[0], level = parts[0] * np.float32(dice.amplitude("weak reflections")), dice.amplitude("hiding noise")
    noise = ambient(site, fibre) * np.float32(level * body.decay[site.ns // 2])
    if dice.has("machine"):
        noise += machine(site) * np.float32(dice.amplitude("machine") * body.decay[3 * site.ns // 4])
    if dice.has("roll alone"):
        parts = [0 * part for part in parts]
    # Near the surface, first breaks that are too weak to see are there all the same.
    pitch = site.frequency if body.pitch == np.inf and dice.column == "hammer" else body.pitch
    if dice.has("no shot"):
        parts, roll = [0 * part for part in parts], None
    guided = (
        soft_layer_waves(site, roll, statics) if roll is not None and not scattered and dice.has("soft layer") else 0.0
    )
    return Scene(
        site, parts[0], parts[1], noise, roll, body.first, body.stacking, body.shallow, pitch, guided, scattered
    )


def _textbook(site: Site) -> Scene:
    """A few hyperbolas and straight events of one wavelet each, with white noise or none."""
    dice, rng, distance = site.dice, site.rng, site.distance
    t0 = np.sort(rng.uniform(0.08, 0.85, (rng.integers(1, 8), 1)), axis=0) * site.seconds
    speed = site.velocity * (1 + (dice("velocity at the end, times") - 1) * (t0 - t0[0]) / site.seconds)
    ricker = site.band(site.frequency, 2)
    reflections = site.events(np.hypot(t0, distance / speed), rng.uniform(0.4, 1, t0.shape), ricker)
    first = distance / (site.velocity * rng.uniform(0.8, 1.3)) + rng.uniform(0, 1.5) / site.frequency
    arrivals = site.events(first[None], np.array(dice.between(0.5, 10) * (rng.random() < 0.5)), ricker)
    roll, fading = np.zeros_like(arrivals), (distance / site.reach + 0.05) ** -rng.choice([0, 0, 0.5])
    for _ in range(rng.integers(1, 5)):
        velocity = min(site.vroll * dice.between(0.7, 1.6), FASTEST * site.velocity)
        arrival = distance / velocity + rng.choice([0, rng.uniform(0, 2)]) / site.froll
        roll += site.events(
            arrival[None], fading * rng.uniform(0.5, 1), site.band(site.froll * rng.uniform(0.8, 1.3), 2)
        )
    level = np.abs(reflections).max() * (dice.between(0.003, 0.5) if rng.random() < 0.7 else 1e-7)
    noise = np.float32(level) * rng.standard_normal(roll.shape, np.float32)
    stacking, pitch = float(np.mean(1 / speed)), site.frequency if arrivals.any() else np.inf
    return Scene(site, reflections, arrivals, noise, roll, first, stacking, float(1 / speed[0, 0]), pitch)


def _plain(site: Site) -> Scene:
    """What suklsynth makes from its parameters."""
    dice, rng = site.dice, site.rng
    modes = min(dice.count("modes"), int(FASTEST * site.velocity / site.vroll / 0.7))
    model = Model(
        site.vroll, site.froll, site.velocity, site.frequency, ambient=0, modes=max(modes, 1),
        scatter=rng.choice([0, 0, dice.amplitude("scattered")]), breaks=rng.random() < 0.6,
        statics=rng.choice([0, dice("statics, periods")]) / site.frequency, dip=rng.choice([0, dice("dip, degrees")]),
        faults=dice.count("faults"), steep=dice.has("steep dips") * dice.count("steep reflectors"),
        diffractions=dice.count("diffractions"), q=dice("quality factor"), roughness=rng.choice([0, dice("roughness")]),
        weathering=rng.choice([0, 0, 0.05 * site.reach]), reflectivity=rng.choice([1, 1, dice.between(0.01, 1)]),
        decay=rng.choice([0, 0, max(dice("decay, power of time"), 0)]),
    )  # fmt: skip
    clean, roll = (
        unit(part.astype("f4")) for part in shot(model, site.place, site.ns, site.dt, int(rng.integers(2**31)))
    )
    noise = np.float32(dice.amplitude("ambient")) * rng.standard_normal(roll.shape, np.float32)
    if dice.has("roll alone"):
        clean *= 0
    stacking, shallow = 1 / site.velocity / np.sqrt(1 + 2 * np.array([0.4, 0.15]))
    pitch = site.frequency if model.breaks and clean.any() else np.inf
    return Scene(site, clean, 0 * clean, noise, roll, first_breaks(model, site.distance), stacking, shallow, pitch)

"""The surveys of suklsynth: one spread, and any number of shots into it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..gather import Array
from ..signal.bands import padded
from .recording import recorded
from .scenes import any_kind, scene_at, site_of
from .shots import Model, shot
from .table import Dice

SENSORS = {1: {1: 0j}, 3: {12: 0j, 14: 1 + 0j, 13: 1j}}  # for each number of components, their trid and direction


@dataclass(frozen=True, eq=False)
class Acquisition:
    """``place`` is each trace's receiver from the source, east + i north, and the source moves on by ``dx``.

    ``shot`` gives the shot of a number as two (traces, ns) parts: all but the roll, and the roll.
    """

    place: Array
    trid: Array
    ns: int
    dt: float
    dx: float
    shot: Callable[[int], Array]


def receivers(count: int, dx: float, near: float, split: bool, lines: int, dline: float, aside: float) -> Array:
    """Each receiver's place from the source, as `shot` takes it, for ``count`` on each line."""
    right = near + dx * np.arange(count - count // 2 if split else count)
    east = np.r_[-right[: count - len(right)][::-1], right]
    north = dline * (np.arange(lines) - (lines - 1) / 2) - aside
    return np.asarray((east + 1j * north[:, None]).ravel() if north.any() else east)


def modelled(
    model: Model, place: Array, ns: int, pad: int, dt: float, dx: float, components: int, seed: int
) -> Acquisition:
    """``pad`` zeros follow the ``ns`` samples. The components of a receiver follow each other."""

    def record(number: int) -> Array:
        parts = np.zeros((2, len(place), components, ns + pad))
        for at, axis in enumerate(SENSORS[components].values()):
            parts[:, :, at, :ns] = shot(model, place, ns, dt, seed, number, axis)
        return parts.reshape(2, -1, ns + pad)

    trid = np.tile(list(SENSORS[components]), len(place))
    return Acquisition(np.repeat(place, components), trid, ns + pad, dt, dx, record)


def drawn(kind: str, with_roll: bool, seed: int) -> Acquisition:
    """Random shots of one of `KINDS`, or of "any", with right headers. They share only their `Site`."""
    rng = np.random.default_rng(seed)
    site = site_of(kind := any_kind(rng) if kind == "any" else kind, rng)

    def record(number: int) -> Array:
        own = replace(site, dice=Dice(np.random.default_rng([seed, number + 1]), site.dice.kind))
        made = recorded(scene_at(own, kind), with_roll, faults=False)
        return np.array([padded(part, site.ns) for part in (made.clean, made.roll)])

    return Acquisition(site.place, np.ones(len(site.place), int), site.ns, site.dt, site.spacing, record)

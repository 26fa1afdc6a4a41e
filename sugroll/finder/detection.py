"""The network's answer for one gather. Slownesses are in seconds for the length of the spread."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..gather import Array
from ..geometry.arrivals import time_of_the_shot
from ..geometry.spread import Spread
from ..region import LEAST_CONFIDENCE
from .measures import Excerpt, picture
from .network import logits, shipped
from .rays import MEASURED_TRACES, Rays

LIKELY = (0.5, 0.65)  # probabilities that roll is worth filtering, between which the removal grows from none to all
PLAIN = (0.86, LEAST_CONFIDENCE)  # the same for the probability of roll itself, so that a clear gather is filtered
ON_TIME = (0.8, 0.9)  # probabilities under which time zero is doubted, and over which a later one replaces it
FEWEST_NEAR = 40  # traces in the nearer half of a line, for a second look at those alone; fewer would mislead
CLEAR = 1.7  # log odds for or against filtering, under which the answer is the mean over several grids
GRID_SHIFTS = (-0.5, -0.25, 0.25, 0.5)  # in octaves; where the bands and rays happen to fall moves the log odds by 1
TAIL = 0.1  # of a distribution at either end, which would pull its mean towards a rival peak
EARLY = 0.5  # the same at the front's early end: in doubt, a wave ahead of the roll is a guided one, and stays


@dataclass(frozen=True, eq=False)
class Detection:
    """All but the first four attributes hold if the gather has roll, so they also serve where the user says so.

    Attributes
    ----------
    probability : float
        That the gather has roll.
    worth : float
        The same, as the network learnt it with a miss weighted by its cost, which is that of a false alarm at most.
    on_time, in_order : float
        The probabilities that ``time_zero`` is right, and that the traces stand where they are taken to.
    time_zero : float
        The shot's time by the headers' clock, which is 0 unless the trigger came early. The rays start there.
    log_odds : (bands, rays, 2) array
        Of the roll's share of the power, on the nearer and on the farther half of each ray.
    body, stacking, front : float
        The slownesses at which the body waves end, which flattens the reflections best, and at which the roll begins.
    core : (rays,) array
        How the roll's energy is shared among the rays.
    frequency, fmax : float
        The roll's dominant and top frequency in Hz.
    breaks, has_breaks : float
        The first breaks' frequency in Hz, and the probability that there are any.
    """

    probability: float
    worth: float
    on_time: float
    in_order: float
    time_zero: float
    rays: Rays
    log_odds: Array
    body: float
    stacking: float
    front: float
    core: Array
    frequency: float
    fmax: float
    breaks: float
    has_breaks: float

    @cached_property
    def core_share(self) -> float:
        """The roll's share of the power in the nearer half of its core, in the band where that is greatest."""
        return float(self.core @ (0.5 + 0.5 * np.tanh(self.log_odds[..., 0] / 2)).max(axis=0))

    @property
    def weight(self) -> float:
        """How much of the roll is to go, from 0 to 1."""
        worthwhile = np.interp(min(self.worth, self.probability), LIKELY, (0, 1))
        return float(max(worthwhile, np.interp(self.probability, PLAIN, (0, 1)) * (self.in_order > 0.5)))


def detect(spread: Spread) -> Detection | None:
    """None for a gather that is too short to be measured."""
    if not (excerpt := Excerpt.of(spread)):
        return None
    found = _on_time(spread, excerpt)
    if found.weight == 1 or found.in_order < 0.5 or len(spread.lines) > 1 or len(spread.rows) < 2 * FEWEST_NEAR:
        return found
    # Far traces can drown weak roll in their noise, and it may have faded before it reaches them.
    nearest = np.argsort(spread.distance, kind="stable")[: min(len(spread.rows) // 2, MEASURED_TRACES)]
    near = Excerpt.of(spread, np.sort(nearest))
    return max(found, _read(near, found.time_zero), key=lambda one: one.weight) if near else found


def _on_time(spread: Spread, excerpt: Excerpt) -> Detection:
    """From the headers' time zero, unless the network doubts that and accepts the one that the onsets propose."""
    found = _read(excerpt, 0.0)
    if found.on_time > ON_TIME[0]:
        return found
    # A wavelet rises for half a period before its onset is marked.
    start = time_of_the_shot(spread) - 0.5 / excerpt.dominant
    if start * excerpt.dominant < 1:
        return found
    later = _read(excerpt, round(start / spread.dt) * spread.dt)
    return later if later.on_time > ON_TIME[1] else found


def _read(excerpt: Excerpt, time_zero: float) -> Detection:
    rays = excerpt.rays(time_zero)
    points, whole = logits(picture(excerpt, rays), shipped())
    if abs(whole[-1]) < CLEAR:
        others = (replace(excerpt, dominant=excerpt.dominant * 2**octaves) for octaves in GRID_SHIFTS)
        whole = np.mean([whole, *(logits(picture(one, one.rays(time_zero)), shipped())[1] for one in others)], axis=0)
    rays = replace(rays, slowness=rays.slowness / excerpt.reach, distance=rays.distance * excerpt.reach)
    # After the two maps, each of `network.POINTS` is one distribution over the whole picture.
    scores = np.ascontiguousarray(points[..., 2:].transpose(2, 0, 1))
    odds = np.exp(scores - scores.max(axis=(1, 2), keepdims=True))
    (*places, core), bands = odds[:4].sum(axis=1, dtype=float), odds[4:].sum(axis=2, dtype=float)
    body, stacking, front = _trimmed_means(rays.slowness, np.array(places), np.array([[TAIL], [TAIL], [EARLY]]))
    # A record without first breaks has them in the highest band.
    has_breaks, bands[2, -1] = 1 - float(bands[2, -1] / bands[2].sum()), 0
    frequency, fmax, breaks = _trimmed_means(rays.frequency, bands + 1e-30, TAIL)
    roll, on_time, in_order, worth = (0.5 + 0.5 * np.tanh(whole / 2)).tolist()
    return Detection(
        roll, worth, on_time, in_order, time_zero, rays, points[..., :2], body, stacking, front, core / core.sum(),
        frequency, fmax, breaks, has_breaks,
    )  # fmt: skip


def _trimmed_means(axis: Array, weights: Array, low: Array | float) -> list[float]:
    """For each row of weights, the geometric mean of an axis from the quantile ``low`` up to the last `TAIL`."""
    high = 1 - TAIL
    after = weights.cumsum(axis=1) / (total := weights.sum(axis=1, keepdims=True))
    inner = np.maximum(np.minimum(after, high) - np.maximum(after - weights / total, low), 0)
    return list(np.exp(inner / (high - low) @ np.log(axis)).tolist())

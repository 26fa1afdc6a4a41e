"""Where a gather shows ground roll: on which rays from the source, and in which bands.

Roll is loud, low and slow, and it takes all three to prove it. A strong reflection is loud but crosses the rays;
first breaks and guided waves follow rays, but are no slower than the reflections; a noisy trace is loud in every
band. Only ratios are used, so neither the unit of distance nor the amplitude scale matters.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...gather import Array
from ..geometry.spread import FEWEST_SAMPLES, FEWEST_TRACES, Spread
from ..native import blur
from ..signal.bands import ramp
from ..signal.envelopes import RAYS_PER_OCTAVE, Envelopes
from ..signal.levels import decibels, median, quantile, unpadded
from .rays import SEARCHED_TRACES, Rays
from .velocity import Scan, scan_velocities

QUIET = 0.35  # quantile across the traces that stands for the level without roll
CHANCE_DB = 2.0  # by which a ray's median exceeds that quantile where there is no roll
LOUD_DB = (3.0, 7.0)  # excess over that level: from doubtful to clear
PROOF_DB = (4.0, 14.0)  # the same for the excess over the bands above
UPPER_BANDS = 3  # an octave and a half up, where the roll's spectrum has fallen far
SPILL = 0.25  # share of the upper bands' excess that is taken for a strong event's; the rest may be roll of a wide band
SLOW = (1.8, 2.5)  # times the reflections' slowness; in any ground, Rayleigh waves have under 0.55 of the P velocity
SLOW_FRONT = (1.4, 2.0)  # the same for the front of roll that is proven behind it
LOW = (0.5, 0.8)  # of the record's usual frequency; in higher bands, signal rings near the source too
CERTAIN = (0.02, 0.09)  # proof under which a gather is left alone, and from which it surely has roll
DOUBT_DB = 5.5  # more excess that is asked of a band that is not low, and of a ray that may not be slow


class Evidence:
    """The maps are (bands, rays), from 0 to 1.

    Attributes
    ----------
    frequency, slowness : (bands,) and (rays,) arrays
        In Hz, and in seconds for the length of the spread.
    reflections : float
        The slowness of the slower reflections; 0 where the record shows none.
    moveout, roll : float
        The slowness that flattens the reflections best, or 0; and that of the ray with most proof, or infinity.
    spectrum : (bands, rays) array
        The median power.
    proof, loud : maps
        Where roll is proven, and where it is if the gather has any.
    along : (rays,) array
        The proof on each ray, weighted by the bands' shares of its amplitude and by its number of traces.
    certainty : float
        From 0 for a gather without roll to 1.
    """

    @classmethod
    def of(cls, spread: Spread) -> Evidence | None:
        """None for a gather that is too short or too narrow to have rays behind its reflections."""
        chosen = _at_all_distances(spread.distance)
        data, start = spread.after_shot(chosen)
        data, distance = unpadded(data), spread.distance[chosen]
        if data.shape[1] < 2 * FEWEST_SAMPLES or not distance.any():
            return None
        envelopes = Envelopes.of(data, spread.dt, start)
        usual = envelopes.usual_frequency()
        scan = scan_velocities(spread, envelopes, distance, usual)
        rays = Rays(envelopes, distance, scan.reflections)
        return cls(envelopes, rays, distance, scan, usual) if len(rays.slowness) >= RAYS_PER_OCTAVE else None

    def __init__(self, envelopes: Envelopes, rays: Rays, distance: Array, scan: Scan, usual: float) -> None:
        self.frequency, self.slowness = envelopes.frequency, rays.slowness
        self.reflections = scan.reflections
        self.spectrum, excess = _excess(envelopes, rays, envelopes.time >= self.reflections * distance[:, None])
        lift, slow = _lift(self.spectrum, excess), ramp(self.slowness / scan.slower, *SLOW)
        # A gain control turns all bands down where roll is loud; the bands above show by how much.
        loudness = excess + np.clip(CHANCE_DB - lift, 0, np.maximum(excess, 0))
        # Without clear reflections, a ray that seems too fast is in doubt but not ruled out.
        doubt = ramp(self.frequency / usual, *LOW)[:, None] + (0 if scan.clear else 1 - slow)
        proof = ramp(np.minimum(excess - lift, loudness) - DOUBT_DB * doubt, *PROOF_DB)
        self.proof = proof * slow if scan.clear else proof
        loud = ramp(loudness - SPILL * np.maximum(lift - CHANCE_DB, 0), *LOUD_DB)
        self.loud = np.maximum(loud * self.behind_first_breaks(self.slowness), self.proof)
        amplitude = np.sqrt(self.spectrum / self.spectrum.sum(axis=0))
        self.along = blur((self.proof * amplitude).sum(axis=0), 1.0) * rays.support
        self.certainty = float(ramp(self.along.max(), *CERTAIN))
        self.roll = float(self.slowness[self.along.argmax()]) if self.along.any() else np.inf
        # Slower hyperbolas would follow the roll. So may a guess, which does more harm than no flattening.
        self.moveout = min(scan.best, self.roll / SLOW_FRONT[0]) if scan.clear else 0.0

    def behind_first_breaks(self, slowness: Array) -> Array:
        """From 0 among the first breaks and the reflections' far flanks to 1 well behind them."""
        return ramp(slowness / (self.reflections + 1e-9), *SLOW_FRONT)

    def roll_at(self, frequency: Array, slownesses: Sequence[Array]) -> Array:
        """The most roll on any of some (traces, times) slownesses, as (traces, frequencies, times)."""
        roll = self.proof + self.certainty * (self.loud - self.proof)
        apart = 2 * np.log2(np.clip(frequency, self.frequency[0], self.frequency[-1]) / self.frequency[:, None])
        table = (roll.T @ np.maximum(1 - np.abs(apart), 0)).astype(np.float32)  # linear between the half-octaves
        octaves = (np.log2(np.maximum(slowness / float(self.slowness[0]), 1)) for slowness in slownesses)
        rays = (np.minimum(octave * RAYS_PER_OCTAVE + 0.5, len(table) - 1).astype(int) for octave in octaves)
        return np.ascontiguousarray(np.maximum.reduce([table[ray] for ray in rays]).swapaxes(1, 2))


def _at_all_distances(distance: Array) -> Array:
    """The traces to look at: on a large gather, a sample that is even in distance."""
    if len(distance) <= SEARCHED_TRACES:
        return np.arange(len(distance))
    order = np.argsort(distance, kind="stable")
    return np.unique(
        order[np.searchsorted(distance[order], np.linspace(distance.min(), distance.max(), SEARCHED_TRACES))]
    )


def _excess(envelopes: Envelopes, rays: Rays, arrived: Array) -> tuple[Array, Array]:
    """Each band's median power on each ray, and by how many dB it exceeds the quieter traces at the same time."""
    # Neither mutes nor the silence ahead of the first breaks are a background.
    arrived = arrived & envelopes.live
    arrived |= arrived.sum(axis=0) < FEWEST_TRACES
    levels = decibels(envelopes.bands)
    # Late times and high bands hold the least roll, so they show each trace's own gain.
    late = np.s_[len(levels) // 2 :, :, levels.shape[2] // 3 :: 4]
    gain = levels[late] - quantile(levels[late], arrived[late[1:]], 0.5, 1)[:, None]
    levels -= median(gain.swapaxes(0, 1).reshape(len(arrived), -1), 1)[:, None]
    background = blur(quantile(levels[..., ::2], arrived[:, ::2], QUIET, 1), 0, 1.0)
    background = background.repeat(2, axis=1)[:, : arrived.shape[1]]
    return blur(10 ** (rays.median(levels) / 10), 0, 0.7), blur(rays.median(levels - background[:, None]), 0, 0.7)


def _lift(spectrum: Array, excess: Array) -> Array:
    """For each band, the excess in dB of all bands well above it, taken together."""
    upper = np.minimum(np.arange(len(excess)) + UPPER_BANDS, len(excess) - 1)
    loud, quiet = (np.cumsum(part[::-1], axis=0)[::-1][upper] for part in (spectrum, spectrum / 10 ** (excess / 10)))
    return np.asarray(10 * np.log10(loud / quiet))

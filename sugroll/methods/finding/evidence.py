"""Where a gather shows ground roll: on which rays from the source, and in which bands.

Roll is slow, against the reflections or else against the first breaks. A slow ray holds roll if it is loud and low,
or if its waves came along the ground. A strong reflection is loud but crosses the rays; first breaks and guided waves
follow rays, but are not slow; a noisy trace is loud in every band. Only ratios are used, so neither the unit of
distance nor the amplitude scale matters.
"""

from __future__ import annotations

import numpy as np

from ...gather import Array
from ..geometry.spread import FEWEST_SAMPLES, FEWEST_TRACES, Spread
from ..native import blur, ramp
from ..signal.envelopes import RAYS_PER_OCTAVE, Envelopes
from ..signal.levels import across_traces, median
from .breaks import Onsets, find_onsets
from .rays import SEARCHED_TRACES, Rays
from .travel import along_the_ground
from .velocity import Scan, scan_velocities

QUIET = 0.35  # quantile across the traces that stands for the level without roll
CHANCE_DB = 2.0  # by which a ray's median exceeds that quantile where there is no roll
LOUD_DB = (3.0, 7.0)  # excess over that level: from doubtful to clear
PROOF_DB = (4.0, 14.0)  # the same for the excess over the bands above
TRAVELLED = (0.45, 0.72)  # the same for `along_the_ground`; reflections with steep dips reach the first
SLOW = (1.8, 2.5)  # times the body waves' slowness; in any ground, Rayleigh waves have under 0.55 of the P velocity
BEHIND = (1.4, 2.0)  # the same for the front of roll that is proven behind it
MARGIN = 1.6  # factor from the middle of an arrival or a band, which medians find, to the end of its flanks
LOW = (0.5, 0.8)  # of the reflections' usual frequency; in higher bands, signal rings near the source too
CERTAIN = (0.02, 0.09)  # proof under which a gather is left alone, and from which it surely has roll
DOUBT_DB = 5.5  # more excess that is asked of a band that is not low, or of a ray that may not be slow


class Evidence:
    """The maps are (bands, rays), from 0 to 1. Slownesses are in seconds for the length of the spread.

    Attributes
    ----------
    frequency, slowness : (bands,) and (rays,) arrays
    onsets, scan
        The arrivals, if any show, and the reflections' slownesses.
    body : float
        The slowness at which first breaks and reflections end.
    spectrum : (bands, rays) array
        The median power.
    proof, loud : maps
        Where roll is proven, and where it would be if the ray is slow enough and the gather has any.
    along : (rays,) array
        The proof on each ray, weighted by the bands' shares of its amplitude and by its number of traces.
    certainty : float
        From 0 for a gather without roll to 1.
    """

    @classmethod
    def of(cls, spread: Spread, first: float = np.inf) -> Evidence | None:
        """None for a gather that shows no shot, or is too short or too narrow to have rays behind its reflections.

        The first breaks are known to be no slower than ``first``.
        """
        chosen = _at_all_distances(spread.distance)
        (data, _, start, _, _), distance = spread.cleaned(chosen, from_shot=True), spread.distance[chosen]
        if data.shape[1] < 2 * FEWEST_SAMPLES or not distance.any():
            return None
        envelopes = Envelopes.of(data, spread.dt, start)
        rays, usual = Rays.of(envelopes, distance), envelopes.usual_frequency()
        if len(rays.slowness) < RAYS_PER_OCTAVE:
            return None
        onsets = find_onsets(data, envelopes, rays)
        onsets = onsets and onsets._replace(first=min(onsets.first, first))
        scan = scan_velocities(spread, envelopes, distance, usual, onsets)
        rays = rays.behind(scan.slower)
        if not (onsets or scan.best) or len(rays.slowness) < RAYS_PER_OCTAVE:
            return None
        return cls(envelopes, rays, distance, onsets, scan, usual)

    def __init__(
        self, envelopes: Envelopes, rays: Rays, distance: Array, onsets: Onsets | None, scan: Scan, usual: float
    ) -> None:
        self.frequency, self.slowness, self.onsets, self.scan = envelopes.frequency, rays.slowness, onsets, scan
        first = scan.slower or (onsets.first if onsets else 0.0)
        self.spectrum, excess = _excess(envelopes, rays, envelopes.time >= first * distance[:, None])
        amplitude = np.sqrt(self.spectrum / self.spectrum.sum(axis=0)) * rays.support
        lift, slow = _lift(self.spectrum, excess), ramp(self.slowness / (scan.slower or MARGIN * first), *SLOW)
        # A gain control turns all bands down where roll is loud; the bands above show by how much.
        loudness = excess + np.maximum(np.minimum(CHANCE_DB - lift, excess), 0)
        low = np.minimum(excess - lift, loudness)
        if scan.best:
            self.proof = slow * ramp(low - DOUBT_DB * ramp(self.frequency / usual, *LOW)[:, None], *PROOF_DB)
        else:  # the usual frequency may be the roll's own, and the first arrival may be the roll itself
            self.proof = ramp(low - DOUBT_DB * (1 - slow), *PROOF_DB)
        self.along = blur((self.proof * amplitude).sum(axis=0), 1.0)
        if self.along.max() < CERTAIN[1]:
            travelled = slow * ramp(along_the_ground(envelopes, rays, distance, first), *TRAVELLED)
            self.proof = np.maximum(self.proof, travelled)
            self.along = blur((self.proof * amplitude).sum(axis=0), 1.0)
        self.loud = np.maximum(ramp(loudness, *LOUD_DB), self.proof)
        self.certainty = float(ramp(self.along.max(), *CERTAIN))

        fastest = self.core(self.along)[0] / (sum(SLOW) / 2) if self.certainty else np.inf  # that a P wave can be
        # Where the roll is the first to arrive, nothing ahead of it needs guarding.
        self.body = float(min(scan.slower or (MARGIN * first if first < fastest else fastest / 2), fastest))

    def core(self, along: Array) -> tuple[float, float]:
        """The slownesses between which most of the amplitude lies that ``along`` proves."""
        total = np.cumsum(along * np.sqrt(self.spectrum.sum(axis=0)))
        first, last = self.slowness[np.searchsorted(total, np.array([0.05, 0.9]) * total[-1])].tolist()
        return first, last

    def roll_behind(self, body: float, trust: float = 1.0) -> Array:
        """The map of what is proven, or by ``trust`` of what is loud behind body waves of that slowness."""
        return np.asarray(np.maximum(trust * self.loud * ramp(self.slowness / body, *BEHIND), self.proof))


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
    levels = envelopes.bands + (
        1e-9 * np.einsum("bxt->", envelopes.bands) / envelopes.bands.size + 1e-30
    )  # silence is 90 dB down
    # Late times and high bands hold the least roll, so they show each trace's own gain.
    high, late = levels[len(levels) // 2 :], slice(levels.shape[2] // 3, None, 4)
    gain = high[..., late] / across_traces(high, arrived, 0.5, late)[:, None]
    levels /= median(gain.swapaxes(0, 1).reshape(len(arrived), -1), 1)[:, None]
    background = np.exp(blur(np.log(across_traces(levels, arrived, QUIET, slice(None, None, 2))), 0, 1.0))
    spectrum = rays.median(levels)
    levels /= background.repeat(2, axis=1)[:, None, : arrived.shape[1]]
    return blur(spectrum, 0, 0.7), blur(10 * np.log10(rays.median(levels)), 0, 0.7)


def _lift(spectrum: Array, excess: Array) -> Array:
    """For each band, the excess in dB of all bands from an octave and a half above it, where roll is far weaker."""
    upper = np.minimum(np.arange(len(excess)) + 3, len(excess) - 1)
    loud, quiet = (np.cumsum(part[::-1], axis=0)[::-1][upper] for part in (spectrum, spectrum / 10 ** (excess / 10)))
    return np.asarray(10 * np.log10(loud / quiet))

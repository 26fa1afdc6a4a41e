"""What the network sees of a gather: a picture of bands by rays, with `CHANNELS` measures at each point.

All of them are ratios, so neither the amplitude scale nor the unit of distance matters. For the nearer and for the
farther half of each ray there are:

- levels: the power against the picture's greatest; against the weaker and the stronger traces at the same time; its
  rise from the ray before; its share of the spectrum; its scatter; and how strong those traces are at all times.
- coherence: the normalised cross-product of traces 1 and 3 apart, as it is and turned back for phase slownesses up to
  the ray's own. A surface wave has about that of its ray, and a reflection far less.

The others are the ray's number of traces and its reach; the cycles that a wave on it takes from trace to trace, across
the spread and until it leaves the record; and the velocity scans. A change here calls for `make train`.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..gather import Array
from ..geometry.spread import AT_THE_SOURCE, FEWEST_SAMPLES, Spread
from ..native import RAYS, ray_levels, ray_products
from .rays import BAND_OCTAVES, FLOOR, RAY_OCTAVES, Rays, dominant_frequency, measured_traces
from .semblance import GROUP, velocity_scans

CHANNELS = 56
LAGS = (1, 3)  # traces; the second is for dense lines, where neighbours hardly differ
QUANTILES = (0.3, 0.75)  # across the traces, for the weaker and the stronger ones
SILENCE = 1e-9  # of the mean power; all under it is alike
CLIP = 3.0  # natural logarithm of the power ratio beyond which one trace counts no more, 13 dB


@dataclass(frozen=True, eq=False)
class Excerpt:
    """The traces of a gather that are measured, from the headers' time zero on.

    ``traces`` are their places in the spread. ``step`` is (lags, traces): how much farther from the source the trace
    `LAGS` further on lies, or NaN if that is no neighbour. Both it and ``distance`` count in ``reach`` lengths of the
    spread, so that a part of a gather looks as it would by itself.
    """

    traces: Array
    data: Array
    silent: Array
    dt: float
    start: float
    distance: Array
    step: Array
    lines: int
    dominant: float
    reach: float

    @classmethod
    def of(cls, spread: Spread, traces: Array | None = None) -> Excerpt | None:
        """None for a gather that has hardly any samples after the shot, or no distances."""
        whole, traces = traces is None, measured_traces(spread) if traces is None else traces
        (data, silent, start, _, _), distance = spread.cleaned(traces, from_shot=True), spread.distance[traces]
        if data.shape[1] < 2 * FEWEST_SAMPLES or not distance.any():
            return None
        reach = 1.0 if whole else float(distance.max())
        distance = distance / reach
        step, line = np.full((len(LAGS), len(traces)), np.nan, np.float32), spread.line_numbers[traces]
        for row, lag in zip(step, LAGS, strict=True):
            in_a_run = (line[lag:] == line[:-lag]) & (traces[lag:] - traces[:-lag] == lag * np.diff(traces).min())
            row[:-lag] = np.where(in_a_run | (len(spread.lines) == 1), distance[lag:] - distance[:-lag], np.nan)
        dominant = dominant_frequency(data, spread.dt)
        return cls(traces, data, silent, spread.dt, start, distance, step, len(spread.lines), dominant, reach)

    def rays(self, time_zero: float = 0.0) -> Rays:
        """For a shot that came ``time_zero`` seconds later than the headers say."""
        return Rays.over(self.silent, self.dt, self.start - time_zero, self.distance, self.dominant)


def picture(excerpt: Excerpt, rays: Rays) -> Array:
    """The (bands, rays, `CHANNELS`) measures; 0 where the record holds no such band or ray."""
    spectrum, out = rays.spectrum(excerpt.data), np.zeros((len(BAND_OCTAVES), RAYS, CHANNELS), np.float32)
    bands, powers, products = [], [], []
    wavenumbers = (rays.frequency[:, None] * rays.slowness).astype(np.float32)
    for band, samples, power in rays.bands(spectrum):
        bands.append(band)
        powers.append(power)
        products.append(ray_products(samples, power, LAGS, excerpt.step, wavenumbers[band], rays.zones))
    if bands:
        parts = _levels(rays, np.array(powers)), _coherence(np.array(products)), _layout(excerpt, rays)[bands]
        scans = velocity_scans(rays, spectrum, excerpt.lines)
        out[bands] = np.concatenate([*parts, np.broadcast_to(scans, (len(bands), *scans.shape))], axis=2)
        out[:, ~rays.zones.any(axis=(0, 1)), : -scans.shape[1]] = 0
    return out


def _levels(rays: Rays, power: Array) -> Array:
    """(bands, traces, rays) powers to (bands, rays, 14) measures."""
    power += np.float32(SILENCE * power.mean() + 1e-30)
    level, lasting = np.log(power), rays.crossed * rays.slowness.astype(np.float32)
    lasting /= lasting.sum(axis=1, keepdims=True) + np.float32(1e-30)
    # A ray reaches a nearer trace at the time at which a faster ray reaches the end of the spread.
    nearer = np.rint(-np.log2(np.maximum(rays.distance, AT_THE_SOURCE)) / RAY_OCTAVES).astype(int)
    means = ray_levels(level, power, _across_traces(rays, level, nearer), nearer, lasting, rays.zones, CLIP)
    greatest = means[:, :, 0].max(where=rays.zones.any(axis=1), initial=np.log(1e-30))
    means[:, :, 0] = (means[:, :, 0] - greatest) / (2 * CLIP) + 1
    means[:, :, 4] *= CLIP
    means[:, :, 5] = np.sqrt(np.maximum(means[:, :, 5] - means[:, :, 1] ** 2, 0) + np.float32(FLOOR / 4))
    return np.asarray(means.reshape(len(power), -1, RAYS).swapaxes(1, 2))


def _across_traces(rays: Rays, level: Array, nearer: Array) -> Array:
    """The (2, bands, rays) `QUANTILES` over all traces, at the time at which each ray reaches the end of the spread."""
    bands, count, _ = level.shape
    ray = np.arange(RAYS)[:, None] + nearer
    at = np.minimum(ray, RAYS - 1) + RAYS * np.arange(count)
    valid = rays.crossed.take(at) & (ray < RAYS)
    ordered = level.reshape(bands, -1).take(at, axis=1)
    ordered += np.where(valid, np.float32(0), np.float32(np.inf))
    ordered.sort(axis=2)
    rank = np.outer(QUANTILES, valid.sum(axis=1)).astype(int) + count * np.arange(RAYS)
    return np.asarray(np.minimum(ordered.reshape(bands, -1).take(rank, axis=1).swapaxes(0, 1), level.max() + CLIP))


def _coherence(sums: Array) -> Array:
    """(bands, zones, lags, products, rays) sums of `ray_products` to (bands, rays, 28) measures."""
    means = sums[..., :-1, :] / (sums[..., -1:, :] + np.float32(FLOOR))
    means[..., -1, :] = np.hypot(means[..., -1, :], means[..., 3, :])
    return np.asarray(2 * means.reshape(len(sums), -1, RAYS).swapaxes(1, 2))


def _layout(excerpt: Excerpt, rays: Rays) -> Array:
    """(bands, rays, 6) measures of the grid itself. The last is 1, which tells a point from the lack of one."""
    steps = np.abs(excerpt.step[0])
    spacing = np.mean(steps[steps >= 0], dtype=float) if (steps > 0).any() else 1.0
    reach = (rays.distance[:, None] * rays.crossed).max(axis=0) + AT_THE_SOURCE
    cycles, traces = rays.frequency[:, None] * rays.slowness, (rays.zones > 0).sum(axis=(0, 1)) + 1
    parts = traces / GROUP, reach, cycles * spacing, cycles / GROUP, cycles * reach / GROUP, np.e**2
    ratios = np.empty((*cycles.shape, len(parts)), np.float32)
    for channel, part in enumerate(parts):
        ratios[..., channel] = part
    return np.asarray(np.log(ratios) / 2)

"""The adaptive method on one receiver line: protect the reflections, remove the modes, then what is still too loud."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...gather import Array
from ..bands import Bands, fast_length, power, ramp, resample
from ..fan import RAYS_PER_OCTAVE
from ..levels import BACKGROUND, decibels, median, no_louder_than_later, quantile
from ..native import blur
from .moveout import Flattening, Moveout, find_moveout
from .panel import EDGE, Panel
from .reflections import Protection, transitions
from .sectors import Modes, coherent_roll

ROUNDS = (3, 2, 2)  # of fitting: at first, with a trim each, and after the modes are gone; more gain nothing
SURVEY_BANDS = (0.7, 5.0)  # width and top, in roll frequencies, of the bands that measure gains and moveout
SAMPLING = 4.0  # samples per period of the top frequency that cubic convolution needs
SLOWEST_REFLECTION = 0.65  # times the roll's slowness; slower hyperbolas would follow the roll
WIDE_ANGLE = 1.5  # times a reflection's asymptote; ahead of that, moveout is too rough to learn from
LEVEL_BLUR = (1.5, 0.0, 1.0)  # in traces, bands and times
DECAY = 2.5  # power of time by which the background of a raw record may fall
UPPER = (2.0, 3.0)  # in roll frequencies: from here on, a whole ray must be loud before anything is taken from it
RAY_EXCESS = (1.6, 3.0)  # mean power along a ray over the background: from chance to certain roll
ROLL_OFF = 0.85  # share of fmax from which the removal fades out
FRONT = 1.5  # multiple of the top line's time up to which the upper bands are spared
CAUTION = 3.0  # by which the background is raised on the other rays


def separate(panel: Panel, strength: float) -> Modes:
    """The ground roll of a panel, zero outside its region. ``strength`` divides the level that is left in."""
    ns, inside = panel.data.shape[1], panel.inside()
    roll_slowness = _roll_slowness(panel, inside)
    length = fast_length(ns + int(2 / (panel.frequency * panel.dt)))
    needed = max(panel.fmax, SURVEY_BANDS[1] * panel.frequency)
    coarse = min(length, fast_length(int(length * panel.dt * SAMPLING * needed)))
    data = panel.data.astype(np.float32)
    if coarse < length:
        data = resample(data, length, coarse)[:, : ns * coarse // length + 4]
    muted = panel.muted[:, np.minimum(np.arange(data.shape[1]) * length // coarse, ns - 1)]
    panel = replace(panel, data=data, dt=panel.dt * length / coarse, muted=muted)

    bands = Bands(data.shape[1], panel.dt, *(panel.frequency * multiple for multiple in SURVEY_BANDS))
    cells = bands.split(data)
    gain = _trace_gains(cells[..., bands.sample < data.shape[1]])
    panel = replace(panel, data=data / gain)
    moveout = find_moveout(panel, bands, cells / gain[..., None], SLOWEST_REFLECTION * roll_slowness)
    found = _Separation(panel, moveout, roll_slowness, strength).run()

    spectrum = np.fft.rfft((found.roll * gain).astype(np.float32), coarse, norm="forward")
    if panel.fmax < 0.5 / panel.dt:
        spectrum *= 1 - ramp(np.fft.rfftfreq(coarse, panel.dt), ROLL_OFF * panel.fmax, panel.fmax)
    return Modes(np.fft.irfft(spectrum, length, norm="forward")[:, :ns] * inside, found.sectors)


def _roll_slowness(panel: Panel, inside: Array) -> float:
    """The slowness of the middle of the energy in the region, on all but the nearest traces."""
    traces = np.flatnonzero(inside.any(axis=1) & (panel.distance > 0))
    traces = traces[np.argsort(panel.distance[traces], kind="stable")[len(traces) // 4 :: 2]]
    if not len(traces):
        return 0.0
    energy = np.cumsum((panel.data[traces] * inside[traces] * panel.time) ** 2, axis=1)
    middle = panel.time[(energy >= 0.5 * energy[:, -1:]).argmax(axis=1)]
    return max(0.0, float(np.median(middle / panel.distance[traces])))


def _trace_gains(cells: Array) -> Array:
    """Each trace's amplitude against the others, as (traces, 1), from the bands above the roll's peak."""
    level = decibels(blur(power(cells[:, min(2, cells.shape[1] - 1) :]), 0, 0, 1.0))
    return np.asarray(10 ** (median((level - median(level, 0)).reshape(len(level), -1), 1) / 20))[:, None]


class _Separation:
    """The state that the steps share: the flattening, its bands, and the model of the reflections."""

    def __init__(self, panel: Panel, moveout: Moveout, roll_slowness: float, strength: float) -> None:
        self.panel, self.strength = panel, strength
        ns, period = panel.data.shape[1], 1 / panel.frequency
        self.flat = Flattening(moveout, panel)
        width = self.flat.position.shape[1]
        self.bands = Bands(width, panel.dt, panel.frequency, panel.fmax + panel.frequency)
        sample = self.flat.position[:, np.minimum(self.bands.sample.round().astype(int), width - 1)]
        self.time = panel.start + sample * panel.dt  # of each cell on the record, (traces, times)
        asymptote = (
            np.interp(sample[panel.distance.argmin()], np.arange(ns), moveout.slowness) * panel.distance[:, None]
        )
        usable = self.time + period / 2 > np.minimum(panel.top[:, None], WIDE_ANGLE * asymptote)
        usable &= (self.bands.sample < width + period / 2 / panel.dt) & (sample < ns)
        if panel.muted.any():  # a cell is muted if all its samples are
            live = np.cumsum(np.pad(~panel.muted, ((0, 0), (1, 0))), axis=1)
            ends = (np.clip(sample + side * period / 4 / panel.dt, 0, ns - 1).astype(int) for side in (-1, 1))
            usable &= np.take_along_axis(live, next(ends), axis=1) < np.take_along_axis(live, next(ends) + 1, axis=1)
        usable |= usable.sum(axis=0) < 2
        self.recorded = usable & (self.bands.sample < width) & (sample >= 0) & (sample < ns)
        cells = self._cells(panel.data)
        steps = transitions(panel.offset, panel.frequency * roll_slowness)
        self.model = Protection(cells, usable, self.recorded, steps, self.bands.frequency, panel.frequency)

    def run(self) -> Modes:
        panel, model = self.panel, self.model
        model.fit(ROUNDS[0])
        for _ in range(ROUNDS[1]):
            model.trim()
            model.fit(1)
        top = panel.top[:, None]
        residual = self._traces(model.rest()) * ramp(panel.time, top - EDGE / panel.frequency, top)
        modes = coherent_roll(panel, residual, partial(self._variance, self._levels()[1]), self.strength)
        model.replace(self._cells(panel.data - modes.roll))
        model.fit(ROUNDS[2])
        level, background = self._levels()
        background = background * (1 + CAUTION * self._doubtful(level / background)) / np.float32(self.strength)
        # Only the excess goes, so the cone keeps the texture of the record around it.
        share = np.maximum(1 - background / level, 0) * self._behind_front()
        return Modes(modes.roll + self._traces(model.rest() * share), modes.sectors)

    def _cells(self, traces: Array) -> Array:
        return self.bands.split(self.flat.apply(traces))

    def _traces(self, cells: Array) -> Array:
        return self.flat.undo(self.bands.join(cells))

    def _levels(self) -> tuple[Array, Array]:
        """The power of all but the reflections in each cell, and its (bands, times) level without roll."""
        level = blur(self.model.rest_power, *LEVEL_BLUR)
        background = quantile(level, self.recorded[:, None], BACKGROUND, 0)
        whole = np.s_[: max(0, np.flatnonzero(self.recorded.mean(axis=0) > 0.25).max(initial=0) - 1)]
        background[:, whole] = no_louder_than_later(background[:, whole], median(self.time, 0)[whole], DECAY)
        return level, background

    def _variance(self, background: Array, rows: Array, time: Array, hz: Array, gain: Array) -> Array:
        """The background as the variance of filtered traces; see `sectors.Background`."""
        bands, panel = self.bands, self.panel
        profile = 2 * bands.width * panel.dt * np.interp(bands.frequency, hz, gain) @ background
        flat = self.flat.flat_sample(rows, (time - panel.start) / panel.dt)
        return np.asarray(np.interp(flat, bands.sample, profile))

    def _behind_front(self) -> Array:
        """0 for high bands just under the top line, which follows the lowest and fastest waves; else 1."""
        top = np.maximum(self.panel.top[:, None], self.panel.dt)
        early = 1 - ramp(self.time / top, 1, FRONT)
        high = ramp(self.bands.frequency / self.panel.frequency, *UPPER)
        return np.asarray(1 - (early[:, None] * high[:, None]).astype(np.float32))

    def _doubtful(self, excess: Array) -> Array:
        """1 for cells of the upper bands on rays that are no louder than chance, 0 where roll is sure."""
        panel, rays = self.panel, 10 * RAYS_PER_OCTAVE
        reach = panel.distance / (panel.distance.max() or 1) + 1e-3
        slowness = (self.time + 0.5 / panel.frequency) / reach[:, None] / (abs(panel.time[-1]) + panel.dt)
        ray = np.clip(np.log2(np.maximum(slowness, 1e-3)) * RAYS_PER_OCTAVE + rays // 2, 0, rays - 1).astype(int)
        ray *= self.recorded
        logs = np.log(np.clip(excess, 0.5, 30))  # one burst must not speak for a ray
        total = np.array([np.bincount(ray.ravel(), band.ravel(), rays) for band in logs.swapaxes(0, 1)])
        mean = np.exp(blur(total, 0, 1.0) / (blur(np.bincount(ray.ravel(), minlength=rays), 1.0) + 3))
        upper = ramp(self.bands.frequency / panel.frequency, *UPPER).astype(np.float32)
        return np.asarray(((1 - ramp(mean, *RAY_EXCESS)) * upper[:, None])[:, ray].swapaxes(0, 1))

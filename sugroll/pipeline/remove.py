"""Removes the ground roll inside a region, by either method."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..classic.sectors import Side
from ..gather import Array, Gather, as_slice
from ..geometry.spread import Spread
from ..region import Region
from ..separation.check import WINDOWS, Check
from ..separation.lines import Bounds, bounds, span_between, top_slowness
from ..separation.panel import Panel, usual_gap
from ..separation.pieces import MOST_CELLS, groups, panel_of, time_windows
from ..separation.prior import Prior, prior_for
from ..separation.separate import Amount, separate
from ..separation.waves import WAVELENGTHS
from ..signal.bands import padded
from ..signal.levels import window_sums
from .find import NO_TRACES, Shot, with_frequencies
from .settings import Settings

ROLL_PERIODS = 3.0  # in the windows of a trace, of which the one that loses most is taken to hold its roll
WITH_ROLL = 0.75  # quantile of the traces that stands for those with roll, as it often reaches only half of them


@dataclass(frozen=True, eq=False)
class Filtered:
    """A filtered gather.

    Attributes
    ----------
    data, noise : (traces, samples) arrays
        What is left and what was removed, in the input's precision.
    region : Region
        Where it was removed; ``region.reason`` says why if nothing was.
    index : float
        The mean coherence index of the sectors (adaptive: the share of the energy that waves hold, where there
        are any).
    modes : float
        The mean number of modes removed from a sector or window.
    removed_db : float
        The energy before against after in dB, where the roll is: the upper quartile of ``trace_db`` (classic: its
        median).
    trace_db : (traces,) array
        That ratio in the few periods of each trace that lose most (classic: between the lines); NaN outside the region.
    leak : float
        An estimate of the share of the body waves' amplitude that went with the roll, from 0 to 1 (adaptive).
    remnant : float
        Its estimate of the share of the output in the region that may still be roll, from 0 to 1 (adaptive).
    changed : float
        The share of the gather's energy that was removed, under a gain control, from 0 to 1.
    """

    data: Array
    noise: Array
    region: Region
    trace_db: Array
    index: float = 0.0
    modes: float = 0.0
    removed_db: float = 0.0
    leak: float = 0.0
    remnant: float = 0.0
    changed: float = 0.0

    @classmethod
    def unchanged(cls, gather: Gather, region: Region) -> Filtered:
        """A copy of a gather from which nothing has been removed."""
        return cls(gather.data.copy(), np.zeros_like(gather.data), region, np.full(len(gather.data), np.nan))

    @property
    def confidence(self) -> float:
        """The probability that the search was right to filter the gather, or to leave it alone.

        It is 1 where lines or velocity limits were given.
        """
        return self.region.confidence


class _Figures(NamedTuple):
    """Of some traces: each sector's weight, index and modes; how far they changed; and the filter's check."""

    sectors: Array
    changed: float
    check: Check = Check()


def remove(shot: Shot, region: Region, settings: Settings) -> Filtered:
    """Filter a shot in a region with lines. Samples outside it, and traces that are not live, keep their bits."""
    result = Filtered.unchanged(shot.gather, region)
    if region.method == "classic":
        parts = [_classic(shot.spread, result, 1 if settings.modes is None else settings.modes)]
    elif settings.modes == 0 or settings.strength == 0 or settings.maxdb == 0:
        return result
    else:
        result = replace(result, region=with_frequencies(shot, region, settings.fmax))
        parts = _panels(shot, result, settings)
    if not (done := [part for part in parts if part]):
        return replace(result, region=replace(result.region, left=None, right=None, reason=NO_TRACES))

    sectors, measured = np.concatenate([part.sectors for part in done]), result.trace_db[~np.isnan(result.trace_db)]
    index, modes = (sectors[:, 0] @ sectors[:, 1:] / (sectors[:, 0].sum() or 1)).tolist()
    leak, remnant = Check.total([part.check for part in done]).shares()
    removed = float(np.quantile(measured, WITH_ROLL if region.method == "adaptive" else 0.5)) if len(measured) else 0.0
    changed = sum(part.changed for part in done) / len(shot.spread.rows)
    return replace(result, index=index, modes=modes, removed_db=removed, leak=leak, remnant=remnant, changed=changed)


def _classic(spread: Spread, result: Filtered, modes: int) -> _Figures | None:
    roll, sectors = np.zeros((len(spread.rows), spread.ns)), []
    for sign, lines in result.region.sides():
        if side := Side.of(spread, sign, lines):
            roll[side.traces], energies = side.eigenimages(lines, modes)
            sectors += [(1.0, shares[0], min(modes, len(shares))) for shares in energies]
    if not sectors:
        return None
    result.noise[spread.rows] += roll  # a sum leaves no negative zero, which would turn the sign of a zero sample
    return _Figures(np.array(sectors), _subtract(spread, result, bounds(spread, result.region), slice(None)))


def _panels(shot: Shot, result: Filtered, settings: Settings) -> list[_Figures | None]:
    """The adaptive method on each group of receiver lines; each writes its own traces, so threads can share them."""
    spread, frequency = shot.spread, result.region.frequency or 1.0
    lines = bounds(spread, result.region)
    nmo = settings.velocity_function()
    prior = prior_for(shot.detection, top_slowness(spread, lines), frequency, nmo and (nmo[0], nmo[1] / spread.reach))
    panels = groups(spread, WAVELENGTHS * prior.wavelength(frequency, usual_gap(spread.gaps(slice(None)))))
    amount = Amount(settings.strength, settings.fmin or 0.0, settings.maxdb)
    work = partial(_adaptive, spread, prior, result, lines, amount)
    if min(settings.threads, len(panels)) == 1:
        return list(map(work, panels))
    with ThreadPoolExecutor(settings.threads) as pool:
        return list(pool.map(work, panels))


def _adaptive(
    spread: Spread, prior: Prior, result: Filtered, lines: Bounds, amount: Amount, traces: slice
) -> _Figures | None:
    rows, figures, checks = spread.rows[traces], [], []
    unit = float(np.abs(spread.recorded[spread.rows[0]]).max())  # of amplitude, which all panels share
    for window, weight in time_windows(spread, result.region, len(rows)):
        if made := panel_of(spread.during(window), result.region, lines, traces, prior):
            (panel, peak, shift), dtype = made, result.noise.dtype
            roll, own, check = _roll(panel, shift, amount, len(weight))
            result.noise[as_slice(rows), window] += roll * (peak * weight).astype(dtype)
            figures.append(own)
            size = min(peak / unit, 1e100) ** 2
            checks.append(check._replace(lost=check.lost * size, kept=check.kept * size))
    return (
        _Figures(np.array(figures), _subtract(spread, result, lines, traces), Check.total(checks)) if figures else None
    )


def _roll(panel: Panel, shift: Array, amount: Amount, ns: int) -> tuple[Array, tuple[float, float, float], Check]:
    """A panel's roll on each trace's own clock, its waves' figures, and its check."""
    found = separate(panel, amount)
    roll = padded(found.roll, ns + shift.max())
    if shift.any():
        roll = np.take_along_axis(roll, shift[:, None] + np.arange(ns), axis=1)
    return roll, found.waves.figures, found.check


def _subtract(spread: Spread, result: Filtered, lines: Bounds, traces: slice) -> float:
    """Take some traces' noise out of the result's data, and fill in their ``trace_db``.

    Returns the sum of the shares by which they changed.
    """
    every, changed, sample = np.arange(len(spread.rows))[traces], 0.0, np.arange(spread.ns, dtype=np.int32)
    step = 1 + 3 * MOST_CELLS // spread.ns  # a sample takes far less memory here than a cell does
    frequency = result.region.frequency if result.region.method == "adaptive" else None
    windows = max(1, int(spread.ns * spread.dt * (frequency or 0) / ROLL_PERIODS))
    for first in range(0, len(every), step):
        rows = as_slice(spread.rows[some := every[first : first + step]])
        data, roll = spread.recorded[rows], result.noise[rows]
        result.data[rows] = left = data - roll
        peak = np.abs(data).max(axis=1, keepdims=True)  # squares of the samples themselves could overflow
        before, after, gone = (np.square(part / peak, dtype=np.float32) for part in (data, left, roll))
        start, stop = span_between(spread, lines, some).astype(np.int32).T[..., None]
        inside = (sample >= start) & (sample < stop)
        was, kept = (window_sums(part * inside, windows) for part in (before, after))
        ratio = was / np.where(was > 0, np.maximum(kept, 1e-12 * was), np.nan)
        result.trace_db[rows] = 10 * np.log10(np.fmax.reduce(ratio, axis=1))
        was, gone = window_sums(before, WINDOWS), window_sums(gone, WINDOWS)
        shares = np.minimum(gone / np.where(was > 0, was, np.inf), 1).sum(axis=1)
        changed += float(np.sum(shares / np.maximum((was > 0).sum(axis=1), 1)))
    return changed

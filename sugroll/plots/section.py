"""A whole line on one page: one trace of each shot, at a common offset, before and after the filter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure, SubFigure

from ..formats.common.text import shown
from ..gather import Array
from .gathers import NAMES, gain_of, images, own_agc, show
from .ticks import ticks_at_keys

SIDE_BY_SIDE = 150  # shots at most; a longer line needs the page's whole width for each panel
GAIN_TRACES = 200  # spread over the line, from which the gain is worked out


@dataclass(frozen=True, eq=False)
class Column:
    """A gather's trace as (2, samples), before and after, with its sampling; None where it has none at the offset."""

    number: int
    traces: Array | None
    dt: float
    delay: float
    skipped: bool
    label: str = ""  # such as fldr=12


def fill_section(figure: Figure | SubFigure, columns: Sequence[Column], title: str, gain: str, perc: float) -> None:
    time, dt, (before, after) = _resampled(columns)
    present = [one.traces is not None for one in columns]
    scale = np.ones(len(time))
    if gain != "none":
        # All shots share one gain in time. With a gain of its own, a shot that kept its roll would not stand out.
        _balance(before, after)
        some = np.flatnonzero(present)[:: 1 + sum(present) // GAIN_TRACES]
        scale = np.median(gain_of(gain, before[some].astype(float), after[some].astype(float), time), axis=0)

    def gained(some: Array) -> list[Array]:
        given, left = before[some] * scale, after[some] * scale
        if gain != "none":
            _balance(given, left)  # the balance before the gain was dominated by the first breaks
        return [given, left, given - left, own_agc(after[some], dt)]

    panels = images(gained, np.arange(len(columns)), len(time), perc, np.flatnonzero(present))
    fields, _, keys = zip(*((one.label or f"gather={one.number}").partition("=") for one in columns), strict=True)
    key = "Gather number" if fields[0] == "gather" else f"Key ({fields[0]})"
    wide = len(columns) > SIDE_BY_SIDE
    axes = figure.subplots(*((len(NAMES), 1) if wide else (1, len(NAMES))), sharex=True, sharey=True)
    extent = (-0.5, len(columns) - 0.5, time[-1] + dt / 2, time[0] - dt / 2)
    skipped = [at for at, one in enumerate(columns) if one.skipped]
    for ax, (panel, clip), name in zip(axes, panels, NAMES, strict=True):
        show(ax, panel, clip, extent)
        ax.set(title=name, xlabel=key, ylabel="Time (s)")
        ticks_at_keys(ax.xaxis, list(keys))
        top = {"transform": ax.get_xaxis_transform(), "clip_on": False, "in_layout": False}
        ax.plot(skipped, [1] * len(skipped), "v", color="tab:orange", **top)
        ax.set(xlim=extent[:2], ylim=extent[2:])
        ax.label_outer()
    counts = f"{len(columns)} gathers, {len(skipped)} skipped{' (orange)' * bool(skipped)}"
    lacking = f", {present.count(False)} without a trace there" * (not all(present))
    figure.suptitle(f"{shown(title, 90)} - {counts}{lacking}")


def _balance(before: Array, after: Array) -> None:
    """Give every input trace the same energy, and its output the same factor."""
    for given, left in zip(before, after, strict=True):
        level = np.linalg.norm(given.astype(float)) or 1.0
        given /= level
        left /= level


def _resampled(columns: Sequence[Column]) -> tuple[Array, float, Array]:
    """The times of the most usual sampling, its interval, and the (2, gathers, samples) traces at those."""
    axes = [(one.delay, one.dt, one.traces.shape[1]) for one in columns if one.traces is not None]
    kinds, counts = np.unique(axes, axis=0, return_counts=True)
    delay, dt, ns = kinds[counts.argmax()].tolist()
    time, panels = delay + dt * np.arange(int(ns)), np.zeros((2, len(columns), int(ns)), np.float32)
    for at, one in enumerate(columns):
        for panel, trace in zip(panels, () if one.traces is None else one.traces, strict=False):
            panel[at] = np.interp(time, one.delay + one.dt * np.arange(len(trace)), trace, left=0, right=0)
    return time, dt, panels

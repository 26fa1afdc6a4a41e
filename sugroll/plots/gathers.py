"""Input, output and removed part, side by side on one gain, and the output under its own AGC; and test panels."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from ..gather import Array
from ..pipeline.views import View
from ..signal.smoothing import blur
from .ticks import ticks_at_values

AGC_WINDOW = 0.06  # share of the record, as a standard deviation
MOST_NAMED = 10  # receiver lines under a panel
AGC_FLOOR = 0.25  # least rms of the output that the gain follows, as a ratio to the input's, so that holes show
OWN_WINDOW = (0.1, 0.5)  # of the output's own AGC: this share of the record, up to the seconds of sugain's default
MOST_PIXELS = 1200  # of an image along either axis, about as many as a page has; matplotlib needs 50 bytes for each
BLOCK = 2**19  # samples that are worked on at once
NAMES = ("Input", "Output", "Removed", "Output, own AGC")


def draw_gathers(figure: SubFigure, view: View, gain: str, perc: float) -> None:
    columns, gather = _Columns(view), view.gather

    def gained(some: Array) -> list[Array]:
        before, after, removed = (_finite(data[some]) for data in (gather.data, view.result.data, view.result.noise))
        scale = gain_of(gain, before, after, columns.time)
        return [before * scale, after * scale, removed * scale, own_agc(after, gather.dt)]

    axes = figure.subplots(1, len(NAMES), sharex=True, sharey=True)
    for ax, image, name in zip(axes, columns.images(gained, perc, own_clip=True), NAMES, strict=True):
        columns.show(ax, image, name)
    columns.draw_lines(axes[0], view.lines)
    axes[0].set_ylabel("Time (s)")


def draw_trials(figure: SubFigure, view: View, gain: str, perc: float) -> None:
    """The input and each trial's output, and under each output its removed part."""
    columns, count = _Columns(view), len(view.trials)

    def gained(some: Array) -> list[Array]:
        before = _finite(view.gather.data[some])
        outputs = [_finite(one.result.data[some]) for one in view.trials.values()]
        # A gain that followed each output would even out the differences that are to be judged.
        scale = gain_of(gain, before, np.mean(outputs, axis=0), columns.time)
        return [part * scale for part in (before, *outputs, *(before - after for after in outputs))]

    upper, lower = figure.subplots(2, 1 + count, sharex=True, sharey=True)
    given, *parts = columns.images(gained, perc, own_clip=False)
    columns.show(upper[0], given, "Input")
    lower[0].remove()
    for at, (label, trial) in enumerate(view.trials.items()):
        result = trial.result
        figures = f"{result.removed_db:.1f} dB" + f", leak {result.leak:.3f}" * (result.region.method == "adaptive")
        columns.show(upper[1 + at], parts[at], f"Output\n{label}")
        columns.show(lower[1 + at], parts[count + at], f"Removed\n{figures}" if result.region.sides() else "Skipped")
        columns.draw_lines(lower[1 + at], trial.lines)
        upper[1 + at].set_xlabel("")
    for ax in (upper[0], lower[1]):
        ax.set_ylabel("Time (s)")
        ax.tick_params(labelleft=True, labelbottom=True)


class _Columns:
    """The traces of a view that are drawn, line after line, and their times."""

    def __init__(self, view: View) -> None:
        self.view, gather, spread = view, view.gather, view.spread
        every = np.arange(len(spread.rows) if spread else len(gather.data))
        lines = [every[spread.lines[number - 1]] for number in view.shown] if spread else [every]
        self.traces, self.starts = np.concatenate(lines), np.cumsum([0, *map(len, lines)])
        self.rows = spread.rows[self.traces] if spread else self.traces
        self.time = float(np.median(gather.delay[self.rows])) + gather.dt * np.arange(gather.data.shape[1])

    def images(self, gained: Callable[[Array], list[Array]], perc: float, own_clip: bool) -> list[tuple[Array, float]]:
        return images(gained, self.rows, len(self.time), perc, self.rows, own_clip)

    def show(self, ax: Axes, image: tuple[Array, float], title: str) -> None:
        half = self.view.gather.dt / 2
        extent = (-0.5, len(self.rows) - 0.5, self.time[-1] + half, self.time[0] - half)
        show(ax, *image, extent)
        _label_traces(ax, self.view, self.traces, self.starts)
        ax.set(title=title, xlim=extent[:2], ylim=extent[2:])

    def draw_lines(self, ax: Axes, lines: Array) -> None:
        for line in lines:
            # Broken between receiver lines.
            points = np.arange(len(self.rows)) * 1.0, line[self.traces]
            across, down = (np.insert(part, self.starts[1:-1], np.nan) for part in points)
            ax.plot(across, down, color="tab:red", linewidth=1.5, scalex=False, scaley=False)


def _finite(data: Array) -> Array:
    return np.asarray(np.nan_to_num(data.astype(float), posinf=0, neginf=0))


def images(
    gained: Callable[[Array], list[Array]], rows: Array, ns: int, perc: float, live: Array, own_clip: bool = True
) -> list[tuple[Array, float]]:
    """Panels with their clips. ``gained`` gives them for some of the traces ``rows``, the input's first.

    All have the input's clip, but for the last with ``own_clip``. It is the percentile ``perc`` of the traces ``live``,
    or of an even sample of them.
    Where there are more traces or samples than pixels, neighbours are averaged block by block, to save memory.
    """
    sample = gained(live[:: -(-len(live) * ns // BLOCK)])
    shared, alone = (
        float(np.percentile(np.abs(one), perc)) or float(np.abs(one).max()) or 1.0 for one in (sample[0], sample[-1])
    )
    clips = [shared] * (len(sample) - 1) + [alone if own_clip else shared]
    del sample
    steps = -(-len(rows) // MOST_PIXELS), -(-ns // MOST_PIXELS)
    count, blocks = steps[0] * max(1, BLOCK // (ns * steps[0])), []
    for start in range(0, len(rows), count):
        panels = zip(gained(rows[start : start + count]), clips, strict=True)
        blocks.append([one if steps == (1, 1) else averaged(one.clip(-clip, clip), *steps) for one, clip in panels])
    return [(np.concatenate(parts), clip) for *parts, clip in zip(*blocks, clips, strict=True)]


def averaged(values: Array, *steps: int) -> Array:
    """The means of so many neighbours along each axis of a 2-D array."""
    for step in steps:
        starts = np.arange(0, len(values), step)
        values = np.add.reduceat(values, starts).T / np.diff(starts, append=len(values))
    return values


def own_agc(data: Array, dt: float) -> Array:
    """Each sample over the rms of a window around it, as the next program of a flow would gain the traces."""
    ns = data.shape[1]
    half = max(1, round(min(OWN_WINDOW[0] * ns, OWN_WINDOW[1] / dt) / 2))
    first, stop = (np.clip(np.arange(ns) + shift, 0, ns) for shift in (-half, half + 1))
    energy = np.cumsum(np.pad(data.astype(float) ** 2, ((0, 0), (1, 0))), axis=1)
    # The floor lies just above the rounding error of these sums.
    power = (energy[:, stop] - energy[:, first] + 1e-14 * energy[:, -1:]) / (stop - first)
    return np.asarray(data / np.sqrt(np.where(power > 0, power, 1)))


def show(ax: Axes, panel: Array, clip: float, extent: tuple[float, float, float, float]) -> None:
    """Traces as columns. Only time is smoothed to fit the pixels: smoothing across traces would hide aliasing."""
    repeats = max(1, 600 // len(panel))
    ax.imshow(np.repeat(panel, repeats, axis=0).T, "gray_r", aspect="auto", vmin=-clip, vmax=clip, extent=extent)


def gain_of(kind: str, before: Array, after: Array, time: Array) -> Array:
    """One gain for input, output and removed part, so that they add up. It does not depend on the other traces."""
    if kind == "none":
        return np.ones((1, 1))
    peak = np.abs(before).max(axis=1, keepdims=True)
    peak[peak == 0] = 1
    if kind == "time":
        gain = np.maximum(time, 0)
        level = np.sqrt(np.mean((before / peak * gain) ** 2, axis=1, keepdims=True))
        return np.asarray(gain / np.where(level > 0, level, 1) / peak)
    coarse = max(1, before.shape[1] // 200)
    starts = np.arange(0, before.shape[1], coarse)
    early, late = (
        blur(np.add.reduceat((data / peak) ** 2, starts, axis=1), 0, AGC_WINDOW * len(starts))
        for data in (before, after)
    )
    level = np.maximum(late, AGC_FLOOR**2 * early) + 1e-6 * early.mean(axis=1, keepdims=True) + 1e-30
    return np.asarray(np.repeat(level, coarse, axis=1)[:, : before.shape[1]] ** -0.5 / peak)


def _label_traces(ax: Axes, view: View, traces: Array, starts: Array) -> None:
    """``traces`` are those of the spread that are drawn, and ``starts`` the columns at which receiver lines begin."""
    spread, region, unit = view.spread, view.result.region, view.gather.unit
    if spread is None or (region.source is not None and region.dx == 1):
        ticks_at_values(ax.xaxis, (spread.rows if spread else traces) + 1, whole=True)
        ax.set_xlabel("Trace number")
    elif len(view.shown) > 1:
        every = slice(None, None, -(-len(view.shown) // MOST_NAMED))
        ax.set_xticks(((starts[:-1] + starts[1:] - 1) / 2)[every], [str(number) for number in view.shown[every]])
        ax.tick_params(axis="x", length=0)
        ax.vlines(starts[1:-1] - 0.5, 0, 1, "tab:blue", linewidth=0.8, transform=ax.get_xaxis_transform())
        ax.set_xlabel("Receiver line number")
    else:
        line = f"Line {view.shown[0]}: " if len(spread.lines) > 1 else ""
        ticks_at_values(ax.xaxis, spread.along(traces), whole=False)
        name = "offset" if spread.position is None else "distance along it from the source"
        ax.set_xlabel(f"{line + name if line else name.capitalize()} ({unit})")

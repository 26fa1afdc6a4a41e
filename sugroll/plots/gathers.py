"""Input, output and removed part, side by side on one gain."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from ..gather import Array
from ..methods.native import blur
from ..methods.views import View
from .ticks import ticks_at_values

AGC_WINDOW = 0.06  # share of the record, as a standard deviation
MOST_NAMED = 14  # receiver lines under a panel
AGC_FLOOR = 0.25  # share of the input's level under which the output's is not followed, so that holes show


def draw_gathers(figure: SubFigure, view: View, gain: str, perc: float) -> None:
    gather, spread = view.gather, view.spread
    every = np.arange(len(spread.rows) if spread else len(gather.data))
    lines = [every[spread.lines[number - 1]] for number in view.shown] if spread else [every]
    traces, starts = np.concatenate(lines), np.cumsum([0, *map(len, lines)])
    rows = spread.rows[traces] if spread else traces
    panels = [
        np.nan_to_num(data[rows].astype(float), posinf=0, neginf=0)
        for data in (gather.data, view.result.data, view.result.noise)
    ]
    time = float(np.median(gather.delay[rows])) + gather.dt * np.arange(gather.data.shape[1])
    scale = gain_of(gain, panels[0], panels[1], time)
    clip = float(np.percentile(np.abs(panels[0] * scale), perc)) or 1.0
    axes = figure.subplots(1, 3, sharex=True, sharey=True)
    for ax, panel, name in zip(axes, panels, ("Input", "Output", "Removed"), strict=True):
        extent = (-0.5, len(rows) - 0.5, time[-1] + gather.dt / 2, time[0] - gather.dt / 2)
        show(ax, panel * scale, clip, extent)
        ax.set_title(name)
        _label_traces(ax, view, traces, starts)
    for line in view.lines:
        # Broken between receiver lines.
        across, down = (np.insert(part, starts[1:-1], np.nan) for part in (np.arange(len(rows)) * 1.0, line[traces]))
        axes[0].plot(across, down, color="tab:red", linewidth=1.5, scalex=False, scaley=False)
    axes[0].set(ylabel="Time (s)", xlim=extent[:2], ylim=extent[2:])


def show(ax: Axes, panel: Array, clip: float, extent: tuple[float, float, float, float]) -> None:
    """Traces as columns. Only time is smoothed to fit the pixels: smoothing across traces would hide aliasing."""
    repeats = max(1, 600 // len(panel))
    ax.imshow(np.repeat(panel, repeats, axis=0).T, "gray_r", aspect="auto", vmin=-clip, vmax=clip, extent=extent)


def gain_of(kind: str, before: Array, after: Array, time: Array) -> Array:
    """One gain for all three panels, so that they add up."""
    if kind == "none":
        return np.ones((1, 1))
    peak = np.abs(before).max() or 1.0
    if kind == "time":
        gain = np.maximum(time, 0)
        level = np.sqrt(np.mean((before / peak * gain) ** 2, axis=1, keepdims=True))
        return np.asarray(gain / np.where(level > 0, level, 1))
    coarse = max(1, before.shape[1] // 200)
    starts = np.arange(0, before.shape[1], coarse)
    early, late = (
        blur(np.add.reduceat((data / peak) ** 2, starts, axis=1), 0, AGC_WINDOW * len(starts))
        for data in (before, after)
    )
    level = np.maximum(late, AGC_FLOOR**2 * early) + 1e-6 * early.mean(axis=1, keepdims=True) + 1e-30
    return np.asarray(np.repeat(level, coarse, axis=1)[:, : before.shape[1]] ** -0.5)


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

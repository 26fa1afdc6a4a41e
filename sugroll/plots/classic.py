"""The published method's views: index surface, aligned sector, leading eigenimages and relative energies."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from ..gather import Array
from ..pipeline.views import ClassicView
from ..region import Lines
from .gathers import show
from .ticks import whole_ticks

MODES_SHOWN = 10


def draw_classic(figure: SubFigure, view: ClassicView, dt: float) -> None:
    figure.suptitle(f"Classic method, {'left' if view.side < 0 else 'right'} side")
    (surface, aligned, residual), (energies, *images) = figure.subplots(2, 3)
    if view.ranges and view.surface is not None:
        _draw_surface(figure, surface, view.ranges, view.surface)
        traces = ", balanced traces" if view.balanced else ""
        surface.set_title(f"Coherence index, maximum {view.surface.max():.3f}{traces}")
    else:
        surface.text(0.5, 0.5, "no index surface:\nit needs one or two ranges", ha="center", va="center")
        surface.set_axis_off()
    shares, (count, width) = view.transform.relative_energies(), view.aligned.shape
    panels = [
        (aligned, "Aligned sector", view.aligned),
        (residual, "Without eigenimage 1", view.transform.eigenimages(1)),
    ]
    for mode, (ax, share) in enumerate(zip(images, shares, strict=False)):
        panels.append((ax, f"Eigenimage {mode + 1} ({share:.0%})", view.transform.eigenimages(mode, mode + 1)))
    balance = 1 / (np.linalg.norm(view.aligned, axis=1, keepdims=True) + 1e-300)  # the same in all four
    clip = float(np.percentile(np.abs(view.aligned * balance), 97)) or 1.0
    for ax, title, panel in panels:
        show(ax, panel * balance, clip, (0.5, count + 0.5, width * dt, 0))
        whole_ticks(ax.xaxis)
        ax.set(title=title, xlabel="Trace number, from the source", ylabel="Stretched time (s)")
    energies.bar(np.arange(1, len(shares) + 1)[:MODES_SHOWN], 100 * shares[:MODES_SHOWN])
    whole_ticks(energies.xaxis)
    energies.set(title="Relative energies", xlabel="Mode number", ylabel="Share of the energy (%)")


def _draw_surface(figure: SubFigure, ax: Axes, lines: Lines, surface: Array) -> None:
    times = [np.linspace(free.low, free.high, free.count) for free in lines.ranges()]
    names = [f"Time of {name} (s)" for name in lines.range_names()]
    best = [axis[at] for axis, at in zip(times, np.unravel_index(surface.argmax(), surface.shape), strict=True)]
    if surface.ndim == 1:
        ax.plot(times[0], surface)
        ax.plot(best[0], surface.max(), "r+", markersize=14)
        ax.set(xlabel=names[0], ylabel="Coherence index")
    else:
        figure.colorbar(ax.pcolormesh(times[1], times[0], surface, rasterized=True), ax=ax)
        ax.plot(best[1], best[0], "r+", markersize=14)
        ax.set(xlabel=names[1], ylabel=names[0])

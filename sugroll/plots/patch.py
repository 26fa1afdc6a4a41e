"""A map of the receivers around the source, coloured by what was removed from each."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import SubFigure

from ..gather import Array
from ..geometry.spread import Spread
from ..pipeline.views import View

MOST_NAMED = 16  # lines on the map; of more, only those that are drawn as traces


def draw_map(figure: SubFigure, view: View, spread: Spread, position: Array) -> None:
    ax, (east, north) = figure.subplots(), position[spread.rows].T
    removed = np.nan_to_num(view.result.trace_db[spread.rows])
    size, top = float(np.clip(12_000 / len(east), 2, 40)), max(1.0, float(np.percentile(removed, 98)))
    dots = ax.scatter(east, north, size, removed, cmap="viridis", vmin=0, vmax=top, linewidths=0, rasterized=True)
    figure.colorbar(dots, ax=ax, label="Removed where the roll is (dB)", pad=0.01)
    ax.plot(0, 0, "r*", markersize=14, label="source")
    for number, line in enumerate(spread.lines, 1):
        if len(spread.lines) > 1 and (number in view.shown or len(spread.lines) <= MOST_NAMED):
            ends = np.array([(east[at], north[at]) for at in (line.start, line.stop - 1)])
            away = 12 * (ends[0] - ends[1]) / (np.hypot(*(ends[0] - ends[1])) or 1)
            weight = "bold" if number in view.shown else "normal"
            ax.annotate(str(number), ends[0], away, textcoords="offset points", ha="center", va="center", weight=weight)
    ax.margins(0.08)
    ax.set_aspect("equal", "datalim")
    ax.legend(loc="upper right")
    unit = view.gather.unit
    ax.set(xlabel=f"East of the source ({unit})", ylabel=f"North of the source ({unit})")
    ax.set_title("Receivers" + ", with the lines drawn above in bold" * (len(spread.lines) > 1))

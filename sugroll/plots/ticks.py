"""Ticks at round numbers, also on an axis whose columns are traces at uneven offsets."""

from __future__ import annotations

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator

from ..gather import Array

ROUND = (1, 2, 5, 10)
MOST_TICKS = 6  # whose labels fit under a panel
LETTERS = 24  # of all the labels under a panel


def round_ticks(axis: Axis, most: int) -> None:
    axis.set_major_locator(MaxNLocator(most, steps=ROUND))


def whole_ticks(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator("auto", steps=ROUND, integer=True, min_n_ticks=1))


def ticks_at_keys(axis: Axis, keys: list[str]) -> None:
    """Name columns by their gathers' keys, which may skip, fall or come back. Keys that count up get round ticks."""
    most = max(2, min(MOST_TICKS, LETTERS // max(map(len, keys))))
    step = int(np.diff(MaxNLocator(most, steps=ROUND, integer=True).tick_values(0, max(2, len(keys))))[0])
    first = next((at for at, key in enumerate(keys[:step]) if "," not in key and int(key) % step == 0), 0)
    columns = range(first, len(keys), step)
    axis.set_ticks(columns, [keys[at] for at in columns])


def ticks_at_values(axis: Axis, values: Array, whole: bool) -> None:
    """Mark the columns at which rising ``values`` pass round numbers. Of those that fall into one gap, one is kept."""
    ticks = np.array(MaxNLocator(MOST_TICKS, steps=ROUND, integer=whole).tick_values(values[0], values[-1]))
    ticks = ticks[(ticks >= values[0]) & (ticks <= values[-1])]
    kept: dict[float, float] = {}
    for tick in sorted(ticks.tolist(), key=abs):
        column = float(np.interp(tick, values, np.arange(len(values))))
        if all(abs(column - other) >= len(values) / (2 * MOST_TICKS) for other in kept):
            kept[column] = tick
    axis.set_ticks(sorted(kept), [f"{kept[column] + 0:.10g}" for column in sorted(kept)])

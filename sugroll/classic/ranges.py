"""Search ranges from the data, for the classic method without lines.

Any sliver, and any sector with one strong trace, has an index near 1. So the ranges keep the roll's strong part
between the lines, and the traces are balanced for the search.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..finder.cone import Cone
from ..geometry.spread import Spread, round_up
from ..region import Lines, Range
from ..signal.sampling import sample_of
from ..signal.sector import depth
from .search import Grid
from .sectors import Side

STEPS = 17  # in each range; across about four periods, that is a quarter period a step
WIDEST = 2.5  # ratio of slownesses that one straight sector can align
NEAR_PERIODS = (1.5, 6.0)  # the wave train's length at the source; the least is also added at the far end


def ranges_around(cone: Cone, spread: Spread, sign: int) -> Lines | None:
    """The published search placed on a cone: the top line's far end and the bottom line's near end are free."""
    traces = spread.side(sign)
    if not len(traces):
        return None
    front, period = cone.core[0], 1 / cone.frequency
    back = min(cone.core[1], WIDEST * front)
    end, apex = spread.end - cone.apex, cone.apex
    # Farther out, the roll has left the record.
    reach = round_up(min(float(spread.distance[traces[-1]]), end / front))
    if not reach > 0:
        return None
    latest = apex + front * reach
    top = Range(min(max(apex + cone.fast * reach, latest - 4 * period), latest - period), latest, STEPS)
    near = Range(apex + NEAR_PERIODS[0] * period, apex + NEAR_PERIODS[1] * period, STEPS)
    return Lines(spread.xline(0.0, reach), (apex, top), (near, apex + back * reach + NEAR_PERIODS[0] * period))


def outermost(lines: Lines) -> Lines:
    """The widest sector that the ranges in some lines allow."""
    top = tuple(time.low if isinstance(time, Range) else time for time in lines.top)
    bottom = np.array([time.high if isinstance(time, Range) else time for time in lines.bottom])
    return Lines(lines.xline, top, tuple(np.maximum(bottom, top)))


def balanced_grid(side: Side, ranges: Lines) -> Grid:
    """The grid over a sample of the traces, scaled to equal energy in the widest sector that the ranges allow."""
    some = sample_of(len(side.traces))
    side = Side(side.traces[some], side.data[some], side.weights[:, some], side.delay[some], side.dt)
    at = depth(side.data.shape[1], *side.samples(np.array(outermost(ranges).rows())))
    norm = np.linalg.norm(side.data * ((at >= 0) & (at <= 1)), axis=1, keepdims=True)
    return Grid(replace(side, data=side.data / np.where(norm > 0, norm, np.inf)), ranges)

"""The shot axes of an RSF cube, by which the rows of a picks file find their shots in a part of it."""

from __future__ import annotations

import math
from itertools import zip_longest

from ...errors import SugrollError
from ..common import text
from ..common.headers import Warn
from ..common.record import Axes

FIRST_AXIS = 3
SLACK = 0.25  # of the finer step; Madagascar rounds o3 and d3 to six digits
Axis = tuple[int, float, float]  # n, o, d
UNSTATED: Axis = (1, 0.0, 1.0)


def words(axes: Axes) -> str:
    return " ".join(f"n{at}={n} o{at}={o:.12g} d{at}={d:.12g}" for at, (n, o, d) in enumerate(axes, FIRST_AXIS))


def parse(pairs: list[tuple[str, str]], where: str) -> Axes:
    values, numbers = dict(pairs), range(FIRST_AXIS, FIRST_AXIS + len(pairs) // 3)
    if sorted(key for key, _ in pairs) != sorted(f"{key}{at}" for key in "nod" for at in numbers):
        raise SugrollError(f"{where} may hold only n3=, o3= and d3= after the version; start each row on a new line")
    with text.located(where):
        axes = ([values[f"{key}{at}"] for key in "nod"] for at in numbers)
        return tuple((text.integer(n), text.number(o), text.number(d)) for n, o, d in axes)


def number_in(picked: Axes, now: Axes, number: int, name: str, warn: Warn, between: bool = False) -> float:
    """The number in the ``picked`` cube of the shot that has ``number`` in the cube ``now``, by its coordinates.

    Both count from 1. With ``between``, a shot on a single axis need not have been picked. Its number may then
    have a fraction, or lie beyond the picked ones.
    """
    between &= all(n == 1 for n, _, _ in picked[1:] + now[1:])
    found, stride, higher = 1.0, 1, number - 1
    for at, (then, axis) in enumerate(zip_longest(picked, now, fillvalue=UNSTATED), FIRST_AXIS):
        higher, index = divmod(higher, axis[0])
        place = index if axis == then or at - FIRST_AXIS >= len(picked) else _place(then, axis, index)
        if not (math.isfinite(place) if between else place % 1 == 0 and 0 <= place < then[0]):
            raise SugrollError(
                f"{name} has no row for the shot at {axis[1] + axis[2] * index:g} on axis {at}, as it was made on "
                f"{words(picked)}; pick this data, or delete these from its first line to take the rows in order"
            )
        if at > FIRST_AXIS and axis[0] == 1 < then[0]:
            warn(f"a window of one shot on an axis below {at} needs squeeze=n, or {name} gives it the wrong rows")
        found, stride = found + place * stride, stride * then[0]
    return found


def _place(then: Axis, now: Axis, index: int) -> float:
    """Where a shot stands on the picked axis, in its steps from 0: a whole number if it stands on one of them."""
    (_, first, step), (_, o, d) = then, now
    if not step or not math.isfinite(place := (o + d * index - first) / step):
        return math.nan
    return round(place) if abs(place - round(place)) <= SLACK * min(1, abs(d / step) or 1) else place

"""The shot axes of an RSF cube, by which the rows of a picks file find their shots in a part of it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import zip_longest

from ...errors import SugrollError
from ..common import text
from ..common.record import Axes

FIRST_AXIS = 3
SLACK = 0.25  # of a step; Madagascar rounds o3 and d3 to six digits
Axis = tuple[int, float, float]  # n, o, d
UNSTATED: Axis = (1, 0.0, 1.0)


@dataclass(frozen=True)
class Cube:
    axes: Axes

    def words(self) -> str:
        axes = enumerate(self.axes, FIRST_AXIS)
        return " ".join(f"n{at}={n} o{at}={o:.12g} d{at}={d:.12g}" for at, (n, o, d) in axes)

    @classmethod
    def parse(cls, pairs: list[tuple[str, str]], where: str) -> Cube | None:
        values, numbers = dict(pairs), range(FIRST_AXIS, FIRST_AXIS + len(pairs) // 3)
        with text.located(where):
            if sorted(key for key, _ in pairs) == sorted(f"{key}{at}" for key in "nod" for at in numbers):
                words = ([values[f"{key}{at}"] for key in "nod"] for at in numbers)
                axes = tuple((text.integer(n), text.number(o), text.number(d)) for n, o, d in words)
                return cls(axes) if axes else None
        raise SugrollError(f"{where} may hold only n3=, o3= and d3= after the version; start each row on a new line")

    def number_of(self, now: Axes, number: int, name: str, warn: Callable[[str], None]) -> int:
        """The number in this cube of the shot that has ``number`` in the cube ``now``; both count from 1."""
        found, stride, higher = 1, 1, number - 1
        for at, (then, (n, o, d)) in enumerate(zip_longest(self.axes, now, fillvalue=UNSTATED), FIRST_AXIS):
            higher, index = divmod(higher, n)
            if at - FIRST_AXIS >= len(self.axes) or _is_relabelled(then, (n, o, d)):
                if (n, o, d) != then and n > 1:
                    warn(f"axis {at} has other coordinates than in {name}; taking its shots in their order")
                place: float = index
            else:
                place = (o + d * index - then[1]) / then[2]
            if not (-SLACK <= place <= then[0] - 1 + SLACK and abs(place - round(place)) <= SLACK):
                raise SugrollError(
                    f"{name} has no row for the shot at {o + d * index:g} on axis {at}, as it was made on "
                    f"{self.words()}; pick this data, or delete these from its first line to take the rows in order"
                )
            if at > FIRST_AXIS and n == 1 < then[0]:
                warn(f"a window of one shot on an axis below {at} needs squeeze=n, or {name} gives it the wrong rows")
            found, stride = found + round(place) * stride, stride * then[0]
        return found


def _is_relabelled(then: Axis, now: Axis) -> bool:
    """Whether an axis has all its shots, and coordinates that neither a window nor a reversal can have given it."""
    if not then[2] or not math.isfinite(start := (now[1] - then[1]) / then[2]):
        return True
    other_step = now[0] > 1 and not math.isclose(abs(now[2]), abs(then[2]), rel_tol=1e-4)
    return now[0] == then[0] and (other_step or abs(start - round(start)) > SLACK)

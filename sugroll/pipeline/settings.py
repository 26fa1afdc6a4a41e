"""What a processor can choose. Everything else comes from the data."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from ..errors import SugrollError
from ..gather import Array
from ..region import Lines, check_choices


@dataclass(frozen=True)
class Settings:
    """See `sugroll.filter_gather` for the meaning of each. ``method`` None follows the region, else is adaptive."""

    method: str | None = None
    lines: Lines | None = None
    vmin: float | None = None
    vmax: float | None = None
    fmax: float | None = None
    strength: float = 1.0
    modes: int | None = None
    dx: float | None = None
    seed: int = 0
    threads: int = 1
    fmin: float | None = None
    maxdb: float | None = None
    tnmo: Sequence[float] | float | None = None
    vnmo: Sequence[float] | float | None = None

    def __post_init__(self) -> None:
        check_choices(self.method or "adaptive", vmin=self.vmin, vmax=self.vmax, fmax=self.fmax, dx=self.dx)
        for name in ("strength", "modes", "seed", "fmin", "maxdb"):
            if not 0 <= (getattr(self, name) or 0) < math.inf:
                raise SugrollError(f"{name}={getattr(self, name):g} is out of range; give zero or more")
        if not isinstance(self.lines, Lines | None) or not isinstance(self.modes or 0, Integral):
            raise SugrollError("lines or modes has the wrong type; give Lines, and a whole number")
        if not isinstance(self.threads, Integral) or self.threads < 1:
            raise SugrollError(f"threads={self.threads} is out of range; give a whole number from 1")
        if self.vmin and self.vmax and self.vmin >= self.vmax:
            raise SugrollError(f"vmin={self.vmin:g} is not below vmax={self.vmax:g}; swap them")
        if self.lines and (self.vmin or self.vmax):
            raise SugrollError("lines and velocity limits both set the region; give one or the other")
        if self.fmin and self.fmax and self.fmin >= self.fmax:
            raise SugrollError(f"fmin={self.fmin:g} is not below fmax={self.fmax:g}; swap them")
        self.velocity_function()
        if self.method:
            self.check_for(self.method)

    def slownesses(self, reach: float) -> tuple[float, float]:
        """The velocity limits as the least and the most seconds to cover the distance ``reach``."""
        return reach / (self.vmax or math.inf), reach / self.vmin if self.vmin else math.inf

    def velocity_function(self) -> tuple[Array, Array] | None:
        """``tnmo`` and ``vnmo`` as arrays, if they are given. As in sunmo, one velocity needs no time."""
        if self.vnmo is None and self.tnmo is None:
            return None
        try:
            times, velocities = (
                np.array(one, float, ndmin=1) for one in (0 if self.tnmo is None else self.tnmo, self.vnmo)
            )
        except (TypeError, ValueError):
            raise SugrollError(
                "tnmo or vnmo is no list of numbers; give times in seconds, and a velocity for each"
            ) from None
        if self.vnmo is None or times.shape != velocities.shape or times.ndim > 1 or not times.size:
            raise SugrollError("tnmo= and vnmo= do not match; give one velocity for each time")
        if not (np.isfinite(times).all() and (np.diff(times) > 0).all()):
            raise SugrollError("the times of tnmo= do not rise; list them in order, in seconds")
        if not ((velocities > 0) & (velocities < math.inf)).all():
            raise SugrollError("vnmo= is out of range; give velocities above zero, in offset units a second")
        return times, velocities

    def check_for(self, method: str) -> None:
        """Refuse choices that the method would ignore."""
        if method == "classic" and (self.fmax or self.strength != 1):
            raise SugrollError("fmax= and strength= belong to method=adaptive; use modes= with method=classic")
        if method == "classic" and (given := [n for n in ("fmin", "maxdb", "vnmo") if getattr(self, n) is not None]):
            raise SugrollError(f"{given[0]}= belongs to method=adaptive; leave it out with method=classic")
        if method == "adaptive" and self.modes:
            raise SugrollError("method=adaptive chooses its modes; use strength=, or add method=classic")

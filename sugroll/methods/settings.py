"""What a processor can choose. Everything else comes from the data."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Integral

from ..errors import SugrollError
from ..region import METHODS, Lines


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

    def __post_init__(self) -> None:
        if self.method not in (None, *METHODS):
            raise SugrollError(f"method={self.method} is unknown; use {' or '.join(METHODS)}")
        for name in ("vmin", "vmax", "fmax", "dx"):
            value = getattr(self, name)
            if value is not None and not 0 < value < math.inf:
                raise SugrollError(f"{name}={value:g} is out of range; give a value above zero")
        for name in ("strength", "modes", "seed"):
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
        if self.method:
            self.check_for(self.method)

    def slownesses(self, reach: float) -> tuple[float, float]:
        """The velocity limits as the least and the most seconds to cover the distance ``reach``."""
        return reach / (self.vmax or math.inf), reach / self.vmin if self.vmin else math.inf

    def check_for(self, method: str) -> None:
        """Refuse choices that the method would ignore."""
        if method == "classic" and (self.fmax or self.strength != 1):
            raise SugrollError("fmax= and strength= belong to method=adaptive; use modes= with method=classic")
        if method == "adaptive" and self.modes:
            raise SugrollError("method=adaptive chooses its modes; use strength=, or add method=classic")

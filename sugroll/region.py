"""Where the ground roll lies in a gather: demarcation lines, and the region they bound."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

from .errors import SugrollError

METHODS = ("adaptive", "classic")
SIDES = {-1: "left", 0: "all", 1: "right"}  # by the sign of the offsets
MOST_STRENGTH = 100
LEAST_CONFIDENCE = 0.9  # probability that the search is right, under which a gather is doubtful
DECIMALS = 4  # to which files keep a confidence and other shares; a gather is judged by the figure as it is kept
VERDICT, TOP = "verdict", "top"  # what a gather may take from its neighbours on the line


@dataclass(frozen=True)
class Range:
    """``count`` evenly spaced times from ``low`` to ``high``, in seconds, for a search to choose from."""

    low: float
    high: float
    count: int

    def __post_init__(self) -> None:
        if not (math.isfinite(self.high - self.low) and self.low < self.high and self.count >= 2):
            raise SugrollError(f"{self} is no range; write low:high:count with low below high and a count of 2 or more")

    def __str__(self) -> str:
        return f"{self.low:g}:{self.high:g}:{self.count}"


@dataclass(frozen=True)
class Lines:
    """Segmented lines through the times ``top``, ``mid`` and ``bottom`` (s) at the distances ``xline``.

    Each two neighbouring lines bound a sector. Traces outside the span of ``xline`` lie in no sector.
    """

    xline: tuple[float, ...]
    top: tuple[float | Range, ...]
    bottom: tuple[float | Range, ...]
    mid: tuple[tuple[float | Range, ...], ...] = ()

    def __post_init__(self) -> None:
        for name in ("xline", "top", "bottom"):
            object.__setattr__(self, name, _plain(getattr(self, name)))
        object.__setattr__(self, "mid", tuple(_plain(line) for line in self.mid))
        if len(self.xline) < 2 or self.xline[0] < 0 or any(a >= b for a, b in pairwise(self.xline)):
            raise SugrollError("xline= cannot carry a line; list two or more rising distances, without sign")
        for name, line in self._named():
            if len(line) != len(self.xline):
                raise SugrollError(
                    f"{name}= has {len(line)} times for {len(self.xline)} distances; give one each, with decimal points"
                )
        for (upper, above), (lower, below) in pairwise(self._named()):
            gaps = [_span(b)[1] - _span(a)[0] for a, b in zip(above, below, strict=True)]
            if min(gaps) < 0:
                x = self.xline[gaps.index(min(gaps))]
                raise SugrollError(f"the lines cross: {lower}= lies above {upper}= at distance {x:g}; make it later")
            if max(gaps) == 0:
                raise SugrollError(f"{upper}= and {lower}= are the same line; move them apart")

    @classmethod
    def through(cls, xline: Iterable[float], times: Iterable[Iterable[float]]) -> Lines:
        """The lines with these (lines, distances) times, from top to bottom."""
        top, *mid, bottom = map(tuple, times)
        return cls(tuple(xline), top, bottom, tuple(mid))

    def rounded(self, digits: int) -> Lines:
        """Lines without ranges, with their times rounded to so many significant digits."""
        return self.through(self.xline, ([significant(_span(time)[0], digits) for time in row] for row in self.rows()))

    def _named(self) -> list[tuple[str, tuple[float | Range, ...]]]:
        return [("top", self.top), *(("mid", line) for line in self.mid), ("bottom", self.bottom)]

    def rows(self) -> tuple[tuple[float | Range, ...], ...]:
        """The lines from top to bottom."""
        return (self.top, *self.mid, self.bottom)

    def ranges(self) -> list[Range]:
        """The free times: top before bottom, near before far."""
        return [time for line in self.rows() for time in line if isinstance(time, Range)]

    def range_names(self) -> list[str]:
        """What each of `ranges` moves, such as ``top at distance 475``."""
        places = [(name, *knot) for name, line in self._named() for knot in zip(self.xline, line, strict=True)]
        return [f"{name} at distance {x:.5g}" for name, x, time in places if isinstance(time, Range)]


@dataclass(frozen=True)
class Region:
    """What a search found in one gather.

    Attributes
    ----------
    method : str
        The method that the lines were found for.
    left, right : Lines or None
        The lines on the side of negative and of positive offsets; None leaves that side alone.
    frequency, fmax : float or None
        The ground roll's dominant and top frequency in Hz (adaptive); None takes them from the data.
    source, dx : float or None
        For a gather without offsets: the source's place in traces, counting from 1, and the trace spacing.
    reason : str
        Why there are no lines.
    shift : tuple of float
        Where the source stands from the place that the headers give it, if they are wrong: one distance along the
        line, or east and north for a 3-D shot.
    components : tuple of (int, Region)
        For a gather of several components, each one's number and its own region. These are what is filtered by;
        the other attributes repeat those of the first component that has lines, but for the least ``confidence``.
    confidence : float
        The probability that the search of this gather alone was right to give lines or none.
    time_zero : float
        By how many seconds the search found the shot to come after the headers' time zero; no file keeps it.
    strength : float or None
        Replaces the filter's ``strength`` for this gather (adaptive).
    neighbours : str
        What sukloptimize took from the gathers around it: the ``verdict`` of roll or none, the ``top`` line, or
        nothing, which is an empty string.
    """

    method: str
    left: Lines | None = None
    right: Lines | None = None
    frequency: float | None = None
    fmax: float | None = None
    source: float | None = None
    dx: float | None = None
    reason: str = ""
    shift: tuple[float, ...] = ()
    components: tuple[tuple[int, Region], ...] = ()
    confidence: float = field(default=1.0, compare=False)
    time_zero: float = field(default=0.0, compare=False)
    strength: float | None = None
    neighbours: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        check_choices(self.method, frequency=self.frequency, fmax=self.fmax, dx=self.dx)
        if any(lines.ranges() for _, lines in self.sides()):
            raise SugrollError("a region holds fixed times, not ranges; give ranges to the search instead")
        if self.strength is not None and not 0 <= self.strength <= MOST_STRENGTH:
            raise SugrollError(f"strength={self.strength:g} is out of range; give 0 to {MOST_STRENGTH}")
        if self.strength is not None and self.method == "classic":
            raise SugrollError("a region's strength= belongs to method=adaptive; leave it out with method=classic")
        if not 0 <= self.confidence <= 1:
            raise SugrollError(f"confidence={self.confidence:g} is no probability; give 0 to 1, or leave it out")
        if self.neighbours not in ("", VERDICT, TOP):
            raise SugrollError(f"neighbours= is neither {VERDICT} nor {TOP}; leave it out")
        if len(self.shift) > 2 or not all(map(math.isfinite, self.shift)) or (self.shift and self.source is not None):
            raise SugrollError("shift= is not usable; give one distance, or east and north, and leave source= out")
        if len(dict(self.components)) < len(self.components):
            raise SugrollError("a component stands twice; give each one region")

    @classmethod
    def joined(cls, components: dict[int, Region]) -> Region:
        """One region for a gather, from those of its components."""
        first = max(components.values(), key=lambda region: bool(region.sides()))
        confidence = min(region.confidence for region in components.values())
        taken = max((region.neighbours for region in components.values()), key=("", TOP, VERDICT).index)
        return replace(first, components=tuple(components.items()), confidence=confidence, neighbours=taken)

    def is_doubtful(self) -> bool:
        return round(self.confidence, DECIMALS) < LEAST_CONFIDENCE

    def each(self) -> list[Region]:
        """The regions of the components, or this one alone."""
        return [region for _, region in self.components] or [self]

    def with_each(self, **changes: Any) -> Region:
        """A copy in which these attributes are changed, also in every component."""
        components = tuple((number, replace(own, **changes)) for number, own in self.components)
        return replace(self, components=components, **changes)

    def counts_traces(self) -> bool:
        """Whether any distances go by the order of the traces."""
        return any(region.source is not None for region in self.each())

    def sides(self) -> list[tuple[int, Lines]]:
        """The sides that have lines, as (sign of the offsets, lines)."""
        return [(sign, lines) for sign, lines in ((-1, self.left), (1, self.right)) if lines]


def check_choices(method: str, **positive: float | None) -> None:
    """Refuse an unknown method, and any of the other values that is given but not above zero."""
    if method not in METHODS:
        raise SugrollError(f"method={method} is unknown; use {' or '.join(METHODS)}")
    for name, value in positive.items():
        if value is not None and not 0 < value < math.inf:
            raise SugrollError(f"{name}={value:g} is out of range; give a value above zero")


def significant(value: float, digits: int) -> float:
    """A number rounded to so many significant digits."""
    return float(f"{value:.{digits}g}")


def _plain(times: tuple[float | Range, ...]) -> tuple[float | Range, ...]:
    try:
        values = tuple(time if isinstance(time, Range) else float(time) for time in times)
    except (TypeError, ValueError):
        raise SugrollError("a line is no list of numbers and Ranges; give mid as a list of such lines") from None
    if not all(math.isfinite(_span(time)[0]) for time in values):
        raise SugrollError("a line holds NaN or infinity; give finite distances and times")
    return values


def _span(time: float | Range) -> tuple[float, float]:
    return (time.low, time.high) if isinstance(time, Range) else (time, time)

"""Decides each gather's region with those of its neighbours in view, as the ground changes slowly along a line.

A doubtful gather takes the verdict of the clear ones around it, and a top line that flips is replaced by a neighbour's.
Only the gathers' regions and layouts count, in the stream's order, so it does not matter where each was searched.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from .errors import SugrollError
from .gather import Array, Gather
from .geometry.region_measures import velocities
from .geometry.shots import whole_region
from .geometry.spread import Spread
from .interpolation import extended
from .pipeline.find import NO_ROLL
from .pipeline.passes import searched
from .pipeline.settings import Settings
from .region import TOP, VERDICT, Lines, Region, significant

# Factors by which a layout may differ from one shot to the next, as when a spread rolls on or is shot through.
SAME_LAYOUT = {"traces": 1.25, "spacing": 1.15, "reach": 1.5, "end": 1.02}
USUAL_GAPS = 0.8  # share of the gaps between traces that give the spacing; the widest are at the source or dead traces
MAJORITY = 2.0  # times the other side's votes that a verdict needs; with fewer, the ground changes at this gather
FLIP = 1.5  # factor in velocity beyond which two top lines follow different waves; on one wave they scatter by 1.3
FLIP_PERIODS = 2.0  # by which their times may differ besides, as near the source any factor is large
OVERWHELMING = 3.0  # times as many gathers as keep the old top line, with which a new one stands though it flips back
MARGIN = 1.05  # of the reach, to which borrowed lines are continued; rounding would bend a shorter last segment
DIGITS = 5  # kept of a borrowed line, so that it stays short enough to read

Item = TypeVar("Item")


@dataclass(frozen=True, eq=False)
class Layout:
    """How a gather was recorded.

    Attributes
    ----------
    kind : tuple
        What neighbours must share exactly.
    traces, spacing, reach, end : float
        The number of traces, their spacing, the greatest distance, and the time at which the record ends.
    corners : (2, 2) array
        The least and the greatest east and north of its sources and receivers; zeros where those are unknown.
    """

    kind: tuple[object, ...]
    traces: float
    spacing: float
    reach: float
    end: float
    corners: Array

    def follows(self, other: Layout) -> bool:
        """Whether the geometry is unchanged, and the two spreads lie within their own length of each other."""
        sizes = ((abs(getattr(self, name)), abs(getattr(other, name)), most) for name, most in SAME_LAYOUT.items())
        gap = np.maximum(self.corners[0] - other.corners[1], other.corners[0] - self.corners[1]).clip(0)
        near = np.hypot(*gap) <= min(np.hypot(*np.ptp(one.corners, axis=0)) for one in (self, other))
        return bool(self.kind == other.kind and near and all(max(a, b) <= most * min(a, b) for a, b, most in sizes))


@dataclass(frozen=True, eq=False)
class Finding:
    """What the search of one gather alone gave: each component's region. A gather that is too small has no layout."""

    regions: dict[int, Region]
    layout: Layout | None


class _Neighbour(NamedTuple):
    """``step`` is how many gathers it comes later, or earlier if negative."""

    step: int
    region: Region


def finding_in(gather: Gather, points: Array | None, settings: Settings) -> Finding:
    """Search one gather. ``points`` are the (2, any) east and north of its sources and receivers."""
    found = searched(gather, settings)
    regions = {number: region for number, (region, _) in found.items()}
    if not (spreads := [shot.spread for _, shot in found.values() if shot]):
        return Finding(regions, None)
    first, counted = spreads[0], whole_region(regions).counts_traces()
    kind = f"{gather.dt:.5g}", tuple(regions), counted, first.position is None
    corners = np.zeros((2, 2)) if points is None else np.array([points.min(axis=1), points.max(axis=1)])
    reach = max(one.reach for one in spreads)
    return Finding(regions, Layout(kind, len(gather.data), _spacing(first), reach, first.end, corners))


def _spacing(spread: Spread) -> float:
    """A mean, as offsets that were rounded to whole units make the median jump."""
    gaps = spread.gaps(slice(None))
    gaps = gaps[np.isfinite(gaps)]
    return float(gaps[gaps <= np.quantile(gaps, USUAL_GAPS, method="higher")].mean() * spread.reach) if len(gaps) else 0


def decided(findings: Iterator[tuple[Item, Finding]], count: int) -> Iterator[tuple[Item, Region]]:
    """Each item with its gather's region, in view of ``count`` gathers to either side. So many items are held back."""
    last: dict[int, Region] = {}  # for each component, the latest region with lines on this stretch
    for item, finding, around, begins in _sliding_window(findings, count):
        regions = dict(finding.regions)
        if begins:
            last.clear()
        for number, own in finding.regions.items():
            if finding.layout and _has_verdict(own):
                others = [_Neighbour(step, one.regions[number]) for step, one in around]
                others = [one for one in others if _has_verdict(one.region)]
                regions[number] = _region_among(own, others, last.get(number), finding.layout.reach)
                if regions[number].sides():
                    last[number] = regions[number]
        yield item, whole_region(regions)
        del item  # or it would be held while the next gather is read


def _sliding_window(
    findings: Iterator[tuple[Item, Finding]], count: int
) -> Iterator[tuple[Item, Finding, list[tuple[int, Finding]], bool]]:
    """Each item and finding, those around it on its stretch of one geometry, and whether it begins that stretch.

    The neighbours come with their steps, the nearest first. A fault in the input is raised after the items before it.
    """
    held, seen = deque[Item](), deque[tuple[Finding, int]]()  # ``seen`` also has the findings behind, and stretches
    layout, stretch, latest, fault, more = None, 0, 0, None, True
    while True:
        while more and len(held) <= count:
            try:
                item, finding = next(findings)
            except (StopIteration, SugrollError) as end:
                fault, more = end if isinstance(end, SugrollError) else None, False
                break
            if finding.layout:
                stretch, layout = stretch + (not (layout and finding.layout.follows(layout))), finding.layout
            held.append(item)
            seen.append((finding, stretch))
            del item
        if not held:
            break
        here = len(seen) - len(held)
        finding, own = seen[here]
        around = [(at - here, one) for at, (one, its) in enumerate(seen) if at != here and its == own and one.layout]
        yield held.popleft(), finding, sorted(around, key=lambda pair: abs(pair[0])), own != latest
        latest = own
        if here == count:
            seen.popleft()
    if fault:
        raise fault


def _has_verdict(region: Region) -> bool:
    """Whether the search said roll or none. A gather that was skipped for another reason neither votes nor borrows."""
    return bool(region.sides()) or region.reason == NO_ROLL


def _region_among(own: Region, others: list[_Neighbour], last: Region | None, reach: float) -> Region:
    """One component's region. ``others`` are as they were found, the nearest first; ``last`` is as it was decided."""
    region = own
    if own.is_doubtful():
        clear = [one for one in others if not one.region.is_doubtful()]
        roll, none = (sum(1 / abs(step) for step, one in clear if bool(one.sides()) == has) for has in (True, False))
        if none > MAJORITY * roll:
            return replace(own, left=None, right=None, frequency=None, fmax=None, reason=NO_ROLL, neighbours=VERDICT)
        if roll > MAJORITY * none:
            nearest = next(one for _, one in clear if one.sides())
            region = own if own.sides() else _with_lines_of(nearest, own, reach)
            # Doubt narrows the band that the search gives, so the frequencies come with the verdict.
            region = replace(region, frequency=nearest.frequency, fmax=nearest.fmax, neighbours=VERDICT)
    # The classic method's lines are those of the greatest coherence on this very gather, and must stay so.
    if not region.sides() or region.method == "classic":
        return region
    steady = _steadier(region, [one for one in others if one.region.sides()], last)
    return replace(_with_lines_of(steady, region, reach), neighbours=region.neighbours or TOP) if steady else region


def _steadier(own: Region, others: list[_Neighbour], last: Region | None) -> Region | None:
    """The neighbour whose top line is to replace a gather's own; None if that stands.

    A top line unlike the last one stands if the change lasts. A plain majority would itself flip where the two kinds
    are about as common. At the start of a stretch, the commonest kind counts as the last.
    """
    regions = [region for _, region in others]
    if last is None:
        last = max([own, *regions], key=lambda one: sum(_same_waves(one, other) for other in (own, *regions)))
    if _same_waves(own, last):
        return None
    old = [one for one in regions if _same_waves(one, last)]
    new = [own, *(one for one in regions if _same_waves(one, own))]
    ahead = [region for step, region in others if step > 0]
    lasts = 2 * len(ahead) + 1 >= len(others) and all(_same_waves(one, own) for one in ahead)
    return None if lasts or len(old) < 2 or len(new) >= OVERWHELMING * len(old) else old[0]


def _same_waves(first: Region, second: Region) -> bool:
    """Whether two top lines follow the same waves: in their fastest part, and in their times wherever both run."""
    slower, faster = sorted(velocities(one)[0] for one in (first, second))
    both = [(one.sides()[0][1], one.time_zero) for one in (first, second)]
    knots = np.minimum([x for lines, _ in both for x in lines.xline], min(lines.xline[-1] for lines, _ in both))
    times = [np.interp(knots, lines.xline, np.array(lines.top, float)) - zero for lines, zero in both]
    early, late = np.sort(times, axis=0).clip(0)
    period = max(1 / (one.frequency or np.inf) for one in (first, second))
    return bool(faster <= FLIP * slower and (late <= FLIP * early + FLIP_PERIODS * period).all())


def _with_lines_of(other: Region, own: Region, reach: float) -> Region:
    """A gather's region with a neighbour's lines, out to its own reach. Its source stays where it was found."""
    # The search states no time zero for a gather that it skips, so the neighbour's is taken to hold.
    late = own.time_zero - other.time_zero if own.sides() else 0.0

    def fitted(lines: Lines | None) -> Lines:
        if lines and lines.xline[-1] < reach:
            lines = extended(lines, significant(MARGIN * reach, DIGITS))
        assert lines
        return Lines.through(lines.xline, np.array(lines.rows(), float) + late).rounded(DIGITS)

    left, right = fitted(other.left or other.right), fitted(other.right or other.left)
    return replace(own, left=left, right=right, reason="", time_zero=other.time_zero + late)

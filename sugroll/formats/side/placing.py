"""Restores the offsets and order that a gather had when its region was found, from the stream or a picks row."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...errors import SugrollError
from ...gather import USUAL, Array, Gather
from ...region import Region
from ..common import text
from ..common.record import MOST_TRACES
from .fingerprint import Fingerprint

USE_PICKS = "pass the regions with picks=FILE in both programs"
CHANGED = "the offsets have changed since sukloptimize; its lines stay on their traces, in the old offsets' unit"
RENUMBERED = "tracf has changed since sukloptimize; its lines go by the offsets"
NUMBERINGS = ("tracf", "axis2", "tracl")
LISTS = (*NUMBERINGS, "offsets")
SHORTEST_RUN = 4  # evenly spaced values that are written as first:last:count
SAME_OFFSET = 2e-5  # of the greatest distance; RSF's axes have six digits
SAME_CHANNEL = 0.01  # of the least step between two channels, for the same reason
ROUNDING = 0.02  # of the greatest distance, up to which a difference of one unit is that of SU's integer word


@dataclass(frozen=True, eq=False)
class Carried:
    """A region as it arrives, with each trace's ``number`` from 0 and ``offset`` when it was found.

    ``count`` is the number of traces then, and ``dt`` the interval if dt= overrode the headers. ``lost`` is set
    where too few traces are left to give these.
    """

    region: Region
    number: Array
    offset: Array
    count: int = 0
    dt: float | None = None
    lost: bool = False


def placed(carried: Carried, gather: Gather) -> tuple[Gather, Region, str]:
    """The gather with its traces where the search saw them, the region for that, and a warning or an empty string."""
    region, number = carried.region, carried.number
    if not region.sides():
        return gather, region, ""
    whole = np.array_equal(number, np.arange(carried.count))
    if region.counts_traces():
        if whole:
            return gather, region, ""
        if region.components or region.source is None:
            raise SugrollError(
                f"the sources of the components of {gather.label} were counted in traces, which have moved since; "
                "window and sort ahead of sukloptimize, or set the offsets"
            )
        # The search counted traces, and they no longer stand where it counted them.
        offset = (number + 1 - region.source) * (region.dx or 1.0)
        gather = replace(gather, offset=offset, channel=number + 1.0, position=None)
        return gather, replace(region, source=None, dx=None), ""
    if not np.isfinite(carried.offset).all():
        raise SugrollError(f"the region carried by {gather.label} has no offsets to go with it; {USE_PICKS}")
    then, now = carried.offset.astype(float), gather.offset
    if now is None and not np.ptp(np.abs(then)):  # the traces left by a window all have one distance
        now = then
    # The search may have worked out signs that the headers lack.
    same = now is not None and np.allclose(now, then if (now < 0).any() else np.abs(then), rtol=1e-6, atol=0)
    if same and whole and now is not None and np.array_equal(now < 0, then < 0):
        return gather, region, ""
    channel = gather.channel if len(np.unique(gather.channel)) == len(number) else number + 1.0
    if same and now is not None:
        return replace(gather, offset=np.copysign(now, then), channel=channel), region, ""
    position = gather.position
    if position is not None and any(len(own.shift) == 2 for own in region.each()):  # which is in the old unit too
        position = position * np.median(np.abs(then)) / (np.median(np.hypot(*position.T)) or 1.0)
    return replace(gather, offset=then, channel=channel, position=position), region, CHANGED


class OtherData(Exception):
    """Why a row cannot be for this gather, and the key to delete if it is to be used even so."""


@dataclass(frozen=True, eq=False)
class Channels:
    """Each picked trace's ``number`` in the numbering called ``name``, and its ``offset``; None where unknown."""

    count: int
    name: str = ""
    number: Array | None = None
    offset: Array | None = None

    @classmethod
    def of(cls, numbers: Mapping[str, Array], offset: Array | None, region: Region) -> Channels:
        """``numbers`` are the gather's numberings, of which the first that tells its traces apart is kept."""
        count = len(numbers["tracf"])
        offset = None if all(own.source is not None for own in region.each()) else offset
        for name, number in numbers.items():
            if len(np.unique(number)) == count:
                return cls(count, name, number, offset)
        return cls(count, offset=offset)

    def words(self) -> list[str]:
        lists = ((self.name, self.number, 10), ("offsets", self.offset, 7))
        return [f"{name}={_written(values, digits)}" for name, values, digits in lists if values is not None]

    @classmethod
    def parse(cls, facts: Mapping[str, str], stated: Fingerprint) -> Channels | None:
        """Without traces= the lists are not used, and without reach= the offsets are not."""
        lists = {name: _read(name, facts[name], stated.traces) for name in LISTS if name in facts and stated.traces}
        name = next((name for name in NUMBERINGS if name in lists), "")
        offset = lists.get("offsets") if stated.reach is not None else None
        return cls(int(stated.traces or 0), name, lists.get(name), offset) if name or offset is not None else None

    def rows_of(
        self, gather: Gather, live: Array, numbers: Mapping[str, Array], region: Region
    ) -> tuple[Array | None, bool, str]:
        """Each trace's place among the picked ones, whether its headers are as picked, and a warning or "".

        Traces go by their channels; else by their offsets, which may leave the places unknown; else by their order.
        Only ``live`` traces need to have been picked.
        """
        count, now, counted = len(live), gather.offset, region.counts_traces()
        if self.offset is None and not counted:
            return None, True, ""
        known, whole = self._rows(numbers.get(self.name), live), count == self.count
        rows = np.arange(count) if known is None and whole else known
        lasting = known is not None and self.name != "tracl"  # which a sort numbers anew
        if self.offset is not None and now is not None and not counted:
            # Offsets may have lost their signs.
            then = self.offset if (now < 0).any() else np.abs(self.offset)
            if rows is not None and self._same(then[rows], now, live):
                return rows, True, ""
            nearest = _nearest(then, now)
            if not (lasting and whole) and count <= self.count and self._same(then[nearest], now, live):
                if not whole and now.min() >= 0 > self.offset.min() and region.left != region.right:
                    raise SugrollError(f"nothing tells which side of the source {gather.label} is on; sign its offsets")
                if self.name != "tracf":
                    return None, True, ""
                return nearest if len(np.unique(then)) == self.count else None, False, RENUMBERED
            # A window has gaps or starts further on. These may as well be all the channels of a shorter spread.
            if rows is not None and not whole and rows.max() == count - 1:
                rows = None
        if rows is None:
            fault = f"traces={self.count}, but {gather.label} has {count}, which are not known to be among them"
            raise OtherData(fault, "traces")
        if counted:
            if known is None and self.name:
                return rows, False, f"{self.name} has changed since sukloptimize; taking the traces in their order"
            return rows, lasting, "" if lasting or whole else "tracf is not set, so the window is placed by tracl"
        return rows, False, CHANGED

    def placed(self, gather: Gather, live: Array, rows: Array, region: Region) -> tuple[Gather, Region]:
        """As the function `placed`, for traces that have these ``rows`` among the picked ones."""
        then, now = np.zeros(len(rows)) if self.offset is None else self.offset[rows], gather.offset
        if now is not None:
            near = np.abs(np.abs(now) - np.abs(then)) <= SAME_OFFSET * self._reach
            then = np.where(live, np.where(near, np.copysign(now, then), then), now)
        return placed(Carried(region, rows, then, self.count), gather)[:2]

    @property
    def _reach(self) -> float:
        """The greatest distance, without the few that a wrong header may have put far away."""
        return 0.0 if self.offset is None else float(np.quantile(np.abs(self.offset), USUAL))

    def _rows(self, number: Array | None, live: Array) -> Array | None:
        """Each trace's place among the picked ones, if the live ones have all kept their numbers."""
        if self.number is None or number is None or len(np.unique(number[live])) < live.sum():
            return None
        row = _nearest(self.number, number)
        step = np.diff(np.sort(self.number)).min(initial=np.inf)
        return row if (np.abs(self.number[row] - number)[live] <= SAME_CHANNEL * step).all() else None

    def _same(self, then: Array, now: Array, live: Array) -> bool:
        """Whether the live traces have these offsets, but for rounding."""
        rounded = not ((now % 1).any() and (then % 1).any())
        slack = max(SAME_OFFSET * self._reach, min(rounded, ROUNDING * self._reach))
        return bool(np.abs(now - then)[live].max() <= slack)


def _nearest(known: Array, values: Array) -> Array:
    order = np.argsort(known, kind="stable")
    return np.asarray(order[np.searchsorted((known[order][1:] + known[order][:-1]) / 2, values)])


def _written(values: Array, digits: int) -> str:
    """A list in which evenly spaced values are ranges."""
    plain, parts, at = values.tolist(), [], 0
    bends = np.flatnonzero(np.abs(np.diff(values, 2)) > 1e-12 * np.abs(values).max()) + 1
    for last in [*bends.tolist(), len(plain) - 1]:
        if last - at + 1 >= SHORTEST_RUN:
            parts.append(f"{plain[at]:.{digits}g}:{plain[last]:.{digits}g}:{last - at + 1}")
        else:
            parts += [f"{value:.{digits}g}" for value in plain[at : last + 1]]
        at = last + 1
    return ",".join(parts)


def _read(name: str, word: str, count: float | None) -> Array:
    values: list[float] = []
    for item in word.split(","):
        parts = item.split(":")
        if len(parts) == 1:
            values.append(text.number(item))
        elif len(parts) == 3 and 0 < (size := text.integer(parts[2])) <= MOST_TRACES - len(values):
            values += np.linspace(text.number(parts[0]), text.number(parts[1]), size).tolist()
        else:
            values = []
            break
    if len(values) != count:
        raise SugrollError(f"{name}= does not list traces={count:g} values, as sukloptimize wrote it; delete it")
    return np.array(values)

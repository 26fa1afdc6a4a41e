"""Where each gather's region comes from, and what is said about it."""

from __future__ import annotations

import copy
from collections import Counter, deque
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from ...api import find_region
from ...errors import SugrollError
from ...formats.files import open_side_file
from ...formats.record import Record
from ...formats.side.picks import PicksReader, Taken, region_of
from ...gather import Gather
from ...methods.classic.search import LARGEST_GRID, grid_size
from ...methods.find import NO_ROLL, OUT_OF_LIMITS
from ...methods.settings import Settings
from ...region import Region
from ..engine.console import Console, listed

WORRYING = ("too ", OUT_OF_LIMITS)  # reasons for skipping a gather that are told without verbose=1


class _Rows:
    """The picks of some gathers. A fault in the file is raised when its gather is reached."""

    def __init__(self, picks: PicksReader, labels: Iterable[str]) -> None:
        self._rows: deque[Taken | SugrollError] = deque()
        try:
            self._rows.extend(map(picks.take, labels))
        except SugrollError as error:
            self._rows.append(error)

    def region(self, gather: Gather, warn: Callable[[str], None]) -> Region:
        if isinstance(row := self._rows.popleft(), SugrollError):
            raise row
        return region_of(row, gather, warn)


class Regions:
    """The order is: the lines given, else ``picks=``, else the region in the stream, else a search."""

    def __init__(self, settings: Settings, picks: str | None, console: Console) -> None:
        self._settings, self._console = settings, console
        self._outcomes: Counter[str] = Counter()  # gathers by the reason for skipping them; empty for none
        self._picks: PicksReader | _Rows | None = None
        if picks and not settings.lines:
            self._picks = PicksReader(open_side_file(picks, "picks"), picks)
        if settings.lines and (size := grid_size(settings.lines)) > LARGEST_GRID:
            console.say(
                f"the ranges make {size} points, over {LARGEST_GRID}; "
                f"using a global search with seed={settings.seed}, which may miss the very best"
            )

    def given(self, record: Record) -> Region | None:
        """The gather's region, unless it must come from lines or a search."""
        if self._settings.lines:
            return None
        if self._picks:
            region: Region | None = self._picks.region(record.gather, partial(self._console.once, kind="picks"))
        else:
            region = record.region
            self._console.once_unlike(
                region is None,
                f"{record.name}: only some gathers carry a region from sukloptimize; searching the others again "
                "with this program's parameters (to avoid that, pass the regions with picks=)",
                kind="carried",
            )
        if region and (self._settings.vmin or self._settings.vmax):
            self._console.once(
                "vmin= and vmax= steer only a search, and the regions are given; pass them to sukloptimize"
            )
        return region

    def tell(self, record: Record, region: Region, details: str = "") -> None:
        """Warn of a gather that is skipped or has no offsets; with verbose=1, describe every gather."""
        if len(odd := np.flatnonzero(record.gather.live() & ~record.gather.sound())):
            fault = f"a wild sample or a stray offset in trace {listed(odd + 1)}"
            self._console.warn(f"{record.name}: {fault}; passed through", "unsound")
        if region.source is not None and not (self._picks or (record.region and not self._settings.lines)):
            unit = "distances count traces (set dx= for metres)" if self._settings.dx is None else f"dx={region.dx:g}"
            self._console.once(
                f"no offsets in the headers: using trace order, and finding each source from the data "
                f"(at trace {region.source:g} in {record.name}); {unit}",
                kind="offsets",
            )
        self._outcomes["" if region.sides() else (region.reason or NO_ROLL).split(":")[0]] += 1
        if region.sides():
            if self._console.verbose:
                fast, slow = velocities(region)
                back = f"{slow:.4g}" if slow else "the record's end"
                self._console.say(f"{record.name}: region from velocity {fast:.4g} to {back}{details}")
        elif self._console.verbose or region.reason.startswith(WORRYING):
            self._console.warn(f"{record.name}: {region.reason or NO_ROLL}; passed through", "skipped")

    def part(self, labels: Iterable[str], console: Console) -> Regions:
        """The same for a worker that has the next gathers, with their picks. `absorb` takes it back."""
        part = copy.copy(self)
        part._console, part._outcomes = console, Counter()
        if isinstance(self._picks, PicksReader):
            part._picks = _Rows(self._picks, labels)
        return part

    def absorb(self, part: Regions) -> None:
        self._outcomes += part._outcomes

    def finish(self) -> None:
        """The closing lines: a run never does nothing in silence."""
        if isinstance(self._picks, PicksReader) and (unused := self._picks.unused()):
            self._console.say(unused)
        if skipped := [(reason, count) for reason, count in self._outcomes.most_common() if reason]:
            reasons = listed([f"{reason} ({count})" for reason, count in skipped])
            total = sum(count for _, count in skipped)
            self._console.say(f"skipped {total} of {self._outcomes.total()} gathers: {reasons}")


def resolved(gather: Gather, region: Region | None, settings: Settings) -> Region:
    """The given region, else the one that the settings find."""
    if region:
        return region
    steering = {name: getattr(settings, name) for name in ("method", "lines", "vmin", "vmax", "fmax", "dx", "seed")}
    return find_region(gather, **steering)


def velocities(region: Region) -> tuple[float, float]:
    """The fastest top line and the slowest bottom line, as they leave the source; 0 for a line that does not dip."""

    def speed(xline: tuple[float, ...], times: tuple[object, ...]) -> float:
        near, far = (float(time) for time in times[:2])  # type: ignore[arg-type]
        return (xline[1] - xline[0]) / (far - near) if far > near else 0.0

    sides = [lines for _, lines in region.sides()]
    return max(speed(one.xline, one.top) for one in sides), min(speed(one.xline, one.bottom) for one in sides)

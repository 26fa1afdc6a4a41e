"""Where each gather's region comes from, and the messages about it."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import BinaryIO, NamedTuple

import numpy as np

from ...classic.search import LARGEST_GRID, grid_size
from ...engine.console import Console, listed
from ...engine.run import standard_output
from ...errors import SugrollError
from ...formats.common.record import Record, Writer
from ...formats.common.text import located
from ...formats.outputs.named import open_side_file
from ...formats.side.picks import NoRow, Picks, PicksReader, Row, Taken, applied
from ...formats.su.writer import SuWriter
from ...gather import Gather
from ...geometry.region_measures import signed_offsets, spans_spread, velocities
from ...interpolation import interpolate_region, neighbours
from ...pipeline.find import NO_ROLL, OUT_OF_LIMITS, OUT_OF_ORDER
from ...pipeline.settings import Settings
from ...region import Region
from ...remarks import on_layout
from .sorting import Fragments, SmallGathers

WARNED = ("too ", OUT_OF_LIMITS, OUT_OF_ORDER)  # reasons for skipping a gather that are told without verbose=1


class _Between(NamedTuple):
    """The key of a gather without a row, and the rows on either side of it by their keys."""

    key: tuple[float, ...]
    rows: dict[tuple[float, ...], Row]

    def region(self, gather: Gather) -> Region:
        # Lines that reach the end of the picked spread may be extended over a longer one.
        rows = self.rows.values()
        extend = all(spans_spread(row.region, row.fingerprint.reach, row.fingerprint.traces) for row in rows)
        regions = {key: row.region for key, row in self.rows.items()}
        return interpolate_region(regions, self.key, gather, extend=extend)


class _File:
    """The rows of a picks file, or for a gather that has none, those to interpolate between."""

    def __init__(self, picks: Picks) -> None:
        self.reader = PicksReader(open_side_file(picks.path, "picks"), picks.path, picks.interpolate)
        self._rows, self._keys = list[Row](), np.zeros(0)

    def row_for(self, record: Record, warn: Callable[[str], None]) -> Taken | _Between:
        return self.completed(self.reader.row_for(record, warn))

    def completed(self, taken: Taken | NoRow) -> Taken | _Between:
        if not isinstance(taken, NoRow):
            return taken
        if not self._rows:  # the search for the missing row has read all the others
            name = taken.label.partition("=")[0] + "="
            self._rows = [one for one in self.reader.last.values() if one.label.startswith(name) and one.region.sides()]
            self._keys = np.array([key_of(row.label) for row in self._rows])
            if not self._rows:
                raise SugrollError(
                    f"{self.reader.name} has no row that starts with {name} and has lines, so {taken.label} cannot be "
                    "interpolated; add one, or give the key= that the picks were made with"
                )
        near, far, _ = neighbours(self._keys, key := key_of(taken.label))
        return _Between(key, {tuple(self._keys[at]): self._rows[at] for at in (near, far)})


class _Rows:
    """The picks of some gathers. A fault in the file is raised when its gather is reached."""

    def __init__(self, picks: _File, labels: Iterable[str]) -> None:
        self._rows: deque[Taken | _Between | SugrollError] = deque()
        try:
            self._rows.extend(picks.completed(picks.reader.take(label)) for label in labels)
        except SugrollError as error:
            self._rows.append(error)

    def row_for(self, record: Record, warn: object) -> Taken | _Between:
        if isinstance(row := self._rows.popleft(), SugrollError):
            raise row
        return row


class Regions:
    """A region comes from the lines given, else ``picks=``, else the region in the stream, else a search."""

    def __init__(self, settings: Settings, picks: Picks | None, console: Console) -> None:
        self.settings, self._console = settings, console
        self._carried: set[bool] = set()  # whether gathers came with a region, and whether any came without
        self._looked = False  # whether the stream was searched for a region
        self._small, self._fragments = SmallGathers(console), Fragments(console)
        self._picks: _File | _Rows | None = _File(picks) if picks and not settings.lines else None
        self._interpolated: set[int] = set()  # the numbers of gathers that `tell` has not reported yet
        console.listeners["carried"] = self._note_carried
        if settings.lines and (size := grid_size(settings.lines)) > LARGEST_GRID:
            console.once(
                f"the ranges make {size} points, over {LARGEST_GRID}; "
                f"using a global search with seed={settings.seed}, which may miss the very best"
            )

    def given(self, record: Record) -> tuple[Gather, Region | None]:
        """The gather with the geometry that its region was found with, and the region; None if it must be found."""
        gather, region = record.gather, record.region
        if self.settings.lines:
            return gather, None
        if self._picks and record.cube and not gather.data.any():
            # A shot of zeros pads a cube, and has no row. It is skipped by whichever method the settings fit.
            region = Region(self.settings.method or ("classic" if self.settings.modes else "adaptive"))
        elif self._picks:
            taken = self._picks.row_for(record, self._console.once)
            if isinstance(taken, _Between):
                self._interpolated.add(record.number)
                with located(record.name):
                    region = taken.region(gather)
            else:
                gather, region = applied(taken, gather, record.numberings, self._console.once)
        else:
            self._looked = True
            self._console.note("carried", region is not None, record.name)
        if region:
            self._fragments.check(record, region)
        if region and (self.settings.vmin or self.settings.vmax):
            self._console.once(
                "vmin= and vmax= steer only a search, and the regions are given; pass them to sukloptimize"
            )
        return gather, region

    @property
    def has_picks(self) -> bool:
        return self._picks is not None

    @property
    def searched(self) -> bool:
        """Whether any gather came without a region, so that it was judged by itself."""
        return False in self._carried

    def _note_carried(self, carried: bool, name: str) -> None:
        self._carried.add(carried)
        if len(self._carried) > 1:
            self._console.once(
                f"{name}: only some gathers carry a region from sukloptimize; searching the others again "
                "with this program's parameters (to avoid that, pass the regions with picks=)",
                kind="carried",
            )

    def tell(self, record: Record, region: Region, details: str = "") -> None:
        """Warn of a gather that is skipped or has no offsets; with verbose=1, describe every gather."""
        if len(odd := np.flatnonzero(record.gather.live() & ~record.gather.good())):
            fault = f"a wild sample or a stray offset in trace {listed(odd + 1)}"
            self._console.warn(f"{record.name}: {fault}; passed through", "bad traces")
        placed_here = self.settings.lines or record.number in self._interpolated
        self._interpolated.discard(record.number)
        if placed_here or not (self._picks or (record.region and self._looked)):
            for message, kind in on_layout(record.name, record.gather, region, self.settings.dx, record.in_order):
                self._console.once(message, kind)
        self._console.tally["gathers", ""] += 1
        if not region.sides():
            self._console.tally["skipped", (region.reason or NO_ROLL).split(":")[0]] += 1
        if self._small.defers(record, region):
            return
        for number, own in region.components or [(None, region)]:
            name = record.name if number is None else f"{record.name}, component {number}"
            if own.sides() and self._console.verbose:
                fast, slow = velocities(own)
                back = f"{slow:.4g}" if slow else "the record's end"
                self._console.say(f"{name}: region from velocity {fast:.4g} to {back}{details}")
                details = ""
            elif not own.sides() and (self._console.verbose or own.reason.startswith(WARNED)):
                self._console.warn(f"{name}: {own.reason or NO_ROLL}; passed through", "skipped")
            self._console.tally["components", ""] += bool(region.sides() and not own.sides())

    def flush(self) -> None:
        """Print the warnings about small gathers that were deferred."""
        self._small.flush()

    def part(self, labels: Iterable[str], console: Console) -> Regions:
        """A copy for a worker, which holds the picks of the gathers with these labels."""
        part = Regions(self.settings, None, console)
        part._picks = _Rows(self._picks, labels) if isinstance(self._picks, _File) else None
        return part

    def finish(self) -> None:
        """Print the closing lines, which count unused picks and skipped gathers."""
        self.flush()
        say, tally = self._console.say, self._console.tally
        if isinstance(self._picks, _File) and (unused := self._picks.reader.unused()):
            say(unused)
        if skipped := {reason: count for (what, reason), count in tally.most_common() if what == "skipped"}:
            reasons = listed([f"{reason} ({count})" for reason, count in skipped.items()])
            say(f"skipped {sum(skipped.values())} of {tally['gathers', '']} gathers: {reasons}{self._small.advice()}")
        if components := tally["components", ""]:
            say(f"skipped {components} components of filtered gathers; verbose=1 says which and why")


def key_of(label: str) -> tuple[float, ...]:
    """The values in a gather's name, such as ``gx,gy=400,950``."""
    return tuple(map(float, label.partition("=")[2].split(",")))


def gather_cells(record: Record) -> str:
    """The first two columns of the programs' tables: the gather's number and its key."""
    return f"{record.number}\t{record.gather.label.split('=')[1]}"


def stdout_beside(file: str | None) -> BinaryIO | None:
    """Where the traces go on. On a terminal, a named ``file`` is all that is wanted."""
    return None if file and os.isatty(1) else standard_output()


def pass_on(out: Writer | None, record: Record, dt: float | None) -> None:
    """Write a gather as it came, except that a region in the dummy traces of version 1 moves into the headers."""
    if record.region and not record.carrying and isinstance(out, SuWriter):
        out.write_with_region(record, record.region, signed_offsets(record.gather, record.region), dt)
    elif out:
        out.write(replace(record, headers=record.carrying or record.headers), record.gather.data)

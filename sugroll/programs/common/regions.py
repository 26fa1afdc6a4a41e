"""Where each gather's region comes from, and the messages about it."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...classic.search import LARGEST_GRID, grid_size
from ...engine.console import Console, listed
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
from ...region import TOP, VERDICT, Region
from ...remarks import ADVICE, DOUBTFUL, on_layout
from ..cli.parameters import Values
from .sorting import Sorting, fragment_of

WARNED = ("too ", OUT_OF_LIMITS, OUT_OF_ORDER)  # reasons for skipping a gather that are told without verbose=1
ALONG_THE_LINE = "on a line, run sukloptimize | suklfilter, which lets their neighbours decide; else "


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


class Regions:
    """A region comes from the lines given, else ``picks=``, else the region in the stream, else a search."""

    def __init__(self, settings: Settings, console: Console, picks: Picks | None = None) -> None:
        self.settings, self._console, self._sorting = settings, console, Sorting(console)
        self._file = _File(picks) if picks and not settings.lines else None
        self._rows: deque[Taken | _Between] = deque()  # on a cluster's worker, in place of the file
        self._carried: set[bool] = set()  # whether gathers came with a region, and whether any came without
        self._placed: set[int] = set()  # gathers that an earlier program has placed, until `tell` has seen them
        console.listeners["carried"] = self._note_carried
        if settings.lines and (size := grid_size(settings.lines)) > LARGEST_GRID:
            console.once(
                f"the ranges make {size} points, over {LARGEST_GRID}; "
                f"using a global search with seed={settings.seed}, which may miss the very best"
            )

    @classmethod
    def of(cls, values: Values, settings: Settings, console: Console) -> Regions:
        return cls(settings, console, Picks(values["picks"], values["interpolate"]) if values["picks"] else None)

    def part(self, labels: Iterable[str], console: Console) -> Regions:
        """A copy for a worker, which holds the picks of the gathers with these labels."""
        part = Regions(self.settings, console)
        if file := self._file:
            part._rows.extend(file.completed(file.reader.take(label)) for label in labels)
        return part

    def given(self, record: Record) -> tuple[Gather, Region | None]:
        """The gather with the geometry that its region was found with, and the region; None if it must be found."""
        gather, region, console, taken = record.gather, record.region, self._console, None
        if self.settings.lines:
            return gather, None
        if self._file and record.cube and not gather.data.any():
            # A shot of zeros pads a cube, and has no row. It is skipped by whichever method the settings fit.
            region = Region(self.settings.method or ("classic" if self.settings.modes else "adaptive"))
        elif self._file:
            taken = self._file.completed(self._file.reader.row_for(record, console.once))
        elif self._rows:
            taken = self._rows.popleft()
        else:
            console.note("carried", region is not None, record.name)
        if isinstance(taken, _Between):
            with located(record.name):
                region = taken.region(gather)
        elif taken:
            gather, region = applied(taken, gather, record.numberings, console.once)
        if region and not isinstance(taken, _Between):
            self._placed.add(record.number)
        if region and (traces := fragment_of(record, region)):
            console.note("fragment", record.number, gather.label, traces)
        if region and (self.settings.vmin or self.settings.vmax):
            console.once("vmin= and vmax= steer only a search, and the regions are given; pass them to sukloptimize")
        return gather, region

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
        console, gather = self._console, record.gather
        if len(odd := np.flatnonzero(gather.live() & ~gather.good())):
            fault = f"a wild sample or a stray offset in trace {listed(odd + 1)}"
            console.warn(f"{record.name}: {fault}; passed through", "bad traces")
        if record.number not in self._placed:
            for message, kind in on_layout(record.name, gather, region, self.settings.dx, record.in_order):
                console.once(message, kind)
        self._placed.discard(record.number)
        console.tally["gathers", ""] += 1
        if not region.sides():
            console.tally["skipped", (region.reason or NO_ROLL).split(":")[0]] += 1
        if record.other_labels:
            console.note("small", record.number, record.name, gather.label, record.other_labels)
        for number, own in region.components or [(None, region)]:
            name = record.name if number is None else f"{record.name}, component {number}"
            if own.sides() and console.verbose:
                fast, slow = velocities(own)
                back = f"{slow:.4g}" if slow else "the record's end"
                console.say(f"{name}: region from velocity {fast:.4g} to {back}{details}")
                details = ""
            elif not own.sides() and (console.verbose or (own.reason.startswith(WARNED) and not record.other_labels)):
                console.warn(f"{name}: {own.reason or NO_ROLL}; passed through", "skipped")
            console.tally["components", ""] += bool(region.sides() and not own.sides())

    def count(self, region: Region, faults: list[str]) -> None:
        """Count a gather under its entries of `ADVICE`, and under what it took from its neighbours."""
        self._console.tally.update([("neighbours", region.neighbours), *((fault, "") for fault in faults)])

    def finish(self) -> None:
        """Print the closing lines: the unused picks, the skipped gathers, and those that need a look."""
        say, tally = self._console.say, self._console.tally
        total = tally["gathers", ""]
        if self._file and (unused := self._file.reader.unused()):
            say(unused)
        if skipped := {reason: count for (what, reason), count in tally.most_common() if what == "skipped"}:
            reasons = listed([f"{reason} ({count})" for reason, count in skipped.items()])
            say(f"skipped {sum(skipped.values())} of {total} gathers: {reasons}{self._sorting.advice()}")
        if components := tally["components", ""]:
            say(f"skipped {components} components of filtered gathers; verbose=1 says which and why")
        taken = {"their verdict": tally["neighbours", VERDICT], "their top line": tally["neighbours", TOP]}
        if parts := [f"{number} took {what}" for what, number in taken.items() if number]:
            say(f"of {total} gathers, {' and '.join(parts)} from their neighbours")
        for fault, (matter, remedy) in ADVICE.items():
            if number := tally[fault, ""]:
                first = ALONG_THE_LINE if fault == DOUBTFUL and False in self._carried else ""
                say(f"{number} of {total} gathers {matter}; {first}{remedy}")


def key_of(label: str) -> tuple[float, ...]:
    """The values in a gather's name, such as ``gx,gy=400,950``."""
    return tuple(map(float, label.partition("=")[2].split(",")))


def gather_cells(record: Record) -> str:
    """The first two columns of the programs' tables: the gather's number and its key."""
    return f"{record.number}\t{record.gather.label.split('=')[1]}"


def pass_on(out: Writer | None, record: Record, dt: float | None) -> None:
    """Write a gather as it came, except that a region in the dummy traces of version 1 moves into the headers."""
    if record.region and not record.carrying and isinstance(out, SuWriter):
        out.write_with_region(record, record.region, signed_offsets(record.gather, record.region), dt)
    elif out:
        out.write(replace(record, headers=record.carrying or record.headers), record.gather.data)

"""Reads Madagascar streams. Axis 1 is time, axis 2 offset and higher axes shots, unless a side file says more."""

from __future__ import annotations

import io
import math
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import SugrollError
from ...gather import Array, Gather
from ..common.fields import KEYS, LONGEST_DT
from ..common.headers import Column, is_seismic
from ..common.keys import changes, key_values, label_of
from ..common.lookahead import Input
from ..common.record import DEFAULT_KEY, Axes, ReadOptions, Record, check_size, with_geometry
from ..common.text import opened, shown
from .header import AXES, RsfHeader

SECONDS = {"ms": 1e3, "msec": 1e3, "us": 1e6}  # time units other than the second, in one second
TABLE_WIDTHS = range(len(KEYS), 257)  # words a trace that Madagascar allows
COUNTERS = ("trace", "channel", "station", "receiver", "index", "number")  # in labels of axes that are not offset
OTHER_AXES = {  # words in label1, and values of unit1, of an axis that is not time
    "depth": (("depth",), ("m", "km", "ft", "kft", "feet", "meters", "metres")),
    "frequency": (("freq",), ("hz", "khz", "1/s")),
}
FLUSH_SECONDS = 1.0  # by which one program may finish a packed header file after its data
TABLE_ROWS = 4096  # of a header file, read at once
# Every program hands head= on. These leave each trace in its place, or else change the number of traces.
KEEP_ORDER = re.compile(
    r"sf(add|agc|bandpass|clip|costaper|cp|cut|dd|div|headercut|math|mul|mutter|noise|pow|put|scale|smooth|tpow|window)"
    r"|sukl(filter|optimize|transform)|sucoherence"
)


def _columns(table: Array) -> Column:
    return dict(zip(KEYS, table.T, strict=False)).__getitem__


def _padding(column: Column, key: str) -> Array:
    """The traces that only fill a hole: their key is zero, and they are dead or have no other headers either."""
    blank = ~key_values(column, "trid,tracf,offset,sx,sy,gx,gy").any(axis=1)
    return np.asarray(~key_values(column, key).any(axis=1) & (blank | np.isin(column("trid"), (2, 3))))


def _found(name: str, beside: str) -> list[str]:
    """The files of this name: in the working folder, where Madagascar looks, and then beside the header."""
    moved = os.path.join(os.path.dirname(os.path.realpath(beside)), name) if "\0" not in name else name
    return [path for path in (name, moved) if os.path.isfile(path)]


def _holds_headers(table: _Samples, rows: int) -> bool:
    return table.header.rows == rows and table.header.shape[0] in TABLE_WIDTHS and table.dtype.kind == "i"


def _is_newer(path: str, table: _Samples, header: RsfHeader, beside: str) -> bool:
    """Whether a header file was begun after the data was finished, as when a later sfsegyread has used its name."""
    names = set(re.findall(r'\sin="?([^"\n]+)', os.fsdecode(header.history))) - {"stdin", "stdout"}
    files = [file for name in names for file in _found(name, beside)[:1]]
    files += [beside] if header.values["in"] == "stdin" and os.path.isfile(beside) else []
    return any(os.path.getmtime(path) - os.path.getmtime(file) > (0 if table.path else FLUSH_SECONDS) for file in files)


class _Samples:
    """The binary part of an RSF file, read in rows."""

    def __init__(self, header: RsfHeader, source: Input, beside: str) -> None:
        """``beside`` is the header's own path, where known."""
        self.header, self.path, self.ambiguous = header, None, False
        self.file: io.BufferedReader[Any] = io.BufferedReader(source)
        self.dtype, name = np.dtype(header.dtype), header.values["in"]
        if name not in ("stdin", "stdout"):
            if not (found := _found(name, beside)):
                raise SugrollError(f"{header.title} has its samples in {shown(name)}, which is missing; correct in=")
            self.path, self.ambiguous = found[0], not os.path.samefile(found[0], found[-1])
            self.file = opened(self.path)

    @classmethod
    def open(cls, path: str, key: str) -> _Samples:
        source = Input(opened(path, f"{key}="))
        return cls(RsfHeader.read(source, f"{key}={shown(path)}"), source, path)

    def read(self, rows: int, width: int) -> Array:
        """As many whole rows as there are, up to ``rows``."""
        buffer = np.empty(rows * width * self.dtype.itemsize, np.uint8)
        whole = self.file.readinto(buffer.data) // (width * self.dtype.itemsize)
        return buffer.view(self.dtype).reshape(rows, width)[:whole]

    def read_all(self, rows: int, width: int) -> Array:
        values = self.read(rows, width)
        if len(values) < rows:
            raise SugrollError(f"{self.header.title} has fewer values than its header says; write it again")
        return values


class RsfReader:
    format = "RSF"

    def __init__(self, source: Input, options: ReadOptions, path: str) -> None:
        self.options, self.header = options, RsfHeader.read(source, "the RSF input")
        header = self.header
        self._samples = _Samples(header, source, path)
        self.files = [name for name in (self._samples.path, options.offset, options.tfile) if name]
        if self._samples.dtype.str[1:] != "f4":
            raise SugrollError(f"the RSF input holds {header.values['data_format']}; convert it with sfdd type=float")
        unit = SECONDS.get(header.values.get("unit1", "s").lower(), 1)
        self._dt, self._delay = options.dt or header.number("d1", 0) / unit, header.number("o1", 0) / unit
        if header.values.get("label2", "").lower() == "time":
            raise SugrollError("the RSF input has time on axis 2; put it on axis 1 with sftransp")
        label, named = (header.values.get(key, "").lower() for key in ("label1", "unit1"))
        for axis, (words, units) in OTHER_AXES.items() if not options.dt else ():
            if named in units or any(word in label for word in words):
                raise SugrollError(
                    f"axis 1 of the RSF input is {axis} (label1={shown(label)} unit1={shown(named)}); "
                    "give traces in time, or dt= in seconds if the axis is mislabelled"
                )
        if not 0 < self._dt <= LONGEST_DT:
            raise SugrollError(
                f"the RSF input has d1={self._dt:g} s; give dt= in seconds, or set d1 and unit1 with sfput"
            )
        self._sides = {key: _Samples.open(name, key) for key in ("offset", "tfile") if (name := getattr(options, key))}
        self._tfile, self._warnings = options.tfile, list[str]()  # the warnings go with every gather
        unused = self._take_head(path) if "head" in header.values and not options.tfile else ""
        if options.key not in (None, "none") and not self._tfile:
            lack = f"and {unused}" if unused else "which RSF lacks"
            raise SugrollError(f"key={options.key} needs trace headers, {lack}; add tfile=, or leave it out")
        self.files += [side.path for side in self._sides.values() if side.path]
        self._check_sides()
        is_flat = header.rows == header.shape[1]
        if unused:
            outcome = "this flat file is taken for one shot" if is_flat else "it is not used"
            self._warnings.append(f"{unused}, so {outcome}; give tfile= with the trace headers")
        if self._samples.ambiguous:
            name = shown(str(self._samples.path))
            self._warnings.append(f"reading {name} in this folder, not the one beside the header")
        # A cube's axes part it into gathers unless the user asks for its headers.
        self._by_axes = options.key == "none" or not (self._tfile and (options.tfile or options.key or is_flat))
        self.cube: Axes = ()
        self._shot_offsets: Array | None = None  # of one shot, if all shots have the same
        if self._by_axes and options.key != "none" and len(header.shape) > 2:
            axes = zip(AXES[2:], header.shape[2:], strict=False)
            self.cube = tuple((n, header.number(f"o{at}", 0), header.number(f"d{at}", 1)) for at, n in axes)

    def _take_head(self, beside: str) -> str:
        """Use the trace headers that head= names, as a tfile=. Every program hands the name on, so they may be stale.

        Returns why they are not used, if they were wanted.
        """
        header, name, side = self.header, self.header.values["head"], self._sides.get("offset")
        found, title = _found(name, beside), f"head={shown(name)}"
        self.files += found
        per_shot = math.prod(side.header.shape) != header.rows if side else self._axis_is_offset()
        if per_shot and self.options.key in (None, "none"):
            return ""
        if not found:
            return f"{title} is missing"
        if not os.path.samefile(found[0], found[-1]):
            return f"{title} is both in this folder and beside the header"
        try:
            table = _Samples.open(found[0], "head")
        except (SugrollError, OSError):
            return f"{title} cannot be read"
        if not _holds_headers(table, header.rows):
            return f"{title} does not hold {header.rows} trace headers"
        if moved := [one for one in header.programs_after("head") if not KEEP_ORDER.fullmatch(one)]:
            doubt = f"{title} is older than {shown(moved[0])}, which may have moved traces"
            if header.rows == header.shape[1] and self.options.key != "none":
                raise SugrollError(f"{doubt}; give tfile= with headers in the traces' order, or key=none for one shot")
            return doubt
        if _is_newer(found[0], table, header, beside):
            self._warnings.append(
                f"the trace headers in {title} are newer than the data, and may be another file's; "
                "convert this one again, or give them as tfile= if they are right"
            )
        self._tfile, self._sides["tfile"] = found[0], table
        return ""

    def _check_sides(self) -> None:
        rows, table, side = self.header.rows, self._sides.get("tfile"), self._sides.get("offset")
        if table and not _holds_headers(table, rows):
            raise SugrollError(
                f"{table.header.title} does not hold {rows} trace headers; give the tfile of exactly these traces"
            )
        if side and (given := math.prod(side.header.shape)) != rows and (given != self.header.shape[1] or table):
            raise SugrollError(f"{side.header.title} has {given} values; give one a trace, of one shot or of all")

    def _layout(self, table: _Samples | None) -> Iterator[tuple[str, int, Array | None]]:
        """Each gather's label, number of traces, and header rows."""
        (ns, across, *_), rows, key = self.header.shape, self.header.rows, self.options.key or DEFAULT_KEY
        if table is None or self._by_axes:
            count = rows if key == "none" else across
            remedy = "usually it is a whole survey, so give tfile= or put shots on axis 3"
            check_size(count, ns, "gather 1", remedy, self.options.largest)
            for number in range(1, rows // count + 1):
                yield f"gather={number}", count, table.read_all(count, table.header.shape[0]) if table else None
            return
        held = np.empty((0, table.header.shape[0]), table.dtype)
        for first in range(0, rows, TABLE_ROWS):
            held = np.concatenate([held, table.read_all(min(TABLE_ROWS, rows - first), table.header.shape[0])])
            # Padding goes with the gather before it, and at the start of the file with the first.
            real = np.flatnonzero(~_padding(_columns(held), key))
            values = key_values(_columns(held), key)
            edges = real[changes(values[real])]
            labels = [label_of(key, values[row]) for row in (real[0] if len(real) else 0, *edges)]
            parts = list(zip(labels, np.split(held, edges), strict=True))
            for label, part in parts:
                check_size(len(part), ns, label, f"usually key={key} never changes, so set key=", self.options.largest)
            held = parts.pop()[1] if first + TABLE_ROWS < rows else held
            yield from ((label, len(part), part) for label, part in parts)

    def count(self) -> int:
        """The number of gathers."""
        if self._tfile:
            return sum(1 for _ in self._layout(_Samples.open(self._tfile, "tfile")))
        return 1 if self.options.key == "none" else self.header.rows // self.header.shape[1]

    def records(self) -> Iterator[Record]:
        ns, rows, done = self.header.shape[0], self.header.rows, 0
        stated = self.header.values.get("unit2", "") if not self._sides else ""
        unit = stated if stated.isalpha() and len(stated) < 12 else "header units"
        start = None
        for number, (label, count, table) in enumerate(self._layout(self._sides.get("tfile")), 1):
            data, offset = self._samples.read(count, ns), self._offsets(count)
            if self.options.dryrun and not len(data):  # the program before made a dry run too
                data = np.zeros((count, ns))
            whole, done = len(data), done + len(data)
            if whole:
                traces = np.full(whole, self._delay), np.ones(whole, bool), np.zeros(whole)
                gather = Gather(data.astype(np.float32, copy=False), self._dt, None, *traces, label, unit)
                axis2 = self._axis2(whole) if count == self.header.shape[1] else None
                alias = "gather=1" if count == rows and not self.options.tfile else ""
                last = done == rows or whole < count
                record = Record(number, gather, last, done / rows, axis2=axis2, cube=self.cube, alias=alias)
                if table is not None:
                    start = int(_columns(table)("delrt")[0]) if start is None else start
                    record = self._with_headers(record, _columns(table[:whole]), start)
                if offset is not None:
                    record = replace(record, gather=replace(record.gather, offset=offset[:whole], position=None))
                yield replace(record, warnings=(*record.warnings, *self._warnings))
            if whole < count:
                raise SugrollError(
                    f"the RSF input is cut inside trace {done + 1} of {rows}; check its source, or n2 and n3"
                )
        if self._samples.file.peek(1):
            raise SugrollError(f"the RSF input goes on after the {rows} traces that it declares; correct n2 or n3")

    def _with_headers(self, record: Record, column: Column, start: int) -> Record:
        """``start`` is the delrt of the file's first trace."""
        gather, key = record.gather, self.options.key or DEFAULT_KEY
        padding = _padding(column, key) & ~gather.data.any(axis=1)
        # Madagascar takes o1 from the first trace, and a window in time moves o1 but leaves the headers alone.
        later = (column("delrt") - start) / 1000
        delay = self._delay + np.where(padding, later[padding.argmin()], later)
        gather = replace(gather, delay=delay, seismic=is_seismic(column) & ~padding, channel=column("tracf") * 1.0)
        record = with_geometry(replace(record, gather=gather), column, key)
        if abs(self._delay * 1000 - start) < 1 or not (start or self._delay < 0):
            return record
        stated = f"o1={self._delay:g} is taken for the first trace's start, though its delrt is {start} ms"
        warning = f"{stated}; if the traces were not windowed in time, set o1 with sfput"
        return replace(record, warnings=(*record.warnings, warning))

    def _offsets(self, count: int) -> Array | None:
        """The offsets of the next traces, from ``offset=`` or axis 2; None if neither has any."""
        side, across = self._sides.get("offset"), self.header.shape[1]
        if side and math.prod(side.header.shape) == self.header.rows:
            return self._finite(side.read_all(count, 1)[:, 0])
        if self._shot_offsets is None and (side or (self._axis_is_offset() and not self._tfile)):
            self._shot_offsets = self._finite(side.read_all(across, 1)[:, 0] if side else self._axis2(across))
        return None if self._shot_offsets is None else np.resize(self._shot_offsets, count)

    def _axis2(self, count: int) -> Array:
        return self.header.number("o2", 0) + self.header.number("d2", 1) * np.arange(count)

    def _axis_is_offset(self) -> bool:
        header = self.header
        label, unit = (header.values.get(key, "").lower() for key in ("label2", "unit2"))
        first, step = header.number("o2", 0), header.number("d2", 1)
        has_unit = bool(unit) and not any(word in unit for word in COUNTERS)
        # Madagascar's default axis, o2=0 d2=1, only counts traces, unless it is named or has a unit.
        counts = ((first, step) == (0, 1) and not has_unit) or any(word in label for word in COUNTERS)
        # The label that sfsegyread gave stays when sfput makes the axis a distance.
        if label == "trace" and (has_unit or first < 0 or first % 1 or step % 1):
            counts = False
        return not counts or "offset" in label

    @staticmethod
    def _finite(values: Array) -> Array:
        if not np.isfinite(values).all():
            raise SugrollError("the RSF offsets hold NaN or infinity; correct offset=, or o2 and d2")
        # Single-precision offsets stand for the decimals that they were typed as.
        return values.astype(str).astype(float) if values.dtype.str[1:] == "f4" else values.astype(float)

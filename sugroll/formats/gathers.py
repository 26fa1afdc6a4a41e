"""Makes gathers of blocks of traces, whichever format they were read from, and of a file or a part of one."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..errors import SugrollError
from ..gather import Array, Gather
from .fields import HEADER_BYTES, MOST_SAMPLES
from .geometry import components, geometry_of
from .headers import FRACTION, Block, Column, Headers, is_seismic, overrides_dt
from .keys import changes, key_values, label_of, other_labels, several_shots
from .record import DEFAULT_KEY, Input, ReadOptions, Record, check_size
from .side.placing import placed
from .su import carrier, carrier_v1
from .su.byteorder import check_samples

if TYPE_CHECKING:
    from .segy.traces import Stored, Survey

UNIT = "m or ft"  # the headers do not say which
PACKED = (201, 202)  # trid of traces with one or two bytes a sample
CODES = 100  # each shot of a gather that holds several numbers its components from a multiple of this
IN_ORDER = "; using trace order, dx= apart, and finding each source from the data"


def equally_long(blocks: Iterator[Block], title: str, remedy: str, usual: int = 0) -> Iterator[Block]:
    """The blocks, as long as they can go into an SU stream that began with the ``usual`` number of samples."""
    count = 0
    for block in blocks:
        ns = block.samples.shape[1]
        usual = usual or ns
        if ns != usual or ns > MOST_SAMPLES:
            fault = "more than SU's 65535" if usual > MOST_SAMPLES else f"not {usual} as the traces before"
            raise SugrollError(f"trace {count + 1} of {title} has {ns} samples, {fault}; {remedy}")
        count += len(block.samples)
        yield block


class _Pile:
    """The traces of a gather so far. It grows in place, where pieces that are joined would need the room twice."""

    def __init__(self) -> None:
        self.headers, self.samples, self.count = bytearray(), bytearray(), 0
        self.stored: list[Stored] = []

    def add(self, block: Block) -> None:
        self.headers += block.headers.raw.tobytes()
        self.samples += np.ascontiguousarray(block.samples, np.float32).data
        self.stored += [block.stored] if block.stored else []
        self.count += len(block.samples)

    def stored_after(self, lead: int) -> Iterator[Stored]:
        for piece in self.stored:
            if lead < len(piece.block):
                yield piece.take(slice(lead, None))
            lead = max(0, lead - len(piece.block))


class GatherReader:
    """``source`` knows how much is done, and ``like`` is the SEG-Y file that the blocks come from, if any.

    ``before`` counts the traces and the gathers ahead of a part of a file.
    """

    files: tuple[str, ...] = ()
    cube = None

    def __init__(
        self, blocks: Iterator[Block], options: ReadOptions, title: str, source: Input | None = None,
        like: Survey | None = None, before: tuple[int, int] = (0, 0),
    ) -> None:  # fmt: skip
        if options.offset or options.tfile:
            raise SugrollError("offset= and tfile= are for RSF input; SU has its offsets in the trace headers")
        self.options, self.source, self.like, self._before = options, source, like, before
        self.format = "SEG-Y" if like else "SU"
        blocks = equally_long(blocks, title, "cut or pad them with suklread ns=, and pipe that in")
        if not (first := next(blocks, None)):
            raise SugrollError(f"{title} has no traces; check the program that wrote it")
        header, self._blocks = first.headers.take(slice(1)), itertools.chain(iter([first]), blocks)
        if header["trid"][0] in PACKED and not before[0]:
            raise SugrollError("trace 1 holds packed samples; unpack them with suunpack1 or suunpack2")
        carried_key = carrier_v1.key_of if carrier_v1.marks(header)[0] else carrier.key_of
        self.order, self.ns = header.order, first.samples.shape[1]
        self.key = options.key or carried_key(header) or DEFAULT_KEY

    def blocks(self) -> Iterator[Block]:
        """Whole traces as they arrive. A fault is raised after the traces before it."""
        count = self._before[0]
        for block in self._blocks:
            check_samples(block, count + 1)
            count += len(block.samples)
            yield block

    def pieces(self) -> Iterator[tuple[Block, str | None]]:
        """The same, parted where the key changes. A piece that begins a gather comes with its label."""
        last = None
        for block in self.blocks():
            keys = key_values(block.headers.__getitem__, self.key)
            for start, stop in itertools.pairwise([0, *changes(keys).tolist(), len(keys)]):
                label = "gather=1" if self.key == "none" else label_of(self.key, keys[start])
                yield block.take(slice(start, stop)), None if label == last else label
                last = label

    def check_size(self, traces: int, number: int, largest: int) -> None:
        remedy = f"usually key={self.key} never changes, so name the shot's field with key="
        check_size(traces, self.ns, f"gather {number}", remedy, largest)

    def records(self) -> Iterator[Record]:
        """What came before a fault is a gather too."""
        (traces, gathers), pieces, pile, label = self._before, self.pieces(), _Pile(), ""
        while True:
            try:
                piece, begins = next(pieces)
            except (StopIteration, SugrollError) as end:
                if pile.count:
                    yield self._record(pile, label, gathers + 1, traces + 1, last=True)
                if isinstance(end, SugrollError):
                    raise
                return
            if begins and pile.count:
                yield self._record(pile, label, gathers + 1, traces + 1, last=False)
                traces, gathers, pile = traces + pile.count, gathers + 1, _Pile()
            label = begins or label
            self.check_size(pile.count + len(piece.samples), gathers + 1, self.options.largest)
            pile.add(piece)

    def _record(self, pile: _Pile, label: str, number: int, first: int, last: bool) -> Record:
        given = Headers(np.frombuffer(pile.headers, np.uint8).reshape(-1, HEADER_BYTES), self.order)
        marks = carrier_v1.marks(given)
        lead = int(np.count_nonzero(marks))
        if lead and (lead == pile.count or not marks[:lead].all()):
            raise SugrollError(
                f"gather {number} has region traces out of place; sort and window before sukloptimize, or use picks="
            )
        as_read, data = given.take(slice(lead, None)), np.frombuffer(pile.samples, np.float32).reshape(-1, self.ns)
        headers, carried = carrier.read(as_read, number)
        dt = self.options.dt or _interval(headers, first + lead)
        record = replace(record_of(headers, data[lead:], dt, self.key, label, number), last=last)
        record = replace(record, done=self.source.done()) if self.source else record
        gather, moved = record.gather, ""
        region = carrier_v1.read(given.take(slice(lead)), gather, number) if lead else None
        if carried and self.options.use_regions:
            carrier.check_interval(carried, dt, overrides_dt(self.options.dt, headers), number)
            gather, region, moved = placed(carried, gather)
        elif carried and np.array_equal(carried.number, np.arange(carried.count)):
            region = carried.region
        warnings, stored = record.warnings + ((moved,) if moved else ()), tuple(pile.stored_after(lead))
        carrying = as_read if carried else None
        return replace(record, gather=gather, region=region, warnings=warnings, carrying=carrying, stored=stored)


def record_of(headers: Headers, data: Array, dt: float, key: str, label: str, number: int) -> Record:
    """The gather that these traces make, with all that their headers say."""
    seismic, delay = is_seismic(headers.__getitem__), _finer(headers["delrt"] / 1000, headers["f1"], 1e-3)
    bare = Gather(data, dt, None, delay, seismic, headers["tracf"].astype(float), label, UNIT)
    return with_geometry(Record(number, bare, False, None, headers), headers.__getitem__, key)


def with_geometry(record: Record, column: Column, key: str) -> Record:
    """The record with what its trace headers say of offsets, components and shots; also for RSF's header files."""
    gather, seismic = record.gather, record.gather.seismic
    stated = geometry_of(column, seismic, float(gather.delay.max()) + gather.data.shape[1] * gather.dt)
    component, warnings = components(column, seismic), [stated.warning + IN_ORDER * stated.in_order]
    if found := several_shots(column, seismic, key):
        other, shot = found
        component = CODES * shot + (0 if component is None else component)
        warnings.append(f"it holds several shots ({shot.max()}), which are filtered apart; give key={other}")
    gather = replace(gather, offset=stated.offset, position=stated.position, component=component)
    said, others = tuple(filter(None, warnings)), other_labels(column, key)
    return replace(record, gather=gather, warnings=said, in_order=stated.in_order, other_labels=others)


def _interval(headers: Headers, first: int) -> float:
    """The gather's sample interval in seconds; ``first`` is the number of its first trace in the stream."""
    seismic = is_seismic(headers.__getitem__)
    rows = np.flatnonzero(seismic) if seismic.any() else np.array([headers["dt"].argmax()])
    dt = headers["dt"][rows]
    if not dt.all():
        raise SugrollError(f"trace {first + rows[dt.argmin()]} has dt=0; give dt= in seconds, or set it with sushw")
    if (dt != dt[0]).any():
        other = (dt != dt[0]).argmax()
        raise SugrollError(
            f"dt changes from {dt[0]} to {dt[other]} at trace {first + rows[other]}, inside a gather; "
            "resample, or give dt= in seconds"
        )
    return float(_finer(dt / 1e6, headers["d1"][rows], 1e-6)[0])


def _finer(rounded: Array, exact: Array, unit: float) -> Array:
    """A float word, if on every trace it is the integer word with its fraction. Otherwise it may be anything."""
    if not exact.view("u4").any():
        return rounded
    with np.errstate(invalid="ignore"):
        gap = np.abs(exact.astype(float) - rounded) / unit
    agree = (gap < 1).all() and (gap > FRACTION).any()
    return exact.astype(float) if agree else rounded

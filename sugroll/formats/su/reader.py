"""Seismic Unix streams as blocks of traces, and such blocks as gathers. Every format but RSF is converted to them."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...errors import SugrollError
from ..common.fields import HEADER_BYTES, MOST_SAMPLES
from ..common.headers import Block, Headers, Original, is_seismic, overrides_dt
from ..common.keys import changes, key_values, label_of
from ..common.lookahead import Input
from ..common.record import DEFAULT_KEY, ReadOptions, Record, check_size, finer, record_of
from ..side.placing import placed
from . import carrier, carrier_v1
from .byteorder import NOT_SU, ORDERS, check_samples, detect

PACKED = (201, 202)  # trid of traces with one or two bytes a sample


def read_su(source: Input, endian: str | None) -> Iterator[Block]:
    if (there := source.left(HEADER_BYTES)) < HEADER_BYTES:
        raise SugrollError(f"the input ends after {there} bytes, inside the header of trace 1; {NOT_SU}")
    first = source.view(0, HEADER_BYTES)[None]
    if not Headers(first, ">")["ns"][0]:
        raise SugrollError(f"trace 1 has ns=0, or the input is not SU; {NOT_SU}")
    order = ORDERS[endian] if endian else detect(source)
    yield from su_blocks(source, order, int(Headers(first, order)["ns"][0]), endian)


def su_blocks(source: Input, order: str, ns: int, endian: str | None, count: int = 0) -> Iterator[Block]:
    """Whole traces as they arrive, after ``count`` others. A fault is raised after the traces before it."""
    length = HEADER_BYTES + 4 * ns
    while len(ahead := source.ahead(length)):
        whole = len(ahead) // length
        traces = ahead[: whole * length].reshape(whole, length) if whole else ahead[None]
        headers = Headers(traces[:, :HEADER_BYTES], order)
        stated = headers["ns"] if len(ahead) >= HEADER_BYTES else np.array([ns])
        if stated[0] != ns:
            raise SugrollError(
                f"ns changes from {ns} to {stated[0]} at trace {count + 1}; make the traces equally long (suvlength), "
                f"and check that this is SU{', and that endian= is right' if endian else ''}"
            )
        if not whole:
            raise SugrollError(
                f"the input is cut inside trace {count + 1} ({len(ahead)} of {length} bytes); "
                f"check the file or the program before, or keep the {count} whole traces (suwind count={count})"
            )
        good = int((stated != ns).argmax()) or whole
        source.skip(good * length)
        count += good
        yield Block(headers.take(slice(good)), traces[:good, HEADER_BYTES:].view(order + "f4"))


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
    """The traces of a gather so far. It grows in place, as joining pieces would need twice the memory."""

    def __init__(self) -> None:
        self.headers, self.samples, self.count = bytearray(), bytearray(), 0
        self.stored: list[Original] = []

    def add(self, block: Block) -> None:
        self.headers += block.headers.raw.tobytes()
        self.samples += np.ascontiguousarray(block.samples, np.float32).data
        if block.stored and (stored := carrier_v1.without(block).stored):
            self.stored.append(stored)
        self.count += len(block.samples)


class GatherReader:
    """Forms gathers. ``source`` gives the progress, and ``before`` counts the traces and gathers ahead of a segment."""

    format, files, cube = "SU", (), ()

    def __init__(
        self, blocks: Iterator[Block], options: ReadOptions, title: str, source: Input | None = None,
        before: tuple[int, int] = (0, 0),
    ) -> None:  # fmt: skip
        if options.offset or options.tfile:
            raise SugrollError("offset= and tfile= are for RSF input; SU has its offsets in the trace headers")
        self.options, self.source, self._before = options, source, before
        blocks = equally_long(blocks, title, "cut or pad them with suklread ns=, and pipe that in")
        if not (first := next(blocks, None)):
            raise SugrollError(f"{title} has no traces; check the program that wrote it")
        header, self._blocks = first.headers.take(slice(1)), itertools.chain(iter([first]), blocks)
        if header["trid"][0] in PACKED and not before[0]:
            raise SugrollError("trace 1 holds packed samples; unpack them with suunpack1 or suunpack2")
        self.order, self.ns = header.order, first.samples.shape[1]
        self.key = options.key or carrier.key_of(header) or DEFAULT_KEY

    def blocks(self) -> Iterator[Block]:
        """Whole traces as they arrive. A fault is raised after the traces before it."""
        count = self._before[0]
        for block in self._blocks:
            check_samples(block, count + 1)
            count += len(block.samples)
            yield block

    def pieces(self) -> Iterator[tuple[Block, str | None]]:
        """The blocks, split where the key changes. A piece that begins a gather comes with its label."""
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
        """The gathers. The traces before a fault are given as a last gather, and then the fault is raised."""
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
        lead = carrier_v1.leading(given, number)
        as_read, data = given.take(slice(lead, None)), np.frombuffer(pile.samples, np.float32).reshape(-1, self.ns)
        headers, carried = carrier.read(as_read, number)
        dt = self.options.dt or _interval(headers, first + lead)
        done = self.source.done() if self.source else None
        record = replace(record_of(headers, data[lead:], dt, self.key, label, number), last=last, done=done)
        gather, moved = record.gather, ""
        region = carrier_v1.read(given.take(slice(lead)), gather, number)
        if carried and self.options.use_regions:
            carrier.check_interval(carried, dt, overrides_dt(self.options.dt, headers), number)
            gather, region, moved = placed(carried, gather)
        elif carried and np.array_equal(carried.number, np.arange(carried.count)):
            region = carried.region
        warnings, stored = record.warnings + ((moved,) if moved else ()), tuple(pile.stored)
        carrying = as_read if carried else None
        return replace(record, gather=gather, region=region, warnings=warnings, carrying=carrying, stored=stored)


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
    return float(finer(dt / 1e6, headers["d1"][rows], 1e-6)[0])

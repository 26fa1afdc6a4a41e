"""Seismic Unix streams: traces of a 240-byte header and ns floats, read gather by gather."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...errors import SugrollError
from ...gather import Array
from ..assembly import assemble
from ..fields import HEADER_BYTES
from ..headers import FRACTION, Headers, is_seismic, overrides_dt
from ..keys import changes, key_values, label_of, other_labels
from ..record import DEFAULT_KEY, Input, ReadOptions, Record, check_size
from . import carrier, carrier_v1
from .byteorder import NOT_SU, ORDERS, check_samples, detect

BLOCK_BYTES = 2**20  # read at once at most
SU_UNIT = "m or ft"  # the headers do not say which
PACKED = (201, 202)  # trid of traces with one or two bytes a sample


class SuReader:
    def __init__(self, source: Input, options: ReadOptions) -> None:
        self.source, self.options = source, options
        self.files: list[str] = []
        self.gathers_before = self.traces_before = 0  # where ``source`` is a later part of a file
        if options.offset or options.tfile:
            raise SugrollError("offset= and tfile= are for RSF input; SU has its offsets in the trace headers")
        first = source.peek(HEADER_BYTES)
        if len(first) < HEADER_BYTES:
            raise SugrollError(f"the input ends after {len(first)} bytes, inside the header of trace 1; {NOT_SU}")
        self.order = ORDERS[options.endian] if options.endian else detect(source)
        header = Headers(np.frombuffer(first, np.uint8)[None], self.order)
        self.ns = int(header["ns"][0])
        if not self.ns:
            raise SugrollError(f"trace 1 has ns=0, or the input is not SU; {NOT_SU}")
        if header["trid"][0] in PACKED:
            raise SugrollError("trace 1 holds packed samples; unpack them with suunpack1 or suunpack2")
        self.length = HEADER_BYTES + 4 * self.ns
        carried_key = carrier_v1.key_of if carrier_v1.marks(header)[0] else carrier.key_of
        self.key = options.key or carried_key(header) or DEFAULT_KEY

    def blocks(self) -> Iterator[Array]:
        """Whole traces as they arrive, as (traces, bytes). A fault is raised after the traces before it."""
        count, rest = self.traces_before, np.empty(0, np.uint8)
        while True:
            buffer = np.empty(max(BLOCK_BYTES, self.length), np.uint8)
            buffer[: len(rest)], filled = rest, len(rest)
            while filled < self.length and (got := self.source.read_some(buffer.data[filled:])):
                filled += got
            whole = filled // self.length
            block, rest = (
                buffer[: whole * self.length].reshape(whole, self.length),
                buffer[whole * self.length : filled],
            )
            ns: Array = (
                Headers(block if whole else rest[None, :HEADER_BYTES], self.order)["ns"]
                if filled >= HEADER_BYTES
                else rest[:0]
            )
            good = int(np.argmax(np.append(np.not_equal(ns, self.ns), True)))
            if whole and good:
                check_samples(block[:good], self.order, count + 1)
                yield block[:good]
            if good < len(ns):
                order = ", and that endian= is right" if self.options.endian else ""
                raise SugrollError(
                    f"ns changes from {self.ns} to {ns[good]} at trace {count + good + 1}; "
                    f"make the traces equally long (suvlength), and check that this is SU{order}"
                )
            if not whole:
                if filled:
                    raise SugrollError(
                        f"the input is cut inside trace {count + 1} ({filled} of {self.length} bytes); "
                        f"check the file or the program before, or keep the {count} whole traces (suwind count={count})"
                    )
                return
            count += whole

    def keys(self, block: Array) -> Array:
        """Each trace's values of the key. A gather ends where they change."""
        return key_values(Headers(block, self.order).__getitem__, self.key)

    def label(self, values: Array, number: int) -> str:
        return f"gather={number}" if self.key == "none" else label_of(self.key, values)

    def check_size(self, traces: int, number: int) -> None:
        remedy = f"usually key={self.key} never changes, so name the shot's field with key="
        check_size(traces, self.ns, f"gather {number}", remedy, self.options.largest)

    def runs(self) -> Iterator[tuple[Array, bool]]:
        """The traces of each gather, and whether it is the last. What came before a fault is a gather too."""
        held = bytearray()  # it grows in place, where pieces that are joined would need the room twice
        value, number = None, self.gathers_before + 1
        try:
            for block in self.blocks():
                keys = self.keys(block)
                edges = [0, *changes(keys).tolist(), len(block)]
                for start, stop in zip(edges, edges[1:], strict=False):  # noqa: RUF007
                    if held and keys[start].tolist() != value:
                        yield self._traces(held), False
                        held, number = bytearray(), number + 1
                    held += block[start:stop].data
                    value = keys[start].tolist()
                    try:
                        self.check_size(len(held) // self.length, number)
                    except SugrollError:
                        held = bytearray()
                        raise
        except SugrollError:
            if held:
                yield self._traces(held), True
            raise
        if held:
            yield self._traces(held), True

    def _traces(self, held: bytearray) -> Array:
        return np.frombuffer(held, np.uint8).reshape(-1, self.length)

    def records(self) -> Iterator[Record]:
        first = self.traces_before + 1
        for number, (traces, last) in enumerate(self.runs(), self.gathers_before + 1):
            yield self._record(number, first, traces, last)
            first += len(traces)

    def _record(self, number: int, first: int, traces: Array, last: bool) -> Record:
        headers = Headers(traces[:, :HEADER_BYTES].copy(), self.order)
        label = self.label(self.keys(traces[:1])[0], number)
        marks = carrier_v1.marks(headers)
        lead = int(np.count_nonzero(marks))
        dummies = Headers(headers.raw[:lead], self.order)
        if lead and (lead == len(traces) or not marks[:lead].all()):
            raise SugrollError(
                f"gather {number} has region traces out of place; sort and window before sukloptimize, or use picks="
            )
        as_read = Headers(headers.raw[lead:], self.order)
        headers, carried = carrier.read(as_read, number)
        data = _samples_in_place(traces[lead:], self.order)
        seismic = is_seismic(headers.__getitem__)
        dt = self.options.dt or _interval(headers, seismic, first + lead)
        delay = _finer(headers["delrt"] / 1000, headers["f1"], 1e-3)
        gather, warnings = assemble(data, dt, delay, seismic, headers.__getitem__, self.key, label, SU_UNIT)
        region, moved = carrier_v1.read(dummies, gather, number) if lead else None, ""
        if carried and self.options.use_regions:
            carrier.check_interval(carried, dt, overrides_dt(self.options.dt, headers), number)
            gather, region, moved = carrier.placed(carried, gather)
        elif carried and np.array_equal(carried.number, np.arange(carried.count)):
            region = carried.region
        warnings += (moved,) if moved else ()
        done, others = self.source.done(), other_labels(headers.__getitem__, self.key)
        return Record(number, gather, last, done, headers, region, warnings, as_read if carried else None, others)


def _samples_in_place(traces: Array, order: str) -> Array:
    """The samples of (traces, bytes) as native floats. They are moved up over the headers, which are lost."""
    given = traces[:, HEADER_BYTES:].view(order + "f4")
    data = traces.reshape(-1)[: given.nbytes].view(np.float32).reshape(given.shape)
    for rows in in_blocks(*given.shape):
        data[rows] = given[rows].astype(np.float32)
    return data


def in_blocks(count: int, ns: int) -> Iterator[slice]:
    """Parts of ``count`` traces that are small enough to copy."""
    step = max(1, BLOCK_BYTES // (HEADER_BYTES + 4 * ns))
    return (slice(start, start + step) for start in range(0, count, step))


def _interval(headers: Headers, seismic: Array, first: int) -> float:
    """The gather's sample interval in seconds; ``first`` is the number of its first trace in the stream."""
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

"""Writes SU traces as SEG-Y: rev 1, or with the headers, sample format and byte order of another file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from ...errors import SugrollError
from ...gather import Array
from ..fields import HEADER_BYTES, NS_AND_DT
from ..headers import FRACTION, Headers, Warn
from .reader import BLOCK_BYTES, FORMATS, FRONT_BYTES, IBM, IEEE, REVISION, Layout, binary_field

Traces = tuple[Headers, Array]


def revision_1(first: Headers, ns: int, warn: Warn) -> Layout:
    """The layout for traces that begin with these headers. Its text holds nothing that a user typed."""
    dt = int(first["dt"][0])
    if not dt:
        raise SugrollError("trace 1 has dt=0; set it with sushw key=dt, in microseconds")
    if max(ns, dt) > 32767:
        warn(f"ns={ns} or dt={dt} is over 32767, which some readers of SEG-Y rev 1 take for negative")
    if FRACTION < abs(float(first["d1"][0]) * 1e6 - dt) < 1:
        warn(f"SEG-Y rev 1 holds dt as {dt} us, not {first['d1'][0] * 1e6:.7g}; suklread recovers the exact value")
    cards = {1: "WRITTEN BY SUKLWRITE FROM AN SU STREAM", 2: f"{ns} IEEE SAMPLES A TRACE, {dt} MICROSECONDS APART"}
    cards |= {39: "SEG Y REV1", 40: "END TEXTUAL HEADER"}
    text = "".join(f"C{line:2} {cards.get(line, ''):76}" for line in range(1, 41))
    front = bytearray(text.encode("cp037").ljust(FRONT_BYTES, b"\0"))
    for name, value in (("dt", dt), ("ns", ns), ("format", IEEE), ("fixed", 1)):
        binary_field(front, ">", name)[:] = value
    front[REVISION] = 1
    return Layout("", bytes(front), ">", IEEE, ns, dt)


def adapted(like: Layout, first: Headers, ns: int, warn: Warn) -> Layout:
    """The layout of another file, with ns and dt changed if the traces have been cut or resampled."""
    front, dt = bytearray(like.front), int(first["dt"][0])
    if ns != like.ns:
        binary_field(front, like.order, "ns")[:] = ns
        if binary_field(front, like.order, "long_ns")[0] == like.ns:
            binary_field(front, like.order, "long_ns")[:] = ns
    if dt and like.dt and abs(dt - like.dt) >= 1:
        binary_field(front, like.order, "dt")[:] = dt
        if binary_field(front, like.order, "long_dt")[0] == like.dt:
            binary_field(front, like.order, "long_dt")[:] = dt
    if front != like.front:
        warn(f"the traces differ from {like.title} in ns or dt; the binary header now says ns={ns} dt={dt}")
    return replace(like, front=bytes(front), ns=ns)


def with_original_words(traces: Iterable[Traces], like: Layout, file: BinaryIO) -> Iterator[Traces]:
    """Undo the reader's corrections of ns and dt on every trace whose header is otherwise as in ``like``."""
    file.seek(len(like.front))
    for headers, samples in traces:
        headers = headers.in_order(like.order)
        chunk = file.read(len(samples) * like.length)
        count = len(chunk) // like.length
        theirs = np.frombuffer(chunk, np.uint8, count * like.length).reshape(count, like.length)[:, :HEADER_BYTES]
        ours = headers.raw[:count]
        same = (np.delete(ours, NS_AND_DT, 1) == np.delete(theirs, NS_AND_DT, 1)).all(axis=1)
        if like.dt:
            same &= np.abs(headers["dt"][:count] - like.dt) < 1
        ours[same, NS_AND_DT] = theirs[same, NS_AND_DT]
        yield headers, samples


def write_segy(out: BinaryIO, layout: Layout, traces: Iterable[Traces], spool: BinaryIO, warn: Warn) -> int:
    """Write a file, and count its traces. ``spool`` is scratch space, until integers are known to hold the data."""
    kind = np.dtype(FORMATS[layout.code])
    if layout.code != IBM and kind.kind != "f":
        floats, limits, exact = replace(layout, code=IEEE), np.iinfo(kind), True
        for headers, samples in traces:
            values = samples.astype(float)
            exact = exact and bool(
                ((values == np.rint(values)) & (values >= limits.min) & (values < limits.max + 1)).all()
            )
            _put(spool, floats, headers, samples, 0)
        spool.seek(0)
        traces = _spooled(spool, floats)
        if not exact:
            warn(f"the samples do not fit the integers of {layout.title}; writing IEEE floats")
            front = bytearray(layout.front)
            binary_field(front, layout.order, "format")[:] = IEEE
            layout = replace(floats, front=bytes(front))
    out.write(layout.front)
    count = 0
    for headers, samples in traces:
        _put(out, layout, headers, samples, count)
        count += len(samples)
    return count


def _spooled(spool: BinaryIO, layout: Layout) -> Iterator[Traces]:
    while chunk := spool.read(max(1, BLOCK_BYTES // layout.length) * layout.length):
        block = np.frombuffer(chunk, np.uint8).reshape(-1, layout.length)
        yield Headers(block[:, :HEADER_BYTES], layout.order), layout.samples(block)


def _put(out: BinaryIO, layout: Layout, headers: Headers, samples: Array, before: int) -> None:
    block = np.empty((len(samples), layout.length), np.uint8)
    block[:, :HEADER_BYTES] = headers.in_order(layout.order).raw
    words = _ibm(samples, before) if layout.code == IBM else samples
    block[:, HEADER_BYTES:].view(layout.order + FORMATS[layout.code])[:] = words
    out.write(block.data)


def _ibm(samples: Array, before: int) -> Array:
    """IBM floats, rounded to nearest: a sign, a power of 16 biased by 64, and a 24-bit fraction."""
    finite = np.isfinite(samples).all(axis=1)
    if not finite.all():
        raise SugrollError(
            f"trace {before + finite.argmin() + 1} holds NaN or infinity, which IBM floats cannot; "
            "clear it with sunan, or leave out like="
        )
    fraction, power = np.frexp(np.abs(samples).astype(float))
    hexadecade = -(-power // 4)
    # Only fractions with leading zero bits are rounded, so none overflows.
    digits = np.rint(np.ldexp(fraction, 24 + power - 4 * hexadecade)).astype(np.uint32)
    exponent = np.where(digits > 0, hexadecade + 64, 0).astype(np.uint32)
    return np.asarray(np.signbit(samples).astype(np.uint32) << 31 | exponent << 24 | digits)

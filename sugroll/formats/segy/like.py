"""Writes SU traces in the form of another SEG-Y file, and gives back what SU could not hold of that file.

The other file is read beside the stream. Whatever is still as `reader` made it gets the file's own bytes again.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from ...errors import SugrollError
from ...gather import Array
from ..fields import HEADER_BYTES, SU_WIDTHS
from ..headers import Headers, Warn, swapping
from ..record import Input
from . import samples
from .ahead import BLOCK_BYTES
from .codes import IBM, IEEE
from .layout import (
    EXTENSION_COUNT,
    EXTENSION_DT,
    EXTENSION_NAME,
    EXTENSION_NS,
    SECOND,
    Layout,
    binary_field,
)
from .reader import CHANGED_BYTES, EXTENDED, INTERVAL_BYTES, su_headers, su_samples, time_factors, weights
from .traces import Run, Traces
from .writer import Block

NUMBERS = slice(0, 16)  # tracl, tracr, fldr and tracf: by these a trace is known again
PLACE = np.r_[36:40, 72:88]  # offset, sx, sy, gx and gy
TAIL = slice(180, HEADER_BYTES)  # where SU's words are not SEG-Y's
# SU's segyread leaves the tail unswapped. A little-endian SU then writes it as it is, an XDR one swaps it by SU's
# word widths, and suswapbytes swaps it up to byte 212.
_TAIL_ORDERS = [np.arange(HEADER_BYTES), swapping(SU_WIDTHS), np.r_[swapping(SU_WIDTHS)[:212], 212:HEADER_BYTES]]


def _silent(_: str) -> None:
    pass


class Like:
    """The other file, which is checked whole before anything is written. ``reopen`` gives it from its start."""

    def __init__(self, reopen: Callable[[], Input], title: str, code: int | None, warn: Warn) -> None:
        traces = Traces(reopen(), title, code, warn)
        self._lengths: set[int] = set()
        self._scales_times = False
        for run in traces:
            self._lengths.add(run.ns)
            self._scales_times |= bool((time_factors(Headers(run.headers, traces.layout.order)) != 1).any())
        self.layout, self.count, self._trailer, self._first = traces.layout, traces.count, traces.trailer, traces.first
        self._reopen, self._warn = reopen, warn
        self._tail: Array | None = None
        self._tail_known = False

    def write(self, out: BinaryIO, blocks: Iterator[Block], spool: BinaryIO, can_rewind: bool) -> int:
        """Write a file, and count its traces. ``spool`` is scratch space, until integers are known to hold the data."""
        first = next(blocks)
        blocks, layout = itertools.chain([first], blocks), self._adapted(first[0], first[1].shape[1])
        same_axis = layout.front == self.layout.front
        if samples.is_integer(layout.code):
            fit = [_spool(spool, *block, layout.code) for block in blocks]
            blocks = _spooled(spool, first[0].order, first[1].shape[1])
            layout = layout if all(fit) else with_floats(layout, self._warn)
        out.write(layout.front)
        count = 0
        for headers, values, run, beside in self._paired(blocks):
            out.write(self._traces(layout, headers, values, run, beside, same_axis, count).data)
            count += len(values)
        if self._trailer.strip(b"\0") or layout.stated("trailers") or (count, layout) == (self.count, self.layout):
            out.write(self._trailer)
        if layout.stated("count") and count != self.count:
            if not can_rewind:
                raise SugrollError(f"the count of traces in the header of {layout.title} must change; write to a file")
            out.seek(SECOND["count"][0])
            out.write(np.array(count, layout.order + SECOND["count"][1]).tobytes())
        return count

    def _adapted(self, first: Headers, ns: int) -> Layout:
        """The file's layout, with ns and dt changed if the traces have been cut or resampled."""
        like, dt = self.layout, int(first["dt"][0])
        changes: dict[str, int] = {}
        # Traces of several lengths had to be padded for SU, and get their own lengths back.
        if ns != like.ns if len(self._lengths) == 1 else ns < max(self._lengths):
            changes |= {"ns": ns} | ({"long_ns": ns} if like.stated("long_ns") else {})
        if dt and like.dt and abs(dt - like.dt) >= 1:
            long_dt = binary_field(like.front, like.order, "long_dt")[0] == like.dt
            changes |= {"dt": dt} | ({"long_dt": dt} if long_dt else {})
        if changes:
            self._warn(f"the traces differ from {like.title} in ns or dt; the binary header now says ns={ns} dt={dt}")
        return replace(like, front=_changed(like, **changes), ns=ns if "ns" in changes else like.ns)

    def _paired(self, blocks: Iterator[Block]) -> Iterator[tuple[Headers, Array, Run, bool]]:
        """Pieces of the stream with the file's traces at the same places; past its end, with its last as a pattern."""
        runs = iter(Traces(self._reopen(), self.layout.title, self.layout.code, _silent))
        run, used = next(runs), 0
        for headers, values in blocks:
            while len(values):
                if used == len(run.block) and (following := next(runs, None)):
                    run, used = following, 0
                theirs = run.block[used : used + len(values)]
                beside, used = len(theirs) > 0, used + len(theirs)
                theirs = theirs if beside else np.tile(run.block[-1], (len(values), 1))
                count = len(theirs)
                yield Headers(headers.raw[:count], headers.order), values[:count], replace(run, block=theirs), beside
                headers, values = Headers(headers.raw[count:], headers.order), values[count:]

    def _traces(
        self, layout: Layout, given: Headers, values: Array, run: Run, beside: bool, same_axis: bool, before: int
    ) -> Array:
        """The bytes of these traces, which come after ``before`` others. ``run`` holds as many of the file's."""
        as_read = su_headers(self.layout, self._first, run, layout.order, _silent).raw
        headers = self._in_file_order(given, as_read)
        ours = headers.raw
        known = beside & (ours[:, NUMBERS] == as_read[:, NUMBERS]).all(axis=1)
        # susort counts tracl and tracr anew, so without a channel number it takes the trace's place too.
        known &= (headers["tracf"] != 0) | (ours[:, PLACE] == as_read[:, PLACE]).all(axis=1)
        if same_axis and known.all() and run.ns < values.shape[1]:
            if values[:, run.ns :].any():
                self._warn(f"samples that stand beyond a trace's length in {layout.title} are left out")
            values, headers["ns"][:] = values[:, : run.ns], run.ns
        if self._scales_times:
            # Whether the reader put a trace's exact delay into f1 depended on the traces read along with it.
            theirs, f1 = Headers(run.headers, layout.order), headers["f1"].view("u4")
            exact = (theirs["delrt"] * time_factors(theirs) / 1000).astype(layout.order + "f4")
            either = known & ((f1 == exact.view("u4")) | (f1 == theirs["f1"].view("u4")))
            f1[either] = Headers(as_read, layout.order)["f1"].view("u4")[either]
        further = self._further(run, known, ours != as_read)
        for group in (*CHANGED_BYTES, *([INTERVAL_BYTES] if same_axis else [])):
            rows = np.ix_(known & (ours[:, group] == as_read[:, group]).all(axis=1), group)
            ours[rows] = run.headers[rows]
        unweighted = values / weights(headers) if samples.is_integer(layout.code) else values
        lacking = ~np.isfinite(values) if layout.code == IBM else np.zeros((1, 1), bool)
        unweighted = np.where(lacking, 0, unweighted) if lacking.any() else unweighted
        body = samples.encode(unweighted, layout.code, layout.sample_order)
        if layout.code == self.layout.code != IEEE and run.ns == values.shape[1]:
            # Equal values may have other bytes: IBM floats that are not normalised, or digits that SU lost.
            kept = (su_samples(self.layout, run, _silent) == values) & known[:, None]
            kept &= weights(headers) == weights(Headers(run.headers, layout.order))
            body = np.where(np.repeat(kept, samples.width(layout.code), axis=1), run.samples, body)
            lacking = lacking & ~kept  # infinity is how SU held an IBM float that was too large for it
        if lacking.any():
            raise SugrollError(
                f"trace {before + lacking.any(axis=1).argmax() + 1} holds NaN or infinity, which IBM floats cannot; "
                "clear it with sunan, or leave out like="
            )
        return np.hstack([ours, further, body])

    def _in_file_order(self, given: Headers, theirs: Array) -> Headers:
        """A copy with the file's byte order. For the tail, that takes whichever swap makes it most like the file's."""
        headers = given.in_order(self.layout.order)
        if not self._tail_known and given.raw[:, TAIL].any() and theirs[:, TAIL].any():
            tails = [headers.raw[:, TAIL], *(given.raw[:, order[TAIL]] for order in _TAIL_ORDERS)]
            best = int(np.argmax([((tail == theirs[:, TAIL]) & (tail != 0)).sum() for tail in tails]))
            self._tail, self._tail_known = _TAIL_ORDERS[best - 1][TAIL] if best else None, True
        if self._tail is not None:
            headers.raw[:, TAIL] = given.raw[:, self._tail]
        return headers

    def _further(self, run: Run, known: Array, edited: Array) -> Array:
        """Rev 2's further trace headers. A zero in them leaves the standard word in force."""
        further = run.further.copy()
        if not run.extras:
            return further
        keep = np.arange(further.shape[1]) % HEADER_BYTES >= EXTENSION_NAME[0]
        if run.extended:
            keep[EXTENSION_COUNT] = True
            for (at, _), group in zip(EXTENDED.values(), CHANGED_BYTES[1:], strict=True):
                further[edited[:, group].any(axis=1), at : at + 8] = 0
            for word in (EXTENSION_NS, EXTENSION_DT):
                further[edited[:, INTERVAL_BYTES].any(axis=1), word] = 0
        if not known.all():
            self._warn(f"some traces are not in their places in {self.layout.title}; their further headers are blank")
            further[np.ix_(~known, ~keep)] = 0
        return further


def _changed(layout: Layout, **words: float) -> bytes:
    front = bytearray(layout.front)
    for name, value in words.items():
        binary_field(front, layout.order, name)[:] = value
    return bytes(front)


def with_floats(layout: Layout, warn: Warn) -> Layout:
    warn(f"the samples do not fit the integers of {layout.title}; writing IEEE floats")
    return replace(layout, code=IEEE, front=_changed(layout, format=IEEE))


def _spool(spool: BinaryIO, headers: Headers, values: Array, code: int) -> bool:
    """Keep a block, and tell whether this integer format holds it."""
    spool.write(np.hstack([headers.raw, samples.encode(values, IEEE, headers.order)]).data)
    return fits_integers(headers, values, code)


def fits_integers(headers: Headers, values: Array, code: int) -> bool:
    whole, (low, high) = values / weights(headers), samples.limits(code)
    return bool(((whole == np.rint(whole)) & (whole >= low) & (whole <= np.float32(high - 1))).all())


def _spooled(spool: BinaryIO, order: str, ns: int) -> Iterator[Block]:
    length = HEADER_BYTES + 4 * ns
    spool.seek(0)
    while chunk := spool.read(max(1, BLOCK_BYTES // length) * length):
        block = np.frombuffer(chunk, np.uint8).reshape(-1, length)
        yield Headers(block[:, :HEADER_BYTES], order), block[:, HEADER_BYTES:].view(order + "f4")

"""Writes SU traces in the form of another SEG-Y file, which is read beside the stream."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from ...errors import SugrollError
from ...gather import Array
from ..fields import HEADER_BYTES
from ..headers import Block, Headers, Warn, silent
from ..record import Input
from . import samples
from .ahead import BLOCK_BYTES
from .codes import IEEE
from .encoder import Encoder, fits_integers, with_floats
from .layout import SECOND, Layout
from .overrides import Told
from .recognise import COMPARED_BYTES, recognised
from .survey import Survey
from .traces import Run, Traces


class Like:
    """The other file, which is checked whole before anything is written. ``reopen`` gives it from its start."""

    def __init__(self, reopen: Callable[[], Input], title: str, told: Told, warn: Warn) -> None:
        self.survey = Survey.of(Traces(reopen(), title, told, warn))
        self._reopen, self._warn = reopen, warn

    def recognise(self, blocks: Iterator[Block], remap: bool) -> Iterator[Block]:
        """Learn from the stream's start how the file was read: its trcwt=, and with ``remap`` that too."""
        start, size = [], 0
        while size < COMPARED_BYTES and (block := next(blocks, None)):
            start.append(block)
            size += block[0].raw.size + block[1].nbytes
        told = recognised(self.survey, self._paired(iter(start)), remap, self._warn)
        self.survey = replace(self.survey, layout=replace(self.survey.layout, told=told))
        return itertools.chain(start, blocks)

    def write(self, out: BinaryIO, blocks: Iterator[Block], spool: BinaryIO, can_rewind: bool) -> int:
        """Write a file, and count its traces. ``spool`` is scratch space, until integers are known to hold the data."""
        first, like = next(blocks), self.survey
        blocks, layout = itertools.chain([first], blocks), like.adapted(first[0], first[1].shape[1], self._warn)
        if samples.is_integer(layout.code):
            fit = [_spool(spool, *block, layout) for block in blocks]
            blocks = _spooled(spool, first[0].order, first[1].shape[1])
            layout = layout if all(fit) else with_floats(layout, self._warn)
        out.write(layout.front)
        encoder, count = Encoder(like, layout, self._warn), 0
        for headers, values, run in self._paired(blocks):
            out.write(encoder.traces(headers, values, run, count).data)
            count += len(values)
        if like.trailer.strip(b"\0") or layout.stated("trailers") or (count, layout) == (like.count, like.layout):
            out.write(like.trailer)
        if layout.stated("count") and count != like.count:
            if not can_rewind:
                raise SugrollError(f"the count of traces in the header of {layout.title} must change; write to a file")
            out.seek(SECOND["count"][0])
            out.write(np.array(count, layout.order + SECOND["count"][1]).tobytes())
        return count

    def _paired(self, blocks: Iterator[Block]) -> Iterator[tuple[Headers, Array, Run]]:
        """Pieces of the stream with the file's traces at the same places; past its end, with its last as a pattern."""
        layout = self.survey.layout
        runs = iter(Traces(self._reopen(), layout.title, layout.code, silent))
        run, used = next(runs), 0
        for headers, values in blocks:
            while len(values):
                if used == len(run.block) and (following := next(runs, None)):
                    run, used = following, 0
                theirs = run.block[used : used + len(values)]
                used += len(theirs)
                theirs = theirs if len(theirs) else np.tile(run.block[-1], (len(values), 1))
                count = len(theirs)
                yield Headers(headers.raw[:count], headers.order), values[:count], replace(run, block=theirs)
                headers, values = Headers(headers.raw[count:], headers.order), values[count:]


def _spool(spool: BinaryIO, headers: Headers, values: Array, layout: Layout) -> bool:
    """Keep a block, and tell whether the layout's integers hold it."""
    spool.write(np.hstack([headers.raw, samples.encode(values, IEEE, headers.order)]).data)
    return fits_integers(headers, values, layout)


def _spooled(spool: BinaryIO, order: str, ns: int) -> Iterator[Block]:
    length = HEADER_BYTES + 4 * ns
    spool.seek(0)
    while chunk := spool.read(max(1, BLOCK_BYTES // length) * length):
        block = np.frombuffer(chunk, np.uint8).reshape(-1, length)
        yield Headers(block[:, :HEADER_BYTES], order), block[:, HEADER_BYTES:].view(order + "f4")

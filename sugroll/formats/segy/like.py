"""Writes an SU stream like a SEG-Y file that another program has read, and that is read again beside the stream."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from ..fields import HEADER_BYTES
from ..headers import Block, Headers, Warn, silent
from ..record import Input
from .overrides import Overrides
from .reader import time_factors
from .recognise import recognised
from .traces import Traces
from .writer import SegyWriter

COMPARED_TRACES, COMPARED_BYTES = 500, 2**22  # at most, of the stream's start, to learn how the file was read


class Like:
    """The other file, which is checked whole before anything is written. ``reopen`` gives it from its start."""

    def __init__(self, reopen: Callable[[], Input], title: str, told: Overrides, warn: Warn) -> None:
        self._reopen, self._warn = reopen, warn
        self.survey = survey = Traces(reopen(), title, told, warn)
        survey.scales_times = False
        for stored in survey:
            survey.lengths |= {stored.ns}
            survey.scales_times |= bool((time_factors(Headers(stored.headers, survey.layout.order)) != 1).any())

    def write(self, out: BinaryIO, blocks: Iterator[Block], folder: str | None, find_remap: bool = False) -> int:
        """Write a file, and count its traces. The stream's start shows its trcwt=, and if asked for, its remap=."""
        survey, paired, read, compared = self.survey, self._paired(blocks), [], list[Block]()
        for block in paired:
            # However a pipe has parted the stream, the same traces are compared.
            most = min(survey.count, COMPARED_TRACES, -(-COMPARED_BYTES // (HEADER_BYTES + block.samples[0].nbytes)))
            room = most - sum(len(one.samples) for one in compared)
            read.append(block)
            compared.append(block.take(slice(room)))
            if len(block.samples) >= room:
                break
        survey.layout = replace(survey.layout, told=recognised(survey.layout, compared, find_remap, self._warn))
        writer = SegyWriter(out, survey, folder, self._warn)
        for block in itertools.chain(read, paired):
            writer.put(block)
        writer.close()
        return writer.count

    def _paired(self, blocks: Iterator[Block]) -> Iterator[Block]:
        """Pieces of the stream with the file's traces at the same places; past its end, with its last as a pattern."""
        layout = self.survey.layout
        file = iter(Traces(self._reopen(), layout.title, Overrides(layout.code), silent))
        stored, used = next(file), 0
        for block in blocks:
            while wanted := len(block.samples):
                if used == len(stored.block) and (following := next(file, None)):
                    stored, used = following, 0
                theirs = stored.block[used : used + wanted]
                used += len(theirs)
                theirs = theirs if len(theirs) else np.tile(stored.block[-1], (wanted, 1))
                yield block.take(slice(len(theirs)))._replace(stored=replace(stored, block=theirs))
                block = block.take(slice(len(theirs), None))

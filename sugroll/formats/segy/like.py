"""Writes an SU stream like a SEG-Y file that another program has read, and that is read again beside the stream."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from ...gather import Array
from ..common.fields import HEADER_BYTES, KEYS
from ..common.headers import Block, Headers, Warn, silent
from ..common.lookahead import Input
from .encoder import in_place
from .overrides import Overrides, Word, spelled
from .reader import TAIL, bytes_of, su_headers, su_samples
from .remap import held, values_of
from .traces import Stored, Traces
from .writer import SegyWriter

JUDGED_TRACES = 500  # at most, of the stream's start, to learn whether its samples were weighted
EQUAL_SAMPLES = 8  # of a trace that show this; fewer may be equal by chance
# The words that a hint can name, those after SU's fields first.
_FIRSTS = (*range(TAIL.start + 1, HEADER_BYTES, 2), *range(1, TAIL.start, 2))
WORDS = [word for first in _FIRSTS for letter in "lsem" if (word := Word(first, letter)).span.stop <= HEADER_BYTES]
# The bytes of the fields that a hint can name. The reader itself sets ns and dt.
_SPANS = {name: slice(bytes_of(name)[0], bytes_of(name)[-1] + 1) for name in KEYS if name not in ("ns", "dt")}


class Like:
    """The other file, which is checked whole before anything is written. ``reopen`` gives it from its start."""

    def __init__(self, reopen: Callable[[], Input], title: str, told: Overrides, warn: Warn) -> None:
        self._reopen, self._warn, self._may_be_weighted = reopen, warn, False
        self._copies: dict[str, list[Word]] = {}  # for each edited field, the file's words that it equals so far
        self.survey = survey = Traces(reopen(), title, told, warn)
        for stored in survey:
            survey.lengths |= {stored.ns}
            weighted = bool(Headers(stored.headers, survey.layout.order)["trwf"].any())
            self._may_be_weighted |= told.trcwt is None and weighted

    def write(self, out: BinaryIO, blocks: Iterator[Block], folder: str | None, hint: bool = False) -> int:
        """Write a file, and count its traces. With ``hint``, name the remap= that the edited fields resemble.

        A remapped field is restored on all traces or on none, so the traces wait in the writer until that is known.
        """
        survey, writer, count = self.survey, SegyWriter(out, self.survey, folder, self._warn), 0
        for block, stored in self._paired(blocks):
            if self._may_be_weighted:
                self._find_weighting(block.samples[: JUDGED_TRACES - count], stored.take(slice(JUDGED_TRACES - count)))
            if survey.restored:
                self._keep_edited(block.headers, stored, count)
            if hint:
                self._find_copies(block.headers, Headers(stored.headers, survey.layout.order))
            count += len(block.samples)
            self._may_be_weighted &= count < JUDGED_TRACES
            survey.settled = not (self._may_be_weighted or survey.restored)
            writer.put(block._replace(stored=stored))
        writer.close()
        if likely := tuple((name, words[0]) for name, words in self._copies.items() if words):
            self._warn(f"edited header words are kept; if they came from {spelled(likely)}, give that here to undo it")
        return writer.count

    def _find_weighting(self, values: Array, stored: Stored) -> None:
        """The first trace that still has some of the file's samples shows which trcwt= it was read with."""
        layout, ns = self.survey.layout, min(stored.ns, values.shape[1])
        both = [replace(layout, told=replace(layout.told, trcwt=one)) for one in (False, True)]
        plain, weighted = ((su_samples(one, stored, silent)[:, :ns] == values[:, :ns]).sum(axis=1) for one in both)
        if len(rows := np.flatnonzero(np.abs(weighted - plain) >= min(EQUAL_SAMPLES, ns))):
            self.survey.layout, self._may_be_weighted = both[int(weighted[rows[0]] > plain[rows[0]])], False

    def _keep_edited(self, given: Headers, stored: Stored, before: int) -> None:
        """A remapped field stays as the stream has it if it was edited on any trace, or if any trace has moved."""
        survey = self.survey
        as_read, title = su_headers(survey.layout, stored, given.order, silent), survey.layout.title
        if before >= survey.count or not in_place(given, as_read).all():
            self._warn(f"some traces are not those at their places in {title}, so all keep their remapped fields")
            survey.restored = ()
        if edited := [name for name in survey.restored if (given[name] != as_read[name]).any()]:
            self._warn(f"{','.join(edited)} was edited after remap=, so all traces keep it as the stream has it")
            survey.restored = tuple(name for name in survey.restored if name not in edited)

    def _find_copies(self, given: Headers, own: Headers) -> None:
        edited = (given.in_order(own.order).raw != own.raw).any(axis=0).tolist()
        for name, span in _SPANS.items():
            # Nearly every header has a 0 and a 1 somewhere.
            if name in self._copies or (any(edited[span]) and (given[name] >> 1).any()):
                field = given[name]
                words = self._copies.get(name, WORDS)
                self._copies[name] = [word for word in words if (held(values_of(word, own), field) == field).all()]

    def _paired(self, blocks: Iterator[Block]) -> Iterator[tuple[Block, Stored]]:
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
                yield block.take(slice(len(theirs))), replace(stored, block=theirs)
                block = block.take(slice(len(theirs), None))

"""An open segyio file as blocks of traces, through segyio's public interface alone."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..errors import SugrollError
from .fields import HEADER_BYTES
from .gathers import GatherReader
from .headers import Block, Warn, in_blocks
from .names import WIDTHS
from .record import ReadOptions
from .segy.codes import IEEE
from .segy.layout import FRONT_BYTES, REVISION, Layout, ns_and_dt
from .segy.overrides import Overrides
from .segy.reader import TIME_SCALAR, su_headers
from .segy.traces import Stored

if TYPE_CHECKING:
    from segyio import SegyFile

TITLE = "the segyio file"
# By their first byte: SU's fields, its exact dt and delay, and SEG-Y's scalar of the times.
WORDS = [*(first for first in WIDTHS if first <= 185), TIME_SCALAR.start + 1]


def segyio_reader(file: SegyFile, options: ReadOptions, told: Overrides, warn: Warn) -> GatherReader:
    import segyio

    if not isinstance(file, segyio.SegyFile):
        raise SugrollError(f"a {type(file).__name__} is no file to read; give a path, or a file from segyio.open")
    if told != Overrides():
        raise SugrollError("format, remap and trcwt do not apply to a file that segyio reads; give its path instead")
    return GatherReader(_blocks(file, _layout(file), warn), options, TITLE)


def _layout(file: SegyFile) -> Layout:
    import segyio

    front, dt = bytearray(FRONT_BYTES), 0
    if not isinstance(file, segyio.su.file.sufile):  # which has no binary header
        dt = file.bin[segyio.BinField.Interval] % 2**16
        front[REVISION] = any(file.bin[word] for word in (segyio.su.rev, segyio.su.revmin))
    return Layout(TITLE, bytes(front), ">", IEEE, len(file.samples), dt)


def _blocks(file: SegyFile, layout: Layout, warn: Warn) -> Iterator[Block]:
    for rows in in_blocks(file.tracecount, layout.ns):
        samples = file.trace.raw[rows]
        raw = np.zeros((len(samples), HEADER_BYTES), np.uint8)
        for at in WORDS:
            raw[:, at - 1 : at - 1 + WIDTHS[at]].view(f">i{WIDTHS[at]}")[:, 0] = file.attributes(at)[rows]
        layout = layout if rows.start else replace(layout, first_dt=ns_and_dt(raw[0], ">")[1])
        yield Block(su_headers(layout, Stored(raw, layout.ns, 0), ">", warn), samples)

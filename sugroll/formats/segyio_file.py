"""An open segyio file as an SU stream, through segyio's public interface alone."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..errors import SugrollError
from .fields import HEADER_BYTES
from .headers import Block, Warn
from .names import WIDTHS
from .record import ReadOptions
from .segy.codes import IEEE
from .segy.layout import FRONT_BYTES, REVISION, Layout
from .segy.overrides import Overrides
from .segy.reader import TIME_SCALAR, su_headers
from .segy.stream import as_su
from .segy.traces import Run
from .su.reader import SuReader, in_blocks

if TYPE_CHECKING:
    from segyio import SegyFile

TITLE = "the segyio file"
# By their first byte: SU's fields, its exact dt and delay, and SEG-Y's scalar of the times.
WORDS = [*(first for first in WIDTHS if first <= 185), TIME_SCALAR.start + 1]


def segyio_reader(file: SegyFile, options: ReadOptions, told: Overrides, warn: Warn) -> SuReader:
    import segyio

    if not isinstance(file, segyio.SegyFile):
        raise SugrollError(f"a {type(file).__name__} is no file to read; give a path, or a file from segyio.open")
    if told != Overrides():
        raise SugrollError("format, remap and trcwt do not apply to a file that segyio reads; give its path instead")
    return SuReader(as_su(_blocks(file, _layout(file), warn), TITLE), replace(options, endian="big"))


def _layout(file: SegyFile) -> Layout:
    import segyio

    front, dt = bytearray(FRONT_BYTES), 0
    if not isinstance(file, segyio.su.file.sufile):  # which has no binary header
        dt = file.bin[segyio.BinField.Interval] % 2**16
        front[REVISION] = any(file.bin[word] for word in (segyio.su.rev, segyio.su.revmin))
    return Layout(TITLE, bytes(front), ">", IEEE, len(file.samples), dt)


def _blocks(file: SegyFile, layout: Layout, warn: Warn) -> Iterator[Block]:
    first = None
    for rows in in_blocks(file.tracecount, layout.ns):
        samples = file.trace.raw[rows]
        raw = np.zeros((len(samples), HEADER_BYTES), np.uint8)
        for at in WORDS:
            raw[:, at - 1 : at - 1 + WIDTHS[at]].view(f">i{WIDTHS[at]}")[:, 0] = file.attributes(at)[rows]
        first = raw[0] if first is None else first
        yield su_headers(layout, first, Run(raw, layout.ns, 0), ">", warn), samples

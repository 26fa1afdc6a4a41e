"""SEG-Y and SU traces that segyio or ObsPy has read, through the public interfaces of these libraries."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...errors import SugrollError
from ...gather import Array
from ..common.fields import HEADER_BYTES, NS_AND_DT, WIDTHS
from ..common.headers import Block, Headers, Warn, in_blocks
from .layout import FRONT_BYTES, REVISION, Layout, ns_and_dt
from .overrides import IEEE, Overrides
from .reader import TIME_SCALAR, su_headers
from .traces import Stored

# By their first byte: SU's fields, its exact dt and delay, and SEG-Y's scalar of the times.
WORDS = [*(first for first in WIDTHS if first <= 185), TIME_SCALAR.start + 1]


def segyio_blocks(file: Any, told: Overrides, warn: Warn) -> Iterator[Block]:
    import segyio

    if not isinstance(file, segyio.SegyFile):
        raise SugrollError(f"a {type(file).__name__} is no file to read; give a path, or a file from segyio.open")
    if told != Overrides():
        raise SugrollError("format, remap and trcwt do not apply to a file that segyio reads; give its path instead")
    is_segy = not isinstance(file, segyio.su.file.sufile)  # SU has no binary header
    revised = is_segy and any(file.bin[word] for word in (segyio.su.rev, segyio.su.revmin))
    layout = _layout("the segyio file", revised, file.bin[segyio.BinField.Interval] % 2**16 if is_segy else 0)
    for rows in in_blocks(file.tracecount, len(file.samples)):
        samples = file.trace.raw[rows]
        raw = _bytes(len(samples), lambda at, rows=rows: file.attributes(at)[rows])  # type: ignore[misc]
        layout = layout if rows.start else replace(layout, first_dt=ns_and_dt(raw[0], ">")[1])
        yield Block(su_headers(layout, Stored(raw, len(file.samples), 0), ">", warn), samples)


def obspy_headers(stream: Any, stats: list[Any], warn: Warn) -> Headers:
    """Their ns and dt are left zero, as ObsPy does not update these when it cuts or resamples a trace."""
    from obspy.io.segy.header import TRACE_HEADER_FORMAT

    names = {start + 1: name for _, name, _, start in TRACE_HEADER_FORMAT}
    # ObsPy holds a header's bytes, and beside them the words that were read or set. Asking it for each word is slow.
    theirs = [vars((one.get("su") or one.segy).trace_header) for one in stats]
    stored = np.array([np.frombuffer(one.get("unpacked_header") or bytes(HEADER_BYTES), np.uint8) for one in theirs])
    little = np.array([one.get("endian") == "<" for one in theirs])
    stored[little] = Headers(stored[little], "<").in_order(">").raw

    def word(at: int) -> Array:
        pairs = zip(theirs, _word(stored, at).tolist(), strict=True)
        return np.array([one.get(names[at], value) for one, value in pairs])

    raw = _bytes(len(stats), word)
    raw[:, NS_AND_DT] = 0
    binary = getattr(getattr(stream, "stats", None), "binary_file_header", {})
    layout = _layout("the stream", bool(binary.get("seg_y_format_revision_number")), 0)
    return su_headers(layout, Stored(raw, 0, 0), ">", warn)


def _layout(title: str, revised: bool, dt: int) -> Layout:
    return Layout(title, (bytes(REVISION) + bytes([revised])).ljust(FRONT_BYTES, b"\0"), ">", IEEE, 0, dt)


def _bytes(count: int, word: Callable[[int], ArrayLike]) -> Array:
    """Big-endian trace headers from the values of each word, which is named by its first byte."""
    raw = np.zeros((count, HEADER_BYTES), np.uint8)
    for at in WORDS:
        _word(raw, at)[:] = word(at)
    return raw


def _word(raw: Array, at: int) -> Array:
    return raw[:, at - 1 : at - 1 + WIDTHS[at]].view(f">i{WIDTHS[at]}")[:, 0]

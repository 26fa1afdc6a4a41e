"""SEG-Y files: their layout, and their traces as SU headers and floats.

The layout is worked out here, not by ``segyio.open``: that needs the byte order, refuses cut files and a variable
number of text headers, and reads a file without ns in its binary header as thousands of empty traces.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from ...errors import SugrollError
from ...gather import Array
from ..detect import segy_order
from ..fields import HEADER_BYTES, NS_AND_DT
from ..headers import Headers, Warn, set_interval

TEXT_BYTES, FRONT_BYTES = 3200, 3600
IBM, IEEE = 1, 5
FORMATS = {IBM: "u4", 2: "i4", 3: "i2", IEEE: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 12: "u8", 16: "u1"}
# Positions and types in the binary header.
BINARY = {"dt": (3216, "u2"), "ns": (3220, "u2"), "format": (3224, "i2")}
BINARY |= {"long_ns": (3268, "u4"), "long_dt": (3272, "f8"), "fixed": (3502, "i2"), "texts": (3504, "i2")}
REVISION = 3500
TIME_SCALAR = 214  # in a trace header, from rev 1 on
MOST_TEXTS = 10_000
BLOCK_BYTES = 2**22


def binary_field(front: bytes | bytearray, order: str, name: str) -> Array:
    """A one-element view of a binary header word."""
    at, kind = BINARY[name]
    return np.frombuffer(front, order + kind, 1, at)


@dataclass(frozen=True)
class Layout:
    """``front`` is every byte before the first trace; ``dt`` is in microseconds, 0 if the file's header has none."""

    title: str
    front: bytes
    order: str
    code: int
    ns: int
    dt: float

    @property
    def length(self) -> int:
        return HEADER_BYTES + self.ns * np.dtype(FORMATS[self.code]).itemsize

    @classmethod
    def read(cls, file: BinaryIO, title: str) -> Layout:
        """Leave the file at its first trace."""
        front = file.read(FRONT_BYTES)
        order = segy_order(front) if len(front) == FRONT_BYTES else None
        if order is None:
            raise SugrollError(f"{title} has no SEG-Y sample format code in bytes 3225-3226; set it, or give SEG-Y")
        value = {name: binary_field(front, order, name).item() for name in BINARY}
        if value["format"] not in FORMATS:
            raise SugrollError(f"{title} has sample format {value['format']}; convert it to IBM, IEEE or integers")
        second = 2 in front[REVISION : REVISION + 2]  # writers disagree on the order of the two bytes
        dt = value["long_dt"] if second and 0 < value["long_dt"] < 1e9 else value["dt"]
        # Rev 0 leaves the count of extended text headers unassigned, so it may be junk.
        fronts = dict.fromkeys([front + _extended_texts(file, value["texts"]), front])
        size, ranked = file.seek(0, os.SEEK_END), []
        for one in (one for one in fronts if len(one) < size):
            file.seek(len(one))
            first = file.read(HEADER_BYTES)
            for ns in filter(None, [value["long_ns"] * second, value["ns"], _ns_of(first, order)]):
                layout = cls(title, one, order, value["format"], ns, dt)
                file.seek(len(one) + layout.length)
                repeats = _is_header(first, order) and file.read(HEADER_BYTES)[NS_AND_DT] == first[NS_AND_DT]
                # The file settles which header is right. Headers also repeat at multiples of the true length.
                ranked.append(((not repeats, (size - len(one)) % layout.length != 0, ns * repeats), layout))
        if not ranked:
            raise SugrollError(f"{title} has no traces, or no header states their length; set ns with segyio")
        return min(ranked, key=lambda pair: pair[0])[1]

    def count(self, file: BinaryIO) -> int:
        """The number of traces. Zeros after the last are a tape block's padding; anything else is a cut trace."""
        whole, rest = divmod(file.seek(0, os.SEEK_END) - len(self.front), self.length)
        file.seek(-rest, os.SEEK_END)
        if file.read(min(rest, BLOCK_BYTES)).strip(b"\0"):
            raise SugrollError(
                f"{self.title} is cut inside trace {whole + 1}, or its traces differ in length; copy it again"
            )
        return whole

    def blocks(self, file: BinaryIO) -> Iterator[Array]:
        """Whole traces as (traces, bytes), a few megabytes at a time."""
        left = (file.seek(0, os.SEEK_END) - file.seek(len(self.front))) // self.length
        while whole := min(left, max(1, BLOCK_BYTES // self.length)):
            yield np.frombuffer(file.read(whole * self.length), np.uint8).reshape(whole, -1)
            left -= whole
        self.count(file)

    def samples(self, block: Array) -> Array:
        """A block's samples in their own type; IBM floats as IEEE."""
        words = block[:, HEADER_BYTES:].view(self.order + FORMATS[self.code])
        if self.code != IBM:
            return words
        import segyio
        import segyio._segyio  # segyio.tools.native uses it without importing it

        return np.asarray(segyio.tools.native(np.ascontiguousarray(words, ">u4"), IBM))


def _ns_of(header: bytes, order: str) -> int:
    return int.from_bytes(header[NS_AND_DT][:2], "big" if order == ">" else "little")


def _is_header(block: bytes, order: str) -> bool:
    """Whether these bytes can be a trace header that states its ns. Text has no zeros."""
    return b"\0" in block and _ns_of(block, order) > 0


def _extended_texts(file: BinaryIO, count: int) -> bytes:
    """The stated number of text headers; for a negative one, those up to the closing stanza."""
    if count >= 0:
        return file.read(min(count, MOST_TEXTS) * TEXT_BYTES)
    texts: list[bytes] = []
    while len(texts) < MOST_TEXTS and (block := file.read(TEXT_BYTES)):
        texts.append(block)
        if any("((seg:endtext))" in block.decode(code).replace(" ", "").lower() for code in ("latin-1", "cp037")):
            return b"".join(texts)
    return b""


def read_segy(file: BinaryIO, title: str, order: str, warn: Warn) -> Iterator[tuple[Headers, Array]]:
    """Blocks of traces with headers in the byte order ``order``. Their dt is put right; their ns is left."""
    layout = Layout.read(file, title)
    for block in layout.blocks(file):
        headers, samples = Headers(block[:, :HEADER_BYTES], layout.order).in_order(order), layout.samples(block)
        if samples.dtype.itemsize >= 4 and samples.dtype.str[1:] != "f4" and (samples.astype("f4") != samples).any():
            warn(f"{title} has samples with more digits than SU's floats hold; they are rounded to 7")
        if (headers["ns"] != layout.ns).any() and headers["ns"].any():
            warn(f"{title}: trace headers disagree with the file on ns; using {layout.ns}")
        if layout.dt and (np.abs(headers["dt"] - layout.dt) >= 1)[headers["dt"] > 0].any():
            warn(f"{title}: trace headers disagree with the binary header on dt; using {layout.dt:g} us (or give dt=)")
        scalar = block[:, TIME_SCALAR : TIME_SCALAR + 2].view(layout.order + "i2")[:, 0]
        if any(layout.front[REVISION : REVISION + 2]) and ((np.abs(scalar) > 1) & (headers["delrt"] != 0)).any():
            warn(f"{title} scales its header times (bytes 215-216), which SU does not; correct delrt with sushw")
        if layout.dt:
            set_interval(headers, layout.dt / 1e6, title, warn)
        elif not headers["dt"].all():
            headers["dt"][headers["dt"] == 0] = headers["dt"].max()
        yield headers, samples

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

from ..errors import SugrollError
from ..gather import Array
from .detect import segy_order
from .fields import HEADER_BYTES
from .headers import Headers, Warn, set_interval

TEXT_BYTES, FRONT_BYTES = 3200, 3600
IBM, IEEE = 1, 5
FORMATS = {IBM: "u4", 2: "i4", 3: "i2", IEEE: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 12: "u8", 16: "u1"}
# Positions and types in the binary header.
BINARY = {"ntrpr": (3212, "u2"), "dt": (3216, "u2"), "ns": (3220, "u2"), "format": (3224, "i2")}
BINARY |= {"long_ns": (3268, "u4"), "long_dt": (3272, "f8"), "fixed": (3502, "i2"), "texts": (3504, "i2")}
REVISION = 3500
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
            raise SugrollError(f"{title} has no SEG-Y binary header; give a SEG-Y file (SU needs no conversion)")
        value = {name: binary_field(front, order, name).item() for name in BINARY}
        if value["format"] not in FORMATS:
            raise SugrollError(f"{title} has sample format {value['format']}; convert it to IBM, IEEE or integers")
        second = 2 in front[REVISION : REVISION + 2]  # writers disagree on the order of the two bytes
        front += _extended_texts(file, value["texts"], title)
        first = Headers(np.frombuffer(file.read(HEADER_BYTES).ljust(HEADER_BYTES, b"\0"), np.uint8)[None], order)
        body = file.seek(0, os.SEEK_END) - file.seek(len(front))
        dt = value["long_dt"] if second and 0 < value["long_dt"] < 1e9 else value["dt"]
        stated = [value["long_ns"] * second, value["ns"], int(first["ns"][0])]
        layouts = [cls(title, front, order, value["format"], ns, dt) for ns in stated if ns]
        if not layouts or body <= 0:
            raise SugrollError(f"{title} has no traces, or no header states their length; set ns with segyio or sushw")
        # The file's size settles which header is right. A file that fits neither is cut.
        fitting = [layout for layout in layouts if body % layout.length == 0]
        # A header also repeats at multiples of the true length, so the shortest comes first.
        repeating = sorted((layout for layout in layouts if _repeats(file, layout, first)), key=lambda one: one.ns)
        return next(iter([*(layout for layout in repeating if layout in fitting), *repeating, *fitting, *layouts]))

    def blocks(self, file: BinaryIO) -> Iterator[Array]:
        """Whole traces as (traces, bytes), a few megabytes at a time."""
        count = 0
        file.seek(len(self.front))
        while chunk := file.read(max(1, BLOCK_BYTES // self.length) * self.length):
            whole = len(chunk) // self.length
            if whole:
                yield np.frombuffer(chunk, np.uint8, whole * self.length).reshape(whole, -1)
            count += whole
            if len(chunk) % self.length:
                raise SugrollError(
                    f"{self.title} is cut inside trace {count + 1}, or its traces differ in length; copy it again"
                )

    def samples(self, block: Array) -> Array:
        """A block's samples in their own type; IBM floats as IEEE."""
        words = block[:, HEADER_BYTES:].view(self.order + FORMATS[self.code])
        if self.code != IBM:
            return words
        import segyio
        import segyio._segyio  # segyio.tools.native uses it without importing it

        return np.asarray(segyio.tools.native(np.ascontiguousarray(words, ">u4"), IBM))


def _repeats(file: BinaryIO, layout: Layout, first: Headers) -> bool:
    """Whether the second trace's header, where this layout has it, states the same ns and dt as the first."""
    file.seek(len(layout.front) + layout.length)
    second = file.read(HEADER_BYTES)
    return bool(first["ns"][0]) and second[114:118] == first.raw[0, 114:118].tobytes()


def _extended_texts(file: BinaryIO, count: int, title: str) -> bytes:
    if count >= 0:
        return file.read(min(count, MOST_TEXTS) * TEXT_BYTES)
    texts: list[bytes] = []
    while len(texts) < MOST_TEXTS and (block := file.read(TEXT_BYTES)):
        texts.append(block)
        if any("((seg:endtext))" in block.decode(code).replace(" ", "").lower() for code in ("latin-1", "cp037")):
            return b"".join(texts)
    raise SugrollError(f"{title} declares extended text headers but never ends them; correct bytes 3505-3506")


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
        if layout.dt:
            set_interval(headers, layout.dt / 1e6, title, warn)
        elif not headers["dt"].all():
            headers["dt"][headers["dt"] == 0] = headers["dt"].max()
        yield headers, samples

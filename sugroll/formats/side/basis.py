"""Basis files: what the inverse KL transform needs besides the components (docs/formats.md)."""

from __future__ import annotations

import zlib
from typing import BinaryIO

import numpy as np

from ...eigenbasis import Basis, PanelBasis
from ...errors import SugrollError
from ...gather import Array
from ..common.record import MOST_BYTES
from ..common.text import shown
from .fingerprint import MARKS, signs_of

VERSION = 2  # 2 added the signs
MAGIC = b"sugroll-basis="
HEADING = MAGIC + b"%d\n" % VERSION
LABEL_BYTES = 32


def signs_in(components: Array) -> Array:
    return signs_of(components, 1.0, np.zeros(len(components)), (len(components), components.shape[1]))


def _stored(label: str) -> str:
    """A name of many fields is cut to fit, and ends in a checksum of the whole."""
    return label if len(label) <= LABEL_BYTES else f"{label[: LABEL_BYTES - 8]}{zlib.crc32(label.encode()):08x}"


def write_entry(out: BinaryIO, label: str, basis: Basis, components: Array) -> None:
    out.write(_stored(label).encode().ljust(LABEL_BYTES))
    out.write(np.array([*basis.shape, basis.copies, len(basis.panels), len(basis.residual)], "<i8").tobytes())
    for part in basis.panels:
        out.write(np.r_[part.vectors.shape, len(part.lines), part.width, part.rows, part.slots].astype("<i8").tobytes())
        out.write(part.vectors.astype("<f8").tobytes() + part.lines.astype("<f8").tobytes())
    out.write(basis.residual.astype("<f4").tobytes() + signs_in(components).astype("i1").tobytes())
    out.flush()


class BasisReader:
    def __init__(self, file: BinaryIO, name: str) -> None:
        self._file, self._name = file, shown(name)
        heading = file.readline(64)
        if not heading.startswith(MAGIC):
            raise SugrollError(f"{self._name} is no basis file; write one with sukltransform basis=FILE")
        self._has_signs = heading == HEADING
        if not self._has_signs and heading != MAGIC + b"1\n":
            raise SugrollError(f"{self._name} has a later basis version than {VERSION}; upgrade sugroll to read it")

    def entry(self, label: str, shape: tuple[int, ...]) -> tuple[Basis, Array]:
        """The basis of these components, and their signs as written (zeros in version 1). Other entries are skipped."""
        while name := self._file.read(LABEL_BYTES):
            found, signs = self._basis(), self._read("<i1", MARKS) if self._has_signs else np.zeros(MARKS)
            if name.decode("ascii", "replace").strip() == _stored(label):
                if shape != (found.shape[0] * found.copies, found.shape[1]):
                    raise SugrollError(
                        f"{self._name} has {found.shape[0] * found.copies} x {found.shape[1]} samples for {label}, the "
                        f"input {shape[0]} x {shape[1]}; drop modes by zeroing them (sukill), not by taking them out"
                    )
                return found, signs
        raise SugrollError(f"{self._name} has no basis for {label}; use the file written with these components")

    def _basis(self) -> Basis:
        count, ns, copies, panels, kept = self._read("<i8", 5).tolist()
        self._check(kept in (0, count) and 0 <= panels <= count * copies)
        parts = []
        for _ in range(panels):
            m, r, lines, width = self._read("<i8", 4).tolist()
            rows, slots = self._read("<i8", m), self._read("<i8", r)
            self._check(lines == (2 if kept else 0) and 0 < width <= ns and m > 0 and r > 0)
            self._check(rows.min() >= 0 and rows.max() < count and slots.min() >= 0 and slots.max() < count * copies)
            parts.append(PanelBasis(rows, slots, self._read("<f8", m, r), self._read("<f8", lines, m), width))
        return Basis((count, ns), copies, parts, self._read("<f4", kept, ns))

    def _read(self, kind: str, *shape: int) -> Array:
        size = int(np.prod(shape, dtype=object)) * int(kind[2])
        self._check(min(shape) >= 0 and max(shape) <= MOST_BYTES and size <= 2 * MOST_BYTES)
        data = self._file.read(size)
        self._check(len(data) == size)
        return np.frombuffer(data, kind).reshape(shape)

    def _check(self, valid: bool) -> None:
        if not valid:
            raise SugrollError(f"{self._name} is cut or damaged; write it again with sukltransform basis=FILE")

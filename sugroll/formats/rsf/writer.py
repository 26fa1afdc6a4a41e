"""Writes the result for an RSF input as RSF, with the samples where Madagascar would put them."""

from __future__ import annotations

import contextlib
import os
from typing import BinaryIO

import numpy as np

from ...errors import SugrollError
from ...gather import Array
from ..common.record import Axis, Record, Writer
from ..common.text import shown
from .header import AXES
from .reader import RsfReader


class DryRun(Exception):
    """A run with dryrun=1 has done all that it is to do."""


class RsfWriter(Writer):
    """Writes the input's sample format. With ``binary`` (a name and its stream), the header goes out last."""

    def __init__(self, reader: RsfReader, out: BinaryIO, command: str, binary: tuple[str, BinaryIO] | None) -> None:
        self._reader, self._out, self._command, self._binary = reader, out, command, binary
        self._header, self._scale = b"", 0.0

    def write(self, record: Record, data: Array) -> None:
        scale, across = len(data) / len(record.gather.data), self._reader.header.shape[1]
        self._put(record, data, scale, {} if scale == 1 else {"n2": round(across * scale)})

    def write_images(self, record: Record, images: Array, samples: Axis, traces: Axis) -> None:
        changes: dict[str, object] = {}
        if not self._header:
            for n, axis in enumerate((samples, traces), 1):
                changes |= {f"n{n}": images.shape[-n], f"o{n}": axis.first, f"d{n}": axis.step}
                changes |= {f"label{n}": f'"{axis.label}"', f"unit{n}": '"s"'}
            changes |= {"n3": len(images) * self._reader.count(), "o3": 1, "d3": 1, "label3": '"Image"', "unit3": '""'}
            changes |= {f"n{n}": 1 for n in AXES[3:] if f"n{n}" in self._reader.header.values}
        self._put(record, images, len(images), changes)

    def _put(self, record: Record, values: Array, scale: float, changes: dict[str, object]) -> None:
        name, stream = self._binary or (None, self._out)
        if not self._header:
            self._header, self._scale = self._reader.header.extended(self._command, changes, name), scale
            if not name:
                stream.write(self._header)
            if self._reader.options.dryrun:
                self.announce()
                self._out.flush()
                raise DryRun
        if scale != self._scale:
            raise SugrollError(
                f"{record.name} has another number of sides or sectors than the first, which RSF cannot hold; "
                "window the shots, or choose one side"
            )
        stream.write(np.ascontiguousarray(values, self._reader.header.dtype).data)
        stream.flush()

    def announce(self) -> None:
        if self._binary:
            self._out.write(self._header)
            self._out.flush()


def binary_path(out: str | None, datapath: str | None) -> str | None:
    """Where Madagascar would put the samples of the RSF file on stdout; None packs them after the header."""
    # A header takes both of these names to mean that the samples follow it.
    if out in ("stdout", "stdin") or not os.path.isfile("/dev/stdout"):
        return None
    if not out:
        mine = os.fstat(1)
        with os.scandir() as folder:
            name = next((e.name for e in folder if e.inode() == mine.st_ino and os.path.samestat(e.stat(), mine)), None)
        if name is None:
            return None
        stated = (datapath, _datapath_in(".datapath"), os.environ.get("DATAPATH"), _datapath_in("~/.datapath"), "./")
        out = next(prefix for prefix in stated if prefix) + name + "@"
    if '"' in out or not out.isprintable():
        raise SugrollError(f"an RSF header cannot name {shown(out)}; avoid quotes and control characters in the name")
    return out


def _datapath_in(path: str) -> str | None:
    """A .datapath file holds ``datapath=DIR``, and lines ``HOST datapath=DIR`` that override it."""
    found = None
    with contextlib.suppress(OSError), open(os.path.expanduser(path), errors="surrogateescape") as file:
        for line in file:
            host, key, folder = line.strip().partition("datapath=")
            if key and host.strip() in ("", os.uname().nodename):
                found = folder
    return found

"""The work of suklread and suklwrite."""

from __future__ import annotations

import contextlib
import itertools
import os
import tempfile
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from ..errors import SugrollError
from ..formats.detect import format_of, open_reader
from ..formats.fields import HEADER_BYTES, MOST_SAMPLES
from ..formats.files import Outputs
from ..formats.headers import Headers, Warn, set_interval
from ..formats.record import Input, ReadOptions
from ..formats.seg2.reader import read_seg2
from ..formats.segy import writer as segy_writer
from ..formats.segy.reader import Layout, read_segy
from ..formats.su import carrier_v1 as carrier
from ..formats.su.byteorder import ORDERS
from ..formats.su.reader import SuReader
from ..formats.su.writer import write_traces
from ..formats.text import shown
from ..gather import Array
from .console import Console
from .run import standard_input, standard_output


def _open(path: str) -> BinaryIO:
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            raise SugrollError(f"{shown(path)} is not a regular file; save the data to one first")
        return open(path, "rb")
    except OSError as error:
        raise SugrollError(f"cannot read {shown(path)}: {error.strerror}; check the name") from None


def read_files(console: Console, paths: list[str], endian: str, ns: int | None, dt: float | None) -> None:
    out, length, count, last = standard_output(), ns, 0, None
    Outputs(paths)  # refuses a stdout that is one of the files
    for path in paths:
        _open(path).close()  # a missing file is named before anything is written
    for number, path in enumerate(paths, 1):
        title = shown(path)

        def warn(message: str, title: str = title) -> None:
            console.once(message, kind=message.replace(title, ""))

        with _open(path) as file:
            for headers, samples in _blocks(file, title, ORDERS[endian], number, count, warn):
                if last and last[0] != number and last[1] == headers["fldr"][0]:
                    warn(f"{title} goes on with the last file's fldr, so their shots will be one gather")
                last = number, headers["fldr"][-1]
                length = length or samples.shape[1]
                if length > MOST_SAMPLES or (samples.shape[1] != length and not ns):
                    fault = "more than SU's 65535" if length > MOST_SAMPLES else f"not {length} as the files before"
                    raise SugrollError(f"{title} has {samples.shape[1]} samples, {fault}; give ns= to cut or pad them")
                headers["ns"][:] = length
                if dt:
                    set_interval(headers, dt, "dt=", warn)
                elif not headers["dt"].all() and not headers["d1"].any():
                    warn(f"{title} leaves dt at 0; give dt= in seconds here or to the next program")
                write_traces(
                    out, headers, np.pad(samples[:, :length], ((0, 0), (0, max(0, length - samples.shape[1]))))
                )
                count += len(samples)
        if console.verbose:
            console.say(f"{title}: {count} traces so far")


def _blocks(
    file: BinaryIO, title: str, order: str, fldr: int, before: int, warn: Warn
) -> Iterator[tuple[Headers, Array]]:
    kind = format_of(Input(file), title)
    file.seek(0)
    if kind == "segy":
        yield from read_segy(file, title, order, warn)
    elif kind == "seg2":
        headers, samples = read_seg2(file, title, order, fldr, warn)
        headers["tracl"][:] = headers["tracr"][:] = before + headers["tracf"]
        yield headers, samples
    else:
        raise SugrollError(f"{title} is neither SEG-Y nor SEG-2; SU and RSF go straight in: suklfilter < FILE")


def write_file(console: Console, path: str, like: str | None, endian: str | None) -> None:
    with contextlib.ExitStack() as stack:
        out = stack.enter_context(Outputs([0, like], stdout=False)).open(path)
        original = stack.enter_context(_open(like)) if like else None
        model = Layout.read(original, f"like={shown(like)}") if original and like else None
        expected = model.count(original) if model and original else None
        reader = open_reader(
            standard_input(), ReadOptions(endian=endian), "/dev/stdin", "| suklwrite OUT.sgy like=FILE"
        )
        if not isinstance(reader, SuReader):
            raise SugrollError("the input is RSF, which has no trace headers; use Madagascar's sfsegywrite")
        traces: Iterator[segy_writer.Traces] = (
            (Headers(block[:, :HEADER_BYTES], reader.order), block[:, HEADER_BYTES:].view(reader.order + "f4"))
            for block in reader.blocks()
        )
        first = next(traces)
        traces = itertools.chain([first], traces)
        if carrier.marks(first[0]).any():
            console.say("the stream holds sukloptimize's dummy traces, and they are written too; use picks= there")
        if model and original:
            layout = segy_writer.adapted(model, first[0], reader.ns, console.say)
            if layout.front == model.front:
                traces = segy_writer.with_original_words(traces, model, original)
        else:
            layout = segy_writer.revision_1(first[0], reader.ns, console.say)
        folder = os.path.dirname(os.path.realpath(path)) if not os.path.exists(path) or os.path.isfile(path) else None
        count = segy_writer.write_segy(
            out, layout, traces, stack.enter_context(tempfile.TemporaryFile(dir=folder)), console.say
        )
        if expected not in (None, count):
            console.say(
                f"wrote {count} traces, and like= has {expected}; if that is not meant, an earlier stage failed"
            )

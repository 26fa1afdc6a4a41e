"""The work of suklread and suklwrite."""

from __future__ import annotations

import contextlib
import os
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from ...errors import SugrollError
from ...formats.detect import format_of, open_input, open_reader
from ...formats.fields import HEADER_BYTES, MOST_SAMPLES
from ...formats.files import Outputs, is_replaced
from ...formats.headers import Headers, Warn, set_delay, set_interval
from ...formats.record import Input, ReadOptions
from ...formats.seg2.reader import read_seg2
from ...formats.segy.like import Like
from ...formats.segy.reader import read_segy
from ...formats.segy.stream import wrong_length
from ...formats.segy.writer import Block, write_revision_1
from ...formats.su import carrier, carrier_v1
from ...formats.su.byteorder import ORDERS, has_traces
from ...formats.su.reader import SuReader
from ...formats.su.writer import write_traces
from ...formats.text import shown
from ..engine.console import Console
from ..engine.run import standard_input, standard_output

STDIN = "-"
RSF_START = 2**16  # bytes in which an RSF history has named its samples


@dataclass(frozen=True)
class Conversion:
    """What the user says about the files; None leaves it to them. ``format`` is SEG-Y's code."""

    endian: str
    ns: int | None = None
    dt: float | None = None
    delay: float | None = None
    format: int | None = None


def _open(path: str) -> BinaryIO:
    try:
        return open(path, "rb", buffering=0)
    except OSError as error:
        raise SugrollError(f"cannot read {shown(path)}: {error.strerror}; check the name") from None


def read_files(console: Console, paths: list[str], choices: Conversion) -> None:
    out, length, count, last = standard_output(), choices.ns, 0, None
    Outputs([0 if path == STDIN else path for path in paths])  # refuses a stdout that is one of the files
    for path in paths:
        # A missing file is named before anything is written. A named pipe would not outlast the trial.
        if path != STDIN and (os.path.isfile(path) or os.path.isdir(path) or not os.path.exists(path)):
            _open(path).close()
    for number, path in enumerate(paths, 1):
        title, before = "stdin" if path == STDIN else shown(path), count

        def warn(message: str, title: str = title) -> None:
            console.once(message, kind=message.replace(title, ""))

        with contextlib.ExitStack() as stack:
            source = standard_input() if path == STDIN else open_input(stack.enter_context(_open(path)), title)
            for headers, samples in _blocks(source, title, choices, number, count, warn):
                if last and last[0] != number and last[1] == headers["fldr"][0]:
                    warn(f"{title} goes on with the last file's fldr, so their shots will be one gather")
                last, ns = (number, headers["fldr"][-1]), samples.shape[1]
                length = length or ns
                if length > MOST_SAMPLES or (ns != length and not choices.ns):
                    fault = wrong_length(count - before + 1, title, ns, length)
                    raise SugrollError(f"{fault}; give ns= to cut or pad them")
                headers["ns"][:] = length
                _override_times(headers, choices, title, warn)
                write_traces(out, headers, np.pad(samples[:, :length], ((0, 0), (0, max(0, length - ns)))))
                count += len(samples)
        if console.verbose:
            console.say(f"{title}: {count} traces so far")


def _override_times(headers: Headers, choices: Conversion, title: str, warn: Warn) -> None:
    if choices.dt:
        set_interval(headers, choices.dt, "dt=", warn)
    elif not headers["dt"].all() and not headers["d1"].any():
        warn(f"{title} leaves dt at 0; give dt= in seconds here or to the next program")
    if choices.delay is not None:
        with np.errstate(all="ignore"):
            finer = (np.abs(headers["f1"] * 1000.0 - headers["delrt"]) < 1) & (np.abs(headers["f1"]) > 1e-6)
        headers["f1"][finer] = 0  # it held the old delay, and SU's plotters would go by it
        set_delay(headers, np.array(choices.delay), "delay=", warn)


def _blocks(source: Input, title: str, choices: Conversion, fldr: int, before: int, warn: Warn) -> Iterator[Block]:
    kind, order = format_of(source, title), ORDERS[choices.endian]
    if kind == "seg2":
        for headers, samples in read_seg2(source, title, order, choices.dt, choices.delay, warn):
            headers["fldr"][:] = fldr
            headers["tracl"][:] = headers["tracr"][:] = before + 1 + np.arange(len(samples))
            before += len(samples)
            yield headers, samples
    elif kind != "segy" and (has_traces(source) if kind == "su" else b"in=" in source.peek(RSF_START)):
        raise SugrollError(
            f"{title} is {kind.upper()}, neither SEG-Y nor SEG-2; it goes straight in: suklfilter < FILE"
        )
    elif kind == "segy" or choices.format:
        yield from read_segy(source, title, order, choices.format, warn)
    else:
        raise SugrollError(
            f"{title} is not SEG-Y, SEG-2 or another known format; export SEG-Y from the program that wrote it, "
            "or give format= if it is SEG-Y with unusual file headers"
        )


def write_file(console: Console, path: str, like: str | None, endian: str | None, code: int | None) -> None:
    with contextlib.ExitStack() as stack:
        out = stack.enter_context(Outputs([0, like], stdout=False)).open(path)
        model = _model(stack, like, code, console.once) if like else None
        reader = open_reader(
            standard_input(), ReadOptions(endian=endian), "/dev/stdin", "| suklwrite OUT.sgy like=FILE"
        )
        if not isinstance(reader, SuReader):
            raise SugrollError("the input is RSF, which has no trace headers; use Madagascar's sfsegywrite")
        if model is None:
            write_revision_1(out, _without_regions(reader, console.once), console.once)
            return
        folder = os.path.dirname(os.path.realpath(path)) if is_replaced(path) else None
        spool = stack.enter_context(tempfile.TemporaryFile(dir=folder))
        count = model.write(out, _without_regions(reader, console.once), spool, can_rewind=is_replaced(path))
        if count != model.count:
            console.say(
                f"wrote {count} traces, and like= has {model.count}; if that is not meant, an earlier stage failed"
            )


def _model(stack: contextlib.ExitStack, path: str, code: int | None, warn: Warn) -> Like:
    title = f"like={shown(path)}"
    if os.path.exists(path) and not os.path.isfile(path):
        raise SugrollError(f"{title} is not a regular file, and must be read twice; save the data to one first")

    def reopen() -> Input:
        return open_input(stack.enter_context(_open(path)), title)

    if not code and format_of(reopen(), title) != "segy":
        raise SugrollError(f"{title} is not SEG-Y; name a SEG-Y file, or leave like= out")
    return Like(reopen, title, code, warn)


def _without_regions(reader: SuReader, warn: Warn) -> Iterator[Block]:
    """The stream's traces as they were before sukloptimize. In SEG-Y, the words that it borrows have meanings."""
    count = 0
    for block in reader.blocks():
        given = Headers(block[:, :HEADER_BYTES], reader.order)
        real, headers = ~carrier_v1.marks(given), carrier.cleared(given)
        if headers is not given or not real.all():
            warn("the regions from sukloptimize are left out of the SEG-Y file; to keep them, use picks= there")
            block, headers = block[real], Headers(headers.raw[real], reader.order)
        if len(block):
            yield headers, block[:, HEADER_BYTES:].view(reader.order + "f4")
        count += len(block)
    if not count:
        raise SugrollError("the input has only sukloptimize's dummy traces; check the window before")

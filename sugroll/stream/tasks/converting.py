"""The work of suklread and suklwrite."""

from __future__ import annotations

import contextlib
import os
import tempfile
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from ...errors import SugrollError
from ...formats.convert import Conversion, Converter
from ...formats.detect import format_of, open_input, open_reader
from ...formats.fields import HEADER_BYTES, MOST_SAMPLES
from ...formats.files import Outputs, is_replaced
from ...formats.headers import Block, Headers, Warn
from ...formats.record import Input, ReadOptions
from ...formats.segy.like import Like
from ...formats.segy.overrides import Overrides
from ...formats.segy.stream import wrong_length
from ...formats.segy.writer import write_revision_1
from ...formats.su import carrier, carrier_v1
from ...formats.su.reader import SuReader
from ...formats.su.writer import write_traces
from ...formats.text import shown
from ..engine.console import Console
from ..engine.run import standard_input, standard_output

STDIN = "-"


def _open(path: str) -> BinaryIO:
    try:
        return open(path, "rb", buffering=0)
    except OSError as error:
        raise SugrollError(f"cannot read {shown(path)}: {error.strerror}; check the name") from None


def read_files(console: Console, paths: list[str], choices: Conversion) -> None:
    out, length, count = standard_output(), choices.ns, 0
    Outputs([0 if path == STDIN else path for path in paths])  # refuses a stdout that is one of the files
    for path in paths:
        # A missing file is named before anything is written. A named pipe would not outlast the trial.
        if path != STDIN and (os.path.isfile(path) or os.path.isdir(path) or not os.path.exists(path)):
            _open(path).close()
    converter = Converter(choices)
    for path in paths:
        title, before = "stdin" if path == STDIN else shown(path), count

        def warn(message: str, title: str = title) -> None:
            console.once(message, kind=message.replace(title, ""))

        with contextlib.ExitStack() as stack:
            source = standard_input() if path == STDIN else open_input(stack.enter_context(_open(path)), title)
            for headers, samples in converter.blocks(source, None if path == STDIN else path, title, warn):
                ns = samples.shape[1]
                length = length or ns
                if length > MOST_SAMPLES or (ns != length and not choices.ns):
                    fault = wrong_length(count - before + 1, title, ns, length)
                    raise SugrollError(f"{fault}; give ns= to cut or pad them")
                headers["ns"][:] = length
                write_traces(out, headers, np.pad(samples[:, :length], ((0, 0), (0, max(0, length - ns)))))
                count += len(samples)
        if console.verbose:
            console.say(f"{title}: {count} traces so far")
    converter.finish(console.once)


def write_file(
    console: Console, path: str, like: str | None, endian: str | None, told: Overrides, find_remap: bool
) -> None:
    with contextlib.ExitStack() as stack:
        out = stack.enter_context(Outputs([0, like], stdout=False)).open(path)
        model = _model(stack, like, told, console.once) if like else None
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
        blocks = model.recognise(_without_regions(reader, console.once), find_remap)
        count, theirs = model.write(out, blocks, spool, can_rewind=is_replaced(path)), model.survey.count
        if count != theirs:
            console.say(f"wrote {count} traces, and like= has {theirs}; if that is not meant, an earlier stage failed")


def _model(stack: contextlib.ExitStack, path: str, told: Overrides, warn: Warn) -> Like:
    title = f"like={shown(path)}"
    if os.path.exists(path) and not os.path.isfile(path):
        raise SugrollError(f"{title} is not a regular file, and must be read twice; save the data to one first")

    def reopen() -> Input:
        return open_input(stack.enter_context(_open(path)), title)

    if not told.code and format_of(reopen(), title) != "segy":
        raise SugrollError(f"{title} is not SEG-Y; name a SEG-Y file, or leave like= out")
    return Like(reopen, title, told, warn)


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

"""Any file that suklread reads, as blocks of SU traces."""

from __future__ import annotations

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence

import numpy as np

from ..errors import SugrollError
from ..gather import Array
from .common.fields import MOST_SAMPLES, NS_AND_DT
from .common.headers import Block, Headers, Warn, refines, set_delay, set_interval, silent
from .common.lookahead import Input, open_input
from .common.record import MOST_BYTES, ReadOptions
from .common.text import is_text, opened, shown
from .detect import CONVERTIBLE, Foreign, Reader, format_of, open_reader
from .seg2.reader import read_seg2
from .segy.layout import BINARY, FRONT_BYTES, TEXT_BYTES
from .segy.overrides import Overrides
from .segy.reader import read_segy
from .segy.traces import Traces
from .su.byteorder import ORDERS, has_traces
from .su.reader import GatherReader
from .waveforms import plugins
from .waveforms.assembly import Shots
from .waveforms.facts import facts_of

RSF_START = 2**16  # bytes in which an RSF history has named its samples


class Converter:
    """Converts files one after another, and numbers their shots and traces through. ``paths`` are all of them.

    The keywords are what the user says about the files; None leaves it to them.
    """

    def __init__(
        self, endian: str, told: Overrides, paths: Sequence[str] = (), *, ns: int | None = None,
        dt: float | None = None, delay: float | None = None,
    ) -> None:  # fmt: skip
        self._order, self._told, self._ns, self._dt, self._delay = ORDERS[endian], told, ns, dt, delay
        self._ahead, self._shots = list(paths) if len(paths) > 1 else [], Shots()
        self._traces, self._last_fldr = 0, None

    def blocks(self, source: Input, path: str | None, title: str, warn: Warn) -> Iterator[Block]:
        """``path`` is the name that ``source`` was opened by, if any."""
        for headers, samples, _ in self._read(source, path, title, warn):
            self._override_dt(headers, title, warn)
            self._traces, self._last_fldr = self._traces + len(samples), headers["fldr"][-1]
            if ns := self._ns:
                samples, headers["ns"][:] = np.pad(samples[:, :ns], ((0, 0), (0, max(0, ns - samples.shape[1])))), ns
            yield Block(headers, samples)

    def finish(self, warn: Warn) -> None:
        """Give the warnings that depend on all the files."""
        self._shots.finish(warn)

    def _read(self, source: Input, path: str | None, title: str, warn: Warn) -> Iterator[Block]:
        refusal = (
            f"{title} is not SEG-Y, SEG-2 or another known format; export SEG-Y from the program that wrote it, "
            "or give format= if it is SEG-Y with unusual file headers"
        )
        try:
            kind = format_of(source, title)
        except Foreign as error:
            kind, refusal = "foreign", str(error).replace(CONVERTIBLE, ", but too damaged to read; copy it again")
        if _is_stream(source, kind):
            raise SugrollError(
                f"{title} is {kind.upper()}, neither SEG-Y nor SEG-2; it goes straight in: suklfilter < FILE"
            )
        if kind == "seg2":
            fldr = self._shots.number()
            for block in self._own(read_seg2(source, title, self._order, self._dt, self._delay, warn), title):
                block.headers["fldr"][:] = fldr
                yield self._with_delay(block, warn)
        elif (kind == "segy" and _is_plain_segy(source)) or (self._told.code and kind != "foreign"):
            yield from self._segy(source, title, warn)
        else:
            with _on_disk(source, path, title) as name:
                if found := plugins.format_of(name):
                    self._look_ahead()
                    stream = plugins.read(name, found, title, warn)
                    blocks = self._shots.blocks(stream, self._order, self._ns, self._delay, title, warn)
                    yield from self._own(blocks, title)
                elif kind == "segy":
                    yield from self._segy(open_input(opened(name), title), title, warn)
                else:
                    raise SugrollError(refusal)

    def _look_ahead(self) -> None:
        """Read the headers of all files once: one file cannot show which shots and components the others have."""
        stats, paths, self._ahead = [], filter(os.path.isfile, self._ahead), []
        for path in paths:
            # An error is left for the time when the file is converted.
            with contextlib.suppress(SugrollError), _on_disk(open_input(opened(path)), path, "") as name:
                if kind := plugins.format_of(name):
                    own = [trace.stats for trace in plugins.read(name, kind, "", silent, headonly=True)]
                    if len(self._shots.sensors.stations) < 2:
                        self._shots.sensors.note(own)
                    stats += [one for one in own if one.station or len(own) > 1]
        self._shots.expect(stats, [facts_of(one) for one in stats])

    def _segy(self, source: Input, title: str, warn: Warn) -> Iterator[Block]:
        self._shots.number()
        for count, block in enumerate(read_segy(Traces(source, title, self._told, warn), self._order, warn)):
            if not count and block.headers["fldr"][0] == self._last_fldr:
                warn(f"{title} goes on with the last file's fldr, so their shots will be one gather")
            yield self._with_delay(block, warn)

    def _own(self, blocks: Iterator[tuple[Headers, Array]], title: str) -> Iterator[Block]:
        """Number and measure the traces of a format whose headers are made here."""
        if self._told.remap:
            raise SugrollError(f"remap= is for SEG-Y, which {title} is not; leave it out, and use SU's suchw")
        for headers, samples in blocks:
            headers["tracl"][:] = headers["tracr"][:] = self._traces + 1 + np.arange(len(samples))
            headers["ns"][:] = min(samples.shape[1], MOST_SAMPLES)
            yield Block(headers, samples)

    def _override_dt(self, headers: Headers, title: str, warn: Warn) -> None:
        if dt := self._dt:
            headers["d1"][refines(headers["d1"], headers["dt"] / 1e6, 1e-6)] = 0
            set_interval(headers, dt, "dt=", warn)
        elif not headers["dt"].all() and not headers["d1"].any():
            warn(f"{title} leaves dt at 0; give dt= in seconds here or to the next program")

    def _with_delay(self, block: Block, warn: Warn) -> Block:
        headers, delay = block.headers, self._delay
        if delay is not None:
            # The old delay must go, or SU's plotters would use it. But many a CDP-Y reads as a float next to zero.
            old = refines(headers["f1"], headers["delrt"] / 1000, 1e-3) & (headers["delrt"] != 0)
            headers["f1"][old | refines(headers["f1"], delay, 1e-3)] = 0
            set_delay(headers, np.array(delay), "delay=", warn)
        return block


def _is_stream(source: Input, kind: str) -> bool:
    """Whether the input really is SU or RSF. `format_of` also gives these for input that it does not recognise."""
    return has_traces(source) if kind == "su" else kind == "rsf" and b"in=" in source.peek(RSF_START)


def _is_plain_segy(source: Input) -> bool:
    """Whether the input has SEG-Y's headers. A format code alone can occur by chance in another format's samples."""
    start, at = source.peek(FRONT_BYTES + NS_AND_DT.stop), BINARY["ns"][0]
    text, binary, ns = start[:TEXT_BYTES], start[TEXT_BYTES:FRONT_BYTES], start[at : at + 2]
    headed = (is_text(text) or not any(text)) and binary.count(0) > len(binary) / 2
    return headed or (any(ns) and start[FRONT_BYTES:][NS_AND_DT].startswith(ns))


@contextlib.contextmanager
def _on_disk(source: Input, path: str | None, title: str) -> Iterator[str]:
    """A file with the input's bytes, since ObsPy seeks. Where it can, the input itself: some formats have two files."""
    if path and source.size is not None:
        yield path
        return
    if source.left(MOST_BYTES + 1) > MOST_BYTES:
        raise SugrollError(f"{title} is not SEG-Y or SEG-2, and over 1 GiB; save it unpacked, and name the file")
    with tempfile.NamedTemporaryFile(prefix="sugroll-") as file:
        shutil.copyfileobj(source, file)
        file.flush()
        yield file.name


def any_reader(source: Input, options: ReadOptions, path: str, told: Overrides, warn: Warn) -> Reader:
    """A reader for the gathers of a file in any format. ``source`` was opened by ``path``."""
    title, kind = shown(path), "foreign"
    with contextlib.suppress(Foreign):
        kind = format_of(source, title)
    # SU or RSF that is cut or damaged gets its own reader's message.
    if kind in ("su", "rsf") and (
        _is_stream(source, kind) or not (told.code or (os.path.isfile(path) and plugins.format_of(path)))
    ):
        return open_reader(source, options, path, "", told=told)
    converter = Converter("big", told, dt=options.dt)

    def blocks() -> Iterator[Block]:
        yield from converter.blocks(source, path, title, warn)
        converter.finish(warn)

    return GatherReader(blocks(), options, title)

"""One run of a program over its input: the gathers in, the work on them, and the outputs."""

from __future__ import annotations

import contextlib
import fcntl
import io
import os
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO

from ... import __version__
from ...engine.budget import Budget, free_memory, usable_cores
from ...engine.direct import Direct
from ...engine.feed import Arguments, Calls, ParallelFeed
from ...errors import SugrollError
from ...formats.common.lookahead import Input, open_input
from ...formats.common.record import ReadOptions, Record, Unshared, Writer
from ...formats.common.text import opened, shown
from ...formats.detect import open_reader
from ...formats.outputs.guards import RSF_SAMPLES
from ...formats.outputs.named import Outputs, writer_of
from ...formats.rsf.reader import RsfReader
from ...formats.rsf.writer import DryRun, RsfWriter, binary_path
from ...formats.segy.reader import SegyReader
from ...formats.segy.writer import SegyWriter
from ...formats.su.writer import SuWriter
from ..cli import shared
from ..cli.parameters import Values

OTHER_FORMAT = {"SEG-Y": ", or pipe in suklread FILE for SU", "SU": ", or pipe stdout into suklwrite FILE for SEG-Y"}
PIPE_BYTES = 2**20  # the most that Linux gives without privileges; a gather then passes in one piece


def _widen(descriptor: int) -> None:
    with contextlib.suppress(OSError, AttributeError):
        fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, PIPE_BYTES)


def standard_input() -> Input:
    if os.isatty(0):
        raise SugrollError("stdin is a terminal; redirect the traces into it with < FILE, or see --help")
    _widen(0)
    try:
        return open_input(io.FileIO(0, "rb", closefd=False))
    except OSError as error:
        raise SugrollError(f"cannot read stdin: {error.strerror}; redirect a file of traces into it") from None


def standard_output(binary: bool = True) -> BinaryIO:
    if binary and os.isatty(1):
        raise SugrollError("stdout is a terminal and the output is binary; redirect it with > FILE, or into a pipe")
    _widen(1)
    return writer_of(1, "stdout")


def stdout_beside(file: str | None) -> BinaryIO | None:
    """Where the traces go on. On a terminal, a named ``file`` is all that is wanted."""
    return None if file and os.isatty(1) else standard_output()


class Run(ParallelFeed):
    """Use as ``with Run(values) as run``. Named outputs appear only if the block ends without an error.

    ``inputs`` are the further files that it reads. A program that ``searches`` has no use for a region in the stream.
    """

    def __init__(self, values: Values, *inputs: str | None, searches: bool = False) -> None:
        self._values, console, name = values, shared.console_of(values), values.get("infile")
        # A par file may hold these for an earlier suklread.
        if not name and (typed := [one.name for one in shared.SEGY_HEADERS if values.typed(one.name)]):
            raise SugrollError(f"{typed[0]}= says how to read a SEG-Y infile=; give that too, or give it to suklread")
        budget, told = Budget(values["jobs"] or usable_cores(), free_memory()), shared.overrides_of(values)
        stated = {key: values[key] for key in ("key", "endian", "dt", "offset", "tfile", "dryrun")}
        use_regions = not (searches or values["xline"] or values["picks"])
        read, path = ReadOptions(**stated, use_regions=use_regions, largest=budget.largest), name or "/dev/stdin"
        whole = os.path.isfile(path) and bool(name or os.lseek(0, 0, os.SEEK_CUR) == 0)
        source = open_input(opened(name, "infile=").detach(), shown(name)) if name else standard_input()
        self._file = os.path.realpath(path) if whole and source.size is not None else None  # if it is not compressed
        remedies = f"| {values.program}", ", or give it as infile=FILE" * ("infile" in values.values)
        reader = open_reader(source, read, path, *remedies, told if name else None, console.once)
        super().__init__(reader, console, budget, bool(values["jobs"]), values["scheduler"])
        self.is_rsf = reader.format == "RSF"
        self.outputs = Outputs([name or 0, *inputs, *reader.files], stdout=not values.get("outfile"))
        if values.get("outfile") and values["out"] and self.is_rsf:
            raise SugrollError("outfile= holds an RSF header and its samples together; leave out out=, or use > FILE")
        if values.get("outfile") and values["out"]:
            console.say("out= is for the samples of an RSF file; the traces go to outfile=")
        self._writers: list[Writer] = []
        self._binary: str | None = None  # the file of the samples of an RSF output

    def __enter__(self) -> Run:
        return self

    def __exit__(self, kind: object, *details: object) -> bool:
        try:
            self.close()
        finally:
            self.outputs.__exit__(kind, *details)
        if kind is DryRun and self._binary:
            open(self._binary, "ab").close()  # sfomp opens the result of a dry run, and then removes it
        for writer in self._writers if kind is None else ():
            writer.announce()
        return kind is DryRun

    def open_traces(self, path: str) -> BinaryIO:
        """A named output for traces, which will have the input's format."""
        return self.outputs.open(path, holds=self.reader.format, remedy=OTHER_FORMAT.get(self.reader.format, ""))

    def writer(self, stream: BinaryIO, is_stdout: bool = True) -> Writer:
        """A writer of the input's format. A named RSF output is packed, so that it is one file."""
        values, reader = self._values, self.reader
        if values["out"] and is_stdout and not self.is_rsf:
            self.console.say("out= is for the samples of an RSF file; SU traces go to stdout")
        if isinstance(reader, RsfReader):
            binary, command = None, " ".join([f"sugroll-{__version__}", values.program, *values.words])
            if is_stdout and (name := binary_path(values["out"], values["datapath"])):
                self._binary, binary = name, (name, self.outputs.open(name, holds=RSF_SAMPLES))
            self._writers.append(RsfWriter(reader, stream, command, binary))
        elif isinstance(reader, SegyReader):
            self._writers.append(SegyWriter(stream, reader.like, self.outputs.folder(stream), self.console.once))
        else:
            self._writers.append(SuWriter(stream, reader.key))
        return self._writers[-1]

    def direct(self, streams: list[BinaryIO]) -> Direct | None:
        """A way for a cluster's workers to read the input and write these outputs themselves; None if there is none.

        The task's outputs must have the same traces as the input, and differ only in their samples.
        """
        if not (self._values["scheduler"] and self._values["outfile"]) or self._values["dryrun"]:
            return None
        try:
            outputs = {self.outputs.shared_name(stream) or "": stream for stream in streams}
            return Direct(self.cluster(), self.reader, self._file, outputs, self.console)
        except Unshared as reason:
            self.console.say(f"{reason}, so every gather passes through this process, which can feed only a few cores")
            return None

    def _calls(self, task: Callable[..., Any], arguments: Arguments, records: Iterator[Record]) -> Calls:
        if self._values["dryrun"] and not (self.is_rsf and self._writers):
            raise DryRun
        return super()._calls(task, arguments, records)

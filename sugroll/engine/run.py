"""One run of a program over its input: the gathers in, the work on them, and the outputs."""

from __future__ import annotations

import contextlib
import fcntl
import io
import itertools
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, BinaryIO

from ..errors import SugrollError
from ..formats.common.lookahead import Input, open_input
from ..formats.common.record import ReadOptions, Record, Unshared, Writer
from ..formats.common.text import opened, shown
from ..formats.detect import open_reader
from ..formats.outputs.guards import RSF_SAMPLES
from ..formats.outputs.named import Outputs, writer_of
from ..formats.rsf.reader import RsfReader
from ..formats.rsf.writer import DryRun, RsfWriter, binary_path
from ..formats.segy.overrides import Overrides
from ..formats.segy.reader import SegyReader
from ..formats.segy.writer import SegyWriter
from ..formats.su.writer import SuWriter
from .budget import Budget, free_memory, usable_cores
from .console import Console
from .feed import Arguments, Calls, Feed
from .workers import Pool, Workers, in_order, keep_memory

if TYPE_CHECKING:
    from .cluster import Cluster
    from .direct import Direct

OTHER_FORMAT = {"SEG-Y": ", or pipe in suklread FILE for SU", "SU": ", or pipe stdout into suklwrite FILE for SEG-Y"}
PIPE_BYTES = 2**20  # the most that Linux gives without privileges; a gather then passes in one piece


@dataclass(frozen=True)
class RunOptions:
    """``inputs`` are the named files that the run reads; ``command`` goes into an RSF history.

    ``infile`` and ``outfile`` stand in for stdin and stdout. ``format`` is what the user says of a SEG-Y infile.
    """

    console: Console
    command: str = ""
    read: ReadOptions = field(default_factory=ReadOptions)
    jobs: int | None = None
    scheduler: str | None = None
    out: str | None = None
    datapath: str | None = None
    inputs: Sequence[str | None] = ()
    infile: str | None = None
    outfile: str | None = None
    format: Overrides = field(default_factory=Overrides)
    takes_infile: bool = False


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


class Run(Feed):
    """Use as ``with Run(options) as run``. Named outputs appear only if the block ends without an error."""

    def __init__(self, options: RunOptions) -> None:
        self.options, console, name = options, options.console, options.infile
        self._budget = Budget(options.jobs or usable_cores(), free_memory())
        self.path, title = name or "/dev/stdin", shown(name) if name else "the input"
        self.is_whole_file = os.path.isfile(self.path) and bool(name or os.lseek(0, 0, os.SEEK_CUR) == 0)
        source = open_input(opened(name, "infile=").detach(), title) if name else standard_input()
        self.is_whole_file &= source.size is not None  # and not compressed
        read = replace(options.read, largest=self._budget.largest)
        remedies = f"| {console.program}", ", or give it as infile=FILE" * options.takes_infile
        told = options.format if name else None
        super().__init__(open_reader(source, read, self.path, *remedies, told, console.once), console)
        self.is_rsf = self.reader.format == "RSF"
        self.outputs = Outputs([name or 0, *options.inputs, *self.reader.files], stdout=not options.outfile)
        if options.out and options.outfile and self.is_rsf:
            raise SugrollError("outfile= holds an RSF header and its samples together; leave out out=, or use > FILE")
        if options.out and options.outfile:
            console.say("out= is for the samples of an RSF file; the traces go to outfile=")
        self._writers: list[Writer] = []
        self._binary: str | None = None  # the file of the samples of an RSF output
        self._workers: Workers | None = None
        self._pooled = 1  # gathers that are worked on at once on this machine
        keep_memory()

    def __enter__(self) -> Run:
        return self

    def __exit__(self, kind: object, *details: object) -> bool:
        try:
            if self._workers:
                self._workers.close()
            self.console.clear()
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
        options, reader = self.options, self.reader
        if options.out and is_stdout and not self.is_rsf:
            self.console.say("out= is for the samples of an RSF file; SU traces go to stdout")
        if isinstance(reader, RsfReader):
            name = binary_path(options.out, options.datapath) if is_stdout else None
            self._binary, binary = (
                self._binary or name,
                (name, self.outputs.open(name, holds=RSF_SAMPLES)) if name else None,
            )
            self._writers.append(RsfWriter(reader, stream, options.command, binary))
        elif isinstance(reader, SegyReader):
            self._writers.append(SegyWriter(stream, reader.like, self.outputs.folder(stream), self.console.once))
        else:
            self._writers.append(SuWriter(stream, reader.key))
        return self._writers[-1]

    def direct(self, streams: list[BinaryIO]) -> Direct | None:
        """A way for a cluster's workers to read the input and write these outputs themselves; None if there is none.

        The task's outputs must have the same traces as the input, and differ only in their samples.
        """
        if not (self.options.scheduler and self.options.outfile) or self.options.read.dryrun:
            return None
        from .direct import Direct

        try:
            path = os.path.realpath(self.path) if self.is_whole_file else None
            outputs = {self.outputs.shared_name(stream) or "": stream for stream in streams}
            return Direct(self._cluster(), self.reader, path, outputs, self.console)
        except Unshared as reason:
            self.console.say(f"{reason}, so every gather passes through this process, which can feed only a few cores")
            return None

    def _cluster(self) -> Cluster:
        from .cluster import Cluster

        if not isinstance(self._workers, Cluster):
            self._workers = Cluster(str(self.options.scheduler), self.console)
        return self._workers

    def cores(self, record: Record) -> int:
        """The gather's share of the cores, which are divided among the gathers under way."""
        if self.options.scheduler:
            return 1
        return self._budget.jobs // min(self._pooled, self._budget.workers(_size(record)))

    def _calls(self, task: Callable[..., Any], arguments: Arguments, records: Iterator[Record]) -> Calls:
        if self.options.read.dryrun and not (self.is_rsf and self._writers):
            raise DryRun
        first, budget = next(records), self._budget
        if self.options.scheduler:
            self._cluster()
        elif not first.last:
            self._start_pool(_size(first))
        records = itertools.chain(iter([first]), records)
        if not (workers := self._workers):
            return super()._calls(task, arguments, records)
        room = budget.room(self._pooled)

        def weight(record: Record) -> int:
            return budget.weight(_size(record))

        def submit(record: Record) -> Callable[[], Any]:
            # A gather needs less memory here than with a worker, which has a copy of it.
            if weight(record) > room and not self.options.scheduler:
                return partial(task, *arguments(record))
            return workers.submit(task, *arguments(record))

        return in_order(records, submit, workers, weight, room)

    def _start_pool(self, size: int) -> None:
        jobs, self._pooled = self._budget.jobs, self._budget.workers(size)
        if self._pooled < jobs and (self.options.jobs or self.console.verbose):
            self.console.say(
                f"the {self._budget.free / 1e6:.0f} MB of free memory have room for {self._pooled} of these gathers "
                f"at once, not {jobs}"
            )
        if self._pooled > 1:
            self._workers = Pool(self._pooled)


def _size(record: Record) -> int:
    return record.gather.data.nbytes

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
from typing import TYPE_CHECKING, Any, BinaryIO, TypeVar

from ...errors import SugrollError
from ...formats import files
from ...formats.detect import open_input, open_reader
from ...formats.record import Input, ReadOptions, Record, Writer
from ...formats.rsf.reader import RsfReader
from ...formats.rsf.writer import DryRun, RsfWriter, binary_path
from ...formats.segy.overrides import Told
from ...formats.segy.reader import read_segy
from ...formats.segy.stream import SegyWriter, as_su, is_segy
from ...formats.su.reader import SuReader
from ...formats.su.writer import SuWriter
from ...formats.text import shown
from .budget import Budget
from .console import Console
from .machine import free_memory, usable_cores
from .outcome import outcome
from .workers import Here, Pending, Workers, in_order, keep_memory

if TYPE_CHECKING:
    from .cluster import Cluster
    from .direct import Direct

Result = TypeVar("Result")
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
    format: Told = None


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
    return files.writer(1, "stdout")


class Run:
    """Use as ``with Run(options) as run``. Named outputs appear only if the block ends without an error."""

    def __init__(self, options: RunOptions) -> None:
        self.options, self.console = options, options.console
        self._budget = Budget(options.jobs or usable_cores(), free_memory())
        name = options.infile
        self._path, self._title = name or "/dev/stdin", shown(name) if name else "the input"
        self._is_whole_file = os.path.isfile(self._path) and bool(name or os.lseek(0, 0, os.SEEK_CUR) == 0)
        source = self._open() if name else standard_input()
        self._is_whole_file &= source.size is not None  # and not compressed
        read = replace(options.read, largest=self._budget.largest)
        self._is_segy = bool(name) and is_segy(source, self._title, options.format)
        if self._is_segy:
            if not os.path.isfile(self._path):
                raise SugrollError(f"infile={self._title} is SEG-Y, which is read twice; save the data to a file first")
            blocks = read_segy(source, self._title, ">", options.format, self.console.once)
            source, read = as_su(blocks, self._title, source), replace(read, endian="big")
        self.reader = open_reader(source, read, self._path, f"| {self.console.program}")
        self.is_rsf = isinstance(self.reader, RsfReader)
        self.outputs = files.Outputs([name or 0, *options.inputs, *self.reader.files], stdout=not options.outfile)
        if options.out and options.outfile and self.is_rsf:
            raise SugrollError("outfile= holds an RSF header and its samples together; leave out out=, or use > FILE")
        if options.out and options.outfile:
            self.console.say("out= is for the samples of an RSF file; the traces go to outfile=")
        self._writers: list[Writer] = []
        self._binary: str | None = None  # the file of the samples of an RSF output
        self._endings: list[Callable[[], None]] = []  # that complete the outputs, before these are put in place
        self._workers: Workers | None = None
        self._pooled = 1  # gathers that are worked on at once on this machine
        keep_memory()

    def _open(self) -> Input:
        try:
            return open_input(io.FileIO(self._path), self._title)
        except OSError as error:
            raise SugrollError(f"cannot read infile={self._title}: {error.strerror}; check the name") from None

    def __enter__(self) -> Run:
        return self

    def __exit__(self, kind: object, *details: object) -> bool:
        try:
            if self._workers:
                self._workers.close()
            self.console.clear()
            for ending in self._endings if kind is None else ():
                ending()
        except BaseException as error:
            kind = type(error)
            raise
        finally:
            self.outputs.__exit__(kind, *details)
        if kind is DryRun and self._binary:
            files.create_empty(self._binary)  # sfomp opens the result of a dry run, and then removes it
        for writer in self._writers if kind is None else ():
            writer.finish()
        return kind is DryRun

    def open_traces(self, path: str) -> BinaryIO:
        """A named output for traces, which will have the input's format."""
        if self.is_rsf:
            files.check_ending(path, "RSF")
        elif self._is_segy:
            files.check_ending(path, "SEG-Y", ", or pipe in suklread FILE for SU")
        else:
            files.check_ending(path, "SU", ", or pipe stdout into suklwrite FILE for SEG-Y")
        return self.outputs.open(path)

    def writer(self, stream: BinaryIO, is_stdout: bool = True) -> Writer:
        """Answers in the input's format. A named RSF output is packed, so that it is one file."""
        options = self.options
        if isinstance(self.reader, RsfReader):
            name = binary_path(options.out, options.datapath) if is_stdout else None
            self._binary = self._binary or name
            binary = (name, self.outputs.open(name)) if name else None
            self._writers.append(RsfWriter(self.reader, stream, options.command, binary))
            return self._writers[-1]
        if options.out and is_stdout:
            self.console.say("out= is for the samples of an RSF file; SU traces go to stdout")
        if self._is_segy:
            folder = self.outputs.folder(stream)
            segy = SegyWriter(stream, self._open, self._title, options.format, self.console.once, folder)
            self._endings.append(segy.close)
            return segy
        self._writers.append(SuWriter(stream, self.reader.key))
        return self._writers[-1]

    def direct(self, streams: list[BinaryIO]) -> Direct | None:
        """A way for a cluster's workers to read the input and write these outputs themselves; None if there is none.

        It serves a task whose outputs have the input's traces with other samples.
        """
        options = self.options
        if not (options.scheduler and options.outfile) or options.read.dryrun:
            return None
        from ...formats.segy.in_place import SegyFile
        from ...formats.su.in_place import TraceFile, Unshared
        from .direct import Direct

        cluster = self._cluster()
        try:
            if not (isinstance(self.reader, SuReader) and self._is_whole_file):
                raise Unshared("the input is not an uncompressed SU or SEG-Y file")
            names = [name for stream in streams if (name := self.outputs.shared_name(stream))]
            if len(names) < len(streams):
                raise Unshared("an output is not a regular file")
            if self._is_segy:
                file: TraceFile = SegyFile(self.reader, self._open, self._title, options.format, self.console.once)
            else:
                file = TraceFile(self.reader)
            direct = Direct(cluster, self.console, file, self._path, dict(zip(names, streams, strict=True)))
        except Unshared as reason:
            self.console.say(f"{reason}, so every gather passes through this process, which can feed only a few cores")
            return None
        self._endings.append(direct.close)
        return direct

    def _cluster(self) -> Cluster:
        from .cluster import Cluster

        if not isinstance(self._workers, Cluster):
            self._workers = Cluster(str(self.options.scheduler), self.console)
        return self._workers

    def cores(self, record: Record) -> int:
        """How many cores the task may use for this gather: its share of those that no other gather has."""
        if self.options.scheduler:
            return 1
        return self._budget.jobs // min(self._pooled, self._budget.workers(_size(record)))

    def map(
        self,
        task: Callable[..., Result],
        arguments: Callable[[Record], tuple[Any, ...]],
        records: Iterator[Record] | None = None,
    ) -> Iterator[tuple[Record, Result]]:
        """``task(*arguments(record))`` for every gather, in order. The task must be a module's own function."""
        if self.options.read.dryrun and not (self.is_rsf and self._writers):
            raise DryRun
        count = itertools.count(1)  # enumerate would hold on to the last gather
        for record, result in self._results(task, arguments, records or self.reader.records()):
            yield record, outcome(record, result, self.console)
            self.console.progress(next(count), record.done)
            del record, result  # or they would be held while the next gather is read

    def _results(
        self, task: Callable[..., Result], arguments: Callable[[Record], tuple[Any, ...]], records: Iterator[Record]
    ) -> Iterator[tuple[Record, Callable[[], Result]]]:
        first, budget = next(records, None), self._budget
        if first is None:
            return
        if self.options.scheduler:
            self._cluster()
        elif not first.last:
            self._start_pool(_size(first))
        records = itertools.chain(iter([first]), records)
        del first
        if not (workers := self._workers):
            for record in records:
                yield record, partial(task, *arguments(record))
                del record
            return
        room = budget.room(self._pooled)

        def weight(record: Record) -> int:
            return budget.weight(_size(record))

        def submit(record: Record) -> Pending:
            # A gather needs less memory here than with a worker, which has a copy of it.
            if weight(record) > room and not self.options.scheduler:
                return Here(task, *arguments(record))
            return workers.submit(task, *arguments(record))

        yield from in_order(records, submit, workers, weight, room)

    def _start_pool(self, size: int) -> None:
        jobs, self._pooled = self._budget.jobs, self._budget.workers(size)
        if self._pooled < jobs and (self.options.jobs or self.console.verbose):
            self.console.say(
                f"the {self._budget.free / 1e6:.0f} MB of free memory have room for {self._pooled} of these gathers "
                f"at once, not {jobs}"
            )
        if self._pooled > 1:
            from .pool import Pool

            self._workers = Pool(self._pooled)


def _size(record: Record) -> int:
    return record.gather.data.nbytes

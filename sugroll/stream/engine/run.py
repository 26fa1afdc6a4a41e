"""One run of a program over stdin: the gathers in, the work on them, and the outputs."""

from __future__ import annotations

import contextlib
import fcntl
import io
import itertools
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, BinaryIO, TypeVar

import numpy as np

from ...errors import SugrollError
from ...formats import files
from ...formats.detect import open_input, open_reader
from ...formats.record import Input, ReadOptions, Record, Writer
from ...formats.rsf.reader import RsfReader
from ...formats.rsf.writer import DryRun, RsfWriter, binary_path
from ...formats.su.writer import SuWriter
from .console import Console, listed
from .workers import Workers, in_order, keep_memory

Result = TypeVar("Result")
PIPE_BYTES = 2**20  # the most that Linux gives without privileges; a gather then passes in one piece


@dataclass(frozen=True)
class RunOptions:
    """``inputs`` are the named files that the run reads; ``command`` goes into an RSF history."""

    console: Console
    command: str = ""
    read: ReadOptions = field(default_factory=ReadOptions)
    jobs: int | None = None
    scheduler: str | None = None
    out: str | None = None
    datapath: str | None = None
    inputs: Sequence[str | None] = ()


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


def usable_cores() -> int:
    """The cores that this process may run on, within its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with contextlib.suppress(OSError, ValueError), open("/sys/fs/cgroup/cpu.max") as file:
        quota, period = map(int, file.read().split())
        cores = min(cores, -(-quota // period))
    return cores


class Run:
    """Use as ``with Run(options) as run``. Named outputs appear only if the block ends without an error."""

    def __init__(self, options: RunOptions) -> None:
        self.options, self.console = options, options.console
        self.reader = open_reader(standard_input(), options.read, "/dev/stdin", f"| {self.console.program}")
        self.is_rsf = isinstance(self.reader, RsfReader)
        self.outputs = files.Outputs([0, *options.inputs, *self.reader.files])
        self._writers: list[Writer] = []
        self._workers: Workers | None = None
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
        for writer in self._writers if kind is None else ():
            writer.finish()
        return kind is DryRun

    def writer(self, stream: BinaryIO, is_stdout: bool = True) -> Writer:
        """Answers in the input's format. A named RSF output is packed, so that it is one file."""
        options = self.options
        if isinstance(self.reader, RsfReader):
            name = binary_path(options.out, options.datapath) if is_stdout else None
            binary = (name, self.outputs.open(name)) if name else None
            self._writers.append(RsfWriter(self.reader, stream, options.command, binary))
        else:
            if options.out and is_stdout:
                self.console.say("out= is for the samples of an RSF file; SU traces go to stdout")
            self._writers.append(SuWriter(stream, self.reader.key))
        return self._writers[-1]

    def map(
        self,
        task: Callable[..., Result],
        arguments: Callable[[Record], tuple[Any, ...]],
        records: Iterator[Record] | None = None,
    ) -> Iterator[tuple[Record, Result]]:
        """``task(*arguments(record))`` for every gather, in order. The task must be a module's own function."""
        if self.options.read.dryrun and not (self.is_rsf and self._writers):
            raise DryRun
        for count, (record, result) in enumerate(self._results(task, arguments, records or self.reader.records()), 1):
            self._warn_of(record)
            try:
                value = result()
            except SugrollError as error:
                raise SugrollError(f"{record.name}: {error}") from None
            yield record, value
            self.console.progress(count, record.done)

    def _results(
        self, task: Callable[..., Result], arguments: Callable[[Record], tuple[Any, ...]], records: Iterator[Record]
    ) -> Iterator[tuple[Record, Callable[[], Result]]]:
        first = next(records, None)
        if first is None:
            return
        records, jobs = itertools.chain([first], records), self.options.jobs or usable_cores()
        if self.options.scheduler:
            from .cluster import Cluster

            self._workers = Cluster(self.options.scheduler, self.console)
        elif jobs > 1 and not first.last:
            from .pool import Pool

            self._workers = Pool(jobs)
        del first
        if workers := self._workers:
            yield from in_order(records, lambda record: workers.submit(task, *arguments(record)), workers)
        else:
            yield from ((record, partial(task, *arguments(record))) for record in records)

    def _warn_of(self, record: Record) -> None:
        for warning in record.warnings:
            self.console.once(f"{record.name}: {warning}", kind=warning[:20])
        bad = np.flatnonzero(~record.gather.finite()) + 1
        if len(bad):
            self.console.warn(f"{record.name}: NaN or infinity in trace {listed(bad)}; passed through", "finite")

"""A run in which a cluster's workers read and write the files themselves, so that no sample passes through here.

The workers first find where the gathers begin, each in a piece of the input. That also shows whether they all see
the files, and whether the input is damaged, before anything is filtered. Then each takes a batch of gathers.
"""

from __future__ import annotations

import contextlib
import itertools
import os
import socket
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO, TypeVar

import numpy as np

from ..errors import SugrollError
from ..formats.common.record import MOST_BYTES, Unshared
from ..formats.common.text import shown
from ..formats.detect import Reader
from ..formats.outputs.named import writer_of
from ..formats.segments import Segments, SegySegments
from ..formats.segy.reader import SegyReader
from ..formats.su.reader import GatherReader
from .cluster import Cluster
from .console import Console, Transcript
from .feed import Feed
from .workers import in_order

Result = TypeVar("Result")
BATCH_BYTES = 2**27  # seconds of work: little to lose with a worker, and a thousand times Dask's cost for a task
INDEXED_BATCHES = 8  # in one task; indexing is so much quicker than filtering
BATCHES_A_THREAD = 4  # at least, so that the workers of a small run finish together
UNDER_WAY = 4096  # batches; far more than there are workers at first, since others may join
PROBES, PROBE_BYTES = 8, 4096  # the pieces of a file that are compared, as comparing all of it would take too long


class Direct:
    """Raises `Unshared` before any message or output, unless the workers can use the run's files.

    ``path`` is the input's, if that is a whole file. ``outputs`` are by their shared names, or "" where there is none.
    """

    def __init__(
        self, cluster: Cluster, reader: Reader, path: str | None, outputs: dict[str, BinaryIO], console: Console
    ) -> None:
        self._cluster, self._console, self._outputs = cluster, console, outputs
        if not (isinstance(reader, GatherReader) and path):
            raise Unshared("the input is not an uncompressed SU or SEG-Y file")
        if "" in outputs:
            raise Unshared("an output is not a regular file")
        self._file = (
            SegySegments(reader, path, console.once) if isinstance(reader, SegyReader) else Segments(reader, path)
        )
        self._shared = Shared(self._file, self._signature(), tuple(outputs))
        self._index(reader)
        for name, stream in outputs.items():
            try:
                self._file.prepare(stream)
                os.fsync(stream.fileno())  # before any worker writes beside the file headers
            except OSError as error:
                folder = shown(os.path.dirname(name))
                raise SugrollError(f"cannot write in {folder}: {error.strerror}; write somewhere else") from None

    def _signature(self) -> tuple[int, ...]:
        with open(self._file.path, "rb") as source:
            return signature(source.fileno())

    def _step(self, batches: int = 1) -> int:
        """The traces of one task, of at most so many full batches."""
        even = -(-self._file.count // (BATCHES_A_THREAD * self._cluster.threads))
        return max(1, min(even, batches * BATCH_BYTES // self._file.length))

    def _index(self, reader: GatherReader) -> None:
        cluster, shared, traces = self._cluster, self._shared, range(self._file.count)
        for probe in [cluster.submit(index, shared, range(0), self._said(), worker=one) for one in cluster.workers]:
            probe()
        step = self._step(INDEXED_BATCHES)
        pieces = (traces[at : at + step] for at in traces[::step])
        results = in_order(pieces, lambda piece: cluster.submit(index, shared, piece, self._said()), cluster)
        found = [result() for _, result in results]
        self._starts = np.array([*(start for gathers, _ in found for start, _ in gathers), len(traces)])
        self._labels = [label for gathers, _ in found for _, label in gathers]
        for _, said in found:
            said.replay(self._console)
        # The first gather over the limit is one that is larger than all before it.
        sizes, firsts = np.unique(np.maximum.accumulate(np.diff(self._starts)), return_index=True)
        for size, first in zip(sizes.tolist(), firsts.tolist(), strict=True):
            reader.check_size(size, first + 1, MOST_BYTES)

    def _said(self) -> Transcript:
        return Transcript(self._console.verbose)

    def map(
        self, task: Callable[..., Iterator[Result]], arguments: Callable[[list[str], Console], tuple[Any, ...]]
    ) -> Iterator[Result]:
        """What ``task(feed, writers, *arguments(labels, console))`` yields for every batch, in order.

        ``labels`` are those of its gathers. The task's messages on ``console`` are printed here, in order.
        """
        cluster, starts, fits = self._cluster, self._starts, np.ones(len(self._outputs), bool)
        edges = np.unique(np.searchsorted(starts, [*range(0, starts[-1], self._step()), starts[-1]])).tolist()

        def submit(gathers: tuple[int, int]) -> Callable[[], Any]:
            (first, stop), said = gathers, self._said()
            traces, given = range(starts[first], starts[stop]), arguments(self._labels[first:stop], said)
            return cluster.submit(work, self._shared, traces, first, said, task, *given)

        cluster.capacity = max(UNDER_WAY, BATCHES_A_THREAD * cluster.threads)
        for (_, stop), result in in_order(itertools.pairwise(edges), submit, cluster):
            values, said, fit = result()
            said.replay(self._console)
            fits &= fit
            yield from values
            self._console.progress(stop, starts[stop] / starts[-1])
        if self._signature() != self._shared.signature:
            raise SugrollError(f"{shown(self._file.path)} has changed during the run; leave it alone, and rerun")
        for (name, stream), fit in zip(self._outputs.items(), fits.tolist(), strict=True):
            self._file.complete(stream, name, fit, self._console.once)


def signature(descriptor: int) -> tuple[int, ...]:
    """A file's size, time and checksums. Unlike its device and inode, these are the same on every machine."""
    status = os.fstat(descriptor)
    places = (max(0, status.st_size - PROBE_BYTES) * number // (PROBES - 1) for number in range(PROBES))
    return status.st_size, status.st_mtime_ns, *(zlib.crc32(os.pread(descriptor, PROBE_BYTES, at)) for at in places)


@dataclass(frozen=True)
class Shared:
    """The files of a run. The outputs have random names, so a file with such a name is the right one."""

    file: Segments
    signature: tuple[int, ...]
    outputs: tuple[str, ...]

    @contextlib.contextmanager
    def opened(self) -> Iterator[tuple[int, list[int]]]:
        """Descriptors of the input and of the outputs. Nothing is created: a run that has ended leaves no file."""
        worker = f"a worker on {shown(socket.gethostname())}"
        with contextlib.ExitStack() as stack:

            def descriptor(path: str, flags: int, what: str) -> int:
                try:
                    number = os.open(path, flags)
                except OSError as error:
                    raise Unshared(f"{worker} cannot {what} ({error.strerror})") from None
                stack.callback(os.close, number)
                return number

            source = descriptor(self.file.path, os.O_RDONLY, f"read {shown(self.file.path)}")
            if signature(source) != self.signature:
                raise Unshared(f"{worker} sees another file under the name {shown(self.file.path)}")
            # Over NFS, a machine that has read a page may write all of it back, with another's traces as they were.
            places = ((name, f"write to the output in {shown(os.path.dirname(name))}") for name in self.outputs)
            yield source, [descriptor(name, os.O_WRONLY, what) for name, what in places]


def index(shared: Shared, traces: range, console: Transcript) -> tuple[list[tuple[int, str]], Transcript]:
    """On a worker. With no traces, it only shows that the worker can open the files."""
    with shared.opened() as (source, _):
        return shared.file.index(source, traces, console.once) if traces else [], console


def work(
    shared: Shared, traces: range, gathers_before: int, console: Transcript, task: Callable[..., Any], *arguments: Any
) -> tuple[list[Any], Transcript, list[bool]]:
    """On a worker: a batch's results, its messages, and `Writer.fits` for each output.

    Every trace has its own place in the outputs, so a batch that was cut short can be done again.
    """
    file, warn = shared.file, console.once
    try:
        with shared.opened() as (source, outputs), contextlib.ExitStack() as stack:
            streams = [stack.enter_context(writer_of(one, "the output")) for one in outputs]
            writers = [file.writer(stream, traces.start, warn) for stream in streams]
            values = list(task(Feed(file.reader(source, traces, gathers_before, warn), console), writers, *arguments))
            for output in outputs:
                os.fsync(output)  # the client cannot do this for another machine
            return values, console, [writer.fits for writer in writers]
    except Unshared as reason:
        remedy = "leave the files alone during a run, and start workers only on machines that share them"
        raise SugrollError(f"{reason}; {remedy}") from None
    except OSError as error:
        fault = f"a worker on {shown(socket.gethostname())} cannot read or write its traces: {error.strerror}"
        raise SugrollError(f"{fault}; check the disk") from None

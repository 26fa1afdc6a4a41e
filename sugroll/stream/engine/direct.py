"""A run in which a cluster's workers read and write the files themselves, so that no sample passes through here.

The workers first find where the gathers begin, each in a piece of the input. That also shows whether they all see
the files, and whether the input is damaged, before anything is filtered. Then each takes a batch of gathers.
"""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, BinaryIO, TypeVar

import numpy as np

from ...errors import SugrollError
from ...formats.gathers import GatherReader
from ...formats.parts import Parts, SegyParts, Unshared
from ...formats.record import MOST_BYTES
from ...formats.text import shown
from . import batch
from .cluster import Cluster, Remote
from .console import Console, Transcript
from .workers import in_order, patiently

if TYPE_CHECKING:
    from .run import Run

Result = TypeVar("Result")
BATCH_BYTES = 2**27  # seconds of work: little to lose with a worker, and a thousand times Dask's cost for a task
INDEXED_BATCHES = 8  # in one task; indexing is so much quicker than filtering
BATCHES_A_THREAD = 4  # at least, so that the workers of a small run finish together
UNDER_WAY = 4096  # batches; far more than there are workers at first, since others may join


class Direct:
    """Raises `Unshared` before anything is said or written, unless the workers can use the run's files."""

    def __init__(self, run: Run, cluster: Cluster, streams: list[BinaryIO]) -> None:
        reader, self._cluster, self._console = run.reader, cluster, run.console
        if not (isinstance(reader, GatherReader) and run.is_whole_file):
            raise Unshared("the input is not an uncompressed SU or SEG-Y file")
        self._outputs = outputs = {name: one for one in streams if (name := run.outputs.shared_name(one))}
        if len(outputs) < len(streams):
            raise Unshared("an output is not a regular file")
        path = os.path.realpath(run.path)
        self._file = SegyParts(reader, path, reader.like, run.console.once) if reader.like else Parts(reader, path)
        self._shared = batch.Shared(self._file, self._signature(), tuple(outputs))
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
            return batch.signature(source.fileno())

    def _step(self, batches: int = 1) -> int:
        """The traces of one task, of at most so many full batches."""
        even = -(-self._file.count // (BATCHES_A_THREAD * self._cluster.threads))
        return max(1, min(even, batches * BATCH_BYTES // self._file.length))

    def _index(self, reader: GatherReader) -> None:
        cluster, shared, traces = self._cluster, self._shared, range(self._file.count)
        step = self._step(INDEXED_BATCHES)
        probes = cluster.submit_to_each(batch.probe, shared)
        pieces = [cluster.submit(batch.index, shared, traces[at : at + step], self._said()) for at in traces[::step]]
        try:
            found = [patiently(pending.result, cluster) for pending in probes + pieces][len(probes) :]
        finally:
            for pending in probes + pieces:
                pending.cancel()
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

        ``labels`` are those of its gathers. What the task says on ``console`` is said here when its turn comes.
        """
        cluster, starts, fits = self._cluster, self._starts, np.ones(len(self._outputs), bool)
        edges = np.unique(np.searchsorted(starts, [*range(0, starts[-1], self._step()), starts[-1]])).tolist()

        def submit(gathers: tuple[int, int]) -> Remote:
            (first, stop), said = gathers, self._said()
            traces, given = range(starts[first], starts[stop]), arguments(self._labels[first:stop], said)
            return cluster.submit(batch.work, self._shared, traces, first, said, task, *given)

        cluster.capacity = max(UNDER_WAY, BATCHES_A_THREAD * cluster.threads)
        for (_, stop), result in in_order(itertools.pairwise(edges), submit, cluster):
            done: batch.Done = result()
            done.console.replay(self._console)
            if done.error:
                raise done.error
            fits &= done.fits
            yield from done.values
            self._console.progress(stop, starts[stop] / starts[-1])
        if self._signature() != self._shared.signature:
            raise SugrollError(f"{shown(self._file.path)} has changed during the run; leave it alone, and rerun")
        for (name, stream), fit in zip(self._outputs.items(), fits.tolist(), strict=True):
            self._file.complete(stream, name, fit, self._console.once)

"""Gives a task its gathers in order and prints their warnings: on one core, on a pool, or through a cluster."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ..formats.common.record import Record
from ..formats.common.text import located
from ..formats.detect import Reader
from ..gather import scanned
from .budget import Budget
from .cluster import Cluster
from .console import Console, listed
from .workers import Pool, in_order, keep_memory

Result = TypeVar("Result")
Arguments = Callable[[Record], tuple[Any, ...]]
Calls = Iterator[tuple[Record, Callable[[], Any]]]


class Feed:
    """Works on one core, as a cluster's worker does with its part of a file."""

    def __init__(self, reader: Reader, console: Console) -> None:
        self.reader, self.console = reader, console

    def cores(self, record: Record) -> int:
        """How many cores the task may use for this gather."""
        return 1

    def map(
        self, task: Callable[..., Result], arguments: Arguments, records: Iterator[Record] | None = None
    ) -> Iterator[tuple[Record, Result]]:
        """``task(*arguments(record))`` for every gather, in order. The task must be a module's own function."""
        count = 0
        for record, call in self._calls(task, arguments, map(_scanned, records or self.reader.records())):
            yield record, self._result(record, call)
            self.console.progress(count := count + 1, record.done)
            del record, call  # or they would be held while the next gather is read

    def _calls(self, task: Callable[..., Any], arguments: Arguments, records: Iterator[Record]) -> Calls:
        for record in records:
            yield record, partial(task, *arguments(record))
            del record

    def _result(self, record: Record, call: Callable[[], Result]) -> Result:
        """The task's result, after the warnings about its gather. An error gets the gather's name."""
        for warning in record.warnings:
            self.console.once(f"{record.name}: {warning}", kind=warning[:20])
        if len(bad := np.flatnonzero(~record.gather.finite()) + 1):
            self.console.warn(f"{record.name}: NaN or infinity in trace {listed(bad)}; passed through", "finite")
        with located(record.name):
            return call()


class ParallelFeed(Feed):
    """Works on the cluster of a ``scheduler``, or else on the cores of a ``budget`` that may have been ``stated``."""

    def __init__(self, reader: Reader, console: Console, budget: Budget, stated: bool, scheduler: str | None) -> None:
        super().__init__(reader, console)
        self._budget, self._stated, self._scheduler = budget, stated, scheduler
        self._workers: Pool | Cluster | None = None
        self._pooled = 1  # gathers that are worked on at once on this machine
        keep_memory()

    def cluster(self) -> Cluster:
        if not isinstance(self._workers, Cluster):
            self._workers = Cluster(str(self._scheduler), self.console)
        return self._workers

    def cores(self, record: Record) -> int:
        """The gather's share of the cores, which are divided among the gathers under way."""
        return 1 if self._scheduler else self._budget.jobs // min(self._pooled, self._budget.workers(_size(record)))

    def _calls(self, task: Callable[..., Any], arguments: Arguments, records: Iterator[Record]) -> Calls:
        first, budget = next(records), self._budget
        if self._scheduler:
            self.cluster()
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
            if weight(record) > room and not self._scheduler:
                return partial(task, *arguments(record))
            return workers.submit(task, *arguments(record))

        return in_order(records, submit, workers, weight, room)

    def _start_pool(self, size: int) -> None:
        jobs, self._pooled = self._budget.jobs, self._budget.workers(size)
        if self._pooled < jobs and (self._stated or self.console.verbose):
            self.console.say(
                f"the {self._budget.free / 1e6:.0f} MB of free memory have room for {self._pooled} of these gathers "
                f"at once, not {jobs}"
            )
        if self._pooled > 1:
            self._workers = Pool(self._pooled, size)

    def close(self) -> None:
        if self._workers:
            self._workers.close()
        self.console.clear()


def _size(record: Record) -> int:
    return record.gather.data.nbytes


def _scanned(record: Record) -> Record:
    """The record, with its samples scanned for dead and bad traces once for the whole run."""
    return replace(record, gather=scanned(record.gather))

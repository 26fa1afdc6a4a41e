"""Gives a task its gathers in order and prints their warnings, in the main process or on a worker."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ..formats.common.record import Record
from ..formats.common.text import located
from ..formats.detect import Reader
from ..gather import scanned
from .console import Console, listed

Result = TypeVar("Result")
Arguments = Callable[[Record], tuple[Any, ...]]
Calls = Iterator[tuple[Record, Callable[[], Any]]]


class Feed:
    """This base class works on one core, as a cluster's worker does with its part of a file."""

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


def _scanned(record: Record) -> Record:
    """The record, with its samples scanned for dead and bad traces once for the whole run."""
    return replace(record, gather=scanned(record.gather))

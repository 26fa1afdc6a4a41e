"""Runs a task on every item of a stream, here or on workers, and gives the results in order."""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable, Iterator
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

Item = TypeVar("Item")
Result = TypeVar("Result")
POLL = 0.2  # seconds between looks at the workers' health while waiting


def keep_memory() -> None:
    """Freeing one large block makes malloc keep later ones, instead of paging each temporary in afresh."""
    np.empty(30 * 2**20, np.uint8)


class Pending(Protocol):
    def result(self, timeout: float | None = None) -> Any:
        """The task's result or its error; TimeoutError while there is neither."""


class Workers(Protocol):
    """``capacity`` is how many items may be under way: enough that no worker waits, and no more."""

    capacity: int

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Pending: ...

    def check(self) -> None:
        """Raise if the work can no longer finish."""

    def close(self) -> None: ...


class _Feeder(threading.Thread, Generic[Item]):
    """Reads ahead in a thread of its own, so that a stalled input does not hold back finished results."""

    def __init__(self, items: Iterator[Item], submit: Callable[[Item], Pending], capacity: int) -> None:
        super().__init__(daemon=True)
        self._items, self._submit = items, submit
        self.room = threading.Semaphore(capacity)
        self.out: queue.SimpleQueue[tuple[Item, Pending] | BaseException | None] = queue.SimpleQueue()

    def run(self) -> None:
        try:
            self.room.acquire()
            for item in self._items:
                self.out.put((item, self._submit(item)))
                self.room.acquire()
            self.out.put(None)
        except BaseException as error:  # raised by the consumer, after the results before it
            self.out.put(error)


def in_order(
    items: Iterator[Item], submit: Callable[[Item], Pending], workers: Workers
) -> Iterator[tuple[Item, Callable[[], Any]]]:
    """Each item with a function that waits for its result."""

    def patiently(wait: Callable[..., Result]) -> Result:
        while True:
            try:
                return wait(timeout=POLL)
            except (queue.Empty, TimeoutError):
                workers.check()

    feeder = _Feeder(items, submit, workers.capacity)
    feeder.start()
    while (entry := patiently(feeder.out.get)) is not None:
        if isinstance(entry, BaseException):
            raise entry
        item, pending = entry
        yield item, lambda pending=pending: patiently(pending.result)  # type: ignore[misc]
        feeder.room.release()

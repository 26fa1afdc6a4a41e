"""Runs a task on every item of a stream, here or on workers, and gives the results in order."""

from __future__ import annotations

import contextlib
import ctypes
import math
import queue
import sys
import threading
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

Item = TypeVar("Item")
Result = TypeVar("Result")
POLL = 0.2  # seconds between looks at the workers' health while waiting

ARENA_MAX = -8  # M_ARENA_MAX in malloc.h


def keep_memory() -> None:
    """Freeing one large block makes malloc keep later ones, instead of paging each temporary in afresh."""
    np.empty(30 * 2**20, np.uint8)
    if sys.platform == "linux":
        with contextlib.suppress(AttributeError):  # the GNU C library has it, and others may not
            ctypes.CDLL(None).mallopt(ARENA_MAX, 1)  # threads then reuse each other's freed blocks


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


class Here:
    """A task that is done in this process, when its result is asked for."""

    def __init__(self, task: Callable[..., Any], *arguments: Any) -> None:
        self._call = partial(task, *arguments)

    def result(self, timeout: float | None = None) -> Any:
        return self._call()


class _Feeder(threading.Thread, Generic[Item]):
    """Reads ahead in a thread of its own, so that a stalled input does not hold back finished results."""

    def __init__(
        self,
        items: Iterator[Item],
        submit: Callable[[Item], Pending],
        capacity: int,
        weight: Callable[[Item], int],
        room: float,
    ) -> None:
        super().__init__(daemon=True)
        self._items, self._submit, self._capacity, self._weight, self._room = items, submit, capacity, weight, room
        self._changed, self._count, self._load = threading.Condition(), 0, 0
        self.out: queue.SimpleQueue[tuple[Item, Pending] | BaseException | None] = queue.SimpleQueue()

    def run(self) -> None:
        try:
            for item in self._items:
                self._admit(self._weight(item))
                self.out.put((item, self._submit(item)))
                del item
                self._wait(lambda: self._count < self._capacity and self._load < self._room)
            self.out.put(None)
        except BaseException as error:  # raised by the consumer, after the results before it
            self.out.put(error)

    def _wait(self, has_room: Callable[[], bool]) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._count or has_room())

    def _admit(self, weight: int) -> None:
        self._wait(lambda: self._load + weight <= self._room)
        self.change(1, weight)

    def change(self, count: int, weight: int) -> None:
        with self._changed:
            self._count, self._load = self._count + count, self._load + weight
            self._changed.notify()


def patiently(wait: Callable[..., Result], workers: Workers) -> Result:
    """What ``wait`` gives, unless the workers fail first."""
    while True:
        try:
            return wait(timeout=POLL)
        except (queue.Empty, TimeoutError):
            workers.check()


def in_order(
    items: Iterator[Item],
    submit: Callable[[Item], Pending],
    workers: Workers,
    weight: Callable[[Item], int] = lambda _: 0,
    room: float = math.inf,
) -> Iterator[tuple[Item, Callable[[], Any]]]:
    """Each item with a function that waits for its result.

    The weights of the items under way stay within ``room``. An item that is heavier than that is under way alone.
    """
    feeder = _Feeder(items, submit, workers.capacity, weight, room)
    feeder.start()
    while (entry := patiently(feeder.out.get, workers)) is not None:
        if isinstance(entry, BaseException):
            raise entry
        yield entry[0], partial(patiently, entry[1].result, workers)
        freed = weight(entry[0])
        del entry
        feeder.change(-1, -freed)

"""Runs a task on every item of a stream, here or on workers, and gives the results in order."""

from __future__ import annotations

import contextlib
import ctypes
import math
import multiprocessing
import os
import queue
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np

Item = TypeVar("Item")
Result = TypeVar("Result")
POLL = 0.2  # seconds between looks at the workers' health while waiting
AHEAD = 3  # gathers under way for each worker: one on its way there, one at work, and one on its way back
LARGE = 4e6  # bytes of a gather that takes so much longer to filter than to send that one fewer will do
ARENA_MAX = -8  # M_ARENA_MAX in malloc.h


def keep_memory() -> None:
    """Freeing one large block makes malloc keep later ones, instead of paging each temporary in afresh."""
    np.empty(30 * 2**20, np.uint8)
    if sys.platform == "linux":
        with contextlib.suppress(AttributeError):  # the GNU C library has it, and others may not
            ctypes.CDLL(None).mallopt(ARENA_MAX, 1)  # threads then reuse each other's freed blocks


class Workers(Protocol):
    """``capacity`` is how many items may be under way: enough that no worker waits, and no more."""

    capacity: int

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
        """Start a task. The function that is returned waits for its result."""

    def check(self) -> None:
        """Raise if the work can no longer finish."""

    def close(self) -> None: ...

    def wait(self, get: Callable[..., Result]) -> Result:
        """What ``get`` gives, with the workers checked whenever its ``timeout`` has passed."""
        while True:
            try:
                return get(timeout=POLL)
            except (queue.Empty, TimeoutError):
                self.check()


class Pool(Workers):
    """Processes for gathers of about ``size`` bytes. They are forked, so make it before any thread starts."""

    def __init__(self, jobs: int, size: int) -> None:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # if the caller ignored it, no worker could be waited for
        self.capacity = (AHEAD - 1) * jobs if size > LARGE else AHEAD * jobs + 1
        self._executor = ProcessPoolExecutor(jobs, multiprocessing.get_context("fork"), _become_worker, (os.getpid(),))
        self._executor.submit(int)  # the first task forks them all
        self._children = multiprocessing.active_children()

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
        return partial(self.wait, self._executor.submit(task, *arguments).result)

    def check(self) -> None:
        # The executor notices most deaths itself, but hangs if a worker dies halfway through sending a result.
        if not all(child.is_alive() for child in self._children):
            raise BrokenExecutor

    def close(self) -> None:
        self._executor.shutdown(wait=False)
        for child in self._children:
            child.kill()
        for child in self._children:
            child.join()


def _become_worker(parent: int) -> None:
    # Ctrl-C goes to the whole group, and the parent deals with it. The data pipes must close when the parent's do.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)
    nothing = os.open(os.devnull, os.O_RDWR)
    for descriptor in (0, 1, 2):
        os.dup2(nothing, descriptor)

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(POLL)
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


def in_order(
    items: Iterator[Item],
    submit: Callable[[Item], Callable[[], Any]],
    workers: Workers,
    weight: Callable[[Item], int] = lambda _: 0,
    room: float = math.inf,
) -> Iterator[tuple[Item, Callable[[], Any]]]:
    """Each item with what ``submit`` gave for it: a function that waits for its result.

    The weights of the items under way stay within ``room``. An item that is heavier than that is under way alone.
    """
    changed, loads = threading.Condition(), deque[int]()  # the weights of the items under way
    out: queue.SimpleQueue[tuple[Item, Callable[[], Any]] | BaseException | None] = queue.SimpleQueue()

    def wait_for_room(load: int) -> None:
        with changed:
            changed.wait_for(lambda: not loads or (len(loads) < workers.capacity and sum(loads) + load <= room))

    def read_ahead() -> None:
        try:
            for item in items:
                wait_for_room(load := weight(item))
                loads.append(load)
                out.put((item, submit(item)))
                del item
                wait_for_room(1)
            out.put(None)
        except BaseException as error:  # raised by the consumer, after the results before it
            out.put(error)

    # In a thread of its own, so that a stalled input does not hold back finished results.
    threading.Thread(target=read_ahead, daemon=True).start()
    while (entry := workers.wait(out.get)) is not None:
        if isinstance(entry, BaseException):
            raise entry
        yield entry
        del entry
        with changed:
            loads.popleft()
            changed.notify()

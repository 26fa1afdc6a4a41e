"""Worker processes on this machine.

Each has pipes of its own. The standard library's pools share one, and hang if a worker dies while writing to it.
"""

from __future__ import annotations

import itertools
import os
import pickle
import queue
import selectors
import signal
import socket
import struct
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from ...errors import SugrollError
from ...gather import Array
from .workers import POLL, Pending

DIED = "a worker process died, most likely for lack of memory; lower jobs=, or try jobs=1"
PIPES = 2  # to each worker, so that its next gather is there when it has sent off the last
PIPE_BYTES = 2**21  # that are asked for, so that neither end waits for the other; the system may give less


class Pool:
    def __init__(self, jobs: int) -> None:
        """Call this before any thread starts: the workers are forked, so that they need not import anything."""
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # if the caller ignored it, no worker could be waited for
        self.capacity, self._children, pipes, parent = (PIPES + 1) * jobs + 1, [], [], os.getpid()
        self._idle: queue.SimpleQueue[socket.socket] = queue.SimpleQueue()
        for _ in range(jobs):
            ours, theirs = zip(*(socket.socketpair() for _ in range(PIPES)), strict=True)
            for end in ours + theirs:
                end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, PIPE_BYTES)
            if not (child := os.fork()):
                try:
                    _serve(theirs, parent)
                finally:
                    os._exit(1)
            self._children.append(child)
            pipes.append(ours)
            for end in theirs:
                end.close()
        for end in itertools.chain(*zip(*pipes, strict=True)):  # every worker gets a gather before any gets two
            self._idle.put(end)
        self._threads = ThreadPoolExecutor(PIPES * jobs)

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Pending:
        return self._threads.submit(self._call, task, arguments)

    def _call(self, task: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        connection = self._idle.get()
        try:
            _send(connection, (task, arguments))
            result, error = _receive(connection)
        except (EOFError, OSError):
            raise SugrollError(DIED) from None
        finally:
            self._idle.put(connection)
        if error:
            raise error
        return result

    def check(self) -> None:
        for child in self._children:
            if os.waitpid(child, os.WNOHANG)[0]:
                self._children.remove(child)
                raise SugrollError(DIED)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for child in self._children:
            os.kill(child, signal.SIGKILL)
        for child in self._children:
            os.waitpid(child, 0)


def _send(connection: socket.socket, message: object) -> None:
    """Arrays are sent from their own memory, because pickling them would copy the gather."""
    arrays: list[pickle.PickleBuffer] = []
    parts = [memoryview(pickle.dumps(message, 5, buffer_callback=arrays.append)), *(one.raw() for one in arrays)]
    connection.sendall(struct.pack(f"{1 + len(parts)}q", len(parts), *map(len, parts)))
    for part in parts:
        connection.sendall(part)


def _receive(connection: socket.socket) -> Any:
    def read(size: int) -> Array:
        part, got = np.empty(size, np.uint8), 0
        while got < size:
            if not (more := connection.recv_into(part.data[got:], 0, socket.MSG_WAITALL)):
                raise EOFError
            got += more
        return part

    count = int(read(8).view(np.int64)[0])
    message, *arrays = (read(size).data for size in read(8 * count).view(np.int64).tolist())
    return pickle.loads(message, buffers=arrays)


def _serve(connections: tuple[socket.socket, ...], parent: int) -> None:
    # Ctrl-C goes to the whole group, and the parent deals with it. The data pipes must close when the parent's do.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)
    nothing = os.open(os.devnull, os.O_RDWR)
    for descriptor in (0, 1, 2):
        os.dup2(nothing, descriptor)
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()
    selector = selectors.DefaultSelector()
    for connection in connections:
        selector.register(connection, selectors.EVENT_READ, connection)
    while True:
        for ready, _ in selector.select():
            _send(ready.data, _answer(*_receive(ready.data)))


def _answer(task: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Any, Exception | None]:
    try:
        return task(*arguments), None
    except Exception as error:
        return None, error


def _follow(parent: int) -> None:
    """End this worker if the parent process has been killed."""
    while os.getppid() == parent:
        time.sleep(POLL)
    os._exit(1)

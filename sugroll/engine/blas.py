"""On a cluster's worker, BLAS has one thread while a task runs, and its own setting again afterwards.

The programs also use one thread. More would sum in another order, and so change the last bits of the result.
"""

from __future__ import annotations

import asyncio
import contextlib
import functools
import threading
from collections.abc import Callable, Iterator
from typing import Any

_lock, _tasks, _limit = threading.Lock(), set[int](), contextlib.ExitStack()


@functools.cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  # it has a BLAS of its own, which a task may load later
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _in_main_thread(function: Callable[[], object]) -> None:
    """threadpoolctl heeds only the thread that first changed a process's setting, and a worker's own code runs here."""
    from distributed import get_worker

    async def call() -> None:
        function()

    asyncio.run_coroutine_threadsafe(call(), get_worker().loop.asyncio_loop).result()


@contextlib.contextmanager
def single_thread() -> Iterator[None]:
    """Some libraries have one setting for the process: the first task makes it, and the last puts it back."""
    with _lock:
        libraries = _libraries()
        if not _tasks:
            _in_main_thread(lambda: _limit.enter_context(libraries.limit(limits=1)))
        _tasks.add(threading.get_ident())
    try:
        with libraries.limit(limits=1):  # others have one for each thread
            yield
    finally:
        with _lock:
            _tasks.remove(threading.get_ident())
            if not _tasks:
                _in_main_thread(_limit.close)

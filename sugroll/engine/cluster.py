"""Workers on a Dask distributed cluster."""

from __future__ import annotations

import contextlib
import functools
import importlib
import logging
import pickle
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import Any

from .. import __version__
from ..errors import SugrollError
from ..formats.common.text import shown
from .console import Console
from .workers import POLL, Workers, keep_memory

CONNECT_SECONDS = 3.0
ASK_SECONDS = 1.0  # between questions to the scheduler about its workers
SILENT_SECONDS = 60.0  # without an answer; a scheduler that is only busy, even with a large gather, takes a few
NO_WORKERS_SECONDS = 120.0  # long enough for a batch system to start or replace one
MOST_UNDER_WAY = 256  # gathers; one pipe cannot feed more
USUAL_THREADS = 16  # that a cluster is taken to have while its workers are still to come


class Cluster(Workers):
    """``workers`` has each one's threads. Nothing here waits for the scheduler without a limit."""

    def __init__(self, address: str, console: Console) -> None:
        import dask
        import distributed

        logging.disable(logging.CRITICAL)  # Dask logs tracebacks for what is reported here in one line
        dask.config.set({"distributed.comm.timeouts.connect": f"{CONNECT_SECONDS}s"})
        self._address, self._console, self._entry = address, console, _entry()
        try:
            # Dask's limit is on making the connection, which the system does even for a stopped scheduler.
            connect = functools.partial(distributed.Client, address, timeout=CONNECT_SECONDS, set_as_default=False)
            self._client = _answer(ThreadPoolExecutor(1).submit(connect))
            self.workers: dict[str, int] = _answer(self._later(self._client.nthreads))
        except Exception:  # Dask raises several kinds, by what is wrong with the address
            raise SugrollError(
                f"no Dask scheduler answers at {address}; start one with 'dask scheduler', or correct scheduler="
            ) from None
        self.capacity = min(MOST_UNDER_WAY, 2 * self.threads + 2)
        self._asked, self._without_workers = time.monotonic(), 0.0

    @property
    def threads(self) -> int:
        return sum(self.workers.values()) or USUAL_THREADS

    def _later(self, awaitable: Callable[[], Any]) -> Future[Any]:
        """Dask's own waiting either has no limit, or throws away a transfer that is not done within it."""
        import asyncio  # with Dask, as a local run would start 20 ms later

        async def wait() -> Any:
            return await awaitable()

        return asyncio.run_coroutine_threadsafe(wait(), self._client.loop.asyncio_loop)

    def submit(self, task: Callable[..., Any], *arguments: Any, worker: str | None = None) -> Callable[[], Any]:
        """The task runs on ``worker`` if that is still connected, and else on any."""
        # All that a task needs travels inside it, so the scheduler can send it again if its worker dies.
        work = pickle.dumps((task, arguments), pickle.HIGHEST_PROTOCOL)
        place = {"workers": [worker], "allow_other_workers": True} if worker else {}
        try:
            future = self._client.submit(self._entry, work, pure=False, **place)
            return functools.partial(self._result, self._later(lambda: future))
        except Exception:
            raise self._lost() from None

    def _result(self, future: Future[bytes | str]) -> Any:
        try:
            failure = self.wait(future.exception)
        except CancelledError as error:
            failure = error
        if isinstance(failure, SugrollError):
            raise failure
        if failure:
            raise SugrollError(
                f"the cluster failed ({type(failure).__name__}); check the scheduler, and that every worker has "
                "enough memory and sugroll[cluster] installed"
            )
        if isinstance(answer := future.result(), str):
            raise SugrollError(
                f"a worker has {shown(answer)}, and this program is {__version__}; "
                "install the same release everywhere, and start the workers again"
            )
        return pickle.loads(answer)

    def check(self) -> None:
        if time.monotonic() - self._asked < ASK_SECONDS:
            return
        try:
            self.workers, self._asked = _answer(self._later(self._client.nthreads)), time.monotonic()
        except TimeoutError:
            raise SugrollError(
                f"the scheduler at {self._address} has not answered for {SILENT_SECONDS:.0f} s; "
                "check its machine, start it again and rerun"
            ) from None
        except Exception:
            raise self._lost() from None
        waited = self._without_workers = 0.0 if self.workers else self._without_workers + ASK_SECONDS
        if waited > NO_WORKERS_SECONDS:
            raise SugrollError(f"the scheduler has had no workers for {waited:.0f} s; start some with 'dask worker'")
        if waited > CONNECT_SECONDS:
            self._console.once(f"waiting up to {NO_WORKERS_SECONDS:.0f} s for workers at {self._address}")

    def _lost(self) -> SugrollError:
        return SugrollError(f"the scheduler at {self._address} is gone; start it again and rerun")

    def close(self) -> None:
        # A scheduler that does not answer now has no bearing on results that are in, or on the error to report.
        with contextlib.suppress(Exception):
            if self._client.status == "running":
                self._later(self._client.close).result(CONNECT_SECONDS)


def _answer(question: Future[Any]) -> Any:
    """The scheduler's answer. The waits are short, so that time in which this process was stopped does not count."""
    for _ in range(round(SILENT_SECONDS / POLL)):
        with contextlib.suppress(TimeoutError):
            return question.result(POLL)
    raise TimeoutError


def _entry() -> Callable[[bytes], bytes | str]:
    """What a worker is asked to call: it gives the result, or says which other release it has.

    A nested function travels whole. One that is sent by name kills a worker whose release lacks that name.
    """
    version, module = __version__, __name__

    def sugroll_task(work: bytes) -> bytes | str:
        try:
            theirs = importlib.import_module("sugroll").__version__
        except (ImportError, AttributeError):
            return "no sugroll"
        return bytes(importlib.import_module(module)._run(work)) if theirs == version else f"sugroll {theirs}"

    return sugroll_task


@functools.cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _run(work: bytes) -> bytes:
    """On a worker. It is left with one BLAS thread, as Dask starts it by default; more would change the last bits."""
    task, arguments = pickle.loads(work)
    keep_memory()
    _blas().limit(limits=1)  # in every task, as some libraries have a setting for each thread
    return pickle.dumps(task(*arguments), pickle.HIGHEST_PROTOCOL)

"""Workers on a Dask distributed cluster."""

from __future__ import annotations

import functools
import logging
import pickle
import time
from collections.abc import Callable
from typing import Any

import sugroll

from ...errors import SugrollError
from .console import Console
from .workers import Pending, keep_memory

CONNECT_SECONDS = 3.0
NO_WORKERS_SECONDS = 120.0  # long enough for a batch system to start or replace one
MOST_UNDER_WAY = 256  # gathers; one pipe cannot feed more


class Cluster:
    def __init__(self, address: str, console: Console) -> None:
        import dask
        import distributed

        logging.disable(logging.CRITICAL)  # Dask logs tracebacks for what is reported here in one line
        dask.config.set({"distributed.comm.timeouts.connect": f"{CONNECT_SECONDS}s"})
        self._address, self._console = address, console
        try:
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
            threads = sum(self._client.nthreads().values())
        except Exception:  # Dask raises several kinds, by what is wrong with the address
            raise SugrollError(
                f"no Dask scheduler answers at {address}; start one with 'dask scheduler', or correct scheduler="
            ) from None
        # A cluster that has no workers yet is taken to be of middling size.
        self.capacity = min(MOST_UNDER_WAY, 2 * (threads or 16) + 2)
        self._had_workers = time.monotonic()

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Pending:
        # The gather travels inside the task, so the scheduler can send it again if its worker dies.
        work = pickle.dumps((task, arguments), pickle.HIGHEST_PROTOCOL)
        try:
            return _Remote(self._client.submit(_run, sugroll.__version__, work, pure=False))
        except Exception:
            raise self._lost() from None

    def check(self) -> None:
        try:
            workers = self._client.status == "running" and self._client.nthreads()
        except Exception:
            raise self._lost() from None
        if workers is False:
            raise self._lost()
        waited = time.monotonic() - self._had_workers
        if workers:
            self._had_workers = time.monotonic()
        elif waited > NO_WORKERS_SECONDS:
            raise SugrollError(f"the scheduler has had no workers for {waited:.0f} s; start some with 'dask worker'")
        elif waited > CONNECT_SECONDS:
            self._console.once(f"waiting up to {NO_WORKERS_SECONDS:.0f} s for workers at {self._address}")

    def _lost(self) -> SugrollError:
        return SugrollError(f"the scheduler at {self._address} is gone; start it again and rerun")

    def close(self) -> None:
        if self._client.status == "running":
            self._client.close(timeout=CONNECT_SECONDS)


class _Remote:
    def __init__(self, future: Any) -> None:
        self._future = future

    def result(self, timeout: float | None = None) -> Any:
        try:
            return pickle.loads(self._future.result(timeout))
        except (SugrollError, TimeoutError):
            raise
        except Exception as error:
            raise SugrollError(
                f"the cluster failed ({type(error).__name__}); check the scheduler, and that every worker has "
                "enough memory and sugroll[cluster] installed"
            ) from None


def _run(version: str, work: bytes) -> bytes:
    """On a worker."""
    if version != sugroll.__version__:
        raise SugrollError(f"a worker has sugroll {sugroll.__version__}, not {version}; install the same everywhere")
    _prepare()
    task, arguments = pickle.loads(work)
    return pickle.dumps(task(*arguments), pickle.HIGHEST_PROTOCOL)


@functools.cache
def _prepare() -> None:
    from threadpoolctl import threadpool_limits

    keep_memory()
    threadpool_limits(1)  # as in the programs: sums in another order would give other bytes

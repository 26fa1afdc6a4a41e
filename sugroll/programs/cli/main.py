"""What every program does around its own work: help, errors as one line, signals, and the exit status."""

from __future__ import annotations

import contextlib
import os
import signal
import sys
import warnings
from concurrent.futures import BrokenExecutor
from typing import NoReturn

from ... import __version__
from ...engine.console import Console
from ...errors import SugrollError
from ...formats.outputs.named import Outputs
from .parameters import load, parse
from .selfdoc import selfdoc

# Gathers are the unit of parallel work. Threads inside BLAS would compete with that, and change the last bits.
# BLAS reads these when NumPy is imported, so nothing that this module imports may import that.
THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
EXTRAS = {"matplotlib": "plot", "dask": "cluster", "distributed": "cluster"}


class Stopped(BaseException):
    """A signal has asked the program to end."""


def main(name: str) -> NoReturn:
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, _stop)
    try:
        status = _run(name, sys.argv[1:])
    except BrokenPipeError:
        _die(signal.SIGPIPE)
    except Stopped as stop:
        _die(stop.args[0])
    # All output is flushed by now, and a thread may still be waiting for input that will not come.
    os._exit(status)


def _run(name: str, words: list[str]) -> int:
    sys.unraisablehook = _unless_reported
    warnings.simplefilter("ignore")  # libraries' warnings would break the one-line form
    try:
        if "--version" in words:
            os.write(1, f"{name} (sugroll) {__version__}\n".encode())
            return 0
        program, asked = load(name), "--help" in words or "-h" in words
        # A generator needs no input, so it is bare only if its output would go to the terminal too.
        bare = not words and os.isatty(0) and (program.takes_files or "<" in program.usage or os.isatty(1))
        if asked or bare:
            os.write(1 if asked else 2, selfdoc(program).encode())
            return 0 if asked else 1
        values = parse(program, words)
        Outputs.par = values.get("par")
        program.run(values)
    except BrokenPipeError:
        raise
    except Exception as error:
        if os.environ.get("SUGROLL_TRACEBACK"):
            sys.excepthook(type(error), error, error.__traceback__)
        else:
            Console(name).say(_explained(error))
        return 1
    return 0


def _unless_reported(fault: sys.UnraisableHookArgs) -> None:
    """An output that has failed fails again when Python drops it, and from 3.13 on that prints a traceback."""
    if not isinstance(fault.exc_value, SugrollError | OSError):
        sys.__unraisablehook__(fault)


def _explained(error: Exception) -> str:
    if isinstance(error, SugrollError):
        return str(error)
    if isinstance(error, BrokenExecutor):
        return "a worker process died, most likely for lack of memory; lower jobs=, or try jobs=1"
    if isinstance(error, MemoryError):
        return "out of memory; check that key= splits the stream into shots, or lower jobs="
    if isinstance(error, ModuleNotFoundError):
        module = (error.name or "").split(".")[0]
        extra = f"[{EXTRAS[module]}]" if module in EXTRAS else ""
        return f"the Python package {module} is missing; in the sugroll folder run: pip install '.{extra}'"
    if isinstance(error, OSError):
        return f"{error.filename or 'input or output'}: {error.strerror or error}; check the file and the disk"
    return f"internal error ({type(error).__name__}: {error}); run again with SUGROLL_TRACEBACK=1 and report it"


def _stop(number: int, _: object) -> None:
    signal.signal(number, signal.SIG_DFL)  # a second one ends the program at once
    raise Stopped(number)


def _die(number: int) -> NoReturn:
    """End as the signal would have, now that workers and half-written files are gone."""
    with contextlib.suppress(OSError):
        signal.signal(number, signal.SIG_DFL)
        os.kill(os.getpid(), number)
    os._exit(128 + number)

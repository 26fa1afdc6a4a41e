"""On a cluster's worker: reading some gathers from the input file, and writing them into the outputs."""

from __future__ import annotations

import contextlib
import os
import socket
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ...errors import SugrollError
from ...formats import files
from ...formats.parts import Parts, Unshared
from ...formats.text import shown
from .console import Transcript
from .feed import Feed

PROBES, PROBE_BYTES = 8, 4096  # that are compared of a file, besides its size and time; all of it would take too long


def signature(descriptor: int) -> tuple[int, ...]:
    """What is the same for one file on every machine. Its device and inode numbers need not be."""
    status = os.fstat(descriptor)
    places = (max(0, status.st_size - PROBE_BYTES) * number // (PROBES - 1) for number in range(PROBES))
    return status.st_size, status.st_mtime_ns, *(zlib.crc32(os.pread(descriptor, PROBE_BYTES, at)) for at in places)


@dataclass(frozen=True)
class Shared:
    """The files of a run. The outputs have random names, so whatever has such a name is the right file."""

    file: Parts
    signature: tuple[int, ...]
    outputs: tuple[str, ...]

    @contextlib.contextmanager
    def opened(self) -> Iterator[tuple[int, list[int]]]:
        """Descriptors of the input and of the outputs. Nothing is created: a run that has ended leaves no file."""
        worker = f"a worker on {shown(socket.gethostname())}"
        with contextlib.ExitStack() as stack:

            def descriptor(path: str, flags: int, what: str) -> int:
                try:
                    number = os.open(path, flags)
                except OSError as error:
                    raise Unshared(f"{worker} cannot {what} ({error.strerror})") from None
                stack.callback(os.close, number)
                return number

            source = descriptor(self.file.path, os.O_RDONLY, f"read {shown(self.file.path)}")
            if signature(source) != self.signature:
                raise Unshared(f"{worker} sees another file under the name {shown(self.file.path)}")
            # Over NFS, a machine that has read a page may write all of it back, with another's traces as they were.
            places = ((name, f"write to the output in {shown(os.path.dirname(name))}") for name in self.outputs)
            yield source, [descriptor(name, os.O_WRONLY, what) for name, what in places]


def probe(shared: Shared) -> None:
    with shared.opened():
        pass


def index(shared: Shared, traces: range, console: Transcript) -> tuple[list[tuple[int, str]], Transcript]:
    with shared.opened() as (source, _):
        return shared.file.index(source, traces, console.once), console


@dataclass(frozen=True)
class Done:
    """What the task has said, then what it gave or its error, and for each output `Writer.fits`."""

    console: Transcript
    values: Sequence[Any] = ()
    error: SugrollError | None = None
    fits: tuple[bool, ...] = ()


def work(
    shared: Shared, traces: range, gathers_before: int, console: Transcript, task: Callable[..., Any], *arguments: Any
) -> Done:
    """Every trace has its own place in the outputs, so a batch that was cut short can simply be done again."""
    file, warn = shared.file, console.once
    try:
        with shared.opened() as (source, outputs), contextlib.ExitStack() as stack:
            streams = [stack.enter_context(files.writer(one, "the output")) for one in outputs]
            writers = [file.writer(stream, traces.start, warn) for stream in streams]
            values = list(task(Feed(file.reader(source, traces, gathers_before, warn), console), writers, *arguments))
            for output in outputs:
                os.fsync(output)  # the client cannot do this for another machine
            return Done(console, values, fits=tuple(writer.fits for writer in writers))
    except Unshared as reason:
        remedy = "leave the files alone during a run, and start workers only on machines that share them"
        return Done(console, error=SugrollError(f"{reason}; {remedy}"))
    except SugrollError as error:
        return Done(console, error=error)
    except OSError as error:
        fault = f"a worker on {shown(socket.gethostname())} cannot read or write its traces: {error.strerror}"
        return Done(console, error=SugrollError(f"{fault}; check the disk"))

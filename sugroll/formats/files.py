"""Named outputs that appear whole or not at all, and the side files that the next stage of a pipe may read early."""

from __future__ import annotations

import array
import contextlib
import fcntl
import io
import os
import stat
import termios
import time
from collections.abc import Iterable
from typing import TYPE_CHECKING, BinaryIO, Self

from ..errors import SugrollError
from .text import shown

if TYPE_CHECKING:
    from typing_extensions import Buffer

GROWING = ".part"  # added to a side file's name until it is whole
READER_SECONDS = (0.2, 3.0)  # for stages in between to pass the input on, and at most for the pipe to drain


class NamedStream(io.FileIO):
    """A file whose write errors say which output failed."""

    title = "the output"

    def write(self, data: Buffer, /) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise _cannot_write(self.title, error) from None


def writer(descriptor: int, title: str) -> BinaryIO:
    raw = NamedStream(descriptor, "wb", closefd=False)
    raw.title = title
    return io.BufferedWriter(raw)


def _cannot_write(title: str, error: OSError) -> SugrollError:
    return SugrollError(f"cannot write {title}: {error.strerror}; free some space, or write somewhere else")


def _identity(file: str | int) -> object:
    """What two names of one regular file share; None for pipes and devices."""
    try:
        status = os.stat(file)
    except OSError:
        return os.path.realpath(file) if isinstance(file, str) else None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def is_replaced(path: str) -> bool:
    """Whether an output gets a new file. Devices and pipes cannot, and neither can whatever /dev/stderr stands for."""
    return not os.path.exists(path) or (os.path.isfile(path) and not path.startswith(("/dev/std", "/dev/fd/")))


class Outputs:
    """The named outputs of one run. Leaving the ``with`` block without an error puts them all in place."""

    def __init__(self, inputs: Iterable[str | int | None], stdout: bool = True) -> None:
        self._taken = {_identity(file): "an input" for file in inputs if file is not None}
        self._open: list[_Output] = []
        if stdout:
            self._claim(1, "stdout")

    def _claim(self, file: str | int, title: str) -> None:
        identity = _identity(file)
        if identity is not None and identity in self._taken:
            raise SugrollError(f"{title} is also {self._taken[identity]}; write to another file")
        self._taken[identity] = "stdout" if file == 1 else "another output"

    def open(self, path: str, growing: bool = False) -> BinaryIO:
        """A ``growing`` file can be read with `open_side_file` while it is written."""
        self._claim(path, f"the output {shown(path)}")
        try:
            self._open.append(_Output(path, growing))
        except OSError as error:
            raise SugrollError(f"cannot create {shown(path)}: {error.strerror}; check the name and folder") from None
        return self._open[-1].stream

    def shared_name(self, stream: BinaryIO) -> str | None:
        """A temporary name by which other processes can write into an output; None if it is no file of this run."""
        return next((output.name() for output in self._open if output.stream is stream), None)

    def folder(self, stream: BinaryIO) -> str | None:
        """Where an output lies, as a place for scratch files of its size; None if it is no file of this run."""
        paths = (output.path for output in self._open if output.stream is stream and is_replaced(output.path))
        return next((os.path.dirname(os.path.realpath(path)) for path in paths), None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        try:
            if kind is None:
                for step in (_Output.sync, _Output.publish):  # all are safe on disk before any appears
                    for output in self._open:
                        try:
                            step(output)
                        except OSError as error:
                            raise _cannot_write(shown(output.path), error) from None
            elif kind is SugrollError and any(output.growing for output in self._open):
                _let_reader_start()
        finally:
            for output in self._open:
                output.close()


class _Output:
    def __init__(self, path: str, growing: bool) -> None:
        self.path, self.growing, self._target = path, growing, os.path.realpath(path)
        self._named: str | None = None  # the temporary name, while there is one
        self._direct = not is_replaced(path)
        if self._direct:
            self._descriptor = os.open(path, os.O_WRONLY | os.O_APPEND)
        elif growing:
            self._descriptor = os.open(self._target + GROWING, os.O_WRONLY | os.O_CREAT, 0o666)
            if _is_locked(self._descriptor, fcntl.LOCK_EX):
                os.close(self._descriptor)
                raise SugrollError(f"another run is writing {shown(path)}; wait for it, or name another file")
            self._named = self._target + GROWING
            os.ftruncate(self._descriptor, 0)
        else:
            self._descriptor = self._create()
        self.stream = writer(self._descriptor, shown(path))

    def _temporary(self) -> str:
        return os.path.join(os.path.dirname(self._target), f".sugroll-{os.urandom(6).hex()}{GROWING}")

    def _create(self) -> int:
        # A file without a name leaves nothing behind, even after kill -9.
        if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
            with contextlib.suppress(OSError):
                return os.open(os.path.dirname(self._target), os.O_TMPFILE | os.O_WRONLY, 0o666)
        self._named = self._temporary()
        return os.open(self._named, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)

    def sync(self) -> None:
        self.stream.flush()
        if not self._direct:
            os.fsync(self._descriptor)

    def name(self) -> str | None:
        if not (self._direct or self._named):
            self._named = self._temporary()
            # Naming a folder descriptor makes Python follow the link, as this needs.
            os.link(f"/proc/self/fd/{self._descriptor}", self._named, src_dir_fd=self._descriptor)
        return self._named

    def publish(self) -> None:
        if not (named := self.name()):
            return
        with contextlib.suppress(FileNotFoundError):
            os.chmod(named, stat.S_IMODE(os.stat(self._target).st_mode))
        os.replace(named, self._target)
        self._named = None

    def close(self) -> None:
        with contextlib.suppress(OSError, SugrollError):
            self.stream.close()
        if self._named:
            with contextlib.suppress(OSError):
                os.unlink(self._named)
        os.close(self._descriptor)


def _is_locked(descriptor: int, kind: int) -> bool:
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    except OSError:  # a file system without locks cannot tell; a reader then trusts the growing file
        return kind == fcntl.LOCK_SH
    return False


def _let_reader_start() -> None:
    """A failed run's side file is about to go. The next stage opens it on its first input, so wait for that."""
    if not stat.S_ISFIFO(os.fstat(1).st_mode):
        return
    deadline, unread = time.monotonic() + READER_SECONDS[1], array.array("i", [0])
    with contextlib.suppress(OSError):
        while fcntl.ioctl(1, termios.FIONREAD, unread) == 0 and unread[0] and time.monotonic() < deadline:
            time.sleep(0.01)
    time.sleep(READER_SECONDS[0])


def open_side_file(path: str, key: str) -> io.BufferedReader:
    """The file that an earlier stage of this pipe is still writing, else the finished one.

    Call it once the first input has arrived: by then the writer has begun.
    """
    with contextlib.suppress(OSError):
        growing = open(os.path.realpath(path) + GROWING, "rb")  # noqa: SIM115
        if _is_locked(growing.fileno(), fcntl.LOCK_SH):
            return growing
        growing.close()
    try:
        return open(path, "rb")
    except OSError as error:
        raise SugrollError(f"cannot read {key}={shown(path)}: {error.strerror}; check the name") from None

"""Named outputs that appear whole or not at all, and the side files that the next stage of a pipe may read early."""

from __future__ import annotations

import array
import contextlib
import fcntl
import glob
import io
import os
import shutil
import stat
import termios
import time
import zlib
from collections.abc import Iterable
from typing import TYPE_CHECKING, BinaryIO, ClassVar, Self

from ...errors import SugrollError
from ..common.text import opened, shown
from . import guards

if TYPE_CHECKING:
    from typing_extensions import Buffer

NAME_KEPT = 48  # characters of an output's name in that of its scratch file, so that this fits into 255 bytes
GROWING = "growing-"  # in the name of a scratch file that the next stage may read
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


def writer_of(descriptor: int, title: str) -> BinaryIO:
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


def _is_replaced(path: str) -> bool:
    """Whether an output gets a new file. Devices and pipes cannot, and neither can whatever /dev/stderr stands for."""
    return not os.path.exists(path) or (os.path.isfile(path) and not path.startswith(("/dev/std", "/dev/fd/")))


def _scratch_start(target: str) -> str:
    """How the names of an output's scratch files begin. Each run ends the name in its own way."""
    folder, name = os.path.split(target)
    return os.path.join(folder, f".sugroll-{name[:NAME_KEPT]}-{zlib.crc32(os.fsencode(name)):08x}-")


def _scratch_files(start: str) -> list[str]:
    return list(filter(os.path.isfile, glob.glob(glob.escape(start) + "*.part")))


def _is_locked(file: BinaryIO) -> bool | None:
    """Whether a living run writes this scratch file; None on a file system without locks."""
    try:
        fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError) or None
    return False


class Outputs:
    """The named outputs of one run. Leaving the ``with`` block without an error puts them all in place."""

    par: ClassVar[str | None] = None  # the program's parameter file, which is an input of whatever it does

    def __init__(self, inputs: Iterable[str | int | None], stdout: bool = True) -> None:
        self._taken = {_identity(file): "an input" for file in (*inputs, self.par) if file is not None}
        self._open: list[_Output] = []
        if stdout:
            self._claim(1, "stdout")

    def _claim(self, file: str | int, title: str) -> None:
        identity = _identity(file)
        if identity is not None and identity in self._taken:
            raise SugrollError(f"{title} is also {self._taken[identity]}; write to another file")
        self._taken[identity] = "stdout" if file == 1 else "another output"

    def open(self, path: str, growing: bool = False, holds: str = guards.NO_TRACES, remedy: str = "") -> BinaryIO:
        """A ``growing`` file can be read with `open_side_file` while it is written. See `guards.check_ending`."""
        guards.check_ending(path, holds, remedy)
        target = os.path.realpath(path) if _is_replaced(path) else None
        self._claim(target or path, f"the output {shown(path)}")
        try:
            if target:
                guards.check_replacing(path, holds)
            self._open.append(output := _Output(path, target, growing))
            if target:
                output.take_over(target)
        except OSError as error:
            raise SugrollError(f"cannot create {shown(path)}: {error.strerror}; check the name and folder") from None
        return output.stream

    def shared_name(self, stream: BinaryIO) -> str | None:
        """A temporary name by which other processes can write into an output; None if it is no file of this run."""
        return next((output.scratch for output in self._open if output.stream is stream), None)

    def folder(self, stream: BinaryIO) -> str | None:
        """Where an output lies, as a place for scratch files of its size; None if it is no file of this run."""
        scratch = self.shared_name(stream)
        return os.path.dirname(scratch) if scratch else None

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
    """A locked scratch file that will replace ``target``. Without a target, ``path`` itself is written."""

    def __init__(self, path: str, target: str | None, growing: bool) -> None:
        self.path, self.growing, self._target = path, growing, target
        self.scratch = target and f"{_scratch_start(target)}{GROWING * growing}{os.urandom(6).hex()}.part"
        if self.scratch:
            mode = 0o600 if os.path.exists(path) else 0o666  # private until it has the old file's rights
            self._descriptor = os.open(self.scratch, os.O_RDWR | os.O_CREAT | os.O_EXCL, mode)
            with contextlib.suppress(OSError):
                fcntl.flock(self._descriptor, fcntl.LOCK_EX)
        else:
            self._descriptor = os.open(path, os.O_WRONLY | os.O_APPEND)
        self.stream = writer_of(self._descriptor, shown(path))

    def take_over(self, target: str) -> None:
        """Remove the scratch files that killed runs have left, and take the old file's rights as far as allowed."""
        for name in set(_scratch_files(_scratch_start(target))) - {self.scratch}:
            with contextlib.suppress(OSError), open(name, "rb") as other:
                if _is_locked(other):
                    raise SugrollError(f"another run is writing {shown(self.path)}; wait for it, or name another file")
                os.unlink(name)
        if os.path.exists(target):
            old = os.stat(target)
            for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
                with contextlib.suppress(OSError):
                    os.fchown(self._descriptor, owner, group)
            with contextlib.suppress(OSError):  # a disk whose modes are set when it is mounted
                shutil.copystat(target, str(self.scratch))
                os.utime(self._descriptor)

    def sync(self) -> None:
        self.stream.flush()
        if self.scratch:
            os.fsync(self._descriptor)

    def publish(self) -> None:
        if self.scratch:
            os.replace(self.scratch, str(self._target))

    def close(self) -> None:
        with contextlib.suppress(OSError, SugrollError):
            self.stream.close()
        if self.scratch:
            with contextlib.suppress(OSError):
                os.unlink(self.scratch)
        os.close(self._descriptor)


def create_empty(path: str) -> None:
    """Make sure that there is a file of this name. One that is there already keeps what it holds."""
    if not os.path.exists(path):
        with Outputs([], stdout=False) as outputs:
            outputs.open(path, holds=guards.RSF_SAMPLES)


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
    for name in _scratch_files(_scratch_start(os.path.realpath(path)) + GROWING):
        with contextlib.suppress(OSError):  # the writer has finished since
            file = open(name, "rb")  # noqa: SIM115
            if _is_locked(file) is not False:
                return file
            file.close()
    return opened(path, f"{key}=")

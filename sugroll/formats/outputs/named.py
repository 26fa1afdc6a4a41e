"""Named outputs that appear whole or not at all, and the side files that the next stage of a pipe may read early."""

from __future__ import annotations

import array
import contextlib
import errno
import fcntl
import io
import os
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

SCRATCH = ".sugroll-{}.part"  # an output's name until it is whole; no file of the user's has such a name
NAME_KEPT = 48  # characters of a side file's name in that, so that it fits into 255 bytes
ACCESS_LIST = "system.posix_acl_access"
PRIVATE = 0o600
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


def is_replaced(path: str) -> bool:
    """Whether an output gets a new file. Devices and pipes cannot, and neither can whatever /dev/stderr stands for."""
    return not os.path.exists(path) or (os.path.isfile(path) and not path.startswith(("/dev/std", "/dev/fd/")))


def _growing_name(target: str) -> str:
    folder, name = os.path.split(target)
    return os.path.join(folder, SCRATCH.format(f"{name[:NAME_KEPT]}-{zlib.crc32(os.fsencode(name)):08x}"))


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
        try:
            old = guards.checked(path)
            self._claim(path, f"the output {shown(path)}")
            if is_replaced(path):
                guards.check_replacing(path, holds)
            if growing and is_replaced(path) and not os.path.islink(name := _growing_name(os.path.realpath(path))):
                self._claim(name, f"the scratch file of {shown(path)}")
            self._open.append(_Output(path, growing, replaces=old is not None))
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
    def __init__(self, path: str, growing: bool, replaces: bool) -> None:
        self.path, self.growing, self._target = path, growing, os.path.realpath(path)
        self._named: str | None = None  # the temporary name, while there is one
        self._direct = not is_replaced(path)
        mode = PRIVATE if replaces else 0o666
        if self._direct:
            self._descriptor = os.open(path, os.O_WRONLY | os.O_APPEND)
        else:
            self._descriptor = self._create_growing(mode) if growing else self._create(mode)
            if replaces:
                inherit(self._descriptor, self._target)
        self.stream = writer_of(self._descriptor, shown(path))

    def _temporary(self) -> str:
        return os.path.join(os.path.dirname(self._target), SCRATCH.format(os.urandom(6).hex()))

    def _create(self, mode: int) -> int:
        # A file without a name leaves nothing behind, even after kill -9.
        if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
            with contextlib.suppress(OSError):
                return os.open(os.path.dirname(self._target), os.O_TMPFILE | os.O_RDWR, mode)
        return self._create_named(self._temporary(), mode)

    def _create_named(self, name: str, mode: int) -> int:
        descriptor = os.open(name, os.O_RDWR | os.O_CREAT | os.O_EXCL, mode)
        self._named = name
        return descriptor

    def _create_growing(self, mode: int) -> int:
        name = _growing_name(self._target)
        if other_run := _being_written(name, without_locks=False):
            other_run.close()
            raise SugrollError(f"another run is writing {shown(self.path)}; wait for it, or name another file")
        # What a killed run left there, or a link, loses its name and is never written to.
        try:
            with contextlib.suppress(FileNotFoundError):
                os.unlink(name)
        except OSError:
            if os.path.lexists(name):
                raise SugrollError(f"{shown(name)} is in the way; have it removed, or name another file") from None
        descriptor = self._create_named(name, mode)
        with contextlib.suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        return descriptor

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

    def _has_its_name(self) -> bool:
        with contextlib.suppress(OSError):
            return bool(self._named) and os.path.samestat(os.lstat(str(self._named)), os.fstat(self._descriptor))
        return False

    def publish(self) -> None:
        if self._direct:
            return
        if os.path.isfile(self._target) and not inherit(self._descriptor, self._target):
            overwrite(self._target, self._descriptor)
            return
        named = str(self.name())
        if not self._has_its_name():
            raise SugrollError(f"the scratch file of {shown(self.path)} was taken away; leave it alone, and rerun")
        os.replace(named, self._target)
        self._named = None

    def close(self) -> None:
        with contextlib.suppress(OSError, SugrollError):
            self.stream.close()
        if self._has_its_name():
            with contextlib.suppress(OSError):
                os.unlink(str(self._named))
        os.close(self._descriptor)


def inherit(descriptor: int, path: str) -> bool:
    """Give a new file the owner, group, mode and access list of another. False if this user cannot."""
    old = os.stat(path)
    try:
        new = os.fstat(descriptor)
        if (new.st_uid, new.st_gid) != (old.st_uid, old.st_gid):
            os.fchown(descriptor, old.st_uid, old.st_gid)
    except OSError:
        return False
    with contextlib.suppress(OSError, AttributeError):  # not every system has them
        os.removexattr(descriptor, ACCESS_LIST)  # the folder's default
    with contextlib.suppress(OSError, AttributeError):
        os.setxattr(descriptor, ACCESS_LIST, os.getxattr(path, ACCESS_LIST))
    with contextlib.suppress(PermissionError):  # a disk whose modes are set when it is mounted
        os.fchmod(descriptor, stat.S_IMODE(old.st_mode))
    return True


def overwrite(path: str, descriptor: int) -> None:
    """Copy a finished file into an old one, which keeps its owner. The room is claimed before a byte changes."""
    size, target = os.fstat(descriptor).st_size, os.open(path, os.O_WRONLY | os.O_NOFOLLOW)
    try:
        before, done = os.fstat(target).st_size, 0
        if size > before:
            try:
                os.posix_fallocate(target, before, size - before)
            except OSError as error:
                os.ftruncate(target, before)
                if error.errno != errno.EOPNOTSUPP:
                    raise
        while sent := os.sendfile(target, descriptor, done, size - done):
            done += sent
        os.ftruncate(target, size)
        os.fsync(target)
    finally:
        os.close(target)


def _being_written(name: str, without_locks: bool) -> io.BufferedReader | None:
    """The file, if a run holds its lock. ``without_locks`` is the answer on a file system that cannot tell."""
    try:
        file = open(name, "rb", opener=lambda at, flags: os.open(at, flags | os.O_NOFOLLOW | os.O_NONBLOCK))  # noqa: SIM115
    except OSError:
        return None
    try:
        fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        if without_locks or isinstance(error, BlockingIOError):
            return file
    file.close()
    return None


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
    return _being_written(_growing_name(os.path.realpath(path)), without_locks=True) or opened(path, f"{key}=")

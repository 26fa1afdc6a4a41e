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
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, BinaryIO, ClassVar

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
        with _writing(self.title):
            return super().write(data)


def writer_of(descriptor: int, title: str) -> BinaryIO:
    raw = NamedStream(descriptor, "wb", closefd=False)
    raw.title = title
    return io.BufferedWriter(raw)


@contextlib.contextmanager
def _writing(title: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise SugrollError(f"cannot write {title}: {error.strerror}; free some space, or write elsewhere") from None


def _identity(file: str | int) -> object:
    """What two names of one regular file share; None for pipes and devices."""
    try:
        status = os.stat(file)
    except OSError:
        return os.path.realpath(file) if isinstance(file, str) else None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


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


class Outputs(contextlib.ExitStack):
    """The named outputs of one run. Leaving the ``with`` block without an error puts them all in place."""

    par: ClassVar[str | None] = None  # the program's parameter file, which is an input of whatever it does

    def __init__(self, inputs: Iterable[str | int | None], stdout: bool = True) -> None:
        super().__init__()
        self._taken = {_identity(file): "an input" for file in (*inputs, self.par) if file is not None}
        self._files: dict[BinaryIO, tuple[NamedStream, str | None]] = {}  # with the name of each scratch file
        self._growing = False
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
        # Devices and pipes cannot be replaced, and neither can whatever /dev/stderr stands for.
        replaced = not os.path.exists(path) or (os.path.isfile(path) and not path.startswith(("/dev/std", "/dev/fd/")))
        self._claim(os.path.realpath(path) if replaced else path, f"the output {shown(path)}")
        try:
            if replaced:
                guards.check_replacing(path, holds)
            file = self.enter_context(_replacing(path, growing) if replaced else NamedStream(path, "ab"))
        except OSError as error:
            raise SugrollError(f"cannot create {shown(path)}: {error.strerror}; check the name and folder") from None
        file.title, self._growing = shown(path), self._growing or growing
        self._files[stream := io.BufferedWriter(file)] = file, str(file.name) if replaced else None
        return stream

    def shared_name(self, stream: BinaryIO) -> str | None:
        """A temporary name by which other processes can write into an output; None if it is no file of this run."""
        return self._files[stream][1] if stream in self._files else None

    def folder(self, stream: BinaryIO) -> str | None:
        """Where an output lies, as a place for scratch files of its size; None if it is no file of this run."""
        scratch = self.shared_name(stream)
        return os.path.dirname(scratch) if scratch else None

    def __exit__(self, *fault: Any) -> bool | None:
        self.push(self._finish)  # the last in is the first out, so all are safe on disk before any appears
        return super().__exit__(*fault)

    def _finish(self, kind: object, *_: object) -> None:
        if kind is SugrollError and self._growing:
            _let_reader_start()
        for stream, (file, scratch) in self._files.items():
            with _writing(file.title) if kind is None else contextlib.suppress(OSError, SugrollError):
                stream.flush()
                if scratch and kind is None:
                    os.fsync(file)


@contextlib.contextmanager
def _replacing(path: str, growing: bool) -> Iterator[NamedStream]:
    """A locked scratch file, which replaces ``path`` if the block ends without an error."""
    target = os.path.realpath(path)
    start, old = _scratch_start(target), os.stat(target) if os.path.exists(target) else None
    scratch = f"{start}{GROWING * growing}{os.urandom(6).hex()}.part"
    mode = 0o600 if old else 0o666  # private until it has the old file's rights
    with NamedStream(scratch, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        try:
            with contextlib.suppress(OSError):
                fcntl.flock(file, fcntl.LOCK_EX)
            for name in set(_scratch_files(start)) - {scratch}:
                with contextlib.suppress(OSError), open(name, "rb") as other:
                    if _is_locked(other):
                        raise SugrollError(f"another run is writing {shown(path)}; wait for it, or name another file")
                    os.unlink(name)  # a killed run has left it
            if old:
                for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
                    with contextlib.suppress(OSError):
                        os.fchown(file.fileno(), owner, group)
                with contextlib.suppress(OSError):  # a disk whose modes are set when it is mounted
                    shutil.copystat(target, scratch)
                    os.utime(scratch)
            yield file
            with _writing(file.title):
                os.replace(scratch, target)
        finally:
            with contextlib.suppress(OSError):
                os.unlink(scratch)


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

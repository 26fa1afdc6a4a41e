"""What every stream format offers: gathers with their place in the stream, and a way to answer in kind."""

from __future__ import annotations

import io
from dataclasses import dataclass
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from ..errors import SugrollError
from ..gather import Array, Gather
from ..region import Region
from .fields import BLOCK_BYTES, LONGEST_DT
from .headers import Headers
from .names import key_named

if TYPE_CHECKING:
    from typing_extensions import Buffer

    from .segy.traces import Stored
    from .side.cube import Cube

MOST_TRACES = 200_000  # in a gather; the largest crews record about half as many channels
MOST_BYTES = 2**30  # of samples in a gather
DEFAULT_KEY = "fldr"


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a stream; None leaves it to the stream. ``offset`` and ``tfile`` are RSF files.

    With ``use_regions``, a gather that carries a region gets the offsets that the region was found with.
    With ``dryrun``, an RSF header need not be followed by its samples. ``largest`` is the size in bytes of the
    largest gather that there is memory for.
    """

    key: str | None = None
    endian: str | None = None
    dt: float | None = None
    offset: str | None = None
    tfile: str | None = None
    use_regions: bool = False
    dryrun: bool = False
    largest: int = MOST_BYTES

    def __post_init__(self) -> None:
        if self.key is not None:
            object.__setattr__(self, "key", key_named(self.key))
        if self.endian not in (None, "big", "little"):
            raise SugrollError(f"endian={self.endian} is unknown; use big or little")
        if self.dt is not None and not 0 < self.dt <= LONGEST_DT:
            raise SugrollError(f"dt={self.dt:g} is out of range; give it in seconds, such as 0.004")


@dataclass(frozen=True, eq=False)
class Record:
    """A gather as read: its number from 1, whether it is known to be the last, and what came with it."""

    number: int
    gather: Gather
    last: bool
    done: float | None  # share of the input read so far, where its size is known
    headers: Headers | None = None
    region: Region | None = None
    warnings: tuple[str, ...] = ()
    in_order: bool = False  # a warning says that the headers' geometry gives way to the order of the traces
    carrying: Headers | None = None  # the headers as read, where they hold a region; ``headers`` are without it
    other_labels: tuple[str, ...] = ()  # of a gather of very few traces, under the keys that might have been meant
    stored: tuple[Stored, ...] = ()  # SEG-Y: the traces as the file had them, for an output like it
    axis2: Array | None = None  # RSF: each trace's coordinate
    cube: Cube | None = None  # RSF: the axes of the shots, where these make the gathers
    alias: str = ""  # RSF: the gather's name in the side files of a run that did not use the headers of head=

    @property
    def name(self) -> str:
        label = self.gather.label
        return f"gather {self.number}" + ("" if label.startswith("gather=") else f" ({label})")

    @property
    def numberings(self) -> dict[str, Array]:
        """Whatever may tell the traces apart, the most lasting first."""
        tracl = self.headers["tracl"].astype(float) if self.headers else None
        numbers = {"tracf": self.gather.channel, "axis2": self.axis2, "tracl": tracl}
        return {name: values for name, values in numbers.items() if values is not None}


@dataclass(frozen=True)
class Axis:
    first: float
    step: float
    label: str


class Writer:
    """Writes in the format of the input. ``fits`` says whether the input's sample format has held all so far."""

    fits = True

    def write(self, record: Record, data: Array) -> None:
        """New samples under the gather's own headers, repeated or cut to the length of ``data``."""
        raise NotImplementedError

    def write_images(self, record: Record, images: Array, samples: Axis, traces: Axis) -> None:
        """(images, traces, samples) values that are not seismic traces."""
        raise SugrollError("SEG-Y cannot hold this result; convert the input with suklread, and pipe that in")

    def close(self) -> None:
        """Complete the output, after the last gather."""

    def announce(self) -> None:
        """Tell the next program of named outputs, once they are in place."""


def check_size(traces: int, ns: int, where: str, remedy: str, largest: int = MOST_BYTES) -> None:
    if traces > MOST_TRACES or traces * ns * 4 > MOST_BYTES:
        raise SugrollError(f"{where} is over the limit of {MOST_TRACES} traces or 1 GiB a gather; {remedy}")
    if traces * ns * 4 > largest:
        raise SugrollError(
            f"{where} is over {largest / 1e6:.0f} MB, the most that the free memory has room for; "
            f"give the run more memory if it is one shot, but {remedy}"
        )


class Input(io.RawIOBase):
    """A byte stream that cannot seek, with look-ahead. It never waits for more than was asked for.

    ``taken`` counts the bytes that were read or skipped, and ``size`` all, if the stream is a regular file.
    """

    def __init__(self, stream: io.RawIOBase | io.BufferedIOBase | BinaryIO, size: int | None = None) -> None:
        self._read = getattr(stream, "readinto1", None) or getattr(stream, "readinto")  # noqa: B009
        self._buffer, self._start, self._stop = np.empty(0, np.uint8), 0, 0
        self.size, self.taken, self.ended = size, 0, False

    def ahead(self, least: int) -> Array:
        """All that has arrived, which is at least so many bytes unless the stream ends. They stay as they are."""
        while (held := self._stop - self._start) < least and not self.ended:
            if self._stop == len(self._buffer):
                # A damaged header may ask for any length, so room is made only as the bytes arrive.
                buffer = np.empty(held + max(held, BLOCK_BYTES, min(least - held, 4 * BLOCK_BYTES)), np.uint8)
                buffer[:held] = self._buffer[self._start :]
                self._buffer, self._start, self._stop = buffer, 0, held
            got = self._read(self._buffer.data[self._stop :]) or 0
            self._stop, self.ended = self._stop + got, not got
        return self._buffer[self._start : self._stop]

    def view(self, start: int, count: int) -> Array:
        """``count`` bytes from ``start`` bytes ahead, or as many as there are."""
        return self.ahead(start + count)[start : start + count]

    def peek(self, count: int) -> bytes:
        return self.view(0, count).tobytes()

    def left(self, most: int) -> int:
        """How many bytes are left, counted up to ``most``."""
        return len(self.view(0, most))

    def skip(self, count: int) -> None:
        """Drop bytes that were looked at."""
        self._start, self.taken = self._start + count, self.taken + count

    def readinto(self, buffer: Buffer, /) -> int:
        into = memoryview(buffer)
        if got := min(len(into), self._stop - self._start):
            into[:got] = self._buffer.data[self._start : self._start + got]
            self.skip(got)
        elif not self.ended:
            got = self._read(into) or 0
            self.taken += got
        return got

    def read_all(self, into: memoryview) -> int:
        """Fill a buffer, unless the stream ends first; the number of bytes read."""
        got = 0
        while got < len(into) and (more := self.readinto(into[got:])):
            got += more
        return got

    def done(self) -> float | None:
        return min(1.0, self.taken / self.size) if self.size else None

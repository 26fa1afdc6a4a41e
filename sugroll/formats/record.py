"""What every stream format offers: gathers with their place in the stream, and a way to answer in kind."""

from __future__ import annotations

import io
from dataclasses import dataclass
from typing import BinaryIO, Protocol

from ..errors import SugrollError
from ..gather import Array, Gather
from ..region import Region
from .fields import LONGEST_DT
from .headers import Headers
from .names import key_named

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
    carrying: Headers | None = None  # the headers as read, where they hold a region; ``headers`` are without it
    other_labels: tuple[str, ...] = ()  # of a gather of very few traces, under the keys that might have been meant

    @property
    def name(self) -> str:
        label = self.gather.label
        return f"gather {self.number}" + ("" if label.startswith("gather=") else f" ({label})")


@dataclass(frozen=True)
class Axis:
    first: float
    step: float
    label: str


class Writer(Protocol):
    """Writes in the format of the input."""

    def write(self, record: Record, data: Array) -> None:
        """New samples under the gather's own headers, repeated or cut to the length of ``data``."""

    def write_images(self, record: Record, images: Array, samples: Axis, traces: Axis) -> None:
        """(images, traces, samples) values that are not seismic traces."""

    def finish(self) -> None:
        """Called after the last gather, once named outputs are in place."""


def check_size(traces: int, ns: int, where: str, remedy: str, largest: int = MOST_BYTES) -> None:
    if traces > MOST_TRACES or traces * ns * 4 > MOST_BYTES:
        raise SugrollError(f"{where} is over the limit of {MOST_TRACES} traces or 1 GiB a gather; {remedy}")
    if traces * ns * 4 > largest:
        raise SugrollError(
            f"{where} is over {largest / 1e6:.0f} MB, the most that the free memory has room for; "
            f"give the run more memory if it is one shot, but {remedy}"
        )


class Input:
    """A byte stream that cannot seek, with look-ahead. It never waits for more than was asked for."""

    def __init__(self, stream: io.RawIOBase | io.BufferedIOBase | BinaryIO, size: int | None = None) -> None:
        self._read = getattr(stream, "readinto1", None) or getattr(stream, "readinto")  # noqa: B009
        self._ahead = bytearray()
        self.size, self.taken = size, 0

    def peek(self, count: int) -> bytes:
        """The next ``count`` bytes, or all that are left."""
        while len(self._ahead) < count:
            chunk = bytearray(max(count - len(self._ahead), 4096))
            got = self._read(chunk)
            if not got:
                break
            self._ahead += chunk[:got]
        return bytes(self._ahead[:count])

    def skip(self, count: int) -> None:
        """Drop bytes that `peek` has shown."""
        del self._ahead[:count]
        self.taken += count

    def read_some(self, into: memoryview) -> int:
        """Fill the start of a buffer with what is there; 0 at the end."""
        if self._ahead:
            got = min(len(into), len(self._ahead))
            into[:got] = self._ahead[:got]
            del self._ahead[:got]
        else:
            got = self._read(into) or 0
        self.taken += got
        return got

    def read_all(self, into: memoryview) -> int:
        """Fill a buffer, unless the stream ends first; the number of bytes read."""
        got = 0
        while got < len(into) and (more := self.read_some(into[got:])):
            got += more
        return got

    def done(self) -> float | None:
        return min(1.0, self.taken / self.size) if self.size else None

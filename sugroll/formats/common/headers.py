"""Trace headers as opaque bytes with named columns, and blocks of traces."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from ...errors import SugrollError
from ...gather import Array
from .fields import BLOCK_BYTES, FIELDS, HEADER_BYTES, LONGEST_DELAY, SEGY_WIDTHS

Column = Callable[[str], Array]
"""Gives one header field of every trace of a gather."""

Warn = Callable[[str], None]

# trid: dead and auxiliary; vibrators, tables, depth, gravity and electromagnetic fields; SU's transforms
NOT_SEISMIC = (-1, *range(2, 11), *range(18, 39), *range(109, 131))
FRACTION = 0.005  # of a header word's unit; less is the noise of single precision
EXACT = {"d1": ("dt", 1e-6), "f1": ("delrt", 1e-3)}  # the word whose fraction each keeps, and that word's seconds
_SEISMIC = ~np.isin(np.arange(-2, max(NOT_SEISMIC) + 2), NOT_SEISMIC)


def swapping(widths: tuple[int, ...]) -> Array:
    """The order of bytes that reverses each word of a header."""
    return np.concatenate([part[::-1] for part in np.split(np.arange(HEADER_BYTES), np.cumsum(widths)[:-1])])


_SWAP = swapping(SEGY_WIDTHS)


@dataclass(frozen=True, eq=False)
class Headers:
    """(traces, 240) bytes in the byte order ``order``, which is ``>`` or ``<``. ``headers[name]`` is a view."""

    raw: Array
    order: str

    @classmethod
    def new(cls, count: int, order: str, **values: ArrayLike) -> Headers:
        headers = cls(np.zeros((count, HEADER_BYTES), np.uint8), order)
        for name, value in values.items():
            headers[name][:] = value
        return headers

    def __getitem__(self, name: str) -> Array:
        at, kind = FIELDS[name]
        return self.raw[:, at : at + int(kind[1])].view(self.order + kind)[:, 0]

    def take(self, rows: slice | Array) -> Headers:
        return Headers(self.raw[rows], self.order)

    def in_order(self, order: str) -> Headers:
        """A copy in the given byte order, with SEG-Y's word widths after byte 180."""
        return Headers(self.raw.copy() if order == self.order else np.take(self.raw, _SWAP, axis=1), order)


class Original(Protocol):
    """Traces as their file had them, for a writer of the same format."""

    def take(self, rows: slice) -> Self: ...


class Block(NamedTuple):
    """Equally long traces, as every reader gives and every writer takes them."""

    headers: Headers
    samples: Array
    stored: Original | None = None

    def take(self, rows: slice) -> Block:
        return Block(self.headers.take(rows), self.samples[rows], self.stored and self.stored.take(rows))


def in_blocks(count: int, ns: int) -> Iterator[slice]:
    """Parts of ``count`` traces that are small enough to copy."""
    step = max(1, BLOCK_BYTES // (HEADER_BYTES + 4 * ns))
    return (slice(start, start + step) for start in range(0, count, step))


def silent(_: str) -> None:
    """A `Warn` that drops the message, for traces whose warnings were given before."""


def refines(exact: Array, rounded: Array | float, unit: float) -> Array:
    """Where a float word of `EXACT` holds the time ``rounded`` more precisely. Small integers do not count."""
    with np.errstate(invalid="ignore"):
        return np.asarray((np.abs(exact.astype(float) - rounded) < unit) & (np.abs(exact) > FRACTION * unit))


def set_interval(headers: Headers, dt: float, title: str, warn: Warn) -> None:
    """Set dt, given in seconds. A fraction of a microsecond goes into d1, where the SU reader looks for it."""
    whole = round(min(dt, 1) * 1e6)
    if not 1 <= whole <= 65535:
        headers["dt"][:] = 0
        warn(f"{title}: SU's dt cannot hold {dt * 1e6:g} us and is left 0; give dt={dt:g} to the next program")
        return
    headers["dt"][:] = whole
    if abs(dt * 1e6 - whole) > FRACTION:
        headers["d1"][:] = dt
        warn(f"{title}: dt is rounded from {dt * 1e6:.7g} to {whole} us; d1 holds the exact value, which sugroll uses")


def set_delay(headers: Headers, delay: Array, title: str, warn: Warn) -> None:
    """Set delrt, given in seconds. A fraction of a millisecond goes into f1, where the SU reader looks for it."""
    if not np.abs(delay).max() <= LONGEST_DELAY:
        raise SugrollError(f"{title} has a delay of {np.abs(delay).max():g} s, too long for SU's delrt; give delay=")
    whole = np.rint(delay * 1000)
    headers["delrt"][:] = whole
    if np.abs(delay * 1000 - whole).max() > FRACTION:
        headers["f1"][:] = delay
        warn(f"{title}: delrt is rounded to whole ms; f1 holds the exact value, which sugroll uses")


def overrides_dt(dt: float | None, headers: Headers) -> bool:
    """Whether a dt= in seconds says something else than the headers do."""
    return bool(dt and abs(dt * 1e6 - int(headers["dt"].max())) >= 1)


def is_seismic(column: Column) -> Array:
    return np.asarray(_SEISMIC.take(column("trid").astype(int) + 2, mode="clip"))

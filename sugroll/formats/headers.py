"""Trace headers as opaque bytes with named columns, and the gather geometry that they state."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import SugrollError
from ..gather import Array
from .fields import FIELDS, HEADER_BYTES, LONGEST_DELAY, SEGY_WIDTHS

Column = Callable[[str], Array]
"""Gives one header field of every trace of a gather."""

Warn = Callable[[str], None]

NOT_SEISMIC = (*range(2, 11), *range(18, 22), *range(109, 131))  # trid: dead, auxiliary, vibrator, transformed
FRACTION = 0.005  # of a header word's unit; less is the noise of single precision
_SEISMIC = ~np.isin(np.arange(max(NOT_SEISMIC) + 2), NOT_SEISMIC)
METRES_PER_DEGREE = 111_195.0
TOO_FAST = 30_000.0  # a second; no wave in rock does this in metres or in feet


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

    def in_order(self, order: str) -> Headers:
        """A copy in the given byte order, with SEG-Y's word widths after byte 180."""
        return Headers(self.raw.copy() if order == self.order else np.take(self.raw, _SWAP, axis=1), order)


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
    if np.abs(delay).max() > LONGEST_DELAY:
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
    return np.asarray(_SEISMIC.take(column("trid"), mode="clip"))


def offsets(column: Column, seismic: Array, last_time: float) -> tuple[Array | None, str]:
    """Each trace's offset, or None if the headers hold none; and a warning or an empty string.

    Coordinates stand in where the offset word is unset, and add the fractions and signs that it lacks.
    """
    if not seismic.any():
        return None, ""
    stated, away = column("offset").astype(float), _from_source(column, seismic)
    least, most = stated[seismic].min(), stated[seismic].max()
    if away is None:
        return stated if least < most else None, ""
    distance = np.hypot(*away)
    if least == most:
        nearest, length = distance[seismic].min(), np.ptp(distance[seismic])
        if length and nearest > max(TOO_FAST * last_time, length):
            return None, f"the coordinates put the source {nearest:g} from the nearest trace, so they are ignored"
        return distance * _sides(away, seismic) if length else None, ""
    if np.abs(distance - np.abs(stated))[seismic].max() > 1:  # more than rounding or truncation
        return stated, ""
    if least >= 0:
        return distance * _sides(away, seismic), ""
    # An offset that rounds to zero has lost its sign; it takes that of the traces in its direction.
    return np.copysign(distance, np.where(stated != 0, stated, (away @ (np.sign(stated) * seismic)) @ away)), ""


def _from_source(column: Column, seismic: Array) -> Array | None:
    """(2, traces) vectors from the source to the receivers, or None where receivers have no coordinates."""
    points = np.array([column(name) for name in ("sx", "sy", "gx", "gy")], float)
    if not points[2:, seismic].any():
        return None
    scalar, unit = column("scalco").astype(float), int(column("counit")[seismic.argmax()])
    points = points * np.maximum(scalar, 1) / np.maximum(-scalar, 1)
    if unit == 4:  # degrees, minutes and seconds as DDDMMSS
        size = np.abs(points)
        points = np.sign(points) * (size // 10_000 + size // 100 % 100 / 60 + size % 100 / 3600)
    if unit in (2, 3, 4):
        points /= 3600 if unit == 2 else 1
        points[::2] *= np.cos(np.radians(points[3, seismic].mean()))
        points *= METRES_PER_DEGREE
    return np.asarray(points[2:] - points[:2])


def _sides(away: Array, seismic: Array) -> Array:
    """-1 or 1 for each trace, along the way that most steps from one receiver to the next take."""
    steps = np.diff(away[:, seismic])
    steps /= np.maximum(np.hypot(*steps), 1e-30)
    along = np.linalg.eigh(steps @ steps.T)[1][:, -1]
    return np.where(along @ away * np.sign(along[np.abs(along).argmax()]) < 0, -1, 1)

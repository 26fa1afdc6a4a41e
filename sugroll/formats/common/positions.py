"""What trace headers state about a gather's geometry: offsets, positions and components."""

from __future__ import annotations

import numpy as np

from ...gather import Array
from .headers import Column

COORDINATES = ("sx", "sy", "gx", "gy")
METRES_PER_DEGREE = 111_195.0
TOO_FAST = 30_000.0  # a second; no wave in rock does this in metres or in feet
TOO_FAR = 1e8  # no survey is this long, even in millimetres; a float or swapped bytes in the offset word are
SENSORS = range(11, 18)  # trid: pressure, and the vertical and horizontal components, as planted and rotated
IN_STEP = 0.75  # share of the steps between traces that lies along one direction if they follow receiver lines


def geometry_of(column: Column, seismic: Array, last_time: float) -> tuple[Array | None, Array | None, str]:
    """A gather's ``offset`` and ``position``, and a warning that says which headers were set aside, if any.

    Coordinates stand in where the offset word is unset or absurd, and add the fractions and signs that it lacks.
    """
    if not seismic.any():
        return None, None, ""
    word = column("offset").astype(float)
    stated: Array | None = word
    away, warning, farthest = _from_source(column, seismic), "", TOO_FAST * last_time
    size = np.abs(word[seismic])
    if not np.ptp(word[seismic]):
        stated = None
    elif np.mean(size > TOO_FAR) > 0.5 or size.min() > max(farthest, 10 * np.ptp(size)):
        stated, warning = None, f"offsets such as {size.max():g} cannot be distances, so they are ignored"
    if away is None:
        return stated, None, warning
    distance = np.hypot(*away)
    nearest, length = distance[seismic].min(), np.ptp(distance[seismic])
    if stated is not None and np.abs(distance - np.abs(stated))[seismic].max() <= 1:  # rounding or truncation
        if stated[seismic].min() >= 0:
            return distance * _sides(away, seismic), away.T, ""
        # An offset that rounds to zero has lost its sign; it takes that of the traces in its direction.
        sign = np.where(stated != 0, stated, (away @ (np.sign(stated) * seismic)) @ away)
        return np.copysign(distance, sign), away.T, ""
    if not length:
        return stated, None, warning
    if nearest > max(farthest, length):
        ignored = f"the coordinates put the source {nearest:g} from the nearest trace, so they are ignored"
        return stated, None, (warning or ignored) if stated is None else ""
    return distance * _sides(away, seismic) if stated is None else stated, away.T, warning


def components(column: Column, seismic: Array) -> Array | None:
    """Each trace's trid where it names a kind of sensor, and 1 elsewhere; None if none does."""
    trid = column("trid").astype(int)
    marked = (trid >= SENSORS.start) & (trid < SENSORS.stop)
    return np.where(marked, trid, 1) if marked[seismic].any() else None


def coordinates(column: Column, seismic: Array) -> Array:
    """sx, sy, gx and gy as (4, traces) lengths. Geographic ones become metres."""
    scalar, unit = column("scalco").astype(float), int(column("counit")[seismic.argmax()])
    points = np.array([column(name) for name in COORDINATES], float) * np.maximum(scalar, 1) / np.maximum(-scalar, 1)
    if unit == 4:  # degrees, minutes and seconds as DDDMMSS
        size = np.abs(points)
        points = np.sign(points) * (size // 10_000 + size // 100 % 100 / 60 + size % 100 / 3600)
    if unit in (2, 3, 4):
        points /= 3600 if unit == 2 else 1
        points[::2] *= np.cos(np.radians(points[3, seismic].mean()))
        points *= METRES_PER_DEGREE
    return np.asarray(points)


def _from_source(column: Column, seismic: Array) -> Array | None:
    """(2, traces) vectors from the source to the receivers, or None where neither end has coordinates that move."""
    points = coordinates(column, seismic)
    # The one receiver of a receiver gather may stand at the origin, and then every trace has a source of its own.
    if not points[2:, seismic].any() and len(np.unique(points[0, seismic] + 1j * points[1, seismic])) < 4:
        return None
    return np.asarray(points[2:] - points[:2])


def _sides(away: Array, seismic: Array) -> Array:
    """-1 or 1 for each trace, along the way that most steps from one receiver to the next take."""
    steps = np.diff(away[:, seismic])
    steps /= np.maximum(np.hypot(*steps), 1e-30)
    shares, directions = np.linalg.eigh(steps @ steps.T)
    if shares[-1] < IN_STEP * shares.sum():  # a patch in no order, whose lines must be found first
        return np.ones(away.shape[1])
    along = directions[:, -1]
    return np.where(along @ away * np.sign(along[np.abs(along).argmax()]) < 0, -1, 1)

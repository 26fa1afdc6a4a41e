"""key=: the header fields that name a gather, and the signs that other fields would be the right ones."""

from __future__ import annotations

import numpy as np

from ...gather import Array
from .fields import fields_of
from .headers import Column
from .positions import coordinates

SHOT_KEYS = ("fldr", "ep", "sx,sy")
OTHER_KEYS = ("gx,gy", "sx,sy", "ep", "fldr", "tracf", "cdp")  # that gathers are often sorted by, likeliest first
SORT = "save the traces, and sort them into shots with susort {} tracf < FILE"
FEWEST_IN_SHOT = 4  # traces; a station alone may have three components
REPEATED = 0.75  # a gather with no more receivers than this share of its traces has recorded them again
SURVEY_ERROR = 0.1  # share of the spread by which one source's coordinates may vary; the finder puts up with that much
FILTERABLE = 0.9  # share of the traces that must be in shots large enough to filter; the last shot may be cut
STRAIGHT = 0.2  # width of a line of stations against its length, and the sine of an angle at which two do not cross


def key_values(column: Column, key: str) -> Array:
    """(traces, fields) values; one column of zeros for ``none``."""
    return np.column_stack([column(name) for name in fields_of(key)] or [np.zeros_like(column("fldr"))])


def changes(values: Array) -> Array:
    """The traces at which `key_values` differ from those of the trace before."""
    return np.flatnonzero((values[1:] != values[:-1]).any(axis=1)) + 1


def label_of(key: str, values: Array) -> str:
    """A gather's name, such as ``fldr=12`` or ``gx,gy=400,950``."""
    return f"{key}={','.join(map(str, values.tolist()))}"


def other_labels(column: Column, key: str) -> tuple[str, ...]:
    """For a gather too small to be a shot, the names that it would have under other keys which its headers set."""
    if key == "none" or len(column("fldr")) >= FEWEST_IN_SHOT:
        return ()
    values = {other: key_values(column, other) for other in OTHER_KEYS if other != key}
    constant = [label_of(other, one[0]) for other, one in values.items() if one.any() and not len(changes(one))]
    return *constant, "none=0"


def several_shots(column: Column, seismic: Array, key: str) -> tuple[str, Array] | None:
    """For a gather that holds several shots, the key that separates them and each trace's shot, counted from 1."""
    varying = [other for other in SHOT_KEYS if key != "none" and len(changes(key_values(column, other)[seismic]))]
    if not varying:
        return None
    points = coordinates(column, seismic)[:, seismic]
    source, receiver = points[::2] + 1j * points[1::2]
    spread = _extent(receiver) or np.ptp(column("offset")[seismic].astype(float))
    moves, kind = _extent(source) > SURVEY_ERROR * spread, column("trid")[seismic]
    stations = next((one for one in (receiver, column("tracf")[seismic]) if one.any()), column("offset")[seismic])
    count = len(np.unique(stations))
    if (count < FEWEST_IN_SHOT and stations.any()) or _cross(source, receiver):  # a receiver gather or a cross-spread
        return None
    # Among whole shots, the midpoints move at least half as far as the source. In a supergather they stay together.
    if receiver.any() and _extent((source + receiver) / 2) < _extent(source) / 4:
        return None
    again = count > 1 and sum(len(np.unique(stations[kind == one])) for one in np.unique(kind)) <= REPEATED * len(kind)
    unnamed = not (key_values(column, key).any() or source.any() or receiver.any())
    for other in varying if moves or again or unnamed else ():
        values, shot, sizes = np.unique(_points(column, other)[seismic], return_inverse=True, return_counts=True)
        if np.mean(sizes[shot] >= FEWEST_IN_SHOT) >= FILTERABLE and len(values) > 1:
            shots = np.zeros(len(seismic), int)
            shots[seismic] = shot + 1
            return other, shots
    return None


def _points(column: Column, key: str) -> Array:
    """One or two fields as one complex number a trace."""
    values = key_values(column, key)
    return np.asarray(values @ np.array([1, 1j])[: values.shape[1]])


def _extent(points: Array) -> float:
    return float(np.hypot(np.ptp(points.real), np.ptp(points.imag)))


def _cross(source: Array, receiver: Array) -> bool:
    """Whether the sources form one line, and the receivers another across it."""
    directions = []
    for points in (np.unique(source), np.unique(receiver)):
        centred = points - points.mean()
        directions.append(np.exp(0.5j * np.angle(np.sum(centred**2))))
        turned = centred / directions[-1]
        if len(points) < 3 or turned.imag.std() > STRAIGHT * turned.real.std():
            return False
    return bool(abs((directions[0] / directions[1]).imag) > STRAIGHT)

"""SEG-2 files, the format of engineering seismographs, as SU headers and floats. One file is one shot."""

from __future__ import annotations

import warnings
from typing import Any, BinaryIO

import numpy as np

from ...errors import SugrollError
from ...gather import Array
from .. import text
from ..headers import FRACTION, Headers, Warn, set_interval

POSITIONS = ("SOURCE_LOCATION", "RECEIVER_LOCATION")
SCALARS = (1, 10, 100, 1000, 10_000)  # that scalco allows
LARGEST = 2**31 - 1


def read_seg2(file: BinaryIO, title: str, order: str, fldr: int, warn: Warn) -> tuple[Headers, Array]:
    """The shot's headers, and its samples times their descaling factors."""
    traces = _traces(file, title)
    notes = [trace.stats.seg2 for trace in traces]
    interval = noted(notes, "SAMPLE_INTERVAL", title)[:, 0]
    if len({len(trace.data) for trace in traces}) > 1 or np.ptp(interval) or not len(traces[0].data):
        raise SugrollError(f"the traces of {title} are empty or differ in length or interval; export them alike")
    channel = np.arange(1, len(traces) + 1)
    headers = Headers.new(len(traces), order, fldr=fldr, tracf=channel, trid=1, counit=1)
    set_interval(headers, interval[0], title, warn)
    _set_delay(headers, noted(notes, "DELAY", title)[:, 0], title, warn)
    if (offset := noted_offsets(notes, title)) is not None:
        _set_positions(headers, np.hstack([noted(notes, key, title, 2) for key in POSITIONS]), offset, title, warn)
    else:
        warn(f"{title} lacks source or receiver positions, so its offsets are zero")
    scale = noted(notes, "DESCALING_FACTOR", title)
    return headers, np.array([trace.data for trace in traces]) * np.where(scale == 0, 1, scale)


def noted(notes: list[Any], key: str, title: str, width: int = 1) -> Array:
    """The first ``width`` numbers that each trace's notes have under a key, as (traces, width); 0 where missing."""
    try:
        rows = [[text.number(word) for word in str(note.get(key, "")).split()[:width]] for note in notes]
    except SugrollError as error:
        raise SugrollError(f"{key} in {title}: {error}") from None
    return np.array([row + [0.0] * (width - len(row)) for row in rows])


def noted_offsets(notes: list[Any], title: str) -> Array | None:
    """Distances from the source, signed along the line; None unless every trace has both positions."""
    if not all(note.get(key) for note in notes for key in POSITIONS):
        return None
    source, receiver = (noted(notes, key, title, 2) for key in POSITIONS)
    away = receiver - source
    return np.asarray(np.copysign(np.hypot(*away.T), away[:, np.ptp(receiver, axis=0).argmax()]))


def _traces(file: BinaryIO, title: str) -> list[Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # ObsPy warns of every delay and of vendors' own keys
        from obspy.io.seg2.seg2 import SEG2

        try:
            traces = list(SEG2().read_file(file))
        except Exception as error:  # ObsPy raises whatever its parser meets
            raise SugrollError(f"{title} is cut or damaged SEG-2 ({text.shown(str(error))}); copy it again") from None
    if not traces:
        raise SugrollError(f"{title} holds no traces; check the file")
    return traces


def _set_delay(headers: Headers, delay: Array, title: str, warn: Warn) -> None:
    whole = np.rint(delay * 1000)
    if np.abs(whole).max() > 32767:
        raise SugrollError(f"{title} has a delay of {np.abs(delay).max():g} s, too long for SU's delrt; correct DELAY")
    headers["delrt"][:] = whole
    if np.abs(delay * 1000 - whole).max() > FRACTION:
        headers["f1"][:] = delay
        warn(f"{title}: delrt is rounded to whole ms; f1 holds the exact value, which sugroll uses")


def _set_positions(headers: Headers, points: Array, offset: Array, title: str, warn: Warn) -> None:
    fitting = [scalar for scalar in SCALARS if np.abs(points).max() * scalar <= LARGEST / 3]
    if not fitting:
        raise SugrollError(f"{title} has positions too large for SU's headers; give them from a nearer origin")
    exact = [scalar for scalar in fitting if np.abs(points * scalar - np.rint(points * scalar)).max() < 1e-4]
    scalar = exact[0] if exact else fitting[-1]
    if not exact:
        warn(f"{title}: positions are rounded to {1 / scalar:g}")
    headers["scalco"][:] = -scalar if scalar > 1 else 1
    for name, column in zip(("sx", "sy", "gx", "gy"), points.T, strict=True):
        headers[name][:] = np.rint(column * scalar)
    headers["offset"][:] = np.rint(offset)
    if np.abs(offset - np.rint(offset)).max() > FRACTION:
        warn(f"{title}: offset is rounded to whole units; sx and gx hold the exact positions, which sugroll uses")

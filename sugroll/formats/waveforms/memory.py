"""The shots of an ObsPy ``Stream`` in memory, by the rules that suklread has for files."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...gather import Gather
from ..common.headers import Headers, Warn, set_delay, silent
from ..common.record import record_of
from ..seg2.reader import seg2_headers
from ..segy.libraries import obspy_headers
from .assembly import Shots, recorded
from .facts import Sensors, facts_of

TITLE = "the stream"


def gathers_in(
    stream: Sequence[Any], offset: ArrayLike | None, position: ArrayLike | None, delay: float | None, warn: Warn
) -> Iterator[tuple[list[Any], Gather]]:
    """Each shot's traces, and these as a gather, in which the shorter ones are padded with zeros.

    ``offset`` and ``position`` have a value for every trace of the stream, and go before the traces' own.
    """
    traces, places = recorded(stream, TITLE, warn), {id(trace): n for n, trace in enumerate(stream)}
    if offset is None and position is None and all("distance" in trace.stats for trace in stream):
        offset = [trace.stats.distance for trace in stream]
    given = Gather.of(np.zeros((len(stream), 1)), 1, offset, position=position)
    given = given.take(np.array([places[id(trace)] for trace in traces]))
    headers = _headers(stream, traces, given, delay, warn)
    shots: dict[object, list[int]] = {}
    for row, (fldr, trace) in enumerate(zip(headers["fldr"].tolist(), traces, strict=True)):
        shots.setdefault((fldr, f"{trace.stats.delta:.5g}"), []).append(row)
    for number, rows in enumerate(map(np.array, shots.values()), 1):
        own = [traces[row] for row in rows]
        ns, label = max(map(len, own)), f"fldr={headers['fldr'][rows[0]]}"
        data = np.array([np.pad(trace.data, (0, ns - len(trace))) for trace in own])
        data = data if data.dtype.kind == "f" else data.astype(float)
        record = record_of(headers.take(rows), data, float(own[0].stats.delta), "fldr", label, number)
        if given.offset is not None:
            stated = given.take(rows)
            yield own, replace(record.gather, offset=stated.offset, position=stated.position)
            continue
        for warning in record.warnings:
            warn(f"{record.name}: {warning}")
        if record.gather.offset is None and not record.in_order:
            warn(f"{TITLE} has no offsets, so the order of its traces is used; give offset or position")
        yield own, record.gather


def _headers(stream: Any, traces: list[Any], given: Gather, delay: float | None, warn: Warn) -> Headers:
    """SU headers: of the SU, SEG-Y or SEG-2 file that ObsPy has read, else from the traces' names and times."""

    def unless_rounding(message: str) -> None:
        """The gathers get exact times and positions, whatever SU's words can hold."""
        (silent if "rounded" in message else warn)(message)

    stats = [trace.stats for trace in traces]
    if all("seg2" in one for one in stats):
        # A SEG-2 file is one shot, and all its traces have one time.
        files = np.unique([one.starttime.ns for one in stats], return_inverse=True)[1]
        headers = Headers.new(len(stats), ">")
        for file in range(files.max() + 1):
            notes = [stats[row].seg2 for row in np.flatnonzero(files == file)]
            own = seg2_headers(notes, ">", True, given.offset is None, TITLE, unless_rounding)
            headers.raw[files == file] = own.raw
        headers["fldr"][:] = files + 1
    elif all("trace_header" in (one.get("su") or one.get("segy") or ()) for one in stats):
        headers = obspy_headers(stream, stats, unless_rounding)
        np.copyto(headers["trid"], Sensors().trace_ids(stats, warn), where=np.isin(headers["trid"], (0, 1)))
    else:
        facts = [facts_of(one) for one in stats]
        if given.offset is not None:
            facts = [replace(one, offset=offset) for one, offset in zip(facts, given.offset.tolist(), strict=True)]
        return Shots().headers(traces, facts, ">", delay, TITLE, unless_rounding)
    if delay is not None:
        headers["f1"][:] = 0
        set_delay(headers, np.array(delay), "delay", silent)
    return headers

"""The shots of an ObsPy ``Stream`` in memory, by the rules that suklread has for files."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...errors import SugrollError
from ...gather import Array, Gather
from ..common.fields import LONGEST_DELAY
from ..common.headers import Headers, Warn, set_delay, silent
from ..common.record import record_of
from ..seg2.reader import seg2_headers
from ..segy.libraries import obspy_headers
from .assembly import Shots, recorded
from .facts import Sensors, facts_of

TITLE = "the stream"
DAY = 86_400  # seconds
NEW_START = re.compile("starttime=(?!None)")  # in ObsPy's note of a trim, a slice or an interpolation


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
    headers, cuts = _headers(stream, traces, given, delay, warn)
    shots: dict[object, list[int]] = {}
    for row, (fldr, trace) in enumerate(zip(headers["fldr"].tolist(), traces, strict=True)):
        shots.setdefault((fldr, f"{trace.stats.delta:.5g}"), []).append(row)
    for number, rows in enumerate(map(np.array, shots.values()), 1):
        own = [traces[row] for row in rows]
        ns, label = max(map(len, own)), f"fldr={headers['fldr'][rows[0]]}"
        kind = np.result_type(*{trace.data.dtype for trace in own})
        data = np.zeros((len(own), ns), kind if kind.kind == "f" else float)
        for samples, trace in zip(data, own, strict=True):
            samples[: len(trace)] = trace.data
        record = record_of(headers.take(rows), data, float(own[0].stats.delta), "fldr", label, number)
        later = cuts[rows] if delay is None else cuts[rows] - cuts[rows].min()
        record = replace(record, gather=replace(record.gather, delay=record.gather.delay + later))
        if given.offset is not None:
            stated = given.take(rows)
            yield own, replace(record.gather, offset=stated.offset, position=stated.position)
            continue
        for warning in record.warnings:
            warn(f"{record.name}: {warning}")
        if record.gather.offset is None and not record.in_order:
            warn(f"{TITLE} has no offsets, so the order of its traces is used; give offset or position")
        yield own, record.gather


def _headers(stream: Any, traces: list[Any], given: Gather, delay: float | None, warn: Warn) -> tuple[Headers, Array]:
    """SU headers: of the SU, SEG-Y or SEG-2 file that ObsPy has read, else from the traces' names and times.

    With them come the seconds by which each trace now starts later than its header says.
    """

    def unless_rounding(message: str) -> None:
        """The gathers get exact times and positions, whatever SU's words can hold."""
        (silent if "rounded" in message else warn)(message)

    stats = [trace.stats for trace in traces]
    if all("seg2" in one for one in stats):
        # A SEG-2 file is one shot, and all its traces have one time.
        cuts = np.array([_cut(one, _seg2_clock(one.seg2), delay) for one in stats])
        times = np.round([one.starttime.timestamp for one in stats] - cuts, 3)
        files = np.unique(times, return_inverse=True)[1]
        headers = Headers.new(len(stats), ">")
        for file in range(files.max() + 1):
            notes = [stats[row].seg2 for row in np.flatnonzero(files == file)]
            own = seg2_headers(notes, ">", True, given.offset is None, TITLE, unless_rounding)
            headers.raw[files == file] = own.raw
        headers["fldr"][:] = files + 1
    elif all("trace_header" in (one.get("su") or one.get("segy") or ()) for one in stats):
        headers = obspy_headers(stream, stats, unless_rounding)
        clock = (3600.0 * headers["hour"] + 60.0 * headers["minute"] + headers["sec"]) * (headers["year"] > 0)
        cuts = np.array([_cut(one, seconds, delay) for one, seconds in zip(stats, clock.tolist(), strict=True)])
        np.copyto(headers["trid"], Sensors().trace_ids(stats, warn), where=np.isin(headers["trid"], (0, 1)))
    else:
        facts = [facts_of(one) for one in stats]
        if given.offset is not None:
            facts = [replace(one, offset=offset) for one, offset in zip(facts, given.offset.tolist(), strict=True)]
        return Shots().headers(traces, facts, ">", delay, TITLE, unless_rounding), np.zeros(len(stats))
    if delay is not None:
        headers["f1"][:] = 0
        set_delay(headers, np.array(delay), "delay", silent)
    return headers, cuts


def _cut(stats: Any, clock: float, delay: float | None) -> float:
    """The seconds that ObsPy has cut from a trace's start, or padded if negative. It leaves the header's delay alone.

    As read, a trace starts at the time of day in its header, ``clock``, whatever its delay is.
    """
    # A start time that was only set by hand has moved no sample.
    if not any(NEW_START.search(step) for step in stats.get("processing", ())):
        return 0.0
    cut = round(math.remainder(stats.starttime.ns % (DAY * 10**9) / 1e9 - clock, DAY), 6)
    if abs(cut) <= LONGEST_DELAY:
        return float(cut)
    if delay is None:
        raise SugrollError(
            f"{TITLE} was trimmed, and its start time no longer tells by how much; "
            "give delay, the seconds from the shot to the first sample"
        )
    return 0.0


def _seg2_clock(notes: Any) -> float:
    """The time of day that ObsPy takes from a SEG-2 file, in seconds. It takes none without a whole date."""
    if len(re.findall(r"[^, ./-]+", notes.get("ACQUISITION_DATE", ""))) < 3:
        return 0.0
    parts = re.findall(r"\d+", notes.get("ACQUISITION_TIME", ""))
    return sum(unit * float(part) for unit, part in zip((3600, 60, 1), parts, strict=False)) if len(parts) <= 3 else 0.0

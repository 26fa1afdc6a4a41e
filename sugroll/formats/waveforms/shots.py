"""Forms shots of traces that know only their times, and gives them SU headers."""

from __future__ import annotations

import bisect
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import SugrollError
from ...gather import Array
from ..fields import LONGEST_DELAY, MOST_SAMPLES
from ..headers import Headers, Warn, set_delay, set_interval
from ..keys import FEWEST_IN_SHOT
from ..text import shown
from .facts import Facts, facts_of, is_time_series, trace_ids

if TYPE_CHECKING:
    from obspy import Stream

NODE_SKEW = 0.02  # seconds within which nodes begin their records of one shot; those of two shots may overlap
UTC = 4  # timbas
LENGTH, ARC_SECONDS = 1, 2  # counit
CUT = "cut continuous records at the shot times, as with ObsPy's Stream.slice"


@dataclass(eq=False)
class _Shot:
    """``start`` is that of the earliest trace that was first seen of it, in nanoseconds, and ``length`` in seconds."""

    number: int
    start: int
    length: float
    traces: int = 0
    channels: dict[object, tuple[int, Any]] = field(default_factory=dict)  # the file and last sample's time of each


class Shots:
    """The shots of a run of files. Traces are of one shot if they cover the same time with one interval and source."""

    def __init__(self) -> None:
        self._known: dict[object, list[_Shot]] = {}  # each list is in the order of time
        self._numbered = self._files = self._largest = 0
        self._last: _Shot | None = None
        self._scattered = False

    def number(self) -> int:
        """The next fldr."""
        self._numbered += 1
        return self._numbered

    def blocks(
        self, stream: Stream, order: str, ns: int | None, timed: bool, title: str, warn: Warn
    ) -> Iterator[tuple[Headers, Array]]:
        """One file's traces, shot by shot. ``ns`` is the user's; unless ``timed``, the delay is left to the caller."""
        traces = _checked(stream, ns, title, warn)
        stats, self._files = [trace.stats for trace in traces], self._files + 1
        facts, trids = [facts_of(one) for one in stats], trace_ids(stats)
        if all(one.offset is None for one in facts):
            warn(f"{title} lacks source or receiver positions, so its offsets are zero; set them with sushw")
        by_time = sorted(range(len(traces)), key=lambda n: (stats[n].starttime.ns, -stats[n].npts))
        shots = {n: self._shot_of(traces[n], facts[n], len(traces) == 1, title) for n in by_time}
        # A node's file is a receiver gather, and stays one.
        for n in sorted(shots, key=lambda n: (stats[n]._format != "RG16" and shots[n].number, n)):
            shot, start = shots[n], stats[n].starttime
            self._scattered |= shot.traces > 0 and shot is not self._last
            shot.traces, self._last = shot.traces + 1, shot
            self._largest = max(self._largest, shot.traces)
            date = {"year": start.year, "day": start.julday, "hour": start.hour, "minute": start.minute}
            headers = Headers.new(1, order, fldr=shot.number, tracf=shot.traces, ep=facts[n].number, trid=trids[n])
            for name, value in (date | {"sec": start.second, "timbas": UTC} | _place(facts[n])).items():
                headers[name][:] = value
            set_interval(headers, stats[n].delta, title, warn)
            if timed:
                _set_delay(headers, facts[n].delay, (start.ns - shot.start) / 1e9, title, warn)
            with np.errstate(over="ignore"):
                samples = traces[n].data.astype(np.float32)
            if traces[n].data.dtype.kind != "f" and not np.array_equal(samples, traces[n].data):
                warn(f"{title} has samples with more digits than SU's floats hold; they are rounded to 7")
            yield headers, samples[None]

    def _shot_of(self, trace: Any, facts: Facts, alone: bool, title: str) -> _Shot:
        stats = trace.stats
        start, length = stats.starttime.ns, NODE_SKEW if stats._format == "RG16" else stats.npts * stats.delta
        known = self._known.setdefault((f"{stats.delta:.5g}", facts.source), [])
        at, channel = bisect.bisect(known, start, key=lambda shot: shot.start), (trace.id, facts.receiver, facts.offset)
        for shot in sorted(known[max(0, at - 1) : at + 1], key=lambda shot: abs(shot.start - start)):
            late = (start - shot.start) / 1e9
            shared = min(shot.length, late + length) - max(0, late)
            if shared <= min(shot.length, length) / 2 or abs(late) > LONGEST_DELAY:
                continue
            file, end = shot.channels.get(channel, (None, None))
            if file == self._files and stats.starttime > end:
                raise SugrollError(
                    f"channel {shown(trace.id)} of {title} has a gap at {end}; "
                    "fill it, as with ObsPy's Stream.merge(fill_value=0)"
                )
            # Files without true times are of different shots if a channel comes again.
            if file in (None, self._files) or (alone and not stats.station):
                break
        else:
            known.insert(at, shot := _Shot(self.number(), start, length))
        shot.channels[channel] = self._files, stats.endtime
        return shot

    def finish(self, warn: Warn) -> None:
        if 0 < self._largest < FEWEST_IN_SHOT:
            warn(
                f"no more than {self._largest} of the traces cover the same time, and a shot needs {FEWEST_IN_SHOT}; "
                f"name the files of all receivers together, and {CUT}, or filter receiver gathers with key=gx,gy"
            )
        elif self._scattered:
            warn("the traces of a shot do not follow one another; sort them with susort fldr tracf, or use key=gx,gy")


def _checked(stream: Stream, ns: int | None, title: str, warn: Warn) -> list[Any]:
    """The traces that hold samples, if SU can hold them."""
    traces = [one for one in stream if one.data.dtype.kind in "fiu" and len(one.data) and one.stats.delta > 0]
    if not traces or not all(is_time_series(one.stats) for one in traces):
        raise SugrollError(f"{title} holds no samples at even steps in time; export the recorded traces")
    lengths = [len(one.data) for one in traces]
    if max(lengths) > MOST_SAMPLES and not ns:
        raise SugrollError(f"{title} has {max(lengths)} samples in a trace, more than SU's 65535; {CUT}, or give ns=")
    if len(traces) < len(stream):
        warn(f"{title} has channels of text or without samples, which are left out")
    if len({f"{one.stats.delta:.5g}" for one in traces}) > 1:
        warn(f"{title} has several sample intervals, and each gets its own fldr; resample them to form one shot")
    if len({one.stats.calib for one in traces}) > 1:
        warn(f"the channels of {title} have different calibration factors, which are not applied")
    return traces


def _place(facts: Facts) -> dict[str, int]:
    """Header words. Thousandths of a second of arc are 3 cm, and RG16 has tenths of its unit."""
    words = {"offset": round(np.clip(facts.offset or 0, -(2**31), 2**31 - 1))}
    if facts.elevation:
        words |= {"gelev": round(100 * facts.elevation), "scalel": -100}
    unit, scalar, factor = (ARC_SECONDS, 1000, 3600) if facts.geographic else (LENGTH, 10, 1)
    for names, point in ((("sx", "sy"), facts.source), (("gx", "gy"), facts.receiver)):
        if point:
            words |= {name: round(value * factor * scalar) for name, value in zip(names, point, strict=True)}
            words |= {"counit": unit, "scalco": -scalar}
    return words


def _set_delay(headers: Headers, stated: float | None, late: float, title: str, warn: Warn) -> None:
    """The ``stated`` time after the shot, else how ``late`` the trace starts among its shot's."""
    if stated is not None and abs(stated) > LONGEST_DELAY:
        warn(f"{title} begins too long from its origin time for SU's delrt, which counts from the shot's first trace")
        stated = None
    delay = late if stated is None else stated
    set_delay(headers, np.array(delay), title, warn)
    headers["f1"][:] = delay  # a fraction counts only if every trace of the gather has its exact delay here

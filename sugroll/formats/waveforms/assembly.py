"""Forms shots of traces that know only their names and times, and gives them SU headers."""

from __future__ import annotations

import bisect
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...errors import SugrollError
from ...gather import Array
from ..common.fields import LONGEST_DELAY, MOST_SAMPLES
from ..common.headers import Headers, Warn, set_delay, set_interval
from ..common.keys import FEWEST_IN_SHOT, SORT
from ..common.text import shown
from .facts import MOST_COMPONENTS, Facts, Sensors, facts_of, is_time_series

NODE_SKEW = 0.02  # seconds within which RG16 nodes begin their records of one shot
SHOT_INTERVAL = 0.1  # seconds; traces of one name that begin closer together than this are different channels
WHOLE = 0.9  # share of the longest trace's samples below which a trace may be a piece beside a gap
UTC = 4  # timbas
LENGTH, ARC_SECONDS = 1, 2  # counit
CUT = "cut continuous records at the shot times, as with ObsPy's Stream.slice"


@dataclass(eq=False)
class _Shot:
    """``start`` is that of the earliest trace in the shot's first file, in nanoseconds. ``length`` is in seconds."""

    start: int
    length: float
    number: int = 0
    traces: int = 0
    channels: dict[object, tuple[int, Any, Any]] = field(default_factory=dict)  # the file, start and end of each


class Shots:
    """The shots of a run of files.

    Traces are of one shot if they cover the same time with one interval and source, and no channel repeats.
    """

    def __init__(self) -> None:
        self.sensors = Sensors()
        self._known: defaultdict[object, list[_Shot]] = defaultdict(list)  # each list is in the order of time
        self._numbered = self._files = self._largest = self._last = 0
        self._scattered = self._has_positions = False

    def number(self) -> int:
        """The next fldr."""
        self._numbered += 1
        return self._numbered

    def blocks(
        self, stream: Sequence[Any], order: str, ns: int | None, delay: float | None, title: str, warn: Warn
    ) -> Iterator[tuple[Headers, Array]]:
        """One file's traces, shot by shot. ``ns`` and ``delay`` are the user's."""
        traces = recorded(stream, title, warn)
        if (longest := max(map(len, traces))) > MOST_SAMPLES and not ns:
            raise SugrollError(f"{title} has {longest} samples in a trace, more than SU's 65535; {CUT}, or give ns=")
        facts = [facts_of(trace.stats) for trace in traces]
        if all(one.offset is None for one in facts):
            warn(f"{title} lacks source or receiver positions, so its offsets are zero; set them with sushw")
        headers = self.headers(traces, facts, order, delay, title, warn)
        # A node's RG16 file is a receiver gather, and stays one.
        for n in range(len(traces)) if traces[0].stats._format == "RG16" else headers["fldr"].argsort(kind="stable"):
            own = headers.take(slice(n, n + 1))
            self._scattered |= own["tracf"][0] > 1 and own["fldr"][0] != self._last
            self._last = own["fldr"][0]
            set_interval(own, traces[n].stats.delta, title, warn)
            with np.errstate(over="ignore"):
                samples = traces[n].data.astype(np.float32)
            if traces[n].data.dtype.kind != "f" and not np.array_equal(samples, traces[n].data):
                warn(f"{title} has samples with more digits than SU's floats hold; they are rounded to 7")
            yield own, samples[None]

    def headers(
        self, traces: list[Any], facts: list[Facts], order: str, delay: float | None, title: str, warn: Warn
    ) -> Headers:
        """The headers of one file's traces, but for ns and dt. ``delay`` is that of each shot's earliest trace."""
        headers = Headers.new(len(traces), order, trid=self.sensors.trace_ids([one.stats for one in traces], warn))
        rows, delays = [], []
        for trace, own, shot in zip(traces, facts, self._shots_of(traces, facts, title), strict=True):
            start, shot.traces = trace.stats.starttime, shot.traces + 1
            self._largest = max(self._largest, shot.traces)
            self._has_positions |= bool(own.receiver and own.source)
            words = {"fldr": shot.number, "tracf": shot.traces, "ep": own.number, "timbas": UTC}
            time = start.timetuple()
            words |= {"year": time.tm_year, "day": time.tm_yday, "hour": time.tm_hour, "minute": time.tm_min}
            rows.append(words | {"sec": time.tm_sec} | _place(own))
            stated = own.delay if delay is None else None
            if stated is not None and abs(stated) > LONGEST_DELAY:
                warn(f"{title} begins too long after its origin time for delrt, which counts from the first trace")
                stated = None
            delays.append((delay or 0) + (start.ns - shot.start) / 1e9 if stated is None else stated)
        for name in set[str]().union(*rows):
            headers[name][:] = [words.get(name, 0) for words in rows]
        set_delay(headers, np.array(delays), title, warn)
        headers["f1"][:] = delays  # a fraction counts only if every trace of the gather has its exact delay here
        return headers

    def expect(self, stats: Sequence[Any], facts: list[Facts]) -> None:
        """Start a shot at each of two overlapping traces of one channel, before any trace is assigned.

        Otherwise a channel that lacks one of these shots would put its trace of the next one in that place.
        """
        records, shortest = defaultdict(list), WHOLE * max((one.npts for one in stats), default=0)
        for one, own, channel in zip(stats, facts, _channels(stats, facts)[0], strict=True):
            if one.npts >= shortest:
                records[f"{one.delta:.5g}", own.source, channel].append((one.starttime.ns, _length(one)))
        pairs = [(key, *pair) for key, spans in records.items() for pair in itertools.pairwise(sorted(spans))]
        pairs = [(key, one, two) for key, one, two in pairs if SHOT_INTERVAL <= (two[0] - one[0]) / 1e9 < one[1]]
        # No two shots are closer together than this, so starts within half of it belong to one shot.
        step = min((two[0] - one[0] for _, one, two in pairs), default=0)
        for (delta, source, _), *spans in pairs:
            known = self._known[delta, source, 1]
            for start, length in spans:
                if all(abs(shot.start - start) > step / 2 for shot in _nearest(known, start)):
                    bisect.insort(known, _Shot(start, length), key=lambda shot: shot.start)

    def _shots_of(self, traces: list[Any], facts: list[Facts], title: str) -> list[_Shot]:
        self._files += 1
        stats, turns, lists, shots = [trace.stats for trace in traces], Counter[object](), [], {}
        self.expect(stats, facts)
        channels, is_named = _channels(stats, facts)
        for one, own, channel in zip(stats, facts, channels, strict=True):
            # Where a named channel repeats at the very same time, the shots have no true times.
            turns[same := (channel, own.source, one.starttime.ns)] += is_named
            lists.append(self._known[f"{one.delta:.5g}", own.source, max(1, turns[same])])
        # Unnamed traces that come one to a file are different channels.
        may_repeat, shortest = len(stats) == 1 and not stats[0].station, WHOLE * max(one.npts for one in stats)
        # Whole traces go first, so that the pieces beside a gap find their shot.
        for n in sorted(range(len(stats)), key=lambda n: (stats[n].npts < shortest, stats[n].starttime.ns)):
            shots[n] = self._shot_of(traces[n], channels[n], lists[n], is_named, may_repeat, title)
        for n in sorted(shots, key=lambda n: stats[n].starttime.ns):
            if not shots[n].number:
                shots[n].number, shots[n].start = self.number(), stats[n].starttime.ns
        return [shots[n] for n in range(len(traces))]

    def _shot_of(
        self, trace: Any, channel: object, known: list[_Shot], is_named: bool, may_repeat: bool, title: str
    ) -> _Shot:
        """The nearest shot that the trace overlaps by half and that still lacks its channel; else a new one."""
        stats = trace.stats
        start, length = stats.starttime.ns, _length(stats)
        for shot in _nearest(known, start):
            late = (start - shot.start) / 1e9
            shared = min(shot.length, late + length) - max(0, late)
            if shared <= min(shot.length, length) / 2 or abs(late) > LONGEST_DELAY:
                continue
            if channel not in shot.channels or may_repeat:
                break
            file, began, ended = shot.channels[channel]
            if file == self._files and (stats.starttime > ended or stats.endtime < began):
                raise SugrollError(
                    f"channel {shown(trace.id)} of {title} has a gap at {min(ended, stats.endtime)}; "
                    "fill it, as with ObsPy's Stream.merge(fill_value=0)"
                )
            if file == self._files and not is_named and abs(late) < SHOT_INTERVAL:
                break
        else:
            bisect.insort(known, shot := _Shot(start, length), key=lambda shot: shot.start)
        shot.channels[channel] = self._files, stats.starttime, stats.endtime
        return shot

    def finish(self, warn: Warn) -> None:
        otherwise = ", or filter receiver gathers with key=gx,gy" * self._has_positions
        if 0 < self._largest < FEWEST_IN_SHOT:
            warn(
                f"no more than {self._largest} of the traces cover the same time, and a shot needs {FEWEST_IN_SHOT}; "
                f"name the files of all receivers together, and {CUT}{otherwise}"
            )
        elif self._scattered:
            warn(f"the traces of a shot do not follow one another; {SORT.format('fldr')}{otherwise}")


def _channels(stats: Sequence[Any], facts: list[Facts]) -> tuple[list[object], bool]:
    """What identifies each trace's channel, and whether the names do so without the offsets."""
    names = [(one.network, one.station, one.location, one.channel) for one in stats]
    named = len({name[:3] for name in names}) >= FEWEST_IN_SHOT or len({name[3] for name in names}) > MOST_COMPONENTS
    return [(name, own.receiver, None if named else own.offset) for name, own in zip(names, facts, strict=True)], named


def _length(stats: Any) -> float:
    return NODE_SKEW if stats.get("_format") == "RG16" else float(stats.npts * stats.delta)


def _nearest(known: list[_Shot], start: int) -> list[_Shot]:
    """The shots just before and after this time, the nearer first."""
    at = bisect.bisect(known, start, key=lambda shot: shot.start)
    return sorted(known[max(0, at - 1) : at + 1], key=lambda shot: abs(shot.start - start))


def recorded(stream: Sequence[Any], title: str, warn: Warn) -> list[Any]:
    """The traces that hold samples."""
    traces = [one for one in stream if one.data.dtype.kind in "fiu" and len(one.data) and one.stats.delta > 0]
    if not traces or not all(is_time_series(one.stats) for one in traces):
        raise SugrollError(f"{title} holds no samples at even steps in time; export the recorded traces")
    if any(np.ma.is_masked(one.data) for one in traces):
        raise SugrollError(f"{title} has gaps; fill them, as with merge(fill_value=0)")
    if len(traces) < len(stream):
        warn(f"{title} has channels of text or without samples, which are left out")
    if len({f"{one.stats.delta:.5g}" for one in traces}) > 1:
        warn(f"{title} has several sample intervals, and each gets its own fldr; resample them to form one shot")
    if len({one.stats.calib for one in traces}) > 1:
        warn(f"the channels of {title} have different calibration factors, which are not applied")
    return traces


def _place(facts: Facts) -> dict[str, int]:
    """Header words. Thousandths of a second of arc are 3 cm, and RG16 has tenths of its unit."""
    words = {"offset": round(min(max(facts.offset or 0, -(2**31)), 2**31 - 1))}
    if facts.elevation:
        words |= {"gelev": round(100 * facts.elevation), "scalel": -100}
    unit, scalar, factor = (ARC_SECONDS, 1000, 3600) if facts.geographic else (LENGTH, 10, 1)
    for names, point in ((("sx", "sy"), facts.source), (("gx", "gy"), facts.receiver)):
        if point:
            words |= {name: round(value * factor * scalar) for name, value in zip(names, point, strict=True)}
            words |= {"counit": unit, "scalco": -scalar}
    return words

"""The position, time and component of a trace from ObsPy, which each format keeps under other names."""

from __future__ import annotations

import contextlib
import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..common.headers import Warn
from ..common.text import shown

Point = tuple[float, float]
# Under a trace's stats: longitude, latitude, and for a station its elevation with that number's unit in metres.
STATIONS = (
    ("sac", "stlo", "stla", "stel", 1),
    ("knet", "stlo", "stla", "stel", 1),
    ("ah.station", "longitude", "latitude", "elevation", 1),
    ("gse2", "lon", "lat", "elev", 1000),
    ("gse1", "lon", "lat", "alt", 1),
    ("y.tag_station_location", "longitude", "latitude", "elevation", 1),
    ("kinemetrics_evt", "longitude", "latitude", "elevation", 1),
)
SOURCES = (
    ("sac", "evlo", "evla"),
    ("knet", "evlo", "evla"),
    ("ah.event", "longitude", "latitude"),
    ("sh", "LON", "LAT"),
)
ORIGINS = ("knet.evot", "ah.event.origin_time", "sh.ORIGIN")
HIGHEST = 12_000  # metres above or below the sea; more is a format's way to say unknown
SAC_ORIGIN = 11  # iztype: the reference time is the origin
SAC_UNNAMED = (None, 5, 9)  # iztype: it is unknown, or the start of the record as first written
DIRECTIONS = {"Z": 12, "N": 13, "Y": 13, "2": 13, "E": 14, "X": 14, "1": 14, "T": 16, "R": 17, "H": 11}
DIRECTIONS |= {"UD": 12, "NS": 13, "EW": 14}
SEGD_SENSORS = {"1": 11, "2": 12, "3": 14, "4": 13}  # hydrophone, vertical, in-line and cross-line
SPARE = (13, 14, 16, 17, 15, 11, 12)  # for components whose code names no direction of its own
MOST_COMPONENTS = 6  # two three-component sensors; a station with more codes is a recorder that counts its channels


@dataclass(frozen=True)
class Facts:
    """Points are east and north: in degrees if ``geographic``, else in the file's unit of length.

    ``delay`` is the time from the shot to the first sample, and ``number`` the recorder's for the shot.
    """

    receiver: Point | None = None
    source: Point | None = None
    geographic: bool = True
    offset: float | None = None
    elevation: float = 0.0
    delay: float | None = None
    number: int = 0


def _under(stats: Any, path: str) -> Any:
    group, *names = path.split(".")
    value = vars(stats).get(group)  # Stats.get is slow to find that a name is missing, as most of these are
    for name in names:
        value = value.get(name) if value is not None else None
    return value


def _number(stats: Any, path: str) -> float | None:
    if (stated := _under(stats, path)) is None:
        return None
    try:
        value = float(stated)
    except (TypeError, ValueError):
        return None
    return value if math.isfinite(value) else None


def _degrees(stats: Any, group: str, longitude: str, latitude: str) -> Point | None:
    east, north = _number(stats, f"{group}.{longitude}"), _number(stats, f"{group}.{latitude}")
    return (east, north) if east is not None and north is not None and abs(east) <= 360 and abs(north) <= 90 else None


def facts_of(stats: Any) -> Facts:
    if words := _under(stats, "rg16.trace_headers"):
        receiver, source = _surveyed(words, "receiver"), _surveyed(words, "shot")
        offset = math.dist(receiver, source) if receiver and source else None
        return Facts(receiver, source, False, offset, number=int(words.get("shot_point", 0)) % 2**31)
    receiver, elevation = None, 0.0
    for group, longitude, latitude, height, unit in STATIONS:
        if group.partition(".")[0] in vars(stats):
            receiver = _degrees(stats, group, longitude, latitude)
            elevation = unit * (_number(stats, f"{group}.{height}") or 0) if receiver else 0
    source = next(filter(None, (_degrees(stats, *place) for place in SOURCES)), None)
    offset = kilometres * 1000 if (kilometres := _number(stats, "sac.dist")) is not None else None
    if offset is None and receiver and source:
        from obspy.geodetics import gps2dist_azimuth

        offset = gps2dist_azimuth(*source[::-1], *receiver[::-1])[0]
    return Facts(receiver, source, True, offset, elevation if abs(elevation) < HIGHEST else 0, _delay(stats))


def _surveyed(words: Any, what: str) -> Point | None:
    """RG16's final position, else the planned one. ObsPy reads their tenths without a sign."""
    for stage in ("final", "pre_plan"):
        east, north = (
            (round(10 * words.get(f"{what}_point_{stage}_{axis}", 0)) + 2**31) % 2**32 - 2**31 for axis in "xy"
        )
        if east or north:
            return east / 10, north / 10
    return None


def _delay(stats: Any) -> float | None:
    begin, origin, kind = _number(stats, "sac.b"), _number(stats, "sac.o"), _under(stats, "sac.iztype")
    if begin is not None:
        from obspy.io.sac.util import SacHeaderTimeError, get_sac_reftime

        with contextlib.suppress(SacHeaderTimeError):  # cutting a trace in memory moves its start, and leaves b
            begin = float(stats.starttime - get_sac_reftime(stats.sac))
        # A cut from a longer record makes b positive, so a negative one is a time ahead of the shot.
        if origin is not None or kind == SAC_ORIGIN or (begin <= -1e-3 and kind in SAC_UNNAMED):
            return begin - (origin or 0)
    return next((float(stats.starttime - time) for path in ORIGINS if (time := _under(stats, path))), None)


def is_time_series(stats: Any) -> bool:
    """SAC also holds spectra and unevenly spaced samples."""
    return _under(stats, "sac.iftype") in (None, 1) and _under(stats, "sac.leven") in (None, 1)


class Sensors:
    """``stations`` has the channel codes of each station so far. A code keeps its trid through a run of files."""

    def __init__(self) -> None:
        self.stations: defaultdict[object, set[str]] = defaultdict(set)
        self._trids: dict[str, int] = {}

    def note(self, stats: Sequence[Any]) -> None:
        turns = Counter[object]()  # traces with the same name and time are of different stations
        for one in stats:
            station = one.network, one.station, one.location
            turns[same := (station, one.channel, one.starttime.ns)] += 1
            self.stations[station, turns[same]].add(_code(one))

    def trace_ids(self, stats: Sequence[Any], warn: Warn) -> list[int]:
        self.note(stats)
        if stats[0].get("_format") == "RG16":
            return [SEGD_SENSORS.get(_code(one)[-1:], 1) for one in stats]
        return [self._trids.get(code) or self._assign(code, warn) for code in map(_code, stats)]

    def _assign(self, code: str, warn: Warn) -> int:
        """The trid of the code's direction, unless another code of the same station has that."""
        groups = self.stations.values()
        codes = set[str]().union(*groups)
        # A last digit is a direction in a SEED code, unless the codes merely count.
        pattern = "[A-Z]{1,3}" if any(re.search("[04-9]$", one) for one in codes) else "[A-Z]{1,3}|[A-Z]{2}[12]"
        named = {one: DIRECTIONS.get(one) or DIRECTIONS.get(one[-1], 1) for one in codes if re.fullmatch(pattern, one)}
        trid = named.get(code, 1)
        is_taken = any(self._trids.get(other) == trid for group in groups if code in group for other in group)
        if is_taken and len(groups) > 1 and max(map(len, groups)) <= MOST_COMPONENTS:
            trid = next((one for one in SPARE if one not in (*self._trids.values(), *named.values())), trid)
            warn(f"stations repeat under the channel code {shown(code)}, which is taken for a component: trid={trid}")
        self._trids[code] = trid
        return trid


def _code(stats: Any) -> str:
    return str(stats.channel).replace(" ", "").upper()

"""The component that a channel code stands for, as a trid."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from ..headers import Warn
from ..text import shown

DIRECTIONS = {"Z": 12, "N": 13, "Y": 13, "2": 13, "E": 14, "X": 14, "1": 14, "T": 16, "R": 17, "H": 11}
DIRECTIONS |= {"UD": 12, "NS": 13, "EW": 14}
SEGD_SENSORS = {"1": 11, "2": 12, "3": 14, "4": 13}  # hydrophone, vertical, in-line and cross-line
SPARE = (13, 14, 16, 17, 15, 11, 12)  # for components whose code names no direction of its own
MOST_COMPONENTS = 6  # two three-component sensors; a station with more codes is a recorder that counts its channels


class Sensors:
    """``stations`` has the channel codes of each station so far. A code keeps its trid through a run of files."""

    def __init__(self) -> None:
        self.stations: defaultdict[object, set[str]] = defaultdict(set)
        self._trids: dict[str, int] = {}

    def note(self, stats: Sequence[Any]) -> None:
        turns = Counter[object]()  # traces that are alike in name and time are of different stations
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

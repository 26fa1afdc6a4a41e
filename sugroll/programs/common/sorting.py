"""Notices a stream that is not sorted by its key=, which shows as a run of gathers of one station each."""

from __future__ import annotations

from collections import Counter

from ...engine.console import Console
from ...errors import SugrollError
from ...formats.common.keys import FEWEST_IN_SHOT, SHOT_KEYS, SORT
from ...formats.common.record import Record
from ...formats.su import carrier
from ...region import Region

SHORTEST_RUN = 4  # gathers; fewer small ones are test records, and get a warning each


class Fragments:
    """Notices gathers that were sorted apart after they got their regions. A window leaves only one piece of each."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._seen: dict[str, object] = {}
        console.listeners["fragment"] = self._note

    def check(self, record: Record, region: Region) -> None:
        count, traces = len(record.gather.data), record.gather.channel.tolist()
        if count >= FEWEST_IN_SHOT:
            return
        was_larger = bool(region.sides())
        if record.carrying and (carried := carrier.read(record.carrying, record.number)[1]):
            was_larger, traces = was_larger or carried.number.max() >= count, carried.number.tolist()
        elif record.headers:
            traces += record.headers["offset"].tolist()
        if was_larger:
            self._console.note("fragment", record.number, record.gather.label, traces)

    def _note(self, number: int, label: str, traces: object) -> None:
        if self._seen.setdefault(label, traces) != traces:
            raise SugrollError(
                f"gather {number} is another fragment of {label}, so a sort has mixed the gathers since sukloptimize; "
                f"sort them back, as with susort {label.split('=')[0].replace(',', ' ')} offset, or filter first"
            )


class SmallGathers:
    """Defers the warnings about very small gathers, so that a run of them gets one piece of advice instead."""

    def __init__(self, console: Console) -> None:
        self._console, self._run, self._longest = console, 0, 0
        self._held: list[str] = []
        self._before: tuple[str, ...] = ()
        self._agreed: Counter[str] = Counter()  # how often a key had the same value in two small gathers in a row
        self._labels: set[str] = set()
        self._recurs = ""  # the key, if a gather's value of it comes again: the stream then needs a sort
        console.listeners["small"] = self._note

    def defers(self, record: Record, region: Region) -> bool:
        """Whether this gather is so small that its warning is deferred, and left to this class."""
        self._console.note("small", record.other_labels, record.gather.label, f"{record.name}: {region.reason}")
        return bool(record.other_labels)

    def _note(self, labels: tuple[str, ...], own: str, fault: str) -> None:
        self._agreed.update(label.split("=")[0] for label in labels if label in self._before)
        self._before = labels
        if not labels:
            self.flush()
            return
        if own.startswith(SHOT_KEYS) and own in self._labels:
            self._recurs = own.split("=")[0]
        self._labels.add(own)
        self._run += 1
        self._longest = max(self._longest, self._run)
        warning = f"{fault}; passed through"
        self._held = [*self._held, warning] if self._run < SHORTEST_RUN else []

    def flush(self) -> None:
        for warning in self._held:
            self._console.warn(warning, "skipped")
        self._held, self._run = [], 0

    def advice(self) -> str:
        """The end of the closing line; empty unless there was a run."""
        if self._longest < SHORTEST_RUN:
            return ""
        # A key is of use only if it joins enough of these gathers to make a larger one.
        pairs, keys = self._agreed["none"] + 1, [key for key in self._agreed if key != "none"]
        key = next((key for key in keys if pairs >= FEWEST_IN_SHOT * (pairs - self._agreed[key])), None)
        if self._recurs:
            remedy = SORT.format(self._recurs.replace(",", " ")) + ", or give key=gx,gy" * (key == "gx,gy")
        else:
            remedy = (
                f"give key={key}"
                if key
                else f"give key=none if it is one gather; else {SORT.format('fldr')} and give key=fldr"
            )
        return f"; gathers of one station each are no shots, so {remedy}"

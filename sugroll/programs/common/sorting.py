"""Notices a stream that is not sorted by its key=, which shows as gathers of one station each."""

from __future__ import annotations

from collections import Counter

from ...engine.console import Console
from ...errors import SugrollError
from ...formats.common.keys import FEWEST_IN_SHOT, SHOT_KEYS, SORT
from ...formats.common.record import Record
from ...formats.su import carrier
from ...region import Region

SHORTEST_RUN = 4  # small gathers in a row that call for advice; fewer are test records


def fragment_of(record: Record, region: Region) -> list[float] | None:
    """What tells the traces of a very small gather from others, if it was larger when it got its region."""
    count, traces = len(record.gather.data), record.gather.channel.tolist()
    if count >= FEWEST_IN_SHOT:
        return None
    was_larger = bool(region.sides())
    if record.carrying and (carried := carrier.read(record.carrying, record.number)[1]):
        was_larger, traces = was_larger or carried.number.max() >= count, carried.number.tolist()
    elif record.headers:
        traces += record.headers["offset"].tolist()
    return traces if was_larger else None


class Sorting:
    """Listens to the console's notes on very small gathers."""

    def __init__(self, console: Console) -> None:
        self._first, self._last = "", 0  # the name of the first small gather, and the number of the latest
        self._fragments: dict[str, list[float]] = {}
        self._before: tuple[str, ...] = ()
        self._agreed: Counter[str] = Counter()  # how often a key had the same value in two small gathers in a row
        self._labels: set[str] = set()
        self._recurs = ""  # the key, if a gather's value of it comes again: the stream then needs a sort
        console.listeners |= {"fragment": self._fragment, "small": self._small}

    def _fragment(self, number: int, label: str, traces: list[float]) -> None:
        """A window leaves only one piece of each gather, so a second means that they were sorted apart."""
        if self._fragments.setdefault(label, traces) != traces:
            raise SugrollError(
                f"gather {number} is another fragment of {label}, so a sort has mixed the gathers since sukloptimize; "
                f"sort them back, as with susort {label.split('=')[0].replace(',', ' ')} offset, or filter first"
            )

    def _small(self, number: int, name: str, own: str, others: tuple[str, ...]) -> None:
        """``own`` is the gather's label, and ``others`` are those that it would have under other keys."""
        if number == self._last + 1:
            self._agreed.update(label.split("=")[0] for label in others if label in self._before)
        if own.startswith(SHOT_KEYS) and own in self._labels:
            self._recurs = own.split("=")[0]
        self._labels.add(own)
        self._first, self._last, self._before = self._first or name, number, others

    def advice(self) -> str:
        """The end of the closing line, which stands in for a warning about each small gather."""
        if (count := self._agreed["none"] + 1) < SHORTEST_RUN:
            return self._first and f"; the first with under {FEWEST_IN_SHOT} traces is {self._first}"
        # A key is of use only if it joins enough of these gathers to make a larger one.
        keys = (key for key in self._agreed if key != "none")
        key = next((key for key in keys if count >= FEWEST_IN_SHOT * (count - self._agreed[key])), None)
        if self._recurs:
            remedy = SORT.format(self._recurs.replace(",", " ")) + ", or give key=gx,gy" * (key == "gx,gy")
        elif key:
            remedy = f"give key={key}"
        else:
            remedy = f"give key=none if it is one gather; else {SORT.format('fldr')} and give key=fldr"
        return f"; gathers of one station each are no shots, so {remedy}"

"""Picks files: one editable row of text for each gather's region (docs/formats.md)."""

from __future__ import annotations

import io
import re
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ...errors import SugrollError
from ...gather import Array, Gather
from ...region import DECIMALS, Lines, Region
from ..common import text
from ..common.fields import KEYS
from ..common.record import Axes, Record
from . import cube, fingerprint
from .fingerprint import Fingerprint
from .placing import followed

# 2 added spread=, shift=, component= and keys of several fields; 3 the lists, signs= and a cube's axes;
# 4 confidence=, neighbours= and strength=, and dropped spread=.
VERSION = 4
NOTES = """
# One row a gather. xline: distances from the source; top, mid, bottom: seconds at those distances.
# side is left (negative offsets), right or both. A row with skip= and no lines leaves its gather alone.
# traces, ns, dt and reach tie a row to its data and to the lists at its end; delete them for other data.
"""
HEADING = f"sugroll-picks={VERSION}{NOTES}"
FEWEST_CHECKED = 4  # live traces; fewer are passed through whatever their row says
SCALARS = ("source", "dx", "frequency", "fmax", "strength")
OTHERS = ("shift", "skip", "confidence", "neighbours")  # that each component has once, as it has the scalars
LINES = ("xline", "top", "mid", "bottom")
SIDES = {"left": ("left",), "right": ("right",), "both": ("left", "right")}


@dataclass(frozen=True)
class Row:
    label: str
    fingerprint: Fingerprint
    region: Region
    where: str
    again: bool = False  # an earlier gather has used this row


@dataclass(frozen=True)
class Picks:
    """A picks file to read. With ``interpolate``, a gather need not have a row."""

    path: str
    interpolate: bool = False


@dataclass(frozen=True)
class NoRow:
    label: str


def heading(axes: Axes) -> str:
    return HEADING.replace("\n", f" {cube.words(axes)}\n", 1) if axes else HEADING


def listed_row(gather: Gather, numbers: Mapping[str, Array], region: Region, offset: Array | None) -> str:
    """A row that can follow its traces, by the numberings ``numbers`` and the ``offset`` that the region goes by."""
    line = row(gather.label, fingerprint.size_words(gather), region)
    if not region.sides():
        return line
    offset = None if all(own.source is not None for own in region.each()) else offset
    listed = " ".join([line, *fingerprint.trace_words(gather, numbers, offset)])
    return listed if len(listed) <= text.LONGEST_LINE else line


def row(label: str, facts: list[str], region: Region) -> str:
    """One line of text from which `parse` gives the same region, bit for bit. ``facts`` are fingerprint words."""
    words = [label, *facts, f"method={region.method}"]
    for number, own in region.components:
        words += [f"component={number}", *_words(own)]
    return " ".join(words if region.components else words + _words(region))


def _words(region: Region) -> list[str]:
    words = [f"shift={','.join(map(_exact, region.shift))}"] if region.shift else []
    words += [f"{name}={_exact(getattr(region, name))}" for name in SCALARS if getattr(region, name) is not None]
    if (confidence := round(region.confidence, DECIMALS)) < 1:
        words.append(f"confidence={_exact(confidence)}")
    if region.neighbours:
        words.append(f"neighbours={region.neighbours}")
    sides = {"both": region.left} if region.left == region.right else {"left": region.left, "right": region.right}
    for side, lines in sides.items():
        if lines:
            named = [("xline", lines.xline), ("top", lines.top), *(("mid", mid) for mid in lines.mid)]
            words.append(f"side={side}")
            words += [f"{name}={','.join(map(_exact, line))}" for name, line in (*named, ("bottom", lines.bottom))]
    return words if region.sides() else [*words, f'skip="{region.reason}"']


def _exact(value: object) -> str:
    return str(value).removesuffix(".0")


def parse(pairs: list[tuple[str, str]], where: str) -> Row:
    with text.located(where):
        return Row(*_parse(pairs), where)


def _parse(pairs: list[tuple[str, str]]) -> tuple[str, Fingerprint, Region]:
    key, value = pairs[0] if pairs else ("", "")
    fields, values = key.split(","), value.split(",")
    if key != "gather" and not set(fields) <= set(KEYS):
        raise SugrollError(f"the row starts with {text.shown(key)}=; start it with its gather, such as fldr=12")
    if len(values) != len(fields):
        raise SugrollError(f"{key}={text.shown(value)} names no gather; give one whole number for each field")
    facts: dict[str, str] = {}
    parts: list[tuple[int | None, list[tuple[str, str]]]] = [(None, [])]
    for name, word in pairs[1:]:
        if name in facts:
            raise SugrollError(f"{name}= stands twice; keep one, and one gather a line")
        if name in (*fingerprint.KEYS, "method"):
            facts[name] = word
        elif name == "component":
            parts.append((text.integer(word), []))
        else:
            parts[-1][1].append((name, word))
    method = text.shown(facts.get("method", "adaptive"))
    components = {number: _region(words, method) for number, words in parts if number is not None}
    if len(components) < len(parts) - 1:
        raise SugrollError("a component= stands twice; keep one")
    # A skip= ahead of the components leaves all of them alone.
    if components and parts[0][1] and "skip" not in dict(parts[0][1]):
        raise SugrollError(f"{text.shown(parts[0][1][0][0])}= stands ahead of component=; move it after its component")
    region = Region.joined(components) if components and not parts[0][1] else _region(parts[0][1], method)
    return f"{key}={','.join(str(text.integer(one)) for one in values)}", Fingerprint.parse(facts), region


def _region(pairs: list[tuple[str, str]], method: str) -> Region:
    single: dict[str, str] = {}
    sections: list[tuple[str, list[tuple[str, str]]]] = []
    for name, word in pairs:
        if name == "side":
            sections.append((word, []))
        elif name in LINES:
            sections = sections or [("both", [])]
            sections[-1][1].append((name, word))
        elif name in single:
            raise SugrollError(f"{name}= stands twice; keep one, and one gather a line")
        elif name in (*SCALARS, *OTHERS):
            single[name] = word
        else:
            guess = text.nearest(name, (*fingerprint.SIZES, *SCALARS, *OTHERS, *LINES, "method", "side", "component"))
            remedy = f"did you mean {guess}=?" if guess else "write one gather a line, with the keys of sukloptimize"
            raise SugrollError(f"{text.shown(name)}= is unknown; {remedy}")
    sides: dict[str, Lines] = {}
    for side, words in sections:
        if side not in SIDES or any(name in sides for name in SIDES[side]):
            raise SugrollError(f"side={text.shown(side)} is unknown or stands twice; use left and right, or both")
        sides |= dict.fromkeys(SIDES[side], _lines(words))
    if not sides and "skip" not in single:
        raise SugrollError("the row has no lines; give xline=, top= and bottom=, or skip=REASON")
    if "skip" in single:
        sides = {}
    values: dict[str, Any] = {name: text.number(single[name]) for name in (*SCALARS, "confidence") if name in single}
    values["neighbours"] = single.get("neighbours", "")
    shift = text.numbers(single["shift"]) if "shift" in single else ()
    reason = text.shown(single.get("skip", "")).replace('"', "'")
    return Region(method, sides.get("left"), sides.get("right"), **values, reason=reason, shift=shift)


def _lines(words: list[tuple[str, str]]) -> Lines:
    if sorted(name for name, _ in words if name != "mid") != ["bottom", "top", "xline"]:
        raise SugrollError("a side needs xline=, top= and bottom= once each; add or remove one")
    named = {name: text.numbers(word) for name, word in words}
    mid = tuple(text.numbers(word) for name, word in words if name == "mid")
    return Lines(named["xline"], named["top"], named["bottom"], mid)


Taken = Row | tuple[str, str]
"""A gather's row, or the line that holds it and where that stands."""


def applied(
    taken: Taken, gather: Gather, numbers: Mapping[str, Array], warn: Callable[[str, str], None]
) -> tuple[Gather, Region]:
    """The gather with its traces where they were picked, and its region. ``warn`` takes a text and its kind."""
    found = taken if isinstance(taken, Row) else parse(text.tokens(*taken), taken[1])
    if not found.region.sides():
        return gather, found.region
    if gather.good().sum() < FEWEST_CHECKED:
        return gather, replace(found.region, components=())
    gather, region, warnings = followed(found.fingerprint, gather, numbers, found.region, found.where)
    again = "its gather comes back, and takes the row again; if that is another shot, pick it too"
    for message in warnings + [again] * found.again:
        warn(f"{found.where}: {message}", "picks " + re.sub(r"[\d.]", "", message))
    return gather, region


class PicksReader:
    """Finds gathers' rows. It reads no further than it must, so memory stays flat and the file may still grow."""

    def __init__(self, file: io.BufferedReader, name: str, interpolate: bool = False) -> None:
        self.name, self._file, self._interpolate = text.shown(name), text.decoded(file), interpolate
        self._text = text.lines(self._file, name)
        self._passed: defaultdict[str, deque[Row]] = defaultdict(deque)
        self.last: dict[str, Row] = {}  # every gather's last row, to interpolate or once a gather has come back
        ((key, version), *axes), where = next(self._lines(), ([("", "")], ""))
        if key != "sugroll-picks":
            raise SugrollError(f"{self.name} is no picks file; it must start with sugroll-picks={VERSION}")
        if version not in map(str, range(1, VERSION + 1)):
            raise SugrollError(f"{self.name} has picks version {text.shown(version)}; upgrade sugroll to read it")
        self._axes = cube.parse(axes, where)

    def _lines(self) -> Iterator[tuple[list[tuple[str, str]], str]]:
        return ((pairs, where) for line, where in self._text if (pairs := text.tokens(line, where)))

    def row_for(self, record: Record, warn: Callable[[str], None]) -> Taken | NoRow:
        if self._axes and record.cube:
            number = cube.number_in(self._axes, record.cube, record.number, self.name, warn, self._interpolate)
            return self.take(f"gather={_exact(number)}")
        return self.take(record.gather.label, record.alias)

    def take(self, label: str, alias: str = "") -> Taken | NoRow:
        """The next unused row for a gather. A key value that comes back takes its rows in order, then the last."""
        if label not in self._passed:
            for line, where in self._text:
                if line.startswith(f"{label} traces=") and not self._interpolate:
                    return line, where  # as `row` writes it; parsing can be left to a worker
                if pairs := text.tokens(line, where):
                    found = parse(pairs, where)
                    self._passed[found.label].append(found)
                    if self._interpolate:
                        self.last[found.label] = found
                    if found.label == label:
                        break
            else:
                return self.take(alias) if alias in self._passed else self._again(label)
        found = self._passed[label].popleft()
        if not self._passed[label]:
            del self._passed[label]
        return found

    def _again(self, label: str) -> Row | NoRow:
        if label not in self.last and not self._interpolate and self._file.seekable():
            self._file.seek(0)
            self._text = text.lines(self._file, self.name)
            next(lines := self._lines())
            self.last = {found.label: found for found in (parse(*line) for line in lines)}
        if label in self.last:
            return replace(self.last[label], again=True)
        if self._interpolate:
            return NoRow(label)
        other = f" (it has {next(iter(self._passed))})" if self._passed else ""
        raise SugrollError(
            f"{self.name} has no row for {label}{other}; "
            "run sukloptimize picks= on this data with the same key=, add the row, or give interpolate=1"
        )

    def unused(self) -> str:
        """Check the remaining rows, and describe the rows that no gather took; empty if there are none."""
        first = next((rows[0] for rows in self._passed.values()), None)
        count = sum(map(len, self._passed.values()))
        for pairs, where in self._lines():
            found = parse(pairs, where)
            first, count = first or found, count + 1
        fault = "no gather has the key of" if self._interpolate else "no gather used"
        return f"{fault} {count} of the picks, first {first.label} ({first.where})" if first else ""

"""Reads the table that suklfilter report= writes, also after it was sorted, joined or saved from a spreadsheet."""

from __future__ import annotations

import csv
import io
from dataclasses import dataclass

import numpy as np

from ...errors import SugrollError
from ...gather import Array
from ...region import LEAST_CONFIDENCE, TOP, VERDICT
from ..common import text

COLUMNS = (
    "gather key traces vtop vbottom frequency fmax index modes removed_db status leak remnant changed "
    "confidence parameters neighbours"
)
NAMES = COLUMNS.split()
RELEASED = NAMES[: NAMES.index("status") + 1]  # that every report has
FIGURES = ("vtop", "frequency", "removed_db", "leak", "remnant", "confidence")
HARDLY_CHANGED = "hardly_changed"  # the status of a gather that has a region, but looks as it did
LEAST_CHANGE = 0.02  # share of the energy under a gain control; less does not show in a picture
HIGH = {"leak": 0.1, "remnant": 0.3}  # shares above which lost reflections, or roll that is left, show in a section


@dataclass(frozen=True, eq=False)
class Report:
    """One entry a gather, in the input's order. ``figures`` has those of `FIGURES` that the file has.

    ``skipped`` holds the reason, or an empty string for a gather that has a region. ``by_neighbours`` says which
    gathers took their verdict or their top line from those around them.
    """

    gather: Array
    key: list[str]
    skipped: list[str]
    hardly_changed: Array
    figures: dict[str, Array]
    by_neighbours: Array

    def doubtful(self) -> Array:
        return np.asarray(self.figures.get("confidence", np.ones(len(self.key))) < LEAST_CONFIDENCE)


def excess_of(leak: float, remnant: float) -> str:
    """The name of the share that is too high, or an empty string. Roll that is left raises the leak too."""
    if remnant > max(HIGH["remnant"], leak):
        return "remnant"
    return "leak" if leak > HIGH["leak"] else ""


def read_report(file: io.BufferedReader, name: str) -> Report:
    """Columns are found by their heading, or by their place if there is none."""
    names, name = None, text.shown(name)
    rows: list[tuple[int, int, str, str, dict[str, float], bool]] = []
    headings = 0  # reports that were joined count their gathers from 1 again
    for line, where in text.lines(text.decoded(file), name):
        cells = _cells(line)
        heading = [cell.lstrip("# ").lower().replace(" ", "_") for cell in cells]
        if {"gather", "status"} <= set(heading):
            names, headings = heading, headings + 1
            if missing := [one for one in ("key", *FIGURES) if one in RELEASED and one not in names]:
                raise SugrollError(f"{where} has no column {missing[0]}; give the file as suklfilter report= wrote it")
        elif cells and not cells[0].startswith("#") and (names or rows or cells[0].isdigit()):  # else a title
            rows.append((headings, *_row(cells, names, where)))
    if not rows:
        raise SugrollError(f"{name} has no rows of a report; write it with suklfilter report=FILE")
    # Sorting moves the heading among the rows, but leaves each gather's number unique.
    joined = len({row[1] for row in rows}) < len(rows)
    rows.sort(key=lambda row: (row[0] * joined, row[1] * (headings > 1 or not joined)))
    _, numbers, keys, statuses, values, taken = zip(*rows, strict=True)
    figures = {one: np.array([own.get(one, np.nan) for own in values]) for one in FIGURES}
    figures = {one: column for one, column in figures.items() if np.isfinite(column).any()}
    gather = np.arange(1, len(rows) + 1) if joined else np.array(numbers)
    hardly_changed = np.array(statuses) == HARDLY_CHANGED
    return Report(gather, list(keys), list(map(_reason, statuses)), hardly_changed, figures, np.array(taken))


def _reason(status: str) -> str:
    return text.shown(status.partition(":")[2].replace("_", " ") or "skipped", 60) * status.startswith("skipped")


def _cells(line: str) -> list[str]:
    line = text.visible(line).strip("\r\n")
    # A key of several fields has commas of its own, so they part the columns only where nothing else does.
    sign = next((sign for sign in "\t;" if sign in line), "," if len(line.split()) < len(RELEASED) else "")
    cells = [cell.strip() for cell in next(csv.reader([line], delimiter=sign), [])] if sign else line.split()
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _row(cells: list[str], names: list[str] | None, where: str) -> tuple[int, str, str, dict[str, float], bool]:
    row = dict(zip(names or NAMES, cells, strict=False))
    status = row.get("status", "").lower()
    remedy = "give the file as suklfilter report= wrote it"
    if len(cells) not in ([len(names)] if names else range(len(RELEASED), len(cells) + 1)):
        raise SugrollError(f"{where} has {len(cells)} columns, not {len(names or NAMES)}; {remedy}")
    if not (status in ("filtered", HARDLY_CHANGED) or status.startswith("skipped")):
        raise SugrollError(f"{where} has the unknown status {text.shown(status, 30)}; {remedy}")
    with text.located(where):
        figures = {name: text.number(row[name]) for name in FIGURES if name in row}
        number, taken = text.integer(row["gather"].removesuffix(".0")), row.get("neighbours", "").lower()
    return number, text.shown(row["key"], 30), status, figures, taken in (VERDICT, TOP)

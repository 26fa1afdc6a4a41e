"""The work of suklplot."""

from __future__ import annotations

import contextlib
import io
from collections.abc import Callable, Iterator
from typing import BinaryIO

import numpy as np

from ...engine.console import listed
from ...engine.run import Run, RunOptions, standard_output
from ...errors import SugrollError
from ...formats.common.record import Record
from ...formats.outputs.named import Outputs, open_side_file
from ...formats.side.picks import Picks
from ...formats.side.report import read_report
from ...pipeline.common_offset import nearest_trace
from ...pipeline.settings import Settings
from ...pipeline.views import View, trials_of, views_of
from .regions import Regions, key_of


@contextlib.contextmanager
def _picture(stdout: BinaryIO | None, outputs: Outputs, path: str | None) -> Iterator[BinaryIO]:
    """A buffer to draw into, because matplotlib seeks and a pipe cannot."""
    out, picture = stdout or outputs.open(str(path)), io.BytesIO()
    yield picture
    out.write(picture.getbuffer())
    out.flush()


def plot(
    options: RunOptions, settings: Settings, picks: Picks | None, path: str | None, gathers: tuple[int, ...] | None,
    shots: tuple[range, ...] | None, drawing: Callable[[Run, Regions, Iterator[Record] | None, BinaryIO], None],
) -> None:  # fmt: skip
    """``drawing`` is `pages` or `section`, with its keywords."""
    stdout, fault = None if path else standard_output(), list[SugrollError]()
    with Run(options) as run:
        regions = Regions(settings, picks, run.console)
        chosen = _by_place(run.reader.records(), gathers, fault) if gathers else None
        with _picture(stdout, run.outputs, path) as picture:
            drawing(run, regions, _by_key(run.reader.records(), shots, fault) if shots else chosen, picture)
    if fault:
        raise fault[0]


def pages(
    run: Run, regions: Regions, chosen: Iterator[Record] | None, out: BinaryIO, *, kind: str, title: str, gain: str,
    perc: float, views: tuple[str, ...], maps: bool, lines: tuple[int, ...], component: int | None, most: int | None,
    tried: dict[str, Settings],
) -> None:  # fmt: skip
    """``tried`` are the settings of test panels under their labels, if there are any."""
    from ...plots.page import Style, draw

    def with_trials(record: Record) -> tuple[object, ...]:
        if (record.region or regions.has_picks) and len({one.vmax for one in tried.values()}) > 1:
            raise SugrollError("vmax= steers only a search, and the regions are given; draw the shots without them")
        gather, region = regions.given(record)
        if region and len({one.strength for one in tried.values()}) > 1:
            region = region.with_each(strength=None)  # or its picks row would make all the panels alike
        return gather, region, tried, lines, component

    def titled() -> Iterator[tuple[str, View]]:
        wanted = regions.settings, "classic" in views, lines, component
        if tried:
            results = run.map(trials_of, with_trials, chosen)
        else:
            results = run.map(views_of, lambda r: (*regions.given(r), *wanted), chosen)
        for count, (record, (region, found)) in enumerate(results):
            if count == most:
                raise SugrollError(f"a PNG holds {most} gathers at most; write a PDF, which has a page for each")
            regions.tell(record, region)
            regions.flush()
            for view in found:
                name = record.name + ("" if view.component is None else f", component {view.component}")
                yield f"{title}: {name}" if title else name, view

    draw(titled(), Style(views, gain, perc, maps), out, kind)


def section(
    run: Run, regions: Regions, chosen: Iterator[Record] | None, out: BinaryIO, *, kind: str, title: str, gain: str,
    perc: float, offset: float, component: int | None,
) -> None:  # fmt: skip
    from ...plots.section import Column, draw_section

    columns, closest, wanted = [], np.inf, (regions.settings, offset, component)
    for record, found in run.map(nearest_trace, lambda r: (*regions.given(r), *wanted), chosen):
        regions.tell(record, found.region)
        skipped = not found.region.sides()
        columns.append(Column(record.number, found.traces, record.gather.dt, found.delay, skipped, record.gather.label))
        closest = min(closest, found.offset, key=lambda one: abs(one - offset))
        del record  # or it would be held while the next gather is filtered
    lacking = [one.number for one in columns if one.traces is None]
    if len(lacking) == len(columns):
        remedy = f"the nearest is {closest:.5g}" if np.isfinite(closest) else "check that key= makes shots"
        raise SugrollError(f"no gather has a trace at offset={offset:g}; {remedy}")
    if chosen:  # the picks of gathers that were not chosen are not reported as unused
        regions.flush()
    else:
        regions.finish()
    if lacking:
        run.console.say(f"{len(lacking)} gathers have no trace at offset={offset:g}, and stay blank: {listed(lacking)}")
    draw_section(columns, f"{title}: offset {offset:g}" if title else f"Offset {offset:g}", gain, perc, out, kind)


def plot_survey(report: str, path: str | None, kind: str, title: str) -> None:
    from ...plots.survey import draw_survey

    stdout = None if path else standard_output()
    with open_side_file(report, "survey") as file, Outputs([report]) as outputs, _picture(stdout, outputs, path) as out:
        draw_survey(read_report(file, report), title or report, out, kind)


def _by_place(records: Iterator[Record], numbers: tuple[int, ...], fault: list[SugrollError]) -> Iterator[Record]:
    """The chosen gathers. If the input breaks off in the last of them, the picture is still drawn."""
    count = 0
    for record in records:
        count = record.number
        if count in numbers:
            yield record
        if count == max(numbers):
            try:
                if record.last:
                    next(records, None)
            except SugrollError as error:
                fault.append(error)
            return
    remedy = "count from 1 in its order, or choose by key with shots="
    raise SugrollError(f"gathers= asks for gather {max(numbers)}, but the input has {count}; {remedy}")


def _by_key(records: Iterator[Record], spans: tuple[range, ...], fault: list[SugrollError]) -> Iterator[Record]:
    """Every gather with a chosen key. A key may come back, so all are read; later damage still leaves a picture."""
    missing, name, low, high = list(spans), "", np.inf, -np.inf
    try:
        for record in records:
            name, (key, *more) = record.gather.label.partition("=")[0], map(int, key_of(record.gather.label))
            if more:
                raise SugrollError(f"shots= goes by one field, not by key={name}; choose by place with gathers=")
            low, high, missing = min(low, key), max(high, key), [span for span in missing if key not in span]
            if any(key in span for span in spans):
                yield record
    except SugrollError as error:
        if missing:
            raise
        fault.append(error)
    if missing:
        asked = f"{missing[0][0]}" + f" to {missing[0][-1]}" * (len(missing[0]) > 1)
        raise SugrollError(f"shots= asks for {name} {asked}, which no gather has; theirs run from {low} to {high}")

"""The work of suklplot."""

from __future__ import annotations

import io
from collections.abc import Iterator

from ...errors import SugrollError
from ...formats.files import Outputs, open_side_file
from ...formats.record import Record
from ...formats.side.report import read_report
from ...methods.settings import Settings
from ...methods.views import View, views_of
from ..engine.run import Run, RunOptions, standard_output
from .regions import Regions


def plot(
    options: RunOptions, settings: Settings, picks: str | None, *, path: str | None, kind: str, title: str,
    gathers: tuple[int, ...], views: tuple[str, ...], gain: str, perc: float, maps: bool = False,
    lines: tuple[int, ...] = (), component: int | None = None,
) -> None:  # fmt: skip
    from ...plots.page import Style, draw

    stdout = None if path else standard_output()
    fault: list[SugrollError] = []
    with Run(options) as run:
        regions, out = Regions(settings, picks, run.console), stdout or run.outputs.open(str(path))

        def pages() -> Iterator[tuple[str, View]]:
            chosen = _chosen(run.reader.records(), gathers, fault)
            wanted = settings, "classic" in views, lines, component
            for record, (region, found) in run.map(views_of, lambda r: (r.gather, regions.given(r), *wanted), chosen):
                regions.tell(record, region)
                regions.flush()
                for view in found:
                    name = record.name + ("" if view.component is None else f", component {view.component}")
                    yield f"{title}: {name}" if title else name, view

        picture = io.BytesIO()
        draw(pages(), Style(views, gain, perc, maps), picture, kind)
        out.write(picture.getbuffer())
        out.flush()
    if fault:
        raise fault[0]


def plot_survey(report: str, inputs: list[str | None], path: str | None, kind: str, title: str) -> None:
    from ...plots.survey import draw_survey

    stdout = None if path else standard_output()
    with open_side_file(report, "survey") as file:
        table = read_report(file, report)
    with Outputs([report, *inputs]) as outputs:
        picture, out = io.BytesIO(), stdout or outputs.open(str(path))
        draw_survey(table, title or report, picture, kind)
        out.write(picture.getbuffer())
        out.flush()


def _chosen(records: Iterator[Record], numbers: tuple[int, ...], fault: list[SugrollError]) -> Iterator[Record]:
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
    raise SugrollError(f"gathers= asks for gather {max(numbers)}, but the input has {count}; count from 1 in its order")

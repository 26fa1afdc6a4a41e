"""The work of suklplot."""

from __future__ import annotations

import io
from collections.abc import Iterator

from ...errors import SugrollError
from ...formats.record import Record
from ...gather import Gather
from ...methods.settings import Settings
from ...methods.views import View, view_of
from ...region import Region
from ..engine.run import Run, RunOptions, standard_output
from .filtering import filtered
from .regions import Regions


def plot(
    options: RunOptions, settings: Settings, picks: str | None, *, path: str | None, kind: str, title: str,
    gathers: tuple[int, ...], views: tuple[str, ...], gain: str, perc: float,
) -> None:  # fmt: skip
    from ...plots.page import Style, draw

    stdout = None if path else standard_output()
    fault: list[SugrollError] = []
    with Run(options) as run:
        regions, out = Regions(settings, picks, run.console), stdout or run.outputs.open(str(path))

        def pages() -> Iterator[tuple[str, View]]:
            chosen = _chosen(run.reader.records(), gathers, fault)
            for record, view in run.map(
                _view, lambda r: (r.gather, regions.given(r), settings, "classic" in views), chosen
            ):
                regions.tell(record, view.result.region)
                yield f"{title}: {record.name}" if title else record.name, view

        picture = io.BytesIO()
        draw(pages(), Style(views, gain, perc), picture, kind)
        out.write(picture.getbuffer())
        out.flush()
    if fault:
        raise fault[0]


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


def _view(gather: Gather, region: Region | None, settings: Settings, classic: bool) -> View:
    return view_of(gather, filtered(gather, region, settings), settings, classic)

"""The work of suklfilter."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from urllib.parse import quote, urlencode

from ...api import filter_gather
from ...engine.feed import Feed
from ...engine.run import Run, RunOptions, standard_output
from ...formats.common.record import Record, Writer
from ...formats.side.picks import Picks
from ...formats.side.report import COLUMNS, HARDLY_CHANGED
from ...gather import Gather
from ...pipeline.remove import Filtered
from ...pipeline.settings import Settings
from ...region import DECIMALS, Region
from ...remarks import faults_of, status_of
from .advice import advise, count
from .regions import Regions, velocities

SHARES = ("leak", "remnant", "changed", "confidence")


def filter_traces(
    options: RunOptions, settings: Settings, picks: Picks | None, noise: str | None, report: str | None, output: str,
    given: list[tuple[str, str]],
) -> None:  # fmt: skip
    """``given`` are the keys and values for the report's column of parameters."""
    parameters = urlencode(given, safe=",:/", errors="surrogateescape", quote_via=quote)
    stdout = None if options.outfile else standard_output()
    with Run(options) as run:
        regions, streams = Regions(settings, picks, run.console), [stdout or run.open_traces(str(options.outfile))]
        streams += [run.open_traces(noise)] if noise else []
        parts = [output, "noise"][: len(streams)]
        table = run.outputs.open(report) if report else None
        if table:
            table.write(("#" + "\t".join(COLUMNS.split()) + "\n").encode())
        writers: list[Writer] = []
        stated = parameters if table else None
        if direct := run.direct(streams):
            rows = direct.map(_filter, lambda labels, console: (regions.part(labels, console), settings, parts, stated))
        else:
            writers = [run.writer(stream, is_stdout=stream is stdout) for stream in streams]
            rows = _filter(run, writers, regions, settings, parts, stated)
        for text in rows:
            if table:
                table.write(f"{text}\n".encode())
        for writer in writers:
            writer.close()
        regions.finish()
        advise(run.console, regions.searched)


def _filter(
    feed: Feed, writers: list[Writer], regions: Regions, settings: Settings, parts: list[str], parameters: str | None
) -> Iterator[str]:
    """Give each writer its part of every gather, data or noise; the report's rows, if it has ``parameters``."""

    def arguments(record: Record) -> tuple[object, ...]:
        return *regions.given(record), replace(settings, threads=feed.cores(record)), "noise" in parts

    for record, result in feed.map(filtered, arguments):
        figures = f", index {result.index:.3f}, {result.modes:.3g} modes, {result.removed_db:.1f} dB removed"
        figures += "".join(f", {name} {getattr(result, name):.2f}" for name in SHARES)
        status = status_of(result)
        regions.tell(record, result.region, figures + "; hardly changed" * (status == HARDLY_CHANGED))
        count(feed.console, result.region, faults_of(result))
        for writer, part in zip(writers, parts, strict=True):
            writer.write(record, result.noise if part == "noise" else result.data)
        yield _row(record, result, status, parameters) if parameters else ""
        del record, result  # or they would be held while the next gather is filtered


def filtered(gather: Gather, region: Region | None, settings: Settings, keep_noise: bool = True) -> Filtered:
    result = filter_gather(gather, region=region, **vars(settings))
    # Unwanted noise would double what a worker sends back. An empty view of it would keep it in memory.
    return result if keep_noise else replace(result, noise=result.noise[:0].copy())


def _row(record: Record, result: Filtered, status: str, parameters: str) -> str:
    """Every figure is a number, so that it sorts; no cell is empty or has spaces, so that awk counts them rightly."""
    region = result.region
    speeds = velocities(region) if region.sides() else (0, 0)
    band = (region.frequency or 0, region.fmax or 0) if region.method == "adaptive" else (0, 0)
    cells = [record.number, record.gather.label.split("=")[1], len(result.data)]
    cells += [f"{value:.5g}" for value in (*speeds, *band)]
    cells += [f"{result.index:.4f}", f"{result.modes:.2f}", f"{result.removed_db:.2f}", status]
    cells += [f"{getattr(result, name):.{DECIMALS}f}" for name in SHARES]
    return "\t".join(map(str, [*cells, parameters, region.neighbours or "no"]))

"""suklfilter: removes the ground roll from each gather, and reports on it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from urllib.parse import quote, urlencode

from .. import __version__
from ..engine.feed import Feed
from ..formats.common.record import Record, Writer
from ..formats.side.report import COLUMNS, HARDLY_CHANGED
from ..gather import Gather
from ..geometry.region_measures import velocities
from ..pipeline import passes
from ..pipeline.remove import Filtered
from ..pipeline.settings import Settings
from ..region import DECIMALS, Region
from ..remarks import faults_of, status_of
from .cli import shared
from .cli.parameters import Parameter, Program, Values, choice, word
from .common.regions import Regions, gather_cells
from .common.run import Run, standard_output

SHARES = ("leak", "remnant", "changed", "confidence")
FILES = [
    Parameter("outfile", word, None, "file for the result, which appears only when it is whole", "(stdout)"),
    Parameter("noise", word, None, "file that also gets the removed part"),
    Parameter("report", word, None, "file for a table with one row a gather"),
    *shared.RSF_OUTPUT,
]


def run(values: Values) -> None:
    settings = shared.settings_of(values)

    stdout = None if values["outfile"] else standard_output()
    with Run(values, values["picks"]) as run:
        regions = Regions.of(values, settings, run.console)
        streams, parts = [stdout or run.open_traces(values["outfile"])], [values["output"]]
        if values["noise"]:
            streams.append(run.open_traces(values["noise"]))
            parts.append("noise")
        table = run.outputs.open(values["report"]) if values["report"] else None
        if table:
            table.write(("#" + "\t".join(COLUMNS.split()) + "\n").encode())
        writers: list[Writer] = []
        stated = _parameters(values) if table else None
        if direct := run.direct(streams):
            rows = direct.map(_filter, lambda labels, console: (regions.part(labels, console), parts, stated))
        else:
            writers = [run.writer(stream, is_stdout=stream is stdout) for stream in streams]
            rows = _filter(run, writers, regions, parts, stated)
        for text in rows:
            if table:
                table.write(f"{text}\n".encode())
        for writer in writers:
            writer.close()
        regions.finish()


def _parameters(values: Values) -> str:
    """The report's column of parameters. Where the traces go and which cores filter them changes no sample."""
    incidental = {one.name for one in (shared.INFILE, *FILES, *shared.RUNNING)}
    given = [("sugroll", __version__), *(pair for pair in values.given if pair[0] not in incidental)]
    return urlencode(given, safe=",:/", errors="surrogateescape", quote_via=quote)


def _filter(
    feed: Feed, writers: list[Writer], regions: Regions, parts: list[str], parameters: str | None
) -> Iterator[str]:
    """Give each writer its part of every gather, data or noise; the report's rows, if it has ``parameters``."""

    def arguments(record: Record) -> tuple[object, ...]:
        return *regions.given(record), replace(regions.settings, threads=feed.cores(record)), "noise" in parts

    for record, result in feed.map(_filtered, arguments):
        figures = f", index {result.index:.3f}, {result.modes:.3g} modes, {result.removed_db:.1f} dB removed"
        figures += "".join(f", {name} {getattr(result, name):.2f}" for name in SHARES)
        status = status_of(result)
        regions.tell(record, result.region, figures + "; hardly changed" * (status == HARDLY_CHANGED))
        regions.count(result.region, faults_of(result))
        for writer, part in zip(writers, parts, strict=True):
            writer.write(record, result.noise if part == "noise" else result.data)
        yield _row(record, result, status, parameters) if parameters else ""
        del record, result  # or they would be held while the next gather is filtered


def _filtered(gather: Gather, region: Region | None, settings: Settings, keep_noise: bool) -> Filtered:
    result = passes.filtered(gather, region, settings)
    # Unwanted noise would double what a worker sends back. An empty view of it would keep it in memory.
    return result if keep_noise else replace(result, noise=result.noise[:0].copy())


def _row(record: Record, result: Filtered, status: str, parameters: str) -> str:
    """Every figure is a number, so that it sorts; no cell is empty or has spaces, so that awk counts them rightly."""
    region = result.region
    speeds = velocities(region) if region.sides() else (0, 0)
    band = (region.frequency or 0, region.fmax or 0) if region.method == "adaptive" else (0, 0)
    cells = [gather_cells(record), len(result.data)]
    cells += [f"{value:.5g}" for value in (*speeds, *band)]
    cells += [f"{result.index:.4f}", f"{result.modes:.2f}", f"{result.removed_db:.2f}", status]
    cells += [f"{getattr(result, name):.{DECIMALS}f}" for name in SHARES]
    return "\t".join(map(str, [*cells, parameters, region.neighbours or "no"]))


PROGRAM = Program(
    name="suklfilter",
    purpose="remove ground roll from shot gathers with the Karhunen-Loeve transform",
    usage="<stdin >stdout [optional parameters]",
    groups={
        "the filter": [shared.METHOD, *shared.AMOUNT, shared.FMAX],
        "the region": [*shared.LINES, *shared.PICKS, *shared.SEARCH],
        "output": [
            Parameter("output", choice("data", "noise"), "data", "noise sends the removed part to stdout"),
            *FILES,
        ],
        "input": [shared.INFILE, *shared.INPUT, shared.SEGY_FORMAT, *shared.SEGY_HEADERS],
        "running": shared.RUNNING,
    },
    notes="""
        The input is SU in either byte order, or RSF, or with infile= also SEG-Y; the output and noise= have the
        input's format. No parameter is needed.

        With scheduler=, infile= and outfile=, the workers read and write the files themselves. Use that for more
        than a few cores.

        The region is the lines given, else picks=, else what sukloptimize put in the stream, else the result of
        a search. That judges each gather by itself, so put sukloptimize ahead for a whole line, as it looks at the
        neighbours too. A given region also sets the default of method=. Samples outside it, dead and auxiliary traces,
        and gathers without ground roll come out bit for bit. Closing lines count the gathers that were skipped,
        that are doubtful, that were hardly changed, and that may have kept roll or lost reflections.
        report= names them, and records the version and the parameters.
    """,
    examples=[
        "suklfilter <shots.su >clean.su",
        "suklfilter <shots.su vmin=250 vmax=900 fmax=30 noise=roll.su report=shots.txt >clean.su",
        "suklfilter <shots.su picks=control.picks interpolate=1 >clean.su",
        "suklfilter infile=line.sgy outfile=clean.sgy report=shots.txt",
        "suklfilter <shot.su method=classic xline=0,475 top=0,0.28:0.6:65 bottom=0:0.576:65,0.864 >out.su",
    ],
    reads=shared.GEOMETRY_FIELDS,
    changes="none",
    run=run,
)

"""suklplot: draws what the filter does to chosen gathers, to a line, or to a whole survey."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from ..engine.console import listed
from ..errors import SugrollError
from ..formats.common import text
from ..formats.common.record import Record
from ..formats.outputs.guards import check_ending
from ..formats.outputs.named import Outputs, open_side_file
from ..formats.side.report import read_report
from ..pipeline.common_offset import nearest_trace
from ..pipeline.settings import Settings
from ..pipeline.views import Choice, views_of
from .cli import shared
from .cli.parameters import Parameter, Program, Values, choice, count, parse, within, word
from .common.regions import Regions, key_of
from .common.run import Run, standard_output

if TYPE_CHECKING:
    from ..plots.page import Page

VIEWS = ("gather", "spectra", "classic", "map")
MOST_GATHERS = {"png": 12, "pdf": 10_000}  # a taller PNG is of no use on a screen
TRIED = ("strength", "maxdb", "fmin", "fmax", "vmax")  # a list in one of these draws test panels
MOST_TRIED = 6  # values; narrower panels would show too little
PAGE_HEIGHT = 9.6  # inches, of a section or a survey, as of a shot's picture
RSF_START = 2**16  # bytes in which an RSF header has stated its size


def range_list(value: str) -> tuple[range, ...]:
    spans = []
    for item in value.split(","):
        first, *more = map(text.integer, item.split(":"))
        if len(more) > 2 or min(more[1:], default=1) < 1 or (last := (more or [first])[0]) < first:
            raise SugrollError(f"{item} is empty or no range; write 3, or FIRST:LAST, or FIRST:LAST:STEP")
        spans.append(range(first, last + 1, *more[1:]))
    return tuple(spans)


def number_list(value: str) -> tuple[int, ...]:
    spans, most = range_list(value), MOST_GATHERS["pdf"]
    if min(span.start for span in spans) < 1 or sum(map(len, spans)) > most:
        raise SugrollError(f"{text.shown(value)} is out of range or too long; count from 1, and list {most} at most")
    return tuple(sorted({number for span in spans for number in span}))


def view_list(value: str) -> tuple[str, ...]:
    return VIEWS[:3] if value == "all" else tuple(dict.fromkeys(map(choice(*VIEWS), value.split(","))))


def picture_format(value: str) -> str:
    if value.isdigit():  # as the messages about a SEG-Y infile= ask for
        raise SugrollError(f"here it is png or pdf; for SEG-Y's samples, pipe in suklread FILE format={value}")
    return choice(*MOST_GATHERS)(value)


def _with_lists(parameters: Iterable[Parameter]) -> list[Parameter]:
    def listing(one: Parameter) -> Parameter:
        return replace(one, kind=lambda value: tuple(map(one.kind, value.split(","))), help=f"{one.help}; or a list")

    return [listing(one) if one.name in TRIED else one for one in parameters]


def _settings(values: Values) -> dict[str, Settings]:
    """The settings with each value of a list, under their labels; without a list, the only ones."""
    first = {name: values[name] and values[name][0] for name in TRIED}
    lists = [name for name in TRIED if len(values[name] or ()) > 1]
    if len(lists) > 1:
        raise SugrollError(f"{lists[0]}= and {lists[1]}= both have a list; try one parameter in each picture")
    if not lists:
        return {"": shared.settings_of(values, **first)}
    name = lists[0]
    if not len(values[name]) == len(set(values[name])) <= MOST_TRIED:
        raise SugrollError(f"{name}= has too many values, or one twice; list {MOST_TRIED} different ones at most")
    return {f"{name}={one:.12g}": shared.settings_of(values, **first | {name: one}) for one in values[name]}


def _is_distance(value: str) -> bool:
    """offset= also names an RSF file of offsets, and such a file may be called 100."""
    try:
        text.number(value)
    except SugrollError:
        return False
    with contextlib.suppress(OSError), open(value if os.path.isfile(value) else os.devnull, "rb") as file:
        return b"n1=" not in file.read(RSF_START)
    return True


def _take_distance(values: Values) -> float | None:
    """The offset of a section, if one is asked for. Any other value of offset= names an RSF file."""
    typed, given = values.typed("offset"), values["offset"]
    if typed and os.path.isfile(values["par"] or ""):  # a distance on the command line leaves the par file's file
        given = (*parse(PROGRAM, [word for word in values.words if word not in typed])["offset"], *given)
    values.values["offset"] = next((one for one in reversed(given) if not _is_distance(one)), None)
    return next((text.number(one) for one in reversed(given) if _is_distance(one)), None)


def run(values: Values) -> None:
    tried, offset = _settings(values), _take_distance(values)
    if len(values.files) + bool(values["out"]) > 1:
        raise SugrollError("there is more than one picture file; name one, and give the data with <")
    path = values["out"] or next(iter(values.files), None)
    ending = os.path.splitext(path or "")[1][1:].lower()
    if path and not values["format"] and ending not in MOST_GATHERS:
        raise SugrollError(f"{text.shown(path)} ends in neither .png nor .pdf; rename it, and give the data with <")
    kind = values["format"] or ending or "png"
    check_ending(path or "", "a picture", ", and give the data with <")
    if values["survey"] and offset is not None:
        raise SugrollError("survey= and offset= are two pictures; draw each in a run of its own")
    if values["survey"]:
        with Outputs([values["survey"]]) as outputs:
            _draw(outputs, path, kind, _survey(values))
        return
    if values["gathers"] and values["shots"]:
        raise SugrollError("gathers= and shots= both choose what is drawn; give places in the file, or values of key=")
    if len(tried) > 1 and (offset is not None or values["view"] not in (None, ("gather",))):
        raise SugrollError("a list draws test panels of gathers; give one value for a section or for another view=")
    fault, chosen = list[SugrollError](), None
    with Run(values, values["picks"]) as run:
        regions = Regions.of(values, next(iter(tried.values())), run.console)
        if values["shots"]:
            chosen = _by_key(run.reader.records(), values["shots"], fault)
        elif values["gathers"] or offset is None:
            chosen = _by_place(run.reader.records(), values["gathers"] or (1,), fault)
        if offset is None:
            _draw(run.outputs, path, kind, _shots(values, run, regions, chosen, tried, kind))
        else:
            _draw(run.outputs, path, kind, _section(values, run, regions, chosen, offset))
    if fault:
        raise fault[0]


def _draw(outputs: Outputs, path: str | None, kind: str, pages: Iterator[Page]) -> None:
    from ..plots.page import picture  # matplotlib is optional, and other programs import this module for its keys

    out = outputs.open(path) if path else standard_output()
    out.write(picture(pages, kind))
    out.flush()


def _shots(
    values: Values, run: Run, regions: Regions, chosen: Iterator[Record] | None, tried: dict[str, Settings], kind: str
) -> Iterator[Page]:
    from ..plots.page import shot_page

    usual = VIEWS[:3] if regions.settings.method == "classic" else VIEWS[:2]
    names = ("trials",) if len(tried) > 1 else values["view"] or usual
    maps = len(tried) == 1 and values["view"] in (None, VIEWS[:3])
    wanted = Choice(values["component"], values["lines"] or (), "classic" in names)

    def arguments(record: Record) -> tuple[object, ...]:
        if (record.region or values["picks"]) and len({one.vmax for one in tried.values()}) > 1:
            raise SugrollError("vmax= steers only a search, and the regions are given; draw the shots without them")
        gather, region = regions.given(record)
        if region and len({one.strength for one in tried.values()}) > 1:
            region = region.with_each(strength=None)  # or its picks row would make all the panels alike
        return gather, region, tried, wanted

    for drawn, (record, (region, views)) in enumerate(run.map(views_of, arguments, chosen)):
        if kind == "png" and drawn == MOST_GATHERS[kind]:
            raise SugrollError(f"a PNG holds {drawn} gathers at most; write a PDF, which has a page for each")
        regions.tell(record, region)
        for view in views:
            name = record.name + ("" if view.component is None else f", component {view.component}")
            title = f"{values['title']}: {name}" if values["title"] else name
            is_3d = view.spread is not None and view.spread.position is not None
            yield shot_page(title, view, (*names, "map") if maps and is_3d else names, values["gain"], values["perc"])


def _section(
    values: Values, run: Run, regions: Regions, chosen: Iterator[Record] | None, offset: float
) -> Iterator[Page]:
    from ..plots.section import Column, fill_section

    columns, closest, wanted = [], math.inf, (regions.settings, offset, values["component"])
    for record, found in run.map(nearest_trace, lambda r: (*regions.given(r), *wanted), chosen):
        regions.tell(record, found.region)
        skipped = not found.region.sides()
        columns.append(Column(record.number, found.traces, record.gather.dt, found.delay, skipped, record.gather.label))
        closest = min(closest, found.offset, key=lambda one: abs(one - offset))
        del record  # or it would be held while the next gather is filtered
    lacking = [one.number for one in columns if one.traces is None]
    if len(lacking) == len(columns):
        remedy = f"the nearest is {closest:.5g}" if math.isfinite(closest) else "check that key= makes shots"
        raise SugrollError(f"no gather has a trace at offset={offset:g}; {remedy}")
    if not chosen:  # or the picks of the other gathers would be reported as unused
        regions.finish()
    if lacking:
        run.console.say(f"{len(lacking)} gathers have no trace at offset={offset:g}, and stay blank: {listed(lacking)}")
    title = f"{values['title']}: offset {offset:g}" if values["title"] else f"Offset {offset:g}"
    yield PAGE_HEIGHT, lambda figure: fill_section(figure, columns, title, values["gain"], values["perc"])


def _survey(values: Values) -> Iterator[Page]:
    from ..plots.survey import fill_survey

    with open_side_file(name := values["survey"], "survey") as file:
        report = read_report(file, name)
    yield PAGE_HEIGHT, lambda figure: fill_survey(figure, report, values["title"] or name)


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
    missing, name, low, high = list(spans), "", math.inf, -math.inf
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


OFFSET = next(parameter for parameter in shared.INPUT if parameter.name == "offset")


PROGRAM = Program(
    name="suklplot",
    purpose="draw what suklfilter does to chosen gathers, a line or a whole survey, as PNG or PDF",
    usage="<stdin >stdout [optional parameters]",
    groups={
        "the picture": [
            Parameter("out", word, None, "picture file, ending in .png or .pdf", "(stdout)"),
            Parameter(
                "format",
                picture_format,
                None,
                "png or pdf, where the name does not say",
                "png",
                namesake="suklread",
            ),
            Parameter(
                "gathers", number_list, None, "places in the file, from 1: 1,5 or 1:100:10; a section has all", "1"
            ),
            Parameter(
                "shots", range_list, None, "gathers to draw by their value of key= instead: 1207 or 1200:1300:10"
            ),
            replace(
                OFFSET, help=f"a number draws the section at that offset; else the {OFFSET.help}", repeat=True, unset=""
            ),
            Parameter("lines", number_list, None, "receiver lines of a 3-D shot to draw: 2,5 or 1:12:2", "(nearest 6)"),
            Parameter("component", count, None, "component to draw: its trid, or from 1 where unmarked", "(all)"),
            Parameter("view", view_list, None, "any of gather, spectra, classic and map, or all", "gather,spectra"),
            Parameter("survey", word, None, "file from suklfilter report=: draw the whole survey, and read no traces"),
            Parameter("gain", choice("agc", "time", "none"), "agc", "display gain: agc, time (with balance) or none"),
            Parameter(
                "perc", within(text.number, 0, 100, above=True), "95", "percentile of the input at which to clip"
            ),
            Parameter("title", str, None, "text ahead of each gather's name"),
        ],
        "the filter": _with_lists([shared.METHOD, *shared.AMOUNT, shared.FMAX]),
        "the region": _with_lists([*shared.LINES, *shared.PICKS, *shared.SEARCH]),
        "input": [shared.INFILE, *(one for one in shared.INPUT if one is not OFFSET), *shared.SEGY_HEADERS],
        "running": shared.RUNNING,
    },
    notes="""
        Give it the unfiltered data and the parameters that suklfilter gets. It needs no screen.

        The view gather shows input with the region's lines, output and removed part on one gain, with live traces
        in order of offset, and then the output under its own AGC, which shows any false events. spectra shows mean
        spectra and f-k panels. classic, which method=classic adds, shows the index surface with its maximum, the
        aligned sector, its leading eigenimages and the relative energies.

        A list of up to six values in one of strength=, maxdb=, fmin=, fmax= and vmax= draws test panels: the outputs
        side by side, and under each its removed part with the region's lines, all on one gain.

        A 3-D shot also gets the view map: its receivers, coloured by the dB removed, with the numbers of their
        lines. Each component of a gather is drawn by itself, up to four.

        offset=300 draws the common-offset section in the same four panels against the key, from each gather's nearest
        trace. The left side of a split spread is negative. view= and lines= do not apply. For RSF input with a file
        of offsets, give offset= twice.

        survey= draws dB removed, leak, remnant, roll velocity, frequency and confidence against the gather's number.
        Gathers are marked that were skipped or hardly changed, are doubtful, have a high leak or remnant, or differ
        from their neighbours.
    """,
    examples=[
        "suklplot <shots.su out=shot.png",
        "suklplot <shots.su picks=shots.picks gathers=1:100:10 out=line.pdf",
        "suklplot infile=line.sgy shots=1207 out=shot.png",
        "suklplot <shots.su strength=0.5,1,2 out=panels.png",
        "suklplot <patch.su lines=3,4 out=lines.png",
        "suklplot <shots.su offset=300 out=section.png",
        "suklplot survey=report.txt out=survey.png",
    ],
    reads=shared.GEOMETRY_FIELDS,
    changes="none",
    run=run,
    takes_files=True,
)

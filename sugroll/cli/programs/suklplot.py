from __future__ import annotations

import contextlib
import os
from dataclasses import replace
from functools import partial
from typing import Any

from ...errors import SugrollError
from ...formats import text
from ...formats.files import check_ending
from .. import shared
from ..parameters import Parameter, Program, Values, choice, count, parse, within, word

VIEWS = ("gather", "spectra", "classic", "map")
MOST_GATHERS = {"png": 12, "pdf": 10_000}  # a taller PNG is of no use on a screen
RSF_START = 2**16  # bytes in which an RSF header has stated its size


def number_list(value: str) -> tuple[int, ...]:
    numbers: list[int] = []
    for item in value.split(","):
        first, *rest = map(within(text.integer, 1), item.split(":"))
        span = range(first, (rest or [first])[0] + 1, *rest[1:2])
        if len(rest) > 2 or not 0 < len(span) <= MOST_GATHERS["pdf"] - len(numbers):
            raise SugrollError(f"{item} is empty or too long; write 3, or FIRST:LAST, or FIRST:LAST:STEP")
        numbers += span
    return tuple(sorted(set(numbers)))


def view_list(value: str) -> tuple[str, ...]:
    return VIEWS[:3] if value == "all" else tuple(dict.fromkeys(map(choice(*VIEWS), value.split(","))))


def picture_format(value: str) -> str:
    if value.isdigit():  # as the messages about a SEG-Y infile= ask for
        raise SugrollError(f"here it is png or pdf; for SEG-Y's samples, pipe in suklread FILE format={value}")
    return choice(*MOST_GATHERS)(value)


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
    """The offset of a section, if one is asked for. What is left of offset= is the file, as in the other programs."""
    typed = [word for word in values.words if word.startswith("offset=")]
    given = values["offset"]
    if typed and os.path.isfile(values["par"] or ""):  # a distance on the command line leaves the par file's file
        given = (*parse(PROGRAM, [word for word in values.words if word not in typed])["offset"], *given)
    values.values["offset"] = next((one for one in reversed(given) if not _is_distance(one)), None)
    return next((text.number(one) for one in reversed(given) if _is_distance(one)), None)


def run(values: Values) -> None:
    settings, offset = shared.settings_of(values), _take_distance(values)
    if len(values.files) + bool(values["out"]) > 1:
        raise SugrollError("there is more than one picture file; name one, and give the data with <")
    path = values["out"] or next(iter(values.files), None)
    ending = os.path.splitext(path or "")[1][1:].lower()
    if path and not values["format"] and ending not in MOST_GATHERS:
        raise SugrollError(f"{text.shown(path)} ends in neither .png nor .pdf; rename it, and give the data with <")
    kind = values["format"] or ending or "png"
    check_ending(path or "", "a picture", ", and give the data with <")
    looks: dict[str, Any] = {"kind": kind, "title": values["title"] or ""}
    if values["survey"]:
        if offset is not None:
            raise SugrollError("survey= and offset= are two pictures; draw each in a run of its own")
        from ...stream.tasks.plotting import plot_survey

        plot_survey(values["survey"], path, **looks)
        return
    looks |= {name: values[name] for name in ("gain", "perc", "component")}
    gathers = values["gathers"] or ((1,) if offset is None else ())
    if offset is None:
        looks |= {"lines": values["lines"] or (), "maps": values["view"] in (None, VIEWS[:3])}
        looks |= {"views": values["view"] or (VIEWS[:3] if settings.method == "classic" else VIEWS[:2])}
        if len(gathers) > MOST_GATHERS[kind]:
            raise SugrollError(
                f"a PNG holds {MOST_GATHERS[kind]} gathers at most; write a PDF, which has a page for each"
            )
    options = shared.run_options(values, values["picks"], rsf_output=False)
    from ...stream.tasks.plotting import pages, plot, section

    drawing = partial(pages, **looks) if offset is None else partial(section, offset=offset, **looks)
    plot(options, settings, values["picks"], path, gathers, drawing)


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
            Parameter("gathers", number_list, None, "gathers to draw, from 1: 1,5 or 1:100:10; a section has all", "1"),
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
        "the filter": [shared.METHOD, *shared.AMOUNT, shared.FMAX],
        "the region": [*shared.LINES, shared.PICKS, *shared.SEARCH],
        "input": [shared.INFILE, *(one for one in shared.INPUT if one is not OFFSET), *shared.SEGY_HEADERS],
        "running": shared.RUNNING,
    },
    notes="""
        Give it the unfiltered data and the parameters that suklfilter gets. It needs no screen.

        The view gather shows input with the region's lines, output and removed part on one gain, with live traces
        in order of offset. spectra shows mean spectra and f-k panels. classic, which method=classic adds, shows the
        index surface with its maximum, the aligned sector, its leading eigenimages and the relative energies.

        A 3-D shot also gets the view map: its receivers, coloured by the dB removed, with the numbers of their
        lines. Each component of a gather is drawn by itself, up to four.

        offset=300 draws the common-offset section of input, output and removed part, from each gather's nearest
        trace. The left side of a split spread is negative. view= and lines= do not apply. For RSF input with a file
        of offsets, give offset= twice.

        survey= draws dB removed, leak, remnant, roll velocity and frequency against the gather's number. Gathers are
        marked that were skipped or hardly changed, have a high leak or remnant, or differ from their neighbours.
    """,
    examples=[
        "suklplot <shots.su out=shot.png",
        "suklplot <shots.su picks=shots.picks gathers=1:100:10 out=line.pdf",
        "suklplot infile=line.sgy gathers=5 out=shot.png",
        "suklplot <patch.su lines=3,4 out=lines.png",
        "suklplot <shots.su offset=300 out=section.png",
        "suklplot survey=report.txt out=survey.png",
    ],
    reads=shared.GEOMETRY_FIELDS,
    changes="none",
    run=run,
    takes_files=True,
)

from __future__ import annotations

from .. import __version__
from .cli import shared
from .cli.parameters import Parameter, Program, Values, choice, word

FILES = [
    Parameter("outfile", word, None, "file for the result, which appears only when it is whole", "(stdout)"),
    Parameter("noise", word, None, "file that also gets the removed part"),
    Parameter("report", word, None, "file for a table with one row a gather"),
    *shared.RSF_OUTPUT,
]


def run(values: Values) -> None:
    settings = shared.settings_of(values)
    options = shared.run_options(values, values["picks"])
    from .tasks.filtering import filter_traces

    # Where the traces go and which cores filter them changes no sample, and so it must not change the report.
    incidental = {one.name for one in (shared.INFILE, *FILES, *shared.RUNNING)}
    given = [("sugroll", __version__), *(pair for pair in values.given if pair[0] not in incidental)]
    picks = shared.picks_of(values)
    filter_traces(options, settings, picks, values["noise"], values["report"], values["output"], given)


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
        that are doubtful, that were hardly changed, and that may have kept roll or lost reflections. Each gather gets
        one piece of advice at most. report= names them, and records the version and the parameters.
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

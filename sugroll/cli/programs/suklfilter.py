from __future__ import annotations

from .. import shared
from ..parameters import Parameter, Program, Values, choice, word


def run(values: Values) -> None:
    settings = shared.settings_of(values)
    options = shared.run_options(values, values["picks"])
    from ...stream.tasks.filtering import filter_traces

    filter_traces(options, settings, values["picks"], values["noise"], values["report"], values["output"])


PROGRAM = Program(
    name="suklfilter",
    purpose="remove ground roll from shot gathers with the Karhunen-Loeve transform",
    usage="<stdin >stdout [optional parameters]",
    groups={
        "the filter": [shared.METHOD, *shared.AMOUNT, shared.FMAX],
        "the region": [*shared.LINES, shared.PICKS, *shared.SEARCH],
        "output": [
            Parameter("outfile", word, None, "file for the result, which appears only when it is whole", "(stdout)"),
            Parameter("output", choice("data", "noise"), "data", "noise sends the removed part to stdout"),
            Parameter("noise", word, None, "file that also gets the removed part"),
            Parameter("report", word, None, "file for a table with one row a gather"),
            *shared.RSF_OUTPUT,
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
        a search. A given region also sets the default of method=. Samples outside it, dead and auxiliary traces,
        and gathers without ground roll come out bit for bit. Closing lines count the gathers that were skipped,
        that were hardly changed, and that may have lost reflections or kept roll; report= names them.
    """,
    examples=[
        "suklfilter <shots.su >clean.su",
        "suklfilter <shots.su vmin=250 vmax=900 fmax=30 noise=roll.su report=shots.txt >clean.su",
        "suklfilter infile=line.sgy outfile=clean.sgy report=shots.txt",
        "suklfilter <shot.su method=classic xline=0,475 top=0,0.28:0.6:65 bottom=0:0.576:65,0.864 >out.su",
    ],
    reads=shared.GEOMETRY_FIELDS,
    changes="none",
    run=run,
)

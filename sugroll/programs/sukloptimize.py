from __future__ import annotations

from ..formats.common import text
from .cli import shared
from .cli.parameters import Parameter, Program, Values, within, word

MOST_NEIGHBOURS = 50  # as many gathers are held in memory
NEIGHBOURS = Parameter(
    "neighbours", within(text.integer, 0, MOST_NEIGHBOURS), "5", "gathers in view to either side; 0 judges each alone"
)


def run(values: Values) -> None:
    settings = shared.settings_of(values)
    options = shared.run_options(values, searches=True)
    from .tasks.optimizing import optimize

    optimize(options, settings, values["picks"], values["neighbours"])


PROGRAM = Program(
    name="sukloptimize",
    purpose="find the region that ground roll fills in each shot gather",
    usage="<stdin >stdout [optional parameters]",
    groups={
        "the search": [shared.METHOD, *shared.LINES, *shared.SEARCH, shared.FMAX, NEIGHBOURS],
        "output": [
            Parameter("picks", word, None, "text file for the regions; the stream then passes unchanged"),
            *shared.RSF_OUTPUT,
        ],
        "input": shared.INPUT,
        "running": shared.RUNNING,
    },
    notes="""
        Without picks=, each gather's region goes into trace header words that the gather leaves zero, and suklfilter
        clears them again. No trace is added. Programs between the two may change samples, window, kill, resample,
        swap bytes, or sort within a gather. RSF has no trace headers, so it needs picks=.

        With ranges in the lines, the answer is the grid's greatest coherence index. Without lines, the region or
        the ranges come from the data, and the program looks along the line: a doubtful gather takes its verdict, roll
        or none, from the clear ones around it, and a top line that flips is replaced by a neighbour's. It does not
        look across a change of geometry. Closing lines count these gathers and the doubtful ones. Picks and headers
        keep both facts, so suklfilter's report= names them.
    """,
    examples=[
        "sukloptimize <line.su | suklfilter report=shots.txt >clean.su",
        "sukloptimize <shots.su | sugain tpow=2 | suklfilter >clean.su",
        "sukloptimize <shots.su picks=shots.picks >/dev/null",
    ],
    reads=shared.GEOMETRY_FIELDS,
    changes="without picks=, some of those that are zero throughout a gather, until suklfilter clears them",
    run=run,
)
